"""Small simulated records of stations or districts, whose truth is known."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from stpde_engine.core.arrays import Floats

from ..bench import CORES

KINDS = ("Gaussian", "counts")
CRS, CORNER, SIDE = "EPSG:32632", np.array([5e5, 5.5e6]), 1e5
YEARS, OBSERVED = np.arange(2001, 2024), 20  # the last three are forecast
ACROSS, PEOPLE = 5, 5_000  # districts along a side, and the people in each
_WAVES, _MEMORY = 60, 1.0


@dataclass(frozen=True)
class World:
    """On the link scale: weather of unit variance and, if it `changes`, a map and slopes."""

    seed: int
    changes: bool

    def slope(self, xy: Floats) -> Floats:
        """From 0.1 a year in the west to 0.3 in the east."""
        return self.changes * (0.1 + 0.2 * (xy[:, 0] - CORNER[0]) / SIDE)

    def at(self, xy: Floats) -> Floats:
        """Shaped (years, places)."""
        random, kept = np.random.default_rng([self.seed, self.changes]), np.exp(-1 / _MEMORY)
        level, weather = self.changes * _matern(random, xy, 6e4), [_matern(random, xy, 1e5)]
        for _ in YEARS[1:]:
            weather.append(kept * weather[-1] + np.sqrt(1 - kept**2) * _matern(random, xy, 1e5))
        years = (YEARS - YEARS[:OBSERVED].mean())[:, None]
        return level + self.slope(xy) * years + np.array(weather)

    def record(self, kind: str) -> tuple[pd.DataFrame, Floats, dict[str, Any]]:
        """A row for each year and place, the true values or rates (years, places), and options."""
        random, count = np.random.default_rng([self.seed, self.changes, 1]), ACROSS**2
        places = pd.DataFrame({"id": [f"{n:02}" for n in range(count)]})
        options: dict[str, Any] = {"value": "value", "time": "year", "id": "id"}
        # The first place is higher in the last third of the record, by five times the weather.
        hot = (
            5.0 * self.changes * np.outer(YEARS[2 * OBSERVED // 3] <= YEARS, np.arange(count) == 0)
        )
        if kind == "counts":
            areas = squares(ACROSS)
            rates = [0.01 * np.exp(self.at(cells_of(a)) / 6).mean(axis=1) for a in areas.geometry]
            truth = np.transpose(rates) * np.exp(hot / 6)
            values, places["people"] = random.poisson(PEOPLE * truth), PEOPLE
            options |= {"areas": areas, "family": "poisson", "exposure": "people"}
        else:
            places[["x", "y"]] = xy = CORNER + SIDE * random.random((count, 2))
            truth = 10 + self.at(xy) + hot
            values = random.normal(truth, 0.5)
            options |= {"crs": CRS, "domain": squares(1)}
        rows = pd.DataFrame({"year": YEARS}).merge(places, how="cross")
        return rows.assign(value=values.ravel()), truth, options


def observed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["year"] < YEARS[OBSERVED]]


def mean_figures(
    score: Callable[[str, int], dict[str, float]], seeds: Sequence[int]
) -> pd.DataFrame:
    """With a row for each of the `KINDS`."""
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        runs = pd.DataFrame(pool.map(score, *zip(*product(KINDS, seeds), strict=True)))
    return runs.astype(float).groupby(np.repeat(KINDS, len(seeds))).mean().loc[list(KINDS)]


def squares(across: int) -> gpd.GeoDataFrame:
    corners = CORNER + SIDE / across * np.indices((across, across)).reshape(2, -1).T
    boxes = shapely.box(*corners.T, *(corners + SIDE / across).T)
    return gpd.GeoDataFrame({"id": [f"{n:02}" for n in range(len(boxes))]}, geometry=boxes, crs=CRS)


def cells_of(square: shapely.Polygon, across: int = 10) -> Floats:
    west, south, east, _ = square.bounds
    return [west, south] + (east - west) / across * (
        np.indices((across,) * 2).reshape(2, -1).T + 0.5
    )


def _matern(random: np.random.Generator, xy: Floats, reach: float) -> Floats:
    """Random waves with the spectrum of a Matérn covariance of smoothness two."""
    waves = random.normal(size=(_WAVES, 2)) / np.sqrt(random.chisquare(4, (_WAVES, 1))) * 4 / reach
    phases = (xy - CORNER) @ waves.T + random.uniform(0, 2 * np.pi, _WAVES)
    return np.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1)
