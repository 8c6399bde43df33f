"""Independent tasks, spread over this computer's cores or over a Dask cluster.

Tasks are pure functions of their arguments, seeds included, so the results do not depend on
where a task ran, or on how often.
"""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from .errors import InputError
from .reporter import Reporter
from .threads import in_order, in_threads, one_blas_thread

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Runs tasks on local threads or, given a Dask client, on its cluster."""

    client: Any = None

    def map(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """`task(shared, item)` for each item, in order, holding only a few results at a time.

        `task` is a module-level function. `shared` travels to a cluster once.
        """
        if self.client is not None:
            return _on_cluster(self.client, task, shared, items)
        return in_threads(partial(task, shared), items)

    def map_large(
        self,
        task: Callable[[Shared, Item, Reporter], Result],
        shared: Shared,
        items: Sequence[Item],
        reporter: Reporter,
        doing: str,
    ) -> Iterator[Result]:
        """As `map`, for tasks that take much memory. What they tell their reporter is passed on.

        This computer runs them one at a time, and their solvers share out its cores.
        """
        remote = None if self.client is None else self.map(_heard, (task, shared), items)
        for number, item in enumerate(items):
            part = reporter.part(number / len(items), (number + 1) / len(items))
            part.progress(0, doing)
            yield task(shared, item, part) if remote is None else _retold(*next(remote), part)


LOCAL = Workers()


@contextmanager
def open_workers(scheduler: str | None) -> Iterator[Workers]:
    """The cluster behind the address `scheduler` or, without one, this computer."""
    if not scheduler:
        yield LOCAL
        return
    with _connect(scheduler) as client:
        _check_workers(client, scheduler)
        yield Workers(client)


def _heard(
    work: tuple[Callable[[Shared, Item, Reporter], Result], Shared], item: Item
) -> tuple[Result | InputError, Reporter]:
    (task, shared), said = work, Reporter()
    try:
        return task(shared, item, said), said
    except InputError as refusal:  # the warnings before it may be what explains it
        return refusal, said


def _retold(result: Result | InputError, said: Reporter, reporter: Reporter) -> Result:
    for warning in said.warnings:
        reporter.warn(warning)
    for note in said.notes:
        reporter.note(note)
    if isinstance(result, InputError):
        raise result
    return result


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "stpde[dask]".') from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Check the address, or leave out "
            f"--scheduler to work on this computer. ({error})"
        ) from None


def _check_workers(client: Any, scheduler: str) -> None:
    """A worker that cannot load a task would fail late, and in Dask's words."""

    def installed() -> str:  # Nested, so that it travels as code and needs no stpde to arrive.
        from importlib import import_module

        try:
            return f"stpde {import_module('stpde_engine').__version__}"
        except ImportError:
            return "no stpde"

    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {scheduler} has no workers. "
            f"Start one with: dask worker {scheduler}"
        ) from None
    # A worker that dies just now has nothing to say, and gets no task.
    for worker, found in client.run(installed, on_error="ignore").items():
        if found != (wanted := installed()):
            raise InputError(f"The Dask worker {worker} has {found}. Install {wanted} on it.")


def _on_cluster(
    client: Any, task: Callable[..., Result], shared: Any, items: Iterable[Any]
) -> Iterator[Result]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        # Scattered data dies with its worker. The result of a task is made again.
        source = client.submit(_unpack, _Parcel(shared), pure=False)
        futures = (client.submit(_run, task, source, _Parcel(item), pure=False) for item in items)
        yield from in_order(futures, 2 * max(sum(client.nthreads().values()), 1))
    except KilledWorker:
        raise ChildProcessError(
            errno.ECHILD,
            "Every Dask worker that tried one of the tasks was killed, most likely because it ran "
            "out of memory. Give the workers a larger --memory-limit, or fewer threads",
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise ConnectionError(
            errno.ECONNRESET, "The Dask scheduler was lost. Start it and its workers again"
        ) from error


class _Parcel:
    """Hides a value from Dask, which would search tuples and dataclasses for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unpack(parcel: _Parcel) -> Any:
    return parcel.value


def _run(task: Callable[..., Result], shared: Any, item: _Parcel) -> Result:
    with one_blas_thread():
        return task(shared, item.value)
