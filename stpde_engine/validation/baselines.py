"""Plain interpolators that a model has to beat. They use no covariates and give no interval."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..core.arrays import Floats, Ints
from ..core.families import FAMILIES
from ..core.observations import Observations, Support
from ..folds.periods import number_periods, number_sites, rows_by_label

NEIGHBOURS, POWER = 12, 2  # as inverse distance weighting is commonly run
# A rate of exactly zero has infinite deviance at the first event, so rates lean to their mean.
LEAN = 0.02

Interpolator = Callable[[Support, Floats, Support], Floats]


def inverse_distance(known: Support, values: Floats, wanted: Support) -> Floats:
    """Weights of 1/distance² on the nearest rows of the same period, or else the nearest period."""
    period = number_periods(known.mid_time)
    nearest_row = KDTree(known.mid_time[:, None]).query(wanted.mid_time[:, None])[1]
    sources, result = rows_by_label(period), np.empty(len(wanted))
    for source, rows in zip(sources, rows_by_label(period[nearest_row]), strict=False):
        places, site = number_sites(known.xy[source])
        means = _means(site, values[source])
        ranks = np.arange(min(NEIGHBOURS, len(places))) + 1
        distance, neighbour = KDTree(places).query(wanted.xy[rows], k=ranks)
        weight = np.maximum(distance, 1e-6) ** -POWER
        result[rows] = (weight * means[neighbour]).sum(axis=1) / weight.sum(axis=1)
    return result


def linear_in_time(known: Support, values: Floats, wanted: Support) -> Floats:
    """A line between the times either side, at the same site or else the nearest site."""
    places, site = number_sites(known.xy)
    nearest = KDTree(places).query(wanted.xy)[1]
    # As complex numbers, pairs of a site and a time sort by site first.
    visits, visit = np.unique(site + 1j * known.mid_time, return_inverse=True)
    means, times = _means(visit, values), visits.imag
    starts = np.searchsorted(visits.real, np.arange(len(places) + 1))
    following = np.searchsorted(visits, nearest + 1j * wanted.mid_time)
    before, after = np.clip([following - 1, following], starts[nearest], starts[nearest + 1] - 1)
    span = np.where(before < after, times[after] - times[before], np.inf)
    return means[before] + (wanted.mid_time - times[before]) / span * (means[after] - means[before])


def overall_mean(known: Support, values: Floats, wanted: Support) -> Floats:
    return np.full(len(wanted), values.mean())


def baselines_for(observations: Observations) -> dict[str, Interpolator]:
    support = observations.support
    has_series = np.ptp(support.mid_time) and len(support) >= 1.5 * len(number_sites(support.xy)[0])
    in_time = {"linear in time": linear_in_time} if has_series else {}
    return {"inverse distance": inverse_distance, **in_time, "overall mean": overall_mean}


def predict_baseline(
    interpolate: Interpolator, family: str, train: Observations, test: Observations
) -> Floats:
    """Interpolate the values per unit of exposure, and scale them to the hidden rows."""
    (shift, size), (test_shift, test_size) = _scaling(train, family), _scaling(test, family)
    rates = (train.value - shift) / size
    rate = interpolate(train.support, rates, test.support)
    if FAMILIES[family].has_zeros:
        rate += LEAN * (rates.mean() - rate)
    return test_shift + test_size * rate


def _scaling(rows: Observations, family: str) -> tuple[Floats | float, Floats]:
    support, sizes = rows.support, rows.sizes
    size = np.ones(len(rows)) * sizes.exposure
    if support.integrate:
        size *= np.append(shapely.area(support.polygons), 1.0)[support.area_index]
    link = FAMILIES[family].links[0]
    if link == "log":
        size *= np.exp(sizes.offset)
    return (size * sizes.offset if link == "identity" else 0.0), size


def _means(labels: Ints, values: Floats) -> Floats:
    return np.bincount(labels, values) / np.bincount(labels)
