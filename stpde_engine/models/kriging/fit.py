"""Kriging from start to finish: observations and options in, a fitted field out."""

from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...options.kriging import KrigingOptions, VariogramOptions
from ...options.terms import TermOptions
from .checks import check_covariance, check_size, obstacle, without_censored
from .covariance.kinds import Covariance
from .covariance.names import level_parameter
from .covariance.periodic import Cycle
from .covariance.request import Request, shapes_of
from .estimation.choice import AUTOMATIC_KINDS, Chooser
from .estimation.conditioning import well_conditioned
from .estimation.harmonics import supported_cycles
from .estimation.search import Fit
from .fitted import KrigingField
from .idle import warn_of_idle_options
from .points import REPEATED
from .prepare import prepare
from .rows import Rows
from .solver.random_effects import fit_lines
from .wanted import Wanted

_FEWEST_SPARE_ROWS = 4  # beyond the trend's columns: one more than the simplest covariance has
_ROUNDING = 1e-12  # of the values: residuals this small are those of an exact trend


def fit_kriging(
    observations: Observations,
    options: KrigingOptions,
    reporter: Reporter,
    family: str = "gaussian",
    classes: VariogramOptions = VariogramOptions(),  # noqa: B008
    *,
    terms: TermOptions = TermOptions(),  # noqa: B008
) -> KrigingField:
    """The field with the best covariance that the options allow."""
    return fit_candidates(observations, options, reporter, family, classes, terms=terms)[0]


def fit_candidates(
    observations: Observations,
    options: KrigingOptions,
    reporter: Reporter,
    family: str = "gaussian",
    classes: VariogramOptions = VariogramOptions(),  # noqa: B008
    *,
    terms: TermOptions = TermOptions(),  # noqa: B008
) -> list[KrigingField]:
    """A field for each kind of covariance that was tried, best first. Each solves on first use."""
    wanted = Wanted.of(terms, options, observations, reporter)
    if wanted.published:
        observations = without_censored(observations, reporter)
    if cause := obstacle(observations, family):
        raise InputError(cause)
    rows, trend = prepare(observations, options, reporter)
    check_size(rows, options)
    if cycles := supported_cycles(rows, wanted.seasons, forced="season" in wanted.listed):
        rows, trend = prepare(observations, options, reporter, cycles)
        reporter.note(f"Fitted the season: {', '.join(cycle.name for cycle in cycles)}.")
    best, *_ = fits = _fit(rows, options, classes, wanted, cycles, reporter)
    if not best.converged:
        reporter.warn(
            "The search for the covariance's parameters stopped before it had settled. Check the "
            "variogram, or try a simpler covariance."
        )
    check_covariance(rows, best.covariance, options, reporter)
    warn_of_idle_options(rows, trend, best, options, reporter)
    if (
        "level" in wanted.listed
        and options.covariance != "random_effects"
        and not best.covariance.level
    ):
        reporter.warn("--terms lists level, which needs several sites that are each seen again.")
    reporter.progress(1, "Fitted the covariance")
    ranking = tuple(
        {"covariance": fit.covariance.description, "bic_difference": fit.bic(rows) - best.bic(rows)}
        for fit in fits
    )
    return [
        KrigingField(
            rows,
            trend,
            _as_mapped(fit.covariance, rows, options),
            options,
            wanted.published,
            fit.free,
            ranking,
            _dropped(fit, wanted, cycles),
        ).with_rows(rows, trend)
        for fit in fits
    ]


def _as_mapped(covariance: Covariance, rows: Rows, options: KrigingOptions) -> Covariance:
    """With `keep_error`, the error becomes a nugget of the field."""
    if not (options.keep_error and covariance.error):
        return covariance
    nugget = covariance.parameters.get("point_nugget", 0.0) + covariance.error * rows.noise
    return covariance.updated({"error": 0.0, "point_nugget": nugget})


def _dropped(fit: Fit, wanted: Wanted, cycles: tuple[Cycle, ...]) -> tuple[str, ...]:
    covariance = fit.covariance
    sizes = {"map": "space_sill", "curve": "time_sill", "level": level_parameter(covariance.kind)}
    zero = [term for term, n in sizes.items() if n in fit.free and not covariance.parameters[n]]
    return (*zero, *["season"] * (bool(wanted.seasons) and not cycles))


def _fit(
    rows: Rows,
    options: KrigingOptions,
    classes: VariogramOptions,
    wanted: Wanted,
    cycles: tuple[Cycle, ...],
    reporter: Reporter,
) -> list[Fit]:
    request = Request.of(options)
    kinds = _kinds(rows, options, request, reporter)
    start = request.start(kinds[0], shapes_of(options))
    free = request.free(kinds[0], rows.layout)
    lines, flat = kinds == ("random_effects",), _is_flat(rows)
    if not free and (lines or flat or not wanted.level):
        fits = [Fit(start, 0.0, ())]
    else:
        _require_rows(rows)
        if flat:
            return [_flat(rows, reporter)]
        if lines:
            return [_random_effects(rows, start, free, options)]
        if rows.repeats and request.held.get("error") == 0:
            rows = rows.merged(by_place=True)
        fits = Chooser(rows, options, classes, wanted, cycles, reporter).ranked(kinds)
    if lines or flat:
        return fits
    guard = partial(
        well_conditioned,
        rows,
        by_likelihood=options.fit_by != "variogram",
        repair=not wanted.published,
    )
    fits = [guard(fit, reporter=reporter if fit is fits[0] else Reporter()) for fit in fits]
    if options.covariance == "auto" and free:
        reporter.note(f"Chose the covariance: {fits[0].covariance.description}.")
    return fits


def _is_flat(rows: Rows) -> bool:
    return bool(np.sqrt(rows.variance) <= _ROUNDING * np.abs(rows.value).max())


def _kinds(
    rows: Rows, options: KrigingOptions, request: Request, reporter: Reporter
) -> tuple[str, ...]:
    """The kinds to try, given that one time or one site leaves only one axis to describe."""
    layout, named = rows.layout, options.covariance
    single = "spatial" if layout.times == 1 else "temporal" if layout.sites == 1 else None
    if named == "auto":
        if request.specific and not single:
            raise InputError(
                f"The parameter {request.specific[0]} needs a covariance to belong to. Name one "
                "with --covariance."
            )
        return (single,) if single else AUTOMATIC_KINDS
    if not single or named == "random_effects" or not request.missing(named):
        return (named,)
    cause = f"The rows have only one {'time' if single == 'spatial' else 'site'}"
    if request.specific:
        raise InputError(
            f"{cause}, so the {named} covariance cannot be fitted. Give all of its parameters, or "
            "leave out --covariance and use sill, range and nugget."
        )
    reporter.warn(f"{cause}, so the covariance is {single} rather than {named}.")
    return (single,)


def _require_rows(rows: Rows) -> None:
    needed = rows.design.shape[1] + _FEWEST_SPARE_ROWS
    if len(rows) < needed:
        raise InputError(
            f"Too few rows: fitting a covariance needs at least {needed} at different places or "
            f"times, and there are {len(rows)}. Add rows, or give the covariance's parameters."
        )


def _flat(rows: Rows, reporter: Reporter) -> Fit:
    reporter.warn(
        "The values are constant, or follow the trend exactly, so there is nothing to krige: the "
        "map is the trend."
    )
    rounding = (_ROUNDING * (np.abs(rows.value).max() or 1.0)) ** 2
    error = max(rows.scatter / max(rows.repeats, 1), rounding)
    return Fit(Covariance("spatial", parameters={"sill": 0.0, "range": 1.0, "error": error}), 0, ())


def _random_effects(
    rows: Rows, start: Covariance, free: tuple[str, ...], options: KrigingOptions
) -> Fit:
    layout = rows.layout
    if options.fit_by == "variogram":
        raise InputError("Random effects have no variogram to fit. Use --fit-by reml or ml.")
    if layout.sites < 3 or len(rows) + rows.repeats < REPEATED * layout.sites:
        raise InputError(
            f"Random effects need at least 3 sites with repeated rows, and there are "
            f"{len(rows) + rows.repeats:,} rows at {layout.sites:,}. Choose another covariance."
        )
    if layout.times == 1:
        free = tuple(name for name in free if name not in ("slope_variance", "correlation"))
    return fit_lines(rows, start, free, restricted=options.fit_by == "reml")
