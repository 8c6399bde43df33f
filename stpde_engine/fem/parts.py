"""Which connected parts of the mesh hold enough data to be fitted."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Mask
from ..core.families import FAMILIES, Family
from ..mesh.triangles import Mesh
from .sampling import Sampling


def main_parts(rows: Sampling, part_of_node: Ints) -> Ints:
    """The part that holds most of each site."""
    nodes = np.arange(len(part_of_node))
    shares = rows.space @ sparse.csr_array((np.ones(len(nodes)), (nodes, part_of_node)))
    # Most sites lie in one part, and SciPy finds the largest entry one row at a time.
    main, several = shares.indices[shares.indptr[:-1]], np.diff(shares.indptr) > 1
    if several.any():
        main[several] = np.ravel(shares[several].argmax(axis=1))
    return main


def supported_parts(
    rows: Sampling, part_of_node: Ints, values: Floats, family: Family | str
) -> Mask:
    """Nothing smooths between parts, so each needs data to fix its own level and trend."""
    count = part_of_node.max() + 1
    part = main_parts(rows, part_of_node)[rows.site]
    in_time = rows.time.shape[1] > 1
    enough = np.bincount(part, minlength=count) >= (3 if in_time else 1)
    if in_time:
        slots = np.unique(part * rows.time.shape[0] + rows.slot)
        enough &= np.bincount(slots // rows.time.shape[0], minlength=count) >= 2
    kind = FAMILIES[family] if isinstance(family, str) else family
    if kind.has_zeros:
        enough &= np.bincount(part, values > 0, count) > 0
    if kind.has_trials:
        enough &= np.bincount(part, values < 1, count) > 0
    return enough


def within_parts(rows: Sampling, mesh: Mesh, fitted: Mask) -> tuple[Sampling, Mask]:
    """The sampling with each area standing for its fitted parts, and the rows that lie in them."""
    if fitted.all():
        return rows, np.ones(len(rows), dtype=bool)
    known = fitted[main_parts(rows, mesh.parts)]
    kept = rows.space @ sparse.diags_array(fitted[mesh.parts].astype(float))
    scale = np.divide(
        rows.space.sum(axis=1), kept.sum(axis=1), out=np.zeros(len(known)), where=known
    )
    return replace(rows, space=(sparse.diags_array(scale) @ kept).tocsr()), known[rows.site]
