"""Waves in a solid: `Question` without a factor, against leapfrog on the same products and against our own factors."""

import math
import os
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from harness import Options, Timed, run_sections, timed
from models import Array
from scipy.interpolate import CubicSpline

ACCURACY = 1e-4

# The accuracy of the reference run. Leapfrog or the other solver confirms it.
REFERENCE = 1e-6

# The share of the rows at which the histories are compared.
ROWS = np.linspace(0, 1, 401)


@dataclass
class Solid:
    """A cube of dg-bench, with this many nodes along an edge."""

    side: int
    flags: str = ""

    def run(self, *method: object, threads: int = 1) -> Timed:
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, sorted(cores)[:threads])
        try:
            return timed("dg-bench", "--threads", threads, "waves", self.side, *self.flags.split(), *method)
        finally:
            os.sched_setaffinity(0, cores)

    def limit(self) -> int:
        """The fewest steps with which leapfrog is stable."""
        return int(self.run("limit").output)

    def reference(self, *flags: str) -> Array:
        return histories(self.run("ours", f"--accuracy={REFERENCE}", *flags))


def histories(run: Timed) -> Array:
    """The receivers' displacements at the rows. Those of plain leapfrog are interpolated between its steps."""
    found = np.array(run.output["histories"])
    return np.asarray(CubicSpline(np.linspace(0, 1, found.shape[1]), found, axis=1)(ROWS))


def error(found: Array, exact: Array) -> float:
    return float((np.abs(found - exact).max(axis=1) / np.abs(exact).max(axis=1)).max())


def in_turn(count: int, *ways: Callable[[], Timed]) -> list[Timed]:
    """The run of each way that has its median time."""
    rounds = [[way() for way in ways] for _ in range(count)]
    return [sorted(runs, key=seconds)[len(runs) // 2] for runs in zip(*rounds)]


def seconds(run: Timed) -> float:
    """The time from the matrices in memory."""
    return float(run.output["seconds"])


def report(name: str, run: Timed, exact: Array) -> None:
    found, facts = error(histories(run), exact), run.output
    assert found <= min(ACCURACY, facts["accuracy"] + REFERENCE), found
    kind = "a bound" if facts["is_bound"] else "an estimate"
    print(
        f"{name}: {seconds(run):.3g} s, error {found:.1e}, {kind} of {facts['accuracy']:.1e}; {facts['solver']}"
    )
    work = {key: facts[key] for key in ("unknowns", "vectors", "degree", "slabs", "iterations")}
    print(f"    {work}; {run.peak()}, {run.peak_bytes / facts['matrix_bytes']:.2f} times the matrices")


def undamped(solid: Solid, options: Options, rounds: int) -> tuple[float, float]:
    """Our seconds, and those of as many bare products as leapfrog takes."""
    steps = solid.limit()
    solver = ["--solver=iterative"] * options.quick
    ours, plain, corrected = in_turn(
        rounds,
        lambda: solid.run("ours", *solver),
        lambda: solid.run("leapfrog", steps),
        lambda: solid.run("corrected", steps),
    )
    exact = solid.reference(*solver)
    report("ours", ours, exact)
    assert ours.output["is_bound"] and (options.quick or error(histories(corrected), exact) <= ACCURACY)
    for name, run in (("plain", plain), ("corrected", corrected)):
        found = error(histories(run), exact)
        ratio = seconds(ours) / seconds(run)
        print(
            f"{name} leapfrog, {steps} steps: {seconds(run):.3g} s, error {found:.1e}; we take {ratio:.2f} of it"
        )
    return seconds(ours), steps * solid.run("product").output["one"]


def million(options: Options) -> None:
    undamped(Solid(12 if options.quick else 100), options, options.rounds)


def ten_million(options: Options) -> None:
    small, large = (undamped(Solid(side), options, 1) for side in ((10, 14) if options.quick else (100, 216)))
    ours, products = (large[k] / small[k] for k in range(2))
    print(f"our time grows {ours:.1f} times, and that of the products {products:.1f} times")


def absorbing(options: Options) -> None:
    solid = Solid(24 if options.quick else 70, "--elastic --absorbing")
    exact, limit = solid.reference(), solid.limit()
    ours = solid.run("ours")
    report("ours", ours, exact)
    for method in ("leapfrog", "corrected"):
        # Both errors fall with the square of the step, so a short run shows the steps that are needed.
        coarse = error(histories(solid.run(method, 3 * limit)), exact)
        steps = math.ceil(1.01 * 3 * limit * math.sqrt(coarse / ACCURACY))
        run = solid.run(method, steps)
        found = error(histories(run), exact)
        assert 0.9 * ACCURACY < found < 1.05 * ACCURACY, found
        print(
            f"{method}, {steps} steps, {steps / limit:.1f} times the fewest: {seconds(run):.3g} s, error {found:.1e}"
        )
        print(f"    we are {seconds(run) / seconds(ours):.2f} times as fast")


def either_solver(solid: Solid, exact: Array, options: Options, *solvers: str) -> dict[str, Timed]:
    def way(solver: str) -> Callable[[], Timed]:
        return lambda: solid.run("ours", *[f"--solver={solver}"] * (solver != "chosen"))

    runs = dict(zip(solvers, in_turn(options.rounds, *map(way, solvers))))
    for solver, run in runs.items():
        report(solver, run, exact)
    return runs


def consistent(options: Options) -> None:
    for flags in ("", "--absorbing"):
        solid = Solid(8 if options.quick else 26, f"--elastic --consistent {flags}")
        direct, chosen = either_solver(solid, solid.reference(), options, "direct", "chosen").values()
        ratios = seconds(direct) / seconds(chosen), direct.peak_bytes / chosen.peak_bytes
        print(
            "{}: factors take {:.2f} times the time, and {:.1f} times the memory".format(solid.flags, *ratios)
        )


def slivers(options: Options) -> None:
    for thickness in (0.1, 1e-2, 1e-3, 1e-4):
        solid = Solid(6 if options.quick else 22, f"--elastic --sliver={thickness}")
        exact = solid.reference("--solver=direct")
        runs = either_solver(solid, exact, options, "chosen", "direct", "iterative")
        chosen, *others = map(seconds, runs.values())
        steps = solid.limit()
        taken = min(steps, 2000)
        of_leapfrog = seconds(solid.run("leapfrog", steps, taken)) * steps / taken
        print(
            f"a layer of {thickness}: the choice takes {chosen / min(others):.2f} of the better solver's time"
        )
        print(f"    leapfrog at its limit, {steps} steps: {of_leapfrog:.3g} s, from the time of {taken}")


def shots(options: Options) -> None:
    for solid in (Solid(18 if options.quick else 48, "--elastic"), Solid(18 if options.quick else 100)):
        one, many = in_turn(
            options.rounds, partial(solid.run, "ours"), partial(solid.run, "ours", "--shots=16")
        )
        report("16 shots", many, solid.reference())
        print(f"    {seconds(many) / seconds(one):.1f} times the time of one")


def products(options: Options) -> None:
    for solid in (Solid(8 if options.quick else 70, "--elastic"), Solid(8 if options.quick else 100)):
        rounds = [solid.run("product", threads=2).output for _ in range(options.rounds)]
        read, one, two = (statistics.median(own[key] for own in rounds) for key in ("read", "one", "two"))
        share = rounds[0]["bytes"] / rounds[0]["matrix_bytes"]
        print(f"{solid}: {1e3 * one:.3g} ms, {read / one:.0%} of the speed of reading its bytes")
        print(f"    those are {share:.0%} of the matrices'; two threads are {one / two:.2f} times as fast")


if __name__ == "__main__":
    run_sections(
        __doc__, [million, ten_million, absorbing, consistent, slivers, shots, products], on_one_core=False
    )
