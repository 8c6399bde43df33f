"""Draws the gallery's counts for smaller zones. Usage: python scripts/draw_population.py GLASGOW"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio.features
import shapely
from matplotlib.figure import Figure

import stpde_engine as stpde

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "gallery" / "population.png"
CELL, DISTRICT = 100, 4000  # metres


def write_people(zones: gpd.GeoDataFrame, path: Path) -> None:
    """Each zone's expected admissions, spread evenly over it."""
    west, south, east, north = zones.total_bounds
    grid = rasterio.transform.from_origin(west, north, CELL, CELL)
    shape = int((north - south) / CELL) + 1, int((east - west) / CELL) + 1
    numbered = zip(zones.geometry, zones.index + 1, strict=True)
    zone = rasterio.features.rasterize(numbered, shape, transform=grid, dtype="int32")
    people = (np.r_[0, zones["expected"]] / np.bincount(zone.ravel()))[zone]
    about = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", crs=zones.crs, transform=grid, **about) as file:
        file.write(people, 1)


def main(folder: Path) -> None:
    rows = pd.read_csv(folder / "observations.csv").groupby("id")[["observed", "expected"]].sum()
    zones = gpd.read_file(folder / "areas.gpkg").merge(rows.reset_index())
    zones["square"] = [f"{p.x // DISTRICT:.0f} {p.y // DISTRICT:.0f}" for p in zones.centroid]
    districts = zones.dissolve("square", {"observed": "sum"}, as_index=False)
    with TemporaryDirectory() as scratch:
        write_people(zones, people := Path(scratch, "people.tif"))
        model = stpde.fit(districts, value="observed", family="poisson", population=people)
    found = model.predict(zones[["geometry"]])
    own = districts.set_index("square").loc[zones["square"]]
    by_land = own["observed"].to_numpy() * zones.area / own.area.to_numpy()

    figure = Figure((11, 3.6), layout="constrained")
    left, *right = figure.subplots(1, 3, width_ratios=[1.7, 1, 1])
    maps = model.grid(150)["estimate"].squeeze()
    image = left.pcolormesh(maps["x"], maps["y"], maps, cmap="RdBu_r", norm="log", vmin=0.5, vmax=2)
    for ring in shapely.get_rings(shapely.get_parts(districts.geometry.to_numpy())):
        left.plot(*ring.xy, color="0.25", linewidth=0.4)
    left.set(title=f"The rate, from {len(districts)} districts", aspect="equal")
    left.set_axis_off()
    bar = figure.colorbar(image, label="observed / expected", shrink=0.8)
    bar.set_ticks([0.5, 0.7, 1, 1.4, 2], labels=["0.5", "0.7", "1", "1.4", "2"])
    bar.minorticks_off()
    shared = {"With --population": found["estimate"], "Shared by area": by_land}
    for axes, (title, counts) in zip(right, shared.items(), strict=True):
        error = np.sqrt(np.mean((counts - zones["observed"]) ** 2))
        axes.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
        axes.scatter(zones["observed"], counts, 8)
        axes.set(
            title=f"{title}: error {error:.0f}", xlim=(0, 1100), ylim=(0, 1.05 * by_land.max())
        )
        axes.set(xlabel="admissions in a zone", ylabel="estimate")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=100)
    print(
        len(districts), zones["observed"].between(found["pred_lower"], found["pred_upper"]).mean()
    )


main(Path(sys.argv[1]))
