"""The links between the mean of the data and the field."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats

Curve = Callable[[Floats], Floats]
Z95 = 1.959963984540054
_LEAST_RATIO = 1e-20  # of a shifted mean to its centre, and of the centre to it
_UNLIMITED = (-np.inf, np.inf)
# Gauss–Hermite quadrature resolves an S-shaped link under a normal error up to this wide.
_WIDEST_FOR_HERMITE = 1.2
_HERMITE_NODES = 16
_TRAPEZOID_STEP = 0.75  # errs by about 2e-5 for the complementary log-log, and less for the logit


def hermite_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss–Hermite nodes and weights for a mean over a standard normal variable."""
    nodes, weights = special.roots_hermitenorm(count)
    return nodes, weights / weights.sum()


@dataclass(frozen=True)
class Link:
    """An increasing map from the mean to the field. The mean is flat beyond `limits`."""

    apply: Curve
    _inverse: Curve
    _slope: Curve
    limits: tuple[float, float] = _UNLIMITED
    # Where it is known: the value whose inverse is the mean over a normal field (mean, variance).
    _equivalent: Callable[[Floats, Floats | float], Floats] | None = None

    def inverse(self, values: Floats) -> Floats:
        return self._inverse(self._limited(values))

    def slope(self, values: Floats) -> Floats:
        return self._slope(self._limited(values))

    def expected(self, mean: Floats, variance: Floats | float) -> Floats:
        """The mean of `inverse` over a normal field."""
        if np.ndim(variance) == 0 and variance == 0:
            return self.inverse(mean)
        if self._equivalent:
            return self.inverse(self._equivalent(mean, variance))
        mean, spread = np.broadcast_arrays(mean, np.sqrt(variance))
        result, wide = np.empty(mean.shape), spread > _WIDEST_FOR_HERMITE
        result[~wide] = self._over_the_field(mean[~wide], spread[~wide])
        if wide.any():
            result[wide] = self._by_parts(mean[wide], spread[wide])
        return result

    def _over_the_field(self, mean: Floats, spread: Floats) -> Floats:
        rule = zip(*hermite_rule(_HERMITE_NODES), strict=True)
        return np.asarray(sum(weight * self.inverse(mean + spread * z) for z, weight in rule))

    def _by_parts(self, mean: Floats, spread: Floats) -> Floats:
        """∫ slope(t) P(field > t) dt by the trapezoidal rule."""
        steps = np.arange(*self.limits, _TRAPEZOID_STEP)
        rule = zip(steps, self.slope(steps) / self.slope(steps).sum(), strict=True)
        return np.asarray(sum(weight * special.ndtr((mean - t) / spread) for t, weight in rule))

    def _limited(self, values: Floats) -> Floats:
        return values if self.limits == _UNLIMITED else np.clip(values, *self.limits)


def shifted_log(shift: float, centre: float, floor: float) -> Link:
    """The logarithm of the mean plus `shift`, scaled to touch the identity at `centre`."""
    unit = centre + shift

    def apply(mean: Floats) -> Floats:
        return centre + unit * np.log(np.maximum((mean + shift) / unit, _LEAST_RATIO))

    return Link(
        apply,
        lambda f: np.maximum(centre + unit * np.expm1((f - centre) / unit), floor),
        lambda f: np.exp((f - centre) / unit),
        (float(apply(np.asarray(floor))), centre - unit * np.log(_LEAST_RATIO)),
        # As under a log link, the correction stops where it would pass the upper limit.
        lambda m, v: m + np.minimum(v / (2 * unit), Z95 * np.sqrt(v)),
    )


LINKS = {
    "identity": Link(np.asarray, np.asarray, np.ones_like, _UNLIMITED, lambda m, v: m),
    # The limits keep means within single precision, in which maps are stored.
    "log": Link(np.log, np.exp, np.exp, (-80, 80), lambda m, v: m + v / 2),
    "logit": Link(
        special.logit, special.expit, lambda f: special.expit(f) * special.expit(-f), (-30, 30)
    ),
    "probit": Link(
        special.ndtri,
        special.ndtr,
        lambda f: np.exp(-f * f / 2) / np.sqrt(2 * np.pi),
        (-7.5, 7.5),
        lambda m, v: m / np.sqrt(1 + v),
    ),
    "cloglog": Link(
        lambda p: np.log(-np.log1p(-p)),
        lambda f: -np.expm1(-np.exp(f)),
        lambda f: np.exp(f - np.exp(f)),
        (-30, 3.4),
    ),
    # The reciprocal of a normal variable has no mean, so its median stands in.
    "negative_inverse": Link(
        lambda m: -1 / m, lambda f: -1 / f, lambda f: f**-2, (-np.inf, -1e-30), lambda m, v: m
    ),
}
