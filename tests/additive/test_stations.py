"""Each station's own noise, gain and likeness: against a dense formula, and against a truth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import stpde_engine as stpde
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.estimation.likeness import Likeness, _learned_spaces

from .networks import PLAIN, fit_with, kriged, logarithms, network, weather
from .oracle import Oracle

FIELD = {"field": 1.3, "field.range": 0.6, "field.memory": 2.5, "collar": 0.2}
CURVE = {"curve": 0.7, "curve.memory": 4}
DRIFT = {"drift": 0.2, "drift.memory": 3}
QUICK = PLAIN | {"mesh_size": 250, "season": "none"}


def test_learned_stations_are_predicted_drawn_and_stored_as_the_dense_formula_says(
    monkeypatch, tmp_path
):
    random = np.random.default_rng(0)
    rows = network(random, 7, np.arange(9), missing=0.15)
    rows["site"] = rows.x.rank(method="dense").astype(int) - 1  # as the model numbers them
    gains, noises = random.uniform(0.5, 1.8, 7), random.uniform(0.3, 3, 7)
    root = random.normal(size=(7, 9)) / 3
    table = root @ root.T + 0.3

    def learned(model, *_):
        spaces = _learned_spaces(model, model.terms[0], table, gains, True)
        return Likeness(model.in_spaces(spaces).with_site_noise(noises))

    monkeypatch.setattr(fitting, "with_likeness", learned)
    model, _ = fit_with(logarithms({"noise": 0.3} | FIELD | CURVE | DRIFT), rows, mesh_size=250)
    mesh, own = model.field.mesh, model.field.model.terms[0].space.own
    stations = rows.drop_duplicates("site").sort_values("site")
    nodes = pd.DataFrame(mesh.nodes[::4], columns=["x", "y"])
    places = pd.concat([stations[["x", "y"]], nodes], ignore_index=True)
    oracle = Oracle(mesh.nodes, mesh.triangles, logarithms(FIELD | CURVE))
    read = oracle.weights(places.to_numpy())
    usual = read @ oracle.matern("field") @ read.T + np.diag(np.r_[own, np.zeros(len(nodes))])
    weights = np.linalg.solve(usual[:7, :7], usual[:7]).T
    in_space = usual + weights @ (table - usual[:7, :7]) @ weights.T
    sways = 1 + weights @ (gains - 1)

    def covariance(first, second):
        lags, pairs = (
            np.subtract.outer(first.t.to_numpy(), second.t.to_numpy()),
            np.ix_(first.site, second.site),
        )
        field = 1.3 * in_space[pairs] * np.exp(-abs(lags) / 2.5)
        field += 0.2 * np.diag(np.r_[noises, np.zeros(len(nodes))])[pairs] * np.exp(-abs(lags) / 3)
        return field + 0.7 * np.outer(sways, sways)[pairs] * np.exp(-abs(lags) / 4)

    targets = pd.DataFrame({"t": [0, 4, 8]}).merge(places.assign(site=places.index), how="cross")
    among = covariance(rows, rows) + np.diag(0.3 * noises[rows.site])
    ones = np.ones((len(rows), 1)), np.ones((len(targets), 1))
    mean, variance, _ = kriged(
        among, covariance(rows, targets), covariance(targets, targets).diagonal(), *ones, rows.z
    )
    new = (targets.site >= 7).to_numpy()
    whole = variance + new * (1.3 * own.mean() + 0.2)
    noise = 0.3 * np.r_[noises, np.ones(len(nodes))][targets.site]
    model.save(tmp_path / "model.nc")
    for each in (model, stpde.load(tmp_path / "model.nc")):
        found = each.predict(targets)
        assert found.estimate.to_numpy() == pytest.approx(mean, abs=1e-3)
        assert found.std_error.to_numpy() == pytest.approx(whole**0.5, rel=2e-3)
        reach = (found.pred_upper - found.estimate).to_numpy()
        assert reach == pytest.approx(1.96 * np.sqrt(whole + noise), rel=2e-3)
    draws = model.field.draws(nodes.to_numpy(), np.array([0.0, 4, 8]), np.zeros(0), 2000, seed=0)
    assert draws.reshape(2000, -1).var(axis=0) == pytest.approx(variance[new], rel=0.15)
    expected = (1.3 * table + 0.7 * np.outer(gains, gains)).mean(axis=1)
    expected /= (1.3 * (usual[:7, :7] - np.diag(own)) + 0.7).mean(axis=1)
    found = model.field.own_traits()
    assert np.ptp(found["gain"] / expected) < 1e-4
    alike = (usual[:7, :7] - np.diag(own)) * np.outer(found["gain"], found["gain"])

    def deviance(logs):
        both = alike + np.diag(np.exp(logs))
        return np.linalg.slogdet(both)[1] + np.trace(np.linalg.solve(both, table))

    apart = np.exp(optimize.minimize(deviance, np.zeros(7)).x)
    assert found["noise"] == pytest.approx(np.sqrt((0.3 + 0.2) * noises + 1.3 * apart), rel=0.03)


def test_noises_and_gains_are_found_and_listed(tmp_path):
    random = np.random.default_rng(1)
    rows = network(random, 15, np.arange(80))
    noises, gains = np.tile([0.2, 0.2, 1.0], 5), random.uniform(0.5, 1.6, 15)
    swings = 3 * random.normal(size=80)[rows.t] + weather(random, rows, 1500)
    rows["z"] = gains[rows.site] * swings + random.normal(0, noises[rows.site])
    model = stpde.fit(rows, **QUICK, id="site", times=0, cell_size=200, out=tmp_path)
    sites = gpd.read_file(tmp_path / "sites.gpkg").astype({"id": int}).sort_values("id")
    assert sites.noise.to_numpy() == pytest.approx(noises, abs=0.15)
    assert sites.gain.to_numpy() == pytest.approx(gains / gains.mean(), abs=0.13)
    assert model.summary["site_gain"]["most"] == pytest.approx(sites.gain.max())
    assert "a noise of its own" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_cycle_that_goes_with_the_gains_does_not_reach_the_region_s_forecast():
    """As in valleys, which both swing more and are colder in midwinter."""
    random = np.random.default_rng(4)
    rows = network(random, 20, np.arange(60))
    gains, turn = np.linspace(0.6, 1.4, 20)[rows.site], 2 * np.pi * rows.t / 12
    usual = 6 * np.cos(turn) + (1.5 + 3 * (gains - 1)) * np.cos(2 * turn)
    rows["z"] = usual + gains * random.normal(size=60)[rows.t] + 0.2 * weather(random, rows)
    rows["z"] += random.normal(0, 0.1, len(rows))
    ahead = rows.t >= 48
    model = stpde.fit(rows[~ahead], **QUICK | {"season": "12"})
    errors = model.predict(rows[ahead]).estimate - usual[ahead]
    assert model.summary["site_gain"]
    monthly = rows[~ahead].groupby([rows.site, rows.t % 12]).z.transform("mean") - usual[~ahead]
    assert np.mean(errors**2) < np.mean(monthly**2)


def test_stations_that_move_together_fill_each_other_s_gaps():
    random = np.random.default_rng(2)
    rows = network(random, 10, np.arange(160))
    coastal = rows.site % 2 == 0
    rows["z"] = 0.3 * weather(random, rows) + 2 * coastal * random.normal(size=160)[rows.t]
    rows["z"] += random.normal(0, 0.2, len(rows))
    hidden = (rows.site == 0) & (rows.t >= 120)
    model = stpde.fit(rows[~hidden], **QUICK)
    found = model.predict(rows[hidden])
    # The mean of the four other coastal stations errs by about 0.4, and no neighbour beats 1.5.
    assert np.sqrt(np.mean((found.estimate - found.z) ** 2)) < 0.5
    assert found.z.between(found.pred_lower, found.pred_upper).mean() > 0.85
    assert model.summary["site_likeness"]


@pytest.mark.parametrize(("sites", "times"), [(12, 90), (40, 24)])
def test_a_plain_field_gets_none_of_it(sites, times):
    random = np.random.default_rng(sites)
    rows = network(random, sites, np.arange(times), missing=0.1)
    rows["z"] = 6 + weather(random, rows, 1200, 2) + random.normal(0, 0.3, len(rows))
    summary = stpde.fit(rows, **PLAIN, season="none").summary
    assert not any(summary[key] for key in ("site_noise", "site_gain", "site_likeness", "spread"))


def test_a_fold_keeps_what_was_learned_of_its_stations():
    random = np.random.default_rng(3)
    rows = network(random, 9, np.arange(50))
    rows["z"] = weather(random, rows, 2000) + random.normal(0, np.where(rows.site == 4, 2, 0.2))
    model = stpde.fit(rows, **QUICK)
    seen = model.dataset.observations
    fold = model.field.refit(seen.take(seen.support.xy[:, 0] > rows.x.min()))
    whole, part = model.field.own_traits(), fold.own_traits()
    assert whole["noise"].max() > 1.5 and part["noise"] == pytest.approx(whole["noise"][1:])


def test_districts_differ_in_their_overdispersion_and_keep_their_means():
    random = np.random.default_rng(4)
    rows = network(random, 8, np.arange(90))
    spread = np.where(rows.site < 2, 0.8, 0.1)
    rows["z"] = random.poisson(60 * np.exp(random.normal(-(spread**2) / 2, spread)))
    found = stpde.fit(rows, **QUICK, family="poisson").predict(rows)
    by_kind = found.assign(held=found.z.between(found.pred_lower, found.pred_upper)).groupby(spread)
    assert by_kind.held.mean().to_numpy() == pytest.approx(0.95, abs=0.035)
    assert by_kind.estimate.mean().to_numpy() == pytest.approx(60, rel=0.1)
