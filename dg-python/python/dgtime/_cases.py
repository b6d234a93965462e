"""The keywords `cases` and `suite`: several sets of loads for one model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _arguments, _frames, _loads
from ._arguments import Array
from ._callbacks import Callbacks
from ._loads import GroundMotion
from ._signals import Table

CasesLike: TypeAlias = Sequence[Mapping[str, Any]] | Mapping[str, Mapping[str, Any]]

_KEYWORDS = ("load", "ground_motion", "influence", "motion_scale", "prescribe", "prescribe_acceleration")


def _ground_summary(motions: list[GroundMotion], is_absolute: bool) -> str | None:
    """Describes the ground motions for a result's summary, so that a wrong scale is noticed."""
    if not motions:
        return None
    sizes = [
        f"peak {np.abs(scale * record.values).max():.4g}" if isinstance(record, Table) else f"scale {scale:g}"
        for _, scale, record, _ in motions
    ]
    return f"{', '.join(sizes)}; all is relative to it{', but for a' if is_absolute else ''}"


class Cases:
    """The answers of one call of `solve`: one for each case or record, or else a single one."""

    def __init__(self, given: dict[str, Any], size: int, times: Array | None, callbacks: Callbacks) -> None:
        _arguments.at_most_one(cases=given["cases"], suite=given["suite"])
        self._given, self._size, self._times, self._callbacks = given, size, times, callbacks
        motions = _loads.ground_motions(given, size)
        self._records = [] if given["suite"] is None else motions
        # The motions that act in every answer.
        self.shared = motions if given["suite"] is None else []
        # The keyword that has given several answers, and the key of each.
        self.keyword = next((name for name in ("cases", "suite") if given[name] is not None), None)
        self.keys: list[Any] = list(range(len(self._records))) if given["cases"] is None else self._keys()
        # The summary of each answer's ground motions. It is complete once `for_native` has been gone through.
        self.grounds = [] if self.keyword else [_ground_summary(motions, given["absolute"])]

    def _keys(self) -> list[Any]:
        cases = self._given["cases"]
        if not isinstance(cases, Mapping | Sequence) or isinstance(cases, str):
            raise _arguments.wrong_type(
                "cases", cases, "a list of dictionaries, or a dictionary of those by name"
            )
        if not cases:
            raise ValueError("`cases` is empty")
        if isinstance(cases, Mapping) and not all(isinstance(name, str) for name in cases):
            raise TypeError("`cases` is a dictionary, so its keys must be names, as texts")
        return list(cases if isinstance(cases, Mapping) else range(len(cases)))

    def place(self, index: int) -> str:
        """How the user names the answer of this index."""
        return f"{self.keyword}[{self.keys[index]!r}]"

    def _case(self, index: int) -> tuple[dict[str, Any], list[GroundMotion]]:
        case = self._given["cases"][self.keys[index]]
        if not isinstance(case, Mapping):
            raise _arguments.wrong_type(
                self.place(index), case, "a dictionary such as {'load': (vector, signal)}"
            )
        if others := [key for key in case if key not in _KEYWORDS]:
            raise ValueError(
                f"`{self.place(index)}` has {others[0]!r}, but a case takes only {', '.join(_KEYWORDS)}"
            )
        given, size = dict.fromkeys(_KEYWORDS) | dict(case), self._size
        try:
            _frames.check_order({name: self._given[name] for name in ("M", "K", "D")} | given)
            motions = _loads.ground_motions(given, size)
            load = _loads.loads(given["load"], size, self._times)
            displacements = _loads.supports(given, "prescribe", size, _loads.prescribed_displacement)
            accelerations = _loads.supports(
                given, "prescribe_acceleration", size, _loads.prescribed_acceleration
            )
        except (TypeError, ValueError) as error:
            raise type(error)(f"in `{self.place(index)}`, {error}") from None
        return _loads.for_native(load, motions, displacements, accelerations, self._callbacks), motions

    def for_native(self) -> Iterator[dict[str, Any]]:
        """Checks each case in turn, and gives its loads."""
        for index in range(len(self.keys)):
            if self._records:
                motions = [self._records[index]]
                loads = _loads.for_native([], motions, [], [], self._callbacks, "suite")
            else:
                loads, motions = self._case(index)
            self.grounds.append(_ground_summary(self.shared + motions, self._given["absolute"]))
            yield loads
