"""What `solve` and `Integrator` share: all that drives a model, and how its slabs are solved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _arguments, _files, _loads, _native, _nonlinear, _schemes, _signals
from ._arguments import Array, File, Indices
from ._callbacks import Callbacks
from ._errors import naming
from ._loads import GroundMotion, Load
from ._nonlinear import Event, Link, StateFunction
from ._signals import Function, Signal, Table

LinksLike: TypeAlias = Link | Sequence[Link] | File
EventsLike: TypeAlias = Event | StateFunction | Sequence[Event | StateFunction]


def _links(value: object, system: _native.System) -> list[Link]:
    if isinstance(value, str | os.PathLike):
        return _files.links(_native.Reader(), os.fsdecode(value), system)
    links: list[Link] = []
    for name, item in _arguments.named_items(list(value) if isinstance(value, tuple) else value, "links"):
        if not isinstance(item, Link):
            raise _arguments.wrong_type(name, item, "a Link")
        if item.name is not None and any(item.name == link.name for link in links):
            raise ValueError(f"`{name}` is named {item.name!r}, as an earlier link is")
        links.append(item)
    return links


@dataclass(frozen=True)
class Problem:
    """The checked arguments, of which it has its own copies. Each field is named as its keyword."""

    load: list[Load]
    fix: Indices
    prescribe: list[tuple[Indices, Signal]]
    prescribe_acceleration: list[tuple[Indices, Table]]
    links: list[Link]
    force: StateFunction | None
    tangent: StateFunction | None
    events: list[Event]

    @classmethod
    def of(cls, system: _native.System, times: Array | None, **given: Any) -> "Problem":
        """`times` are those of a load that is an array."""
        size = system.size
        problem = cls(
            load=_loads.loads(given["load"], size, times),
            fix=_arguments.unknowns([] if given["fix"] is None else given["fix"], size, "fix"),
            prescribe=_loads.prescribed_displacements(given["prescribe"], size),
            prescribe_acceleration=_loads.prescribed_accelerations(given["prescribe_acceleration"], size),
            links=_links(given["links"], system),
            force=_arguments.optional(_arguments.function, given["force"], "force"),
            tangent=_arguments.optional(_arguments.function, given["tangent"], "tangent"),
            events=_nonlinear.events(given["events"]),
        )
        if problem.tangent is not None and problem.force is None:
            raise ValueError("`tangent` needs a `force`")
        return problem

    def link_names(self) -> list[str]:
        """A link without one has its index."""
        return [str(index) if link.name is None else link.name for index, link in enumerate(self.links)]

    def question(self, system: _native.System, callbacks: Callbacks) -> _native.Question:
        question = _native.Question(system, callbacks.native)
        self._add_loads(question, callbacks)
        self._add_supports(question, callbacks)
        for index, link in enumerate(self.links):
            argument = f"links[{index}]"
            weights = _nonlinear.weights_of(link, system.size, argument)
            with naming(argument):
                question.link(link.name, weights, _nonlinear.law_of(link))
        if self.force is not None:
            tangent = None if self.tangent is None else callbacks.tangent(self.tangent)
            question.force(callbacks.vector([self.force], "force(t, u, v)"), tangent)
        for index, event in enumerate(self.events):
            function = callbacks.event(event.function, f"events[{index}](t, u, v)")
            question.event(function, event.direction, bool(event.terminal))
        return question

    def _add_loads(self, question: _native.Question, callbacks: Callbacks) -> None:
        functions = []
        breakpoints = []
        for load in self.load:
            if isinstance(load, Function):
                functions.append(load.function)
                breakpoints += _signals.breakpoints_of(load)
            elif isinstance(load, Table):
                question.load_table(load.t, load.values)
            else:
                vector, signal = load
                question.load(vector, _signals.compiled(signal, "load", callbacks))
        if functions:
            question.load_function(callbacks.vector(functions, "load(t)"), breakpoints)

    def _add_supports(self, question: _native.Question, callbacks: Callbacks) -> None:
        question.fix(self.fix.tolist())
        for unknowns, signal in self.prescribe:
            question.prescribe(unknowns.tolist(), _signals.compiled(signal, "prescribe", callbacks))
        for unknowns, record in self.prescribe_acceleration:
            with naming("prescribe_acceleration"):
                motion = _native.Signal.of_accelerations(record.t, record.values)
            question.prescribe(unknowns.tolist(), motion)


def add_initial_values(question: _native.Question, u0: object, v0: object, size: int) -> None:
    if u0 is not None:
        question.displacement(_arguments.vector(u0, size, "u0"))
    if v0 is not None:
        question.velocity(_arguments.vector(v0, size, "v0"))


def add_ground_motions(question: _native.Question, motions: list[GroundMotion], callbacks: Callbacks) -> None:
    for influence, scale, acceleration, support_inertia in motions:
        question.ground_motion(influence, scale, _signals.compiled(acceleration, "ground_motion", callbacks))
        if support_inertia is not None:
            question.support_inertia(support_inertia)


@dataclass(frozen=True)
class Settings:
    """How slabs are solved. Each field is named as its keyword."""

    scheme: str
    degree: int | None
    quadrature: str
    coupled: bool
    threads: int | None
    memory_limit: int | None

    @classmethod
    def of(
        cls,
        scheme: object,
        degree: object,
        quadrature: object,
        coupled: object,
        threads: object,
        memory_limit: object,
    ) -> "Settings":
        family, checked_degree, rule = _schemes.checked(
            scheme, _schemes.DEGREE if degree is None else degree, quadrature
        )
        limit = _arguments.optional(_arguments.positive, memory_limit, "memory_limit")
        return cls(
            scheme=family,
            degree=None if degree is None else checked_degree,
            quadrature=rule,
            coupled=_arguments.flag(coupled, "coupled"),
            threads=_arguments.optional(_arguments.count, threads, "threads"),
            memory_limit=None if limit is None else _arguments.count(int(limit), "memory_limit"),
        )

    def add_to(self, question: _native.Question) -> None:
        question.method(self.scheme, self.quadrature, self.degree, self.coupled)
        question.resources(self.threads or 0, self.memory_limit)
