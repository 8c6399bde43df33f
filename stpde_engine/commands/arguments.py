"""The command line's grammar, derived from the declared options."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..core.errors import InputError
from ..options.jobs import COMMANDS, Command, Option
from .job import Job, make_job, read_job
from .values import LAYER_KINDS, LIST_KINDS, between_commas

_PLACEHOLDERS = {
    **dict.fromkeys((*LAYER_KINDS, "file", "files"), "FILE"),
    "folder": "DIR",
    "column": "COL",
    "columns": "A,B",
    "texts": "A,B",
    "integer": "N",
    "number_or_raster": "NUMBER|FILE",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def parse_job(words: Sequence[str]) -> Job:
    """The job that a command line asks for. Exits after printing the help or the version."""
    options = vars(_parser().parse_args(_join_negative_values(words or ["--help"])))
    command = options.pop("command")
    del options["json"], options["quiet"]
    if command == "run":
        return read_job(options["job"], options["out"])
    return make_job(command, options)


def usage(command: Command) -> str:
    words = []
    for option in command.options.values():
        declared, value = option.declaration, placeholder(option)
        if declared.positional:
            words.append(value if declared.required else f"[{value}]")
        elif declared.required:
            words.append(f"{option.flag} {value}")
    return " ".join([*words, "[options]"])


def option_help(option: Option) -> str:
    unstated = option.default is False or option.default in (None, ())
    typed = ",".join(option.default) if isinstance(option.default, tuple) else option.default
    default = "" if unstated else f" Default: {typed}."
    again = " May be repeated." if option.declaration.kind == "files" else ""
    return option.declaration.help + default + again


def placeholder(option: Option) -> str:
    """What stands for the option's value in help."""
    declared = option.declaration
    if declared.positional:
        return option.name.upper()
    return "|".join(declared.choices) or _PLACEHOLDERS.get(declared.kind, declared.kind.upper())


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="stpde",
        description="Space-time smoothing and kriging that respect the shape of a region.",
    )
    parser.add_argument("--version", action="version", version=f"stpde {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in COMMANDS.items():
        _add_options(_add_command(commands, name, command.help), command)
    run = _add_command(commands, "run", "Run the job in a file, such as a result's job.json.")
    run.add_argument("job", type=Path, metavar="JOB.json", help="The job file.")
    run.add_argument("--out", type=Path, help="Write here, and not where the job says.")
    return parser


def _add_command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    about = about.replace("%", "%%")
    # Abbreviations would break scripts whenever an option is added.
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="Print events as JSON lines.")
    parser.add_argument("--quiet", action="store_true", help="Print only warnings and errors.")
    return parser


def _add_options(parser: argparse.ArgumentParser, command: Command) -> None:
    sections = {False: "main options", True: "further options"}
    groups = {advanced: parser.add_argument_group(title) for advanced, title in sections.items()}
    for option in command.options.values():
        declared, value = option.declaration, placeholder(option)
        add, about = groups[declared.advanced].add_argument, option_help(option).replace("%", "%%")
        if declared.positional:
            add(option.name, nargs="?", metavar=value, help=about)
        elif declared.kind == "flag":
            action = argparse.BooleanOptionalAction if option.default else "store_true"
            add(option.flag, action=action, default=None, help=about)
        elif declared.kind in LIST_KINDS:
            split = _one if declared.kind == "files" else between_commas
            add(option.flag, action="extend", type=split, metavar=value, help=about)
        else:
            add(option.flag, metavar=value, help=about)
    parser.usage = f"%(prog)s {usage(command)}"


def _one(text: str) -> list[str]:
    return [text]


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take -1e3, -99,-999 or -=5 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]|--?=", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
