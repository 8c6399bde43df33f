"""Covariates: how each becomes columns of numbers, from a table or from a raster."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import CRS

from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Ints, Shapes
from ..core.observations import Support
from .raster import open_raster
from .raster_means import Sampler, layer_weights
from .tables.numbers import as_text
from .tables.table import Table

RASTERS = "--covariate-rasters"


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

    def from_raster(self, support: Support, crs: CRS, timeline: Timeline | None) -> Floats:
        """Its columns at points, or their means over areas and intervals; NaN without data."""
        site, xy, polygons = distinct_places(support)
        periods = support.time, support.end
        return self._sample(xy, polygons, site[:, None], periods, crs, timeline)[:, 0]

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
    ) -> Floats:
        """The columns for each period at its row of `sites`, which index the places."""
        classes = self.levels is not None
        columns = np.zeros((*sites.shape, len(self.names)))
        with open_raster(self.raster, RASTERS, nodata=self.nodata) as raster:
            sampler = Sampler(raster, crs, xy, polygons, nearest=classes)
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


def distinct_places(support: Support) -> tuple[Ints, Floats, Shapes]:
    """Each row's index into the distinct places, and their points and polygons."""
    area = support.area_index
    places = np.where(area < 0, support.xy[:, 0] + 1j * support.xy[:, 1], 1e300 + 1j * area)
    site, distinct = pd.factorize(places)
    row = np.empty(len(distinct), dtype=int)
    row[site] = np.arange(len(site))
    return site, support.xy[row], np.append(support.polygons, np.full(1, None))[area[row]]
