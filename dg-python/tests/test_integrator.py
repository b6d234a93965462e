"""Steps by hand, and going on from a stored state."""

import copy
import gc
import pickle
import weakref
from pathlib import Path

import numpy as np
import pytest
from known import chain, error, exact, record

import dgtime

M, K = chain(3)
T, SAMPLES = record(samples=51)
VECTOR = np.array([1.0, 0, -2])
STORED = Path(__file__).parent / "version_1"


def zero_of_the_tip(t, u, v):
    return u[-1]


def cubic(t, u, v):
    return u**3


MODELS = {
    "linear": {"D": np.diag([1, 0, 0]), "ground_motion": (T, SAMPLES), "influence": VECTOR, "fix": 1},
    "massless": {"M": np.diag([1, 0, 1]), "rayleigh": (0, 0.001), "load": ([0, 1, 0], "step(t - 0.33)")},
    "links": {
        "links": [dgtime.Link((2, 1), dgtime.Bilinear(50, 2, 0.1)), dgtime.Link(1, "z", rate="9*v - z")],
        "prescribe": (0, "sin(9*t)"),
        "events": zero_of_the_tip,
    },
    "force": {"force": cubic, "load": dgtime.Table(T, np.outer(SAMPLES, VECTOR)), "degree": 2},
}


def integrator(name):
    return dgtime.Integrator(**{"M": M, "K": K, "v0": [1, 0, -1], **MODELS[name]})


def state(own):
    return (
        own.t,
        own.u.tolist(),
        own.v.tolist(),
        own.a.tolist(),
        [times.tolist() for times in own.event_times],
    )


def test_loads_given_step_by_step_make_their_table():
    rows = np.outer(SAMPLES, VECTOR)
    own = dgtime.Integrator(M, K, u0=VECTOR, load=(VECTOR, 1), degree=4)
    found = []
    for first, last in zip(rows, rows[1:]):  # noqa: RUF007
        own.step(0.02, load=first, load_end=last)
        found.append([own.u, own.v, own.a])
    expected = exact(M, K, T, rows=rows + VECTOR, u0=VECTOR)
    for history, field in zip(np.swapaxes(found, 0, 1), expected, strict=True):
        assert error(history, field[1:]) < 1e-12
    assert (own.statistics.slabs, own.statistics.factorizations) == (50, 1)


def test_a_load_lasts_only_for_its_own_call():
    own = dgtime.Integrator(1, 0, t0=5)
    own.step(1)
    own.advance(8, dt=0.5, load=0, load_end=2)
    own.advance(9, tolerance=1e-8)
    assert (own.t, own.v[0], own.u[0]) == pytest.approx((9, 2, 4 / 3 + 2), rel=1e-12)


MASSLESS = {"M": np.diag([1, 0]), "K": [[2, -1], [-1, 2]]}


@pytest.mark.parametrize("steps", [None, {"dt": 0.05}, {"tolerance": 1e-9}])
def test_a_massless_unknown_follows_the_jumps_and_kinks_of_such_loads(steps):
    # The massless unknown is (u0 + f) / 2, which leaves u0'' + 1.5 u0 = f / 2. The last step has no load.
    own = dgtime.Integrator(**MASSLESS)
    u0 = v0 = 0.0
    for first, last in [(1, 1), (2, 2), (2, 3), (3, 1), (0, 0)]:
        load = {"load": [0, first], "load_end": [0, last]} if first else {}
        own.step(0.1, **load) if steps is None else own.advance(own.t + 0.1, **load, **steps)
        rows = np.array([[first], [last]]) / 2
        u0, v0, a0 = (
            field[-1, 0] for field in exact(np.eye(1), [[1.5]], [0, 0.1], rows=rows, u0=[u0], v0=[v0])
        )
        assert own.u == pytest.approx([u0, (u0 + last) / 2], abs=1e-8)
        assert own.v == pytest.approx([v0, (v0 + (last - first) / 0.1) / 2], abs=1e-7)
        assert own.a == pytest.approx([a0, a0 / 2], abs=1e-4)
        own = copy.copy(own) if first == 3 else own


@pytest.mark.filterwarnings("ignore:the initial values contradict")
def test_its_creep_is_followed_as_under_a_formula():
    own = dgtime.Integrator(**MASSLESS, rayleigh=(0, 1e-3))
    for count in (1, 2, 3):
        own.advance(count / 10, dt=0.1, load=[0, count])
    steps = ([0, 1], "1 + step(t - 0.1) + step(t - 0.2)")
    r = dgtime.solve(**MASSLESS, rayleigh=(0, 1e-3), load=steps, t_eval=[0.3], fields="uv", accuracy=1e-8)
    assert np.r_[own.u, own.v] == pytest.approx(np.r_[r.u[0], r.v[0]], rel=1e-6)


def test_a_checkpoint_without_events_brings_no_crossing():
    own = dgtime.Integrator(1, 1, u0=1, events=zero_of_the_tip)
    own.advance(2, dt=0.1)
    own.restore(dgtime.Integrator(1, 1, u0=1).checkpoint())
    own.advance(2, dt=0.1)
    assert own.event_times[0] == pytest.approx([np.pi / 2], rel=1e-6)


def test_a_terminal_event_stops_and_the_next_call_goes_on():
    own = dgtime.Integrator(1, 1, v0=1, events=dgtime.Event(zero_of_the_tip, terminal=True))
    own.advance(5, dt=0.1)
    assert (own.t, own.stopped_by) == (pytest.approx(np.pi, rel=1e-11), 0)
    own.advance(5, dt=0.1)
    assert (own.t, own.stopped_by) == (5, None)
    assert own.event_times[0] == pytest.approx([np.pi], rel=1e-11)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("steps", [{"dt": 0.02}, {"tolerance": 1e-6}])
def test_each_way_to_store_goes_on_to_the_same_bits(name, steps):
    own = integrator(name)
    own.advance(0.2, **steps)
    own.save("run.ckpt")
    restored = integrator(name)
    restored.restore(Path("run.ckpt"))
    twins = [pickle.loads(pickle.dumps(own)), copy.copy(own), copy.deepcopy(own), restored]
    assert all(state(twin) == state(own) for twin in twins)
    for each in (own, *twins):
        each.advance(1, **steps)
    assert all(state(twin) == state(own) for twin in twins)


@pytest.mark.parametrize("name", MODELS)
def test_steps_that_are_taken_back_leave_no_trace(name):
    straight, hesitant = integrator(name), integrator(name)
    for end in np.arange(1, 11) / 10:
        start = hesitant.checkpoint()
        hesitant.advance(end + 0.3, dt=0.02, load=100 * VECTOR)
        hesitant.restore(start)
        for own in (straight, hesitant):
            own.advance(end, dt=0.02, load=end * VECTOR)
        assert state(hesitant) == state(straight)


def test_a_pickle_has_the_inputs_as_they_were_given():
    vector, stiffness = VECTOR.copy(), K.copy()
    own = dgtime.Integrator(M, stiffness, load=(vector, "t"))
    vector[:] = stiffness[:] = 0
    own.step(0.1, load=VECTOR)
    twin = pickle.loads(pickle.dumps(own))
    for each in (own, twin):
        each.step(0.1)
    assert state(twin) == state(own)
    assert b"dgtime._" not in pickle.dumps(integrator("links"))


# The stored pickle names these three.
def no_force(t, u, v):
    return np.zeros(5)


def no_tangent(t, u, v):
    return np.zeros((5, 5))


def every_second(t, u, v):
    return np.sin(np.pi * (t - 0.55))


def stored_model():
    """What version_1 holds at t = 1, after ten steps of which each had the load [1, 0, 0, 0, 0].

    It has every keyword that a pickle keeps. They add up to u'' + 4 u = 4 t for the first unknown, and the
    second is pushed by 2.
    """
    links = [
        dgtime.Link(0, dgtime.Bilinear(1, 1e9)),
        dgtime.Link(0, dgtime.Tabulated([(0, 0), (1, 1)])),
        dgtime.Link(0, "z", rate="v", name="spring"),
    ]
    first = np.eye(5)[0]
    rows = dgtime.Table([0, 10], [[0, 2, 0, 0, 0]] * 2)
    return dgtime.Integrator(
        np.eye(5),
        np.diag([1, 0, 0, 0, 0]),
        D=-0.5 * np.eye(5),
        rayleigh=(0.5, 0),
        load=[(first, dgtime.Function(abs)), (first, dgtime.Table([0, 10], [-1, 9])), rows],
        ground_motion="-t",
        influence=first,
        motion_scale=2,
        fix=2,
        prescribe=(3, "t^3"),
        prescribe_acceleration=(4, ([0, 10], [4, 4])),
        links=links,
        force=no_force,
        tangent=no_tangent,
        events=dgtime.Event(every_second, direction=1),
        degree=5,
        threads=1,
        memory_limit=1e9,
    )


def test_the_first_release_of_pickles_and_checkpoints_opens_whole():
    restored = stored_model()
    restored.restore(STORED / "integrator.ckpt")
    for own in (pickle.loads((STORED / "integrator.pickle").read_bytes()), restored):
        assert (own.t, own.a[0]) == (1, pytest.approx(2 * np.sin(2)))
        assert (own.statistics.slabs, own.statistics.degree) == (10, 5)
        own.advance(3, dt=0.1, load={0: 1})
        first = 3 - np.sin(6) / 2
        assert [*own.u, *own.link_forces] == pytest.approx([first, 9, 0, 27, 18, *[first] * 3], rel=1e-11)
        assert own.event_times[0] == pytest.approx([0.55, 2.55])


def test_a_checkpoint_of_another_model_or_a_damaged_one_changes_nothing():
    own = integrator("linear")
    own.step(0.1)
    before = state(own)
    with pytest.raises(ValueError, match="another model"):
        own.restore(integrator("links").checkpoint())
    with pytest.raises(ValueError, match="damaged"):
        own.restore(own.checkpoint()[:-1])
    with pytest.raises(FileNotFoundError):
        own.restore("none.ckpt")
    assert state(own) == before


def test_it_goes_on_after_an_exception_in_a_callback():
    failures = [KeyError("once")]

    def load(t):
        if t > 0.55 and failures:
            raise failures.pop()
        return 2

    own = dgtime.Integrator(1, 0, load=load)
    with pytest.raises(KeyError, match="once"):
        own.advance(1, dt=0.1)
    assert own.t == pytest.approx(0.5)
    own.advance(1, dt=0.1)
    assert own.u == pytest.approx([1], rel=1e-12)


def test_misuse_is_refused():
    own = dgtime.Integrator(1, 1, force=lambda t, u, v: own.u)
    with pytest.raises(AttributeError, match="only after a step"):
        _ = own.a
    with pytest.raises(RuntimeError, match="cannot be used from its callbacks"):
        own.step(1)
    with pytest.raises(ValueError, match="either `dt` or `tolerance`"):
        own.advance(1)
    with pytest.raises(ValueError, match="t_end"):
        own.advance(-1, dt=0.1)
    with pytest.raises(ValueError, match=r"`load_end` has shape \(2,\)"):
        own.step(1, load=1, load_end=[1, 2])


def test_one_whose_load_refers_to_it_is_freed():
    class Owner:
        def __init__(self):
            self.integrator = dgtime.Integrator(1, 1, load=self.load)

        def load(self, t):
            return t

    owner = Owner()
    gc.collect()
    owner.integrator.step(0.1)
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("sliver", [1e-6, 1e-9, 1e-12])
def test_a_sliver_of_a_step_leaves_a_massless_unknown_its_acceleration(sliver):
    # With `f = 3 t` on the second unknown, `u1'' + 4 u1 = f` and `u2 = u1 + f / 5`.
    structure, t = dgtime.Integrator(np.diag([1.0, 0]), [[9, -5], [-5, 5]]), 0.0
    for dt in [0.05] * 12 + [sliver]:
        structure.step(dt, load=[0, 3 * t], load_end=[0, 3 * (t + dt)])
        t += dt
    assert structure.a == pytest.approx([1.5 * np.sin(2 * t)] * 2, rel=1e-3)


@pytest.mark.parametrize(("window", "steps"), [(0.3, 7), (1.0, 10), (0.7, 30)])
def test_the_rounding_that_is_left_of_a_window_is_no_error(window, steps):
    structure, left = dgtime.Integrator(1, 4, v0=2), window
    while left > 0:
        dt = min(window / steps, left)
        structure.step(dt)
        left -= dt
    assert structure.u == pytest.approx([np.sin(2 * window)], abs=1e-8)
