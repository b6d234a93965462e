"""A frame from OpenSeesPy in an earthquake, with the drift of each storey. In N, m and s.

pip install openseespy matplotlib
"""

import numpy as np
import openseespy.opensees as ops

import dgtime

STOREYS = 4
HEIGHT = 3.5
RAYLEIGH = (0.3, 0.002)


def node(storey: int, column: int) -> int:
    return 10 * storey + column + 1


def build() -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for storey, column in np.ndindex(STOREYS + 1, 3):
        tag = node(storey, column)
        ops.node(tag, 6.0 * column, HEIGHT * storey)
        if storey == 0:
            ops.fix(tag, 1, 1, 1)
            continue
        ops.mass(tag, 2e4, 2e4, 0.0)
        ops.element("elasticBeamColumn", 100 + tag, node(storey - 1, column), tag, 0.02, 2e11, 6e-4, 1)
        if column > 0:
            ops.element("elasticBeamColumn", 200 + tag, node(storey, column - 1), tag, 0.02, 2e11, 9e-4, 1)
    ops.rayleigh(RAYLEIGH[0], 0.0, RAYLEIGH[1], 0.0)


build()
model = dgtime.from_opensees(ops)
sway = model.dofs([f"{node(storey, 0)}:1" for storey in range(1, STOREYS + 1)])
floors = np.eye(model.M.shape[0])[sway]

# A made-up record. For a real one: dgtime.read("kobe.AT2"), with motion_scale=9.81.
t = np.linspace(0, 10, 501)
ground = 2.0 * np.random.default_rng(1).standard_normal(len(t)) * (t / 2 * np.exp(1 - t / 2)) ** 2

r = dgtime.solve(
    model.M,
    model.K,
    D=model.D,
    ground_motion=(t, ground),
    influence=model.direction("*:1"),
    dofs=sway[-1],
    fields="ua",
    absolute=True,
    observe=np.diff(floors, axis=0, prepend=0) / HEIGHT,
)
print(r)
print("peak drifts in %:", 100 * np.abs(r.peaks.observed))
r.plot().savefig("frame.png")

# OpenSees's own answer comes close with 40 Newmark steps to each sample.
ops.timeSeries("Path", 1, "-dt", t[1], "-values", *ground)
ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
ops.constraints("Plain")
ops.numberer("Plain")
ops.system("FullGeneral")
ops.algorithm("Linear")
ops.integrator("Newmark", 0.5, 0.25)
ops.analysis("Transient")
for roof in r.u[1:, 0]:
    ops.analyze(40, t[1] / 40)
    assert abs(ops.nodeDisp(node(STOREYS, 0), 1) - roof) < 1e-3 * abs(r.peaks.u[0])
