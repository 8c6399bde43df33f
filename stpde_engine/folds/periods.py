"""The sites and times of a set of rows, numbered in a way that ignores the order of the rows."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.pairs import distinct_pairs

FEWEST_ROWS_PER_TIME = 3


def number_sites(xy: Floats) -> tuple[Floats, Ints]:
    """The distinct places, and the one that each row is at."""
    x, y, site = distinct_pairs(*xy.T)
    return np.column_stack([x, y]), site


def number_periods(time: Floats) -> Ints:
    """Each row's period, counted from zero in order of time.

    A period is one distinct time. Where rows hardly share times, it is a run of times that
    holds about √n rows, so that it still makes a map.
    """
    _, period, counts = np.unique(time, return_inverse=True, return_counts=True)
    if len(time) >= FEWEST_ROWS_PER_TIME * len(counts):
        return period
    rows_before = np.cumsum(counts) - counts
    return np.unique(rows_before // np.sqrt(len(time)), return_inverse=True)[1][period]


def rows_by_label(labels: Ints) -> list[Ints]:
    """The rows of each label from zero to the largest."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
