"""A coarse-space correction, where a frame's preconditioner is worst: on fields smooth in space.

Within a few smooth shapes, the frame's separate solutions are taken out, and the solution that is
exact in time is put in. What is left out is rough in space, so it hardly carries through time.
"""

import numpy as np

from ....core.arrays import Floats
from ....core.threads import filled
from ....linalg.multifrontal import inverse
from ..penalty import Smoothing
from .banded import BandedBlocks
from .frames import Frame, in_space
from .shapes import ShapeReadings, Shapes


class Correction:
    """`values` holds the shapes at the nodes."""

    def __init__(
        self,
        values: Floats,
        shapes: Shapes,
        exact: BandedBlocks,
        frame: Frame,
        site_weights: Floats,
        smoothing: Smoothing,
    ) -> None:
        self.values, self.exact, self.frame = values, exact, frame

        def separate(index: int) -> Floats:
            penalty = smoothing.space * shapes.roughness
            penalty += smoothing.time * frame.stiffness[index] * shapes.spread
            return inverse(penalty + shapes.data_term(site_weights[:, index]))

        self._separate = filled((len(frame), len(shapes), len(shapes)), separate)

    def apply(self, fields: Floats) -> Floats:
        right, splines = in_space(self.values.T, fields), self.exact.frame
        change = splines.synthesise(self.exact.solve(splines.analyse(right)))
        change -= self.frame.synthesise(self._separate @ self.frame.analyse(right))
        return in_space(self.values, change)

    def separate_forms(self, seen: ShapeReadings) -> Floats:
        """a'M⁻¹a for each functional a, and each of the solutions M⁻¹ that are taken out."""
        return np.hstack([seen.forms(block) for block in self._separate])
