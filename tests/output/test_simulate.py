import json

import numpy as np
import pytest
import xarray as xr

from stpde_engine.commands.cli import main
from stpde_engine.fitted import frame, simulation
from tests.validation.cases import as_table, stations, write_inputs

GRID = ["--cell-size", 10_000]
FIELD = ["--parameters", "sill=4,range=20000"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    arguments = [*write_inputs(folder, as_table(stations(times=4))), *GRID]
    for name, terms in (("fit", "auto"), ("published", "published")):
        more = ["--mesh-size", 15_000, "--terms", terms, "--out", folder / name]
        assert main(["fit", *arguments, *more]) == 0
    assert main(["krige", *arguments, "--covariance", "metric", "--out", folder / "krige"]) == 0
    return folder


def simulate(out, *arguments):
    assert main(["simulate", *arguments, *GRID, "--out", out]) == 0
    return xr.load_dataset(out / "simulation.nc")["simulation"]


@pytest.mark.parametrize("kind", ["fit", "published", "krige"])
def test_conditional_draws_have_the_maps_mean_error_and_correlation(inputs, tmp_path, kind):
    anchor = ["--anchor", "45000,55000", "--anchor-time", 1]
    drawn = simulate(tmp_path, inputs / kind / "model.nc", "--realizations", 205, *anchor)
    assert drawn.dims == ("realization", "time", "y", "x")
    maps = xr.load_dataset(inputs / kind / "field.nc")
    standard = (drawn - maps["estimate"]) / maps["std_error"]
    assert float(abs(standard.mean("realization")).max()) < 0.3
    assert float(standard.std("realization").mean()) == pytest.approx(1, abs=0.07)
    assert len(np.unique(drawn[:, 0, 0], axis=0)) == 205
    stated = xr.load_dataset(tmp_path / "correlation.nc")
    at = {"x": 45_000, "y": 55_000, "time": 1}
    assert float(stated["posterior_correlation"].sel(at)) == pytest.approx(1, abs=0.05)
    seen = xr.corr(drawn, drawn.sel(at, drop=True), "realization")
    assert float(abs(seen - stated["posterior_correlation"]).mean()) < 0.08
    notes = json.loads((tmp_path / "summary.json").read_text())["notes"]
    assert ("prior_correlation" in stated) == (kind != "published")
    assert any("no prior" in note for note in notes) == (kind == "published")


def test_unconditional_fields_have_the_given_covariance(inputs, tmp_path):
    region = ["--domain", inputs / "square.gpkg", "--anchor", "45000,55000"]
    drawn = simulate(tmp_path, *region, *FIELD, "--realizations", 200)
    assert drawn.dims == ("realization", "y", "x")
    cells = drawn.to_numpy()
    assert np.mean(cells**2) == pytest.approx(4, rel=0.1)
    assert np.mean(cells[..., 2:] * cells[..., :-2]) == pytest.approx(4 / np.e, rel=0.2)
    prior = xr.load_dataset(tmp_path / "correlation.nc")["prior_correlation"]
    assert float(prior.sel(x=65_000, y=55_000)) == pytest.approx(1 / np.e)


def test_unconditional_fields_take_dates(inputs, tmp_path):
    covariance = [
        "--covariance",
        "separable",
        "--parameters",
        "sill=1,space_range=2e4,time_range=3",
    ]
    times = ["--times", "2020-01-01..2020-01-05..2", "--realizations", 1]
    drawn = simulate(tmp_path, "--domain", inputs / "square.gpkg", *covariance, *times)
    assert drawn["time"].dt.day.to_numpy().tolist() == [1, 3, 5]


@pytest.mark.parametrize("kind", ["fit", "published", "krige"])
def test_draws_depend_on_the_seed_and_not_on_the_tiles(inputs, tmp_path, monkeypatch, kind):
    model = [inputs / kind / "model.nc", "--realizations", 3]
    whole = simulate(tmp_path, *model)
    assert not np.allclose(simulate(tmp_path, *model, "--seed", 1), whole)
    monkeypatch.setattr(simulation, "_WHOLE", 0)
    monkeypatch.setattr(frame, "TILE", 6)
    xr.testing.assert_allclose(simulate(tmp_path, *model), whole, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--anchor", "here"], "X,Y"),
        (["--anchor", "5e6,0"], "outside the region"),
        (["--anchor-time", "2"], "need a place"),
        (FIELD, "--parameters does not go with a fitted model"),
        (["--realizations", "2000000000"], "fewer --realizations"),
    ],
)
def test_bad_requests_name_their_cause(inputs, tmp_path, capsys, arguments, message):
    assert main(["simulate", inputs / "fit/model.nc", *arguments, "--out", tmp_path / "o"]) == 2
    assert message in capsys.readouterr().err


def test_without_a_model_a_region_and_a_covariance_are_needed(inputs, tmp_path, capsys):
    assert main(["simulate", "--out", tmp_path]) == 2
    assert "--domain" in capsys.readouterr().err
    assert main(["simulate", "--domain", inputs / "square.gpkg", "--out", tmp_path]) == 2
    assert "sill" in capsys.readouterr().err


@pytest.mark.parametrize("anchor", ["-1.0855,0.496", "45000,55000 [EPSG:32631]"])
def test_the_anchor_may_be_in_degrees_or_as_qgis_writes_it(inputs, tmp_path, anchor):
    simulate(tmp_path, inputs / "krige/model.nc", "--anchor", anchor)
    prior = xr.load_dataset(tmp_path / "correlation.nc")["prior_correlation"]
    assert float(prior.sel(x=45_000, y=55_000, time=2)) == float(prior.max())
