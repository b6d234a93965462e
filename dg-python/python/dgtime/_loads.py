"""The forms of `load`, of ground motions and of prescribed motions."""

import itertools
import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _signals
from ._arguments import Array, Indices, Unknowns, VectorLike, named_items
from ._callbacks import Callbacks
from ._signals import Function, Signal, SignalLike, Table, wrapped

# Type checkers treat `list` as invariant, so lists of loads, motions and supports are typed as `list[Any]`.
LoadLike: TypeAlias = tuple[VectorLike, SignalLike] | SignalLike | VectorLike | list[Any]
MotionLike: TypeAlias = SignalLike | list[Any]
SupportLike: TypeAlias = tuple[Unknowns, SignalLike] | list[Any]

# A load that has been checked: a vector times a signal, or a table or a function of the whole vector.
Load: TypeAlias = tuple[Array, Signal] | Table | Function

_NO_INFLUENCE = (
    "a ground motion needs an `influence`, such as model.direction('*:1'). "
    "If every unknown points along the motion, pass influence='all'"
)


class GroundMotion(NamedTuple):
    influence: Array
    scale: float
    acceleration: Signal
    support_inertia: Array | None = None


class Influence(np.ndarray[Any, np.dtype[np.float64]]):
    """An influence vector that also gives the mass coupling to the supports. Arrays computed from it inherit that."""

    inertia_along: Callable[[Array], Array | None] | None

    def __array_finalize__(self, source: object) -> None:
        self.inertia_along = getattr(source, "inertia_along", None)

    def __reduce_ex__(self, _: SupportsIndex, /) -> NoReturn:
        raise TypeError(
            "a pickle of this direction would lose the mass of the model's supports: read the model in each process"
        )


def _is_table_or_function(value: object) -> bool:
    return isinstance(value, Table | Function) or callable(value)


def _is_one_load(value: object) -> bool:
    return isinstance(value, tuple) or _is_table_or_function(value)


def _is_array(value: object) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _term(vector: object, signal: object, size: int, name: str) -> Load:
    if isinstance(vector, str) or _is_table_or_function(vector):
        raise TypeError(f"`{name}` has its signal first, but must be (vector, signal)")
    if _is_array(signal):
        raise TypeError(
            f"`{name}` is a tuple, and so must be (vector, signal), but an array is no signal: "
            "give a table as (vector, (t, values)), or that of all unknowns as Table(t, rows)"
        )
    if size > 1 and isinstance(vector, numbers.Integral):
        raise ValueError(
            f"`{name}` needs a vector: for a force of 1 on unknown {vector}, give {{{vector}: 1}}"
        )
    checked = _signals.signal(signal, name)
    _signals.check_record(checked, name, None)
    return _arguments.vector(vector, size, name), checked


def _array_load(value: object, size: int, times: Array | None, name: str) -> Load:
    """Converts an array to a load: a constant vector, or a table with a row for each of the times."""
    values = _arguments.real_array(value, name)
    if values.size == size and values.ndim <= 2 and (size == 1 or size in values.shape):
        return _arguments.vector(values, size, name), "1"
    if times is None:
        raise ValueError(
            f"`{name}` has shape {values.shape}, but a constant load has {size} entries. "
            "For a row at each time, give Table(t, rows), or give `t_eval` to `solve`"
        )
    shape = (len(times), size)
    if values.shape != shape and not (size == 1 and values.shape == shape[:1]):
        raise ValueError(
            f"`{name}` has shape {values.shape}, but must be {shape}: a row for each time of `t_eval`"
        )
    try:
        return Table(times, _arguments.require_finite(values, name).reshape(shape))
    except ValueError as error:
        raise ValueError(f"`{name}` at the times of `t_eval`: {error}") from None


def _load(value: Any, size: int, times: Array | None, name: str) -> Load:
    if isinstance(value, tuple):
        if len(value) != 2:
            raise _arguments.wrong_type(name, value, "a tuple (vector, signal), or a list of several")
        if size == 1 and all(map(_is_array, value)) and len(value[0]) > 1:
            return _term(1.0, value, size, name)
        return _term(value[0], value[1], size, name)
    if isinstance(value, Mapping):
        return _arguments.vector(value, size, name), "1"
    if not (isinstance(value, str) or _is_one_load(value)):
        return _array_load(value, size, times, name)
    if size == 1:
        return _term(1.0, value, size, name)
    if isinstance(value, str) or (isinstance(value, Table) and value.values.ndim == 1):
        raise TypeError(f"`{name}` has one value at a time, so it needs a vector: give (vector, signal)")
    if isinstance(value, Table) and value.values.shape[1] != size:
        raise ValueError(f"`{name}` has {value.values.shape[1]} columns, but the model has {size} unknowns")
    return value if isinstance(value, Table | Function) else Function(value)


def loads(value: object, size: int, times: Array | None) -> list[Load]:
    """Checks `load`. A list holds several loads, unless it holds numbers or rows of them."""
    if isinstance(value, list) and not all(map(_is_one_load, value)):
        if any(_is_one_load(item) or isinstance(item, str) for item in value):
            raise TypeError(
                "`load` is a list, so each item must be a load: give a term as a tuple (vector, signal)"
            )
        return [_array_load(value, size, times, "load")]
    return [_load(item, size, times, name) for name, item in named_items(value, "load")]


def _influences(value: Any, size: int, count: int) -> list[tuple[Array, Array | None]]:
    """The influence vector of each of `count` ground motions, with any inertia of the supports."""
    if value is None and size > 1:
        raise ValueError(_NO_INFLUENCE)
    if isinstance(value, range):
        raise TypeError(
            "`influence` has a weight for each unknown, and is no list of them: give 1 for each that moves"
        )
    if value is None or isinstance(value, str):
        items = [("influence", "all" if value is None else value)] * count
    elif count == 1:
        items = [("influence", value[0] if isinstance(value, list) and len(value) == 1 else value)]
    else:
        items = named_items(
            list(value) if np.iterable(value) and not isinstance(value, Mapping) else [], "influence"
        )
    if len(items) != count:
        raise ValueError(f"`influence` must be a list with a vector for each of the {count} ground motions")
    vectors = [
        (influence_vector(item, size, name), getattr(item, "inertia_along", None)) for name, item in items
    ]
    return [(vector, inertia_along(vector) if inertia_along else None) for vector, inertia_along in vectors]


def influence_vector(value: object, size: int, name: str) -> Array:
    return (
        np.ones(size) if isinstance(value, str) and value == "all" else _arguments.vector(value, size, name)
    )


def _scaled_records(value: object, scale: ArrayLike | None, name: str) -> list[tuple[float, Signal]]:
    if isinstance(value, list) and any(isinstance(item, numbers.Real) for item in value):
        raise TypeError(f"`{name}` has values without times: give a Table, or a tuple (t, values)")
    items = named_items(value, name)
    scales = [None] if scale is None else _arguments.number_list(scale, "motion_scale").tolist()
    if len(scales) not in (1, len(items)) and items:
        raise ValueError(
            f"`motion_scale` has {len(scales)} numbers, but needs one, or one for each of {len(items)}"
        )
    records = []
    for (own_name, item), own_scale in zip(items, itertools.cycle(scales)):
        record = _signals.signal(item, own_name)
        _signals.check_record(record, own_name, "acceleration", own_scale)
        records.append((1.0 if own_scale is None else own_scale, record))
    return records


def ground_motions(given: dict[str, Any], size: int) -> list[GroundMotion]:
    """The motions of `ground_motion`, each with its own influence, or those of `suite`, which share one."""
    suite, influence, scale = given.get("suite"), given["influence"], given["motion_scale"]
    _arguments.at_most_one(ground_motion=given["ground_motion"], suite=suite)
    if suite is None:
        records = _scaled_records(given["ground_motion"], scale, "ground_motion")
        if not records and (influence is not None or scale is not None):
            raise ValueError("`influence` and `motion_scale` need a `ground_motion` or a `suite`")
        influences = _influences(influence, size, len(records)) if records else []
    else:
        if isinstance(suite, str | Mapping) or not np.iterable(suite):
            raise _arguments.wrong_type("suite", suite, "a list of records")
        records = _scaled_records(list(suite), scale, "suite")
        if not records:
            raise ValueError("`suite` is empty")
        influences = _influences(influence, size, 1) * len(records)
    return [GroundMotion(own, *record, inertia) for (own, inertia), record in zip(influences, records)]


def supports(
    given: dict[str, Any], keyword: str, size: int, checked: Callable[[object, str], Any]
) -> list[tuple[Indices, Any]]:
    found = []
    for name, item in named_items(given[keyword], keyword):
        if not (isinstance(item, tuple) and len(item) == 2):
            raise _arguments.wrong_type(name, item, "a tuple (unknowns, signal)")
        found.append((_arguments.unknowns(item[0], size, name), checked(item[1], name)))
    return found


def prescribed_displacement(value: object, name: str) -> Signal:
    motion = _signals.signal(value, name)
    if isinstance(motion, Function) and motion.derivative is None:
        raise ValueError(f"`{name}` needs its velocity too: give Function(f, derivative=..), or a formula")
    _signals.check_record(motion, name, "displacement", is_prescribed=True)
    return motion


def prescribed_acceleration(value: object, name: str) -> Table:
    record = _signals.table(value, name)
    _signals.check_record(record, name, "acceleration", is_prescribed=True)
    return record


def for_native(
    load: list[Load],
    motions: list[GroundMotion],
    prescribe: list[tuple[Indices, Signal]],
    prescribe_acceleration: list[tuple[Indices, Table]],
    callbacks: Callbacks,
    ground: str = "ground_motion",
) -> dict[str, Any]:
    """The fields of `Loads` in question.rs. `ground` is the keyword that has given the motions."""
    terms = [own for own in load if isinstance(own, tuple)]
    functions = [own for own in load if isinstance(own, Function)]
    total = None
    if functions:
        breakpoints = [time for own in functions for time in np.ravel(own.breakpoints)]
        total = callbacks.vector([own.function for own in functions], "load(t)"), breakpoints
    return {
        "terms": [(vector, wrapped(signal, "load", callbacks)) for vector, signal in terms],
        "tables": [(own.t, own.values, own.interpolation) for own in load if isinstance(own, Table)],
        "function": total,
        "ground_motions": [
            (influence, scale, wrapped(signal, ground, callbacks), inertia)
            for influence, scale, signal, inertia in motions
        ],
        "prescribe": [(dofs.tolist(), wrapped(signal, "prescribe", callbacks)) for dofs, signal in prescribe],
        "prescribe_acceleration": [(dofs.tolist(), table) for dofs, table in prescribe_acceleration],
    }
