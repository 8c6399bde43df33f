"""Finds the terms and their parameters: roughly from a few blocks, and then from all the rows."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ....core.reporter import Reporter
from ..model import Model, Rows
from .blocks import WHOLE, Budget, choose_blocks
from .elimination import simplified
from .exact import Exact
from .likelihood import Likelihood
from .objective import Point, climb, start
from .vecchia import Vecchia

_FIRST, _PILOT = Budget(1_000, 1_000_000), Budget(3_000, 1_000_000)
# This bounds the search's time: past it, an even spread of the rows is used.
_ALL = Budget(40_000, 4_000_000)
# Gains in log likelihood at which a climb stops: at first, before terms are dropped, and at last.
_ROUGHLY, _NEARLY, _CLOSELY = 3.0, 0.5, 0.1
# Many rows allow more. A gain for each row is about the share of the error that it would save.
_NEARLY_FOR_A_ROW, _CLOSELY_FOR_A_ROW = 2e-4, 5e-5
_FAINT = 10.0  # the information on a term's variance that calls for its second start
_VISIBLE = 0.05  # and that from which Newton's method can raise it again


@dataclass(frozen=True)
class Estimated:
    model: Model
    rows: int  # that the likelihood held
    row_variance: float  # the usual variance of one, given those before it


def estimate_parameters(
    rows: Rows, model: Model, kept: Collection[str], reporter: Reporter
) -> Estimated:
    """The terms named in `kept` were asked for, and are never dropped."""
    point = _shared_out(rows, model, reporter.part(0, 0.1))
    if len(rows) > 2 * _PILOT.rows and not Exact.suits(rows, model):
        pilot = Vecchia(rows, choose_blocks(rows, model, _step(rows, point.model), _PILOT), model)
        point = start(pilot, _revived(point), point.pseudo)
        point = climb(pilot, point, _ROUGHLY, reporter.part(0.1, 0.3))[0]
    likelihood = _of_all_rows(rows, model, _step(rows, point.model))
    point = start(likelihood, _revived(point), point.pseudo)
    nearly = max(_NEARLY, _NEARLY_FOR_A_ROW * likelihood.size)
    point = climb(likelihood, point, nearly, reporter.part(0.3, 0.8))[0]
    if (simpler := simplified(likelihood, point, kept)) is not point.model:
        point = start(likelihood, simpler, point.pseudo)
    point = _or_passing(likelihood, point, model, kept, nearly)
    closely = max(_CLOSELY, _CLOSELY_FOR_A_ROW * likelihood.size)
    point, converged = climb(likelihood, point, closely, reporter.part(0.8, 1))
    if not converged:
        reporter.warn(
            "The search for the model's variances and ranges did not settle, so the best values "
            "found were used. Check the family, or list fewer --terms."
        )
    found = replace(point.model, design=point.model.design.keeping(point.model.values))
    return Estimated(found, likelihood.size, point.row_variance)


def _or_passing(
    likelihood: Likelihood, point: Point, first: Model, kept: Collection[str], tolerance: float
) -> Point:
    """A regional trend alone must beat the regional curves, fitted afresh without it."""
    model = point.model
    regional = [term for term in first.terms if term.space.lives_on == "region"]
    alone = {
        term.name for term in regional if term in model.terms and model.parameters[term.name].strict
    }
    alone -= {*kept, *(term.regional for term in model.lasting)}
    curves = [term for term in regional if term in first.passing]
    if not alone or not curves:
        return point
    terms = tuple(
        t for t in first.terms if t in curves or (t in model.terms and t.name not in alone)
    )
    starts = {n: first.values[n] for t in curves for n in (t.name, *t.parameters(first.clock))}
    values = {name: value for name, value in model.values.items() if name not in alone} | starts
    rival = start(likelihood, replace(model, terms=terms, values=values), point.pseudo)
    rival = climb(likelihood, rival, tolerance, Reporter())[0]
    without = simplified(likelihood, rival, kept)
    mine, theirs = (
        likelihood(m, point.pseudo, slopes=False).log_likelihood for m in (model, without)
    )
    others = len(model.values) - len(alone) - len(without.values)
    if mine - theirs > (np.log(likelihood.size) + others) / 2:
        return point
    return start(likelihood, without, rival.pseudo)


def _of_all_rows(rows: Rows, model: Model, step: float) -> Likelihood:
    if len(rows) > WHOLE and Exact.suits(rows, model):
        return Exact(rows, model)
    return Vecchia(rows, choose_blocks(rows, model, step, _ALL), model)


def _shared_out(rows: Rows, model: Model, reporter: Reporter) -> Point:
    """The variance among the terms, with the ranges held.

    That needs no work on the mesh, and keeps a field from shrinking into noise while the variances
    are far off. At too long a range it may pass for noise itself, so it gets a second start.
    """
    blocks = choose_blocks(rows, model, model.clock.step, _FIRST)
    likelihood = Vecchia(rows, blocks, model, held=model.space_names)
    point = climb(likelihood, start(likelihood, model, rows.pseudo), _ROUGHLY, reporter)[0]
    information = point.information_on
    restarts = {
        name: parameter.restart
        for term in model.terms
        for name, parameter in term.space.parameters(model.geometry).items()
        if parameter.restart is not None and information[term.name] < _FAINT
    }
    if not restarts:
        return point
    other = start(likelihood, model.at({**model.values, **restarts}), rows.pseudo)
    other = climb(likelihood, other, _ROUGHLY, reporter)[0]
    return other if other.value > point.value + _ROUGHLY else point


def _step(rows: Rows, model: Model) -> float:
    """The clock's or, for scattered rows, the lag at which they are as alike as neighbours are."""
    clock, values = model.clock, model.values
    fields = [term for term in model.passing if term.space.range(values)]
    if not fields or len(clock.times) < len(rows) / 3 or len(model.sites) < len(rows) / 2:
        return clock.step
    speed = (fields[0].space.range(values) or 0) / fields[0].horizon(values)
    step = (clock.steps * clock.step / len(rows) / speed**2) ** (1 / 3)
    return float(clock.step * 2 ** np.round(np.log2(step / clock.step)))


def _revived(point: Point) -> Model:
    """With another chance for the terms that a few blocks did not show."""
    model, values = point.model, dict(point.model.values)
    information = point.information_on
    for name in (term.name for term in model.terms):
        # The information on a small variance's logarithm grows as its square.
        raised = values[name] + np.log(_VISIBLE / max(information[name], 1e-12)) / 2
        values[name] = max(values[name], min(float(raised), model.parameters[name].start))
    return model.at(values)
