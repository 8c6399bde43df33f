"""`stpde summarise`, against closed forms and on every stored kind of model."""

import re
import tracemalloc
import warnings

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from scipy import stats

import stpde_engine
from stpde_engine import InputError
from stpde_engine.commands.cli import main
from stpde_engine.core.families import Binomial, Poisson
from stpde_engine.fitted import frame as frames
from stpde_engine.fitted.answers import dependence, draws, hot_spots, zones
from stpde_engine.fitted.answers.discoveries import critical_score
from stpde_engine.fitted.answers.period import Period
from stpde_engine.fitted.answers.quadrature import Quadrature
from stpde_engine.fitted.answers.weather import weather_variances
from tests.output.common import CRS, OUTLINE, SOUTH, WEST, districts, flags, region, summary, truth
from tests.output.known_field import known_model
from tests.output.make_stored import STORED
from tests.output.test_maps import cf_errors

TIMES = np.arange(12.0)
KINDS = sorted([*STORED.glob("format-1/*/"), *STORED.glob("format-2/additive*/")])


@pytest.fixture(scope="module")
def model(result):
    return stpde_engine.load(result)


@pytest.fixture(autouse=True)
def few_probes(monkeypatch):
    monkeypatch.setattr(dependence, "_PROBES", (400, 400))
    monkeypatch.setattr(zones, "_IN_REGION", 200)


def answers(model, **options):
    options = options if options.get("zones_only") else {"cell_size": 250} | options
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the summary has them
        return stpde_engine.summarise(model, **options)


def at(maps, east, north=4):
    return maps.sel(x=WEST + 1000 * east, y=SOUTH + 1000 * north, method="nearest")


def cells(polygon, side=40):
    west, south, east, north = polygon.bounds
    x, y = np.meshgrid(
        np.arange(west + side / 2, east, side), np.arange(south + side / 2, north, side)
    )
    inside = shapely.contains_xy(polygon, x, y)
    return np.column_stack([x[inside], y[inside]])


def test_the_command_writes_what_the_survey_holds(result, tmp_path, capsys):
    districts().to_crs(4326).to_file(tmp_path / "wards.geojson")
    options = flags(zones=tmp_path / "wards.geojson", threshold=15, units="mm", out=tmp_path / "a")
    assert main(["summarise", str(result / "model.nc"), *options, "--cell-size", "200"]) == 0
    assert re.search(r"trend: 0\.(49|50)\d* mm per day", capsys.readouterr().out)
    out = tmp_path / "a"
    maps, field = xr.load_dataset(out / "patterns.nc"), xr.load_dataset(result / "field.nc")
    np.testing.assert_allclose(maps["mean"], field["estimate"].mean("time"), rtol=1e-6)
    np.testing.assert_allclose(maps["time_above"], field["exceedance"].mean("time"), atol=1e-6)
    assert abs(maps["trend"] - 0.5).max() < 0.1 and maps["trend"].attrs["units"] == "mm/day"
    assert cf_errors(out / "patterns.nc") == []
    with rasterio.open(out / "hot_spot.tif") as file:
        assert file.dtypes == ("int16",)
        np.testing.assert_array_equal(
            file.read(1, masked=True).astype(float).filled(np.nan), maps["hot_spot"]
        )
    assert (
        summary(out)["hot_spot_classes"][f"{at(maps, 9, 5.5)['hot_spot']:.0f}"]
        == "persistent_hot_spot"
    )
    layer = gpd.read_file(out / "zones.gpkg")
    centres = layer.intersection(OUTLINE).centroid
    assert len(layer) == 120 and list(layer["id"][:20]) == list(districts()["id"])
    np.testing.assert_allclose(
        layer["estimate"], truth(centres.x, centres.y, layer["step"]), atol=0.2
    )
    assert layer["area"][:20].sum() == pytest.approx(59)


def test_standard_errors_are_those_of_the_joint_posterior(model):
    known = known_model(model, lambda east, north, time: east * time / 10 + north)
    found = answers(known, zones=districts(2, 1), threshold=8)
    maps, field, covariance = found.maps, known.field, known.field.in_time(TIMES)
    slope = np.polyfit(TIMES, np.eye(12), 1)[0]
    east = (maps["x"] - WEST) / 1000
    assert abs(maps["trend"] - east / 10).max() < 1e-6
    for name, weights in (("mean", np.full(12, 1 / 12)), ("trend", slope)):
        right = np.sqrt(weights @ covariance @ weights)
        assert maps[f"{name}_std_error"].mean() == pytest.approx(right, rel=0.05)
        assert np.sqrt(((maps[f"{name}_std_error"] / right - 1) ** 2).mean()) < 0.08  # 5% is usual
        right *= np.linalg.norm(field.in_space(cells(OUTLINE)).mean(axis=0))
        assert found.summary["region"][f"{name}_std_error"] == pytest.approx(right, rel=0.12)
    cell = at(maps, 5)
    course = field.cube(np.array([[cell["x"], cell["y"]]]), TIMES, None).mean
    assert cell["time_above"] == pytest.approx(stats.norm.sf(8, course, 0.3).mean(), rel=1e-5)
    for _, zone in found.zones.groupby("id"):
        inside = cells(zone.geometry.iloc[0] & OUTLINE)
        error = 0.3 * np.linalg.norm(field.in_space(inside).mean(axis=0))
        mean = field.cube(inside, TIMES, None).mean.mean(axis=1)
        np.testing.assert_allclose(zone["estimate"], mean, rtol=1e-3)
        assert zone["std_error"].mean() == pytest.approx(error, rel=0.05)
        np.testing.assert_allclose(zone["total"], mean * len(inside) * 0.04**2, rtol=2e-3)
        np.testing.assert_allclose(
            zone["total_upper"] - zone["total"], 1.96 * zone["total_std_error"], rtol=1e-4
        )
        np.testing.assert_allclose(zone["exceedance"], stats.norm.sf(8, mean, error), atol=0.04)


@pytest.mark.parametrize("family", [Poisson, Binomial])
def test_a_zones_rate_is_the_arithmetic_mean_with_the_quantiles_of_its_draws(model, family):
    response = family(posterior_mean=True)
    known = known_model(model, lambda east, *_: east / 3 - 3, [0, 1], error=0.6, response=response)
    zone = answers(known, zones=region(), zones_only=True).zones
    drawn = response.from_link(known.field.draws(cells(OUTLINE, 250), TIMES[:2], None, 3000, 0))
    means = drawn.mean(axis=2).ravel()
    np.testing.assert_allclose(zone["estimate"], means.mean(), rtol=0.02)
    ends = zone[["lower", "upper"]].mean()
    np.testing.assert_allclose(ends, np.quantile(means, [0.025, 0.975]), rtol=0.08)


@pytest.mark.parametrize("side", [1, -1])
def test_each_kind_of_spot_is_found_where_it_was_put(model, side):
    def surface(east, north, time):
        courses = {1: time >= 8, 3.5: 1, 6: 1 + time / 11, 8.5: time < 4}
        bumps = [high * (np.hypot(east - x, north - 4) < 0.7) for x, high in courses.items()]
        return time + side * 3 * sum(bumps)  # a rise that all places share makes no spot

    maps = answers(known_model(model, surface, error=0.1)).maps
    meanings = dict(
        zip(maps["hot_spot"].flag_values, maps["hot_spot"].flag_meanings.split(), strict=True)
    )
    found = [meanings[at(maps, east)["hot_spot"].item()] for east in (1, 3.5, 6, 8.5)]
    heat = "hot" if side > 0 else "cold"
    assert found == [
        f"{kind}_{heat}_spot" for kind in ("new", "persistent", "intensifying", "fading")
    ]
    assert (maps["hot_spot"].sel(y=slice(SOUTH + 3000, None)).fillna(0) == 0).all()


@pytest.mark.parametrize("height", [0, 0.1])
def test_a_pattern_within_its_error_makes_no_spot(model, height):
    known = known_model(model, lambda east, *_: 7.1 + height * np.sin(east))
    assert answers(known).summary["hot_spot_shares"]["no_pattern"] == 1


def spells(count, rho, places, seed=0):
    correlation = rho ** abs(np.arange(count)[:, None] - np.arange(count))
    white = np.random.default_rng(seed).normal(size=(count, places))
    return np.linalg.cholesky(correlation) @ white, correlation


@pytest.mark.parametrize(("count", "rho"), [(20, 0), (30, 0.5), (200, 0.85)])
def test_the_weathers_variances_are_those_of_the_dense_formula(model, count, rho):
    period = Period.of(known_model(model, None), np.arange(float(count)))
    weather, correlation = spells(count, rho, 4000)
    lines = np.outer(period.times, np.linspace(-1, 1, 4000))
    right = 9 * np.diag(period.weights @ correlation @ period.weights.T)
    np.testing.assert_allclose(weather_variances(period, 3 * weather + lines), right, rtol=0.2)


@pytest.mark.parametrize("rho", [0, 0.7])
def test_spells_that_pass_make_no_spot_but_a_lasting_one_shows_through(model, rho):
    def surface(east, north, time):
        lasting = 3 * (np.hypot(east - 5, north - 4) < 0.7)
        return spells(60, rho, 60)[0][time[:, 0].astype(int)][:, kilometre(east, north)] + lasting

    def kilometre(east, north):
        return (6 * np.floor(east) + np.floor(north)).astype(int)

    spots = answers(known_model(model, surface, range(60), error=0.01)).maps["hot_spot"]
    far = np.hypot(spots["x"] - WEST - 5000, spots["y"] - SOUTH - 4000) > 700
    assert at(spots, 5) == hot_spots.PERSISTENT and (spots.where(far).fillna(0) == 0).all()


def test_the_critical_score_makes_the_discoveries_that_scipy_does():
    scores = np.abs(np.random.default_rng(0).normal(np.repeat([0, 3], [900, 100])))
    adjusted = stats.false_discovery_control(2 * stats.norm.sf(scores))
    np.testing.assert_array_equal(scores > critical_score(scores), adjusted <= 0.05)


def test_seasons_do_not_pass_for_a_trend_or_a_change(model):
    def surface(east, north, day):
        return 0.001 * day + east * np.sin(2 * np.pi * day / 365.2425)

    days = np.arange(0, 912, 365.2425 / 12)
    found = answers(known_model(model, surface, days, "days"))
    assert abs(np.polyfit(days, surface(9, 0, days), 1)[0] - 0.001) > 1e-4
    assert abs(found.maps["trend"] - 0.001).max() < 1e-7
    assert set(np.unique(abs(found.maps["hot_spot"]).fillna(0))) <= {0, hot_spots.PERSISTENT}


def test_blocks_change_nothing_and_bound_the_memory(model, monkeypatch):
    known = known_model(model, lambda east, north, time: east * np.sin(time), range(60))
    monkeypatch.setattr(frames, "_BLOCK_CELLS", 60 * frames.TILE**2)  # all the times in one
    whole = answers(known, cell_size=40)
    monkeypatch.setattr(frames, "TILE", 64)
    monkeypatch.setattr(frames, "_BLOCK_CELLS", 64 * 64 * 7)
    xr.testing.assert_allclose(answers(known, cell_size=40).maps, whole.maps, atol=1e-6)
    together = answers(known, zones=districts(), zones_only=True).zones
    for module in (draws, zones):
        monkeypatch.setattr(module, "VALUES_AT_ONCE", 60_000)
    tracemalloc.start()
    apart = answers(known, cell_size=40, zones=districts()).zones
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 60 * whole.maps["mean"].size  # less than one cube
    np.testing.assert_allclose(apart["estimate"], together["estimate"])
    assert (apart["std_error"] / together["std_error"]).mean() == pytest.approx(1, abs=0.02)


def test_quadrature_finds_the_centroid_of_any_polygon_from_inside_it():
    ring = shapely.Point(0, 0).buffer(10) - shapely.Point(3, 0).buffer(6)
    thread = shapely.LineString([(0, 0), (500, 400)]).buffer(0.05)
    shapes = np.array([ring, thread, ring | shapely.box(900, 900, 901, 901)])
    rule = Quadrature.over(shapes, np.sqrt(shapely.area(shapes) / 400))
    centroids = shapely.get_coordinates(shapely.centroid(shapes))
    np.testing.assert_allclose(rule.integrate(rule.places.T).T, centroids, rtol=0.02, atol=0.02)
    assert shapely.contains_xy(shapely.union_all(shapes), rule.places).all()


@pytest.mark.parametrize("folder", KINDS, ids=lambda path: path.name)
def test_every_stored_kind_agrees_with_its_own_predictions(folder):
    stored, wards = stpde_engine.load(folder), districts(2, 1)
    found = answers(stored, zones=wards, cell_size=500)
    field = stored.grid(500)
    timed = "time" in field.dims
    assert ("trend" in found.maps) == timed == ("time" in found.zones)
    field = field.mean("time") if timed else field
    np.testing.assert_allclose(found.maps["mean"], field["estimate"], rtol=1e-5)
    assert 0 < (found.maps["mean_std_error"] / field["std_error"]).max() < 1.15
    west = found.zones[found.zones["id"] == "000"]
    mapped = field["estimate"].sel(x=slice(None, WEST + 5000)).mean().item()
    assert west["estimate"].mean() == pytest.approx(mapped, rel=0.005)


def test_zones_beyond_the_region_or_the_estimates_are_named(model):
    known = known_model(model, lambda east, *_: np.where(east < 1, np.nan, east))
    boxes = shapely.box(
        WEST + np.array([0, 8000, 20_000]),
        SOUTH + 3000,
        WEST + np.array([2000, 12_000, 21_000]),
        SOUTH + 4000,
    )
    wards = gpd.GeoDataFrame(
        {"NAME": ["Gap", "Edge", "Far"], "Code": [7, 8, 9]}, geometry=boxes, crs=CRS
    )
    found = answers(known, zones=wards, times=["3"], threshold=500)
    np.testing.assert_allclose(found.zones["total"], [3, 18, np.nan], rtol=0.02)
    assert list(found.zones["name"]) == ["Gap", "Edge", "Far"] and "trend" not in found.maps
    said = ["left empty (9)", "of the part inside (8)", "for the whole (7)", "500 is far above all"]
    for part, warning in zip(said, found.summary["warnings"], strict=True):
        assert part in warning


def test_a_zone_may_be_the_whole_world_and_a_far_threshold_is_warned_of(model):
    world = gpd.GeoDataFrame(geometry=[shapely.box(-180, -90, 180, 90)], crs=4326)
    known = known_model(model, lambda *_: 2.0, [0])
    found = answers(known, zones=world, zones_only=True, threshold=50)
    assert found.zones["total"].item() == pytest.approx(2 * 59)
    assert "50 is far above all" in found.summary["warnings"][-1]


@pytest.mark.parametrize(
    ("period", "days"), [("2021-03", 6), ("2021", 6), ("2021-03-02,2021-03-04T12:00", 2)]
)
def test_a_month_or_a_year_is_a_period(model, period, days):
    known = known_model(model, lambda *_: 2.0, model.times, "days")
    assert len(answers(known, zones=region(), zones_only=True, times=period).zones) == days


def test_the_report_opens_with_the_covariates_that_are_held(tmp_path):
    answers(stpde_engine.load(STORED / "format-1/smoothing"), out=tmp_path)
    opening = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<h2")[0]
    assert "held at their means: height, soil" in opening


def test_logarithms_are_always_above_zero():
    with pytest.raises(InputError, match="z is always above it"):
        answers(stpde_engine.load(STORED / "format-1/kriging-log"), threshold=0)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"zones": districts().translate(1e5).to_frame("geometry")}, "No zone of .* overlaps"),
        ({"zones": districts().centroid.to_frame("geometry")}, "has no polygons"),
        ({"zones_only": True}, "--zones-only needs --zones"),
        ({"zones_only": True, "zones": districts(), "cell_size": 5}, "--cell-size has no effect"),
        ({"times": ["1990..1991"]}, "none of the observed times, which run from 2018 to 2022"),
        ({"times": ["2030..2035..1"]}, "wholly outside the observed period, 2018 to 2022"),
        ({"threshold": -1}, "cases per unit of people is always above it"),
    ],
)
def test_what_does_not_fit_the_model_is_refused_with_its_cause(options, said):
    with pytest.raises(InputError, match=said):
        answers(stpde_engine.load(STORED / "format-1/smoothing-areas"), **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["kriging", "smoothing"])
def test_a_kriged_trend_comes_with_a_caution(kind):
    notes = stpde_engine.summarise(STORED / "format-1" / kind, cell_size=2000).summary["notes"]
    assert any("lasting local trends" in note for note in notes) == (kind == "kriging")


def test_the_period_is_named_by_its_two_ends(model):
    assert answers(model, cell_size=2000).summary["period"] == "2021-03-01 to 2021-03-06"


def test_months_given_as_parts_of_years_have_their_season_taken_out(model):
    times = 2000 + np.arange(30) / 12
    known = known_model(model, lambda east, north, t: np.sin(2 * np.pi * t), times, "years")
    assert float(abs(answers(known, cell_size=2000).maps.trend).max()) < 1e-4


def test_cells_of_no_size_are_refused(model):
    with pytest.raises(InputError, match="above zero"):
        model.grid(cell_size=0)
