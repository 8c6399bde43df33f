"""A triangle mesh as plain arrays."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Floats, Ints, Mask
from ..core.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Mesh:
    nodes: Floats  # (N, 2), in metres
    triangles: Ints  # (T, 3); every node is in some triangle
    automatic: bool = False  # nobody chose its size, so a fit may ask for a finer one

    @cached_property
    def areas(self) -> Floats:
        a, b, c = self.nodes[self.triangles].transpose(1, 2, 0)
        return np.abs((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2

    @property
    def cells(self) -> Ints:
        """The triangles, by the name that a graph has for its elements. So too `sizes`."""
        return self.triangles

    @property
    def sizes(self) -> Floats:
        return self.areas

    @property
    def edge_lengths(self) -> Floats:
        return np.linalg.norm(np.subtract(*self.nodes[self.edges.T]), axis=1)

    @property
    def edges(self) -> Ints:
        """Each edge once, as a sorted pair of nodes."""
        return self._edge_table[0]

    @property
    def triangle_edges(self) -> Ints:
        """For each triangle, the edges opposite its three corners."""
        return self._edge_table[1]

    @cached_property
    def boundary_edges(self) -> Ints:
        return self.edges[np.bincount(self.triangle_edges.ravel()) == 1]

    @cached_property
    def parts(self) -> Ints:
        """The connected part that each node lies in, numbered from zero."""
        size = len(self.nodes)
        links = sparse.coo_array((np.ones(len(self.edges)), self.edges.T), shape=(size, size))
        return connected_components(links, directed=False)[1]

    @cached_property
    def outline(self) -> shapely.MultiPolygon:
        """The area that the triangles cover."""
        rim = shapely.union_all(shapely.linestrings(self.nodes[self.boundary_edges]))
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(rim)))
        tree = shapely.STRtree(shapely.polygons(self.nodes[self.triangles]))
        filled = np.unique(tree.query(shapely.point_on_surface(faces), "intersects")[0])
        return shapely.multipolygons(shapely.get_parts(shapely.union_all(faces[filled])))

    def keep(self, nodes: Mask) -> "Mesh":
        """The mesh of the triangles whose corners are all among `nodes`."""
        used, renumbered = np.unique(
            self.triangles[nodes[self.triangles].all(axis=1)], return_inverse=True
        )
        return Mesh(self.nodes[used], renumbered.reshape(-1, 3))

    @cached_property
    def _edge_table(self) -> tuple[Ints, Ints]:
        pairs = np.sort(self.triangles[:, [[1, 2], [2, 0], [0, 1]]], axis=2).astype(np.int64)
        keys, index = np.unique(
            pairs[..., 0] * len(self.nodes) + pairs[..., 1], return_inverse=True
        )
        return np.column_stack(np.divmod(keys, len(self.nodes))), index.reshape(-1, 3)
