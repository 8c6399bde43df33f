"""Directions, whose 359° is next to 1°, given as if they were ordinary numbers."""

import re

import numpy as np

from ...core.arrays import Floats
from ..names import words_of
from ..tables.table import Table

_NAME = re.compile(
    r"(w|wnd|wind|wave|current|flow)?dir|wd|mwd|dd|drct|wd\d+m?"
    r"|.*(direction|direcci[oó]n|direzione|richtung|richting)|bearing|azimuth?|aspect|heading"
)
_SECTOR = 25  # degrees on each side of north
_SHARE = 0.03  # of unnamed values, in each of the two sectors
_FEWEST = 30


def warn_of_angles(table: Table, column: str, numbers: Floats) -> bool:
    """Warn of a column of angles that passes through north, and say whether it is one."""
    angles = numbers[table.kept & np.isfinite(numbers)]
    if not len(angles):
        return False
    if any(map(_NAME.fullmatch, words_of(column))):
        turn = 2 * np.pi if np.abs(angles).max() < 2 * np.pi + 0.01 and (angles % 1).any() else 360
        angles = angles[np.abs(angles) <= turn * 1.001]  # 990 and the like mean "variable"
        found = len(angles) > 0 and np.ptp(angles) > turn / 2
    else:
        sectors = (angles < _SECTOR).mean(), (angles > 360 - _SECTOR).mean()
        bounded = 0 <= angles.min() < 5 and 355 <= angles.max() <= 360
        found = bounded and len(angles) >= _FEWEST and min(sectors) >= _SHARE
    if found:
        table.reporter.warn(
            f"{table.about(column)} looks like a compass angle, but was used as a plain number, "
            "so 350° and 10° average to 180°. For a circular quantity, use its sine and cosine "
            "(the east and north parts), each in a column of its own."
        )
    return bool(found)
