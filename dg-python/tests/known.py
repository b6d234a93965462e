"""Models for the tests, and exact answers that SciPy gives for them."""

import numpy as np
import scipy.linalg as la
import scipy.signal
import scipy.sparse as sp


def chain(size):
    """The mass and the stiffness of a bar that is held at one end. Both have small whole numbers."""
    mass = 4 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)
    stiffness = 60 * (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
    stiffness[-1, -1] = 60
    return mass, stiffness


def grid(points, dimensions=2):
    """Unit masses on a lattice that is held all round, and its lowest mode with that frequency."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (points, points))
    wave = np.sin(np.pi * np.arange(1, points + 1) / (points + 1))
    stiffness, mode = line, wave
    for _ in range(dimensions - 1):
        stiffness, mode = sp.kronsum(stiffness, line), np.kron(mode, wave)
    frequency = 2 * np.sqrt(dimensions) * np.sin(np.pi / (2 * points + 2))
    return sp.identity(len(mode), format="csr"), stiffness.tocsr(), mode, frequency


def record(seed=0, samples=201, dt=0.02):
    t = dt * np.arange(samples)
    return t, np.random.default_rng(seed).standard_normal(samples) * np.sin(np.pi * t / t[-1])


def exact(M, K, t, *, D=None, rows=None, u0=None, v0=None):
    """u, v and a at even times from 0, under a load that is linear between its rows."""
    size = len(M)
    zero = np.zeros((size, size))
    inverse = la.inv(M)
    rates = np.block([[zero, np.eye(size)], [-inverse @ K, -inverse @ (zero if D is None else D)]])
    drive = np.vstack([zero, inverse])
    outputs = np.vstack([np.eye(2 * size), rates[size:]]), np.vstack([zero, zero, inverse])
    start = np.concatenate([np.zeros(size) if part is None else part for part in (u0, v0)])
    rows = np.zeros((len(t), size)) if rows is None else rows
    return np.hsplit(scipy.signal.lsim((rates, drive, *outputs), rows, t, start)[1], 3)


def error(found, expected):
    """The error as dgtime measures it: relative to each column's peak, or to a thousandth of the largest."""
    assert found.shape == expected.shape
    peaks = np.abs(expected).max(axis=0)
    return (np.abs(found - expected) / np.maximum(peaks, 1e-3 * peaks.max())).max()


def worst(result, fields):
    return max(map(error, (result.u, result.v, result.a), fields))
