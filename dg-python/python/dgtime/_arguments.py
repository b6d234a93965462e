"""Checks numbers, vectors and lists of unknowns, and brings each into one form. Errors name the argument."""

import math
import numbers
import os
import reprlib
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

# Sparse arrays have no common type that every SciPy declares.
MatrixLike: TypeAlias = Any
VectorLike: TypeAlias = ArrayLike | Mapping[Any, float]
Unknowns: TypeAlias = ArrayLike | slice | set[int]
File: TypeAlias = str | os.PathLike[str]

_T = TypeVar("_T")

_REAL_KINDS = "biuf"

# The compiled part takes counts as 64-bit integers.
_LARGEST_COUNT = 2**63 - 1


def wrong_type(name: str, value: object, expected: str) -> TypeError:
    shown = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else reprlib.repr(value)
    return TypeError(f"`{name}` must be {expected}, not {shown}")


def require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise TypeError(f"`{name}` is complex, but must be real")
    if dtype.kind not in _REAL_KINDS:
        raise TypeError(
            f"`{name}` must hold real numbers, not {'text' if dtype.kind in 'SU' else dtype.name}"
        )


def _from_objects(values: NDArray[Any], name: str) -> Array:
    for value in values.flat:
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            raise wrong_type(name, value, "made of real numbers")
    try:
        return values.astype(np.float64)
    except OverflowError:
        raise ValueError(f"`{name}` has a number that is too large") from None


def doubles(values: NDArray[Any]) -> Array:
    """Converts to aligned float64 for the compiled part. An array that has this form is not copied."""
    if values.dtype == np.float64 and values.flags.aligned:
        return values
    # What overflows is refused later, as infinite.
    with np.errstate(over="ignore"):
        return values.astype(np.float64)


def real_array(value: Any, name: str) -> Array:
    """Converts to a float array of any shape, which may be the user's own, and may hold NaN or infinities."""
    if type(value) is not np.ndarray:
        if sp.issparse(value):
            value = value.toarray()
        elif isinstance(value, str | os.PathLike) and os.path.isfile(value):
            raise TypeError(f"`{name}` names a file: pass what `dgtime.read` or `dgtime.read_model` gives")
        elif np.ma.is_masked(value):
            raise ValueError(f"`{name}` has masked entries")
        try:
            value = np.asarray(value)
        except ValueError:
            raise ValueError(f"`{name}` has rows of different lengths") from None
    if value.dtype.kind == "O":
        return _from_objects(value, name)
    require_real(value.dtype, name)
    return doubles(value)


def require_finite(values: Array, name: str) -> Array:
    is_finite = np.isfinite(values)
    # On the short vectors of a step's load, counting takes half the time of `all`.
    if np.count_nonzero(is_finite) < values.size:
        place = tuple(np.argwhere(~is_finite)[0].tolist())
        raise ValueError(f"`{name}` has {values[place]} at index {', '.join(map(str, place))}")
    return values


def any_number(value: object, name: str) -> float:
    if isinstance(value, float):
        return value
    values = real_array(value, name)
    if values.size != 1:
        raise ValueError(f"`{name}` must be one number, but has shape {values.shape}")
    return values.item()


def number(value: object, name: str) -> float:
    checked = float(any_number(value, name))
    if not math.isfinite(checked):
        raise ValueError(f"`{name}` is {checked}, but must be finite")
    return checked


def positive(value: object, name: str) -> float:
    checked = number(value, name)
    if checked <= 0:
        raise ValueError(f"`{name}` is {checked}, but must be positive")
    return checked


def optional(check: Callable[[Any, str], _T], value: object, name: str) -> _T | None:
    return None if value is None else check(value, name)


def integer(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(name, value, "a whole number")
    return int(value)


def count(value: object, name: str, least: int = 1) -> int:
    checked = integer(value, name)
    if checked < least:
        raise ValueError(f"`{name}` is {checked}, but must be at least {least}")
    return min(checked, _LARGEST_COUNT)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a string")
    return value


def function(value: Any, name: str) -> Callable[..., Any]:
    if not callable(value):
        raise wrong_type(name, value, "callable")
    return cast("Callable[..., Any]", value)


def choice(value: object, name: str, choices: Sequence[str]) -> str:
    checked = text(value, name).lower()
    if checked not in choices:
        raise ValueError(f"`{name}` is {value!r}, but must be one of {', '.join(map(repr, choices))}")
    return checked


def path(value: object, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(name, value, "a path")
    return os.fsdecode(value)


def at_most_one(**given: object) -> None:
    names = [f"`{name}`" for name, value in given.items() if value is not None]
    if len(names) > 1:
        raise ValueError(f"{' and '.join(names)} exclude each other: give one of them")


def number_list(value: object, name: str, length: int | None = None) -> Array:
    """Converts to a new, finite array with one axis."""
    values = np.atleast_1d(real_array(value, name))
    if values.ndim != 1 or length not in (None, len(values)):
        expected = "a list of numbers" if length is None else f"{length} numbers"
        raise ValueError(f"`{name}` must be {expected}, but has shape {values.shape}")
    return require_finite(values, name).copy()


def any_vector(value: object, size: int, name: str) -> Array:
    """Converts a row, a column, or a dictionary of the nonzero entries to a dense vector of length `size`."""
    if isinstance(value, Mapping):
        values = np.zeros(size)
        places = unknowns(list(value), size, name)
        values[places] = number_list(list(value.values()), name, len(places))
        return values
    values = real_array(value, name)
    if values.size != size or values.shape not in ((size,), (size, 1), (1, size), ()):
        raise ValueError(f"`{name}` has shape {values.shape}, but the model has {counted(size, 'unknown')}")
    return values.reshape(size)


def vector(value: object, size: int, name: str) -> Array:
    """Converts as `any_vector` does, but returns a copy and refuses NaN and infinities."""
    return require_finite(any_vector(value, size, name), name).copy()


def unknowns(value: Any, size: int, name: str, *, from_the_end: bool = False) -> Indices:
    """Converts indices, a slice or a mask to indices.

    Negative indices are refused unless `from_the_end`, since finite element codes use them to mark fixed unknowns.
    """
    expected = "indices of unknowns, a slice or a mask"
    try:
        if isinstance(value, slice):
            return np.arange(size)[value]
        indices = np.asarray(sorted(value) if isinstance(value, set | frozenset) else value).ravel()
    except (TypeError, ValueError):
        raise wrong_type(name, value, expected) from None
    if indices.dtype.kind == "b":
        if len(indices) != size:
            raise ValueError(f"`{name}` is a mask of length {len(indices)}, but must have {size} entries")
        return np.flatnonzero(indices)
    if indices.dtype.kind not in "iu" and len(indices) > 0:
        raise TypeError(f"`{name}` must be {expected}, but holds {reprlib.repr(indices[:1].tolist()[0])}")
    for extreme in (int(indices.min()), int(indices.max())) if len(indices) > 0 else ():
        if not (-size if from_the_end else 0) <= extreme < size:
            raise ValueError(f"`{name}` names unknown {extreme}, but they count from 0 to {size - 1}")
    if len(indices) == size > 2 and 0 <= indices.min() <= indices.max() <= 1:
        raise ValueError(f"`{name}` looks like a mask of 0 and 1: give it as booleans, or give indices")
    return indices.astype(np.intp) % size


def named_items(value: Any, name: str) -> list[tuple[str, Any]]:
    """The items of a list, or else the one value, each with its name for error messages."""
    if isinstance(value, list):
        return [(f"{name}[{index}]", item) for index, item in enumerate(value)]
    return [] if value is None else [(name, value)]


def counted(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'' if amount == 1 else 's'}"
