"""Stores a small model and job of each kind, with their predictions, for later versions to open.

When the model format gets a new number, or `JOBS` a new kind, run
`python -m tests.output.make_stored`. It writes only what stored/format-N lacks.
"""

import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import stpde_engine
from stpde_engine.commands.cli import main
from stpde_engine.fitted.blend import BlendField
from stpde_engine.options.jobs import JOB_FORMAT
from stpde_engine.options.terms import TERMS
from stpde_engine.read.model_file import MODEL_FORMAT
from tests.output.common import CRS, DAYS, WEST, counts, districts, region, survey

STORED = Path(__file__).parent / "stored"

POINTS = {
    "observations": "../points.csv",
    "value": "z",
    "time": "date",
    "crs": CRS,
    "domain": "../region.geojson",
}
AREAS = {"observations": "../counts.csv", "areas": "../districts.geojson", "id": "id"}
COUNTS = {"value": "cases", "time": "year", "family": "poisson", "exposure": "people"}
MESH = {"mesh_size": 2500}
PUBLISHED = MESH | {"terms": "published"}
COARSE = PUBLISHED | {"knots": 3}
SEASONS = {"observations": "../seasons.csv", "time": "step", "season": ["4"]}
OWN_TIMES = {"observations": "../own_times.csv", "time": "step"}
WELLS = {"observations": "../wells.csv", "time": "step"}
STATIONS = {"observations": "../stations.csv", "time": "step", "season": ["none"]}
BRIEF = STATIONS | {"observations": "../brief.csv", "terms": ["field", "level"]}
RIVERS = {"domain": None, "network": "../rivers.geojson", "snap_distance": 200}
EFFECTS = {"covariates": ["soil"], "smooth": ["height"]}
COVARIATES = {"covariates": ["height", "soil"]}

JOBS = {
    "additive": ("fit", POINTS | SEASONS | MESH | {"terms": list(TERMS)}),
    "additive-effects": ("fit", POINTS | EFFECTS | MESH | {"family": "gamma", "solver": "mesh"}),
    "additive-areas": ("fit", AREAS | COUNTS | MESH),
    "additive-own-times": ("fit", POINTS | OWN_TIMES | MESH),
    "additive-intervals": ("fit", POINTS | OWN_TIMES | MESH | {"time_end": "end", "knots": 6}),
    "additive-wells": ("fit", POINTS | WELLS | MESH | {"varying": ["height"]}),
    "additive-stations": ("fit", POINTS | STATIONS | MESH),
    "additive-skewed": ("fit", POINTS | STATIONS | MESH | {"value": "amount", "terms": ["field"]}),
    "additive-sources": ("fit", POINTS | BRIEF | MESH | {"source": "kind", "reference": "a"}),
    "additive-variables": ("fit", POINTS | BRIEF | MESH | {"also_measured": ["amount"]}),
    "additive-integral": (
        "fit",
        AREAS | COUNTS | MESH | {"exposure": None, "area_value": "integral"},
    ),
    "additive-flow": ("fit", POINTS | BRIEF | MESH | {"flow_x": 1e-3, "reaction": 1e-7}),
    "additive-network": ("fit", POINTS | BRIEF | RIVERS),
    "bounded": ("fit", POINTS | BRIEF | MESH | {"boundary_value": 10}),
    "kriging-seasons": ("krige", POINTS | SEASONS),
    "smoothing": ("fit", POINTS | COARSE | COVARIATES),
    "smoothing-spatial": ("fit", POINTS | PUBLISHED | {"time": None, "family": "gamma"}),
    "smoothing-areas": ("fit", AREAS | COUNTS | COARSE),
    "kriging": ("krige", POINTS | COVARIATES | {"covariance": "separable"}),
    "kriging-log": ("krige", POINTS | {"covariance": "metric", "transform": "log"}),
    "kriging-random-effects": ("krige", POINTS | {"covariance": "random_effects"}),
    "blend": ("compare", POINTS | COARSE | COVARIATES),
}


def write_inputs(folder):
    """Those that the folder lacks."""
    with tempfile.TemporaryDirectory() as fresh:
        write_all_inputs(Path(fresh))
        for path in Path(fresh).iterdir():
            if not (folder / path.name).exists():
                shutil.copy(path, folder)


def write_all_inputs(folder):
    random, rows = np.random.default_rng(0), survey(sites=20, noise=0.3)
    rows = rows[rows["date"] <= DAYS[4]]
    rows["height"] = random.normal(size=len(rows))
    rows["soil"] = random.choice(["clay", "sand"], len(rows))
    rows["z"] += 0.3 * rows["height"] + np.sin((rows["x"] - WEST) / 1500 + rows["date"].dt.day)
    rows.round({"z": 2, "height": 2}).to_csv(folder / "points.csv", index=False)
    seasons().to_csv(folder / "seasons.csv", index=False)
    own_times(150, 1).to_csv(folder / "own_times.csv", index=False)
    own_times(8, 20).round({"step": 0}).to_csv(folder / "wells.csv", index=False)
    stations().to_csv(folder / "stations.csv", index=False)
    stations().query("step < 8").to_csv(folder / "brief.csv", index=False)
    places = stations()[["x", "y"]].drop_duplicates().sort_values("x").to_numpy()
    rivers = [shapely.LineString(places[:-1]), shapely.LineString(places[[-1, -3]])]
    gpd.GeoSeries(rivers, crs=CRS).to_file(folder / "rivers.geojson")
    counts().to_csv(folder / "counts.csv", index=False)
    region().to_file(folder / "region.geojson")
    districts().to_file(folder / "districts.geojson")


def seasons():
    """Stations with levels of their own, and a cycle of four steps that grows to the east."""
    random, sites = np.random.default_rng(1), survey(sites=12)[["x", "y"]].drop_duplicates()
    sites["z"] = random.normal(10, 1, len(sites))
    rows = sites.merge(pd.DataFrame({"step": range(13)}), how="cross")
    cycle = (1 + (rows["x"] - WEST) / 5000) * np.sin(np.pi / 2 * rows["step"])
    return rows.assign(z=(rows["z"] + cycle + random.normal(0, 0.3, len(rows))).round(2))


def stations():
    """Of two kinds, each with weather of its own. One station is noisy, and they differ in gain."""
    random, sites = np.random.default_rng(3), survey(sites=8)[["x", "y"]].drop_duplicates()
    rows = sites.assign(site=range(len(sites))).merge(
        pd.DataFrame({"step": range(60)}), how="cross"
    )
    shared, eastward, own = random.normal(size=(3, 60))[:, rows["step"]]
    z = (1 + rows["site"] / 8) * shared + np.sin((rows["x"] - WEST) / 2500) * eastward
    z += rows["site"] % 2 * own + random.normal(0, np.where(rows["site"] == 2, 1.5, 0.2))
    rows = rows.assign(
        kind=np.where(rows["site"] % 2, "b", "a"), z=10 + z, amount=np.exp(2 + z / 3)
    )
    return rows.drop(columns="site").round(2)


def own_times(sites, visits):
    """A wave that travels east, read at random times."""
    random, places = np.random.default_rng(2), survey(sites=sites)[["x", "y"]].drop_duplicates()
    rows = places.merge(pd.DataFrame(index=range(visits)), how="cross")
    rows["step"], rows["height"] = random.uniform(0, 24, len(rows)), random.normal(size=len(rows))
    wave = np.sin((rows["x"] - WEST) / 2500 - rows["step"] / 3)
    rows["z"] = 10 + wave + 0.2 * rows["height"] + random.normal(0, 0.2, len(rows))
    return rows.assign(end=rows["step"] + random.uniform(0.5, 3, len(rows))).round(2)


def store(folder, command, options):
    folder.mkdir()
    options = {name: value for name, value in options.items() if value is not None}
    job = {"format": JOB_FORMAT, "command": command, "options": options | {"out": "result"}}
    (folder / "job.json").write_text(json.dumps(job, indent=2) + "\n")
    with tempfile.TemporaryDirectory() as out:
        assert main(["run", str(folder / "job.json"), "--out", out]) == 0
        shutil.copy(Path(out, "model.nc"), folder)
    if command == "compare":
        store_blend(folder)
    at = pd.read_csv(folder / options["observations"], dtype=str)[::13]
    if "x" in at:  # every other row is at a new place
        at.loc[at.index[::2], "x"] = (at["x"].astype(float)[::2] + 100).astype(str)
    if "step" in at:  # and the same rows come again between the times, and as forecasts
        steps = [name for name in ("step", "end") if name in at]
        later = (at.assign(**at[steps].astype(float).add(lag).round(2)) for lag in (0.4, 14))
        at = pd.concat([at, *later], ignore_index=True)
    stpde_engine.load(folder).predict(at).to_csv(folder / "expected.csv", index=False)


def store_blend(folder):
    """A blend need not win the comparison, so this one is put together from its neighbours."""
    names = ("smoothing", "kriging")
    models = [stpde_engine.load(folder.with_name(name)) for name in names]
    blend = BlendField(names, tuple(model.field for model in models), (0.4, 0.6), 1.1)
    replace(models[0], field=blend, summary=models[0].summary | blend.summary()).save(
        folder / "model.nc"
    )


if __name__ == "__main__":
    target = STORED / f"format-{MODEL_FORMAT}"
    target.mkdir(parents=True, exist_ok=True)
    write_inputs(target)
    for name, (command, options) in JOBS.items():
        if not (target / name).exists():
            store(target / name, command, options)
