"""The times of a result's maps, and the even steps by which QGIS plays through them."""

from __future__ import annotations

import math
import re
from bisect import bisect_left

from qgis.core import QgsDateTimeRange, QgsUnitTypes
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from .. import formats

HOUR, DAY = 3_600_000, 86_400_000  # in milliseconds
MONTH = 30.436875 * DAY
MOST_STEPS = 10_000
ISO_START = r"\d{4}(-\d\d(-\d\d([ T]\d\d(:\d\d){0,2})?)?)?"
Unit = QgsUnitTypes.TemporalUnit


def moment(milliseconds: float) -> QDateTime:
    return QDateTime.fromMSecsSinceEpoch(round(milliseconds), Qt.TimeSpec.UTC)


def wall_clock(time: QDateTime) -> int:
    """Milliseconds since 1970 of the date and time as written, whatever its zone."""
    return QDateTime(time.date(), time.time(), Qt.TimeSpec.UTC).toMSecsSinceEpoch()


def _parse(label: str) -> int:
    """An ISO date, cut short anywhere after the year."""
    parts = [int(part) for part in re.findall(r"\d+", label)]
    parts += [0, 1, 1, 0, 0, 0, 0][len(parts) :]
    return QDateTime(QDate(*parts[:3]), QTime(*parts[3:]), Qt.TimeSpec.UTC).toMSecsSinceEpoch()


class Frames:
    """QGIS knows only dates, so times that are plain numbers play as hours since 1970.

    Every step starts between the first map and the last, since QGIS draws no mesh otherwise.
    """

    def __init__(self, labels: list[str], has_dates: bool, forecasts: int = 0) -> None:
        self.labels, self.has_dates = labels, has_dates
        self.first_forecast = len(labels) - forecasts
        self.times = [_parse(text) if has_dates else round(float(text) * HOUR) for text in labels]
        self.months, self.step, self.last_step = 0, DAY, 0
        if len(self) > 1:
            self._choose_steps()

    def __len__(self) -> int:
        return len(self.labels)

    def _choose_steps(self) -> None:
        span = self.times[-1] - self.times[0]
        gaps = [later - time for time, later in zip(self.times, self.times[1:])]
        common = math.gcd(*gaps)
        least = common if 7 * common >= min(gaps) else min(gaps)  # whole days, if that is not slow
        self.months = self._whole_months() if self.has_dates else 0
        if self.months:
            self.last_step = round(span / (self.months * MONTH))
        else:
            self.last_step = min(math.ceil(span / max(least, 1)), MOST_STEPS)
        self.step = span // self.last_step
        if self.months and wall_clock(self.step_start(self.last_step)) > self.times[-1]:
            self.months = 0  # such as 16 January to 14 December
            self.step -= self.step % (DAY // 1000)  # the controller keeps three decimals

    def _whole_months(self) -> int:
        """The step in months, if the times are within days of such steps; or else 0."""
        offsets = [(time - self.times[0]) / MONTH for time in self.times]
        whole = [round(offset) for offset in offsets]
        is_close = all(abs(offset - months) < 0.2 for offset, months in zip(offsets, whole))
        return math.gcd(*whole) if is_close and len(set(whole)) == len(whole) else 0

    def noun(self) -> str:
        """What the times are, in the plural."""
        if not self.has_dates or len(self) < 2:
            return "times"
        if self.months:
            return {1: "months", 12: "years"}.get(self.months, "times")
        return {HOUR: "hours", DAY: "days", 7 * DAY: "weeks"}.get(self.step, "times")

    def caption(self, index: int, *, short: bool = False) -> str:
        """The time in words, for a reader of the map."""
        return self._when(index, short) + " (forecast)" * (index >= self.first_forecast)

    def span(self, first: int, last: int) -> str:
        if first == last:
            return self.caption(first)
        text = f"{self._when(first)} to {self._when(last)}"
        if first < self.first_forecast <= last:
            return f"{text} (forecast from {self._when(self.first_forecast)})"
        return text + " (forecast)" * (first >= self.first_forecast)

    def _when(self, index: int, short: bool = False) -> str:
        label, date = self.labels[index], moment(self.times[index]).date()
        if not self.has_dates:
            return f"Time {label}"
        if len(label) < len("yyyy-mm-dd"):
            return formats.month(date, short=short) if len(label) == len("yyyy-mm") else label
        return formats.day(date, short=short) + label[len("yyyy-mm-dd") :]

    def within(self, text: str) -> range:
        """The maps in a range `first..last`, or at one time. Either end may be left out."""
        first, dots, last = (part.strip() for part in text.partition(".."))
        last = last if dots else first
        if self.has_dates:
            if not all(re.fullmatch(ISO_START, end) for end in (first, last) if end):
                raise ValueError(text)
            first, last = first.replace("T", " "), last.replace("T", " ")
            # By text, so that 2020-02 takes in all of February.
            kept = [
                own[: len(first)] >= first[: len(own)] and own[: len(last)] <= last
                for own in self.labels
            ]
        else:
            low, high = float(first or "-inf"), float(last or "inf")
            kept = [low <= float(own) <= high for own in self.labels]
        start = kept.index(True) if any(kept) else 0
        return range(start, start + sum(kept))

    def nearest(self, time: float) -> int:
        after = min(bisect_left(self.times, time), len(self) - 1)
        before = max(after - 1, 0)
        return before if time - self.times[before] <= self.times[after] - time else after

    def step_size(self) -> tuple[float, QgsUnitTypes.TemporalUnit]:
        if self.months % 12:
            return self.months, Unit.TemporalMonths
        if self.months:
            return self.months // 12, Unit.TemporalYears
        if self.has_dates and self.step >= DAY and self.step % (DAY // 1000) == 0:
            return self.step / DAY, Unit.TemporalDays
        if self.step % (HOUR // 1000) == 0:
            return self.step / HOUR, Unit.TemporalHours
        return self.step / 1000, Unit.TemporalSeconds

    def step_of(self, index: int) -> int:
        """The controller's step that shows a map."""
        return round((self.times[index] - self.times[0]) / self.step)

    def step_start(self, step: int) -> QDateTime:
        if self.months:
            return moment(self.times[0]).addMonths(step * self.months)
        return moment(self.times[0] + step * self.step)

    def _steps(self, first: int, end: int) -> QgsDateTimeRange:
        return QgsDateTimeRange(self.step_start(first), self.step_start(end), True, False)

    def extent(self) -> QgsDateTimeRange:
        return self._steps(0, self.last_step + 1)

    def range_of(self, index: int) -> QgsDateTimeRange:
        return self._steps(self.step_of(index), self.step_of(index) + 1)

    def coverage(self) -> dict[int, QgsDateTimeRange]:
        """For each map, the steps to which it is the nearest."""
        steps: dict[int, list[int]] = {}
        for step in range(self.last_step + 1):
            steps.setdefault(self.nearest(wall_clock(self.step_start(step))), []).append(step)
        return {index: self._steps(own[0], own[-1] + 1) for index, own in steps.items()}
