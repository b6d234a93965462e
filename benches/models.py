"""The finite element models of the benchmarks. Each is assembled when it is needed, in some seconds."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
import skfem
from numpy.typing import NDArray
from skfem.helpers import dot
from skfem.models import laplace, mass
from skfem.models.elasticity import linear_elasticity

Array = NDArray[Any]

# The factor of the block's stiffness that makes 2 Hz its lowest frequency.
BLOCK_MODULUS = 140


@dataclass
class Model:
    mass: Any
    stiffness: Any
    # The coordinates of each unknown, as rows.
    places: Array

    def write(self, stem: Path) -> Path:
        """Writes the model as the Matrix Market files that dg-bench finds by their stem."""
        for role, matrix in (("mass", self.mass), ("stiffness", self.stiffness)):
            scipy.io.mmwrite(f"{stem}_{role}.mtx", matrix, symmetry="symmetric")
        return stem


def assemble(basis: Any, forms: tuple[Any, Any], fixed: Any) -> Model:
    free = basis.complement_dofs(fixed)
    matrices = [form.assemble(basis)[free][:, free] for form in forms]
    own_mass, stiffness = (sp.csr_matrix((matrix + matrix.T) / 2) for matrix in matrices)
    return Model(own_mass, stiffness, basis.doflocs[:, free].T)


@cache
def square(elements: int) -> Model:
    """A unit square of quadratic triangles with fixed edges, and a wave speed of 1."""
    edge = np.linspace(0, 1, elements + 1)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(edge, edge), skfem.ElementTriP2())
    return assemble(basis, (mass, laplace), basis.get_dofs())


@cache
def cube(elements: int, is_fixed: bool = True) -> Model:
    """An elastic unit cube of trilinear elements, which may be fixed at z = 0. Each node has x, y and z in turn."""
    edge = np.linspace(0, 1, elements + 1)
    mesh = skfem.MeshHex.init_tensor(edge, edge, edge)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=2)
    forms = (skfem.BilinearForm(lambda u, v, _: dot(u, v)), linear_elasticity(1.0, 1.0))
    return assemble(basis, forms, basis.get_dofs(lambda x: (x[2] == 0) & is_fixed))


def half_space(elements: int) -> tuple[Model, Any]:
    """Plane strain in biquadratic elements, 2 wide and 1 deep, with a shear wave speed of 1. The top is free. Beside the
    model, the dashpots of Lysmer and Kuhlemeyer on the other three edges. Each node has x and y in turn."""
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 2, 2 * elements + 1), np.linspace(-1, 0, elements + 1))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
    forms = (skfem.BilinearForm(lambda u, v, _: dot(u, v)), linear_elasticity(1.0, 1.0))
    edges = basis.boundary(mesh.facets_satisfying(lambda x: x[1] < 0, boundaries_only=True))
    dashpots = skfem.BilinearForm(lambda u, v, w: dot(u, v) + (np.sqrt(3) - 1) * dot(u, w.n) * dot(v, w.n))
    damping = dashpots.assemble(edges)
    return assemble(basis, forms, np.array([], int)), sp.csr_matrix((damping + damping.T) / 2)


def membrane(quick: bool) -> Model:
    """100,489 unknowns."""
    return square(12 if quick else 159)


def block(quick: bool) -> Model:
    """30,492 unknowns."""
    return cube(4 if quick else 21)


def string(side: int) -> tuple[Any, Any]:
    """The mass and the stiffness of linear elements on a unit length with fixed ends."""
    cell = 1 / (side + 1)
    own_mass = sp.diags([cell / 6, 2 * cell / 3, cell / 6], [-1, 0, 1], (side, side))
    return own_mass, sp.diags([-1 / cell, 2 / cell, -1 / cell], [-1, 0, 1], (side, side))


def grid(side: int) -> Model:
    """A unit square of bilinear elements with fixed edges, and a wave speed of 1."""
    own_mass, stiffness = string(side)
    places = (np.indices((side, side)).reshape(2, -1).T + 1) / (side + 1)
    whole_stiffness = sp.kron(own_mass, stiffness) + sp.kron(stiffness, own_mass)
    return Model(sp.kron(own_mass, own_mass, "csr"), sp.csr_matrix(whole_stiffness), places)


def beam(length: float) -> tuple[Array, Array]:
    """The lumped mass and the stiffness of a steel beam along x. Each end has x, y and a rotation."""
    modulus, area, inertia, mass_per_metre = 2e11, 0.02, 6e-4, 1200
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    arms = np.array([1, length, 1, length])
    stiffness = np.zeros((6, 6))
    stiffness[::3, ::3] = modulus * area / length * np.array([[1, -1], [-1, 1]])
    across = np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
    stiffness[across] = modulus * inertia / length**3 * np.outer(arms, arms) * bending
    return np.diag(mass_per_metre * length / 2 * np.tile([1, 1, length**2 / 12], 2)), stiffness


def plane_frame(storeys: int, bays: int) -> Model:
    """A frame with clamped columns. Each member is three beams, and each node has x, y and a rotation."""
    parts, height, width = 3, 3.5, 6.0
    columns = [((parts * i, j), (parts * i, j + 1)) for i in range(bays + 1) for j in range(parts * storeys)]
    floors = range(parts, parts * storeys + 1, parts)
    girders = [((i, j), (i + 1, j)) for j in floors for i in range(parts * bays)]
    nodes = sorted({node for member in columns + girders for node in member})
    upright = np.kron(np.eye(2), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    matrices = np.zeros((2, 3 * len(nodes), 3 * len(nodes)))
    for members, length, turn in ((columns, height, upright), (girders, width, np.eye(6))):
        for member in members:
            unknowns = [3 * nodes.index(node) + k for node in member for k in range(3)]
            for whole, own in zip(matrices, beam(length / parts)):
                whole[np.ix_(unknowns, unknowns)] += turn.T @ own @ turn
    places = np.repeat(nodes, 3, axis=0) * [width / parts, height / parts]
    free = places[:, 1] > 0
    own_mass, stiffness = (sp.csr_matrix(whole[np.ix_(free, free)]) for whole in matrices)
    return Model(own_mass, stiffness, places[free])
