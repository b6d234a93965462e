"""The building and the records that the manual ships."""

import runpy
from pathlib import Path

import numpy as np
import scipy.io
import scipy.linalg
import scipy.signal
from program import BUILDING, RECORD, G, near, table

# One unit in the last digit of a record's samples.
ROUNDING = 1.1e-5


def test_the_files_are_those_that_their_script_writes():
    runpy.run_path(BUILDING / "make.py", run_name="__main__")
    for name in ("mass.mtx", "stiffness.mtx"):
        near(scipy.io.mmread(name).toarray(), scipy.io.mmread(BUILDING / name).toarray(), 1e-15)
    assert Path("observed.csv").read_text() == (BUILDING / "observed.csv").read_text()
    for name in ("quake.csv", "rock.csv", "clay.csv"):
        made, shipped = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (name, BUILDING / name))
        assert np.abs(made - shipped).max() <= ROUNDING


def test_the_tutorials_answer_is_that_of_the_exact_recurrence_of_the_modes():
    files = [BUILDING / name for name in ("mass.mtx", "stiffness.mtx")]
    mass, stiffness = (scipy.io.mmread(file).toarray() for file in files)
    squares, shapes = scipy.linalg.eigh(stiffness, mass)
    times, ground = np.loadtxt(RECORD, delimiter=",", skiprows=1).T
    modes = [scipy.signal.lsim(([1], [1, 0.1 * np.sqrt(own), own]), -G * ground, times)[1] for own in squares]
    roof = (shapes[-1] * (mass.sum(axis=0) @ shapes)) @ modes
    ours, _ = table(
        f"solve --mass {files[0]} --stiffness {files[1]} --modal-damping 0.05 --ground-motion {RECORD} "
        f"--motion-scale {G} --direction 1-10 --dofs 10 --fields u"
    )
    near(ours["u10"], roof, 1e-4)
