"""Sets of points, as rows of (x, y, time): their distinct members and their natural scales."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints

# Searches see coordinates on a lattice this fine, so that rounding cannot break ties differently.
_LATTICE = 2.0**22
REPEATED = 1.5  # rows for each site or time, from which its own effect can be told from noise
# Rows come in surveys if each time has this many, and if the times are at most about three times
# the cube root of the rows, which is how many steps scattered rows get.
_ROWS_PER_SURVEY, _SURVEYS_CUBED_PER_ROW = 8, 30
_USUAL_GAP = 0.25  # a quantile: missed visits only lengthen gaps


def distinct(rows: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, sorted by their last column first, and the index of each row in them."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    new = np.ones(len(rows), dtype=bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    index = np.empty(len(rows), dtype=np.intp)
    index[order] = np.cumsum(new) - 1
    return ordered[new], index


def first_distinct(numbers: Ints, count: int) -> Ints:
    """The first `count` different numbers, in their order."""
    position, first = np.arange(len(numbers)), np.empty(numbers.max(initial=0) + 1, dtype=np.intp)
    first[numbers] = len(numbers)
    np.minimum.at(first, numbers, position)
    return numbers[first[numbers] == position][:count]


def cube_points(xy: Floats, times: Floats) -> Floats:
    """Every place at every time, one time after another."""
    points = np.empty((len(times), len(xy), 3))
    points[..., :2], points[..., 2] = xy, times[:, None]
    return points.reshape(-1, 3)


@dataclass(frozen=True)
class Layout:
    """How the data are spread out. Every length is positive, even for one site or one time."""

    corner: Floats  # the least x, y and time
    extent: float  # the diagonal of the box around the sites
    span: float
    spacing: float  # between the sites of one time step
    step: float
    sites: int
    times: int
    rows: int

    @classmethod
    def of(cls, points: Floats) -> "Layout":
        sites, site = distinct(points[:, :2])
        times = np.unique(points[:, 2])
        extent = float(np.hypot(*np.ptp(sites, axis=0))) or 1.0
        span = float(np.ptp(times)) or 1.0
        step = _time_step(points[:, 2], times, site) or span
        occupied = len(np.unique(np.floor((times - times[0]) / step + 0.49)))
        per_step = min(max(len(points) / occupied, 1), len(sites))
        centred = sites - sites.mean(axis=0)
        # Of the rectangle with these second moments: a uniform side s has the variance s²/12.
        sides = np.sqrt(12 * np.abs(np.linalg.eigvalsh(centred.T @ centred / len(sites))))
        spacing = float(max(np.sqrt(sides.prod() / per_step), sides.max() / per_step)) or extent
        corner = points.min(axis=0)
        return cls(corner, extent, span, spacing, step, len(sites), len(times), len(points))

    @property
    def revisited(self) -> bool:
        """Whether sites are seen again, so that a site's own effect can be told from noise."""
        return self.rows >= REPEATED * self.sites

    @property
    def units(self) -> Floats:
        """The size, along each axis, of one unit of `lattice`."""
        return np.array([self.extent, self.extent, self.span]) / _LATTICE

    def lattice(self, points: Floats) -> Floats:
        return np.rint((points - self.corner) / self.units)

    def metric(self, spacings_per_step: float = 1.0) -> Floats:
        """Multipliers for `lattice` that make a time step as long as so many spacings."""
        ratio = spacings_per_step * self.spacing / self.extent * self.span / self.step
        return np.array([1.0, 1.0, 2.0 ** (np.rint(4 * np.log2(ratio)) / 4)])


def _time_step(time: Floats, times: Floats, site: Ints) -> float:
    """The usual gap between visits to a site or between surveys; else a share of the span."""
    order = np.lexsort((time, site))
    gaps = np.diff(time[order])[np.diff(site[order]) == 0]
    gaps, few = gaps[gaps > 0], len(times) ** 3 <= _SURVEYS_CUBED_PER_ROW * len(time)
    if len(time) >= _ROWS_PER_SURVEY * len(times) and few:
        gaps = np.diff(times)
    elif len(gaps) < len(time) / 3:
        return float(np.ptp(times) / np.cbrt(len(time)))
    return float(np.quantile(gaps, _USUAL_GAP, method="lower")) if len(gaps) else 0.0
