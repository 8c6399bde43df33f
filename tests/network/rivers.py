"""Small networks, and their covariances from first principles."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import LineString

ORIGIN, CRS = np.array([500_000.0, 5_000_000.0]), "EPSG:32632"


def lines(*courses):
    return np.array([LineString(course) for course in courses], dtype=object)


def layer(shapes, **columns):
    moved = shapely.transform(np.asarray(shapes), lambda xy: xy + ORIGIN)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=CRS)


class River:
    """Straight reaches that fork `depth` times. Reach k runs into reach (k − 1) // 2."""

    def __init__(self, depth, step=1000.0):
        count = 2**depth - 1
        level = np.log2(np.arange(count) + 1).astype(int)
        across = (np.arange(count) + 1.5 - 2**level) / 2**level - 0.5
        self.tops = step * np.c_[across * depth * 2, level + 1]
        self.mouths = np.vstack([[0, 0], self.tops[(np.arange(1, count) - 1) // 2]])
        self.lines = shapely.linestrings(np.stack([self.tops, self.mouths], axis=1))
        self.springs, self.lengths = 2.0 ** (depth - 1 - level), shapely.length(self.lines)
        self.below = np.eye(count, dtype=bool)  # (reach, a reach that its water passes)
        for reach in range(1, count):
            self.below[reach] |= self.below[(reach - 1) // 2]

    def places(self, rng, count):
        reach, share = rng.integers(len(self.lines), size=count), rng.uniform(0.1, 0.9, count)
        xy = self.mouths[reach] + share[:, None] * (self.tops - self.mouths)[reach] + ORIGIN
        to_sea = self.below[reach] @ self.lengths - (1 - share) * self.lengths[reach]
        return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "reach": reach, "to_sea": to_sea})

    def tail_up(self, first, second, range_):
        a, b = first.reach.to_numpy()[:, None], second.reach.to_numpy()
        share = np.minimum(self.springs[a] / self.springs[b], self.springs[b] / self.springs[a])
        apart = np.abs(first.to_sea.to_numpy()[:, None] - second.to_sea.to_numpy())
        return (self.below[a, b] | self.below[b, a]) * share**0.5 * np.exp(-2 * apart / range_)
