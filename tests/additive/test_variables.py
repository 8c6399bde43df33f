"""Other values that are fitted jointly with the value."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.estimation.blocks import Block
from stpde_engine.models.additive.estimation.search import Estimated
from stpde_engine.models.additive.estimation.vecchia import Vecchia

from .networks import PLAIN, kriged, logarithms, network, weather
from .oracle import Oracle

OPTIONS = PLAIN | {"mesh_size": 250, "also_measured": "a,b"}
TERMS = {
    "field": {"field": 1.3, "field.range": 0.6, "field.memory": 2.5, "collar": 0.2},
    "curve": {"curve": 0.7, "curve.memory": 4},
    "level": {"level": 0.4},
}
PARTS = ("size 1", "size 2", "link 0 1", "link 0 2", "link 1 2")


def between(values, term):
    """From the two correlations with the value, and the partial one of the others."""
    first, second, *links = (values[f"shared {term}.{part}"] for part in PARTS)
    a, b, partial = np.tanh(links)
    both = a * b + partial * np.sqrt((1 - a * a) * (1 - b * b))
    sizes = np.exp([0, first, second])
    return np.outer(sizes, sizes) * [[1, a, b], [a, 1, both], [b, both, 1]]


@pytest.mark.usefixtures("known_parameters")
@pytest.mark.parametrize("solver", ["sites", "dense"])
def test_predictions_and_the_likelihood_are_those_of_dense_co_kriging(solver, tmp_path):
    random = np.random.default_rng(0)
    rows = network(random, 8, np.arange(6))
    rows["t"] += random.uniform(0, 0.5, len(rows)) * (solver == "dense")
    rows = rows.assign(a=random.normal(50, 9, len(rows)), b=random.normal(size=len(rows)))
    rows = rows.assign(z=rows.z.where(rows.site < 5), a=rows.a.where(rows.site > 1))
    rows["b"] = rows.b.where(random.random(len(rows)) < 0.6)
    values = logarithms({"noise": 0.3, "variable 1.noise": 2, "variable 2.noise": 0.5})
    for term, own in TERMS.items():
        values |= logarithms(own) | {f"shared {term}.{p}": random.normal(0, 0.7) for p in PARTS}

    def chosen(given, model, *_):
        terms = tuple(term for term in model.terms if term.name in values)
        found = replace(model, terms=terms, design=model.design.keeping(values), values=values)
        chosen.at = Vecchia(given, [Block(np.arange(len(given)))], found)(found, given.pseudo)
        return Estimated(found, len(given), 1.0, 1e-12 * np.eye(len(values)))

    with patch.object(fitting, "estimate_parameters", chosen):
        model = stpde.fit(rows, **OPTIONS, terms="field,curve,level", covariates="w")
    mesh = model.field.mesh
    scaled = (rows[["z", "a", "b"]] - rows[["z", "a", "b"]].mean()) / rows[["z", "a", "b"]].std(
        ddof=0
    )
    scaled = rows.z.mean() + rows.z.std(ddof=0) * scaled
    long = pd.concat(rows.assign(z=scaled[name], which=n) for n, name in enumerate("zab"))
    long = long.dropna(subset="z")

    def covariance(first, second, at=values):
        return sum(
            between(at, term)[np.ix_(first.which, second.which)]
            * Oracle(mesh.nodes, mesh.triangles, {n: at[n] for n in own}).covariance(first, second)
            for term, own in TERMS.items()
        )

    def among(at=values):
        noises = np.exp(at["noise"] + np.array([0, at["variable 1.noise"], at["variable 2.noise"]]))
        return covariance(long, long, at) + np.diag(noises[long.which])

    def columns(table):
        own = np.eye(3)[table.which]
        return np.c_[own, own * table.w.to_numpy()[:, None]]

    nodes = pd.DataFrame(mesh.nodes[::5], columns=["x", "y"])
    places = pd.concat([rows.drop_duplicates("site"), nodes.assign(site=-1 - nodes.index, w=1.0)])
    targets = places.assign(t=rows.t[2], which=0)
    prior = covariance(targets, targets).diagonal()
    mean, variance, _ = kriged(
        among(), covariance(long, targets), prior, columns(long), columns(targets), long.z
    )
    model.save(tmp_path / "model.nc")
    for each in (model, stpde.load(tmp_path / "model.nc")):
        found = each.predict(targets)
        assert each.summary["solver"] == solver
        assert found.estimate.to_numpy() == pytest.approx(mean, abs=2e-3)
        assert found.std_error.to_numpy() == pytest.approx(variance**0.5, rel=3e-3)
    draws = model.field.draws(nodes.to_numpy(), np.array([rows.t[2]]), np.ones(1), 2000, seed=0)
    assert draws[:, 0].var(axis=0) == pytest.approx(variance[8:] - 0.4, rel=0.15)

    def height(name, step):
        fixed = columns(long)
        wide = among({**values, name: values[name] + step}) + 1e4 * fixed @ fixed.T
        return stats.multivariate_normal.logpdf(long.z, cov=wide)

    wanted = [(height(name, 1e-4) - height(name, -1e-4)) / 2e-4 for name in values]
    assert chosen.at.slopes.gradient == pytest.approx(wanted, rel=0.02, abs=0.03)


def stations():
    random = np.random.default_rng(1)
    rows = network(random, 16, np.arange(10))
    rows["truth"] = 2 * weather(random, rows, 500)
    rows["z"] = (rows.truth + random.normal(0, 0.2, len(rows))).where(rows.site < 6)
    # Its correlation with the value is −0.97.
    rows["a"] = 300 - 10 * rows.truth + 5 * weather(random, rows, 500) + random.normal(0, 2, 160)
    return rows.assign(b=weather(random, rows, 1500) + random.normal(0, 0.2, 160))


def test_a_related_value_helps_and_an_unrelated_one_is_named_and_left_out(tmp_path):
    rows = stations()
    model = stpde.fit(rows, **OPTIONS, terms="field", times=0, cell_size=200, out=tmp_path)
    found = model.predict(rows[rows.site >= 6])
    assert np.sqrt(np.mean((found.estimate - found.truth) ** 2)) < 0.65  # of a spread of 2
    assert found.truth.between(found.lower, found.upper).mean() > 0.85
    related, idle = (model.summary["also_measured"][name] for name in "ab")
    assert related["lower"] < -0.97 < related["upper"] < -0.8 and related["used"]
    assert idle["lower"] < 0 < idle["upper"] and not idle["used"]
    assert (model.summary["n_only_others"], model.summary["n_dropped"]) == (100, 0)
    assert not any("missing" in warning for warning in model.warnings)
    assert "not clearly related" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"also_measured": "ozone"}, "has no column 'ozone'"),
        ({"also_measured": "z"}, "in the model already"),
        ({"covariates": "a"}, "in the model already"),
        ({"family": "student"}, "cannot go with --family student"),
        ({"solver": "mesh"}, "cannot go with --solver mesh"),
        ({"terms": "published"}, "cannot take --also-measured"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(stpde.InputError, match=words):
        stpde.fit(stations(), **OPTIONS | options)


def test_kriging_refuses_them():
    with pytest.raises(stpde.InputError, match="no --also-measured"):
        stpde.krige(stations(), **PLAIN, also_measured="a")
