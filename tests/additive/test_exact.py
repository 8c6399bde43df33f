"""The filter's likelihood, with its sampled slopes, against dense formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stpde_engine.linalg.newton import definite
from stpde_engine.models.additive.estimation import exact
from stpde_engine.models.additive.estimation.blocks import Block
from stpde_engine.models.additive.estimation.exact import Exact
from stpde_engine.models.additive.estimation.vecchia import Vecchia

from .networks import fit_with, logarithms, network, weather
from .oracle import Oracle
from .test_dense import TERMS
from .test_search import as_table

VALUES = logarithms({"noise": 0.3, **TERMS["all"]})
del VALUES["season (8).lead"]  # these times show three harmonics


def study(**options):
    random = np.random.default_rng(1)
    table = network(random, 10, np.arange(17) + 0.2 * (np.arange(17) % 3), missing=0.2)
    table = pd.concat([table, table[::9].assign(z=0.5)])
    table["z"] = random.poisson(np.exp(1 + table.z / 2)) if options else table.z
    fit, rows = fit_with(VALUES, table, season="8", mesh_size=200, **options)
    return fit.field.model, rows


def test_the_value_is_exact_and_the_slopes_are_within_their_sampling_error(monkeypatch):
    monkeypatch.setattr(exact, "_FEWEST_DRAWS", 3000)
    monkeypatch.setattr(exact, "_MOST_DRAWS", 3000)
    model, rows = study()
    found, cells, mesh = (
        Exact(rows, model)(model, rows.pseudo),
        as_table(model, rows),
        model.geometry.mesh,
    )
    harmonics = next(term.count for term in model.terms if term.name == "season (8)")

    def among(name="noise", step=0.0):
        values = {**model.values, name: model.values[name] + step}
        return (
            Oracle(mesh.nodes, mesh.triangles, values, 8, harmonics).among(cells)
            + 100 * model.spread
        )

    z, inverse = rows.pseudo.mean, np.linalg.inv(among())
    changes = np.array([(among(name, 1e-4) - among(name, -1e-4)) / 2e-4 for name in model.values])
    images, relative = changes @ inverse @ z, inverse @ changes
    gradient = (images @ inverse @ z - np.trace(relative, axis1=1, axis2=2)) / 2
    error = np.sqrt(np.einsum("aij,aji->a", relative, relative) / 2 / 3000)
    assert found.log_likelihood == pytest.approx(
        stats.multivariate_normal.logpdf(z, cov=among()), abs=0.01
    )
    assert (np.abs(found.slopes.gradient - gradient) < 4 * error + 1e-3).all()
    assert found.slopes.information == pytest.approx(
        images @ inverse @ images.T / 2, rel=0.01, abs=0.01
    )


def test_counts_get_the_pseudo_observations_of_one_dense_block():
    model, rows = study(family="poisson")
    dense = Vecchia(rows, [Block(np.arange(len(rows)))], model)(model, rows.pseudo)
    found = Exact(rows, model)(model, rows.pseudo)
    assert found.improved.mean == pytest.approx(dense.improved.mean, abs=2e-3)
    assert found.improved.variance == pytest.approx(dense.improved.variance, rel=2e-3)
    assert found.correction == pytest.approx(dense.correction, abs=0.02)


@pytest.mark.parametrize(("noise", "single"), [(0.3, True), (1e-3, True), (1e-6, False)])
def test_single_precision_moves_neither_the_value_nor_the_top(noise, single):
    random = np.random.default_rng(2)
    table = network(random, 30, np.arange(90), missing=0.1)
    table["z"] = 20 + weather(random, table, memory=3) + random.normal(0, noise**0.5, len(table))
    fit, rows = fit_with(VALUES | {"noise": np.log(noise)}, table, season="8", mesh_size=200)
    model = fit.field.model
    quick, precise = Exact(rows, model), Exact(rows, model)
    precise.is_single = False
    found, wanted = quick(model, rows.pseudo), precise(model, rows.pseudo)
    error = found.slopes.gradient - wanted.slopes.gradient
    assert quick.is_single == single
    assert found.log_likelihood == pytest.approx(wanted.log_likelihood, abs=0.02)
    assert error @ np.linalg.solve(definite(wanted.slopes.information), error) < 1e-3
    assert found.left_out[1] == pytest.approx(wanted.left_out[1], rel=0.01)
