"""The core gives the same bits from many Python threads at once, and after a fork."""

import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rcr_astro

SHARED_CLIP = rcr_astro.RCRClip(n_threads=3)


def contaminated(shape, seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + (rng.random(shape) < 0.2) * abs(rng.normal(0, 10, shape))


def short_slices(seed):
    return SHARED_CLIP(contaminated((9, 20_000), seed), axis=0, masked=False)


def long_slices(seed):
    data = contaminated((70, 2000), seed)
    return rcr_astro.reject_outliers(data, axis=1, method="mixed", n_threads=3).center


def error_bars(seed):
    data = contaminated((20, 500), seed)
    return rcr_astro.reject_outliers(data, axis=1, errors=np.linspace(1, 2, 500)).center


JOBS = [short_slices, long_slices, error_bars]
N_SEEDS = 4


def run_job(task):
    job, seed = task
    return np.asarray(JOBS[job](seed)).tobytes()


@pytest.fixture(scope="module")
def expected():
    """Each job's result when it runs alone."""
    tasks = [(job, seed) for job in range(len(JOBS)) for seed in range(N_SEEDS)]
    results = {task: run_job(task) for task in tasks}
    assert len(set(results.values())) == len(tasks)  # or a mix-up would go unseen
    return results


def test_many_threads_at_once(expected):
    tasks = list(expected) * 2
    with ThreadPoolExecutor(16) as pool:
        results = list(pool.map(run_job, tasks))
    assert [task for task, got in zip(tasks, results, strict=True) if got != expected[task]] == []


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe only on Linux")
@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
def test_after_a_fork_while_the_core_is_busy(expected):
    done = threading.Event()

    def keep_busy():
        while not done.is_set():
            long_slices(0)

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        pool = multiprocessing.get_context("fork").Pool(2)
    finally:
        done.set()
        busy.join()
    with pool:
        assert pool.map_async(run_job, expected).get(timeout=300) == list(expected.values())


# The finaliser keeps the interpreter in its shutdown while the thread asks for the GIL again.
EXIT_DURING_A_CALL = """
import sys, threading, time
import numpy as np
from rcr_astro import reject_outliers

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

def work():
    while True:
        reject_outliers(data, axis=1, method="mixed", n_threads=2)
        started.set()

data = np.random.default_rng(0).normal(size=(ROWS, 2000))
started = threading.Event()
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.01)
sys.slow_exit = SlowExit()
"""


@pytest.mark.parametrize("rows", [20, 2000], ids=["short call", "long call"])
def test_python_exits_cleanly_while_a_daemon_thread_is_in_the_core(rows):
    command = [sys.executable, "-c", EXIT_DURING_A_CALL.replace("ROWS", str(rows))]
    home = Path(rcr_astro.__file__).parents[1]
    run = subprocess.run(command, cwd=home, capture_output=True, text=True, timeout=300)
    assert (run.returncode, run.stderr) == (0, "")
