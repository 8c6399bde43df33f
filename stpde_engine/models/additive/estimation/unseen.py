"""Terms that the rows can neither show nor rule out.

A model without them would be sure that nothing changes, or that all places change alike. So they
come back as large as could have gone unseen, under the same prior as the noise's.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.reporter import Reporter
from ..model import Model
from ..parameters import PULL, Values
from ..terms.term import Term
from .likelihood import Likelihood
from .objective import Point, climb, start

_FEW_SITES = 100  # with more, the likelihood tells their levels from the map
_ONE_SHAPE = 0.5  # the information on a term's variance from one shape that the rows settle
_SMOOTH = 0.25  # the inertia of Matérn 3/2
_MOST_FOR_COUNTS = 0.02  # of an allowance's variance, on the link scale


def with_unseen(
    likelihood: Likelihood, point: Point, first: Model, tolerance: float, *, may_change: bool
) -> Point:
    model, information = point.model, point.information_on
    seen = [t for t in model.terms if t.space.is_one_value or information[t.name] >= _ONE_SHAPE]
    patterns = [term for term in model.terms if term.space.lives_on == "nodes"]
    faint = [] if set(patterns) & set(seen) else patterns
    levels = _levels(model, first, seen)
    has_levels = "level" in {*model.values, *levels}
    changes = _changes(first, seen, has_levels=has_levels) if may_change else []
    unseen = [*changes, *faint, *(term for term in first.terms if term.name in levels)]
    if not unseen:
        return point
    values = {**model.values, **levels}
    for term in (*changes, *faint):
        values |= _start(term, point, likelihood.size)
    terms = {term.name: term for term in model.terms}
    terms |= {term.name: replace(terms.get(term.name, term), pull=PULL) for term in unseen}
    richer = replace(model, terms=tuple(terms.values()), values=values)
    begun = start(likelihood, richer, point.pseudo)
    free = [term.name for term in unseen] + ["map"] * bool(levels)
    point = climb(likelihood, begun, tolerance, Reporter(), free)[0]
    return _held_down(likelihood, point) if model.family.counts else point


def _held_down(likelihood: Likelihood, point: Point) -> Point:
    """A handful of cases rules out no variance, and a wide one would raise the forecasts' means."""
    model, most = point.model, float(np.log(_MOST_FOR_COUNTS))
    held = {name: most for name in model.allowances if model.values[name] > most}
    return start(likelihood, model.at({**model.values, **held}), point.pseudo) if held else point


def _changes(first: Model, seen: Sequence[Term], *, has_levels: bool) -> list[Term]:
    """What no term that is seen allows for: the places' changes, and the whole region's."""
    changing = [term for term in seen if term in first.passing or term.kind == "trend"]
    is_local = any(not term.space.is_one_value for term in changing)
    is_shared = any(term.space.lives_on != "sites" for term in changing)
    wanted = {"field": not is_local, "drift": has_levels and not is_local, "curve": not is_shared}
    return [term for term in first.passing if wanted.get(term.name)]


def _levels(model: Model, first: Model, seen: Sequence[Term]) -> Values:
    """Few sites cannot rule their levels out, and a map through each of them errs between them."""
    mapped = next((term for term in seen if term.name == "map"), None)
    is_dropped = "level" in first.values.keys() - model.values.keys()
    if mapped is None or not is_dropped or len(model.sites) > _FEW_SITES:
        return {}
    share = mapped.variance(model.values) * model.shown(mapped) / len(model.sites)
    return {"level": max(float(np.log(share)), first.parameters["level"].least)}


def _start(term: Term, point: Point, rows: int) -> Values:
    """About what the rows could just show, and slow: that is what bears on a trend."""
    model = point.model
    shapes = term.space.parameters(model.geometry) | term.parameters(model.clock)
    found = {name: model.values.get(name, p.start) for name, p in shapes.items() if not p.group}
    if (memory := f"{term.name}.memory") in found:
        found[memory] = float(np.log(model.clock.span))
    # Smooth, since one precise record can rule out quick changes, and says little of slow ones.
    if (inertia := f"{term.name}.inertia") in shapes and not term.space.is_one_value:
        found[inertia] = float(np.log(_SMOOTH))
    sites = 1 if term.space.is_one_value else len(model.sites)
    return found | {term.name: float(np.log(point.row_variance * sites**0.5 / rows))}
