"""Small SVG charts. A plotting library would take longer to import than the report to write."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .axes import Axis
from .colours import BLUE, GREY
from .markup import Markup, tag

HEIGHT, LEFT, TOP, BOTTOM, RIGHT = 280, 62, 12, 46, 14
KEY_WIDTH = 104


def svg(width: float, height: float, description: str, *marks: Markup) -> Markup:
    """A picture that scales to its container, and is also a valid file on its own."""
    return tag(
        "svg",
        *marks,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        role="img",
        aria_label=description,
        font_family="system-ui, sans-serif",
        font_size=12,
        fill="#1f2933",
    )


def label(text: str, x: float, y: float, anchor: str = "middle", **style: object) -> Markup:
    return tag("text", text, x=float(x), y=float(y), text_anchor=anchor, **style)


class Chart:
    """Marks over a pair of axes, drawn in the order in which they are added."""

    def __init__(self, x: Axis, y: Axis, width: int = 360) -> None:
        self.x, self.y, self.width = x, y, width
        self._marks: list[Markup] = []
        self._key: list[tuple[str, str]] = []

    def dots(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str | Sequence[str] = BLUE,
        radius: float = 3,
        opacity: float = 1,
    ) -> None:
        places = self._pixels(x, y)
        colours = [colour] * len(places) if isinstance(colour, str) else colour
        circles = "".join(
            f'<circle cx="{u:.1f}" cy="{v:.1f}" r="{radius}" fill="{fill}"/>'
            for (u, v), fill in zip(places, colours, strict=True)
            if np.isfinite(u + v)
        )
        self._marks.append(tag("g", Markup(circles), fill_opacity=f"{opacity:.2f}"))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE) -> None:
        self._polyline(x, y, stroke=colour, stroke_width=1.8)

    def guide(self, x: ArrayLike, y: ArrayLike) -> None:
        """A dashed line that shows what the marks would follow in the ideal case."""
        self._polyline(x, y, stroke=GREY, stroke_dasharray="5 4")

    def ring(self, x: float, y: float, colour: str) -> None:
        ((u, v),) = self._pixels([x], [y])
        self._marks.append(
            tag("circle", cx=u, cy=v, r=9, fill="none", stroke=colour, stroke_width=2)
        )

    def name(self, colour: str, text: str, heading: str = "") -> None:
        """Add an entry to the key at the right."""
        if heading and not self._key:
            self._key.append(("", heading))
        self._key.append((colour, text))

    def draw(self) -> Markup:
        key = []
        for row, (colour, text) in enumerate(self._key):
            top = TOP + 18 * row + 2
            key.append(label(text, self.width + (17 if colour else 0), top + 8, "start"))
            if colour:
                key.append(tag("rect", x=self.width, y=top, width=12, height=8, fill=colour))
        width = self.width + (KEY_WIDTH if key else 0)
        paper = tag("rect", width=width, height=HEIGHT, fill="white")
        description = f"{self.y.title} against {self.x.title}"
        return svg(width, HEIGHT, description, paper, *self._frame(), *self._marks, *key)

    def _frame(self) -> list[Markup]:
        right, floor = self.width - RIGHT, HEIGHT - BOTTOM
        parts, grid = [], ""
        for value, text in self.x.ticks:
            u = self._pixels([value], [0])[0][0]
            grid += f"M{u:.1f} {TOP}V{floor + 4}"
            parts.append(label(text, u, floor + 17))
        for value, text in self.y.ticks:
            v = self._pixels([0], [value])[0][1]
            grid += f"M{LEFT - 4} {v:.1f}H{right}"
            parts.append(label(text, LEFT - 7, v + 4, "end"))
        return [
            tag("path", d=grid, stroke="#e5e7eb"),
            tag("path", d=f"M{LEFT} {TOP}V{floor}H{right}", stroke=GREY, fill="none"),
            label(self.x.title, (LEFT + right) / 2, HEIGHT - 8),
            label(self.y.title, -(TOP + floor) / 2, 12, transform="rotate(-90)"),
            *parts,
        ]

    def _polyline(self, x: ArrayLike, y: ArrayLike, **style: object) -> None:
        points = " ".join(f"{u:.1f},{v:.1f}" for u, v in self._pixels(x, y) if np.isfinite(u + v))
        self._marks.append(tag("polyline", points=points, fill="none", **style))

    def _pixels(self, x: ArrayLike, y: ArrayLike) -> list[list[float]]:
        across = LEFT + self.x.fraction(x) * (self.width - LEFT - RIGHT)
        down = HEIGHT - BOTTOM - self.y.fraction(y) * (HEIGHT - TOP - BOTTOM)
        return np.column_stack([across, down]).tolist()
