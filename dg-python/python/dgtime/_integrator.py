"""`Integrator`, which takes steps as the caller asks for them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _frames, _loads, _native, _operators, _problem, _system
from ._arguments import Array, File, MatrixLike, Unknowns, VectorLike
from ._errors import WarningRelay
from ._loads import LoadLike, MotionLike, SupportLike
from ._nonlinear import StateFunction
from ._operators import SolverLike
from ._problem import EventsLike, LinksLike, Problem
from ._results import Statistics

# The format version of a pickled Integrator. Every release must read all earlier versions.
_PICKLE_VERSION = 1


class Integrator:
    """Takes steps on the whole model as you ask for them, for co-simulation, control, or output of your own.

    Factors are kept for the step lengths used last, so repeat a few lengths. Between steps it can be pickled or
    copied, if its callables can, and its state can be saved and restored. After an exception it is at the end of the
    last step that succeeded.

    Parameters
    ----------
    M, K, D, rayleigh, rayleigh_ratio, u0, v0, load, ground_motion, influence, motion_scale
        As for `solve`.
    fix, prescribe, prescribe_acceleration, links, force, tangent, events
        As for `solve`.
    t0 : float, default 0
        The time at the start.
    scheme, degree, quadrature, coupled, solver, threads, memory_limit
        As for `solve`. Without a degree it is 3, or what a tolerance chooses. The built-in solver is the direct one,
        unless a matrix is an operator.

    Examples
    --------
    >>> import pickle
    >>> oscillator = dgtime.Integrator(M=1, K=1, v0=1)
    >>> for _ in range(10):
    ...     oscillator.step(0.1)
    >>> twin = pickle.loads(pickle.dumps(oscillator))
    >>> twin.advance(2, dt=0.1)
    >>> print(oscillator.u.round(8), twin.u.round(8))  # sin(1) and sin(2)
    [0.84147098] [0.90929743]
    """

    def __init__(
        self,
        M: MatrixLike,
        K: MatrixLike,
        *,
        D: MatrixLike | None = None,
        rayleigh: ArrayLike | None = None,
        rayleigh_ratio: ArrayLike | None = None,
        t0: float = 0.0,
        u0: VectorLike | None = None,
        v0: VectorLike | None = None,
        load: LoadLike | None = None,
        ground_motion: MotionLike | None = None,
        influence: VectorLike | list[Any] | None = None,
        motion_scale: ArrayLike | None = None,
        fix: Unknowns | None = None,
        prescribe: SupportLike | None = None,
        prescribe_acceleration: SupportLike | None = None,
        links: LinksLike | None = None,
        force: StateFunction | None = None,
        tangent: StateFunction | None = None,
        events: EventsLike | None = None,
        scheme: str = "dg1",
        degree: int | None = None,
        quadrature: str = "exact",
        coupled: bool = False,
        solver: SolverLike = "builtin",
        threads: int | None = None,
        memory_limit: float | None = None,
    ) -> None:
        given = locals()
        self._rayleigh = _system.rayleigh_coefficients(rayleigh, rayleigh_ratio)
        _frames.check_order(given)
        self._system, self._callbacks = _operators.system(M, K, D, self._rayleigh)
        self._problem = Problem.checked(self._system, None, given)
        self._motions = _loads.ground_motions(given, self._system.size)
        self._settings = _problem.settings(given)
        self._start(given, _arguments.number(t0, "t0"), None)
        self._relay.warn_of(self._native.warnings)

    def _start(self, given: dict[str, Any], t0: float, checkpoint: bytes | None) -> None:
        self._relay = WarningRelay()
        problem = self._problem.for_native(self._system, self._callbacks, self._motions, given)
        settings = _problem.native_settings(self._settings, self._system, self._callbacks)
        self._native = _native.Integrator(problem | settings, self._callbacks.native, t0, checkpoint)

    def _ramp(self, load: object, load_end: object, end: float) -> tuple[float, float, Array, Array]:
        if load is None:
            raise ValueError("`load_end` needs the `load` at the start")
        first = _arguments.vector(load, self._system.size, "load")
        last = first if load_end is None else _arguments.vector(load_end, self._system.size, "load_end")
        return self.t, end, first, last

    def step(self, dt: float, *, load: VectorLike | None = None, load_end: VectorLike | None = None) -> None:
        """Takes exactly one step, unless a terminal event ends it sooner.

        Unlike `advance`, it does not follow links that switch, or massless unknowns that creep under Rayleigh damping.

        Parameters
        ----------
        dt : float
        load, load_end : vector, optional
            A further load during this step. It is constant, or goes linearly to `load_end`.

        Examples
        --------
        >>> mass = dgtime.Integrator(M=1, K=0)
        >>> mass.step(2, load=3)
        >>> print(mass.t, mass.u.round(12), mass.v.round(12), mass.a.round(12))
        2.0 [6.] [6.] [3.]
        """
        length = _arguments.positive(dt, "dt")
        ramp = None if load is None and load_end is None else self._ramp(load, load_end, self.t + length)
        self._native.step(length, ramp)
        self._relay.warn_of(self._native.warnings)

    def advance(
        self,
        t_end: float,
        *,
        dt: float | None = None,
        tolerance: float | None = None,
        load: VectorLike | None = None,
        load_end: VectorLike | None = None,
    ) -> None:
        """Goes on to exactly `t_end`, or to a terminal event. Another call goes on from there.

        Parameters
        ----------
        t_end : float
        dt : float, optional
            The length of the steps. The last is shorter if it does not divide the time.
        tolerance : float, optional
            In place of `dt`, the error of the whole run relative to its largest energy norm.
        load, load_end : vector, optional
            A further load from now to `t_end`. It is constant, or goes linearly to `load_end`.

        Examples
        --------
        >>> oscillator = dgtime.Integrator(M=1, K=1, u0=1)
        >>> oscillator.advance(100, tolerance=1e-9)
        >>> oscillator.u.round(7)  # cos(100)
        array([0.8623189])
        """
        end = _arguments.number(t_end, "t_end")
        if (dt is None) == (tolerance is None):
            raise ValueError("give either `dt` or `tolerance`")
        length = _arguments.optional(_arguments.positive, dt, "dt")
        allowed = _arguments.optional(_arguments.positive, tolerance, "tolerance") or 0.0
        ramp = None if load is None and load_end is None else self._ramp(load, load_end, end)
        goes_on = True
        while goes_on:
            goes_on = self._native.advance(end, length, allowed, ramp)
            self._relay.warn_of(self._native.warnings)

    @property
    def t(self) -> float:
        """The present time."""
        return self._native.t

    @property
    def u(self) -> Array:
        """A copy of the displacement."""
        return self._native.u

    @property
    def v(self) -> Array:
        """A copy of the velocity."""
        return self._native.v

    @property
    def a(self) -> Array:
        """The acceleration at the end of the latest step. Before the first it raises `AttributeError`."""
        return _after_a_step(self._native.a, "a")

    @property
    def link_forces(self) -> Array:
        """The force of each link at the end of the latest step. Before the first it raises `AttributeError`."""
        return _after_a_step(self._native.link_forces, "link_forces")

    @property
    def event_times(self) -> list[Array]:
        """For each event, the times of its crossings so far."""
        crossings = self._native.crossings
        events = range(len(self._problem.events))
        return [np.array([time for own, time in crossings if own == event]) for event in events]

    @property
    def stopped_by(self) -> int | None:
        """The terminal event on which the latest step has ended."""
        return self._native.stopped_by

    @property
    def statistics(self) -> Statistics:
        """What the run has cost so far."""
        return Statistics(**self._native.statistics)

    def checkpoint(self) -> bytes:
        """The state, for `restore`. It holds neither the matrices nor the loads."""
        return self._native.checkpoint()

    def save(self, path: File) -> None:
        """Writes a `checkpoint`. The file is replaced in one step, and every later release reads it."""
        self._native.save(_arguments.path(path, "path"))

    def restore(self, checkpoint: bytes | File) -> None:
        """Goes on from a checkpoint of this integrator, or of another with the same model.

        The factors are kept, so a step can be repeated at little cost. Other matrices are refused, and so are links
        in other places. Loads and laws are not compared.

        Parameters
        ----------
        checkpoint : bytes, str or path
            What `checkpoint` has returned, or `save` has written.

        Examples
        --------
        >>> mass = dgtime.Integrator(M=1, K=0)
        >>> start = mass.checkpoint()
        >>> mass.step(1, load=5)
        >>> mass.restore(start)
        >>> mass.step(1, load=2)
        >>> print(mass.t, mass.v.round(12))
        1.0 [2.]
        """
        self._native.restore(
            checkpoint if isinstance(checkpoint, bytes) else _arguments.path(checkpoint, "checkpoint")
        )

    def __getstate__(self) -> dict[str, Any]:
        if not self._system.has_entries:
            raise TypeError(
                "an Integrator of operators cannot be pickled or copied: save its `checkpoint` instead"
            )
        # Only public classes and plain data, under the names of the keywords.
        return {
            "version": _PICKLE_VERSION,
            "matrices": [matrix.compressed() for matrix in self._system.matrices()],
            "rayleigh": self._rayleigh,
            "problem": vars(self._problem),
            "ground_motions": [tuple(motion) for motion in self._motions],
            "settings": self._settings,
            "checkpoint": self.checkpoint(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("the Integrator was pickled by a later release of dgtime: upgrade it")
        mass, stiffness, *damping = map(_system.to_scipy, state["matrices"])
        self._rayleigh = state["rayleigh"]
        self._system, self._callbacks = _operators.system(
            mass, stiffness, damping[0] if damping else None, self._rayleigh
        )
        self._problem = Problem(**state["problem"])
        self._motions = [_loads.GroundMotion(*motion) for motion in state["ground_motions"]]
        self._settings = {"solver": "builtin"} | state["settings"]
        self._start({}, 0.0, state["checkpoint"])

    def __repr__(self) -> str:
        unknowns = _arguments.counted(self._system.size, "unknown")
        return f"<Integrator of {unknowns} at t = {self.t:g}, after {_arguments.counted(self.statistics.slabs, 'slab')}>"


def _after_a_step(values: Array | None, name: str) -> Array:
    if values is None:
        raise AttributeError(f"`{name}` is known only after a step")
    return values
