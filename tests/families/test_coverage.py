"""Whole fits of the default model to simulated data: 95% intervals must cover 90 to 98%."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import special
from scipy.spatial.distance import cdist

import stpde_engine

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SITES, TIMES, SIDE = 50, 36, 10_000.0
EXPOSURE = 60  # so that the steps of whole numbers add little to the coverage
REGION = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, SIDE, SIDE)], crs=32631)


def tweedie(random, mean, scale=3.0, power=1.5):
    amounts = random.poisson(mean ** (2 - power) / (scale * (2 - power)))
    size = scale * (power - 1) * mean ** (power - 1)
    return random.gamma(amounts * (2 - power) / (power - 1), size)


# The inverse link, and NumPy's draws around a mean.
FAMILIES = {
    "gaussian": (lambda f: f, lambda r, m: r.normal(m, 15)),
    "student": (lambda f: f, lambda r, m: m + 10 * r.standard_t(3, len(m))),
    "gamma": (np.exp, lambda r, m: r.gamma(6, m / 6)),
    "tweedie": (lambda f: np.exp(f) / 3, tweedie),  # about one in fifteen is zero
    "poisson": (np.exp, lambda r, m: r.poisson(m)),
    "negative_binomial": (np.exp, lambda r, m: r.negative_binomial(6, 6 / (6 + m))),
    "binomial": (special.expit, lambda r, m: r.binomial(EXPOSURE, m / EXPOSURE)),
}


def simulated(family, random):
    """Rows around a Matérn field that forgets in time, with their true means."""
    xy, (inverse, draw) = random.random((SITES, 2)), FAMILIES[family]
    apart = np.sqrt(8) * cdist(xy, xy) / 0.7 + 1e-9
    lags = np.abs(np.subtract.outer(*[np.arange(TIMES)] * 2))
    in_space, in_time = map(np.linalg.cholesky, (apart * special.k1(apart), np.exp(-lags / 2)))
    field = 0.6 * in_time @ random.standard_normal((TIMES, SITES)) @ in_space.T
    mean = EXPOSURE * inverse(field.ravel())
    rows = pd.DataFrame(np.tile(SIDE * xy, (TIMES, 1)), columns=["x", "y"])
    time = np.repeat(np.arange(TIMES), SITES)
    return rows.assign(t=time, n=EXPOSURE, truth=mean, z=draw(random, mean))


def as_reported(values, censored):
    """The lowest quarter is under a detection limit, and the highest tenth is off the scale."""
    if not censored:
        return values
    low, high = np.round(np.quantile(values, [0.25, 0.9]))
    text = np.where(values > high, f">{high:g}", values.astype(str))
    return np.where(values < max(low, 1), f"<{max(low, 1):g}", text)


def coverages(family, censored, seed):
    """Of the true means, and of the values that the fit did not see."""
    random = np.random.default_rng(seed)
    rows = simulated(family, random)
    hidden = random.random(len(rows)) < 0.4
    seen = rows[~hidden].assign(z=lambda some: as_reported(some["z"].to_numpy(), censored))
    options = {"family": family, "trials": "n"} if family == "binomial" else {"family": family}
    model = stpde_engine.fit(seen, value="z", time="t", domain=REGION, mesh_size=1000, **options)
    said = model.predict(rows)
    of_values = said["z"].between(said["pred_lower"], said["pred_upper"])[hidden]
    return said["truth"].between(said["lower"], said["upper"]).mean(), of_values.mean()


@pytest.mark.parametrize("censored", [False, True], ids=["exact", "censored"])
@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover_the_mean_and_hidden_values(family, censored):
    of_means, of_values = coverages(family, censored, seed=0)
    assert 0.90 <= of_means <= 0.98
    assert 0.90 <= of_values <= 0.98


def test_heavy_tails_do_not_drive_the_scale_to_nothing():
    """With these rows, a quadrature that misses the tails hands all the noise to the drift."""
    assert 0.90 <= coverages("student", False, seed=5)[0] <= 0.98


@pytest.mark.xfail(reason="A drift with hardly any memory stands in for the scale.", strict=True)
def test_intervals_for_the_mean_are_not_too_wide_when_many_zeros_are_censored(monkeypatch):
    monkeypatch.setitem(FAMILIES, "tweedie", (lambda f: np.exp(f) / 10, tweedie))
    assert 0.90 <= coverages("tweedie", True, seed=0)[0] <= 0.98


def test_the_summary_counts_the_censored_rows():
    rows = simulated("gaussian", np.random.default_rng(0))[:150]
    rows["z"] = np.where(rows.z < -50, "<-50", rows.z.astype(str))
    options = {"value": "z", "time": "t", "domain": REGION, "mesh_size": 3000, "terms": "curve"}
    assert 0 < stpde_engine.fit(rows, **options).summary["n_censored"] == sum(rows.z == "<-50") < 70
