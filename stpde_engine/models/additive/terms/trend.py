"""Terms that keep their course."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ..parameters import Parameter, Values
from .term import Expansion

_FAR = 2.5
_WANDER = 0.5  # the first bend's slope at the ends of the record, as a share of the line's


@dataclass(frozen=True)
class Trend(Expansion, tag="trend"):
    """A straight line with a random slope. Its variance is the line's mean over the record.

    With `bends`, the slope wanders as a random walk does, in its cosine series. Beyond the record,
    it stays as it is at the end.
    """

    centre: float
    span: float
    bends: int = 0

    def variance_parameter(self, usual: Parameter) -> Parameter:
        # Any record has some slope, and a forecast would carry it on for ever.
        return replace(usual, strict=True, costly=self.space.lives_on != "region")

    def horizon(self, values: Values) -> float:
        """Its error grows without end, so variances are tabulated far beyond the record."""
        return _FAR * self.span

    @property
    def labels(self) -> list[tuple[str, int, float, float]]:
        return [("trend", number, self.centre, self.span) for number in range(self.bends + 1)]

    def functions(self, times: Floats) -> Floats:
        along = (times[:, None] - self.centre) / self.span + 0.5
        inside, turns = along.clip(0, 1), np.pi * np.arange(1, self.bends + 1)
        bends = np.sin(turns * inside) / turns + np.cos(turns * inside) * (along - inside)
        return 12**0.5 * np.hstack([along - 0.5, bends])

    def shares(self, values: Values) -> Floats:
        return np.r_[1, (_WANDER / np.arange(1, self.bends + 1)) ** 2]
