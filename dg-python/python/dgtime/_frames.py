"""Checks the labels of pandas objects. Arguments are taken by position, so their labels must be in one order."""

import sys
from collections.abc import Iterator
from typing import Any

_MATRICES = ("M", "K", "D")
_BY_UNKNOWN = (*_MATRICES, "u0", "v0", "load", "influence", "fix", "dofs", "observe")


def _labels(pandas: Any, name: str, value: object) -> Iterator[list[Any]]:
    """The labels of each axis that runs over the unknowns."""
    if isinstance(value, pandas.Series):
        # A Series that lists unknowns has an arbitrary pandas index. A boolean mask is indexed by the unknowns.
        if name not in ("fix", "dofs") or value.dtype == bool:
            yield list(value.index)
    elif isinstance(value, pandas.DataFrame):
        if name in _MATRICES or value.shape[1] == 1:
            yield list(value.index)
        yield list(value.columns)
    elif isinstance(value, list | tuple) and name not in _MATRICES:
        # A tuple is (vector, signal), and only the vector runs over the unknowns.
        for item in value[:1] if isinstance(value, tuple) else value:
            yield from _labels(pandas, name, item)


def check_order(arguments: dict[str, Any]) -> None:
    """Refuses the same labels in two orders. Labels 0..n-1 or 1..n must also ascend."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return
    known: dict[frozenset[Any], tuple[str, list[Any]]] = {}
    for name in _BY_UNKNOWN:
        for labels in _labels(pandas, name, arguments.get(name)):
            key = frozenset(labels)
            if name not in _MATRICES and key in (
                frozenset(range(len(labels))),
                frozenset(range(1, len(labels) + 1)),
            ):
                known.setdefault(key, ("the unknowns", sorted(labels)))
            other, order = known.setdefault(key, (f"`{name}`", labels))
            if labels != order:
                raise ValueError(
                    f"`{name}` has its labels in another order than {other}, and arguments are taken by position: "
                    "bring them into one order, as `reindex` does"
                )
