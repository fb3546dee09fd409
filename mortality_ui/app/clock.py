"""Comparisons with times that another clock may have recorded."""

import time


def seconds_from_now(moment: float) -> float:
    """How far a Unix time lies from now, before or after.

    A clock that ran ahead, or has since been set back, leaves times in the future. They must not
    pass for recent ones.
    """
    return abs(time.time() - moment)
