"""Ranges of indices, laid end to end."""

import numpy as np

from .arrays import Ints


def ranges(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """For every index in each range: the number of its range, and the index."""
    counts = stops - starts
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + np.repeat(stops - np.cumsum(counts), counts)
