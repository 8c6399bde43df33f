"""Draws the gallery's river. Usage: python scripts/draw_river.py MIDDLE_FORK"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import stpde_engine as stpde

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "gallery" / "river.png"
OPTIONS = {"value": "temperature", "crs": "EPSG:32611"}


def main(folder: Path) -> None:
    rows, streams = pd.read_csv(folder / "observations.csv"), folder / "streams.gpkg"
    model = stpde.fit(rows, network=streams, **OPTIONS)
    figure = Figure((11, 4.2))
    figure.subplots_adjust(0.02, 0.17, 0.98, 0.98, 0.06)
    for axes, variable in zip(figure.subplots(1, 2), ("estimate", "std_error"), strict=True):
        model.plot(variable, ax=axes)
        axes.plot(rows["x"], rows["y"], "o", color="black", ms=3.5, mec="white", mew=0.5)
    figure.savefig(PICTURE, dpi=100)

    both_ways = {"network": streams, "terms": "field,map"}
    rivals = {"plane": {}, "both ways": both_ways, "downstream": {"network": streams}}
    for name, more in rivals.items():
        errors = []
        for _, hidden in rows.groupby("fold"):
            model = stpde.fit(rows.drop(hidden.index), covariates="elevation", **OPTIONS, **more)
            errors += list(model.predict(hidden)["estimate"] - hidden["temperature"])
        print(name, np.sqrt(np.mean(np.square(errors))))


main(Path(sys.argv[1]))
