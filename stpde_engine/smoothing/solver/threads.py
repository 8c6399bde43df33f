"""Sharing batches of small dense products among the cores. NumPy releases the lock for them."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats
from ...core.threads import THREADS

Item = TypeVar("Item")
Result = TypeVar("Result")

SMALL_ARRAY = 2_000_000


def shares(count: int, least: int) -> list[slice]:
    """Even runs of `count` items, at least `least` of them. Small work stays in one run, because
    threads that make many short calls only wait on each other for the interpreter."""
    runs = 1 if least == 1 else min(count, -(-least // THREADS) * THREADS)
    return [slice(*ends) for ends in pairwise(np.linspace(0, count, runs + 1).astype(int))]


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if len(items) == 1 or THREADS == 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, items))


def filled(shape: tuple[int, ...], item: Callable[[int], Floats]) -> Floats:
    """An array of `item(0)`, `item(1)` and so on."""
    result = np.empty(shape)

    def fill(batch: slice) -> None:
        for index in range(batch.start, batch.stop):
            result[index] = item(index)

    in_parallel(fill, shares(len(result), 1 if result.size < SMALL_ARRAY else THREADS))
    return result
