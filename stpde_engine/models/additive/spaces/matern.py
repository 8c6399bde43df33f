"""The Matérn field, as the solution of a stochastic PDE on the mesh."""

from dataclasses import dataclass, field, replace
from math import log

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.threads import in_parallel, shares
from ..axis import Axis
from ..parameters import Differentiated, Parameter, Values, derivative
from ..places import Places
from .geometry import STRETCH, Factor, Geometry
from .space import AmongSites, Covariance, Space

# Added to each weight: what dies away to subnormal numbers is several times slower to work on.
_FLOOR = 1e-16
_ENTRIES = 2_000_000  # of the columns that are solved for at a time
_SHARED_FROM = 500_000  # of those: with fewer, threads only wait for the interpreter


@dataclass(frozen=True)
class Matern(Space, tag="matern"):
    """Alike over its range, along paths inside the region: the correlation there is about 0.14."""

    lives_on = "nodes"
    name: str
    start: float  # the range to start from
    shortest: float = 0.0
    restart: float = 0.0  # a shorter one to try too
    is_round: bool = False  # whatever the geometry's stretch

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        least, most = geometry.range_limits
        shape = {n: p for n, p in geometry.parameters().items() if n not in self._unread}
        return {f"{self.name}.range": self._range_parameter(least, most)} | shape

    def range(self, values: Values) -> float:
        return float(np.exp(values[f"{self.name}.range"]))

    def shaping(self, values: Values) -> Values:
        """The values that its geometry reads."""
        return {name: value for name, value in values.items() if name not in self._unread}

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return Stochastic(sites, self, geometry, values)

    @property
    def _unread(self) -> tuple[str, ...]:
        return STRETCH if self.is_round else ()

    def _range_parameter(self, least: float, most: float) -> Parameter:
        least = min(max(least, self.shortest), most / 2)
        found, restart = Parameter.positive(self.start, least, most, prior_sd=2), self.restart
        differs = restart and max(restart, least) < self.start / 2
        return replace(found, restart=log(max(restart, least))) if differs else found


@dataclass(frozen=True, eq=False)
class Stochastic(Covariance):
    """At the nodes, A⁻¹ D A⁻ᵀ. Here A is the geometry's."""

    space: Matern
    geometry: Geometry
    values: Values
    _variances: dict[int, Floats] = field(default_factory=dict)

    def read(self, places: Places) -> sparse.csr_array:
        return places.nodes

    def times(self, columns: Floats) -> Floats:
        def of_run(run: slice) -> Floats:
            return self._solve(self._operator[1][:, None] * self._solve_transposed(columns[:, run]))

        if columns.size < _SHARED_FROM:
            return of_run(slice(None))
        return np.hstack(
            in_parallel(of_run, shares(columns.shape[1], columns.size // _ENTRIES + 2))
        )

    def root_times(self, columns: Floats) -> Floats:
        return self._solve(np.sqrt(self._operator[1])[:, None] * columns)

    def variances(self, places: Places) -> Floats:
        """Each place takes a solve, unless they are many points."""
        rows, noise = places.nodes, self._operator[1]
        corners = self.geometry.mesh.cells.shape[1]
        if len(places) > self._most_solves and np.diff(rows.indptr).max() <= corners:
            return (rows @ self._within_cells).multiply(rows).sum(axis=1)
        # Several steps of a fit ask for the same places.
        key = hash((rows.data.tobytes(), rows.indices.tobytes(), rows.indptr.tobytes()))
        if (found := self._variances.get(key)) is None:
            parts = in_parallel(
                lambda run: noise @ self._solve_transposed(rows[run].T.toarray()) ** 2,
                self._runs(len(places)),
            )
            self._variances.clear()
            self._variances[key] = found = np.concatenate([np.zeros(0), *parts])
        return found

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        """From a table among the sites or, if those are more, among the nodes that they touch."""
        sites = self.sites.nodes[used]
        touched = np.unique(sites.indices)
        if len(used) <= len(touched):
            table = self._table(sites, names)
            return lambda groups: table.at(groups[:, :, None] * len(used) + groups[:, None])
        table = self._table(self.sites.mesh_nodes().nodes[touched], names)
        weights = sites[:, touched]

        def of_groups(groups: Ints) -> Differentiated:
            axis = Axis.of(weights[groups.ravel()], np.ones(groups.shape, dtype=bool))
            pairs = axis.levels[:, :, None] * len(touched) + axis.levels[:, None]
            return table.mapped(lambda among: axis.among_rows(among.take(pairs, mode="clip")))

        return of_groups

    def precision_root(self) -> sparse.csr_array:
        entries, noise = self._operator
        return sparse.csr_array(self.geometry.whole(entries).T @ sparse.diags_array(noise**-0.5))

    def log_determinant(self) -> float:
        return float(np.log(self._operator[1]).sum()) - 2 * self._factors.log_determinant()

    def _table(self, rows: sparse.csr_array, names: list[str]) -> Differentiated:
        """RG, with F = A⁻ᵀR' and G = A⁻¹DF. It changes by H + H', for H = F'(½ dD F − dA G)."""
        size, noise, single = rows.shape[0], self._operator[1], rows.astype(np.float32)
        here, rounded = np.concatenate(self._operator), self._factors.rounded()
        changes = {}
        for name in names:
            packed = derivative(self._packed, self.values, name, here).astype(np.float32)
            entries, diagonal = np.split(packed, [-len(noise)])
            changes[name] = self.geometry.matrix(-entries), diagonal[:, None] / 2
        table = np.empty((size, size))
        halves = {name: np.empty((size, size), np.float32) for name in names}

        def fill(run: slice) -> None:
            first = self._solve_transposed(rows[run].T.toarray() + _FLOOR)
            second = self._solve(noise[:, None] * first)
            table[:, run] = rows @ second
            first, second = first.astype(np.float32), second.astype(np.float32)
            for name, (operator, halved) in changes.items():
                half = operator @ second + halved * first
                whole = first.shape[1] == size
                halves[name][:, run] = (
                    first.T @ half if whole else single @ rounded.solve(half[None])[0]
                )

        in_parallel(fill, self._runs(size))
        return Differentiated(table, {name: half + half.T for name, half in halves.items()})

    @property
    def _most_solves(self) -> float:
        """With more points, `_within_cells` is quicker."""
        return len(self.geometry.mass) / 2

    @cached_property
    def _within_cells(self) -> sparse.csr_array:
        """The covariances of nodes that share an element."""
        near, size = self.geometry.matrix(self._operator[0]), len(self._operator[1])
        for run in self._runs(size):
            columns = self.times(np.eye(size, run.stop - run.start, -run.start))
            starts = near.indptr[run.start : run.stop + 1]
            entries = slice(starts[0], starts[-1])
            own = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            near.data[entries] = columns[near.indices[entries], own]
        return near

    def _runs(self, count: int) -> list[slice]:
        width = max(_ENTRIES // len(self.geometry.mass), 32)
        return [slice(first, min(first + width, count)) for first in range(0, count, width)]

    def _packed(self, values: Values) -> Floats:
        return np.concatenate(self._operator_at(values))

    def _operator_at(self, values: Values) -> tuple[Floats, Floats]:
        return self.geometry.operator(self.space.shaping(values), self.space.range(values))

    @cached_property
    def _operator(self) -> tuple[Floats, Floats]:
        return self._operator_at(self.values)

    @cached_property
    def _factors(self) -> Factor:
        return self.geometry.factorised(self._operator[0])

    def _solve(self, columns: Floats) -> Floats:
        return self._factors.solve(columns[None])[0]

    def _solve_transposed(self, columns: Floats) -> Floats:
        return self.geometry.solve_transposed(self._factors, columns)
