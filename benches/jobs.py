"""Whole jobs on one core, from the files to the history of one unknown, against the peers. See docs/performance.md.

    python benches/jobs.py SHARED MODELS [SECTION ..] [--full]

MODELS holds the output of the shared folder's benchmark_models.py and earthquake_job.py. Each peer gets the
fewest steps or modes that reach the accuracy, found afterwards. `dg solve` gets only the accuracy.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import workloads
from workloads import Array, Job

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = ROOT / "target" / "release"
ROUNDS = 3

# A peer that needs more seconds than this is timed over so many of its steps, unless --full is given.
LONGEST = 90
TIMED_STEPS = 300
# Small models are timed over more: so many unknowns times steps.
TIMED_WORK = 30_000_000

# A search for the fewest steps ends within this share, or at so many.
RESOLUTION = 1.03
MOST_STEPS = 2e6

# A peer is judged at the ends of its steps, and fewer than these would not show the history.
FEWEST_STEPS = 100


@dataclass
class Timed:
    output: Any
    seconds: float
    peak_bytes: int


def timed(program: str, *arguments: object) -> Timed:
    """A whole process, which prints JSON."""
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as told:
        start = time.perf_counter()
        process = subprocess.Popen([PROGRAMS / program, *map(str, arguments)], stdout=printed, stderr=told)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        printed.seek(0)
        told.seek(0)
        assert status == 0, told.read().decode()
        return Timed(json.load(printed), seconds, 1024 * usage.ru_maxrss)


def solve(job: Job, *flags: object) -> tuple[Timed, float]:
    """A run of `dg solve`, and its error."""
    output = job.folder / "out.npy"
    run = timed("dg", "solve", *job.flags(), *flags, "--threads", 1, "--format", "json", "--output", output)
    table = np.load(output)
    return run, job.error(table[:, 0], table[:, 1:] @ job.observed[job.observed != 0])


def peer(job: Job, method: str, *arguments: object) -> tuple[Timed, Array]:
    run = timed("dg-bench", "--threads", 1, "peer", *job.arguments(), method, *arguments)
    return run, np.array(run.output, float)


def stepped(job: Job, method: str, steps: int) -> tuple[Timed, float]:
    """A peer is judged at the ends of its steps alone."""
    run, outputs = peer(job, method, job.t_end / steps, steps)
    return run, job.error(np.linspace(0, job.t_end, steps + 1), outputs)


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


def report(name: str, way: str, seconds: float, error: float, job: Job, ours: float) -> None:
    assert error <= job.accuracy, f"{name}: {error:.1e}"
    print(f"| {name} | {way} | {seconds:.3g} | {seconds / ours:.2g} | {error:.1e} |", flush=True)


def projected_seconds(job: Job, method: str, steps: int) -> float:
    h = job.t_end / steps
    timed_steps = min(steps, max(TIMED_STEPS, TIMED_WORK // len(job.force)))
    set_up, some = (peer(job, method, h, count)[0].seconds for count in (0, timed_steps))
    return set_up + (some - set_up) * steps / timed_steps


def time_stepping_peer(job: Job, method: str, full: bool, ours: float) -> None:
    small = job.projection
    least = int(np.ceil(job.t_end / job.stable_step())) if method == "central" else FEWEST_STEPS
    if least > MOST_STEPS:
        seconds = projected_seconds(job, method, least)
        print(
            f"| {method} | {least:,} steps to be stable, projected | {seconds:.3g} | {seconds / ours:.2g} | |"
        )
        return
    # Steps that land on the samples of a table, or any others.
    counts = (
        fewest(lambda n: stepped(small, method, n)[1], job.accuracy, unit, least) for unit in {1, job.samples}
    )
    steps = min(counts)
    projected = projected_seconds(job, method, steps)
    if projected > LONGEST and not full:
        report(method, f"{steps:,} steps, projected", projected, stepped(small, method, steps)[1], job, ours)
        return
    run, error = stepped(job, method, steps)
    report(method, f"{steps:,} steps", run.seconds, error, job, ours)


def time_modes(job: Job, ours: float) -> None:
    h = job.t_end / job.rows
    for count in job.mode_counts:
        run, outputs = peer(job, "modal", count, job.shift, h)
        error = job.error(h * np.arange(len(outputs)), outputs)
        if error <= job.accuracy:
            report("modal superposition", f"{count} modes", run.seconds, error, job, ours)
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
    (run, found), degree, steps = min(runs, key=lambda own: own[0][0].seconds)
    report("dG, hand-picked", f"r = {degree}, {steps} slabs", run.seconds, found, job, ours)


def by_accuracy(job: Job) -> float:
    runs = [solve(job, "--accuracy", job.accuracy) for _ in range(ROUNDS)]
    seconds = median(run.seconds for run, _ in runs)
    run, error = runs[0]
    way = "{route}, {vectors} vectors, r = {r}, {slabs} slabs".format(**run.output)
    report("dg solve --accuracy", way, seconds, error, job, seconds)
    return seconds


def against_peers(job: Job, options: argparse.Namespace) -> None:
    ours = by_accuracy(job)
    time_fixed_steps(job, ours)
    time_modes(job, ours)
    for method in ("gauss", "newmark", "central"):
        time_stepping_peer(job, method, options.full, ours)


def one_factorization(job: Job) -> Timed:
    """Reading, one real factorisation and one solve."""
    return peer(job, "newmark", 0.1, 1)[0]


def earthquake_in_turn(options: argparse.Namespace, folder: Path) -> None:
    """The earthquake, its factorisation, the shared script's modes, and twenty records, all in turn."""
    job = workloads.earthquake(options.shared, options.models, folder)
    script = workloads.script(options.shared)
    model = (job.mass, job.stiffness, np.loadtxt(options.models / "quake_influence.txt"))

    def of_script(count: int) -> tuple[float, float]:
        times, history, seconds = script.response(script.modes, count, *model)
        return seconds, job.error(times, history)

    count = next(count for count in job.mode_counts if of_script(count)[1] <= job.accuracy)
    records = workloads.records(options.shared, folder)
    flags = [
        *job.model_flags(),
        "--influence",
        options.models / "quake_influence.txt",
        "--motion-scale",
        9.81,
    ]
    flags += ["--threads", 1, "--format", "json", "--output", folder / "suite", "--suite", *records]
    rounds = []
    for _ in range(ROUNDS):
        ours, error = solve(job)
        assert error <= job.accuracy
        times = [ours.seconds, one_factorization(job).seconds, of_script(count)[0], of_script(100)[0]]
        both = [flag if flag != "u" else "u,v" for flag in job.flags()]
        with_velocity = timed(
            "dg", "solve", *both, "--threads", 1, "--format", "json", "--output", folder / "uv.csv"
        )
        rounds.append([*times, timed("dg", "solve", *flags).seconds, with_velocity.seconds])
    for record in records:
        table = np.loadtxt(folder / "suite" / record.name, delimiter=",", skiprows=1)
        assert job.under(record).error(*table.T) <= job.accuracy
    names = [
        "dg solve",
        "one factorisation",
        f"script, {count} modes",
        "script, 100 modes",
        "20 records",
        "u and v",
    ]
    seconds = np.median(rounds, axis=0)
    for name, own in zip(names, seconds):
        print(f"{name}: {own:.2f} s, {own / seconds[0]:.2f} of dg solve")


def price_of_evidence(options: argparse.Namespace, folder: Path) -> None:
    """The Ricker source by accuracy, and with the best fixed steps, in turn."""
    job = workloads.ricker(options.shared, options.models, folder)
    ways: list[list[object]] = [
        [],
        *(["-r", r, "--dt", job.t_end / steps] for r, steps in best_fixed_steps(job)),
    ]
    rounds = [[solve(job, *flags) for flags in ways] for _ in range(ROUNDS)]
    assert all(error <= job.accuracy for runs in rounds for _, error in runs)
    ours, *fixed = np.median([[run.seconds for run, _ in runs] for runs in rounds], axis=0)
    print(f"by accuracy: {ours:.2f} s; best fixed step: {min(fixed):.2f} s; {ours / min(fixed):.2f} times")


def million(options: argparse.Namespace, folder: Path) -> None:
    job = workloads.large_membrane(options.shared, folder)
    run, error = solve(job)
    assert error <= job.accuracy
    factor = one_factorization(job)
    own_peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert factor.peak_bytes > own_peak, "a child's peak memory is at least its parent's: run this alone"
    print(
        f"{run.output['vectors']} vectors, error {error:.1e}, factor of {run.output['factor_bytes']:.3g} bytes"
    )
    for name, own in (("dg solve", run), ("one factorisation", factor)):
        print(f"{name}: {own.seconds:.1f} s, {own.peak_bytes / 1e9:.2f} GB")


def job_section(make: Callable[[Path, Path, Path], Job]) -> Callable[[argparse.Namespace, Path], None]:
    return lambda options, folder: against_peers(make(options.shared, options.models, folder), options)


SECTIONS = {
    # First, while this process is still small.
    "million": million,
    "in-turn": earthquake_in_turn,
    "evidence": price_of_evidence,
    "earthquake": job_section(workloads.earthquake),
    "ricker": job_section(workloads.ricker),
    "step": job_section(workloads.step),
    "lumped": job_section(workloads.lumped_ricker),
}


def restart_with_one_thread() -> None:
    """The libraries read these when they are loaded, and several threads on one core would slow the peer."""
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not one_thread.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, {**os.environ, **one_thread})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("models", type=Path)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--full", action="store_true", help="run the slowest peers to the end, for hours")
    options = parser.parse_args()
    restart_with_one_thread()
    sections = {name: SECTIONS[name] for name in options.sections or SECTIONS}
    subprocess.run(["cargo", "build", "--release", "--bin", "dg", "--bin", "dg-bench"], cwd=ROOT, check=True)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name, section in sections.items():
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            section(options, Path(folder))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
