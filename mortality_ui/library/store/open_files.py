"""Changing files that may be open elsewhere, which Windows refuses until they are closed."""

import time
from collections.abc import Callable

_WAITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0)


def retry_while_open(change: Callable[[], object]) -> None:
    """Call `change`, and try again for about three seconds while it is refused.

    Another request, a backup or a virus scanner holds a file only briefly.
    """
    for seconds in _WAITS:
        try:
            change()
        except PermissionError:
            time.sleep(seconds)
        else:
            return
    change()
