"""What `solve` and `Integrator` share: all that drives a model, and how its slabs are solved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import _arguments, _files, _loads, _native, _nonlinear, _operators, _schemes
from ._arguments import Array, File, Indices, count, flag, function, optional, positive
from ._callbacks import Callbacks
from ._loads import GroundMotion, Load
from ._nonlinear import Event, Link, StateFunction
from ._signals import Signal, Table

LinksLike: TypeAlias = Link | Sequence[Link] | File
EventsLike: TypeAlias = Event | StateFunction | Sequence[Event | StateFunction]


def _links(value: object, system: _native.System) -> list[Link]:
    if isinstance(value, str | os.PathLike):
        reader = _native.Reader()
        return _files.links(reader, os.fsdecode(value), _native.Numbering(reader, system))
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
    """Checked copies of the loads, supports, links and events. Pickles store each field under its keyword's name."""

    load: list[Load]
    fix: Indices
    prescribe: list[tuple[Indices, Signal]]
    prescribe_acceleration: list[tuple[Indices, Table]]
    links: list[Link]
    force: StateFunction | None
    tangent: StateFunction | None
    events: list[Event]

    @classmethod
    def checked(cls, system: _native.System, times: Array | None, given: dict[str, Any]) -> "Problem":
        """Checks the `given` keywords. If the load is an array, its rows are at the `times`."""
        size = system.size
        problem = cls(
            load=_loads.loads(given["load"], size, times),
            fix=_arguments.unknowns([] if given["fix"] is None else given["fix"], size, "fix"),
            prescribe=_loads.supports(given, "prescribe", size, _loads.prescribed_displacement),
            prescribe_acceleration=_loads.supports(
                given, "prescribe_acceleration", size, _loads.prescribed_acceleration
            ),
            links=_links(given["links"], system),
            force=optional(function, given["force"], "force"),
            tangent=optional(function, given["tangent"], "tangent"),
            events=_nonlinear.events(given["events"]),
        )
        if problem.tangent is not None and problem.force is None:
            raise ValueError("`tangent` needs a `force`")
        return problem

    def link_names(self) -> list[str]:
        """The name of each link, or its index if it has no name."""
        return [str(index) if link.name is None else link.name for index, link in enumerate(self.links)]

    def for_native(
        self, system: _native.System, callbacks: Callbacks, motions: list[GroundMotion], given: dict[str, Any]
    ) -> dict[str, Any]:
        """The fields of `Problem` in question.rs, except the `settings`. `given` may hold `u0` and `v0`."""
        size = system.size
        return {
            "system": system,
            "u0": None if given.get("u0") is None else _arguments.vector(given["u0"], size, "u0"),
            "v0": None if given.get("v0") is None else _arguments.vector(given["v0"], size, "v0"),
            "loads": _loads.for_native(
                self.load, motions, self.prescribe, self.prescribe_acceleration, callbacks
            ),
            "cases": None,
            "fix": self.fix.tolist(),
            "links": [
                (link, _nonlinear.weights_of(link, size, f"links[{index}]"))
                for index, link in enumerate(self.links)
            ],
            "force": None if self.force is None else callbacks.vector([self.force], "force(t, u, v)"),
            "tangent": None if self.tangent is None else callbacks.tangent(self.tangent),
            "events": [
                (callbacks.event(event.function, index), event.direction, bool(event.terminal))
                for index, event in enumerate(self.events)
            ],
        }


def native_settings(settings: dict[str, Any], system: _native.System, callbacks: Callbacks) -> dict[str, Any]:
    """The `settings` for the compiled part. Operators are called from one thread."""
    solver = _operators.solver(settings["solver"], callbacks)
    return settings | {"solver": solver, "threads": settings["threads"] if system.has_entries else 1}


def settings(given: dict[str, Any]) -> dict[str, Any]:
    """The checked keywords that say how slabs are solved. Pickles store them."""
    degree = _schemes.DEGREE if given["degree"] is None else given["degree"]
    scheme, degree, quadrature = _schemes.checked(given["scheme"], degree, given["quadrature"])
    limit = optional(positive, given["memory_limit"], "memory_limit")
    return {
        "scheme": scheme,
        "degree": None if given["degree"] is None else degree,
        "quadrature": quadrature,
        "coupled": flag(given["coupled"], "coupled"),
        "solver": given["solver"],
        "threads": optional(count, given["threads"], "threads"),
        "memory_limit": None if limit is None else count(int(limit), "memory_limit"),
    }
