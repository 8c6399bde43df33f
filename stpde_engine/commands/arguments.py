"""The command line's grammar, derived from the declared options."""

import argparse
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..core.errors import InputError
from ..options.jobs import COMMANDS, Command, Option
from ..options.purposes import PURPOSES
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
_EXAMPLES = {
    "fit": """\
Readings at stations, and counts by district:
  stpde fit pm10.csv --value pm10 --time date --out result
  stpde fit cases.csv --value cases --time year --areas districts.gpkg --id id --family poisson \
--exposure population --out rates
Then open report.html in that folder. To try these, run `stpde demo --example none`, and go to \
stpde-demo/samples.""",
}


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """An example stays on one line, so that it can be pasted."""
        lines = text.splitlines()
        return "\n".join(x if x.startswith(" ") else textwrap.fill(x, width) for x in lines)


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
    _add_printing(run)
    return parser


def _add_command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    about = about.replace("%", "%%")
    return commands.add_parser(
        name,
        help=about,
        description=f"{about}\n\n{_EXAMPLES.get(name, '')}".strip(),
        formatter_class=_Formatter,
        add_help=False,  # it would stand above the main options
        allow_abbrev=False,  # abbreviations would break scripts whenever an option is added
    )


def _add_printing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what is printed").add_argument
    add("--quiet", action="store_true", help="Print only warnings and errors.")
    add("--json", action="store_true", help="Print events as JSON lines.")
    add("-h", "--help", action="help", help="Print this help.")


def _sections(command: Command) -> dict[str, list[Option]]:
    """The main options, then the command's own, then the shared ones by purpose."""
    main = [one for one in command.options.values() if not one.declaration.advanced]
    rest = {name: one for name, one in command.options.items() if one not in main}
    shared = {
        title: [rest.pop(name) for name in names if name in rest]
        for title, names in PURPOSES.items()
    }
    return {"main options": main, "further options": list(rest.values()), **shared}


def _add_options(parser: argparse.ArgumentParser, command: Command) -> None:
    for title, options in _sections(command).items():
        group = parser.add_argument_group(title)
        for option in options:
            _add_option(group, option)
    _add_printing(parser)
    parser.usage = f"%(prog)s {usage(command)}"


def _add_option(group: Any, option: Option) -> None:
    declared, value = option.declaration, placeholder(option)
    add, about = group.add_argument, option_help(option).replace("%", "%%")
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
