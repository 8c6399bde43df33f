"""From observations to the rows and the trend that kriging works with."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.observations import Observations
from ...core.reporter import Reporter
from ...options.kriging import KrigingOptions
from .covariance.periodic import Cycle
from .points import distinct
from .rows import Rows
from .sites import Sites
from .trend import MONOMIALS, Trend


def prepare(
    observations: Observations,
    options: KrigingOptions,
    reporter: Reporter,
    cycles: tuple[Cycle, ...] = (),
) -> tuple[Rows, Trend]:
    """Rows on the scale that is kriged, less any known mean, with repeats merged."""
    points = _points(observations, reporter)
    trend = replace(_trend(observations, points, options), cycles=cycles)
    value, weight = kriged_values(observations, options)
    columns = trend.columns(points, observations.covariates)
    rows = Rows(points, value - (options.mean or 0.0), columns, weight).merged()
    trend = trend.orthonormal(rows.design)
    if trend.dropped:
        reporter.warn(
            f"Left out of the trend, because these rows cannot tell them from its other terms: "
            f"{', '.join(trend.dropped)}."
        )
    return replace(rows, design=rows.design @ trend.basis), trend


def _points(observations: Observations, reporter: Reporter) -> Floats:
    support = observations.support
    if not len(observations):
        raise InputError("There are no rows to krige.")
    if (support.end > support.time).any():
        reporter.warn("Kriging places each row that covers an interval at the interval's middle.")
    return np.column_stack([support.xy, support.mid_time]).astype(float)


def kriged_values(observations: Observations, options: KrigingOptions) -> tuple[Floats, Floats]:
    """With their weights."""
    sizes = observations.sizes
    rate, weight = observations.value / sizes.exposure, sizes.weight * np.ones(len(observations))
    if options.transform == "none":
        return rate - sizes.offset, weight * sizes.exposure**2
    if count := np.count_nonzero(rate <= 0):
        raise InputError(
            f"The log transform needs values above zero, but {count:,} rows are zero or less (the "
            f"least is {observations.value.min():g}). Leave out --transform log, or those rows."
        )
    return np.log(rate) - sizes.offset, weight


def _trend(observations: Observations, points: Floats, options: KrigingOptions) -> Trend:
    monomials: tuple[str, ...] = MONOMIALS[options.trend]
    timed = bool(np.ptp(points[:, 2]))
    if options.covariance == "random_effects" and timed and "time" not in monomials:
        monomials = (*monomials, "time")
    if not timed and options.trend == "quadratic":
        monomials = tuple(name for name in monomials if "time" not in name)
    low, high = points.min(axis=0), points.max(axis=0)
    origin = np.append((low + high)[:2] / 2, low[2])
    names = observations.group_names if observations.group is not None else ()
    sites = _groups(observations)
    return Trend(
        monomials, origin, options.mean, observations.covariate_names, names, sites, np.eye(0)
    )


def _groups(observations: Observations) -> Sites:
    if observations.group is None:
        return Sites(np.empty((0, 2)), np.empty(0, dtype=np.intp))
    xy, site = distinct(observations.support.xy)
    group = np.empty(len(xy), dtype=np.intp)
    group[site] = observations.group
    if len(clashes := np.flatnonzero(group[site] != observations.group)):
        row = clashes[0]
        both = sorted(
            observations.group_names[g] for g in (group[site[row]], observations.group[row])
        )
        raise InputError(
            f"Each site belongs to one group, but the site at ({xy[site[row], 0]:.1f}, "
            f"{xy[site[row], 1]:.1f}) has rows in both {both[0]!r} and {both[1]!r}. Use a column "
            "that varies within sites as a covariate instead."
        )
    return Sites(xy, group)
