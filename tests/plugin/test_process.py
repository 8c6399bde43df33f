"""Running and stopping real child processes, and explaining how they failed."""

import sys
import time
from pathlib import Path

import pytest

from plugin.engine.diagnosis import missing_library, why_engine_died, why_pip_failed
from plugin.engine.process import Cancelled, EngineError, run_python


class Feedback:
    cancelled = False

    def isCanceled(self):
        return self.cancelled


def run(script, *arguments, feedback=None, on_line=None):
    return run_python(
        Path(sys.executable), ["-c", script, *arguments], feedback or Feedback(), on_line
    )


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_arguments_and_output_are_passed_untouched():
    text = 'Zoë\'s 地図 $(date) `id`; "x" & y'
    assert run("import sys; print(sys.argv[1])", text).last_lines == [text]


def test_cancel_ends_a_process_that_ignores_it_and_its_children():
    script = (
        "import os, signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); "
        "child = os.fork(); child and print(os.getpid(), child); time.sleep(60)"
    )
    feedback, pids = Feedback(), []

    def cancel(line):
        pids.extend(line.split())
        feedback.cancelled = True

    with pytest.raises(Cancelled):
        run(script, feedback=feedback, on_line=cancel)
    deadline = time.monotonic() + 5
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert len(pids) == 2 and not any(map(is_running, pids))


def test_a_child_left_behind_does_not_keep_the_run_waiting():
    script = "import os, time; os.fork() and os._exit(3); time.sleep(20); print('still here')"
    ending = run(script)
    assert (ending.status, ending.last_lines) == (3, [])


def test_a_python_that_is_gone_is_named(tmp_path):
    with pytest.raises(EngineError, match=r"Could not start .*gone"):
        run_python(tmp_path / "gone", [], Feedback())


def test_a_missing_library_is_named_with_its_package():
    ending = run("import ctypes; ctypes.CDLL('libGLU.so.999')")
    assert "libglu1-mesa" in why_engine_died(ending)
    assert "Visual C++" in missing_library("ImportError: DLL load failed while importing _fblas")


def test_a_crash_and_a_damaged_environment_are_explained():
    assert "signal 11" in why_engine_died(run("import os; os.kill(os.getpid(), 11)"))
    assert "Set up the engine" in why_engine_died(run("import a_module_that_is_gone"))


def test_pip_without_an_index_is_told_as_being_offline():
    arguments = ["-m", "pip", "--isolated", "install", "--dry-run", "--no-index", "-I", "numpy"]
    ending = run_python(Path(sys.executable), arguments, Feedback())
    assert "use an existing environment" in why_pip_failed(ending)
