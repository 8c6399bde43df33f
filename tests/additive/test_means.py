"""Under any link, a prediction over an area, a line or a period is the plain mean within it."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from scipy import special

import stpde_engine as stpde

from .networks import PLAIN, network, scattered, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ACROSS = np.arange(105, 900, 10.0)


def observed(family, rows, eta, random):
    if family == "binomial":
        return rows.assign(z=random.binomial(30, special.expit(eta - 2)), n=30), {"trials": "n"}
    mean = np.exp(eta)
    values = {"poisson": random.poisson(5 * mean), "gamma": random.gamma(10, mean / 10)}
    return rows.assign(z=values[family]), {}


@pytest.fixture(scope="module", params=["poisson", "gamma", "binomial", "patchy"])
def survey(request):
    random = np.random.default_rng(0)
    rows = scattered(random, 380, 0)
    if request.param == "patchy":
        # Most of the region is far from any sample, so the means' allowance for the error is cut.
        eta = np.minimum(3 * weather(random, rows, 70), 2)
        rows, options = observed("poisson", rows, eta, random)
        model = stpde.fit(rows, family="poisson", **PLAIN | {"time": None})
        assert model.field.response.most_variance is not None
        return model
    rows, options = observed(request.param, rows, weather(random, rows, 300), random)
    return stpde.fit(rows, family=request.param, **PLAIN | {"time": None} | options)


def test_an_area(survey):
    x, y = np.meshgrid(ACROSS, ACROSS)
    points = survey.predict(pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "n": 1}))
    area = gpd.GeoDataFrame({"n": [1]}, geometry=[shapely.box(100, 100, 900, 900)])
    assert survey.predict(area).estimate[0] == pytest.approx(points.estimate.mean(), rel=0.02)


def test_an_areas_interval_is_as_wide_as_the_means_of_simulated_maps_scatter(survey):
    xy = np.stack(np.meshgrid(ACROSS[:40], ACROSS[:40]), axis=-1).reshape(-1, 2)
    drawn = survey.field.draws(xy, np.zeros(1), np.zeros((1, len(xy), 0)), 600, seed=999)
    link = survey.field.response.link_function
    area = gpd.GeoDataFrame({"n": [1]}, geometry=[shapely.box(100, 100, 500, 500)])
    lower, upper = link.apply(survey.predict(area)[["lower", "upper"]].to_numpy()[0])
    spread = link.apply(link.inverse(drawn).mean(axis=2)).std()
    assert (upper - lower) / 3.92 == pytest.approx(spread, rel=0.15)


def test_a_line(survey):
    points = survey.predict(pd.DataFrame({"x": ACROSS, "y": ACROSS, "n": 1}))
    line = gpd.GeoDataFrame({"n": [1]}, geometry=[shapely.LineString([(100, 100), (900, 900)])])
    assert survey.predict(line).estimate[0] == pytest.approx(points.estimate.mean(), rel=0.02)


@pytest.mark.parametrize("family", ["poisson", "gamma", "binomial"])
def test_a_period_that_is_longer_than_the_rows(family):
    random = np.random.default_rng(1)
    rows = network(random, 8, np.arange(24.0))
    rows, options = observed(family, rows, 1.5 * np.sin(rows.t / 2) + rows.x / 1000, random)
    rows["end"] = rows.t + 1
    model = stpde.fit(rows, family=family, time_end="end", **PLAIN | options)
    months = rows[rows.site == 0].assign(n=1)
    whole = months[:1].assign(end=24.0)
    wanted = model.predict(months).estimate.mean()
    assert model.predict(whole).estimate.item() == pytest.approx(wanted, rel=0.03)


def test_an_area_between_the_observed_times():
    random = np.random.default_rng(0)
    rows = network(random, 60, np.arange(8.0))
    rows, _ = observed("poisson", rows, 1.2 * weather(random, rows, 400), random)
    model, (x, y) = stpde.fit(rows, family="poisson", **PLAIN), np.meshgrid(ACROSS, ACROSS)
    for time in (3.3, 7.4):
        points = model.predict(pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "t": time}))
        area = gpd.GeoDataFrame({"t": [time]}, geometry=[shapely.box(100, 100, 900, 900)])
        assert model.predict(area).estimate[0] == pytest.approx(points.estimate.mean(), rel=0.01)


def test_a_periods_error_is_mostly_that_of_its_busy_months():
    """Counts are independent from month to month, so their sum has its own root as its error."""
    random = np.random.default_rng(1)
    rows = network(random, 4, np.arange(24.0))
    rows["z"], rows["end"] = random.poisson(np.exp(3 + 3 * np.sin(rows.t / 2))), rows.t + 1
    model = stpde.fit(rows, family="poisson", time_end="end", terms="curve", **PLAIN)  # sites alike
    whole = model.predict(rows[:1].assign(end=24.0))
    assert whole.std_error.item() == pytest.approx(np.sqrt(rows.z.sum()) / len(rows), rel=0.25)


@pytest.fixture
def depth(tmp_path):
    y, x = np.mgrid[995:0:-10, 5:1000:10]
    grid = {"transform": rasterio.Affine(10, 0, 0, 0, -10, 1000), "dtype": "float64"}
    with rasterio.open(tmp_path / "depth.tif", "w", "GTiff", 100, 100, 1, **grid) as file:
        file.write(np.sin(x / 60) + np.cos(y / 90), 1)
    return tmp_path / "depth.tif"


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("fit", {"family": "gamma"}),
        ("fit", {"smooth": "depth", "spread": "constant"}),
        ("krige", {"transform": "log"}),
    ],
)
def test_with_a_raster_that_varies_within(command, options, depth):
    random = np.random.default_rng(2)
    rows = scattered(random, 300, 0)
    rows, _ = observed("gamma", rows, np.sin(rows.x / 60) + np.cos(rows.y / 90), random)
    given = PLAIN | {"time": None, "covariate_rasters": depth} | options
    model = getattr(stpde, command)(rows, **given)
    x, y = np.meshgrid(ACROSS, ACROSS)
    points = model.predict(pd.DataFrame({"x": x.ravel(), "y": y.ravel()})).estimate.to_numpy()
    shapes, wanted = [shapely.box(100, 100, 900, 900)], [points.mean()]
    if command == "fit":
        shapes += [shapely.LineString([(100, 100), (900, 900)])]
        wanted += [points.reshape(x.shape).diagonal().mean()]
    found = model.predict(gpd.GeoDataFrame(geometry=shapes)).estimate
    assert found.to_numpy() == pytest.approx(wanted, rel=0.02)


def test_a_union_of_districts_is_the_mean_of_them_with_their_own_rasters(depth):
    random, corners = np.random.default_rng(3), np.indices((8, 8)).reshape(2, -1) * 125
    areas = gpd.GeoDataFrame({"id": range(64)}, geometry=shapely.box(*corners, *corners + 125))
    x, y = corners + 62.5
    rows, _ = observed("gamma", areas[["id"]], np.sin(x / 60) + np.cos(y / 90) + y / 500, random)
    given = {"value": "z", "crs": "local", "areas": areas, "id": "id", "covariate_rasters": depth}
    model = stpde.fit(rows, family="gamma", **given)
    found = model.predict(gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 500, 1000)])).estimate
    assert found[0] == pytest.approx(model.predict(rows[x < 500]).estimate.mean(), rel=0.02)


def test_a_line_through_districts_has_their_own_levels():
    random, corners = np.random.default_rng(3), np.indices((6, 6)).reshape(2, -1) * 150
    areas = gpd.GeoDataFrame({"id": range(36)}, geometry=shapely.box(*corners, *corners + 150))
    rows = areas[["id"]].merge(pd.DataFrame({"t": range(4)}), how="cross")
    rows, _ = observed("gamma", rows, random.normal(size=36)[rows.id], random)
    model = stpde.fit(rows, value="z", time="t", crs="local", areas=areas, id="id", family="gamma")
    points = model.predict(pd.DataFrame({"x": ACROSS, "y": 220, "t": 1}))
    line = gpd.GeoDataFrame({"t": [1]}, geometry=[shapely.LineString([(100, 220), (900, 220)])])
    assert model.predict(line).estimate[0] == pytest.approx(points.estimate.mean(), rel=0.05)


def monthly_means(random, truth, memory):
    """The instants with their `truth`, and rows that are means over twenty of them."""
    instants = network(random, 12, np.arange(400) / 20)
    instants["truth"] = truth(weather(random, instants, 500, memory))
    rows = instants.groupby(["x", "y", instants.t // 1]).truth.mean().reset_index()
    return instants, rows.assign(end=rows.t + 1)


@pytest.mark.parametrize("solver", ["auto", "mesh"])
def test_a_period_that_was_measured_is_known_as_well_as_that(solver):
    random = np.random.default_rng(0)
    _, rows = monthly_means(random, np.asarray, 0.3)
    rows["z"] = rows.truth + random.normal(0, 0.05, len(rows))
    given = {"time_end": "end", "solver": solver, "mesh_size": 100}
    found = stpde.fit(rows, **PLAIN | given).predict(rows)
    assert np.std(found.estimate - rows.truth) == pytest.approx(0.05, rel=0.15)
    assert found.std_error.mean() == pytest.approx(0.05, rel=0.5)


@pytest.mark.parametrize("family", ["poisson", "gaussian"])
def test_instants_average_to_the_periods_that_were_observed(family):
    random = np.random.default_rng(0)
    instants, rows = monthly_means(random, lambda field: 20 * np.exp(1.2 * field), 0.5)
    rows["z"] = random.poisson(rows.truth)
    model = stpde.fit(rows, family=family, time_end="end", **PLAIN)
    assert model.field.response.link != "identity"
    for wanted in (rows, instants[::3]):
        assert model.predict(wanted).estimate.mean() == pytest.approx(rows.z.mean(), rel=0.05)


def test_the_map_along_tows_averages_to_their_catches():
    random, x = np.random.default_rng(0), np.arange(10, 1000, 20.0)
    cells = pd.DataFrame({"x": np.tile(x, 50), "y": x.repeat(50), "t": 0})
    rate = 10 * np.exp(1.2 * weather(random, cells, 150)).reshape(50, 50)
    row, first = np.divmod(np.arange(150), 3)
    passed = 50 * row[:, None] + (15 * first + row % 6)[:, None] + np.arange(15)
    ends = cells[["x", "y"]].to_numpy()[passed[:, [0, -1]]] + [[-10, 0], [10, 0]]
    catch = random.poisson(rate.ravel()[passed].mean(axis=1))
    tows = gpd.GeoDataFrame({"z": catch}, geometry=shapely.linestrings(ends))
    model = stpde.fit(tows, family="poisson", **PLAIN | {"time": None})
    for wanted in (tows, cells.iloc[passed.ravel()]):
        assert model.predict(wanted).estimate.mean() == pytest.approx(catch.mean(), rel=0.05)


def test_a_map_from_areas_and_stations_averages_to_both(tmp_path):
    random, x = np.random.default_rng(0), np.arange(10, 1000, 20.0)
    cells = pd.DataFrame({"x": np.tile(x, 50), "y": x.repeat(50), "t": 0})
    cells["z"] = 10 * np.exp(weather(random, cells, 120))
    means = cells.groupby([cells.x // 200 * 200, cells.y // 200 * 200]).z.mean().reset_index()
    squares = shapely.box(means.x, means.y, means.x + 200, means.y + 200)
    areas, some = (
        gpd.GeoDataFrame(means[["z"]], geometry=squares),
        cells.sample(150, random_state=0),
    )
    points = gpd.GeoDataFrame(some[["z"]], geometry=shapely.points(some[["x", "y"]]))
    rows = pd.concat([areas.assign(w=100), points.assign(w=1)], ignore_index=True)
    rows["z"] *= random.gamma(200, 1 / 200, len(rows))
    stpde.fit(rows, family="gamma", weights="w", **PLAIN | {"time": None}).save(
        tmp_path / "model.nc"
    )
    model = stpde.load(tmp_path / "model.nc")
    for wanted in (areas, cells):
        assert model.predict(wanted).estimate.mean() == pytest.approx(cells.z.mean(), rel=0.05)
    beside = model.predict(some.assign(x=some.x + 0.1)).estimate
    assert beside.mean() == pytest.approx(some.z.mean(), rel=0.07)
