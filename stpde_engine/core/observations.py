"""Observations as the numerical core sees them: arrays, in metres and plain-number time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from .arrays import Floats, Ints, Mask, Shapes
from .pairs import pair_order
from .population import Population


@dataclass(frozen=True)
class Support:
    """Where and when each row applies: a point, a line or an area, at an instant or an interval."""

    xy: Floats  # (n, 2); for a line or an area, a point in it
    time: Floats  # all zero when the model is spatial only
    time_end: Floats | None = None  # a row is the mean over its interval; equal ends: an instant
    area: Ints | None = None  # index into `polygons`, or -1 for a point
    polygons: Shapes = field(default_factory=lambda: np.empty(0, dtype=object))
    integrate: bool = False  # areas hold the integral over square metres, not the mean
    cells: bool = False  # the places are the centres of small cells that events were counted into
    channel: Ints | None = None  # each row's instrument or variable, by `channel_names`
    lines: Shapes | None = None  # for each row, the line that it is the mean along, or None

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def area_index(self) -> Ints:
        """`area`, spelled out where all rows are points."""
        return np.full(len(self), -1) if self.area is None else self.area

    @property
    def is_area(self) -> Mask:
        return self.area_index >= 0

    @property
    def is_line(self) -> Mask:
        return np.zeros(len(self), bool) if self.lines is None else ~shapely.is_missing(self.lines)

    def distinct_lines(self) -> tuple[Shapes, Ints]:
        """With the index of each row that is a line among them."""
        lines = np.empty(0, dtype=object) if self.lines is None else self.lines[self.is_line]
        # Rows share their shape objects, so few are compared.
        _, first, same = np.unique(list(map(id, lines)), return_index=True, return_inverse=True)
        keys = shapely.to_wkb(shapely.normalize(lines[first]))
        _, kept, equal = np.unique(keys, return_index=True, return_inverse=True)
        return lines[first[kept]], equal[same]

    @property
    def end(self) -> Floats:
        """`time_end`, spelled out where all rows are instants."""
        return self.time if self.time_end is None else self.time_end

    @property
    def mid_time(self) -> Floats:
        return self.time if self.time_end is None else (self.time + self.time_end) / 2

    def take(self, rows: Ints | Mask) -> "Support":
        return replace(
            self,
            xy=self.xy[rows],
            time=self.time[rows],
            time_end=None if self.time_end is None else self.time_end[rows],
            area=None if self.area is None else self.area[rows],
            channel=None if self.channel is None else self.channel[rows],
            lines=None if self.lines is None else self.lines[rows],
        )


def joined_lines(supports: Sequence[Support]) -> Shapes | None:
    """The `lines` of their rows, one after another."""
    if all(one.lines is None for one in supports):
        return None
    return np.concatenate([np.full(len(s), None) if s.lines is None else s.lines for s in supports])


@dataclass(frozen=True)
class Sizes:
    """What a row's expected value and noise depend on, besides the field and covariates."""

    weight: Floats | float = 1.0  # prior weight: divides the variance
    exposure: Floats | float = 1.0  # multiplies the mean; for the binomial, the number of trials
    offset: Floats | float = 0.0  # added on the link scale
    gain: Floats | float = 1.0  # multiplies the field in a fit; results already include it

    def take(self, rows: Ints | Mask | slice) -> "Sizes":
        parts = (self.weight, self.exposure, self.offset, self.gain)
        return Sizes(*(part[rows] if isinstance(part, np.ndarray) else part for part in parts))


@dataclass(frozen=True)
class Observations:
    """The rows that a model is fitted to. Every number is finite, and every place in the domain."""

    support: Support
    value: Floats
    covariates: Floats  # (n, q), categories as indicator columns, no intercept
    covariate_names: tuple[str, ...] = ()
    sizes: Sizes = field(default_factory=Sizes)
    group: Ints | None = None  # index into `group_names`, for fixed effects by group
    group_names: tuple[str, ...] = ()
    time_unit: str = "numbers"  # or "days" or "years", which have a calendar
    # (n, 2), if some row is censored: its value lies between these, ends included, and `value` is
    # only a stand-in. An open end is infinite, and both ends of an exact row are its value.
    bounds: Floats | None = None
    smooth: tuple[int, ...] = ()  # the columns of `covariates` whose effect is curved
    varying: tuple[int, ...] = ()  # those whose effect varies over the region
    population: Population | None = None  # areas hold totals over it, and it is in their exposure
    channel_names: tuple[str, ...] = ()  # the reference, or the value, comes first
    others: "Observations | None" = None  # the other values' rows, all of which `take` keeps

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: Ints | Mask) -> "Observations":
        return replace(
            self,
            support=self.support.take(rows),
            value=self.value[rows],
            covariates=self.covariates[rows],
            sizes=self.sizes.take(rows),
            group=None if self.group is None else self.group[rows],
            bounds=None if self.bounds is None else self.bounds[rows],
        )

    def in_fixed_order(self) -> "Observations":
        """Seeded noise is dealt by row, so the order must not be the file's."""
        xy, sizes = self.support.xy, (self.sizes.weight, self.sizes.exposure, self.sizes.offset)
        order = pair_order(*xy.T)
        if len(order) > 1 and (np.diff(xy[order], axis=0) == 0).all(axis=1).any():
            by_row = [size for size in sizes if isinstance(size, np.ndarray)]
            keys = [*self.covariates.T, *by_row, self.value, self.support.mid_time]
            keys += [] if self.support.channel is None else [self.support.channel]
            order = np.lexsort([*keys, xy[:, 1], xy[:, 0]])
        return self.take(order)
