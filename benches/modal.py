"""Modal superposition as a user of SciPy would write it, and the exact response of modes that it needs."""

import time
from typing import Any

import numpy as np
import pardiso
import scipy.linalg as la
import scipy.sparse.linalg as spla
from models import Array

# ARPACK's tolerance on the eigenvalues.
TOLERANCE = 1e-8


def states(squares: Array, forces: Array, rayleigh: tuple[float, float], h: float, load: Array) -> Array:
    """`[time, 0 or 1, mode]`: u and v of unit masses under `forces` times a load that is linear between even times."""
    a, b = rayleigh
    rates = [[[0, 1, 0, 0], [-own, -a - b * own, 1, 0], [0, 0, 0, 1 / h], [0, 0, 0, 0]] for own in squares]
    from_u, from_v, from_level, from_rise = la.expm(h * np.array(rates))[:, :2].T
    found = np.zeros((len(load), 2, len(squares)))
    for k, rise in enumerate(np.diff(load)):
        driven = forces * (from_level * load[k] + from_rise * rise)
        found[k + 1] = from_u * found[k, 0] + from_v * found[k, 1] + driven
    return found


def superposition(job: Any, count: int) -> tuple[float, float]:
    """The seconds and the error of a job under a table, with `count` modes and one residual vector."""
    start = time.perf_counter()
    times, load = np.loadtxt(job.signal, delimiter=",", skiprows=1).T
    solve = pardiso.factorized(job.stiffness + job.shift**2 * job.mass)
    inverse = spla.LinearOperator(job.mass.shape, solve, dtype=float)
    first = np.random.default_rng(1).random(len(job.force))
    _, basis = spla.eigsh(
        job.stiffness, count, job.mass, sigma=-(job.shift**2), v0=first, OPinv=inverse, tol=TOLERANCE
    )
    residual = solve(job.force)
    residual -= basis @ (basis.T @ (job.mass @ residual))
    basis = np.c_[basis, residual / np.sqrt(residual @ (job.mass @ residual))]
    squares, shapes = la.eigh(basis.T @ (job.stiffness @ basis))
    modes = states(squares, job.force @ basis @ shapes, job.rayleigh, times[1], load)[:, 0]
    history = modes @ (job.observed @ basis @ shapes)
    return time.perf_counter() - start, job.error(times, history)
