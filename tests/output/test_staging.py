"""The rules of an output folder, tried on the staging alone."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from stpde_engine.core.atomic import staged_file
from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.write.staging import MANIFEST, staged_folder
from tests.output.common import contents


def publish(out, files, **settings):
    reporter = Reporter()
    with staged_folder(out, reporter, **settings) as folder:
        for name, text in files.items():
            (folder / name).write_text(text)
    return reporter


def visible(out):
    return {path.name: path.read_text() for path in out.iterdir() if path.name[0] != "."}


def test_stale_files_go_and_foreign_files_stay(tmp_path):
    publish(tmp_path, {"a.nc": "1", "stale.tif": "1", "edited.csv": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "edited.csv").write_text("1 and mine")
    publish(tmp_path, {"a.nc": "2"})
    assert visible(tmp_path) == {"a.nc": "2", "notes.txt": "mine", "edited.csv": "1 and mine"}


def test_a_foreign_file_with_the_name_of_an_output_is_kept_aside(tmp_path):
    (tmp_path / "summary.json").write_text("mine")
    (tmp_path / "summary.kept1.json").write_text("older")
    reporter = publish(tmp_path, {"summary.json": "new"})
    assert visible(tmp_path) == {
        "summary.json": "new",
        "summary.kept1.json": "older",
        "summary.kept2.json": "mine",
    }
    assert "summary.kept2.json" in reporter.warnings[0]


def test_an_input_with_the_name_of_an_output_stays_in_place(tmp_path):
    (tmp_path / "region.gpkg").write_text("mine")
    for run in "12":
        publish(tmp_path, {"region.gpkg": run}, inputs=[tmp_path / "region.gpkg"])
        assert visible(tmp_path) == {"region.gpkg": "mine", "region.stpde.gpkg": run}


def test_overviews_of_an_old_map_do_not_stay_attached_to_the_new_one(tmp_path):
    publish(tmp_path, {"a.tif": "1"})
    (tmp_path / "a.tif.ovr").write_text("old pyramids")
    publish(tmp_path, {"a.tif": "2"})
    assert visible(tmp_path) == {"a.tif": "2", "a.tif.kept1.ovr": "old pyramids"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    out, other = tmp_path / "out", tmp_path / "other.txt"
    out.mkdir()
    other.write_text("mine")
    (out / MANIFEST).write_text(json.dumps({"../other.txt": 4, str(other): 4, "..": 0}))
    publish(out, {"a": "1"})
    assert other.read_text() == "mine"


def test_a_failure_leaves_no_new_folder(tmp_path):
    with pytest.raises(KeyError), staged_folder(tmp_path / "new" / "out", Reporter()) as folder:
        (folder / "a").write_text("half")
        raise KeyError
    assert list(tmp_path.iterdir()) == []


def test_a_second_run_on_the_folder_is_refused(tmp_path):
    with staged_folder(tmp_path, Reporter()) as folder:
        (folder / "a").write_text("first")
        with pytest.raises(InputError, match="Another stpde run"):
            publish(tmp_path, {"a": "second", "b": "second"})
    assert visible(tmp_path) == {"a": "first"}


def test_a_model_and_the_inputs_of_the_job_are_not_replaced(tmp_path):
    publish(tmp_path, {"model.nc": "1", "fitted.gpkg": "1"})
    with pytest.raises(InputError, match="holds a fitted model"):
        publish(tmp_path, {"mesh.nc": "2"}, keep_model=True)
    with pytest.raises(InputError, match="part of the result"):
        publish(tmp_path, {"model.nc": "2"}, inputs=[tmp_path / "fitted.gpkg"])
    assert visible(tmp_path) == {"model.nc": "1", "fitted.gpkg": "1"}


MOVES = 8  # the manifest and two files leave; the manifest and three arrive; the backup goes


@pytest.mark.parametrize("move", range(MOVES))
def test_a_move_that_fails_puts_the_earlier_result_back(tmp_path, monkeypatch, move):
    """As on Windows, where a file that QGIS has open cannot be moved."""
    publish(tmp_path, {"a": "1", "b": "1"})
    before, moves, rename = contents(tmp_path), iter(range(100)), Path.rename

    def failing(path, target):
        if next(moves) == move:
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(PermissionError):
        publish(tmp_path, {"a": "2", "b": "2", "c": "2"})
    assert contents(tmp_path) == before


DIES_AT_A_MOVE = """
import os, pathlib, sys
from stpde_engine.core.reporter import Reporter
from stpde_engine.write.staging import staged_folder
moves, rename = iter(range(100)), pathlib.Path.rename
pathlib.Path.rename = lambda *a: os._exit(9) if next(moves) == int(sys.argv[2]) else rename(*a)
with staged_folder(pathlib.Path(sys.argv[1]), Reporter()) as folder:
    for name in "abc":
        (folder / name).write_text("2")
"""


@pytest.mark.parametrize("move", range(MOVES))
def test_death_between_two_moves_never_mixes_and_is_undone_by_the_next_run(tmp_path, move):
    publish(tmp_path, {"a": "1", "b": "1"})
    before = contents(tmp_path)
    assert subprocess.call([sys.executable, "-c", DIES_AT_A_MOVE, tmp_path, str(move)]) == 9
    assert len(set(visible(tmp_path).values())) <= 1
    with pytest.raises(KeyError), staged_folder(tmp_path, Reporter()):
        raise KeyError
    assert contents(tmp_path) == before


def test_a_single_file_is_replaced_whole_or_not_at_all(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("old")
    with pytest.raises(KeyError), staged_file(path) as file:
        file.write_text("half")
        raise KeyError
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
    with staged_file(path) as file:
        file.write_text("new")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "new"
