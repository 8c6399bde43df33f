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

# Gains in log likelihood at which a climb stops: at first, before terms are dropped, and at last.
_ROUGHLY, _NEARLY, _CLOSELY = 3.0, 1.0, 0.3
# Many rows allow more. A gain for each row is about the share of the error that it would save.
_NEARLY_FOR_A_ROW, _CLOSELY_FOR_A_ROW = 1e-3, 2e-4
_FIRST_BLOCKS = 10
_WARM_UP = 2  # more sweeps of expectation propagation before the first step, at most
_UNSETTLED = 0.01  # for each row: the divergence that calls for one
_FAINT, _FINER = 10.0, 6.0  # information on its variance; and a factor in its range
_SPACINGS = 4.0  # between sites: over less, a field would only stand in for their noise
_VISIBLE = 0.05  # the information on a variance from which Newton's method can raise it again


def maximise(
    rows: Rows, blocks: Sequence[Ints], model: Model, kept: Collection[str], reporter: Reporter
) -> Model:
    """The terms named in `kept` were asked for, and are never dropped.

    A few blocks first share the variance out among the terms, with the ranges held. That needs no
    work on the mesh, and keeps a field from shrinking into noise while the variances are far off.
    """
    first = Likelihood(rows, blocks[:_FIRST_BLOCKS], model.knots.inner, held=model.mesh_names)
    point = climb(first, _start(first, model), _ROUGHLY, reporter.part(0, 0.1))[0]
    if finer := _with_finer_field(point, model):
        other = climb(first, _start(first, finer), _ROUGHLY, reporter.part(0.1, 0.2))[0]
        point = other if other.height > point.height + _ROUGHLY else point
    likelihood = Likelihood(rows, blocks, model.knots.inner)
    point = _start(likelihood, _revived(point))
    nearly = float(np.clip(_NEARLY_FOR_A_ROW * likelihood.distinct_rows, _NEARLY, _ROUGHLY))
    point = climb(likelihood, point, nearly, reporter.part(0.2, 0.8))[0]
    enough = max(_CLOSELY * min(len(blocks), 2), _CLOSELY_FOR_A_ROW * likelihood.distinct_rows)
    point = simplified(likelihood, point, kept)
    point, converged = climb(likelihood, point, enough, reporter.part(0.8, 1))
    if not converged:
        reporter.warn(
            "The search for the model's variances and ranges did not settle, so the best values "
            "found were used. Check the family, or list fewer --terms."
        )
    return replace(point.model, design=point.model.design.keeping(point.model.values))


def _start(likelihood: Likelihood, model: Model) -> Point:
    point = Point.at(likelihood, model, likelihood.start)
    for _ in range(_WARM_UP):
        if point.unsettled > _UNSETTLED * likelihood.distinct_rows:
            point = Point.at(likelihood, model, point.pseudo)
    if not np.isfinite(point.height):
        raise ConvergenceError(
            "The likelihood cannot be worked out for these rows. Check the weights, exposures "
            "and offsets for extreme values, or fit with --terms published."
        )
    return point


def _with_finer_field(point: Point, first: Model) -> Model | None:
    """A second start, if the field hardly showed: at too long a range, it passes for noise."""
    if "field" not in first.values:
        return None
    index = list(first.values).index("field")
    start, least = first.values["field.range"], first.parameters()["field.range"].least
    shorter = max(start - np.log(_FINER), least, np.log(_SPACINGS / np.sqrt(first.sites)))
    if point.information[index, index] > _FAINT or shorter > start - np.log(2):
        return None
    return first.at({**first.values, "field.range": float(shorter)})


def _revived(point: Point) -> Model:
    """With another chance for the terms that a few blocks did not show."""
    model, values = point.model, dict(point.model.values)
    information = dict(zip(values, point.information.diagonal(), strict=True))
    known = model.parameters()
    for name in (term.name for term in model.terms):
        # The information on a small variance's logarithm grows as its square.
        raised = values[name] + np.log(_VISIBLE / max(information[name], 1e-12)) / 2
        values[name] = max(values[name], min(float(raised), known[name].start))
    # While its range and stretch were held, the sites' levels may have taken the map's place.
    if {"map", "level"} <= values.keys():
        values["map"] = max(values["map"], values["level"])
    return model.at(values)
