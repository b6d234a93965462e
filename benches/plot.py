"""The work-precision plot."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure


def work_precision(mode: list[dict[str, Any]], pulse: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    titles = ["Ten periods of the lowest mode, consistent mass", "A short pulse, lumped mass"]
    for axes, points, title in zip(figure.subplots(1, 2), [mode, pulse], titles):
        for method in dict.fromkeys(point["method"] for point in points):
            own = [point for point in points if point["method"] == method]
            style = "o-" if method.startswith("dG") else "ks--"
            axes.loglog([p["error"] for p in own], [p["seconds"] for p in own], style, label=method)
        axes.set(title=title, xlabel="relative error in the energy norm", ylabel="seconds, with set-up")
        axes.invert_xaxis()
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
