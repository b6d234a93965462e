"""The parts of a run: reading, factoring and one slab, against other libraries. See docs/performance.md."""

import itertools
import math
import shutil
import timeit
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import models
import scipy.io
import scipy.sparse
import solvers
from harness import PEERS, PROGRAMS, ROOT, Options, bench, build, run_sections, timed

# The rotor's angular velocity, in radians a second.
SPIN = 1.0


def write_models(options: Options) -> list[Path]:
    return [
        make(options.quick).write(options.folder / make.__name__) for make in (models.membrane, models.block)
    ]


def medians(runs: list[dict[str, Any]]) -> dict[str, float]:
    return {key: median(run[key] for run in runs) for key in runs[0] if isinstance(runs[0][key], int | float)}


def race(
    options: Options, model: Path, degree: int, cores: int, ways: list[solvers.Way], keys: tuple[str, ...]
) -> dict[str, float]:
    """Times our solver in turn with the best peer for each of `setup` and `solve`. Returns our medians."""
    programs = solvers.build(options.folder)
    matrices = solvers.export(model)
    first = bench("slab", model, degree, threads=cores)

    def measure(way: solvers.Way) -> dict[str, float]:
        return solvers.measure(programs[way.peer], way, matrices, first["shifts"])

    available = [way for way in ways if way.peer in programs]
    tried = {way: measure(way) for way in available[: 1 if options.quick else None]}
    best = {key: min(tried, key=lambda way: tried[way][key]) for key in keys if tried}
    runs: list[dict[str, Any]] = []
    theirs: dict[solvers.Way, list[dict[str, Any]]] = {way: [] for way in best.values()}
    for _ in range(options.rounds):
        runs.append(bench("slab", model, degree, threads=cores))
        for way, own in theirs.items():
            own.append(measure(way))
    ours = medians(runs)
    print(
        f"{model.name}, r = {degree}, {cores} cores: {first['solver']}, {ours['factor_bytes'] / 1e6:.0f} MB"
    )
    for key in keys:
        us = ours["slab" if key == "solve" else key]
        print(f"  {key}: {us:.4f} s", end="")
        if key in best:
            them = medians(theirs[best[key]])[key]
            print(f" against {them:.4f} s for {best[key]}: {them / us:.2f}x", end="")
        print(flush=True)
    return ours


def slabs(options: Options) -> None:
    for model, degree in itertools.product(write_models(options), (3, 2, 1)):
        rivals = ("PARDISO", "MUMPS") if degree == 3 else ("PARDISO",)
        ways = [
            way for peer in rivals for way in solvers.ways(peer, degree // 2 + 1, model.name == "block", 2)
        ]
        ours = race(options, model, degree, 2, ways, ("solve", "setup") if degree == 3 else ("solve",))
        speed = 2 * ours["factor_bytes"] / ours["sweeps"]
        print(f"  sweeps: {speed / 1e9:.1f} of {ours['bandwidth'] / 1e9:.1f} GB/s")


def threads(options: Options) -> None:
    for model, degree in itertools.product(write_models(options), (3, 2, 1)):
        times = bench("threads", model, degree, threads=2)
        gain = times["one"] / times["two"]
        gain_of_memory = times["bandwidth_of_two"] / times["bandwidth_of_one"]
        print(f"{model.name}, r = {degree}: {gain:.2f}x; their bandwidth {gain_of_memory:.2f}x", flush=True)


def several(options: Options) -> None:
    for model, degree, cores in itertools.product(write_models(options), (0, 1), (1, 2)):
        times = bench("several", model, degree, threads=cores)
        print(f"{model.name}, {'complex' if degree else 'real'}, {cores} cores: ", end="")
        print(f"{times['eight']:.4f} s against {times['one']:.4f} s: {times['eight'] / times['one']:.2f}x")


def real(options: Options) -> None:
    """The one shift of r = 0 is real."""
    for model, cores in itertools.product(write_models(options), (1, 2)):
        rivals = ("PARDISO", "CHOLMOD")
        ways = [way for peer in rivals for way in solvers.ways(peer, 1, model.name == "block", cores)]
        race(options, model, 0, cores, ways, ("setup",))


def rotor(options: Options) -> None:
    """The block, spinning about z. Its Coriolis forces are a skew D, which no signs of rows make symmetric."""
    block = models.block(options.quick)
    model = block.write(options.folder / "rotor")
    turn = scipy.sparse.kron(scipy.sparse.eye(len(block.places) // 3), [[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    scipy.io.mmwrite(f"{model}_damping.mtx", 2 * SPIN * (block.mass @ turn), symmetry="general")
    for cores in (1, 2):
        ways = list(solvers.ways("PARDISO", 2, True, cores))
        ways += [replace(way, settings=f"{way.settings} 1") for way in ways]
        race(options, model, 3, cores, ways, ("solve", "setup"))


def paper(options: Options) -> None:
    model = models.membrane(options.quick).write(options.folder / "membrane")
    ours, theirs = (bench("run", model, *flag, threads=2) for flag in ([], ["--paper"]))
    assert math.isclose(ours["u"], theirs["u"], rel_tol=1e-8)
    for key in ("seconds", "peak_bytes"):
        print(f"{key}: {ours[key]:.4g} against {theirs[key]:.4g}: {theirs[key] / ours[key]:.1f}x")


def scaling(options: Options) -> None:
    for side in (10, 30) if options.quick else (100, 316, 1000):
        print(bench("run", side, threads=2))


def ranks(options: Options) -> None:
    """The memory of the block's factors under MUMPS. The peak is that of the largest rank."""
    is_installed = shutil.which("mpirun") and shutil.which("pkg-config")
    if options.quick or not is_installed or "MUMPS" not in solvers.build(options.folder):
        print("left out: it needs MPI, and a build with MUMPS")
        return
    build(PEERS, "dg-cli/mumps")
    # The models are written in another process, so that this process stays smaller than a rank.
    with ProcessPoolExecutor(1) as pool:
        _, model = pool.submit(write_models, options).result()
    command = [PROGRAMS / "dg", "solve", "--solver=mumps", f"--output={options.folder}/out.csv"]
    command += [f"--{role}={model}_{role}.mtx" for role in ("mass", "stiffness")]
    command += ["--load-at=1", "--load-expr=1", "--dt=0.05", "--t-end=0.05", "--dofs=1", "--format=json"]
    for count in (1, 2, 4):
        process = timed(ROOT / ".ci/mpirun", "-n", count, *command)
        print(f"{count} ranks: {process.output['solver']}; peak {process.peak()}")


def reading(options: Options) -> None:
    for model in write_models(options):
        file = Path(f"{model}_stiffness.mtx")
        theirs = median(timeit.repeat(partial(scipy.io.mmread, file), number=1, repeat=9))
        ours = bench("read", file, threads=2)
        print(f"{file.name}: {ours:.4f} s against {theirs:.4f} s: {theirs / ours:.2f}x")


if __name__ == "__main__":
    run_sections(
        __doc__, [ranks, reading, scaling, paper, slabs, threads, several, real, rotor], on_one_core=False
    )
