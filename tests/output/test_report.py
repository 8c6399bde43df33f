import base64
import io
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from PIL import Image

from stpde_engine.commands.cli import main
from stpde_engine.coordinates.timeline import Timeline
from stpde_engine.write.report.axes import axis_for, time_axis_for
from stpde_engine.write.report.colours import VIRIDIS
from stpde_engine.write.report.maps import ColourScale, Sheet
from stpde_engine.write.report.markup import number
from stpde_engine.write.report.tuning import search_chart
from stpde_engine.write.report.variogram import variogram_chart
from tests.validation.cases import as_table, stations, write_inputs

NAME = '<script>alert("é")</script> & co'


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


@pytest.mark.parametrize(("command", "tuning"), [("fit", "Smoothing"), ("krige", "Covariance")])
def test_the_report_is_whole_offline_and_keeps_text_as_text(tmp_path, command, tuning):
    table = as_table(stations(times=8)).assign(kind=["<b>a</b>", "<i>b</i>"] * 120)
    table[NAME] = table["z"].mask(table.index == 3)
    page = report(tmp_path, command, table, "--value", NAME, "--covariates", "kind")
    headings = {"Warnings", "Estimate", "Uncertainty", "Coefficients", "Validation", "Residuals"}
    assert headings | {tuning} <= set(page.text.splitlines())
    assert not {"script", "b", "i", "link", "iframe"} & set(page.tags)
    assert NAME in page.text
    assert "<i>b</i>" in page.text
    assert "239 observations" in page.text
    assert "6 of the 8 mapped times" in page.text
    assert page.tags.count("image") >= 12
    assert all(address.startswith(("#", "data:")) for address in page.addresses)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)


@pytest.mark.parametrize("command", ["fit", "krige"])
@pytest.mark.parametrize("times", [1, 3])
def test_constant_values_get_a_report(tmp_path, command, times):
    table = as_table(stations(times=times)).assign(z=5.0)
    page = report(tmp_path, command, table if times > 1 else table.drop(columns="t"))
    assert "Residuals" in page.text
    assert not re.search(r"\b(nan|inf|None)\b", page.text)


@pytest.mark.parametrize("northward", [True, False])
def test_a_map_is_north_up_and_in_its_place(northward):
    x, y = np.arange(5, 100, 10.0), np.arange(5, 50, 10.0)[:: 1 if northward else -1]
    values = np.where((y[:, None] > 40) & (x < 10), 1.0, 0.0)  # only the north-west cell is high
    scale = ColourScale(VIRIDIS, axis_for("", [0, 1], margin=0), False, (False, False))
    image = ElementTree.fromstring(Sheet(shapely.box(0, 0, 100, 50)).raster(values, x, y, scale))[0]
    picture = Image.open(io.BytesIO(base64.b64decode(image.get("href").split(",")[1])))
    left, top, width = (float(image.get(name)) for name in ("x", "y", "width"))

    def colour_at(east, north):
        u, v, cell = 4 + 2.92 * east, 4 + 2.92 * (50 - north), width / picture.width
        return picture.convert("RGB").getpixel(((u - left) // cell, (v - top) // cell))

    assert colour_at(9, 41) == (0xFD, 0xE7, 0x25)
    assert colour_at(11, 41) == colour_at(9, 39) == (0x44, 0x01, 0x54)


@pytest.mark.parametrize(
    ("first", "last", "labels"),
    [
        ("2007-01-01", "2011-01-01", ["2007", "2008", "2009", "2010", "2011"]),
        ("2006-01-15", "2006-12-15", ["2006-03", "2006-05", "2006-07", "2006-09", "2006-11"]),
        (
            "2020-01-01 05:00",
            "2020-01-01 13:00",
            ["2020-01-01 06:00", "2020-01-01 09:00", "2020-01-01 12:00"],
        ),
    ],
)
def test_time_axes_have_round_dates(first, last, labels):
    timeline = Timeline("days")
    axis = time_axis_for(timeline, timeline.parse([first, last]))
    assert [label for _, label in axis.ticks] == labels


@pytest.mark.parametrize("lambda_time", [(1, 1), (1, 3)])
def test_the_chosen_smoothing_is_on_its_chart_even_beyond_the_values_tried(lambda_time):
    tried = [
        {"lambda_space": space, "lambda_time": time, "score": -space}
        for space, time in zip((0.02, 0.08), lambda_time, strict=True)
    ]
    chart = ElementTree.fromstring(search_chart(tried, {"lambda_space": 0.3, "lambda_time": 1}))
    ring = chart.find(".//{*}circle[@fill='none']")
    ticks = {text.text: float(text.get("x")) for text in chart.iterfind(".//{*}text[@y='251.0']")}
    assert ticks["10⁻¹"] < float(ring.get("cx")) < ticks["10⁰"]


def test_numbers_read_as_people_write_them():
    values = 12345.6, -0.012345, 1e-9, 0, float("nan"), None
    assert list(map(number, values)) == ["12,346", "−0.0123", "1.00e−09", "0", "–", "–"]


@pytest.mark.parametrize("distance", [0, 5000])
def test_the_variogram_chart_is_a_valid_file(distance):
    rows = [
        {"time_lag": lag, "distance": distance * step, "semivariance": lag + step, "fitted": step}
        for lag in (0, 1)
        for step in (1, 2)
    ]
    chart = ElementTree.fromstring(variogram_chart(rows, "days"))
    assert len(chart.findall(".//{*}circle")) == 4
    assert ("distance (km)" if distance else "time lag (days)") in chart.itertext()
