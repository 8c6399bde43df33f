"""The rows that the other rows contradict."""

from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy import special
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...core.arrays import Floats, Ints
from ...core.families import Family
from ...core.field import LeftOut, Response
from ...core.observations import Observations, Support
from ...folds.periods import number_periods, number_sites
from ...read.dataset import Dataset
from ..answers.discoveries import critical_score
from ..columns import with_columns
from ..left_out import link_noise
from ..rows import AtRows

_SOUND = 0.75  # at least this share of the rows is taken to be right, and sets the scores' scale
_LEAST_SCALE = 0.5  # many rows that are all alike, such as dry days, must not condemn the rest
# A record with so many clear faults has milder ones too, which are worth more false alarms.
_MANY, _RATE_AMONG_MANY = 10, 0.1
_WORST, _AT_ONCE = 2000, 1000  # suspects that may have misled others, and those compared at a time


def suspect_rows(found: AtRows, response: Response, dataset: Dataset) -> GeoDataFrame:
    """Those of the input, worst first, with `expected` and `score`."""
    rows = dataset.observations
    # Events are counted into cells, which nobody can go back and check.
    scores = np.zeros(len(rows)) if rows.support.cells else _scores(found.left_out, response, rows)
    listed = _contradicted(scores, rows.support)
    added = {"expected": found.held_out[listed], "score": scores[listed]}
    return with_columns(dataset.rows.iloc[dataset.used[listed]], added)


def _scores(others: LeftOut, response: Response, rows: Observations) -> Floats:
    """Standard normal for a sound row, and zero for one that cannot be judged.

    One wrong row can give its station a great noise of its own. So that counts only as far as the
    bulk of the station's rows bears it out.
    """
    scores, excess = _under_usual_noise(others, response, rows), np.maximum(others.moments.noise, 1)
    sizes = pd.Series(abs(scores)) / special.ndtri((1 + _SOUND) / 2)
    # Where zeros are common, the bulk of the scores says little of their tails.
    scale = 1.0 if getattr(response, "has_zeros", False) else sizes.quantile(_SOUND)
    scale = np.fmax(scale, _LEAST_SCALE)
    by_site = sizes.groupby(number_sites(rows.support.xy)[1])
    bulk = by_site.transform("quantile", _SOUND) * (1 + by_site.transform("size") ** -0.5)
    return np.nan_to_num(scores / np.clip(bulk.to_numpy(), scale, scale * np.sqrt(excess)))


def _under_usual_noise(others: LeftOut, response: Response, rows: Observations) -> Floats:
    moments, leverage = others.moments, others.leverage
    if not isinstance(response, Family) or response.is_normal:
        return others.score / np.sqrt(leverage + (1 - leverage) / np.maximum(moments.noise, 1))
    moments = replace(moments, noise=np.minimum(moments.noise, 1))
    if response.link != "identity":
        return response.quantile_residuals(rows.value, moments, rows.sizes, None, rows.bounds)
    # Student's family expects wild values, and those are the very rows that are wanted.
    noise = link_noise(response, np.nan_to_num(moments.mean), rows.sizes, moments.noise)
    ends = (rows.value, rows.value) if rows.bounds is None else rows.bounds.T
    value = np.clip(moments.mean, *(response.start(end, rows.sizes) for end in ends))
    return (value - moments.mean) / np.sqrt(moments.variance + noise)


def _contradicted(scores: Floats, support: Support) -> Ints:
    """A wrong row drags what is expected of its neighbours its way, so they seem wrong the other.

    That falls off as the square of the distance, in spacings of the places and steps of time. Each
    row is spared as much of its score as a worse one can explain.
    """
    critical = critical_score(abs(scores))
    if np.sum(abs(scores) >= critical) >= _MANY:
        critical = critical_score(abs(scores), _RATE_AMONG_MANY)
    listed = np.flatnonzero(abs(scores) >= critical)
    listed = listed[np.argsort(-abs(scores[listed]), kind="stable")]
    if len(listed) < 2:
        return listed
    xy, _ = number_sites(support.xy)
    # Among random places, the nearest is about half a spacing away.
    spacing = 2 * np.median(KDTree(xy).query(support.xy[listed], [2])[0])
    points = np.column_stack([support.xy / spacing, number_periods(support.mid_time)])[listed]
    score, spared = scores[listed], np.zeros(len(listed))
    for run in np.array_split(np.arange(len(listed)), len(listed) // _AT_ONCE + 1):
        own, worst = score[run, None], score[:_WORST]
        beyond = np.maximum(abs(worst) - abs(own), 0) * (worst * own < 0)
        squares = cdist(points[run], points[:_WORST], "sqeuclidean")
        spared[run] = np.max(beyond / np.maximum(squares, 1), axis=1)
    return listed[abs(score) - spared >= critical]
