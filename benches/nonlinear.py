"""Nonlinear runs on one core. See docs/performance.md."""

import importlib
import itertools
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import models
import numpy as np
import scipy.sparse as sp
from harness import ROOT, Options, bench, run_sections, timed
from models import Array
from scipy.integrate import solve_ivp

# A method's seconds, and its error.
Outcome = tuple[float, float]

ACCURACY = 1e-3
ROW = 0.02
QUICK_SECONDS = 3

# The elements along an edge of the block. Full slabs get the steps that are cheapest on the coarser mesh.
BLOCK_ELEMENTS = (7, 21)
QUICK_BLOCK_ELEMENTS = (2, 3)
SLABS_IN_A_FACTORIZATION = 85

LATTICE_END = 20.0
LATTICE_ACCURACY = 1e-8


def error_of(found: Array, exact: Array) -> float:
    """The largest error of any row, relative to that row's peak."""
    return float((np.abs(found - exact).max(axis=-1) / np.abs(exact).max(axis=-1)).max())


def solve(folder: Path, *flags: object) -> tuple[float, Array, Any]:
    """The seconds of a whole process, its columns after the first row, and its summary."""
    output = folder / "out.npy"
    process = timed("dg", "solve", *flags, "--threads=1", "--format=json", f"--output={output}")
    return process.seconds, np.load(output)[1:, 1:].T, process.output


def write_record(options: Options) -> tuple[Path, Array]:
    """The record with a sample in each row of the results. A quick run takes only its start."""
    table = np.loadtxt(options.record, delimiter=",", skiprows=1)
    times = np.arange(0, (QUICK_SECONDS if options.quick else table[-1, 0]) + ROW / 2, ROW)
    values = np.interp(times, *table.T)
    np.savetxt(options.folder / "record.csv", np.c_[times, values], delimiter=",")
    return options.folder / "record.csv", values


def in_turn(methods: dict[str, Callable[[], Outcome]], accuracy: float, rounds: int) -> None:
    """The medians of some rounds. The first method is ours."""
    outcomes = [{name: method() for name, method in methods.items()} for _ in range(rounds)]
    results = {name: (median(own[name][0] for own in outcomes), outcomes[0][name][1]) for name in methods}
    ours, _ = next(iter(results.values()))
    for name, (seconds, error) in results.items():
        print(f"{name}: {seconds:.3g} s, error {error:.1e}: {seconds / ours:.2f}x ours", flush=True)
        assert error <= accuracy, name


def slab(options: Options) -> None:
    times = bench("links", models.membrane(options.quick).write(options.folder / "membrane"))
    for name, (ours, linear) in {
        "slab": ("links", "linear"),
        "set-up": ("links_setup", "linear_setup"),
    }.items():
        print(f"{name}: {times[ours] * 1e3:.1f} ms against {times[linear] * 1e3:.1f} ms", end="")
        print(f": {times[ours] / times[linear]:.2f}x")


def frame(options: Options) -> None:
    sys.path.append(str(ROOT / "tests" / "python"))
    model = importlib.import_module("isolated_frame")
    assert model.ROW == ROW
    file, record = write_record(options)
    flags = model.export(options.folder, model.BEARINGS, file)
    _, exact, _ = solve(options.folder, *flags, "--accuracy=1e-7")
    assert error_of(model.respond(model.BEARINGS, record, model.Analysis(100)), exact) < ACCURACY / 20

    def ours(*steps: str) -> Outcome:
        seconds, columns, _ = solve(options.folder, *flags, *steps)
        return seconds, error_of(columns, exact)

    def theirs(analysis: Any) -> Outcome:
        start = time.perf_counter()
        try:
            columns = model.respond(model.BEARINGS, record, analysis)
        except ArithmeticError:
            return np.inf, np.inf
        return time.perf_counter() - start, error_of(columns, exact)

    steps = next(steps for steps in itertools.count(1) if theirs(model.Analysis(steps))[1] <= ACCURACY)
    systems = ("BandSPD", "ProfileSPD", "SparseSYM")
    algorithms = (("Newton",), ("ModifiedNewton",), ("ModifiedNewton", "-initial"), ("KrylovNewton",))
    tests = [("NormUnbalance", 10.0**power, 50) for power in (1, 2, 3, 4)] + [("NormDispIncr", 1e-5, 50)]
    analyses = [model.Analysis(steps, *own) for own in itertools.product(systems, algorithms, tests)]
    tried = {
        analysis: theirs(analysis) for analysis in ([model.Analysis(steps)] if options.quick else analyses)
    }
    best = min((own for own, (_, error) in tried.items() if error <= ACCURACY), key=lambda own: tried[own][0])
    choices = [(f"-r{degree}", f"--dt={ROW * rows}") for degree in (1, 2, 3, 5) for rows in (1, 2, 4)]
    given = min(
        (own for own in choices if ours(*own)[1] <= ACCURACY),
        key=lambda own: min(ours(*own) for _ in range(options.rounds)),
    )
    methods: dict[str, Callable[[], Outcome]] = {
        "dg": partial(ours, f"--accuracy={ACCURACY}"),
        f"dg {' '.join(given)}": partial(ours, *given),
        f"OpenSeesPy, {best}": partial(theirs, best),
    }
    in_turn(methods, ACCURACY, 3 * options.rounds)


def write_block(folder: Path, record: Path, elements: int) -> list[str]:
    """The block of the earthquake job with a free base. Nine of its nodes slide along x on bearings, whose period is
    2.5 s once they have yielded at 5% of the weight. Returns the flags for a top corner and the first bearing."""
    folder.mkdir()
    model = models.cube(elements, is_fixed=False)
    for name, matrix in (("mass", model.mass), ("stiffness", models.BLOCK_MODULUS * model.stiffness)):
        sp.save_npz(folder / f"{name}.npz", matrix, compressed=False)
    np.save(folder / "influence.npy", np.tile([1.0, 0.0, 0.0], len(model.places) // 3))
    x, y, z = np.round(elements * model.places.T)
    lines = [round(elements * place) for place in (0.1, 0.48, 0.9)]
    on_bearings = np.flatnonzero(np.isin(x, lines) & np.isin(y, lines) & (z == 0))
    along_x, *across = on_bearings.reshape(-1, 3).T + 1
    law = 'force = "0.7*x + 0.055*z"\nrate = "100*v*(1 - z^2*(0.5 + 0.5*sign(v*z)))"'
    (folder / "links.toml").write_text("".join(f"[[link]]\nbetween = [{own}]\n{law}\n" for own in along_x))
    files = {
        "mass": "mass.npz",
        "stiffness": "stiffness.npz",
        "influence": "influence.npy",
        "links": "links.toml",
    }
    return [
        *(f"--{flag}={folder / name}" for flag, name in files.items()),
        *("--fix=" + ",".join(map(str, np.ravel(across))), "--rayleigh=0,0.001"),
        *(f"--ground-motion={record}", "--motion-scale=9.81", f"--dofs={len(model.places) - 2}"),
        *("--fields=u", "--link-columns=1", f"--sample-dt={ROW}"),
    ]


def block(options: Options) -> None:
    def prepare(elements: int) -> Callable[[str], tuple[Outcome, Any]]:
        flags = write_block(options.folder / f"block_{elements}", write_record(options)[0], elements)
        _, exact, _ = solve(options.folder, *flags, f"--accuracy={ACCURACY / 20}", "--route=subspace")

        def run(steps: str) -> tuple[Outcome, Any]:
            seconds, columns, summary = solve(options.folder, *flags, *steps.split())
            return (seconds, error_of(columns, exact)), summary

        return run

    def cost(summary: Any) -> float:
        """The cost of a run, counted in real solves."""
        slabs = summary["solves"] / (summary["r"] // 2 + 1)
        return float((summary["r"] + 1) * (slabs + SLABS_IN_A_FACTORIZATION * summary["factorizations"]))

    coarse, fine = map(prepare, QUICK_BLOCK_ELEMENTS if options.quick else BLOCK_ELEMENTS)
    choices = [f"-r{degree} --dt={ROW * rows}" for degree in (1, 2, 3, 5, 7) for rows in (1, 2, 3, 4, 6, 8)]
    tried = {steps: coarse(steps) for steps in [*choices, *(f"--tolerance={ACCURACY * k}" for k in (0.3, 1))]}
    passed = [steps for steps, ((_, error), _) in tried.items() if error <= ACCURACY]
    runs = ((steps, fine(steps)) for steps in sorted(passed, key=lambda steps: cost(tried[steps][1])))
    steps, (full, summary) = next((steps, run) for steps, run in runs if run[0][1] <= ACCURACY)
    print({key: summary[key] for key in ("slabs", "rejected", "factorizations", "solves")})
    by_accuracy = partial(fine, f"--accuracy={ACCURACY}")
    print("by accuracy: {route}, {vectors} vectors".format(**by_accuracy()[1]))
    in_turn({"dg": lambda: by_accuracy()[0], f"dg {steps}": lambda: full}, ACCURACY, options.rounds)


def lattice_by_scipy(start: Array, method: str, tolerance: float) -> tuple[float, Array]:
    began = time.perf_counter()
    side = math.isqrt(len(start))
    line = sp.diags([1.0, -1.0], [0, -1], shape=(side + 1, side))
    stretch = sp.vstack([sp.kron(line, sp.eye(side)), sp.kron(sp.eye(side), line)]).tocsr()
    gather = (-stretch.T).tocsr()
    size = len(start)

    def rate(_: float, y: Array) -> Array:
        d = stretch @ y[:size]
        return np.concatenate([y[size:], gather @ (d + d * d * d)])

    def jacobian(_: float, y: Array) -> Any:
        tangent = gather @ sp.diags(1 + 3 * (stretch @ y[:size]) ** 2) @ stretch
        return sp.bmat([[None, sp.eye(size)], [tangent, None]], format="csc")

    settings = {"rtol": tolerance, "atol": tolerance} | ({"jac": jacobian} if method == "Radau" else {})
    run = solve_ivp(rate, (0, LATTICE_END), np.r_[start, 0 * start], method, [LATTICE_END], **settings)
    return time.perf_counter() - began, run.y[:size, 0]


def lattice(options: Options) -> None:
    # A hump off the middle, whose steepest springs are three times as stiff as those at rest.
    rows, columns = np.mgrid[36:44, 50:58] if options.quick else np.mgrid[:100, :100]
    start = 5 * np.exp(-((rows - 40) ** 2 + (columns - 55) ** 2) / 25).ravel()
    np.save(options.folder / "lattice.npy", start)
    exact = lattice_by_scipy(start, "DOP853", 3e-14)[1]

    def run(method: str, tolerance: float) -> Outcome:
        if method in ("Radau", "DOP853"):
            seconds, u = lattice_by_scipy(start, method, tolerance)
        else:
            found = bench("lattice", options.folder / "lattice.npy", LATTICE_END, method, tolerance)
            seconds, u = found["seconds"], np.array(found["u"])
        return seconds, error_of(u, exact)

    def loosest(method: str) -> float:
        """The loosest tolerance that reaches the accuracy, to a factor of 1.3.

        Errors fall about as the tolerance does, so a few runs bracket it.
        """
        fails = passes = 1e-4
        while (error := run(method, passes)[1]) > LATTICE_ACCURACY:
            fails, passes = passes, passes / max(1.3, (error / LATTICE_ACCURACY) ** 0.7)
        while fails > 1.3 * passes:
            middle = (fails * passes) ** 0.5
            fails, passes = (
                (fails, middle) if run(method, middle)[1] <= LATTICE_ACCURACY else (middle, passes)
            )
        return passes

    implicit_peers = () if options.quick else ("Radau", "bdf")
    tolerances = {method: loosest(method) for method in ("dg", "dg-with-tangent", *implicit_peers, "DOP853")}
    methods: dict[str, Callable[[], Outcome]] = {
        f"{method} at {tolerance:.1e}": partial(run, method, tolerance)
        for method, tolerance in tolerances.items()
    }
    in_turn(methods, LATTICE_ACCURACY, options.rounds)


if __name__ == "__main__":
    run_sections(__doc__, [slab, frame, block, lattice])
