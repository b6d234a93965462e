"""Exceptions and warnings."""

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


@contextmanager
def naming(argument: str) -> Iterator[None]:
    """Prefixes the argument's name to a `ValueError` from the compiled part, which does not know that name."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"`{argument}`: {error}") from None


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Issues a warning that points at the first line outside this package."""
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
                warn(message)
