"""People per cell, on the raster's own grid, and their share in any polygon.

Polygons are taken to the raster, and not the other way, so no resampling can change its total.
People are spread evenly within a cell.
"""

import base64
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..coordinates.crs import transform_xy
from ..coordinates.shapes import densify
from ..coordinates.timeline import Timeline
from ..core.arrays import Floats, Shapes
from ..core.observations import Support
from ..core.population import Pieces
from ..core.threads import NETCDF
from ..mesh.quadrature import unit_square_moments
from .covariates import Covariate

_IN_REGION, _IN_POLYGON = 30_000, 64  # pieces, at least
_TILE = 768  # cells along a side, that are worked on at a time
_MOST_CUTS = 2000  # along an envelope, unless the raster's cells are more
_CRUMB = 1e-9  # of a cell: less is what is left of sums that cancel
_MOST_REMEMBERED = 20_000  # polygons


@dataclass(frozen=True, eq=False)
class Cells:
    """A north-up or tilted grid. `transform` (2, 3) takes (column, row, 1) to (x, y)."""

    transform: Floats
    own_crs: CRS
    crs: CRS  # the working one
    middle: float  # the x of the region, on the grid's side of any seam in longitude

    def of(self, xy: Floats) -> Floats:
        """Places as (column, row), counted in cells from the corner."""
        moved = transform_xy(xy, self.crs, self.own_crs).copy()
        if self.own_crs.is_geographic:
            moved[:, 0] -= 360 * np.rint((moved[:, 0] - self.middle) / 360)
        return (moved - self.transform[:, 2]) @ np.linalg.inv(self.transform[:, :2]).T

    def places(self, cells: Floats) -> Floats:
        own = cells @ self.transform[:, :2].T + self.transform[:, 2]
        return transform_xy(own, self.own_crs, self.crs)


@dataclass(frozen=True, eq=False)
class PopulationGrid:
    people: Floats  # (columns, rows)
    cells: Cells
    region_area: float  # square metres
    known_covariates: tuple[Covariate, ...] = ()
    timeline: Timeline | None = None
    period: tuple[float, float] = (0.0, 0.0)  # over which the covariates are averaged
    _sampled: dict[int, Floats] = field(default_factory=dict)
    _known: dict[shapely.Geometry, Floats] = field(default_factory=dict)

    @classmethod
    def even(cls, outline: shapely.Geometry, crs: CRS) -> "PopulationGrid":
        """One for each square metre."""
        west, south, east, north = outline.bounds
        side = 2.0 ** np.ceil(np.log2(3 * max(east - west, north - south)))
        corner = np.array([west + east - side, south + north - side]) / 2
        cells = Cells(np.column_stack([side * np.eye(2), corner]), crs, crs, 0.0)
        return cls(np.full((1, 1), side**2, np.float32), cells, outline.area)

    def in_areas(self, support: Support) -> Floats:
        """The people of each row, which is one for a point."""
        return np.append(self.pieces(support.polygons).people, 1.0)[support.area_index]

    def covariates(self, xy: Floats) -> Floats:
        # A fit asks for the same places at each step.
        if (found := self._sampled.get(key := hash(xy.tobytes()))) is None:
            where = xy, self.period, self.cells.crs, self.timeline
            with NETCDF:
                blocks = [covariate.in_cells(*where) for covariate in self.known_covariates]
            self._sampled.clear()
            found = self._sampled[key] = np.hstack([np.empty((len(xy), 0)), *blocks])
        return found

    def pieces(self, polygons: Shapes) -> Pieces:
        parts = [self._known.get(polygon) for polygon in polygons]
        new = [index for index, part in enumerate(parts) if part is None]
        if len(self._known) > _MOST_REMEMBERED:
            self._known.clear()
        on_grid = shapely.transform(densify(polygons[new], self.cells.crs), self.cells.of)
        for index, shape in zip(new, on_grid, strict=True):
            wanted = _IN_REGION * polygons[index].area / self.region_area
            parts[index] = self._known[polygons[index]] = self._cut(shape, max(wanted, _IN_POLYGON))
        found = [part for part in parts if part is not None]
        polygon = np.repeat(np.arange(len(found)), [len(part) for part in found])
        joined = np.concatenate([np.empty((0, 4)), *found])
        people = np.bincount(polygon, joined[:, 3], len(found)).astype(float)
        return Pieces(polygon, self.cells.places(joined[:, :2]), joined[:, 2], people)

    def _cut(self, shape: shapely.Geometry, count: float) -> Floats:
        """The column, row, share and people of about so many pieces, which follow the cells."""
        width = np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max()
        side = max(np.sqrt(shape.area / count), width / _MOST_CUTS, _CRUMB)
        # Powers of two, so that the pieces of a small polygon nest in those of a large one.
        power = int(np.floor(np.log2(side)))
        finer, block = 2 ** max(-power, 0), 2 ** max(power, 0)
        tiles = list(self._tiles(shapely.transform(shape, lambda xy: xy * finer), finer, block))
        people, land = (np.vstack([np.empty((0, 3)), *(t[kind] for t in tiles)]) for kind in (0, 1))
        sums = people if len(people) else land
        if not len(sums):
            return np.array([[*shape.centroid.coords[0][:2], 1.0, 0.0]])
        amount = sums[:, :1]
        centres = sums[:, 1:] / amount / finer
        return np.hstack([centres, amount / amount.sum(), amount * bool(len(people))])

    def _tiles(
        self, shape: shapely.Geometry, finer: int, block: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """For people and for land: the integrals of 1, column and row over each block with any."""
        bounds = np.reshape(shape.bounds, (2, 2)) / block
        first, last = np.floor(bounds[0]).astype(int), np.floor(bounds[1]).astype(int) + 1
        step = max(_TILE // block, 1)
        for corner in product(*(range(a, b, step) for a, b in zip(first, last, strict=True))):
            blocks = np.minimum(step, last - corner)
            low, size = np.array(corner) * block, blocks * block
            whole = (blocks == last - first).all()
            part = shape if whole else shapely.clip_by_rect(shape, *low, *(low + size))
            if not part.area:
                continue
            moments = unit_square_moments(shapely.transform(part, lambda xy, a=low: xy - a), size)
            moments *= moments[0] > _CRUMB
            columns, rows = (a + np.arange(n) for a, n in zip(low, size, strict=True))
            moments[1] += moments[0] * columns[:, None]
            moments[2] += moments[0] * rows
            density = self._people_in(columns // finer, rows // finer) / finer**2
            yield _in_blocks(moments * density, block), _in_blocks(moments, block)

    def _people_in(self, columns: np.ndarray, rows: np.ndarray) -> Floats:
        """Nobody lives off the grid."""
        wide, high = self.people.shape
        found = self.people[np.ix_(columns.clip(0, wide - 1), rows.clip(0, high - 1))].astype(float)
        return found * np.outer((columns >= 0) & (columns < wide), (rows >= 0) & (rows < high))

    def to_json(self) -> dict[str, Any]:
        packed = zlib.compress(self.people.astype("<f4").tobytes(), 1)
        return {
            "people": base64.b64encode(packed).decode(),
            "shape": self.people.shape,
            "transform": self.cells.transform.tolist(),
            "crs": self.cells.own_crs.to_wkt(),
            "middle": self.cells.middle,
            "region_area": self.region_area,
            "period": self.period,
        }

    @classmethod
    def from_json(
        cls,
        stored: dict[str, Any],
        crs: CRS,
        covariates: tuple[Covariate, ...],
        timeline: Timeline | None,
    ) -> "PopulationGrid":
        size = 4 * int(np.prod(stored["shape"]))
        content = zlib.decompressobj().decompress(base64.b64decode(stored["people"]), size)
        own_crs = CRS.from_wkt(stored["crs"])
        cells = Cells(np.array(stored["transform"]), own_crs, crs, stored["middle"])
        people = np.frombuffer(content, "<f4").reshape(stored["shape"])
        return cls(
            people, cells, stored["region_area"], covariates, timeline, tuple(stored["period"])
        )


def _in_blocks(moments: Floats, block: int) -> Floats:
    wide, high = np.array(moments.shape[1:]) // block
    sums = moments.reshape(3, wide, block, high, block).sum(axis=(2, 4)).reshape(3, -1).T
    return sums[sums[:, 0] > 0]
