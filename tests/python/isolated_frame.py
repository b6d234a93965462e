"""A steel frame on isolators, as OpenSees has it and as the files of `dg solve`. In N, m and s."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import openseespy.opensees as ops
from numpy.typing import NDArray

Array = NDArray[np.float64]

G = 9.81
ROW = 0.02
STOREYS = 5
COLUMNS = 4
HEIGHT = 3.5
BAY = 6.0
MASS = 2e4
MODULUS = 2e11
AREA = 0.02
COLUMN_INERTIA = 6e-4
BEAM_INERTIA = 9e-4

# The frame's damping is this times its stiffness, which is 2% at 2 Hz.
RELAXATION = 0.0032


def node(storey: int, column: int) -> int:
    """Storey 0 stands on the isolators, and storey -1 is the ground."""
    return 10 * (storey + 1) + column + 1


NODES = [node(storey, column) for storey in range(STOREYS + 1) for column in range(COLUMNS)]
BASE = NODES[:COLUMNS]
ROOF = node(STOREYS, 0)


@dataclass(frozen=True)
class Element:
    """A nonlinear element that acts along x, between a node of the base and the ground."""

    node: int
    # The name and the arguments of OpenSees's material, and the lines of the same law in a file of links.
    material: tuple[Any, ...]
    law: str


def bilinear(tag: int, stiffness: float, yield_force: float, hardening: float) -> Element:
    law = f'law = "bilinear"\nstiffness = {stiffness}\nyield_force = {yield_force}\nhardening = {hardening}'
    return Element(tag, ("Steel01", yield_force, stiffness, hardening), law)


# Lead-rubber bearings, with a period of 2.5 s after they yield at 5% of the weight. The inner ones carry more.
BEARINGS = [
    bilinear(tag, 7.6e6 * share, 5.9e4 * share, 0.1) for tag, share in zip(BASE, (0.8, 1.2, 1.2, 0.8))
]


def build(elements: list[Element]) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for tag in NODES:
        storey, column = divmod(tag - 11, 10)
        ops.node(tag, column * BAY, storey * HEIGHT)
        ops.mass(tag, MASS, MASS, 0.0)
        if storey > 0:
            ops.element("elasticBeamColumn", 100 + tag, tag - 10, tag, AREA, MODULUS, COLUMN_INERTIA, 1)
        if column > 0:
            ops.element("elasticBeamColumn", 200 + tag, tag - 1, tag, AREA, MODULUS, BEAM_INERTIA, 1)
    for tag in BASE:
        ops.node(tag - 10, *ops.nodeCoord(tag))
        ops.fix(tag - 10, 1, 1, 1)
        ops.fix(tag, 0, 1, 0)
    for number, element in enumerate(elements, 1):
        name, *arguments = element.material
        ops.uniaxialMaterial(name, number, *arguments)
        ops.element("zeroLength", number, element.node - 10, element.node, "-mat", number, "-dir", 1)
    ops.constraints("Plain")


def export(folder: Path, elements: list[Element], record: Path) -> list[str]:
    """Writes the model, and returns the flags for the roof's displacement and the first element's columns."""
    build([])
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.algorithm("Linear")
    for name, factors in (("M.npy", (1.0, 0.0, 0.0)), ("K.npy", (0.0, 0.0, 1.0))):
        ops.integrator("GimmeMCK", *factors)
        ops.analysis("Transient")
        # OpenSees tries to solve with each, and says that it is singular.
        ops.analyze(1, 0.0)
        np.save(folder / name, np.reshape(ops.printA("-ret"), (ops.systemSize(), -1)))
    dofs = [(row, tag, dof) for tag in NODES for dof, row in enumerate(ops.nodeDOFs(tag), 1)]
    np.savetxt(folder / "dofs.txt", [label for row, *label in sorted(dofs) if row >= 0], "%d")
    links = (f'[[link]]\nbetween = ["{element.node}:1"]\n{element.law}\n' for element in elements)
    (folder / "links.toml").write_text("\n".join(links))
    files = {"mass": "M.npy", "stiffness": "K.npy", "dof-map": "dofs.txt", "links": "links.toml"}
    return [
        *(f"--{flag}={folder / name}" for flag, name in files.items()),
        *(
            f"--rayleigh=0,{RELAXATION}",
            f"--ground-motion={record}",
            f"--motion-scale={G}",
            "--direction=*:1",
        ),
        *(f"--dofs={ROOF}:1", "--fields=u", "--link-columns=1", f"--sample-dt={ROW}"),
    ]


@dataclass(frozen=True)
class Analysis:
    """Newmark's average acceleration, with these settings."""

    steps_in_a_row: int
    system: str = "BandSPD"
    algorithm: tuple[str, ...] = ("Newton",)
    test: tuple[Any, ...] = ("NormDispIncr", 1e-12, 200)


def respond(elements: list[Element], record: Array, analysis: Analysis) -> Array:
    """OpenSees's roof displacement, and the first element's deformation and force, after each sample.

    `record` is in g, with a sample in each row.
    """
    build(elements)
    ops.rayleigh(0.0, 0.0, RELAXATION, 0.0)
    ops.timeSeries("Path", 1, "-dt", ROW, "-values", *record, 0.0, "-factor", G)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    for tag in NODES:
        # OpenSees would start without the acceleration that the first sample gives.
        ops.setNodeAccel(tag, 1, -G * record[0], "-commit")
    ops.numberer("RCM")
    ops.system(analysis.system)
    ops.test(*analysis.test)
    ops.algorithm(*analysis.algorithm)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    rows = []
    for _ in record[1:]:
        if ops.analyze(analysis.steps_in_a_row, ROW / analysis.steps_in_a_row):
            raise ArithmeticError(f"OpenSees does not converge at t = {ops.getTime()}")
        rows.append([ops.nodeDisp(ROOF, 1), ops.nodeDisp(elements[0].node, 1), ops.basicForce(1)[0]])
    return np.array(rows).T
