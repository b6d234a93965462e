"""Holds `dg solve --accuracy` against the exact response of every shared model.

    python accuracy.py DG SHARED

Every column that the program calls accurate must be so, and a run that misses must say so. Only those
without damping may miss. Those with Rayleigh damping have velocities too.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import exact
import numpy as np
import scipy.sparse as sp
from exact import Array, Drive, Model
from files import read

ACCURACIES = (1e-2, 1e-4, 1e-6)
NOT_REACHED = 3
ROWS = 2000
G = 9.81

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

# With their own damping, too many of their modes ring for too long.
MAY_MISS = ("ore-car-lumped", "ore-car", "shaft")


def read_model(shared: Path, name: str, folder: Path) -> tuple[Model, str]:
    """The model, and the flags that name it."""
    stem, names, lowest = MODELS[name]
    matrices = [read(f"{shared}/data/models/{stem}{own}") for own in names]
    if name == "brake":
        m, k1, kr, d1, dr, dg = matrices
        matrices = [m, k1 + kr, d1 + dr / (2 * np.pi) + 2 * np.pi * dg]
    flags = ""
    for role, matrix in zip(("mass", "stiffness", "damping"), matrices):
        sp.save_npz(folder / f"{role}.npz", sp.csr_matrix(matrix))
        flags += f" --{role} {role}.npz"
    return Model(matrices[0], matrices[1], (*matrices, None)[2], 2 * np.pi * lowest), flags


@dataclass
class Case:
    name: str
    flags: str
    force: Array
    times: Array
    drive: Callable[[Array, Array], Drive]


def cases(model: Model, shared: Path, lowest: float, loaded: int, t_limit: float) -> Iterator[Case]:
    record = shared / "data/motions/elcentro_chopra.csv"
    known, ground = np.loadtxt(record, delimiter=",", skiprows=1).T
    times = np.arange(0, min(known[-1], t_limit) + 1e-9, 0.005)
    values = -G * np.interp(times, known, ground)
    inertia = model.mass.sum(axis=1)
    flags = f"--ground-motion {record} --motion-scale {G}"
    yield Case("record", flags, inertia, times, partial(exact.sampled, values=values))

    point = np.eye(model.size)[loaded]
    times = np.linspace(0, 5 / lowest, ROWS + 1)
    flags = "--load-vector force.txt --load-expr"
    yield Case("step", f"{flags} step(t)", point, times, partial(exact.sampled, values=np.ones(ROWS + 1)))

    omega = float(np.sqrt(model.squares[min(40, 2 * len(model.squares) // 3)]))
    times = np.linspace(0, 100.3 * 2 * np.pi / omega, ROWS + 1)
    drive = partial(exact.harmonic, omega=omega)
    yield Case("resonance", f"{flags} sin({omega!r}*t)", point, times, drive)
    # The mode has little part in this load, so a small subspace does not show it.
    yield Case("hidden-resonance", f"{flags} sin({omega!r}*t)", inertia, times, drive)


def judge(dg: Path, folder: Path, flags: str, expected: list[Array], accuracy: float, may_miss: bool) -> bool:
    command = f"{dg} solve {flags} --accuracy {accuracy} --output out.npy --format json"
    run = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=False)
    if run.returncode not in (0, NOT_REACHED):
        print(f"FAILED: {run.stderr}")
        return False
    summary: dict[str, Any] = json.loads(run.stdout)
    peaks = [np.abs(field).max(axis=0) for field in expected]
    scales = np.concatenate([np.maximum(own, 1e-3 * own.max()) for own in peaks])
    errors = np.abs(np.load(folder / "out.npy")[:, 1:] - np.hstack(expected)).max(axis=0) / scales
    claimed = np.array([peak["accuracy"] for peak in summary["peaks"]])
    is_honest = (run.returncode == 0) == (claimed.max() <= accuracy) and (may_miss or run.returncode == 0)
    is_right = bool((errors[claimed <= accuracy] <= accuracy).all())
    verdict = "FAILED" if not (is_honest and is_right) else "not reached" if run.returncode else "ok"
    way = "{route:8} {vectors:4} vectors, {slabs:7} slabs, {seconds:5.1f} s".format(**summary)
    print(f"{accuracy:.0e}: {way}, claims {claimed.max():.1e}, has {errors.max():.1e}: {verdict}", flush=True)
    return is_honest and is_right


def check_model(options: argparse.Namespace, name: str, folder: Path) -> Iterator[bool]:
    model, files = read_model(options.shared, name, folder)
    lowest = MODELS[name][2]
    # The load acts where the lowest elastic mode is largest, and two other unknowns are watched too.
    elastic = np.argmax(model.squares > (np.pi * lowest) ** 2)
    loaded = int(np.argmax(np.abs(model.shapes[:, elastic]) * np.sqrt(np.diag(model.mass))))
    unknowns = [loaded, model.size // 3, model.size - 2]
    dofs = ",".join(str(unknown + 1) for unknown in unknowns)
    # 2% at the lowest frequency and at ten times that.
    omega = 2 * np.pi * lowest
    dampings = [(0.0, 0.0)] + [(0.4 * omega / 11, 0.04 / 11 / omega)] * (model.damping is None)
    for rayleigh in dampings:
        poles = model.poles(rayleigh)
        # The brake really grows, and must not overflow.
        t_limit = 100 / max(poles.poles.real.max(), 1e-9)
        for case in cases(model, options.shared, lowest, loaded, t_limit):
            title = f"{name} {'rayleigh' if any(rayleigh) else 'own'} {case.name}"
            if options.case not in title:
                continue
            drive = case.drive(poles.poles, case.times)
            fields = options.fields or ("u,v" if any(rayleigh) else "u")
            orders = ["uva".index(field) for field in fields.split(",")]
            expected = [exact.field(poles, case.force, drive, unknowns, order) for order in orders]
            np.savetxt(folder / "force.txt", case.force)
            flags = f"{files} {case.flags} --dofs {dofs} --fields {fields} --route {options.route}"
            flags += f" --t-end {case.times[-1]} --sample-dt {case.times[1]}"
            flags += " --rayleigh {},{}".format(*rayleigh) * any(rayleigh)
            for accuracy in options.accuracies:
                print(f"{title:42}", end="")
                may_miss = not any(rayleigh) and name in MAY_MISS
                yield judge(options.dg, folder, flags, expected, accuracy, may_miss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("dg", type=lambda path: Path(path).resolve())
    parser.add_argument("shared", type=lambda path: Path(path).resolve())
    parser.add_argument("--models", nargs="+", default=MODELS, choices=MODELS)
    parser.add_argument("--case", default="", help="only those whose title has this text")
    parser.add_argument("--accuracies", nargs="+", type=float, default=ACCURACIES)
    parser.add_argument("--fields")
    parser.add_argument("--route", default="auto")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        passed = [own for name in options.models for own in check_model(options, name, Path(folder))]
    sys.exit(not (passed and all(passed)))


if __name__ == "__main__":
    main()
