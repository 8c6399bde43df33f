"""Lays a frame over a region: in the model's CRS, in another, or on the cells of a raster."""

import numpy as np
import shapely
from pyproj import CRS
from rasterio import Affine
from rasterio.features import rasterize
from shapely import MultiPolygon

from ..coordinates.crs import crs_name, same_crs, transform_xy, transformer
from ..coordinates.timeline import Timeline
from ..core import limits
from ..core.arrays import Floats, Mask
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..read.grid import Cells, Grid
from .frame import Frame
from .times import round_up

# Automatic maps share a budget of cells, so that a long series stays quick to write and animate.
_CUBE_BUDGET = 1_500_000
_CELLS_PER_MAP = (15_000, 150_000)
_SPARSEST = 25  # cells of the bounding box per cell of the budget, for scattered islands
_THINNEST = 2_000  # likewise for a lattice, whose empty cells cost no disk space
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_DEGREE = 111_195.0  # metres along a meridian of the mean sphere
_CELLS_AT_ONCE = 1 << 20
_WHOLLY = 0.99  # of the region: a raster that leaves out less only trims its edge

Bounds = tuple[float, float, float, float]


def make_frame(
    outline: MultiPolygon,
    crs: CRS,
    timeline: Timeline | None,
    times: Floats,
    cell_size: float | None = None,
    grid: Grid | None = None,
) -> Frame:
    """The cells of `grid`, or else cells over the outline, aligned to their size."""
    if cell_size is not None and not 0 < cell_size < np.inf:
        raise InputError(f"--cell-size must be a number of metres above zero, not {cell_size}.")
    grid = grid or Grid("", crs)
    bounds = _bounds(outline, crs, grid)
    usual = _automatic_size(outline, len(times))
    if (cells := grid.cells) is None:
        advice = f"--cell-size is in metres, not degrees: {usual:g} would suit this region."
        side = float(cell_size or usual) / _metres_in_unit(grid.crs)
        cells = _covering(bounds, side if cell_size else round_up(side * (1 - 1e-9), _ROUND))
    else:
        advice = f"Give a coarser raster than {grid.name}."
    count = float(cells.rows) * cells.columns
    limits.MAP_TIMES.check(len(times), "Give fewer --times.")
    limits.MAP_CELLS.check(count, advice)
    limits.CUBE_CELLS.check(count * len(times), f"Give fewer --times, or larger cells. {advice}")

    x = (cells.west / cells.width + 0.5 + np.arange(cells.columns)) * cells.width
    y = (cells.north / cells.height - 0.5 - np.arange(cells.rows)) * cells.height
    size = cells.height * _metres_in_unit(grid.crs)
    if same_crs(crs, grid.crs):
        transform = Affine(cells.width, 0, cells.west, 0, -cells.height, cells.north)
        inside = rasterize([outline], (len(y), len(x)), transform=transform, dtype="u1").view(bool)
    else:
        inside = _centres_inside(outline, crs, x, y, grid.crs, bounds)
    if not inside.any() and grid.cells is None:
        raise InputError(f"No cell of {size:g} m has its centre in the region. {advice}")
    if not inside.any():
        raise InputError(
            f"No cell of {grid.name} has its centre in the region. In {crs_name(grid.crs)} the "
            f"raster spans {_span(x[0], y[-1], x[-1], y[0])}, and the region {_span(*bounds)}. "
            "Give a raster that covers the region, with cells smaller than it."
        )
    steps = cells.width, cells.height
    return Frame(x, y, np.asarray(times, float), size, steps, inside, grid.crs, crs, timeline)


def lattice(outline: MultiPolygon, crs: CRS, count: float) -> Floats:
    """About `count` evenly spread places in the outline."""
    side = np.sqrt(max(outline.area, outline.envelope.area / _THINNEST) / count)
    return make_frame(outline, crs, None, np.zeros(1), side).places


def warn_if_cropped(frame: Frame, outline: MultiPolygon, reporter: Reporter) -> None:
    """A raster that was given may leave out part of the region."""
    places = lattice(outline, frame.model_crs, _CELLS_PER_MAP[0])
    x, y = transform_xy(places, frame.model_crs, frame.crs).T
    (width, height), west, north = frame.steps, frame.transform.c, frame.transform.f
    east = (x - west) % 360 if frame.crs.is_geographic else x - west
    across, down = east / (width * len(frame.x)), (north - y) / (height * len(frame.y))
    covered = np.mean((across >= 0) & (across <= 1) & (down >= 0) & (down <= 1))
    if covered < _WHOLLY:
        reporter.warn(f"The raster of --like covers only {covered:.0%} of the region.")


def _automatic_size(outline: MultiPolygon, maps: int) -> float:
    area = max(outline.area, outline.envelope.area / _SPARSEST)
    return round_up(np.sqrt(area / np.clip(_CUBE_BUDGET / maps, *_CELLS_PER_MAP)), _ROUND)


def _metres_in_unit(crs: CRS) -> float:
    return _DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor


def _bounds(outline: MultiPolygon, crs: CRS, grid: Grid) -> Bounds:
    """Around the outline, in the grid's CRS. Across the antimeridian, east is beyond 180."""
    if same_crs(crs, grid.crs):
        return outline.bounds
    west, south, east, north = outline.bounds
    edge = shapely.segmentize(outline, max(east - west, north - south) / 200)
    xy = transform_xy(shapely.get_coordinates(edge), crs, grid.crs)
    if np.isnan(xy).any():
        raise InputError(f"{grid.name}: the region lies beyond what {crs_name(grid.crs)} can map.")
    if grid.crs.is_geographic and np.ptp(xy[:, 0]) > 180:  # around a pole, or across 180°
        west, south, east, north = transformer(crs, grid.crs).transform_bounds(*outline.bounds)
        return west, south, east + 360 * (east < west), north
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    return west, south, east, north


def _covering(bounds: Bounds, side: float) -> Cells:
    west, south, east, north = np.array(bounds) / side
    # GDAL and MDAL need two centres along each axis to work out the cell size.
    columns, rows = (
        int(max(np.ceil(high) - np.floor(low), 2)) for low, high in ((west, east), (south, north))
    )
    top = np.floor(south) + rows
    return Cells(float(np.floor(west) * side), float(top * side), side, side, rows, columns)


def _centres_inside(
    outline: MultiPolygon, crs: CRS, x: Floats, y: Floats, cells_crs: CRS, bounds: Bounds
) -> Mask:
    """Each centre is moved to the outline, since a polygon may tear when it is moved."""
    west, south, east, north = bounds
    beyond_west = (x - west) % 360 if cells_crs.is_geographic else x - west
    columns = np.flatnonzero((beyond_west >= 0) & (beyond_west <= east - west))
    rows = np.flatnonzero((y >= south) & (y <= north))
    inside = np.zeros((len(y), len(x)), dtype=bool)
    shapely.prepare(outline)
    for band in np.array_split(rows, len(rows) * len(columns) // _CELLS_AT_ONCE + 1):
        centres = np.stack(np.meshgrid(x[columns], y[band]), axis=-1).reshape(-1, 2)
        found = shapely.contains_xy(outline, *transform_xy(centres, cells_crs, crs).T)
        inside[np.ix_(band, columns)] = found.reshape(len(band), len(columns))
    return inside


def _span(west: float, south: float, east: float, north: float) -> str:
    return f"x {west:.7g} to {east:.7g} and y {south:.7g} to {north:.7g}"
