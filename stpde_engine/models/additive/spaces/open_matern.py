"""The Matérn field of smoothness one in open land, where its covariance has a closed form.

It is σ² κd K₁(κd) at the distance d (Whittle 1954). That takes no solve for each site, and follows
a pattern however much finer than the triangles it is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.spatial.distance import cdist

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....core.threads import in_parallel, shares
from ....linalg.dense import factorise
from ....linalg.far_field import kernel_sums
from ..parameters import Differentiated, Parameter, Values, derivative
from ..places import Places
from .geometry import Geometry
from .matern import Matern
from .planar import Planar
from .space import AmongSites, Covariance

# K₁ is slow, so it is interpolated in log κd, to about 1e-7 of what the correlation has lost.
_LOGS = np.linspace(-14, 4.2, 2**15)
_CORRELATIONS = np.exp(_LOGS) * special.k1(np.exp(_LOGS))
_RISES = np.diff(_CORRELATIONS, append=_CORRELATIONS[-1])
_INTERCEPTS = _CORRELATIONS - _RISES * np.arange(len(_LOGS))
_PER_LOG, _SQUARES = 1 / (_LOGS[1] - _LOGS[0]), np.exp(2 * _LOGS[[0, -1]])
_FINEST = 0.05  # of the shortest range that the mesh could follow
_ENTRIES = 50_000  # at a time, so that they stay in the cache
_JITTER, _TINY = 1e-8, 1e-30


@dataclass(frozen=True)
class OpenMatern(Matern, tag="open matern"):
    is_exact_at_points = True

    def parameters(self, geometry: Geometry) -> dict[str, Parameter]:
        least, most = geometry.range_limits
        shape = super().parameters(geometry)
        shape.pop("collar", None)
        return shape | {f"{self.name}.range": self._range_parameter(_FINEST * least, most)}

    def covariance(self, values: Values, geometry: Geometry, sites: Places) -> Covariance:
        return _Whittle(sites, self, geometry, values)

    def at_offsets(self, values: Values, geometry: Geometry, offsets: Floats) -> Floats:
        """The covariance of places that lie so far apart: (..., 2)."""
        variance, metric = self.variance(values, geometry), self.metric(values, geometry)
        squares = np.einsum("...i,...i", offsets @ metric, offsets)
        return variance * _correlation(np.atleast_1d(squares))[0]

    def variance(self, values: Values, geometry: Geometry) -> Floats:
        range_ = self.range(values)
        return np.array(geometry.intensity(range_) * range_**2 / (32 * np.pi))

    def metric(self, values: Values, geometry: Geometry) -> Floats:
        """The quadratic form in x and y that gives (κd)²."""
        assert isinstance(geometry, Planar)  # nosec B101
        xx, yy, xy = geometry.diffusion(self.shaping(values))
        return 8 / self.range(values) ** 2 * np.array([[yy, -xy], [-xy, xx]])


@dataclass(frozen=True, eq=False)
class _Whittle(Covariance):
    """Its values are at the nodes and then at the sites, which must be points."""

    space: OpenMatern
    geometry: Geometry
    values: Values

    def read(self, places: Places) -> sparse.csr_array:
        elsewhere = sparse.diags_array(1 - places.sites.sum(axis=1)) @ places.nodes
        return sparse.hstack([elsewhere, places.sites], format="csr")

    def times(self, columns: Floats) -> Floats:
        used = np.flatnonzero(columns.any(axis=1))
        return self._between(self._xy, self._xy[used]) @ columns[used]

    def root_times(self, columns: Floats) -> Floats:
        return self._root @ columns

    def variances(self, places: Places) -> Floats:
        found = np.full(len(places), self._variance(self.values))
        for area in np.flatnonzero(np.diff(places.nodes.indptr) > 3):
            read = places.nodes[[area]]
            xy = self.geometry.xy[read.indices]
            found[area] = read.data @ self._between(xy, xy) @ read.data
        return found

    def among(self, used: Ints, names: list[str]) -> AmongSites:
        variance, metric = self._variance(self.values), self._metric(self.values)
        uv, back = self._at_sites[used] @ self._axes, np.linalg.inv(self._axes)
        # Of the correlation and its rise, and the rise times u² and uv over u² + v².
        weights = np.zeros((len(names), 4), np.float32)
        for row, name in zip(weights, names, strict=True):
            (uu, both), (_, vv) = (
                back @ derivative(self._metric, self.values, name, metric) @ back.T
            )
            row[0] = derivative(self._variance, self.values, name, variance)
            row[1:] = variance * _PER_LOG / 2 * np.array([vv, uu - vv, 2 * both])

        def of_groups(groups: Ints) -> Differentiated:
            points = uv[groups]
            squares = np.empty((*groups.shape, groups.shape[1]))
            for group, among in zip(points, squares, strict=True):
                cdist(group, group, "sqeuclidean", out=among)
            if not names:
                return Differentiated(variance * _correlation(squares)[0])
            parts = np.empty((4, *squares.shape), np.float32)
            local = (points - points[:, :1]).astype(np.float32).transpose(2, 0, 1).copy()
            np.subtract(local[..., None], local[:, :, None], out=parts[2:])
            u = parts[2] / (np.einsum("i...,i...", parts[2:], parts[2:]) + _TINY)
            correlation, parts[1] = _correlation(squares)
            parts[0] = correlation
            u *= parts[1]
            parts[2:] *= u
            correlation *= variance
            return Differentiated(
                correlation, dict(zip(names, np.tensordot(weights, parts, 1), strict=True))
            )

        return of_groups

    @cached_property
    def with_sites(self) -> Floats:
        return self._between(self._xy, self._at_sites)

    def towards_sites(self, places: Places, through_nodes: bool = False) -> Floats:
        """A point is read where it is, and an area from the nodes."""
        if through_nodes or places.spans_triangles:
            return super().towards_sites(places)
        return self._between(places.nodes @ self.geometry.xy, self._at_sites)

    def among_sites(self, first: Ints, second: Ints) -> Floats:
        return self._between(self._at_sites[first], self._at_sites[second])

    def from_sites(self, places: Places, loads: Floats, through_nodes: bool = False) -> Floats:
        if through_nodes or places.spans_triangles:
            return self.read(places) @ (self.with_sites @ loads)
        targets = places.nodes @ self.geometry.xy @ self._axes
        return kernel_sums(self._in_axes, targets, self._at_sites @ self._axes, loads)

    def _variance(self, values: Values) -> Floats:
        return self.space.variance(values, self.geometry)

    def _metric(self, values: Values) -> Floats:
        return self.space.metric(values, self.geometry)

    @cached_property
    def _axes(self) -> Floats:
        """To the coordinates u and v, in which κd is the plain distance."""
        return np.linalg.cholesky(self._metric(self.values))

    def _between(self, first: Floats, second: Floats) -> Floats:
        return self._in_axes(first @ self._axes, second @ self._axes)

    def _in_axes(self, first: Floats, second: Floats) -> Floats:
        variance, found = self._variance(self.values), np.empty((len(first), len(second)))

        def fill(run: slice) -> None:
            found[run] = variance * _correlation(cdist(first[run], second, "sqeuclidean"))[0]

        in_parallel(fill, shares(len(first), found.size // _ENTRIES + 1))
        return found

    @cached_property
    def _xy(self) -> Floats:
        return np.vstack([self.geometry.xy, self._at_sites])

    @cached_property
    def _at_sites(self) -> Floats:
        return self.sites.nodes @ self.geometry.xy

    @cached_property
    def _root(self) -> Floats:
        among = self._between(self._xy, self._xy)
        among.flat[:: len(among) + 1] *= 1 + _JITTER
        factorise(among[None])
        for number, row in enumerate(among):  # in place, as it may be the largest array of all
            row[:number] = 0
        return among.T


def _correlation(squares: Floats) -> tuple[Floats, Floats]:
    """At (κd)², which it overwrites, and its rise over one step of the table."""
    place = np.log(squares.clip(*_SQUARES, out=squares), out=squares)
    place *= _PER_LOG / 2
    place -= _LOGS[0] * _PER_LOG
    index = place.astype(np.intp)
    place *= (rise := _RISES.take(index, mode="clip"))
    place += _INTERCEPTS.take(index, mode="clip")
    return place, rise
