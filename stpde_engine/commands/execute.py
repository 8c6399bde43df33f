"""Carries out a job, so that its files appear whole or not at all."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from ..core.atomic import free_space, staged_file
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.threads import one_blas_thread
from ..options.jobs import COMMANDS
from ..write.staging import result_files, staged_folder
from ..write.summary import write_summary
from .ignored import warn_of_ignored
from .job import Job

# These leave a model.nc, so they alone may replace one.
_FITTING = ("fit", "krige", "compare")
_NEARLY_FULL = 1 << 16  # bytes


@dataclass(frozen=True)
class Result:
    """What a job wrote, by file name, and what it found."""

    command: str
    out: Path | None
    files: dict[str, Path]
    summary: dict[str, Any]


def execute(job: Job, reporter: Reporter) -> Result:
    reporter.progress(0, "Starting")
    run: Callable[..., dict[str, Any]] = import_module(f"{__package__}.{job.command}").run
    with running(job, reporter) as target:
        summary = run(job, target, reporter)
    reporter.progress(1, "Done")
    if "out" not in job.options:
        return Result(job.command, None, {}, summary)
    out = Path(job.options["out"])
    files = {name: out / name for name in result_files(out)} if out.is_dir() else {out.name: out}
    return Result(job.command, out, files, summary)


@contextmanager
def running(job: Job, reporter: Reporter) -> Iterator[Path | None]:
    """Gives where the job writes: what is there at the end becomes its `out`, if it has one."""
    warn_of_ignored(job, reporter)
    with one_blas_thread(), _staged(job, reporter) as target:
        yield target


@contextmanager
def _staged(job: Job, reporter: Reporter) -> Iterator[Path | None]:
    if "out" not in job.options:
        yield None
        return
    command, out = COMMANDS[job.command], Path(job.options["out"])
    inputs = [
        Path(source.partition("|layername=")[0])
        for source in job.sources
        if isinstance(source, str)
    ]
    if not command.staged:
        yield out
    elif command.options["out"].declaration.kind == "file":
        if out.resolve() in [path.resolve() for path in inputs]:
            raise InputError(f"The output would replace the input {out}. Give another name.")
        with staged_file(out) as file, _noticing_a_full_disk(file.parent):
            yield file
    else:
        keep_model = job.command not in _FITTING
        with (
            staged_folder(out, reporter, inputs=inputs, keep_model=keep_model) as folder,
            _noticing_a_full_disk(folder),
        ):
            yield folder
            if job.document is not None:
                write_summary(folder / "job.json", job.document)


@contextmanager
def _noticing_a_full_disk(folder: Path) -> Iterator[None]:
    """HDF5, GDAL and SQLite report a full disk in obscure words, or not at all."""
    try:
        yield
    finally:
        if folder.exists() and free_space(folder) < _NEARLY_FULL:
            raise OSError(errno.ENOSPC, "The disk is full", str(folder.parent))
