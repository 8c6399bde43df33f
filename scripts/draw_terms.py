"""Draws docs/images/terms.png. Usage: python scripts/draw_terms.py FOLDER_OF_COLORADO_TMIN"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import stpde_engine as stpde
from stpde_engine.core.arrays import Floats
from stpde_engine.models.additive.fitted import AdditiveField

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "terms.png"
MONTH = 24  # January 1995


def main(folder: Path) -> None:
    rows = pd.read_csv(folder / "observations.csv.gz")
    field = stpde.fit(
        rows, value="tmin", time="month", covariates=["elevation"], domain=folder / "domain.gpkg"
    ).field
    assert isinstance(field, AdditiveField)
    model, predictor, months = (
        field.model,
        field.predictor,
        pd.to_datetime(np.unique(rows["month"])),
    )

    def term(kind: str, *, at_sites: bool = False) -> Floats:
        """Shaped (months, places)."""
        places, times = model.sites if at_sites else model.sites.mesh_nodes(), model.clock.times
        parts = (predictor.surface.terms.only(each) for each in model.terms if each.kind == kind)
        zeros = np.zeros((len(times), len(places)))
        return sum((part.on_grid(places, times)[..., 0] for part in parts), zeros)

    figure = Figure((11, 4.8), layout="constrained")
    maps, series = (row.subplots(1, 3) for row in np.ravel(figure.subfigures(2, 1)))
    x, y = field.mesh.nodes.T
    weather = term("field")
    regional = weather.mean(axis=1)
    for axes, title, values in (
        (maps[0], "map: what always holds", term("map")[0]),
        (maps[1], f"field: {months[MONTH]:%B %Y}", weather[MONTH] - regional[MONTH]),
        (maps[2], "level: each station's own", term("level", at_sites=True)[0]),
    ):
        values = values - values.mean()
        limit = np.quantile(np.abs(values), 0.99)
        colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
        if len(values) == len(x):
            drawn = axes.tripcolor(x, y, field.mesh.triangles, values, shading="gouraud", **colours)
        else:
            drawn = axes.scatter(*predictor.sites.stations.T, 22, values, ec="0.5", **colours)
        axes.set(title=title, aspect="equal")
        axes.set_axis_off()
        figure.colorbar(drawn, label="°C", shrink=0.9)
    drift = term("drift", at_sites=True)
    for axes, title, values in (
        (series[0], "season: the year", term("season").mean(axis=1)),
        (series[1], "curve: the whole region", term("curve")[:, 0] + regional),
        (series[2], "drift: three stations", drift[:, np.argsort(drift.std(axis=0))[-60::20]]),
    ):
        axes.plot(months, values, linewidth=1.2)
        axes.set(title=title, ylabel="°C")
        axes.set_xticks(months[::12], months[::12].year)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=100)


main(Path(sys.argv[1]))
