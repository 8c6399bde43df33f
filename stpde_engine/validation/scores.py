"""What a model said about rows while they were hidden from it, and how right it was."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from ..core.arrays import Floats, Ints, Mask
from ..core.families import Z95, Gaussian
from ..core.field import Moments, Response
from ..core.observations import Observations
from .window import UNLIMITED, Window

CRPS_DRAWS = 100  # one row's score is then within about 10%, and a mean over 400 rows within 0.5%
CRPS_CHUNK = 20_000  # rows at a time: 16 MB of draws


@dataclass(frozen=True)
class HeldOut:
    """One entry for each row. NaN where the model did not say."""

    estimate: Floats
    clamped: Floats  # the expected value once it is clamped to the window
    lower: Floats  # the 95% interval for a new observation
    upper: Floats
    crps: Floats
    mean: Floats  # on the link scale
    variance: Floats

    @classmethod
    def without_interval(cls, estimate: Floats) -> "HeldOut":
        return cls(estimate, estimate, *np.full((5, len(estimate)), np.nan))

    @classmethod
    def of(
        cls, response: Response, moments: Moments, rows: Observations, window: Window = UNLIMITED
    ) -> "HeldOut":
        estimate = response.estimate(moments, rows.sizes)
        lower, upper = response.new_observation(moments, rows.sizes)
        if isinstance(response, Gaussian) and not window.clamps:
            crps = normal_crps(rows.value - estimate, (upper - lower) / (2 * Z95))
        else:
            crps, of_draws = sampled_crps(response, moments, rows, window)
        clamped = of_draws if window.clamps else estimate
        crps = np.where(window.decides(rows), crps, np.nan)
        return cls(estimate, clamped, lower, upper, crps, moments.mean, moments.variance)

    @classmethod
    def gather(cls, parts: list["HeldOut"], rows: list[Ints]) -> "HeldOut":
        """The folds' parts, back in the order of the rows."""
        order = np.argsort(np.concatenate(rows))
        columns = ([getattr(part, column.name) for part in parts] for column in fields(cls))
        return cls(*(np.concatenate(column)[order] for column in columns))

    @property
    def known(self) -> Mask:
        return np.isfinite(self.estimate)

    def covers(self, rows: Observations) -> Mask:
        """A censored row is covered if the interval reaches any value that it may have."""
        least, most = (rows.value, rows.value) if rows.bounds is None else rows.bounds.T
        return (self.lower <= most) & (least <= self.upper)


def score(
    held: HeldOut, rows: Observations, judge: Response, among: Mask, window: Window = UNLIMITED
) -> dict[str, float | None]:
    """Means over the rows `among`, with the deviance of `judge`. Too high an estimate is a
    positive bias."""
    by_row = losses(held, rows, judge, among, window)
    error = window.clamp(held.clamped[among]) - window.clamp(rows.value[among])
    has_interval = np.isfinite(held.upper[among]).all()
    return {
        "rmse": float(np.sqrt(np.mean(by_row["rmse"]))),
        "mae": float(np.mean(np.abs(error))),
        "bias": float(np.mean(error)),
        "crps": float(np.mean(by_row["crps"])) if has_interval else None,
        "coverage": float(np.mean(held.covers(rows)[among])) if has_interval else None,
        "deviance": float(np.mean(by_row["deviance"])),
    }


def losses(
    held: HeldOut, rows: Observations, judge: Response, among: Mask, window: Window
) -> dict[str, Floats]:
    """What each of the rows `among` adds to each score that models are ranked by."""
    value, estimate = window.clamp(rows.value[among]), window.clamp(held.clamped[among])
    return {
        "rmse": (estimate - value) ** 2,
        "crps": held.crps[among],
        "deviance": judge.deviance(value, estimate, rows.sizes.take(among)),
    }


def normal_crps(error: Floats, spread: Floats) -> Floats:
    """The continuous ranked probability score of a normal forecast (Gneiting and Raftery 2007)."""
    z = np.clip(error / np.maximum(spread, 1e-150), -40, 40)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return error * (2 * ndtr(z) - 1) + spread * (2 * density - 1 / np.sqrt(np.pi))


def sampled_crps(
    response: Response, moments: Moments, rows: Observations, window: Window
) -> tuple[Floats, Floats]:
    """E|X − y| − E|X − X'|/2 and E X, without bias, from clamped draws X of a new observation."""
    count, (crps, mean) = CRPS_DRAWS, np.empty((2, len(rows)))
    ranks = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    for seed, part in enumerate(np.array_split(np.arange(len(rows)), len(rows) // CRPS_CHUNK + 1)):
        own = moments.take(part)
        draws = response.sample(own, rows.sizes.take(part), count, seed)
        draws = np.sort(window.clamp(draws), axis=0)
        crps[part] = np.abs(draws - window.clamp(rows.value[part])).mean(axis=0) - ranks @ draws
        mean[part] = draws.mean(axis=0)
    return crps, mean
