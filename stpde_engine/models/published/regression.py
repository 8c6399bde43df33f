"""The fit for given λ: penalised iteratively reweighted least squares (PIRLS), with step halving.

This is the generalised model, GSR-PDE, of Wilhelm and Sangalli (2016). The covariates are
eliminated by smoothing each of them as if it were the response, which leaves a Schur complement.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import ConvergenceError
from ...core.families import ExponentialFamily, Link
from ...core.lazy import cached_property
from ...linalg.conjugate_gradients import dots
from .solver.preconditioner import Penalty
from .solver.system import Problem, System

MOST_REWEIGHTINGS = 300  # a fit takes about 5, but a predictor near a bound moves 1 in each
MOST_HALVINGS = 30  # by then the step is lost in rounding
INEXACT_STEP = 0.05  # early steps are far from the answer, so each only shrinks its error to this
ROUNDING = 1e-9  # the share by which the objective may seem to rise when it has not
LAST_STEP = 10  # times the tolerance: the error left after a step is a small fraction of the step


@dataclass(frozen=True, eq=False)
class Data:
    """The rows as a generalised linear model sees them. Values are per unit of exposure."""

    value: Floats
    weight: Floats
    offset: Floats
    covariates: Floats
    family: ExponentialFamily
    known_scale: bool

    @property
    def link(self) -> Link:
        return self.family.link_function

    @property
    def linear(self) -> bool:
        return self.family.link == "identity"

    def deviances(self, predictor: Floats) -> Floats:
        return self.weight * self.family.unit_deviance(self.value, self.link.inverse(predictor))

    def linearised(self, predictor: Floats) -> tuple[Floats, Floats]:
        """The working response, less the offset, and the working weights."""
        if self.linear:
            return self.value - self.offset, self.weight
        predictor = np.clip(predictor, *self.link.limits)
        mean, slope = self.link.inverse(predictor), self.link.slope(predictor)
        weights = self.weight * (slope**2 / self.family.variance(mean))
        return predictor - self.offset + (self.value - mean) / slope, weights

    def first_predictor(self) -> Floats:
        """The values themselves, drawn towards their mean so that none is on a bound."""
        mean = np.average(self.value, weights=self.weight)
        if not self.family.counts:
            return self.link.apply((self.value + mean) / 2)
        pull = 0.5 / self.family.variance(np.asarray(mean))
        return self.link.apply((self.weight * self.value + pull * mean) / (self.weight + pull))


@dataclass(frozen=True, eq=False)
class Fit:
    data: Data
    system: System
    response: Floats  # the working response that `system` was solved for
    smooths: Floats  # the fields fitted to the working response and to each covariate
    rough: Floats  # the covariates' partial residuals: each, less the field fitted to it
    field: Floats
    coefficients: Floats
    predictor: Floats

    @cached_property
    def information(self) -> Floats:
        """The coefficients' posterior precision, times the scale."""
        return _information(self.data.covariates, self.rough, self.system.weights)

    @cached_property
    def deviance(self) -> float:
        return float(self.data.deviances(self.predictor).sum())

    @cached_property
    def penalised(self) -> Floats:
        return self.system.penalty.apply(self.field)

    @property
    def roughness(self) -> float:
        return max(float(dots(self.field, self.penalised)[0]), 0.0)

    @property
    def pearson(self) -> float:
        response, weights = self.data.linearised(self.predictor)
        return float(weights @ (response + self.data.offset - self.predictor) ** 2)

    def coefficients_for(self, columns: Floats) -> Floats:
        """The coefficients that this smoother would find in other responses."""
        return np.linalg.solve(self.information, (self.rough.T * self.system.weights) @ columns)


def regress(
    problem: Problem, penalty: Penalty, data: Data, tolerance: float, start: Fit | None = None
) -> Fit:
    """Minimise deviance plus penalty. `start` is a fit to nearly the same problem."""
    system = System(problem, penalty, data.weight)
    if data.linear:
        return _least_squares(system, data, data.value - data.offset, tolerance, start, 0.0)

    current = _level(system, data) if start is None else replace(start, data=data, system=system)
    predictor = data.first_predictor() if start is None else start.predictor
    for iteration in range(MOST_REWEIGHTINGS):
        response, weights = data.linearised(predictor)
        system = System(problem, penalty, weights)
        proposal = _least_squares(system, data, response, tolerance, current, INEXACT_STEP)
        squared_step = weights @ (proposal.predictor - predictor) ** 2
        negligible = (LAST_STEP * tolerance) ** 2 * (weights @ response**2)
        if squared_step <= negligible and (iteration or start):
            return proposal
        current = _halved(current, proposal)
        predictor = current.predictor
    raise ConvergenceError(
        f"The fit did not settle in {MOST_REWEIGHTINGS} reweightings. Set larger --lambda-space "
        "and --lambda-time, or check that the family suits the values."
    )


def _level(system: System, data: Data) -> Fit:
    """The fit that is its offset alone."""
    shape = (system.problem.time.size, system.problem.unknowns.size)
    count = data.covariates.shape[1]
    smooths, field = np.zeros((*shape, 1 + count)), np.zeros((*shape, 1))
    return Fit(
        data, system, data.value, smooths, data.covariates, field, np.zeros(count), data.offset
    )


def _least_squares(
    system: System,
    data: Data,
    response: Floats,
    tolerance: float,
    start: Fit | None,
    reduction: float,
) -> Fit:
    columns = np.column_stack([response, data.covariates])
    smooths = system.smooth(columns, tolerance, start.smooths if start else None, reduction)
    left = columns - system.problem.observe(smooths)
    rough = left[:, 1:]
    coefficients = np.linalg.solve(
        _information(data.covariates, rough, system.weights),
        data.covariates.T @ (system.weights * left[:, 0]),
    )
    field = smooths @ np.append(1.0, -coefficients)[:, None]
    predictor = data.offset + response - left[:, 0] + rough @ coefficients
    return Fit(data, system, response, smooths, rough, field, coefficients, predictor)


def _information(covariates: Floats, rough: Floats, weights: Floats) -> Floats:
    return (covariates.T * weights) @ rough


def _halved(current: Fit, proposal: Fit) -> Fit:
    """The proposal, drawn back towards the current fit until it is no worse."""
    bar = _objective(current) * (1 + ROUNDING)
    for _ in range(MOST_HALVINGS):
        if _objective(proposal) <= bar:
            break
        proposal = replace(
            proposal,
            field=(current.field + proposal.field) / 2,
            coefficients=(current.coefficients + proposal.coefficients) / 2,
            predictor=(current.predictor + proposal.predictor) / 2,
        )
    return proposal


def _objective(fit: Fit) -> float:
    if fit.predictor.max() > fit.data.link.limits[1] and not fit.data.family.counts:
        return np.inf
    return fit.deviance + fit.roughness
