"""The likelihood with the parameters' priors, as Newton's method climbs it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.errors import ConvergenceError
from ....core.reporter import Reporter
from ....linalg import newton
from ..model import Model
from ..propagation import Normal
from .likelihood import Likelihood
from .site_noise import SiteNoise

_WARM_UP = 2  # more sweeps of expectation propagation before the first step, at most
_SOLVES_FOR_A_ROW = 200  # sites times nodes, which take as long as it does
_UNSETTLED = 0.01  # for each row: the divergence that calls for one


@dataclass(frozen=True, eq=False)
class Point:
    model: Model
    given: Normal  # the pseudo-observations under which rivals are compared with it
    pseudo: Normal  # improved, for the next evaluation
    value: float
    gradient: Floats
    information: Floats
    value_error: float
    kurtosis: float = 3.0
    row_variance: float = np.nan  # the usual one, given the rows before
    site_noise: SiteNoise | None = None  # if the points that follow are to improve that too

    @classmethod
    def at(
        cls,
        likelihood: Likelihood,
        model: Model,
        pseudo: Normal,
        before: "Point | None" = None,
        *,
        learns_noise: bool = False,
    ) -> "Point":
        known, vector = _known(model), np.array(list(model.values.values()))
        away = np.where([name in likelihood.held for name in model.values], 0, vector - known[0])
        precision, found = known[3] ** -2.0, likelihood(model, pseudo)
        if not np.isfinite(found.log_likelihood):
            return cls(model, pseudo, pseudo, -np.inf, 0 * vector, np.diag(precision), 0.0)
        gradient = found.slopes.gradient - precision * away + known[4]
        value = found.log_likelihood + found.correction - precision @ away**2 / 2
        value += known[4] @ away
        if before is not None and likelihood.rows.evidence is not None and not likelihood.is_exact:
            # The approximate value shifts with the pseudo-observations, so the slopes are summed.
            value = before.value + (gradient + before.gradient) @ (vector - before.vector) / 2
        information = found.slopes.information + np.diag(precision)
        usual = float(np.exp(found.log_determinant / likelihood.size))
        return cls(
            model,
            pseudo,
            found.improved,
            float(value),
            gradient,
            information,
            found.unsettled,
            found.kurtosis,
            usual,
            SiteNoise.of(found) if learns_noise or (before and before.site_noise) else None,
        )

    @property
    def following(self) -> Model:
        """Its model, with the sites' noises improved."""
        return self.model if self.site_noise is None else self.site_noise.beside_newton(self.model)

    @property
    def information_on(self) -> dict[str, float]:
        """Each parameter's own, by its name."""
        return dict(zip(self.model.values, self.information.diagonal(), strict=True))

    @property
    def vector(self) -> Floats:
        return np.array(list(self.model.values.values()))


def start(
    likelihood: Likelihood, model: Model, pseudo: Normal, *, learns_noise: bool = False
) -> Point:
    point = Point.at(likelihood, model, pseudo, learns_noise=learns_noise)
    for _ in range(_WARM_UP):
        if point.value_error > _UNSETTLED * likelihood.size:
            point = Point.at(likelihood, model, point.pseudo, learns_noise=learns_noise)
    if not np.isfinite(point.value):
        raise ConvergenceError(
            "The likelihood cannot be worked out for these rows. Check the weights, exposures "
            "and offsets for extreme values, or fit with --terms published."
        )
    return point


def climb(
    likelihood: Likelihood,
    point: Point,
    tolerance: float,
    reporter: Reporter,
    only: Collection[str] = (),
) -> tuple[Point, bool]:
    """If `only` names some parameters, the others are held."""

    def evaluate(vector: Floats, before: Point) -> Point:
        values = dict(zip(before.model.values, vector.tolist(), strict=True))
        return Point.at(likelihood, before.following.at(values), before.pseudo, before)

    tolerance = max(tolerance, likelihood.resolution)
    is_free = [not only or name in only for name in point.model.values]
    least, most = np.where(is_free, _known(point.model)[1:3], point.vector)
    return newton.maximise(
        evaluate,
        point,
        (least, most),
        tolerance,
        lambda x: reporter.progress(x, "Estimating the terms"),
        _costly(likelihood, point.model),
    )


def _costly(likelihood: Likelihood, model: Model) -> Mask | None:
    """The parameters in space, if new covariances among the sites take most of a point's time."""
    nodes = 0 if model.is_exact_at_points else len(model.geometry.mass)
    sites = len(np.unique(likelihood.rows.sampling.site[likelihood.used]))
    if nodes * min(sites, nodes) < _SOLVES_FOR_A_ROW * len(likelihood.used):
        return None
    return np.array([name in model.space_names for name in model.values])


def _known(model: Model) -> Floats:
    """The starts, the lower and upper bounds, and the priors' deviations and pulls."""
    parameters = [model.parameters[name] for name in model.values]
    known = [(p.start, p.least, p.most, p.prior_sd, p.pull) for p in parameters]
    return np.reshape(known, (-1, 5)).T
