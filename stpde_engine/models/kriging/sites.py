"""The places that were observed, for models in which a site has effects of its own."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints
from ...core.lazy import cached_property


@dataclass(frozen=True)
class Sites:
    xy: Floats
    group: Ints

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy)

    def find(self, xy: Floats) -> Ints:
        """The site at each place, give or take rounding; where there is none, the count."""
        rounding = 1e-12 * max(np.abs(self.xy).max(), 1.0)
        return self._tree.query(xy, distance_upper_bound=rounding)[1]
