"""All that a fitted field holds, worked out for given parameters."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.families import Family
from ...core.field import Moments
from ...core.reporter import Reporter
from ...fem.parts import main_parts
from .atlas import Atlas
from .describe import describe
from .draws import Conditions
from .mesh.preconditioner import Patterns
from .model import Model
from .posterior import Posterior, condition
from .register import Register
from .setup import Arranged, response_of, rows_of
from .surface import Surface


@dataclass(frozen=True, eq=False)
class Estimate:
    atlas: Atlas
    conditions: Conditions
    response: Family
    fitted_parts: Mask
    station_levels: Moments | None
    description: dict[str, Any]


Kind = TypeVar("Kind", bound=Estimate)


def estimate(
    kind: type[Kind],
    model: Model,
    arranged: Arranged,
    baseline: Floats,
    back_end: str,
    reporter: Reporter,
    patterns: Patterns,
    *,
    rough: bool = False,
) -> Kind:
    """`rough` is for a fold: standard errors are right only on average, and there is no summary."""
    mesh, sampling = model.geometry.mesh, arranged.sampling
    rows = rows_of(model, arranged, baseline)
    posterior, correction = condition(model, rows, back_end, reporter.part(0, 0.5), patterns)
    surface = Surface.of(posterior, baseline)
    reporter.progress(0.5, "Working out the standard errors")
    register = Register.of(mesh, arranged.observations.support, sampling)
    atlas = Atlas.of(surface, register, sampling, posterior.solver, rough=rough)
    # An area's neighbours over the water still share its course in time, and its covariates.
    fitted = np.full(mesh.parts.max() + 1, bool(len(register.areas)))
    fitted[main_parts(sampling, mesh.parts)] = True
    response = response_of(model)
    return kind(
        atlas,
        Conditions(model, sampling, posterior.observed.variance, back_end),
        response,
        fitted,
        None if rough else _levels(posterior, surface, len(register.stations)),
        {} if rough else describe(atlas, posterior, arranged, response, correction),
    )


def _levels(posterior: Posterior, surface: Surface, stations: int) -> Moments | None:
    names = [term.name for term in posterior.model.terms]
    if "level" not in names or not stations:
        return None
    index = names.index("level")
    from_columns = np.sum(surface.responses[index][0] ** 2, axis=1)
    variance = posterior.solver.level_variances() + from_columns
    return Moments(surface.terms[index][0, :stations, 0], variance[:stations])
