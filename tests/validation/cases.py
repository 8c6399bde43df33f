"""Small made-up data sets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from stpde_engine.core.observations import Observations, Support

SIDE = 100_000.0
SQUARE = shapely.MultiPolygon([shapely.box(0, 0, SIDE, SIDE)])


def stations(sites=30, times=6, seed=0):
    """Every site at every time: a smooth wave with noise."""
    random = np.random.default_rng(seed)
    xy = np.tile(random.uniform(0.02, 0.98, (sites, 2)) * SIDE, (times, 1))
    return _observed(xy, np.repeat(np.arange(times, dtype=float), sites), random)


def clouded_pixels(side=30, times=6):
    """A grid on which a disc is missing, somewhere else at each time."""
    random = np.random.default_rng(0)
    axis = (np.arange(side) + 0.5) * SIDE / side
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    clear = [
        grid[np.linalg.norm(grid - centre, axis=1) > 0.28 * SIDE]
        for centre in random.uniform(0.15, 0.85, (times, 2)) * SIDE
    ]
    time = np.repeat(np.arange(times, dtype=float), list(map(len, clear)))
    return _observed(np.concatenate(clear), time, random)


def as_table(observations):
    support = observations.support
    x, y = support.xy.T
    return pd.DataFrame({"x": x, "y": y, "t": support.time, "z": observations.value})


def write_inputs(folder, table):
    """The arguments that read `table` within the square."""
    table.to_csv(folder / "rows.csv", index=False)
    region = gpd.GeoDataFrame(geometry=[SQUARE], crs=32631)
    region.to_file(folder / "square.gpkg")
    time = ["--time", "t"] if "t" in table else []
    return [folder / "rows.csv", "--value", "z", *time, "--domain", folder / "square.gpkg"]


def _observed(xy, time, random):
    wave = np.sin(4 * xy[:, 0] / SIDE + time / 3) + np.cos(3 * xy[:, 1] / SIDE)
    value = 10 + wave + random.normal(0, 0.2, len(xy))
    return Observations(Support(xy, time), value, np.empty((len(xy), 0)))
