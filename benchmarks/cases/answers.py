"""How often `summarise` is right, on simulated records whose truth is known.

Each seed gives two records. One has lasting local trends and a place that turns hot, and scores
bias, coverage and what is found. The other has only weather, and scores what is found falsely.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import stpde_engine
from stpde_engine.core.arrays import Floats
from stpde_engine.core.families import Z95

from ..bench import CORES, Bench
from ..report import Report, markdown

_CRS, _CORNER, _SIDE = "EPSG:32632", np.array([5e5, 5.5e6]), 1e5
_YEARS, _OBSERVED = np.arange(2001, 2024), 20  # the last three are forecast
_ACROSS, _PEOPLE = 5, 5_000  # districts along a side, and the people in each
_WAVES, _MEMORY = 60, 1.0
_ESTIMATES = ("trend", "difference", "zone total", "forecast")
_RATES = {
    "band": "maps that lie wholly within their simultaneous band",
    "false verdict": "records of pure weather with a verdict at any place",
    "false regional": "records of pure weather with a verdict for the region",
    "found verdict": "places with a lasting trend that get its verdict",
    "false spot": "records of pure weather with a hot or cold spot",
    "found spot": "places that turn hot and are found",
}


@dataclass(frozen=True)
class World:
    """On the link scale: weather of unit variance and, if it `changes`, a map and slopes."""

    seed: int
    changes: bool

    def slope(self, xy: Floats) -> Floats:
        """From 0.1 a year in the west to 0.3 in the east."""
        return self.changes * (0.1 + 0.2 * (xy[:, 0] - _CORNER[0]) / _SIDE)

    def at(self, xy: Floats) -> Floats:
        """Shaped (years, places)."""
        random, kept = np.random.default_rng([self.seed, self.changes]), np.exp(-1 / _MEMORY)
        level, weather = self.changes * _matern(random, xy, 6e4), [_matern(random, xy, 1e5)]
        for _ in _YEARS[1:]:
            weather.append(kept * weather[-1] + np.sqrt(1 - kept**2) * _matern(random, xy, 1e5))
        years = (_YEARS - _YEARS[:_OBSERVED].mean())[:, None]
        return level + self.slope(xy) * years + np.array(weather)


def answers(bench: Bench) -> Report:
    kinds, seeds = ("Gaussian", "counts"), range(bench.repeats or 100)
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        runs = pd.DataFrame(pool.map(record, *zip(*product(kinds, seeds), strict=True)))
    figures = runs.groupby(np.repeat(kinds, len(seeds))).mean().loc[list(kinds)]
    rows = [
        [f"{name}: {what}", *(format(value, layout) for value in figures[f"{name} {what}"])]
        for name in _ESTIMATES
        for what, layout in (("bias, in standard errors", "+.2f"), ("coverage", ".1%"))
    ]
    rows += [[text, *(f"{v:.0%}" for v in figures[name])] for name, text in _RATES.items()]
    return Report(f"Answers, over {len(seeds)} seeds", markdown(["", *kinds], rows))


def record(kind: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    model = _fit(kind, world := World(seed, changes=False))[0]
    calm, band = stpde_engine.summarise(model, cell_size=1e4), _in_the_band(kind, model, world)
    model, rows, truth = _fit(kind, world := World(seed, changes=True))
    past, half = truth[:_OBSERVED], _OBSERVED // 2
    whole = _places(stpde_engine.summarise(model, cell_size=1e4))
    periods: dict[str, Any] = {
        "times": f"{_YEARS[half]}..{_YEARS[_OBSERVED - 1]}",
        "baseline": f"{_YEARS[0]}..{_YEARS[half - 1]}",
    }
    later = _places(stpde_engine.summarise(model, cell_size=1e4, **periods))
    ahead = model.predict(rows[rows["year"] == _YEARS[-1]].drop(columns="value"))
    scale = _PEOPLE if kind == "counts" else 1
    misses = {
        "trend": _miss(
            whole["trend"], whole["trend_std_error"], np.polyfit(_YEARS[:_OBSERVED], past, 1)[0]
        ),
        "difference": _miss(
            later["difference"],
            later["difference_std_error"],
            past[half:].mean(0) - past[:half].mean(0),
        ),
        "zone total": _zone_totals(kind, model, world, past),
        "forecast": _within(ahead, "estimate", "", scale * truth[-1]),
    }
    found = {
        f"{name} {what}": float(np.mean(values))
        for name, miss in misses.items()
        for what, values in (("bias, in standard errors", miss), ("coverage", abs(miss) <= Z95))
    }
    return found | {
        "band": band,
        "false verdict": _places(calm)["trend_verdict"].any(),
        "false regional": calm.summary["region"]["trend_verdict"] != 0,
        "false spot": _places(calm)["hot_spot"].any(),
        "found verdict": (whole["trend_verdict"] == 1).mean(),
        "found spot": whole["hot_spot"].iloc[0] in (1, 3),
    }


def _fit(kind: str, world: World) -> tuple[Any, pd.DataFrame, Floats]:
    """The model, a row for each year and place, and the true values or rates (years, places)."""
    random, count = np.random.default_rng([world.seed, world.changes, 1]), _ACROSS**2
    places, options = pd.DataFrame({"id": [f"{n:02}" for n in range(count)]}), dict[str, Any]()
    # The first place is higher in the last third of the record, by five times the weather.
    hot = (
        5.0 * world.changes * np.outer(_YEARS[2 * _OBSERVED // 3] <= _YEARS, np.arange(count) == 0)
    )
    if kind == "counts":
        areas = _squares(_ACROSS)
        rates = [0.01 * np.exp(world.at(_cells(area)) / 6).mean(axis=1) for area in areas.geometry]
        truth = np.transpose(rates) * np.exp(hot / 6)
        values, places["people"] = random.poisson(_PEOPLE * truth), _PEOPLE
        options = {"areas": areas, "family": "poisson", "exposure": "people"}
    else:
        places[["x", "y"]] = xy = _CORNER + _SIDE * random.random((count, 2))
        truth = 10 + world.at(xy) + hot
        values, options = random.normal(truth, 0.5), {"crs": _CRS, "domain": _squares(1)}
    rows = pd.DataFrame({"year": _YEARS}).merge(places, how="cross").assign(value=values.ravel())
    seen = rows[rows["year"] < _YEARS[_OBSERVED]]
    return stpde_engine.fit(seen, value="value", time="year", id="id", **options), rows, truth


def _zone_totals(kind: str, model: Any, world: World, past: Floats) -> Floats:
    """In four quarters. Those of counts cut through districts."""
    zones = _squares(2)
    found = stpde_engine.summarise(model, zones=zones, zones_only=True).zones
    if kind == "counts":
        districts = _squares(_ACROSS).geometry
        shares = np.transpose(
            [districts.intersection(z).area / districts.area for z in zones.geometry]
        )
        return _within(found, "count", "count_", (_PEOPLE * past @ shares).ravel())
    means = [10 + world.at(_cells(zone))[:_OBSERVED].mean(axis=1) for zone in zones.geometry]
    return _within(found, "total", "total_", np.transpose(means).ravel() * (_SIDE / 2e3) ** 2)


def _in_the_band(kind: str, model: Any, world: World) -> bool:
    """At the middle of the record."""
    step = _OBSERVED // 2
    cells = model.grid(1e4, str(_YEARS[step]), simultaneous=True).to_dataframe().reset_index()
    field = world.at(cells[["x", "y"]].to_numpy())[step]
    truth = 0.01 * np.exp(field / 6) if kind == "counts" else 10 + field
    return bool(np.all((cells["lower"] <= truth) & (truth <= cells["upper"])))


def _places(found: Any) -> pd.DataFrame:
    return found.places.sort_values("id")


def _miss(estimate: pd.Series, error: pd.Series, truth: Floats) -> Floats:
    return (estimate.to_numpy() - truth) / error.to_numpy()


def _within(rows: pd.DataFrame, name: str, prefix: str, truth: Floats) -> Floats:
    """As `_miss`, with the error that the interval has on the side of the truth."""
    end = rows[f"{prefix}lower"].where(truth < rows[name], rows[f"{prefix}upper"])
    return _miss(rows[name], abs(end - rows[name]) / Z95, truth)


def _squares(across: int) -> gpd.GeoDataFrame:
    corners = _CORNER + _SIDE / across * np.indices((across, across)).reshape(2, -1).T
    boxes = shapely.box(*corners.T, *(corners + _SIDE / across).T)
    return gpd.GeoDataFrame(
        {"id": [f"{n:02}" for n in range(len(boxes))]}, geometry=boxes, crs=_CRS
    )


def _cells(square: shapely.Polygon, across: int = 10) -> Floats:
    west, south, east, _ = square.bounds
    return [west, south] + (east - west) / across * (
        np.indices((across,) * 2).reshape(2, -1).T + 0.5
    )


def _matern(random: np.random.Generator, xy: Floats, reach: float) -> Floats:
    """Random waves with the spectrum of a Matérn covariance of smoothness two."""
    waves = random.normal(size=(_WAVES, 2)) / np.sqrt(random.chisquare(4, (_WAVES, 1))) * 4 / reach
    phases = (xy - _CORNER) @ waves.T + random.uniform(0, 2 * np.pi, _WAVES)
    return np.sqrt(2 / _WAVES) * np.cos(phases).sum(axis=1)
