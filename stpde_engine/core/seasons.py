"""The cycles that a model may have: those asked for, or those that the record could show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # which loads `fft` when it is first used

from .arrays import Floats
from .errors import InputError
from .observations import Observations

_DAYS = {"year": 365.2425, "week": 7.0, "day": 1.0}
# With fewer cycles a season cannot be told from a trend; with fewer steps it is aliased.
_FEWEST_CYCLES, _FEWEST_STEPS = 1.95, 2.5
# A periodogram's peak must be this many times its neighbours' median. Noise passes about once in
# a million frequencies, as the ordinates are exponential.
_PEAK = 20.0
_KNOWN_PEAK = 10.0  # at a frequency known beforehand, noise passes once in a thousand
_SHORT_RECORD = 100  # steps
_LONG = 5_000  # steps
_OVERSAMPLING = 16


@dataclass(frozen=True)
class Season:
    name: str
    period: float  # in the model's unit of time


def seasons_of(observations: Observations, wanted: Sequence[str]) -> list[Season]:
    """The seasons that `--season` names. For `auto` they are candidates, for a fit to judge."""
    names = list(dict.fromkeys(name.strip().lower() for name in wanted)) or ["auto"]
    if len(names) > 1 and (alone := {"auto", "none"} & set(names)):
        raise InputError(f"--season: {min(alone)} cannot be listed with other cycles.")
    times, unit = np.unique(observations.support.mid_time), observations.time_unit
    if names == ["none"] or (names == ["auto"] and len(times) < 2 * _FEWEST_STEPS):
        return []
    if len(times) < 2:
        raise InputError("--season needs more than one time. Give --time, or leave it out.")
    if names == ["auto"]:
        found = _strongest_cycle(observations) if unit == "numbers" else _calendar(unit)
        found = [season for season in found if not _obstacle(season, times)]
        # Most things follow the day and the year. Few follow the week, which weather can mimic.
        return [each for each in found if each.name != "week" or _shows(each, observations)]
    seasons = [_named(name, unit) for name in names]
    for season in seasons:
        if obstacle := _obstacle(season, times):
            raise InputError(f"--season {season.name} cannot be fitted: {obstacle}. Leave it out.")
    return seasons


def is_under_a_year(length: float, unit: str) -> bool:
    """Plain numbers have no calendar, so they never are."""
    return unit != "numbers" and length < _calendar(unit)[0].period


def _calendar(unit: str) -> list[Season]:
    return [
        Season(n, days / (_DAYS["year"] if unit == "years" else 1)) for n, days in _DAYS.items()
    ]


def _named(name: str, unit: str) -> Season:
    if name in _DAYS:
        if unit == "numbers":
            raise InputError(
                f"--season {name} needs dates, and the times are plain numbers. Give the cycle's "
                "length in those numbers, such as --season 12."
            )
        return next(season for season in _calendar(unit) if season.name == name)
    try:
        period = float(name)
    except ValueError:
        period = 0.0
    if not 0 < period < np.inf:
        raise InputError(
            f"--season must be auto, none, year, week, day or a number above zero, not {name!r}."
        )
    return Season(f"{period:g}", period)


def _obstacle(season: Season, times: Floats) -> str:
    step = np.median(np.diff(times))
    if np.ptp(times) + step < _FEWEST_CYCLES * season.period:
        return "the data span fewer than two of its cycles"
    if season.period < _FEWEST_STEPS * step:
        return "the data have fewer than three times in each cycle"
    return ""


def _strongest_cycle(observations: Observations) -> list[Season]:
    """Plain numbers have no calendar, so look for a line in the periodogram."""
    power, step, steps = _periodogram(observations)
    first = int(_FEWEST_CYCLES * _OVERSAMPLING)
    if first >= len(power):
        return []
    peak = first + int(power[first:].argmax())
    if peak == first or not _prominence(power, peak) > _PEAK:
        return []
    period = _OVERSAMPLING * steps / peak
    # Within the record's resolution, a whole number of steps is by far the likeliest length.
    if abs(period - round(period)) < period**2 / (8 * steps):
        period = round(period)
    return [Season(f"{period * step:.4g}", float(period * step))]


def _shows(season: Season, observations: Observations) -> bool:
    power, step, steps = _periodogram(observations)
    power = power * np.sin(np.linspace(0, np.pi / 2, len(power))) ** 2  # of the changes: flatter
    lines = np.rint(_OVERSAMPLING * steps * step / season.period * np.arange(1, 4)).astype(int)
    # In a short record, the median of the few neighbours is itself noisy.
    least = _KNOWN_PEAK * (1 + _SHORT_RECORD / steps)
    return any(_prominence(power, line) > least for line in lines[lines < len(power)])


def _periodogram(observations: Observations) -> tuple[Floats, float, int]:
    """Of the mean series, with the length and the number of its steps."""
    time = observations.support.mid_time
    step = max(np.median(np.diff(np.unique(time))), np.ptp(time) / 100_000)
    index = np.rint((time - time.min()) / step).astype(int)
    rate = observations.value / observations.sizes.exposure
    counts = np.bincount(index)
    steps, seen = np.arange(len(counts)), counts > 0
    series = np.interp(steps, steps[seen], np.bincount(index, rate)[seen] / counts[seen])
    series -= np.polyval(np.polyfit(steps, series, 1), steps)
    # A length with a large prime factor would take ten times as long.
    length = scipy.fft.next_fast_len(len(series)) if len(series) > _LONG else len(series)
    spectrum = np.fft.rfft(series * np.hanning(len(series)), _OVERSAMPLING * length)
    return np.abs(spectrum) ** 2, float(step), length


def _prominence(power: Floats, line: int) -> float:
    nearby = power[max(line - 10 * _OVERSAMPLING, 0) : line + 10 * _OVERSAMPLING]
    return float(power[line] / max(np.median(nearby), 1e-300))
