"""Reads the sample files of the outside data with SciPy and pyYeti, or with a few lines of NumPy where those cannot."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
from pyyeti.nastran import bulk, op4


def mirrored(matrix: Any) -> Any:
    return matrix + matrix.T - sp.diags_array(matrix.diagonal())


def boeing(text: str) -> Any:
    """SciPy reads only unsymmetric files. In the samples, blanks or signs part all numbers."""
    lines = text.splitlines()
    kind, rows, cols, count = lines[2].split()[:4]
    has_right_side = [*lines[1].split(), "0"][4] != "0"
    body = " ".join(lines[4 + has_right_side :]).upper().replace("D", "E")
    numbers = np.array(re.findall(r"-?[\d.]+(?:E[-+]\d+)?", body), float)
    starts, indices, values = np.split(numbers, np.cumsum([int(cols) + 1, int(count), int(count)]))[:3]
    matrix = sp.csc_array((values, indices.astype(int) - 1, starts.astype(int) - 1), (int(rows), int(cols)))
    return mirrored(matrix) if kind[1] in "sS" else matrix


def listed(table: Any) -> Any:
    if table.shape[1] == 5:
        _, indices = np.unique(table[:, :4].reshape(-1, 2), axis=0, return_inverse=True)
        table = np.c_[indices.reshape(-1, 2) + 1, table[:, 4]]
    i, j = table[:, :2].T.astype(int) - 1
    matrix = sp.coo_array((table[:, 2], (i, j)))
    return mirrored(matrix) if (i <= j).all() or (i >= j).all() else matrix


def read_any(name: str) -> Any:
    file, _, variable = name.partition(":")
    if file.endswith(".op4"):
        return op4.read(file)[variable.lower()]
    if file.endswith(".pch"):
        return bulk.rddmig(file, [variable])[variable.lower()].to_numpy()
    if variable:
        value = scipy.io.loadmat(file)
        for field in variable.split("."):
            value = value[field] if isinstance(value, dict) else value[field][0, 0]
        return value
    if file.endswith(".gz"):
        return scipy.io.mmread(file)
    text = Path(file).read_text()
    if "%MatrixMarket vector" in text:
        rows = [line.split() for line in text.splitlines()[2:]]
        return sp.coo_array(
            (
                [float(r[-1]) for r in rows],
                ([int(r[0]) - 1 if len(r) > 1 else k for k, r in enumerate(rows)], [0] * len(rows)),
            )
        )
    if "MatrixMarket" in text:
        lines = (line.strip() for line in text.splitlines())
        tidy = "".join(f"{line}\n" for k, line in enumerate(lines) if line and (k == 0 or line[0] != "%"))
        return scipy.io.mmread(io.StringIO(tidy))
    if text.splitlines()[3].startswith("("):
        return boeing(text)
    return listed(
        np.loadtxt(io.StringIO(text.replace(",", " ")), skiprows=int(file.endswith("bcsstk01.mtx")))
    )


def read(name: str) -> Any:
    matrix = sp.csr_array(read_any(name), dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
