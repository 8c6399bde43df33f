"""Areas that hold totals: --population, and --area-value integral."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer
from scipy import optimize

import stpde_engine as stpde
from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.models.additive.prediction.widening import Widening
from stpde_engine.options.inputs import InputOptions
from stpde_engine.read import population_file
from tests.additive.oracle import Oracle
from tests.output.common import CRS, SOUTH, WEST, districts, survey

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIDE, SHAPE = 250, (24, 40)
ROW, COLUMN = np.indices(SHAPE).reshape(2, -1)
X, Y = WEST + SIDE * (COLUMN + 0.5), SOUTH + 6000 - SIDE * (ROW + 0.5)
GRID = rasterio.transform.from_origin(WEST, SOUTH + 6000, SIDE, SIDE)
AREAS, ZONES = districts(), districts(7, 5)[["geometry"]]
INSIDE = np.array([shapely.contains_xy(area, X, Y) for area in AREAS.geometry], float)
RANDOM = np.random.default_rng(0)
PEOPLE = (400 * RANDOM.lognormal(0, 1, len(X))).astype("float32").astype(float)
# Patchy in the east, so that its mean over a district says little of the district's rate.
DIRT = (np.sin((Y - SOUTH) / 1500) + (X - WEST) / 6000 * RANDOM.normal(size=len(X))).round(3)
FIT = {"areas": AREAS, "id": "id", "value": "cases", "mesh_size": 900}


def raster(path, cells, shape=SHAPE, grid=GRID, crs=CRS):
    about = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=grid, **about) as file:
        file.write(np.reshape(cells, shape).astype("float32"), 1)
    return path


def counts(rate, seed=0):
    cases = np.random.default_rng(seed).poisson(INSIDE @ (PEOPLE * rate))
    return pd.DataFrame({"id": AREAS.id, "cases": cases})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("totals")
    raster(folder / "people.tif", PEOPLE), raster(folder / "dirt.tif", DIRT)
    return folder


@pytest.fixture(scope="module")
def yearly(folder):
    """With a covariate of the districts, and one of the cells."""
    poor = np.random.default_rng(1).normal(size=len(AREAS))
    log_rate = -4 + (X - WEST) / 5000 + 0.5 * DIRT + 0.3 * poor @ INSIDE
    years = [
        counts(np.exp(log_rate + 0.1 * t), t).assign(year=2018 + t, poor=poor) for t in range(3)
    ]
    return stpde.fit(
        pd.concat(years, ignore_index=True),
        time="year",
        family="poisson",
        population=folder / "people.tif",
        covariates=["poor"],
        covariate_rasters=[folder / "dirt.tif"],
        rate_per=1000,
        cell_size=500,
        out=folder / "out",
        **FIT,
    )


def test_gaussian_totals_are_kriged_as_by_dense_matrices(folder):
    level = 5 + np.sin((X - WEST) / 2000) + np.cos((Y - SOUTH) / 1500)
    people = INSIDE @ PEOPLE
    rows = pd.DataFrame(
        {"id": AREAS.id, "cases": INSIDE @ (PEOPLE * level) + 2000 * RANDOM.normal(size=20)}
    )
    model = stpde.fit(rows, population=folder / "people.tif", terms="field", **FIT)
    field = replace(model.field, widening=Widening.none())
    model = replace(model, field=field)
    oracle = Oracle(field.mesh.nodes, field.mesh.triangles, field.model.values)
    within = [(x, y) for x in (-SIDE / 4, SIDE / 4) for y in (-SIDE / 4, SIDE / 4)]
    at_cells = np.mean([oracle.weights(np.c_[X + x, Y + y]) for x, y in within], axis=0)
    prior = np.exp(field.model.values["field"]) * oracle.matern("field") + 1e6
    seen, halves = INSIDE * PEOPLE @ at_cells, districts(2, 1)
    wanted = np.array([shapely.contains_xy(h, X, Y) for h in halves.geometry]) * PEOPLE @ at_cells
    among = seen @ prior @ seen.T + field.response.scale * np.eye(len(people))
    gain = np.linalg.solve(among, seen @ prior @ wanted.T).T
    variance = np.diag(wanted @ prior @ wanted.T - gain @ seen @ prior @ wanted.T)
    found = model.predict(halves[["geometry"]])
    assert found.estimate.to_numpy() == pytest.approx(gain @ rows.cases, rel=2e-4)
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(variance), rel=0.01)


def test_under_a_straight_link_a_zones_total_is_the_sum_over_its_people(folder):
    rows = pd.DataFrame({"id": AREAS.id, "cases": INSIDE @ (PEOPLE * (5 + 2 * DIRT))})
    rows["cases"] += np.random.default_rng(3).normal(0, 100, len(rows))
    rasters = {"population": folder / "people.tif", "covariate_rasters": [folder / "dirt.tif"]}
    zones = districts(10, 4)[["geometry"]]
    inside = np.array([shapely.contains_xy(zone, X, Y) for zone in zones.geometry])
    found = stpde.fit(rows, **rasters, **FIT).predict(zones).estimate.to_numpy()
    assert found == pytest.approx(inside @ (PEOPLE * (5 + 2 * DIRT)), rel=0.01)


def test_a_count_sums_the_rate_and_not_its_logarithm(folder):
    rows = counts(np.exp(-4 + 0.8 * DIRT))

    def deviance(line):
        means = INSIDE @ (PEOPLE * np.exp(line[0] + line[1] * DIRT))
        return np.sum(means - rows.cases * np.log(means))

    best = optimize.minimize(deviance, [-4, 0.8], method="Nelder-Mead").x
    rasters = {"population": folder / "people.tif", "covariate_rasters": [folder / "dirt.tif"]}
    model = stpde.fit(rows, family="poisson", **rasters, **FIT)
    assert model.summary["coefficients"]["dirt"]["estimate"] == pytest.approx(best[1], abs=0.01)
    cells = model.predict(pd.DataFrame({"x": X, "y": Y}), crs=CRS)
    assert np.log(cells.estimate).to_numpy() == pytest.approx(best[0] + best[1] * DIRT, abs=0.08)
    assert cells.pred_lower.isna().all() and cells.people.isna().all()
    # Zones that cut across districts and cells still add up.
    total = model.fitted.fitted.sum()
    assert model.predict(ZONES).estimate.sum() == pytest.approx(total, rel=1e-3)


def test_the_map_times_the_people_gives_each_district_its_count(folder):
    rows = counts(np.exp(-4 + 1.5 * np.sin((X - WEST) / 1500)))
    model = stpde.fit(rows, family="poisson", population=folder / "people.tif", **FIT)
    rates = model.predict(pd.DataFrame({"x": X, "y": Y}), crs=CRS).estimate.to_numpy()
    assert INSIDE @ (PEOPLE * rates) == pytest.approx(model.fitted.fitted.to_numpy(), rel=0.01)
    parts = model.predict(districts(10, 8)[["geometry"]]).estimate.to_numpy()
    summed = parts.reshape(5, 2, 4, 2).sum(axis=(1, 3)).ravel()
    assert summed == pytest.approx(model.fitted.fitted.to_numpy(), rel=3e-3)
    assert model.summary["quantity"] == "cases per person"


def test_small_zones_allow_for_what_differs_within_districts(folder):
    rate = 0.03 * np.random.default_rng(2).lognormal(0, 0.5, len(X))
    model = stpde.fit(counts(rate), family="poisson", population=folder / "people.tif", **FIT)
    zones = districts(20, 12)[["geometry"]]
    true = np.array([shapely.contains_xy(zone, X, Y) for zone in zones.geometry]) @ (PEOPLE * rate)
    found = model.predict(zones)
    assert np.mean((found.lower < true) & (true < found.upper)) > 0.85
    assert found.estimate.sum() == pytest.approx(model.fitted.fitted.sum(), rel=1e-3)


def test_zones_count_with_their_districts_covariates_and_add_up(yearly, folder):
    zones = stpde.summarise(folder / "out" / "model.nc", zones=ZONES, zones_only=True).zones
    own = yearly.fitted.groupby("year").fitted.sum().to_numpy()
    assert zones.groupby("step")["count"].sum().to_numpy() == pytest.approx(own, rel=2e-3)
    predicted = yearly.predict(ZONES, times="2019").estimate.to_numpy()
    assert predicted == pytest.approx(zones["count"][zones.step == 1].to_numpy(), rel=1e-4)
    assert zones.people[zones.step == 0].sum() == pytest.approx(PEOPLE.sum())
    assert zones["count"].to_numpy() == pytest.approx(zones.estimate * zones.people / 1000)
    assert (zones.count_lower < zones["count"]).all() and (zones["count"] < zones.count_upper).all()


def test_a_stored_model_predicts_the_same_without_its_raster(yearly, folder):
    at = pd.concat([ZONES, AREAS[["geometry"]]], ignore_index=True).assign(poor=0.0, year=2019)
    (folder / "people.tif").rename(folder / "away.tif")
    try:
        stored = stpde.load(folder / "out").predict(at)
    finally:
        (folder / "away.tif").rename(folder / "people.tif")
    pd.testing.assert_frame_equal(stored, yearly.predict(at), rtol=1e-4)
    assert yearly.summary["quantity"] == "cases per 1,000 people"


def test_validation_predicts_hidden_counts(folder):
    rows = counts(np.exp(-4 + (X - WEST) / 5000))
    found = stpde.validate(rows, family="poisson", population=folder / "people.tif", **FIT)
    assert found.rows.estimate.to_numpy() == pytest.approx(rows.cases, rel=0.25)


@pytest.mark.parametrize("degrees, most", [(0.0007, 10**7), (0.03, 10**7), (0.0007, 2000)])
def test_a_raster_in_degrees_keeps_its_total(tmp_path, monkeypatch, degrees, most):
    monkeypatch.setattr(population_file, "_MOST_CELLS", most)
    shape = round(0.24 / degrees), round(0.36 / degrees)
    grid = rasterio.transform.from_origin(8.88, 49.8, degrees, degrees)
    row, column = np.indices(shape).reshape(2, -1)
    x, y = Transformer.from_crs(4326, CRS, always_xy=True).transform(
        *(grid * (column + 0.5, row + 0.5))
    )
    peopled = np.hypot(x - WEST - 5000, y - SOUTH - 3000) < 2500
    cells = np.where(peopled, RANDOM.integers(1, 99, len(x)), np.nan)
    inputs = InputOptions(None, population=raster(tmp_path / "p.tif", cells, shape, grid, 4326))
    outline = shapely.MultiPolygon([AREAS.union_all().buffer(3000, join_style="mitre")])
    people = population_file.read_population(inputs, outline, AREAS.crs, Reporter())
    tiles = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(ZONES.centroid.union_all(), extend_to=outline)),
        outline,
    )
    pieces = people.pieces(tiles)
    assert pieces.people.sum() == pytest.approx(np.nansum(cells), rel=1e-6)
    centre = (pieces.share * pieces.people[pieces.polygon]) @ pieces.xy / pieces.people.sum()
    true = np.average(np.c_[x, y][peopled], axis=0, weights=cells[peopled])
    assert centre == pytest.approx(true, abs=15)


def test_where_nobody_lives_there_are_no_cases(tmp_path):
    people = raster(tmp_path / "p.tif", np.where(INSIDE[0], 0, PEOPLE))
    model = stpde.fit(counts(0.02), family="poisson", population=people, **FIT)
    assert any("has nobody in the area" in warning for warning in model.warnings)
    empty = model.predict(AREAS[["geometry"]]).iloc[0]
    assert (empty.estimate, empty.pred_upper, empty.people) == (0, 0, 0)
    assert empty.rate == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("family", ["poisson", "tweedie", "gaussian"])
def test_an_integral_maps_the_amount_per_square_metre(family):
    areas = pd.concat([AREAS[:8], AREAS[8:].dissolve(np.arange(12) // 2)], ignore_index=True)
    inside = np.array([shapely.contains_xy(area, X, Y) for area in areas.geometry])
    density = 1e-3 * np.exp((X - WEST) / 6000)
    rows = areas.assign(cases=np.random.default_rng(0).poisson(inside @ density * SIDE**2))
    model = stpde.fit(rows, value="cases", family=family, area_value="integral", mesh_size=900)
    mapped = model.predict(pd.DataFrame({"x": X, "y": Y}), crs=CRS).estimate
    assert "terms" in model.summary and np.abs(mapped / density - 1).median() < 0.04
    assert model.predict(ZONES).estimate.sum() == pytest.approx(rows.cases.sum(), rel=0.01)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"exposure": "cases"}, "cannot go with --exposure"),
        ({"family": "binomial"}, "give --family poisson"),
        ({"terms": "published"}, "cannot take --population"),
        ({"areas": AREAS.translate(0, 50_000).to_frame("geometry").assign(id=AREAS.id)}, "overlap"),
    ],
)
def test_what_cannot_go_with_a_population_is_refused(folder, options, message):
    with pytest.raises(InputError, match=message):
        stpde.fit(counts(0.02), population=folder / "people.tif", **FIT | options)


def test_points_have_no_population(folder):
    rows = gpd.GeoDataFrame(survey(), geometry=gpd.points_from_xy(survey().x, survey().y), crs=CRS)
    with pytest.raises(InputError, match="some rows are points"):
        stpde.fit(rows, value="z", time="date", population=folder / "people.tif")
