"""The Python functions, as `help`, an editor and a program see them."""

import inspect
import pydoc
import re

import pytest

import stpde_engine as stpde
from stpde_engine.commands.job import make_job
from stpde_engine.options.jobs import COMMANDS

FUNCTIONS = ["fit", "krige", "compare", "validate", "summarise", "design", "impact", "alerts"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_option_is_named_typed_and_explained(name):
    function = getattr(stpde, name)
    parameters = inspect.signature(function).parameters
    assert parameters.keys() == COMMANDS[name].options.keys()
    assert all(one.annotation is not one.empty for one in parameters.values())
    section = function.__doc__.partition("Parameters\n----------\n")[2].partition("\n\nReturns")[0]
    assert re.findall(r"^(\w+) : .+\n    \S", section, re.MULTILINE) == list(parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_defaults_shown_are_the_defaults_used(name):
    first, *keywords = inspect.signature(getattr(stpde, name)).parameters.values()
    options = {first.name: "file", **{one.name: one.default for one in keywords}}
    job = make_job(name, options, optional=["out", "treated", "start"])
    assert job.changed(*COMMANDS[name].groups) == [first.name]


def test_help_speaks_python():
    text = pydoc.plain(pydoc.render_doc(stpde.fit))
    assert "*, value: str | None = None" in text
    assert "family : {'gaussian', 'poisson'," in text
    assert "**options" not in text and "--domain" not in text


def test_a_model_in_memory_is_summarised_like_its_file(result, tmp_path):
    from_file = stpde.summarise(result, cell_size=2000)
    in_memory = stpde.summarise(stpde.load(result), cell_size=2000, out=tmp_path)
    assert in_memory.maps["trend"].equals(from_file.maps["trend"])
    assert float(in_memory.maps["trend"].median()) == pytest.approx(0.5, abs=0.05)
    assert (tmp_path / "report.html").exists() and not (tmp_path / "job.json").exists()
