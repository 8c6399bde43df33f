"""A family: the likelihood that a model is fitted by, and the `Response` that it predicts with."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from scipy import special

from ..arrays import Floats
from ..field import Moments
from ..observations import Sizes
from ..threads import in_parallel
from .censoring import interval_derivatives, log_interval_probability
from .distribution import Distribution
from .links import Z95
from .parameters import Parameter
from .predictive import Predictive

_LEAST_CHANCE = 1e-12  # caps quantile residuals at about ±7
_SLOPE_STEP = 1e-4


@dataclass(frozen=True)
class Family(Distribution):
    # The variance of each row's own normal effect on the link scale. The mean at a place averages
    # over it, so it shifts that mean and its interval, but widens only a new observation's.
    row_variance: float = 0.0
    posterior_mean: bool = False  # `estimate` averages over the field's error, or else ignores it
    stratified: bool = False  # average over the field's error as models of format 1 did
    most_variance: float | None = None  # of the field, that a log link's `estimate` averages over

    estimated: ClassVar[tuple[Parameter, ...]] = ()
    is_normal: ClassVar[bool] = False  # `start` is the field plus normal noise
    has_heavy_tails: ClassVar[bool] = False

    def log_likelihood(
        self, value: Floats, field: Floats, sizes: Sizes, bounds: Floats | None = None
    ) -> Floats:
        """Each row's log density or, if it is censored, the log probability of its interval."""
        eta = sizes.gain * field + sizes.offset
        result = self._log_density(value, eta, sizes)
        if bounds is not None and (rows := bounds[:, 0] < bounds[:, 1]).any():
            censored = bounds[rows], eta[..., rows], sizes.take(rows)
            result[..., rows] = log_interval_probability(self, *censored)
        return result

    def derivatives(
        self, value: Floats, field: Floats, sizes: Sizes, bounds: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The score and the observed information: the first and minus the second derivative."""
        eta = sizes.gain * field + sizes.offset
        score, curvature = self._derivatives(value, eta, sizes)
        if bounds is not None and (rows := bounds[:, 0] < bounds[:, 1]).any():
            censored = bounds[rows], eta[..., rows], sizes.take(rows)
            score[..., rows], curvature[..., rows] = interval_derivatives(self, *censored)
        return sizes.gain * score, sizes.gain**2 * curvature

    def information(self, field: Floats, sizes: Sizes) -> Floats:
        """Fisher's weights: the expected information of an uncensored row."""
        return sizes.gain**2 * self._information(sizes.gain * field + sizes.offset, sizes)

    def start(self, value: Floats, sizes: Sizes) -> Floats:
        """A finite field near each row's value."""
        return (self.eta_at(value, sizes) - sizes.offset) / sizes.gain

    def log_jacobian(self, value: Floats) -> Floats:
        """For a normal family: from the density of `start` to that of the value per exposure."""
        return np.zeros_like(value)

    @property
    def parameters(self) -> Floats:
        return np.array([each.free(getattr(self, each.name)) for each in self.estimated])

    @property
    def parameter_bounds(self) -> list[tuple[float, float]]:
        return [(each.free(each.least), each.free(each.most)) for each in self.estimated]

    @property
    def named_parameters(self) -> dict[str, float]:
        return {each.name: float(getattr(self, each.name)) for each in self.estimated}

    def with_parameters(self, vector: Sequence[float] | Floats) -> Self:
        pairs = zip(self.estimated, vector, strict=True)
        return replace(self, **{each.name: each.natural(free) for each, free in pairs})  # type: ignore[arg-type]

    @property
    def tag(self) -> str:
        """Under which it is stored."""
        return self.name

    def to_json(self) -> str:
        return json.dumps({"name": self.tag, **asdict(self)})

    @property
    def family(self) -> str:
        return self.name

    def from_link(self, values: Floats) -> Floats:
        return self.link_function.expected(values, self.row_variance)

    def slope(self, values: Floats, variance: Floats | float = 0.0) -> Floats:
        """Of `from_link`, averaged over a normal error with this variance."""
        link, variance = self.link_function, variance + self.row_variance
        if self.link == "identity" or not np.any(variance):
            return link.slope(values)
        if self.link == "log":
            return link.expected(values, variance)
        step = np.float64(_SLOPE_STEP)  # which keeps the sums out of single precision
        above, below = (link.expected(values + each, variance) for each in (step, -step))
        return (above - below) / (2 * step)

    def estimate(self, moments: Moments, sizes: Sizes) -> Floats:
        variance = self.row_variance + self._averaged_over(moments)
        return sizes.exposure * self.link_function.expected(moments.mean + sizes.offset, variance)

    def uncertainty(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats, Floats]:
        """The standard error is by the delta method, with the slope of `estimate`."""
        eta, error = moments.mean + sizes.offset, np.sqrt(moments.variance)
        slope = self.slope(eta, self._averaged_over(moments))
        return (
            sizes.exposure * slope * error,
            sizes.exposure * self.from_link(eta - Z95 * error),
            sizes.exposure * self.from_link(eta + Z95 * error),
        )

    def exceedance(self, moments: Moments, threshold: float) -> Floats:
        lowest, highest = self.mean_range
        if not lowest < threshold < highest:
            return np.where(np.isnan(moments.mean), np.nan, float(threshold <= lowest))
        margin = moments.mean - self._field_at(threshold)
        return special.ndtr(margin / np.maximum(np.sqrt(moments.variance), 1e-30))

    def new_observation(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats]:
        known = np.isfinite(moments.mean + moments.variance)
        predictive = self._predictive(moments, sizes).take(known)
        ends = np.full((2, len(known)), np.nan)
        ends[:, known] = in_parallel(partial(self._quantile, predictive), (0.025, 0.975))
        return ends[0], ends[1]

    def sample(self, moments: Moments, sizes: Sizes, count: int, seed: int) -> Floats:
        random = np.random.default_rng(seed)
        new = self._predictive(moments, sizes)
        eta = new.eta + new.spread * random.standard_normal((count, len(moments.mean)))
        mean = self.mean_at(np.nan_to_num(eta), sizes)
        return np.where(np.isnan(eta), np.nan, self._draw(mean, new.sizes, random))

    def quantile_residuals(
        self,
        observed: Floats,
        moments: Moments,
        sizes: Sizes,
        seed: int | None,
        bounds: Floats | None = None,
    ) -> Floats:
        """Randomised quantile residuals (Dunn and Smyth 1996): standard normal if the model holds.

        Each is drawn evenly from the stretch of the predictive distribution that its row covers.
        With no seed, it is the least extreme of that stretch.
        """
        known = np.isfinite(moments.mean + moments.variance)
        lower, upper = (observed, observed) if bounds is None else bounds.T
        low, high = self._predictive(moments, sizes).take(known).covered(lower[known], upper[known])
        if seed is None:
            chance = np.clip(0.5, low, high)
        else:
            chance = low + (high - low) * np.random.default_rng(seed).random(len(known))[known]
        result = np.full(len(known), np.nan)
        result[known] = special.ndtri(np.clip(chance, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
        return result

    def _averaged_over(self, moments: Moments) -> Floats | float:
        """The variance that `estimate` averages over, limited so that it stays within its interval.

        Among zeros the field is known only to be low. A normal error that wide has an upper tail
        which those zeros rule out, and under a log link that tail alone would make the mean.
        """
        if not self.posterior_mean:
            return 0.0
        if self.link != "log":
            return moments.variance
        variance = np.minimum(moments.variance, 2 * Z95 * np.sqrt(moments.variance))
        return variance if self.most_variance is None else np.minimum(variance, self.most_variance)

    def _predictive(self, moments: Moments, sizes: Sizes) -> Predictive:
        """A site's own noise scales its rows' own effects, if they have any, or else `scale`."""
        eta, own = np.asarray(moments.mean + sizes.offset, dtype=float), self.row_variance
        if not own:
            sizes = replace(sizes, weight=sizes.weight / moments.noise)
        elif self.link == "log":
            eta = eta - own * (moments.noise - 1) / 2  # which leaves the mean as it is
        spread = np.sqrt(moments.variance + own * moments.noise, dtype=float)
        return Predictive(self, eta, spread, sizes, self.stratified)

    def _quantile(self, predictive: Predictive, level: float) -> Floats:
        return predictive.quantile(level)

    def _field_at(self, mean: float) -> float:
        """The inverse of `from_link`, by bisection if the rows have effects of their own."""
        if not self.row_variance or self.link in ("identity", "negative_inverse"):
            return float(self.link_function.apply(np.asarray(mean, dtype=float)))
        low, high = np.array(self.link_function.limits) * (1 + self.row_variance)
        while high - low > 1e-10:
            middle = (low + high) / 2
            reached = self.from_link(np.asarray(middle)) >= mean
            low, high = (low, middle) if reached else (middle, high)
        return float(low)
