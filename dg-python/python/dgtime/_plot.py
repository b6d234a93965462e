"""Draws results. Matplotlib is imported by the first plot, and needed by nothing else."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._arguments import Array, Indices, wrong_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More lines than this cannot be told apart in a panel, and more loops do not fit in a row.
_MOST_LINES = 6
_MOST_LOOPS = 4

# The most observed rows to draw. Each gets a panel, since their units may differ, and more would not fit a page.
MOST_OBSERVED = 4

# The width of a figure and the height of a panel, in inches.
_WIDTH = 8.0
_PANEL_HEIGHT = 2.2

_FIELDS = {"u": "displacement", "v": "velocity", "a": "acceleration"}
_ENERGIES = ("input", "stored", "damping", "nonlinear", "scheme")


def _as_text(name: str) -> str:
    """Escapes a name: Matplotlib would read dollars as a formula, and write control characters into an SVG."""
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in name).replace("$", r"\$")


class Curves(NamedTuple):
    t: Array
    blocks: dict[str, Array]
    peaks: dict[str, Array]
    dofs: Indices
    # Gives the legend entry for a block's name and a column in it.
    title: Callable[[str, int], str]
    is_absolute: bool


def _figure(rows: int) -> "Figure":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("`plot` needs Matplotlib: pip install matplotlib") from error
    return plt.figure(figsize=(_WIDTH, _PANEL_HEIGHT * rows), layout="constrained")


def _largest(peaks: Array, count: int) -> list[int]:
    return sorted(np.argsort(-np.abs(peaks), kind="stable")[:count].tolist())


def _columns_of(chosen: Any, dofs: Indices) -> list[int]:
    columns = {unknown: column for column, unknown in enumerate(dofs.tolist())}
    wanted = np.ravel(chosen)
    if wanted.dtype.kind not in "iu":
        raise wrong_type("dofs", chosen, "indices of unknowns")
    for unknown in wanted.tolist():
        if unknown not in columns:
            raise ValueError(f"`dofs` names unknown {unknown}, which the result has not kept")
    return [columns[unknown] for unknown in wanted.tolist()]


def _finish(axes: "Axes", label: str) -> None:
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def histories(curves: Curves, chosen: object, energy: dict[str, Array] | None) -> "Figure":
    t, blocks, peaks, dofs, title, is_absolute = curves
    labels = _FIELDS | ({"a": "absolute acceleration"} if is_absolute else {})
    fields = [name for name in _FIELDS if name in blocks]
    unknowns = _largest(peaks[fields[0]], _MOST_LINES) if chosen is None else _columns_of(chosen, dofs)
    panels = [(name, unknowns) for name in fields]
    if "observed" in blocks:
        panels += [("observed", [row]) for row in range(len(peaks["observed"]))[:MOST_OBSERVED]]
    loops = _largest(peaks["link_forces"], _MOST_LOOPS) if "link_forces" in blocks else []

    over_time = len(panels) + (energy is not None)
    figure = _figure(over_time + bool(loops))
    grid = figure.add_gridspec(over_time + bool(loops), max(len(loops), 1))
    stack = [figure.add_subplot(grid[0, :])]
    stack += [figure.add_subplot(grid[row, :], sharex=stack[0]) for row in range(1, over_time)]
    for axes, (name, columns) in zip(stack, panels):
        for column in columns:
            axes.plot(t, blocks[name][:, column], linewidth=1, label=title(name, column))
        _finish(axes, labels.get(name, name))
    if energy is not None:
        for name in _ENERGIES:
            if energy[name].any():
                stack[-1].plot(energy["t"], energy[name], linewidth=1, label=name)
        _finish(stack[-1], "energy")
    stack[-1].set_xlabel("time")
    for place, link in enumerate(loops):
        axes = figure.add_subplot(
            grid[-1, place], xlabel=f"deformation of {_as_text(title('link_forces', link))}"
        )
        axes.plot(blocks["link_deformations"][:, link], blocks["link_forces"][:, link], linewidth=1)
        _finish(axes, "force")
    return figure


def spectra(periods: Array, ratios: Sequence[float], quantities: dict[str, Array]) -> "Figure":
    figure = _figure(len(quantities))
    order = np.argsort(periods)
    stack = figure.subplots(len(quantities), sharex=True)
    for axes, (label, values) in zip(stack, quantities.items()):
        for ratio, column in zip(ratios, values.reshape(len(periods), -1).T):
            axes.semilogx(periods[order], column[order], linewidth=1, label=f"{100 * ratio:g}% damping")
        _finish(axes, label)
    stack[-1].set_xlabel("period")
    return figure
