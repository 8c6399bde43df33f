"""Drops the terms and parameters that the likelihood does not support, by Akaike's criterion."""

from collections.abc import Collection, Sequence

import numpy as np

from ...core.arrays import Floats
from .effects import TILT
from .likelihood import Likelihood
from .model import NOISE, Model
from .newton import Point
from .parameters import Values
from .spatial import Everywhere, Matern

_BEYOND_DOUBT = 12.0  # a Wald statistic that needs no likelihood ratio to confirm it
# Of the loss that a removal is allowed. Wald's estimate of it is put to the test between these.
_CLEARLY_LESS, _CLEARLY_MORE = 0.15, 2.5
_NEGLIGIBLE = 0.03  # the rows' information on a parameter: it then hardly moves the likelihood
# What all sites share shows far more clearly in all the rows than in blocks of them.
_COMMON_SUPPORT = 0.2
_SLIGHT = 0.05  # of the noise's variance

Group = tuple[str, ...]  # parameters that go together


def simplified(likelihood: Likelihood, point: Point, kept: Collection[str]) -> Point:
    """Backward elimination, least significant first. The terms named in `kept` stay.

    If any goes, the point that is returned is only foreseen from the given one.
    """
    model, names, gone = point.model, list(point.model.values), list[str]()
    # Normal rows are their own pseudo-observations, so the point has their likelihood already.
    height = point.log_likelihood if likelihood.evidence is None else None
    if _drift_is_slight(model) and "drift" not in kept:
        model, height, gone = model.without(["drift"]), None, ["drift"]
    known, waiting = model.parameters(), _optional(model, kept)
    information = dict(zip(names, point.information.diagonal(), strict=True))
    unseen = {n for n in model.values if information[n] - known[n].prior_sd ** -2 < _NEGLIGIBLE}
    removals: dict[Group, tuple[float, dict[str, float]]] = {}
    while waiting := [group for group in waiting if set(group) <= model.values.keys()]:
        if group := next((each for each in waiting if unseen.issuperset(each)), ()):
            wald, made_up = 0.0, dict[str, float]()
        else:
            removals = removals or {each: _removal(point, model, each) for each in waiting}
            wald, made_up = removals[group := min(waiting, key=lambda each: removals[each][0])]
        if wald > _BEYOND_DOUBT:
            break
        waiting.remove(group)
        simpler, name = model.without(group), group[0]
        allowed = _allowed_loss(likelihood, model, simpler, group)
        if _is_needed(model, simpler, name) or wald / 2 > _CLEARLY_MORE * allowed:
            continue
        candidate, reached = _moved(simpler, made_up), None
        # Without its inertia a process is far from what the information can tell.
        if wald / 2 > _CLEARLY_LESS * allowed or (wald and name.endswith(".inertia")):
            height = likelihood.of_pseudo(model, point.pseudo) if height is None else height
            if not height - (reached := likelihood.of_pseudo(candidate, point.pseudo)) < allowed:
                continue
        model, height, removals, gone = candidate, reached, {}, [*gone, *group]
    return _foreseen(point, model, gone) if gone else point


def _allowed_loss(likelihood: Likelihood, model: Model, simpler: Model, group: Group) -> float:
    # A parameter that only shapes a term counts half, as it means nothing without the term.
    allowed = (len(group) + len(model.values) - len(simpler.values)) / 2
    common = [term.name for term in model.spaces.get(Everywhere(), [])]
    if group[0] in common and len(likelihood.blocks) > 1:
        allowed *= _COMMON_SUPPORT
    if group[0].startswith(("stretch", TILT)):
        # Any one map has some ridge and some slope, so Schwarz's stricter criterion applies.
        allowed *= np.log(likelihood.distinct_rows) / 2
    return allowed


def _foreseen(point: Point, model: Model, gone: Sequence[str]) -> Point:
    """The slopes at a simpler model, were the covariance linear in the parameters' values."""
    names = list(point.model.values)
    left, changes = [names.index(name) for name in model.values], np.zeros(len(names))
    factors = np.exp(np.array(list(model.values.values())) - point.vector[left])
    changes[left] = factors - 1
    changes[[names.index(name) for name in gone]] = _to_zero(point.model, gone)
    gradient = factors * (point.gradient - point.information @ changes)[left]
    information = np.outer(factors, factors) * point.information[np.ix_(left, left)]
    return Point(model, point.pseudo, np.nan, gradient, information, point.unsettled)


def _to_zero(model: Model, names: Sequence[str]) -> Floats:
    """To first order, a variance reaches zero when its logarithm falls by one."""
    return -np.array([model.values[name] if name.startswith("stretch") else 1 for name in names])


def _optional(model: Model, kept: Collection[str]) -> list[Group]:
    groups: list[Group] = [(term.name,) for term in model.terms if term.name not in kept]
    groups += [(name,) for name in model.values if name.endswith(".inertia") or name == TILT]
    groups += [(NOISE,)] if model.family.counts else []
    stretch = tuple(name for name in model.values if name.startswith("stretch."))
    return [*groups, stretch] if stretch else groups


def _drift_is_slight(model: Model) -> bool:
    """Very many rows can show a drift that changes no map, and yet doubles the unknowns."""
    return bool(0 < np.exp(model.values.get("drift", -np.inf)) < _SLIGHT * model.noise)


def _is_needed(model: Model, simpler: Model, name: str) -> bool:
    """A faint pattern in space says more than none, and a season's map departs from a season."""
    maps = [any(isinstance(space, Matern) for space in each.spaces) for each in (model, simpler)]
    return maps[0] != maps[1] or any(term.name == f"{name} map" for term in simpler.terms)


def _removal(point: Point, model: Model, group: Group) -> tuple[float, dict[str, float]]:
    """Wald's statistic, and the relative changes in other parameters that make up for the group."""
    # Holding the ranges saves solving on the mesh again.
    held = {*model.mesh_names, *group}
    free = [n for n in model.values if n not in held and not n.startswith(f"{group[0]}.")]
    index = [list(point.model.values).index(name) for name in (*group, *free)]
    curvature, size = point.curvature[np.ix_(index, index)], len(group)
    change = _to_zero(model, group)
    others = -np.linalg.solve(curvature[size:, size:], curvature[size:, :size] @ change)
    wald = change @ curvature[:size] @ np.r_[change, others]
    return float(wald), dict(zip(free, others, strict=True))


def _moved(model: Model, changes: Values) -> Model:
    known, values = model.parameters(), dict(model.values)
    for name in values.keys() & changes.keys():
        moved = values[name] + np.log(np.clip(1 + changes[name], 0.3, 30))
        values[name] = float(np.clip(moved, known[name].least, known[name].most))
    return model.at(values)
