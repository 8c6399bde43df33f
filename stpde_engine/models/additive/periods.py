"""Means over periods of time, from the field at some instants within them."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats
from ...core.field import Moments
from ...core.observations import Sizes
from ...fem.knots import mean_of_hats, midpoint_rule
from .places import Places
from .queries import Pairs
from .result import Result

_OUTAGE = 3.0  # times the usual gap between the instants that the rows read


def instants_of(field: Result, starts: Floats, ends: Floats) -> tuple[Floats, sparse.csr_array]:
    """Times, and the matrix that averages over them for each period.

    Where rows were periods, others are read from the same instants. At any between those the model
    is less sure, and so a row's own mean would seem less well known than it was measured.
    """
    times, average = midpoint_rule(field.predictor.knots.all, starts, ends)
    if field.means == "format 2" or not field.conditions.has_periods:
        return times, average
    read = field.conditions.method.times(field.model)
    first, last = np.searchsorted(read, starts, "right") - 1, np.searchsorted(read, ends)
    gaps = np.diff(read)
    outages = np.r_[0, np.cumsum(gaps > _OUTAGE * np.median(gaps))]
    alike = (first >= 0) & (last < len(read)) & (last - first > 1)
    alike &= outages.take(first, mode="clip") == outages.take(last, mode="clip")
    parts = average * ~alike[:, None], mean_of_hats(read, starts, ends) * alike[:, None]
    both = sparse.csr_array(sparse.hstack(parts))
    both.eliminate_zeros()
    used = np.unique(both.indices)
    return np.r_[times, read][used], both[:, used]


def over_periods(
    field: Result,
    pieces: Moments,
    average: sparse.csr_array,
    where: tuple[Pairs, Places, Floats],
    draws: int,
) -> Moments:
    """The arithmetic mean, in whose error the pieces count as steep as the link is there."""
    response, link, mean = field.response, field.response.link_function, average @ pieces.mean
    if response.link == "identity" or field.means != "plain":
        kept = _kept_in_the_mean(field, *where, average, draws)
        return Moments(mean, kept * (average @ pieces.variance))
    values = response.estimate(pieces, Sizes())
    weights = average * link.slope(link.apply(values))
    weights = sparse.csr_array(weights / weights.sum(axis=1)[:, None])
    variance = _kept_in_the_mean(field, *where, weights, draws) * (weights @ pieces.variance)
    held = response.estimate(Moments(mean, variance), Sizes())
    return Moments(mean + link.apply(average @ values) - link.apply(held), variance)


def _kept_in_the_mean(
    field: Result,
    pairs: Pairs,
    places: Places,
    covariates: Floats,
    average: sparse.csr_array,
    draws: int,
) -> Floats:
    """The variance of each mean over time, as a share of the mean of the variances."""
    surface, random = field.predictor.surface, np.random.default_rng(0)
    columns = surface.columns(pairs, places, covariates)
    of_mean, of_pieces = np.zeros((2, average.shape[0]))
    for terms, coefficients in field.conditions.errors(surface, pairs.times, draws, random):
        errors = pairs.fields(terms, places) + columns @ coefficients
        of_mean += np.sum((average @ errors) ** 2, axis=1)
        of_pieces += average @ np.sum(errors**2, axis=1)
    return of_mean / np.maximum(of_pieces, 1e-300)
