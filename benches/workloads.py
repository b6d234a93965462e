"""The jobs of jobs.py, each with its exact answer, from a large projection or from the closed form of its modes."""

import importlib
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

Array = NDArray[Any]
G = 9.81
EL_CENTRO = "data/motions/elcentro_chopra.csv"

# The exact answer is found at about so many even times, with the load linear between them.
FINE = 200_000

# A projection is exact if one with four fifths of its vectors differs by less than this share of the accuracy.
EXACT = 0.02


def script(shared: Path) -> Any:
    sys.path.append(str(shared / "reference"))
    return importlib.import_module("earthquake_job")


def oscillators(squares: Array, shares: Array, rayleigh: tuple[float, float], h: float, load: Array) -> Array:
    """The sum of `shares` times the displacements of unit masses under a load that is linear between even times."""
    total = np.zeros(len(load))
    for square, share in zip(squares, shares):
        decay = (rayleigh[0] + rayleigh[1] * square) / 2
        fast = -decay - np.sqrt(decay**2 - square + 0j)
        slow = square / fast
        for pole, residue in ((fast, 1 / (fast - slow)), (slow, 1 / (slow - fast))):
            level = np.expm1(h * pole) / pole
            rise = (level / h - 1) / pole
            gains = np.r_[0, level * load[:-1] + rise * np.diff(load)]
            total += share * (residue * lfilter([1], [1, -np.exp(h * pole)], gains)).real
    return total


@dataclass
class Job:
    folder: Path
    mass: Any
    stiffness: Any
    rayleigh: tuple[float, float]
    force: Array
    observed: Array
    # A table's file, or a formula and the same as a function.
    signal: Path | tuple[str, Callable[[Array], Array]]
    t_end: float
    rows: int
    accuracy: float = 1e-4
    # For the projection and the peers: its vectors, the shift, and the counts of modes that are tried.
    vectors: int = 150
    shift: float = 20.0
    mode_counts: tuple[int, ...] = ()
    slabs_in_a_factorization: int = 15
    # The squared frequencies, and each mode's share of the force and of the output.
    modes: tuple[Array, Array, Array] | None = None
    # If they are not those of a load vector and a signal.
    load_flags: list[object] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.folder.mkdir(exist_ok=True)
        for name, matrix in (("mass", self.mass), ("stiffness", self.stiffness)):
            sp.save_npz(self.folder / f"{name}.npz", sp.csr_matrix(matrix), compressed=False)
        np.save(self.folder / "force.npy", self.force)
        np.save(self.folder / "observed.npy", self.observed)

    @property
    def samples(self) -> int:
        """The gaps of a table, on whose ends the peers' steps may land."""
        return self.rows if isinstance(self.signal, Path) else 1

    def model_flags(self) -> list[object]:
        flags: list[object] = [
            "--mass",
            self.folder / "mass.npz",
            "--stiffness",
            self.folder / "stiffness.npz",
        ]
        dofs = ",".join(str(unknown + 1) for unknown in np.flatnonzero(self.observed))
        return [*flags, "--rayleigh", "{},{}".format(*self.rayleigh), "--fields", "u", "--dofs", dofs]

    def flags(self) -> list[object]:
        signal = (
            ["--load-history", self.signal]
            if isinstance(self.signal, Path)
            else ["--load-expr", self.signal[0]]
        )
        load = self.load_flags or ["--load-vector", self.folder / "force.npy", *signal]
        return [*self.model_flags(), *load, "--t-end", self.t_end, "--sample-dt", self.t_end / self.rows]

    def arguments(self) -> list[object]:
        files = [self.folder / name for name in ("mass.npz", "stiffness.npz", "force.npy", "observed.npy")]
        return [
            *files,
            self.signal if isinstance(self.signal, Path) else self.signal[0],
            *self.rayleigh,
            self.t_end,
        ]

    def history(self, modes: tuple[Array, Array, Array], times: Array) -> Array:
        if isinstance(self.signal, Path):
            load = np.interp(times, *np.loadtxt(self.signal, delimiter=",", skiprows=1).T)
        else:
            load = self.signal[1](times)
        return oscillators(modes[0], modes[1] * modes[2], self.rayleigh, times[1], load)

    @cached_property
    def times(self) -> Array:
        """With thousands of modes, only the samples of the table."""
        has_many = self.modes is not None and len(self.modes[0]) > 10 * self.vectors
        return np.linspace(0, self.t_end, self.rows * (1 if has_many else FINE // self.rows) + 1)

    def all_modes(self) -> tuple[Array, Array, Array]:
        if self.modes is None:
            solve = spla.factorized(sp.csc_matrix(self.stiffness + self.shift**2 * self.mass))
            basis = np.zeros((self.vectors, len(self.force)))
            for k in range(self.vectors):
                x = solve(self.mass @ basis[k - 1] if k else self.force)
                for _ in range(2):
                    x -= (basis[:k] @ (self.mass @ x)) @ basis[:k]
                basis[k] = x / np.sqrt(x @ (self.mass @ x))
            self.project(basis)
        assert self.modes is not None
        return self.modes

    def project(self, basis: Array) -> None:
        """Takes the modes of some vectors, one in each row, that are orthonormal in the mass."""
        stiffness = basis @ (self.stiffness @ basis.T)
        found = []
        for count in (4 * self.vectors // 5, self.vectors):
            squares, shapes = la.eigh(stiffness[:count, :count])
            found.append(
                (squares, basis[:count] @ self.force @ shapes, basis[:count] @ self.observed @ shapes)
            )
        fewer, every = (self.history(modes, self.times) for modes in found)
        assert np.abs(fewer - every).max() < EXACT * self.accuracy * np.abs(every).max()
        self.modes = found[1]

    @cached_property
    def exact(self) -> Any:
        return CubicSpline(self.times, self.history(self.all_modes(), self.times))

    def error(self, times: Array, history: Array) -> float:
        return float(np.abs(history - self.exact(times)).max() / np.abs(self.exact(self.times)).max())

    @cached_property
    def projection(self) -> "Job":
        """The same job on uncoupled oscillators, on which the peers' steps are searched."""
        squares, force, observed = self.all_modes()
        small = replace(
            self,
            folder=self.folder / "projection",
            mass=sp.eye(len(squares)),
            stiffness=sp.diags(squares),
            force=force,
            observed=observed,
            load_flags=[],
        )
        small.exact = self.exact
        return small

    def under(self, record: Path) -> "Job":
        times = np.loadtxt(record, delimiter=",", skiprows=1)[:, 0]
        return replace(self.projection, signal=record, t_end=times[-1], rows=len(times) - 1)

    def stable_step(self) -> float:
        """Of central differences, as benches/src/classical.rs takes the damping."""
        square = spla.eigsh(self.stiffness, 1, sp.csc_matrix(self.mass), tol=1e-4, return_eigenvectors=False)[
            0
        ]
        lag = self.rayleigh[1] * np.sqrt(square) / 2 * (self.mass.nnz == len(self.force))
        return float(0.99 * 2 / np.sqrt(square) * (np.sqrt(1 + lag**2) - lag))


def unit(size: int, unknown: int) -> Array:
    return np.asarray(np.arange(size) == unknown, float)


def shaken(shared: Path, folder: Path, mass: Any, stiffness: Any, influence: Array, watched: int) -> Job:
    np.save(folder / "influence.npy", influence)
    flags = [
        "--ground-motion",
        shared / EL_CENTRO,
        "--motion-scale",
        G,
        "--influence",
        folder / "influence.npy",
    ]
    force, observed = -G * (mass @ influence), unit(len(influence), watched)
    return Job(
        folder,
        mass,
        stiffness,
        (0.4, 0.001),
        force,
        observed,
        shared / EL_CENTRO,
        31.18,
        1559,
        load_flags=flags,
    )


def earthquake(shared: Path, models: Path, folder: Path) -> Job:
    """El Centro on the 3D block; the last corner's x displacement."""
    mass, stiffness = (sp.load_npz(models / f"quake_{name}.npz") for name in ("mass", "stiffness"))
    influence = np.loadtxt(models / "quake_influence.txt")
    job = shaken(shared, folder, mass, stiffness, influence, len(influence) - 3)
    job.project(script(shared).krylov(mass, stiffness, job.force, job.vectors).T)
    job.mode_counts = (20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 140, 160)
    job.slabs_in_a_factorization = 85
    return job


def records(shared: Path, folder: Path) -> list[Path]:
    """Twenty, from the three shared ones, each stretched in time by its own factor."""
    motions = shared / "data/motions"
    originals = [(0.02, np.loadtxt(shared / EL_CENTRO, delimiter=",", skiprows=1)[:, 1])]
    for name in sorted(os.listdir(motions)):
        if name.endswith(".AT2"):
            originals.append(
                (0.01, np.array(" ".join((motions / name).read_text().splitlines()[4:]).split(), float))
            )
    files = [folder / f"record{k}.csv" for k in range(20)]
    for k, file in enumerate(files):
        spacing, values = originals[k % len(originals)]
        times = spacing * (0.8 + 0.02 * k) * np.arange(len(values))
        np.savetxt(file, np.c_[times, values], delimiter=",", header="t,a", comments="")
    return files


def wavelet(folder: Path, mass: Any, stiffness: Any, places: Array, accuracy: float) -> Job:
    """A Ricker wavelet of 10 Hz crosses a unit square, at speed 1, to a receiver six wavelengths away."""
    source, receiver = (
        unit(len(places), int(np.argmin(((places - at) ** 2).sum(axis=1)))) for at in ((0.3, 0.4), (0.8, 0.7))
    )

    def function(t: Array) -> Array:
        square = (10 * np.pi * (t - 0.15)) ** 2
        return np.asarray((1 - 2 * square) * np.exp(-square))

    signal = ("ricker(t-0.15,10)", function)
    return Job(
        folder, mass, stiffness, (0, 0), source, receiver, signal, 1.0, 1000, accuracy, vectors=350, shift=200
    )


def ricker(_: Path, models: Path, folder: Path) -> Job:
    import skfem

    square = skfem.Basis(skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 160)] * 2), skfem.ElementTriP2())
    places = square.doflocs[:, square.complement_dofs(square.get_dofs())].T
    mass, stiffness = (
        scipy.io.mmread(models / f"membrane_{name}.mtx").tocsr() for name in ("mass", "stiffness")
    )
    return wavelet(folder, mass, stiffness, places, 1e-4)


def line(side: int) -> tuple[Any, Any]:
    """The mass and the stiffness of linear elements on a unit length with fixed ends."""
    cell = 1 / (side + 1)
    mass = sp.diags([cell / 6, 2 * cell / 3, cell / 6], [-1, 0, 1], (side, side))
    return mass, sp.diags([-1 / cell, 2 / cell, -1 / cell], [-1, 0, 1], (side, side))


def lumped_ricker(_: Path, __: Path, folder: Path) -> Job:
    """Where explicit steps are at their best: a lumped mass, and a loose accuracy."""
    side = 316
    mass, stiffness = line(side)
    places = (np.indices((side, side)).reshape(2, -1).T + 1) / (side + 1)
    lumped = sp.eye(side**2, format="csr") / (side + 1) ** 2
    return wavelet(
        folder, lumped, sp.csr_matrix(sp.kron(mass, stiffness) + sp.kron(stiffness, mass)), places, 1e-2
    )


def step(shared: Path, _: Path, folder: Path) -> Job:
    """A sudden force on the ore car where its lowest mode is largest, with 2% of damping at 0.5 and 5 Hz."""
    mass, stiffness = (
        scipy.io.mmread(shared / f"data/models/bcsst11_12/bcsst{name}11.mtx").tocsr() for name in "mk"
    )
    squares, shapes = la.eigh(stiffness.toarray(), mass.toarray())
    point = unit(len(squares), int(np.argmax(np.abs(shapes[:, 0]) * np.sqrt(mass.diagonal()))))
    job = Job(
        folder,
        mass,
        stiffness,
        (0.114, 0.00116),
        point,
        point,
        ("step(t)", np.ones_like),
        10.0,
        1000,
        shift=3,
    )
    job.modes = (squares, point @ shapes, point @ shapes)
    job.mode_counts = (2, 4, 6, 8, 10, 15, 20, 30, 45, 70, 100, 150, 220, 330)
    return job


def large_membrane(shared: Path, folder: Path) -> Job:
    """El Centro on a million unknowns, with 2 Hz as the lowest frequency; the middle's displacement."""
    side, tension = 1001, 8.0
    mass, stiffness = line(side)
    squares, shapes = la.eigh(tension * stiffness.toarray(), mass.toarray())
    whole = [
        sp.kron(mass, mass, "csr"),
        tension * sp.csr_matrix(sp.kron(mass, stiffness) + sp.kron(stiffness, mass)),
    ]
    job = shaken(shared, folder, whole[0], whole[1], np.ones(side**2), side**2 // 2)
    # Only symmetric modes take part, and they fall off with the cube of their number along a side.
    force, middle = (vector[:200:2] for vector in (mass @ np.ones(side) @ shapes, shapes[side // 2]))
    job.modes = (
        np.add.outer(squares[:200:2], squares[:200:2]).ravel(),
        -G * np.kron(force, force),
        np.kron(middle, middle),
    )
    return job
