"""What cannot go with `--network`."""

from ..core.errors import InputError
from ..options.declare import flag
from ..options.meshing import NetworkOptions
from ..options.physics import BoundaryOptions, PhysicsOptions
from ..options.validation import ValidateOptions
from .job import Job

_OF_AREAS = {
    "mesh": "brings triangles, and the field lives on lines",
    "events": "counts events per square kilometre. Count them on each line, and give the lines "
    "as the rows, with their length as --exposure",
    "population": "is for counts in areas",
}


def check_network(job: Job) -> None:
    if job[NetworkOptions].network is None:
        return
    reasons = {name: why for name, why in _OF_AREAS.items() if job.options.get(name)}
    reasons |= dict.fromkeys(job.changed(PhysicsOptions), "describes a field over an area")
    reasons |= dict.fromkeys(job.changed(BoundaryOptions), "is for the outline of an area")
    if job[ValidateOptions].method != "smoothing":
        reasons["method"] = "asks for kriging, whose distances are straight lines"
    for name, why in reasons.items():
        raise InputError(f"--network cannot go with {flag(name)}, which {why}.")
