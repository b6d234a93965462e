"""Wraps the user's functions, so that the compiled part gets one form of value from each."""

import time
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arguments, _native, _system

Callback = Callable[..., Any]

# The seconds between two polls while waiting for a callback to return.
_PAUSE = 0.001


class Callbacks:
    """The callbacks of one run or integrator.

    The compiled part holds them weakly. The garbage collector cannot see into it, and would never free an integrator
    whose load is a method of its owner.
    """

    def __init__(self, size: int) -> None:
        self.native = _native.Callbacks()
        self._size = size
        self._kept: list[Callback] = []

    def cancel(self) -> None:
        """Cancels the run on another thread, and waits for its callbacks: one that outlives Python would crash it."""
        self.native.cancel()
        while self.native.is_busy():
            time.sleep(_PAUSE)

    def kept(self, callback: Callback) -> Callback:
        """Keeps a function alive, and returns the weak proxy that the compiled part may hold."""
        self._kept.append(callback)
        proxy: Callback = weakref.proxy(callback)
        return proxy

    def scalar(self, function: Callback, name: str) -> Callback:
        def checked(*arguments: object) -> float:
            value = function(*arguments)
            return value if isinstance(value, float) else _arguments.any_number(value, name)

        return self.kept(checked)

    def event(self, function: Callback, index: int) -> Callback:
        name = f"events[{index}](t, u, v)"

        def checked(*arguments: object) -> float:
            value = function(*arguments)
            if isinstance(value, float):
                return value
            if np.asarray(value).dtype.kind == "b":
                raise TypeError(f"`{name}` is True or False, but must change its sign: write a - b for a > b")
            return _arguments.any_number(value, name)

        return self.kept(checked)

    def vector(self, functions: list[Callback], name: str) -> Callback:
        """Wraps functions that return vectors into one that returns their sum."""
        size = self._size
        first, *others = functions

        def checked(*arguments: object) -> _arguments.Array:
            total = _arguments.any_vector(first(*arguments), size, name)
            for function in others:
                # Several functions may reuse the same output array.
                total = total.copy()
                total += _arguments.any_vector(function(*arguments), size, name)
            return total

        return self.kept(checked)

    def tangent(self, function: Callback) -> Callback:
        size = self._size
        name = "tangent(t, u, v)"

        def checked(*arguments: object) -> list[_native.Matrix | None]:
            value = function(*arguments)
            parts = value if isinstance(value, tuple) else (value, None)
            if value is None or len(parts) != 2:
                raise _arguments.wrong_type(name, value, "a matrix, or a tuple of those by u and by v")
            return [None if part is None else _system.square(part, name, size) for part in parts]

        return self.kept(checked)
