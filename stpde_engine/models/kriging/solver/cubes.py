"""Kriging at every place and time of a cube, one cell and run of times after another."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from ....core.arrays import Floats, Ints
from .features import Features
from .interface import Stencil
from .patches import Patch
from .systems import Systems

# Times share their features, but the matrix of loadings grows as the square of their number.
_TIMES_AT_ONCE, _LOADINGS_AT_ONCE = 32, 256


@dataclass(frozen=True)
class _Batch:
    places: Ints
    share: Floats  # the cell's weight at each place
    windows: list[tuple[Patch, Ints, Floats]]  # each patch, its times and its weights there
    features: Features


def kriged_cube(
    systems: Systems, xy: Floats, times: Floats, stencil: Stencil, columns: Floats | None = None
) -> Floats:
    """c'K⁻¹ columns, shaped (times, places, columns). By default, the rows' own columns."""
    width = (systems.columns if columns is None else columns).shape[1]
    kriged = np.zeros((len(times), width, len(xy)))
    at_once = int(np.clip(_LOADINGS_AT_ONCE // width, 1, _TIMES_AT_ONCE))
    for batch in _batches(systems, xy, times, stencil, at_once):
        when, loadings = _loadings(systems, batch, stencil, columns, width)
        local = np.empty((len(loadings), len(batch.places)))
        for run, values in batch.features.chunks(systems.covariance, xy[batch.places]):
            local[:, run] = loadings @ values
        for time, values in zip(when, local.reshape(len(when), width, -1), strict=True):
            kriged[time][:, batch.places] += batch.share * values
    return kriged.transpose(0, 2, 1)


def explained_cube(systems: Systems, xy: Floats, times: Floats, stencil: Stencil) -> Floats:
    """c'K⁻¹c, shaped (times, places)."""
    explained = np.zeros((len(times), len(xy)))
    for batch in _batches(systems, xy, times, stencil, _TIMES_AT_ONCE):
        whiteners = [systems.whitener(patch) for patch, _, _ in batch.windows]
        local = [np.empty((len(served), len(batch.places))) for _, served, _ in batch.windows]
        for run, values in batch.features.chunks(systems.covariance, xy[batch.places]):
            for whitener, index, result in zip(whiteners, batch.features.index, local, strict=True):
                for slot, row in enumerate(result):
                    row[run] = _squared_length(whitener, _combined(values, index[:, slot], stencil))
        for (_, served, weight), result in zip(batch.windows, local, strict=True):
            explained[np.ix_(served, batch.places)] += np.outer(weight, batch.share) * result
    return explained


def _batches(
    systems: Systems, xy: Floats, times: Floats, stencil: Stencil, at_once: int
) -> Iterator[_Batch]:
    order = np.argsort(times, kind="stable")
    for cell, places, share in systems.patches.cells(xy):
        for start in range(0, len(times), at_once):
            run = order[start : start + at_once]
            found = systems.patches.windows(cell, times[run])
            windows: list[tuple[Patch, Ints, Floats]] = [(p, run[i], w) for p, i, w in found]
            groups = [(systems.points(patch), times[served]) for patch, served, _ in windows]
            yield _Batch(places, share, windows, Features(groups, stencil))


def _loadings(
    systems: Systems, batch: _Batch, stencil: Stencil, columns: Floats | None, width: int
) -> tuple[Ints, Floats]:
    """The batch's times, and the weight of each feature in each time's kriged columns."""
    when = np.unique(np.concatenate([served for _, served, _ in batch.windows]))
    loadings = np.zeros((len(when), len(batch.features), width))
    for (patch, served, weight), index in zip(batch.windows, batch.features.index, strict=True):
        solution = systems.solution(patch, columns)
        slots = np.searchsorted(when, served)[:, None]
        for own, factor in zip(index, stencil.weights, strict=True):
            np.add.at(loadings, (slots, own), factor * weight[:, None, None] * solution)
    return when, loadings.transpose(0, 2, 1).reshape(-1, len(batch.features))


def _combined(values: Floats, index: Ints, stencil: Stencil) -> Floats:
    """A new array of covariances (rows, places), from the features of each offset and row."""
    if stencil == Stencil():
        return values[index[0]]
    return np.tensordot(stencil.weights, values[index], axes=1)


def _squared_length(whitener: Floats, cross: Floats) -> Floats:
    """Of each column of whitener · cross. Transposed, BLAS can overwrite `cross` without a copy."""
    white = blas.dtrmm(1.0, whitener.T, cross.T, side=1, overwrite_b=True)
    return np.einsum("ij,ij->i", white, white)
