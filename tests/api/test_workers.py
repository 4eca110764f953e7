"""Results are identical whatever runs them. Every worker here is on this machine's loopback."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import longevity as lg
from longevity.support.cache import Cache, clear_caches
from longevity.support.workers import local_workers
from tests.support import run

BOOTSTRAP = lg.Basis(model="apc", bootstrap=40, paths=400)
LARGE = lg.Basis(model="cbd", paths=30_100, principle="wang", risk_price=0.2, rate_volatility=0.01)


def studies(**how):
    clear_caches()
    results = (
        lg.price(lg.Annuity(age=65), BOOTSTRAP, **how),
        lg.price(lg.SSwap(age=65, term=5), LARGE, **how),
        lg.price(lg.Annuity(age=90), lg.Basis(paths=10_040), **how),
        lg.forecast(LARGE, 110, 5, **how),
        lg.compare(lg.Annuity(age=65), lg.Basis(paths=200), models="lc,cbd,m7", **how),
    )
    return [result.to_dict() for result in results]


@pytest.fixture(scope="module")
def serial():
    return studies()


@pytest.fixture(scope="module")
def cluster():
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **settings
    ) as cluster:
        yield cluster


def test_threads_give_the_serial_results(serial):
    with ThreadPoolExecutor(3) as executor:
        assert studies(executor=executor) == serial


def test_threads_that_want_the_same_thing_make_it_once_and_a_failure_leaves_the_way_open():
    cache, calls, both_asking = Cache(5), [], threading.Barrier(2)

    def make():
        calls.append(None)
        threading.Event().wait(0.05)
        return len(calls)

    def ask(_):
        both_asking.wait()
        return cache.get("key", make)

    with pytest.raises(ZeroDivisionError):
        cache.get("key", lambda: 1 / 0)
    with ThreadPoolExecutor(2) as executor:
        assert list(executor.map(ask, range(2))) == [1, 1]


def test_spawned_processes_give_the_serial_results_and_pass_on_errors(serial):
    with local_workers(2) as executor:
        assert studies(executor=executor) == serial
        with pytest.raises(lg.LongevityError, match="below the model's youngest age") as caught:
            lg.price(lg.Annuity(age=50), LARGE.replace(ages="60-90"), executor=executor)
        assert caught.value.key == "ages"


def test_dask_gives_the_serial_results_through_the_command(serial, cluster):
    clear_caches()
    command = "price annuity --age 65 --model apc --bootstrap 40 --paths 400 --explain --json --scheduler"
    assert run(command, cluster.scheduler_address).json == serial[0]


def test_dask_gives_the_serial_results_though_a_worker_is_lost_midway(cluster):
    basis, lost = BOOTSTRAP.replace(model="rh", bootstrap=200), []
    expected = lg.price(lg.Annuity(age=65), basis).to_dict()
    clear_caches()
    with pytest.importorskip("distributed").Client(cluster, set_as_default=False) as client:
        processes = client.run(os.getpid)

        def lose_a_worker(stage, fraction):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if fraction > 0 and busy and not lost:
                lost.append(busy[0])
                os.kill(processes[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))

        result = lg.price(
            lg.Annuity(age=65), basis, executor=client.get_executor(pure=False), progress=lose_a_worker
        )
        assert lost and lost[0] not in client.nthreads()
    assert result.to_dict() == expected


def test_an_interruption_does_not_wait_for_a_result_that_was_half_sent():
    with pytest.raises(KeyboardInterrupt), local_workers(1) as executor:
        futures = [executor.submit(bytes, 20_000_000) for _ in range(20)]
        futures[0].result()
        threading.Event().wait(0.03)
        raise KeyboardInterrupt
    assert all(each.done() for each in futures)


def test_an_interruption_ends_the_workers():
    def interrupt(stage, fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), local_workers(2) as executor:
        lg.price(
            lg.Annuity(age=65),
            BOOTSTRAP.replace(bootstrap=200, seed=9),
            executor=executor,
            progress=interrupt,
        )
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is sent here as a POSIX signal")
def test_ctrl_c_stops_a_command_cleanly_and_leaves_no_file(tmp_path):
    import pty

    screen, terminal = pty.openpty()
    words = ["forecast", "--model", "rh", "--bootstrap", "5000", "--workers", "2", "--plot", "fan.png"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    process = subprocess.Popen(
        [sys.executable, "-m", "tui", *words],
        cwd=tmp_path,
        env=environment,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while b"%" not in shown:
        shown += os.read(screen, 1000)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(timeout=60) == 130
    shown += os.read(screen, 100_000)
    os.close(screen)
    assert b"Stopped." in shown and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
