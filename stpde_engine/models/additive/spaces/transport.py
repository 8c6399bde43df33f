"""A region whose operator has a flow or a reaction: κ² − ∇·H∇ + b·∇ + c.

A flow makes it unsymmetric, and draws the field out along the streamlines. The least reaction in
the region is counted in κ², where it bounds the range, so that a range keeps its meaning.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy  # which loads `interpolate` when it is first used
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ....core.arrays import Floats
from ....core.lazy import cached_property
from ....core.region import Physics
from ....core.reporter import Reporter
from ....fem.operators import reaction_at_nodes, transport
from ....mesh.triangles import Mesh
from ..parameters import Values
from .geometry import Factor
from .planar import Planar

_RANGES, _PROBES = 7, 16  # at which, and from which, the field's variance is measured
_FEWEST_TRIANGLES = 4  # in the square of a range


@dataclass(frozen=True, eq=False, kw_only=True)
class Transport(Planar):
    added: sparse.csr_array  # the flow and the rest of the reaction
    least_reaction: float
    # The logarithms of some ranges, and of the factors that give the noise its usual effect there.
    scales: Floats = field(default_factory=lambda: np.array([[0.0, 1.0], [0.0, 0.0]]))

    @classmethod
    def around(cls, still: Planar, physics: Physics) -> "Transport":
        mesh, length = still.mesh, still.length
        reaction = float(reaction_at_nodes(mesh, physics, length).min())
        added = transport(mesh, physics, length) - sparse.diags_array(reaction * still.mass)
        unscaled = cls.on(still, added=sparse.csr_array(added), least_reaction=reaction)
        least, most = unscaled.range_limits
        ranges = np.geomspace(min(least, most / 2), most, _RANGES)
        factors = [_variance(still, each) / _variance(unscaled, each) for each in ranges]
        return replace(unscaled, scales=np.log(np.array([ranges, factors])))

    @classmethod
    def on(cls, still: Planar, **own: Any) -> "Transport":
        return cls(still.mesh, still.mass, still.stiffness, still.elongation, still.sealed, **own)

    @property
    def is_open(self) -> bool:  # type: ignore[override]
        return False

    @cached_property
    def range_limits(self) -> tuple[float, float]:
        least, most = super().range_limits
        return least, min(most, float(np.sqrt(self.kappa_range / max(self.least_reaction, 1e-300))))

    def operator(self, values: Values, range_: float) -> tuple[Floats, Floats]:
        """The entries are only those that depend on the parameters."""
        entries, noise = super().operator(values, range_)
        return entries, noise * np.exp(self._scale(np.log(range_)))

    def whole(self, entries: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.matrix(entries) + self.added)

    def factorised(self, entries: Floats) -> Factor:
        return _LU(sparse.csc_array(self.whole(entries)))

    def solve_transposed(self, factor: Factor, columns: Floats) -> Floats:
        assert isinstance(factor, _LU)  # nosec B101
        return factor.lu.solve(columns.astype(float), "T")

    def arrays(self) -> dict[str, np.ndarray]:
        added = sparse.coo_array(self.added)
        return {
            "transport_places": np.array(added.coords),
            "transport_values": np.r_[self.least_reaction, added.data],
            "transport_scales": self.scales,
        }

    @classmethod
    def stored(cls, still: Planar, arrays: dict[str, np.ndarray]) -> "Transport":
        (least, *values), size = arrays["transport_values"], len(still.mass)
        added = sparse.csr_array((values, tuple(arrays["transport_places"])), (size, size))
        return cls.on(still, added=added, least_reaction=least, scales=arrays["transport_scales"])

    @cached_property
    def _scale(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(*self.scales, bc_type="natural")


@dataclass(frozen=True, eq=False)
class _LU:
    matrix: sparse.csc_array

    @cached_property
    def lu(self) -> SuperLU:
        return splu(self.matrix, "MMD_AT_PLUS_A", 0.1)

    def __getstate__(self) -> dict[str, Any]:
        return {"matrix": self.matrix}

    def solve(self, right: Floats) -> Floats:
        return self.lu.solve(right[0].astype(float))[None]

    def rounded(self) -> "_LU":
        return self

    def log_determinant(self) -> float:
        return float(np.log(np.abs(self.lu.U.diagonal())).sum())


def report_transport(mesh: Mesh, physics: Physics, reporter: Reporter) -> None:
    if physics.flows:
        reporter.note("The flow draws the patterns in space out along its streamlines.")
    if physics.reaction != 0:
        reporter.note("The reaction shortens the patterns in space, and bounds their range.")
    reaction = np.median(reaction_at_nodes(mesh, physics, 1.0))
    if reaction * np.median(mesh.areas) > Planar.kappa_range / _FEWEST_TRIANGLES:
        reach = float(f"{(Planar.kappa_range / reaction) ** 0.5:.3g}")
        reporter.warn(
            f"With this --reaction, nothing carries beyond {reach:,.10g} m, "
            "which is less than the mesh can show, so the maps are nearly flat between the "
            "observations. Check that it shares its unit of time with --diffusivity."
        )


def _variance(geometry: Planar, range_: float) -> float:
    """About the region's mean, from seeded draws."""
    starts = {name: each.start for name, each in geometry.parameters().items()}
    entries, noise = geometry.operator(starts, range_)
    white = np.random.default_rng(0).standard_normal((len(noise), _PROBES))
    drawn = geometry.factorised(entries).solve((np.sqrt(noise)[:, None] * white)[None])[0]
    drawn -= np.average(drawn, axis=0, weights=geometry.mass)
    return float(geometry.mass @ np.mean(drawn**2, axis=1))
