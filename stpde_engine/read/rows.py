"""A table whose rows have places and times: what observations and targets have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Shapes
from ..core.observations import Support, joined_lines
from ..core.population import Population
from .covariates import Covariate
from .geometry.places import Places
from .geometry.polygons import only
from .tables.table import Table
from .times import read_time_columns


@dataclass
class Rows:
    table: Table
    places: Places
    time: Floats
    time_end: Floats | None = None

    @property
    def end(self) -> Floats:
        """`time_end`, spelled out where all rows are instants."""
        return self.time if self.time_end is None else self.time_end

    def settle(self, projected: Places) -> Shapes:
        """Take the places as projected, leave out the impossible, and give each row's shape."""
        self.places = projected
        lost = projected.rows_at(np.isnan(projected.xy[:, 0]))
        self.table.leave_out(lost, "the coordinates are impossible, or the polygon has no area")
        return projected.shapes()

    def in_use(self) -> tuple[Floats, Shapes]:
        """The distinct points and polygons of the rows in use. A line counts as a point."""
        places = self.places
        sites = places.sites_of(self.table.kept)
        return places.xy[sites & ~places.areal], places.polygons[sites & places.areal]

    def support(self, integrate: bool = False) -> Support:
        """Where and when the rows in use apply."""
        kept, places = self.table.kept, self.places
        site = places.site[kept]
        areal = places.sites_of(kept) & places.areal
        area = np.where(areal, np.cumsum(areal) - 1, -1)[site] if areal.any() else None
        end = None if self.time_end is None else self.time_end[kept]
        lines = only(places.polygons, places.linear)[site] if places.linear.any() else None
        polygons = places.polygons[areal]
        return Support(
            places.xy[site], self.time[kept], end, area, polygons, integrate, lines=lines
        )

    def covariates(
        self,
        covariates: Sequence[Covariate],
        crs: CRS,
        timeline: Timeline | None,
        population: Population | None = None,
    ) -> Floats:
        """The covariates' columns for every row. Rows that lack one are left out."""
        table = self.table
        blocks: list[Floats] = [np.empty((len(table), 0))]
        for covariate in covariates:
            if column := covariate.column_in(table):
                blocks.append(covariate.from_table(table, column))
                continue
            block = np.full((len(table), len(covariate.names)), np.nan)
            block[table.kept] = covariate.from_raster(self.support(), crs, timeline, population)
            reason = f"the raster of '{covariate.name}' has no value at that place and time"
            table.leave_out(np.isnan(block).any(axis=1), reason)
            blocks.append(block)
        return np.hstack(blocks)


def read_ends(table: Table, name: str, start: Floats, timeline: Timeline) -> Floats:
    """The end of each row's interval. A row with a blank end is an instant."""
    ends = read_time_columns(table, (name,), timeline, "--time-end")
    column = ends.columns[0]
    end = np.where(table.missing(column), start, ends.values)
    table.refuse(np.isnan(end), f"'{column}' cannot be read as a date or time", column)
    table.refuse(end < start, f"'{column}' is before the start", column)
    return end


def join_supports(supports: Sequence[Support]) -> Support:
    if len(supports) == 1:
        return supports[0]
    first_area = np.cumsum([0] + [len(support.polygons) for support in supports])
    areas = [
        np.where(one.is_area, one.area_index + first, -1)
        for one, first in zip(supports, first_area, strict=False)
    ]
    ends = [one.end for one in supports]
    return Support(
        np.vstack([one.xy for one in supports]),
        np.concatenate([one.time for one in supports]),
        np.concatenate(ends) if any(one.time_end is not None for one in supports) else None,
        np.concatenate(areas) if first_area[-1] else None,
        np.concatenate([one.polygons for one in supports]),
        supports[0].integrate,
        lines=joined_lines(supports),
    )
