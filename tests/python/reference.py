"""Answers a JSON list of questions on standard input with the reference solver."""

import json
import sys
from typing import Any

import dg_reference
import files
import numpy as np


def matrices(question: dict[str, Any]) -> dict[str, list[list[str]]]:
    found = dg_reference.time_matrices(question["r"], question["basis"], question["quadrature"])
    return {name: [[str(x) for x in row] for row in m.tolist()] for name, m in found.items()}


def solve(question: dict[str, Any]) -> list[float]:
    """u and v at the end of each slab, under the load force * sin(2 t + 1)."""
    force = np.array(question["force"])
    mass, damping, stiffness = (
        files.read(m) if isinstance(m, str) else np.reshape(m, (len(force), -1), order="F")
        for m in question["matrices"]
    )
    u, v = dg_reference.solve(
        question["scheme"],
        question["r"],
        mass,
        damping,
        stiffness,
        question["u"],
        question["v"],
        question["dt"],
        question["slabs"],
        lambda t: force * np.sin(2 * t + 1),
        question["quadrature"],
    )
    return list(np.hstack([u, v])[1:].ravel())


def entries(question: dict[str, Any]) -> list[Any]:
    """The shape, and the nonzero entries row after row."""
    matrix = files.read(question["file"]).tocoo()
    return [matrix.shape, list(zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist()))]


if __name__ == "__main__":
    kinds = {"matrices": matrices, "solve": solve, "entries": entries}
    json.dump([kinds[question["ask"]](question) for question in json.load(sys.stdin)], sys.stdout)
