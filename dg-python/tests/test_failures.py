"""Numerical failures, warnings, and the exceptions of callbacks."""

import warnings

import numpy as np
import pytest
from known import chain, grid

import dgtime


def test_a_singular_system_names_its_unknown_from_zero():
    with pytest.raises(dgtime.Error, match="singular at unknown 2:") as raised:
        dgtime.solve(np.diag([1, 1, 0]), np.diag([1, 1, 0]), u0=[1, 0, 0], t_end=1, dt=0.1)
    assert raised.value.result is None


def test_a_failure_keeps_the_rows_before_it():
    with pytest.raises(dgtime.Error, match=r"the load is NaN at t = 2\.\d+, in row 1$") as raised:
        dgtime.solve(
            np.eye(2), np.zeros((2, 2)), load=([0, 2], lambda t: 1 if t <= 2 else np.nan), t_end=3, dt=0.5
        )
    r = raised.value.result
    assert r.t[-1] == 2
    assert r.u[:, 1] == pytest.approx(r.t**2)


def test_a_failure_in_a_suite_names_its_record_and_keeps_the_others():
    with pytest.raises(dgtime.Error) as raised:
        dgtime.solve(1, 1e-9, suite=["2", "sqrt(-1 - t)"], t_end=1, dt=0.5)
    assert "suite[1]" in raised.value.__notes__[0]
    assert raised.value.result[0].u[-1] == pytest.approx([-1])


def test_an_overflow_is_an_error_after_a_warning_of_its_cause():
    with (
        pytest.warns(dgtime.InputWarning, match="stiffness"),
        pytest.raises(dgtime.Error, match="not finite"),
    ):
        dgtime.solve(1, -100, u0=1, t_end=1000, dt=0.1)


def test_factors_that_do_not_fit_are_a_memory_error():
    mass, stiffness, mode, _ = grid(40)
    with pytest.raises(MemoryError, match="factoring needs"):
        dgtime.solve(mass, stiffness, u0=mode, t_end=1, dt=1, memory_limit=1e4)


def test_a_missed_accuracy_warns_and_gives_the_best_answer():
    with pytest.warns(dgtime.AccuracyWarning, match=r"1e-12 was not reached: u reached .* in unknown 0"):
        r = dgtime.solve(1, 1, u0=1, t_end=1000, accuracy=1e-12, degree=1, fields="u")
    assert r.reached is False
    assert np.abs(r.u[:, 0] - np.cos(r.t)).max() <= r.accuracy
    assert "NOT" in repr(r)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "nothing moves the model"),
        ({"prescribe": (0, dgtime.Function(np.sin, derivative=np.sin))}, "does not fit it near t = 0"),
        (
            {"prescribe": (0, dgtime.Function(lambda t: min(99 * t, 1), derivative=lambda t: 0))},
            "does not fit",
        ),
        ({"K": [[1, -1], [-1, 1]], "ground_motion": "1", "influence": "all"}, "has rigid modes"),
        ({"load": ([1, 1], (np.linspace(0, 1, 99), np.ones(99)))}, "use a `dt` that divides"),
        ({"M": np.diag([1, 0]), "u0": [1, 5]}, "massless row 1, so"),
    ],
)
def test_a_doubt_is_one_warning_at_the_callers_line(keywords, message):
    mass, stiffness = chain(2)
    with pytest.warns(dgtime.InputWarning, match=message) as caught:
        dgtime.solve(**{"M": mass, "K": stiffness, "t_end": 1, "dt": 0.25, **keywords})
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "motion",
    [
        dgtime.Function(lambda t: round(np.sin(t), 6), derivative=np.cos),
        dgtime.Function(
            lambda t: t + 1e-3 * np.sin(1024 * np.pi * t),
            derivative=lambda t: 1 + 1.024 * np.pi * np.cos(1024 * np.pi * t),
        ),
        dgtime.Function(lambda t: float(t > 0.5), derivative=lambda t: 0, breakpoints=[0.5]),
        dgtime.Function(lambda t: 1, derivative=lambda t: 0),
    ],
)
def test_a_right_derivative_brings_no_warning(motion):
    r = dgtime.solve(np.eye(2), np.eye(2), prescribe=(0, motion), t_end=1, dt=0.25, fields="u")
    assert r.u[-1, 0] == pytest.approx(motion.function(1))


def test_a_warning_comes_before_a_long_run_ends():
    with warnings.catch_warnings(action="error"), pytest.raises(dgtime.InputWarning, match="will take long"):
        dgtime.solve(1, 1, u0=1, t_eval=[1e6], dt=1e-6)


class Own(BaseException):
    pass


def failing_from(time, exception, value):
    def callback(t, *state):
        if t > time:
            raise exception
        return value

    return callback


def callbacks(size, time, exception):
    ones = np.ones(size)
    scalar = failing_from(time, exception, 1.0)
    vector = failing_from(time, exception, ones)
    yield {"load": (ones, scalar)}
    yield {"load": vector}
    yield {"ground_motion": scalar, "influence": ones}
    yield {"prescribe": (0, dgtime.Function(lambda t: t, derivative=scalar))}
    yield {"force": vector}
    yield {"force": lambda t, u, v: u, "tangent": failing_from(-1, exception, None)}
    yield {"events": scalar}


@pytest.mark.parametrize("points", [2, 30])
@pytest.mark.parametrize("steps", [{}, {"dt": 0.25}, {"tolerance": 1e-4}])
@pytest.mark.parametrize("time", [-1, 0.6])
@pytest.mark.parametrize("kind", [Own, ValueError, StopIteration])
def test_an_exception_in_a_callback_comes_out_as_itself(points, steps, time, kind):
    mass, stiffness, mode, _ = grid(points)
    exception = kind("own")
    for keywords in callbacks(len(mode), time, exception):
        with pytest.raises(kind) as raised:
            dgtime.solve(mass, stiffness, u0=mode, t_end=1, **steps, **keywords)
        assert raised.value is exception
        assert raised.traceback[-1].name == "callback"


def test_a_ground_motion_on_several_unknowns_needs_its_influence():
    with pytest.raises(ValueError, match="pass influence='all'"):
        dgtime.solve(*chain(2), ground_motion="1", t_end=1)


def test_an_integrator_warns_of_a_ground_that_does_not_carry_the_model():
    with pytest.warns(dgtime.InputWarning, match="has rigid modes"):
        dgtime.Integrator(np.eye(2), [[1, -1], [-1, 1]], ground_motion="1", influence="all")
