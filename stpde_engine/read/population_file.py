"""The raster of `--population`, or even land for `--area-value integral`, as the rows' exposure."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS
from shapely import MultiPolygon

from ..coordinates.crs import transform_xy
from ..coordinates.shapes import densify
from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.reporter import Reporter
from ..core.wording import count, percent
from ..options.declare import flag
from ..options.inputs import InputOptions
from .cf.variables import without_huge
from .measurements import Measurements
from .population import Cells, PopulationGrid
from .raster import Raster, open_raster

_OPTION = "--population"
_MOST_CELLS = 16_000_000  # that are kept, at four bytes each
_CELLS_AT_ONCE = 4_000_000
_NEARLY_ALL = 0.99  # of the region


def check_totals(inputs: InputOptions, *, published: bool) -> None:
    """Refuses what cannot go with areas that hold totals."""
    integral = inputs.area_value == "integral"
    if inputs.population is not None:
        for name in ("exposure", "events"):
            if getattr(inputs, name):
                raise InputError(
                    f"{_OPTION} gives each area its exposure, so it cannot go with {flag(name)}. "
                    "Leave one out."
                )
    elif published or not integral:
        return
    if inputs.family == "binomial":
        option = "--area-value integral" if inputs.population is None else _OPTION
        raise InputError(
            f"{option} is for totals, and the binomial family is for shares of --trials. For "
            "counts of cases, give --family poisson."
        )


def read_population(
    inputs: InputOptions, outline: MultiPolygon, crs: CRS, reporter: Reporter
) -> PopulationGrid:
    if inputs.population is None:
        return PopulationGrid.even(outline, crs)
    with open_raster(inputs.population, _OPTION) as raster:
        name = f"{raster.source.name} ({_OPTION})"
        if raster.times is not None:
            raise InputError(f"{name} must hold one time only.")
        cells, region = _placed(raster, outline, crs)
        low, high = _window(raster, cells, region, name, reporter)
        block = int(np.ceil(np.sqrt(np.prod(high - low, dtype=float) / _MOST_CELLS)))
        people = _read(raster, cells, low, high, block, reporter)
    if block > 1:
        reporter.note(f"The cells of {name} are so many that they were summed {block} by {block}.")
    axes = cells.transform[:, :2]
    transform = np.column_stack([block * axes, cells.transform[:, 2] + axes @ low])
    grid = PopulationGrid(people, replace(cells, transform=transform), outline.area)
    if not (total := grid.pieces(np.array([outline])).people[0]):
        raise InputError(f"{name} has nobody in the region. Check its CRS and its band.")
    reporter.note(f"{name} has {total:,.0f} people in the region. Its cells were read as counts.")
    return grid


def with_people(
    one: Measurements, population: PopulationGrid, inputs: InputOptions
) -> Measurements:
    """With each area's people, or square metres, in its rows' exposure."""
    table, places = one.table, one.rows.places
    if inputs.population is not None:
        table.refuse(
            ~places.rows_at(places.areal),
            f"{_OPTION} is for totals over areas, but some rows are points",
            cure="Give the districts as --areas or, for points, their people as --exposure.",
        )
    used, people = places.areal & places.sites_of(table.kept), np.ones(len(places.areal))
    people[used] = population.pieces(places.polygons[used]).people
    by_row = people[places.site]
    lost = one.values[table.kept & (by_row == 0)].sum()
    cure = f"Their total of {lost:,.6g} is in no result: check the raster there." if lost else ""
    table.leave_out(by_row == 0, f"{_OPTION} has nobody in the area", one.columns.id, cure)
    return replace(one, sizes=replace(one.sizes, exposure=one.sizes.exposure * by_row))


def _placed(raster: Raster, outline: MultiPolygon, crs: CRS) -> tuple[Cells, shapely.Geometry]:
    """The raster's grid, and the region counted in its cells."""
    own_crs = raster.crs or crs
    middle = transform_xy(shapely.get_coordinates(outline.centroid), crs, own_crs)[0, 0]
    if own_crs.is_geographic:
        centre = raster.transform[0] @ [raster.shape[1] / 2, raster.shape[0] / 2, 1]
        middle -= 360 * np.rint((middle - centre) / 360)
    cells = Cells(raster.transform, own_crs, crs, float(middle))
    whole = densify(np.array([outline]), crs)[0]
    if not np.isfinite(cells.of(shapely.get_coordinates(whole))).all():
        raise InputError(f"The region has no place in the CRS of {raster.source.name}. Check it.")
    return cells, shapely.transform(whole, cells.of)


def _turn(cells: Cells, raster: Raster) -> int:
    """The columns after which a raster of all longitudes repeats, or zero."""
    width = raster.shape[1] * abs(cells.transform[0, 0])
    return raster.shape[1] * bool(cells.own_crs.is_geographic and abs(width - 360) < 1e-3)


def _window(
    raster: Raster, cells: Cells, region: shapely.Geometry, name: str, reporter: Reporter
) -> tuple[Ints, Ints]:
    """The first column and row around the region, and those past the last."""
    turn, (high, wide) = _turn(cells, raster), raster.shape
    covered = shapely.clip_by_rect(region, -turn, 0, wide + turn, high)
    if not covered.area:
        raise InputError(f"{name} does not overlap the region. Check that it states the right CRS.")
    if (share := covered.area / region.area) < _NEARLY_ALL:
        reporter.warn(
            f"{name} does not reach {percent(1 - share)} of the region. Nobody was taken to live "
            "there, so the rates of areas that reach there may be too high."
        )
    low, far = np.reshape(covered.bounds, (2, 2))
    return np.floor(low).astype(int), np.ceil(far).astype(int)


def _read(
    raster: Raster,
    cells: Cells,
    low: Ints,
    high: Ints,
    block: int,
    reporter: Reporter,
) -> Floats:
    """Shaped (columns, rows), summed over blocks of cells. A cell with no data has nobody."""
    columns = np.arange(low[0], high[0]) % (_turn(cells, raster) or raster.shape[1])
    runs = np.split(columns, np.flatnonzero(np.diff(columns) < 0) + 1)
    height = max(_CELLS_AT_ONCE // len(columns) // block, 1) * block
    strips, negative = [], 0
    for top in range(low[1], high[1], height):
        rows = slice(top, min(top + height, high[1]))
        strip = np.hstack([raster.read(0, rows, slice(run[0], run[-1] + 1)) for run in runs])
        strip = np.nan_to_num(without_huge(strip), posinf=0)
        negative += int((strip < 0).sum())
        strip = strip.clip(min=0)
        for axis in (0, 1):
            strip = np.add.reduceat(strip, np.arange(0, strip.shape[axis], block), axis)
        strips.append(strip.astype(np.float32))
    if negative:
        reporter.warn(
            f"{raster.source.name} ({_OPTION}) is negative in {count(negative, 'cell')}, which "
            "were taken to have nobody."
        )
    return np.vstack(strips).T
