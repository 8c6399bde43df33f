"""The stations and areas that a model was fitted to, which have terms of their own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints, Shapes
from ...core.field import Moments
from ...core.lazy import cached_property
from ...core.observations import Support
from ...fem.sampling import Sampling, from_corners
from ...mesh.graph import AnyMesh
from ...mesh.intersect import area_quadrature
from ...mesh.triangles import Mesh
from .places import Places
from .queries import Query

_SAME_PLACE = 1e-7  # of the region's width: coordinates that differ only by rounding
_SLIVER = 1e-4  # of a polygon's area


@dataclass(frozen=True, eq=False)
class Points:
    """Points, each in the area that is its `owner`, or in none if that is −1."""

    nodes: sparse.csr_array
    owner: Ints


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites are numbered with the stations first, and then the areas. A line is a station."""

    has_totals: ClassVar[bool] = False
    mesh: AnyMesh
    stations: Floats
    areas: Shapes

    @classmethod
    def of(cls, mesh: AnyMesh, support: Support, sampling: Sampling) -> "Sites":
        sites = support.take(np.unique(sampling.site, return_index=True)[1])
        return cls(mesh, sites.xy[~sites.is_area], sites.polygons[sites.area_index[sites.is_area]])

    def __len__(self) -> int:
        return len(self.stations) + len(self.areas)

    @property
    def are_mixed(self) -> bool:
        """Whether stations pin the map within areas, so that it cannot be shifted to suit those."""
        return bool(len(self.stations) and len(self.areas)) and not self.has_totals

    def as_fitted(self, site: Ints) -> tuple[Floats, Floats] | None:
        """What the fit added to these sites' covariates and to their field, if anything."""
        return None

    def with_detail(self, moments: Moments, query: Query, polygons: Shapes, at: Places) -> Moments:
        """The moments of polygons, with any variance that lies within the areas."""
        return moments

    def station_at(self, xy: Floats) -> Ints:
        if not len(self.stations):
            return np.full(len(xy), -1)
        reach = _SAME_PLACE * np.ptp(self.mesh.nodes, axis=0).max()
        distance, station = self._station_tree.query(xy, distance_upper_bound=reach)
        return np.where(np.isfinite(distance), station, -1)

    def area_like(self, polygons: Shapes) -> Ints:
        """The area that each polygon is, to within a sliver."""
        found = np.full(len(polygons), -1)
        given, area = shapely.STRtree(self.areas).query(polygons)
        sizes = shapely.area(polygons)[given]
        alike = np.abs(shapely.area(self.areas)[area] - sizes) <= _SLIVER * sizes
        given, area, sizes = given[alike], area[alike], sizes[alike]
        same = shapely.equals_exact(polygons[given], self.areas[area])
        apart = shapely.symmetric_difference(polygons[given[~same]], self.areas[area[~same]])
        same[~same] = shapely.area(apart) <= _SLIVER * sizes[~same]
        found[given[same]] = area[same]
        return found

    def owners(self, xy: Floats) -> Ints:
        """The smallest area that holds each point."""
        found = np.full(len(xy), -1)
        if not len(self.areas) or not len(xy):
            return found
        order = np.argsort(xy[:, 0])
        x, y = xy[order].T
        for area in np.argsort(-shapely.area(self.areas), kind="stable"):
            west, south, east, north = self._bounds[area]
            near = np.arange(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
            near = near[(y[near] >= south) & (y[near] <= north)]
            if len(near):
                # Threads must not share a prepared shape.
                shape = shapely.from_wkb(shapely.to_wkb(self.areas[area]))
                shapely.prepare(shape)
                found[order[near[shapely.intersects_xy(shape, x[near], y[near])]]] = area
        return found

    def within_areas(self) -> tuple[Points, sparse.csr_array]:
        """Points in the areas, and the matrix that averages over them."""
        every = np.arange(len(self.areas))
        return self._quadrature(self.areas, every, every)

    def within(self, polygons: Shapes) -> tuple[Points, sparse.csr_array]:
        """As `within_areas`, for any polygons, cut along the areas' borders."""
        given, area = shapely.STRtree(self.areas).query(polygons, "intersects")
        shared = shapely.area(shapely.intersection(polygons[given], self.areas[area]))
        order = np.flatnonzero(shared > _SLIVER * shapely.area(polygons[given]))
        order = order[np.argsort(shapely.area(self.areas[area[order]]), kind="stable")]
        pieces, rest = [], polygons.copy()
        for polygon, owner in zip(given[order], area[order], strict=True):
            pieces.append(shapely.intersection(rest[polygon], self.areas[owner]))
            rest[polygon] = shapely.difference(rest[polygon], self.areas[owner])
        shapes = shapely.buffer(np.array([*pieces, *rest], dtype=object), 0)
        whole = np.r_[given[order], np.arange(len(polygons))]
        kept = shapely.area(shapes) > _SLIVER * shapely.area(polygons)[whole] / 2
        owners = np.r_[area[order], np.full(len(polygons), -1)]
        return self._quadrature(shapes[kept], whole[kept], owners[kept])

    def _quadrature(
        self, pieces: Shapes, whole: Ints, owners: Ints
    ) -> tuple[Points, sparse.csr_array]:
        assert isinstance(self.mesh, Mesh)  # nosec B101
        piece, triangle, size, centroid = area_quadrature(self.mesh, pieces)
        if not len(self.areas):
            # A rate can change manyfold within a triangle. Three points catch the curvature.
            reach = np.sqrt(size / self.mesh.sizes[triangle]) / 2
            reach = np.minimum(reach, 3 * centroid.min(axis=1))  # so that they stay inside
            steps = reach[:, None, None] * (np.eye(3) - 1 / 3)
            centroid = (centroid[:, None] + steps).reshape(-1, 3)
            piece, triangle, size = piece.repeat(3), triangle.repeat(3), size.repeat(3)
        nodes = from_corners(self.mesh.triangles[triangle], centroid, len(self.mesh.nodes))
        share = size / np.bincount(whole[piece], size)[whole[piece]]
        average = sparse.csr_array((share, (whole[piece], np.arange(len(size)))))
        return Points(nodes, owners[piece]), average

    @cached_property
    def _station_tree(self) -> KDTree:
        return KDTree(self.stations)

    @cached_property
    def _bounds(self) -> Floats:
        return shapely.bounds(self.areas)
