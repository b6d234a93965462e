"""Checks the keywords that only `solve` takes: the times, the columns and the choice of steps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _arguments, _native, _system
from ._arguments import Array

_FLAGS = ("static_start", "absolute", "check")
_POSITIVE = ("t_end", "sample_dt", "accuracy", "dt", "tolerance")


def _fields(value: Any) -> str:
    if not np.iterable(value) or not all(isinstance(item, str) for item in value):
        raise _arguments.wrong_type("fields", value, "some of the letters 'u', 'v' and 'a'")
    letters = set("".join(value)) - set(", ")
    if not letters or not letters <= set("uva"):
        raise ValueError(f"`fields` is {value!r}, but must have some of the letters 'u', 'v' and 'a'")
    return "".join(letters)


def _rows(value: object, size: int) -> _native.Matrix:
    """Checks `observe`, which is a matrix, or rows that may be dictionaries."""
    rows = value if isinstance(value, list) else [value]
    if any(isinstance(row, Mapping) for row in rows):
        value = sp.vstack([sp.csr_array(_arguments.vector(row, size, "observe")[None]) for row in rows])
    matrix = _system.matrix(value, "observe")
    if matrix.shape[0] == 0:
        raise ValueError("`observe` has no rows")
    return matrix


def _link_columns(value: Any, names: list[str]) -> list[int]:
    if value is None:
        return list(range(len(names)))
    count = len(names)
    items = value if np.iterable(value) and not isinstance(value, str) else [value]
    chosen = []
    for item in items:
        if isinstance(item, str) and item in names:
            chosen.append(names.index(item))
        elif not isinstance(item, str) and -count <= _arguments.integer(item, "link_columns") < count:
            chosen.append(int(item) % count)
        else:
            raise ValueError(f"`link_columns` has {item!r}, but the links are {names}")
    return chosen


def checked(given: dict[str, Any], size: int, times: Array | None, link_names: list[str]) -> dict[str, Any]:
    """The fields of `Options` in question.rs. `times` is the checked `t_eval`."""
    _arguments.at_most_one(t_eval=times, sample_dt=given["sample_dt"])
    _arguments.at_most_one(accuracy=given["accuracy"], dt=given["dt"], tolerance=given["tolerance"])
    dofs = given["dofs"]
    return {
        **{name: _arguments.flag(given[name], name) for name in _FLAGS},
        **{name: _arguments.optional(_arguments.positive, given[name], name) for name in _POSITIVE},
        "modal_damping": _arguments.number(given["modal_damping"], "modal_damping"),
        "t_eval": times,
        "route": _arguments.text(given["route"], "route"),
        "fields": _fields(given["fields"]),
        "dofs": None if dofs is None else _arguments.unknowns(dofs, size, "dofs", from_the_end=True).tolist(),
        "observe": None if given["observe"] is None else _rows(given["observe"], size),
        "link_columns": _link_columns(given["link_columns"], link_names),
    }
