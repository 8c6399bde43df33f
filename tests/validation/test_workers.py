import json
import os
import socket
import time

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


def local_cluster(count):
    return distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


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
    with local_cluster(1) as cluster, open_workers(cluster.scheduler_address) as cluster_workers:
        results = cluster_workers.map(slower_first, 0, range(1000))
        next(results)
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            list(results)


def _has_work(scheduler, nanny):
    worker = scheduler.workers.get(nanny.worker_address)
    return worker is not None and bool(worker.processing)


def _json(path):
    return json.loads(path.read_text())
