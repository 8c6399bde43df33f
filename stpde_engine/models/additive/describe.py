"""The summary of a fitted additive model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.coefficients import wald
from ...core.families import Z95, Family, Skewed
from ...core.lattice import evenly
from .estimation.likeness import site_gains
from .model import NOISE, Model
from .posterior import Posterior
from .prediction.surface import Surface
from .setup import Arranged
from .solvers.method import Method
from .spaces.learned import Learned
from .terms.term import Term

_TIMES, _FEWEST_SITES = 400, 150  # over which a fitted term's variance is taken
_CURVE_POINTS = 60
_EXTREME = 1e12


def describe(
    surface: Surface,
    posterior: Posterior,
    method: Method,
    arranged: Arranged,
    response: Family,
    correction: float,
    lost: Floats | float,
) -> dict[str, Any]:
    """`correction` takes the likelihood of the posterior's normal rows to the true one."""
    model, observations = surface.model, arranged.observations
    variances, channel = (
        (posterior.observed.variance - lost) * observations.sizes.gain**2,
        observations.support.channel,
    )
    own = slice(None) if channel is None else channel == 0
    noise = float(
        np.median(variances[own]) if model.site_noise is None else np.mean(variances[own])
    )
    rows, sizes, design = len(observations), observations.sizes, model.design
    edf = _degrees_of_freedom(posterior)
    baseline = posterior.columns @ (surface.coefficients - posterior.coefficients)
    field = sizes.gain * (posterior.fitted + baseline)
    means = sizes.exposure * response.from_link(field + sizes.offset)
    deviance = float(response.deviance(observations.value, means, sizes)[own].sum())
    straight = slice(1, design.fixed)
    errors = np.linalg.norm(surface.root[straight], axis=1) / design.spreads
    effects = zip(
        design.names, surface.coefficients[straight] / design.spreads, errors, strict=True
    )
    log_likelihood = posterior.log_likelihood() + correction
    if isinstance(sizes.exposure, np.ndarray) and not model.family_names and not response.counts:
        log_likelihood -= np.log(sizes.exposure).sum()  # the normal rows are per unit of exposure
    log_likelihood += response.log_jacobian(observations.value).sum()
    if not model.family_names and not response.counts:
        log_likelihood -= np.sum(np.log(sizes.gain))
    supported = len(model.without(model.allowances).values)
    ratio, angle = model.geometry.stretch(model.values)
    return {
        "model": "smoothing",
        "family": response.name,
        "link": "identity" if response.is_normal else response.link,  # as its effects are given
        "spread": {"shift": response.shift, "centre": response.centre}
        if isinstance(response, Skewed)
        else None,
        "site_noise": None if model.site_noise is None else _ends(np.sqrt(model.site_noise)),
        "site_likeness": any(isinstance(s, Learned) and s.has_patterns for s in model.spaces),
        "site_gain": None if (gains := site_gains(model)) is None else _ends(gains),
        "family_parameters": response.named_parameters,
        "coefficients": {name: wald(value, error) for name, value, error in effects},
        "curves": _curves(surface),
        "terms": _terms(surface, noise),
        "dropped_terms": [],
        "allowed_for": model.allowances,
        "stretch": {"ratio": ratio, "angle": angle} if ratio > 1 else None,
        "log_likelihood": log_likelihood,
        "aic": 2 * (supported + design.fixed + isinstance(response, Skewed) - log_likelihood),
        "edf": edf,
        "gcv": rows * deviance / max(rows - edf, 1.0) ** 2,
        "deviance": deviance,
        "scale": response.scale,
        **_like_lambdas(model, noise),
        "selection": "reml",
        "search": [],
        "variance": "posterior",
        "mesh_nodes": len(model.geometry.mass),
        "knots": knots if (knots := len(method.times(model))) > 1 else None,
        "solver": method.name,
    }


def _ends(ratios: Floats) -> dict[str, float]:
    return {"least": float(ratios.min()), "most": float(ratios.max())}


def _degrees_of_freedom(posterior: Posterior) -> float:
    """The trace of the hat matrix."""
    if (of_terms := posterior.solver.known_row_variances()) is None:
        return posterior.sampled_degrees_of_freedom()
    return float(np.sum((of_terms + posterior.column_variances) / posterior.observed.variance))


def _terms(surface: Surface, noise: float) -> dict[str, dict[str, Any]]:
    model = surface.model
    shown = model.without(model.allowances)
    variances = _variances(model, shown.terms)
    for effect, span in model.design.shown_as("share"):
        columns = effect.columns(np.ones(len(model.sites)), model.sites.nodes)
        variances[effect.name] = float(np.var(columns @ surface.coefficients[span]))
    # A term that is only one or two curves shows what it was fitted to be, not its prior's mean.
    for term in model.lasting:
        if term.space.lives_on == "region" and model.parameters[term.name].strict:
            places, times = (
                model.sites.take(evenly(len(model.sites.mapped), _FEWEST_SITES)),
                _times(model),
            )
            family = [term, *(other for other in model.lasting if other.regional == term.name)]
            parts = (surface.terms.only(each).on_grid(places, times) for each in family)
            variances[term.name] = float(np.var(np.sum(list(parts), axis=0).mean(axis=1)))
    if model.family.link == "identity" or model.family.is_normal:
        variances[NOISE] = noise
    elif NOISE in model.values:
        variances[NOISE] = model.noise
    total, blank = sum(variances.values()) or 1.0, dict.fromkeys(("range", "memory", "period"))
    found = {
        name: {"share": variance / total, "sd": variance**0.5, **blank}
        for name, variance in variances.items()
    }
    for term in shown.terms:
        found[term.name] |= term.describe(model.values)
        if range_ := term.space.range(model.values):
            found[term.name]["range"] = range_ * model.geometry.length
    return found


def _times(model: Model) -> Floats:
    return model.clock.times[evenly(len(model.clock.times), _TIMES)]


def _variances(model: Model, terms: Sequence[Term]) -> dict[str, float]:
    """What each term is expected to show among the sites and times.

    What a map's rise and fall has in common at all sites is counted with the regional term.
    """
    found = dict.fromkeys((term.name for term in terms), 0.0)
    for term in terms:
        local, shared = model.shown_apart(term)
        found[term.name] += term.variance(model.values) * local
        found[term.regional if term.regional in found else term.name] += (
            term.variance(model.values) * shared
        )
    return found


def _curves(surface: Surface) -> dict[str, dict[str, list[float]]]:
    """On the link scale, with a mean of zero over the rows."""
    design, found = surface.model.design, {}
    for effect, span in design.shown_as("curve"):
        column, scaled = (
            effect.column,
            np.linspace(effect.knots[0], effect.knots[-1], _CURVE_POINTS),
        )
        weights = np.zeros((len(scaled), len(surface.root)))
        weights[:, 1 + column] = scaled
        weights[:, span] = effect.columns(scaled, surface.model.sites.nodes)
        curve: Floats = weights @ surface.coefficients
        reach = Z95 * np.linalg.norm(weights @ surface.root, axis=1)
        found[design.names[column]] = {
            "x": (design.centres[column] + design.spreads[column] * scaled).tolist(),
            "estimate": curve.tolist(),
            "lower": (curve - reach).tolist(),
            "upper": (curve + reach).tolist(),
        }
    return found


def _like_lambdas(model: Model, noise: float) -> dict[str, float | None]:
    """The published model's λ that would allow about the same roughness, for a row's `noise`."""
    clock, values, steps = model.clock, model.values, model.clock.steps
    bending = sum(
        term.variance(values) * model.geometry.intensity(range_)
        for term in model.terms
        if (range_ := term.space.range(values))
    )
    times, difference = clock.times[0] + clock.step * np.arange(3), np.array([1, -2, 1])
    curvature = float(difference @ model.in_time(model.terms, times, times) @ difference)
    return {
        "lambda_space": steps * noise / max(bending, noise / _EXTREME),
        "lambda_time": None
        if len(clock.times) == 1
        else len(model.sites) * noise / max(steps - 1, 1) ** 3 / max(curvature, noise / _EXTREME),
    }
