"""From the user's matrices to those of the compiled part, and back."""

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _arguments, _native
from ._arguments import Array, MatrixLike
from ._errors import naming


def is_operator(value: object) -> bool:
    # Importing SciPy's module takes a while, and nobody has an operator without it.
    linalg = sys.modules.get("scipy.sparse.linalg")
    return linalg is not None and isinstance(value, linalg.LinearOperator)


def _from_sparse(value: Any, name: str) -> _native.Matrix:
    _arguments.require_real(value.dtype, name)
    # SciPy's `astype` and `sum_duplicates` would sort the user's arrays in place.
    if value.format in ("csr", "csc"):
        rows = value.tocsr()
    else:
        entries = value.tocoo()
        rows = sp.csr_array((_arguments.doubles(entries.data), (entries.row, entries.col)), value.shape)
    is_narrow = rows.indptr.dtype == rows.indices.dtype == np.int32
    starts, columns = (
        np.require(indices, np.int32 if is_narrow else np.int64, ["C", "ALIGNED"])
        for indices in (rows.indptr, rows.indices[: rows.nnz])
    )
    values = np.ascontiguousarray(_arguments.doubles(rows.data[: rows.nnz]))
    with naming(name):
        return _native.Matrix.from_csr(rows.shape, values, (starts, columns))


def matrix(value: MatrixLike, name: str) -> _native.Matrix:
    """Checks and converts a matrix of any shape. A vector is taken as one row."""
    if is_operator(value):
        raise TypeError(f"`{name}` is a LinearOperator, but its entries are needed here")
    if sp.issparse(value) and value.ndim == 2:
        checked = _from_sparse(value, name)
    else:
        values = np.atleast_2d(_arguments.real_array(value, name))
        if values.ndim != 2:
            raise ValueError(f"`{name}` has shape {values.shape}, but must be a matrix")
        checked = _native.Matrix.from_dense(values)
    if entry := checked.non_finite():
        row, column, number = entry
        raise ValueError(f"`{name}` has {number} in row {row}, column {column}")
    return checked


def square(value: MatrixLike, name: str, size: int | None = None) -> _native.Matrix:
    checked = matrix(value, name)
    rows, columns = checked.shape
    if rows != columns or rows == 0:
        advice = ": for a diagonal, use `scipy.sparse.diags`" if rows == 1 < columns else ""
        raise ValueError(f"`{name}` has shape {np.shape(value)}, but must be a square matrix{advice}")
    if size not in (None, rows):
        raise ValueError(f"`{name}` is {rows} x {rows}, but `M` is {size} x {size}")
    return checked


def rayleigh_coefficients(rayleigh: object, rayleigh_ratio: object) -> tuple[float, float]:
    _arguments.at_most_one(rayleigh=rayleigh, rayleigh_ratio=rayleigh_ratio)
    if rayleigh_ratio is not None:
        ratio, *frequencies = _arguments.number_list(rayleigh_ratio, "rayleigh_ratio", 3).tolist()
        with naming("rayleigh_ratio"):
            a, b = _native.rayleigh_for_ratio(ratio, frequencies)
    elif rayleigh is not None:
        a, b = _arguments.number_list(rayleigh, "rayleigh", 2).tolist()
    else:
        a = b = 0.0
    return a, b


def system(M: MatrixLike, K: MatrixLike, D: MatrixLike, rayleigh: tuple[float, float]) -> _native.System:
    mass = square(M, "M")
    size = mass.shape[0]
    stiffness = square(K, "K", size)
    damping = None if D is None else square(D, "D", size)
    return _native.System(mass, stiffness, damping, rayleigh)


def to_scipy(compressed: tuple[tuple[int, int], Array, Any, Any]) -> Any:
    shape, values, columns, starts = compressed
    return sp.csr_array((values, columns, starts), shape)
