"""The one interface behind every fitted model, smoother or kriging.

A field is Gaussian on its link scale, and its response carries that to the scale of the data.
Fields are immutable and hold arrays only, so they can be sent to other processes.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from .arrays import Floats, Ints, Mask
from .observations import Observations, Sizes, Support

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Moments:
    """Mean and variance on the link scale, without offsets. NaN where the field is unknown."""

    mean: Floats
    variance: Floats
    noise: Floats | float = 1.0  # a new observation's variance there, over the response's usual one

    def take(self, rows: Ints | Mask | slice) -> Moments:
        noise = self.noise[rows] if isinstance(self.noise, np.ndarray) else self.noise
        return Moments(self.mean[rows], self.variance[rows], noise)


@dataclass(frozen=True)
class LeftOut:
    """Each row as all the others see it, with the parameters held. NaN where that is unknown."""

    moments: Moments
    leverage: Floats  # the share of its fitted value that a row owes to itself
    score: Floats  # its departure from `moments` in standard deviations, were its noise normal

    @classmethod
    def of(cls, fitted: Moments, residual: Floats, noise: Floats, rest: Floats) -> LeftOut:
        """For normal rows on the link scale, where `rest` is one less the leverage.

        Rasmussen and Williams (2006), section 5.4.2.
        """
        odds = (1 - rest) / rest
        moments = Moments(fitted.mean - odds * residual, odds * noise, fitted.noise)
        return cls(moments, 1 - rest, residual / np.sqrt(noise * rest))


@dataclass(frozen=True)
class Prior:
    """The field before any data. Results have a first axis for some bands of frequency in time."""

    between: Callable[[Floats, Floats], Floats]  # two sets of points, of which the second is fewer
    variances: Callable[[Floats], Floats]
    own: Floats  # the variance of what each station has alone, and the maps leave out


class Response(Protocol):
    """From the link scale to the scale of the data. `Sizes()` gives rates and proportions."""

    def estimate(self, moments: Moments, sizes: Sizes) -> Floats:
        """The expected value of an observation."""

    def uncertainty(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats, Floats]:
        """The standard error of `estimate`, and the ends of its 95% interval."""

    def new_observation(self, moments: Moments, sizes: Sizes) -> tuple[Floats, Floats]:
        """The ends of the 95% interval for a new observation."""

    def exceedance(self, moments: Moments, threshold: float) -> Floats:
        """The probability that the mean, per unit of exposure, is above `threshold`."""

    def from_link(self, values: Floats) -> Floats:
        """The mean per unit of exposure, given the field's values."""

    def slope(self, values: Floats) -> Floats:
        """The derivative of `from_link`."""

    def deviance(self, observed: Floats, estimate: Floats, sizes: Sizes) -> Floats:
        """Each row's deviance: for a Gaussian response, its weighted squared error."""

    def sample(self, moments: Moments, sizes: Sizes, count: int, seed: int) -> Floats:
        """Draws of new observations, shaped (count, rows)."""


class Field(Protocol):
    """A fitted field. `covariates` has the columns of the fit, and broadcasts over the result."""

    @property
    def response(self) -> Response: ...

    def covers(self, support: Support) -> Mask:
        """The rows that `predict` has a value for, found without predicting."""

    def predict(self, support: Support, covariates: Floats) -> Moments:
        """The field plus covariate effects for each row. `covariates` is (rows, q)."""

    def cube(self, xy: Floats, times: Floats, covariates: Floats) -> Moments:
        """As `predict`, at every time and place: (times, places), from (times, places, q)."""

    def change(self, xy: Floats, times: Floats) -> Moments:
        """The field's rate of change per unit of time, shaped (times, places)."""

    def draws(self, xy: Floats, times: Floats, covariates: Floats, count: int, seed: int) -> Floats:
        """Conditional draws on the link scale, shaped (count, times, places)."""

    def correlation(self, xy: Floats, times: Floats, anchor: Support, *, prior: bool) -> Floats:
        """Correlation with the one row of `anchor`, shaped (times, places)."""

    def summary(self) -> dict[str, Any]:
        """What was fitted, as JSON values. Always has `model` and `coefficients`."""

    def to_dataset(self) -> xr.Dataset:
        """All that the field needs to be rebuilt, with its kind in the attribute `kind`."""


@runtime_checkable
class HasQuickEstimates(Protocol):
    """A field whose estimates cost much less than their variances."""

    def estimate(self, observations: Observations) -> Floats:
        """What its response's `estimate` gives for `predict` at these rows."""


@runtime_checkable
class LeavesOut(Protocol):
    """A field that knows better than its `predict` can tell how much each row pulled it."""

    def left_out(self, observations: Observations, fitted: Callable[[], Moments]) -> LeftOut | None:
        """For the rows that it was fitted to, at which `fitted` gives its moments."""


@runtime_checkable
class HasPrior(Protocol):
    """A field that can say what stations at other places would tell."""

    def prior(self, times: Floats, bands: Floats) -> Prior:
        """`bands` (n, times, times) weigh the covariances between the times."""


@runtime_checkable
class HasOwnTraits(Protocol):
    """A field in which each station may differ from the map."""

    def own_traits(self) -> dict[str, Floats]:
        """Their `x` and `y`, and any of `level`, `level_std_error`, `noise` and `gain`."""


@runtime_checkable
class HasSources(Protocol):
    """A field whose rows may be from several kinds of instrument."""

    def on_reference_scale(self, observations: Observations) -> Observations:
        """As the reference would have read them."""


@runtime_checkable
class HasOwnTerms(Protocol):
    """A field in which a station or a district has terms of its own, which `draws` leave out."""

    def site_errors(
        self, sites: Support, times: Floats, covariates: Floats, count: int, seed: int
    ) -> Floats:
        """Draws of the error of `predict` at these places, shaped (count, times, places)."""


@runtime_checkable
class ChecksItsTotals(Protocol):
    """A field that can set its maps' means against the rows that it was fitted to."""

    def for_totals(self, observations: Observations) -> Field:
        """Itself or, if its maps would add up to clearly more than those, one whose maps do not."""


@runtime_checkable
class HasVaryingEffects(Protocol):
    """A field in which a covariate's effect may vary over the region."""

    def varying_effects(self, xy: Floats) -> dict[str, Moments]:
        """By covariate, the whole effect of one unit of it at each place, on the link scale."""
