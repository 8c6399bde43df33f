"""One scale of round numbers for all the times of a map."""

from __future__ import annotations

import math
from dataclasses import dataclass

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeatureRequest,
    QgsRasterDataProvider,
    QgsVectorLayer,
)

from ..formats import number, number_labels
from .theme import Look

SAMPLED_BANDS, SAMPLED_SIDE, SAMPLED_ROWS = 40, 40, 5_000
TAIL = 0.005  # the share at each end that may be off the scale, so that a spike hides nothing
MOST_STEPS, FEW_STEPS = 9, 7
BLUE_HALF, RED_HALF = (0.0, 0.42), (0.58, 1.0)  # for values of one sign, short of white
LEAST_SPAN = 0.2  # of such a value: a trend that is the same everywhere should look it
SKEWED = 12  # a top this many times the median would leave a linear map all one colour
MOST_DECADES = 4
# The steps above one of a scale of ratios. Those below are their reciprocals.
RATIO_STEPS = (
    (1.01, 1.02, 1.05, 1.1),
    (1.05, 1.1, 1.15, 1.25),
    (1.05, 1.1, 1.25, 1.5),
    (1.1, 1.25, 1.5, 2),
    (1.1, 1.5, 2, 3),
    (1.25, 2, 3, 5),
    (1.5, 2, 5, 10),
)
USUAL_RATIOS = 0.95  # the share of the values that a scale of ratios aims to hold


def round_steps(low: float, high: float, most: int) -> list[float]:
    """At most `most` even steps of a round size, from at or below `low` to at or above `high`."""
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin = abs(low) / 10 or 1
        low, high = low - margin, high + margin
    power = 10 ** math.floor(math.log10((high - low) / most))
    for factor in (1, 2, 2.5, 5, 10, 20):
        size = factor * power
        first, last = math.floor(low / size + 1e-9), math.ceil(high / size - 1e-9)
        if last - first <= most:
            break
    return [float(f"{index * size:.12g}") for index in range(first, last + 1)]


@dataclass(frozen=True)
class Scale:
    """Values that get evenly spaced colours, and the edges of classes for shapes."""

    values: list[float]
    labels: list[str]
    edges: list[float]
    class_labels: list[str]
    part: tuple[float, float] = (0.0, 1.0)  # of the ramp

    def along_ramp(self, share: float) -> float:
        return self.part[0] + share * (self.part[1] - self.part[0])

    @classmethod
    def of(cls, look: Look, sample: list[float], limits: list[float], factor: float = 1.0) -> Scale:
        """`limits` are the true extremes. A scale that stops short of one says so.

        Its labels are round numbers once the values are multiplied by `factor`.
        """
        sample, limits = ([factor * value for value in each] for each in (sample, limits))
        ordered = sorted(value for value in sample + limits if math.isfinite(value)) or [0.0]
        skipped = int(TAIL * len(ordered))
        low, middle, high = ordered[skipped], ordered[len(ordered) // 2], ordered[-1 - skipped]
        write, part = number_labels, (0.0, 1.0)
        if look is Look.SHARE:
            values, edges = round_steps(0, 1, 5), [0.05, 0.2, 0.5, 0.8, 0.95]
        elif look is Look.DIFFERENCE and (ordered[0] > 0 or ordered[-1] < 0):
            margin = max(LEAST_SPAN * abs(middle) - (high - low), 0) / 2
            values = round_steps(low - margin, high + margin, FEW_STEPS)
            edges, part = values[1:-1] or values, RED_HALF if low > 0 else BLUE_HALF
        elif look is Look.DIFFERENCE:
            half = round_steps(0, max(-low, high) or 1, 5)
            values = [-value for value in half[:0:-1]] + half
            edges = [(a + b) / 2 for a, b in zip(values, values[1:])]  # so one class holds zero
        elif look is Look.TALLY:
            values = sorted({round(step) for step in round_steps(0, max(high, 2), FEW_STEPS)})
            edges = [value - 0.5 for value in sorted({1, *values[1:-1]})]  # none is a class
        elif look is Look.RATIO:
            values = _ratio_steps(ordered)
            edges = [value for value in values if value != 1]
        elif low > 0 and high > SKEWED * middle:
            values, write = _log_steps(max(low, high / 10**MOST_DECADES), high), _each_alone
            edges = values[1:-1]
        else:
            values = round_steps(low, high, MOST_STEPS)
            edges = values[1:-1] or values
        labels = write(values)
        if ordered[0] < values[0]:
            labels[0] = f"≤ {labels[0]}"
        if ordered[-1] > values[-1]:
            labels[-1] = f"≥ {labels[-1]}"
        in_file = [[value / factor for value in each] for each in (values, edges)]
        classes = _whole_classes(edges) if look is Look.TALLY else _classes(write(edges))
        return cls(in_file[0], labels, in_file[1], classes, part)


def _classes(edges: list[str]) -> list[str]:
    between = [f"{low} to {high}" for low, high in zip(edges, edges[1:])]
    return [f"below {edges[0]}", *between, f"above {edges[-1]}"]


def _whole_classes(edges: list[float]) -> list[str]:
    starts = [0, *map(math.ceil, edges)]
    spans = [dict.fromkeys((low, end - 1)) for low, end in zip(starts, starts[1:])]
    return [" to ".join(map(number, span)) for span in spans] + [f"{number(starts[-1])} or more"]


def _each_alone(values: list[float]) -> list[str]:
    return [number_labels([value])[0] if value >= 1 else number(value) for value in values]


def _ratio_steps(ratios: list[float]) -> list[float]:
    sizes = sorted(abs(math.log(ratio)) for ratio in ratios if ratio > 0) or [0.0]
    reach = sizes[int(USUAL_RATIOS * (len(sizes) - 1))]
    above = min(RATIO_STEPS, key=lambda steps: abs(math.log(steps[-1]) - reach))
    return [*(round(1 / step, 2) for step in above[::-1]), 1, *above]


def _log_steps(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ladder = [float(f"{digit}e{power}") for power in powers for digit in digits]
        first = max(step for step in ladder if step <= low)
        last = min(step for step in ladder if step >= high)
        steps = [step for step in ladder if first <= step <= last]
        if len(steps) <= MOST_STEPS + 1:
            break
    return steps


def sample_rows(layer: QgsVectorLayer, field: str, step: int | None = None) -> list[float]:
    """Of a field or an expression, and few enough for the main thread to read."""
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    if step is None:
        count = layer.featureCount()
        request.setFilterFids(list(range(1, count + 1, count // SAMPLED_ROWS + 1)))
    else:
        request.setFilterExpression(f'"step" = {step}')
    expression, context, values = QgsExpression(field), QgsExpressionContext(), []
    for row in layer.getFeatures(request):
        context.setFeature(row)
        values.append(expression.evaluate(context))
    return [value for value in values if isinstance(value, (int, float))]


def sample_cells(provider: QgsRasterDataProvider, frame: int | None = None) -> list[float]:
    sample, count = [], provider.bandCount()
    for band in range(1, count + 1, count // SAMPLED_BANDS + 1) if frame is None else [frame + 1]:
        block = provider.block(band, provider.extent(), SAMPLED_SIDE, SAMPLED_SIDE)
        sample += [block.value(cell) for cell in range(SAMPLED_SIDE**2) if not block.isNoData(cell)]
    return sample
