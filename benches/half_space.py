"""A wavelet on an elastic half-space with absorbing edges, at 100 receivers on its surface."""

from functools import cached_property

import models
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla
from harness import Options, Timed, timed
from models import Array
from workloads import QUICK_ACCURACY

T_END = 2.0
ROWS = 1000
RECEIVERS = 100

# The exact answer repeats after twice the run, and its window leaves exp(-16) of the period before.
PERIOD = 2 * T_END
WINDOW = 16 / PERIOD

# Above this many times its own frequency, a Ricker wavelet has less than 1e-11 of its peak.
BAND = 5.5


class HalfSpace:
    def __init__(self, options: Options) -> None:
        self.folder = options.folder
        self.accuracy = QUICK_ACCURACY if options.quick else 1e-4
        self.hertz = 2.0 if options.quick else 5.0
        self.delay = 1.5 / self.hertz
        self.model, self.damping = models.half_space(6 if options.quick else 39)
        x, y = self.model.places.T
        vertical = np.flatnonzero((y == 0) & (np.arange(len(y)) % 2 == 1))
        surface = vertical[np.argsort(x[vertical])]
        self.source, *beyond = surface[len(surface) // 4 :]
        self.receivers = np.sort(beyond[:RECEIVERS])
        matrices = {"mass": self.model.mass, "damping": self.damping, "stiffness": self.model.stiffness}
        for name, matrix in matrices.items():
            sp.save_npz(self.folder / f"{name}.npz", matrix, compressed=False)

    @cached_property
    def exact(self) -> Array:
        """The exact response, a column for each receiver: a Laplace transform with one LU per frequency."""
        force = np.asarray(np.arange(len(self.model.places)) == self.source, complex)
        spectrum = np.zeros((ROWS + 1, len(self.receivers)), complex)
        for k in range(round(BAND * self.hertz * PERIOD)):
            s = WINDOW + 2j * np.pi * k / PERIOD
            square = (s / (2 * np.pi * self.hertz)) ** 2
            wavelet = -2 * square * np.exp(square - s * self.delay) / (np.sqrt(np.pi) * self.hertz)
            matrix = sp.csc_matrix(self.model.stiffness + s * self.damping + s * s * self.model.mass)
            factor = spla.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
            spectrum[k] = wavelet * factor.solve(force)[self.receivers]
        windowed = np.fft.irfft(spectrum, axis=0)[: ROWS + 1] * 2 * ROWS / PERIOD
        return np.asarray(np.exp(WINDOW * np.linspace(0, T_END, ROWS + 1))[:, None] * windowed)

    def flags(self) -> list[object]:
        files = [f"--{name}={self.folder / name}.npz" for name in ("mass", "damping", "stiffness")]
        load = [f"--load-at={self.source + 1}", f"--load-expr=ricker(t-{self.delay},{self.hertz})"]
        dofs = ",".join(str(unknown + 1) for unknown in self.receivers)
        rows = [f"--t-end={T_END}", f"--sample-dt={T_END / ROWS}"]
        return [*files, *load, *rows, "--fields=u", f"--dofs={dofs}", "--threads=1", "--format=json"]

    def solve(self, *flags: object) -> tuple[Timed, float]:
        """A run of `dg solve`, and the error of its worst receiver."""
        process = timed("dg", "solve", *self.flags(), *flags, "--output", self.folder / "out.npy")
        errors = np.abs(np.load(self.folder / "out.npy")[:, 1:] - self.exact).max(axis=0)
        return process, float((errors / np.abs(self.exact).max(axis=0)).max())
