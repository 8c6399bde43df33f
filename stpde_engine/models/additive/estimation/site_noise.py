"""Each site's own noise, shrunk towards the common value by empirical Bayes.

A site's rows are each predicted from all the others. The likelihood of those errors, as a function
of that site's noise alone, has the slope of the whole likelihood. The logarithms of the noises are
normal, with a mean and a spread that maximise its average.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ....core.arrays import Floats
from ..model import NOISE, Model, Rows
from .likelihood import Evaluation

_LOGS = np.linspace(-7, 7, 57)  # of a site's noise over the common one
_MEANS, _SPREADS = np.linspace(-5, 2, 29), np.geomspace(0.2, 2.5, 12)
_FEWEST_ROWS, _FEWEST_SITES = 6, 4  # rows for each site
_WORTH = 0.002  # the gain in log likelihood for each row
_FREQUENCIES = 32
_SETTLED = 0.15  # the root mean square change in the logarithms
# Neighbours share the blame for an error, so each makes only part of the move that it would alone.
_DAMPING = 0.85


@dataclass(frozen=True, eq=False)
class SiteNoise:
    """One step from a model's own."""

    factors: Floats  # on its common noise
    usual: float  # what the step does to the sites that show their noise best
    is_clear: bool  # whether the sites differ
    is_settled: bool
    errors: Floats  # of the rows under that model, each given the others

    @staticmethod
    def suits(model: Model, rows: Rows) -> bool:
        has_noise = NOISE in model.values and (model.family.is_normal or model.family.link == "log")
        return has_noise and _FEWEST_SITES <= len(model.sites) <= len(rows) / _FEWEST_ROWS

    @classmethod
    def of(cls, found: Evaluation) -> "SiteNoise | None":
        """None if the model or the rows cannot have it."""
        model, size = found.model, found.likelihood.size
        if not cls.suits(model, found.likelihood.rows):
            return None
        heights, weights = _heights(found)
        logs, gain = _shrunk(heights)
        before = 0 if model.site_noise is None else np.log(model.site_noise)
        step = _DAMPING * (logs - before)
        usual = np.average(step, weights=weights + 1e-300)
        is_settled = np.average((step - usual) ** 2, weights=weights + 1e-300) < _SETTLED**2
        is_clear = gain > max(np.log(size), _WORTH * size)
        factors, errors = np.exp(before + step), found.left_out[0]
        return cls(factors, float(np.exp(usual)), is_clear, bool(is_settled), errors)

    def beside_newton(self, model: Model) -> Model:
        """It leaves the common noise to that search."""
        return model.with_site_noise(self.factors / self.usual)


def normalised(model: Model) -> Model:
    """The same noises, with their mean as the common one."""
    if model.site_noise is None:
        return model
    mean, scaled = model.site_noise.mean(), {NOISE, *(t.name for t in model.terms if t.is_error)}
    values = {name: v + float(np.log(mean)) * (name in scaled) for name, v in model.values.items()}
    return replace(model.with_site_noise(model.site_noise / mean), values=values)


def _heights(found: Evaluation) -> tuple[Floats, Floats]:
    """Each site's log likelihood at each of `_LOGS`, and the information on its noise.

    The first is tempered for tails that are heavier than a normal's.
    """
    likelihood, model, sites = found.likelihood, found.model, len(found.model.sites)
    rows = likelihood.used[likelihood.is_member]
    error, variance = found.left_out[:, likelihood.is_member]
    site, noise = likelihood.rows.sampling.site[rows], found.noise.value[rows]
    noise = np.minimum(noise * _with_errors(model), variance)
    common = noise if model.site_noise is None else noise / model.site_noise[site]
    rest, squares = np.maximum(variance - noise, 1e-3 * noise), error**2
    totals = (rest + common * np.exp(log) for log in _LOGS)
    heights = np.array([np.bincount(site, np.log(t) + squares / t, sites) for t in totals]) / -2
    scores = squares / variance
    usual = np.bincount(site, scores, sites) / np.maximum(np.bincount(site, minlength=sites), 1)
    kurtosis = np.mean((scores / np.maximum(usual[site], 1e-300)) ** 2)
    weights = np.bincount(site, (noise / variance) ** 2, sites).astype(float)
    return heights.T * min(2 / max(kurtosis - 1, 1e-3), 1), weights


def _with_errors(model: Model) -> float:
    """The variance of a site's errors at one time, given those at all others, over its noise's."""
    spectrum, turns = np.ones(_FREQUENCIES), np.cos(np.linspace(0, np.pi, _FREQUENCIES))
    for term in (term for term in model.terms if term.is_error):
        kept = term.correlation(model.values, np.array(model.clock.step))
        spectrum += (
            term.variance(model.values)
            / model.noise
            * (1 - kept**2)
            / (1 + kept**2 - 2 * kept * turns)
        )
    return float(1 / np.mean(1 / spectrum))


def _shrunk(heights: Floats) -> tuple[Floats, float]:
    """The logarithm of each site's posterior mean, and the gain over one noise for all."""
    heights = heights - heights.max(axis=1, keepdims=True)
    scores = (_LOGS - _MEANS[:, None, None]) / _SPREADS[:, None]
    priors = special.softmax(-(scores**2) / 2, axis=2).reshape(-1, len(_LOGS))
    marginals = np.log(np.maximum(np.exp(heights) @ priors.T, 1e-300)).sum(axis=0)
    posterior = special.softmax(heights + np.log(priors[marginals.argmax()] + 1e-300), axis=1)
    # Between the grid's points, one noise for all may do better than at any of them.
    alike, top = heights.sum(axis=0), int(heights.sum(axis=0)[1:-1].argmax())
    left, middle, right = alike[top : top + 3]
    peak = middle + min(
        (right - left) ** 2 / max(8 * (2 * middle - left - right), 1e-9),
        np.ptp(alike[top : top + 3]),
    )
    return np.log(posterior @ np.exp(_LOGS)), float(marginals.max() - peak)
