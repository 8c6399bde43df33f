"""Small maps of the region, with their colour keys and scale bars."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...core.arrays import Floats, Shapes
from .axes import Axis, axis_for, power_axis_for, round_step
from .charts import label, svg
from .colours import Ramp, png_address, shades
from .markup import Markup, join, tag

WIDTH, MOST_HEIGHT, MARGIN, FOOT = 300, 340, 4, 26
NO_DATA = "#d9dce1"
INK = "#374151"


@dataclass(frozen=True)
class ColourScale:
    """One scale for a set of maps. A few extreme values are clipped, not let to set it."""

    ramp: Ramp
    axis: Axis
    logarithmic: bool
    clipped: tuple[bool, bool]

    @classmethod
    def spanning(cls, ramp: Ramp, title: str, values: Floats) -> "ColourScale":
        known = values[np.isfinite(values)]
        least, low, middle, high, most = np.percentile(known, [0, 0.5, 50, 99.5, 100])
        if low > 0 and high > 12 * middle:
            axis = power_axis_for(f"{title} (log scale)", np.log10([max(low, high / 1e4), high]))
            return cls(ramp, axis, True, (least < 10**axis.low, most > 10**axis.high))
        return cls(ramp, axis_for(title, [low, high], margin=0), False, (least < low, most > high))

    @classmethod
    def around_zero(cls, ramp: Ramp, title: str, values: Floats) -> "ColourScale":
        reach = np.percentile(np.abs(values), 98)
        clipped = values.min() < -reach, values.max() > reach
        return cls(ramp, axis_for(title, [-reach, reach], margin=0), False, clipped)

    def fraction(self, values: Floats) -> Floats:
        scaled = np.log10(np.maximum(values, 1e-300)) if self.logarithmic else values
        return self.axis.fraction(scaled)

    def key(self) -> Markup:
        """The ramp with its ticks. A pointed end stands for the values beyond it."""
        left, length = 30, 280
        strip = png_address(self.ramp, np.linspace(0, 1, 128)[None])
        box = {"x": left, "y": 20, "width": length, "height": 12}
        marks = [
            label(self.axis.title, left + length / 2, 13),
            tag("image", href=strip, preserveAspectRatio="none", **box),
        ]
        for end, colour in enumerate(shades(self.ramp, [0, 1])):
            if self.clipped[end]:
                point = f"M{left + end * length} 20l{20 * end - 10} 6l{10 - 20 * end} 6z"
                marks.append(tag("path", d=point, fill=colour))
        for value, text in self.axis.ticks:
            u = left + length * float(self.axis.fraction(value))
            marks += [tag("path", d=f"M{u:.1f} 32v4", stroke=INK), label(text, u, 48)]
        return tag("div", svg(2 * left + length, 52, self.axis.title, *marks), class_="key")


class Sheet:
    """The frame that all the maps of a page share, with grid north up."""

    def __init__(self, outline: shapely.Geometry) -> None:
        self._outline = outline
        self._west, south, east, self._north = outline.bounds
        wide, tall = east - self._west, self._north - south
        self._scale = min((WIDTH - 2 * MARGIN) / wide, MOST_HEIGHT / tall)
        self._left = (WIDTH - wide * self._scale) / 2
        self._height = tall * self._scale + 2 * MARGIN

    def definitions(self) -> Markup:
        """The outline, written once for every map to refer to."""
        shore = tag("path", id="shore", d=self._paths([self._outline])[0], clip_rule="evenodd")
        clip = tag("clipPath", tag("use", href="#shore"), id="inside")
        return tag("svg", tag("defs", shore, clip), class_="definitions", aria_hidden="true")

    def draw(self, description: str, *layers: Markup, ground: str = NO_DATA) -> Markup:
        return svg(
            WIDTH,
            self._height + FOOT,
            description,
            tag("use", href="#shore", fill=ground, fill_rule="evenodd"),
            *layers,
            tag("use", href="#shore", fill="none", stroke=INK, stroke_width=0.5),
        )

    def raster(self, values: Floats, x: Floats, y: Floats, scale: ColourScale) -> Markup:
        """Cells centred on evenly spaced `x` and `y`, cut to the outline."""
        steps = [abs(axis[1] - axis[0]) for axis in (x, y) if len(axis) > 1]
        cell = steps[0] * self._scale if steps else WIDTH
        northward = values[::-1] if y[0] < y[-1] else values
        pixels = _grow(np.pad(scale.fraction(northward), 2, constant_values=np.nan), 2)
        ((left, top),) = self._pixels(np.array([[x.min(), y.max()]])) - 2.5 * cell
        image = tag(
            "image",
            href=png_address(scale.ramp, pixels),
            x=left,
            y=top,
            width=float(cell * pixels.shape[1]),
            height=float(cell * pixels.shape[0]),
            preserveAspectRatio="none",
        )
        return tag("g", image, clip_path="url(#inside)")

    def dots(self, xy: Floats, colours: list[str], radius: float, rim: str) -> Markup:
        circles = "".join(
            f'<circle cx="{u:.1f}" cy="{v:.1f}" r="{radius:.1f}" fill="{colour}"/>'
            for (u, v), colour in zip(self._pixels(xy).tolist(), colours, strict=True)
        )
        return tag("g", Markup(circles), stroke=rim, stroke_width=0.4)

    def areas(self, polygons: Shapes, colours: list[str]) -> Markup:
        paths = zip(self._paths(polygons), colours, strict=True)
        shapes = (tag("path", d=path, fill=colour) for path, colour in paths)
        return tag("g", *shapes, stroke="#9ca3af", stroke_width=0.2, fill_rule="evenodd")

    def scale_bar(self) -> Markup:
        metres = round_step(0.35 * WIDTH / self._scale)
        length, level = metres * self._scale, self._height + 16
        text = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        bar = f"M{MARGIN} {level - 5:.1f}v5h{length:.1f}v-5"
        arrow = f"M{WIDTH - 10} {level - 13:.1f}l4 14l-4-4l-4 4z"
        return join(
            [
                tag("path", d=bar, fill="none", stroke=INK),
                label(text, length + 10, level, "start", font_size=11),
                tag("path", d=arrow, fill=INK),
                label("N", WIDTH - 18, level, "end", font_size=11),
            ]
        )

    def _pixels(self, xy: Floats) -> Floats:
        return (xy - [self._west, self._north]) * [self._scale, -self._scale] + [self._left, MARGIN]

    def _paths(self, polygons: Shapes | list[shapely.Geometry]) -> list[str]:
        parts, owner = shapely.get_parts(polygons, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        # Ring by ring, because a drawing need not stay a valid polygon.
        lines = shapely.simplify(rings, 0.15 / self._scale, preserve_topology=False)
        paths = [""] * len(polygons)
        for line, index in zip(lines, owner[part], strict=True):
            corners = self._pixels(shapely.get_coordinates(line)).tolist()
            if len(corners) > 2:
                paths[index] += "M" + " ".join(f"{u:.1f},{v:.1f}" for u, v in corners) + "z"
        return paths


def _grow(cells: Floats, steps: int) -> Floats:
    """Spread values into the empty cells beside them, so that colour reaches the outline."""
    for _ in range(steps):
        for shift, axis in ((1, 0), (-1, 0), (1, 1), (-1, 1)):
            cells = np.where(np.isnan(cells), np.roll(cells, shift, axis), cells)
    return cells
