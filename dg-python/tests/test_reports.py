"""`matrices`, `analyze`, `generate`, `inspect` and `spectrum`."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
from known import chain, exact, record

import dgtime


def test_time_matrices_are_exact_and_keep_their_identity():
    found = {name: np.array(rows) for name, rows in dgtime.matrices("dg1", 3).items()}
    assert list(found) == [f"L{number}" for number in range(1, 8)]
    assert all(type(entry) is Fraction for entry in found["L7"].flat)
    assert np.array_equal(found["L7"], (found["L1"] + found["L3"]) @ found["L5"] @ found["L5"])
    assert dgtime.matrices("dg1", 3, quadrature="lobatto")["L2"][3][3] == Fraction(1, 3)
    hilbert = [[Fraction(1, i + j + 1) for j in range(3)] for i in range(3)]
    assert dgtime.matrices("dg1", 2, basis="monomial")["L2"] == hilbert
    assert list(dgtime.matrices("dg2", 2)) == [f"N{number}" for number in range(1, 6)]


def test_the_analysis_has_the_pade_approximant_and_a_step_that_is_enough():
    function = dgtime.analyze("dg1", 1)["stability_function"]
    unit = function["denominator"][0]
    assert [value / unit for value in function["numerator"]] == [1, Fraction(1, 3)]
    assert [value / unit for value in function["denominator"]] == [1, Fraction(-2, 3), Fraction(1, 6)]
    dt = dgtime.analyze(frequency=1, t_end=10, tolerance=1e-6)["recommended"]["dt"]
    assert dgtime.solve(1, 4 * np.pi**2, u0=1, t_end=10, dt=dt).u[-1, 0] == pytest.approx(1, abs=1e-6)


def test_inspection_gives_modes_and_counts_unknowns_from_zero():
    mass, stiffness = chain(6)
    facts = dgtime.inspect(mass, stiffness, modes=6, influence=np.ones(6))
    frequencies = np.sqrt(la.eigvalsh(stiffness, mass)) / (2 * np.pi)
    assert [mode["frequency"] for mode in facts["modes"]] == pytest.approx(frequencies, rel=1e-9)
    assert sum(mode["effective_mass"] for mode in facts["modes"]) == pytest.approx(mass.sum())
    facts = dgtime.inspect(np.diag([1, 0]), [[1, -1], [-1, 1]], dt=0.1)
    assert (facts["massless_unknowns"], facts["condition_dg2"]) == ([1], math.inf)


def test_a_spectrum_has_the_peaks_of_its_oscillators():
    t, values = record()
    periods, ratios = [0.3, 1, 2], [0.02, 0.1]
    found = dgtime.spectrum((t, values), periods, damping_ratio=ratios, motion_scale=9.81)
    fine = np.linspace(0, t[-1], 20001)
    rows = 9.81 * np.outer(np.interp(fine, t, values), np.ones(3))
    omega = 2 * np.pi / np.array(periods)
    for column, ratio in enumerate(ratios):
        u, _, _ = exact(np.eye(3), np.diag(omega**2), fine, D=np.diag(2 * ratio * omega), rows=rows)
        # Samples 2e-4 apart miss a peak by at most (omega dt)^2 / 8, which is 2.2e-6, and by what the load adds.
        assert found.sd[:, column] == pytest.approx(np.abs(u).max(axis=0), rel=1e-5)
    assert found.psa == pytest.approx(omega[:, None] * found.psv)
    assert found.psv == pytest.approx(omega[:, None] * found.sd)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dgtime.matrices("dg3", 1), "`scheme` is 'dg3'"),
        (lambda: dgtime.matrices("dg1", -1), "`degree` is -1"),
        (lambda: dgtime.matrices("dg1", 33), "32"),
        (lambda: dgtime.analyze(frequency=1), "needs all of"),
        (lambda: dgtime.generate(lang="go"), "`lang` is 'go'"),
        (lambda: dgtime.generate(lang="c", name="a b"), "name"),
        (lambda: dgtime.inspect(1, 1, influence=1), "needs `modes`"),
        (lambda: dgtime.spectrum(record(), [-1]), "period"),
        (lambda: dgtime.spectrum(record(), damping_ratio=5), "5% is 0.05"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
