"""Locks, and files that other programs hold. Where Windows alone can show it, Linux pretends."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stpde_engine.commands.cli import main
from stpde_engine.core import atomic, windows
from stpde_engine.core.errors import HeldOpenError, InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.write.staging import staged_folder
from tests.output.common import contents, fit_words
from tests.output.test_staging import publish


@pytest.fixture
def hold(monkeypatch):
    """Opens a file as QGIS would."""
    files = {}
    monkeypatch.setattr(atomic, "_WAITS", (0.01,))
    if sys.platform != "win32":
        monkeypatch.setattr(windows, "is_held", lambda p: p in files and not files[p].closed)
    return lambda path: files.setdefault(path, path.open("rb"))


def test_a_held_result_is_noticed_before_the_input_is_even_read(tmp_path, hold, capsys):
    out, words = tmp_path / "out", fit_words(tmp_path, value="no such column")
    publish(out, {"field.nc": "1", "estimate.tif": "1", "report.html": "1"})
    before = contents(out)
    with hold(out / "field.nc"), hold(out / "estimate.tif"):
        assert main([*words, "--json"]) == 2
    error = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert error["held"] == [str(out / "estimate.tif"), str(out / "field.nc")]
    assert "estimate.tif, field.nc are open in another program" in error["message"]
    assert contents(out) == before
    publish(out, {"field.nc": "2"})


def test_a_result_opened_during_the_fit_stays_whole(tmp_path, hold):
    publish(tmp_path, {"a": "1", "b": "1"})
    before = contents(tmp_path)
    with pytest.raises(HeldOpenError, match="b is open"), staged_folder(tmp_path, Reporter()) as to:
        (to / "a").write_text("2")
        file = hold(tmp_path / "b")
    file.close()
    assert contents(tmp_path) == before


def test_a_held_table_is_noticed_and_the_users_other_files_do_not_matter(tmp_path, hold):
    (table := tmp_path / "rows.csv").write_text("old")
    with hold(table):
        with pytest.raises(HeldOpenError), atomic.staged_file(table):
            pytest.fail("the work began")
        publish(tmp_path, {"a": "1"})


def test_what_a_power_cut_left_does_not_block_the_next_run(tmp_path):
    (tmp_path / atomic.PARTIAL).mkdir()
    (tmp_path / atomic.PARTIAL / "half.nc").touch()
    if sys.platform == "win32":
        (tmp_path / f"{atomic.PARTIAL}.lock").touch()
    publish(tmp_path, {"a": "1"})
    assert contents(tmp_path).keys() == {"a", ".stpde-files.json"}


def test_a_run_that_ends_spares_the_next_one_in_its_workspace(tmp_path, monkeypatch):
    folder, rmdir = tmp_path / "work", os.rmdir

    def and_the_next_run_starts(path, **where):
        rmdir(path, **where)
        monkeypatch.undo()
        folder.mkdir()
        (folder / "theirs").touch()

    with atomic.workspace(folder, tmp_path):
        (folder / "ours").touch()
        monkeypatch.setattr(os, "rmdir", and_the_next_run_starts)
    assert list(folder.iterdir()) == [folder / "theirs"]


def test_runs_that_race_for_a_workspace_have_it_whole_or_are_refused(tmp_path):
    def attempt(number):
        try:
            with atomic.workspace(tmp_path / "work", tmp_path) as folder:
                (folder / str(number)).touch()
                return list(folder.iterdir()) == [folder / str(number)]
        except InputError as error:
            # Windows denies access to a lock file while it is being deleted.
            assert "Another stpde run" in str(error) or sys.platform == "win32"
            return None

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(attempt, range(2000))) - {None} == {True}
    assert list(tmp_path.iterdir()) == []


def test_a_folder_that_cannot_be_made_leaves_none_of_its_parents(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        publish(tmp_path / "new" / ("long" * 100), {"a": "1"})
    assert list(tmp_path.iterdir()) == []
