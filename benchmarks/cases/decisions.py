"""How often suspects, impacts and alerts are right, on records of pure weather.

Each seed's record is judged as it is, for false alarms, and with faults or an outbreak planted.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import stpde_engine
from stpde_engine.core.families import Z95

from ..bench import Bench
from ..report import Report, markdown, shown
from .worlds import ACROSS, KINDS, OBSERVED, YEARS, World, mean_figures, observed

_WRONG_ROWS, _WRONG_BY, _JUMP, _DRIFT = 5, 3.0, 3.0, 4.0  # the noise has a deviation of 0.5
_TREATED, _YEARS_TREATED, _FALL = 3, 5, {"Gaussian": 1.0, "counts": 0.2}
_OUTBREAK, _YEARS_OF_OUTBREAK = 1.6, 2
_ROWS = {
    "false rows": ("sound records with a suspect row", ".0%"),
    "false stations": ("sound records with a suspect station", ".0%"),
    "found rows": ("rows that are 3 off and are listed", ".0%"),
    "found stations": ("stations that jump by 3 or drift by 4 and are named", ".0%"),
    "bias": ("impact: bias, in standard errors", "+.2f"),
    "coverage": ("impact: coverage", ".0%"),
    "clear": ("falls of 1, or of 20%, that are called clear", ".0%"),
    "false alerts": ("quiet records with an alert", ".0%"),
    "found alerts": ("rises of 60% in five districts that are found", ".0%"),
}


def decisions(bench: Bench) -> Report:
    figures = mean_figures(record, seeds := range(bench.repeats or 100))
    rows = [
        [text, *(shown(v, form) for v in figures[name])] for name, (text, form) in _ROWS.items()
    ]
    return Report(f"Decisions, over {len(seeds)} seeds", markdown(["", *KINDS], rows))


def record(kind: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    rows, _, options = World(seed, changes=False).record(kind)
    rows, random = observed(rows), np.random.default_rng([seed, 2])
    watch = _alerts if kind == "counts" else _suspects
    found = watch(rows, options, random)
    # An impact costs most, so the two kinds take turns.
    return found | (_impact(kind, rows, options, random) if seed % 2 == KINDS.index(kind) else {})


def _suspects(rows: pd.DataFrame, options: Any, random: np.random.Generator) -> dict[str, float]:
    sound: Any = stpde_engine.fit(rows, **options)
    share = (rows["year"] - YEARS[0]) / (OBSERVED - 1)
    faults = _JUMP * (rows["id"] == "00") * (share > 0.5) - _DRIFT * (rows["id"] == "01") * share
    wrong = random.choice(rows.index[rows["id"] > "01"], _WRONG_ROWS, replace=False)
    faults[wrong] = random.choice([-_WRONG_BY, _WRONG_BY], _WRONG_ROWS)
    faulty: Any = stpde_engine.fit(rows.assign(value=rows["value"] + faults), **options)
    return {
        "false rows": len(sound.suspects) > 0,
        "false stations": len(sound.suspect_stations) > 0,
        "found rows": np.isin(wrong, faulty.suspects.index).mean(),
        "found stations": np.isin(["00", "01"], faulty.suspect_stations["id"]).mean(),
    }


def _impact(
    kind: str, rows: pd.DataFrame, options: Any, random: np.random.Generator
) -> dict[str, float]:
    """At some neighbours. The truth is the change that was made to their rows."""
    xy = _places(rows)
    treated = pd.DataFrame({"id": _nearest(xy, random.integers(len(xy)), _TREATED)})
    start = YEARS[OBSERVED - _YEARS_TREATED]
    own, values = rows["id"].isin(treated["id"]) & (rows["year"] >= start), rows["value"]
    taken = own * (random.binomial(values, _FALL[kind]) if kind == "counts" else _FALL[kind])
    changed = rows.assign(value=values - taken)
    found = stpde_engine.impact(changed, treated=treated, start=start, **options).summary["impact"]
    truth = -taken[own].mean()
    return {
        "bias": (found["change"] - truth) / (found["upper"] - found["lower"]) * 2 * Z95,
        "coverage": found["lower"] <= truth <= found["upper"],
        "clear": found["upper"] < 0,
    }


def _alerts(rows: pd.DataFrame, options: Any, random: np.random.Generator) -> dict[str, float]:
    """An outbreak is found by an alert that holds most of it, and is mostly it."""
    quiet = stpde_engine.alerts(rows, last=_YEARS_OF_OUTBREAK, **options).tables["alerts"]
    group = set(_nearest(_places(rows), random.integers(ACROSS**2), 5))
    own = rows["id"].isin(group) & (rows["year"] >= YEARS[OBSERVED - _YEARS_OF_OUTBREAK])
    more = rows.assign(value=rows["value"] + own * random.poisson((_OUTBREAK - 1) * rows["value"]))
    found = stpde_engine.alerts(more, last=_YEARS_OF_OUTBREAK, **options).tables["alerts"]
    named = [set(ids.split(", ")) for ids in found["ids"]]
    hit = any(2 * len(ids & group) > max(len(ids), len(group)) for ids in named)
    return {"false alerts": len(quiet) > 0, "found alerts": hit}


def _places(rows: pd.DataFrame) -> pd.DataFrame:
    """x and y by id. Districts are numbered along their lattice."""
    places = rows.drop_duplicates("id").set_index("id")
    if "x" not in places:
        places["x"], places["y"] = np.divmod(np.arange(len(places)), ACROSS)
    return places[["x", "y"]]


def _nearest(xy: pd.DataFrame, centre: Any, count: int) -> list[str]:
    return list(((xy - xy.iloc[centre]) ** 2).sum(axis=1).nsmallest(count).index)
