"""Terms that keep their course."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ..parameters import Parameter, Values
from .term import Expansion


@dataclass(frozen=True)
class Trend(Expansion, tag="trend"):
    """A straight line with a random slope. Its variance is the mean over the record."""

    centre: float
    span: float

    def variance_parameter(self, usual: Parameter) -> Parameter:
        # Any record has some slope, and a forecast would carry it on for ever.
        return replace(usual, strict=True, costly=self.space.lives_on != "region")

    @property
    def labels(self) -> list[tuple[str, float, float]]:
        return [("line", self.centre, self.span)]

    def functions(self, times: Floats) -> Floats:
        return 12**0.5 * (times[:, None] - self.centre) / self.span

    def shares(self, values: Values) -> Floats:
        return np.ones(1)
