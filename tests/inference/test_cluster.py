"""A real Dask cluster on loopback gives the numbers that local cores give."""

import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import EXAMPLES, ROOT, cli
from toys import Line, points

import allee
from allee.inference import cluster
from allee.inference.cluster import spread
from allee.models.description.draws import stream
from allee.models.runtime.tasks import run_tasks

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"),
]
BEARS = ("mating", EXAMPLES / "lancaster_sound.csv", "--males", 489, "--females", 451, "--area", 238862)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, silence_logs=50) as local, Client(local, set_as_default=False) as client:
        yield client


def tasks_done(client):
    return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def test_a_fit_by_address_is_identical(client):
    words, before = ("fit", *BEARS, "--method", "mle", "--bootstrap", 600, "--seed", 5, "--json"), tasks_done(client)
    assert cli(*words, "--scheduler", client.scheduler.address).json == cli(*words).json
    assert tasks_done(client) >= before + 6


def test_calibration_planning_and_scenario_grids_are_identical(client, bears):
    fit = allee.fit(bears, BEARS[1], method="mle", bootstrap=200, seed=1)
    quick = {"datasets": 10, "bootstrap": 40, "seed": 3}
    for work in (partial(allee.calibrate, fit, posteriors=0, **quick), partial(allee.plan, fit, effort=[200], **quick)):
        before = tasks_done(client)
        assert work(scheduler=client).to_dict() == work().to_dict() and tasks_done(client) > before
    assert fit.decide(scheduler=client).what_if.probabilities == fit.decide().what_if.probabilities


def test_populations_fitted_apart_are_identical(client):
    rng, years = np.random.default_rng(1), np.arange(1990, 2015)
    herds = pd.concat(
        pd.DataFrame({"population": name, "year": years, "count": 80 * np.exp(rng.normal(0, 0.1, 25).cumsum())})
        for name in ("East", "North", "West")
    )
    model, before = allee.Counts(growth="exponential", observation_error="none", runs=10), tasks_done(client)
    remote, local = (allee.fit(model, herds, method="mle", bootstrap=50, seed=1, scheduler=s) for s in (client, None))
    assert remote.to_dict() == local.to_dict() and tasks_done(client) >= before + 6


def test_a_model_that_the_workers_cannot_import_goes_whole(client):
    class Own(Line):
        pass

    import cloudpickle
    import toys

    cloudpickle.register_pickle_by_value(toys)  # as a model defined in a script or a notebook travels
    try:
        fits = [allee.fit(Own(), points(), method="mle", bootstrap=101, seed=1, scheduler=s) for s in (client, None)]
    finally:
        cloudpickle.unregister_pickle_by_value(toys)
    assert np.array_equal(*(fit.bootstrap.values for fit in fits))


def test_a_worker_that_dies_mid_run_loses_nothing(client, tmp_path):
    def task(number):
        if number == 7 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return stream(1, "task", number).random()

    with spread(scheduler=client):
        found = run_tasks(task, range(20), "Test")
    assert (tmp_path / "died").exists() and found == [stream(1, "task", number).random() for number in range(20)]


def test_an_unreachable_scheduler_gets_a_message():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        ran = cli("fit", *BEARS, "--method", "mle", "--scheduler", address)
    assert ran.status == 2 and f"No Dask scheduler answered at {address}" in ran.err


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in (("_WORKER_SECONDS", 1.0), ("_SCHEDULER_SECONDS", 2.0), ("_WATCH_SECONDS", 0.2)):
        monkeypatch.setattr(cluster, name, seconds)


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [
        ("_SOURCES", [b"edited"], "another version of allee's code"),
        ("_libraries", lambda: {"allee": "0.0.9"}, r"another version of allee 0\.0\.9 \(here"),
    ],
)
def test_one_worker_with_other_code_is_refused(client, name, value, named):
    def swap(value):
        from allee.inference import versions

        versions.earlier = getattr(versions, "earlier", {}) | ({name: getattr(versions, name)} if value else {})
        setattr(versions, name, value or versions.earlier[name])

    client.wait_for_workers(2)
    odd = sorted(client.nthreads())[-1]
    client.run(swap, value, workers=[odd])
    try:
        with spread(scheduler=client), pytest.raises(allee.InputError, match=f"{odd} has {named}"):
            run_tasks(abs, range(6), "Test")
    finally:
        client.run(swap, None, workers=[odd])


def test_a_worker_with_a_release_from_before_the_check_is_refused(client):
    def hide(hidden):
        from allee.inference import versions

        old, new = ("installation", "hidden") if hidden else ("hidden", "installation")
        setattr(versions, new, vars(versions).pop(old))

    client.run(hide, True)
    try:
        with spread(scheduler=client), pytest.raises(allee.InputError, match="another version of allee, or none"):
            run_tasks(abs, range(6), "Test")
    finally:
        client.run(hide, False)


def test_a_worker_must_have_the_same_file_of_a_users_model(client, tmp_path, monkeypatch):
    source = (ROOT / "tests" / "support" / "toys.py").read_text(encoding="utf-8").replace('"test-', '"mine-')
    for folder, text in (("here", source), ("there", source.replace("-z * z / 2", "-z * z"))):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "my_models.py").write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path / "here")
    model, there = import_module("my_models").Line(), str(tmp_path / "there")
    with pytest.raises(allee.InputError, match="cannot import my_models"):
        allee.fit(model, points(), method="mle", bootstrap=101, scheduler=client)
    client.run(lambda: sys.path.append(there))
    with pytest.raises(allee.InputError, match=r"another version of my_models\.py"):
        allee.fit(model, points(), method="mle", bootstrap=101, scheduler=client)


def test_an_error_in_a_task_is_not_taken_for_a_lost_cluster(client):
    def task(number):
        raise TimeoutError("its own")

    with spread(scheduler=client), pytest.raises(TimeoutError, match="its own"):
        run_tasks(task, range(2), "Test")


@pytest.mark.parametrize(
    ("lost", "how", "expected"),
    [
        ("worker", "SIGKILL", "Every Dask worker has stopped"),
        ("scheduler", "SIGKILL", "The Dask scheduler has stopped answering"),
        pytest.param("scheduler", "SIGSTOP", "The Dask scheduler has stopped answering", marks=pytest.mark.slow),
    ],
)
def test_losing_the_cluster_mid_run_gets_a_message_soon(impatient, tmp_path, lost, how, expected):
    def start(program, *words):
        options = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", tmp_path / "at.json", *words)
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def task(number):
        os.kill(doomed, getattr(signal, how))
        time.sleep(60)

    processes = {
        "scheduler": start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"),
        "worker": start("worker", "--no-nanny", "--nthreads", "1", "--dashboard-address", "127.0.0.1:0"),
    }
    try:
        with Client(scheduler_file=str(tmp_path / "at.json"), timeout=60, set_as_default=False) as first:
            first.wait_for_workers(1, timeout=60)
            address, doomed = first.scheduler.address, processes[lost].pid
        began = time.monotonic()
        with pytest.raises(allee.InputError, match=expected), spread(scheduler=address):
            run_tasks(task, range(3), "Test")
        assert time.monotonic() - began < 50
    finally:
        for process in processes.values():
            process.kill()
            process.wait()
