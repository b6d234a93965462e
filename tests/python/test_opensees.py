"""Holds one `dg` command against OpenSees, on a frame under gravity and a record."""

from pathlib import Path

import numpy as np
import openseespy.opensees as ops
from exact import Array
from program import RECORD, G, near, table

STOREYS = 4
HEIGHT = 3.5
BAY = 6.0
MASS = 3e4
MODULUS = 2e11
COLUMN_INERTIA = 4e-4
BEAM_INERTIA = 6e-4
RATIO = 0.03
FREQUENCIES = (1.0, 6.0)
T_END = 6.0
ROW = 0.02

# Newmark steps to a row. Newmark's error is then about a tenth of what is allowed.
STEPS_IN_A_ROW = 100
ALLOWED = 2e-4


def node(storey: int, side: int) -> int:
    return 10 * storey + side + 1


FLOORS = [node(storey, side) for storey in range(1, STOREYS + 1) for side in (0, 1)]
ROOF = node(STOREYS, 0)

# One side is heavier, so gravity sways the frame.
WEIGHTS = {tag: MASS * G * (1 + 2 * (tag % 2)) for tag in FLOORS}


def build(area: float) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for storey in range(STOREYS + 1):
        for side in (0, 1):
            ops.node(node(storey, side), side * BAY, storey * HEIGHT)
    for side in (0, 1):
        ops.fix(node(0, side), 1, 1, 1)
    for tag in FLOORS:
        ops.mass(tag, MASS, MASS, 0.0)
        ops.element("elasticBeamColumn", tag, tag - 10, tag, area, MODULUS, COLUMN_INERTIA, 1)
    for tag in FLOORS[::2]:
        ops.element("elasticBeamColumn", 100 + tag, tag, tag + 1, area, MODULUS, BEAM_INERTIA, 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.algorithm("Linear")


def export() -> None:
    """Exports the matrices with all digits, and the stiffness also with the six of `printA -file`."""
    for name, factors in (("M.txt", (1.0, 0.0, 0.0)), ("K.txt", (0.0, 0.0, 1.0))):
        ops.integrator("GimmeMCK", *factors)
        ops.analysis("Transient")
        ops.initialize()
        np.savetxt(name, np.reshape(ops.printA("-ret"), (ops.systemSize(), -1), order="F"))
    dofs = [(row, tag, dof) for tag in ops.getNodeTags() for dof, row in enumerate(ops.nodeDOFs(tag), 1)]
    np.savetxt("dofs.txt", [label for row, *label in sorted(dofs) if row >= 0], "%d")
    ops.printA("-file", "K6.txt")


def write_loads_and_rows() -> None:
    Path("gravity.txt").write_text("".join(f"{tag}, 2, {-weight}\n" for tag, weight in WEIGHTS.items()))
    sway, turn = (factor * MODULUS * COLUMN_INERTIA for factor in (12 / HEIGHT**3, 6 / HEIGHT**2))
    Path("rows.csv").write_text(
        f",{ROOF}:1,{ROOF - 10}:1,11:1,11:3,12:1,12:3\n"
        f"drift,{1 / HEIGHT},{-1 / HEIGHT},0,0,0,0\n"
        f"shear,0,0,{sway},{turn},{sway},{turn}\n"
    )


def respond(record: Array) -> Array:
    """The drift, the roof's absolute acceleration and the base shear, in each row after the first."""
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for tag, weight in WEIGHTS.items():
        ops.load(tag, 0.0, -weight, 0.0)
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.analyze(1)
    ops.wipeAnalysis()
    low, high = 2 * np.pi * np.array(FREQUENCIES)
    ops.rayleigh(2 * RATIO * low * high / (low + high), 0.0, 2 * RATIO / (low + high), 0.0)
    ops.timeSeries("Path", 2, "-dt", ROW, "-values", *record, "-factor", G)
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.algorithm("Linear")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    rows = []
    for ground in record[1 : round(T_END / ROW) + 1]:
        ops.analyze(STEPS_IN_A_ROW, ROW / STEPS_IN_A_ROW)
        ops.reactions()
        drift = (ops.nodeDisp(ROOF, 1) - ops.nodeDisp(ROOF - 10, 1)) / HEIGHT
        shear = -sum(ops.nodeReaction(node(0, side), 1) for side in (0, 1))
        rows.append([drift, ops.nodeAccel(ROOF, 1) + G * ground, shear])
    return np.array(rows).T


COMMAND = (
    f"solve --mass M.txt --dof-map dofs.txt --rayleigh-ratio {RATIO},{FREQUENCIES[0]},{FREQUENCIES[1]} "
    f"--load-vector gravity.txt --load-expr 1 --static-start --ground-motion {RECORD} "
    f"--motion-scale {G} --direction *:1 --dofs {ROOF}:1 --fields a --absolute --observe rows.csv "
    f"--t-end {T_END} --accuracy 1e-5 --stiffness"
)


def test_one_command_gives_the_results_of_opensees():
    write_loads_and_rows()
    build(area=0.02)
    export()
    ours, messages = table(f"{COMMAND} K.txt")
    assert "warning" not in messages
    build(area=0.02)
    theirs = respond(np.loadtxt(RECORD, delimiter=",", skiprows=1)[:, 1])
    for name, column in zip(("drift", f"a{ROOF}:1", "shear"), theirs):
        near(ours[name][1:], column, ALLOWED)


def test_a_stiffness_whose_few_digits_spoil_the_drift_brings_a_warning():
    write_loads_and_rows()
    # Members are often made rigid along their axes in this way.
    build(area=20.0)
    export()
    whole, _ = table(f"{COMMAND} K.txt")
    rounded, messages = table(f"{COMMAND} K6.txt")
    assert np.abs(rounded["drift"] - whole["drift"]).max() > 0.01 * np.abs(whole["drift"]).max()
    assert "digits" in messages
