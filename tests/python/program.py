"""Runs `dg` in the current folder: the one that DG_PROGRAM names, or else that of a release build."""

import json
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

ROOT = Path(__file__).resolve().parents[2]
DG = Path(os.environ.get("DG_PROGRAM", ROOT / "target/release/dg")).resolve()
BUILDING = ROOT / "examples/building"

# The tutorial's record, in g, with a sample every 0.02 s.
RECORD = BUILDING / "quake.csv"
G = 9.81


@dataclass
class Run:
    status: int
    stdout: str
    stderr: str

    @property
    def refused(self):
        return self.status in (1, 2) and "error" in self.stderr and "unexpected argument" not in self.stderr

    @property
    def warned(self):
        return self.status == 0 and "warning" in self.stderr

    def succeeded(self):
        assert self.status == 0, self.stderr
        return self

    @property
    def json(self):
        return json.loads(self.succeeded().stdout)

    @property
    def columns(self):
        self.succeeded()
        return np.loadtxt("out.csv", delimiter=",", skiprows=1, ndmin=2).T


def write(**files):
    """Text is written as it is, a vector as a column, a matrix as Matrix Market. `a_csv` is `a.csv`."""
    for name, content in files.items():
        path = Path(name.replace("_", "."))
        if isinstance(content, str):
            path.write_text(content)
        elif np.ndim(content) == 1:
            np.savetxt(path, content)
        else:
            with path.open("wb") as file:
                scipy.io.mmwrite(file, sp.coo_matrix(content, dtype=float))


def dg(arguments, before=""):
    """The arguments are as in a shell, without its globs. `before` is a command of that shell."""
    command = ["bash", "-f", "-c", f"{before} exec {shlex.quote(str(DG))} {arguments}"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    return Run(done.returncode, done.stdout, done.stderr)


def solve(flags, **options):
    return dg(f"solve --mass M --stiffness K --output out.csv {flags}", **options)


def table(arguments):
    """The columns that a command writes, by their names, and its messages."""
    run = dg(f"{arguments} --output -").succeeded()
    header, *rows = run.stdout.splitlines()
    return dict(zip(header.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T)), run.stderr


def near(found, right, share):
    error = np.max(np.abs(np.asarray(found) - right)) / np.max(np.abs(right))
    assert error <= share, f"off by {error:.1e} of the peak, where {share:.0e} is allowed"
