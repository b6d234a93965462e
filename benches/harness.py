"""Builds and calls the measuring programs, and runs the sections of a script."""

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
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ROOT / "target" / "release"
BUILDING = ROOT / "examples" / "building"

# Other libraries' integrators, which take minutes to build.
PEERS = "dg-benches/peers"


@dataclass(frozen=True)
class Options:
    # Small models and one round, without the Rust peers. It shows that a script works, and measures nothing.
    quick: bool
    # A header, then even times from 0 and accelerations in g.
    record: Path
    # Run even the peers that take hours to the end.
    full: bool
    # The folder for a section's own files, which is empty when the section starts.
    folder: Path

    @property
    def rounds(self) -> int:
        """The number of rounds in which the methods alternate, for their median times."""
        return 1 if self.quick else 3


@dataclass
class Timed:
    output: Any
    seconds: float
    peak_bytes: int

    def peak(self) -> str:
        """The peak memory. Linux starts a child's peak at its parent's, which may hide the child's own."""
        is_hidden = self.peak_bytes <= 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return f"{'at most ' if is_hidden else ''}{self.peak_bytes / 1e9:.2f} GB"


def timed(program: str | Path, *arguments: object) -> Timed:
    """Runs a process that prints JSON. A program name that is not a path names one of ours."""
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as told:
        start = time.perf_counter()
        process = subprocess.Popen([PROGRAMS / program, *map(str, arguments)], stdout=printed, stderr=told)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        printed.seek(0)
        told.seek(0)
        assert status == 0, told.read().decode()
        return Timed(json.load(printed), seconds, 1024 * usage.ru_maxrss)


def bench(*arguments: object, threads: int = 1) -> Any:
    """Runs dg-bench, and returns its measurements."""
    return timed("dg-bench", "--threads", threads, *arguments).output


def build(*features: str) -> None:
    # Beside dg-python the libraries get the features that the wheel has, so that one build serves both.
    packages = ["--package=dg-cli", "--package=dg-benches", "--package=dg-python"]
    command = ["cargo", "build", "--release", *packages, "--bin=dg", "--bin=dg-bench"]
    command += [f"--features={feature}" for feature in features]
    subprocess.run([*command, "--target-dir", PROGRAMS.parent], cwd=ROOT, check=True)


def restart_with_one_thread() -> None:
    """Restarts with one thread for BLAS and OpenMP, which read their settings when they are loaded.

    Several threads on one core would slow the peer.
    """
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if not one_thread.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, {**os.environ, **one_thread})


def run_sections(
    description: str, sections: list[Callable[[Options], None]], on_one_core: bool = True
) -> None:
    """Runs the sections that the command line names, or else all of them."""
    named = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(named)}; all by default")
    parser.add_argument("--quick", action="store_true", help="only show that it works, on small models")
    parser.add_argument("--full", action="store_true", help="run the slowest peers to the end, for hours")
    parser.add_argument(
        "--record",
        type=Path,
        default=BUILDING / "quake.csv",
        help="another earthquake: a header, then even times from 0 and accelerations in g",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(named):
        parser.error(f"there is no section {unknown.pop()}: choose from {', '.join(named)}")
    if on_one_core:
        restart_with_one_thread()
    build(*([] if arguments.quick else [PEERS]))
    if on_one_core:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name in arguments.sections or named:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            named[name](Options(arguments.quick, arguments.record.resolve(), arguments.full, Path(folder)))
        sys.stdout.flush()
