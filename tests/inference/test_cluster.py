"""A real Dask cluster on loopback gives the numbers that local cores give."""

import os
import socket
from functools import partial

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import EXAMPLES, cli
from toys import Line, points

import allee
from allee.inference.cluster import spread
from allee.models.draws import stream
from allee.models.tasks import run_tasks

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
BEARS = ("mating", EXAMPLES / "lancaster_sound.csv", "--males", 489, "--females", 451, "--area", 238862)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, silence_logs=50) as cluster, Client(cluster, set_as_default=False) as client:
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
