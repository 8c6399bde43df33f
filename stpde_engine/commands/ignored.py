"""Options that a command accepts, but that have no effect in this job.

Some are known from the job alone, and some once its rows are read. Options that contradict each
other are refused where they are used.
"""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import chain
from typing import TYPE_CHECKING

from ..core.reporter import Reporter
from ..options.declare import flag
from ..options.inputs import InputOptions, RegionOptions
from ..options.jobs import COMMANDS
from ..options.kriging import KrigingOptions
from ..options.meshing import MeshOptions
from ..options.physics import BoundaryOptions, PhysicsOptions
from ..options.smoothing import SmoothingOptions, names_published
from ..options.terms import TERMS, TermOptions
from ..options.validation import ValidateOptions
from .job import Job

if TYPE_CHECKING:
    from ..read.dataset import Dataset

# Options, and the end of the sentence that says why they have no effect.
Idle = Iterator[tuple[Iterable[str], str]]

_METHODS = {
    **dict.fromkeys(("fit", "impact", "alerts"), "smoothing"),
    "krige": "kriging",
    "variogram": "kriging",
    "simulate": "simulation",
}
_OF_TIME = (
    *("time_format", "season", "knots", "lambda_time", "penalty"),
    *("time_shape", "joint_shape", "time_step", "time_lags"),
)
_OF_DISTANCE = ("anisotropy_angle", "anisotropy_ratio", "elevation", "barriers")
_OF_TRANSPORT = ("flow_x", "flow_y", "reaction")
_SHAPES = ("shape", "time_shape", "joint_shape", "smoothness")
_UNUSED_BY_COVARIANCE = {
    **dict.fromkeys(("separable", "additive", "product_sum"), ("joint_shape",)),
    "metric": ("time_shape",),
    "nonseparable": _SHAPES,
    "random_effects": (*_SHAPES, "neighbourhood"),
}


def warn_of_ignored(job: Job, reporter: Reporter) -> None:
    """What the job alone shows."""
    if method := _method(job):
        owner = "kriging" if method == "smoothing" else "the smoother"
        if flags := ", ".join(map(flag, _of_the_other_method(job))):
            reporter.warn(f"{method.capitalize()} ignores {flags}, which only {owner} takes.")
    for rules in (_of_the_command, _of_the_input, _of_the_smoother, _of_kriging):
        _warn(job, rules(job), reporter)


def warn_of_unused(job: Job, dataset: "Dataset", reporter: Reporter) -> None:
    """What shows once the rows are read."""
    _warn(job, chain(_of_the_rows(job, dataset), _of_the_models(job, dataset)), reporter)


def only_for_the_smoother(job: Job) -> list[str]:
    groups = BoundaryOptions, PhysicsOptions, MeshOptions, SmoothingOptions
    return [name for name in ("barriers", *job.changed(*groups)) if name in job.options]


def only_for_kriging(job: Job) -> list[str]:
    return [name for name in ("group", *job.changed(KrigingOptions)) if name in job.options]


def _warn(job: Job, idle: Idle, reporter: Reporter) -> None:
    given = {*job.changed(*COMMANDS[job.command].groups)} - {*_of_the_other_method(job)}
    for names, reason in idle:
        if flags := [flag(name) for name in names if name in given]:
            verb = "has" if len(flags) == 1 else "have"
            reporter.warn(f"{', '.join(flags)} {verb} no effect {reason}.")
            given -= {*names}


def _method(job: Job) -> str | None:
    return job[ValidateOptions].method if job.command == "validate" else _METHODS.get(job.command)


def _of_the_other_method(job: Job) -> list[str]:
    if (method := _method(job)) is None:
        return []
    return only_for_kriging(job) if method == "smoothing" else only_for_the_smoother(job)


def _names(*groups: type) -> list[str]:
    return [item.name for group in groups for item in fields(group)]


def _of_the_command(job: Job) -> Idle:
    if job.command == "mesh":
        yield _names(BoundaryOptions, PhysicsOptions), "on the mesh, only on a fit"
        if "observations" not in job.options:
            unread = [name for name in _names(InputOptions) if name not in ("areas", "crs")]
            yield [*unread, "snap_distance"], "without observations"
    if job.command in ("fit", "krige") and "out" not in job.options:
        yield ["scheduler"], "without out, since only the maps are drawn on a cluster"
    if job.command == "variogram":
        yield ["neighbourhood", "keep_error"], "on the variogram, only on the maps of stpde krige"
    if job.command == "simulate" and "model" not in job.options:
        yield ["snap_distance"], "without observations"
        yield ["measurement_error"], "on draws, which are of the field without error"
        if job[KrigingOptions].covariance == "auto":
            yield ["time_shape", "joint_shape"], "without a --covariance for space and time"
    if job.command == "aggregate" and not {"time", "time_parts"} & job.options.keys():
        yield ["time_format", "period", "start", "end"], "without --time"


def _of_the_input(job: Job) -> Idle:
    given, region = job.options.keys(), job[RegionOptions]
    if job.command not in ("predict", "aggregate") and not {"areas", "stations"} & given:
        yield ["layer_id", "layer_time"], "without --areas or --stations"
    layers = {
        "domain",
        "network",
        "exclude",
        "barriers",
        "boundary",
        *["areas"] * (job.command == "mesh"),
    }
    if not layers & given and "mesh" not in given:
        yield ["domain_crs"], "without --domain. For the observations' CRS, give --crs"
    if not {*_OF_TRANSPORT} & given:
        yield ["diffusivity"], "without --flow-x, --flow-y or --reaction"
    if not {"boundary", "boundary_value", "boundary_exchange"} & given:
        yield ["boundary_type"], "without --boundary or --boundary-value"
    kind = region.boundary_type.casefold()
    if kind == "none":
        yield ["boundary", "boundary_value", "boundary_exchange"], "with --boundary-type none"
    elif kind in ("value", "flux"):
        yield ["boundary_exchange"], "without --boundary-type mixed"


def _of_the_smoother(job: Job) -> Idle:
    options, terms = job[SmoothingOptions], job[TermOptions]
    if options.selection != "gcv":
        yield ["gcv_inflation"], "on the smoothing without --selection gcv"
    if options.overdispersed:
        from ..core.families import FAMILIES

        if FAMILIES[family := job[InputOptions].family].estimated:
            yield ["overdispersed"], f"on the {family} family, whose spread is always estimated"
    listed = {name.strip().lower() for name in terms.terms} or {"auto"}
    given = f"with --terms {','.join(terms.terms)}"
    if not {"auto", "season"} & listed and terms.season != ("none",):
        yield ["season"], f"{given}, which has no season"
    if _method(job) == "smoothing" and listed <= {*TERMS}:
        if not {"field", "map", "season"} & listed and not job[InputOptions].varying:
            bounded = {"boundary", "boundary_value"} & job.options.keys()
            idle = _OF_DISTANCE if bounded else (*_OF_DISTANCE, *_OF_TRANSPORT)
            yield idle, f"{given}, in which nothing depends on distance"
        if not {"field", "curve", "drift"} & listed:
            yield ["knots"], f"{given}, in which nothing needs knots in time"


def _of_kriging(job: Job) -> Idle:
    options = job[KrigingOptions]
    unused = _UNUSED_BY_COVARIANCE.get(options.covariance, ())
    yield unused, f"on the {options.covariance} covariance"
    shapes = {options.shape, options.time_shape, options.joint_shape}
    may_be_chosen = options.shape == "auto" and job.command != "simulate"
    if "matern" not in shapes and not may_be_chosen:
        yield ["smoothness"], "without --shape matern"


def _of_the_rows(job: Job, dataset: "Dataset") -> Idle:
    conventions, options = dataset.conventions, job[SmoothingOptions]
    times = dataset.observations.support.mid_time
    spatial = times.min() == times.max()
    if conventions.timeline is None:
        yield _OF_TIME, "without --time"
    elif spatial:
        yield _OF_TIME[1:], "when all rows have the same time"
    if spatial and job[KrigingOptions].trend == "time":
        yield ["trend"], "as a trend in time, when the rows have only one time"
    if options.lambda_space is not None and (spatial or options.lambda_time is not None):
        yield ["selection"], "when the smoothing is given, which leaves nothing to choose"
    joined = conventions.join_layer is not None and not job[InputOptions].also
    if joined and job[InputOptions].areas is not None:
        yield ["x", "y"], "when the rows take their places from --areas"


def _of_the_models(job: Job, dataset: "Dataset") -> Idle:
    """The rows have a say in which models are fitted."""
    from ..core.families import FAMILIES

    rows, family = dataset.observations, dataset.conventions.family
    published = names_published(job[TermOptions], job[SmoothingOptions])
    if _method(job) == "smoothing" and not FAMILIES[family].estimated and not published:
        yield ["overdispersed"], "on the default model, which always estimates overdispersion"
    if _method(job) == "smoothing" and (published or family != "gaussian"):
        yield ["spread"], "here: only the default model of Gaussian values chooses its spread"
    if job.command == "compare":
        if family != "gaussian" or rows.support.is_area.any():
            yield only_for_kriging(job), "when kriging, which needs Gaussian points, is left out"
        if family != "gaussian" or rows.bounds is not None:
            yield ["no_blend"], "here: only models of exact Gaussian values are ever blended"
