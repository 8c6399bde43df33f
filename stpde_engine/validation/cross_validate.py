"""Fitting each model without each fold, and predicting the rows that were hidden."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Ints, Mask
from ..core.coefficients import COLLINEAR
from ..core.errors import ConvergenceError, InputError
from ..core.observations import Observations
from ..core.reporter import Reporter
from ..core.workers import Workers
from ..folds.deal import Folds
from ..folds.periods import rows_by_label
from .baselines import baselines_for, predict_baseline
from .candidates import Candidate, Refit
from .scores import HeldOut
from .window import Window

# What every optimiser says when it fails. A fold's other warnings only echo those of the whole fit.
UNSETTLED = re.compile("did not settle|before it had settled")


def hold_out_models(
    candidates: Sequence[Candidate],
    observations: Observations,
    folds: Folds,
    workers: Workers,
    reporter: Reporter,
) -> dict[str, HeldOut]:
    """Each model's predictions of hidden rows. A fold that it cannot fit is left empty."""
    refits = {each.name: (each.refit, each.keeps_covariates) for each in candidates}
    # Unlike models side by side wait less for the interpreter, and for the same cached values.
    tasks = [(name, fold) for fold in range(folds.count) for name in refits]
    results = workers.map(_one_fold, (refits, observations, folds.number), tasks)
    parts: dict[str, list[HeldOut]] = {name: [] for name in refits}
    reporter.progress(0, "Cross-validating")
    for done, ((name, _), (part, failure)) in enumerate(zip(tasks, results, strict=True), 1):
        parts[name].append(part)
        if failure:
            reporter.warn(f"The model '{name}' {failure}")
        reporter.progress(done / len(tasks), "Cross-validating")
    rows = rows_by_label(folds.number)
    return {name: HeldOut.gather(parts[name], rows) for name in refits}


def hold_out_baselines(observations: Observations, family: str, folds: Folds) -> dict[str, HeldOut]:
    baselines = baselines_for(observations)
    estimates = {name: np.empty(len(observations)) for name in baselines}
    for fold in range(folds.count):
        hidden = folds.number == fold
        train, test = observations.take(~hidden), observations.take(hidden)
        for name, interpolate in baselines.items():
            estimates[name][hidden] = predict_baseline(interpolate, family, train, test)
    return {name: HeldOut.without_interval(estimate) for name, estimate in estimates.items()}


def _one_fold(
    shared: tuple[dict[str, tuple[Refit, bool]], Observations, Ints], task: tuple[str, int]
) -> tuple[HeldOut, str]:
    (refits, observations, number), (name, fold) = shared, task
    hidden, (refit, keep) = number == fold, refits[name]
    usable = _learnable(observations, ~hidden, keep=keep)
    train, test = usable.take(~hidden), usable.take(hidden)
    try:
        field = refit(train, said := Reporter())
        moments = field.predict(test.support, test.covariates)  # kriging solves only now
    except (InputError, ConvergenceError) as error:
        empty = HeldOut.without_interval(np.full(len(test), np.nan))
        return empty, f"could not be fitted with a fold hidden: {error}"
    held = HeldOut.of(field.response, moments, test, Window.of(observations))
    if any(map(UNSETTLED.search, said.warnings)):
        return held, "may score too badly: with a fold hidden, its fit did not settle."
    return held, ""


def _learnable(observations: Observations, visible: Mask, *, keep: bool) -> Observations:
    """Without the covariates that are collinear among the visible rows, as is a category that
    occurs only among the hidden ones. No fit could learn their effects.

    With `keep` they stay, as the same combination of the others in every row, which comes to the
    same predictions.
    """
    covariates = observations.covariates
    centre = covariates[visible].mean(axis=0)
    seen, kept = covariates[visible] - centre, list[int]()
    for column, values in enumerate(seen.T):
        left = values - seen[:, kept] @ np.linalg.lstsq(seen[:, kept], values)[0]
        if np.ptp(values) and np.linalg.norm(left) > COLLINEAR * np.linalg.norm(values):
            kept.append(column)
    if len(kept) == len(centre):
        return observations
    if keep:
        slopes = np.linalg.lstsq(seen[:, kept], seen)[0]
        return replace(observations, covariates=centre + (covariates - centre)[:, kept] @ slopes)
    return replace(
        observations,
        covariates=covariates[:, kept],
        covariate_names=tuple(observations.covariate_names[column] for column in kept),
        smooth=tuple(kept.index(old) for old in observations.smooth if old in kept),
        varying=tuple(kept.index(old) for old in observations.varying if old in kept),
    )
