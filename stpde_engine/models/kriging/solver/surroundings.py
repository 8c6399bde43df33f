"""Which rows tell most about a place, and how many of them matter."""

import numpy as np
from scipy.spatial import KDTree

from ....core.arrays import Floats, Ints
from ....core.lazy import cached_property
from ....linalg.dense import cholesky, whitened
from ..covariance.kinds import Covariance
from ..points import first_distinct
from ..rows import Rows

# A field screens if the nearest few rows leave at most a little more variance than many do.
_FEW, _MANY, _A_LITTLE = 30, 200, 0.01
_TRIALS = 16  # places among the rows at which that is tried
# The nearest rows in covariance come first. Rows at other times come half as fast, and a thinned
# set of farther rows, which tells the local mean, a sixth as fast.
_OTHER_TIMES, _FARTHER, _THINNING = 2, 6, 8
# In a gap, patches blend over this share of the distance to the nearest site, which is the scale
# on which the map varies there. Beyond the cap, in spacings, more patches would only cost time.
_GAP_BAND, _WIDEST_BAND = 0.7, 25


class Surroundings:
    """Ranks rows by how much they tell about a set of probe points."""

    def __init__(self, rows: Rows, covariance: Covariance, *, published: bool) -> None:
        self.rows, self.layout, self.published = rows, rows.layout, published
        self.place = rows.layout.lattice(rows.points)
        self.times = np.unique(self.place[:, 2])
        self.pace = _pace(rows, covariance)

    @cached_property
    def _searches(self) -> list[tuple[Ints, Floats, KDTree, int]]:
        """Rows, metric, tree and handicap: nearest in covariance, at other times, and farther."""
        every = np.arange(len(self.place))
        sparse = np.sort(np.random.default_rng(0).permutation(every)[::_THINNING])
        plans = [(every, self.pace, 1), (every, 1.0, _OTHER_TIMES), (sparse, self.pace, _FARTHER)]
        if len(self.times) == 1 and not self.published:
            del plans[1]
        searches = []
        for rows, pace, handicap in plans:
            metric = self.layout.metric(pace)
            searches.append((rows, metric, KDTree(self.place[rows] * metric), handicap))
        return searches

    @cached_property
    def _sites(self) -> KDTree:
        return KDTree(self.rows.sites[0], balanced_tree=False)

    def to_nearest_site(self, xy: Floats) -> Floats:
        return self._sites.query(xy)[0]

    def bands(self, xy: Floats) -> Floats:
        """The least half-width, in lattice units, of the band in which patches blend at a place."""
        if self.published:
            return np.zeros(len(xy))
        width = np.minimum(_GAP_BAND * self.to_nearest_site(xy), _WIDEST_BAND * self.layout.spacing)
        return width / self.layout.units[0]

    def inside(self, low: Floats, high: Floats) -> Ints:
        _, metric, tree, _ = self._searches[-2]
        reach = ((high - low) * metric).max() / 2 + 1
        found = tree.query_ball_point((low + high) / 2 * metric, reach, p=np.inf)
        near = np.array(found, np.intp)
        for along, least, most in zip(self.place.T, low, high, strict=True):
            near = near[((at := along[near]) >= least) & (at <= most)]
        return np.sort(near)

    def around(self, probes: Floats, first: Ints, count: int) -> Ints:
        """The rows `first`, then every probe's nearest, every probe's second nearest, and so on.

        Going by rank, not by distance, lets a probe inside a gap reach the gap's far side.
        """
        # A shallow search often finds enough, and is much quicker.
        depth, deepest = count // 12, count // 3
        while True:
            near = first_distinct(np.append(first, self._ranked(probes, depth)), count)
            if len(near) == count or depth == deepest:
                return np.sort(near)
            # Probes find many of the same rows, so their number grows slowly with the depth.
            depth = min(int(1.5 * depth * (count / len(near)) ** 3), deepest)

    def _ranked(self, probes: Floats, deepest: int) -> Ints:
        found, ranks = [], []
        for rows, metric, tree, handicap in self._searches:
            depth = np.arange(min(len(rows), deepest // handicap)) + 1
            found.append(rows[tree.query(probes * metric, k=depth)[1]].ravel())
            ranks.append(np.tile(depth * handicap, len(probes)).astype(np.int16))
        return np.concatenate(found)[np.argsort(np.concatenate(ranks), kind="stable")]


def is_screened(rows: Rows, covariance: Covariance) -> bool:
    """Whether a spatial field has the screening effect: near rows make farther ones redundant."""
    if covariance.kind != "spatial":
        return False
    random, xy = np.random.default_rng(0), rows.points[:, :2]
    trials = rows.points[random.integers(len(rows), size=_TRIALS)]
    trials[:, :2] += random.uniform(-0.5, 0.5, (_TRIALS, 2)) * rows.layout.spacing  # nosec B311
    few, many = 0.0, 0.0
    for point in trials:
        near = np.argpartition(covariance.distances(point[None, :2], xy)[0], _MANY)[:_MANY]
        shared = covariance.with_point(rows.points[near], point)
        near, shared = near[np.argsort(-shared)], -np.sort(-shared)
        matrix = covariance.among(rows.points[near])
        matrix.flat[:: len(matrix) + 1] += covariance.error / rows.weight[near]
        explained = whitened(cholesky(matrix), shared) ** 2
        few += covariance.sill - explained[:_FEW].sum()
        many += covariance.sill - explained.sum()
    return few <= (1 + _A_LITTLE) * many


def _pace(rows: Rows, covariance: Covariance) -> float:
    """How many spacings apart two sites are as unlike as one site is a time step later."""
    paces = 2.0 ** np.arange(-3, 6.5, 0.5)
    across = covariance(paces * rows.layout.spacing, np.zeros(1))
    later = covariance(np.zeros(1), np.array([rows.layout.step]))
    return float(paces[min(int((across > later).sum()), len(paces) - 1)])
