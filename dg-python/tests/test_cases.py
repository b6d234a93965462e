"""Several sets of loads for one model, and cubic tables."""

import pickle

import numpy as np
import pytest
from known import chain, error, exact, record
from scipy.interpolate import CubicSpline

import dgtime

SIZE = 12
M, K = 6 * np.eye(SIZE), chain(SIZE)[1]
D = np.diag(np.arange(SIZE) == 3) * 5.0
T, FIRST = record(0)
_, SECOND = record(1)
TIP, ONES = np.eye(SIZE)[-1], np.ones(SIZE)
CASES = {
    "pushed": {"load": (TIP, (T, FIRST))},
    "shaken": {"ground_motion": (T, SECOND), "influence": ONES, "motion_scale": 2},
    "both": {"load": dgtime.Table(T, np.outer(SECOND, TIP)), "ground_motion": (T, FIRST), "influence": ONES},
}
ROWS = {
    "pushed": np.outer(FIRST, TIP),
    "shaken": np.outer(-2 * SECOND, M @ ONES),
    "both": np.outer(SECOND, TIP) - np.outer(FIRST, M @ ONES),
}


@pytest.mark.parametrize("how", [{}, {"route": "full"}, {"solver": "iterative"}, {"dt": 0.02}], ids=str)
def test_each_case_adds_to_the_shared_loads(how):
    suite = dgtime.solve(M, K, D=D, cases=CASES, load=(ONES, "t"), t_eval=T, **how)
    assert suite.names == list(CASES) and suite[1] is suite["shaken"]
    for name, rows in ROWS.items():
        assert error(suite[name].u, exact(M, K, T, D=D, rows=rows + np.outer(T, ONES))[0]) < 1e-4
    assert np.array_equal(suite.envelope.u, np.abs([result.peaks.u for result in suite]).max(axis=0))
    assert pickle.loads(pickle.dumps(suite)).names == suite.names


def test_a_suite_is_a_list_of_cases():
    records = [(T, FIRST), (T, SECOND)]
    suite = dgtime.solve(M, K, suite=records, influence=ONES)
    cases = dgtime.solve(M, K, cases=[{"ground_motion": own, "influence": ONES} for own in records])
    assert cases.names == [0, 1]
    assert all(np.array_equal(one.u, other.u) for one, other in zip(suite, cases, strict=True))


@pytest.mark.parametrize(
    ("cases", "words"),
    [
        ([], "`cases` is empty"),
        ("ab", "a list of dictionaries"),
        ({"load": (TIP, "t")}, r"cases\['load'\]"),
        ([{"load": (TIP, "t")}, {"u0": TIP}], r"`cases\[1\]` has 'u0'"),
        ({"a": {"load": (TIP[1:], "t")}}, r"in `cases\['a'\]`"),
        ([{"prescribe": (0, "t^3")}, {"prescribe": (1, "t^3")}], "prescribe"),
    ],
)
def test_a_faulty_case_is_named(cases, words):
    with pytest.raises((TypeError, ValueError), match=words):
        dgtime.solve(M, K, cases=cases, t_end=1)


@pytest.mark.parametrize("samples", [2, 3, 4, 5, 30])
@pytest.mark.parametrize("how", [{}, {"route": "full"}], ids=str)
def test_a_cubic_table_is_scipys_spline(samples, how):
    random = np.random.default_rng(samples)
    t = np.r_[0, np.cumsum(random.uniform(0.1, 0.3, samples - 1))]
    values = random.standard_normal(samples)
    table, times = dgtime.Table(t, values, interpolation="cubic"), np.linspace(0, t[-1], 50)
    # A free unit mass integrates its load twice.
    expected = CubicSpline(t, values).antiderivative(2)(times)[:, None]
    for load in [(1, table), dgtime.Table(t, values[:, None], "cubic")]:
        result = dgtime.solve(1, 0, load=load, t_eval=times, accuracy=1e-8, fields="u", **how)
        assert error(result.u, expected) < 1e-8
    moved = dgtime.solve(M, K, prescribe_acceleration=(0, table), t_eval=times, dofs=0, fields="u", **how)
    assert error(moved.u, expected) < 1e-4


def test_a_burst_with_ten_samples_a_period_needs_a_spline():
    t = np.linspace(0, 6, 61)
    burst = "sin(2*pi*t) * sin(pi*t/6)^2"
    values = np.sin(2 * np.pi * t) * np.sin(np.pi * t / 6) ** 2
    linear, cubic, right = (
        dgtime.solve(1, 40, load=(1, signal), t_eval=t).u
        for signal in [dgtime.Table(t, values), dgtime.Table(t, values, "cubic"), burst]
    )
    assert error(linear, right) > 0.03 and error(cubic, right) < 5e-4


def test_an_unknown_interpolation_is_refused():
    with pytest.raises(ValueError, match="'linear' or 'cubic'"):
        dgtime.Table([0, 1], [0, 1], "spline")
