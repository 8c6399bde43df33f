"""Rows of a made-up field of travelling waves, at any size and in several layouts."""

import numpy as np
import pandas as pd
import shapely

from stpde_engine.core.arrays import Floats

from ..task import Task

SIDE = 100_000
SQUARE = shapely.box(0, 0, SIDE, SIDE)


def scattered(count: int) -> pd.DataFrame:
    """Each row at its own place and time, over 100 days."""
    rng = np.random.default_rng(0)
    return _noisy(rng.uniform(0, SIDE, (count, 2)), rng.uniform(0, 100, count), rng)


def stations(count: int, days: int) -> pd.DataFrame:
    """Read daily, with a twentieth of the readings missing."""
    rng = np.random.default_rng(0)
    xy = np.tile(rng.uniform(0, SIDE, (count, 2)), (days, 1))
    rows = _noisy(xy, np.repeat(np.arange(float(days)), count), rng)
    return rows[rng.random(len(rows)) > 0.05]


def track(count: int) -> pd.DataFrame:
    """Fifty passes of a satellite, two days apart, which go up and down in turn."""
    rng, (number, along) = np.random.default_rng(0), np.divmod(50 * np.arange(count) / count, 1)
    x = (0.618 * number + 0.3 * along * (-1) ** number) % 1
    return _noisy(SIDE * np.column_stack([x, along]), 2 * number + along / 100, rng)


def districts(count: int, years: int) -> Task:
    """Counts in a mosaic, with a risk of each district's own. A tenth of the rows are held out."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, SIDE, (count, 2))
    cells = shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=SQUARE, ordered=True)
    rows = pd.DataFrame(np.tile(xy, (years, 1)), columns=["x", "y"])
    rows["t"], rows["id"] = np.divmod(rows.index, count)
    rows["z"] = rng.poisson(20 * np.exp(_waves(rows) / 2 + rng.normal(0, 0.1, count)[rows["id"]]))
    shapes = dict(enumerate(shapely.intersection(shapely.get_parts(cells), SQUARE)))
    held = rng.random(len(rows)) < 0.1
    return Task("districts", rows[~held], rows[held], SQUARE, {"family": "poisson"}, shapes)


def _noisy(xy: Floats, time: Floats, rng: np.random.Generator) -> pd.DataFrame:
    rows = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "t": time})
    return rows.assign(z=_waves(rows) + rng.normal(0, 0.3, len(rows)))


def _waves(rows: pd.DataFrame) -> pd.Series:
    x, y, t = rows["x"] / SIDE, rows["y"] / SIDE, rows["t"]
    return np.sin(7 * x - t / 6) * np.cos(5 * y) + np.sin(9 * x * y + t / 11) / 2


def task_of(rows: pd.DataFrame, knots: int | None = None, nodes: int | None = None) -> Task:
    test = scattered(1000).assign(t=np.linspace(rows["t"].min(), rows["t"].max(), 1000))
    options = {"mesh_size": nodes and 1.09 * SIDE / nodes**0.5, "knots": knots}
    given = {name: value for name, value in options.items() if value}
    return Task("scaling", rows, test.assign(z=_waves(test)), SQUARE, given, truth=True)
