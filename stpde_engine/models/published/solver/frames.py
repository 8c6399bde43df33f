"""Sets of functions of time, along each of which the preconditioner solves exactly in space.

Modes suit weights that stay the same over time. Where gaps move or weights swing, functions that
are local in time do better.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ....core.arrays import Floats, Ints
from ....fem.sampling import Sampling
from ....fem.splines import TimeBasis
from ..penalty import TimePenalty

BATCH_CELLS = 10**7  # functions times distinct times, at once: 80 MB
CACHED_CELLS = 100_000  # a smaller matrix stays in the cache, so fields need not be transposed


@dataclass(frozen=True, eq=False)
class Frame:
    functions: Floats | None  # (modes, functions), each of unit length; None for the modes
    splines: Floats  # the same functions, as spline coefficients
    stiffness: Floats
    level: Ints  # how many times each function's width was doubled

    def __len__(self) -> int:
        return len(self.stiffness)

    def site_weights(self, rows: Sampling, weights: Floats) -> Floats:
        """The weight with which each site sees each function."""
        table = rows.weight_table(weights)
        batches = np.array_split(
            self.splines, len(self) * table.shape[1] // BATCH_CELLS + 1, axis=1
        )
        return np.hstack([table @ (rows.time @ batch) ** 2 for batch in batches])

    def analyse(self, fields: Floats) -> Floats:
        return fields if self.functions is None else in_time(self.functions.T, fields)

    def synthesise(self, parts: Floats) -> Floats:
        return parts if self.functions is None else in_time(self.functions, parts)


def steady_frame(time: TimePenalty) -> Frame:
    """The modes of the natural splines, which data at the knots hardly couple."""
    if time.basis.constant or not time.free_ends:
        return Frame(None, time.modes, time.stiffness, np.zeros(time.size, dtype=int))
    cardinal, hidden = _interpolants(time.basis)
    natural = time.to_modes @ cardinal
    curvature = natural.T @ (time.stiffness[:, None] * natural)
    modes = cardinal @ linalg.eigh(curvature, natural.T @ natural)[1]
    modes[:, :2] = time.modes[:, :2]
    return _frame(time, [np.hstack([modes, hidden])])


def local_frame(time: TimePenalty, *, layered: bool) -> Frame:
    """A bump at each knot and, if `layered`, at every second knot, every fourth, and so on."""
    knots = time.basis.knots
    cardinal, hidden = _interpolants(time.basis)
    levels = [np.hstack([cardinal, hidden]) if time.free_ends else cardinal]
    count = len(knots)
    while layered and count > 2:
        count = max(count // 2, 2)
        coarse = TimeBasis(knots[np.linspace(0, len(knots) - 1, count).round().astype(int)])
        # B-splines have no tails that could reach a time of far greater weight.
        levels.append(cardinal @ (coarse.at(knots) @ coarse.natural()))
    return _frame(time, levels)


def spline_frame(time: TimePenalty) -> Frame:
    """The B-splines themselves, for the banded preconditioner."""
    return _frame(time, [time.allowed.toarray()])


def _interpolants(basis: TimeBasis) -> tuple[Floats, Floats]:
    """The natural splines that are one at one knot and zero at the others, and the two remaining
    splines, which are zero at every knot."""
    bends = basis.at(basis.knots[[0, -1]], 2).toarray()
    bends /= np.abs(bends).max(axis=1, keepdims=True)
    splines = np.linalg.inv(np.vstack([basis.at(basis.knots).toarray(), bends]))
    return splines[:, :-2], splines[:, -2:]


def _frame(time: TimePenalty, levels: list[Floats]) -> Frame:
    splines = np.hstack(levels)
    level = np.repeat(np.arange(len(levels)), [part.shape[1] for part in levels])
    functions = time.to_modes @ splines
    lengths = np.linalg.norm(functions, axis=0)
    functions /= lengths
    return Frame(functions, splines / lengths, time.stiffness @ functions**2, level)


def in_time(matrix: Floats, fields: Floats) -> Floats:
    """A matrix in time, times every unknown and column."""
    return (matrix @ fields.reshape(len(fields), -1)).reshape(-1, *fields.shape[1:])


def in_space(matrix: Floats, fields: Floats) -> Floats:
    """A matrix in space times every mode and column."""
    if fields.shape[2] > 1 and matrix.size < CACHED_CELLS:
        return matrix @ fields
    modes, size, columns = fields.shape
    as_rows = fields.mT.reshape(modes * columns, size) @ matrix.T
    return np.ascontiguousarray(as_rows.reshape(modes, columns, len(matrix)).mT)
