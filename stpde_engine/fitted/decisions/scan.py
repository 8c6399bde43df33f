"""A space-time scan for too many cases, after Kulldorff (2001), against a baseline's replicates.

Each group of neighbours is scored in each window of time. The replicates are searched just as the
data are, so the best of each gives p-values that allow for the whole search. Weights and spreads
are taken from the data and the replicates alike, which keeps them exchangeable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import fft
from scipy.spatial import KDTree

from ...core.arrays import Floats, Ints, Shapes
from ...core.reporter import Reporter
from ..answers.draws import quotient

LEVEL = 0.05
_GROWTH = 1.25  # from one size of a group or a window to the next
# Every place is the centre of small groups. Each doubling of the size halves the centres.
_SMALL, _MEMBERS = 12, 12_000
_WIDEST = 0.25  # of the places. A wider rise is the region's, and says little of where to look
_GAP = 0.02  # of a usual district's width: districts that are nearer than this touch
_PRIOR_CASES = 100  # in the replicates: with fewer, a window's spread is taken to be Poisson's
_LEAST_RATIO = 0.05  # of a period's expected cases to the baseline's


@dataclass(frozen=True)
class Alert:
    places: Ints  # from the greatest excess down
    steps: slice
    p_value: float


@dataclass(frozen=True)
class Baseline:
    """Arrays are shaped (places, times, series): first the data, and then each replicate."""

    values: Floats
    mean: Floats  # the same for all series, as are the next two
    gain: Floats  # by which a cell follows the whole region
    weights: Floats  # less for a cell that varies more
    counts: bool

    @classmethod
    def of(cls, observed: Floats, mean: Floats, draws: Floats, *, counts: bool) -> "Baseline":
        """From arrays shaped (places, times), with the replicates last."""
        values = np.concatenate([observed[..., None], draws], axis=2, dtype=np.float32)
        mean = mean[..., None].astype(np.float32)
        gain = mean if counts else (draws.std(axis=2, keepdims=True) > 0).astype(np.float32)
        excess = values - mean
        excess -= gain * quotient(excess.sum(axis=0), gain.sum(axis=0))
        local = np.mean(excess**2, axis=2, keepdims=True)
        weights = quotient(gain, np.maximum(local, mean) if counts else local)
        return cls(values, mean, gain, weights, counts)

    def expected(self, without: Sequence[Alert] = ()) -> Floats:
        """Given each series' course over the region, as far as that is the baseline's error."""
        weights = self.weights.copy()
        for alert in without:
            weights[alert.places, alert.steps] = 0
        root = np.sqrt(np.sum(weights * self.gain, axis=0))
        # In this course the cells' own noise has unit variance, and so it has in each cosine.
        course = quotient(np.sum(weights * (self.values - self.mean), axis=0), root)
        cosines = fft.dct(course, axis=0, norm="ortho")
        cosines *= 1 - 1 / np.maximum(np.mean(cosines**2, axis=1, keepdims=True), 1)
        expected = self.mean + self.gain * quotient(fft.idct(cosines, axis=0, norm="ortho"), root)
        return np.maximum(expected, _LEAST_RATIO * self.mean) if self.counts else expected


def scan(
    baseline: Baseline, shapes: Shapes, xy: Floats, first_end: int, reporter: Reporter
) -> list[Alert]:
    """Strongest first, and none that overlaps a stronger. Windows reach step `first_end`."""
    windows = _windows(baseline.values.shape[1], first_end)
    steps = np.arange(baseline.values.shape[1])
    within = ((steps >= windows[:, :1]) & (steps < windows[:, 1:])).astype(np.float32)
    usual = baseline.expected()
    parts = [baseline.weights * each for each in (baseline.values, usual)]
    best, found = np.zeros(baseline.values.shape[2]), []
    for done, members, sizes in _groups(shapes, xy):
        reporter.progress(done, "Searching")
        sums = (np.add.reduceat(each[members], np.r_[0, sizes[:-1]]) for each in parts)
        observed, expected = (within @ each.cumsum(axis=0) for each in sums)
        scores = _scores(observed, expected, counts=baseline.counts)
        best = np.maximum(best, scores.max(axis=(0, 1)))
        # The replicates' best only grow, so what is unremarkable now will stay so.
        for size, window in np.argwhere(scores[..., 0] > np.quantile(best[1:], 1 - 2 * LEVEL)):
            found.append((scores[size, window, 0], members[: sizes[size]], slice(*windows[window])))
    taken, alerts = np.zeros(baseline.values.shape[:2], dtype=bool), []
    for score, places, window in sorted(found, key=lambda each: -each[0]):
        if (p_value := (1 + np.sum(best[1:] >= score)) / len(best)) > LEVEL:
            break
        excess = baseline.values[places, window, 0] - usual[places, window, 0]
        if not taken[places, window].any() and excess.sum() > 0:
            taken[places, window] = True
            alerts.append(
                Alert(
                    places[np.argsort(-excess.sum(axis=1), kind="stable")], window, float(p_value)
                )
            )
    return alerts


def _scores(observed: Floats, expected: Floats, *, counts: bool) -> Floats:
    """The log likelihood ratio of an excess, over its dispersion in the replicates."""
    excess = observed - expected
    squares = np.vecdot(excess, excess)[..., None]
    if not counts:
        return quotient(np.maximum(excess, 0) ** 2 / 2, squares / excess.shape[-1])
    dispersion = (squares + _PRIOR_CASES) / (expected.sum(-1, keepdims=True) + _PRIOR_CASES)
    excess, expected = np.maximum(excess, 0), np.maximum(expected, 1e-12)
    return ((expected + excess) * np.log1p(excess / expected) - excess) / dispersion


def _ladder(most: int) -> Ints:
    sizes = [1]
    while sizes[-1] < most:
        sizes.append(min(max(sizes[-1] + 1, int(sizes[-1] * _GROWTH)), most))
    return np.array(sizes)


def _windows(count: int, first_end: int) -> Ints:
    """Each one's first step, and the one after its last. Long ones start less often."""
    return np.array(
        [
            (stop - length, stop)
            for length in _ladder(count)
            for stop in range(count, max(first_end, length - 1), -max(length // 4, 1))
        ]
    )


def _groups(shapes: Shapes, xy: Floats) -> Iterator[tuple[float, Ints, Ints]]:
    """For each centre: the share done, its neighbours in order, and the sizes to try.

    The nearest that touches the group comes next, so that a group does not leap a bay.
    """
    touching: list[set[int]] = [set() for _ in xy]
    if width := np.sqrt(np.median(shapely.area(shapes))):
        plain = shapely.simplify(shapes, _GAP * width / 4)
        for one, other in shapely.STRtree(plain).query(plain, "dwithin", _GAP * width).T.tolist():
            touching[one].add(other)
    tree, small = KDTree(xy), max(_SMALL, _MEMBERS // len(xy))
    for centre in range(len(xy)):
        doublings = centre & -centre or len(xy)  # the greatest power of two that divides it
        most = max(min(small * doublings, int(_WIDEST * len(xy))), 1)
        near = tree.query(xy[centre], range(1, min(2 * most, len(xy)) + 1))[1].tolist()
        members, frontier = list[int](), {centre}
        while len(members) < most:
            members.append(near.pop(next((i for i, one in enumerate(near) if one in frontier), 0)))
            frontier |= touching[members[-1]]
        yield centre / len(xy), np.array(members), _ladder(most)
