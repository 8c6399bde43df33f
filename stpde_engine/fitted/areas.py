"""Polygons with ids, and their values through time as one layer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely import MultiPolygon

from ..coordinates.crs import same_crs
from ..coordinates.shapes import transform_shapes
from ..core.arrays import Floats, Ints, Mask, Shapes
from ..core.reporter import Reporter
from ..read.geometry.polygons import mend
from .frame import Frame

_SLIVER = 1e-3  # of an area: so little inside the region is a mismatch of the two outlines
_MOST_VERTICES = 8_000_000  # in a layer, at 16 bytes each
_TOLERANCES = 2.0 ** np.arange(-10, -2)  # of a typical area's width


@dataclass(frozen=True)
class Areas:
    labels: pd.DataFrame  # `id`, and perhaps `name`
    shapes: Shapes  # as they were given, in the model's CRS
    inside: Shapes  # their parts within the region, or None

    @classmethod
    def within(cls, outline: MultiPolygon, shapes: Shapes, labels: pd.DataFrame) -> "Areas":
        """Areas that have no id are numbered from one."""
        shapely.prepare(outline)
        inside = np.where(shapely.intersects(outline, shapes), shapes, np.full(1, None))
        crossing = ~shapely.is_missing(inside) & ~shapely.covers(outline, shapes)
        inside[crossing] = mend(shapely.intersection(shapes[crossing], outline))
        # A zone may also be far larger than the region, as a country is around a lake.
        inside[shapely.area(inside) < _SLIVER * np.fmin(shapely.area(shapes), outline.area)] = None
        if "id" not in labels:
            labels = labels.assign(id=(labels.index + 1).astype(str))[["id", *labels]]
        return cls(labels, shapes, inside)

    def __len__(self) -> int:
        return len(self.shapes)

    @property
    def in_region(self) -> Mask:
        return ~shapely.is_missing(self.inside)

    def simplified(self, copies: int, things: str, reporter: Reporter) -> "Areas":
        """With fewer vertices, if that many copies of each shape would make too large a file."""
        shapes, drawn = self.shapes.copy(), shapely.get_dimensions(self.shapes) == 2
        for tolerance in _TOLERANCES * np.sqrt(np.median(shapely.area(self.shapes[drawn]))):
            if shapely.get_num_coordinates(shapes).sum() * copies <= _MOST_VERTICES:
                break
            # Edges that two areas share stay shared.
            shapes[drawn] = shapely.coverage_simplify(self.shapes[drawn], tolerance)
        if (
            shapely.get_num_coordinates(shapes).sum()
            < shapely.get_num_coordinates(self.shapes).sum()
        ):
            reporter.note(
                f"The {things} are drawn with simpler outlines, since each is repeated for "
                f"{copies:,} times. Their values are those of the full outlines."
            )
        return replace(self, shapes=shapes)

    def layer(
        self, frame: Frame, area: Ints, step: Ints, values: Mapping[str, Floats]
    ) -> GeoDataFrame:
        """A feature for each pair of an area and a step of the frame, in the frame's CRS."""
        rows = self.labels.iloc[area].reset_index(drop=True)
        if (timeline := frame.timeline) is not None:
            times = timeline.dates(frame.times) if timeline.has_dates else frame.times
            rows = rows.assign(time=times[step], map_time=times[step], step=step.astype(np.int32))
        shapes = as_mapped(self.shapes, frame.model_crs, frame.crs, frame.x.mean())
        return GeoDataFrame(rows.assign(**values), geometry=shapes[area], crs=frame.crs)


def as_mapped(shapes: Shapes, source: CRS, target: CRS, middle: float) -> Shapes:
    """Shapes in the maps' CRS. Longitudes keep within half a turn of the maps' `middle`."""
    moved = transform_shapes(shapes, source, target)
    if not target.is_geographic or same_crs(source, target):
        return moved
    return shapely.transform(moved, lambda xy: xy - np.rint((xy[:, :1] - middle) / 360) * [360, 0])
