"""The one way to use threads. NumPy and SciPy release the interpreter's lock for their work."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (only libraries that are already loaded can be limited)
from threadpoolctl import ThreadpoolController

from .arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
# Each task holds a fit in memory, and memory bounds the solver's speed, so more gain little.
_MOST_THREADS = 4
THREADS = min(_CORES or 1, _MOST_THREADS)
SMALL_ARRAY = 2_000_000  # cells; threads would not pay for themselves in filling fewer

# Tasks may read a NetCDF covariate while another thread writes maps.
NETCDF = threading.RLock()

_AT_WORK: set[int] = set()  # the threads that are in a task of `in_threads`
_HELPERS = ThreadPoolExecutor(_MOST_THREADS - 1)  # they start when first wanted, and stay

# The limit holds for the whole process: the first to want it sets it, and the last lifts it.
_BLAS = ThreadpoolController().select(user_api="blas")
_LIMITING, _limited = threading.RLock(), 0
_limiter: Any = None

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands each
# temporary array back to the system, and faulting it in again can cost more than the arithmetic.
np.empty(30 * 2**20, np.uint8)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The engine threads over whole tasks; BLAS threads inside them only compete for cores."""
    global _limited, _limiter
    with _LIMITING:
        if not _limited:
            _limiter = _BLAS.limit(limits=1)
            _give_up_control()
        _limited += 1
    try:
        yield
    finally:
        with _LIMITING:
            _limited -= 1
            if not _limited:
                _limiter.restore_original_limits()
                _give_up_control()


def _give_up_control() -> None:
    """From 3.8, threadpoolctl ignores other threads until the one that set a limit ends a block."""
    with _BLAS.limit():
        pass


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`work(item)` for each item, in order, holding only a few results at a time."""
    if _all_at_work():
        yield from map(work, items)
        return

    def task(item: Item) -> Result:
        _AT_WORK.add(threading.get_ident())
        try:
            return work(item)
        finally:
            _AT_WORK.discard(threading.get_ident())

    pool = ThreadPoolExecutor(THREADS)
    try:
        with one_blas_thread():
            yield from in_order((pool.submit(task, item) for item in items), THREADS + 1)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """All the results at once. The caller works too, so tasks may share out work of their own."""
    if (helpers := min(len(items), THREADS) - 1) < 1 or _all_at_work():
        return list(map(work, items))
    waiting, results = deque(enumerate(items)), {}

    def work_off() -> None:
        try:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(item)
        finally:
            waiting.clear()  # a failure stops the others too

    with one_blas_thread():
        others = [_HELPERS.submit(work_off) for _ in range(helpers)]
        try:
            work_off()
        finally:
            # Those that have not begun are busy with other callers, and there is nothing left.
            wait(begun := [other for other in others if not other.cancel()])
        for other in begun:
            other.result()
    return [results[index] for index in range(len(items))]


def _all_at_work() -> bool:
    """Whether every core has a task like the caller's, so that more threads would only compete."""
    return threading.get_ident() in _AT_WORK and len(_AT_WORK) >= THREADS


class Once(Generic[Result]):
    """Work that is put off until its result is wanted, and done once however many threads ask."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work: Callable[[], Result] | None = work
        self._lock = threading.Lock()

    @classmethod
    def known(cls, result: Result) -> "Once[Result]":
        return cls(lambda: result)

    def __call__(self) -> Result:
        with self._lock:
            if self._work is not None:
                # Forgetting the work frees all that it holds.
                self._result, self._work = self._work(), None
        return self._result

    def __reduce__(self) -> tuple[Any, ...]:
        return Once.known, (self(),)


def in_order(futures: Iterator[Any], ahead: int) -> Iterator[Any]:
    """The futures' results, starting at most `ahead` of them before they are asked for."""
    pending: deque[Any] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) >= ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def shares(count: int, least: int) -> list[slice]:
    """Even runs of `count` items, at least `least` of them. Small work stays in one run, because
    threads that make many short calls only wait on each other for the interpreter."""
    runs = 1 if least == 1 else min(count, -(-least // THREADS) * THREADS)
    return [slice(*ends) for ends in pairwise(np.linspace(0, count, runs + 1).astype(int))]


def filled(shape: tuple[int, ...], item: Callable[[int], Floats]) -> Floats:
    """An array of `item(0)`, `item(1)` and so on."""
    result = np.empty(shape)

    def fill(batch: slice) -> None:
        for index in range(batch.start, batch.stop):
            result[index] = item(index)

    in_parallel(fill, shares(len(result), 1 if result.size < SMALL_ARRAY else THREADS))
    return result
