"""A covariate that varies only by site, or only by time, is tested on few degrees of freedom."""

import numpy as np
import pytest
from scipy import stats

import stpde_engine as stpde

from .networks import PLAIN, network

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("times", "within"), [(10, 0.05), (120, 0.08)])
def test_a_covariate_of_sites_gets_the_t_test_of_their_means(times, within):
    """The filter's draws move the levels' deviation by up to a quarter of its error of 29%."""
    random = np.random.default_rng(0)
    rows = network(random, 8, np.arange(times))
    level, rows["w"] = random.normal(size=(2, 8))[:, rows.site]
    rows["z"] += rows.w + 2 * level
    found = stpde.fit(rows, covariates="w", terms="level", **PLAIN).summary["coefficients"]["w"]
    means = rows.groupby("site").mean()
    line = stats.linregress(means.w, means.z)
    assert found["estimate"] == pytest.approx(line.slope, rel=0.01)
    assert found["std_error"] == pytest.approx(line.stderr, rel=within)
    reach = (found["upper"] - found["estimate"]) / found["std_error"]
    assert reach == pytest.approx(stats.t.ppf(0.975, 6), rel=0.04)


def test_an_effect_that_hangs_on_the_variances_gets_a_larger_error():
    """Between the sites it is 2, and within them 0. How the two weigh is not known well."""
    random = np.random.default_rng(0)
    rows = network(random, 12, np.arange(4))
    level, usual = random.normal(size=(2, 12))[:, rows.site]
    rows["w"], rows["z"] = usual + 0.4 * rows.w, rows.z + 2 * usual + 0.5 * level
    summary = stpde.fit(rows, covariates="w", terms="level", **PLAIN).summary

    # The posterior over the two variances, on a grid, with a flat prior for their logarithms.
    columns, same = np.c_[np.ones(48), rows.w], np.equal.outer(*[rows.site.to_numpy()] * 2)
    grid = []
    for own, noise in np.stack(np.meshgrid(*[np.geomspace(0.05, 30, 40)] * 2), -1).reshape(-1, 2):
        precision = np.linalg.inv(own * same + noise * np.eye(48))
        variance = np.linalg.inv(columns.T @ precision @ columns)
        left = rows.z - columns @ (slopes := variance @ columns.T @ precision @ rows.z)
        height = np.linalg.slogdet(precision)[1] + np.linalg.slogdet(variance)[1]
        grid.append(((height - left @ precision @ left) / 2, slopes[1], variance[1, 1]))
    heights, slopes, variances = np.transpose(grid)
    weights = np.exp(heights - heights.max())
    whole = np.average(variances, weights=weights) + np.cov(slopes, aweights=weights, ddof=0)
    assert whole > 1.4 * variances[heights.argmax()]
    assert summary["coefficients"]["w"]["std_error"] == pytest.approx(whole**0.5, rel=0.1)
