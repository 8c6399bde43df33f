"""The stored cases, whose answers come from dense formulas."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

from stpde_engine.core.observations import Observations, Sizes, Support
from stpde_engine.core.region import BoundaryStretch, Physics, Region
from stpde_engine.core.reporter import Reporter
from stpde_engine.mesh.triangles import Mesh
from stpde_engine.models.published.selection.choose import choose_and_fit
from stpde_engine.models.published.selection.gcv import gcv_score
from stpde_engine.models.published.setup import set_up
from stpde_engine.models.published.surface import surface_of
from stpde_engine.models.published.uncertainty.posterior import Posterior
from stpde_engine.options.smoothing import SmoothingOptions

FOLDER = Path(__file__).parents[1] / "reference" / "smoothing"
STORED = json.loads((FOLDER / "cases.json").read_text())
TRIANGLES = pd.read_csv(FOLDER / "triangles.csv")
MESH = Mesh(
    pd.read_csv(FOLDER / "nodes.csv")[["x", "y"]].to_numpy(),
    TRIANGLES[["v0", "v1", "v2"]].to_numpy(),
)
SHAPES = shapely.polygons(MESH.nodes[MESH.triangles])
OUTLINE = shapely.MultiPolygon([shapely.union_all(SHAPES)])
PROBES = pd.read_csv(FOLDER / "probes.csv")


def observations_of(case):
    table = pd.read_csv(FOLDER / case["data"]).dropna(subset=case["response"])
    if case["space_only"]:
        table = table[table.t == 0]
    sizes = Sizes()
    if case["areal"]:
        numbers = range(TRIANGLES.region.max() + 1)
        regions = [shapely.union_all(SHAPES[TRIANGLES.region == number]) for number in numbers]
        regions, area = np.array(regions), table.region.to_numpy()
        xy = shapely.get_coordinates(shapely.point_on_surface(regions))[area]
        support = Support(xy, table.t.to_numpy(), None, area, regions, case["areal"] == "integral")
        if case["weights"] == "region_area":
            sizes = Sizes(weight=shapely.area(regions)[area])
    else:
        support = Support(table[["x", "y"]].to_numpy(), table.t.to_numpy())
    value, names = table[case["response"]].to_numpy(float), tuple(case["covariates"])
    return Observations(support, value, table[list(names)].to_numpy(float), names, sizes)


def prepared(case, solver):
    # K has determinant one here, so its size moves into the other terms and into λ.
    (short, long), axes = np.linalg.eigh(case["K"])
    size = np.sqrt(short * long)
    angle = np.degrees(np.arctan2(*axes[:, 1]))
    physics = Physics(angle, long / size, *(np.array(case["b"]) / size), case["c"] / size)
    fixed = (BoundaryStretch(OUTLINE.boundary, "value", 0.0),)
    region = Region(OUTLINE, fixed if case["boundary"] == "dirichlet_zero" else (), physics)
    options = SmoothingOptions(
        knots=len(STORED["time_knots"]),
        lambda_space=case["lambda_space"] * size**2,
        lambda_time=case["lambda_time"],
        penalty=case["penalty"] or "mass",
        as_published=True,
        link=case["link"],
        solver=solver,
    )
    rows = observations_of(case)
    return set_up(rows, region, MESH, case["family"], options, Reporter(), units=(1, 1)), options


@pytest.mark.parametrize("solver", ["sites", "mesh"])
@pytest.mark.parametrize("case", STORED["cases"], ids=lambda case: case["name"])
def test_matches_the_dense_answer(case, solver):
    setup, options = prepared(case, solver)
    choice = choose_and_fit(setup, options, Reporter(), tolerance=1e-10)
    exact, fit = case["exact"], choice.fit
    probes = Support(PROBES[["x", "y"]].to_numpy(), PROBES.t.to_numpy())
    none = np.zeros(len(case["covariates"]))

    def check(name, found):
        np.testing.assert_allclose(found, exact[name], rtol=1e-6, atol=1e-7, err_msg=name)

    check("n", len(setup.rows))
    check("edf", choice.edf)
    check("rss" if "rss" in exact else "deviance", fit.deviance)
    for kind in ("posterior", "sandwich"):
        surface = surface_of(setup, fit, sandwich=kind == "sandwich")
        rows, read = surface.rows(probes)
        check("field", surface.mean(read, none))
        check("coefficients", surface.coefficients)
        if "sigma2" in exact:
            variance = Posterior(fit.system, kind == "sandwich").row_variances(
                rows.on_nodes(setup.free)
            )
            variance += surface.variance_from_coefficients(read, none)
            check(f"field_sd_{kind}", np.sqrt(choice.scale * variance))
    if "sigma2" in exact:
        check("sigma2", choice.scale)
        check("gcv", gcv_score(fit, choice.edf, 1.0))
        check("coefficient_se_sandwich", np.sqrt(choice.scale * surface.covariance.diagonal()))
