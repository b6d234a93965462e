"""The jobs of jobs.py, each with its exact answer, from a large projection or from the closed form of its modes."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import models
import numpy as np
import pardiso
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from harness import BUILDING, Options
from models import Array, Model
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

G = 9.81

# About the number of even times at which the exact answer is found, with the load linear between them.
FINE = 200_000

# A projection is exact if one with four fifths of its vectors differs by less than this share of the accuracy.
EXACT = 0.02

QUICK_ACCURACY = 1e-2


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
    fields: str = "u"
    # The projection's number of vectors and its shift, and the counts of modes that the peers try.
    vectors: int = 150
    shift: float = 20.0
    mode_counts: tuple[int, ...] = ()
    slabs_in_a_factorization: int = 15
    # The squared frequencies, and each mode's share of the force and of the output.
    modes: tuple[Array, Array, Array] | None = None
    # The flags of the load, if it is not given as a load vector and a signal.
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
        return [*flags, "--rayleigh", "{},{}".format(*self.rayleigh), "--fields", self.fields, "--dofs", dofs]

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

    def load(self, times: Array) -> Array:
        if isinstance(self.signal, Path):
            return np.asarray(np.interp(times, *np.loadtxt(self.signal, delimiter=",", skiprows=1).T))
        return self.signal[1](times)

    def history(self, modes: tuple[Array, Array, Array], times: Array) -> Array:
        return oscillators(modes[0], modes[1] * modes[2], self.rayleigh, times[1], self.load(times))

    @cached_property
    def times(self) -> Array:
        """The times of the exact answer. With thousands of modes, these are only the table's samples."""
        has_many = self.modes is not None and len(self.modes[0]) > 10 * self.vectors
        return np.linspace(0, self.t_end, self.rows * (1 if has_many else FINE // self.rows) + 1)

    def all_modes(self) -> tuple[Array, Array, Array]:
        if self.modes is None:
            solve = pardiso.factorized(self.stiffness + self.shift**2 * self.mass)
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
        """The longest stable step of central differences, with damping as in benches/src/classical.rs."""
        square = spla.eigsh(self.stiffness, 1, sp.csc_matrix(self.mass), tol=1e-4, return_eigenvectors=False)[
            0
        ]
        lag = self.rayleigh[1] * np.sqrt(square) / 2 * (self.mass.nnz == len(self.force))
        return float(0.99 * 2 / np.sqrt(square) * (np.sqrt(1 + lag**2) - lag))


def unit(size: int, unknown: int) -> Array:
    return np.asarray(np.arange(size) == unknown, float)


def shaken(options: Options, mass: Any, stiffness: Any, influence: Array, watched: int) -> Job:
    times = np.loadtxt(options.record, delimiter=",", skiprows=1)[:, 0]
    np.save(options.folder / "influence.npy", influence)
    return Job(
        options.folder,
        mass,
        stiffness,
        rayleigh=(0.4, 0.001),
        force=-G * (mass @ influence),
        observed=unit(len(influence), watched),
        signal=options.record,
        t_end=times[-1],
        rows=len(times) - 1,
        load_flags=[*direction_flags(options), "--ground-motion", options.record],
    )


def direction_flags(options: Options) -> list[object]:
    """The flags for the scale and direction of a `shaken` job's ground motion, without its record."""
    return ["--motion-scale", G, "--influence", options.folder / "influence.npy"]


def earthquake(options: Options) -> Job:
    """The record on the 3D block; the last corner's x displacement."""
    block = models.block(options.quick)
    influence = np.tile([1.0, 0, 0], len(block.places) // 3)
    job = shaken(options, block.mass, models.BLOCK_MODULUS * block.stiffness, influence, len(influence) - 3)
    job.mode_counts = tuple(range(10, 250, 10))
    job.slabs_in_a_factorization = 85
    if options.quick:
        job.accuracy = QUICK_ACCURACY
        job.vectors = 40
    return job


def records(folder: Path) -> list[Path]:
    """Twenty records, made by stretching the manual's three in time by different factors."""
    names = ("quake.csv", "rock.csv", "clay.csv")
    originals = [np.loadtxt(BUILDING / name, delimiter=",", skiprows=1) for name in names]
    files = [folder / f"record{k}.csv" for k in range(20)]
    for k, file in enumerate(files):
        stretched = originals[k % len(originals)] * [0.8 + 0.02 * k, 1]
        np.savetxt(file, stretched, delimiter=",", header="t,a", comments="")
    return files


def wavelet(options: Options, model: Model, accuracy: float) -> Job:
    """A Ricker wavelet of 10 Hz crosses a unit square, at speed 1, to a receiver six wavelengths away."""

    def nearest(place: tuple[float, float]) -> Array:
        return unit(len(model.places), int(np.argmin(((model.places - place) ** 2).sum(axis=1))))

    def function(t: Array) -> Array:
        square = (10 * np.pi * (t - 0.15)) ** 2
        return np.asarray((1 - 2 * square) * np.exp(-square))

    return Job(
        options.folder,
        model.mass,
        model.stiffness,
        rayleigh=(0, 0),
        force=nearest((0.3, 0.4)),
        observed=nearest((0.8, 0.7)),
        signal=("ricker(t-0.15,10)", function),
        t_end=1.0,
        rows=1000,
        accuracy=QUICK_ACCURACY if options.quick else accuracy,
        vectors=150 if options.quick else 350,
        shift=200,
    )


def ricker(options: Options) -> Job:
    return wavelet(options, models.membrane(options.quick), 1e-4)


def lumped_ricker(options: Options) -> Job:
    """Where explicit steps are at their best: a lumped mass, and a loose accuracy."""
    side = 25 if options.quick else 316
    lumped = sp.eye(side**2, format="csr") / (side + 1) ** 2
    return wavelet(options, replace(models.grid(side), mass=lumped), 1e-2)


def step(options: Options) -> Job:
    """A sudden force on a frame where its lowest mode is largest, with 2% of damping at 0.5 and 5 Hz."""
    frame = models.plane_frame(3, 1) if options.quick else models.plane_frame(20, 4)
    squares, shapes = la.eigh(frame.stiffness.toarray(), frame.mass.toarray())
    point = unit(len(squares), int(np.argmax(np.abs(shapes[:, 0]) * np.sqrt(frame.mass.diagonal()))))
    return Job(
        options.folder,
        frame.mass,
        frame.stiffness,
        rayleigh=(0.114, 0.00116),
        force=point,
        observed=point,
        signal=("step(t)", np.ones_like),
        t_end=10.0,
        rows=1000,
        accuracy=QUICK_ACCURACY if options.quick else 1e-4,
        shift=3,
        modes=(squares, point @ shapes, point @ shapes),
        mode_counts=(2, 4, 6, 8, *range(10, 400, 5)),
    )


def large_membrane(options: Options) -> Job:
    """The record on a million unknowns, with 2 Hz as the lowest frequency; the middle's displacement."""
    side = 41 if options.quick else 1001
    tension = 8.0
    whole = models.grid(side)
    job = shaken(options, whole.mass, tension * whole.stiffness, np.ones(side**2), side**2 // 2)
    mass, stiffness = models.string(side)
    squares, shapes = la.eigh(tension * stiffness.toarray(), mass.toarray())
    # Only symmetric modes take part, and they fall off with the cube of their number along a side.
    force, middle = (vector[:200:2] for vector in (mass @ np.ones(side) @ shapes, shapes[side // 2]))
    job.modes = (
        np.add.outer(squares[:200:2], squares[:200:2]).ravel(),
        -G * np.kron(force, force),
        np.kron(middle, middle),
    )
    return job
