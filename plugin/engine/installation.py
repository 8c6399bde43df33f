"""The engine's environment: building it, or adopting an existing one, and checking it."""

from __future__ import annotations

import json
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import bundle, platforms
from .diagnosis import SET_UP, missing_library, why_pip_failed
from .process import Cancelled, EngineError, Feedback, run_python

SUITABLE = "import sys, ctypes, ensurepip, ssl, venv; assert sys.version_info >= (3, 11)"
INTEL = "import platform; assert platform.machine() == 'x86_64'"
TYPICAL_PACKAGES = 45  # only paces the progress bar
# Used in turn, since an environment's scripts would break if it were renamed.
ENVIRONMENTS = ("environment", "environment-2")
EXTRAS = {"dask": "distributed", "zarr": "zarr"}  # each with the package that shows it
NEEDS_INTEL = platforms.needs_intel_python(sys.platform, platform.release(), platform.version())


@dataclass(frozen=True)
class Installation:
    """The engine of one QGIS profile, recorded in the folder `home`."""

    home: Path

    @property
    def _record(self) -> Path:
        return self.home / "engine.json"

    def _recorded(self) -> dict[str, Any]:
        try:
            return json.loads(self._record.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}

    def problem(self) -> str | None:
        """Why the engine cannot run, or None if it can."""
        record = self._recorded()
        if "python" not in record:
            return "The engine is not set up yet."
        python = Path(record["python"])
        if "base" in record and not _still_rests_on(python, Path(record["base"])):
            return (
                "The Python that the engine was built with is gone or replaced, as happens when "
                "QGIS is upgraded, so the engine must be set up again."
            )
        if not python.exists():
            return f"The engine's Python is gone: {python}."
        if record.get("fingerprint") != bundle.description()["fingerprint"]:
            return "The engine is from another version of the plugin, and needs an update."
        return None

    def python(self) -> Path:
        if problem := self.problem():
            raise EngineError(f"{problem} {SET_UP}")
        return Path(self._recorded()["python"])

    def adopt(self, place: Path, feedback: Feedback) -> Path:
        """Check an environment, given by its folder or its interpreter, and use it from now on."""
        inside = map(Path, platforms.environment_pythons(sys.platform, str(place)))
        python = next((path for path in [*inside, place] if path.is_file()), None)
        if python is None:
            raise EngineError(f"There is no Python environment at {place}.")
        python = python.absolute()  # not resolved: a link is what makes it the environment's
        feedback.setProgressText("Checking the engine")
        _check(python, feedback)
        self.home.mkdir(parents=True, exist_ok=True)
        record = {"python": str(python), "fingerprint": bundle.description()["fingerprint"]}
        record["base"] = str(_base_of(python))
        self._record.write_text(json.dumps(record), encoding="utf-8")
        return python

    def build(self, feedback: Feedback, proxy: Mapping[str, str]) -> Path:
        """Make a new environment beside the one in use, and change over once it runs.

        `proxy` holds variables for pip.
        """
        new, old = (self.home / name for name in ENVIRONMENTS)
        if Path(self._recorded().get("python", "")).is_relative_to(new.absolute()):
            new, old = old, new
        python = Path(platforms.environment_pythons(sys.platform, str(new))[0])
        # An environment whose Python was replaced by another version starts, but has no pip.
        reusable = _is_suitable(python, feedback, "import pip")
        try:
            if not reusable:
                self._create(new, feedback)
            _install(python, _extras_of(old), feedback, proxy)
            python = self.adopt(python, feedback)
        except (Cancelled, EngineError) as error:
            # What lacks only a library of the system is worth keeping for the next try.
            if not isinstance(error, MissingLibrary):
                shutil.rmtree(new, ignore_errors=True)
            raise
        shutil.rmtree(old, ignore_errors=True)
        return python

    def _create(self, folder: Path, feedback: Feedback) -> None:
        feedback.setProgressText("Making a Python environment")
        places = platforms.base_pythons(
            sys.platform, os.environ, sys.base_prefix, intel=NEEDS_INTEL
        )
        base = next((path for path in map(Path, places) if _is_suitable(path, feedback)), None)
        if base is None:
            cure = platforms.how_to_get_python(sys.platform, intel=NEEDS_INTEL)
            raise EngineError(f"The engine needs Python 3.11 or later with venv. {cure}")
        feedback.pushInfo(f"Making {folder} with {base}")
        make = ["-m", "venv", "--clear", str(folder)]
        if (ending := run_python(base, make, feedback, feedback.pushConsoleInfo)).status:
            raise EngineError(f"Could not make {folder}:\n{ending.tail}")


class MissingLibrary(EngineError):
    """The environment is sound, but the system lacks something that it needs."""


def _base_of(python: Path) -> Path:
    """The interpreter behind an environment's own, which is a link or, on Windows, a launcher."""
    settings = python.parent.parent / "pyvenv.cfg"
    if settings.is_file() and not python.is_symlink():
        for line in settings.read_text(encoding="utf-8").splitlines():
            key, _, value = line.partition("=")
            if key.strip() == "executable":
                return Path(value.strip())
    return python.resolve()


def _still_rests_on(python: Path, base: Path) -> bool:
    if not python.exists():
        return not python.is_symlink()  # a dangling link has lost its base
    return base.exists() and _base_of(python) == base


def _is_suitable(python: Path, feedback: Feedback, *more: str) -> bool:
    script = "; ".join([SUITABLE, *([INTEL] if NEEDS_INTEL else []), *more])
    try:
        return python.is_file() and run_python(python, ["-c", script], feedback).status == 0
    except EngineError:
        return False


def _extras_of(environment: Path) -> list[str]:
    """Those that the user added, which its successor needs too."""
    folders = [*environment.glob("lib/*/site-packages"), environment / "Lib" / "site-packages"]
    return [extra for extra, name in EXTRAS.items() if any((f / name).is_dir() for f in folders)]


def _install(python: Path, extras: list[str], feedback: Feedback, proxy: Mapping[str, str]) -> None:
    collected = 0

    def follow(line: str) -> None:
        nonlocal collected
        feedback.pushConsoleInfo(line)
        if line.startswith("Collecting "):
            collected += 1
            feedback.setProgress(5 + 55 * min(collected / TYPICAL_PACKAGES, 1))
            feedback.setProgressText(f"Downloading {line.split()[1]}")
        elif line.startswith("Installing collected"):
            feedback.setProgress(65)
            feedback.setProgressText("Installing the libraries")

    feedback.setProgress(5)
    feedback.setProgressText("Downloading the libraries")
    with tempfile.TemporaryDirectory(prefix="stpde-") as scratch:
        source = shutil.copytree(bundle.SOURCE, Path(scratch) / "stpde")  # pip builds in place
        flags = ["--prefer-binary", "--no-input", "--disable-pip-version-check", "--no-user"]
        wanted = f"{source}[{','.join(extras)}]" if extras else source
        arguments: list[str | Path] = ["-m", "pip", "install", *flags, wanted]
        ending = run_python(python, arguments, feedback, follow, proxy)
    if ending.status:
        raise EngineError(why_pip_failed(ending))
    feedback.setProgress(90)


def _check(python: Path, feedback: Feedback) -> None:
    arguments: list[str | Path] = [
        bundle.SCRIPTS / "probe.py",
        bundle.ROOT / "engine.json",
        bundle.version(),
    ]
    ending = run_python(python, arguments, feedback, feedback.pushConsoleInfo)
    if ending.status == 0:
        return
    if cure := missing_library(ending.tail):
        raise MissingLibrary(cure)
    reason = ending.last_lines[-1] if ending.last_lines else f"exit status {ending.status}"
    raise EngineError(
        f"{python} cannot run the engine: {reason}. Let the plugin build its own environment, "
        f"or install the folder {bundle.SOURCE} into that one with pip."
    )
