"""Links with their laws, and events."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments
from ._arguments import Array

StateFunction: TypeAlias = Callable[[float, Array, Array], Any]


@dataclass(frozen=True)
class Bilinear:
    """The law of a spring that yields, such as a lead-rubber bearing.

    Parameters
    ----------
    stiffness : float
        The elastic stiffness, before yield and on unloading.
    yield_force : float
    hardening : float, default 0
        The share of the stiffness that is left after yield.

    Examples
    --------
    >>> slider = dgtime.Link(0, dgtime.Bilinear(stiffness=1, yield_force=1))
    >>> dgtime.solve(M=1, K=0, v0=2, links=[slider], t_end=3).peaks.u.round(3)
    array([2.5])
    """

    stiffness: float
    yield_force: float
    hardening: float = 0.0

    def __post_init__(self) -> None:
        vars(self).update({name: _arguments.number(value, name) for name, value in vars(self).items()})


@dataclass(frozen=True)
class Tabulated:
    """The law of a spring or a damper that is linear between some points. It is extrapolated linearly.

    Parameters
    ----------
    points : array_like
        Pairs of the deformation and the force, with the first ascending.
    of : {'x', 'v'}, default 'x'
        With 'v', they are pairs of the deformation's rate and the force.

    Examples
    --------
    >>> spring = dgtime.Link(0, dgtime.Tabulated([(-1, -4), (0, 0), (1, 1)]))
    >>> dgtime.solve(M=1, K=0, v0=1, links=[spring], t_end=5).peaks.link_forces.round(3)
    array([-2.])
    """

    points: ArrayLike
    of: str = "x"

    def __post_init__(self) -> None:
        points = _arguments.real_array(self.points, "points")
        if points.ndim != 2 or points.shape[1] != 2:
            raise ValueError(f"`points` has shape {points.shape}, but must be a list of pairs")
        pairs = tuple(map(tuple, _arguments.require_finite(points, "points").tolist()))
        vars(self).update(points=pairs, of=_arguments.choice(self.of, "of", ("x", "v")))


@dataclass(frozen=True)
class Link:
    """A nonlinear element with one deformation ``x``, such as an isolator, a damper, a gap or friction.

    `M`, `D` and `K` are the model without its links.

    Parameters
    ----------
    between : int, pair of int, or dict
        Two unknowns, with ``x`` the first less the second; one, for a link to the ground; or the weight in ``x`` of
        each of several.
    force : str, Bilinear or Tabulated
        A formula in ``x``, its rate ``v``, the state ``z`` and ``t``, or a law. It is positive for a stretched spring.
        For a callable, use the keyword `force` of `solve`.
    rate : str, optional
        A formula for the rate of ``z``, if the force has it. The state starts from 0.
    name : str, optional
        For messages, plots and `link_columns`.

    Examples
    --------
    >>> stop = dgtime.Link((1, 0), "1e4 * max(x - 0.5, 0)", name="stop")
    >>> r = dgtime.solve(np.eye(2), np.zeros((2, 2)), v0=[0, 1], links=[stop], t_end=1)
    >>> r.v[-1].round(3) + 0  # they have swapped their velocities
    array([1., 0.])
    """

    between: ArrayLike | Mapping[Any, float]
    force: str | Bilinear | Tabulated
    _: KW_ONLY
    rate: str | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.force, str | Bilinear | Tabulated):
            advice = " (a callable goes to the keyword `force` of `solve`)" if callable(self.force) else ""
            raise _arguments.wrong_type("force", self.force, f"a formula, Bilinear or Tabulated{advice}")
        _arguments.optional(_arguments.text, self.rate, "rate")
        if self.rate is not None and not isinstance(self.force, str):
            raise ValueError("`rate` needs a `force` that is a formula")
        _arguments.optional(_arguments.text, self.name, "name")
        vars(self)["between"] = _ends(self.between)


def _ends(between: Any) -> tuple[int, ...] | dict[int, float]:
    """Checks and copies a link's `between`."""
    if isinstance(between, Mapping):
        ends: tuple[int, ...] | dict[int, float] = {
            _arguments.integer(unknown, "between"): _arguments.number(weight, "between")
            for unknown, weight in between.items()
        }
    else:
        given = between if np.iterable(between) else [between]
        # `Model.dofs` gives an array even for one label.
        single = (end.item() if isinstance(end, np.ndarray) and end.size == 1 else end for end in given)
        ends = tuple(_arguments.integer(unknown, "between") for unknown in single)
    if len(ends) == 0 or (isinstance(ends, tuple) and len(ends) > 2):
        raise ValueError(f"`between` has {len(ends)} unknowns: give one, two, or a dictionary of weights")
    return ends


def weights_of(link: Link, size: int, name: str) -> list[tuple[int, float]]:
    ends = _ends(link.between)
    weights = list(ends.values()) if isinstance(ends, dict) else [1.0, -1.0]
    return [(_arguments.unknowns(end, size, name).item(), weight) for end, weight in zip(ends, weights)]


def link_of(name: str | None, weights: list[tuple[int, float]], law: Any) -> Link:
    """Builds a `Link` from what the compiled part has read in a file of links."""
    between: dict[int, float] = {}
    for unknown, weight in weights:
        between[unknown] = between.get(unknown, 0.0) + weight
    match law:
        case (str(force), rate):
            return Link(between, force, rate=rate, name=name)
        case (points, is_damper):
            return Link(between, Tabulated(points, "v" if is_damper else "x"), name=name)
    return Link(between, Bilinear(*law), name=name)


@dataclass(frozen=True)
class Event:
    """A function of the state, whose changes of sign a run finds.

    A plain callable serves as well. As in `scipy.integrate.solve_ivp`, its `direction` and `terminal` are read.

    Parameters
    ----------
    function : callable
        ``function(t, u, v)`` returns a number. It gets all unknowns. `accuracy` applies to ``u`` and ``v`` as whole
        vectors, so if the event depends on an unknown that moves little, list that in `dofs`.
    direction : float, default 0
        If positive, only rising through zero counts; if negative, only falling.
    terminal : bool, default False
        Whether the run ends there.

    Examples
    --------
    >>> landing = dgtime.Event(lambda t, u, v: u[0], direction=-1, terminal=True)
    >>> r = dgtime.solve(M=1, K=0, u0=5, load=-10, events=[landing], t_end=9)
    >>> print(r.stopped_by, r.events[0].t.round(6), r.events[0].v.round(6))
    0 [1.] [[-10.]]
    """

    function: StateFunction
    _: KW_ONLY
    direction: float = 0.0
    terminal: bool = False

    def __post_init__(self) -> None:
        _arguments.function(self.function, "function")
        if _arguments.flag(self.terminal, "terminal") != self.terminal:
            raise ValueError(f"`terminal` is {self.terminal}, but must be True or False")
        vars(self)["direction"] = _arguments.number(self.direction, "direction")


def events(value: object) -> list[Event]:
    checked = []
    for name, item in _arguments.named_items(list(value) if isinstance(value, tuple) else value, "events"):
        if callable(item):
            direction = getattr(item, "direction", 0.0)
            checked.append(Event(item, direction=direction, terminal=getattr(item, "terminal", False)))
        elif isinstance(item, Event):
            checked.append(item)
        else:
            raise _arguments.wrong_type(name, item, "callable, or an Event")
    return checked
