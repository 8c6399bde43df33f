"""Runs contenders one at a time, and keeps each measurement so that a run can be resumed."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .task import Task

HERE = Path(__file__).parent
Figures = dict[str, float]


@dataclass(frozen=True)
class Contender:
    name: str
    command: tuple[str, ...]  # the task's folder is added at the end
    blas_threads: int = os.cpu_count() or 1


def in_python(name: str, function: str, **settings: object) -> Contender:
    """`function` is a module of `contenders` and a function in it, such as "ours.fit"."""
    return Contender(
        name, (sys.executable, "-m", "benchmarks.contenders", function, json.dumps(settings))
    )


def mgcv(name: str, call: str) -> Contender:
    """`bam` runs threads of its own, which BLAS threads would only hinder."""
    command = ("Rscript", str(HERE / "contenders" / "mgcv.R"), call)
    return Contender(name, command, 1) if call.startswith("bam") else Contender(name, command)


GSTAT = Contender("gstat, separable", ("Rscript", str(HERE / "contenders" / "gstat.R")))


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

    def contest(self, tasks: Sequence[Task], contenders: Sequence[Contender]) -> pd.DataFrame:
        """A row of figures for each contender on each task, indexed by the contender's name."""
        rows = []
        for task in tasks:
            folder = self.work / task.name
            task.write(folder)
            rows += [self._enter(task, folder, contender) for contender in contenders]
        return pd.DataFrame(rows, index=[c.name for c in contenders] * len(tasks)).reindex(
            columns=sorted({"seconds", "fit", "cpu", "peak", "error", "coverage"}.union(*rows))
        )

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

    def _enter(self, task: Task, folder: Path, contender: Contender) -> Figures:
        def measure() -> Figures:
            figures = _metered([*contender.command, str(folder)], contender.blas_threads)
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
        print(f"{what}: {who}", end=" ", file=sys.stderr, flush=True)
        try:
            figures = measure()
        except subprocess.CalledProcessError as error:
            print(f"FAILED\n{error.stderr[-2000:]}", file=sys.stderr)
            return {"failed": 1}
        print(f"{figures['seconds']:.1f} s", file=sys.stderr)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".partial").write_text(json.dumps(figures))
        file.with_suffix(".partial").replace(file)
        return figures


def _metered(command: list[str], blas_threads: int | None = None) -> Figures:
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    if blas_threads:
        environment["OPENBLAS_NUM_THREADS"] = str(blas_threads)
    finished = subprocess.run(
        [sys.executable, "-I", str(HERE / "meter.py"), *command],
        cwd=HERE.parent,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return json.loads(finished.stdout)
