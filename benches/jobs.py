"""Whole jobs on one core, from the files to the history of one unknown, against the peers. See docs/performance.md.

Each peer gets the fewest steps or modes that reach the accuracy, found afterwards. `dg solve` gets only the accuracy.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median

import modal
import numpy as np
import pardiso
import workloads
from half_space import T_END, HalfSpace
from harness import Options, Timed, run_sections, timed
from models import Array
from workloads import Job

# A peer that needs over LONGEST seconds is timed over TIMED_STEPS steps, unless --full is given.
LONGEST = 90
TIMED_STEPS = 300
# Small models are timed over more steps, until unknowns times steps reach this number.
TIMED_WORK = 30_000_000

# A search for the fewest steps ends once it has bracketed them within RESOLUTION, or at MOST_STEPS.
RESOLUTION = 1.03
MOST_STEPS = 2e6

# A peer is judged at the ends of its steps, and fewer than these would not show the history.
FEWEST_STEPS = 100

# The error of modal superposition does not fall steadily with the count of modes. On the block, 80 miss the accuracy
# by a hair, and the next that reach it are 130. So this peer may exceed the accuracy by this factor.
NEAR_MISS = 1.05


def run(job: Job, *flags: object) -> tuple[Timed, Array]:
    """A run of `dg solve`, and its table."""
    output = job.folder / "out.npy"
    process = timed(
        "dg", "solve", *job.flags(), *flags, "--threads", 1, "--format", "json", "--output", output
    )
    return process, np.load(output)


def solve(job: Job, *flags: object) -> tuple[Timed, float]:
    """A run of `dg solve`, and the error of its displacement."""
    process, table = run(job, *flags)
    weights = job.observed[job.observed != 0]
    return process, job.error(table[:, 0], table[:, 1 : 1 + len(weights)] @ weights)


def peer(job: Job, method: str, *arguments: object) -> tuple[Timed, Array]:
    process = timed("dg-bench", "--threads", 1, "peer", *job.arguments(), method, *arguments)
    return process, np.array(process.output, float)


def stepped(job: Job, method: str, steps: int) -> tuple[Timed, float]:
    """A peer is judged at the ends of its steps alone."""
    process, outputs = peer(job, method, job.t_end / steps, steps)
    return process, job.error(np.linspace(0, job.t_end, steps + 1), outputs)


def fewest(error: Callable[[int], float], accuracy: float, unit: int = 1, least: int = 1) -> int:
    """The fewest multiples of `unit` steps that reach the accuracy, from the `least` on."""
    passes = -(-least // unit)
    fails = passes - 1
    while not error(passes * unit) <= accuracy:
        fails, passes = passes, 2 * passes
        assert passes * unit <= MOST_STEPS
    while passes - fails > 1 and passes > RESOLUTION * fails:
        middle = (fails + passes) // 2
        fails, passes = (fails, middle) if error(middle * unit) <= accuracy else (middle, passes)
    return passes * unit


def report(name: str, way: str, seconds: float, error: float, allowed: float, ours: float) -> None:
    assert error <= allowed, f"{name}: {error:.1e}"
    print(f"| {name} | {way} | {seconds:.3g} | {seconds / ours:.2g} | {error:.1e} |", flush=True)


def projected_seconds(job: Job, method: str, steps: int) -> float:
    h = job.t_end / steps
    timed_steps = min(steps, max(TIMED_STEPS, TIMED_WORK // len(job.force)))
    set_up, some = (peer(job, method, h, count)[0].seconds for count in (0, timed_steps))
    return set_up + (some - set_up) * steps / timed_steps


def time_stepping_peer(job: Job, method: str, full: bool, ours: float) -> None:
    small = job.projection
    least = int(np.ceil(job.t_end / job.stable_step())) if method == "central" else FEWEST_STEPS
    # Steps that land on the samples of a table, or any others.
    counts = (
        fewest(lambda n: stepped(small, method, n)[1], job.accuracy, unit, least) for unit in {1, job.samples}
    )
    steps = min(counts)
    projected = projected_seconds(job, method, steps)
    if projected > LONGEST and not full:
        _, error = stepped(small, method, steps)
        report(method, f"{steps:,} steps, projected", projected, error, job.accuracy, ours)
        return
    process, error = stepped(job, method, steps)
    report(method, f"{steps:,} steps", process.seconds, error, job.accuracy, ours)


def time_modes(job: Job, ours: float) -> None:
    h = job.t_end / job.rows
    allowed = NEAR_MISS * job.accuracy
    for count in job.mode_counts:
        process, outputs = peer(job, "modal", count, job.shift, h)
        error = job.error(h * np.arange(len(outputs)), outputs)
        if error <= allowed:
            report("modal superposition", f"{count} modes", process.seconds, error, allowed, ours)
            return
    assert not job.mode_counts
    print("| modal superposition | not run | | | |")


def best_fixed_steps(job: Job) -> list[tuple[int, int]]:
    """The two degrees with the least work, each with its count of slabs."""
    choices = []
    for degree in (1, 3, 5, 7, 9, 11):

        def error(steps: int, degree: int = degree) -> float:
            return solve(job.projection, "-r", degree, "--dt", job.t_end / steps)[1]

        steps = fewest(error, job.accuracy)
        choices.append(((degree + 1) * (steps + job.slabs_in_a_factorization), degree, steps))
    return [(degree, steps) for _, degree, steps in sorted(choices)[:2]]


def time_fixed_steps(job: Job, ours: float) -> None:
    runs = [(solve(job, "-r", r, "--dt", job.t_end / steps), r, steps) for r, steps in best_fixed_steps(job)]
    (process, found), degree, steps = min(runs, key=lambda own: own[0][0].seconds)
    report("dG, best given step", f"r = {degree}, {steps} slabs", process.seconds, found, job.accuracy, ours)


def by_accuracy(job: Job, rounds: int) -> float:
    runs = [solve(job, "--accuracy", job.accuracy) for _ in range(rounds)]
    seconds = median(process.seconds for process, _ in runs)
    process, error = runs[0]
    way = "{route}, {vectors} vectors, ".format(**process.output)
    way += "a bound" if process.output["accuracy_is_bound"] else "an estimate"
    way += f", {process.peak()}"
    report("dg solve --accuracy", way, seconds, error, job.accuracy, seconds)
    return seconds


def against_peers(job: Job, options: Options) -> None:
    print(f"{len(job.force):,} unknowns")
    ours = by_accuracy(job, options.rounds)
    time_fixed_steps(job, ours)
    time_modes(job, ours)
    for method in ("gauss", "newmark", "central"):
        time_stepping_peer(job, method, options.full, ours)


def one_factorization(job: Job) -> Timed:
    """Reading, one real factorisation and one solve."""
    return peer(job, "newmark", 0.1, 1)[0]


def suite(job: Job, options: Options) -> float:
    """The seconds for twenty records."""
    records = workloads.records(job.folder)
    output = job.folder / "suite"
    flags = [*job.model_flags(), *workloads.direction_flags(options), "--accuracy", job.accuracy]
    process = timed(
        "dg", "solve", *flags, "--threads=1", "--format=json", "--output", output, "--suite", *records
    )
    for record in records[: 1 if options.quick else None]:
        table = np.loadtxt(output / record.name, delimiter=",", skiprows=1)
        assert job.under(record).error(*table.T) <= job.accuracy
    return process.seconds


def accurate_seconds(job: Job) -> float:
    process, error = solve(job, "--accuracy", job.accuracy)
    assert error <= job.accuracy
    return process.seconds


def headline(options: Options) -> None:
    """The earthquake, modal superposition in SciPy, the factorisation alone, and twenty records, all in turn."""
    job = workloads.earthquake(options)
    allowed = NEAR_MISS * job.accuracy
    count = next(count for count in job.mode_counts if modal.superposition(job, count)[1] <= allowed)

    def by_scipy() -> float:
        seconds, error = modal.superposition(job, count)
        assert error <= allowed
        return seconds

    with_velocity = replace(job, fields="u,v")
    ways: dict[str, Callable[[], float]] = {
        "dg solve": partial(accurate_seconds, job),
        f"SciPy on {pardiso.NAME}, {count} modes": by_scipy,
        "one factorisation": lambda: one_factorization(job).seconds,
        "u and v": partial(accurate_seconds, with_velocity),
        "20 records": partial(suite, job, options),
    }
    medians = np.median([[way() for way in ways.values()] for _ in range(options.rounds)], axis=0)
    for name, own in zip(ways, medians):
        print(f"{name}: {own:.3g} s, {own / medians[0]:.2f} of the first")


def million(options: Options) -> None:
    job = workloads.large_membrane(options)
    process, error = solve(job)
    assert error <= job.accuracy
    print(f"{process.output['vectors']} vectors, error {error:.1e}")
    for name, own in (("dg solve", process), ("one factorisation", one_factorization(job))):
        print(f"{name}: {own.seconds:.1f} s, {own.peak()}")


def earthquake(options: Options) -> None:
    against_peers(workloads.earthquake(options), options)


def ricker(options: Options) -> None:
    against_peers(workloads.ricker(options), options)


def step(options: Options) -> None:
    against_peers(workloads.step(options), options)


def lumped(options: Options) -> None:
    against_peers(workloads.lumped_ricker(options), options)


def half_space(options: Options) -> None:
    """The accuracy and the best given step, in turn."""
    job = HalfSpace(options)

    def given(degree: int, steps: int) -> tuple[Timed, float]:
        return job.solve("-r", degree, "--dt", T_END / steps)

    def fewest_slabs(degree: int) -> int:
        return fewest(lambda steps: given(degree, steps)[1], job.accuracy, least=8)

    choices = [(degree, fewest_slabs(degree)) for degree in ((7,) if options.quick else (3, 5, 7, 9, 11))]
    degree, steps = min(choices, key=lambda choice: given(*choice)[0].seconds)
    rounds = [(job.solve("--accuracy", job.accuracy), given(degree, steps)) for _ in range(options.rounds)]
    ours, best = np.median([[process.seconds for process, _ in own] for own in rounds], axis=0)
    (process, error), (_, of_best) = rounds[0]
    assert error <= process.output["accuracy"]
    print(f"{len(job.model.places):,} unknowns")
    way = "{route}, r = {r}, {slabs} slabs, {factorizations} factorisations, ".format(**process.output)
    way += "a bound" if process.output["accuracy_is_bound"] else "an estimate"
    report("dg solve --accuracy", way, ours, error, job.accuracy, ours)
    report("dG, best given step", f"r = {degree}, {steps} slabs", best, of_best, job.accuracy, ours)


if __name__ == "__main__":
    # The job with a million unknowns is first, while this process is still small.
    run_sections(__doc__, [million, headline, earthquake, ricker, step, lumped, half_space])
