"""`dg` as a process: its streams, signals and memory."""

import signal
import subprocess
import time

import numpy as np
import scipy.sparse as sp
from program import DG, dg, solve, write

STEPS = "--dt 0.05 --t-end 1 --fields u"


def test_standard_output_gets_only_the_table():
    write(M=[[1]], K=[[1]], u=[1])
    for target in ("-", "/dev/stdout"):
        lines = (
            dg(f"solve --mass M --stiffness K --u0 u {STEPS} --output {target}")
            .succeeded()
            .stdout.splitlines()
        )
        assert lines[0] == "t,u1" and len(lines) == 22, f"--output {target} printed {len(lines)} lines"


def test_requests_that_cannot_be_meant_bring_a_message():
    write(M=[[1]], K=[[1]], u=[1])
    assert solve(STEPS).warned, "no warning, though nothing moves the model"
    run = dg(f"solve --mass M --stiffness K --u0 u {STEPS} --output x.vtu")
    assert run.warned or run.refused, "CSV went into a .vtu without a word"


def _started(flags, *launcher):
    """A silent run of the model from its displacement, which is not waited for."""
    arguments = f"solve --mass M --stiffness K --u0 u {flags} --output out.csv".split()
    return subprocess.Popen([*launcher, DG, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def test_a_hang_up_under_nohup_does_not_end_the_run():
    write(M=[[1]], K=[[1]], u=[1])
    flags = "--dt 1e-3 --t-end 1e7 --sample-dt 1e5"
    with _started(flags, "nohup") as process:
        time.sleep(0.7)
        process.send_signal(signal.SIGHUP)
        time.sleep(0.7)
        alive = process.poll() is None
        process.kill()
    assert alive, "the run ended"


def _cube(side=28):
    line = sp.diags([-1.0, 2, -1], [-1, 0, 1], (side, side))
    write(M=sp.eye(side**3), K=sp.kronsum(sp.kronsum(line, line), line), u=np.ones(side**3))


def test_a_run_that_is_terminated_during_the_set_up_does_not_crash():
    """METIS's own error handling would trap SIGTERM for the whole process while it orders."""
    _cube(36)
    flags = "-r 1 --dt 0.1 --t-end 20 --dofs 1"
    for wait in (0.05, 0.1, 0.2, 0.3):
        with _started(flags) as process:
            time.sleep(wait)
            process.terminate()
            assert process.wait() not in (0, -signal.SIGSEGV, -signal.SIGABRT), f"status {process.returncode}"


def test_under_any_memory_cap_it_runs_or_is_refused_with_true_numbers():
    _cube()
    for kilobytes in (150_000, 250_000, 300_000, 400_000):
        run = solve("--u0 u --dt 0.1 --t-end 0.2 --dofs 1 --threads 1", before=f"ulimit -c 0 -v {kilobytes};")
        assert run.status == 0 or (run.refused and " 0 B" not in run.stderr), (
            f"{kilobytes} kB: status {run.status}"
        )
