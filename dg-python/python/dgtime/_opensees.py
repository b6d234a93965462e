"""Takes a model out of OpenSeesPy.

OpenSees assembles it by the penalty method. A penalty of 0 gives the unconstrained matrices. A penalty of 1, with those
matrices weighted by 0, gives ``C' C`` for the supports and constraints ``C u = 0``. They are eliminated here, since
OpenSees's own elimination is silently wrong where a retained node is itself constrained, and loses the supports' mass.
"""

from __future__ import annotations

import re
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from . import _native, _system
from ._files import Model

# OpenSees hands a matrix over as a list of all its entries, which for this size takes 10 GB.
_MOST_DOFS = 16_000

# A sum below this fraction of its terms' magnitudes is rounding error, and counts as zero.
_ROUNDING = 1e-10

# The weights that select the mass, the stiffness and the damping. Each triple is in `GimmeMCK`'s order: M, C, K.
_FACTORS = [(1.0, 0.0, 0.0), (0.0, 0.0, 1.0), (0.0, 1.0, 0.0)]

# The materials that are a spring and a dashpot in series, as OpenSees prints them. No matrix holds their damping.
_IN_SERIES = re.compile(r"ViscousDamper|BilinearOilDamper|Maxwell")

# Some degrees of freedom, each with its weight.
_Weights: TypeAlias = dict[int, float]


def _assembled(ops: Any, factors: tuple[float, float, float], penalty: float = 0.0) -> Any:
    """A weighted sum of the matrices. Nothing is solved, so the model's state stays as it is."""
    ops.wipeAnalysis()
    ops.constraints("Penalty", penalty, penalty)
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.algorithm("Linear")
    ops.integrator("GimmeMCK", *factors)
    ops.analysis("Transient")
    ops.initialize()
    size = ops.systemSize()
    return sp.csr_array(np.reshape(ops.printA("-ret"), (size, size), order="F"))


def _check_damping(ops: Any) -> None:
    """Refuses the kinds of damping that have a memory, and so are in none of the matrices."""
    for element in ops.getEleTags():
        if ops.eleResponse(element, "globalDampingForces"):
            raise ValueError(
                f"element {element} has `-damp`, which no matrix holds: give Rayleigh or modal damping in its place"
            )
    with tempfile.TemporaryDirectory() as folder:
        listing = Path(folder, "model.json")
        ops.printModel("-JSON", "-file", str(listing))
        found = _IN_SERIES.search(listing.read_text(errors="replace"))
    if found:
        raise ValueError(
            f"the model has a {found[0]} material, which no matrix holds: give its spring and its dashpot as two "
            "elements with a node between them, or leave it out and give a link"
        )


def _expanded(weights: _Weights, dependent: dict[int, _Weights]) -> _Weights:
    """Rewrites a weighted sum of degrees of freedom in terms of those that depend on no others."""
    sums: _Weights = defaultdict(float)
    sizes: _Weights = defaultdict(float)
    waiting = list(weights.items())
    while waiting:
        dof, weight = waiting.pop()
        if dof in dependent:
            waiting += [(other, weight * share) for other, share in dependent[dof].items()]
        else:
            sums[dof] += weight
            sizes[dof] += abs(weight)
    return {dof: weight for dof, weight in sums.items() if abs(weight) > _ROUNDING * sizes[dof]}


def _transformation(penalties: Any, constrained: set[int]) -> tuple[Any, list[int]]:
    """The matrix that gives all degrees of freedom from the free ones, and the indices of the free ones.

    Each row of the `penalties` is solved for its own degree of freedom, unless earlier rows already satisfy it. The
    rows of `constrained` degrees of freedom go first, so that the retained ones stay free.
    """
    size = penalties.shape[0]
    dependent: dict[int, _Weights] = {}
    for dof in sorted(range(size), key=lambda dof: dof not in constrained):
        row = slice(penalties.indptr[dof], penalties.indptr[dof + 1])
        weights = _expanded(
            dict(zip(penalties.indices[row].tolist(), penalties.data[row].tolist())), dependent
        )
        if own := weights.pop(dof, 0.0):
            dependent[dof] = {other: -weight / own for other, weight in weights.items()}
    free = [dof for dof in range(size) if dof not in dependent]
    matrix = sp.lil_array((size, size))
    for dof in range(size):
        for other, weight in _expanded({dof: 1.0}, dependent).items():
            matrix[dof, other] = weight
    return sp.csr_array(matrix)[:, free], free


def from_opensees(ops: Any) -> Model:
    """Takes the model that OpenSeesPy holds: its mass, its tangent stiffness in the present state, and its damping.

    Supports, ``rigidDiaphragm``, ``rigidLink`` and ``equalDOF`` are eliminated. The unknowns that remain are labelled by
    node and degree of freedom, so a floor's sway is that of its retained node. The model and its state stay as they are,
    but its analysis is wiped, and recorders get a few more rows. It may have up to 16,000 degrees of freedom, supported
    and constrained ones too.

    Parameters
    ----------
    ops : module
        ``openseespy.opensees``, with the model built.

    Returns
    -------
    Model
        Its `D` holds Rayleigh and modal damping, and that of dashpots. Damping with a memory, such as an element's
        ``-damp`` or a ``ViscousDamper``, is refused.

    Examples
    --------
    >>> model = dgtime.from_opensees(ops)  # doctest: +SKIP
    >>> model.save("frame")  # doctest: +SKIP
    """
    if not callable(getattr(ops, "printA", None)):
        raise TypeError("`ops` must be the module openseespy.opensees")
    nodes = sorted(ops.getNodeTags())
    size = sum(len(ops.nodeDisp(node)) for node in nodes)
    if not 0 < size <= _MOST_DOFS:
        raise ValueError(f"the model has {size} degrees of freedom, but may have 1 to {_MOST_DOFS}")
    _check_damping(ops)
    try:
        assembled = [_assembled(ops, factors) for factors in _FACTORS] + [
            _assembled(ops, (0.0, 0.0, 0.0), 1.0)
        ]
        rows = {(node, dof): row for node in nodes for dof, row in enumerate(ops.nodeDOFs(node), 1)}
    finally:
        ops.wipeAnalysis()
    labels = list(rows)
    order = list(rows.values())
    *whole, penalties = [matrix[order][:, order] for matrix in assembled]
    tied = {(node, dof) for node in ops.getConstrainedNodes() for dof in ops.getConstrainedDOFs(node)}
    transformation, free = _transformation(
        penalties, {place for place, label in enumerate(labels) if label in tied}
    )
    if not free:
        raise ValueError("the supports of the model hold all its degrees of freedom")
    mass, stiffness, damping = [transformation.T @ matrix @ transformation for matrix in whole]

    support_mass: list[tuple[int, int, int, float]] = []
    for axis in range(1, len(ops.nodeCoord(nodes[0])) + 1):
        translation = np.array([float(dof == axis) for _, dof in labels])
        support_motion = translation - transformation @ translation[free]
        inertia = transformation.T @ (whole[0] @ support_motion)
        support_mass += [(*labels[place], axis, float(own)) for place, own in zip(free, inertia) if own]
    # A zero entry states that no mass couples supports and unknowns. An empty list would mean that it is not known.
    support_mass = support_mass or [(*labels[free[0]], 1, 0.0)]
    reader = _native.Reader().with_labels([labels[place] for place in free], support_mass)
    matrices = {"M": mass, "K": stiffness} | ({"D": damping} if damping.count_nonzero() else {})
    return Model(reader, [_system.square(matrix, name) for name, matrix in matrices.items()])
