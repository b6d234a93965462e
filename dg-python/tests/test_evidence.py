"""What a result says of its own error, and loads that a coarse look would miss."""

import pickle

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from known import chain, error, exact, record

import dgtime

M, K = chain(6)
T, SAMPLES = record(samples=101)
VECTOR = np.array([0, 1, 0, -2, 0.5, 1])


def boxes(t, starts, length, omega):
    """The response of `u'' + omega^2 u` to a load of 1 for a length of time from each start."""
    since = np.subtract.outer(t, starts)
    waves = np.cos(omega * np.maximum(since - length, 0)) - np.cos(omega * np.maximum(since, 0))
    return waves.sum(axis=1, keepdims=True) / omega**2


@pytest.mark.parametrize(
    ("keywords", "is_bound"),
    [({}, True), ({"route": "full"}, False), ({"check": True}, False)],
)
def test_a_result_says_whether_its_error_is_a_bound(keywords, is_bound):
    r = dgtime.solve(M, K, D=0.2 * M, load=(VECTOR, (T, SAMPLES)), t_eval=T, fields="u", **keywords)
    assert r.is_bound == r.statistics.is_exact_in_time == is_bound
    assert list(r.bounded.u) == [is_bound] * 6
    assert ("a bound" if is_bound else "an estimate") in str(r)
    assert error(r.u, exact(M, K, T, D=0.2 * M, rows=np.outer(SAMPLES, VECTOR))[0]) <= r.accuracy + 1e-12


def test_a_model_that_gains_energy_gets_an_estimate():
    r = dgtime.solve(M, K, D=-0.1 * M, u0=VECTOR, t_eval=T, fields="u")
    assert not r.is_bound
    assert error(r.u, exact(M, K, T, D=-0.1 * M, u0=VECTOR)[0]) <= 1e-4


def test_peaks_between_the_rows_are_found_when_they_are_read_or_stored():
    def run():
        return dgtime.solve(1, 49, v0=7, t_eval=[0, 0.1, 0.4], fields="u", accuracy=1e-8)

    for r in (run(), pickle.loads(pickle.dumps(run()))):
        assert r.peaks.u[0] == pytest.approx(1, abs=1e-8)
        assert r.peak_times.u[0] == pytest.approx(np.pi / 14, abs=1e-4)


@pytest.mark.parametrize("keywords", [{}, {"route": "full"}])
@pytest.mark.parametrize(
    ("signal", "starts", "length"),
    [
        ("step(cos(t) - 0.99999)", 2 * np.pi * np.arange(1, 8) - np.arccos(0.99999), 2 * np.arccos(0.99999)),
        ("step(1e-8 - (t - 17.3)^2)", [17.3 - 1e-4], 2e-4),
        (lambda t: float(29 <= t < 29.002), [29], 0.002),
    ],
)
def test_short_pulses_need_no_declaring(signal, starts, length, keywords):
    load = [([1], signal)]
    if len(starts) > 1:
        # The run starts in the middle of one more pulse, which is taken away.
        load.append(([-1], f"step({length / 2} - t)"))
    r = dgtime.solve(1, 30, load=load, t_end=48, fields="u", **keywords)
    assert error(r.u, boxes(r.t, starts, length, np.sqrt(30))) <= 1e-4


def test_a_record_through_a_callable_gives_the_answer_of_its_table():
    r = dgtime.solve(M, K, load=(VECTOR, lambda t: np.interp(t, T, SAMPLES)), t_eval=T, fields="u")
    assert error(r.u, exact(M, K, T, rows=np.outer(SAMPLES, VECTOR))[0]) <= 1e-4


def test_a_load_of_too_many_periods_is_refused():
    with pytest.raises(ValueError, match="slabs"):
        dgtime.solve(1, 4, load=([1], "cos(3e10*t)"), t_end=7)


def test_a_formula_that_is_constant_but_for_rounding_stays_at_rest():
    r = dgtime.solve(2, 50, load=([1], "cosh(t)^2 - sinh(t)^2"), static_start=True, t_end=1, fields="u")
    assert np.abs(r.u - 0.02).max() <= 2e-6


def test_stiff_springs_that_ring_for_a_million_periods_are_followed():
    stiffness = np.array([[4e11 + 40, -4e11, 0], [-4e11, 4e11 + 90, -90], [0, -90, 90]])
    r = dgtime.solve(np.eye(3), stiffness, load=([0, 0, 1], 1.0), t_end=8, fields="u")
    # The first two masses move as one.
    squares, modes = la.eigh([[130, -90], [-90, 90]], np.diag([2, 1]))
    waves = (1 - np.cos(np.outer(r.t, np.sqrt(squares)))) / squares
    assert error(r.u, (waves * modes[1]) @ modes[[0, 0, 1]].T) <= 1e-4


def test_the_reaction_of_a_penalty_support_is_right_or_is_not_claimed():
    r = dgtime.solve(
        np.eye(2), [[1e28, -16], [-16, 16]], load=([0, 1], "sin(t)"), observe=[[1e28, 0]], t_end=9, fields="u"
    )
    assert r.reached
    assert error(r.observed, (16 * (np.sin(r.t) - np.sin(4 * r.t) / 4) / 15)[:, None]) <= 1e-4


def test_a_column_in_small_units_keeps_its_accuracy_beside_one_in_large_units():
    # Two oscillators that do not touch. The second is given in units that are a million times larger.
    mass, stiffness = np.diag([1, 1e12]), np.diag([1, 400e12])
    r = dgtime.solve(mass, stiffness, u0=[1, 1e-6 / 20], t_end=20, fields="u", route="full")
    assert np.abs(r.u[:, 1] * 20e6 - np.cos(20 * r.t)).max() <= 1e-4


def test_a_decay_of_first_order_starts_without_a_warning():
    r = dgtime.solve(0, 6, D=2, u0=5, t_end=1, fields="u")
    assert not r.warnings
    assert error(r.u, 5 * np.exp(-3 * r.t)[:, None]) <= 1e-4


@pytest.mark.parametrize("count", range(1, 9))
def test_the_bound_holds_for_any_count_of_columns(count):
    # A long, uniform chain, whose factor has no room for the sequences of many columns.
    size, t = 700, np.linspace(0, 4, 81)
    stiffness = 4e4 * sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))
    angles = np.pi * np.arange(1, size + 1) / (size + 1)
    dofs = 400 + np.arange(count)
    shapes = np.sin(np.outer(np.r_[350, dofs] + 1, angles))
    squares = 16e4 * np.sin(angles / 2) ** 2
    decay = 0.01 * squares
    fast = -decay - np.sqrt(decay**2 - squares + 0j)
    slow = squares / fast
    left = ((fast * np.exp(np.outer(t, slow)) - slow * np.exp(np.outer(t, fast))) / (fast - slow)).real
    expected = (1 - left) / squares * shapes[0] @ shapes[1:].T * 2 / (size + 1)
    keywords = {"rayleigh": (0, 0.02), "load": ({350: 1}, 1.0), "t_eval": t, "dofs": dofs, "fields": "u"}
    r = dgtime.solve(sp.identity(size), stiffness, **keywords)
    assert r.is_bound
    assert error(r.u, expected) <= r.accuracy <= 1e-4


@pytest.mark.parametrize("damper", [1e11, 1e13, 1e15])
def test_a_damper_that_locks_an_unknown_is_counted_in_the_rounding(damper):
    r = dgtime.solve(
        np.eye(2), [[5, -4], [-4, 4]], D=np.diag([damper, 0]), load=([0, 1], 1.0), t_end=9, dofs=1, fields="u"
    )
    # The first unknown creeps by less than `t / damper`.
    assert error(r.u, (1 - np.cos(2 * r.t))[:, None] / 4) <= r.accuracy + 40 / damper
    assert r.reached


@pytest.mark.parametrize(
    ("noisy", "clean"),
    [
        ("sqrt(2 + 2*cos(4*t))", "2*abs(cos(2*t))"),
        ("sqrt(t^2 - 4*t + 4)", "abs(t - 2)"),
        ("(1 - cos(3*t))/(t + 1e-3)^2", "2*sin(1.5*t)^2/(t + 1e-3)^2"),
    ],
)
def test_a_formula_whose_terms_cancel_is_followed_to_its_noise(noisy, clean):
    found, expected = (dgtime.solve(1, 7, load=([1], own), t_end=3, fields="u") for own in (noisy, clean))
    assert error(found.u, expected.u) <= found.accuracy + expected.accuracy <= 1e-4
    assert found.statistics.slabs < 5000
