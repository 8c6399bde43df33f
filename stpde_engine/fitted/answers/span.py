"""The times that `--times` and `--baseline` stand for, and the unit of a trend over them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...core import limits
from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.reporter import Reporter
from ..labels import TIME_UNITS
from ..model import FittedModel
from ..times import chosen_times, thinned, whole_spans

_UNEVEN = 5  # times the usual step: a longer gap is more than a weekend or a lost reading
_CYCLES = 24 * 7  # a stride that shares a factor with this would favour some hours or weekdays
_DAYS = {"day": 1.0, "year": 365.2425, "decade": 3652.425}
_READABLE = 1e-3  # a smaller trend is better said per decade


@dataclass(frozen=True)
class Span:
    times: Floats  # those to sum over
    every: Floats  # all that it holds, at which readings are counted
    text: str

    @classmethod
    def of(cls, model: FittedModel, given: Sequence[str], flag: str, reporter: Reporter) -> "Span":
        try:
            times, every = _times(model, given, reporter)
        except InputError as error:
            raise InputError(str(error).replace("--times", flag)) from None
        timeline = model.conventions.timeline
        labels = [] if timeline is None else timeline.labels(every)
        text = " to ".join(dict.fromkeys(labels[:1] + labels[-1:]))
        if sum(model.outside_period(times)) == len(times) and not model.forecasts:
            raise InputError(
                f"{flag}: {text} lies wholly outside the observed period, {model.period_text}, and "
                "this model does not forecast. Give times within it."
            )
        steps = np.diff(times)
        if len(steps) and steps.max() > _UNEVEN * np.median(steps):
            reporter.note(
                "The times are unevenly spaced, and each counts the same. For a mean over the "
                f"whole period, gaps included, give {flag} as first..last..step."
            )
        return cls(times, every, text)


def trend_unit(model: FittedModel, per: str | None) -> tuple[str, float]:
    """Its name, and its length in model time."""
    timeline = model.conventions.timeline
    own = TIME_UNITS[timeline.unit if timeline else "numbers"]
    if per is None:
        return own, 1.0
    if own not in _DAYS:
        raise InputError(
            f"--per {per} needs a model whose times are dates or years. Leave it out, or fit with "
            "such a --time column."
        )
    return per, _DAYS[per] / _DAYS[own]


def readable_unit(own: str, span: float, largest: float) -> tuple[str, float]:
    """A unit and its factor, for trends up to `largest` per `own` unit, over `span` of those."""
    if own not in _DAYS:
        return own, 1.0
    unit = "year" if span * _DAYS[own] >= _DAYS["year"] else own
    if span * _DAYS[own] >= _DAYS["decade"] and largest * _DAYS[unit] / _DAYS[own] < _READABLE:
        unit = "decade"
    return unit, _DAYS[unit] / _DAYS[own]


def _times(model: FittedModel, given: Sequence[str], reporter: Reporter) -> tuple[Floats, Floats]:
    timeline, record, most = model.conventions.timeline, model.record, limits.PERIOD_TIMES.most
    observed = model.times if record is None else record.times
    spans = [[text] for text in whole_spans(given, timeline, observed)] or [[]]
    parts = [chosen_times(span, timeline, observed) for span in spans]
    every = np.unique(np.concatenate(parts))
    if record is not None and not record.keeps_a_clock:
        # Rows that each have their own time crowd into some seasons, so even steps stand for them.
        parts = [
            part if "".join(span).count("..") > 1 else thinned(part, timeline, shared=False)
            for span, part in zip(spans, parts, strict=True)
        ]
    times = np.unique(np.concatenate(parts))
    if len(times) > most and np.isin(times, observed).all():
        stride = next(n for n in count(-(-len(times) // most)) if math.gcd(n, _CYCLES) == 1)
        reporter.note(
            f"The period has {len(times):,} times, so means and trends are of one in {stride}. "
            f"For all of them, give a period of at most {most:,}."
        )
        times = times[::stride]
    limits.PERIOD_TIMES.check(len(times), "Give --times a longer step, or a shorter period.")
    return times, every
