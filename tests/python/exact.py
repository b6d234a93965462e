"""The exact response of a small model, from all of its poles. It shares nothing with the program."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[Any]

# The product of two numbers of this many bits, and a sum of up to 4,096 such products, fit in a double.
LEADING_BITS = 20

# A mode that is this many times faster than any unknown on its own has only the rounding of a mass.
MASSLESS = 1e4


def leading_part(matrix: Array, axis: int) -> Array:
    unit = 2.0 ** (np.ceil(np.log2(np.abs(matrix).max(axis=axis, keepdims=True) + 1e-300)) - LEADING_BITS)
    return np.asarray(np.round(matrix / unit) * unit)


def projected(matrix: Array, shapes: Array) -> Array:
    """Projects a matrix, with six more digits in the first product, whose terms cancel for low modes."""
    left, right = leading_part(matrix, 1), leading_part(shapes, 0)
    return np.asarray(shapes.T @ (left @ right + (left @ (shapes - right) + (matrix - left) @ shapes)))


def symmetric_part(matrix: Array) -> Array:
    return np.asarray((matrix + matrix.T) / 2)


def eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Eigenpairs, refined by a Newton step, since the rounding of the fastest spoils the slowest."""
    values, vectors = la.eig(matrix)
    defects = la.solve(vectors, matrix @ vectors - vectors * values)
    gaps = values - values[:, None]
    turns = np.divide(defects, gaps, out=np.zeros_like(defects), where=np.abs(defects) < 1e-4 * np.abs(gaps))
    return values + np.diag(defects), vectors + vectors @ turns


@dataclass
class Poles:
    """u = outputs z + static f g, where z' = poles z + (inputs f) g under the load f g(t)."""

    poles: Array
    inputs: Array
    outputs: Array
    static: Array


class Model:
    def __init__(self, mass: Any, stiffness: Any, damping: Any, lowest: float) -> None:
        """`lowest` is about the lowest angular frequency that is not zero."""
        self.mass, self.stiffness = (sp.csr_array(matrix).toarray() for matrix in (mass, stiffness))
        self.damping = None if damping is None else sp.csr_array(damping).toarray()
        self.size = len(self.mass)
        self.lowest = lowest
        shapes = np.diag(np.diag(self.stiffness + lowest**2 * self.mass) ** -0.5)
        # The second pass mends what the first has lost to the condition of the matrices.
        for _ in range(2):
            masses, stiffnesses = (symmetric_part(projected(x, shapes)) for x in (self.mass, self.stiffness))
            shapes = shapes @ la.eigh(masses, stiffnesses + lowest**2 * masses)[1][:, ::-1]
        # Beside the shift, the rigid modes' own stiffness was rounding. A long run still feels it.
        rigid = np.abs(np.diag(projected(self.stiffness, shapes))) < 1e-6
        if rigid.any():
            among = projected(self.stiffness, shapes[:, rigid])
            shapes[:, rigid] = shapes[:, rigid] @ la.eigh(symmetric_part(among))[1]
        masses, stiffnesses = (np.diag(projected(x, shapes)) for x in (self.mass, self.stiffness))
        has_mass = np.diag(self.mass) > 0
        fastest = (np.diag(self.stiffness)[has_mass] / np.diag(self.mass)[has_mass]).max()
        moves = masses * MASSLESS**2 * fastest > np.abs(stiffnesses)
        self.shapes = shapes[:, moves] / np.sqrt(masses[moves])
        self.squares = stiffnesses[moves] / masses[moves]
        self.massless = shapes[:, ~moves] / np.sqrt(stiffnesses[~moves])

    def poles(self, rayleigh: tuple[float, float], ratio: float = 0.0) -> Poles:
        """`ratio` is that of modal damping, which rigid modes do not get."""
        a, b = rayleigh
        static = self.massless @ self.massless.T
        if self.damping is not None:
            assert rayleigh == (0, 0) and np.abs(self.damping @ self.massless).sum() < 1e-12
            omega = np.sqrt(np.abs(self.squares))
            restoring = projected(self.stiffness, self.shapes) / omega
            rates = [
                [np.diag(0 * omega), np.diag(omega)],
                [-restoring, -projected(self.damping, self.shapes)],
            ]
            poles, vectors = eigenpairs(np.block(rates))
            inputs = la.solve(vectors, np.vstack([0 * self.shapes.T, self.shapes.T]))
            return Poles(poles, inputs, self.shapes / omega @ vectors[: len(omega)], static)
        # The two poles of a rigid mode nearly cancel.
        modal = 2 * ratio * np.sqrt(np.where(self.squares > 1e-6 * self.lowest**2, self.squares, 0))
        decay = (a + modal + b * self.squares.astype(np.longdouble)) / 2
        fast = -decay - np.sqrt(decay**2 - self.squares + 0j)
        slow = self.squares / fast
        outputs = [self.shapes / (fast - slow), self.shapes / (slow - fast)]
        if b == 0:
            return Poles(np.r_[fast, slow], np.vstack([self.shapes.T] * 2), np.hstack(outputs), static)
        creep = np.full(self.massless.shape[1], -1 / b)
        inputs = np.vstack([self.shapes.T, self.shapes.T, self.massless.T])
        return Poles(np.r_[fast, slow, creep], inputs, np.hstack([*outputs, self.massless / b]), 0 * static)


def phi(order: int, x: Array) -> Array:
    """(e^x - 1) / x for order 1, and (e^x - 1 - x) / x^2 for order 2."""
    is_small = np.abs(x) < 0.5
    small, large = np.where(is_small, x, 0), np.where(is_small, 1, x)
    series = np.ones_like(x)
    for k in range(order + 16, order, -1):
        series = 1 + series * small / k
    closed = (np.exp(large) - 1 - (order - 1) * large) / large**order
    return np.where(is_small, series / order, closed)


@dataclass
class Drive:
    """At even times: z for each pole, and the signal with its two derivatives."""

    states: Array
    signal: list[Array]


def sampled(poles: Array, times: Array, values: Array) -> Drive:
    """A signal that is linear between the times."""
    h = times[1] - times[0]
    of_level, of_rise = h * phi(1, h * poles), h * phi(2, h * poles)
    states = np.zeros((len(times), len(poles)), poles.dtype)
    for k, rise in enumerate(np.diff(values)):
        states[k + 1] = states[k] + (of_level * (poles * states[k] + values[k]) + of_rise * rise)
    slopes = np.diff(values) / h
    return Drive(states, [values, np.r_[slopes[0], slopes], 0 * values])


def harmonic(poles: Array, times: Array, omega: float) -> Drive:
    """sin(omega t)."""
    t = times[:, None]
    rising, falling = (
        t * np.exp(rate * t) * phi(1, (poles - rate) * t) for rate in (1j * omega, -1j * omega)
    )
    sine, cosine = np.sin(omega * times), np.cos(omega * times)
    return Drive((rising - falling) / 2j, [sine, omega * cosine, -(omega**2) * sine])


def field(model: Poles, force: Array, drive: Drive, unknowns: list[int], order: int) -> Array:
    """The derivative of this order of some unknowns, with a row for each time."""
    residues = model.outputs[unknowns] * (model.inputs @ force)
    values = drive.states @ (residues * model.poles**order).T
    values += np.outer(drive.signal[order], model.static[unknowns] @ force)
    for lower in range(order):
        values += np.outer(drive.signal[lower], residues @ model.poles ** (order - 1 - lower))
    return np.asarray(values.real, float)
