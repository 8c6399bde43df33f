"""Other models, and other starts, which no climb would reach by itself."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....core.reporter import Reporter
from ..model import Model
from ..parameters import Values
from ..propagation import Normal
from ..spaces.geometry import STRETCH
from ..spaces.matern import Matern
from ..terms.term import Term
from .elimination import simplified
from .likelihood import Likelihood
from .objective import Point, climb, start
from .site_noise import SiteNoise

ROUGHLY = 3.0  # the gain in log likelihood at which a first climb stops
_UNFITTED = 1.0  # and what a rival may lose by having another's parameters
_WITHIN_REACH = 10.0  # and one that a climb, and having fewer parameters, may still make up for
_NOISE_ROUNDS = 3  # climbs for the sites' own noises, at most
_MOST_LOSS = 1.005  # times the squared error of rows that are left out
_SWAPPED = 3.0  # the fall in the logarithm of the levels' variance, in their second start
_APART, _UNEQUAL = 0.8, 3.0  # logarithms of the ratios of two curves' memories, and variances


def with_site_noise(likelihood: Likelihood, point: Point, tolerance: float) -> Point:
    """Unless the estimates lose by it, as where it stands in for rougher weather in some parts."""
    if not SiteNoise.suits(point.model, likelihood.rows):
        return point
    plain = likelihood(point.model, point.pseudo, slopes=False)
    if (noise := SiteNoise.of(plain)) is None or not noise.is_clear:
        return point
    tried, weights = replace(point, site_noise=noise), 1 / plain.left_out[1]
    del plain
    for _ in range(_NOISE_ROUNDS):
        tried = start(likelihood, tried.following, tried.pseudo, learns_noise=True)
        tried = climb(likelihood, tried, tolerance, Reporter())[0]
        if tried.site_noise is None or tried.site_noise.is_settled:
            break
    if tried.site_noise is not None and tried.given is point.pseudo:
        errors = tried.site_noise.errors
    else:
        errors = likelihood(tried.model, point.pseudo, slopes=False).left_out[0]
    own, common = np.square([errors, noise.errors]) @ weights
    return replace(tried, site_noise=None) if own < _MOST_LOSS * common else point


def with_sequel(
    likelihood: Likelihood, point: Point, first: Model, kept: Collection[str], tolerance: float
) -> Point:
    """A term that could stand in for others comes last, and only if the one it follows is kept."""
    model = point.model
    term = next((term for term in first.terms if term.sequel_to in model.values), None)
    if term is None:
        return point
    shapes = {n: p.start for n, p in term.parameters(first.clock).items() if not p.costly}
    values = {**model.values, term.name: float(np.log(point.row_variance / 10)), **shapes}
    richer = replace(model, terms=(*model.terms, term), values=values)

    def gain(other: Model) -> float:
        return likelihood.height(other, point.given) - likelihood.height(model, point.given)

    if gain(richer) < ROUGHLY:
        swapped = _in_place_of_the_field(richer, term, first)
        if swapped is richer or gain(swapped) < -_WITHIN_REACH:
            return point
        richer = swapped
    tried = climb(likelihood, start(likelihood, richer, point.pseudo), tolerance, Reporter())[0]
    richer = simplified(likelihood, tried, kept)
    added = len(richer.values) - len(model.values)
    if term not in richer.terms or gain(richer) < added * np.log(likelihood.size) / 2:
        return point
    return start(likelihood, richer, tried.pseudo)


def _in_place_of_the_field(model: Model, term: Term, first: Model) -> Model:
    """What the field's sites share goes to its regional curve, and the rest to the term."""
    field = next((each for each in model.passing if each.kind == "field"), None)
    curve = next((each for each in first.terms if field and each.name == field.regional), None)
    if field is None or curve is None:
        return model
    values = dict(model.values)
    model = replace(model, terms=tuple(dict.fromkeys((*model.terms, curve))))
    local, shared = field.variance(values) * np.array(model.shown_apart(field))
    for heir, shown in ((term, local), (curve, shared)):
        values.setdefault(f"{heir.name}.memory", values[f"{field.name}.memory"])
        own = np.exp(values.get(heir.name, -np.inf))
        values[heir.name] = float(np.log(own + shown / model.at(values).shown(heir)))
    return model.at(values).without([field.name])


def or_passing(
    likelihood: Likelihood, point: Point, first: Model, kept: Collection[str], tolerance: float
) -> Point:
    """A regional trend alone must beat the regional curves, fitted afresh without it."""
    model = point.model
    regional = [
        term for term in first.terms if term.space.lives_on == "region" and not term.sequel_to
    ]
    alone = {
        term.name for term in regional if term in model.terms and model.parameters[term.name].strict
    }
    alone -= {*kept, *(term.regional for term in model.lasting)}
    curves = [term for term in regional if term in first.passing]
    if not alone or not curves:
        return point
    present = {term: term for term in (*curves, *model.terms) if term.name not in alone}
    terms = tuple(present[term] for term in first.terms if term in present)
    starts = {n: first.values[n] for t in curves for n in (t.name, *t.parameters(first.clock))}
    values = {name: value for name, value in model.values.items() if name not in alone} | starts
    rival = start(likelihood, replace(model, terms=terms, values=values), point.pseudo)
    rival = climb(likelihood, rival, tolerance, Reporter())[0]
    without = simplified(likelihood, rival, kept)
    mine, theirs = (likelihood.height(each, rival.given) for each in (model, without))
    others = len(model.values) - len(alone) - len(without.values)
    if mine - theirs > (np.log(likelihood.size) + others) / 2:
        return point
    return start(likelihood, without, rival.pseudo)


def or_mapped(likelihood: Likelihood, point: Point) -> Point:
    """The levels may have taken a smooth pattern from the map, which then cannot regain it."""
    model = point.model
    mapped, own = (next((t for t in model.terms if t.name == n), None) for n in ("map", "level"))
    if mapped is None or own is None:
        return point
    wanted = float(np.log(own.variance(model.values) / max(model.shown(mapped), 1e-9)))
    if wanted < model.values[mapped.name] + 1:
        return point
    least = model.parameters[own.name].least
    swapped = {mapped.name: wanted, own.name: max(model.values[own.name] - _SWAPPED, least)}
    other = model.at({**model.values, **swapped})
    mine, theirs = (likelihood.height(each, point.given) for each in (model, other))
    if theirs < mine - len(model.sites) / 2:  # true levels would lose several times as much
        return point
    tried = climb(likelihood, start(likelihood, other, point.pseudo), ROUGHLY, Reporter())[0]
    return tried if likelihood.height(tried.model, point.given) > mine else point


def with_curves_apart(model: Model) -> Values:
    """A few blocks show only one regional curve, and two that start as one would stay so."""
    curves = [term.name for term in model.passing if term.space.is_one_value]
    if len(curves) != 2:
        return {}
    sizes, memories = (np.array([model.values[n + end] for n in curves]) for end in ("", ".memory"))
    memory, whole = memories[sizes.argmax()], np.logaddexp(*sizes)
    are_two = np.ptp(memories) > _APART and np.ptp(sizes) < _UNEQUAL
    if are_two or memory < np.log(model.clock.step) + 2 * _APART:
        return {}
    found: dict[str, float] = {}
    for name, side in zip(curves, (-1, 1), strict=True):
        most = model.parameters[f"{name}.memory"].most
        found |= {name: whole - np.log(2), f"{name}.memory": min(memory + side * _APART, most)}
    return found


def or_round(likelihood: Likelihood, model: Model, pseudo: Normal) -> Model:
    """The field's many rows set the stretch, and a map of few sites could not speak against it."""
    maps = {term.space for term in model.lasting if isinstance(term.space, Matern)}
    has_field = any(isinstance(term.space, Matern) for term in model.passing)
    if not maps or not has_field or STRETCH[0] not in model.values:
        return model
    rival = model.in_spaces(
        {t: replace(t.space, is_round=True) for t in model.lasting if t.space in maps}
    )
    mine, theirs = (likelihood.height(each, pseudo) for each in (model, rival))
    return rival if theirs > mine - _UNFITTED else model
