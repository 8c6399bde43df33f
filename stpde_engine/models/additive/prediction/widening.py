"""What the parameters' own error adds to a variance, as a factor.

Estimating p parameters from n rows raises the squared error by about (n + p)/(n − p) (Akaike 1970).
And a variance that is itself estimated calls for Student's interval, with Satterthwaite's degrees
of freedom. Those are few far ahead, where the variance is that of a few slow swings, and away from
a few stations, where it is that of their levels.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ....core.arrays import Floats, Mask
from ....core.families import Z95
from ....core.lattice import evenly
from ....fem.knots import nearest_knot
from ..estimation.search import Estimated
from ..model import Model
from ..parameters import Differentiated, Values

_LAGS = np.r_[0, np.geomspace(0.25, 4096, 29)]  # in time steps
_FEWEST_DEGREES = 4.0  # with fewer, the linear estimate of a variance's error means little
_MOST_INFLATION = 2.0
_FEW_SITES = 60  # with more, their levels' variance is as good as known


@dataclass(frozen=True, eq=False)
class Widening:
    """`factors` is shaped (2, lags): at a site, and elsewhere."""

    times: Floats  # that were observed
    lags: Floats  # from the nearest of those
    factors: Floats

    @classmethod
    def none(cls) -> "Widening":
        return cls(np.zeros(1), np.zeros(1), np.ones((2, 1)))

    @classmethod
    def of(cls, found: Estimated, learned: float, *, has_areas: bool) -> "Widening":
        """`learned` counts as so many more parameters."""
        model, covariance = found.model, found.covariance
        if covariance is None:
            return cls.none()
        priors = np.array([model.parameters[name].prior_sd for name in model.values])
        shapes = max(np.sum(1 - covariance.diagonal() / priors**2) - 1, 0)  # besides the scale
        shapes += learned
        rows = max(found.rows - model.design.fixed, _FEWEST_DEGREES)
        inflation = min((rows + shapes) / max(rows - shapes, 1e-9), _MOST_INFLATION)
        lags = model.clock.step * _LAGS
        ahead = Differentiated.of(partial(_forgotten, model, lags), model.values, [*model.values])
        slopes = np.array(list(ahead.derivatives.values()))
        # Squared standard errors: of the usual variance, of what a lag adds, and of the levels'.
        errors = 2 * found.row_variance**2 / rows + np.vecdot(slopes.T @ covariance, slopes.T)
        levels = np.array([[0], [0 if has_areas else _between_sites(model, found.rows)]])
        errors = errors + 2 * levels**2 / max(len(model.sites.mapped) - 1, 1)
        degrees = np.minimum(2 * (found.row_variance + ahead.value + levels) ** 2 / errors, rows)
        student = special.stdtrit(degrees.clip(min=_FEWEST_DEGREES), special.ndtr(Z95)) / Z95
        return cls(model.clock.times, lags, inflation * student**2)

    def at(self, times: Floats, elsewhere: Mask | bool) -> Floats:
        """The two broadcast together."""
        flat = times.ravel()
        lags = np.abs(flat - self.times[nearest_knot(self.times, flat)]).reshape(times.shape)
        at_sites, away = (np.interp(lags, self.lags, each) for each in self.factors)
        return np.where(elsewhere, away, at_sites)


def _forgotten(model: Model, lags: Floats, values: Values) -> Floats:
    """The variance of the passing terms, given their values so long before."""
    sites = model.sites.mapped
    some = sites.take(evenly(len(sites), _FEW_SITES))
    parts = (
        model.covariances[term.space].variances(some).mean()
        * term.variance(values)
        * (1 - term.correlation(values, lags) ** 2)
        for term in model.passing
    )
    return sum(parts, np.zeros(len(lags)))


def _between_sites(model: Model, rows: int) -> float:
    """The variance of a site's lasting part, given those of the others."""
    sites, terms = len(model.sites.mapped), [t for t in model.lasting if not t.space.is_one_value]
    if not terms or not 1 < sites <= min(_FEW_SITES, rows / 2):
        return 0.0
    among = sum(
        t.variance(model.values) * model.among_sites[t.space][:sites, :sites] for t in terms
    )
    precision = np.linalg.inv(among + model.spread * (1 + 1e-6 * np.eye(sites)))
    return float(np.mean(1 / precision.diagonal()))
