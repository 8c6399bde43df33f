"""Kinds of instrument, each with its own offset, gain and noise."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stpde_engine as stpde
from stpde_engine.models.additive import fit as fitting
from stpde_engine.models.additive.estimation.blocks import Block
from stpde_engine.models.additive.estimation.exact import Exact
from stpde_engine.models.additive.estimation.vecchia import Vecchia
from stpde_engine.models.additive.prediction.widening import Widening

from .networks import PLAIN, kriged, network, weather
from .oracle import Oracle

OPTIONS = PLAIN | {"mesh_size": 250, "terms": "field", "source": "kind", "reference": "Monitor"}
GAIN, NOISE = "source 1.gain", "source 1.noise"


def readings():
    random = np.random.default_rng(0)
    rows = network(random, 20, np.arange(14), missing=0.1)
    rows["truth"] = 20 + 3 * weather(random, rows, 1500)
    rows["kind"] = np.where(rows.site < 6, "monitor", "sensor")
    monitors, sensors = rows.truth + random.normal(0, 0.3, len(rows)), 8 + 1.7 * rows.truth
    rows["z"] = monitors.where(rows.site < 6, sensors + random.normal(0, 1.2, len(rows)))
    return rows


ROWS = readings()
SENSOR = (ROWS.kind == "sensor").to_numpy()


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    out = tmp_path_factory.mktemp("sources")
    with patch.object(fitting, "estimate_parameters", wraps=fitting.estimate_parameters) as search:
        model = stpde.fit(ROWS, **OPTIONS, times=0, cell_size=200, out=out)
    return model, search.call_args.args[0], out


def dense(model, values):
    """The readings' covariance in their own units, with each row's gain and the field's oracle."""
    shared = {name: value for name, value in values.items() if not name.startswith("source")}
    oracle = Oracle(model.field.mesh.nodes, model.field.mesh.triangles, shared)
    gains, noise = np.exp(SENSOR * values[GAIN]), np.exp(values["noise"] + SENSOR * values[NOISE])
    return np.outer(gains, gains) * (oracle.covariance(ROWS, ROWS) + np.diag(noise)), gains, oracle


def test_the_truth_lies_in_the_intervals_which_the_report_gives(fitted):
    model, _, out = fitted
    sensor = model.summary["sources"]["sensor"]
    for name, truth, width in (("offset", 8, 7), ("gain", 1.7, 0.35), ("noise", 1.2, 0.5)):
        assert sensor[name]["lower"] < truth < sensor[name]["upper"] < sensor[name]["lower"] + width
    assert f"{sensor['gain']['estimate']:.2f} (" in (out / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("kind", ["blocks", "filter"])
def test_the_likelihood_and_its_slopes_are_the_dense_ones(fitted, kind):
    model, rows, _ = fitted
    at = model.field.model
    at = at.at({**at.values, GAIN: at.values[GAIN] + 0.1, NOISE: at.values[NOISE] - 0.5})

    def height(name=GAIN, step=0.0):
        values = {**at.values, name: at.values[name] + step}
        among, gains, _ = dense(model, values)
        centres = ROWS.groupby("kind").z.transform("mean")
        fixed = gains[:, None] * np.c_[np.ones(len(ROWS)), SENSOR]
        among = among + 100 * at.spread * fixed @ fixed.T
        return stats.multivariate_normal.logpdf(ROWS.z - centres, cov=among)

    whole = Vecchia(rows, [Block(np.arange(len(rows)))], at)
    found = (whole if kind == "blocks" else Exact(rows, at))(at, rows.pseudo)
    slopes = dict(zip(at.values, found.slopes.gradient, strict=True))
    assert found.log_likelihood == pytest.approx(height(), abs=0.02)
    for name, tolerance in ((GAIN, 0.05), (NOISE, 0.05 if kind == "blocks" else 4)):
        wanted = (height(name, 1e-4) - height(name, -1e-4)) / 2e-4
        assert abs(wanted) > 10 and slopes[name] == pytest.approx(wanted, abs=tolerance)


def test_maps_are_on_the_reference_s_scale_and_allow_for_the_gain_s_error(fitted):
    model, _, out = fitted
    values = model.field.model.values
    among, gains, oracle = dense(model, values)
    nodes = pd.DataFrame(model.field.mesh.nodes[::4], columns=["x", "y"]).assign(t=5, site=-1)
    fixed = gains[:, None] * np.c_[np.ones(len(ROWS)), SENSOR]
    towards, prior = (
        gains[:, None] * oracle.covariance(ROWS, nodes),
        oracle.covariance(nodes, nodes),
    )
    wanted = np.tile([1.0, 0], (len(nodes), 1))
    mean, variance, weights = kriged(among, towards, prior.diagonal(), fixed, wanted, ROWS.z)
    gain = model.summary["sources"]["sensor"]["gain"]
    error = np.log(gain["upper"] / gain["estimate"]) / 1.96
    variance += (error * (SENSOR * ROWS.z.to_numpy()) @ weights) ** 2
    found = stpde.load(out / "model.nc").predict(nodes)
    widening = model.field.widening.at(np.array([5.0]), elsewhere=True)
    assert found.estimate.to_numpy() == pytest.approx(mean, abs=2e-3)
    assert found.std_error.to_numpy() == pytest.approx(np.sqrt(widening * variance), rel=2e-3)


def test_a_row_is_fitted_as_its_instrument_reads_and_mapped_as_the_reference_would(fitted):
    model = fitted[0]
    assert model.fitted.residual[SENSOR].std() == pytest.approx(1.1, abs=0.2)
    assert np.sqrt(np.mean((model.record.rows.value - ROWS.truth) ** 2)) < 0.8
    assert model.summary["suspects"]["n_rows"] == 0


def test_kinds_may_come_in_separate_files(fitted, tmp_path):
    ROWS[~SENSOR].drop(columns="kind").to_csv(tmp_path / "monitor.csv")
    ROWS[SENSOR].to_csv(tmp_path / "cheap.csv")
    model = stpde.fit(tmp_path / "cheap.csv", also=tmp_path / "monitor.csv", **OPTIONS)
    found, whole = (each.summary["sources"]["sensor"]["gain"] for each in (model, fitted[0]))
    assert found == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reference": None}, "needs --reference.*monitor, sensor"),
        ({"reference": "gold"}, "has no 'gold'"),
        ({"source": None}, "--reference needs --source"),
        ({"source": "w"}, "kinds .* 2 to 20"),
        ({"where": "kind = 'sensor'"}, "has 1 kind"),
        ({"where": "site < 7 and t < 4"}, "'sensor' has [0-4] rows"),
        ({"family": "gamma"}, "cannot go with --family gamma"),
        ({"also_measured": "w"}, "cannot go with --also-measured"),
        ({"terms": "published"}, "cannot take --source"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(stpde.InputError, match=words):
        stpde.fit(ROWS, **OPTIONS | options)


def test_the_gain_s_interval_is_as_wide_as_the_dense_likelihood_s_curvature_says(fitted):
    model = fitted[0]
    at = model.field.model
    names = list(at.values)

    def among(name=GAIN, step=0.0):
        covariance, gains, _ = dense(model, {**at.values, name: at.values[name] + step})
        fixed = gains[:, None] * np.c_[np.ones(len(ROWS)), SENSOR]
        return covariance + 100 * at.spread * fixed @ fixed.T

    inverse = np.linalg.inv(among())
    relative = [inverse @ (among(name, 1e-4) - among(name, -1e-4)) / 2e-4 for name in names]
    fishers = np.einsum("aij,bji->ab", relative, relative) / 2
    priors = np.diag([at.parameters[name].prior_sd ** -2.0 for name in names])
    wanted = np.linalg.inv(fishers + priors).diagonal()[names.index(GAIN)] ** 0.5
    gain = model.summary["sources"]["sensor"]["gain"]
    assert np.log(gain["upper"] / gain["estimate"]) / 1.96 == pytest.approx(wanted, rel=0.15)


def test_a_sensors_rows_have_the_fields_error_and_their_own_noise_in_the_sensors_units(fitted):
    model = fitted[0]
    among, gains, oracle = dense(model, model.field.model.values)
    terms, fixed = oracle.covariance(ROWS, ROWS), np.c_[np.ones(len(ROWS)), SENSOR] * gains[:, None]
    terms *= np.outer(gains, gains)
    mean, variance, _ = kriged(among, terms, terms.diagonal(), fixed, fixed, ROWS.z)
    rows = model.dataset.observations
    found = replace(model.field, widening=Widening.none()).predict(rows.support, rows.covariates)
    assert found.mean == pytest.approx(mean, abs=2e-3)
    for kind in (SENSOR, ~SENSOR):  # the gain's own error adds to the rows far from the mean
        assert np.quantile((found.variance / variance)[kind], [0, 0.5]) == pytest.approx(
            1, abs=0.02
        )
    noises = (among - terms).diagonal()
    assert found.noise * model.field.response.scale == pytest.approx(noises, rel=1e-3)
