"""`stpde impact`, where the change is known."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import stpde_engine as stpde
from stpde_engine.fitted.decisions.impact import _changes
from stpde_engine.fitted.decisions.panel import Expected, Panel
from tests.decisions.records import CORNER, COUNTS, SIDE, STATIONS, cases, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TREATED = pd.DataFrame({"id": ["S03", "S04"]})


def test_with_levels_alone_it_is_the_difference_of_two_means(tmp_path):
    rows = weather(0, stations=12, times=12)
    rows["z"] = 10.0 * (rows.index // 12) + np.random.default_rng(0).normal(size=len(rows))
    own, after = rows["id"].isin(TREATED["id"]), rows["t"] >= 8
    rows["z"] -= 3 * (own & after)
    result = stpde.impact(rows, treated=TREATED, start=8, terms="level", out=tmp_path, **STATIONS)
    found, placebos = result.summary["impact"], pd.read_csv(tmp_path / "placebos.csv")

    before = rows["z"][own & ~after].mean()
    assert found["change"] == pytest.approx(rows["z"][own & after].mean() - before, abs=0.02)
    assert found["percent"] == pytest.approx(100 * found["change"] / before, abs=0.01)
    noise = np.sqrt(rows[~(own & after)].groupby("id")["z"].var().mean())
    reach = 1.96 * noise * np.sqrt(1 / 8 + 1 / 16) * found["widening"]
    assert (found["upper"] - found["lower"]) / 2 == pytest.approx(reach, rel=0.08)
    spread = stats.t(len(placebos)).ppf(0.975) * np.sqrt(np.mean(placebos["score"] ** 2))
    assert found["widening"] == pytest.approx(max(spread / 1.96, 1), rel=1e-3)
    assert placebos["treated"].any() and abs(placebos["change"]).max() < 2
    for part in ("course", "impact"):
        assert result.tables[part]["change"].mean() == pytest.approx(found["change"])
    assert "a clear fall" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_placebos_widen_an_interval_that_the_model_has_too_narrow():
    rows, rng = weather(0, stations=12, times=18), np.random.default_rng(0)
    rows["z"] = 50 + rng.normal(size=(12, 18)).cumsum(axis=1).ravel()
    found = stpde.impact(rows, treated=TREATED, start=12, terms="level", **STATIONS).summary[
        "impact"
    ]
    assert found["widening"] > 1.8 and found["n_placebos_missed"] > 1
    assert found["lower"] < 0 < found["upper"]


def test_wells_that_each_have_their_own_dates_are_split_at_the_day():
    rows = weather(0, stations=6, times=9)
    days = 30 * rows["t"] + np.random.default_rng(0).integers(0, 28, len(rows))
    rows["t"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    result = stpde.impact(rows, treated=TREATED, start="2020-07-10", terms="level", **STATIONS)
    found, own = (
        result.summary["impact"],
        rows[rows["id"].isin(TREATED["id"])].query("t >= '2020-07-10'"),
    )
    assert found["observed"] == pytest.approx(own["z"].mean())
    assert [found["start"], found["end"]] == [f"{t:%Y-%m-%d}" for t in own["t"].agg(["min", "max"])]


def test_counts_in_a_zone_fall_by_the_share_that_was_taken():
    zone = shapely.box(*CORNER, *CORNER + 0.41 * SIDE)
    inside = ["D00", "D01", "D10", "D11"]
    rows = cases(0, lambda r: 1 - 0.4 * (r["id"].isin(inside) & (r["t"] >= 7)), times=10)
    result = stpde.impact(
        rows, treated=zone, start=7, family="poisson", terms="level,curve", **COUNTS
    )
    found = result.summary["impact"]
    assert list(result.tables["impact"].query("treated")["id"]) == inside
    assert -55 < found["percent_lower"] < -40 < found["percent_upper"] < -25
    total = rows["cases"][rows["id"].isin(inside) & (rows["t"] >= 7)].sum()
    assert f"there were {total} cases in the 4 treated districts" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 0}, "0 times before it"),
        ({"start": 99}, "none after it"),
        ({"start": "soon"}, "is not a number"),
        ({"treated": pd.DataFrame({"id": ["S03", "S99"]})}, "have no observations: S99"),
        ({"treated": shapely.box(*CORNER, *CORNER + 10)}, "No station"),
        ({"time": None}, "Give --time"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(stpde.InputError, match=message):
        stpde.impact(weather(0, times=6), **STATIONS | {"treated": TREATED, "start": 3} | options)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_few_stations_that_mostly_report_together_keep_each_of_their_times():
    rows = weather(0, stations=3, times=40).sample(frac=0.65, random_state=0)
    model = stpde.fit(rows, terms="level", mesh_size=30_000, **STATIONS)
    assert Panel.of(model.dataset, "impact").times.tolist() == sorted(set(rows["t"]))


@pytest.mark.parametrize(("centre", "has_percent"), [(2.5, True), (1.5, False)])
def test_a_change_has_a_percentage_only_if_all_that_was_expected_is_above_zero(centre, has_percent):
    draws = centre + stats.norm.ppf(np.linspace(0.001, 0.999, 999))[:, None]
    found = _changes(Expected(np.array([3.0]), np.array([centre]), draws), np.ones(1), 1.0)
    assert list(found.filter(like="percent").notna().iloc[0]) == [has_percent] * 3
