"""Waits for a run of `solve`, and builds the results from what it hands over."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._arguments import Array, Indices
from ._callbacks import Callbacks
from ._cases import Cases
from ._errors import AccuracyWarning, Error, WarningRelay, warn
from ._progress import Progress
from ._results import Columns, DeferredColumns, Energy, History, Result, Statistics, Suite
from ._waiting import interruptibly

_T = TypeVar("_T")

# Up to this many unknowns, a run stays on the calling thread: even a dense model is factored in a moment.
_SMALL_MODEL = 500


@dataclass(frozen=True)
class Layout:
    """The columns of a run, as the library has laid them out."""

    # The columns of each block, such as `u` or `link_forces`, among all columns.
    blocks: dict[str, slice]
    dofs: Indices
    links: list[str]
    events: int
    is_absolute: bool

    def split(self, values: Array) -> dict[str, Array]:
        """Splits the last axis, which has all output columns, into an array for each quantity, such as `u`."""
        return {name: values[..., columns] for name, columns in self.blocks.items()}

    def crossings(self, event: int, rows: list[tuple[int, float, Array]]) -> History:
        own = [row for row in rows if row[0] == event]
        width = max(columns.stop for columns in self.blocks.values())
        values = np.array([row[2] for row in own]).reshape(len(own), width)
        return History(np.array([row[1] for row in own]), self.split(values))

    def peaks(self, answer: dict[str, Any], part: int) -> Columns:
        """The peaks' values for `part` 0, or their times for 1. A search between rows runs only on first use."""
        if "peak_search" not in answer:
            return Columns(self.split(answer[("peak_values", "peak_times")[part]]))
        search: _native.PeakSearch = answer["peak_search"]

        def find() -> dict[str, Array]:
            while (peaks := search.advance()) is None:
                pass
            return self.split(np.array(peaks[part]))

        return DeferredColumns(find)

    def result(self, answer: dict[str, Any], ground: str | None) -> Result:
        errors = answer.get("errors")
        accuracy = None if errors is None else float(errors.max())
        return Result(
            t=answer["t"],
            _blocks=dict(zip(self.blocks, answer["blocks"])),
            _ground=ground,
            _is_absolute=self.is_absolute,
            dofs=self.dofs,
            links=list(self.links),
            peaks=self.peaks(answer, 0),
            peak_times=self.peaks(answer, 1),
            is_bound=None if errors is None else bool(answer["bounds"].all()),
            bounded=None if errors is None else Columns(self.split(answer["bounds"])),
            accuracy=accuracy,
            errors=None if errors is None else Columns(self.split(errors)),
            reached=None if accuracy is None else accuracy <= answer["asked"],
            t_end=answer["t_end"],
            events=[self.crossings(event, answer["events"]) for event in range(self.events)],
            stopped_by=answer["stopped_by"],
            statistics=Statistics(**answer["statistics"]),
            energy=Energy(**answer["energy"]) if "energy" in answer else None,
            lowest_frequency=answer["lowest_frequency"],
            error_estimate=answer["error_estimate"],
            warnings=answer["warnings"],
        )


def _warn_of_accuracy(result: Result, asked: float, advice: str, place: str) -> None:
    if result.errors is None or result.reached:
        return
    missed = [
        f"{name} reached {errors.max():.1e} in {result._title(name, int(errors.argmax()))}"
        for name, errors in result.errors._blocks.items()
        if errors.max() > asked
    ]
    message = f"the accuracy {asked:g} was not reached{place}: {', '.join(missed)}. "
    message += f"The result is the best answer found. {advice}"
    result.warnings.append(message)
    warn(message, AccuracyWarning)


class Runner:
    """One call of `solve`."""

    def __init__(self, callbacks: Callbacks, size: int, cases: Cases) -> None:
        self._callbacks = callbacks
        self._size = size
        self._cases = cases
        self._records = len(cases.keys) if cases.keyword else None
        self._results: list[Result] = []

    def answer(
        self, problem: dict[str, Any], options: dict[str, Any], link_names: list[str], shows_progress: bool
    ) -> Result | Suite:
        run = self._wait_for(lambda: _native.Run(problem, options, self._callbacks.native))
        blocks = dict(run.columns())
        dofs = np.arange(self._size) if options["dofs"] is None else np.array(options["dofs"], np.intp)
        links = [link_names[link] for link in options["link_columns"]]
        self._layout = Layout(blocks, dofs, links, len(problem["events"]), options["absolute"])
        progress = Progress(shows_progress, self._records, self._item())
        try:
            self._answer_record(run, progress)
            while self._records is not None and self._wait_for(run.next_record):
                self._answer_record(run, progress)
        except Error as error:
            # An error that already has a result comes from a nested call of `solve` in a callback.
            if error.result is None:
                self._keep_rows(run, error)
            raise
        finally:
            progress.close(is_complete=len(self._results) == (self._records or 1))
        return self._all(self._results)

    def _result(self, answer: dict[str, Any]) -> Result:
        return self._layout.result(answer, self._cases.grounds[len(self._results)])

    def _all(self, results: list[Result]) -> Result | Suite:
        return (
            results[0]
            if self._records is None
            else Suite(results, self._cases.keys[: len(results)], self._item())
        )

    def _wait_for(self, work: Callable[[], _T]) -> _T:
        return work() if self._size <= _SMALL_MODEL else interruptibly(work, self._callbacks.cancel)

    def _item(self) -> str:
        return "case" if self._cases.keyword == "cases" else "record"

    def _place(self) -> str:
        return "" if self._records is None else f" under {self._cases.place(len(self._results))}"

    def _answer_record(self, run: _native.Run, progress: Progress) -> None:
        relay = WarningRelay()
        goes_on = True
        while goes_on:
            relay.warn_of(run.warnings())
            progress.show(run, len(self._results))
            try:
                goes_on = self._wait_for(run.advance)
            except Error:
                # The warnings may name the cause of the error.
                relay.warn_of(run.warnings())
                raise
        answer = run.answer()
        relay.warn_of(answer["warnings"])
        result = self._result(answer)
        if "asked" in answer:
            _warn_of_accuracy(result, answer["asked"], answer["advice"], self._place())
        self._results.append(result)

    def _keep_rows(self, run: _native.Run, error: Error) -> None:
        if self._records is not None:
            error.add_note(f"This happened{self._place()}.")
        try:
            answer = run.answer()
        except Error:
            return
        # The comparison runs were not finished, so the error estimates are not valid.
        answer.pop("errors", None)
        results = self._results + ([self._result(answer)] if len(answer["t"]) > 0 else [])
        if results:
            error.result = self._all(results)
