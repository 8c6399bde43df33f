"""Finds the terms and their parameters: roughly from a few blocks, and then from all the rows."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....core.reporter import Reporter
from ....linalg.newton import definite
from ..model import Model, Rows
from ..parameters import Values
from .blocks import WHOLE, Budget, choose_blocks
from .elimination import simplified
from .exact import Exact
from .likelihood import Likelihood
from .objective import Point, climb, start
from .refits import Refits
from .rivals import (
    ROUGHLY,
    or_mapped,
    or_passing,
    or_round,
    with_curves_apart,
    with_sequel,
    with_site_noise,
)
from .site_noise import normalised
from .unseen import with_unseen
from .vecchia import Vecchia

_FIRST, PILOT = Budget(1_000, 1_000_000), Budget(3_000, 1_000_000)
# This bounds the search's time: past it, an even spread of the rows is used.
_ALL = Budget(40_000, 4_000_000)
# Gains in log likelihood at which a climb stops: before terms are dropped, and at last.
_NEARLY, _CLOSELY = 0.5, 0.1
# Many rows allow more. A gain for each row is about the share of the error that it would save.
_NEARLY_FOR_A_ROW, _CLOSELY_FOR_A_ROW = 2e-4, 5e-5
_FAINT = 10.0  # the information on a term's variance that calls for its second start
_VISIBLE = 0.05  # and that from which Newton's method can raise it again


@dataclass(frozen=True)
class Estimated:
    model: Model
    rows: int  # that the likelihood held
    row_variance: float  # the usual variance of one, given those before it
    covariance: Floats | None = None  # of the model's values
    refits: Refits | None = None


def estimate_parameters(
    rows: Rows, model: Model, kept: Collection[str], reporter: Reporter, may_change: bool = True
) -> Estimated:
    """The terms named in `kept` were asked for, and are never dropped."""
    late = [term.name for term in model.terms if term.sequel_to]
    whole, model = model, model.without(late)
    point = shared_out(rows, model, reporter.part(0, 0.1))
    if len(rows) > 2 * PILOT.rows and not Exact.suits(rows, model):
        pilot = Vecchia(rows, choose_blocks(rows, model, _step(rows, point.model), PILOT), model)
        point = start(pilot, _revived(point, {}), point.pseudo)
        point = climb(pilot, point, ROUGHLY, reporter.part(0.1, 0.3))[0]
    likelihood = _of_all_rows(rows, model, _step(rows, point.model))
    point = start(likelihood, _revived(point, with_curves_apart(point.model)), point.pseudo)
    nearly = max(_NEARLY, _NEARLY_FOR_A_ROW * likelihood.size)
    point = climb(likelihood, point, nearly, reporter.part(0.3, 0.8))[0]
    point = with_site_noise(likelihood, point, nearly)
    simpler = or_round(likelihood, simplified(likelihood, point, kept), point.given)
    if simpler is not point.model:
        point = start(likelihood, simpler, point.pseudo)
    point = with_sequel(likelihood, point, whole, kept, nearly) if late else point
    point = or_passing(likelihood, point, whole, kept, nearly)
    closely = max(_CLOSELY, _CLOSELY_FOR_A_ROW * likelihood.size)
    point, converged = climb(likelihood, point, closely, reporter.part(0.8, 1))
    if not converged:
        reporter.warn(
            "The search for the model's variances and ranges did not settle, so the best values "
            "found were used. Check the family, or list fewer --terms."
        )
    point = with_unseen(likelihood, point, whole, closely, may_change=may_change)
    found = replace(normalised(point.model), design=point.model.design.keeping(point.model.values))
    covariance = _covariance(likelihood, point)
    if gains := [list(found.values).index(name) for name in found.design.gain_names]:
        found = replace(found, gain_covariance=covariance[np.ix_(gains, gains)])
    refits = Refits(likelihood, point, nearly)
    return Estimated(found, likelihood.size, point.row_variance, covariance, refits)


def _covariance(likelihood: Likelihood, point: Point) -> Floats:
    """Of the estimates.

    Where a gain moves n rows by d, the search's information on it is 2d'Pd, which keeps its steps
    safe. The true one is d'Pd + n.
    """
    information, scales = definite(point.information), np.ones(len(point.vector))
    counted = likelihood.used[likelihood.is_member]
    for name, slope in likelihood.rows.log_jacobian(point.model, counted).derivatives.items():
        index = list(point.model.values).index(name)
        scales[index] = (0.5 - slope / information[index, index]) ** -0.5
    return np.linalg.inv(information) * np.outer(scales, scales)


def _of_all_rows(rows: Rows, model: Model, step: float) -> Likelihood:
    if len(rows) > WHOLE and Exact.suits(rows, model):
        return Exact(rows, model)
    return Vecchia(rows, choose_blocks(rows, model, step, _ALL), model)


def shared_out(rows: Rows, model: Model, reporter: Reporter) -> Point:
    """The variance among the terms, with the ranges held.

    That needs no work on the mesh, and keeps a field from shrinking into noise while the variances
    are far off. At too long a range it may pass for noise itself, so it gets a second start.
    """
    blocks = choose_blocks(rows, model, model.clock.step, _FIRST)
    likelihood = Vecchia(rows, blocks, model, held=model.space_names)
    point = climb(likelihood, start(likelihood, model, rows.pseudo), ROUGHLY, reporter)[0]
    point = or_mapped(likelihood, point)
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
    other = climb(likelihood, other, ROUGHLY, reporter)[0]
    return other if other.value > point.value + ROUGHLY else point


def _step(rows: Rows, model: Model) -> float:
    """The clock's or, for scattered rows, the lag at which they are as alike as neighbours are."""
    clock, values = model.clock, model.values
    fields = [term for term in model.passing if term.space.range(values)]
    if not fields or len(clock.times) < len(rows) / 3 or len(model.sites) < len(rows) / 2:
        return clock.step
    speed = (fields[0].space.range(values) or 0) / fields[0].horizon(values)
    step = (clock.steps * clock.step / len(rows) / speed**2) ** (1 / 3)
    return float(clock.step * 2 ** np.round(np.log2(step / clock.step)))


def _revived(point: Point, restarts: Values) -> Model:
    """With another chance for the terms that a few blocks did not show."""
    model, values = point.model, dict(point.model.values)
    information = point.information_on
    for name in (term.name for term in model.terms):
        # The information on a small variance's logarithm grows as its square.
        raised = values[name] + np.log(_VISIBLE / max(information[name], 1e-12)) / 2
        values[name] = max(values[name], min(float(raised), model.parameters[name].start))
    return model.at({**values, **restarts})
