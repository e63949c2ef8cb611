"""Results for a seed are the same however the work is split, and whatever befalls the workers."""

import json
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from labos import Platform, Sweeper, calibration
from labos.cli import main
from labos.cli._workers import LocalWorkers
from labos.execution._spread import spread
from labos.platform import new

# The workers cannot import this module, so they are sent the code as text.
DIES_AT_FIVE = "n * n if n != 5 or (os := __import__('os')).getpid() == parent else os._exit(1)"


def squares(executor):
    scopes = [{"n": n, "parent": os.getpid()} for n in range(20)]
    return spread(executor, eval, [DIES_AT_FIVE] * 20, scopes)


def test_a_worker_that_dies_loses_nothing(caplog):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert squares(pool) == [n * n for n in range(20)]
        assert spread(pool, abs, [-1, -2]) == [1, 2]
    assert "the workers failed" in caplog.text


def test_our_own_workers_come_back():
    with LocalWorkers(2) as workers:
        assert squares(workers) == [n * n for n in range(20)]
        assert workers.submit(os.getpid).result() != os.getpid()


def test_a_real_error_is_raised():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        spread(pool, divmod, [1, 1], [1, 0])


def shots(folder, executor):
    platform = Platform.load(folder, seed=4, executor=executor)
    batch = [platform.gate("x", q) | platform.gate("measure", q) for q in ("q0", "q1")]
    sweep = tuple(Sweeper(f"{q}.x.amplitude", np.linspace(0, 0.4, 30)) for q in ("q0", "q1"))
    return platform.execute(batch, [sweep], nshots=200, average=False)


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as running:
        yield running


def test_the_twin_gives_the_same_shots_on_threads(folder, caplog):
    chip = folder("tunable-2q")
    with ThreadPoolExecutor(3) as pool:
        assert shots(chip, pool).identical(shots(chip, None))
    assert not caplog.text


def test_threads_that_interrupt_each_other_do_not_mix_up_their_pulses(folder):
    def rabis(executor):
        platform = Platform.load(chip, seed=1, executor=executor)
        batch = [platform.gate("x", q) | platform.gate("measure", q) for q in platform.qubits]
        sweep = tuple(Sweeper(f"{q}.x.duration", np.arange(20, 220)) for q in platform.qubits)
        return [platform.execute(batch, [sweep], nshots=200) for _ in range(6)]

    chip, interval = folder("tunable-5q"), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            shared = rabis(pool)
    finally:
        sys.setswitchinterval(interval)
    assert all(one.identical(other) for one, other in zip(shared, rabis(None), strict=True))


def test_a_run_is_the_same_here_on_processes_and_on_dask(tmp_path, capsys, caplog, cluster):
    def updates(name, *options):
        chip = new(tmp_path / name, "tunable-5q")
        command = ["run", "t1", "--platform", chip, "--seed", 1, "--output", chip / "run", "--json"]
        with pytest.raises(SystemExit) as exit:
            main([str(word) for word in (*command, *options)])
        assert not exit.value.code
        return json.loads(capsys.readouterr().out)["updates"]

    here = updates("here")
    assert len(here) == 5
    assert updates("local", "--workers", 2) == here
    assert updates("dask", "--scheduler", cluster.scheduler_address) == here
    assert "the workers failed" not in caplog.text


def test_a_run_is_saved_and_read_while_a_dask_client_is_the_default(folder, tmp_path, cluster):
    with cluster.get_client() as client:
        platform = Platform.load(folder(), seed=1, executor=client.get_executor())
        done = calibration.run("t1", platform, output=tmp_path / "run")
        assert done.data("t1", "q0")[0]["q0"][0] > 0.9


def test_a_dask_worker_killed_midway_loses_nothing(folder, cluster):
    chip = folder("tunable-2q")
    with cluster.get_client() as client:
        victim = next(iter(client.run(os.getpid).values()))
        executor = client.get_executor(pure=False)
        submit, sent = executor.submit, []

        def submit_then_kill(*arguments):
            sent.append(submit(*arguments))
            if len(sent) == 2:
                os.kill(victim, signal.SIGTERM)
            return sent[-1]

        executor.submit = submit_then_kill
        assert shots(chip, executor).identical(shots(chip, None))
        assert len(sent) >= 2
