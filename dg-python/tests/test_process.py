"""Living in a Python process: the GIL, Ctrl-C, `fork`, and the progress bar."""

import multiprocessing
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from known import grid

import dgtime

# A timeout in seconds, which only a run that hangs reaches.
PATIENCE = 120

ENDLESS = {
    "steps": "dgtime.solve(1, 1, u0=1, t_eval=[1e9], dt=1e-3)",
    "callbacks": "dgtime.solve(1, 1, load=lambda t: t, t_eval=[1e9], dt=1e-3)",
    "large": "dgtime.solve(*large[:2], u0=large[2], t_eval=[1e9], dt=1e-3)",
    "in a callback": "dgtime.solve(*large[:2], load=(large[2], lambda t: time.sleep(0.01) or t), t_eval=[1e9], dt=1)",
    "by hand": "dgtime.Integrator(1, 1, u0=1).advance(1e9, dt=1e-3)",
}

INTERRUPTED = """
import os, signal, threading, time, warnings
import dgtime
from known import grid

warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
large = grid(30, {dimensions})
is_working = lambda: "dgtime" in [thread.name for thread in threading.enumerate()]

def interrupt():
    time.sleep(0.3)
    while {waits_for_work} and not is_working():
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

threading.Thread(target=interrupt).start()
try:
    {call}
except KeyboardInterrupt:
    print("interrupted", is_working())
    print(dgtime.solve(1, 0, load=2, t_end=3).u[-1, 0].round(9))
"""


def run_script(source):
    paths = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    command = [sys.executable, "-c", source]
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=PATIENCE, check=True
    )


@pytest.mark.parametrize("call", ENDLESS.values(), ids=ENDLESS)
def test_ctrl_c_ends_a_run_and_the_next_one_works(call):
    words = run_script(INTERRUPTED.format(call=call, dimensions=2, waits_for_work=False)).stdout.split()
    assert (words[0], words[-1]) == ("interrupted", "9.0")


def test_ctrl_c_does_not_wait_for_a_factorisation():
    call = "dgtime.solve(*large[:2], u0=large[2], t_end=1, dt=1, degree=15, threads=1, solver='direct')"
    assert run_script(INTERRUPTED.format(call=call, dimensions=3, waits_for_work=True)).stdout.split() == [
        "interrupted",
        "True",
        "9.0",
    ]


def test_another_thread_runs_while_it_computes():
    """With no forced switches, another thread can see the step at work only if the GIL is released."""
    mass, stiffness, mode, _ = grid(150)
    own = dgtime.Integrator(mass, stiffness, u0=mode)
    may_look, seen = threading.Event(), []

    def look():
        may_look.wait()
        try:
            seen.append(own.t)
        except RuntimeError as refusal:
            seen.append(str(refusal))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(PATIENCE)
    try:
        thread = threading.Thread(target=look)
        thread.start()
        may_look.set()
        own.step(0.1)
        thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert "is at work" in seen[0]


def test_threads_solve_side_by_side():
    def end(frequency):
        return dgtime.solve(1, 0, load=lambda t: np.cos(frequency * t), t_end=5, dt=0.01).v[-1, 0]

    frequencies = np.arange(1, 9)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(end, frequencies)) == pytest.approx(np.sin(5 * frequencies) / frequencies)


# A model that is large enough for two threads.
LARGE = grid(150)
INHERITED = {}


def use_everything(_):
    mass, _, mode, _ = LARGE
    stiffness = dgtime.read("K.mtx")
    keywords = {"u0": mode, "t_eval": [10], "dofs": 0, "fields": "u", "threads": 2}
    runs = [dgtime.solve(mass, stiffness, **keywords), dgtime.solve(mass, stiffness, dt=1, **keywords)]
    own = INHERITED["integrator"]
    start = own.checkpoint()
    own.advance(10, dt=1)
    ends = [*(r.u[0, 0] for r in runs), own.u[0]]
    own.restore(start)
    return ends, dgtime.inspect(mass, stiffness)["lowest_frequency"], own.statistics.threads


def test_it_works_after_a_fork_of_a_process_that_has_used_it():
    mass, stiffness, mode, frequency = LARGE
    scipy.io.mmwrite("K.mtx", stiffness)
    INHERITED["integrator"] = dgtime.Integrator(mass, stiffness, u0=mode, threads=2)
    answers = [use_everything(0)]
    # Python warns of any fork beside threads.
    with warnings.catch_warnings(action="ignore"), multiprocessing.get_context("fork").Pool(2) as pool:
        answers += pool.map_async(use_everything, range(2)).get(PATIENCE)
    INHERITED.clear()
    for ends, hertz, threads in answers:
        assert ends == pytest.approx([mode[0] * np.cos(10 * frequency)] * 3, rel=1e-4)
        assert (2 * np.pi * hertz, threads) == (pytest.approx(frequency), 2)


def test_the_handlers_of_signals_stay_the_users_while_it_orders():
    source = """
import os, signal, threading, time
import dgtime
from known import grid

mass, stiffness, mode, _ = grid(24, 3)
heard = []
signal.signal(signal.SIGTERM, lambda *_: heard.append(1))
runs = []
worker = threading.Thread(target=lambda: runs.append(dgtime.solve(mass, stiffness, u0=mode, t_end=1, dt=1, solver="direct")))
worker.start()
while worker.is_alive():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(0.005)
print(bool(heard), "METIS" in runs[0].statistics.solver)
"""
    assert run_script(source).stdout.split() == ["True", "True"]


def test_progress_is_shown_only_when_asked(capsys):
    keywords = {"suite": ["1", "t"], "t_end": 1}
    dgtime.solve(1, 1, **keywords)
    assert capsys.readouterr() == ("", "")
    dgtime.solve(1, 1, progress=True, **keywords)
    assert "done 100%" in capsys.readouterr().err
