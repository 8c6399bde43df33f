"""Puts small faults into a copy of the engine with Cosmic Ray, and prints those that no test sees.

    python scripts/mutate.py stpde_engine/core/families --sample 40

Each fault meets every test that reaches its line, so this is no part of CI. Some that survive are
harmless, such as a changed tolerance or block size. The others call for a test.
"""

import argparse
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
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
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
IN_PARALLEL = ["-n", "auto", "--dist", "loadfile"]
GLANCE, PATIENCE = 25, 1800  # seconds, for a fault's nearest tests and for all of them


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
            pytest = [sys.executable, "-m", "pytest", f"--junitxml={times}", *IN_PARALLEL]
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
                nearness[test] += 1 / len(tests) / (self.seconds[file_of(test)][test] + 0.5)
        # A constant is set on import, and so belongs to every test of the module.
        reaching = by_line.get(fault.start_pos[0]) or nearness
        nearest = sorted(reaching, key=lambda test: (-nearness[test], test))
        files = list(dict.fromkeys(map(file_of, nearest)))
        return sorted(nearest, key=lambda test: files.index(file_of(test)))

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
        reach = Reach(frozen, again=not given.keep)
        with copy_of(frozen):
            faults = possible_faults(given.sources)
        sample = random.Random(given.seed).sample(faults, min(given.sample, len(faults)))
        tests = {fault_name(fault): reach.tests(fault) for fault in sample}
        left = survivors(frozen, sample, tests, GLANCE)
        print(f"{len(left)} passed their nearest tests, and now meet the others.", flush=True)
        # One run with all of them in shows the few tests that are worth running for each.
        rest = sorted({test for fault in left for test in tests[fault_name(fault)]})
        failed = failures(frozen, left, rest)
        tests = {name: [test for test in each if test in failed] for name, each in tests.items()}
        left = survivors(frozen, left, tests, PATIENCE)
    print(f"{len(left)} of {len(sample)} faults survived, in a sample of {len(faults):,}.")


def fault_name(fault: MutationSpec) -> str:
    return f"{fault.module_path}:{fault.start_pos[0]} {fault.operator_name} {fault.occurrence}"


def possible_faults(sources: list[Path]) -> list[MutationSpec]:
    modules = [module for path in sources for module in sorted(path.rglob("*.py")) or [path]]
    with use_db("faults.sqlite") as session:
        init(modules, session, {})
        faults = [item.mutations[0] for item in session.work_items]
    slips = (fault for fault in faults if SLIPS.fullmatch(fault.operator_name))
    return sorted(slips, key=lambda f: (f.module_path, f.operator_name, f.occurrence))


def survivors(
    project: Path, faults: list[MutationSpec], tests: dict[str, list[str]], seconds: float
) -> list[MutationSpec]:
    """Those with which, each alone, no test fails in the time."""
    alone, own = [[fault] for fault in faults], [tests[fault_name(fault)] for fault in faults]
    left = []
    with ProcessPoolExecutor() as pool:
        results = pool.map(tried, repeat(project), alone, own, repeat(["-x"]), repeat(seconds))
        for fault, result in zip(faults, results, strict=True):
            if not failed_in(result):
                left.append(fault)
                changed = re.findall(r"^[-+](?![-+]).*", result.diff, re.MULTILINE)
                print(fault_name(fault), *changed, sep="\n", flush=True)
    return left


def failures(project: Path, faults: list[MutationSpec], tests: list[str]) -> set[str]:
    # From the end backwards, so that no fault renumbers the places of those to come.
    together = sorted(faults, key=lambda fault: fault.start_pos, reverse=True)
    result = tried(project, together, tests, IN_PARALLEL, PATIENCE)
    lines = failed_in(result) if result.output != "timeout" else tests
    return {test for test in tests if any(line.startswith(test) for line in lines)}


def failed_in(result: WorkResult) -> list[str]:
    return re.findall(r"^(?:FAILED|ERROR) (.*)", result.output, re.MULTILINE)


def tried(
    project: Path, faults: list[MutationSpec], tests: list[str], options: list[str], seconds: float
) -> WorkResult:
    with copy_of(project):
        Path("chosen").write_text("\n".join(tests), encoding="utf-8")
        pytest = f"{sys.executable} -m pytest -q --tb=no {' '.join(options)} @chosen"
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
