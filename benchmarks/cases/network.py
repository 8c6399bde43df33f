"""The largest networks: a river basin and a grid of roads."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from stpde_engine.core.arrays import Floats, Ints

from ..bench import Bench
from ..report import Report
from .scale import command_table

_STEP, _ORIGIN, _CRS = 500.0, (400_000, 5_000_000), "EPSG:32631"
_MEMORY, _NOISE, _MISSING = 0.7, 0.3, 0.05


def network(bench: Bench) -> Report:
    segments, stations, times = (2_000, 30, 10) if bench.small else (50_000, 200, 100)
    name, measured = f"{segments:,} segments, {stations} stations and {times} times", {}
    for kind, make in (("rivers", rivers), ("roads", roads)):
        lines, rows = make(segments, stations, times)
        layer, table = bench.work / f"{kind}.gpkg", bench.work / f"{kind}_{len(rows)}.csv"
        lines.to_file(layer)
        rows.to_csv(table, index=False)
        words = "--value", "z", "--time", "t", "--crs", _CRS, "--network", layer
        measured[f"fit on {kind}"] = bench.command(name, "fit", table, *words)
    return command_table(f"A network of {name}", measured)


def rivers(segments: int, stations: int, times: int) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Each node drains by its quickest way over rough ground. Larger streams have more stations."""
    rng = np.random.default_rng(0)
    xy, links = _grid(segments, rng)
    size = len(xy)
    ground = sparse.csr_array((rng.exponential(size=len(links)), tuple(links.T)), (size, size))
    below = dijkstra(ground, directed=False, indices=0, return_predecessors=True)[1]
    ends = np.column_stack([np.arange(1, size), below[1:]])
    down = sparse.csc_array((np.ones(size - 1), tuple(ends.T[::-1])), (size, size))
    gather = splu(sparse.csc_array(sparse.eye_array(size) - down)).solve
    area = gather(np.ones(size))
    odds = area[1:] ** 0.5
    at = rng.choice(size - 1, stations, replace=False, p=odds / odds.sum())
    # The first is a lasting pattern. Each is the mean of what falls upstream, at unit variance.
    carried = (gather(rng.standard_normal((size, times + 1))) / area[:, None] ** 0.5)[ends[at, 0]]
    return _layer(xy, ends), _rows(xy[ends[at]].mean(axis=1), carried, rng)


def roads(segments: int, stations: int, times: int) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    rng = np.random.default_rng(0)
    xy, ends = _grid(segments // 2, rng)
    at = xy[ends[rng.choice(len(ends), stations, replace=False)]].mean(axis=1)
    return _layer(xy, ends), _rows(at, 0.3 * rng.standard_normal((stations, times + 1)), rng)


def _grid(nodes: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    side = int(np.ceil(nodes**0.5)) + 1
    number = np.arange(side**2).reshape(side, side)
    links = [np.c_[each[:-1].ravel(), each[1:].ravel()] for each in (number, number.T)]
    xy = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.25, 0.25, (side**2, 2))
    return _STEP * xy + _ORIGIN, np.vstack(links)


def _layer(xy: Floats, ends: Ints) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=shapely.linestrings(xy[ends]), crs=_CRS)


def _rows(xy: Floats, own: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """`own` (stations, times + 1) adds to a broad pattern, and both have a memory."""
    waves = rng.normal(0, 6 / np.ptp(xy[:, 0]), (2, 200))
    broad = np.cos(xy @ waves + rng.uniform(0, 7, 200)) @ rng.normal(0, 0.1, (200, own.shape[1]))
    lasting, values = np.hsplit(own + broad, [1])
    for step in range(1, values.shape[1]):
        values[:, step] = _MEMORY * values[:, step - 1] + (1 - _MEMORY**2) ** 0.5 * values[:, step]
    station, time = np.indices(values.shape).reshape(2, -1)
    z = (lasting + values).ravel() + rng.normal(0, _NOISE, values.size)
    rows = pd.DataFrame({"x": xy[station, 0], "y": xy[station, 1], "t": time, "z": z})
    return rows[rng.random(len(rows)) > _MISSING]
