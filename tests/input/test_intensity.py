"""Maps of events, against known intensities and against the kernel density estimate."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import stpde_engine
from stpde_engine.demo import horseshoe

STEP = 0.05  # km, between the places at which errors are integrated
SIDE = 10.0  # km
SQUARE = shapely.box(0, 0, SIDE, SIDE)
GRID = np.mgrid[STEP : SIDE : 2 * STEP, STEP : SIDE : 2 * STEP].reshape(2, -1).T


def table(xy):
    return pd.DataFrame(1000 * xy, columns=["x", "y"])


def in_metres(shape):
    return shapely.transform(shape, lambda xy: 1000 * xy)


def fit(xy, outline, **options):
    return stpde_engine.fit(
        table(xy), events=True, crs="local", domain=in_metres(outline), **options
    )


def kernel_errors(events, places, truth):
    """Mean squared errors by bandwidth, of the plain estimate and of one corrected at the edge."""
    to_events, to_places = (cdist(places, xy, "sqeuclidean") for xy in (events, places))
    errors = []
    for width in np.geomspace(0.05, 1.2, 15):
        plain, inside = (
            np.exp(-squares / (2 * width**2)).sum(axis=1) / (2 * np.pi * width**2)
            for squares in (to_events, to_places)
        )
        errors.append([np.mean((one - truth) ** 2) for one in (plain, plain / inside / STEP**2)])
    return np.array(errors)


@pytest.mark.parametrize("seed", [10, 11])
def test_in_the_horseshoe_it_beats_the_best_kernel(tmp_path, seed):
    def intensity(xy):
        return 100 * np.exp(0.4 * horseshoe.truth(xy))

    random, places, most = np.random.default_rng(seed), horseshoe.lattice(STEP), 600
    tried = horseshoe.random_places(random.poisson(most * horseshoe.outline().area), random)
    events = tried[random.uniform(0, most, len(tried)) < intensity(tried)]
    fit(events, horseshoe.outline()).save(tmp_path / "model.nc")
    found, truth = (
        stpde_engine.load(tmp_path / "model.nc").predict(table(places)),
        intensity(places),
    )

    errors = kernel_errors(events, places, truth)
    assert set(errors.argmin(axis=0)).isdisjoint((0, len(errors) - 1))
    assert np.mean((found["estimate"] - truth) ** 2) < errors.min()
    assert found["lower"].lt(truth).mul(found["upper"].gt(truth)).mean() > 0.85


@pytest.mark.parametrize("spread", [0, 0.12])
def test_a_hot_spot_keeps_its_events(spread):
    random, centre = np.random.default_rng(0), np.array([3.1, 6.3])
    events = np.vstack(
        [random.uniform(0, SIDE, (1000, 2)), random.normal(centre, spread, (400, 2))]
    )
    mapped = fit(events, SQUARE).predict(table(GRID))["estimate"] * (2 * STEP) ** 2
    near, held = (np.hypot(*(xy - centre).T) < 1 for xy in (GRID, events))
    assert mapped[near].sum() == pytest.approx(held.sum(), rel=0.15)
    assert mapped[~near].sum() == pytest.approx((~held).sum(), rel=0.1)


def test_events_do_not_leak_through_a_barrier():
    random = np.random.default_rng(0)
    west, east = (random.uniform([x, 0], [x + 5, SIDE], (n, 2)) for x, n in ((0, 2000), (5, 200)))
    wall = in_metres(shapely.LineString([(5, -1), (5, 11)]))
    model = fit(np.vstack([west, east]), SQUARE, barriers=wall)
    beside = model.predict(table(np.array([[4.95, 5], [5.05, 5]])))["estimate"]
    np.testing.assert_allclose(beside, [40, 4], rtol=0.3)


def test_a_mesh_finer_than_the_cells_is_warned_of(tmp_path):
    events = table(np.random.default_rng(0).uniform(0, SIDE, (50, 2)))
    options = {"events": True, "crs": "local", "domain": in_metres(SQUARE), "out": tmp_path / "out"}
    with pytest.warns(UserWarning, match="smaller than the cells"):
        stpde_engine.run("mesh", observations=events, mesh_size=250, **options)
