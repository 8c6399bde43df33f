"""Dealing rows into folds. The deal is seeded, and ignores the order of the rows."""

from dataclasses import dataclass

import numpy as np
from shapely import Geometry

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.observations import Support
from ..options.validation import FoldOptions
from .gaps import Gaps
from .periods import number_periods, number_sites

# Hiding sites is preferred until the map's gaps are this much wider than those it leaves.
WIDER = 1.25
# Gaps stay put when the nearest site ever is nearly as far as the nearest at the same time.
LASTING = 0.75
BLOCKS_ACROSS = (48, 34, 24, 17, 12, 8.5, 6, 4.2, 3)


@dataclass(frozen=True)
class Folds:
    number: Ints  # each row's fold, from zero
    unit: Ints  # each row's site, time or block, which is hidden whole
    hold_out: str  # site, time or block
    block_size: float | None = None
    block_times: int | None = None  # None: a block spans all times

    @property
    def count(self) -> int:
        return int(self.number.max()) + 1

    def describe(self) -> str:
        if self.block_size is None:
            return f"{self.count} folds that each hide whole {self.hold_out}s"
        size = float(f"{self.block_size:.2g}")
        side = f"{size / 1000:g} km" if size >= 1000 else f"{size:g} m"
        spans = {None: "", 1: ", one time each"}.get(
            self.block_times, f", {self.block_times} times each"
        )
        return f"{self.count} folds that each hide blocks {side} across{spans}"


def make_folds(support: Support, outline: Geometry, options: FoldOptions) -> Folds:
    period = number_periods(support.mid_time)
    site = number_sites(support.xy)[1]
    if options.hold_out == "time":
        folds = Folds(_deal_in_turn(period, options), period, "time")
    elif options.hold_out == "site":
        folds = Folds(_deal(site, options), site, "site")
    elif options.block_size is not None:
        folds = _blocks(support.xy, period, options.block_size, options.block_times, options)
    elif options.hold_out == "auto" and site.max() == 0:
        folds = Folds(_deal_in_turn(period, options), period, "time")
    elif options.hold_out == "auto" and support.is_area.all():
        folds = Folds(_deal(site, options), site, "site")  # a large area is data, not a gap
    else:
        folds = _like_the_map(support.xy, site, period, outline, options)
    if folds.count < 2:
        cure = "a smaller --block-size" if folds.block_size else "another --hold-out"
        raise InputError(
            f"All rows fall in one {folds.hold_out}, so none can be held out. Try {cure}."
        )
    return folds


def _like_the_map(
    xy: Floats, site: Ints, period: Ints, outline: Geometry, options: FoldOptions
) -> Folds:
    gaps = Gaps(xy, period, outline)
    target, times = gaps.at_same_time, options.block_times
    if options.hold_out == "auto":
        by_site = _deal(site, options)
        if target <= WIDER * gaps.left_by(by_site):
            return Folds(by_site, site, "site")
        if gaps.to_any_site >= LASTING * target and times == 1:
            times = len(period)
    else:
        # Blocks that were asked for should hide more than single sites would.
        target = max(target, WIDER * gaps.left_by(_deal(site, options)))
    extent = float(np.ptp(xy, axis=0).max()) or 1.0
    choices = [_blocks(xy, period, extent / across, times, options) for across in BLOCKS_ACROSS]
    misfit = [abs(gaps.left_by(f.number) - target) if target < np.inf else 0 for f in choices]
    return choices[int(np.argmin(misfit))]


def _blocks(xy: Floats, period: Ints, size: float, times: int, options: FoldOptions) -> Folds:
    # The nudge keeps places on a block's edge in the same block when coordinates are shifted.
    cell = number_sites(np.floor((xy - xy.min(axis=0)) / size + 1e-6))[1]
    block = np.unique(period // times * (cell.max() + 1) + cell, return_inverse=True)[1]
    spanned = times if times <= period.max() else None
    return Folds(_deal(block, options), block, "block", size, spanned)


def _deal(unit: Ints, options: FoldOptions) -> Ints:
    order = np.random.default_rng(options.seed).permutation(unit.max() + 1)
    return (order % options.folds)[unit]


def _deal_in_turn(period: Ints, options: FoldOptions) -> Ints:
    """Each run of as many periods as folds gives one to each fold, so no fold hides a season."""
    count = min(options.folds, int(period.max()) + 1)
    runs = np.tile(np.arange(count), (period.max() // count + 1, 1))
    return np.random.default_rng(options.seed).permuted(runs, axis=1).ravel()[period]
