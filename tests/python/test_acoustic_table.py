"""The table that the acoustic experiment is held to, from the reference solver on a sine series in space.

The solution is `x^2 sin(pi x) sin(pi y) sin(omega t)` on the unit square, so each term of the series is an oscillator.
"""

import csv

import dg_reference
import numpy as np
import pytest
import scipy.sparse as sp
from program import ROOT

OMEGA = np.sqrt(2) * np.pi
T_END = 0.6
TERMS = np.arange(1, 201)

# The experiment's test leaves out smaller errors.
SMALLEST = 1e-8


def shares():
    """The coefficients of the solution's shape, in the orthonormal functions `2 sin(k pi x) sin(pi y)`."""
    nodes, weights = np.polynomial.legendre.leggauss(2 * len(TERMS))
    x = (nodes + 1) / 2
    return np.sin(np.pi * np.outer(TERMS, x)) @ (weights / 2 * x**2 * np.sin(np.pi * x))


def l2_error(scheme, r, dt, quadrature):
    shape = shares()
    squares = np.pi**2 * (TERMS**2 + 1.0)
    matrices = (sp.eye(len(TERMS)), 0 * sp.eye(len(TERMS)), sp.diags(squares))

    def load(t):
        return (squares - OMEGA**2) * shape * np.sin(OMEGA * t)

    u, _ = dg_reference.solve(
        scheme, r, *matrices, 0 * shape, OMEGA * shape, dt, round(T_END / dt), load, quadrature
    )
    return np.linalg.norm(u[-1] - shape * np.sin(OMEGA * T_END))


@pytest.mark.parametrize("quadrature", ["lobatto", "exact"])
def test_the_table_has_the_errors_of_the_reference_solver(quadrature):
    rows = list(csv.DictReader((ROOT / "experiments/tests/acoustic_errors.csv").read_text().splitlines()))
    assert len(rows) == 32
    for row in rows:
        if (listed := float(row[f"{quadrature}_l2"])) > SMALLEST:
            found = l2_error(row["scheme"], int(row["r"]), float(row["dt"]), quadrature)
            assert found == pytest.approx(listed, rel=1e-3), row
