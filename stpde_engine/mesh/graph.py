"""A mesh of lines: a network divided into short elements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, Shapes
from ..core.lazy import cached_property
from .drainage import parts_of
from .polylines import nearest_on
from .triangles import Mesh

_AT_THE_END = 1 - 1e-6  # of an element


@dataclass(frozen=True, eq=False)
class Graph:
    """No two elements join the same two nodes. On rivers they point downstream."""

    nodes: Floats  # (N, 2), in metres
    cells: Ints  # (E, 2): each element's start and end
    shapes: Shapes  # its course, which may bend
    shares: Floats | None = None  # on rivers: of the water at its end, the share that it brings
    automatic: ClassVar[bool] = False  # no fit asks for a finer one

    @cached_property
    def sizes(self) -> Floats:
        return shapely.length(self.shapes)

    @cached_property
    def edges(self) -> Ints:
        """Each element as a sorted pair of nodes."""
        return np.sort(self.cells, axis=1)

    @property
    def edge_lengths(self) -> Floats:
        return self.sizes

    @cached_property
    def parts(self) -> Ints:
        """The connected part that each node lies in, numbered from zero."""
        return parts_of(self.cells)

    def locate(self, xy: Floats) -> tuple[Ints, Floats]:
        """The element nearest to each point (n,), and the weights of its two nodes (n, 2).

        A creek keeps its own value right to its mouth, so its last element is read at the start.
        """
        cell, along = nearest_on(self._tree, xy)
        share = np.clip(along / self.sizes[cell], 0, 1)
        if self.shares is not None:
            share = np.where(self.shares[cell] < 1, share > _AT_THE_END, share)
        return cell, np.column_stack([1 - share, share])

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)


AnyMesh = Mesh | Graph


def mesh_arrays(mesh: AnyMesh) -> dict[str, np.ndarray]:
    """Stored models depend on these names."""
    if isinstance(mesh, Mesh):
        return {"nodes": mesh.nodes, "triangles": mesh.triangles}
    vertices, owner = shapely.get_coordinates(mesh.shapes, return_index=True)
    arrays = {"nodes": mesh.nodes, "lines": mesh.cells, "vertices": vertices, "vertex_line": owner}
    return arrays if mesh.shares is None else arrays | {"flow_shares": mesh.shares}


def mesh_from(arrays: Mapping[str, np.ndarray]) -> AnyMesh:
    if "triangles" in arrays:
        return Mesh(arrays["nodes"], arrays["triangles"])
    shapes = shapely.linestrings(arrays["vertices"], indices=arrays["vertex_line"])
    return Graph(arrays["nodes"], arrays["lines"], shapes, arrays.get("flow_shares"))
