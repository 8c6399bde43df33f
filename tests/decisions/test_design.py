"""`stpde design`, against the maps of the networks that it proposes."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import stpde_engine as stpde
from stpde_engine.core.observations import Support
from tests.decisions.records import CORNER, COUNTS, CRS, SIDE, STATIONS, cases, weather

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CELLS = CORNER + SIDE * (np.indices((20, 20)).reshape(2, -1).T + 0.5) / 20
WESTERN = CORNER + SIDE * np.random.default_rng(0).random((14, 2)) * [0.5, 1]


@pytest.fixture(scope="module", params=["fit", "krige"])
def model(request):
    twins = np.vstack([WESTERN, WESTERN[:2] + 200])
    # Maps interpolate their variance between the nodes, which a coarse mesh would raise.
    options = {"covariance": "separable"} if request.param == "krige" else {"mesh_size": SIDE / 35}
    return getattr(stpde, request.param)(weather(0, times=10, xy=twins), **STATIONS, **options)


def error_with(model, xy):
    """Of the maps that the model makes from stations there."""
    rows, times = model.dataset.observations, model.times
    support = Support(xy.repeat(len(times), axis=0), np.tile(times, len(xy)))
    value, none = np.random.default_rng(0).normal(size=len(support)), np.zeros((len(support), 0))
    field = model.field.refit(replace(rows, support=support, value=value, covariates=none))
    return np.sqrt(field.cube(CELLS, times, np.zeros(0)).variance.mean())


def places(layer):
    return shapely.get_coordinates(layer.geometry)


def test_added_stations_give_the_error_that_was_promised(model, tmp_path):
    plots = pd.DataFrame(CELLS[::7], columns=["x", "y"]).assign(rank="a column of the user's")
    found = stpde.design(model, add=4, candidates=plots, out=tmp_path)
    chosen, now = gpd.read_file(tmp_path / "stations.gpkg"), places(found.tables["current"])
    assert list(chosen["rank"]) == [1, 2, 3, 4] and "rank_input" in chosen
    assert found.summary["design"]["error_before"] == pytest.approx(
        error_with(model, now), rel=0.05
    )
    after = error_with(model, np.vstack([now, places(chosen)]))
    assert chosen["error_after"].iloc[-1] == pytest.approx(after, rel=0.05)
    assert after < error_with(model, np.vstack([now, CELLS[[250, 290, 330, 370]]]))
    assert found.summary["sentence"] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_of_each_pair_of_twins_goes_first(model):
    found = stpde.design(model, drop=5)
    gone, now = found.tables["stations"], found.tables["current"]
    assert {int(name[1:]) % 14 for name in gone["id"][:2]} == {0, 1}
    right = error_with(model, places(now[~now["id"].isin(gone["id"])]))
    assert gone["error_after"].iloc[-1] == pytest.approx(right, rel=0.05)


def test_a_station_goes_behind_a_wall_where_without_it_none_is_needed():
    wall = shapely.LineString(CORNER + SIDE * np.array([[0.75, -0.1], [0.75, 0.95]]))
    xy = np.vstack([WESTERN[:6], CORNER + SIDE * np.c_[np.full(6, 0.72), np.arange(6) / 6 + 0.05]])
    offered = pd.DataFrame(CORNER + SIDE * np.array([[0.77, 0.4], [0.5, 0.5]]), columns=["x", "y"])
    gains = []
    for barriers in (None, gpd.GeoSeries([wall], crs=CRS)):
        model = stpde.fit(weather(0, times=10, xy=xy), barriers=barriers, **STATIONS)
        found = stpde.design(model, add=1, candidates=offered[:1]).summary["design"]
        gains.append(1 - found["error_after"] / found["error_before"])
    assert gains[1] > 5 * gains[0] > 0


def test_a_threshold_draws_stations_to_where_it_is_crossed_and_closed_ones_do_not_count():
    rows = weather(0, stations=20, times=8, reach=6e4)
    rows["z"] += 40 * (rows["y"] - CORNER[1]) / SIDE
    model = stpde.fit(rows[(rows["id"] != "S00") | (rows["t"] < 3)], **STATIONS)
    found = stpde.design(model, add=4, threshold=28)
    assert (abs(places(found.tables["stations"])[:, 1] - CORNER[1] - 0.2 * SIDE) < 0.2 * SIDE).all()
    assert (
        "S00" not in set(found.tables["current"]["id"]) and "1 place" in found.summary["notes"][0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --add or --drop"),
        ({"drop": 16}, "16 stations are in service"),
        ({"add": 3, "candidates": pd.DataFrame(CELLS[:2], columns=["x", "y"])}, "the 2 candidates"),
        (
            {"add": 1, "candidates": pd.DataFrame(CELLS + 2 * SIDE, columns=["x", "y"])},
            "No place of",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(model, options, message):
    with pytest.raises(stpde.InputError, match=message):
        stpde.design(model, **options)


def test_districts_have_no_stations_to_choose():
    with pytest.raises(stpde.InputError, match="needs a model of stations"):
        stpde.design(stpde.fit(cases(0, times=2), terms="level", **COUNTS), add=1)


def test_under_a_fixed_shore_the_priors_variances_are_those_of_its_covariances():
    model = stpde.fit(weather(0, times=4), **STATIONS, boundary_value=20, mesh_size=SIDE / 8)
    prior = model.field.prior(model.times, np.eye(4)[None])
    nodes = model.field.free.mesh.nodes
    assert prior.variances(nodes)[0] == pytest.approx(prior.between(nodes, nodes)[0].diagonal())


def test_of_samples_at_new_places_only_the_last_round_is_in_service():
    rounds = [weather(seed, times=1).assign(t=seed) for seed in range(4)]
    model = stpde.fit(pd.concat(rounds).drop(columns="id"), **STATIONS | {"id": None})
    current = stpde.design(model, add=1).tables["current"]
    assert sorted(current.geometry.x) == pytest.approx(sorted(rounds[-1].x))
