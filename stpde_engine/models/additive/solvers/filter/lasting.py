"""The terms that are a few functions of time, as columns with independent coefficients."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .....core.arrays import Floats, Ints
from .....fem.knots import Knots
from ...model import Model
from ...places import Places
from ...spaces.space import Space
from ...terms.term import Term
from .states import pivoted_root

# A direction is left out if the rows could not find this share of its variance.
_UNSEEN = 1e-3


@dataclass(frozen=True, eq=False)
class _Function:
    """All that multiplies one function of time."""

    variances: dict[Space, float]
    root: Floats  # of the covariance among the sites
    pivots: Ints
    left: Floats  # the variance at each site that the root leaves out
    columns: slice


class Lasting:
    def __init__(self, model: Model, knots: Knots, site_weight: float) -> None:
        """`site_weight` is the most that the rows of one site weigh."""
        self.model, self.knots, sites = model, knots, model.sites
        variances: dict[Hashable, dict[Space, float]] = {}
        functions: dict[Hashable, Floats] = {}
        for term in model.lasting:
            functions |= zip(term.labels, term.functions(knots.all).T, strict=True)
            for label, share in zip(term.labels, self._variances(term), strict=True):
                held = variances.setdefault(label, {})
                held[term.space] = held.get(term.space, 0) + share
        self.by_label: dict[Hashable, _Function] = {}
        self.size = 0
        last = None
        for function, held in reversed(variances.items()):  # the sites' levels then come late
            if held != last:  # a sine has the covariance of its cosine
                among = np.sum([v * model.among_sites[s] for s, v in held.items()], axis=0)
                # A direction that all sites share is seen by all their rows.
                root, pivots = pivoted_root(among, _UNSEEN / (site_weight * len(sites)))
                left, last = among.diagonal() - np.sum(root**2, axis=1), held
            self.by_label[function] = _Function(
                held, root, pivots, left, slice(self.size, self.size + len(pivots))
            )
            self.size += len(pivots)
        self.loadings = np.hstack(
            [np.zeros((len(sites), 0)), *(w.root for w in self.by_label.values())]
        )
        self.functions = np.reshape([functions[w] for w in self.by_label], (-1, len(knots.all))).T
        counts = [len(function.pivots) for function in self.by_label.values()]
        self._function_of = np.repeat(np.arange(len(counts)), counts)

    def columns(self, dtype: type) -> Callable[[slice], Floats]:
        """For some of the inner knots: shaped (those times the sites, columns)."""
        loadings: Floats = self.loadings.astype(dtype, "C")
        functions: Floats = self.functions[self.knots.observed].astype(dtype)
        return lambda knots: (functions[knots, None].take(self._function_of, 2) * loadings).reshape(
            -1, self.size
        )

    def times(self, coefficients: Floats) -> Floats:
        """The columns times coefficients, shaped (all knots, sites, fields), in their precision."""
        maps = [
            function.root @ coefficients[function.columns] for function in self.by_label.values()
        ]
        shape = (len(maps), len(self.loadings), coefficients.shape[1])
        dtype = coefficients.dtype
        return np.tensordot(self.functions.astype(dtype), np.array(maps, dtype).reshape(shape), 1)

    def transposed_times(self, grid: Floats) -> Floats:
        """`grid` is at the inner knots."""
        sums = np.tensordot(self.functions[self.knots.observed].T, grid, 1)
        parts = [
            function.root.T @ each
            for function, each in zip(self.by_label.values(), sums, strict=True)
        ]
        return np.concatenate([np.zeros((0, grid.shape[2])), *parts])

    def loads(self, of_columns: Floats) -> dict[Term, Floats]:
        """Each term's, given the coefficients of the columns."""
        duals = {}
        for key, function in self.by_label.items():
            duals[key] = np.zeros((len(self.loadings), of_columns.shape[1]))
            duals[key][function.pivots] = linalg.solve_triangular(
                function.root[function.pivots], of_columns[function.columns], trans="T", lower=True
            )
        return {
            term: self._variances(term)[:, None, None] * [duals[label] for label in term.labels]
            for term in self.model.lasting
        }

    def unexplained(self, places: Places) -> Floats:
        """The variance (all knots, places) that would be left if the columns' were known."""
        spaces = {space for function in self.by_label.values() for space in function.variances}
        prior = {s: self.model.covariances[s].variances(places) for s in spaces}
        left = np.zeros((len(self.by_label), len(places)))
        for row, function in zip(left, self.by_label.values(), strict=True):
            towards = self._between(function.variances, places, function.pivots)
            loadings = linalg.solve_triangular(
                function.root[function.pivots], towards.T, lower=True
            )
            row += sum(v * prior[s] for s, v in function.variances.items()) - (loadings**2).sum(
                axis=0
            )
        return self.functions**2 @ left

    def unexplained_at_sites(self) -> Floats:
        left = np.reshape(
            [function.left for function in self.by_label.values()], (-1, len(self.loadings))
        )
        return self.functions**2 @ left

    def _variances(self, term: Term) -> Floats:
        return term.variance(self.model.values) * term.shares(self.model.values)

    def _between(self, variances: dict[Space, float], places: Places, sites: Ints) -> Floats:
        covariances = self.model.covariances
        return np.sum(
            [v * covariances[s].towards_sites(places)[:, sites] for s, v in variances.items()], 0
        )
