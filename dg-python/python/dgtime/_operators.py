"""Models whose matrices may be `LinearOperator`s, and the user's own solver."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import _arguments, _native, _system
from ._arguments import Array, MatrixLike
from ._callbacks import Callbacks

SolverLike: TypeAlias = str | Callable[[Any], Callable[[Any], Any]]

# Up to this many unknowns an operator's diagonal is found exactly, by a product for each.
_SMALL = 256

# The random products that estimate a larger operator's diagonal. They leave it within about an eighth.
_PROBES = 32


def _diagonal(operator: Any, name: str, product: Callable[[Array], Array]) -> Array:
    """The diagonal, which scales the unknowns. The length of a row stands in for its entry, unless that is alone."""
    size = operator.shape[0]
    if hasattr(operator, "diagonal"):
        return _arguments.vector(operator.diagonal(), size, f"{name}.diagonal()")
    if size <= _SMALL:
        return np.array([product(unit)[index] for index, unit in enumerate(np.eye(size))])
    random = np.random.default_rng(1)
    signs = (random.choice([-1.0, 1.0], size) for _ in range(_PROBES))
    # Each sample is the diagonal entry, plus the row's other entries with random signs.
    samples = (own * product(own) for own in signs)
    first = next(samples)
    lengths, is_exact = np.abs(first), np.ones(size, bool)
    for sample in samples:
        lengths = np.hypot(lengths, sample)
        is_exact &= sample == first
    return np.asarray(np.where(is_exact, first, lengths / np.sqrt(_PROBES)))


def _operator(
    value: Any, name: str, size: int, callbacks: Callbacks
) -> tuple[Callable[[Array], Array], Array]:
    if tuple(value.shape) != (size, size):
        raise ValueError(f"`{name}` has shape {value.shape}, but must be {size} x {size}")
    product = callbacks.vector([value.matvec], f"{name} @ x")
    diagonal = _diagonal(value, name, product)
    return product, _arguments.require_finite(diagonal, f"{name} @ x")


def system(
    M: MatrixLike, K: MatrixLike, D: MatrixLike, rayleigh: tuple[float, float]
) -> tuple[_native.System, Callbacks]:
    """The system of some matrices or operators, and the callbacks of a run on it."""
    named = {"M": M, "D": D, "K": K}
    if not any(map(_system.is_operator, named.values())):
        matrices = _system.system(M, K, D, rayleigh)
        return matrices, Callbacks(matrices.size)
    size = (M if _system.is_operator(M) else _system.square(M, "M")).shape[0]
    callbacks = Callbacks(size)

    def checked(name: str, value: MatrixLike) -> object:
        if _system.is_operator(value):
            return _operator(value, name, size, callbacks)
        return None if value is None and name == "D" else _system.square(value, name, size)

    given = [checked(name, value) for name, value in named.items()]
    return _native.System.of_operators(size, given, rayleigh, callbacks.native), callbacks


def _shifted_matrix(free: _native.System, weights: Any) -> Any:
    """The weighted sum of the mass, the damping matrix and the stiffness, as a CSR array or else an operator."""
    if free.has_entries:
        mass, stiffness, *damping = (_system.to_scipy(matrix.compressed()) for matrix in free.matrices())
        return sum((weights[1] * own for own in damping), weights[0] * mass + weights[2] * stiffness)

    from scipy.sparse.linalg import LinearOperator

    def product(vector: Any) -> Any:
        x = np.ravel(vector)
        parts = [(1, np.real), (1j, np.imag)]
        terms = [
            (unit * other, of_weights(weights), of_x(x))
            for unit, of_weights in parts
            for other, of_x in parts
        ]
        used = [(unit, own, part) for unit, own, part in terms if own.any() and part.any()]
        return sum(
            (unit * free.product(own.tolist(), part.astype(float)) for unit, own, part in used),
            np.zeros(len(x)),
        )

    return LinearOperator((free.size, free.size), product, dtype=weights.dtype)


def solver(value: Any, callbacks: Callbacks) -> object:
    """The keyword `solver` for the compiled part."""
    if isinstance(value, str):
        return value
    if not callable(value):
        raise _arguments.wrong_type("solver", value, "'builtin', 'direct', 'iterative' or a callable")

    def prepare(free: _native.System, parts: list[tuple[float, float]]) -> Callable[[Array], Array]:
        size = free.size
        weights: Any = np.array([complex(*part) for part in parts])
        is_real = not weights.imag.any()
        weights = weights.real if is_real else weights
        matrix = _shifted_matrix(free, weights)
        matrix.weights = tuple(weights.tolist())
        solve = _arguments.function(value(matrix), "solver(S)")

        def checked(b: Array) -> Array:
            x = np.asarray(solve(b if is_real else b[:size] + 1j * b[size:]))
            if x.size != size or x.dtype.kind not in "fc":
                raise ValueError(
                    f"`solver(S)(b)` has shape {x.shape} and type {x.dtype}, but must be {size} numbers"
                )
            return np.concatenate([np.ravel(x.real), [] if is_real else np.ravel(x.imag)], dtype=float)

        return checked

    return callbacks.kept(prepare)
