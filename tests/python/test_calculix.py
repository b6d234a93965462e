"""Holds one `dg` command against CalculiX, on a solid, a shell and a frame under a base motion.

CalculiX superposes modes, relative to the base, under the body force of its acceleration. That force has a part
from the mass between the supports and their neighbours, which no exported matrix holds. It, and the modes that
are left out, set what is allowed.
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from exact import Array
from program import RECORD, G, near, table

T_END = 4.0
ROW = 0.02
MODES = 40
ALLOWED = 5e-4

# Nodes below this are pinned. Two rows of them clamp a shell or a beam, since held rotations crash a modal run.
FOOTING = 0.45

Point = tuple[float, float, float]


@dataclass
class Model:
    name: str
    points: list[Point]
    kind: str
    elements: list[list[int]]
    section: str
    # The node whose displacement along x is compared.
    watched: int
    their_damping: str
    our_damping: str

    def deck(self) -> str:
        lines = ["*NODE", *(f"{k},{x},{y},{z}" for k, (x, y, z) in enumerate(self.points, 1))]
        lines.append(f"*ELEMENT,TYPE={self.kind},ELSET=ALL")
        lines += [",".join(map(str, [k, *nodes])) for k, nodes in enumerate(self.elements, 1)]
        lines += ["*NSET,NSET=WATCHED", str(self.watched)]
        lines += [
            "*MATERIAL,NAME=CONCRETE",
            "*ELASTIC",
            "3e10,0.2",
            "*DENSITY",
            "2500",
            self.section,
            "*BOUNDARY",
        ]
        lines += [f"{k},1,3" for k, point in enumerate(self.points, 1) if point[2] < FOOTING]
        return "\n".join(lines) + "\n"


MODAL = (f"*MODAL DAMPING\n1,{MODES},0.03", "--modal-damping 0.03")
RAYLEIGH = ("*MODAL DAMPING,RAYLEIGH\n,,0.4,0.002", "--rayleigh 0.4,0.002")


def column(kind: str, damping: tuple[str, str]) -> Model:
    corners = [(0.0, 0.0), (0.6, 0.0), (0.6, 0.8), (0.0, 0.8)]
    points = [(x, y, 0.5 * level) for level in range(31) for x, y in corners]
    elements = [list(range(4 * level + 1, 4 * level + 9)) for level in range(30)]
    return Model(
        kind, points, kind, elements, "*SOLID SECTION,ELSET=ALL,MATERIAL=CONCRETE", len(points), *damping
    )


def wall() -> Model:
    points = [(0.0, 0.5 * side, 0.25 * level) for level in range(31) for side in range(3)]
    firsts = [3 * level + side + 1 for level in range(30) for side in range(2)]
    elements = [[first, first + 1, first + 4, first + 3] for first in firsts]
    return Model(
        "S4",
        points,
        "S4",
        elements,
        "*SHELL SECTION,ELSET=ALL,MATERIAL=CONCRETE\n0.2",
        len(points),
        *RAYLEIGH,
    )


def portal() -> Model:
    """A portal frame, whose corners CalculiX turns into knots."""
    left = [(0.0, 0.0, 0.4 * k) for k in range(30)]
    points = [
        *left,
        *((0.4 * k, 0.0, 12.0) for k in range(16)),
        *((6.0, 0.0, z) for _, _, z in reversed(left)),
    ]
    elements = [[k, k + 1] for k in range(1, len(points))]
    section = "*BEAM SECTION,ELSET=ALL,MATERIAL=CONCRETE,SECTION=RECT\n0.5,0.4\n0,1,0"
    return Model("B31", points, "B31", elements, section, 38, *MODAL)


def calculix(job: str, deck: str) -> None:
    Path(f"{job}.inp").write_text(deck)
    subprocess.run(["ccx", job], check=True, capture_output=True)


def their_history(model: Model, record: Array) -> Array:
    amplitude = "".join(f"{time:.2f},{value}\n" for time, value in record if time <= T_END + ROW)
    steps = (
        f"*AMPLITUDE,NAME=RECORD\n{amplitude}"
        f"*STEP\n*FREQUENCY,STORAGE=YES\n{MODES}\n*END STEP\n"
        f"*STEP,INC=10000\n*MODAL DYNAMIC\n{ROW},{T_END}\n{model.their_damping}\n"
        f"*DLOAD,AMPLITUDE=RECORD\nALL,GRAV,{G},-1,0,0\n*NODE PRINT,NSET=WATCHED\nU\n*END STEP\n"
    )
    calculix("motion", model.deck() + steps)
    printed = Path("motion.dat").read_text().split("displacements (vx,vy,vz)")[1:]
    return np.array([float(block.splitlines()[2].split()[1]) for block in printed])


@pytest.mark.parametrize(
    "model",
    [column("C3D8", MODAL), column("C3D8I", RAYLEIGH), wall(), portal()],
    ids=lambda model: model.name,
)
def test_one_command_gives_the_results_of_calculix(model):
    calculix("job", model.deck() + "*STEP\n*FREQUENCY,SOLVER=MATRIXSTORAGE\n*END STEP\n")
    ours, _ = table(
        f"solve --mass job.mas --stiffness job.sti --dof-map job.dof {model.our_damping} "
        f"--ground-motion {RECORD} --motion-scale {G} --direction *:1 "
        f"--dofs {model.watched}:1 --fields u --t-end {T_END} --sample-dt {ROW}"
    )
    # CalculiX prints the mean of the nodes into which it has expanded one.
    mean = np.mean([history for name, history in ours.items() if name != "t"], axis=0)
    near(mean[1:], their_history(model, np.loadtxt(RECORD, delimiter=",", skiprows=1)), ALLOWED)
