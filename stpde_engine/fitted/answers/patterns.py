"""The maps of a period: its mean, trend, time above a threshold and hot spots."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.workers import LOCAL
from ..frame import Frame, Window
from ..model import FittedModel
from ..quantities import as_attributes, change_unit
from ..units import unit_attributes
from .dependence import Dependence
from .hot_spots import CLASSES, HotSpots
from .period import MEAN, TREND, Period

Shared = tuple[FittedModel, Frame, Period, float | None]


def describe_patterns(
    model: FittedModel, period: Period, threshold: float | None
) -> dict[str, dict[str, Any]]:
    """The attributes of each map."""
    what, units = model.title, unit_attributes(model.units)
    variables: dict[str, tuple[str, dict[str, Any]]] = {
        "mean": (f"mean of {what}", units),
        "mean_std_error": (f"standard error of the mean of {what}", units),
    }
    if len(period.times) > 1:
        per = change_unit(model.conventions)
        units = unit_attributes(model.units, per)
        variables["trend"] = f"trend in {what} per {per}", units
        variables["trend_std_error"] = f"standard error of the trend in {what} per {per}", units
    if threshold is not None:
        share = f"expected share of the time that {what} is above {threshold:.12g}"
        variables["time_above"] = share, {"units": "1"}
    codes = sorted(CLASSES)
    flags = {
        "flag_values": np.array(codes, dtype=np.int16),
        "flag_meanings": " ".join(CLASSES[code] for code in codes),
    }
    return as_attributes(variables | {"hot_spot": (f"hot and cold spots of {what}", flags)})


def pattern_blocks(
    model: FittedModel, frame: Frame, probes: Dependence, spots: HotSpots, threshold: float | None
) -> Iterator[tuple[float, Window, dict[str, Floats]]]:
    """The share done, a window of the timeless frame, and its maps (1, y, x).

    A tile's sums grow one run of times after another, so the cube is never held.
    """
    windows = sorted(frame.windows(), key=_tile)
    shared = replace(model, dataset=None), frame, probes.period, threshold
    parts = enumerate(zip(windows, LOCAL.map(_partial_sums, shared, windows), strict=True), start=1)
    for _, runs in groupby(parts, key=lambda part: _tile(part[1][0])):
        total: Any = 0.0
        for done, (window, found) in runs:  # noqa: B007  (the last of them is wanted)
            total = total + found
        tile = frame.crop(window)
        sums, references = np.split(total[:-1], 2)
        variances = references * probes.factors_at(tile.places)
        maps = {
            "mean": sums[MEAN],
            "mean_std_error": np.sqrt(variances[MEAN]),
            "trend": sums[TREND],
            "trend_std_error": np.sqrt(variances[TREND]),
            "time_above": total[-1],
            "hot_spot": spots.classify(sums, variances),
        }
        spread = {name: tile.spread(values[None]) for name, values in maps.items()}
        yield done / len(windows), (slice(0, 1), *window[1:]), spread


def _tile(window: Window) -> tuple[int, int]:
    return window[1].start, window[2].start


def _partial_sums(shared: Shared, window: Window) -> Floats:
    """The rows of `Period.sums`, and then the time above the threshold."""
    model, frame, period, threshold = shared
    block, response = frame.crop(window), model.field.response
    moments = model.field.cube(
        block.places, block.times, model.map_covariates(block.places, block.times)
    )
    above = np.zeros(len(block.places))
    if threshold is not None:
        above = period.weights[MEAN, window[0]] @ response.exceedance(moments, threshold)
    return np.vstack([*period.sums(response, moments, window[0]), above])
