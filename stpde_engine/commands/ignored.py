"""Options that a command accepts, but that belong to the other kind of model."""

from ..core.reporter import Reporter
from ..options.declare import flag
from ..options.kriging import KrigingOptions
from ..options.meshing import MeshOptions
from ..options.physics import BoundaryOptions, PhysicsOptions
from ..options.smoothing import SmoothingOptions
from ..options.validation import ValidateOptions
from .job import Job

_METHODS = {
    "fit": "smoothing",
    "krige": "kriging",
    "variogram": "kriging",
    "simulate": "simulation",
}


def warn_of_ignored(job: Job, reporter: Reporter) -> None:
    method = job[ValidateOptions].method if job.command == "validate" else _METHODS.get(job.command)
    if method is None:
        return
    if method == "smoothing":
        owner, names = "kriging", ["group", *job.changed(KrigingOptions)]
    else:
        groups = BoundaryOptions, PhysicsOptions, MeshOptions, SmoothingOptions
        owner, names = "the smoother", ["barriers", *job.changed(*groups)]
    if flags := ", ".join(flag(name) for name in names if name in job.options):
        reporter.warn(f"{method.capitalize()} ignores {flags}, which only {owner} takes.")
