"""`from_opensees` and `Model.save`, against OpenSees's own analyses."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg as la

import dgtime

ops = pytest.importorskip("openseespy.opensees")

STOREYS = 3
CORNERS = [(0.0, 0.0), (7.0, 0.0), (7.0, 5.0), (0.0, 5.0)]
ROOF = 100 * STOREYS
RAYLEIGH = (0.4, 0.001)
TIMES = 0.02 * np.arange(101)
RECORD = 3 * np.sin(11 * TIMES) * np.sin(np.pi * TIMES / 2)

# Newmark steps to a sample. Newmark's error is then about a tenth of what is allowed.
STEPS = 60
ALLOWED = 2e-4


def build(*of_columns):
    """A building whose columns differ, so that it twists. A rigid link holds a tank, and equal motions a mast."""
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.geomTransf("Linear", 1, 1.0, 0.0, 0.0)
    ops.geomTransf("Linear", 2, 0.0, 0.0, 1.0)
    for storey in range(STOREYS + 1):
        corners = [100 * storey + corner for corner in range(1, 5)]
        for tag, (x, y) in zip(corners, CORNERS):
            ops.node(tag, x, y, 3.3 * storey)
        if storey == 0:
            for tag in corners:
                ops.fix(tag, *[1] * 6)
            continue
        for place, tag in enumerate(corners):
            ops.mass(tag, *[9e3 + 2e3 * place] * 3, 0.0, 0.0, 0.0)
            section = 0.16, 3e10, 1.2e10, 3e-3, 2e-3 * (1 + place), 2.5e-3
            ops.element("elasticBeamColumn", tag, tag - 100, tag, *section, 1, *of_columns)
            ops.element("elasticBeamColumn", tag + 10, tag, corners[place - 1], *section, 2)
        ops.node(100 * storey, 3.0, 2.0, 3.3 * storey)
        ops.fix(100 * storey, 0, 0, 1, 1, 1, 0)
        ops.rigidDiaphragm(3, 100 * storey, *corners)
    for tag, height in ((901, 1.5), (902, 0.0), (903, 4.0)):
        ops.node(tag, 3.0 + (tag == 901), 2.0, 3.3 * STOREYS + height)
        ops.mass(tag, 900.0, 900.0, 900.0, 0.0, 0.0, 0.0)
    ops.rigidLink("beam", ROOF, 901)
    ops.equalDOF(ROOF, 902, 1, 2, 3, 4, 5, 6)
    ops.element("elasticBeamColumn", 900, 902, 903, 0.01, 2e11, 8e10, 1e-4, 6e-5, 6e-5, 1)


def frequencies(model, count):
    inverses = la.eigh(model.M.toarray(), model.K.toarray(), eigvals_only=True)
    return inverses[::-1][:count] ** -0.5


def their_history(axis):
    ops.timeSeries("Path", 1, "-dt", TIMES[1], "-values", *RECORD)
    ops.pattern("UniformExcitation", 1, axis, "-accel", 1)
    # Under its transformation, the mast would hardly move: its foot is tied to degrees of freedom that are held.
    ops.constraints("Penalty", 1e15, 1e15)
    ops.numberer("RCM")
    ops.system("FullGeneral")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    rows = []
    for _ in TIMES[1:]:
        ops.analyze(STEPS, TIMES[1] / STEPS)
        rows.append([ops.nodeDisp(ROOF, axis), ops.nodeDisp(ROOF, 6), ops.nodeDisp(903, axis)])
    return np.array(rows)


def assert_near(ours, theirs):
    assert np.all(np.abs(ours - theirs).max(axis=0) < ALLOWED * np.abs(theirs).max(axis=0))


def test_a_building_with_diaphragms_has_the_frequencies_of_opensees():
    build("-mass", 400.0, "-cMass")
    model = dgtime.from_opensees(ops)
    ops.constraints("Transformation")
    assert frequencies(model, 9) == pytest.approx(np.sqrt(ops.eigen("-fullGenLapack", 9)), rel=1e-8)
    assert model.D is None and [label for label in model.labels if label.startswith("300:")] == [
        "300:1",
        "300:2",
        "300:6",
    ]


@pytest.mark.parametrize("axis", [1, 2])
def test_it_has_the_history_of_opensees_in_python_and_from_its_files(axis):
    build()
    ops.rayleigh(RAYLEIGH[0], 0.0, RAYLEIGH[1], 0.0)
    model = dgtime.from_opensees(ops)
    theirs = their_history(axis)
    labels = f"{ROOF}:{axis},{ROOF}:6,903:{axis}"
    shaken = {"ground_motion": (TIMES, RECORD), "influence": model.direction(f"*:{axis}")}
    r = dgtime.solve(
        model.M,
        model.K,
        D=model.D,
        **shaken,
        dofs=model.dofs(labels),
        fields="u",
        t_eval=TIMES,
        accuracy=1e-5,
    )
    assert_near(r.u[1:], theirs)

    model.save("frame")
    np.savetxt("record", np.c_[TIMES, RECORD])
    files = "--mass frame/mass.mtx --stiffness frame/stiffness.mtx --damping frame/damping.mtx --dof-map frame/dofs.txt"
    flags = f"--ground-motion record --direction *:{axis} --dofs {labels} --fields u --dt 0.02 -r 5 --output out.npy"
    program = "import _dgtime_program; _dgtime_program.main()"
    subprocess.run([sys.executable, "-c", program, "solve", *files.split(), *flags.split()], check=True)
    assert_near(np.load("out.npy")[1:, 1:], theirs)


def test_its_modal_damping_is_in_the_damping_matrix():
    build()
    ops.constraints("Transformation")
    ops.eigen(3)
    ops.modalDamping(0.04)
    model = dgtime.from_opensees(ops)
    shapes = la.eigh(model.M.toarray(), model.K.toarray())[1][:, :-5:-1]
    ratios = np.diag(shapes.T @ model.D @ shapes) * frequencies(model, 4) / 2
    assert ratios == pytest.approx([0.04, 0.04, 0.04, 0], abs=1e-8)


def bar(*of_trusses):
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.uniaxialMaterial("Elastic", 1, 1.0)
    for tag in range(3):
        ops.node(tag, tag / 2)
    ops.fix(0, 1)
    for tag in (1, 2):
        ops.element("Truss", tag, tag - 1, tag, 1.0, 1, *of_trusses)


def test_the_mass_of_its_supports_loads_a_consistent_bar():
    bar("-rho", 1.0, "-cMass", 1)
    model = dgtime.from_opensees(ops)
    shaken = {"rayleigh": (3, 0), "ground_motion": 1, "t_end": 30, "fields": "u"}
    assert dgtime.solve(model.M, model.K, **shaken, influence=model.direction("*:1")).u[
        -1, 1
    ] == pytest.approx(-0.5, 1e-4)
    with pytest.warns(dgtime.InputWarning, match="not lumped"):
        dgtime.solve(model.M, model.K, **shaken, influence="all")


def test_a_direction_keeps_the_mass_of_the_supports_or_is_refused():
    bar("-rho", 1.0, "-cMass", 1)
    model = dgtime.from_opensees(ops)
    direction = model.direction("*:1")
    for influence in (direction, 2 * direction):
        with pytest.raises(TypeError, match="would lose the mass"):
            pickle.dumps(influence)
    shaken = {"rayleigh": (3, 0), "ground_motion": 1, "influence": copy.deepcopy(direction)}
    integrator = pickle.loads(pickle.dumps(dgtime.Integrator(model.M, model.K, **shaken)))
    integrator.advance(30, dt=0.1)
    assert integrator.u[1] == pytest.approx(-0.5, 1e-4)


def test_a_chain_of_constraints_moves_as_one():
    bar()
    for tag in (3, 4, 5):
        ops.node(tag, 1.0, "-mass", float(tag))
        ops.equalDOF(tag - 1, tag, 1)
    model = dgtime.from_opensees(ops)
    assert model.labels == ["1:1", "2:1"] and model.M.toarray() == pytest.approx(np.diag([0, 12]))


def test_an_unsymmetric_tangent_is_not_transposed():
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.node(1, 0.0, 0.0)
    ops.node(2, 0.0, 1.0, "-mass", 1.0, 1.0, 1.0)
    ops.fix(1, 1, 1, 1)
    ops.uniaxialMaterial("Elastic", 1, 100.0)
    # Under an axial force its sway gives a moment, but its rotation gives no shear.
    ops.element("twoNodeLink", 1, 1, 2, "-mat", 1, 1, 1, "-dir", 1, 2, 3, "-pDelta", 0.0, 1.0)

    def displacements_under(tag, *forces):
        ops.timeSeries("Constant", tag)
        ops.pattern("Plain", tag, tag)
        ops.load(2, *forces)
        ops.system("FullGeneral")
        ops.algorithm("Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        assert ops.analyze(1) == 0
        return np.array(ops.nodeDisp(2))

    before = displacements_under(1, 0.0, -20.0, 0.0)
    stiffness = dgtime.from_opensees(ops).K.toarray()
    assert (ops.nodeDisp(2), ops.getTime()) == (list(before), 1) and not np.allclose(stiffness, stiffness.T)
    assert stiffness @ (displacements_under(2, 3.0, 1.0, 2.0) - before) == pytest.approx([3, 1, 2])


def test_the_mass_on_a_rocking_base_is_kept_in_its_files_and_along_a_skew_direction():
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for tag, height in ((1, 0.0), (2, 0.0), (3, 2.0)):
        ops.node(tag, 0.0, height)
    ops.fix(1, 1, 1, 1)
    ops.fix(2, 1, 1, 0)
    ops.uniaxialMaterial("Elastic", 1, 40.0)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 3)
    ops.mass(3, 5.0, 5.0, 0.0)
    ops.rigidLink("beam", 2, 3)
    ops.node(4, 0.0, 2.0, "-mass", 1.0, 1.0, 0.0)
    ops.fix(4, 0, 1, 1)
    ops.element("zeroLength", 2, 3, 4, "-mat", 1, "-dir", 1)
    model = dgtime.from_opensees(ops)
    Path("damping.mtx").write_text("of an older model")
    with pytest.raises(OSError, match="would pass for its own"):
        model.save(".")
    Path("damping.mtx").unlink()
    model.save(".")
    for own in (model, dgtime.read_model("mass.mtx", "stiffness.mtx", dof_map="dofs.txt")):
        job = {"ground_motion": 1, "influence": 0.6 * own.direction("*:1"), "t_end": 40, "fields": "u"}
        r = dgtime.solve(own.M, own.K, **job, modal_damping=0.9, dofs=own.dofs("2:3"))
        assert r.u[-1, 0] == pytest.approx(0.6 * (5 + 1) * 2 / 40, 1e-4)


@pytest.mark.parametrize("kind", ["-damp", "ViscousDamper", "Maxwell"])
def test_damping_that_no_matrix_holds_is_refused(kind):
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.node(1, 0.0, 0.0)
    ops.node(2, 0.0, 4.0, "-mass", 5.0, 5.0, 0.0)
    ops.fix(1, 1, 1, 1)
    ops.damping("SecStif", 1, 0.01)
    ops.element("elasticBeamColumn", 1, 1, 2, 0.1, 2e10, 1e-4, 1, *([kind, 1] if kind == "-damp" else []))
    if kind != "-damp":
        ops.uniaxialMaterial(kind, 1, 500.0, 2.0, 1.0, *([1.0] if kind == "Maxwell" else []))
        ops.element("twoNodeLink", 2, 1, 2, "-mat", 1, "-dir", 2)
    with pytest.raises(ValueError, match=f"{kind}.*no matrix holds"):
        dgtime.from_opensees(ops)


def test_an_eccentric_floor_on_massless_columns_has_lost_no_mass_with_its_supports():
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    ops.node(1, 0.0, 0.0)
    ops.node(2, 0.0, 4.0)
    ops.node(3, 0.0, 5.0, "-mass", 5.0, 5.0, 1.0)
    ops.fix(1, 1, 1, 1)
    ops.element("elasticBeamColumn", 1, 1, 2, 0.1, 2e6, 1e-2, 1)
    ops.rigidLink("beam", 2, 3)
    model = dgtime.from_opensees(ops)
    r = dgtime.solve(
        model.M, model.K, ground_motion=(TIMES, RECORD), influence=model.direction("*:1"), fields="u"
    )
    assert not r.warnings
