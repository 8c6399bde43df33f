"""Puts small faults into a copy of the engine with Cosmic Ray, and prints those that no test sees.

    python scripts/mutate.py stpde_engine/core/families --sample 40

Each fault meets every test that reaches its line, so this is no part of CI. Some that survive are
harmless, such as a changed tolerance or block size. The others call for a test.
"""

import argparse
import compileall
import contextlib
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from xml.etree import ElementTree

from cosmic_ray.commands import init
from cosmic_ray.mutating import mutate_and_test
from cosmic_ray.work_db import use_db
from cosmic_ray.work_item import MutationSpec, TestOutcome, WorkResult
from coverage import CoverageData

ROOT = Path(__file__).resolve().parents[1]
TRACED = ROOT / "out" / "mutate"
LEFT_BEHIND = shutil.ignore_patterns(".*", "out", "build", "dist", "__pycache__")
# Slips that a person could make. Most of the other operators only raise a TypeError on arrays.
SLIPS = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul)"
    r"|ReplaceComparisonOperator_(Lt_GtE|LtE_Gt|Gt_LtE|GtE_Lt|Eq_NotEq)"
    r"|ReplaceUnaryOperator_Delete_(USub|Invert|Not)|ReplaceAndWithOr|ReplaceOrWithAnd"
    r"|NumberReplacer)"
)
GLANCE = 10  # seconds, for a fault's nearest tests
BATCH = 60  # seconds of tests that share one start of pytest
HUNG = 150  # seconds, after which a test has failed


class Reach:
    """Which tests run which lines, from one traced run of the engine's tests.

    That run is in a copy, as the faults' are: a test that failed there would catch every fault.
    """

    def __init__(self, project: Path, *, again: bool) -> None:
        lines, times = TRACED / "coverage", TRACED / "times.xml"
        if again:
            TRACED.mkdir(parents=True, exist_ok=True)
            traced = ["--cov=stpde_engine", "--cov-context=test", "--cov-report="]
            elsewhere = ["--ignore=tests/plugin", "--ignore=tests/packaging"]
            in_parallel = ["-n", "auto", "--dist", "loadfile"]
            pytest = [sys.executable, "-m", "pytest", f"--junitxml={times}", *in_parallel]
            with copy_of(project):
                environment = os.environ | {"COVERAGE_FILE": str(lines)}
                run = subprocess.run([*pytest, *traced, *elsewhere], env=environment, check=False)
            if run.returncode:
                shutil.rmtree(TRACED)
                sys.exit("The tests fail with no fault put in.")
        self.lines = CoverageData(lines)
        self.lines.read()
        self.seconds: dict[str, dict[str, float]] = defaultdict(dict)  # by file, and by test
        for case in ElementTree.parse(times).iter("testcase"):
            file = case.attrib["classname"].replace(".", "/") + ".py"
            self.seconds[file][f"{file}::{case.attrib['name']}"] = float(case.attrib["time"])

    def tests(self, fault: MutationSpec) -> list[str]:
        """First those that, for their time, run the most lines of its module that few others do."""
        traced = (f for f in self.lines.measured_files() if Path(f).match(str(fault.module_path)))
        contexts = self.lines.contexts_by_lineno(next(traced))
        by_line = {line: self._tests_in(each) for line, each in contexts.items()}
        nearness: dict[str, float] = defaultdict(float)
        for tests in by_line.values():
            for test in tests:
                nearness[test] += 1 / len(tests) / (self.time(test) + 0.5)
        # A constant is set on import, and so belongs to every test of the module.
        reaching = by_line.get(fault.start_pos[0]) or nearness
        nearest = sorted(reaching, key=lambda test: (-nearness[test], test))
        files = list(dict.fromkeys(map(file_of, nearest)))
        return sorted(nearest, key=lambda test: files.index(file_of(test)))

    def batches(self) -> Iterator[list[str]]:
        """All the tests, in whole files, those with the quickest tests first."""
        batch: dict[str, float] = {}
        for tests in sorted(filter(None, self.seconds.values()), key=lambda s: mean(s.values())):
            batch |= tests
            if sum(batch.values()) > BATCH:
                yield list(batch)
                batch = {}
        yield list(batch)

    def time(self, test: str) -> float:
        return self.seconds[file_of(test)][test]

    def _tests_in(self, contexts: list[str]) -> set[str]:
        found = set()
        for test, _, phase in (context.rpartition("|") for context in contexts):
            # A fixture is made once, for all the tests of its file.
            beside = self.seconds[file_of(test)]
            found |= beside.keys() if phase == "setup" else beside.keys() & {test}
        return found


def file_of(test: str) -> str:
    return test.partition("::")[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sources", nargs="+", type=Path, help="modules or folders to mutate")
    parser.add_argument("--sample", type=int, default=40, help="how many faults to try")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", action="store_true", help="reuse the trace, if nothing changed")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        frozen = shutil.copytree(ROOT, Path(folder, "project"), ignore=LEFT_BEHIND)
        compileall.compile_dir(frozen, quiet=1)
        reach = Reach(frozen, again=not given.keep)
        with copy_of(frozen):
            faults = possible_faults(given.sources)
        sample = random.Random(given.seed).sample(faults, min(given.sample, len(faults)))
        hunt = Hunt(frozen, reach, sample)
        hunt.glance()
        print(f"{len(hunt.left)} passed their nearest tests, and now meet the others.", flush=True)
        for batch in reach.batches():
            hunt.meet(batch)
        for fault in hunt.left:
            changed = re.findall(r"^[-+](?![-+]).*", tried(frozen, [fault], []).diff, re.MULTILINE)
            print(fault_name(fault), *changed, sep="\n")
    print(f"{len(hunt.left)} of {len(sample)} faults survived, in a sample of {len(faults):,}.")


class Hunt:
    """The faults that no test has caught yet. One is caught when a test fails with it alone."""

    def __init__(self, project: Path, reach: Reach, faults: list[MutationSpec]) -> None:
        self.project, self.reach, self.left = project, reach, list(faults)
        self.tests = {fault_name(fault): reach.tests(fault) for fault in faults}

    def glance(self) -> None:
        for fault in list(self.left):
            result = tried(self.project, [fault], self.tests[fault_name(fault)], "-x", GLANCE)
            if failed := failed_in(result):
                self._caught(fault, failed[0])

    def meet(self, tests: list[str]) -> None:
        """Most tests pass with all the faults in at once, and so need only one run."""
        tests = [test for test in tests if self._reached_by(test)]
        while tests := self._failing(self.left, tests):
            quickest = min(tests, key=self.reach.time)
            tests.remove(quickest)
            self._blame(self._reached_by(quickest), quickest)

    def _blame(self, faults: list[MutationSpec], test: str) -> None:
        if not faults or not self._failing(faults, [test]):
            return
        if len(faults) == 1:
            self._caught(faults[0], test)
            return
        half = len(faults) // 2
        self._blame(faults[:half], test)
        self._blame(faults[half:], test)

    def _reached_by(self, test: str) -> list[MutationSpec]:
        return [fault for fault in self.left if test in self.tests[fault_name(fault)]]

    def _failing(self, faults: list[MutationSpec], tests: list[str]) -> list[str]:
        if not tests:
            return []
        result = tried(self.project, faults, tests, "-n 1")  # a worker, so that a crash has a name
        named = [test for test in tests if test in failed_in(result)]
        # A module that cannot be imported names no test.
        return named or (list(tests) if result.test_outcome == TestOutcome.KILLED else [])

    def _caught(self, fault: MutationSpec, test: str) -> None:
        self.left.remove(fault)
        print(f"{fault_name(fault)}: caught by {test}", flush=True)


def fault_name(fault: MutationSpec) -> str:
    return f"{fault.module_path}:{fault.start_pos[0]} {fault.operator_name} {fault.occurrence}"


def possible_faults(sources: list[Path]) -> list[MutationSpec]:
    modules = [module for path in sources for module in sorted(path.rglob("*.py")) or [path]]
    with use_db("faults.sqlite") as session:
        init(modules, session, {})
        faults = [item.mutations[0] for item in session.work_items]
    slips = (fault for fault in faults if SLIPS.fullmatch(fault.operator_name))
    return sorted(slips, key=lambda f: (f.module_path, f.operator_name, f.occurrence))


def failed_in(result: WorkResult) -> list[str]:
    return re.findall(r"^(?:FAILED|ERROR) (.*?\]|\S*)(?: - .*)?$", result.output, re.MULTILINE)


def tried(
    project: Path,
    faults: list[MutationSpec],
    tests: list[str],
    options: str = "",
    seconds: float | None = None,
) -> WorkResult:
    # From the end backwards, so that no fault renumbers the places of those to come.
    faults = sorted(faults, key=lambda fault: fault.start_pos, reverse=True)
    with copy_of(project):
        Path("chosen").write_text("\n".join(tests), encoding="utf-8")
        pytest = f"{sys.executable} -m pytest -q --tb=no --timeout={HUNG} {options} @chosen"
        result = mutate_and_test(faults, pytest if tests else "true", seconds)
    if result.test_outcome == TestOutcome.INCOMPETENT:
        sys.exit(f"A fault could not be tried:\n{result.output}")
    return result


@contextlib.contextmanager
def copy_of(project: Path) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(project, folder, dirs_exist_ok=True)
        os.environ["PYTHONPATH"] = folder  # for the commands that tests start
        yield


if __name__ == "__main__":
    main()
