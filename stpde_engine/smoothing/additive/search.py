"""Maximises the likelihood over any number of parameters."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.errors import ConvergenceError
from ...core.reporter import Reporter
from .elimination import simplified
from .likelihood import Likelihood
from .model import Model, Rows
from .newton import Point, climb

_ROUGHLY, _CLOSELY = 1.5, 0.3  # gains in log likelihood at which a climb stops
_STAGES, _SAVING = (8,), 2  # blocks in an early stage, and by what factor it must save work
_FOR_A_ROW = 2e-4
_WARM_UP = 2  # more sweeps of expectation propagation before the first step, at most
_UNSETTLED = 0.002  # for each row: the divergence that calls for one
_VISIBLE = 0.05  # the information on a variance from which Newton's method can raise it again


def maximise(
    rows: Rows, blocks: Sequence[Ints], model: Model, kept: Collection[str], reporter: Reporter
) -> Model:
    """The terms named in `kept` were asked for, and are never dropped.

    The first blocks find the way, which leaves few steps to take with all of them.
    """
    counts = [count for count in _STAGES if _SAVING * count <= len(blocks)] + [len(blocks)]
    for stage, count in enumerate(counts):
        likelihood = Likelihood(rows, blocks[:count], model.knots.inner)
        progress = reporter.part(0.8 * stage / len(counts), 0.8 * (stage + 1) / len(counts))
        point = climb(likelihood, _start(likelihood, model), _ROUGHLY * (1 + stage), progress)[0]
        model = _revived(point)
    if (model := simplified(likelihood, point, kept)) is not point.model:
        point = Point.at(likelihood, model, point.pseudo)
    point, converged = climb(
        likelihood,
        point,
        max(_CLOSELY * len(counts), len(likelihood.rows) * likelihood.weight * _FOR_A_ROW),
        reporter.part(0.8, 1),
    )
    if not converged:
        reporter.warn(
            "The search for the model's variances and ranges did not settle, so the best values "
            "found were used. Check the family, or list fewer --terms."
        )
    return replace(point.model, design=point.model.design.keeping(point.model.values))


def _start(likelihood: Likelihood, model: Model) -> Point:
    point = Point.at(likelihood, model, likelihood.start)
    for _ in range(_WARM_UP):
        if point.unsettled > _UNSETTLED * len(likelihood.rows) * likelihood.weight:
            point = Point.at(likelihood, model, point.pseudo)
    if not np.isfinite(point.height):
        raise ConvergenceError(
            "The likelihood cannot be worked out for these rows. Check the weights, exposures "
            "and offsets for extreme values, or fit with --terms published."
        )
    return point


def _revived(point: Point) -> Model:
    """With another chance for the terms that a few blocks did not show."""
    model, values = point.model, dict(point.model.values)
    information = dict(zip(values, point.information.diagonal(), strict=True))
    known = model.parameters()
    for name in (term.name for term in model.terms):
        # The information on a small variance's logarithm grows as its square.
        raised = values[name] + np.log(_VISIBLE / max(information[name], 1e-12)) / 2
        values[name] = max(values[name], min(float(raised), known[name].start))
    return model.at(values)
