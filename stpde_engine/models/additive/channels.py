"""Rows that measure the field through another instrument, or measure another value beside it.

Channel 0 is the reference, or the value itself. Each other has a noise and columns of its own,
which are zero wherever the field is read.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from typing import Self

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.observations import Observations
from .parameters import Parameter
from .tagged import Tagged

_MOST_RATIO = 100.0  # of a gain, or of a noise's standard deviation, to its first guess


@dataclass(frozen=True)
class Channels(Tagged, ABC):
    """`centres` and `spreads` are each channel's mean and standard deviation."""

    names: Sequence[str]
    centres: Sequence[float]
    spreads: Sequence[float]

    @classmethod
    def of(cls, observations: Observations) -> Self:
        names, channel = observations.channel_names, observations.support.channel
        values = [observations.value[channel == number] for number in range(len(names))]
        centres, spreads = ([float(f(each)) for each in values] for f in (np.mean, np.std))
        return cls(names, centres, [each or max(spreads) or 1.0 for each in spreads])

    @property
    def others(self) -> range:
        return range(1, len(self.names))

    @property
    def noise_names(self) -> list[str]:
        """Of each other channel's noise variance over the first's."""
        return [f"{self.tag} {number}.noise" for number in self.others]

    @property
    def gain_names(self) -> list[str]:
        """Each divides one of the last columns, which is then added to the rows' values."""
        return []

    def parameters(self) -> dict[str, Parameter]:
        ratio = Parameter.positive(1, _MOST_RATIO**-2, _MOST_RATIO**2, prior_sd=3)
        return dict.fromkeys(self.noise_names, ratio)

    def matched(self, value: Floats, channel: Ints) -> Floats:
        """With the first channel's mean and spread."""
        centres, spreads = np.array(self.centres), np.array(self.spreads)
        return centres[0] + (value - centres[channel]) * (spreads[0] / spreads[channel])

    def split(self, value: Floats, channel: Ints) -> tuple[Floats, Floats]:
        """The values as they are modelled: what no gain divides, and the gains' columns."""
        return self.matched(value, channel), np.zeros((len(value), 0))

    @abstractmethod
    def width(self, fixed: int) -> int:
        """The number of its columns, in a design with so many straight ones."""

    @abstractmethod
    def fill(self, columns: Floats, fixed: int, channel: Ints) -> None:
        """Puts the rows' own entries into the design's columns."""

    def _indicators(self, channel: Ints) -> Floats:
        return np.equal.outer(channel, self.others).astype(float)


@dataclass(frozen=True)
class Sources(Channels, tag="source"):
    """An instrument reads an offset plus a gain times the field. Its rows are modelled as
    centre₀ + (value − centre) / gain, which is the field plus a constant."""

    @property
    def gain_names(self) -> list[str]:
        return [f"source {number}.gain" for number in self.others]

    def parameters(self) -> dict[str, Parameter]:
        starts = [log(self.spreads[number] / self.spreads[0]) for number in self.others]
        reach = log(_MOST_RATIO)
        gains = [Parameter(each, each - reach, each + reach, is_logarithm=True) for each in starts]
        return super().parameters() | dict(zip(self.gain_names, gains, strict=True))

    def split(self, value: Floats, channel: Ints) -> tuple[Floats, Floats]:
        departure = value - np.take(self.centres, channel)
        divided = self._indicators(channel) * departure[:, None]
        return np.where(channel > 0, self.centres[0], value), divided

    def width(self, fixed: int) -> int:
        return 2 * len(self.others)

    def fill(self, columns: Floats, fixed: int, channel: Ints) -> None:
        columns[:, -self.width(fixed) : -len(self.others)] = self._indicators(channel)


@dataclass(frozen=True)
class Variables(Channels, tag="variable"):
    """Each other value has its own mean, and its own straight effect of each covariate."""

    def width(self, fixed: int) -> int:
        return fixed * len(self.others)

    def fill(self, columns: Floats, fixed: int, channel: Ints) -> None:
        own = self._indicators(channel)[:, :, None] * columns[:, None, :fixed]
        columns[channel > 0, 1:] = 0
        columns[:, -self.width(fixed) :] = own.reshape(len(own), -1)
