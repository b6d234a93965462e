"""Links, any force, and events."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from known import chain, error, exact, worst
from scipy.special import ellipj

import dgtime

M, K = chain(3)
T = np.linspace(0, 6, 121)
START = np.array([0.1, -0.2, 0.3])


def duffing(t):
    """The solution of u'' + u + 2 u^3 = 0 from u = 1."""
    return ellipj(np.sqrt(3) * t, 1 / 3)[1][:, None]


@pytest.mark.parametrize(
    "keywords",
    [
        {"links": [dgtime.Link(0, "2*x^3")]},
        {"links": dgtime.Link({0: 2}, "x^3 / 8")},
        {"links": (dgtime.Link([0], "x^3"), dgtime.Link([np.array([0])], "x^3"))},
        {"force": lambda t, u, v: 2 * u**3},
        {"force": lambda t, u, v: 2 * u**3, "tangent": lambda t, u, v: sp.diags(6 * u**2)},
        {"force": lambda t, u, v: 2 * u[0] ** 3, "tangent": lambda t, u, v: (6 * u[0] ** 2, None)},
    ],
)
def test_a_cubic_spring_follows_its_elliptic_function(keywords):
    r = dgtime.solve(1, 1, u0=1, t_eval=T, accuracy=1e-7, **keywords)
    assert error(r.u, duffing(T)) < 1e-7


def test_linear_laws_are_their_matrices():
    links = [
        dgtime.Link((2, 0), dgtime.Tabulated([(0, 0), (1, 7)]), name="spring"),
        dgtime.Link(1, dgtime.Tabulated([(0, 0), (1, 2)], of="v")),
        dgtime.Link(0, "z", rate="5*v"),
    ]
    r = dgtime.solve(M, K, v0=START, links=links, link_columns=[1, "spring"], t_eval=T, accuracy=1e-7)
    stiffer = K + 7 * np.outer([-1, 0, 1], [-1, 0, 1]) + np.diag([5, 0, 0])
    u, v, a = exact(M, stiffer, T, D=np.diag([0, 2, 0]), v0=START)
    assert worst(r, (u, v, a)) < 1e-7
    assert r.links == ["1", "spring"]
    assert error(r.link_deformations, np.c_[u[:, 1], u[:, 2] - u[:, 0]]) < 1e-7
    assert error(r.link_forces, np.c_[2 * v[:, 1], 7 * (u[:, 2] - u[:, 0])]) < 1e-7


def test_a_stiff_force_needs_its_tangent_by_the_velocity():
    keywords = {"v0": 1, "force": lambda t, u, v: 1e6 * v, "t_end": 1, "dt": 0.1, "fields": "u"}
    r = dgtime.solve(1, 0, tangent=lambda t, u, v: (None, [[1e6]]), **keywords)
    assert r.u[-1, 0] == pytest.approx(1e-6, rel=1e-9)
    with pytest.raises(dgtime.Error, match="Newton's method fails"):
        dgtime.solve(1, 0, **keywords)


def test_a_file_of_links_counts_from_one():
    Path("links.toml").write_text(
        "[[link]]\nname = 'bearing'\nbetween = [2]\nlaw = 'bilinear'\nstiffness = 1\nyield_force = 1\n"
    )
    r = dgtime.solve(
        np.eye(2), np.zeros((2, 2)), v0=[0, 2], links="links.toml", t_end=3, fields="u", accuracy=1e-6
    )
    assert r.links == ["bearing"]
    assert r.peaks.u == pytest.approx([0, 2.5], rel=1e-6)


def test_events_count_in_their_direction_and_can_stop():
    def late(t, u, v):
        return t - 10

    late.terminal = True
    events = [lambda t, u, v: u[0], dgtime.Event(lambda t, u, v: u[0], direction=1), late, lambda t, u, v: 1]
    r = dgtime.solve(1, 1, v0=1, events=events, t_eval=np.arange(0.5, 50), accuracy=1e-9)
    assert r.events[0].t == pytest.approx(np.pi * np.arange(1, 4), rel=1e-9)
    assert r.events[0].v[:, 0] == pytest.approx([-1, 1, -1], rel=1e-9)
    assert r.events[1].t == pytest.approx([2 * np.pi], rel=1e-9)
    assert r.events[3].u.shape == (0, 1)
    assert (r.stopped_by, r.t[-1], r.t_end) == (2, 9.5, pytest.approx(10))


@pytest.mark.parametrize("t_end", [1.7, 1000])
def test_a_stopped_run_has_rows_to_draw_and_ends_on_its_event(t_end):
    r = dgtime.solve(
        1, 0, u0=5, load=-9.81, events=dgtime.Event(lambda t, u, v: u[0], terminal=True), t_end=t_end
    )
    assert len(r.t) > 250
    assert np.all(np.diff(r.t) > 0)
    assert r.t[-1] == r.t_end == pytest.approx(np.sqrt(10 / 9.81))
    assert np.allclose(r.u[:, 0], 5 - 9.81 / 2 * r.t**2, rtol=0, atol=1e-12)


def test_an_event_on_what_no_column_shows_is_found():
    turn = dgtime.Event(lambda t, u, v: v[1] + 0.25, terminal=True)
    keywords = {"dofs": 0, "fields": "u", "t_end": 1, "accuracy": 1e-3}
    r = dgtime.solve(np.eye(2), np.diag([1, 1e8]), v0=[1, 0.5], events=turn, **keywords)
    assert r.t_end == pytest.approx(2 * np.pi / 3 / 1e4, rel=1e-3)


def test_a_run_may_stop_before_its_first_row():
    r = dgtime.solve(1, 1, v0=1, events=dgtime.Event(lambda t, u, v: v[0], terminal=True), t_eval=[5, 6])
    assert r.u.shape == (0, 1)
    assert "event 0 ends the run at 1.5708" in repr(r)


def test_a_callback_may_change_its_arguments_and_may_solve():
    def force(t, u, v):
        cubic = 2 * u**3 * dgtime.solve(1, 0, load=2, t_end=1, dt=1).u[-1]
        u[:] = v[:] = np.nan
        return cubic

    r = dgtime.solve(1, 1, u0=1, force=force, t_end=1, dt=0.05)
    assert error(r.u, duffing(r.t)) < 1e-9
