"""The Matérn field on a network, which may have far more nodes than a region's mesh has."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ....linalg.condensed import Condenser
from ....linalg.multifrontal import Factors
from ..parameters import Differentiated, Values
from ..places import Places
from .geometry import Geometry
from .linear import Linear
from .matern import Matern, Stochastic
from .space import Covariance

# A central difference of the fourth order, in shares of κ². It is right to 4e-8.
_STEP = 0.01
_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_MOST_SOLVES = 500
_MOST_CONDENSED, _IMAGINARY = 800, 1e-30  # nodes; and the complex step


@dataclass(frozen=True)
class NetworkMatern(Matern, tag="network matern"):
    """Alike along the lines, both ways."""

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        assert isinstance(geometry, Linear)  # nosec B101
        return _OnLines(sites, self, geometry, values)


@dataclass(frozen=True, eq=False)
class _OnLines(Stochastic):
    geometry: Linear
    _most_solves = _MOST_SOLVES

    def _table(self, rows: sparse.csr_array, names: list[str]) -> Differentiated:
        """A⁻¹DA⁻¹ is how fast (A + εD)⁻¹ falls. A complex ε gives that with no solve for a row."""
        geometry, touched = self.geometry, np.unique(rows.indices)
        if len(touched) > _MOST_CONDENSED:
            return super()._table(rows, names)
        condenser = geometry.kept(
            Condenser, touched, lambda: Condenser(geometry.stiffness[0], touched)
        )
        read = rows[:, touched]

        def table(values: Values) -> Floats:
            entries, noise = geometry.operator(values, self.space.range(values))
            stepped = geometry.matrix(entries) + sparse.diags_array(_IMAGINARY * 1j * noise)
            return read @ (read @ condenser.inverse(stepped).imag).T / -_IMAGINARY

        return Differentiated.of(table, self.values, names)

    @cached_property
    def _within_cells(self) -> sparse.csr_array:
        """Likewise, by selected inversion, which takes only real numbers."""
        geometry, (entries, noise) = self.geometry, self._operator
        range_ = self.space.range(self.values)
        step = _STEP * geometry.kappa_range / range_**2 / geometry.intensity(range_)
        change = geometry.entries_of(sparse.diags_array(step * noise, format="csr"))
        factors = Factors(geometry.dissection, entries + np.outer(_OFFSETS, change), np.float64)
        return geometry.matrix(_WEIGHTS @ factors.inverse_entries() / -step)
