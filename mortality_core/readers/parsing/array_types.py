"""The types in which the cells of a file are held while it is read."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Texts: TypeAlias = Any
"""An Arrow array of strings, which holds millions of cells without a Python object for each."""
Indices = NDArray[np.intp]
