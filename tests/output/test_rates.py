"""--rate-per, and legends for numbers of any size."""

import re

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr

import stpde_engine as stpde
from stpde_engine.core.wording import in_full
from stpde_engine.write.report.charts import PlainNumbers
from stpde_engine.write.report.words import key_title
from tests.output.common import CRS, WEST, counts, districts, rate, region, summary, survey

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS, PER = counts(), 100_000
AREAL = {"areas": districts(), "id": "id", "value": "cases", "time": "year", "mesh_size": 1500}
COUNTS = AREAL | {"family": "poisson", "exposure": "people"}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rates") / "out"
    stpde.fit(ROWS, rate_per=PER, threshold=2000, cell_size=500, out=folder, **COUNTS)
    return folder


def test_maps_districts_and_their_threshold_are_per_so_many_people(out):
    cells = xr.load_dataset(out / "field.nc")
    assert cells.attrs["title"] == "cases per 100,000 of people"
    first = cells.isel(time=0)
    assert np.abs(first.estimate / (PER * rate(first.x, 2018)) - 1).median() < 0.03
    areas = gpd.read_file(out / "districts.gpkg")
    true = PER * rate(areas.centroid.x, 2018 + areas.step)
    assert areas.estimate.to_numpy() == pytest.approx(true, rel=0.08)
    clear = np.abs(true / 2000 - 1) > 0.1
    assert ((areas.exceedance > 0.5) == (true > 2000))[clear].all()
    assert (summary(out)["rate_per"], summary(out)["relative_risk"]) == (PER, False)


def test_rows_keep_their_counts(out):
    rows = gpd.read_file(out / "fitted.gpkg")
    assert rows.map_value.to_numpy() == pytest.approx(PER * ROWS.cases / ROWS.people)
    assert rows.fitted.sum() == pytest.approx(ROWS.cases.sum(), rel=0.005)
    assert (rows.people == ROWS.people).all()


def test_a_stored_model_predicts_counts_and_rates(out):
    model = stpde.load(out)
    found = model.predict(ROWS)
    assert found.estimate.sum() == pytest.approx(ROWS.cases.sum(), rel=0.005)
    assert found.rate.to_numpy() == pytest.approx(PER * found.estimate / ROWS.people)
    bare = model.predict(ROWS.drop(columns="people"))
    assert bare.estimate.to_numpy() == pytest.approx(found.rate)


def test_a_summary_inherits_the_rate(out):
    found = stpde.summarise(out / "model.nc", times=2020, cell_size=1000)
    true = PER * rate(np.linspace(WEST, WEST + 10_000), 2020).mean()
    assert found.summary["region"]["mean"] == pytest.approx(true, rel=0.03)
    assert "per 100,000" in found.summary["quantity"]


@pytest.mark.parametrize(
    "options",
    [
        *({"family": name} for name in ("poisson", "negative_binomial", "gaussian", "gamma")),
        {"terms": "published"},
    ],
    ids=str,
)
def test_the_unit_changes_no_prediction(options):
    plain, scaled = (
        stpde.fit(ROWS, rate_per=per, **COUNTS | options).predict(ROWS) for per in (None, PER)
    )
    for name in ("estimate", "lower", "upper", "pred_upper"):
        assert scaled[name].to_numpy() == pytest.approx(plain[name], rel=0.005)
    assert scaled.rate.to_numpy() == pytest.approx(PER * plain.rate, rel=0.005)


def test_kriging_takes_it_too():
    rows = survey(sites=15).assign(hours=40.0)
    options = {"value": "z", "crs": CRS, "exposure": "hours", "covariance": "metric"}
    found = stpde.krige(rows, rate_per=1000, time="date", domain=region(), **options).predict(rows)
    assert found.rate.to_numpy() == pytest.approx(1000 * rows.z / 40, rel=0.05)


def test_a_rate_near_one_is_no_relative_risk():
    per = round(ROWS.people.sum() / ROWS.cases.sum())
    assert not stpde.fit(ROWS, rate_per=per, **COUNTS).summary["relative_risk"]


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({}, "Give --exposure"),
        ({"family": "binomial", "trials": "people"}, "--family poisson"),
        ({"exposure": "people", "offset": "year"}, "into the --exposure"),
        ({"exposure": "people", "rate_per": 0}, "rate.per"),
    ],
)
def test_a_rate_that_has_no_meaning_is_refused(options, cure):
    with pytest.raises(stpde.InputError, match=cure):
        stpde.fit(ROWS, **AREAL | {"rate_per": PER} | options)


def test_small_rates_get_a_hint_and_a_plain_legend(tmp_path):
    rows = ROWS.assign(people=10_000 * ROWS.people)
    found = stpde.fit(rows, threshold=2e-6, cell_size=1000, out=tmp_path, **COUNTS).summary
    assert any("--rate-per 10000000 " in note for note in found["notes"])
    assert key_title("exceedance", found).endswith("above 0.000002")
    text = re.sub(r"<[^>]*>", " ", (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert not re.search(r"\de[-−]\d", text)


@pytest.mark.parametrize(
    ("ticks", "labels"),
    [
        ([0, 2.5e-7, 5e-7], ["0.00000000", "0.00000025", "0.00000050"]),
        ([-2e-12, 0, 2.5e-12], ["−2×10⁻¹²", "0", "2.5×10⁻¹²"]),
        ([0, 5e9], ["0", "5×10⁹"]),
    ],
)
def test_ticks_have_no_exponent_of_a_computer(ticks, labels):
    assert PlainNumbers().format_ticks(ticks) == labels


def test_a_threshold_is_written_as_it_was_meant():
    assert list(map(in_full, (50, -1.5e-5, 0, 3e-20))) == ["50", "-0.000015", "0", "3×10⁻²⁰"]
