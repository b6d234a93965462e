"""Exceptions and warnings, and the library's messages in Python's terms."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class Error(RuntimeError):
    """A numerical failure, such as a singular system, an overflow or an iteration that does not converge.

    Bad input raises `TypeError` or `ValueError` instead.

    Attributes
    ----------
    result : Result, Suite or None
        What `solve` had computed before, if anything. Its accuracy is not known.

    Examples
    --------
    >>> try:
    ...     dgtime.solve(M=1, K=1, load="sqrt(2 - t)", t_end=3, dt=0.5)
    ... except dgtime.Error as error:
    ...     print(error.result.t[-1])
    2.0
    """

    result: Any = None


class InputWarning(UserWarning):
    """Something is doubtful about a model, a load, a file or a step."""


class AccuracyWarning(UserWarning):
    """The best answer that `solve` has found is less accurate than was asked."""


# The library names the methods of its questions and the flags of `dg`.
_KEYWORDS = {
    "`sample_times`": "`t_eval`",
    "fewer unknowns, fields or times": "fewer `dofs`, `fields` or times",
    "`load_table`": "`load`",
    "an `event`": "an event",
    "--load-at or --direction": "`Model.point_load` or `Model.direction`",
    "--triangle symmetric, skew or general": "triangle='symmetric', 'skew' or 'general'",
    "pass --zero-based": "pass zero_based=True",
    "pass --decimal-comma": "pass decimal_comma=True",
    "pass --dof-map": "read the model by `read_model`, with a `dof_map`",
    "pass --record-unit": "give `read` a `record_unit`",
    "--history-dt": "`history_dt`",
    "a --dt": "a `dt`",
    "or --tolerance": "or a `tolerance`, or leave 'a' out of the `fields`",
}
_CHOICE = re.compile(r"--(layout|triangle) (\w+)")
_COUNTED_FROM_1 = re.compile(r"((?:row|unknown) \d+(?:, column \d+)?) \(counted from 1\)")

_KINDS = {"value": ValueError, "numerical": Error, "memory": MemoryError}


def _from_zero(place: re.Match[str]) -> str:
    return re.sub(r"\d+", lambda number: str(int(number[0]) - 1), place[1])


def worded(message: str) -> str:
    """A message of the library, with Python's keywords and with unknowns that count from 0."""
    for theirs, ours in _KEYWORDS.items():
        message = message.replace(theirs, ours)
    return _COUNTED_FROM_1.sub(_from_zero, _CHOICE.sub(r"\1='\2'", message))


def exception(kind: str, message: str) -> BaseException:
    """The compiled part makes its exceptions here."""
    return _KINDS[kind](worded(message))


@contextmanager
def naming(argument: str) -> Iterator[None]:
    """Adds the argument's name to a refusal of the library, which does not know it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"`{argument}`: {error}") from None


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """The warning points at the user's own line."""
    frame = sys._getframe()
    level = 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


class WarningRelay:
    """Gives each warning of the library once."""

    def __init__(self) -> None:
        self._given: set[str] = set()

    def warn_of(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._given:
                self._given.add(message)
                warn(worded(message))
