"""Runs contenders one at a time, and keeps each measurement so that a run can be resumed."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from .contenders.run import run as run_contender
from .task import Task

HERE = Path(__file__).parent
CORES = len(os.sched_getaffinity(0))
_TURNS = 5
Figures = dict[str, float]


@dataclass(frozen=True)
class Contender:
    name: str
    command: tuple[str, ...]  # the task's folder is added at the end
    threads: int = CORES  # of BLAS


def in_python(name: str, function: str, **settings: object) -> Contender:
    """`function` is a module of `contenders` and a function in it, such as "ours.fit"."""
    return Contender(
        name, (sys.executable, "-m", "benchmarks.contenders", function, json.dumps(settings))
    )


def mgcv(name: str, call: str) -> Contender:
    """A discrete `bam` runs threads of its own, which those of BLAS would only hinder."""
    command = ("Rscript", str(HERE / "contenders" / "mgcv.R"), call)
    return Contender(name, command, 1 if "discrete" in call else CORES)


def stpde(command: str, **options: object) -> Contender:
    flags = "".join(f" --{name} {value}" for name, value in options.items())
    return in_python(f"stpde {command}{flags}", "ours.model", command=command, **options)


FIT, KRIGE, PUBLISHED = stpde("fit"), stpde("krige"), stpde("fit", terms="published")
GSTAT = Contender("gstat", ("Rscript", str(HERE / "contenders" / "gstat.R")))


@dataclass(frozen=True)
class Bench:
    data: Path
    work: Path
    repeats: int | None = None
    keep: str = "none"  # which earlier measurements to reuse: none, peers or all
    only: str = ""  # the contenders whose names contain this
    small: bool = False

    def real_data(self, name: str) -> Path:
        if not (self.data / name).is_dir():
            raise FileNotFoundError(f"the real data set {name} is not in {self.data}")
        return self.data / name

    def contest(
        self, tasks: Sequence[Task], contenders: Sequence[Contender], *, timed: bool = True
    ) -> pd.DataFrame:
        """A row of figures for each contender on each task, indexed by the contender's name.

        Tasks that are not timed run side by side, one to a core, in Python processes that are
        used again, because starting one takes longer than a small fit.
        """
        if not timed:
            contenders = [replace(contender, threads=1) for contender in contenders]

        def run(task: Task) -> list[Figures]:
            with tempfile.TemporaryDirectory(dir=self.work) as folder:
                task.write(Path(folder))
                return [
                    self._enter(task, Path(folder), c, None if timed else warm) for c in contenders
                ]

        with (
            ProcessPoolExecutor(CORES, get_context("spawn")) as warm,
            ThreadPoolExecutor(CORES) as pool,
        ):
            rows = list(chain.from_iterable((map if timed else pool.map)(run, tasks)))
        columns = sorted({"seconds", "fit", "cpu", "peak", "error", "coverage"}.union(*rows))
        return pd.DataFrame(rows, [c.name for c in contenders] * len(tasks), columns, dtype=float)

    def in_turns(self, task: Task, contenders: Sequence[Contender]) -> pd.DataFrame:
        """A machine's speed drifts, so the contenders take turns, and each gets its medians."""
        results = self.contest([task] * (self.repeats or _TURNS), contenders)
        return results.groupby(level=0, sort=False).median()

    def command(self, name: str, *words: object) -> Figures:
        """The cost of a whole stpde command, start-up and output files included."""
        out = self.work / "result"
        command = [sys.executable, "-m", "stpde_engine", *map(str, words), "--out", str(out)]

        def measure() -> Figures:
            try:
                figures = _metered(command)
                return figures | {"written": sum(file.stat().st_size for file in out.iterdir())}
            finally:
                shutil.rmtree(out, ignore_errors=True)

        return self._kept(f"stpde {words[0]}", name, repr(words).encode(), measure)

    def _enter(
        self, task: Task, folder: Path, contender: Contender, warm: Executor | None
    ) -> Figures:
        def measure() -> Figures:
            figures: Figures = {}
            if warm is not None and contender.command[0] == sys.executable:
                function, settings = contender.command[-2:]
                warm.submit(run_contender, function, settings, str(folder)).result()
            else:
                figures = _metered([*contender.command, str(folder)], contender.threads)
            own = pd.read_csv(folder / "figures.csv").iloc[0].to_dict()
            return figures | own | task.score(pd.read_csv(folder / "predicted.csv"))

        inputs = [(folder / name).read_bytes() for name in ("train.csv", "test.csv", "task.json")]
        identity = b"".join([*inputs, contender.command[-1].encode()])
        return self._kept(contender.name, task.name, identity, measure)

    def _kept(
        self, who: str, what: str, identity: bytes, measure: Callable[[], Figures]
    ) -> Figures:
        """A measurement, or no figures at all if it is not wanted or fails."""
        file = self.work / "kept" / f"{hashlib.sha256(who.encode() + identity).hexdigest()}.json"
        reuse = self.keep == "all" or (self.keep == "peers" and not who.startswith("stpde"))
        if reuse and file.exists():
            return json.loads(file.read_text())
        if self.only not in who:
            return {}
        try:
            figures = measure()
        except subprocess.CalledProcessError as error:
            print(f"{what}: {who} FAILED\n{error.stderr[-2000:]}", file=sys.stderr)
            return {"failed": 1}
        print(f"{what}: {who}, {figures['seconds']:.1f} s", file=sys.stderr)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".partial").write_text(json.dumps(figures))
        file.with_suffix(".partial").replace(file)
        return figures


def _metered(command: list[str], threads: int = CORES) -> Figures:
    environment = os.environ | {"OMP_NUM_THREADS": str(CORES), "OPENBLAS_NUM_THREADS": str(threads)}
    finished = subprocess.run(
        [sys.executable, "-I", str(HERE / "meter.py"), *command],
        cwd=HERE.parent,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return json.loads(finished.stdout)
