"""Guards against a covariance that makes some rows follow almost exactly from others.

With no measurement error, a smooth shape must thread every wobble of noise: its matrix is
ill-conditioned and the map swings wildly, or its fitted range collapses. A nugget cures both, and
the map still passes through the rows.
"""

from dataclasses import replace

import numpy as np

from ....core.reporter import Reporter
from ....linalg.dense import whitener
from ..covariance.kinds import Covariance
from ..rows import Rows
from .blocks import FITTED_BLOCKS, make_blocks
from .likelihood import Likelihood
from .search import ROUGH, Fit, minimise

_NUGGET = "point_nugget"
_NO_ERROR = 1e-3  # of the rows' variance: less than this does not regularise a noisy field
# Ratios of the sill to a row's variance given its neighbours, which bound the condition number
# from below. Past the first, noise is amplified a hundredfold; past the second, rounding is too.
_SUSPECT, _SINGULAR = 1e4, 1e9
_SAMPLE, _SAMPLES = 200, 3  # rows in each neighbourhood that is examined, and how many are


def well_conditioned(
    rows: Rows, fit: Fit, *, by_likelihood: bool, repair: bool, reporter: Reporter
) -> Fit:
    """The fit, with a fitted nugget if it needs one and `repair` allows. Warns either way."""
    covariance = fit.covariance
    error_is_fitted = by_likelihood and "error" in fit.free
    if error_is_fitted or covariance.error * rows.noise > _NO_ERROR * rows.variance:
        return fit
    if not covariance.error:
        rows = rows.merged(by_place=True)
    condition = _condition(rows, covariance)
    if not rows.variance or (condition < _SUSPECT and not (fit.free and covariance.is_smooth)):
        return fit
    likelihood = Likelihood(rows, make_blocks(rows, FITTED_BLOCKS))
    free = (*(fit.free if by_likelihood else ()), _NUGGET)
    # Afresh, since the ranges have shrunk to follow the noise.
    held = {name: value for name, value in covariance.parameters.items() if name not in free}
    padded = minimise(likelihood, replace(covariance, parameters=held), free, rows, ROUGH)
    gain = likelihood.evaluate(covariance).deviance - padded.deviance
    if gain < np.log(len(rows)) and condition < _SINGULAR:
        return fit
    cause = (
        f"With no nugget or measurement error, the {covariance.description} covariance is "
        "ill-conditioned: it must follow every wobble of the rows, so the map may swing wildly."
    )
    if not repair:
        reporter.warn(f"{cause} Let the error be fitted, or leave out --terms published.")
        return fit
    reporter.warn(
        f"{cause} A nugget of {padded.covariance.parameters[_NUGGET]:.3g} was fitted to prevent "
        "that, and the map still passes through the rows. To smooth them, let the error be fitted."
    )
    deviance = fit.deviance - gain * by_likelihood
    return Fit(padded.covariance, deviance, (*fit.free, _NUGGET), padded.converged)


def _condition(rows: Rows, covariance: Covariance) -> float:
    place = rows.layout.lattice(rows.points) * rows.layout.metric()
    worst = 0.0
    for middle in place[np.linspace(0, len(place) - 1, _SAMPLES + 2)[1:-1].astype(np.intp)]:
        nearest = np.argsort(np.linalg.norm(place - middle, axis=1))[:_SAMPLE]
        matrix = covariance.among(rows.points[nearest])
        matrix.flat[:: len(matrix) + 1] += covariance.error / rows.weight[nearest]
        worst = max(worst, np.diag(whitener(matrix)).max() ** 2 * covariance.sill)
    return worst
