"""The `dg` that the package puts on the path."""

import json
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest
from known import chain, error, exact, record

import dgtime

DG = Path(sysconfig.get_path("scripts"), "dg")
M, K = chain(4)
MODEL = ["solve", "--mass", "M.npy", "--stiffness", "K.npy", "--output", "out.csv"]


@pytest.fixture(autouse=True)
def files(in_a_scratch_folder):
    np.save("M.npy", M)
    np.save("K.npy", K)
    np.savetxt("record.csv", np.transpose(record()), delimiter=",")


def dg(*words):
    return subprocess.run([DG, *words], capture_output=True, text=True, check=False)


@pytest.mark.filterwarnings("ignore:the mass is not lumped")
def test_it_gives_the_bits_of_solve():
    done = dg(
        *MODEL, "--ground-motion", "record.csv", "--direction", "1-4", "--fields", "u", "--format", "json"
    )
    table = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    t, values = record()
    assert error(table[:, 1:], exact(M, K, t, rows=-np.outer(values, M.sum(axis=1)))[0]) < 1e-4
    r = dgtime.solve(M, K, ground_motion=dgtime.read("record.csv"), influence=np.ones(4), fields="u")
    assert np.array_equal(table, np.c_[r.t, r.u])
    assert json.loads(done.stdout)["accuracy"] == r.accuracy


def test_it_has_the_programs_output_and_statuses():
    assert dg("--version").stdout == f"dg {dgtime.__version__}\n"
    assert dg("generate", "--lang", "c").stdout == dgtime.generate(lang="c")
    assert dg("solve", "--nothing").returncode == 2
    missing = dg("spectrum", "none.AT2")
    assert (missing.returncode, missing.stderr[:15]) == (1, "error: none.AT2")


def test_messages_for_a_closed_stream_stay_out_of_the_results():
    words = [*MODEL, "--load-at", "1", "--load-history", "record.csv", "--dt", "0.1", "--fields", "u,a"]
    assert "warning" in dg(*words).stderr
    expected = Path("out.csv").read_bytes()
    subprocess.run(["sh", "-c", '"$0" "$@" 2>&-', DG, *words], check=True, stdout=subprocess.DEVNULL)
    assert Path("out.csv").read_bytes() == expected


def test_ctrl_c_leaves_a_checkpoint():
    words = [
        *MODEL,
        "--load-at",
        "1",
        "--load-expr",
        "1",
        "--dt",
        "1e-3",
        "--t-end",
        "1e9",
        "--sample-dt",
        "1e6",
    ]
    with subprocess.Popen(
        [DG, *words, "--checkpoint", "run.ckpt"],
        stderr=subprocess.DEVNULL,
        # A shell's background jobs ignore the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        while not Path("run.ckpt").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130


def test_it_starts_without_numpy():
    source = "import sys, _dgtime_program as p; sys.argv[1:] = ['matrices']; p.main(); sys.exit('numpy' in sys.modules)"
    assert (
        "L7"
        in subprocess.run([sys.executable, "-c", source], capture_output=True, check=True, text=True).stdout
    )
