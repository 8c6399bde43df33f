"""Thresholds that say nothing, and maps that go where the data never do."""

import math
from collections.abc import Sequence

from ..core.families import FAMILIES
from ..core.reporter import Reporter
from ..core.wording import percent
from .model import FittedModel

_NEVER = 1e-9  # a probability that only a threshold far from every value has
_ROUNDING = 1e-3  # of the highest value: a map this little below zero shows as zero
_SMALL_RATE = 0.01  # below it, a legend is mostly zeros


def unsuited_threshold(threshold: float | None, model: FittedModel) -> str:
    """A message, if the family's mean is always above it or always below."""
    family = FAMILIES[model.conventions.family]
    lowest, highest = family.mean_range
    if model.summary.get("transform") == "log":
        lowest = 0.0
    if threshold is None or lowest < threshold < highest:
        return ""
    cure = "Give one above zero."
    if family.has_trials:
        cure = "Give a share between 0 and 1, such as 0.3 for 30%."
    side = "above" if threshold <= lowest else "below"
    return (
        f"--threshold {threshold:.12g} does not suit the model: {model.summary['quantity']} is "
        f"always {side} it. {cure}"
    )


def warn_of_far_threshold(
    threshold: float | None,
    chances: Sequence[float] | None,
    extremes: Sequence[float],
    reporter: Reporter,
) -> None:
    """`chances` is the range of the chance of exceeding it, and `extremes` that of the maps."""
    if threshold is None or chances is None or (chances[1] > _NEVER and chances[0] < 1):
        return
    reporter.warn(
        f"--threshold {threshold:.12g} is far {'above' if chances[0] < 1 else 'below'} all of the "
        f"maps, which run from {extremes[0]:.3g} to {extremes[1]:.3g}. "
        "Check that it is in their units."
    )


def note_small_rates(model: FittedModel, highest: float, reporter: Reporter) -> None:
    conventions = model.conventions
    possible = (conventions.columns.exposure or conventions.has_people) and not (
        conventions.events or conventions.columns.offset
    )
    if possible and conventions.rate_per is None and 0 < highest < _SMALL_RATE:
        per = 10 ** math.ceil(1 - math.log10(highest))
        reporter.note(f"The rates are small. With --rate-per {per} they are easier to read.")


def warn_of_negative_maps(
    model: FittedModel, share: float, lowest: float, reporter: Reporter
) -> None:
    """`share` of the maps' cells are below zero, and `lowest` is the least of them."""
    if model.dataset is None or not share:
        return
    values = model.dataset.observations.value
    if values.min() < 0 or lowest >= -_ROUNDING * values.max():
        return
    cure = "--family tweedie" if values.min() == 0 else "--family gamma"
    if model.summary["model"] == "kriging":
        cure = f"stpde fit {cure}" if values.min() == 0 else "--transform log"
    reporter.warn(
        f"No value of '{model.conventions.columns.value}' is negative, but {percent(share)} of the "
        f"maps' cells are, down to {lowest:.3g}. If it cannot be below zero, use {cure}."
    )
