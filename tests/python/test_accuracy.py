"""Holds `dg solve --accuracy` against the exact response of real models, which are outside data.

No column may be further off than is reported for it, and a run that misses must say so. Only the models in
MAY_MISS may miss, and only under their own damping. With Rayleigh or modal damping each displacement has a
bound. Runs with Rayleigh damping are checked in their velocities too.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import exact
import numpy as np
import pytest
import scipy.sparse as sp
from exact import Array, Drive, Model
from files import read
from program import G, dg

ACCURACIES = (1e-2, 1e-4, 1e-6)
NOT_REACHED = 3
ROWS = 2000

# The rounding of the exact response, as a share of a column's scale.
REFERENCE = 1e-12

# The start of the files' names, those of M, A and any D, and the lowest frequency that is not zero.
MODELS = {
    "frame": ("bcsst01/", ["bcsstm01.mtx", "bcsstk01.rsa"], 0.831125),
    "ore-car-lumped": ("bcsst11_12/", ["bcsstm11.mtx", "bcsstk11.mtx"], 0.516003),
    "ore-car": ("bcsst11_12/", ["bcsstm12.mtx", "bcsstk11.mtx"], 0.5),
    "LF10": ("oberwolfach_LF10/LF10.mat:", ["M", "K", "D"], 196.3505),
    "shaft": ("nlevp_shaft/shaft.mat:", ["M", "K", "C"], 8.959261),
    "brake": ("nlevp_disk_brake100/disk_brake100.mat:", ["M", "K1", "KR", "D1", "DR", "DG"], 0.05),
    "abaqus": ("abaqus_coordinate_block/blockC3D20_", ["MASS1.mtx", "STIF1.mtx"], 449.7645),
    "rotor": ("ansys_mmf_rotor/rotorAnsys", ["MassMatrixSparse.txt", "StiffnessMatrixSparse.txt"], 104.6370),
    "beam": (
        "ansys_hbmat_beam_tmd/",
        ["MMatrixTMD.matrix", "KMatrixTMD.matrix", "CMatrixTMD.matrix"],
        0.067468,
    ),
    "calculix": ("calculix_body/calculix.", ["mas", "sti"], 79.18383),
}

# Models that may miss the accuracy under their own damping, since too many modes ring for too long.
MAY_MISS = ("ore-car-lumped", "ore-car", "shaft")


def read_model(data: Path, name: str) -> tuple[Model, str]:
    """The model, and the flags that name it."""
    stem, names, lowest = MODELS[name]
    matrices = [read(f"{data}/models/{stem}{own}") for own in names]
    if name == "brake":
        m, k1, kr, d1, dr, gyroscopic = matrices
        matrices = [m, k1 + kr, d1 + dr / (2 * np.pi) + 2 * np.pi * gyroscopic]
    flags = ""
    for role, matrix in zip(("mass", "stiffness", "damping"), matrices):
        sp.save_npz(f"{role}.npz", sp.csr_matrix(matrix))
        flags += f" --{role} {role}.npz"
    return Model(matrices[0], matrices[1], (*matrices, None)[2], 2 * np.pi * lowest), flags


@dataclass
class Case:
    name: str
    flags: str
    force: Array
    times: Array
    drive: Callable[[Array, Array], Drive]


def cases(model: Model, data: Path, lowest: float, loaded: int, t_limit: float) -> Iterator[Case]:
    record = data / "motions/elcentro_chopra.csv"
    known, ground = np.loadtxt(record, delimiter=",", skiprows=1).T
    times = np.arange(0, min(known[-1], t_limit) + 1e-9, 0.005)
    values = -G * np.interp(times, known, ground)
    inertia = model.mass.sum(axis=1)
    flags = f"--ground-motion {record} --direction all --motion-scale {G}"
    yield Case("record", flags, inertia, times, partial(exact.sampled, values=values))

    point = np.eye(model.size)[loaded]
    times = np.linspace(0, 5 / lowest, ROWS + 1)
    flags = "--load-vector force.txt --load-expr"
    yield Case("step", f"{flags} 'step(t)'", point, times, partial(exact.sampled, values=np.ones(ROWS + 1)))

    omega = float(np.sqrt(model.squares[min(40, 2 * len(model.squares) // 3)]))
    times = np.linspace(0, 100.3 * 2 * np.pi / omega, ROWS + 1)
    drive = partial(exact.harmonic, omega=omega)
    yield Case("resonance", f"{flags} 'sin({omega!r}*t)'", point, times, drive)
    # The mode has little part in this load, so a small subspace does not show it.
    yield Case("hidden-resonance", f"{flags} 'sin({omega!r}*t)'", inertia, times, drive)


def judge(
    title: str, flags: str, expected: list[Array], accuracy: float, may_miss: bool, must_bound: bool
) -> None:
    run = dg(f"solve {flags} --accuracy {accuracy} --output out.npy --format json")
    assert run.status == 0 or (may_miss and run.status == NOT_REACHED), f"{title}: {run.stderr}"
    peaks = [np.abs(field).max(axis=0) for field in expected]
    scales = np.concatenate([np.maximum(own, 1e-3 * own.max()) for own in peaks])
    errors = np.abs(np.load("out.npy")[:, 1:] - np.hstack(expected)).max(axis=0) / scales
    claimed = np.array([peak["accuracy"] for peak in json.loads(run.stdout)["peaks"]])
    assert (run.status == 0) == (claimed.max() <= accuracy), title
    assert (errors[claimed <= accuracy] <= accuracy).all(), title
    assert (errors <= claimed + REFERENCE).all(), title
    displacements = json.loads(run.stdout)["peaks"][: len(peaks[0])]
    assert not must_bound or all(peak["is_bound"] for peak in displacements), title


@pytest.mark.parametrize("name", MODELS)
def test_a_real_model_is_as_accurate_as_is_claimed(data, name):
    model, files = read_model(data, name)
    lowest = MODELS[name][2]
    # The load acts where the lowest elastic mode is largest, and two other unknowns are watched too.
    elastic = np.argmax(model.squares > (np.pi * lowest) ** 2)
    loaded = int(np.argmax(np.abs(model.shapes[:, elastic]) * np.sqrt(np.diag(model.mass))))
    unknowns = [loaded, model.size // 3, model.size - 2]
    dofs = ",".join(str(unknown + 1) for unknown in unknowns)
    # 2% at the lowest frequency and at ten times that.
    omega = 2 * np.pi * lowest
    dampings = [((0.0, 0.0), 0.0)]
    if model.damping is None:
        dampings += [((0.4 * omega / 11, 0.04 / 11 / omega), 0.0), ((0.0, 0.0), 0.02)]
    for rayleigh, ratio in dampings:
        poles = model.poles(rayleigh, ratio)
        # The brake model is really unstable, so the run must end before it overflows.
        t_limit = 100 / max(poles.poles.real.max(), 1e-9)
        fields, orders = ("u,v", (0, 1)) if any(rayleigh) else ("u", (0,))
        is_classical = any(rayleigh) or ratio > 0
        may_miss = not is_classical and name in MAY_MISS
        for case in cases(model, data, lowest, loaded, t_limit):
            drive = case.drive(poles.poles, case.times)
            expected = [exact.field(poles, case.force, drive, unknowns, order) for order in orders]
            np.savetxt("force.txt", case.force)
            flags = f"{files} {case.flags} --dofs {dofs} --fields {fields}"
            flags += f" --t-end {case.times[-1]} --sample-dt {case.times[1]}"
            flags += " --rayleigh {},{}".format(*rayleigh) * any(rayleigh) + f" --modal-damping {ratio}" * (
                ratio > 0
            )
            kind = "modal" if ratio else "Rayleigh" if any(rayleigh) else "own"
            for accuracy in ACCURACIES:
                title = f"{case.name}, {kind} damping, {accuracy}"
                judge(title, flags, expected, accuracy, may_miss, must_bound=is_classical)
