"""The effective degrees of freedom (edf): the trace of the hat matrix, by Hutchinson's estimator.

For a vector z of random signs, z'Hz is an unbiased estimate of tr H (Hutchinson 1990). Splitting z
over probes by a colouring of the rows removes the largest off-diagonal terms from its variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...linalg.conjugate_gradients import cross_dots, dots
from .regression import Fit
from .solver.system import Problem

EXACT_CELLS = 600_000  # up to this many unknowns times rows, each row gets a probe to itself
# The estimate's relative error falls as the root of probes times rows, so that is held about even.
PROBED_ROWS, FEWEST_PROBES, MOST_PROBES = 30_000, 4, 32
MANY_ROWS = 100_000  # beyond which half the fewest probes will do
COLOUR_SHIFT = 3  # from one time to the next, so that a site's neighbouring rows differ in colour
Z_ORDER_BITS, Z_ORDER_CELLS = 10, 1021.3  # not a round number, so no lattice lies on cell edges


@dataclass(frozen=True)
class Trace:
    total: float
    probed: Floats  # the fields fitted to the probes, and the loads that gave them
    loads: Floats

    def in_time(self, fit: Fit) -> float:
        """The degrees of freedom that the penalty in time allows."""
        shares = fit.system.penalty.time_share(self.probed)
        total = dots(self.loads, shares).sum()
        if len(fit.coefficients):
            # Each covariate takes over some of the field's freedom.
            loads = fit.system.problem.gather(fit.system.weights[:, None] * fit.rough)
            shares = fit.system.penalty.time_share(np.ascontiguousarray(fit.smooths[..., 1:]))
            total -= np.trace(np.linalg.solve(fit.information, cross_dots(loads, shares)))
        return float(total)


class Hutchinson:
    """Each row is in one probe, with a random sign. Rows in one probe are far apart, so the
    smoother hardly links them and the estimate of its trace is close."""

    def __init__(self, problem: Problem) -> None:
        rows = len(problem.sampling)
        cells = rows * problem.unknowns.size * problem.time.basis.size
        self.exact = cells <= EXACT_CELLS
        colour: Ints
        if self.exact:
            colour = np.arange(rows)
        else:
            count = int(np.clip(PROBED_ROWS // rows, FEWEST_PROBES, MOST_PROBES))
            count //= 2 if rows > MANY_ROWS else 1
            colour = _colouring(problem) % count
        signs = np.random.default_rng(0).choice([-1.0, 1.0], rows)
        self._signs = sparse.csr_array((signs, (np.arange(rows), colour))).toarray()
        self._last: Floats | None = None
        self._share = 0.05  # the latest edf per row

    def trace(self, fit: Fit, accuracy: float) -> Trace:
        """The solver may err by `accuracy` squared, as a share of the edf or of what it leaves."""
        system = fit.system
        tolerance = accuracy * np.sqrt(max(min(self._share, 1 - self._share), 1e-6))
        root = np.sqrt(system.weights)[:, None]
        columns = np.divide(self._signs, root, out=np.zeros_like(self._signs), where=root > 0)
        self._last = probed = system.smooth(columns, tolerance, self._last)
        loads = system.problem.gather(root * self._signs)
        # In this form the solver's error enters squared.
        trace = dots(probed, 2 * loads - system.apply(probed)).sum()
        trace += np.trace(fit.coefficients_for(fit.rough))
        self._share = trace / len(root)
        return Trace(float(trace), probed, loads)


def _colouring(problem: Problem) -> Ints:
    """Numbers for the rows that differ by little between neighbours, but do differ."""
    sampling = problem.sampling
    first_node = sampling.space.indices[
        np.minimum(sampling.space.indptr[:-1], sampling.space.nnz - 1)
    ]
    nearness = _z_order(problem.xy)[first_node][sampling.site]
    step = sampling.time.indices[sampling.time.indptr[:-1]][sampling.slot]
    order = np.lexsort((nearness, step))
    position = np.arange(len(order)) - np.searchsorted(step[order], step[order])
    numbers = np.empty(len(order), dtype=int)
    numbers[order] = position + COLOUR_SHIFT * step[order]
    return numbers


def _z_order(xy: Floats) -> Ints:
    cells = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0).max() * Z_ORDER_CELLS).astype(int)
    bits = np.arange(Z_ORDER_BITS)
    spread = ((cells[:, :, None] >> bits & 1) << 2 * bits).sum(axis=2)
    return spread[:, 0] + 2 * spread[:, 1]
