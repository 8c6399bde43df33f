"""Each kind of instrument's offset, gain and noise, once they are fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.families import Z95
from ...core.field import Moments
from .estimation.search import Estimated
from .model import NOISE
from .prediction.surface import Surface


@dataclass(frozen=True, eq=False)
class Calibration:
    """By channel, the reference first: a reading is `offsets` plus `gains` times the field."""

    gains: Floats
    offsets: Floats
    shifts: Floats  # the constant that its rows have beside the field, as they are modelled
    noises: Floats  # the variances of its readings, over the reference's

    @classmethod
    def of(cls, surface: Surface) -> "Calibration":
        channels, values = surface.model.design.channels, surface.model.values
        assert channels is not None  # nosec B101
        gains, noises = (
            np.exp([0, *(values[name] for name in names)])
            for names in (channels.gain_names, channels.noise_names)
        )
        count, centres = len(channels.others), np.array(channels.centres)
        shifts = np.r_[0, surface.coefficients[-2 * count : -count]]
        return cls(gains, centres + gains * (shifts - centres[0]), shifts, noises * gains**2)

    def as_read(self, modelled: Moments, channel: Ints) -> Moments:
        gain = self.gains[channel]
        mean = self.offsets[channel] + gain * (modelled.mean - self.shifts[channel])
        return Moments(mean, gain**2 * modelled.variance, modelled.noise * self.noises[channel])

    def corrected(self, value: Floats, channel: Ints) -> Floats:
        return (value - self.offsets[channel]) / self.gains[channel]


def describe_sources(found: Estimated, surface: Surface, scale: float) -> dict[str, dict[str, Any]]:
    """`scale` is the variance of the reference's noise."""
    channels, fitted = found.model.design.channels, Calibration.of(surface)
    assert channels is not None and found.covariance is not None  # nosec B101
    count, names, described = len(channels.others), list(found.model.values), {}
    none = np.zeros((1, surface.root.shape[1]))
    of_shifts = np.vstack([none, surface.root[-2 * count : -count]])
    # The coefficient of a gain's column is the fall in its inverse.
    of_gains = np.vstack([none, surface.root[-count:]]) * fitted.gains[:, None]
    for number, name in enumerate(channels.names):
        gain, offset = fitted.gains[number], fitted.offsets[number]
        of_offset = (
            gain * of_shifts[number] + (offset - channels.centres[number]) * of_gains[number]
        )
        weights = np.isin(names, [NOISE, *channels.noise_names[number - 1 : number]]) / 2
        weights += np.isin(names, channels.gain_names[number - 1 : number])
        ends = Z95 * np.array([0, -1, 1])
        noise = np.sqrt(scale * fitted.noises[number])
        figures = {
            "offset": offset + ends * np.linalg.norm(of_offset),
            "gain": gain * np.exp(ends * np.linalg.norm(of_gains[number])),
            "noise": noise * np.exp(ends * np.sqrt(weights @ found.covariance @ weights)),
        }
        described[name] = {"reference": not number} | {
            key: dict(zip(("estimate", "lower", "upper"), each.tolist(), strict=True))
            for key, each in figures.items()
        }
    return described
