"""The models to validate: each fitted to all rows, with the way to fit it again to a fold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.field import Field
from ..core.observations import Observations
from ..core.region import Region
from ..core.reporter import Reporter
from ..mesh.graph import AnyMesh
from ..models.choice import fit_smooth_field
from ..models.kriging.fit import fit_candidates, fit_kriging
from ..models.kriging.fitted import KrigingField
from ..models.published.checks import beyond_published
from ..models.published.fitted import SmoothField
from ..options.kriging import KrigingOptions
from ..options.smoothing import SmoothingOptions, names_published
from ..options.terms import TermOptions

# Each covariance costs a solve in every fold, and with many rows the likelihood ranks them well.
COVARIANCES, ROWS_FOR_COVARIANCES = 3, 2000
SKEWED = 1.0  # the skewness from which logarithms are worth a try
SMOOTHER, PUBLISHED = "smoother", "published smoother"  # their names in a ranking

Refit = Callable[[Observations, Reporter], Field]


@dataclass(frozen=True)
class Candidate:
    name: str
    field: Field
    refit: Refit
    family: str = "gaussian"
    warnings: tuple[str, ...] = ()  # from the fit to all rows: they matter if it is chosen
    notes: tuple[str, ...] = ()
    keeps_covariates: bool = False  # `refit` needs every column, and bears collinear ones


@dataclass(frozen=True)
class Contest:
    """The rows, and the options of every model that may be fitted to them."""

    observations: Observations
    region: Region
    mesh: AnyMesh | None  # for the smoother
    family: str
    smoothing: SmoothingOptions
    kriging: KrigingOptions
    terms: TermOptions
    retune: bool
    suitable: tuple[str, ...] = ()  # the families that may be tried besides `family`


# Fits one method to all rows, which gives any number of candidates.
Entrant = Callable[[Contest, Reporter], list[Candidate]]


def smoother(contest: Contest, reporter: Reporter, family: str | None = None) -> list[Candidate]:
    """The model of `stpde fit`, in the job's family or another."""
    assert contest.mesh is not None  # nosec B101
    name, family = f"{SMOOTHER} ({family})" if family else SMOOTHER, family or contest.family
    recipe = contest.region, contest.mesh, family, contest.terms, contest.smoothing
    field = fit_smooth_field(contest.observations, *recipe, reporter)
    refit = partial(_smooth, *recipe) if contest.retune else field.refit
    keeps = not (contest.retune or isinstance(field, SmoothField))
    return [replace(_entered(name, field, refit, reporter, family), keeps_covariates=keeps)]


def published(contest: Contest, reporter: Reporter) -> list[Candidate]:
    """The published model, if it can take the rows and is not the job's own model already."""
    rows = contest.observations
    own = names_published(contest.terms, contest.smoothing)
    if own or beyond_published(contest.family, rows):
        return []
    (entered,) = smoother(replace(contest, terms=TermOptions(("published",))), reporter)
    return [replace(entered, name=PUBLISHED)]


def kriging(contest: Contest, reporter: Reporter) -> list[Candidate]:
    """Kriging as `stpde krige` would do it."""
    field = fit_kriging(
        contest.observations, contest.kriging, reporter, contest.family, terms=contest.terms
    )
    refit = (
        partial(_krige, contest.kriging, contest.terms) if contest.retune else partial(_held, field)
    )
    return [_entered("kriging", field, refit, reporter)]


def kriging_variants(contest: Contest, reporter: Reporter) -> list[Candidate]:
    """Kriging with each of the likeliest covariances."""
    fields, entered = (
        fit_candidates(contest.observations, contest.kriging, reporter, terms=contest.terms),
        [],
    )
    count = COVARIANCES if len(contest.observations) <= ROWS_FOR_COVARIANCES else 1
    for field in fields[:count]:
        kind = field.covariance.kind
        name = f"kriging ({kind})" if len(fields) > 1 else "kriging"
        refit = (
            partial(_krige_with, kind, contest.kriging, contest.terms)
            if contest.retune
            else partial(_held, field)
        )
        # The note on which covariance kriging would choose does not hold for the others.
        said = reporter if field is fields[0] else Reporter(warnings=reporter.warnings)
        entered.append(_entered(name, field, refit, said))
    return entered


def log_kriging(contest: Contest, reporter: Reporter) -> list[Candidate]:
    """Kriging of logarithms, if the values are positive and skewed."""
    value, options = contest.observations.value, contest.kriging
    skewed = np.mean((value - value.mean()) ** 3) > SKEWED * value.std() ** 3
    on_own_scale = options.mean is not None or options.parameters or options.measurement_error
    if value.min() <= 0 or not skewed or on_own_scale or options.transform == "log":
        return []
    (logged,) = kriging(replace(contest, kriging=replace(options, transform="log")), reporter)
    return [replace(logged, name="kriging of logs")]


def _entered(
    name: str, field: Field, refit: Refit, reporter: Reporter, family: str = "gaussian"
) -> Candidate:
    return Candidate(name, field, refit, family, tuple(reporter.warnings), tuple(reporter.notes))


def _held(field: KrigingField, rows: Observations, _: Reporter) -> Field:
    return field.refit(rows, rough=True)


def _smooth(
    region: Region,
    mesh: AnyMesh,
    family: str,
    terms: TermOptions,
    options: SmoothingOptions,
    rows: Observations,
    said: Reporter,
) -> Field:
    return fit_smooth_field(rows, region, mesh, family, terms, options, said)


def _krige(
    options: KrigingOptions, terms: TermOptions, rows: Observations, said: Reporter
) -> Field:
    return fit_kriging(rows, options, said, terms=terms)


def _krige_with(
    kind: str, options: KrigingOptions, terms: TermOptions, rows: Observations, said: Reporter
) -> Field:
    fields = fit_candidates(rows, options, said, terms=terms)
    return next((field for field in fields if field.covariance.kind == kind), fields[0])
