"""Distributions of the data, and the links between their means and the field."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Floats
from .errors import InputError

Curve = Callable[[Floats], Floats]
_UNLIMITED = (-np.inf, np.inf)


@dataclass(frozen=True)
class Link:
    """An increasing map from the mean to the field. The mean is flat beyond `limits`."""

    apply: Curve
    _inverse: Curve
    _slope: Curve
    limits: tuple[float, float] = _UNLIMITED

    def inverse(self, values: Floats) -> Floats:
        return self._inverse(self._limited(values))

    def slope(self, values: Floats) -> Floats:
        return self._slope(self._limited(values))

    def _limited(self, values: Floats) -> Floats:
        return values if self.limits == _UNLIMITED else np.clip(values, *self.limits)


LINKS = {
    "identity": Link(np.asarray, np.asarray, np.ones_like),
    # The limits keep means within single precision, in which maps are stored.
    "log": Link(np.log, np.exp, np.exp, (-80, 80)),
    "logit": Link(
        special.logit, special.expit, lambda f: special.expit(f) * special.expit(-f), (-30, 30)
    ),
    "probit": Link(
        special.ndtri, special.ndtr, lambda f: np.exp(-f * f / 2) / np.sqrt(2 * np.pi), (-7.5, 7.5)
    ),
    "cloglog": Link(
        lambda p: np.log(-np.log1p(-p)),
        lambda f: -np.expm1(-np.exp(f)),
        lambda f: np.exp(f - np.exp(f)),
        (-30, 3.4),
    ),
    "negative_inverse": Link(
        lambda m: -1 / m, lambda f: -1 / f, lambda f: f**-2, (-np.inf, -1e-30)
    ),
}


@dataclass(frozen=True)
class Family:
    """A distribution, in terms of the value per unit of exposure or per trial."""

    links: tuple[str, ...]  # the first is the default
    variance: Curve
    unit_deviance: Callable[[Floats, Floats], Floats]
    counts: bool  # the scale is one, and precision grows with exposure


FAMILIES = {
    "gaussian": Family(("identity",), np.ones_like, lambda y, m: (y - m) ** 2, counts=False),
    "poisson": Family(("log",), np.asarray, lambda y, m: 2 * special.kl_div(y, m), counts=True),
    "binomial": Family(
        ("logit", "probit", "cloglog"),
        lambda m: m * (1 - m),
        lambda y, m: 2 * (special.rel_entr(y, m) + special.rel_entr(1 - y, 1 - m)),
        counts=True,
    ),
    "gamma": Family(
        ("log", "negative_inverse"),
        np.square,
        lambda y, m: 2 * ((y - m) / m - np.log(y / m)),
        counts=False,
    ),
}


def link_for(family: str, link: str) -> str:
    """The name of the link to use, given the user's choice or `auto`."""
    offered = FAMILIES[family].links
    if link == "auto":
        return offered[0]
    if link not in offered:
        raise InputError(
            f"The {link} link does not suit the {family} family. Set --link to "
            f"{' or '.join(offered)}, or leave it out."
        )
    return link


def precision(family: str, weight: Floats | float, exposure: Floats | float) -> Floats:
    """The prior weight of a value once it is divided by its exposure."""
    power = {"gaussian": 2, "gamma": 0}.get(family, 1)
    return np.asarray(weight * np.asarray(exposure, dtype=float) ** power)
