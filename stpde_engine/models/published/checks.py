"""What the published model cannot take, and faults in the terms that no penalty holds back."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.coefficients import COLLINEAR, SEPARATION_STEPS, SETTLED, STILL_MOVING
from ...core.errors import InputError
from ...core.families import Binomial, ExponentialFamily, Gamma, Gaussian, Poisson
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...core.wording import count
from .regression import Data
from .solver.system import Problem

PUBLISHED_FAMILIES: dict[str, type[ExponentialFamily]] = {
    family.name: family for family in (Gaussian, Poisson, Binomial, Gamma)
}
_USE_THE_DEFAULT = (
    "The default model can: leave out --terms published, and the options that imply it, such as "
    "--lambda-space and --selection."
)


def beyond_published(family: str, observations: Observations) -> str | None:
    """What only the additive model can take, if anything."""
    wanted = {
        f"the {family} family": family not in PUBLISHED_FAMILIES,
        "censored values such as <5": observations.bounds is not None,
        "--population": observations.population is not None,
        "--source": observations.support.channel is not None,
        "--also-measured": observations.others is not None,
        "--smooth": observations.smooth,
        "--varying": observations.varying,
    }
    return " or ".join(name for name, asked in wanted.items() if asked) or None


def published_family(name: str, link: str, observations: Observations) -> ExponentialFamily:
    if beyond := beyond_published(name, replace(observations, bounds=None)):
        raise InputError(f"The published model cannot take {beyond}. {_USE_THE_DEFAULT}")
    return PUBLISHED_FAMILIES[name](link=link, stratified=True)


def without_censored(observations: Observations, reporter: Reporter) -> Observations:
    """Jobs of format 1 left such rows out, and must still run, so this is no refusal."""
    if observations.bounds is None:
        return observations
    exact = observations.bounds[:, 0] == observations.bounds[:, 1]
    if not exact.all():
        reporter.warn(
            "The published model cannot take censored values such as <5, so it was fitted without "
            f"{count(np.sum(~exact), 'row')}, which biases the map. {_USE_THE_DEFAULT}"
        )
    if not exact.any():
        raise InputError(
            f"Every value is censored, which the published model cannot take. {_USE_THE_DEFAULT}"
        )
    return replace(observations.take(exact), bounds=None)


def unpenalised_terms(problem: Problem, data: Data) -> sparse.csr_array:
    """Each part's level and trend, then the covariates, all scaled to reach one."""
    lines = problem.time.modes[:, problem.time.stiffness == 0]
    levels = problem.sampling.separable(problem.space.flat, lines)
    terms = sparse.hstack([levels, data.covariates], format="csr")
    sizes = np.zeros(terms.shape[1])
    np.maximum.at(sizes, terms.indices, np.abs(terms.data))
    return terms @ sparse.diags_array(1 / np.where(sizes > 0, sizes, 1))


def check_unpenalised(problem: Problem, data: Data, names: tuple[str, ...]) -> None:
    terms = unpenalised_terms(problem, data)
    needed = terms.shape[1] + 2
    if len(data.value) < needed:
        raise InputError(
            f"Too few rows: {len(data.value)} can be used, and this model needs at least {needed}. "
            "Add rows, or use fewer covariates."
        )
    _check_confounding(terms[:, : terms.shape[1] - len(names)], data.covariates, names)
    if data.family.counts:
        _check_separation(terms, data, names, in_time=len(problem.time.stiffness) > 1)


def _check_confounding(
    levels: sparse.csr_array, covariates: Floats, names: tuple[str, ...]
) -> None:
    explained = np.linalg.lstsq((levels.T @ levels).toarray(), levels.T @ covariates)[0]
    left = np.abs(np.diagonal(np.linalg.qr(covariates - levels @ explained, mode="r")))
    for name, rest, whole in zip(names, left, np.linalg.norm(covariates, axis=0), strict=True):
        if rest <= COLLINEAR * whole:
            raise InputError(
                f"The covariate '{name}' is collinear with what the model already holds: a level "
                "and a straight trend in time for each part of the region, and the covariates "
                "before it. Leave it out of --covariates."
            )


def _check_separation(
    terms: sparse.csr_array, data: Data, names: tuple[str, ...], *, in_time: bool
) -> None:
    """Fit these terms alone. Under separation the fit never stops moving towards a bound."""
    if terms.shape[1] == 0:
        return
    predictor, step = data.first_predictor(), np.zeros(terms.shape[1])
    coefficients = np.zeros(terms.shape[1])
    for _ in range(SEPARATION_STEPS):
        response, weights = data.linearised(predictor)
        weighted = terms.T @ sparse.diags_array(weights)
        step = np.linalg.lstsq((weighted @ terms).toarray(), weighted @ response)[0] - coefficients
        coefficients = coefficients + step
        predictor = data.offset + terms @ coefficients
        if np.abs(terms @ step).max() < SETTLED:
            return
    moving = np.abs(step) > STILL_MOVING * np.abs(step).max()
    culprits = [f"'{n}'" for n, m in zip(names, moving[len(step) - len(names) :], strict=True) if m]
    if culprits:
        raise InputError(
            f"Perfect separation: on one side of some value of {', '.join(culprits)} every outcome "
            "is the same, so the effect has no finite estimate. Leave it out of --covariates, or "
            "merge its rare categories."
        )
    if not in_time:
        raise InputError(f"The level of the map has no finite estimate. {_USE_THE_DEFAULT}")
    raise InputError(
        "Perfect separation in time: in the region or one of its parts, the outcomes are all the "
        "same before or after some time, so the trend has no finite estimate. Fit a period in "
        "which they vary, or leave --time out."
    )
