"""The field at the rows of a table: at sites, polygons, lines or points, and over their times."""

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Mask
from ...core.field import Moments
from ...core.observations import Support
from ...core.pairs import distinct_pairs
from ...fem.sampling import along_lines
from .lines import along, like_sites
from .periods import instants_of, over_periods
from .places import SitesOfVariables
from .prediction.predictor import Predictor
from .queries import Pairs
from .result import Result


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
    field: Result, support: Support, site: Ints, covariates: Floats, known: Mask, draws: int
) -> Moments:
    """The variance of a mean over time comes from so many `draws`."""
    mean, variance = np.full((2, len(support)), np.nan)
    kinds = (site >= 0) + 2 * support.is_line + 4 * support.is_area
    for kind in np.unique(kinds[known]):
        rows = np.flatnonzero(known & (kinds == kind))
        found = _predict_alike(field, support.take(rows), site[rows], covariates[rows], draws)
        mean[rows], variance[rows] = found.mean, found.variance
    return Moments(mean, variance)


def _predict_alike(
    field: Result, support: Support, site: Ints, covariates: Floats, draws: int
) -> Moments:
    """For rows that are all points, lines or polygons; and all at sites, or none."""
    starts, ends, slot = distinct_pairs(support.time, support.end)
    times, by_slot = instants_of(field, starts, ends)
    pieces = by_slot[slot]
    row = np.repeat(np.arange(len(support)), np.diff(pieces.indptr))
    place: Ints
    if support.is_line[0]:
        lines, place = support.distinct_lines()
        pairs, own = Pairs(times, place[row], pieces.indices), np.empty(len(lines), int)
        own[place] = site
        found, places = along(field, pairs, lines, own, covariates[row])
    elif site[0] >= 0:
        sites, place = np.unique(site, return_inverse=True)
        pairs, places = Pairs(times, place[row], pieces.indices), field.model.sites.take(sites)
        found = field.predictor.at_sites(pairs, sites, covariates[row])
        if support.is_area[0]:
            found = _following_the_map(field, pairs, sites, found)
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
    return over_periods(field, found, average, (pairs, places, covariates[row]), draws)


def _following_the_map(field: Result, pairs: Pairs, sites: Ints, found: Moments) -> Moments:
    """Areas among stations get the map's arithmetic mean, as other polygons do."""
    predictor = field.predictor
    if predictor.is_shifted or field.means != "plain" or field.response.link == "identity":
        return found
    areas = predictor.sites.areas[sites - len(predictor.sites.stations)]
    means = predictor.means_over(areas, field.conditions.solver)
    return Moments(found.mean + predictor.excess(pairs, means, field.response), found.variance)
