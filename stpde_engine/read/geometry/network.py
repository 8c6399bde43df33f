"""The lines that a field lives on, such as rivers or roads."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from rasterio import Affine, features
from shapely import MultiPolygon

from ...core.arrays import Floats, Ints, Mask, Shapes
from ...core.errors import InputError
from ...core.lazy import cached_property
from ...core.plain import plain
from ...core.reporter import Reporter
from ...core.wording import count, some
from ...mesh.drainage import Drainage, parts_of
from ...mesh.polylines import junctions
from ..identity import identities
from .joining import Joined
from .layer import Layer
from .packing import pack_shapes, unpack_shapes
from .polygons import as_multipolygon

# Lines are rivers if they join, and if few of them begin a loop or point against the others.
_MOST_LOOPS, _MOST_AGAINST = 0.2, 1 / 3
_SQUARES_ACROSS = 400  # of the strip along the lines, which is about three of them wide
_STEPS = 0.72  # of a square: a tolerance that takes the steps out of a diagonal
_REACH, _REACHES = 0.01, (50.0, 1000.0)  # of the extent; and in metres, from a receiver's error
_NEARLY = 10  # times the gap that is closed


@dataclass(frozen=True, eq=False)
class Network:
    """Its lines meet only at their ends."""

    name: str
    lines: Shapes
    labels: pd.DataFrame  # of each line's feature: `id`, and perhaps `name`
    downstream: bool = False  # whether they are rivers, which then point that way
    left_empty: Shapes = field(default_factory=lambda: np.empty(0, dtype=object))  # near by
    # Each line's attributes. After a fit, only the columns that stand for its covariates.
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, layer: Layer, crs: CRS) -> "Network":
        table = layer.table
        lines, feature = shapely.get_parts(layer.project(crs), return_index=True)
        lengths = shapely.length(lines)
        real = np.isfinite(lengths) & (lengths > 0)
        if not real.any():
            raise InputError(f"The lines of {table.name} (--network) have no length.")
        joined = Joined.of(shapely.remove_repeated_points(lines[real]))
        _note_mending(table.name, joined, table.reporter)
        labels = identities(table.frame, np.arange(len(table)), len(table))
        if "id" not in labels:
            labels.insert(0, "id", (labels.index + 1).astype(str))
        network = cls(table.name, joined.lines, labels, attributes=table.frame)
        network = network._only(feature[real][joined.source], joined.lines)
        network._warn_of_near_misses(joined.gap, table.reporter)
        return network

    @cached_property
    def tree(self) -> shapely.STRtree:
        """Of the lines, and then of those that are left empty."""
        return shapely.STRtree(np.r_[self.lines, self.left_empty])

    def attributes_at(self, xy: Floats) -> pd.DataFrame:
        """Those of the nearest line, which are missing if that is left empty."""
        return self.attributes.reindex(self.tree.nearest(shapely.points(xy)))

    @property
    def usual_reach(self) -> float:
        """How far from its line a station may be."""
        return float(np.clip(_REACH * self._extent, *_REACHES))

    @property
    def surroundings(self) -> MultiPolygon:
        margins = self.usual_reach * np.array([-1, -1, 1, 1])
        return MultiPolygon([shapely.box(*(self._bounds + margins))])

    def strip(self) -> MultiPolygon:
        """A narrow region along the lines, for maps. Buffering each would take far longer."""
        (west, south, east, north), side = self._bounds, self._extent / _SQUARES_ACROSS
        grid = Affine(side, 0, west - 1.5 * side, 0, -side, north + 1.5 * side)
        shape = int((north - south) / side) + 4, int((east - west) / side) + 4
        xy = shapely.get_coordinates(shapely.segmentize(self.lines, side / 2))
        column, row = ((xy - [grid.c, grid.f]) / [side, -side]).astype(int).T
        met = np.zeros(shape, dtype=np.uint8)
        for down, across in np.ndindex(3, 3):
            met[row + down - 1, column + across - 1] = 1
        squares = [shapely.geometry.shape(s) for s, _ in features.shapes(met, met, transform=grid)]
        smooth = shapely.simplify(MultiPolygon(squares), _STEPS * side)
        return as_multipolygon(shapely.make_valid(smooth))

    def within(self, outline: MultiPolygon) -> "Network":
        shapely.prepare(outline)
        lines, crossing = self.lines.copy(), ~shapely.covers(outline, self.lines)
        lines[crossing] = shapely.intersection(lines[crossing], outline)
        pieces, line = shapely.get_parts(lines, return_index=True)
        if not (real := shapely.length(pieces) > 0).any():
            raise InputError(f"No line of {self.name} (--network) lies in the region.")
        return self._only(line[real], pieces[real])

    def with_data(self, xy: Floats, reach: float, reporter: Reporter) -> "Network":
        """Only the separate parts that hold some of these places, with their direction settled."""
        kept = np.isin(self._parts, self._parts[self.tree.nearest(shapely.points(xy))])
        network = self._only(kept, self.lines[kept])
        if not kept.all():
            lengths, parts = shapely.length(self.lines), len(np.unique(self._parts[~kept]))
            reporter.warn(
                f"{self.name} has {count(parts, 'separate part')} with no observations "
                f"({100 * lengths[~kept].sum() / lengths.sum():.2g}% of its length), left out of "
                "the maps."
            )
            others = self.lines[~kept]
            near = np.unique(network.tree.query(others, "dwithin", 2 * reach)[0])
            network = replace(network, left_empty=others[near])
        return network._directed(reporter)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "lines": pack_shapes(self.lines),
            "labels": self.labels.astype(object).where(self.labels.notna(), None).to_dict("list"),
            "downstream": self.downstream,
            "left_empty": pack_shapes(self.left_empty),
            "attributes": {name: plain(held.to_numpy()) for name, held in self.attributes.items()},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Network":
        lines, empty = unpack_shapes(stored["lines"]), unpack_shapes(stored["left_empty"])
        labels, attributes = pd.DataFrame(stored["labels"]), stored.get("attributes")
        attributes = pd.DataFrame(attributes, labels.index, dtype=float)
        return cls(stored["name"], lines, labels, stored["downstream"], empty, attributes)

    def _only(self, rows: Mask | Ints, lines: Shapes) -> "Network":
        labels, attributes = (
            each.iloc[rows].reset_index(drop=True) for each in (self.labels, self.attributes)
        )
        return replace(self, lines=lines, labels=labels, attributes=attributes)

    def _directed(self, reporter: Reporter) -> "Network":
        ends, lengths = junctions(self.lines)[1], shapely.length(self.lines)
        degree = np.bincount(ends.ravel())
        loops = len(ends) - len(degree) + parts_of(ends).max() + 1
        # Lines that merely follow one another say nothing of loops.
        if degree.max() < 3 or loops > max(_MOST_LOOPS * np.sum(degree[degree != 2]) / 2, 1):
            return self
        against, if_upstream = (Drainage.of(e, lengths).against for e in (ends, ends[:, ::-1]))
        upstream = if_upstream.sum() < against.sum()
        if min(against.mean(), if_upstream.mean()) > _MOST_AGAINST:
            reporter.note(
                f"The lines of {self.name} point both ways, so their direction is not used. If "
                "they are rivers, draw them downstream."
            )
            return self
        turned = ~if_upstream if upstream else against
        if turned.any():
            reporter.note(
                f"{self.name}: {count(turned.sum(), 'line')} drawn against the flow, taken the "
                f"other way round (id {some(self.labels['id'][turned])})."
            )
        lines = np.where(turned, shapely.reverse(self.lines), self.lines)
        return replace(self, lines=lines, downstream=True)

    def _warn_of_near_misses(self, gap: float, reporter: Reporter) -> None:
        if not self._parts.any():
            return
        xy, ends = junctions(self.lines)
        line, side = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
        tips = shapely.points(xy[ends[line, side]])
        tip, other = self.tree.query(tips, "dwithin", _NEARLY * gap)
        if (apart := self._parts[line[tip]] != self._parts[other]).any():
            gaps = shapely.distance(tips[tip[apart]], self.lines[other[apart]])
            pair = line[tip[apart]][gaps.argmin()], other[apart][gaps.argmin()]
            first, second = self.labels["id"].to_numpy()[[*pair]]
            reporter.warn(
                f"{self.name} has separate parts that nearly meet, as lines {first} and {second} "
                f"do across {gaps.min():.2g} m. Nothing passes between them. Only gaps of up to "
                f"{gap:.2g} m are closed, so snap the lines together if they should join."
            )

    @cached_property
    def _parts(self) -> Ints:
        ends = junctions(self.lines)[1]
        return parts_of(ends)[ends[:, 0]]

    @cached_property
    def _bounds(self) -> Floats:
        return shapely.total_bounds(self.lines)

    @property
    def _extent(self) -> float:
        return float(max(self._bounds[2:] - self._bounds[:2]))


def _note_mending(name: str, joined: Joined, reporter: Reporter) -> None:
    mended = joined.mended
    done = {
        "gaps": f"{count(mended['gaps'], 'loose end')} joined to a line within {joined.gap:.2g} m",
        "crossings": f"{count(mended['crossings'], 'crossing')} with no vertex made a junction",
        "copies": f"{count(mended['copies'], 'line')} drawn twice taken once",
    }
    if said := [text for what, text in done.items() if mended[what]]:
        reporter.note(f"{name}: {'; '.join(said)}.")
