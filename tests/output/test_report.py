"""The reports as a reader gets them. Their pictures are tested in test_charts.py."""

import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import pytest
import shapely

import stpde_engine as stpde
from stpde_engine.commands.cli import main
from stpde_engine.fitted.extents import extents
from stpde_engine.write.report.labels import for_the_reader
from stpde_engine.write.report.markup import number
from stpde_engine.write.report.terms import term_section
from tests.validation.cases import SQUARE, as_table, stations, write_inputs

NAME = '<script>alert("é")</script> & $\\frac{co$ 東京'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data + "\n"


def report(folder, command, table, *more):
    arguments = [*write_inputs(folder, table), "--cell-size", 5000, *more]
    assert main([command, *arguments, "--out", folder / "out"]) == 0
    return Page(folder / "out/report.html")


@pytest.mark.parametrize(
    ("command", "more", "tuning"),
    [
        ("fit", [], "Sources of variation"),
        ("fit", ["--terms", "published"], "Smoothing"),
        ("krige", [], "Covariance"),
    ],
)
def test_the_report_is_whole_offline_and_keeps_text_as_text(tmp_path, command, more, tuning):
    table = as_table(stations(times=8)).assign(kind=["<b>a</b>", "<i>b</i>"] * 120)
    table[NAME] = table["z"].mask(table.index == 3)
    page = report(tmp_path, command, table, "--value", NAME, "--covariates", "kind", *more)
    headings = {"Warnings", "Estimate", "Uncertainty", "Coefficients", "Validation", "Residuals"}
    assert headings | {tuning} <= set(page.text.splitlines())
    assert not {"script", "b", "i", "link", "iframe"} & set(page.tags)
    assert NAME in page.text
    assert "<i>b</i>" in page.text
    assert "239 observations" in page.text
    assert "6 of the 8 mapped times" in page.text
    assert page.tags.count("img") >= 7
    assert all(address.startswith("data:") for address in page.addresses)
    assert not re.search(r"\b(nan|inf|None(?! of))\b", page.text)


@pytest.mark.parametrize("command", ["fit", "krige"])
@pytest.mark.parametrize("times", [1, 3])
def test_constant_values_get_a_report(tmp_path, command, times):
    table = as_table(stations(times=times)).assign(z=5.0)
    page = report(tmp_path, command, table if times > 1 else table.drop(columns="t"))
    assert "Residuals" in page.text
    assert not re.search(r"\b(nan|inf|None(?! of))\b", page.text)


@pytest.fixture(scope="module")
def model():
    region = gpd.GeoDataFrame(geometry=[SQUARE], crs=32631)
    return stpde.fit(as_table(stations()), value="z", time="t", domain=region, terms="published")


def test_yes_or_no_data_get_calibration_and_auc_in_the_words_of_qgis(tmp_path, monkeypatch):
    monkeypatch.setenv("STPDE_CALLER", "qgis")
    table = as_table(stations(sites=60, times=3))
    page = report(tmp_path, "fit", table.assign(z=1 * (table["z"] > 10)), "--family", "binomial")
    assert float(re.search(r"AUC ([\d.]+):", page.text)[1]) > 0.9
    assert "Calibration:" in page.text and "quantile residuals" in page.text
    assert "“Validate a model”" in page.text and "stpde validate" not in page.text


def test_flags_become_labels_only_in_qgis(monkeypatch):
    advice = "Give a larger --cell-size, or run `stpde krige`. Row a--value has --unknown."
    assert for_the_reader(advice) == advice
    monkeypatch.setenv("STPDE_CALLER", "qgis")
    assert re.fullmatch(
        r"Give a larger “Cell size[^”]*”, or run “Krige”\. Row a--value has --unknown\.",
        for_the_reader(advice),
    )


def test_the_report_of_a_summary(model, tmp_path):
    model.save(tmp_path / "model.nc")
    halves = [shapely.box(0, 0, 5e4, 1e5), shapely.box(5e4, 0, 1e5, 1e5)]
    zones = gpd.GeoDataFrame({"name": ["<b>west</b>", "east"]}, geometry=halves, crs=32631)
    options = {"zones": zones, "threshold": 10, "cell_size": 5000, "output_crs": "EPSG:4326"}
    result = stpde.run("summarise", model=tmp_path / "model.nc", out=tmp_path / "out", **options)
    page = Page(result.files["report.html"])
    headings = {"Mean", "Trend", "Time above the threshold", "Hot and cold spots", "Zones"}
    assert headings | {"<b>west</b>"} <= set(page.text.splitlines())
    mean = float(re.search(r"the mean is ([\d.]+)", page.text)[1])
    assert mean == pytest.approx(result.summary["region"]["mean"], abs=0.01)
    assert not re.search(r"\b(nan|inf|None(?! of))\b", page.text)


@pytest.mark.parametrize(("sizes", "is_given"), [(19, True), (21, False)])
def test_a_range_is_given_up_to_twenty_times_the_regions_size(model, sizes, is_given):
    side = np.ptp(np.reshape(model.outline.bounds, (2, 2)), axis=0).max()
    far = replace(model, outline=shapely.box(5e5, 5e6, 5e5 + side, 5e6 + side / 2))
    assert extents({"range": sizes * side}, far)["range"].endswith(" km") == is_given


def test_terms_are_given_in_the_users_units(model):
    terms = {
        "noise": {"share": 0.5, "sd": 2.0},
        "field": {"share": 0.2, "sd": 1.0, "range": 35_500.0, "memory": 2.0},
        "map": {"share": 0.3, "sd": 1.5, "range": 1e9},
    }
    found = {"terms": terms, "dropped_terms": ["drift"], "log_likelihood": -12.34, "aic": 1234.56}
    text = re.sub(r"(<[^>]*>|\s)+", " ", term_section(replace(model, summary=found)))
    assert re.search(r"map .* 30% 1.50 beyond the region field .* 20% 1.00 35.5 km 2 noise", text)
    assert "support them: drift" in text and "−12.3." in text and "AIC: 1,234.6" in text


def test_numbers_read_as_people_write_them():
    values = 12345.6, -0.012345, 1e-9, 0, float("nan"), None
    assert list(map(number, values)) == ["12,346", "−0.0123", "1.00×10⁻⁹", "0", "–", "–"]


def test_matplotlib_is_not_imported_until_something_is_drawn():
    program = "import sys, stpde_engine.api; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_model_plots_itself_and_leaves_the_users_settings(model):
    import matplotlib as mpl
    from matplotlib import pyplot

    with mpl.rc_context({"font.size": 20}):
        figure = model.plot("std_error", times=[1, 4], cell_size=10_000)
        assert mpl.rcParams["font.size"] == 20
    assert [axes.get_title() for axes in figure.axes] == ["1", "4", "standard error of z"]
    own, axes = pyplot.subplots()
    assert model.plot(ax=axes, cell_size=10_000) is own
    assert axes.get_title() == "5" and axes.get_xlim() == (0, 100_000)
    with pytest.raises(stpde.InputError, match="Give threshold="):
        model.plot("exceedance")
    with pytest.raises(stpde.InputError, match="2 times were given"):
        model.plot(times=[1, 2], ax=axes)
    pyplot.close("all")
