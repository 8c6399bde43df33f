"""Runs the examples of README.md and docs/.

A page's `python` blocks, and the `stpde` lines of its `sh` blocks, run in order in one folder that
starts with the files of inputs.py. After a line `<!-- not run: REASON -->` a block is only checked:
its commands must parse and its Python must compile.
"""

import re
import shlex
import shutil
import textwrap

import pytest

from stpde_engine.commands.arguments import parse_job
from stpde_engine.commands.cli import main
from tests.docs.inputs import write_inputs
from tests.shared_data import ROOT

BLOCK = re.compile(
    r"(?P<skip><!-- not run\b[^\n]*-->\s*)?^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```",
    re.MULTILINE | re.DOTALL,
)
SHELLS = ("sh", "bash", "shell", "console")


def examples(page):
    """Each example as (Python code or the words after `stpde`, whether to run it)."""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        code, runs = textwrap.dedent(block["code"]), not block["skip"]
        if block["language"] == "python":
            yield code, runs
        elif block["language"] in SHELLS:
            lines = code.replace("\\\n", " ").splitlines()
            for found in filter(None, (re.match(r"(?:\$ )?(?:\S*/)?stpde (.*)", x) for x in lines)):
                yield shlex.split(found[1], comments=True), runs


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder)
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name
)
def test_examples(page, inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example, runs in examples(page):
        if isinstance(example, str):
            code = compile(example, page.name, "exec")
            if runs:
                exec(code, namespace)
        elif {"--help", "--version"} & set(example):
            with pytest.raises(SystemExit, match="0"):
                main(example)
        elif runs:
            assert main(example) == 0, f"stpde {shlex.join(example)}"
        elif example[0] != "run":
            assert parse_job(example).command == example[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
