"""How many harmonics each season of the whole region has, judged on the rows' mean series.

The series is autocorrelated, so the harmonics are tested as in a regression with autoregressive
errors: by the innovations that are left once an autoregression is fitted to the residuals.
"""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ....core.seasons import Season
from ..covariance.periodic import Cycle
from ..rows import Rows

_MOST_HARMONICS = 6  # features down to a twelfth of the cycle; the covariance carries finer ones
_BINS_PER_CYCLE = 4 * _MOST_HARMONICS  # twice what the finest harmonic needs
_ORDER = 2  # of the autoregression: the least that can mimic both weather and a smooth swing
# The deviance that a first harmonic must gain: chi-squared with two degrees of freedom exceeds it
# once in a thousand. A false season harms forecasts more than a missed weak one.
_SIGNIFICANT = 13.8
_FEWEST_SPARE_BINS = 6  # degrees of freedom left to judge a season by


def supported_cycles(rows: Rows, seasons: Sequence[Season], *, forced: bool) -> tuple[Cycle, ...]:
    """The seasons that the rows show, or all if `forced`, shortest first."""
    times, residual, cycles = rows.points[:, 2], rows.residual, []
    if seasons and rows.layout.revisited:
        site = rows.sites[1]
        residual = residual - (np.bincount(site, residual) / np.bincount(site))[site]
    for season in sorted(seasons, key=lambda season: season.period):
        phase = (times - times.min()) * (_BINS_PER_CYCLE / season.period)
        _, index, counts = np.unique(np.rint(phase), return_inverse=True, return_counts=True)
        when, series = (np.bincount(index, values) / counts for values in (times, residual))
        if harmonics := _harmonics(season, when, series) or int(forced):
            cycles.append(Cycle(season.name, season.period, harmonics))
            basis = np.column_stack([np.ones(len(times)), cycles[-1].basis(times)])
            residual = residual - basis @ np.linalg.lstsq(basis, residual)[0]
    return tuple(cycles)


def _harmonics(season: Season, times: Floats, series: Floats) -> int:
    """The number with the least Bayesian information criterion, or none if it is insignificant."""
    room = (len(series) - 2 * _ORDER - _FEWEST_SPARE_BINS) // 2
    if room < 1:
        return 0
    below_nyquist = int(season.period / np.median(np.diff(times)) / 2 - 0.25)
    most = max(min(_MOST_HARMONICS, below_nyquist, room), 1)
    line = np.column_stack([np.ones(len(times)), (times - times.mean()) / np.ptp(times)])
    basis = np.column_stack([line, Cycle(season.name, season.period, most).basis(times)])
    deviances = np.array([_deviance(basis[:, : 2 + 2 * k], series) for k in range(most + 1)])
    penalties = 2 * np.log(len(series)) * np.arange(most + 1)
    penalties[1:] += max(_SIGNIFICANT - penalties[1], 0)
    return int((deviances + penalties).argmin())


def _deviance(basis: Floats, series: Floats) -> float:
    """Scaled by the degrees of freedom that are left, so that short series are not overfitted."""
    residual = series - basis @ np.linalg.lstsq(basis, series)[0]
    windows = np.lib.stride_tricks.sliding_window_view(residual, _ORDER + 1)
    past, present = windows[:, :-1], windows[:, -1]
    innovations = present - past @ np.linalg.lstsq(past, present)[0]
    spare = len(present) - _ORDER - basis.shape[1]
    rounding = np.finfo(float).eps * float(series @ series) + np.finfo(float).tiny
    return len(present) * float(np.log((innovations @ innovations + rounding) / spare))
