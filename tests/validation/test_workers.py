import json
import os
import socket
import time
from collections import Counter

import pandas as pd
import pytest
import xarray as xr

import stpde_engine
from stpde_engine.commands.cli import main
from stpde_engine.commands.execute import execute
from stpde_engine.commands.job import make_job
from stpde_engine.core import workers
from stpde_engine.core.errors import InputError
from stpde_engine.core.reporter import Reporter
from stpde_engine.core.workers import LOCAL, open_workers
from tests.decisions.records import COUNTS, STATIONS, cases, districts, weather
from tests.validation.cases import as_table, stations, write_inputs

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


def slower_first(shared, item):
    time.sleep(0.02 / (item + 1))
    return shared + item


def refuse(shared, item):
    raise InputError("no good")


def die(shared, item):
    os._exit(1)


def talk(shared, item, reporter):
    reporter.note(f"note {item}")
    reporter.warn(f"warning {item}")
    if item == shared:
        raise InputError("no good")
    return item


def local_cluster(count):
    return distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(2) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def tasks(monkeypatch):
    """How many results of each function came back from a cluster."""
    counts, on_cluster = Counter(), workers._on_cluster

    def counted(client, task, shared, items):
        for result in on_cluster(client, task, shared, items):
            counts[(shared[0] if task is workers._heard else task).__name__] += 1
            yield result

    monkeypatch.setattr(workers, "_on_cluster", counted)
    return counts


def test_results_come_in_order_and_few_are_taken_ahead():
    items = iter(range(1000))
    results = LOCAL.map(slower_first, 10, items)
    assert [next(results) for _ in range(8)] == list(range(10, 18))
    assert next(items) < 20


def test_a_tasks_error_reaches_the_caller():
    with pytest.raises(InputError, match="no good"):
        list(LOCAL.map(refuse, None, range(3)))


def test_an_address_with_no_scheduler_or_no_worker_is_bad_input(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), open_workers(address):
            pass
    with (
        local_cluster(0) as cluster,
        pytest.raises(InputError, match="has no workers"),
        open_workers(cluster.scheduler_address),
    ):
        pass


def test_a_worker_with_another_version_is_named(monkeypatch):
    monkeypatch.setattr(stpde_engine, "__version__", "99")
    with (
        local_cluster(1) as cluster,
        pytest.raises(InputError, match=r"worker tcp://.* Install stpde 99"),
        open_workers(cluster.scheduler_address),
    ):
        pass


def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_one_process(tmp_path):
    write_inputs(tmp_path, as_table(stations()))
    options = {
        "observations": str(tmp_path / "rows.csv"),
        "domain": str(tmp_path / "square.gpkg"),
        **{"value": "z", "time": "t", "mesh_size": 15_000, "cell_size": 5000},
    }
    here, there, killed = tmp_path / "here", tmp_path / "there", []
    drawing = ["simulate", here / "model.nc", "--realizations", 25, "--cell-size", 5000]
    execute(make_job("compare", options | {"out": here}), Reporter())
    assert main([*drawing, "--out", tmp_path / "drawn here"]) == 0
    with local_cluster(2) as cluster:
        address, scheduler = cluster.scheduler_address, cluster.scheduler

        def kill_a_busy_worker(fraction, doing):
            busy = [n for n in cluster.workers.values() if _has_work(scheduler, n)]
            if doing == "Cross-validating" and fraction > 0.45 and busy and not killed:
                killed.append(busy[0].worker_address)
                psutil.Process(busy[0].pid).kill()

        job = make_job("compare", options | {"out": there, "scheduler": address})
        execute(job, Reporter(kill_a_busy_worker))
        assert killed
        assert killed[0] not in scheduler.workers
        assert main([*drawing, "--scheduler", address, "--out", tmp_path / "drawn there"]) == 0
    assert _json(there / "validation.json") == _json(here / "validation.json")
    for first, second in (
        (here / "field.nc", there / "field.nc"),
        (tmp_path / "drawn here/simulation.nc", tmp_path / "drawn there/simulation.nc"),
    ):
        xr.testing.assert_equal(xr.load_dataset(first), xr.load_dataset(second))


def test_a_task_that_kills_its_workers_ends_in_a_message(monkeypatch, capsys):
    def run(job, reporter):
        with open_workers(cluster.scheduler_address) as cluster_workers:
            list(cluster_workers.map(die, None, [0]))

    monkeypatch.setattr("stpde_engine.commands.execute.execute", run)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(1) as cluster,
    ):
        assert main(["demo"]) == 1
    said = capsys.readouterr().err
    assert "ran out of memory" in said and "Traceback" not in said


def test_a_scheduler_that_goes_away_ends_in_a_message():
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),  # closing waits this long
        local_cluster(1) as cluster,
        open_workers(cluster.scheduler_address) as cluster_workers,
    ):
        results = cluster_workers.map(slower_first, 0, range(1000))
        next(results)
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            list(results)


def test_this_computer_starts_a_large_task_only_when_its_result_is_wanted():
    seen, reporter = [], Reporter(lambda fraction, doing: seen.append(fraction))
    results = LOCAL.map_large(talk, None, range(4), reporter, "Talking")
    assert [next(results), next(results)] == [0, 1]
    assert reporter.notes == ["note 0", "note 1"] and seen == [0, 0.25]


def test_what_tasks_say_on_a_cluster_is_heard_up_to_a_refusal(address):
    reporter = Reporter()
    with open_workers(address) as cluster_workers, pytest.raises(InputError, match="no good"):
        list(cluster_workers.map_large(talk, 1, range(4), reporter, "Talking"))
    assert reporter.warnings == ["warning 0", "warning 1"]
    assert reporter.notes == ["note 0", "note 1"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("terms", ["auto", "published"])
def test_a_cluster_tries_the_placebos_of_an_impact(address, tasks, terms):
    rows, treated = weather(0, stations=8, times=9), pd.DataFrame({"id": ["S03", "S04"]})
    options = {"treated": treated, "start": 6, "terms": terms, "mesh_size": 30_000, **STATIONS}
    here, there = (stpde_engine.impact(rows, scheduler=s, **options) for s in (None, address))
    assert tasks == {"_tried": here.summary["impact"]["n_placebos"], "_errors": 400 / 50}
    _assert_same(here, there)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("last", "blocks"), [(None, 4), (2, 1)])
def test_a_cluster_fits_and_draws_the_baseline_of_alerts(address, tasks, last, blocks):
    rows = cases(0, lambda rows: 1 + 5 * ((rows["id"] == "D22") & (rows["t"] == 11)), times=12)
    options = {"last": last, "terms": "level,curve", "mesh_size": 30_000, **COUNTS}
    here, there = (stpde_engine.alerts(rows, scheduler=s, **options) for s in (None, address))
    assert tasks == {"_fitted": blocks, "_errors": blocks * 1000 / 50}
    assert there.tables["alerts"]["ids"][0] == "D22"
    _assert_same(here, there)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("zones", [None, districts(2)], ids=["districts", "zones"])
def test_a_cluster_draws_for_a_summary(address, tasks, zones):
    model = stpde_engine.fit(cases(0, times=6), family="poisson", mesh_size=30_000, **COUNTS)
    options = {"zones": zones, "cell_size": 10_000, "threshold": 0.001}
    here, there = (stpde_engine.summarise(model, scheduler=s, **options) for s in (None, address))
    assert tasks == {"_draws": 200 / 50, "_errors": 200 / 50, "_partial_sums": 1}
    assert there.summary == here.summary
    xr.testing.assert_equal(there.maps, here.maps)
    pd.testing.assert_frame_equal(there.places, here.places, check_exact=True)
    if zones is not None:
        pd.testing.assert_frame_equal(there.zones, here.zones, check_exact=True)


def _assert_same(here, there):
    """The summaries hold the warnings and notes too."""
    assert there.summary == here.summary
    for name, table in here.tables.items():
        pd.testing.assert_frame_equal(there.tables[name], table, check_exact=True)


def _has_work(scheduler, nanny):
    worker = scheduler.workers.get(nanny.worker_address)
    return worker is not None and bool(worker.processing)


def _json(path):
    return json.loads(path.read_text())
