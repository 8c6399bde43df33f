"""Drops the terms and parameters that the likelihood does not support, by Akaike's criterion."""

from collections.abc import Collection
from functools import partial

import numpy as np

from ....linalg.newton import definite
from ..model import Model
from ..parameters import Values
from .likelihood import Likelihood
from .objective import Point

# Of the loss that a removal is allowed. Wald's estimate of it is put to the test between these.
_CLEARLY_LESS, _CLEARLY_MORE = 0.15, 2.5
_NEGLIGIBLE = 0.03  # the rows' information on a parameter: it then hardly moves the likelihood
# Very many rows can show a state that changes no map. A gain for each row is about the share of the
# error that it saves.
_WORTH_A_STATE, _IF_APPROXIMATE = 3e-4, 1e-3
_ROWS_FOR_A_TIME = (
    5  # more say little more of a regional curve, on which outages and forecasts rest
)
_MOST_INFLATION = 20

Group = tuple[str, ...]  # parameters that go together


def simplified(likelihood: Likelihood, point: Point, kept: Collection[str]) -> Model:
    """Backward elimination, least significant first. The terms named in `kept` stay."""
    model, height = point.model, partial(likelihood.height, pseudo=point.given)
    known, waiting = model.parameters, _optional(model, kept)
    information = point.information_on
    unseen = {n for n in model.values if information[n] - known[n].prior_sd ** -2 < _NEGLIGIBLE}
    while ready := [group for group in waiting if _may_go(model, group)]:
        removals = {g: (0.0, {}) if unseen >= {*g} else _removal(point, model, g) for g in ready}
        limits = {group: _allowed_loss(likelihood, point, model, group) for group in ready}
        # Of two that could stand in for each other, the cheaper stays.
        group = min(ready, key=lambda g: (not known[g[0]].costly, removals[g][0] - limits[g]))
        (loss, made_up), allowed, simpler = removals[group], limits[group], model.without(group)
        waiting.remove(group)
        if loss > _CLEARLY_MORE * allowed:
            continue
        candidate, own = _handed_over(model, _moved(simpler, made_up)), known[group[0]]
        # The information cannot tell what a smaller state loses, or a term of one or two columns.
        is_in_doubt = loss > _CLEARLY_LESS * allowed or (loss and (own.costly or own.strict))
        if not is_in_doubt or height(model) - height(candidate) < allowed:
            model = candidate
    return model


def _optional(model: Model, kept: Collection[str]) -> list[Group]:
    groups = {name: model.parameters[name].group for name in model.values if name not in kept}
    labels = dict.fromkeys(filter(None, groups.values()))
    return [tuple(name for name in groups if groups[name] == label) for label in labels]


def _allowed_loss(likelihood: Likelihood, point: Point, model: Model, group: Group) -> float:
    # A parameter that only shapes a term counts half, as it means nothing without the term.
    allowed = (len(group) + len(model.values) - len(model.without(group).values)) / 2
    parameter = model.parameters[group[0]]
    if parameter.strict:
        allowed *= np.log(likelihood.size) / 2
    if parameter.strict and not parameter.is_logarithm:
        # Heavy tails inflate the evidence for a covariance's shape, as in Takeuchi's criterion.
        allowed *= np.clip((point.kurtosis - 1) / 2, 1, _MOST_INFLATION)
    worth = _WORTH_A_STATE if likelihood.is_exact else _IF_APPROXIMATE
    size, owner = likelihood.size, group[0].partition(".")[0]
    if any(term.name == owner and term.space.is_one_value for term in model.terms):
        size = min(size, _ROWS_FOR_A_TIME * len(model.clock.times))
    return max(allowed, parameter.costly * worth * size)


def _may_go(model: Model, group: Group) -> bool:
    """A faint pattern in space says more than none, and a season's map departs from a season."""
    if not set(group) <= model.values.keys():
        return False
    simpler = model.without(group)
    maps = [any(space.lives_on == "nodes" for space in each.spaces) for each in (model, simpler)]
    return maps[0] == maps[1] and all(term.regional != group[0] for term in simpler.lasting)


def _removal(point: Point, model: Model, group: Group) -> tuple[float, dict[str, float]]:
    """Wald's estimate of the loss, and the others' relative changes that make up for it."""
    # Holding the ranges saves solving on the mesh again.
    rest = model.without(group).values
    free = [name for name in rest if name not in model.space_names]
    index = [list(point.model.values).index(name) for name in (*group, *free)]
    curvature, size = definite(point.information)[np.ix_(index, index)], len(group)
    # To first order, a variance reaches zero when its logarithm falls by one.
    change = -np.array([1 if model.parameters[n].is_logarithm else model.values[n] for n in group])
    others = -np.linalg.solve(curvature[size:, size:], curvature[size:, :size] @ change)
    loss = change @ curvature[:size] @ np.r_[change, others] / 2
    return float(loss), dict(zip(free, others, strict=True))


def _handed_over(model: Model, simpler: Model) -> Model:
    """What all the sites shared of a term that is gone passes to its regional term."""
    values = dict(simpler.values)
    for term in model.lasting:
        if term not in simpler.terms and term.regional in values:
            shared = term.variance(model.values) * model.shared(term.space)
            values[term.regional] = float(np.log(np.exp(values[term.regional]) + shared))
    return simpler.at(values)


def _moved(model: Model, changes: Values) -> Model:
    known, values = model.parameters, dict(model.values)
    for name in changes:
        moved = values[name] + np.log(np.clip(1 + changes[name], 0.3, 30))
        values[name] = float(np.clip(moved, known[name].least, known[name].most))
    return model.at(values)
