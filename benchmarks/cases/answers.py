"""How often `summarise` is right, on simulated records whose truth is known.

Each seed gives two records. One has lasting local trends and a place that turns hot, and scores
bias, coverage and what is found. The other has only weather, and scores what is found falsely.
"""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import stpde_engine
from stpde_engine.core.arrays import Floats
from stpde_engine.core.families import Z95
from stpde_engine.core.reporter import Reporter
from stpde_engine.fitted.answers.period import Period
from stpde_engine.fitted.answers.place_rows import site_places
from stpde_engine.fitted.answers.sites import SiteCourses

from ..bench import Bench
from ..report import Report, markdown
from .worlds import (
    ACROSS,
    KINDS,
    OBSERVED,
    PEOPLE,
    SIDE,
    YEARS,
    World,
    cells_of,
    mean_figures,
    observed,
    squares,
)

_ESTIMATES = ("trend", "difference", "zone total", "forecast")
_RATES = {
    "band": "maps that lie wholly within their simultaneous band",
    "false verdict": "records of pure weather with a verdict at any place",
    "false regional": "records of pure weather with a verdict for the region",
    "found verdict": "places with a lasting trend that get its verdict",
    "false spot": "records of pure weather with a hot or cold spot",
    "found spot": "places that turn hot and are found",
}


def summaries(bench: Bench) -> Report:
    figures = mean_figures(record, seeds := range(bench.repeats or 100))
    rows = [
        [f"{name}: {what}", *(format(value, layout) for value in figures[f"{name} {what}"])]
        for name in _ESTIMATES
        for what, layout in (("bias, in standard errors", "+.2f"), ("coverage", ".1%"))
    ]
    rows += [[text, *(f"{v:.0%}" for v in figures[name])] for name, text in _RATES.items()]
    return Report(f"Answers, over {len(seeds)} seeds", markdown(["", *KINDS], rows))


def record(kind: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    model = _fit(kind, world := World(seed, changes=False))[0]
    calm: Any = stpde_engine.summarise(model, cell_size=1e4)
    band = _in_the_band(kind, model, world)
    model, rows, truth = _fit(kind, world := World(seed, changes=True))
    past, half = truth[:OBSERVED], OBSERVED // 2
    whole, later = (
        _places(model, model.times),
        _places(model, model.times[half:], model.times[:half]),
    )
    ahead = model.predict(rows[rows["year"] == YEARS[-1]].drop(columns="value"))
    scale = PEOPLE if kind == "counts" else 1
    misses = {
        "trend": _miss(
            whole["trend"], whole["trend_std_error"], np.polyfit(YEARS[:OBSERVED], past, 1)[0]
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
        "false verdict": calm.places["trend_verdict"].any(),
        "false regional": calm.summary["region"]["trend_verdict"] != 0,
        "false spot": calm.places["hot_spot"].any(),
        "found verdict": (whole["trend_verdict"] == 1).mean(),
        "found spot": whole["hot_spot"].iloc[0] in (1, 3),
    }


def _fit(kind: str, world: World) -> tuple[Any, pd.DataFrame, Floats]:
    rows, truth, options = world.record(kind)
    return stpde_engine.fit(observed(rows), **options), rows, truth


def _zone_totals(kind: str, model: Any, world: World, past: Floats) -> Floats:
    """In four quarters. Those of counts cut through districts."""
    zones = squares(2)
    found = stpde_engine.summarise(model, zones=zones, zones_only=True).zones
    if kind == "counts":
        districts = squares(ACROSS).geometry
        shares = np.transpose(
            [districts.intersection(z).area / districts.area for z in zones.geometry]
        )
        return _within(found, "count", "count_", (PEOPLE * past @ shares).ravel())
    means = [10 + world.at(cells_of(zone))[:OBSERVED].mean(axis=1) for zone in zones.geometry]
    return _within(found, "total", "total_", np.transpose(means).ravel() * (SIDE / 2e3) ** 2)


def _in_the_band(kind: str, model: Any, world: World) -> bool:
    """At the middle of the record."""
    step = OBSERVED // 2
    cells = model.grid(1e4, str(YEARS[step]), simultaneous=True).to_dataframe().reset_index()
    field = world.at(cells[["x", "y"]].to_numpy())[step]
    truth = 0.01 * np.exp(field / 6) if kind == "counts" else 10 + field
    return bool(np.all((cells["lower"] <= truth) & (truth <= cells["upper"])))


def _places(model: Any, times: Floats, baseline: Floats | None = None) -> pd.DataFrame:
    """The layer of `summarise`, without its maps, which cost ten times as much."""
    sites = SiteCourses(model, model.record, Period.of(model, times, baseline))
    places: Any = site_places(
        sites, replace(model.frame(1e4), times=times), times, None, Reporter()
    )
    return places.sort_values("id")


def _miss(estimate: pd.Series, error: pd.Series, truth: Floats) -> Floats:
    return (estimate.to_numpy() - truth) / error.to_numpy()


def _within(rows: pd.DataFrame, name: str, prefix: str, truth: Floats) -> Floats:
    """As `_miss`, with the error that the interval has on the side of the truth."""
    end = rows[f"{prefix}lower"].where(truth < rows[name], rows[f"{prefix}upper"])
    return _miss(rows[name], abs(end - rows[name]) / Z95, truth)
