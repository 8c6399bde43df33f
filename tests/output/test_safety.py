"""Limits, kills, full disks, odd paths and damaged files, through the whole command."""

import json
import re
import resource
import shutil
import signal
import time

import netCDF4
import numpy as np
import pytest
import xarray as xr

import stpde_engine
from stpde_engine.commands.cli import main
from stpde_engine.core import limits
from stpde_engine.core.atomic import PARTIAL
from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.workers import LOCAL
from stpde_engine.options.outputs import MapOptions
from stpde_engine.write.geotiff import geotiff
from stpde_engine.write.maps import write_maps
from stpde_engine.write.staging import staged_folder
from stpde_engine.write.table import write_table
from tests.output.common import contents, fit, fit_words, flags, region, start, summary, survey

SLOW_MAPS = {"cell_size": 10, "times": "2021-03-01..2021-03-06..0.05"}


@pytest.fixture
def earlier(result, tmp_path):
    """A folder with a result and a file of the user's; gives what it holds."""
    shutil.copytree(result, tmp_path / "out")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return contents(tmp_path / "out")


def heed_interrupts():
    """A shell's background job ignores SIGINT, and so would the commands that it starts."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def while_writing(folder):
    process = start(fit_words(folder, **SLOW_MAPS), preexec_fn=heed_interrupts)
    while not (folder / "out" / PARTIAL / "std_error.tif").exists():
        assert process.poll() is None
        time.sleep(0.02)
    return process


def last_event(process):
    return json.loads(process.communicate(timeout=60)[0].splitlines()[-1])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"cell_size": 0.01}, r"cells in each map.*TB of memory.*metres, not degrees"),
        ({"cell_size": 1, "times": "2021-03-01..2021-03-06..0.001"}, "in all the maps.*--times"),
        ({"times": "2021-03-01..2021-03-06..1e-9"}, "times to map.*--times"),
        ({"mesh_size": 0.01}, "mesh nodes.*of memory.*mesh size"),
        ({"knots": 1_000_000}, "knots.*of memory.*--knots"),
        ({"cell_size": 1e6}, "No cell"),
    ],
)
def test_a_job_past_a_limit_is_refused_with_its_cost_and_cure(tmp_path, capsys, options, said):
    assert main(fit_words(tmp_path, **options)) == 2
    assert re.search(said, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_too_many_rows_are_refused(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", limits.Limit("rows", 100, 1000))
    assert main(fit_words(tmp_path)) == 2
    assert "rows, and the limit is 100" in capsys.readouterr().err


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_cancelling_leaves_the_folder_as_it_was(tmp_path, earlier, number):
    process = while_writing(tmp_path)
    process.send_signal(number)
    assert last_event(process)["kind"] == "cancelled" and process.returncode == 128 + number
    assert contents(tmp_path / "out") == earlier


def test_a_second_run_is_refused_and_a_kill_leaves_the_earlier_result(tmp_path, earlier, capsys):
    process = while_writing(tmp_path)
    try:
        assert main(fit_words(tmp_path)) == 2
    finally:
        process.kill()
        process.communicate()
    assert "Another stpde run" in capsys.readouterr().err
    out = tmp_path / "out"
    assert {name: held for name, held in contents(out).items() if PARTIAL not in name} == earlier

    fit(tmp_path)
    stale = {"exceedance.tif", "change.tif", "change_std_error.tif"}
    assert contents(out).keys() == earlier.keys() - stale


def no_room_beyond(size):
    """Writes fail past this size of file, as they do on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_full_disk_leaves_the_earlier_result(tmp_path, earlier):
    process = start(fit_words(tmp_path), preexec_fn=lambda: no_room_beyond(60_000))
    assert last_event(process)["kind"] == "system" and process.returncode == 1
    assert contents(tmp_path / "out") == earlier


def write_one_geotiff(folder, model):
    frame = model.frame(100)
    with geotiff(folder / "a.tif", frame, {}) as write:
        write(next(frame.windows()), np.random.default_rng(0).random(frame.shape))


WRITERS = {
    "a.tif": write_one_geotiff,
    "field.nc": lambda to, m: write_maps(to, m, m.frame(100), MapOptions(), LOCAL, Reporter()),
    "model.nc": lambda to, m: m.save(to / "model.nc"),
    "a.gpkg": lambda to, _: write_table(to / "a.gpkg", region().iloc[[0] * 2000]),
    "a.geojson": lambda to, _: write_table(to / "a.geojson", region().iloc[[0] * 20]),
    "a.csv": lambda to, _: write_table(to / "a.csv", survey()),
}


@pytest.mark.parametrize("name", WRITERS)
def test_no_writer_passes_off_a_file_that_was_cut_short(result, tmp_path, name):
    model = stpde_engine.load(result)
    WRITERS[name](tmp_path, model)
    size = (tmp_path / name).stat().st_size
    for room in (size // 10, size // 2, size - 100):
        with pytest.raises(OSError), staged_folder(tmp_path / "out", Reporter()) as folder:
            try:
                no_room_beyond(room)
                WRITERS[name](folder, model)
            finally:
                no_room_beyond(resource.RLIM_INFINITY)


@pytest.mark.parametrize(
    "name", ["Ünï côde 湖 озеро", "a'b\"c $x;&(1) 100%", "a#b?c=[1]!d.zip", "-a,b:c"]
)
def test_odd_paths(tmp_path, name):
    (plain := tmp_path / "plain").mkdir()
    words = fit_words(plain)
    folder = plain.rename(tmp_path / name)
    assert main([word.replace(str(plain), str(folder)) for word in words]) == 0
    assert main(["run", str(folder / "out" / "job.json")]) == 0
    places = flags(at=folder / "rows.csv", out=folder / f"{name}.gpkg")
    assert main(["predict", str(folder / "out" / "model.nc"), *places]) == 0
    assert (folder / f"{name}.gpkg").stat().st_size and (folder / "out" / "fitted.gpkg").exists()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_odd_names_stay_text(tmp_path):
    name = "<b>µg/m³</b> 湖 'x-component'"
    out = fit(tmp_path, rows=survey().rename(columns={"z": name}), value=name)
    assert summary(out)["value"] == xr.load_dataset(out / "field.nc").attrs["title"] == name
    assert "<b>µg" not in (out / "report.html").read_text(encoding="utf-8")


def test_a_newer_model_and_other_files_get_clear_messages(result, tmp_path):
    newer = shutil.copy(result / "model.nc", tmp_path)
    with netCDF4.Dataset(newer, "r+") as file:
        file.format_version += 1
    for path, said in [
        (newer, "newer stpde"),
        (result / "field.nc", "not a model file"),
        (result / "summary.json", "not a model file"),
        (tmp_path / "absent.nc", "no model file"),
    ]:
        with pytest.raises(InputError, match=said):
            stpde_engine.load(path)


def test_a_damaged_model_is_refused(result, tmp_path):
    whole = (result / "model.nc").read_bytes()
    cuts = (0, 100, len(whole) // 2, len(whole) - 500, len(whole) - 1)
    damages = [whole[:cut].ljust(size, b"\0") for cut in cuts for size in (cut, len(whole))]
    heap = whole.index(b"GCOL")  # zeros here send HDF5 into an endless loop
    damages.append(whole[: heap + 16] + bytes(64) + whole[heap + 80 :])
    for place in np.random.default_rng(0).integers(len(whole), size=100):
        damages.append(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
    for damaged in damages:
        (tmp_path / "model.nc").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            stpde_engine.load(tmp_path)
