"""Maps of the region, alone or as small multiples, with their key, scale bar and north arrow."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from pyproj import CRS

from ...core.arrays import Floats, Shapes
from ...fitted.areas import as_mapped
from ...fitted.model import FittedModel
from ...fitted.reaches import Reaches
from ...mesh.polylines import midpoints
from .canvas import add_axes, new_figure
from .ramps import GREY, INK, NO_DATA
from .scales import ColourScale

PAGE = 1040  # pixels, as are the following
_GAP, _HEADING, _FOOT, _KEY, _KEY_WIDTH = 16, 22, 24, 58, 340
_FINEST = 3000  # detail below this share of the region's width cannot be seen
_COVER, _WIDTHS = 25, (0.4, 2.2)  # points: a network is drawn thinner the more of it there is
_MOST_LINES = 8000  # more fill a small map, and are shown as cells
_DEGREE = 111_195.0  # metres along a meridian of the mean sphere


class Sheet:
    """The frame that a set of maps shares, with grid north up. Given `lines`, it shows those."""

    @classmethod
    def of(cls, model: FittedModel, crs: CRS | None = None, middle: float = 0.0) -> "Sheet":
        """In the maps' CRS, whose cells lie around the x of `middle`."""
        own, network = model.conventions.crs, model.conventions.network
        lines = (
            Reaches.of(network).pieces.shapes
            if network and len(network.lines) < _MOST_LINES
            else ()
        )
        shapes = as_mapped(np.array([model.outline, *lines]), own, crs or own, middle)
        return cls(shapes[0], crs or own, shapes[1:] if len(lines) else None)

    def __init__(self, outline: shapely.Geometry, crs: CRS, lines: Shapes | None = None) -> None:
        self.bounds = west, south, east, north = outline.bounds
        # A degree of longitude is shorter than one of latitude.
        self._squeeze = math.cos(math.radians((south + north) / 2)) if crs.is_geographic else 1.0
        unit = crs.axis_info[0].unit_conversion_factor if crs.axis_info else 1.0
        self._metres = self._squeeze * (_DEGREE if crs.is_geographic else unit)
        self._tallness = (north - south) / ((east - west) * self._squeeze)
        self._tolerance = max(east - west, north - south) / _FINEST
        (self._shore,) = self._paths([outline])
        self._lines = None if lines is None else _Lines(lines, self._tolerance)

    def panels(
        self,
        headings: Sequence[str],
        scale: ColourScale | None,
        width: float = PAGE,
        tallest: float = 340,
        make: Callable[[float, float], Figure] = new_figure,
    ) -> tuple[Figure, list[Axes]]:
        """An empty map under each heading, in rows, with one key below them all."""
        count = len(headings)
        across = 6 if self._tallness > 2 else 3 if self._tallness > 0.45 else 2
        across = min(2 if count == 4 and across == 3 else across, count)
        slot = (width - _GAP * (across - 1)) / across
        height = min((slot - 4) * self._tallness, tallest)
        wide, top = height / self._tallness, _HEADING if any(headings) else 4
        row, rows = top + height + _GAP / 2, -(-count // across)
        figure = make(width, rows * row + _FOOT + (_KEY if scale else 0))
        maps = []
        for index, heading in enumerate(headings):
            left = index % across * (slot + _GAP) + (slot - wide) / 2
            maps.append(add_axes(figure, left, index // across * row + top, wide, height))
            self.frame(maps[-1], heading)
        self.scale_bar(maps[-1], wide)
        if scale:
            length = min(_KEY_WIDTH, width - 60)
            key = add_axes(figure, (width - length) / 2, rows * row + _FOOT + 22, length, 11)
            scale.draw_key(key, width)
        return figure, maps

    def frame(self, axes: Axes, heading: str) -> None:
        west, south, east, north = self.bounds
        axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / self._squeeze)
        axes.set_axis_off()
        axes.set_title(heading, y=1, pad=4, size="medium", weight="bold")
        if self._lines is not None:
            self._lines.draw(axes, GREY, 1.3)
            return
        # As artists, not patches, whose every corner would be measured to set the limits.
        axes.add_artist(PathPatch(self._shore, fc=NO_DATA, lw=0, zorder=-1))
        axes.add_artist(PathPatch(self._shore, fill=False, ec=INK, lw=0.4, zorder=2, clip_on=False))

    def raster(self, axes: Axes, shades: Floats, x: Floats, y: Floats) -> None:
        """Cells of RGBA centred on evenly spaced `x` and `y`, cut to the outline."""
        west, south, east, north = self.bounds
        dx, dy = (
            (axis[1] - axis[0]) * 2.5 if len(axis) > 1 else span
            for axis, span in ((x, east - west), (y, north - south))
        )
        cells = _grown(np.pad(np.rint(255 * shades).astype(np.uint8), ((2, 2), (2, 2), (0, 0))))
        extent = x[0] - dx, x[-1] + dx, y[-1] + dy, y[0] - dy
        if self._lines is not None:
            self._lines.draw(axes, self._lines.under(cells, extent) / 255)
            return
        image = axes.imshow(
            cells, extent=extent, origin="upper", aspect=axes.get_aspect(), interpolation="nearest"
        )
        image.set_clip_path(self._shore, axes.transData)

    def areas(self, axes: Axes, polygons: Shapes, shades: Floats) -> None:
        shapes = PathCollection(self._paths(polygons), fc=shades, ec="#9ca3af", lw=0.15)
        axes.add_collection(shapes, autolim=False)

    def scale_bar(self, axes: Axes, width: float) -> None:
        """Under a map that is `width` pixels wide."""
        across = (self.bounds[2] - self.bounds[0]) * self._metres
        power = 10.0 ** math.floor(math.log10(0.35 * across))
        metres = max(
            step * power for step in (1, 2, 5) if step == 1 or step * power < 0.35 * across
        )
        text = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
        level, tick, end = (
            -16 / (width * self._tallness),
            4 / (width * self._tallness),
            metres / across,
        )
        bar = [0, 0, end, end], [level + tick, level, level, level + tick]
        axes.plot(*bar, color=INK, lw=0.7, transform=axes.transAxes, clip_on=False)
        axes.text(end + 5 / width, level, text, size="small", transform=axes.transAxes)
        arrow = max(1, end + 85 / width)
        axes.text(arrow, level, "N ↑", size="small", ha="right", transform=axes.transAxes)

    def _paths(self, polygons: Shapes | list[shapely.Geometry]) -> list[Path]:
        # matplotlib leaves a hole empty only if it winds against its shell.
        parts, owner = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        # Ring by ring, because a drawing need not stay a valid polygon.
        lines = shapely.simplify(rings, self._tolerance, preserve_topology=False)
        pieces: list[list[Path]] = [[] for _ in polygons]
        for line, index in zip(lines, owner[part], strict=True):
            if len(corners := shapely.get_coordinates(line)) > 2:
                pieces[index].append(Path(corners, closed=True))
        return [Path.make_compound_path(*piece) for piece in pieces]


class _Lines:
    def __init__(self, lines: Shapes, tolerance: float) -> None:
        self._xy = midpoints(lines)
        xy, line = shapely.get_coordinates(shapely.simplify(lines, tolerance), return_index=True)
        self._courses = np.split(xy, np.flatnonzero(np.diff(line)) + 1)
        across = np.ptp(xy, axis=0).max() / shapely.length(lines).sum()
        self._width = float(np.clip(_COVER * across, *_WIDTHS))

    def under(self, cells: np.ndarray, extent: tuple[float, float, float, float]) -> np.ndarray:
        """The cell at each line's middle, where `extent` is as an image's."""
        left, right, bottom, top = extent
        shares = (self._xy - [left, top]) / [right - left, bottom - top]
        column, row = (shares.clip(0, 1 - 1e-9) * cells.shape[1::-1]).astype(int).T
        return cells[row, column]

    def draw(self, axes: Axes, colours: str | Floats, wider: float = 1.0) -> None:
        look = LineCollection(
            self._courses, colors=colours, lw=wider * self._width, capstyle="round", clip_on=False
        )
        axes.add_collection(look, autolim=False)


def _grown(cells: np.ndarray) -> np.ndarray:
    """Spread colours into the clear cells beside them, so that they reach the outline."""
    pixels = np.ascontiguousarray(cells).view(np.uint32)
    pixels[cells[..., 3:] == 0] = 0
    for shift, axis in ((1, 0), (-1, 0), (1, 1), (-1, 1)) * 2:
        pixels = np.where(pixels == 0, np.roll(pixels, shift, axis), pixels)
    return pixels.view(np.uint8)
