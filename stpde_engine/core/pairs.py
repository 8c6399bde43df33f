"""Sorting by two numbers, such as a place's coordinates."""

from typing import TypeVar

import numpy as np

from .arrays import Floats, Ints

First = TypeVar("First", Floats, Ints)
Second = TypeVar("Second", Floats, Ints)


def pair_order(first: Floats | Ints, second: Floats | Ints) -> Ints:
    """As `np.lexsort((second, first))`, and several times as quick where `first` seldom ties."""
    order = np.argsort(first)
    follows = np.zeros(len(first) + 1, dtype=bool)
    follows[1:-1] = ~(first[order[1:]] > first[order[:-1]])
    is_tied = follows[:-1] | follows[1:]
    tied = np.sort(order[is_tied])
    order[is_tied] = tied[np.lexsort((second[tied], first[tied]))]
    return order


def distinct_pairs(first: First, second: Second) -> tuple[First, Second, Ints]:
    """The distinct pairs in order, and the index of each given pair among them."""
    order = pair_order(first, second)
    first, second = first[order], second[order]
    is_new, index = np.ones(len(order), dtype=bool), np.empty_like(order)
    is_new[1:] = (first[1:] != first[:-1]) | (second[1:] != second[:-1])
    index[order] = np.cumsum(is_new) - 1
    return first[is_new], second[is_new], index
