"""The Python package on one core, against `dg solve`, SciPy and pyYeti. See docs/performance.md.

A peer gets the loosest tolerance that reaches the accuracy, found afterwards. dgtime is timed with the accuracy
alone, and with the best degree and step, found in the same way.
"""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jobs
import models
import numpy as np
import scipy.linalg as la
import scipy.signal
import scipy.sparse as sp
import scipy.sparse.linalg as spla
import workloads
from harness import Options, run_sections
from models import Array
from pyyeti.ode import SolveUnc
from scipy.integrate import solve_ivp
from workloads import G

import dgtime

# A way to do a job. It returns the wanted histories, side by side for each field.
Way = Callable[[], list[Array]]

DEGREES = (1, 2, 3, 5, 7, 9, 11, 13, 15)

# The tolerances to try for solve_ivp, from loose to tight, four to a decade.
TOLERANCES = 10.0 ** -np.arange(5, 12, 0.25)

WAVE_ACCURACY = 1e-6
WAVE_TIMES = np.linspace(0, 9, 181)
RICKER_FREQUENCY = 2
RICKER_DELAY = 0.8

RECORD_ACCURACY = 1e-4


def error(found: list[Array], exact: list[Array]) -> float:
    """The worst error, relative to its column's peak or to a thousandth of the field's, as in dgtime."""
    errors = []
    for own, expected in zip(found, exact, strict=True):
        peaks = np.abs(expected).max(axis=0)
        errors.append((np.abs(own - expected) / np.maximum(peaks, 1e-3 * peaks.max())).max())
    return float(max(errors))


def seconds(way: Callable[[], object]) -> float:
    start = time.perf_counter()
    way()
    return time.perf_counter() - start


def race(ways: dict[str, Way], exact: list[Array], accuracy: float, rounds: int) -> None:
    """Takes the ways in turn, and prints their medians."""
    errors = [error(way(), exact) for way in ways.values()]
    assert max(errors) <= accuracy, dict(zip(ways, errors))
    medians = np.median([[seconds(way) for way in ways.values()] for _ in range(rounds)], axis=0)
    for name, median, own in zip(ways, medians, errors):
        print(f"| {name} | {1e3 * median:.4g} ms | {median / medians[0]:.3g} | {own:.1e} |", flush=True)


def ours(fields: str, **keywords: Any) -> list[Array]:
    result = dgtime.solve(fields=fields, threads=1, **keywords)
    return [getattr(result, field) for field in fields]


def our_ways(
    solve: Callable[..., list[Array]], exact: list[Array], accuracy: float, t_end: float, units: set[int]
) -> dict[str, Way]:
    """Two ways to run dgtime: by accuracy, and with the fastest fixed steps.

    The number of fixed steps is a multiple of one of the `units`.
    """
    fixed: dict[str, Way] = {}
    best = np.inf
    for degree in reversed(DEGREES):

        def error_of(steps: int, degree: int = degree) -> float:
            return error(solve(degree=degree, dt=t_end / steps), exact)

        fewest = min(jobs.fewest(error_of, accuracy, unit) for unit in units)
        way = partial(solve, degree=degree, dt=t_end / fewest)
        own = min(seconds(way) for _ in range(3))
        if own > 2 * best:
            break
        if own < best:
            best = own
            fixed = {f"dgtime, degree {degree}, {fewest} slabs": way}
    return {"dgtime, by accuracy": partial(solve, accuracy=accuracy), **fixed}


def earthquake(options: Options) -> None:
    """Times the earthquake job, from its files to the history of a corner."""
    job = workloads.earthquake(options)
    files = [str(job.folder / name) for name in ("mass.npz", "stiffness.npz", "influence.npy", "out.npy")]
    script = f"""
import dgtime
model = dgtime.read_model({files[0]!r}, {files[1]!r})
u = dgtime.solve(model.M, model.K, rayleigh={job.rayleigh}, ground_motion=dgtime.read({str(options.record)!r}),
                 motion_scale={G}, influence=dgtime.read({files[2]!r}), dofs={np.argmax(job.observed)}, fields="u",
                 threads=1).u
"""

    def in_this_process() -> list[Array]:
        names: dict[str, Any] = {}
        exec(script, names)  # noqa: S102
        return [names["u"]]

    def in_a_new_process() -> list[Array]:
        subprocess.run(
            [sys.executable, "-c", f"{script}import numpy; numpy.save({files[3]!r}, u)"], check=True
        )
        return [np.load(files[3])]

    ways: dict[str, Way] = {
        "dg solve": lambda: [jobs.run(job)[1][:, 1:]],
        "dgtime": in_this_process,
        "dgtime, with starting Python": in_a_new_process,
    }
    exact = job.exact(np.linspace(0, job.t_end, job.rows + 1))
    race(ways, [exact[:, None]], job.accuracy, 2 * options.rounds + 1)


class Membrane:
    """A unit square of quadratic triangles, held all round, with a smooth bump on it."""

    def __init__(self, options: Options) -> None:
        self.rounds = options.rounds
        model = models.square(4 if options.quick else 23)
        self.M = model.mass
        self.K = model.stiffness
        x, y = model.places.T
        self.bump = np.exp(-((x - 0.4) ** 2 + (y - 0.45) ** 2) / 0.1**2)
        squares, self.shapes = la.eigh(self.K.toarray(), self.M.toarray())
        self.omega = np.sqrt(squares)
        self.shares = self.shapes.T @ (self.M @ self.bump)

    def mass_solver(self, is_banded: bool) -> Callable[[Array], Any]:
        if not is_banded:
            options = {"SymmetricMode": True}
            solve: Callable[[Array], Any] = spla.splu(
                self.M.tocsc(), "MMD_AT_PLUS_A", 0, options=options
            ).solve
            return solve
        order = sp.csgraph.reverse_cuthill_mckee(self.M, symmetric_mode=True)
        lower = sp.tril(self.M[order][:, order]).tocoo()
        band = np.zeros(((lower.row - lower.col).max() + 1, len(order)), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        factor = la.cholesky_banded(band, lower=True)
        back = np.argsort(order)
        return lambda force: la.lapack.dpbtrs(factor, force[order], lower=True)[0][back]

    def by_scipy(
        self,
        u0: Array,
        load: Callable[[float], Any],
        scale: float,
        method: str,
        is_banded: bool,
        tolerance: float,
        limit: float = np.inf,
    ) -> list[Array]:
        """Integrates with solve_ivp, and gives up after `limit` seconds."""
        size = len(u0)
        end = time.perf_counter() + limit
        solve = self.mass_solver(is_banded)

        def rates(t: float, state: Array) -> Array:
            if time.perf_counter() > end:
                raise TimeoutError
            return np.concatenate([state[size:], solve(load(t) - self.K @ state[:size])])

        keywords: dict[str, Any] = {"rtol": tolerance, "atol": tolerance * scale}
        if method in ("Radau", "BDF"):
            # solve_ivp takes no mass matrix, so the Jacobian is dense.
            zero = np.zeros((size, size))
            keywords["jac"] = np.block(
                [[zero, np.eye(size)], [-self.mass_solver(False)(self.K.toarray()), zero]]
            )
        start = np.concatenate([u0, np.zeros(size)])
        return [solve_ivp(rates, (0, WAVE_TIMES[-1]), start, method, WAVE_TIMES, **keywords).y[:size].T]

    def best_of_scipy(self, u0: Array, load: Callable[[float], Any], exact: list[Array]) -> dict[str, Way]:
        solvers = {is_banded: self.mass_solver(is_banded) for is_banded in (False, True)}
        is_banded = min(solvers, key=lambda key: min(seconds(partial(solvers[key], u0)) for _ in range(200)))
        best: dict[str, Way] = {}
        limit = np.inf
        for method in ("DOP853", "RK45", "RK23", "LSODA", "BDF", "Radau"):
            way = partial(self.by_scipy, u0, load, np.abs(exact[0]).max(), method, is_banded)
            try:
                tolerance = next(own for own in TOLERANCES if error(way(own, limit), exact) <= WAVE_ACCURACY)
            except TimeoutError:
                print(f"{method} is slower", flush=True)
                continue
            if (own := seconds(partial(way, tolerance))) < limit:
                limit = own
                best = {f"solve_ivp, {method}, tolerance {tolerance:.1e}": partial(way, tolerance)}
        return best

    def race(self, exact: list[Array], u0: Array, force: Callable[[float], Any], **keywords: Any) -> None:
        solve = partial(ours, "u", M=self.M, K=self.K, u0=u0, t_eval=WAVE_TIMES, **keywords)
        ways = our_ways(solve, exact, WAVE_ACCURACY, WAVE_TIMES[-1], {1})
        race(ways | self.best_of_scipy(u0, force, exact), exact, WAVE_ACCURACY, self.rounds)


def ricker(t: Any) -> Any:
    square = (np.pi * RICKER_FREQUENCY * (t - RICKER_DELAY)) ** 2
    return (1 - 2 * square) * np.exp(-square)


def source(options: Options) -> None:
    """The bump as a load, times a wavelet. Each mode's convolution is taken by Gauss's rule between the times."""
    membrane = Membrane(options)
    omega = membrane.omega
    nodes, weights = np.polynomial.legendre.leggauss(40)
    half = (WAVE_TIMES[1] - WAVE_TIMES[0]) / 2
    places = WAVE_TIMES[:-1, None] + half * (1 + nodes)
    parts = [half * (weights * ricker(own)) @ np.exp(-1j * np.outer(own, omega)) for own in places]
    integrals = np.vstack([np.zeros(len(omega)), np.cumsum(parts, axis=0)])
    modes = (np.exp(1j * np.outer(WAVE_TIMES, omega)) * integrals).imag / omega
    vector = membrane.M @ membrane.bump
    membrane.race(
        [modes * membrane.shares @ membrane.shapes.T],
        np.zeros(len(vector)),
        lambda t: ricker(t) * vector,
        load=(vector, f"ricker(t - {RICKER_DELAY}, {RICKER_FREQUENCY})"),
    )


def pluck(options: Options) -> None:
    """The bump as the first displacement, which sets every mode of the mesh ringing."""
    membrane = Membrane(options)
    exact = np.cos(np.outer(WAVE_TIMES, membrane.omega)) * membrane.shares @ membrane.shapes.T
    membrane.race([exact], membrane.bump, lambda _: 0.0)


class Tower:
    """A chain of masses with 0.5 Hz as its lowest frequency, under the record. It may have a damper in every tenth storey."""

    rayleigh = (0.2, 0.002)

    def __init__(self, options: Options, has_dampers: bool) -> None:
        self.rounds = options.rounds
        self.storeys = 5 if options.quick else 200
        self.record = dgtime.read(options.record)
        drifts = np.eye(self.storeys) - np.eye(self.storeys, k=-1)
        spring = (2 * self.storeys) ** 2
        self.M = np.eye(self.storeys)
        self.K = spring * drifts.T @ drifts
        self.dampers = 0.05 * spring * drifts[::10].T @ drifts[::10] if has_dampers else None
        self.D = (
            self.rayleigh[0] * self.M
            + self.rayleigh[1] * self.K
            + (0 if self.dampers is None else self.dampers)
        )
        self.force = -G * self.M.sum(axis=1)

    def by_pyyeti(self, fields: str, dofs: slice) -> list[Array]:
        """Runs pyYeti on the modes, which are uncoupled without dampers. Recovers only what is wanted."""
        squares, shapes = la.eigh(self.K, self.M)
        a, b = self.rayleigh
        damping = a + b * squares if self.dampers is None else shapes.T @ self.D @ shapes
        solver = SolveUnc(None, damping, squares, self.record.t[1], rb=[])
        found = solver.tsolve(np.outer(self.force @ shapes, self.record.values))
        return [(shapes[dofs] @ getattr(found, field.replace("u", "d"))).T for field in fields]

    def by_lsim(self, fields: str, dofs: slice) -> list[Array]:
        forces = -la.solve(self.M, np.c_[self.K, self.D, -self.force])
        rates = np.vstack([np.eye(self.storeys, 2 * self.storeys + 1, self.storeys), forces])
        rows = {"u": np.eye(self.storeys, 2 * self.storeys + 1), "v": rates[: self.storeys], "a": forces}
        outputs = np.vstack([rows[field][dofs] for field in fields])
        system = (rates[:, :-1], rates[:, -1:], outputs[:, :-1], outputs[:, -1:])
        found = scipy.signal.lsim(system, self.record.values, self.record.t)[1]
        return list(np.hsplit(found.reshape(len(found), -1), len(fields)))

    def race(self, fields: str, dofs: slice) -> None:
        model = {"M": self.M, "K": self.K, "D": self.dampers, "rayleigh": self.rayleigh}
        load = {"ground_motion": self.record, "motion_scale": G, "influence": np.ones(self.storeys)}
        solve = partial(ours, fields, dofs=dofs, t_eval=self.record.t, **model, **load)
        # Both peers are exact for a record that is linear between its samples, and so confirm each other.
        exact = self.by_lsim(fields, dofs)
        # Steps that land on the samples, or any others, which cannot give accelerations.
        units = {len(self.record.t) - 1} | (set() if "a" in fields else {1})
        ways = our_ways(solve, exact, RECORD_ACCURACY, self.record.t[-1], units)
        peers: dict[str, Way] = {
            "pyYeti": partial(self.by_pyyeti, fields, dofs),
            "lsim": partial(self.by_lsim, fields, dofs),
        }
        race(ways | peers, exact, RECORD_ACCURACY, self.rounds if "a" in fields else 2 * self.rounds + 1)


def tower(options: Options) -> None:
    for has_dampers in (False, True):
        for fields, name, dofs in (
            ("u", "the top", slice(-1, None)),
            ("u", "all", slice(None)),
            ("uva", "all", slice(None)),
        ):
            print(f"-- {fields} of {name}, {'with' if has_dampers else 'without'} dampers")
            Tower(options, has_dampers).race(fields, dofs)


def on_modes(options: Options, t: Array, signal: Array) -> None:
    """Uncoupled modes from 1 to 200 Hz with 2% of damping, as a modal model has them. All displacements are wanted."""
    omega = 2 * np.pi * np.geomspace(1, 200, 3 if options.quick else 68)
    size, force = len(omega), np.cos(np.arange(len(omega)))
    squares, damping = omega**2, 0.04 * omega
    model = {"M": sp.identity(size), "K": sp.diags(squares), "D": sp.diags(damping)}
    rates = np.block([[np.zeros((size, size)), np.eye(size)], [-np.diag(squares), -np.diag(damping)]])
    system = (rates, np.r_[0 * force, force][:, None], np.eye(size, 2 * size), np.zeros((size, 1)))
    ways: dict[str, Way] = {
        "dgtime, by accuracy": partial(ours, "u", load=(force, (t, signal)), t_eval=t, **model),
        "pyYeti": lambda: [SolveUnc(None, damping, squares, t[1], rb=[]).tsolve(np.outer(force, signal)).d.T],
    }
    race(ways, [scipy.signal.lsim(system, signal, t)[1]], RECORD_ACCURACY, 2 * options.rounds + 1)


def modes(options: Options) -> None:
    record = dgtime.read(options.record)
    on_modes(options, record.t, record.values)


def sweep(options: Options) -> None:
    """A sine that rises from 5 to 100 Hz at two octaves a minute, with 2,000 samples a second."""
    t = np.arange(2_000 if options.quick else 260_000) / 2_000
    on_modes(options, t, scipy.signal.chirp(t, 5, 30, 10, "logarithmic", phi=-90))


def small(options: Options) -> None:
    """Two masses and 100 slabs, from nested lists to all fields."""
    t = np.linspace(0, 10, 101)
    exact = np.outer(3 * np.sin(t) - np.sin(3 * t), [1, 1]) / 8

    def solve(signal: Any) -> list[Array]:
        return [dgtime.solve([[1, 0], [0, 1]], [[2, -1], [-1, 2]], load=([1, 1], signal), t_end=10, dt=0.1).u]

    ways: dict[str, Way] = {
        "a formula": partial(solve, "sin(3*t)"),
        "a callable": partial(solve, lambda t: np.sin(3 * t)),
    }
    race(ways, [exact], 1e-9, 300 * options.rounds)


if __name__ == "__main__":
    # The search for steps tries some that are too long.
    warnings.simplefilter("ignore", dgtime.InputWarning)
    run_sections(__doc__, [earthquake, source, pluck, tower, modes, sweep, small])
