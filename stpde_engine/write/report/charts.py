"""Small charts of one size and look."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...coordinates.timeline import Timeline
from ...core.arrays import Floats
from ...core.wording import MOST_DECIMALS, RAISED, with_power
from .canvas import LETTER, add_axes, literal, new_figure, picture, size_of
from .markup import Markup, figure
from .ramps import BLUE, GREY

NARROW, WIDE, HEIGHT = 330, 508, 264  # three or two to a row of the page
_TOP, _RIGHT, _BOTTOM, _KEY = 10, 14, 44, 112
_CALENDAR_STEPS: dict[Any, tuple[int, ...]] = {
    "s": (1, 5, 15, 30),
    "m": (1, 5, 15, 30),
    "h": (1, 3, 6, 12),
    "D": (1, 2, 4, 7, 14),
    "M": (1, 2, 3, 6),
    "Y": (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000),
}


class PlainNumbers(ticker.Formatter):
    """Ticks as people write them: with separators, and the fewest decimals that serve them all."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        slack = 1e-6 * (np.ptp(values) if len(values) > 1 else largest)
        exact = (
            d
            for d in range(MOST_DECIMALS + 1)
            if all(abs(round(v, d) - v) <= slack for v in values)
        )
        decimals = next(exact, None)
        form = "z.4g" if decimals is None or largest >= 1e8 else f"z,.{decimals}f"
        return [with_power(format(value, form)).replace("-", "−") for value in values]


def number_ticks(axis: Axis, most: int = 5) -> None:
    axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(PlainNumbers())


def power_ticks(axis: Axis) -> None:
    """For values that are given as their logarithms to base ten."""
    axis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    axis.set_major_formatter(lambda power, _: "10" + str(round(power)).translate(RAISED))


def round_dates(ends: np.ndarray, room: float) -> np.ndarray:
    """Round dates between two others: as many as can be written, in full, in `room` pixels."""
    for unit, step in ((unit, step) for unit, steps in _CALENDAR_STEPS.items() for step in steps):
        first, last = ends.astype(f"datetime64[{unit}]").astype(np.int64).tolist()
        first += bool(np.datetime64(first, unit) < ends[0])
        counts = range(first + -(first + 1970 * (unit == "Y")) % step, last + 1, step)
        shown = f"datetime64[{'m' if unit == 'h' else unit}]"
        if len(counts) * (LETTER * len(str(ends[0].astype(shown))) + 14) <= room:
            break
    if not counts:
        return ends[:1].astype("datetime64[m]")
    return np.array(counts).astype(f"datetime64[{unit}]").astype(shown)


class Chart:
    """One pair of axes. `across` and `up` may hold users' text."""

    def __init__(self, across: str, up: str, width: int = NARROW) -> None:
        self.figure: Figure = new_figure(width, HEIGHT)
        self.axes: Axes = add_axes(self.figure, 0, 0, width, HEIGHT)
        self._description = f"{up} against {across or 'time'}"
        self._has_key = False
        for axis, title, room in ((self.axes.xaxis, across, width), (self.axes.yaxis, up, HEIGHT)):
            text, style = literal(title, room - 50, "value")
            axis.set_label_text(text, **style)
            number_ticks(axis)
        self.axes.grid(True)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE, marker: str = "o") -> None:
        """Fainter and smaller as they grow in number."""
        count = max(np.size(x), 1)  # type: ignore[arg-type]
        size, opacity = (4 if count < 100 else 2.8), np.clip(10 / math.sqrt(count), 0.25, 0.9)
        self.axes.plot(x, y, marker, color=colour, ms=size, mew=0, alpha=float(opacity))

    def guide(self, point: tuple[float, float], slope: float) -> None:
        """A dashed line that shows what the marks would follow in the ideal case."""
        self.axes.axline(point, slope=slope, color=GREY, linestyle=(0, (5, 4)), linewidth=0.9)

    def over_time(self, timeline: Timeline, times: Floats, *, keyed: bool = False) -> np.ndarray:
        """Makes the horizontal axis one of time, and gives the places of `times` along it."""
        if not timeline.has_dates:
            self.axes.set_xlabel("time")
            return times
        room = size_of(self.figure)[0] - 130 - _KEY * keyed
        ticks = round_dates(timeline.dates(times[[0, -1]]), room)
        labels = [str(date).replace("T", " ") for date in ticks]
        self.axes.set_xticks(dates.date2num(ticks), labels)
        return dates.date2num(timeline.dates(times))

    def key(self, heading: str | None = None) -> None:
        """Name the labelled marks at the right."""
        self._has_key = True
        spacing = {"handlelength": 1.2, "handletextpad": 0.5, "borderaxespad": 0.3}
        self.axes.legend(
            title=heading, loc="upper left", bbox_to_anchor=(1, 1), alignment="left", **spacing
        )

    def finished(self) -> Figure:
        """The figure, with margins that fit the labels."""
        ticks = self.axes.yaxis.get_major_formatter().format_ticks(list(self.axes.get_yticks()))
        left = 35 + LETTER * max(map(len, ticks), default=0)
        width, right = size_of(self.figure)[0], _KEY if self._has_key else _RIGHT
        floor, top = _BOTTOM / HEIGHT, 1 - _TOP / HEIGHT
        self.axes.set_position((left / width, floor, 1 - (left + right) / width, top - floor))
        # Left to itself, matplotlib would measure every tick again to place these.
        self.axes.yaxis.set_label_coords(17 / width, (floor + top) / 2, self.figure.transFigure)
        self.axes.xaxis.set_label_coords(0.5, -26 / (HEIGHT - _TOP - _BOTTOM))
        self.axes.set_title("", y=1)
        return self.figure

    def captioned(self, name: str, caption: str) -> Markup:
        """The plugin's dock finds the charts, and their names, by `data-chart`."""
        return figure(picture(self.finished(), self._description, data_chart=name), caption)
