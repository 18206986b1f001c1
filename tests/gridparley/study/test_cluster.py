"""A real Dask scheduler and two real workers, on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridparley
from grid.errors import GridparleyError, InputError
from gridparley.study import cluster

pytest.importorskip("distributed")

STUDY = """
seeds = 3
[set]
market.pricing = "moody"
[vary]
behaviours.inertial.attention = [0.3, 0.7]
pricing.moody.mood = ["calm", "waits"]
"""


@pytest.fixture
def dask(tmp_path):
    """Starts `dask …` in an empty folder, and kills it after the test."""
    started, home = [], tmp_path / "cluster"
    home.mkdir()

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        line = [sys.executable, "-m", "dask", *arguments, *local]
        started.append(subprocess.Popen(line, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(dask, until, tmp_path):
    file = tmp_path / "scheduler.json"
    process = dask("scheduler", "--port", "0", "--scheduler-file", file)
    until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
    return process, json.loads(file.read_text())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_local_tables(
    write_study, study_here, moody, dask, scheduler, until, assert_same_tables, tmp_path
):
    path, flags, (_, address) = write_study(STUDY), {"pricing.moody.flags": tmp_path}, scheduler
    options = ["--no-nanny", "--nthreads", "2", "--local-directory", tmp_path / "cluster"]
    workers = {process.pid: process for process in (dask("worker", address, *options) for _ in range(2))}
    with ThreadPoolExecutor(1) as background:
        try:
            study = background.submit(gridparley.run_study, path, flags, scheduler=address)
            until(lambda: study.done() or any(tmp_path.glob("waiting-*")))
            assert not study.done(), study.result()
            victim = workers[int(next(tmp_path.glob("waiting-*")).name.removeprefix("waiting-"))]
            victim.kill()  # in the middle of a run
            victim.wait()
        finally:
            (tmp_path / "go").touch()
    local = study_here(path, flags)
    assert local.runs["status"].eq("ok").all() and local.runs["fuel_cost"].nunique() > 2
    assert_same_tables(study.result(), local)
    assert study.result().summary == local.summary


def test_a_cluster_without_workers_or_scheduler_does_not_hang(scheduler, monkeypatch):
    process, address = scheduler
    pool = cluster.Cluster(address)
    with monkeypatch.context() as briefly, pytest.raises(GridparleyError, match="has had no workers"):
        briefly.setattr(cluster, "PATIENCE_SECONDS", 0)
        list(pool.map(abs, [1]))
    process.kill()
    process.wait()
    with pytest.raises(GridparleyError, match="the scheduler has gone"):
        list(pool.map(abs, [1]))
    pool.close()


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unused.getsockname()[1]}", "", "no://such"):
            with pytest.raises(InputError, match="no Dask scheduler answers there"):
                gridparley.run_study("weights", scheduler=address)


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .gridparley\[cluster\]"):
        gridparley.run_study("weights", scheduler="tcp://127.0.0.1:1")
