"""Each keyword of `solve` on a linear model, against an exact answer."""

import functools
import pickle

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from known import chain, error, exact, record, worst

import dgtime

M, K = chain(5)
T, SAMPLES = record()
VECTOR = np.array([0, 1, 0, -2, 0.5])
ONES = np.ones(5)
DAMPER = np.diag([0, 0, 3.0, 0, 0])

# The chain's mass is not lumped, and its support is no unknown.
WITHOUT_SUPPORTS = pytest.mark.filterwarnings("ignore:the mass is not lumped")


def test_the_first_call_gives_all_fields_with_time_first():
    t = np.linspace(0, 9, 901)
    r = dgtime.solve(M, K, D=DAMPER, u0=VECTOR, t_end=9, t_eval=t, accuracy=1e-6)
    assert np.array_equal(r.t, t)
    assert worst(r, exact(M, K, t, D=DAMPER, u0=VECTOR)) < 1e-6
    assert r.reached
    assert r.accuracy == max(r.errors.u.max(), r.errors.v.max(), r.errors.a.max()) <= 1e-6


@pytest.mark.parametrize(
    "load",
    [
        (VECTOR, (T, SAMPLES)),
        (VECTOR, dgtime.Table(T, SAMPLES[:, None])),
        ({1: 1, 3: -2, 4: 0.5}, dgtime.Table(T, SAMPLES)),
        (VECTOR, dgtime.Function(lambda t: np.interp(t, T, SAMPLES), breakpoints=T)),
        [(0.25 * VECTOR, (T, SAMPLES)), dgtime.Table(T, 0.75 * np.outer(SAMPLES, VECTOR))],
        np.outer(SAMPLES, VECTOR),
        np.outer(SAMPLES, VECTOR).tolist(),
        np.asfortranarray(np.outer(SAMPLES, VECTOR)),
        dgtime.Function(lambda t: np.interp(t, T, SAMPLES) * VECTOR, breakpoints=T),
    ],
)
def test_each_form_of_a_table_gives_its_answer(load):
    r = dgtime.solve(M, K, rayleigh=(0.1, 0.01), load=load, t_eval=T, accuracy=1e-6)
    assert worst(r, exact(M, K, T, D=0.1 * M + 0.01 * K, rows=np.outer(SAMPLES, VECTOR))) < 1e-6


def test_an_array_of_many_patterns_takes_full_slabs():
    mass, stiffness = chain(40)
    rows = np.random.default_rng(1).standard_normal((len(T), 40))
    r = dgtime.solve(mass, stiffness, load=rows, t_eval=T, accuracy=1e-6)
    assert r.statistics.route == "full"
    assert worst(r, exact(mass, stiffness, T, rows=rows)) < 1e-6


def test_long_steps_over_such_an_array_warn_of_its_accelerations():
    mass, stiffness = chain(40)
    rows = np.random.default_rng(1).standard_normal((len(T), 40))
    with pytest.warns(dgtime.InputWarning, match="accelerations are smoothed"):
        dgtime.solve(mass, stiffness, load=rows, t_eval=T, dt=0.1)


def test_modal_damping_takes_an_array_of_few_patterns_and_refuses_one_of_many():
    mass, stiffness = chain(300)
    t, samples = record(samples=301)
    vector = np.sin(np.arange(300))
    keywords = {"t_eval": t, "modal_damping": 0.05, "fields": "u", "dofs": 0}
    rows = np.outer(samples, vector)
    by_term = dgtime.solve(mass, stiffness, load=(vector, (t, samples)), **keywords)
    by_rows = dgtime.solve(mass, stiffness, load=rows, **keywords)
    assert by_rows.statistics.vectors == by_term.statistics.vectors
    assert error(by_rows.u, by_term.u) < 1e-10
    with pytest.raises(ValueError, match="`load` has over 256 patterns"):
        dgtime.solve(mass, stiffness, load=rows.round(4), **keywords)


def reuses_one_array(share, buffer):
    return lambda t: np.multiply(share * np.sin(3 * t), [1, 1], out=buffer)


BUFFER = np.zeros(2)


@pytest.mark.parametrize(
    "load",
    [
        ([1, 1], "sin(3*t)"),
        ([1, 1], lambda t: np.sin(3 * t)),
        ([[1], [1]], lambda t: np.array([np.sin(3 * t)])),
        lambda t: [np.sin(3 * t)] * 2,
        lambda t: {0: np.sin(3 * t), 1: np.sin(3 * t)},
        [reuses_one_array(0.25, BUFFER), reuses_one_array(0.75, BUFFER)],
        [([1, 0], "sin(3*t)"), lambda t: (0, np.sin(3 * t))],
    ],
)
def test_each_form_of_a_function_gives_its_answer(load):
    r = dgtime.solve(np.eye(2), [[2, -1], [-1, 2]], load=load, t_end=10, accuracy=1e-8)
    assert error(r.u[:, 1], (3 * np.sin(r.t) - np.sin(3 * r.t)) / 8) < 1e-8


@pytest.mark.parametrize(
    "load", [3, [3], "3", (1.5, 2), (1, np.array(3)), ([0, 9], [3, 3]), lambda t: 3, np.full(11, 3), {0: 3}]
)
def test_a_scalar_is_a_system_of_one_unknown(load):
    t = np.linspace(0, 5, 11)
    r = dgtime.solve(2, 8, load=load, t_eval=t, accuracy=1e-8)
    assert error(r.u, 3 / 8 * (1 - np.cos(2 * t))[:, None]) < 1e-8


@pytest.mark.parametrize(("start", "end"), [(1.234, 99), (5, 5.01), (4.27, 4.955), (0.001, 9), (9.998, 99)])
def test_the_jumps_of_a_callable_are_found(start, end):
    def pulse(t):
        return float(start < t < end)

    t = np.linspace(0, 10, 1001)
    expected = sum(
        sign * (t > time) * (1 - np.cos(2 * (t - time))) / 4 for sign, time in ((1, start), (-1, end))
    )
    declared = functools.partial(dgtime.Function, breakpoints=[np.nextafter(start, 99), end])
    for form in (lambda wrap: ([1, 0], wrap(pulse)), lambda wrap: wrap(lambda t: [pulse(t), 0])):
        r, twin = (
            dgtime.solve(np.eye(2), 4 * np.eye(2), load=form(wrap), t_eval=t, accuracy=1e-8)
            for wrap in (dgtime.Function, declared)
        )
        assert error(r.u[:, 0], expected) < 1e-8
        assert r.statistics == twin.statistics


def test_the_kink_of_a_prescribed_callable_is_found():
    ramp = dgtime.Function(lambda t: min(2 * t, 1), derivative=lambda t: 2.0 * (t < 0.5))
    keywords = {"rayleigh": (0, 0.05), "t_eval": [0.3, 1, 7.7], "fields": "u", "accuracy": 1e-8}
    found, declared = (dgtime.solve(M, K, prescribe=(0, own), **keywords) for own in (ramp, "min(2*t, 1)"))
    assert found.statistics.slabs == declared.statistics.slabs
    assert error(found.u, declared.u) < 1e-8


@WITHOUT_SUPPORTS
def test_ground_motions_add_up_and_accelerations_can_be_absolute():
    _, other = record(1)
    r = dgtime.solve(
        M,
        K,
        ground_motion=[(T, SAMPLES), (T, other)],
        influence=[ONES, VECTOR],
        motion_scale=[9.81, 2],
        absolute=True,
        accuracy=1e-6,
    )
    ground = 9.81 * np.outer(SAMPLES, ONES) + 2 * np.outer(other, VECTOR)
    u, v, a = exact(M, K, T, rows=-ground @ M)
    assert np.allclose(r.t, T, rtol=1e-15)
    assert worst(r, (u, v, a + ground)) < 1e-6
    assert f"peak {9.81 * np.abs(SAMPLES).max():.4g}, " in repr(r)


def test_each_damping_model_is_its_matrix():
    squares, shapes = la.eigh(K, M)
    modal = M @ shapes @ np.diag(2 * 0.05 * np.sqrt(squares)) @ shapes.T @ M
    low, high = 2 * np.pi * np.array([0.2, 1.0])
    by_ratio = 2 * 0.03 / (low + high) * (low * high * M + K)
    for keywords, matrix in [
        ({"modal_damping": 0.05}, modal),
        ({"rayleigh_ratio": (0.03, 0.2, 1.0)}, by_ratio),
        ({"rayleigh": [0.3, 0], "D": DAMPER, "modal_damping": 0.05}, 0.3 * M + DAMPER + modal),
    ]:
        r = dgtime.solve(M, K, v0=VECTOR, t_eval=T, accuracy=1e-7, **keywords)
        assert worst(r, exact(M, K, T, D=matrix, v0=VECTOR)) < 1e-7


@WITHOUT_SUPPORTS
def test_a_matrix_that_is_rayleigh_damping_is_run_as_that():
    keywords = {"ground_motion": (T, SAMPLES), "influence": ONES, "fields": "u"}
    by_matrix = dgtime.solve(M, K, D=0.1 * M + 0.01 * K, rayleigh=(0.2, 0), **keywords)
    by_numbers = dgtime.solve(M, K, rayleigh=(0.3, 0.01), **keywords)
    assert by_matrix.statistics == by_numbers.statistics
    assert by_matrix.accuracy == pytest.approx(by_numbers.accuracy, rel=0.01, abs=0)
    assert (
        error(by_matrix.u, exact(M, K, T, D=0.3 * M + 0.01 * K, rows=-np.outer(SAMPLES, M @ ONES))[0]) < 1e-4
    )


@pytest.mark.parametrize(
    "fix", [[0, 3], {3, 0}, slice(0, 4, 3), [True, False, False, True, False], (3, 0, 3)]
)
def test_fixed_unknowns_stay_at_zero(fix):
    free = [1, 2, 4]
    r = dgtime.solve(M, K, fix=fix, u0=ONES, t_eval=T, accuracy=1e-7)
    u, _, _ = exact(M[np.ix_(free, free)], K[np.ix_(free, free)], T, u0=np.ones(3))
    assert error(r.u[:, free], u) < 1e-7
    assert not r.u[:, [0, 3]].any()


@pytest.mark.parametrize(
    "keywords",
    [
        {"prescribe": (0, "t^3")},
        {"prescribe": [([0], dgtime.Function(lambda t: t**3, derivative=lambda t: 3 * t**2))]},
        {"prescribe_acceleration": (0, ([0, 9], [0, 54]))},
    ],
)
def test_a_prescribed_unknown_pulls_its_neighbour(keywords):
    r = dgtime.solve(np.eye(2), [[1, -1], [-1, 1]], t_eval=T, fields="u", accuracy=1e-8, **keywords)
    assert error(r.u, np.c_[T**3, T**3 - 6 * T + 6 * np.sin(T)]) < 1e-8


def test_a_static_start_rests_under_its_load():
    r = dgtime.solve(M, K, load=ONES, static_start=True, t_end=3, fields="u")
    assert np.allclose(r.u, la.solve(K, ONES), rtol=1e-12, atol=0)


ROWS = np.array([[0, 0, 0, -1, 1], [60, 0, 0, 0, 0]])


@pytest.mark.parametrize("rows", [sp.csr_array(ROWS), [{4: 1, 3: -1}, ROWS[1]]])
def test_columns_are_chosen_in_their_order(rows):
    r = dgtime.solve(M, K, v0=VECTOR, t_eval=T, dofs=[-1, 0], fields=("a", "u"), observe=rows, accuracy=1e-7)
    u, _, a = exact(M, K, T, v0=VECTOR)
    assert r.dofs.tolist() == [4, 0]
    assert max(error(r.u, u[:, [4, 0]]), error(r.a, a[:, [4, 0]]), error(r.observed, u @ ROWS.T)) < 1e-7
    with pytest.raises(AttributeError, match="put 'v' among the `fields`"):
        _ = r.v


def test_times_may_be_uneven_and_start_late():
    t = np.array([0.7, 0.7, 1.9, np.pi])
    r = dgtime.solve(1, 1, v0=1, t_eval=t, t_end=6, accuracy=1e-9)
    assert np.array_equal(r.t, t)
    assert r.t_end == 6
    assert np.abs(r.u[:, 0] - np.sin(t)).max() < 1e-9
    assert dgtime.solve(1, 1, v0=1, t_end=1, sample_dt=0.25).t.tolist() == [0, 0.25, 0.5, 0.75, 1]


def test_peaks_are_found_between_the_rows():
    r = dgtime.solve(1, 4, v0=-1, t_eval=[0, 1], accuracy=1e-9)
    assert r.peaks.u == pytest.approx([-0.5], rel=1e-9)
    assert r.peak_times.u == pytest.approx([np.pi / 4], rel=1e-4)


@pytest.mark.parametrize(
    ("keywords", "order"),
    [
        ({"degree": 1}, 3),
        ({"degree": 2, "coupled": True}, 5),
        ({"degree": 2, "quadrature": "lobatto"}, 4),
        ({"degree": 3, "scheme": "dg2"}, 5),
        ({}, 7),
    ],
)
def test_fixed_steps_have_the_order_of_their_scheme(keywords, order):
    runs = [dgtime.solve(1, 1, u0=1, t_end=8, dt=dt, **keywords) for dt in (0.25, 0.125)]
    coarse, fine = (np.hypot(r.u[-1, 0] - np.cos(8), r.v[-1, 0] + np.sin(8)) for r in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
    assert (runs[0].statistics.slabs, runs[0].accuracy, runs[0].reached) == (32, None, None)


def test_a_tolerance_and_each_route_are_kept():
    expected = exact(M, K, T, u0=VECTOR)
    r = dgtime.solve(M, K, u0=VECTOR, t_eval=T, tolerance=1e-8)
    assert r.error_estimate <= 1e-8
    assert error(r.u, expected[0]) < 1e-7
    for route in ("subspace", "full"):
        r = dgtime.solve(M, K, u0=VECTOR, t_eval=T, route=route, threads=1)
        assert r.statistics.route == route
        assert worst(r, expected) < 1e-4


def test_a_check_keeps_the_balance_of_each_slab():
    energy = dgtime.solve(1, 1, D=0.5, load="sin(t)", t_end=5, dt=0.1, check=True).energy
    assert np.allclose(energy.t, 0.1 * np.arange(1, 51))
    assert np.allclose(energy.stored + energy.damping + energy.scheme, energy.input, rtol=1e-12)
    assert energy.damping[-1] > 0.1
    assert max(np.abs(energy.defect).max(), energy.residual.max()) < 1e-13


def test_a_suite_answers_each_record_on_one_factorisation():
    mass, stiffness = chain(60)
    records = [record(seed, samples) for seed, samples in enumerate((201, 301, 251))]
    scales = [1, 2, 3]
    ones = np.ones(60)
    suite = dgtime.solve(
        mass, stiffness, suite=records, motion_scale=scales, influence=ones, dofs=59, fields="u"
    )
    for r, (t, values), scale in zip(suite, records, scales, strict=True):
        u, _, _ = exact(mass, stiffness, t, rows=-scale * np.outer(values, mass @ ones))
        assert error(r.u, u[:, 59:]) < 1e-4
    peaks = [abs(r.peaks.u[0]) for r in suite]
    assert (suite.mean.u[0], suite.envelope.u[0]) == pytest.approx((np.mean(peaks), max(peaks)))
    assert [r.statistics.factorizations for r in suite[1:]] == [0, 0]
    assert repr(suite).startswith("<Suite of 3 records")


def test_a_result_can_be_pickled():
    r = dgtime.solve(1, 1, v0=1, t_end=4, check=True, events=lambda t, u, v: u[0])
    twin = pickle.loads(pickle.dumps(r))
    assert repr(twin) == repr(r)
    assert np.array_equal(twin.a, r.a)
    assert np.array_equal(twin.events[0].v, r.events[0].v)


def test_observed_rows_of_other_units_each_have_a_panel_and_a_peak(pyplot):
    r = dgtime.solve(1, 4, ground_motion="1", t_end=2, observe=[[1e-3], [1e9]], absolute=True)
    *_, acceleration, small, large = r.plot().axes
    assert acceleration.get_ylabel() == "absolute acceleration"
    for row, axes in enumerate((small, large)):
        [line] = axes.lines
        assert np.array_equal(line.get_ydata(), r.observed[:, row])
    assert "-0.0005 at t = 1.5708, row 0" in repr(r)
    assert "-5e+08 at t = 1.5708, row 1" in repr(r)


def test_a_plot_draws_the_largest_histories_the_energy_and_the_loops(pyplot):
    mass, stiffness = chain(9)
    link = dgtime.Link(8, "x^3", name="tip")
    r = dgtime.solve(mass, stiffness, u0=np.arange(9), links=link, t_end=1, dt=0.01, fields="u", check=True)
    histories, energy, loop = r.plot().axes
    largest = np.sort(np.argsort(-np.abs(r.peaks.u))[:6])
    assert np.array_equal(np.transpose([line.get_ydata() for line in histories.lines]), r.u[:, largest])
    assert "nonlinear" in [line.get_label() for line in energy.lines]
    assert np.array_equal(loop.lines[0].get_xydata(), np.c_[r.link_deformations, r.link_forces])
    assert [line.get_label() for line in r.plot(2).axes[0].lines] == ["unknown 2"]
    with pytest.raises(ValueError, match="unknown 9, which the result has not kept"):
        r.plot(9)
