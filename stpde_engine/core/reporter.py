"""How running work tells its caller about progress and warnings."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack


def _ignore(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Reporter:
    """Collects warnings and notes, and passes them and progress on. Silent by default."""

    on_progress: Callable[[float, str], None] = _ignore
    on_warning: Callable[[str], None] = _ignore
    on_note: Callable[[str], None] = _ignore
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    start: float = 0.0
    end: float = 1.0

    @property
    def messages(self) -> dict[str, list[str]]:
        """The warnings and notes, as every summary lists them."""
        return {"warnings": self.warnings, "notes": self.notes}

    def progress(self, fraction: float, doing: str) -> None:
        """Say that `fraction` (0 to 1) of this reporter's share of the job is done."""
        self.on_progress(self._overall(fraction), doing)

    def warn(self, message: str) -> None:
        """Record something that may make the result differ from what the user expects."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.on_warning(message)

    def note(self, message: str) -> None:
        """Record a routine choice made for the user."""
        if message not in self.notes:
            self.notes.append(message)
            self.on_note(message)

    def part(self, start: float, end: float) -> "Reporter":
        """A reporter for the step that takes this stretch of the progress bar."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def _overall(self, fraction: float) -> float:
        return self.start + min(max(fraction, 0.0), 1.0) * (self.end - self.start)


def python_reporter() -> Reporter:
    """Passes warnings on as Python's own, pointing at the caller's line."""
    return Reporter(on_warning=_warn)


def _warn(message: str) -> None:
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    ours = takewhile(lambda module: module.startswith("stpde_engine."), modules)
    warnings.warn(message, stacklevel=len(list(ours)) + 1)
