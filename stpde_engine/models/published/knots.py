"""Where the knots in time go."""

import numpy as np

from ...core.arrays import Floats
from ...core.observations import Support
from ...core.reporter import Reporter
from ...folds.periods import number_sites

MOST_AUTOMATIC = 1500  # the modes in time cost the cube of this
MOST_UNKNOWNS = 2_000_000  # nodes times knots
SHARED_TIME = 5  # rows per distinct time at which times count as surveys or time steps
FEWEST_AUTOMATIC = 8  # enough for a cubic spline to follow one rise and fall
CROWDED = 0.3  # of the usual step: a knot nearer than this to the last adds only ill-conditioning
FINEST_SHARE = 0.05  # of the mean step: bursts of readings must not set the usual step
SPLIT_FROM = 0.6  # a gap is split once it is 1.6 usual steps long, and again at 2.6
MOST_IN_A_GAP = 8  # pieces; with no data, the field there is a plain curve


def choose_knots(support: Support, nodes: int, count: int | None, reporter: Reporter) -> Floats:
    """`count` even knots or, by default, one at each time step of the data."""
    steps = np.unique(support.mid_time)
    if len(steps) == 1:
        return steps
    first = support.time.min()
    last = support.end.max()
    if count is not None:
        return np.linspace(first, last, count)
    wanted = _resolvable_steps(support, len(steps))
    most = max(min(MOST_AUTOMATIC, MOST_UNKNOWNS // nodes), FEWEST_AUTOMATIC)
    if wanted == len(steps):
        knots = _evened(np.concatenate([[first], steps, [last]]), float(np.median(np.diff(steps))))
        if len(knots) <= most:
            return knots
    if wanted > most:
        reporter.warn(
            f"The data have about {wanted} time steps, but {most} knots were used to save memory, "
            "so the fastest changes are smoothed away. Set --knots, or fit a shorter period."
        )
    return np.linspace(first, last, min(wanted, most))


def _resolvable_steps(support: Support, distinct: int) -> int:
    rows = len(support)
    if rows >= SHARED_TIME * distinct:
        return distinct
    # Each row has its own time: follow the stations' series, or else share rows among x, y and t.
    places = len(number_sites(support.xy)[0])
    return min(distinct, max(round(rows / places), round(rows ** (1 / 3) / 2), FEWEST_AUTOMATIC))


def _evened(times: Floats, step: float) -> Floats:
    """The times, less those that crowd their neighbour, with a few more in each long gap."""
    step = max(step, FINEST_SHARE * (times[-1] - times[0]) / len(times))
    kept = [times[0]]
    for time in times[1:-1]:
        if min(time - kept[-1], times[-1] - time) > CROWDED * step:
            kept.append(time)
    ends = np.array([*kept, times[-1]])
    pieces = np.floor(np.diff(ends) / step + (1 - SPLIT_FROM)).clip(1, MOST_IN_A_GAP).astype(int)
    filled = map(np.linspace, ends[:-1], ends[1:], pieces + 1)
    return np.concatenate([ends[:1], *(stretch[1:] for stretch in filled)])
