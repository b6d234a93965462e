"""Steps by tolerance against the best fixed step, for an earthquake on the 3D block.

    python benches/earthquake.py SHARED MODELS

MODELS holds the output of the shared folder's benchmark_models.py and earthquake_job.py. The best fixed
step is searched on a projection of the block, whose exact response is known in every mode. Both runs are
then made on the block itself. Needs scipy and PyPI's mkl.
"""

import importlib
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray

DG = Path(__file__).resolve().parents[1] / "target/release/dg"
TOLERANCE = 1e-3
T_END = 31.18
VECTORS = 150
# Ten to each sample of the record, so that the error inside slabs is seen.
SAMPLE_DT = 0.002

Array = NDArray[np.float64]


def solve(job: Any, files: list[Path], output: Path, flags: str) -> dict[str, Any]:
    """Runs the job on a mass, a stiffness and an influence vector, and returns the summary."""
    mass, stiffness, influence = files
    command: list[str | Path] = [
        DG,
        "solve",
        "--mass",
        mass,
        "--stiffness",
        stiffness,
        "--influence",
        influence,
    ]
    command += ["--rayleigh", "{},{}".format(*job.RAYLEIGH), "--ground-motion", job.RECORD]
    command += ["--output", output, *f"--motion-scale {job.G} --t-end {T_END} --format json {flags}".split()]
    summary: dict[str, Any] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return summary


def exact_modes(job: Any, squares: Array, forces: Array) -> Array:
    """The displacement and the velocity of each mode at each sample."""
    times = SAMPLE_DT * np.arange(round(T_END / SAMPLE_DT) + 1)
    record_times, record = np.loadtxt(job.RECORD, delimiter=",", skiprows=1).T
    load = -job.G * np.interp(times, record_times, record)
    a, b = job.RAYLEIGH
    rates = [[[0, 1, 0, 0], [-w, -a - b * w, 1, 0], [0, 0, 0, 1 / SAMPLE_DT], [0, 0, 0, 0]] for w in squares]
    from_u, from_v, from_level, from_rise = la.expm(SAMPLE_DT * np.array(rates))[:, :2].T
    states = np.zeros((len(times), 2, len(squares)))
    for k, rise in enumerate(np.diff(load)):
        driven = forces * (from_level * load[k] + from_rise * rise)
        states[k + 1] = from_u * states[k, 0] + from_v * states[k, 1] + driven
    return states


@dataclass
class Projection:
    job: Any
    files: list[Path]
    squares: Array
    exact: Array

    def error(self, flags: str) -> float:
        """The largest error of a run, relative to the largest energy norm."""
        output = self.files[0].with_name("modes.npy")
        solve(self.job, self.files, output, f"{flags} --sample-dt {SAMPLE_DT}")
        found = np.load(output)[:, 1:].reshape(self.exact.shape)
        return self.largest_norm(found - self.exact) / self.largest_norm(self.exact)

    def largest_norm(self, states: Array) -> float:
        return float(np.sqrt((self.squares * states[:, 0] ** 2 + states[:, 1] ** 2).sum(axis=1).max()))

    def best_fixed_step(self) -> str:
        """The flags with the fewest solves that meet the tolerance, to 2%."""
        for solves in 600 * 1.02 ** np.arange(100):
            for degree in (1, 3, 5, 7, 9):
                flags = f"-r {degree} --dt {T_END / round(2 * solves / (degree + 1))}"
                if self.error(flags) <= TOLERANCE:
                    return flags
        raise AssertionError("no fixed step meets the tolerance")


def project(job: Any, block: list[Path], folder: Path) -> Projection:
    mass, stiffness = (sp.load_npz(file) for file in block[:2])
    force = mass @ np.loadtxt(block[2])
    basis = job.krylov(mass, stiffness, force, VECTORS)
    squares, shapes = la.eigh(basis.T @ (stiffness @ basis))
    forces = shapes.T @ (basis.T @ force)
    files = [folder / name for name in ("mass.npz", "stiffness.npz", "influence.txt")]
    sp.save_npz(files[0], sp.eye(VECTORS, format="csr"))
    sp.save_npz(files[1], sp.diags(squares, format="csr"))
    np.savetxt(files[2], forces)
    return Projection(job, files, squares, exact_modes(job, squares, forces))


def main(shared: Path, models: Path, folder: Path) -> None:
    sys.path.append(str(shared / "reference"))
    job = importlib.import_module("earthquake_job")
    block = [models / f"quake_{name}" for name in ("mass.npz", "stiffness.npz", "influence.txt")]
    projection = project(job, block, folder)
    corner = sp.load_npz(block[0]).shape[0] - 2
    exact = np.loadtxt(models / "quake_exact.csv", delimiter=",", skiprows=1)[:, 1]
    for flags in (projection.best_fixed_step(), f"--tolerance {TOLERANCE}"):
        output = folder / "corner.npy"
        summary = solve(job, block, output, f"{flags} --sample-dt 0.02 --fields u --dofs {corner}")
        corner_error = np.abs(np.load(output)[:, 1] - exact).max() / np.abs(exact).max()
        energy_error = projection.error(flags)
        assert max(corner_error, energy_error) <= TOLERANCE
        costs = {key: summary[key] for key in ("r", "slabs", "factorizations", "solves", "seconds")}
        print(
            f"{flags}: {costs}, corner {corner_error:.1e}, energy norm of the projection {energy_error:.1e}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(scratch))
