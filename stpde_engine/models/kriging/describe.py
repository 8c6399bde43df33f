"""What a kriged field tells about itself."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy  # which loads `optimize` when it is first used

from ...core.arrays import Floats
from ...options.kriging import VariogramOptions
from .covariance.kinds import WHITE
from .covariance.periodic import Periodic
from .covariance.request import DIRECTION
from .covariance.terms import Product, Term
from .specification import Specification
from .variogram import empirical

_PLOTTED_PAIRS = 300_000  # thousands to a class, which is plenty for the report
_PAIRS_FOR_SHARES = 20_000  # a share is then right to about 1%
# The correlations left at the `range` and after the `memory`, as for the smoother's terms.
_AT_RANGE, _AFTER_MEMORY = np.exp(-2), np.exp(-1)


def summary(
    field: Specification, correction: tuple[Floats, Floats], *, exact: bool
) -> dict[str, Any]:
    rows, options, (shift, root) = field.rows, field.options, correction
    trended, coefficients = len(field.trend.basis) > 1, rows.least_squares + shift
    described = {
        "model": "kriging",
        "method": "simple" if options.mean is not None else "universal" if trended else "ordinary",
        "transform": options.transform,
        "neighbourhood": "all" if exact else "nearby",
        "covariance": covariance_summary(field),
        "scale": field.covariance.error,
        "coefficients": field.trend.report(coefficients, root.T @ root),
        "trend_origin": dict(zip(("x", "y", "time"), field.trend.origin.tolist(), strict=True)),
        "variogram": empirical(rows, VariogramOptions(), _PLOTTED_PAIRS).table(field.covariance),
    }
    if field.published or field.covariance.kind == "random_effects":
        return described
    ratio, angle = (field.covariance.parameters.get(name, 0.0) for name in DIRECTION)
    return described | {
        "terms": _terms(field, coefficients),
        "dropped_terms": list(field.dropped),
        "stretch": {"ratio": ratio, "angle": angle} if ratio not in (0, 1) else None,
    }


def covariance_summary(field: Specification) -> dict[str, Any]:
    covariance = field.covariance
    return {
        "kind": covariance.kind,
        "description": covariance.description,
        "shapes": covariance.shape_names,
        "parameters": {name: float(value) for name, value in covariance.parameters.items()},
        "fitted": list(field.free),
        "fitted_by": field.options.fit_by if field.free else "given",
        "tried": list(field.ranking),
    }


def _terms(field: Specification, coefficients: Floats) -> dict[str, dict[str, float]]:
    """Shares are of the semivariance between random rows: a sill may lie far beyond the data."""
    rows, covariance = field.rows, field.covariance
    a, b = rows.points[np.random.default_rng(0).integers(len(rows), size=(2, _PAIRS_FOR_SHARES))]
    h, u = np.hypot(*covariance.stretch((a - b)[:, :2]).T), np.abs(a - b)[:, 2]
    found: dict[str, dict[str, float]] = {}

    def add(name: str, variance: float, spread: float, **scales: float) -> None:
        entry = found.setdefault(name, {"share": 0.0, "sd": 0.0})
        entry.update(scales, share=entry["share"] + spread)
        entry["sd"] = float(np.hypot(entry["sd"], np.sqrt(variance)))

    named: dict[str, list[Term]] = {}
    for whole in covariance.terms:
        for name, term in _named_parts(whole, spatial=covariance.kind == "spatial"):
            if term.sill > 0:
                named.setdefault(name, []).append(term)
                scales = _scales(named[name]) if name in ("field", "map", "curve", "drift") else {}
                add(name, term.sill, max(term.sill - float(term(h, u).mean()), 0), **scales)
    if cycles := field.trend.cycles:
        variance = float(field.trend.seasons(rows.points[:, 2], coefficients).var())
        add("season", variance, variance, period=max(cycle.period for cycle in cycles))
    add("noise", covariance.error * rows.noise, covariance.error * rows.noise)
    total = sum(entry["share"] for entry in found.values()) or 1.0
    return {name: entry | {"share": entry["share"] / total} for name, entry in found.items()}


def _named_parts(term: Term, *, spatial: bool) -> Iterator[tuple[str, Term]]:
    """The term, split at its nugget in space, under the names that the smoother's terms have."""
    if not isinstance(term, Product):
        yield "field", term
    elif term.time is WHITE:
        yield "noise", term
    elif isinstance(term.time, Periodic):
        yield "season", term
    elif term.space is None:
        yield "curve", term
    else:
        lasting = ("field", "noise") if spatial else ("map", "level")
        shared, own = ("field", "drift") if term.time else lasting
        nugget = term.space.nugget
        yield shared, Product(term.sill * (1 - nugget), replace(term.space, nugget=0.0), term.time)
        yield own, Product(term.sill * nugget, WHITE, term.time)


def _scales(terms: list[Term]) -> dict[str, float]:
    """Of their sum, by search, so that they mean the same for every shape. None for a nugget."""

    def excess(logarithm: float, axis: int, level: float) -> float:
        lags = np.zeros((2, 1))
        lags[axis] = np.exp(logarithm)
        return sum(np.asarray(term(*lags)).item() - level * term.sill for term in terms)

    ends = np.log([1e-6, 1e15])  # wider than any lag, in metres or in units of time
    return {
        name: float(np.exp(scipy.optimize.brentq(excess, *ends, args=(axis, level))))
        for axis, (name, level) in enumerate([("range", _AT_RANGE), ("memory", _AFTER_MEMORY)])
        if excess(ends[0], axis, level) > 0 > excess(ends[1], axis, level)
    }
