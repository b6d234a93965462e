"""The fastest sparse factorisation that SciPy can be given: PARDISO, of PyPI's mkl."""

import ctypes
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from models import Array

LIBRARY = next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"), None)
NAME = "PARDISO" if LIBRARY else "SuperLU (a weak peer: mkl is not installed)"

# PARDISO's codes: of a matrix, of the phases of a call, and the places of settings in its control array.
POSITIVE_DEFINITE = 2
ANALYSE_AND_FACTOR = 12
SOLVE = 33
REFINEMENT_STEPS = 7
ZERO_BASED = 34


def address(array: Array) -> Any:
    return array.ctypes.data_as(ctypes.c_void_p)


def integer(value: int) -> Any:
    return ctypes.byref(ctypes.c_int(value))


def factorized(matrix: Any) -> Callable[[Array], Array]:
    """The solve of a positive definite matrix."""
    if LIBRARY is None:
        solve: Callable[[Array], Array] = spla.factorized(sp.csc_matrix(matrix))
        return solve
    mkl = ctypes.CDLL(str(LIBRARY))
    upper = sp.triu(matrix, format="csr")
    upper.sort_indices()
    size = upper.shape[0]
    arrays = [upper.data, upper.indptr.astype(np.int32), upper.indices.astype(np.int32)]
    order = np.zeros(size, np.int32)
    handle = np.zeros(64, np.int64)
    control = np.zeros(64, np.int32)
    mkl.pardisoinit(address(handle), integer(POSITIVE_DEFINITE), address(control))
    control[ZERO_BASED] = 1
    control[REFINEMENT_STEPS] = 0

    def call(right: Array, phase: int = SOLVE) -> Array:
        right = np.ascontiguousarray(right, float)
        solution = np.zeros(size)
        error = ctypes.c_int()
        mkl.pardiso(
            address(handle),
            *map(integer, (1, 1, POSITIVE_DEFINITE, phase, size)),
            *map(address, (*arrays, order)),
            integer(1),
            address(control),
            integer(0),
            address(right),
            address(solution),
            ctypes.byref(error),
        )
        assert error.value == 0
        return solution

    call(np.zeros(size), ANALYSE_AND_FACTOR)
    return call
