"""The command line, job files, events and the Python API."""

import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import xarray as xr

import stpde_engine
from stpde_engine.commands import fit as fit_command
from stpde_engine.commands.arguments import parse_job
from stpde_engine.commands.cli import main
from stpde_engine.core.errors import ConvergenceError
from stpde_engine.options.jobs import COMMANDS
from tests.output.common import (
    CRS,
    QUICK,
    SOUTH,
    WEST,
    contents,
    fit,
    fit_words,
    flags,
    region,
    summary,
    survey,
    truth,
)

FILES = {
    *("field.nc", "estimate.tif", "std_error.tif", "mesh.nc", "fitted.gpkg", "region.gpkg"),
    *("summary.json", "report.html", "model.nc", "job.json", "suspects.csv"),
}


def events(capsys):
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("command", ["fit", "krige"])
def test_a_fit_reports_progress_and_writes_every_file(tmp_path, capsys, command):
    out = fit(tmp_path, "--json", command=command)
    *earlier, last = events(capsys)
    fractions = [event["fraction"] for event in earlier if event["event"] == "progress"]
    assert fractions == sorted(fractions) and len(set(fractions)) > 4 and fractions[-1] == 1
    files = FILES | {"sites.gpkg"} if command == "fit" else FILES
    assert last["event"] == "result" and last["files"] == {n: str(out / n) for n in files}
    assert {"n_observations", "n_dropped", "warnings", "coefficients"} <= summary(out).keys()
    x, y = WEST + 1700, SOUTH + 4900
    series = xr.load_dataset(out / "field.nc")["estimate"].sel(x=x, y=y)
    np.testing.assert_allclose(series, truth(x, y, np.arange(6)), atol=0.2)


def test_the_job_file_repeats_the_result_byte_for_byte(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["run", str(result / "job.json"), "--out", "again"]) == 0
    first, again = contents(result), contents(tmp_path / "again")
    assert {name for name in first if first[name] != again[name]} <= {
        "job.json",
        ".stpde-files.json",
    }


def test_paths_in_a_job_file_start_from_its_folder(tmp_path):
    region().to_file(tmp_path / "region.gpkg", layer="water")
    options = {"domain": "region.gpkg|layername=water", "mesh-size": 900, "out": "triangles"}
    job = json.dumps({"command": "mesh", "options": options})
    (tmp_path / "job.json").write_text(job, encoding="utf-8-sig")
    assert main(["run", str(tmp_path / "job.json")]) == 0
    triangles = gpd.read_file(tmp_path / "triangles" / "mesh.gpkg")
    assert triangles.area.sum() == pytest.approx(region().area[0], rel=0.01)
    mesh = xr.load_dataset(tmp_path / "triangles" / "mesh.nc")
    assert mesh.sizes["face"] == len(triangles) == summary(tmp_path / "triangles")["n_triangles"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a job file"),
        ('{"format": 4}', "newer stpde"),
        ('{"command": "os.system", "options": {}}', "no command"),
        ('{"command": "mesh", "options": {"mesh_sise": 1}}', "Did you mean 'mesh_size'"),
        ('{"command": "mesh", "options": {"domain": "a"}}', "needs --out"),
        ('{"command": "mesh", "options": {"domain": {"a": 1}}}', "--domain must be a path"),
        ('{"command": "mesh", "options": {"mesh_size": "2+2"}}', "must be a number"),
        ('{"command": "mesh", "options": {"mesh_size": NaN}}', "must be a number"),
        ('{"command": "mesh", "options": {"mesh_size": 0}}', "greater than 0"),
    ],
)
def test_a_bad_job_file_names_its_fault(tmp_path, capsys, text, said):
    (tmp_path / "job.json").write_text(text)
    assert main(["run", str(tmp_path / "job.json"), "--json"]) == 2
    (event,) = events(capsys)
    assert event["kind"] == "input" and said in event["message"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"value": "zinc"}, "zinc"),
        ({"crs": "EPSG:99999"}, "EPSG:99999"),
        ({"rows": survey().assign(date="soon")}, "soon"),
        ({"rows": survey()[:2]}, "2 "),
        ({"rows": survey().eval("a = z ** 2\nb = 2 * a"), "covariates": "a,b"}, "'b'"),
        ({"exclude": "absent.gpkg"}, "absent.gpkg"),
        ({"rows": survey().eval("z = z * 1e40")}, "maps cannot hold"),
        ({"family": "normal"}, "one of gaussian"),
        ({"knots": 2.5}, "whole number"),
        ({"cell": 5}, "--cell"),
        ({"time": None, "times": 2020}, "has no time"),
    ],
)
def test_bad_input_gives_status_2_a_message_and_no_files(tmp_path, capsys, options, said):
    assert main(fit_words(tmp_path, **options)) == 2
    assert said in capsys.readouterr().err.partition("error: ")[2]
    assert not (tmp_path / "out").exists()


def test_a_solve_that_fails_is_status_1_and_no_result(tmp_path, capsys, monkeypatch):
    def fail(*_):
        raise ConvergenceError("stalled")

    monkeypatch.setattr(fit_command, "fit_smooth_field", fail)
    assert main([*fit_words(tmp_path), "--json"]) == 1
    assert events(capsys)[-1] == {"event": "error", "kind": "convergence", "message": "stalled"}
    assert not (tmp_path / "out").exists()


def test_predict_does_not_overwrite_its_input(result, tmp_path):
    survey().to_csv(at := tmp_path / "at.csv")
    assert main(["predict", str(result / "model.nc"), *flags(at=at, out=at)]) == 2


def test_values_may_be_negative_or_lists():
    words = "fit a.csv --nodata -99,-999 --threshold -1e3 --covariates a,b --covariates c --out o"
    options = parse_job(words.split()).options
    assert (options["nodata"], options["threshold"]) == (("-99", "-999"), -1000)
    assert options["covariates"] == ("a", "b", "c")


def test_help_gives_a_list_s_default_as_it_is_typed(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    said = " ".join(capsys.readouterr().out.split())
    assert "Default: auto." in said and "Default: (" not in said


def test_help_loads_no_heavy_library():
    script = (
        "import contextlib, sys; from stpde_engine.commands.cli import main\n"
        f"for name in {list(COMMANDS)}:\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])\n"
        "sys.exit('numpy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("usage: stpde") == len(COMMANDS)


def test_the_command_does_not_pay_for_importing_dask(tmp_path):
    script = (
        "import sys; from stpde_engine.commands.cli import main\n"
        "sys.exit(main() or 'dask' in sys.modules)"
    )
    assert subprocess.call([sys.executable, "-c", script, *fit_words(tmp_path, format="zarr")]) == 0


def test_python_gives_what_the_command_gives(result, tmp_path):
    rows = survey()
    places = gpd.points_from_xy(rows.pop("x"), rows.pop("y"))
    stations = gpd.GeoDataFrame(rows, geometry=places, crs=CRS)
    model = stpde_engine.fit(stations, value="z", time="date", domain=region(), **QUICK)
    maps = model.grid(200, threshold=15, change=True)
    xr.testing.assert_allclose(maps, xr.load_dataset(result / "field.nc", decode_coords="all"))
    model.save(tmp_path / "saved.nc")
    loaded = stpde_engine.load(tmp_path / "saved.nc")
    xr.testing.assert_identical(loaded.grid(200, threshold=15, change=True), maps)
    assert loaded.predict(stations).equals(model.predict(stations))
    with pytest.raises(stpde_engine.InputError, match="Did you mean 'value'"):
        stpde_engine.fit(stations, values="z")


def test_every_public_name_has_a_docstring():
    assert all(getattr(stpde_engine, name).__doc__ for name in stpde_engine.__all__)


def test_random_effects_also_give_a_layer_of_each_sites_line(tmp_path):
    out = fit(tmp_path, command="krige", covariance="random_effects")
    sites = gpd.read_file(out / "sites.gpkg")
    assert len(sites) == len(survey().groupby(["x", "y"])) and sites.crs == CRS
    np.testing.assert_allclose(sites["slope"], 0.5, atol=0.1)
