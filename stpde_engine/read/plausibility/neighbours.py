"""The rows that are nearest to each row, among those of its own time."""

import numpy as np

from ...core.arrays import Floats, Ints


def nearest_at_the_time(xy: Floats, site: Ints, time: Floats, count: int) -> Ints:
    """For rows at `xy[site]`, the nearest rows (n, count). A row at a time that has fewer rows
    than that gets only itself."""
    from scipy.spatial import KDTree

    order = np.lexsort((site, time))
    site = site[order]
    _, starts, moment, sizes = np.unique(
        time[order], return_index=True, return_inverse=True, return_counts=True
    )
    # Times with the same places have the same neighbours, so only the first of them is searched.
    first_with: dict[bytes, int] = {}
    shifts = np.zeros(len(starts), dtype=np.intp)
    for one in np.flatnonzero(sizes >= count):
        start = starts[one]
        places = site[start : start + sizes[one]].tobytes()
        shifts[one] = start - first_with.setdefault(places, start)
    shift, rows = shifts[moment], np.arange(len(site))
    searched = np.flatnonzero((shift == 0) & (sizes[moment] >= count))

    apart = 2 * np.ptp(xy[site], axis=0).max() + 1  # so that rows at other times are never nearer
    points = np.column_stack([xy[site[searched]], moment[searched] * apart])
    near = np.repeat(rows[:, None], count, axis=1)
    near[searched] = searched[KDTree(points).query(points, count)[1]]
    near[order] = order[near[rows - shift] + shift[:, None]]
    return near
