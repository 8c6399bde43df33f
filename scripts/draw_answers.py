"""Draws the gallery's verdicts, suspects, impact, alerts, sources and shore.

Usage: python scripts/draw_answers.py DATA_FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

import stpde_engine as stpde

GALLERY = Path(__file__).parents[1] / "docs" / "images" / "gallery"
RED, BLUE = "#b2182b", "#2166ac"


def two_panels() -> tuple[Figure, Any, Any]:
    figure = Figure((10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
    return figure, left, right


def sea_level(folder: Path) -> None:
    rows = pd.read_csv(folder / "observations.csv.gz")
    model = stpde.fit(rows, value="level", time="year", id="id")
    places = stpde.summarise(model, cell_size=20_000).places.to_crs(4326)
    figure, left, right = two_panels()
    style = {"cmap": "RdBu_r", "vmin": -8, "vmax": 8, "edgecolors": "0.2", "linewidths": 0.5}
    for verdict, marker, label in ((1, "^", "rises"), (-1, "v", "falls"), (0, "o", "no verdict")):
        some = places[places["trend_verdict"] == verdict]
        dots = left.scatter(
            some.geometry.x, some.geometry.y, 45, some["trend"], marker=marker, **style
        )
        left.plot([], [], marker, color="0.2", mfc="white", label=f"{label} ({len(some)})")
    figure.colorbar(dots, label="mm a year", extend="min")
    left.set(title="Each gauge's trend", xlabel="°E", ylabel="°N", aspect=2, ylim=(50, 67))
    left.legend(frameon=False, loc="lower right", fontsize=8)

    assert model.suspects is not None
    worst = model.suspects.iloc[0]
    own = rows[rows["id"] == worst["id"]]
    right.plot(own["year"], own["level"], ".-", color="0.4", linewidth=0.6, label="readings")
    right.plot(worst["year"], worst["level"], "o", color=RED, label="suspect")
    right.plot(worst["year"], worst["expected"], "x", color=BLUE, mew=2, label="expected there")
    right.set(
        title=f"The most suspect reading, at gauge {worst['id']}", ylabel="mm", ylim=(-220, 90)
    )
    right.legend(frameon=False, loc="lower left", ncols=3)
    figure.savefig(GALLERY / "sea-level.png", dpi=100)


def tobacco(folder: Path) -> None:
    found = stpde.impact(
        folder / "observations.csv",
        areas=folder / "areas.gpkg",
        id="id",
        value="packs",
        time="year",
        treated=pd.DataFrame({"id": ["California"]}),
        start="1989",
    )
    course, placebos = found.tables["course"], found.tables["placebos"]
    years, observed = course["time"].astype(int), course["observed"]
    figure, left, right = two_panels()
    band = observed - course["upper"], observed - course["lower"]
    left.fill_between(years, *band, color=BLUE, alpha=0.15, linewidth=0)
    left.plot(years, course["expected"], color=BLUE, label="expected without the tax, with 95%")
    left.plot(years, observed, ".-", color=RED, label="sold")
    left.set(title="California", ylabel="packs a person", ylim=(0, None))
    left.legend(frameon=False, loc="lower left")

    ranked = placebos.sort_values("change")
    names = ranked["places"].where(
        ~ranked["treated"], ranked["places"] + " from " + ranked["start"]
    )
    whole = found.summary["impact"]
    for name, row, colour in [
        ("California", whole, RED),
        *((name, ranked.loc[i], "0.5") for i, name in names.items()),
    ]:
        right.plot([row["lower"], row["upper"]], [name, name], color=colour)
        right.plot(row["change"], name, "o", color=colour, ms=4)
    right.axvline(0, color="0.2", linewidth=0.6)
    right.tick_params(axis="y", labelsize=8)
    right.set(title="The change, beside the placebos'", xlabel="packs a person")
    figure.savefig(GALLERY / "impact.png", dpi=100)
    print(found)


def brain_cancer(folder: Path) -> None:
    counties = gpd.read_file(folder / "areas.gpkg")
    found = stpde.alerts(
        folder / "observations.csv",
        areas=counties,
        id="id",
        value="cases",
        time="year",
        exposure="population",
        where="year <= 1989",
        last=4,
    )
    alerts, course = found.tables["alerts"], found.tables["course"].query("rank == 1")
    figure, left, right = two_panels()
    counties.plot(ax=left, color="0.95", edgecolor="0.6", linewidth=0.5)
    alerts.plot(ax=left, color=RED, alpha=0.5)
    for alert in alerts.itertuples():
        label = f"{alert.observed:.0f} for {alert.expected:.0f}\np = {alert.p_value:.2g}"
        left.annotate(label, alert.geometry.centroid.coords[0], ha="center", va="center")
    left.set(title="Alerts: cases observed, for those expected")
    left.set_axis_off()
    years = course["time"].astype(int)
    right.bar(years, course["observed"], color="0.7", label="observed")
    right.plot(years, course["expected"], "o-", color=BLUE, label="expected")
    right.set(title="The strongest alert's counties", ylabel="cases", xticks=years[::4])
    right.legend(frameon=False)
    figure.savefig(GALLERY / "alerts.png", dpi=100)
    print(found)


def cadmium(folder: Path) -> None:
    rows = pd.read_csv(folder / "observations.csv")
    hidden, seen = rows[rows["test"] == 1], rows.assign(Cd=rows["Cd"].where(rows["test"] == 0))
    figure, *panels = two_panels()
    helpers = {"Cadmium alone": [], "With nickel and zinc": ["Ni", "Zn"]}
    for axes, (title, others) in zip(panels, helpers.items(), strict=True):
        model = stpde.fit(seen, value="Cd", crs="local", also_measured=others)
        estimate = model.predict(hidden[["x", "y"]])["estimate"].to_numpy()
        error = (hidden["Cd"] - estimate).abs().mean()
        axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
        axes.scatter(hidden["Cd"], estimate, 12, BLUE)
        axes.set(title=f"{title}: mean absolute error {error:.2f}", xlim=(0, 4), ylim=(0, 4))
        axes.set(xlabel="hidden value, mg/kg", ylabel="estimate")
    figure.savefig(GALLERY / "co-kriging.png", dpi=100)


def two_networks(folder: Path) -> None:
    rows = pd.read_csv(folder / "observations.csv.gz")
    rows["kind"] = np.where(rows["id"].str.endswith("S"), "SNOTEL", "others")
    given = {"time": "month", "covariates": "elevation", "domain": folder / "domain.gpkg"}
    model = stpde.fit(rows, value="tmin", source="kind", reference="others", **given)
    figure, left, right = two_panels()
    for (kind, own), colour in zip(rows.groupby("kind"), (RED, BLUE), strict=True):
        sites = own.drop_duplicates("id")
        left.scatter(sites["lon"], sites["lat"], 12, colour, label=f"{kind} ({len(sites)})")
    left.set(title="Two kinds of station", xlabel="°E", ylabel="°N", aspect=1.3, ylim=(35.6, 41.8))
    left.legend(frameon=False, loc="lower center", ncols=2)

    own = rows[rows["kind"] == "SNOTEL"]
    expected = model.predict(own.drop(columns=["kind", "tmin"]))["estimate"].to_numpy()
    found, ends = model.summary["sources"]["SNOTEL"], np.array([expected.min(), expected.max()])
    offset, gain = found["offset"]["estimate"], found["gain"]["estimate"]
    right.axhline(0, color="0.6", linewidth=0.8)
    right.scatter(expected, own["tmin"] - expected, 3, RED, alpha=0.3, linewidths=0)
    right.plot(ends, offset + (gain - 1) * ends, color="0.1")
    right.set(title=f"SNOTEL reads {offset:.2f} + {gain:.3f} × the map", xlabel="the map, °C")
    right.set(ylabel="reading less the map, °C")
    figure.savefig(GALLERY / "sources.png", dpi=100)


def river_bank(folder: Path) -> None:
    rows, region = pd.read_csv(folder / "observations.csv"), gpd.read_file(folder / "domain.gpkg")
    rows["log_zinc"] = np.log10(rows["zinc"])
    bank = shapely.LineString(region.geometry[0].exterior.coords[110:245])  # the north-west side
    is_hidden = bank.distance(shapely.points(rows[["x", "y"]])) < 200
    seen, hidden = rows[~is_hidden], rows[is_hidden]
    held = {"boundary": gpd.GeoDataFrame(geometry=[bank], crs=region.crs), "boundary_value": 3}
    figure, *panels = two_panels()
    conditions = {"No condition": {}, "1,000 along the bank": held}
    for axes, (title, given) in zip(panels, conditions.items(), strict=True):
        model = stpde.fit(seen, value="log_zinc", domain=region, crs=28992, **given)
        error = np.sqrt(np.mean((model.predict(hidden)["estimate"] - hidden["log_zinc"]) ** 2))
        maps, scale = model.grid(20)["estimate"].squeeze(), {"vmin": 2, "vmax": 3.2}
        image = axes.pcolormesh(maps["x"], maps["y"], maps, **scale)
        axes.scatter(seen["x"], seen["y"], 3, "white")
        axes.scatter(hidden["x"], hidden["y"], 22, hidden["log_zinc"], edgecolors="0.1", **scale)
        axes.set(title=f"{title}: error {error:.2f}", aspect="equal")
        axes.set_axis_off()
    bar = figure.colorbar(image, label="zinc, mg/kg")
    bar.set_ticks(np.log10([100, 300, 1000]), labels=["100", "300", "1,000"])
    figure.savefig(GALLERY / "shore.png", dpi=100)


if __name__ == "__main__":
    data = Path(sys.argv[1])
    sea_level(data / "baltic_sea_level")
    tobacco(data / "california_tobacco")
    brain_cancer(data / "new_mexico_brain")
    cadmium(data / "jura")
    two_networks(data / "colorado_tmin")
    river_bank(data / "meuse")
