"""How long a triangle's side should be at each place. The measured values play no part."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import MultiPolygon

from ..core.arrays import Floats

Size = Callable[[Floats], Floats]  # from places (n, 2) to lengths (n,)

_AREA_PER_NODE = np.sqrt(3) / 2  # among equilateral triangles of side one
_NODES_WITHOUT_DATA = 2000
_FEWEST_NODES, _MOST_NODES = 600, 5500
_NODES_PER_AREA = 4
_CLUSTERED_SHARE = 0.5  # of the nodes follow the places; the rest are spread evenly
_MOST_REFINEMENT = 20  # how many times shorter than the even size a side may be
_BESIDE_SHORT = 1.5  # sides beside a short boundary edge are this many times as long
_GROWTH = 0.6  # and grow by this much of the distance from it
_MOST_LOWERING = 5
_NEIGHBOURS = 8
_MOST_PLACES = 4000  # a sample of this many shows where places cluster


def uniform_size(length: float) -> Size:
    return lambda xy: np.full(len(xy), length)


def expected_nodes(outline: MultiPolygon, length: float) -> float:
    """About how many nodes a mesh with sides of this length has."""
    return float(outline.area / _AREA_PER_NODE) / length / length + outline.length / (2 * length)


def even_length(outline: MultiPolygon, nodes: float) -> float:
    """The side that gives about this many nodes: the inverse of `expected_nodes`."""
    inner = outline.area / _AREA_PER_NODE
    # Wiggles much smaller than a triangle take no nodes.
    shore = (
        shapely.simplify(
            outline.boundary, np.sqrt(inner / nodes) / 4, preserve_topology=False
        ).length
        / 2
    )
    return (shore + np.sqrt(shore**2 + 4 * nodes * inner)) / (2 * nodes)


def automatic_size(outline: MultiPolygon, xy: Floats, areas: int, nodes: int | None = None) -> Size:
    """Sides that suit the observed places `xy`, among which are those of `areas` polygons."""
    if not len(xy):
        return uniform_size(even_length(outline, _NODES_WITHOUT_DATA))
    finest = np.sqrt(outline.area / _AREA_PER_NODE / _MOST_NODES) / _MOST_REFINEMENT
    places = _distinct(xy, finest)
    even = even_length(outline, nodes or _node_budget(len(places), areas))
    if len(places) < 2 * _NEIGHBOURS:
        return uniform_size(even)
    if len(places) > _MOST_PLACES:
        places = np.random.default_rng(0).choice(places, _MOST_PLACES, replace=False)
    tree = KDTree(places)
    neighbours = max(_NEIGHBOURS, len(places) // 150)
    area_per_place = outline.area / len(places)

    def size(at: Floats) -> Floats:
        # The distance to the k-th place changes no faster than `at` moves, so sizes are graded.
        reach = tree.query(at, [neighbours])[0][:, 0]
        crowding = area_per_place * (neighbours - 0.5) / (np.pi * reach**2)
        density = 1 - _CLUSTERED_SHARE + _CLUSTERED_SHARE * crowding
        return even / np.minimum(np.sqrt(density), _MOST_REFINEMENT)

    return size


def graded(size: Size, middles: Floats, lengths: Floats) -> Size:
    """`size`, lowered beside short boundary edges so that their triangles are not needles."""
    wanted = size(middles)
    short = _BESIDE_SHORT * lengths < wanted
    if not short.any():
        return size
    tree = KDTree(middles[short])
    least = np.maximum(_BESIDE_SHORT * lengths, wanted / _MOST_LOWERING)[short]

    def lowered(at: Floats) -> Floats:
        distance, edge = tree.query(at, range(1, min(4, tree.n) + 1))
        return np.minimum(size(at), (least[edge] + _GROWTH * distance).min(axis=1))

    return lowered


def sample_size(outline: MultiPolygon, size: Size) -> tuple[Floats, Floats]:
    """Squares (n, 4, 2) that cover the outline and resolve `size`, and its values (n, 4) there."""
    unit = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    low, high = np.reshape(outline.bounds, (2, 2))
    side = 1.02 * (high - low).max()
    origins = low[None] - side / 101
    shapely.prepare(outline)
    squares, sizes = [], []
    while len(origins):
        corners = origins[:, None] + side * unit
        corners = corners[shapely.intersects(outline, shapely.polygons(corners))]
        values = size(corners.reshape(-1, 2)).reshape(-1, 4)
        middle = size(corners.mean(axis=1))
        even = np.ptp(np.column_stack([values, middle]), axis=1) == 0
        done = side <= np.where(even, 4, 1.5) * np.minimum(values.min(axis=1), middle)
        squares.append(corners[done])
        sizes.append(values[done])
        side /= 2
        origins = (corners[~done, :1] + side * unit).reshape(-1, 2)
    return np.concatenate(squares), np.concatenate(sizes)


def _node_budget(places: int, areas: int) -> float:
    """Six nodes for each of a hundred stations, falling to one for each of 2,000 pixels."""
    return float(
        np.clip(max(120 * places**0.37, _NODES_PER_AREA * areas), _FEWEST_NODES, _MOST_NODES)
    )


def _distinct(xy: Floats, resolution: float) -> Floats:
    """The places in a fixed order, with those that no mesh would tell apart counted once."""
    cells = np.round(xy / resolution).astype(np.int64).T.copy()
    low = cells.min(axis=1)
    height = cells[1].max() - low[1] + 1
    keys = np.sort((cells[0] - low[0]) * height + cells[1] - low[1])
    keys = keys[np.diff(keys, prepend=-1) > 0]  # `np.unique` would hash them, ten times as slowly
    return (np.column_stack(np.divmod(keys, height)) + low) * resolution
