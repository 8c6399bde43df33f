"""The constant and periodic terms at the sites, as columns with independent coefficients."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ....core.arrays import Floats, Ints
from ..spatial import Places, Space
from ..temporal import Harmonics, at_times
from .states import SiteCovariances, pivoted_root

# A direction is left out if the rows could not find this share of its variance.
_UNSEEN = 1e-3


@dataclass(frozen=True, eq=False)
class _Wave:
    """All that multiplies one function of time."""

    variances: dict[Space, float]
    root: Floats  # of the covariance among the sites
    pivots: Ints
    left: Floats  # the variance at each site that the root leaves out
    columns: slice


class Steady:
    def __init__(self, covariances: SiteCovariances, site_weight: float) -> None:
        """`site_weight` is the most that the rows of one site weigh."""
        self.covariances, self.model = covariances, covariances.model
        variances: dict[tuple[float, float], dict[Space, float]] = {}
        for term in self.model.terms:
            if isinstance(term.time, Harmonics):
                shares = term.variance(self.model.values) * term.time.variances(self.model.values)
                for wave, share in zip(term.time.waves, shares, strict=True):
                    held = variances.setdefault(wave, {})
                    held[term.space] = held.get(term.space, 0) + share
        sites = covariances.sites
        self.waves: dict[tuple[float, float], _Wave] = {}
        self.size = 0
        last = None
        for wave, held in sorted(variances.items(), reverse=True):  # the constant comes last
            if held != last:  # a sine has the covariance of its cosine
                among = np.sum([v * covariances.among_sites[s] for s, v in held.items()], axis=0)
                # A direction that all sites share is seen by all their rows.
                root, pivots = pivoted_root(among, _UNSEEN / (site_weight * len(sites)))
                left, last = among.diagonal() - np.sum(root**2, axis=1), held
            self.waves[wave] = _Wave(
                held, root, pivots, left, slice(self.size, self.size + len(pivots))
            )
            self.size += len(pivots)
        self.roots = np.hstack([np.zeros((len(sites), 0)), *(w.root for w in self.waves.values())])
        self.functions = at_times(list(self.waves), self.model.knots.all)
        counts = [len(wave.pivots) for wave in self.waves.values()]
        self._wave_of = np.repeat(np.arange(len(counts)), counts)

    def columns(self, dtype: type) -> Callable[[slice], Floats]:
        """For some of the inner knots: shaped (those times the sites, columns)."""
        roots: Floats = self.roots.astype(dtype, "C")
        functions: Floats = self.functions[self.model.knots.observed].astype(dtype)
        return lambda knots: (functions[knots, None].take(self._wave_of, 2) * roots).reshape(
            -1, self.size
        )

    def times(self, coefficients: Floats) -> Floats:
        """The columns times coefficients, shaped (all knots, sites, fields), in their precision."""
        maps = [wave.root @ coefficients[wave.columns] for wave in self.waves.values()]
        shape = (len(maps), len(self.roots), coefficients.shape[1])
        dtype = coefficients.dtype
        return np.tensordot(self.functions.astype(dtype), np.array(maps, dtype).reshape(shape), 1)

    def transposed_times(self, grid: Floats) -> Floats:
        """`grid` is at the inner knots."""
        sums = np.tensordot(self.functions[self.model.knots.observed].T, grid, 1)
        parts = [wave.root.T @ each for wave, each in zip(self.waves.values(), sums, strict=True)]
        return np.concatenate([np.zeros((0, grid.shape[2])), *parts])

    def loads(self, of_columns: Floats) -> dict[str, Floats]:
        """Each term's, given the coefficients of the columns."""
        duals = {}
        for key, wave in self.waves.items():
            duals[key] = np.zeros((len(self.roots), of_columns.shape[1]))
            duals[key][wave.pivots] = linalg.solve_triangular(
                wave.root[wave.pivots], of_columns[wave.columns], trans="T", lower=True
            )
        found = {}
        for term in self.model.terms:
            if isinstance(term.time, Harmonics):
                shares = term.variance(self.model.values) * term.time.variances(self.model.values)
                weighted = [s * duals[w] for w, s in zip(term.time.waves, shares, strict=True)]
                found[term.name] = np.array(weighted)
        return found

    def unexplained(self, places: Places) -> Floats:
        """The variance (all knots, places) that would be left if the columns' were known."""
        spaces = {space for wave in self.waves.values() for space in wave.variances}
        prior = {s: self.model.covariances[s].variances(s.at(places)) for s in spaces}
        left = np.zeros((len(self.waves), len(places)))
        for row, wave in zip(left, self.waves.values(), strict=True):
            towards = self._between(wave.variances, places, wave.pivots)
            loadings = linalg.solve_triangular(wave.root[wave.pivots], towards.T, lower=True)
            row += sum(v * prior[s] for s, v in wave.variances.items()) - (loadings**2).sum(axis=0)
        return self.functions**2 @ left

    def unexplained_at_sites(self) -> Floats:
        left = np.reshape([wave.left for wave in self.waves.values()], (-1, len(self.roots)))
        return self.functions**2 @ left

    def _between(self, variances: dict[Space, float], places: Places, sites: Ints) -> Floats:
        with_sites = self.covariances.with_sites
        return np.sum(
            [v * (s.at(places) @ with_sites[s][:, sites]) for s, v in variances.items()], 0
        )
