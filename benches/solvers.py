"""Builds and runs PARDISO, MUMPS and CHOLMOD, where they are installed, in every way that could be their best."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

SOURCES = Path(__file__).parent / "solvers"
WITH_MPI_SETTINGS = [str(Path(__file__).parents[1] / ".ci/mpirun"), "--timed"]

# PARDISO: METIS, parallel METIS, and that with two-level factoring. MUMPS: SCOTCH and PORD, unpivoted.
# CHOLMOD: METIS, and its own dissection.
DISSECTION = {"PARDISO": ["2 0", "3 0", "3 1"], "MUMPS": ["3 1", "4 1"], "CHOLMOD": ["3 1", "4 1"]}
# Minimum-degree orderings double the factor in 3D, so they are tried in 2D only.
MINIMUM_DEGREE = {"PARDISO": ["0 0"], "MUMPS": ["0 1", "2 1"], "CHOLMOD": ["2 1", "2 0"]}


@dataclass(frozen=True)
class Way:
    """How a peer uses the cores: `threads`, `ranks`, or `shifts` for one process with each shift."""

    peer: str
    settings: str
    sharing: str
    cores: int


@cache
def build(folder: Path) -> dict[str, Path]:
    prefix = Path(sys.prefix)
    libraries = [str(library) for library in (prefix / "lib").glob("libmkl_rt.so*")]
    # Linked first, MKL is CHOLMOD's BLAS too.
    mkl = ["-Wl,--no-as-needed", *libraries, f"-Wl,-rpath,{prefix}/lib", "-rdynamic"]
    commands = {
        "PARDISO": ["cc", f"-I{prefix}/include", "pardiso.c", *mkl],
        "CHOLMOD": ["cc", "cholmod.c", *mkl, "-lcholmod"],
        "MUMPS": ["mpicc", "mumps.c", "-lzmumps", "-ldmumps"],
    }
    built = {}
    for peer, command in commands.items():
        program = folder / peer.lower()
        try:
            subprocess.run(
                [*command, "main.c", "-O2", "-lm", "-o", program],
                cwd=SOURCES,
                check=True,
                capture_output=True,
            )
            built[peer] = program
        except (OSError, subprocess.CalledProcessError):
            print(f"{peer} does not build here, and is left out", file=sys.stderr)
    return built


def export(model: Path) -> Path:
    """M, D and A on their common pattern, as solvers/main.c reads them. Only a model with D is nonsymmetric."""
    files = [Path(f"{model}_{role}.mtx") for role in ("mass", "damping", "stiffness")]
    zero = scipy.sparse.coo_matrix(scipy.io.mminfo(files[0])[:2])
    matrices = [(scipy.io.mmread(file) if file.exists() else zero).tocsr() for file in files]
    is_symmetric = not files[1].exists()
    pattern = sum(abs(matrix) + abs(matrix.T) for matrix in matrices)
    pattern = scipy.sparse.triu(pattern, format="csr") if is_symmetric else scipy.sparse.csr_matrix(pattern)
    pattern.sort_indices()
    indices = np.concatenate([[zero.shape[0], is_symmetric], pattern.indptr + 1, pattern.indices + 1])
    values = b"".join(np.asarray(matrix[pattern.nonzero()]).tobytes() for matrix in matrices)
    path = model.with_suffix(".bin")
    path.write_bytes(indices.astype(np.int32).tobytes() + values)
    return path


def ways(peer: str, shifts: int, solid: bool, cores: int) -> Iterator[Way]:
    for settings in DISSECTION[peer] + ([] if solid else MINIMUM_DEGREE[peer]):
        is_parallel = peer == "PARDISO" and settings.startswith("3")
        if cores > 1 or not is_parallel:
            yield Way(peer, settings, "threads", cores)
        if cores > 1 and peer == "MUMPS":
            yield Way(peer, settings, "ranks", cores)
        if cores > 1 and shifts > 1 and not is_parallel:
            yield Way(peer, settings, "shifts", cores)


def measure(program: Path, way: Way, matrices: Path, shifts: list[list[float]]) -> dict[str, float]:
    """Seconds for the set-up and for one solve with every shift."""
    threads = str(way.cores) if way.sharing == "threads" else "1"
    counts = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads)
    # CHOLMOD's own loops would take four threads, from a second OpenMP library that spins beside MKL's.
    counts |= {"MKL_THREADING_LAYER": "GNU", "OMP_THREAD_LIMIT": threads} if way.peer == "CHOLMOD" else {}
    ranks = ["mpirun", "-n", str(way.cores)] if way.sharing == "ranks" else []
    launcher = [*WITH_MPI_SETTINGS, *ranks]
    processes = [
        subprocess.Popen(
            [*launcher, str(program), str(matrices), way.settings, *(repr(x) for s in group for x in s)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | counts,
        )
        for group in ([[shift] for shift in shifts] if way.sharing == "shifts" else [shifts])
    ]
    for _ in range(2):
        for process in processes:
            assert process.stdout and process.stdout.readline() == b"ready\n", f"{way} failed"
        for process in processes:
            assert process.stdin
            process.stdin.write(b"\n")
            process.stdin.flush()
    setup, solve, residual = np.max([[float(x) for x in p.communicate()[0].split()] for p in processes], 0)
    assert residual < 1e-8, f"{way} left a residual of {residual}"
    return {"setup": float(setup), "solve": float(solve)}
