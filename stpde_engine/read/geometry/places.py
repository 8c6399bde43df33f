"""Where each row of a table is: a point from its coordinates, or its own shape."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ...coordinates.crs import LONLAT, crs_name, parse_crs, same_crs, transform_xy
from ...coordinates.shapes import densify, transform_shapes
from ...core.arrays import Floats, Ints, Mask, Shapes
from ...core.errors import InputError
from ...core.wording import count
from ...options.tables import CoordinateOptions
from ..names import name_key
from ..tables.numbers import parse_angle
from ..tables.table import Table
from .footprint import Footprint, latitude_first, mostly_degrees, settle_crs
from .layer import note_repairs
from .plausibility import warn_of_degrees_and_minutes
from .polygons import inner_points, mend, middles, only, simple_parts

_UNIT = r"(\(.*\)|\[.*\]|dd|deg(rees)?|wgs84|m|ft)?"
_DEGREE_NAMES = (
    rf"(decimal|gps|station|site)?(lon|long|lng|longitude|longitud|länge|laenge){_UNIT}",
    rf"(decimal|gps|station|site)?(lat|latitude|latitud|breite){_UNIT}",
)
_GRID_NAMES = (
    rf"((point|utm|coord)?x(coord(inate)?|utm)?|(utm)?east(ing)?|utme|rechtswert){_UNIT}",
    rf"((point|utm|coord)?y(coord(inate)?|utm)?|(utm)?north(ing)?|utmn|hochwert){_UNIT}",
)


@dataclass(frozen=True)
class Places:
    """The distinct places of a table, and which one each row is at."""

    site: Ints  # per row, an index into the arrays below; -1 for none
    xy: Floats  # the point, or one in the shape; NaN if it has no place in this CRS
    polygons: Shapes  # or lines; None for a point
    crs: CRS
    columns: tuple[str, ...] = ()  # that the coordinates came from
    mended: bool = False  # the polygons are known to be valid, and to hold their `xy`

    @property
    def areal(self) -> Mask:
        return shapely.get_dimensions(self.polygons) == 2

    @property
    def linear(self) -> Mask:
        return shapely.get_dimensions(self.polygons) == 1

    @property
    def at_points(self) -> Mask:
        return shapely.is_missing(self.polygons)

    def rows_at(self, sites: Mask) -> Mask:
        return np.append(sites, False)[self.site]

    def sites_of(self, rows: Mask) -> Mask:
        return np.bincount(self.site[rows & (self.site >= 0)], minlength=len(self.xy)) > 0

    def without_unused(self) -> "Places":
        used = self.sites_of(self.site >= 0)
        site = np.append(np.cumsum(used) - 1, -1)[self.site]
        return replace(self, site=site, xy=self.xy[used], polygons=self.polygons[used])

    def footprint(self, name: str, rows: Mask | None = None) -> Footprint:
        """Of all the lines and areas, and of the points that `rows` are at."""
        vertices = shapely.get_coordinates(densify(self.polygons[~self.at_points], self.crs))
        points = self.xy[self.at_points & (True if rows is None else self.sites_of(rows))]
        return Footprint(
            name, self.crs, np.vstack([points[:: len(points) // 50_000 + 1], vertices])
        )

    def swapped(self) -> "Places":
        polygons = shapely.transform(self.polygons, np.fliplr)
        return replace(self, xy=self.xy[:, ::-1], polygons=polygons, mended=False)

    def project(self, crs: CRS) -> "Places":
        """These places in another CRS, with their polygons mended."""
        if self.mended and same_crs(self.crs, crs):
            return replace(self, crs=crs)
        areal, polygons = self.areal, self.polygons.copy()
        xy = transform_xy(self.xy, self.crs, crs).copy()
        polygons[areal] = mend(transform_shapes(polygons[areal], self.crs, crs))
        if (linear := self.linear).any():
            lines = transform_shapes(polygons[linear], self.crs, crs)
            polygons[linear] = only(lines, np.isfinite(shapely.length(lines)))
        xy[~self.at_points] = np.nan  # where mending left nothing
        return replace(self, xy=xy, polygons=polygons, crs=crs).at_inner_points()

    def at_inner_points(self) -> "Places":
        """These places with each `xy` in its shape, which must need no mending."""
        areal, xy = self.areal, self.xy.copy()
        xy[areal] = inner_points(self.polygons[areal])
        xy[self.linear] = middles(self.polygons[self.linear])
        return replace(self, xy=xy, mended=True)

    def shapes(self) -> Shapes:
        """Each row's point, line or polygon, or None."""
        shapes = np.append(self.polygons, np.full(1, None))
        points = np.flatnonzero(self.at_points & np.isfinite(self.xy[:, 0]))
        shapes[points] = shapely.points(self.xy[points])
        return shapes[self.site]


def has_own_places(table: Table, options: CoordinateOptions) -> bool:
    named = table.find(options.x) and table.find(options.y)
    return bool(table.geometry is not None or named or _find_pair(table, None))


def own_places(table: Table, options: CoordinateOptions, other: Footprint | None) -> Places:
    """The places that a table states itself. Rows without one are left out."""
    given = None if options.crs is None else parse_crs(options.crs)
    columns: tuple[str, ...] = ()
    if table.geometry is not None and not (options.x or options.y):
        site, xy, polygons = _from_geometry(table, table.geometry)
        stated = given or table.crs
        if given and table.crs and not same_crs(given, table.crs):
            table.reporter.warn(
                f"{table.name} states {crs_name(table.crs)}, but was read in {crs_name(given)}."
            )
    else:
        columns = _coordinate_columns(table, options, given)
        site, xy = _distinct(np.column_stack([_coordinate(table, c) for c in columns]))
        polygons, stated = np.full(len(xy), None), _column_crs(table, columns, xy, given)
    repairs = note_repairs(table, polygons)
    if not len(xy):
        raise InputError(f"No row of {table.name} has a place.")
    places = Places(site, xy, polygons, settle_crs(table, xy, stated, other, "--crs"), columns)
    if places.crs.is_geographic and places.at_points.all():
        warn_of_degrees_and_minutes(table, xy)
    if latitude_first(xy, places.crs):
        table.reporter.warn(f"{table.name}: longitude and latitude were swapped, and put right.")
        return places.swapped()
    mixed = shapely.get_type_id(polygons) == shapely.GeometryType.GEOMETRYCOLLECTION
    return places if repairs or mixed.any() else places.at_inner_points()


def _find_pair(table: Table, given: CRS | None) -> tuple[str, ...]:
    grid_first = given is not None and not given.is_geographic
    for patterns in (_GRID_NAMES, _DEGREE_NAMES) if grid_first else (_DEGREE_NAMES, _GRID_NAMES):
        x, y = ([c for c in table.frame if re.fullmatch(p, name_key(c))] for p in patterns)
        if len(x) == 1 and len(y) == 1:
            return table.column(x[0], "--x"), table.column(y[0], "--y")
    return ()


def _coordinate_columns(
    table: Table, options: CoordinateOptions, given: CRS | None
) -> tuple[str, ...]:
    if options.x and options.y:
        return table.column(options.x, "--x"), table.column(options.y, "--y")
    if options.x or options.y:
        raise InputError("Give both --x and --y.")
    if pair := _find_pair(table, given):
        return pair
    raise InputError(
        f"{table.name} has no geometry, and no one pair of columns named like lon and lat or x "
        "and y. Give --x and --y, or join it to --areas or --stations with --id. "
        f"{table.listing()}"
    )


def _coordinate(table: Table, column: str) -> Floats:
    """A column of coordinates, which may be in degrees, minutes and seconds."""
    numbers = table.parse(column)
    if np.isnan(numbers).any() and not pd.api.types.is_numeric_dtype(table.frame[column]):
        codes, texts = table.texts(column)
        angles = np.array([parse_angle(text) for text in texts])[codes]
        if np.isfinite(angles).any():
            numbers = np.where(np.isnan(numbers), angles, numbers)
            table.leave_out(np.isnan(numbers), f"'{column}' is not a coordinate", column)
            return numbers
    return table.require(column, numbers)


def _column_crs(
    table: Table, columns: tuple[str, ...], xy: Floats, given: CRS | None
) -> CRS | None:
    pattern = "|".join(_DEGREE_NAMES)
    if not all(re.fullmatch(pattern, name_key(column)) for column in columns):
        return given
    if given is not None and given.is_projected and mostly_degrees(xy):
        table.reporter.warn(
            f"{table.name}: {' and '.join(columns)} hold degrees, so they were read as "
            f"EPSG:4326 and not in {crs_name(given)}."
        )
        return LONLAT
    return given or LONLAT


def _distinct(xy: Floats) -> tuple[Ints, Floats]:
    usable = np.isfinite(xy).all(axis=1)
    site = np.full(len(xy), -1)
    site[usable], distinct = pd.factorize(xy[usable, 0] + 1j * xy[usable, 1])
    return site, np.column_stack([distinct.real, distinct.imag])


def _from_geometry(table: Table, shapes: Shapes) -> tuple[Ints, Floats, Shapes]:
    dimension = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    dimension[(dimension == 1) & (shapely.length(shapes) == 0)] = 0
    table.leave_out(dimension < 0, "there is no geometry")
    several = (dimension == 0) & (shapely.get_num_geometries(shapes) > 1)
    if several.any():
        table.reporter.warn(
            f"{table.name}: {count(several.sum(), 'row')} with several points, placed at their "
            f"centre ({table.rows(several)}). To use each point, split them into single parts."
        )
    points = only(shapes, dimension == 0)
    multi = shapely.get_type_id(points) > shapely.GeometryType.POINT
    points[multi] = shapely.centroid(points[multi])
    site, xy = _distinct(np.column_stack([shapely.get_x(points), shapely.get_y(points)]))

    extended = np.flatnonzero(dimension > 0)
    codes = _number_alike(shapes[extended])
    polygons = shapely.force_2d(shapes[extended[np.unique(codes, return_index=True)[1]]])
    for mixed in np.flatnonzero(
        (shapely.get_type_id(polygons) == shapely.GeometryType.GEOMETRYCOLLECTION)
        & (shapely.get_dimensions(polygons) == 1)
    ):
        polygons[mixed] = shapely.multilinestrings(simple_parts(polygons[mixed], 1))
    site[extended] = len(xy) + codes
    corners = shapely.bounds(polygons)[:, :2]
    return site, np.vstack([xy, corners]), np.concatenate([np.full(len(xy), None), polygons])


def _number_alike(polygons: Shapes) -> Ints:
    """One number for each distinct polygon. Only those with like bounds are compared in full."""
    keys = np.arange(len(polygons)).astype(object)
    shared = pd.Index(shapely.bounds(polygons).sum(axis=1)).duplicated(keep=False)
    keys[shared] = shapely.to_wkb(polygons[shared], output_dimension=2)
    return pd.factorize(keys)[0]
