"""A solver with its knots, and what the rows lose by being read from those."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....fem.knots import Knots, hats, nearest_knot
from ....fem.sampling import Sampling
from ..model import Model, Rows
from ..places import Places, selection
from .dense import DenseSolver
from .filter.solver import FilterSolver
from .mesh.preconditioner import Patterns
from .mesh.solver import MeshSolver
from .solver import Solver

Name = Literal["dense", "sites", "mesh"]

_ENTRIES = 1_000_000  # of the covariances among the slots' instants, at a time


@dataclass(frozen=True, eq=False)
class Method:
    """The dense solver reads no knots. For it, they only cut an interval into pieces."""

    name: Name
    knots: Knots

    def solver(
        self, model: Model, rows: Sampling, variance: Floats, patterns: Patterns | None = None
    ) -> Solver:
        if self.name == "mesh":
            return MeshSolver(
                model, self.knots, rows, variance, {} if patterns is None else patterns
            )
        kind = DenseSolver if self.name == "dense" else FilterSolver
        return kind(model, self.knots, rows, variance)

    def times(self, model: Model) -> Floats:
        """Those that its rows read."""
        return model.clock.times if self.name == "dense" else self.knots.inner

    def on_knots(self, model: Model, rows: Rows) -> Rows:
        """From rows that read the clock's times."""
        if self.name == "dense":
            return rows
        sampling = rows.sampling
        moved = replace(sampling, time=sparse.csr_array(sampling.time @ self._reading(model)))
        # Parameters that were estimated on straight lines between knots already allow for them.
        lost = self.lost(model, sampling, model.sites) if self.knots.exact else 0.0
        return replace(rows, sampling=moved, lost=lost)

    def lost(self, model: Model, rows: Sampling, sites: Places) -> Floats | float:
        """The variance of each row's true value less what is read of it from the knots."""
        times, column = np.unique(np.r_[model.clock.times, self.knots.inner], return_inverse=True)
        both = sparse.hstack([rows.time, -rows.time @ self._reading(model)], format="csr")
        errors = sparse.csr_array(both @ selection(column, len(times)))
        errors.data[np.abs(errors.data) < 1e-9] = 0
        errors.eliminate_zeros()
        if not errors.nnz:
            return 0.0
        total, counts = np.zeros(len(rows)), np.diff(errors.indptr)
        for space, terms in model.spaces.items():
            by_slot = np.zeros(len(counts))
            for count in np.unique(counts[counts > 0]):
                alike = np.flatnonzero(counts == count)
                for slots in np.array_split(
                    alike, min(len(alike) * count**2 // _ENTRIES + 1, len(alike))
                ):
                    entries = errors.indptr[slots, None] + np.arange(count)
                    at, weights = times[errors.indices[entries]], errors.data[entries]
                    by_slot[slots] = np.einsum(
                        "si,sij,sj->s", weights, model.in_time(terms, at, at), weights
                    )
            if by_slot.max() > 1e-12 * model.spread:
                total += (
                    by_slot.clip(0)[rows.slot]
                    * model.covariances[space].variances(sites)[rows.site]
                )
        return total

    def _reading(self, model: Model) -> sparse.csr_array:
        """From the knots to the clock's times: the nearest, or the mesh solver's straight line."""
        knots, times = self.knots.inner, model.clock.times
        if self.name == "sites":
            return selection(nearest_knot(knots, times), len(knots))
        return hats(knots, times)
