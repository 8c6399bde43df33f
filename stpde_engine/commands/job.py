"""A job: a command and its checked options, from any of the three ways in."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

from ..core.errors import InputError
from ..options.jobs import COMMANDS, JOB_FORMAT
from .values import PATH_KINDS, checked

Group = TypeVar("Group")


@dataclass(frozen=True)
class Job:
    command: str
    options: Mapping[str, Any]  # only those that were given
    format: int = JOB_FORMAT  # of the file that it came from

    def __getitem__(self, group: type[Group]) -> Group:
        """One group of options, with defaults for those not given."""
        names = {item.name for item in fields(group)}  # type: ignore[arg-type]
        return group(**{name: self.options[name] for name in names & self.options.keys()})

    def changed(self, *groups: type) -> list[str]:
        """The options of `groups` that were set to something other than their defaults."""
        return [
            item.name
            for group in groups
            for item in fields(group)
            if item.name in self.options
            and (item.default is None or self.options[item.name] != item.default)
        ]

    @property
    def is_literal(self) -> bool:
        """Jobs of format 1 repeat their results, so their rows are taken as they stand."""
        return self.format == 1

    @property
    def sources(self) -> list[Any]:
        """The paths, or the objects from Python, that the job reads."""
        declared = COMMANDS[self.command].options
        return [
            source
            for name, value in self.options.items()
            if name != "out" and declared[name].declaration.kind in PATH_KINDS
            for source in (value if isinstance(value, tuple) else [value])
            if not isinstance(source, float)
        ]

    @property
    def document(self) -> dict[str, Any] | None:
        """The content of a job file, or None if an input is in memory and not in a file."""
        if not all(isinstance(source, str) for source in self.sources):
            return None
        return {"format": self.format, "command": self.command, "options": dict(self.options)}


def make_job(
    command: str,
    options: Mapping[str, Any],
    *,
    base: Path | None = None,
    optional: Collection[str] = (),
) -> Job:
    """Check the options. Relative paths start from `base`, or else the working directory."""
    if command not in COMMANDS:
        raise InputError(f"There is no command {command!r}. Choose from {', '.join(COMMANDS)}.")
    declared = COMMANDS[command].options
    for name in sorted(options.keys() - declared.keys()):
        close = get_close_matches(name, declared, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"See `stpde {command} --help`."
        raise InputError(f"{command} has no option {name!r}. {hint}")
    given = {}
    for name, option in declared.items():
        value = options.get(name)
        if value is None and name == "out":
            value = option.default
        if value is not None:
            given[name] = checked(option, value, base or Path.cwd())
        elif option.declaration.required and name not in optional:
            wanted = name if option.declaration.positional else option.flag
            raise InputError(f"{command} needs {wanted}. {option.declaration.help}")
    return Job(command, given)


def read_job(path: Path, out: Path | None = None) -> Job:
    """The job in a file, writing to `out` if that is given."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read the job file {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The job file {path} is not valid JSON: {error}.") from None
    match document:
        case {"format": int(version)} if version > JOB_FORMAT:
            raise InputError(f"The job file {path} is from a newer stpde. Upgrade stpde to run it.")
        case {"command": str(command), "options": dict(options)}:
            options = {name.replace("-", "_"): value for name, value in options.items()}
            version = 1 if document.get("format") == 1 else JOB_FORMAT
            if version == 1:
                options = _from_format_1(command, options)
            elif document.get("format") == 2:
                options = _from_format_2(command, options)
            if out is not None:
                options["out"] = out.absolute()
            return replace(make_job(command, options, base=path.absolute().parent), format=version)
    raise InputError(f'{path} is not a job file: it needs a "command" and its "options".')


def _from_format_2(command: str, options: dict[str, Any]) -> dict[str, Any]:
    """In format 2, physics and integrals chose the published model, and its jobs keep that."""
    if command not in COMMANDS or "terms" not in COMMANDS[command].options:
        return options
    kind = str(options.get("boundary_type") or "value").casefold()
    given = options.get("boundary") is not None or options.get("boundary_value") is not None
    moving = [options.get(name) for name in ("flow_x", "flow_y", "reaction")]
    physics = (given and kind != "none") or any(each not in (None, 0, "0") for each in moving)
    if physics or options.get("area_value") == "integral":
        return options | {"terms": "published"}
    return options


def _from_format_1(command: str, options: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had the published models alone, and its jobs repeat their results."""
    has_terms = command in COMMANDS and "terms" in COMMANDS[command].options
    return {"terms": "published", **options} if has_terms else options
