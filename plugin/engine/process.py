"""Running a child process that can be watched and stopped."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Protocol

from .platforms import child_environment

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.8  # to clean up after itself, before it is killed
CREATE_NO_WINDOW = 0x08000000


class EngineError(Exception):
    """A failure, with a message for the user."""


class Cancelled(Exception):
    """The user stopped the work."""


class Feedback(Protocol):
    """The part of QgsProcessingFeedback that running the engine needs."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, percent: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...
    def pushInfo(self, text: str) -> None: ...
    def pushWarning(self, text: str) -> None: ...
    def pushConsoleInfo(self, text: str) -> None: ...


@dataclass(frozen=True)
class Ending:
    status: int
    last_lines: list[str]

    @property
    def tail(self) -> str:
        return "\n".join(self.last_lines)


def run_python(
    python: Path,
    arguments: Sequence[str | Path],
    feedback: Feedback,
    on_line: Callable[[str], None] | None = None,
    variables: Mapping[str, str] | None = None,
) -> Ending:
    """Run Python to its end, passing on each line it prints. Raises Cancelled on request."""
    process = _start([str(python), *map(str, arguments)], python, variables or {})
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    last: deque[str] = deque(maxlen=12)
    try:
        while not feedback.isCanceled():
            try:
                line = lines.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if process.poll() is not None:
                    _stop(process)  # its own children would hold the pipe open
                continue
            if line is None:
                return Ending(process.wait(), list(last))
            last.append(line)
            if on_line:
                on_line(line)
        raise Cancelled
    finally:
        if process.poll() is None:
            _stop(process)


def start_options(platform: str) -> dict[str, Any]:
    """No console window on Windows; elsewhere a process group, to stop all of it at once."""
    if platform == "win32":
        return {"creationflags": CREATE_NO_WINDOW}
    return {"start_new_session": True}


def kill_tree_command(pid: int, environment: Mapping[str, str]) -> list[str]:
    """On Windows an environment's python.exe is a launcher, and the work is in its child."""
    windows = environment.get("SYSTEMROOT", "C:\\Windows")
    return [f"{windows}\\System32\\taskkill.exe", "/PID", str(pid), "/T", "/F"]


def _start(command: list[str], python: Path, variables: Mapping[str, str]) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=child_environment(sys.platform, {**os.environ, **variables}, str(python.resolve())),
            encoding="utf-8",
            errors="replace",
            **start_options(sys.platform),
        )
    except OSError as error:
        raise EngineError(f"Could not start {python}: {error.strerror}.") from error


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            if line.strip():
                lines.put(line.rstrip())
    lines.put(None)


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        command = kill_tree_command(process.pid, os.environ)
        subprocess.run(command, capture_output=True, **start_options(sys.platform))  # nosec B603
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):  # the group has ended
            os.killpg(process.pid, signal.SIGTERM)
            deadline = time.monotonic() + GRACE_SECONDS
            while process.poll() is None and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
