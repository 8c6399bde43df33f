"""Draws of the terms' errors by Matheron's rule, made at the sites.

The rows see nothing else, so the mesh's nodes are drawn only if they are wanted, and only at the
knots that are wanted.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from .....core.arrays import Floats, Ints
from .....fem.knots import Knots, bracket
from ...fields import AtKnots
from ...terms.term import Term
from ..solver import draw_term
from .solver import FilterSolver
from .states import pivoted_root

_MARGIN = 2  # knots on either side, from which a term with inertia is read between them


class SiteDraws:
    def __init__(self, solver: FilterSolver, random: np.random.Generator) -> None:
        self.solver, self.model, self.random = solver, solver.model, random
        self._roots = {s: pivoted_root(among, 0) for s, among in self.model.among_sites.items()}

    @property
    def size(self) -> int:
        """About how many entries a draw holds."""
        cells = len(self.solver.knots.all) * len(self.model.sites)
        return cells * (len(self.model.passing) + 1) + len(self.solver.rows)

    def at_sites(self, site: Ints, times: Floats, count: int) -> Floats:
        """Shaped (times, sites, count)."""
        model, total = self.model, np.zeros((len(times), len(site) * count))
        for term, (prior, load) in self._drawn(count).items():
            errors = prior[:, site] + model.among_sites[term.space][site] @ load
            basis = term.basis(model.values, self.solver.knots, times)
            total += basis @ errors.reshape(len(errors), -1)
        return total.reshape(len(times), len(site), count)

    def at_nodes(self, window: slice, responses: AtKnots, shifts: Floats) -> AtKnots:
        """A draw over those knots alone, kriged onto one at the sites, plus mixed `responses`."""
        count = shifts.shape[1]
        model, knots, found = self.model, Knots(self.solver.knots.all[window]), {}
        for term, (prior, load) in self._drawn(count).items():
            covariance, (root, pivots) = model.covariances[term.space], self._roots[term.space]
            kept = slice(None) if term.labels else window
            free = draw_term(model, term, knots, count, self.random)
            read = covariance.read(model.sites)[pivots]
            misses = prior[kept][:, pivots] - np.array([read @ each for each in free])
            weights = linalg.cho_solve((root[pivots], True), covariance.with_sites[:, pivots].T).T
            found[term] = free + weights @ misses + covariance.with_sites @ load[kept]
            found[term] += responses.coefficients[term][kept] @ shifts
        return AtKnots(model, knots, found)

    def _drawn(self, count: int) -> dict[Term, tuple[Floats, Floats]]:
        """A draw of each term at the sites, and the loads that take its fit from it."""
        model, solver, priors = self.model, self.solver, {}
        rows, knots = replace(solver.rows, space=model.sites.sites), solver.knots
        values = self.random.standard_normal((len(rows), count)) / np.sqrt(solver.weights)[:, None]
        for term in model.terms:
            root = np.sqrt(term.variance(model.values)) * self._roots[term.space][0]
            white = term.draw(model.values, knots, root.shape[1] * count, self.random)
            priors[term] = root @ white.reshape(len(white), root.shape[1], count)
            basis = sparse.csr_array(term.basis(model.values, knots, knots.inner))
            values += replace(rows, time=rows.time @ basis).measure(priors[term])
        loads = solver.solve(-values, rough=True).loads()
        return {term: (prior, loads[term]) for term, prior in priors.items()}


def window_for(knots: Knots, times: Floats) -> slice:
    """The knots that those times are read from."""
    near = bracket(knots.all, times)[0]
    return slice(max(near.min() - _MARGIN, 0), min(near.max() + _MARGIN + 1, len(knots.all)))
