"""From observations on a mesh to the equations that the solver takes."""

from dataclasses import dataclass

import numpy as np
from shapely import MultiPolygon

from ...core import limits
from ...core.arrays import Floats, Mask
from ...core.errors import InputError
from ...core.families import Family
from ...core.observations import Observations
from ...core.region import Region
from ...core.reporter import Reporter
from ...fem.operators import discretise
from ...fem.parts import supported_parts, within_parts
from ...fem.sampling import Sampling, sample
from ...fem.splines import TimeBasis
from ...mesh.triangles import Mesh
from ...options.smoothing import SmoothingOptions
from .checks import check_unpenalised, published_family, without_censored
from .knots import choose_knots
from .penalty import SpacePenalty, TimePenalty
from .regression import Data
from .solver.backends import quicker_solver
from .solver.preconditioner import Plan
from .solver.system import Problem


@dataclass(frozen=True, eq=False)
class Setup:
    """The field is `lift` plus the problem's unknowns at the `free` nodes, less the effect of the
    covariates at `centre`. With the level taken out, tolerances are relative to the variation."""

    observations: Observations  # those in fitted parts, in a fixed order
    rows: Sampling  # on all the nodes
    outline: MultiPolygon
    mesh: Mesh
    fitted_parts: Mask
    free: Mask
    lift: Floats
    centre: Floats
    problem: Problem
    data: Data


@dataclass(frozen=True, eq=False)
class Precedent:
    """What a fold takes over from the fit to all rows. Only the basis affects its answer."""

    basis: TimeBasis
    free: Mask
    space: SpacePenalty
    solver: str
    plan: Plan

    @classmethod
    def of(cls, setup: Setup) -> "Precedent":
        problem = setup.problem
        plan = problem.preconditioners.plan
        return cls(problem.time.basis, setup.free, problem.space, problem.solver, plan)


def set_up(
    observations: Observations,
    region: Region,
    mesh: Mesh,
    family_name: str,
    options: SmoothingOptions,
    reporter: Reporter,
    units: tuple[float, float] | None = None,
    precedent: Precedent | None = None,
) -> Setup:
    """λ is measured with the region's area and the period as one, or in the given `units`."""
    family = published_family(family_name, options.link, observations)
    observations = without_censored(observations, reporter)
    link, linear = family.link_function, family.link == "identity"
    observations = observations.in_fixed_order()
    basis = precedent.basis if precedent else _time_basis(observations, mesh, options, reporter)
    observations, rows, fitted_parts = _fittable(observations, mesh, basis, family, reporter)
    length, duration = units or (float(np.sqrt(mesh.areas.sum())), basis.span)

    pde = discretise(mesh, region, length, lumped=not options.as_published)
    free = pde.free & fitted_parts[mesh.parts]
    kept = free[pde.free]
    identity = options.penalty == "identity" and not basis.constant
    if precedent and np.array_equal(free, precedent.free):
        space = precedent.space
    else:
        space = SpacePenalty(pde.operator[kept][:, kept], pde.mass[kept][:, kept], identity)
    time = TimePenalty(basis, duration, identity, free_ends=identity or options.as_published)
    sampling, solver = rows.on_nodes(free), options.solver
    if solver == "auto":
        given = options.lambda_space and (options.lambda_time or basis.constant)
        # A fold shares the eigendecomposition of its precedent, as a search's trials do.
        shared = precedent is not None and precedent.solver == "sites" and precedent.space is space
        solver = quicker_solver(sampling, once=bool(given) and linear and not shared)
    problem = Problem(space, time, sampling, mesh.nodes[free] / length, solver)
    if precedent and solver == precedent.solver:
        problem.preconditioners.skip_to(precedent.plan)

    sizes = observations.sizes
    value = observations.value / sizes.exposure
    weight = family.precision(sizes) * np.ones(len(value))
    lift, centre = pde.lift, np.zeros(observations.covariates.shape[1])
    extent = rows.of_steady(free.astype(float))
    if space.flat.sum() == space.size:
        share = weight * extent / (weight @ extent**2)
        level = link.apply(np.asarray(np.average(value, weights=weight))) - sizes.offset
        level = value - sizes.offset if linear else level
        lift = lift + free * (share @ (level - rows.of_steady(lift)))
        centre = share @ observations.covariates
    data = Data(
        value,
        weight,
        sizes.offset + rows.of_steady(lift),
        observations.covariates - np.outer(extent, centre),
        family,
        known_scale=family.counts and not options.overdispersed,
    )
    check_unpenalised(problem, data, observations.covariate_names)
    return Setup(
        observations,
        rows,
        region.outline,
        mesh,
        fitted_parts,
        free,
        lift,
        centre,
        problem,
        data,
    )


def _time_basis(
    observations: Observations, mesh: Mesh, options: SmoothingOptions, reporter: Reporter
) -> TimeBasis:
    limits.KNOTS.check(options.knots or 0, "Set fewer --knots.")
    basis = TimeBasis(choose_knots(observations.support, len(mesh.nodes), options.knots, reporter))
    cure = "Set fewer --knots or a larger --mesh-size."
    limits.UNKNOWNS.check(basis.size * len(mesh.nodes), cure)
    return basis


def _fittable(
    observations: Observations, mesh: Mesh, basis: TimeBasis, family: Family, reporter: Reporter
) -> tuple[Observations, Sampling, Mask]:
    rows = sample(mesh, basis, observations.support)
    values = observations.value / observations.sizes.exposure
    fitted = supported_parts(rows, mesh.parts, values, family)
    need = "a row" if basis.constant else "three rows over two or more times"
    need += ", and outcomes that are not all the same" if family.counts else ""
    if not fitted.any():
        raise InputError(f"Too few rows: no part of the region can be fitted. Each needs {need}.")
    rows, known = within_parts(rows, mesh, fitted)
    if not fitted.all():
        share = mesh.areas[~fitted[mesh.parts[mesh.triangles[:, 0]]]].sum() / mesh.areas.sum()
        reporter.warn(
            f"Too little data to fit {(~fitted).sum()} of the region's {len(fitted)} separate "
            f"parts ({100 * share:.2g}% of its area, {(~known).sum():,} rows): left empty. Each "
            f"part needs {need}. An area counts for the part that holds most of it."
        )
    return observations.take(known), rows.take(known), fitted
