"""Successes in a number of trials."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..field import Moments
from ..observations import Sizes
from .exponential import ExponentialFamily
from .tails import log_beta_below

_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class Binomial(ExponentialFamily):
    """The exposure is the number of trials. A proportion has one trial, and its trials as weight.

    A `scale` above one is a quasi-likelihood's. It leaves the likelihood alone, and makes new
    observations act like fewer trials that each count about `scale` times.
    """

    name = "binomial"
    links = ("logit", "probit", "cloglog")
    mean_range = (0.0, 1.0)
    counts = True
    has_zeros = True
    has_trials = True

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def unit_deviance(self, value: Floats, mean: Floats) -> Floats:
        return 2 * (special.rel_entr(value, mean) + special.rel_entr(1 - value, 1 - mean))

    def eta_at(self, value: Floats, sizes: Sizes) -> Floats:
        successes = np.minimum(value, sizes.exposure)
        return self.link_function.apply((successes + 0.5) / (sizes.exposure + 1))

    def below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        unit = self._unit(sizes)
        successes = np.floor((value + 0.5) / unit)
        failures = np.rint(sizes.exposure / unit) - successes
        chance = self.link_function.inverse(eta)
        below = special.betainc(np.maximum(failures, 1), successes + 1, 1 - chance)
        return np.where(failures > 0, below, 1.0)

    def log_below(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return log_beta_below(sizes.exposure - value, value + 1, self._logs(eta)[1])

    def log_above(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        return log_beta_below(value + 1, sizes.exposure - value, self._logs(eta)[0])

    def quantile_residuals(
        self,
        observed: Floats,
        moments: Moments,
        sizes: Sizes,
        seed: int | None,
        bounds: Floats | None = None,
    ) -> Floats:
        if bounds is None and (observed % 1 > 0).any():  # proportions
            trials = np.maximum(np.rint(sizes.weight * sizes.exposure), 1)
            observed = np.rint(observed / sizes.exposure * trials)
            sizes = replace(sizes, weight=1.0, exposure=trials)
        return super().quantile_residuals(observed, moments, sizes, seed, bounds)

    def _log_density(self, value: Floats, eta: Floats, sizes: Sizes) -> Floats:
        repeats = np.where(sizes.exposure == 1, sizes.weight, 1.0)
        trials, successes = repeats * sizes.exposure, repeats * value
        ways = -np.log1p(trials) - special.betaln(successes + 1, trials - successes + 1)
        success, failure = self._logs(eta)
        return sizes.weight * (
            value * success + (sizes.exposure - value) * failure + ways / repeats
        )

    def _derivatives(self, value: Floats, eta: Floats, sizes: Sizes) -> tuple[Floats, Floats]:
        successes, failures = sizes.weight * value, sizes.weight * (sizes.exposure - value)
        (rise, rise_bend), (fall, fall_bend) = self._hazards(eta)
        return successes * rise - failures * fall, successes * rise_bend + failures * fall_bend

    def _information(self, eta: Floats, sizes: Sizes) -> Floats:
        (rise, _), (fall, _) = self._hazards(eta)
        return self.precision(sizes) * rise * fall

    def _draw(self, mean: Floats, sizes: Sizes, random: np.random.Generator) -> Floats:
        unit = self._unit(sizes)
        trials = np.rint(sizes.exposure / unit).astype(int)
        return np.rint(unit * random.binomial(trials, mean / sizes.exposure))

    def _unit(self, sizes: Sizes) -> Floats:
        trials = np.asarray(sizes.exposure, dtype=float)
        return trials / np.maximum(np.rint(trials / max(self.scale, 1.0)), 1)

    def _logs(self, eta: Floats) -> tuple[Floats, Floats]:
        """The log chances of success and of failure, without forming either chance."""
        if self.link == "logit":
            shared = np.log1p(np.exp(-np.abs(eta)))
            return np.minimum(eta, 0) - shared, np.minimum(-eta, 0) - shared
        if self.link == "probit":
            return special.log_ndtr(eta), special.log_ndtr(-eta)
        rate = np.exp(np.minimum(eta, _LARGEST_EXPONENT))
        return np.log(special.exprel(-rate)) + np.minimum(eta, _LARGEST_EXPONENT), -rate

    def _hazards(self, eta: Floats) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """For each of `_logs`, the size of its first derivative, and minus its second."""
        if self.link == "logit":
            rise, fall = special.expit(-eta), special.expit(eta)
            return (rise, rise * fall), (fall, rise * fall)
        if self.link == "probit":
            rise, fall = (np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2)) for x in (-eta, eta))
            return (rise, rise * (rise + eta)), (fall, fall * (fall - eta))
        rate = np.exp(np.minimum(eta, _LARGEST_EXPONENT))
        rise = 1 / special.exprel(rate)
        return (rise, rise * (rise + rate - 1)), (rate, rate)
