"""Runs the examples of README.md and docs/.

A page's `python` blocks, and the `stpde` and `cd` lines of its `sh` blocks, run in order. The
README starts in an empty folder, and the other pages among the demo's samples and the README's
`result`. After a line `<!-- not run: REASON -->` a block is only checked: its commands must parse
and its Python must compile.
"""

import contextlib
import re
import shlex
import shutil
import textwrap

import pytest

from stpde_engine.commands.arguments import parse_job
from stpde_engine.commands.cli import main
from tests.shared_data import ROOT

BLOCK = re.compile(
    r"(?P<skip><!-- not run\b[^\n]*-->\s*)?^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```",
    re.MULTILINE | re.DOTALL,
)
COMMAND = re.compile(r"(?:\$ )?(?:\S*/)?((?:stpde|cd) .*)")
SHELLS = ("sh", "bash", "shell", "console")


def examples(page):
    """Each example as (Python code or the words of a command, whether to run it)."""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        code, runs = textwrap.dedent(block["code"]), not block["skip"]
        if block["language"] == "python":
            yield code, runs
        elif block["language"] in SHELLS:
            lines = code.replace("\\\n", " ").splitlines()
            for found in filter(None, map(COMMAND.match, lines)):
                yield shlex.split(found[1], comments=True), runs


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", "--example", "none", "--out", folder]) == 0
    fit = next(words for words, _ in examples(PAGES[0]) if words[1] == "fit")
    with contextlib.chdir(folder / "samples"):
        assert main(fit[1:]) == 0
    return folder / "samples"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_examples(page, samples, tmp_path, monkeypatch):
    if page.parent != ROOT:
        shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example, runs in examples(page):
        if isinstance(example, str):
            code = compile(example, page.name, "exec")
            if runs:
                exec(code, namespace)
        elif example[0] == "cd":
            monkeypatch.chdir(example[1] if runs else ".")
        elif {"--help", "--version"} & set(example):
            with pytest.raises(SystemExit, match="0"):
                main(example[1:])
        elif runs:
            assert main(example[1:]) == 0, shlex.join(example)
        elif example[1] != "run":
            assert parse_job(example[1:]).command == example[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_can_be_pasted_on_windows(page):
    """cmd knows no single quotes, and a backslash continues no line there or in PowerShell."""
    blocks = BLOCK.finditer(page.read_text(encoding="utf-8"))
    code = "\n".join(b["code"] for b in blocks if b["language"] in SHELLS and not b["skip"])
    unquoted = re.sub(r'"[^"]*"', "", code)
    assert re.findall(r"^stpde [^#\n]*(?:'|\\$).*", unquoted, re.MULTILINE) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)", prose(page)):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in prose(PAGES[0])] == []


def test_the_plugin_s_help_leads_to_pages() -> None:
    source = (ROOT / "plugin" / "algorithms" / "base.py").read_text(encoding="utf-8")
    named = set(re.findall(r'^    "\w+": \("\w+", "([\w-]+)"\),$', source, re.MULTILINE))
    assert named and named <= {page.stem for page in PAGES}


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
