"""The field at the rows of a table: at sites, polygons, lines or points, and over their times."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.field import Moments
from ...core.observations import Sizes, Support
from ...core.pairs import distinct_pairs
from ...fem.knots import midpoint_rule
from ...fem.sampling import along_lines
from .places import Places, SitesOfVariables
from .prediction.lines import along, like_sites
from .prediction.predictor import Predictor
from .queries import Pairs
from .result import Result

_DRAWS = 128  # for the variance of a mean over time: its root is then within 6%


def sites_of(predictor: Predictor, support: Support) -> Ints:
    """The site that each row is at, or −1."""
    sites, site, area = predictor.sites, np.full(len(support), -1), support.is_area
    if predictor.lists_sites:
        site[~area] = sites.station_at(support.xy[~area])
        if (line := support.is_line).any():
            lines, index = support.distinct_lines()
            site[line] = like_sites(predictor.model, along_lines(predictor.sites.mesh, lines))[
                index
            ]
    if isinstance(predictor.model.sites, SitesOfVariables):
        site = np.r_[predictor.model.sites.place, -1][site]
    if area.any():
        used, index = np.unique(support.area_index[area], return_inverse=True)
        found = sites.area_like(support.polygons[used])[index]
        site[area] = np.where(found < 0, -1, len(sites.stations) + found)
    return site


def at_rows(
    field: Result, support: Support, site: Ints, covariates: Floats, known: Mask
) -> Moments:
    mean, variance = np.full((2, len(support)), np.nan)
    kinds = (site >= 0) + 2 * support.is_line + 4 * (support.is_area & (site < 0))
    for kind in np.unique(kinds[known]):
        rows = np.flatnonzero(known & (kinds == kind))
        found = _predict_alike(field, support.take(rows), site[rows], covariates[rows])
        mean[rows], variance[rows] = found.mean, found.variance
    return Moments(mean, variance)


def _predict_alike(field: Result, support: Support, site: Ints, covariates: Floats) -> Moments:
    """For rows that are all lines, or all other places; and all at sites, or none."""
    starts, ends, slot = distinct_pairs(support.time, support.end)
    times, by_slot = midpoint_rule(field.predictor.knots.all, starts, ends)
    pieces = by_slot[slot]
    row = np.repeat(np.arange(len(support)), np.diff(pieces.indptr))
    place: Ints
    if support.is_line[0]:
        lines, place = support.distinct_lines()
        pairs, first = (
            Pairs(times, place[row], pieces.indices),
            np.unique(place, return_index=True)[1],
        )
        found, places = along(field, pairs, lines, site[first], covariates[row])
    elif site[0] >= 0:
        sites, place = np.unique(site, return_inverse=True)
        pairs, places = Pairs(times, place[row], pieces.indices), field.model.sites.take(sites)
        found = field.predictor.at_sites(pairs, sites, covariates[row])
    elif support.is_area[0]:
        used, place = np.unique(support.area_index, return_inverse=True)
        pairs, solver = Pairs(times, place[row], pieces.indices), field.conditions.solver
        found, places = field.predictor.over(
            pairs, support.polygons[used], covariates[row], solver, field.response
        )
    else:
        x, y, point = distinct_pairs(*support.xy.T)
        pairs, points = (
            Pairs(times, point[row], pieces.indices),
            field.predictor.points(np.c_[x, y]),
        )
        found, places = (
            field.predictor.at_points(pairs, points, covariates[row]),
            field.predictor.places(points),
        )
    if len(row) == len(support):
        return found
    average = sparse.csr_array((pieces.data, np.arange(len(row)), pieces.indptr))
    return _over_periods(
        field, found, average, partial(_kept_in_the_mean, field, pairs, places, covariates[row])
    )


def _over_periods(
    field: Result,
    pieces: Moments,
    average: sparse.csr_array,
    kept: Callable[[sparse.csr_array], Floats],
) -> Moments:
    """The arithmetic mean, in whose error the pieces count as steep as the link is there."""
    response, link, mean = field.response, field.response.link_function, average @ pieces.mean
    if response.link == "identity" or field.link_means:
        return Moments(mean, kept(average) * (average @ pieces.variance))
    values = response.estimate(pieces, Sizes())
    weights = average * link.slope(link.apply(values))
    weights = sparse.csr_array(weights / weights.sum(axis=1)[:, None])
    variance = kept(weights) * (weights @ pieces.variance)
    held = response.estimate(Moments(mean, variance), Sizes())
    return Moments(mean + link.apply(average @ values) - link.apply(held), variance)


def _kept_in_the_mean(
    field: Result, pairs: Pairs, places: Places, covariates: Floats, average: sparse.csr_array
) -> Floats:
    """The variance of each mean over time, as a share of the mean of the variances."""
    surface, random = field.predictor.surface, np.random.default_rng(0)
    columns = surface.columns(pairs, places, covariates)
    of_mean, of_pieces = np.zeros((2, average.shape[0]))
    for terms, coefficients in field.conditions.errors(surface, pairs.times, _DRAWS, random):
        errors = pairs.fields(terms, places) + columns @ coefficients
        of_mean += np.sum((average @ errors) ** 2, axis=1)
        of_pieces += average @ np.sum(errors**2, axis=1)
    return of_mean / np.maximum(of_pieces, 1e-300)
