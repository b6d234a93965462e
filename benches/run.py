"""Runs the benchmarks of the parts, and prints their tables. See docs/performance.md for the method.

    python benches/run.py MODELS [SECTION ..]

MODELS is the folder that benchmark_models.py wrote. Results go to target/benchmarks.
"""

import argparse
import itertools
import math
import shutil
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import peers
import scipy.io
import scipy.sparse
from harness import OUT, ROUNDS, call, run_sections

# Of the rotor, in radians a second.
SPIN = 1.0


def medians(runs: list[dict[str, Any]]) -> dict[str, float]:
    return {key: median(run[key] for run in runs) for key in runs[0] if isinstance(runs[0][key], int | float)}


def race(model: Path, degree: int, cores: int, ways: list[peers.Way], keys: tuple[str, ...]) -> Any:
    """Ours in turn with the way that is best for each of `setup` and `solve`. Returns our medians."""
    programs, matrices = peers.build(OUT / "bin"), peers.export(model)
    first = call("dg-bench", "--threads", cores, "slab", model, degree)

    def measure(way: peers.Way) -> dict[str, float]:
        return peers.measure(programs[way.peer], way, matrices, first["shifts"])

    tried = {way: measure(way) for way in ways if way.peer in programs}
    best = {key: min(tried, key=lambda way: tried[way][key]) for key in keys if tried}
    runs: list[dict[str, Any]] = []
    theirs: dict[peers.Way, list[dict[str, Any]]] = {way: [] for way in best.values()}
    for _ in range(ROUNDS):
        runs.append(call("dg-bench", "--threads", cores, "slab", model, degree))
        for way, own in theirs.items():
            own.append(measure(way))
    ours = medians(runs)
    print(f"{model.name}, r = {degree}, {cores} cores: {first['solver']}")
    for key, way in best.items():
        us, them = ours["slab" if key == "solve" else key], medians(theirs[way])[key]
        print(f"  {key}: {us:.4f} s against {them:.4f} s for {way}: {them / us:.2f}x", flush=True)
    return ours | {"screened": {str(way): times for way, times in tried.items()}}


def slabs(options: argparse.Namespace) -> Any:
    results = {}
    for name, degree in itertools.product(("membrane", "block"), (3, 2, 1)):
        rivals = ("PARDISO", "MUMPS") if degree == 3 else ("PARDISO",)
        ways = [way for peer in rivals for way in peers.ways(peer, degree // 2 + 1, name == "block", 2)]
        ours = race(options.models / name, degree, 2, ways, ("solve", "setup") if degree == 3 else ("solve",))
        speed = 2 * ours["factor_bytes"] / ours["sweeps"]
        print(f"  sweeps: {speed / 1e9:.1f} of {ours['bandwidth'] / 1e9:.1f} GB/s")
        results[f"{name}, r = {degree}"] = ours
    return results


def threads(options: argparse.Namespace) -> Any:
    results = {}
    for name, degree in itertools.product(("membrane", "block"), (3, 2, 1)):
        times = results[f"{name}, r = {degree}"] = call("dg-bench", "threads", options.models / name, degree)
        gains = times["one"] / times["two"], times["bandwidth_of_two"] / times["bandwidth_of_one"]
        print(f"{name}, r = {degree}: {gains[0]:.2f}x; their bandwidth {gains[1]:.2f}x", flush=True)
    return results


def several(options: argparse.Namespace) -> Any:
    results = {}
    for name, degree, cores in itertools.product(("membrane", "block"), (0, 1), (1, 2)):
        case = f"{name}, {'complex' if degree else 'real'}, {cores} cores"
        times = results[case] = call("dg-bench", "--threads", cores, "several", options.models / name, degree)
        print(
            f"{case}: {times['eight']:.4f} s against {times['one']:.4f} s: {times['eight'] / times['one']:.2f}x"
        )
    return results


def real(options: argparse.Namespace) -> Any:
    """The one shift of r = 0 is real."""
    results = {}
    for name, cores in itertools.product(("membrane", "block"), (1, 2)):
        ways = [way for peer in ("PARDISO", "CHOLMOD") for way in peers.ways(peer, 1, name == "block", cores)]
        results[f"{name}, {cores} cores"] = race(options.models / name, 0, cores, ways, ("setup",))
    return results


def write_rotor(models: Path) -> Path:
    """The block, spinning about z. Its Coriolis forces are a skew D, which no signs of rows make symmetric."""
    mass = scipy.io.mmread(models / "block_mass.mtx")
    turn = scipy.sparse.kron(scipy.sparse.eye(mass.shape[0] // 3), [[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    scipy.io.mmwrite(models / "rotor_damping.mtx", 2 * SPIN * (mass @ turn), symmetry="general")
    for role in ("mass", "stiffness"):
        shutil.copyfile(models / f"block_{role}.mtx", models / f"rotor_{role}.mtx")
    return models / "rotor"


def rotor(options: argparse.Namespace) -> Any:
    model = write_rotor(options.models)
    results = {}
    for cores in (1, 2):
        ways = list(peers.ways("PARDISO", 2, True, cores))
        ways += [replace(way, settings=f"{way.settings} 1") for way in ways]
        results[cores] = race(model, 3, cores, ways, ("solve", "setup"))
    ours = results[1]["factor_bytes"]
    symmetric = call("dg-bench", "slab", options.models / "block", 3)["factor_bytes"]
    print(f"factors: {ours / 1e9:.2f} GB against {symmetric / 1e9:.2f} GB: {ours / symmetric:.2f}x")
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
    run_sections(parser, [reading, scaling, paper, slabs, threads, several, real, rotor])


if __name__ == "__main__":
    main()
