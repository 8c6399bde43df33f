"""Covariates: how each becomes columns of numbers, from a table or from a raster."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Ints, Shapes
from ..core.observations import Support
from ..core.population import Population
from .raster import open_raster
from .raster_means import Sampler, layer_weights
from .tables.numbers import as_text
from .tables.table import Table

RASTERS = "--covariate-rasters"
_ALONG = 32  # points at which a raster is read for the mean along a line


@dataclass(frozen=True)
class Covariate:
    """A number, or classes: then one indicator column for each level after the first."""

    name: str
    levels: tuple[str, ...] | None = None
    raster: str | None = None
    column: bool = True  # whether tables hold it; if not, or if one lacks it, the raster does
    means: tuple[float, ...] = ()  # of its columns, over the observations
    nodata: tuple[float, ...] = ()  # the codes of --nodata that its raster holds

    @property
    def names(self) -> tuple[str, ...]:
        if self.levels is None:
            return (self.name,)
        return tuple(f"{self.name}={level}" for level in self.levels[1:])

    def column_in(self, table: Table) -> str | None:
        """The column to read it from, or None for the raster."""
        if self.raster is None:
            return table.column(self.name, "a covariate")
        return table.find(self.name) if self.column else None

    def indicators(self, labels: list[str]) -> Floats:
        """The columns for each label; NaN for one that is not a level."""
        assert self.levels is not None  # nosec B101
        level = {label.casefold(): index for index, label in enumerate(self.levels)}
        index = np.array([level.get(label.casefold(), -1) for label in labels], dtype=int)
        columns = (index[:, None] == np.arange(1, len(self.levels))).astype(float)
        columns[index < 0] = np.nan
        return columns

    def from_table(self, table: Table, column: str) -> Floats:
        """Its columns for every row. Rows where it is not known are left out."""
        if self.levels is None:
            return table.numbers(column)[:, None]
        table.leave_out_missing(column)
        codes, labels = class_labels(table, column)
        columns = self.indicators(labels)[codes]
        table.leave_out(np.isnan(columns[:, 0]), f"'{column}' is a new class", column)
        return columns

    def from_raster(
        self,
        support: Support,
        crs: CRS,
        timeline: Timeline | None,
        population: Population | None = None,
    ) -> Floats:
        """Its columns at points, or their means over intervals, lines, and areas or their people.

        NaN without data.
        """
        if (is_line := support.is_line).any():
            plain = replace(support, lines=None)
            columns = self.from_raster(plain, crs, timeline, population)
            along = self.from_raster(_along(support.take(is_line)), crs, timeline)
            columns[is_line] = _mean_of_known(along.reshape(-1, _ALONG, along.shape[1]))
            return columns
        site, xy, polygons = distinct_places(support)
        periods = support.time, support.end
        return self._sample(xy, polygons, site[:, None], periods, crs, timeline, population)[:, 0]

    def in_cells(
        self, xy: Floats, period: tuple[float, float], crs: CRS, timeline: Timeline | None
    ) -> Floats:
        """Its columns in the cells that hold these places, as means over the period, or NaN."""
        if self.raster is None:
            return np.full((len(xy), len(self.names)), np.nan)
        periods, everywhere = (np.array(period[:1]), np.array(period[1:])), np.arange(len(xy))[None]
        return self._sample(xy, None, everywhere, periods, crs, timeline, nearest=True)[0]

    def for_map(self, xy: Floats, times: Floats, crs: CRS, timeline: Timeline | None) -> Floats:
        """Its columns, in a shape that broadcasts to (times, places, columns)."""
        if self.raster is None:
            return np.array(self.means)[None, None]
        everywhere = np.broadcast_to(np.arange(len(xy)), (len(times), len(xy)))
        return self._sample(xy, None, everywhere, (times, times), crs, timeline)

    def _sample(
        self,
        xy: Floats,
        polygons: Shapes | None,
        sites: Ints,
        periods: tuple[Floats, Floats],
        crs: CRS,
        timeline: Timeline | None,
        population: Population | None = None,
        *,
        nearest: bool = False,
    ) -> Floats:
        """The columns for each period at its row of `sites`, which index the places."""
        classes = self.levels is not None
        columns = np.zeros((*sites.shape, len(self.names)))
        with open_raster(self.raster, RASTERS, nodata=self.nodata) as raster:
            sampler = Sampler(raster, crs, xy, polygons, population, nearest=classes or nearest)
            weights = layer_weights(raster, timeline, *periods, nearest=classes)
            for layer in np.flatnonzero(np.diff(weights.indptr)).tolist():
                held = slice(*weights.indptr[layer : layer + 2])
                rows, values = weights.indices[held], sampler.mean(layer, self._encode)
                columns[rows] += weights.data[held, None, None] * values[sites[rows]]
        columns[weights.sum(axis=1) == 0] = np.nan
        return columns

    def _encode(self, cells: Floats) -> Floats:
        if self.levels is None:
            return cells[:, None]
        codes, index = np.unique(cells, return_inverse=True)
        return self.indicators([as_text(code) for code in codes])[index]


def class_labels(table: Table, column: str) -> tuple[Ints, list[str]]:
    """As `Table.texts`, but the codes 1, 01 and 1.0 are one class."""
    codes, texts = table.texts(column)
    return codes, [re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", text) for text in texts]


def _along(support: Support) -> Support:
    """For rows that are lines, evenly spaced points on each."""
    lines, index = support.distinct_lines()
    shares = (np.arange(_ALONG) + 0.5) / _ALONG
    points = shapely.line_interpolate_point(lines[:, None], shares, normalized=True)
    xy = shapely.get_coordinates(points).reshape(len(lines), _ALONG, 2)[index].reshape(-1, 2)
    return Support(xy, support.time.repeat(_ALONG), support.end.repeat(_ALONG))


def _mean_of_known(values: Floats) -> Floats:
    known = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1) / np.where(known > 0, known, np.nan)


def distinct_places(support: Support) -> tuple[Ints, Floats, Shapes]:
    """Each row's index into the distinct places, and their points and polygons."""
    area = support.area_index
    places = np.where(area < 0, support.xy[:, 0] + 1j * support.xy[:, 1], 1e300 + 1j * area)
    site, distinct = pd.factorize(places)
    row = np.empty(len(distinct), dtype=int)
    row[site] = np.arange(len(site))
    return site, support.xy[row], np.append(support.polygons, np.full(1, None))[area[row]]
