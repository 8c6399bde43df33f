"""The mesh back end: unknowns at the nodes, and one sparse factorisation per function of time."""

import numpy as np
from scipy import sparse

from ....core.arrays import Floats
from ....core.errors import ConvergenceError
from ....core.lazy import cached_property
from ....core.threads import in_parallel, shares
from ....fem.sampling import Sampling, row_products
from ....linalg.conjugate_gradients import Operator, conjugate_gradients, dots
from ....linalg.dissection import Dissection
from ....linalg.multifrontal import Factors
from ..penalty import Smoothing, SpacePenalty, TimePenalty
from .frames import Frame

DOUBLE_PRECISION_CELLS = 2_000_000  # more factor entries than this are stored in single precision
# Factor entries from which a second thread pays, and the most that are assembled at once.
THREADED_CELLS, BATCH_CELLS = 10_000_000, 50_000_000
# With a consistent mass, the lumped one preconditions so well that a solve takes tens of steps.
SHARE_TOLERANCE, SHARE_ITERATIONS = 1e-6, 200
ROUNDING = 1e-13  # of the stiffest node's penalty: what keeps a matrix definite


class NodeSpace:
    def __init__(
        self,
        space: SpacePenalty,
        time: TimePenalty,
        sampling: Sampling,
        xy: Floats,
        also: sparse.csr_array | None = None,
    ) -> None:
        """`also` holds other functionals whose `squares` will be wanted."""
        self._linked = sampling.space if also is None else sparse.vstack([sampling.space, also])
        self.space, self.time, self.sampling, self.xy = space, time, sampling, xy
        self.size = space.size

    @cached_property
    def _design(self) -> sparse.csr_array:
        return self.sampling.design()

    @cached_property
    def dissection(self) -> Dissection:
        sites, operator = abs(self._linked), abs(self.space.operator)
        neighbours = operator + operator.T + self.space.mass
        return Dissection((neighbours @ neighbours + sites.T @ sites).tocsr(), self.xy)

    @cached_property
    def _site_entries(self) -> sparse.csr_array:
        return self.squares(self.sampling.space)

    def squares(self, functionals: sparse.csr_array) -> sparse.csr_array:
        """Each row's outer product with itself, as entries of the dissection."""
        return self.dissection.to_entries(row_products(functionals, functionals))

    def observe(self, splines: Floats) -> Floats:
        return self._design @ splines.reshape(-1, splines.shape[-1])

    def gather(self, rows: Floats) -> Floats:
        return (self._design.T @ rows).reshape(-1, self.size, rows.shape[-1])

    def penalty(self, smoothing: Smoothing) -> "NodePenalty":
        return NodePenalty(self, smoothing)

    def data_entries(self, site_weights: Floats) -> Floats:
        return (self._site_entries.T @ site_weights).T


class NodePenalty:
    def __init__(self, nodes: NodeSpace, smoothing: Smoothing) -> None:
        self.nodes, self.smoothing = nodes, smoothing
        self._in_time = smoothing.time * nodes.time.stiffness

    def apply(self, fields: Floats) -> Floats:
        return self._apply(fields, self._in_time)

    def blocks(self, frame: Frame, site_weights: Floats) -> "NodeBlocks":
        entries = self._entries(self.smoothing.time * frame.stiffness)
        entries += self.nodes.data_entries(site_weights)
        return NodeBlocks(self.nodes.dissection, entries)

    def time_share(self, fields: Floats) -> Floats:
        """P⁺ P_T times the fields: the part of each that the penalty in time holds back."""
        space, bent = self.nodes.space, self._in_time > 0
        result = np.zeros_like(fields)
        if not bent.any():
            return result
        # Constants belong wholly to time. The rest is found with a floor under the penalty in
        # time, which keeps the matrices definite and is far below every other eigenvalue.
        weighted = space.spread @ space.flat
        level = space.flat @ ((weighted / weighted.sum(axis=0)).T @ fields[bent])
        floored, blocks = self._without_data
        right = _by_node(space.spread.dot, fields[bent] - level) * self._in_time[bent, None, None]
        share = blocks.solve(right)
        if not space.lumped:
            target = SHARE_TOLERANCE**2 * dots(right, share)
            share, iterations = conjugate_gradients(
                lambda x: self._apply(x, floored), blocks.solve, right, target, SHARE_ITERATIONS
            )
            if iterations is None:
                raise ConvergenceError("The search for smoothing failed. Try --selection gcv.")
        result[bent] = level + share
        return result

    def to_nodes(self, fields: Floats, unseen: Floats | float = 0.0) -> Floats:
        return fields

    def from_nodes(self, loads: Floats) -> tuple[Floats, Floats | float]:
        return loads, 0.0

    @cached_property
    def _without_data(self) -> tuple[Floats, "NodeBlocks"]:
        space = self.nodes.space
        stiffest = (space.sparse_roughness.diagonal() / space.spread.diagonal()).max()
        floored = self._in_time[self._in_time > 0].clip(
            min=ROUNDING * self.smoothing.space * stiffest
        )
        return floored, NodeBlocks(self.nodes.dissection, self._entries(floored))

    def _entries(self, in_time: Floats) -> Floats:
        space, dissection = self.nodes.space, self.nodes.dissection
        entries = np.outer(in_time, dissection.entries_of(space.spread))
        entries += self.smoothing.space * dissection.entries_of(space.sparse_roughness)
        return entries

    def _apply(self, fields: Floats, in_time: Floats) -> Floats:
        space = self.nodes.space
        result = _by_node(space.roughness, fields)
        result *= self.smoothing.space
        if space.lumped:
            return result + fields * np.outer(in_time, space.spread.diagonal())[:, :, None]
        return result + _by_node(space.spread.dot, fields) * in_time[:, None, None]


class NodeBlocks:
    """The factors of one matrix for each function of a frame, in batches that share the cores."""

    def __init__(self, dissection: Dissection, entries: Floats) -> None:
        cells = len(entries) * dissection.factor_size
        storage = np.float64 if cells <= DOUBLE_PRECISION_CELLS else np.float32
        self._batches = shares(len(entries), cells // BATCH_CELLS + 1 + (cells > THREADED_CELLS))
        self._factors = in_parallel(
            lambda b: Factors(dissection, entries[b], storage), self._batches
        )

    def solve(self, right: Floats) -> Floats:
        result = np.empty_like(right)

        def solve_batch(index: int) -> None:
            batch = self._batches[index]
            result[batch] = self._factors[index].solve(right[batch])

        in_parallel(solve_batch, range(len(self._batches)))
        return result

    def quadratic_forms(self, squares: sparse.csr_array) -> Floats:
        """a'M⁻¹a for each functional a, given as its square, and each block M."""
        twice = squares * self._factors[0].dissection.multiplicity
        return np.hstack(in_parallel(lambda f: twice @ f.inverse_entries().T, self._factors))


def _by_node(apply: Operator, fields: Floats) -> Floats:
    """Apply a matrix in space to every mode and column."""
    modes, size, columns = fields.shape
    result = apply(fields.transpose(1, 0, 2).reshape(size, -1))
    return np.ascontiguousarray(result.reshape(size, modes, columns).transpose(1, 0, 2))
