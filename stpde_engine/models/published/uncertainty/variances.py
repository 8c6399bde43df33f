"""Variances by Monte Carlo, with a control variate.

For noise b with covariance A, x = A⁻¹b is a draw. With M⁻¹ like the preconditioner, y = M⁻¹b is
close to x, and E[xy'] = M⁻¹ is known exactly, so the sample's error in xy tells most of its error
in x². Where M is A, as in space alone, the result is exact.
"""

import numpy as np
from scipy import special

from ....core.arrays import Floats
from ....core.reporter import Reporter
from ....core.threads import THREADS, in_parallel
from ..solver.system import System
from .controls import Control, controls
from .posterior import Posterior
from .targets import Targets, paired

FEWEST_DRAWS = 16  # fewer cannot tell how good the control variate is
ROUGH_DRAWS = 8  # with a control variate, enough for a mean over many targets
# Sampling goes on until standard errors are expected this close at all but this share of targets.
ACCURACY, SHARE_ASTRAY = 0.05, 0.01
STRATA = 200  # quantiles that stand for all the targets: two of them lie in that share


def sampled_variances(
    posterior: Posterior, targets: Targets, reporter: Reporter, *, rough: bool = False
) -> Floats:
    """`rough` stops at a few draws, which is enough for averages over many targets."""
    size, few = posterior.batch, targets.thinned()
    system = posterior.system
    system.problem.preconditioners.freshen(system.penalty, system.weights)
    noise, first = posterior.sample(size, np.random.default_rng(0))
    system.problem.preconditioners.settle()  # so that threads cannot race to change it
    control = None if posterior.sandwich else _closest_control(system, targets, noise, first)

    def with_control(noise: Floats, x: Floats) -> Floats:
        return paired(x, x if control is None else control.solve(noise))

    def batch(seed: int) -> Floats:
        return with_control(*posterior.sample(size, np.random.default_rng(seed)))

    watched, sums = few.no_products(), targets.no_products()

    def add(draws: list[Floats]) -> None:
        few.add_products(watched, draws)
        targets.add_products(sums, draws)

    add([with_control(noise, first)])
    done, rough_draws = 1, FEWEST_DRAWS if control is None else ROUGH_DRAWS
    while True:
        fit = _squared_correlation(watched) * (control is not None)
        wanted = -(-(rough_draws if rough else max(_draws_needed(fit), FEWEST_DRAWS)) // size)
        if done >= wanted:
            break
        # The goal is set by what has been drawn, never by the number of cores.
        goal = min(wanted, max(4 * done, FEWEST_DRAWS // size))
        while seeds := range(done, min(done + 2 * THREADS, goal)):
            reporter.progress(done / wanted, "Estimating standard errors")
            add(in_parallel(batch, seeds))
            done += len(seeds)
    sums /= done * size
    if control is None:
        return sums[0]
    fit = _squared_correlation(sums)
    ratio = np.divide(control.known(targets), sums[1], out=np.ones_like(fit), where=sums[1] > 0)
    return sums[0] * np.maximum(ratio, 0) ** (2 * fit / (1 + fit))


def _closest_control(system: System, targets: Targets, noise: Floats, draws: Floats) -> Control:
    few, best = targets.thinned(), None
    for control in controls(system, targets):
        sums = few.add_products(few.no_products(), [paired(draws, control.solve(noise))])
        needed = _draws_needed(_squared_correlation(sums))
        if best is None or needed < best[0]:
            best = needed, control
        if needed <= 3 * FEWEST_DRAWS:
            break
    assert best is not None  # nosec B101
    return best[1]


def _squared_correlation(sums: Floats) -> Floats:
    spread = np.sqrt(sums[0]) * np.sqrt(sums[2])
    return np.minimum(
        np.divide(sums[1], spread, out=np.ones_like(spread), where=spread > 0) ** 2, 1
    )


def _draws_needed(fit: Floats) -> int:
    """For a squared correlation r with the control, one draw leaves the logarithm of the standard
    error with the variance (1 − r) / 2(1 + r)."""
    spread = np.sqrt((1 - fit) / (2 * (1 + fit)) + 1e-12)
    spread = np.quantile(spread, (np.arange(STRATA) + 0.5) / STRATA)
    enough = (special.ndtri(SHARE_ASTRAY / 2) * spread.max() / ACCURACY) ** 2
    counts = np.arange(4, enough + 8, 4)
    astray = 2 * special.ndtr(-ACCURACY * np.sqrt(counts)[:, None] / spread).mean(axis=1)
    return int(counts[np.argmax(astray <= SHARE_ASTRAY)])
