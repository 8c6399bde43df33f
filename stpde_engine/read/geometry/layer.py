"""A layer of lines or polygons that helps to make the region."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ...coordinates.crs import (
    is_wide,
    parse_crs,
    transform_xy,
    working_crs,
)
from ...coordinates.shapes import clip_near, densify, transform_shapes
from ...core.arrays import Shapes
from ...core.errors import InputError
from ...core.reporter import Reporter
from ...core.wording import count
from ...options.tables import FormatOptions
from ..tables.files import open_table
from ..tables.table import Table
from .footprint import Footprint, latitude_first, mostly_degrees, settle_crs
from .polygons import extent, mend, only, simple_parts

_SURROUNDINGS = 0.25  # of the extent of the data, on each side
_KINDS = {1: "lines", 2: "polygons"}


def note_repairs(table: Table, shapes: Shapes) -> bool:
    """Whether any polygons are invalid, and will be repaired."""
    if invalid := (~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)).sum():
        table.reporter.note(f"{table.name}: {count(invalid, 'invalid polygon')} repaired.")
    return bool(invalid)


@dataclass(frozen=True)
class Layer:
    """A layer of the region. Its CRS is None until it is settled."""

    table: Table
    shapes: Shapes  # one per row, or None
    crs: CRS | None

    @classmethod
    def read(
        cls, given: Any, option: str, dimensions: tuple[int, ...], crs: Any, reporter: Reporter
    ) -> "Layer":
        table = open_table(given, option, FormatOptions(), reporter, dimensions=dimensions)
        shapes = np.full(len(table), None) if table.geometry is None else table.geometry
        usable = np.isin(shapely.get_dimensions(shapes), dimensions) & ~shapely.is_empty(shapes)
        kinds = " or ".join(_KINDS[dimension] for dimension in dimensions)
        if not usable.any():
            raise InputError(f"{table.name} ({option}) has no {kinds}.")
        table.leave_out(~usable, f"only {kinds} count")
        shapes = only(shapely.force_2d(shapes), usable)
        stated = table.crs
        if stated is None or (
            stated.is_geographic and not mostly_degrees(shapely.get_coordinates(shapes))
        ):
            stated = None if crs is None else parse_crs(crs, "--domain-crs")
        note_repairs(table, shapes)
        return cls(table, shapes, stated)

    def settled(self, other: Footprint | None) -> "Layer":
        xy, shapes = shapely.get_coordinates(self.shapes), self.shapes
        crs = settle_crs(self.table, xy, self.crs, other, "--domain-crs")
        if latitude_first(xy, crs):
            self.table.reporter.warn(f"{self.table.name} has latitude first, and was swapped.")
            shapes = shapely.transform(shapes, np.fliplr)
        return replace(self, shapes=shapes, crs=crs)

    @property
    def footprint(self) -> Footprint:
        assert self.crs is not None  # nosec B101
        return Footprint(
            self.table.name, self.crs, shapely.get_coordinates(densify(self.shapes, self.crs))
        )

    def project(self, working: CRS, near: shapely.Geometry | None = None) -> Shapes:
        """The shapes in the working CRS, polygons mended; only what is around `near`, if given."""
        assert self.crs is not None  # nosec B101
        shapes = self.shapes
        if near is not None:
            shapes = clip_near(shapes, self.crs, near, working)
        shapes = transform_shapes(shapes, self.crs, working).copy()
        areal = shapely.get_dimensions(shapes) == 2
        shapes[areal] = mend(shapes[areal])
        return shapes

    def around(self, data: Footprint) -> "Layer":
        """This domain or, if it is world-wide and the data are not, what is near them."""
        own = self.footprint
        if not (own.crs.is_geographic and is_wide(own.crs, own.xy)) or is_wide(data.crs, data.xy):
            return self
        crs = working_crs([(data.crs, data.xy)], Reporter())
        xy = transform_xy(data.xy, data.crs, crs)
        near = shapely.box(*np.nanmin(xy, axis=0), *np.nanmax(xy, axis=0))
        parts = simple_parts(self.shapes, 2)
        clipped = clip_near(parts, own.crs, near.buffer(_SURROUNDINGS * extent(near) + 1), crs)
        if not (reached := shapely.area(clipped) > 0).any():
            raise InputError(f"{data.name} is outside the region {own.name}. Check --crs.")
        layer = replace(self, shapes=parts[reached])
        kept = "parts near the data were kept"
        if is_wide(own.crs, layer.footprint.xy):
            layer, kept = replace(self, shapes=clipped[reached]), "data's surroundings were cut out"
        self.table.reporter.warn(f"{own.name} spans much of the globe, so only the {kept} to map.")
        return layer
