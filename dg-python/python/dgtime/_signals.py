"""Functions of time: tables, formulas, callables and constants."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _native
from ._arguments import Array
from ._callbacks import Callbacks
from ._errors import warn

_FILE_ENDING = re.compile(r"\w\.[A-Za-z]\w*(:.*)?$")


def _frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False, init=False)
class Table:
    """Values at some times. It is interpolated between them and zero outside them, and a repeated time is a jump.

    Wherever a signal is wanted, the tuple ``(t, values)`` serves as well.

    Parameters
    ----------
    t : array_like
        At least two times, which do not descend.
    values : array_like
        One for each time. For a whole `load`, a row for each time with an entry for each unknown.
    interpolation : {'linear', 'cubic'}, default 'linear'
        How the samples are joined: by straight lines, or by a cubic spline, which suits a smooth signal.

    Attributes
    ----------
    unit, quantity : str or None
        For a table from `read`, what its file states, such as ``'g'`` and ``'acceleration'``. A ground motion
        in g then needs its `motion_scale`, and a motion of another quantity than is wanted is refused.

    Examples
    --------
    >>> pulse = dgtime.Table([0, 1, 2], [0, 1, 0])
    >>> r = dgtime.solve(M=1, K=0, load=pulse)
    >>> print(r.t[-1], r.v[-1].round(6))
    2.0 [1.]
    """

    t: Array
    values: Array
    unit: str | None
    quantity: str | None
    interpolation: str = "linear"
    _needs_scale = False

    def __init__(self, t: ArrayLike, values: ArrayLike, interpolation: str = "linear") -> None:
        _native.check_interpolation(_arguments.text(interpolation, "interpolation"))
        times = _arguments.number_list(t, "t")
        checked = _arguments.require_finite(np.atleast_1d(_arguments.real_array(values, "values")), "values")
        if len(times) < 2 or times[0] == times[-1]:
            raise ValueError("`t` must have at least two different times")
        if len(descents := np.flatnonzero(np.diff(times) < 0)) > 0:
            index = descents[0] + 1
            raise ValueError(f"`t` has {times[index]} after {times[index - 1]}, at index {index}")
        if checked.ndim > 2 or len(checked) != len(times):
            raise ValueError(
                f"`values` has shape {checked.shape}, but must have a value or a row for each of {len(times)} times"
            )
        vars(self).update(t=_frozen(times), values=_frozen(checked.copy()), unit=None, quantity=None)
        vars(self)["interpolation"] = interpolation

    def __repr__(self) -> str:
        peak = f"{np.abs(self.values).max(initial=0):.6g} {self.unit or ''}".strip()
        return f"<Table of {len(self.t)} times from {self.t[0]:g} to {self.t[-1]:g}, peak {peak}>"


@dataclass(frozen=True)
class Function:
    """A callable of time, with its breakpoints and its derivative. A smooth load needs only the callable.

    Parameters
    ----------
    function : callable
        It takes one time. The times come in any order, and also from trial runs that are discarded.
    breakpoints : array_like, optional
        The times of its jumps and kinks, and the ends of any brief pulse. `solve` looks for jumps itself, unless `dt`
        is given, but not for kinks, and it can miss a pulse shorter than a two-thousandth of the run.
    derivative : callable, optional
        The function's derivative, which a prescribed displacement needs.

    Examples
    --------
    >>> push = dgtime.Function(lambda t: 1.0 if t < 0.25 else 0.0, breakpoints=[0.25])
    >>> dgtime.solve(M=1, K=0, load=push, t_end=100).v[-1].round(9)
    array([0.25])
    """

    function: Callable[[float], Any]
    _: KW_ONLY
    breakpoints: ArrayLike = ()
    derivative: Callable[[float], Any] | None = None

    def __post_init__(self) -> None:
        _arguments.function(self.function, "function")
        _arguments.optional(_arguments.function, self.derivative, "derivative")
        vars(self)["breakpoints"] = tuple(_arguments.number_list(self.breakpoints, "breakpoints").tolist())


SignalLike: TypeAlias = str | float | Table | tuple[ArrayLike, ArrayLike] | Function | Callable[[float], Any]

# A signal that has been checked.
Signal: TypeAlias = str | Table | Function


def record(t: Array, values: Array, statement: tuple[str | None, str | None, bool]) -> Table:
    """A table with the unit and the quantity that its file states."""
    stated = Table(t, values)
    vars(stated).update(zip(("unit", "quantity", "_needs_scale"), statement))
    return stated


def table(value: Any, name: str) -> Table:
    """Checks a `Table` or a tuple ``(t, values)``, which must have one value for each time."""
    if isinstance(value, tuple) and len(value) == 2:
        try:
            value = Table(*value)
        except (TypeError, ValueError) as error:
            raise type(error)(f"`{name}` is no table (t, values): {error}") from None
    if not isinstance(value, Table):
        raise _arguments.wrong_type(name, value, "a Table, as `read` gives, or a tuple (t, values)")
    if value.values.ndim == 1:
        return value
    if value.values.shape[1] != 1:
        raise ValueError(f"`{name}` must have one value for each time, but has shape {value.values.shape}")
    return Table(value.t, value.values[:, 0], value.interpolation)


def _formula(text: str, name: str) -> str:
    try:
        _native.check_formula(text)
    except ValueError as error:
        advice = "; for a file, pass what `dgtime.read` gives" if _FILE_ENDING.search(text) else ""
        raise ValueError(f"`{name}`: {error}{advice}") from None
    return text


def signal(value: Any, name: str) -> Signal:
    if isinstance(value, str):
        return _formula(value, name)
    if isinstance(value, Table | tuple):
        return table(value, name)
    if isinstance(value, Function):
        return value
    if callable(value):
        return Function(value)
    if isinstance(value, numbers.Real) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return repr(_arguments.number(value, name))
    raise _arguments.wrong_type(
        name, value, "a formula, a callable, a number, a Table or a tuple (t, values)"
    )


def check_record(
    given: Signal, name: str, wanted: str | None, scale: float | None = None, is_prescribed: bool = False
) -> None:
    """Checks a record's unit and quantity for use as a motion of the `wanted` quantity, or else as a load."""
    if isinstance(given, Table) and (given.unit or given.quantity):
        statement = given.unit, given.quantity, given._needs_scale
        if warning := _native.check_record(f"`{name}`", statement, wanted, scale, is_prescribed):
            warn(warning)


def wrapped(checked: Signal, name: str, callbacks: Callbacks) -> Signal:
    """The signal for the compiled part, in which any callables check what they return."""
    if not isinstance(checked, Function):
        return checked
    derivative = None if checked.derivative is None else callbacks.scalar(checked.derivative, "derivative(t)")
    return replace(checked, function=callbacks.scalar(checked.function, f"{name}(t)"), derivative=derivative)
