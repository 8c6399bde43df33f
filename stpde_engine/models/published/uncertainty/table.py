"""A table from which the variance at any place and time is read by interpolation.

On a triangle the variance is quadratic, so its values at corners and mid-sides give it exactly.
Between knots it is a polynomial of degree six, which is read off one of degree four.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Mask
from ....core.observations import Support
from ....fem.sampling import Sampling, from_corners, on_grid
from ....fem.splines import TimeBasis
from ....mesh.locate import locate
from ....mesh.triangles import Mesh

STOPS = np.linspace(0, 1, 5)  # between two knots: they fix a polynomial of degree four
LEAST_SHARE = 0.01  # of the entries around it
Reading = Callable[[sparse.csr_array, sparse.csr_array], Floats]


def table_places(mesh: Mesh) -> sparse.csr_array:
    """The field's values at the nodes and then at the middles of the edges."""
    middles = from_corners(mesh.edges, np.full(mesh.edges.shape, 0.5), len(mesh.nodes))
    return sparse.vstack([sparse.eye_array(len(mesh.nodes)), middles], format="csr")


def table_times(basis: TimeBasis) -> Floats:
    knots = basis.knots
    return np.append(knots[:-1, None] + np.diff(knots)[:, None] * STOPS[:-1], knots[-1])


@dataclass(frozen=True, eq=False)
class VarianceTable:
    """Rows are `table_times` and then `intervals`; columns are `table_places` and then `areas`."""

    mesh: Mesh
    basis: TimeBasis
    values: Floats
    areas: sparse.csr_array  # the fit's own areas and intervals, as functionals
    intervals: sparse.csr_array

    def on_grid(self, xy: Floats, times: Floats) -> Floats:
        space, time = self._in_space(xy), self._in_time(times)
        return self._read(lambda space, time: on_grid(time, space, self.values), space, time)

    def for_rows(self, support: Support, rows: Sampling) -> Floats:
        """NaN for the areas and intervals that the table lacks."""
        xy = np.empty((rows.space.shape[0], 2))
        xy[rows.site] = support.xy
        is_area = np.zeros(len(xy), dtype=bool)
        is_area[rows.site] = support.is_area | support.is_line
        times = np.empty(rows.time.shape[0])
        times[rows.slot] = support.time
        is_interval = np.zeros(len(times), dtype=bool)
        is_interval[rows.slot] = (support.mid_time > support.time) & (not self.basis.constant)
        space = _or_held(self._in_space(xy), is_area, rows.space, self.areas)
        time = _or_held(self._in_time(times), is_interval, rows.time, self.intervals)
        return self._read(
            lambda space, time: Sampling(space, time, rows.site, rows.slot).measure(self.values),
            space,
            time,
        )

    def _read(self, read: Reading, space: sparse.csr_array, time: sparse.csr_array) -> Floats:
        """Sampled entries are a few per cent out, which could carry a deep dip below zero."""
        floor = 0 if self.basis.constant else LEAST_SHARE * read(abs(space), abs(time))
        return np.maximum(read(space, time), floor)

    def _in_space(self, xy: Floats) -> sparse.csr_array:
        mesh = self.mesh
        triangle, corners = locate(mesh, xy)
        places = np.hstack(
            [mesh.triangles[triangle], len(mesh.nodes) + mesh.triangle_edges[triangle]]
        )
        middles = 4 * corners[:, [1, 2, 0]] * corners[:, [2, 0, 1]]
        weights = np.hstack([corners * (2 * corners - 1), middles])
        return from_corners(places, weights, self.values.shape[1])

    def _in_time(self, times: Floats) -> sparse.csr_array:
        knots, count = self.basis.knots, len(self.values)
        if self.basis.constant:
            return from_corners(
                np.zeros((len(times), 1), dtype=int), np.ones((len(times), 1)), count
            )
        interval = self.basis.interval(times)
        within = np.clip((times - knots[interval]) / np.diff(knots)[interval], 0, 1)
        weights = np.vander(within, len(STOPS)) @ np.linalg.inv(np.vander(STOPS))
        stops = interval[:, None] * (len(STOPS) - 1) + np.arange(len(STOPS))
        return from_corners(stops, weights.astype(np.float32), count)


def _or_held(
    reading: sparse.csr_array, extended: Mask, wanted: sparse.csr_array, held: sparse.csr_array
) -> sparse.csr_array:
    """Where `extended`, read instead the table's entry for the same functional, or NaN."""
    rows = np.flatnonzero(extended)
    if len(rows) == 0:
        return reading
    columns, weights = np.zeros(len(rows), dtype=int), np.full(len(rows), np.nan)
    if held.shape[0]:
        wanted = wanted[rows]
        index = np.ravel((_unit_rows(wanted) @ _unit_rows(held).T).argmax(axis=1))
        weights[abs(wanted - held[index]).sum(axis=1) <= 1e-6 * wanted.sum(axis=1)] = 1.0
        columns = reading.shape[1] - held.shape[0] + index
    picked = sparse.csr_array((weights, (rows, columns)), shape=reading.shape)
    return sparse.diags_array(1.0 - extended) @ reading + picked


def _unit_rows(matrix: sparse.csr_array) -> sparse.csr_array:
    lengths = np.sqrt((matrix * matrix).sum(axis=1))
    return sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ matrix
