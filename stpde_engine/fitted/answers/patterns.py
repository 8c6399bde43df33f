"""The maps of a period: its mean, trend, time above a threshold and hot spots."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.workers import Workers
from ..frame import Frame, Window
from ..model import FittedModel
from ..quantities import as_attributes
from ..units import unit_attributes
from .dependence import Dependence
from .findings import VERDICTS
from .hot_spots import CLASSES
from .period import DIFFERENCE, MEAN, TREND, Period
from .sums import Course, Sums

Shared = tuple[FittedModel, Frame, Period, float | None]
Run = tuple[int, Window, Sums, Floats]  # the windows done, the last of them, and their sums


def describe_patterns(
    model: FittedModel, period: Period, per: str, threshold: float | None
) -> dict[str, dict[str, Any]]:
    """The attributes of each map."""
    what, units = model.title, unit_attributes(model.units)
    variables: dict[str, tuple[str, dict[str, Any]]] = {
        "mean": (f"mean of {what}", units),
        "mean_std_error": (f"standard error of the mean of {what}", units),
    }
    if period.weights[DIFFERENCE].any():
        change = f"mean of {what}, less that of the baseline"
        variables["difference"] = change, units
        variables["difference_std_error"] = f"standard error of the {change}", units
    if period.weights[TREND].any():
        units = unit_attributes(model.units, per)
        variables["trend"] = f"trend in {what} per {per}", units
        variables["trend_std_error"] = f"standard error of the trend in {what} per {per}", units
        variables["trend_verdict"] = f"lasting rise or fall in {what}", _flags(VERDICTS)
    if threshold is not None:
        share = f"expected share of the time that {what} is above {threshold:.12g}"
        variables["time_above"] = share, {"units": "1"}
    variables["hot_spot"] = f"hot and cold spots of {what}", _flags(CLASSES)
    return as_attributes(variables)


def _flags(classes: dict[int, str]) -> dict[str, Any]:
    codes = sorted(classes)
    return {
        "flag_values": np.array(codes, dtype=np.int16),
        "flag_meanings": " ".join(classes[code] for code in codes),
    }


def pattern_blocks(
    model: FittedModel, frame: Frame, probes: Dependence, threshold: float | None, workers: Workers
) -> Iterator[tuple[float, Window, dict[str, Floats]]]:
    """The share done, a window of the timeless frame, and its maps (1, y, x).

    A tile's sums grow one run of times after another, so the cube is never held.
    """
    frame = replace(frame, times=probes.period.times)
    windows = sorted(frame.windows(), key=_tile)
    shared = model.without_rows(), frame, probes.period, threshold
    results = workers.map(_partial_sums, shared, windows)
    parts = enumerate(zip(windows, results, strict=True), start=1)
    for _, runs in groupby(parts, key=lambda part: _tile(part[1][0])):
        done, window, sums, above = reduce(_added, ((n, w, *found) for n, (w, found) in runs))
        tile = frame.crop(window)
        maps = probes.standards.findings(sums, probes.factors_at(tile.places))
        maps["time_above"] = above
        spread = {name: tile.spread(values[None]) for name, values in maps.items()}
        yield done / len(windows), (slice(0, 1), *window[1:]), spread


def _added(before: Run, run: Run) -> Run:
    return run[0], run[1], before[2] + run[2], before[3] + run[3]


def _tile(window: Window) -> tuple[int, int]:
    return window[1].start, window[2].start


def _partial_sums(shared: Shared, window: Window) -> tuple[Sums, Floats]:
    model, frame, period, threshold = shared
    return sums_at(model, period, frame.crop(window).places, window[0], threshold)


def sums_at(
    model: FittedModel, period: Period, xy: Floats, run: slice, threshold: float | None
) -> tuple[Sums, Floats]:
    """Over that run of the period's times, with the share of the time above the threshold."""
    times, response = period.times[run], model.field.response
    moments = model.field.cube(xy, times, model.map_covariates(xy, times))
    above = np.zeros(len(xy))
    if threshold is not None:
        above = period.weights[MEAN, run] @ response.exceedance(moments, threshold)
    return Sums.of(period, Course.of(response, moments), run), above
