"""What a penalised smoother is made of along one axis: a basis and a difference penalty."""

import math
from dataclasses import dataclass

import numpy as np

from mortality_core.arrays import Grid

KNOT_SPACING = 5.0


@dataclass(frozen=True, eq=False)
class SplineBasis:
    """The basis of one axis, and the order of its penalty."""

    values: Grid
    """Shape (ages or years, coefficients)."""
    overlap: int
    """How many later columns each column shares rows with."""
    order: int
    """Of the differences that are penalised; 0 for no penalty."""

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    def penalty(self) -> Grid:
        """The matrix D′D of the penalised differences."""
        if not self.order:
            return np.zeros((self.size, self.size))
        differences = np.diff(np.eye(self.size), self.order, axis=0)
        return np.asarray(differences.T @ differences)

    def products(self, offsets: range) -> Grid:
        """Each column times the one `offset` further on, side by side for each offset."""
        padded = np.pad(self.values, ((0, 0), (self.overlap, self.overlap)))
        return np.hstack(
            [self.values * padded[:, self.overlap + d :][:, : self.size] for d in offsets]
        )


def free_values(size: int, order: int = 0) -> SplineBasis:
    """A coefficient for each age or year: Whittaker's basis."""
    return SplineBasis(np.eye(size), 0, order if size > order else 0)


def cubic_splines(size: int, segments: int, order: int, beyond: int = 0) -> SplineBasis:
    """B-splines on equal segments of the range widened by 1% at each end. The same knots run on
    to cover `beyond` more points."""
    if size == 1:
        return free_values(1)
    span = size - 1
    places = (np.arange(size + beyond) + 0.01 * span) * segments / (1.02 * span)
    distance = np.abs(places[:, None] - np.arange(-1, math.ceil(places[-1]) + 2))
    values = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    # A segment in the margin alone holds no point, and still has its coefficient.
    missing = max(segments + 3 - values.shape[1], 0)
    return SplineBasis(np.pad(values, ((0, 0), (0, missing))), 3, order)


def segments_for(size: int, spacing: float = KNOT_SPACING) -> int:
    """The number of segments that puts knots about `spacing` apart."""
    return max(round((size - 1) / spacing), 1)
