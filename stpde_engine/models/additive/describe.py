"""The summary of a fitted additive model."""

from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.coefficients import wald
from ...core.families import Z95, Family
from .atlas import Atlas
from .effects import Curved, Tilt
from .model import NOISE, Model
from .posterior import Posterior
from .setup import Arranged
from .spatial import Matern, Places
from .surface import Surface
from .temporal import Markov

_SAMPLE = 150  # sites, and knots, over which a term's variance is averaged
_CURVE_POINTS = 60
_EXTREME = 1e12


def describe(
    atlas: Atlas,
    posterior: Posterior,
    arranged: Arranged,
    response: Family,
    correction: float,
) -> dict[str, Any]:
    """`correction` takes the likelihood of the posterior's normal rows to the true one."""
    model, surface, observations = atlas.model, atlas.surface, arranged.observations
    rows, sizes, design = len(observations), observations.sizes, model.design
    edf = _degrees_of_freedom(atlas, posterior)
    baseline = posterior.columns @ (surface.coefficients - posterior.coefficients)
    means = sizes.exposure * response.from_link(posterior.fitted + baseline + sizes.offset)
    deviance = float(response.deviance(observations.value, means, sizes).sum())
    straight = slice(1, design.fixed)
    errors = np.linalg.norm(surface.root[straight], axis=1) / design.spreads
    effects = zip(
        design.names, surface.coefficients[straight] / design.spreads, errors, strict=True
    )
    log_likelihood = posterior.log_likelihood() + correction
    if isinstance(sizes.exposure, np.ndarray) and not model.family_names and not response.counts:
        log_likelihood -= np.log(sizes.exposure).sum()  # the normal rows are per unit of exposure
    ratio, angle = model.geometry.stretch(model.values)
    return {
        "model": "smoothing",
        "family": response.name,
        "link": response.link,
        "family_parameters": response.named_parameters,
        "coefficients": {name: wald(value, error) for name, value, error in effects},
        "curves": _curves(surface),
        "terms": _terms(surface, atlas.sites, posterior),
        "dropped_terms": [],
        "stretch": {"ratio": ratio, "angle": angle} if ratio > 1 else None,
        "log_likelihood": log_likelihood,
        "aic": 2 * (len(model.values) + design.fixed - log_likelihood),
        "edf": edf,
        "gcv": rows * deviance / max(rows - edf, 1.0) ** 2,
        "deviance": deviance,
        "scale": response.scale,
        **_like_lambdas(model, float(np.median(posterior.observed.variance))),
        "selection": "reml",
        "search": [],
        "variance": "posterior",
        "mesh_nodes": len(model.geometry.mass),
        "knots": len(model.knots.inner) if len(model.knots.inner) > 1 else None,
        "solver": posterior.back_end,
    }


def _degrees_of_freedom(atlas: Atlas, posterior: Posterior) -> float:
    """The trace of the hat matrix."""
    rows, variance, knots = posterior.sampling, posterior.observed.variance, atlas.model.knots
    if not (atlas.lists_sites and knots.exact):
        return posterior.sampled_degrees_of_freedom()
    table = atlas.site_table().values[knots.observed]
    of_terms = table[rows.time.indices[rows.slot], rows.site]
    return float(np.sum((of_terms + posterior.column_variances) / variance))


def _terms(surface: Surface, sites: Places, posterior: Posterior) -> dict[str, dict[str, Any]]:
    model = surface.model
    variances = _variances(model, sites)
    for effect, span in zip(model.design.effects, model.design.spans, strict=True):
        if isinstance(effect, Tilt):
            plane = sites.nodes @ effect.shapes @ surface.coefficients[span]
            variances[effect.name] = float(plane.var())
    if model.family.link == "identity":
        variances[NOISE] = float(np.median(posterior.observed.variance))
    elif NOISE in model.values:
        variances[NOISE] = model.noise
    total, blank = sum(variances.values()) or 1.0, dict.fromkeys(("range", "memory", "period"))
    found = {
        name: {"share": variance / total, "sd": variance**0.5, **blank}
        for name, variance in variances.items()
    }
    for term in model.terms:
        if isinstance(term.space, Matern):
            found[term.name]["range"] = term.space.range(model.values) * model.geometry.length
        if isinstance(term.time, Markov):
            found[term.name]["memory"] = term.time.memory(model.values)
        elif term.time.count:
            found[term.name]["period"] = term.time.period
    return found


def _variances(model: Model, sites: Places) -> dict[str, float]:
    """What each term is expected to show among the sites and times.

    What a map's rise and fall has in common at all sites is counted with the regional term.
    """
    values, found = model.values, dict.fromkeys((term.name for term in model.terms), 0.0)
    some = sites.take(_evenly(len(sites)))
    times = model.knots.inner[_evenly(len(model.knots.inner))]
    lags, counts = np.unique(np.abs(times[:, None] - times), return_counts=True)
    for space, terms in model.spaces.items():
        among = model.covariances[space].among(space.at(some), [np.arange(len(some))], []).values
        among = among.reshape(len(some), -1)
        for term in terms:
            changing = 1 - term.time.correlation(values, lags) @ counts / counts.sum()
            regional = "curve" if term.name == "field" else term.name.removesuffix(" map")
            parts = among.diagonal().mean() - among.mean(), among.mean() * changing
            owners = term.name, regional if regional in found else term.name
            for owner, part in zip(owners, parts, strict=True):
                found[owner] += term.variance(values) * max(float(part), 0)
    return found


def _evenly(count: int) -> np.ndarray:
    if count <= _SAMPLE:
        return np.arange(count)
    # Even steps could fall in time with a season.
    return np.sort(np.random.default_rng(0).choice(count, _SAMPLE, replace=False))


def _curves(surface: Surface) -> dict[str, dict[str, list[float]]]:
    """On the link scale, with a mean of zero over the rows."""
    design, found = surface.model.design, {}
    for effect, span in zip(design.effects, design.spans, strict=True):
        if isinstance(effect, Curved):
            column, scaled = (
                effect.column,
                np.linspace(effect.knots[0], effect.knots[-1], _CURVE_POINTS),
            )
            weights = np.zeros((len(scaled), len(surface.root)))
            weights[:, 1 + column], weights[:, span] = scaled, effect.columns(scaled)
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
    steps, values = len(model.knots.inner), model.values
    bending = sum(
        term.variance(values) * model.geometry.intensity(term.space.range(values))
        for term in model.terms
        if isinstance(term.space, Matern)
    )
    lags = model.knots.step * np.arange(3)
    curvature = float(model.in_time(model.terms, lags) @ [6, -8, 2])  # of a second difference
    return {
        "lambda_space": steps * noise / max(bending, noise / _EXTREME),
        "lambda_time": None
        if steps == 1
        else model.sites * noise / (steps - 1) ** 3 / max(curvature, noise / _EXTREME),
    }
