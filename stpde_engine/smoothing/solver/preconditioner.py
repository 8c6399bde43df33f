"""The sum, over a frame's functions of time, of the exact solutions along each."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats
from ..penalty import Smoothing
from .frames import Frame


class Blocks(Protocol):
    def solve(self, right: Floats) -> Floats:
        """Solve one spatial problem for each function of a frame."""


@dataclass(frozen=True, eq=False)
class Preconditioner:
    frame: Frame
    blocks: Blocks
    smoothing: Smoothing  # what the blocks were made for
    weights: Floats

    def apply(self, fields: Floats) -> Floats:
        return self.frame.synthesise(self.blocks.solve(self.frame.analyse(fields)))

    def distance(self, smoothing: Smoothing, weights: Floats) -> float:
        """The logarithm of the factor by which λ, or all but a little of the weight, has moved."""
        moved = float(np.abs(np.log(np.divide(smoothing, self.smoothing))).max())
        if weights is self.weights:
            return moved
        larger, smaller = np.maximum(weights, self.weights), np.minimum(weights, self.weights)
        ratios = larger / np.maximum(smaller, 1e-9 * larger.max())
        typical = np.quantile(ratios, 0.99, weights=larger, method="inverted_cdf")
        return max(moved, float(np.log(typical)))
