"""What a newcomer sees in `stpde COMMAND --help`."""

import re
import shlex
from pathlib import Path

import pytest

from stpde_engine.commands.arguments import parse_job
from stpde_engine.options.jobs import COMMANDS
from stpde_engine.options.purposes import PURPOSES

Capture = pytest.CaptureFixture[str]


def help_of(command: str, capsys: Capture) -> str:
    with pytest.raises(SystemExit, match="0"):
        parse_job([command, "--help"])
    return capsys.readouterr().out


def sections(text: str) -> dict[str, list[str]]:
    """The options under each heading, in order."""
    _, *parts = re.split(r"^([a-z][a-z, ]*):\n(?=  [-A-Z])", text, flags=re.MULTILINE)
    listed = (re.findall(r"^  (?:-h, )?(--[\w-]+|[A-Z]+)", x, re.MULTILINE) for x in parts[1::2])
    return dict(zip(parts[::2], listed, strict=True))


def test_fit_opens_with_the_dozen_options_that_most_people_need(capsys: Capture) -> None:
    title, options = next(iter(sections(help_of("fit", capsys)).items()))
    assert title == "main options"
    assert " ".join(options) == (
        "OBSERVATIONS --value --time --covariates --family --exposure --events --areas --id "
        "--domain --forecast --out"
    )


def test_fit_s_other_options_stand_in_small_groups_by_purpose(capsys: Capture) -> None:
    found = sections(help_of("fit", capsys))
    assert found.keys() - PURPOSES.keys() == {"main options", "what is printed"}
    assert max(map(len, found.values())) <= 12
    assert found["detection limits"] == ["--censored", "--limit", "--below"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_listed_once(command: str, capsys: Capture) -> None:
    listed = [one for group in sections(help_of(command, capsys)).values() for one in group]
    declared = [
        one.name.upper() if one.declaration.positional else one.flag
        for one in COMMANDS[command].options.values()
    ]
    assert sorted(listed) == sorted([*declared, "--quiet", "--json", "--help"])


def test_fit_s_examples_can_be_pasted_from_a_narrow_window(
    capsys: Capture, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("COLUMNS", "50")
    lines = re.findall(r"^  stpde (.*)", help_of("fit", capsys), re.MULTILINE)
    jobs = [parse_job(shlex.split(line)) for line in lines]
    assert [Path(job.options["out"]).name for job in jobs] == ["result", "rates"]
