"""Runs the benchmarks of the parts, and prints their tables. See docs/performance.md for the method.

    python benches/run.py MODELS [SECTION ..]

MODELS is the folder that benchmark_models.py wrote. Results go to target/benchmarks.
"""

import argparse
import math
import timeit
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import peers
import scipy.io
from harness import OUT, ROUNDS, call, run_sections


def medians(runs: list[dict[str, Any]]) -> dict[str, float]:
    return {key: median(run[key] for run in runs) for key in runs[0] if isinstance(runs[0][key], int | float)}


def slabs(options: argparse.Namespace) -> Any:
    programs, results = peers.build(OUT / "bin"), []
    for name in ("membrane", "block"):
        model = options.models / name
        matrices, rivals = peers.export(model), list(programs)
        for degree in (3, 2, 1):
            one = call("dg-bench", "--threads", 1, "slab", model, degree)
            shifts = one["shifts"]
            ways = [way for peer in rivals for way in peers.ways(peer, len(shifts), name == "block")]
            tried = {way: peers.measure(programs[way.peer], way, matrices, shifts) for way in ways}
            best = {key: min(tried, key=lambda way: tried[way][key]) for key in ("solve", "setup") if tried}
            if degree < 3:
                best.pop("setup", None)
            rivals = sorted({way.peer for way in best.values()})
            ours: list[dict[str, Any]] = []
            theirs: dict[peers.Way, list[dict[str, Any]]] = {way: [] for way in best.values()}
            for _ in range(ROUNDS):
                ours.append(call("dg-bench", "slab", model, degree))
                for way, runs in theirs.items():
                    runs.append(peers.measure(programs[way.peer], way, matrices, shifts))
            two = medians(ours)
            print(f"{name}, r = {degree}: {one['solver']}")
            for key, way in best.items():
                us, them = two["slab" if key == "solve" else key], medians(theirs[way])[key]
                print(f"  {key}: {us:.4f} s against {them:.4f} s for {way}: {them / us:.2f}x")
            speed = 2 * two["factor_bytes"] / two["sweeps"]
            print(f"  sweeps: {speed / 1e9:.1f} of {two['bandwidth'] / 1e9:.1f} GB/s")
            gains = one["slab"] / two["slab"], two["bandwidth"] / one["bandwidth"]
            print(f"  two threads: {gains[0]:.2f}x; their bandwidth {gains[1]:.2f}x")
            screened = {str(way): times for way, times in tried.items()}
            results.append({"model": name, "r": degree, "one": one, "two": two, "screened": screened})
    return results


def paper(options: argparse.Namespace) -> Any:
    ours, theirs = (call("dg-bench", "run", options.models / "membrane", *flag) for flag in ([], ["--paper"]))
    assert math.isclose(ours["u"], theirs["u"], rel_tol=1e-8)
    for key in ("seconds", "peak_bytes"):
        print(f"{key}: {ours[key]:.4g} against {theirs[key]:.4g}: {theirs[key] / ours[key]:.1f}x")
    return [ours, theirs]


def scaling(_: argparse.Namespace) -> Any:
    results = [call("dg-bench", "run", side) for side in (100, 316, 1000)]
    print(*results, sep="\n")
    return results


def reading(options: argparse.Namespace) -> Any:
    results = {}
    for file in sorted(options.models.glob("*.mtx")):
        theirs = median(timeit.repeat(partial(scipy.io.mmread, file), number=1, repeat=9))
        ours = call("dg-bench", "read", file)
        print(f"{file.name}: {ours:.4f} s against {theirs:.4f} s: {theirs / ours:.2f}x")
        results[file.name] = [ours, theirs]
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path)
    run_sections(parser, [reading, scaling, paper, slabs])


if __name__ == "__main__":
    main()
