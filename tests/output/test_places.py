"""places.gpkg and the counts of zones, against the rows and the fit's own predictions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine
from stpde_engine.core.families import Poisson
from stpde_engine.core.field import Moments
from stpde_engine.core.observations import Sizes
from stpde_engine.core.reporter import Reporter
from stpde_engine.fitted import times as default
from stpde_engine.fitted.answers.span import Span
from stpde_engine.models.additive.prediction.retransformation import borne_out, left_out
from stpde_engine.models.additive.propagation import Evidence
from tests.additive import networks
from tests.output.common import CRS, QUICK, SOUTH, WEST, districts, region, survey
from tests.output.test_summarise import answers, few_probes  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEARS = range(2011, 2019)


def stored(model, folder):
    model.save(folder / "model.nc")
    return stpde_engine.load(folder)


@pytest.fixture(scope="module")
def wards(tmp_path_factory):
    """Two age groups in twelve districts, whose poverty raises the rate."""
    random, areas = np.random.default_rng(0), districts(4, 3)
    rows = areas[["id"]].assign(
        poverty=random.normal(size=12), people=random.integers(1, 9, 12) * 1000
    )
    rows = rows.merge(pd.DataFrame({"year": YEARS}), how="cross")
    rows = rows.merge(pd.DataFrame({"old": [0, 1]}), how="cross")
    rows["cases"] = random.poisson(
        rows["people"] * 0.01 * np.exp(rows["poverty"] / 2 + rows["old"])
    )
    counts = {"value": "cases", "family": "poisson", "exposure": "people", "time": "year"}
    options = {"areas": areas, "id": "id", "covariates": "poverty,old", "terms": "level,curve"}
    model = stpde_engine.fit(rows, **counts, **options, **QUICK)
    return rows, stored(model, tmp_path_factory.mktemp("wards"))


@pytest.fixture(scope="module")
def gauges(tmp_path_factory):
    """Stations with levels of their own, of which the first lacks three days."""
    random, sites = np.random.default_rng(1), survey(sites=8)[["x", "y"]].drop_duplicates()
    sites = sites.assign(
        id=[f"S{n}" for n in range(len(sites))], level=random.normal(0, 2, len(sites))
    )
    rows = sites.merge(pd.DataFrame({"date": pd.date_range("2021-01-01", periods=90)}), how="cross")
    rows["z"] = (rows["level"] + random.normal(10, 1, len(rows))).round(1)
    options = {"value": "z", "time": "date", "id": "id", "crs": CRS, "terms": "level,curve"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(default, "_MOST", 30)
        model = stpde_engine.fit(rows.drop([35, 36, 37]), domain=region(), **options, **QUICK)
    return rows, stored(model, tmp_path_factory.mktemp("gauges"))


def test_districts_and_zones_keep_their_own_covariates(wards):
    rows, model = wards
    typical = rows[rows["old"] == 0].assign(old=0.5)
    right = model.predict(typical).groupby("id")["rate"].mean()
    assert right.max() > 2 * right.min()
    found = answers(model, threshold=0.02)
    places = found.places.set_index("id")
    np.testing.assert_allclose(places["mean"], right, rtol=1e-6)
    assert found.summary["region"]["mean"] == pytest.approx(right.mean(), rel=0.03)
    by_year = rows.groupby(["id", "year"])[["cases", "people"]].sum()
    rates = (by_year["cases"] / by_year["people"]).unstack()
    np.testing.assert_array_equal(places["times_above"], (rates > 0.02).sum(axis=1))
    np.testing.assert_allclose(places["peak"], rates.max(axis=1))
    assert list(places["peak_time"]) == [str(year) for year in rates.idxmax(axis=1)]
    zones = answers(model, zones=districts(4, 3), zones_only=True).zones
    np.testing.assert_allclose(zones.groupby("id")["estimate"].mean(), right, rtol=0.01)


def test_a_zones_count_is_its_rows_expected_cases(wards):
    rows, model = wards
    alone = answers(model, zones=districts(4, 3), zones_only=True).zones
    fitted = model.predict(rows).groupby(["year", "id"])["estimate"].sum()
    np.testing.assert_allclose(alone["count"], fitted, rtol=1e-6)
    thirds = answers(model, zones=districts(3, 1), zones_only=True).zones  # which cut districts
    np.testing.assert_allclose(thirds.groupby("step")["count"].sum(), fitted.groupby("year").sum())
    assert thirds["count"].sum() == pytest.approx(rows["cases"].sum(), rel=0.005)
    whole = answers(model, zones=districts(1, 1), zones_only=True).zones
    # It is known better than from one year's cases, and no better than from all the years'.
    error = np.log(whole["count_upper"] / whole["count_lower"]) / (2 * 1.96)
    assert (error < whole["count"] ** -0.5).all() and (error > 0.85 * fitted.sum() ** -0.5).all()


def test_a_month_has_all_its_days_and_a_missing_one_adds_its_chance(gauges, tmp_path):
    rows, model = gauges
    assert len(model.times) < 30
    threshold = round(rows["level"][0] + 10.5, 1)  # which some readings equal
    found = answers(model, times="2021-02", threshold=threshold, out=tmp_path)
    assert len(found.summary["maps"]["times"]) == 28
    assert model.grid(2000, times="2021-02-01..2021-02-28").sizes["time"] == 28
    read = rows[rows["date"].dt.month == 2].drop([35, 36, 37])
    right = (read["z"] > threshold).groupby(read["id"]).sum().astype(float)
    missing = model.predict(rows.loc[[35, 36, 37]])
    spread = (missing["pred_upper"] - missing["pred_lower"]) / (2 * 1.96)
    right["S0"] += stats.norm.sf(threshold, missing["estimate"], spread).sum()
    places = found.places.set_index("id").sort_index()
    np.testing.assert_allclose(places["times_above"], right, atol=0.12)
    assert list(places["n_readings"]) == list(read.groupby("id").size())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    top = places.sort_values(["times_above", "mean"]).index[-1]
    day = read.loc[read[read["id"] == top]["z"].idxmax(), "date"]
    first_row = page.partition("<h2>Stations")[2].partition("<tbody>")[2].partition("</tr>")[0]
    assert f">{top}<" in first_row and f"{day:%Y-%m-%d}" in first_row


def test_a_stations_mean_has_its_own_level_and_about_the_error_of_its_readings(gauges):
    rows, model = gauges
    places, by_station = answers(model).places.set_index("id").sort_index(), rows.groupby("id")["z"]
    np.testing.assert_allclose(places["mean"], by_station.mean(), atol=0.08)
    assert places["mean_std_error"].mean() == pytest.approx(by_station.sem().mean(), rel=0.1)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (stpde_engine.krige, {"time": "date"}),
        (stpde_engine.fit, {"time": "date", "terms": "published", **QUICK}),
        (stpde_engine.fit, QUICK),
    ],
    ids=["kriging", "published", "without time"],
)
def test_other_models_have_places_too(method, options, tmp_path):
    rows = survey(sites=15).assign(id=lambda rows: rows["x"].astype(int).astype(str))
    rows = rows if "time" in options else rows.drop_duplicates("id")
    model = method(rows, value="z", id="id", crs=CRS, domain=region(), **options)
    right = model.predict(rows).groupby("id")[["estimate", "std_error"]].mean()
    found = answers(stored(model, tmp_path), cell_size=1000, threshold=15, out=tmp_path / "out")
    places = found.places.set_index("id").sort_index()
    np.testing.assert_allclose(places["mean"], right["estimate"], rtol=1e-6)
    assert (places["mean_std_error"] <= 1.1 * right["std_error"] + 1e-9).all()
    np.testing.assert_array_equal(places["times_above"], (rows["z"] > 15).groupby(rows["id"]).sum())


def test_a_total_far_from_the_data_is_warned_of():
    xy = np.random.default_rng(0).uniform([WEST, SOUTH], [WEST + 5000, SOUTH + 6000], (150, 2))
    rows = pd.DataFrame(xy, columns=["x", "y"]).assign(z=5 + np.sin(xy / 400).prod(axis=1))
    model = stpde_engine.fit(rows, value="z", crs=CRS, domain=region(), mesh_size=350)
    (said,) = answers(model, zones=districts(2, 1), zones_only=True).summary["warnings"]
    assert "say little about (001)" in said


def test_a_very_long_period_favours_no_hour_or_weekday(gauges):
    model, hours = gauges[1], 18_628 + np.arange(30_000) / 24
    long = replace(model, record=replace(model.record, times=hours), period=tuple(hours[[0, -1]]))
    span = Span.of(long, (), "--times", Reporter())
    assert len(span.every) == 30_000 and len(span.times) <= 10_000
    assert np.ptp(np.bincount(np.rint(span.times * 24).astype(int) % 168, minlength=168)) <= 1


def test_a_row_left_out_has_the_prior_that_its_posterior_came_from(wards):
    model = wards[1].field.model
    model = replace(model, values={n: v for n, v in model.values.items() if n != "noise"})
    counts, field = np.array([0.0, 1, 4, 20]), np.linspace(-12, 8, 4001)[:, None]
    density = stats.norm.pdf(field, 0.5, 1.2) * stats.poisson.pmf(counts, np.exp(field))
    density /= density.sum(axis=0)
    mean = np.sum(density * field, axis=0)
    variance = np.sum(density * (field - mean) ** 2, axis=0)
    noise = 1 / (1 / variance - 1 / 1.2**2)
    found = left_out(model, Evidence(counts, Sizes(), None), Moments(mean, variance), noise)
    np.testing.assert_allclose([found.mean, found.variance**0.5], [[0.5] * 4, [1.2] * 4], atol=0.02)


def test_the_log_normal_correction_is_limited_only_where_the_rows_refute_it():
    random, response = np.random.default_rng(0), Poisson(posterior_mean=True)
    counts = random.poisson(np.exp(random.normal(1, 1, 20_000))).astype(float)
    right, overstated = (Moments(np.ones(20_000), np.full(20_000, v)) for v in (1.0, 3.0))
    assert borne_out(response, counts, Sizes(), right) is None
    assert borne_out(response, counts, Sizes(), overstated) == pytest.approx(1, abs=0.06)


def test_a_map_of_counts_that_are_truly_log_normal_keeps_its_whole_correction():
    random = np.random.default_rng(0)
    rows = networks.scattered(random, 400, 1).assign(t=0)
    rows["z"] = random.poisson(np.exp(1.5 + 0.7 * networks.weather(random, rows, reach=500)))
    model = stpde_engine.fit(rows, **networks.PLAIN | {"time": None}, family="poisson")
    assert not model.field.model.own_terms and model.field.response.most_variance is None


def test_stations_without_ids_are_numbered_from_one():
    rows = networks.network(np.random.default_rng(0), 6, np.arange(8)).drop(columns="site")
    model = stpde_engine.fit(rows, **networks.PLAIN, terms="level", mesh_size=400)
    assert sorted(stpde_engine.summarise(model, cell_size=200).places["id"]) == list("123456")


def test_a_place_has_the_people_and_covariates_of_its_rows_nearest_in_time():
    random = np.random.default_rng(0)
    rows = networks.network(random, 8, np.arange(15), missing=0.6)
    record = stpde_engine.fit(rows, covariates="w", terms="level", **networks.PLAIN).record
    place, times = random.integers(8, size=200), random.uniform(-3, 18, 200)
    asked = pd.DataFrame({"x": record.places.xy[place, 0], "t": times}).sort_values("t")
    known = rows.astype({"t": float}).sort_values("t")
    nearest = pd.merge_asof(asked, known, on="t", by="x", direction="nearest").set_axis(asked.index)
    wanted = nearest["w"].sort_index().to_numpy()
    assert record.own_covariates(place, times)[:, 0] == pytest.approx(wanted)
    assert record.rows_for(place, times)[0].covariates[:, 0] == pytest.approx(wanted)
