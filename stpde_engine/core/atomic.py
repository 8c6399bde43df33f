"""Files that appear whole or not at all, and the clean-up after work that stops early."""

import errno
import math
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from . import windows
from .errors import HeldOpenError, InputError

PARTIAL = ".stpde-partial"

# Held while files move into place, so that a cancellation waits for the last of them.
PUBLISHING = threading.RLock()

_unfinished: dict[Path, ExitStack] = {}  # each workspace, and what undoes it

# Seconds. Virus scanners and indexers hold a file for a moment, and are worth waiting for.
_WAITS = (0.1, 0.3, 0.6)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A path to write to. It replaces `path` if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    check_released([path])
    with workspace(path.with_name(f"{PARTIAL}-{path.name}"), path) as folder:
        yield folder / path.name
        flush(folder)
        new = list(folder.iterdir())
        check_released([*new, *(path.with_name(written.name) for written in new)])
        with PUBLISHING:
            for written in sorted(folder.iterdir()):
                written.replace(path.with_name(written.name))


@contextmanager
def workspace(folder: Path, destination: Path) -> Iterator[Path]:
    """An empty folder that no other run can take, and that is gone afterwards."""
    with ExitStack() as held:
        try:
            held.callback(_remove_if_empty, [up for up in folder.parents if not up.exists()])
            with suppress(FileExistsError):  # if it is a file, taking the lock says so
                folder.parent.mkdir(parents=True, exist_ok=True)
            held.enter_context(_locked(folder))
        except BlockingIOError:
            raise InputError(
                f"Another stpde run is writing to {destination}. "
                "Wait for it to end, or write somewhere else."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write to {destination}: {error.strerror}.") from None
        _unfinished[folder] = held.pop_all()
    try:
        for left_by_a_kill in folder.iterdir():
            remove(left_by_a_kill)
        yield folder
    except RuntimeError as error:
        if str(error).startswith("NetCDF: HDF error"):  # all that it says of a failed write
            raise write_failure(destination) from error
        raise
    finally:
        _discard(folder)


def check_released(paths: Iterable[Path]) -> None:
    """Refuse to go on if another program would stop one of these files from being replaced."""
    held = [path for path in paths if windows.is_held(path)]
    for seconds in _WAITS:
        if held:
            time.sleep(seconds)
            held = [path for path in held if windows.is_held(path)]
    if held:
        raise HeldOpenError(held)


def free_space(folder: Path) -> float:
    usage = shutil.disk_usage(folder)
    return usage.free if usage.total else math.inf  # some network drives report no size


def write_failure(path: Path) -> OSError:
    return OSError(errno.EIO, "Writing failed, perhaps for lack of disk space", str(path))


def abandon() -> None:
    """Remove all unfinished files, from any thread, just before the process ends."""
    PUBLISHING.acquire()  # never released: nothing may be published from now on
    for folder in list(_unfinished):
        _discard(folder)


def flush(folder: Path) -> None:
    """Put the folder's files on the disk, so that a power cut cannot leave them hollow."""
    for path in folder.iterdir():
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _discard(folder: Path) -> None:
    with PUBLISHING, _unfinished.pop(folder, ExitStack()):
        for _ in range(3):  # a cancelled job may still be adding files
            with suppress(OSError):
                for path in folder.iterdir():
                    with suppress(OSError):
                        remove(path)
                folder.rmdir()
                return  # a folder of this name is now another run's


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Makes a folder, with a lock that dies with its process. Raises BlockingIOError if taken."""
    if sys.platform == "win32":
        # Even a look at the folder would put off its removal, into the next owner's time.
        with windows.lock_file(Path(f"{folder}.lock")):
            folder.mkdir(exist_ok=True)
            yield
        return
    import fcntl

    with suppress(FileExistsError):
        folder.mkdir()
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except FileNotFoundError:
        raise BlockingIOError from None  # its last owner has just removed it
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if not os.path.samestat(os.fstat(handle), folder.stat()):
            raise BlockingIOError  # its last owner removed the folder that we locked
    except (BlockingIOError, FileNotFoundError):
        os.close(handle)
        raise BlockingIOError from None
    except OSError:
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        os.close(handle)
