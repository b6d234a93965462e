"""What `solve` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from . import _native, _plot
from ._arguments import Array, Indices, Unknowns, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each block of columns that a run can lack, how to ask for it.
_ASK_FOR = {
    "u": "put 'u' among the `fields`",
    "v": "put 'v' among the `fields`",
    "a": "put 'a' among the `fields`",
    "observed": "give `observe`",
    "link_deformations": "give `links`, and do not leave them out of `link_columns`",
    "link_forces": "give `links`, and do not leave them out of `link_columns`",
}


class Columns:
    """A value for each column of a result, such as its peak. Only `solve` makes these.

    What was not asked for raises `AttributeError`.

    Examples
    --------
    >>> r = dgtime.solve(M=1, K=4, v0=1, t_end=1)
    >>> print(r.peaks.u.round(4), r.peak_times.u.round(4))
    [0.5] [0.7854]
    """

    def __init__(self, blocks: dict[str, Array]) -> None:
        self._blocks = blocks

    def _block(self, name: str) -> Array:
        if name not in self._blocks:
            raise AttributeError(f"the run has not kept `{name}`: {_ASK_FOR[name]}")
        return self._blocks[name]

    @property
    def u(self) -> Array:
        """The displacement of each of the `dofs`."""
        return self._block("u")

    @property
    def v(self) -> Array:
        """The velocity of each of the `dofs`."""
        return self._block("v")

    @property
    def a(self) -> Array:
        """The acceleration of each of the `dofs`."""
        return self._block("a")

    @property
    def observed(self) -> Array:
        """Each row of `observe` times the displacement."""
        return self._block("observed")

    @property
    def link_deformations(self) -> Array:
        """The deformation of each of the `link_columns`."""
        return self._block("link_deformations")

    @property
    def link_forces(self) -> Array:
        """The force of each of the `link_columns`."""
        return self._block("link_forces")

    def __repr__(self) -> str:
        with np.printoptions(precision=6, threshold=8):
            return f"Columns({', '.join(f'{name}={values}' for name, values in self._blocks.items())})"


class DeferredColumns(Columns):
    """`Columns` that are found when they are first read."""

    def __init__(self, find: Callable[[], dict[str, Array]]) -> None:
        self._find = find

    @cached_property
    def _blocks(self) -> dict[str, Array]:  # type: ignore[override]
        return self._find()

    def __reduce__(self) -> tuple[type[Columns], tuple[dict[str, Array]]]:
        return Columns, (self._blocks,)


class History(Columns):
    """`Columns` with a row for each of some times. Only `solve` makes these.

    Attributes
    ----------
    t : ndarray
        The times.

    Examples
    --------
    >>> dgtime.solve(M=1, K=1, v0=1, t_end=7, events=lambda t, u, v: u[0]).events[0]
    <History of u, v, a at t = [3.141593 6.283185]>
    """

    t: Array

    def __init__(self, t: Array, blocks: dict[str, Array]) -> None:
        super().__init__(blocks)
        self.t = t

    def __repr__(self) -> str:
        with np.printoptions(precision=6, threshold=8):
            return f"<History of {', '.join(self._blocks)} at t = {self.t}>"


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """How a run was made, and what it has cost. A slab is one step. Only dgtime makes these.

    Attributes
    ----------
    scheme, degree, quadrature
        The method. If the degree has changed, it is the one that covered the most time, or an integrator's latest.
    slabs, rejected : int
        The slabs of the answer, and those that were taken again with a shorter step.
    factorizations, solves : int
        The factorisations and solves of the whole model, including those of comparison runs.
    iterations : int
        The passes over the matrices of an iterative solver, or of a subspace without a factor.
    threads, factor_bytes, solver
        The threads at work, and the memory and the kind of the latest factors.
    route, vectors, step
        'subspace' or 'full', the size of the subspace, and the longest slab. None with `dt` or `tolerance`.
    is_exact_in_time : bool
        Whether the modes of a subspace were followed exactly. A slab is then a piece of the load, and no scheme is used.

    Examples
    --------
    >>> dgtime.solve(M=1, K=1, u0=1, t_end=10, dt=0.1).statistics.slabs
    100
    """

    scheme: str
    degree: int
    quadrature: str
    slabs: int
    rejected: int
    factorizations: int
    solves: int
    threads: int
    factor_bytes: int
    solver: str
    iterations: int = 0
    route: str | None = None
    vectors: int | None = None
    step: float | None = None
    is_exact_in_time: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Energy:
    """The energy balance of a run with ``check=True``. Each array has a value for the end of each slab.

    Attributes
    ----------
    t : ndarray
    stored : ndarray
        ``(v'Mv + u'Ku) / 2``.
    input, damping, nonlinear, scheme : ndarray
        Since the start: the work of the loads, and what damping, links and `force`, and the scheme have taken.
    defect : ndarray
        By how much the slab's balance does not close. It is rounding if `M` and `K` are symmetric.
    residual : ndarray
        The residual of the slab's equations, relative to their largest term.

    Examples
    --------
    >>> energy = dgtime.solve(M=1, K=1, D=2, v0=1, t_end=20, check=True).energy
    >>> print(energy.stored[-1].round(4), energy.damping[-1].round(4))
    0.0 0.5
    """

    t: Array
    stored: Array
    input: Array
    damping: Array
    nonlinear: Array
    scheme: Array
    defect: Array
    residual: Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(History):
    """The answer of `solve`. Each history is an array with a row for each time and a column for each unknown.

    Attributes
    ----------
    t, u, v, a, observed, link_deformations, link_forces : ndarray
        The times and the histories. What was not asked for raises `AttributeError`.
    dofs : ndarray
        The unknown of each column of `u`, `v` and `a`.
    links : list of str
        The name of each column of the links, or else its link's index.
    peaks, peak_times : Columns
        Each column's value of the largest magnitude, with its sign, and its time. They are found between the rows too.
    accuracy : float or None
        The largest of the `errors`.
    errors : Columns or None
        A bound or an estimate of each column's error, relative to its peak. None with `dt` or `tolerance`.
    is_bound : bool or None
        Whether all `errors` are bounds.
    bounded : Columns or None
        For each column, whether its error is a bound.
    reached : bool or None
        Whether the `accuracy` is within the one that was asked for.
    t_end : float
        Where the run has ended.
    events : list of History
        For each event, the times of its crossings and the columns then.
    stopped_by : int or None
        The terminal event that has ended the run.
    statistics : Statistics
    energy : Energy or None
        With ``check=True``.
    error_estimate : float or None
        With ``check=True`` or a `tolerance`: the integrator's own estimate, relative to the largest energy norm.
    lowest_frequency : float or None
        The lowest frequency among the motions that the run has seen, in Hz; 0 for a rigid one. It reveals swapped
        matrices and mixed units.
    warnings : list of str
        The run's warnings, which have also gone through the module `warnings`.

    Examples
    --------
    >>> dgtime.solve(M=1, K=4, v0=1, t_end=1, dt=0.1, fields="u")
    <Result: 11 times from 0 to 1, 1 unknown
      method   dg1, degree 3, exact quadrature
      cost     10 slabs, 1 factorisation, 20 solves
      slowest  0.3183 Hz
      peak u   0.5 at t = 0.785398, unknown 0>
    """

    t: Array
    _blocks: dict[str, Array] = field(repr=False)
    _ground: str | None = field(repr=False)
    _is_absolute: bool = field(repr=False)
    dofs: Indices
    links: list[str]
    peaks: Columns
    peak_times: Columns
    accuracy: float | None
    errors: Columns | None
    reached: bool | None
    t_end: float
    events: list[History]
    stopped_by: int | None
    statistics: Statistics
    energy: Energy | None
    error_estimate: float | None
    warnings: list[str]
    lowest_frequency: float | None = None
    is_bound: bool | None = None
    bounded: Columns | None = None

    def _title(self, block: str, column: int) -> str:
        if block in ("u", "v", "a"):
            return f"unknown {self.dofs[column]}"
        return f"link {self.links[column]}" if block.startswith("link") else f"row {column}"

    def plot(self, dofs: Unknowns | None = None) -> Figure:
        """Draws the histories, the first four observed rows, the links' loops and any energy balance. It needs Matplotlib.

        Parameters
        ----------
        dofs : int or array_like, optional
            The unknowns to draw, from among the result's `dofs`. By default the six with the largest peaks.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = dgtime.solve(M=1, K=4, D=0.2, u0=1, t_end=20).plot()
        >>> [axes.get_ylabel() for axes in figure.axes]
        ['displacement', 'velocity', 'acceleration']
        """
        curves = _plot.Curves(
            self.t, self._blocks, self.peaks._blocks, self.dofs, self._title, self._is_absolute
        )
        return _plot.histories(curves, dofs, None if self.energy is None else vars(self.energy))

    def _lines(self) -> Iterator[tuple[str, str]]:
        statistics = self.statistics
        scheme = f"{statistics.scheme}, degree {statistics.degree}, {statistics.quadrature} quadrature"
        yield "method", "exact in time, on each piece of the load" if statistics.is_exact_in_time else scheme
        if self.accuracy is not None:
            route = (
                "full slabs"
                if statistics.route == "full"
                else f"subspace of {counted(statistics.vectors or 0, 'vector')}"
            )
            yield "route", f"{route}, step {statistics.step:.4g}"
            kind = "a bound" if self.is_bound else "an estimate"
            yield (
                "accuracy",
                f"{self.accuracy:.1e} ({kind}){'' if self.reached else ', which is NOT what was asked'}",
            )
        work = (
            (statistics.slabs, "slab"),
            (statistics.factorizations, "factorisation"),
            (statistics.solves, "solve"),
        )
        yield "cost", ", ".join(counted(*part) for part in work)
        if self.lowest_frequency is not None:
            yield "slowest", f"{self.lowest_frequency:.4g} Hz"
        if self._ground is not None:
            yield "ground", self._ground
        if self.events:
            stop = (
                ""
                if self.stopped_by is None
                else f"; event {self.stopped_by} ends the run at {self.t_end:.6g}"
            )
            yield "events", counted(sum(len(event.t) for event in self.events), "crossing") + stop
        for name, peaks in self.peaks._blocks.items():
            # Observed rows may have any unit, so the largest does not speak for the others.
            first = range(len(peaks))[: _plot.MOST_OBSERVED] if name == "observed" else []
            for column in sorted({*first, int(np.abs(peaks).argmax())}):
                time = self.peak_times._blocks[name][column]
                yield f"peak {name}", f"{peaks[column]:.6g} at t = {time:.6g}, {self._title(name, column)}"
        for warning in self.warnings:
            yield "warning", warning

    def __repr__(self) -> str:
        span = f" from {self.t[0]:.6g} to {self.t[-1]:.6g}" if len(self.t) > 0 else ""
        heading = f"<Result: {counted(len(self.t), 'time')}{span}, {counted(len(self.dofs), 'unknown')}"
        lines = list(self._lines())
        width = max(len(label) for label, _ in lines)
        return "\n".join([heading, *(f"  {label:{width}}  {text}" for label, text in lines)]) + ">"


class Suite(Sequence[Result]):
    """The `Result` of each case, or of each record of a suite, as a sequence. Only `solve` makes these.

    Attributes
    ----------
    names : list
        The name of each case in a dictionary of `cases`, which ``suite[name]`` takes too, or else its index.
    mean, envelope : Columns
        The mean and the maximum, over the results, of the magnitude of each column's peak.

    Examples
    --------
    >>> step = dgtime.Table([0, 2], [1, 1])
    >>> suite = dgtime.solve(M=1, K=1, suite=[step, step], motion_scale=[1, 3])
    >>> print(len(suite), suite.mean.v.round(4), suite.envelope.v.round(4))
    2 [2.] [3.]
    """

    mean: Columns
    envelope: Columns

    _item = "record"

    def __init__(self, results: list[Result], names: list[Any], item: str) -> None:
        self._results = results
        self.names = names
        self._item = item
        found = {
            name: _native.suite_peaks([result.peaks._blocks[name].tolist() for result in results])
            for name in results[0].peaks._blocks
        }
        self.mean = Columns({name: np.array(mean) for name, (mean, _) in found.items()})
        self.envelope = Columns({name: np.array(envelope) for name, (_, envelope) in found.items()})

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int | str) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | str | slice) -> Result | list[Result]:
        if isinstance(index, str):
            return dict(zip(self.names, self._results))[index]
        return self._results[index]

    def __repr__(self) -> str:
        return f"<Suite of {counted(len(self), self._item)}\n  mean      {self.mean}\n  envelope  {self.envelope}>"
