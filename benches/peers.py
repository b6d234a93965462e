"""Builds and runs PARDISO and MUMPS, where they are installed, in every way that could be their best."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

SOURCES = Path(__file__).parent / "peers"

# Shared memory only, and also as root in a container.
MPI = {
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}

# PARDISO: METIS, parallel METIS, and that with two-level factoring. MUMPS: SCOTCH and PORD, unpivoted.
DISSECTION = {"PARDISO": ["2 0", "3 0", "3 1"], "MUMPS": ["3 1", "4 1"]}
# These double the factor in 3D, so they are tried in 2D only.
MINIMUM_DEGREE = {"PARDISO": ["0 0"], "MUMPS": ["0 1", "2 1"]}


@dataclass(frozen=True)
class Way:
    """How a peer uses the cores: `threads`, `ranks`, or `shifts` for one process with each shift."""

    peer: str
    settings: str
    sharing: str


def build(folder: Path) -> dict[str, Path]:
    prefix = Path(sys.prefix)
    mkl = [str(library) for library in (prefix / "lib").glob("libmkl_rt.so*")]
    commands = {
        "PARDISO": ["cc", f"-I{prefix}/include", "pardiso.c", *mkl, f"-Wl,-rpath,{prefix}/lib", "-rdynamic"],
        "MUMPS": ["mpicc", "mumps.c", "-lzmumps", "-ldmumps"],
    }
    built = {}
    for peer, command in commands.items():
        program = folder / peer.lower()
        try:
            subprocess.run([*command, "main.c", "-O2", "-lm", "-o", program], cwd=SOURCES, check=True)
            built[peer] = program
        except (OSError, subprocess.CalledProcessError):
            print(f"{peer} is not installed, and is left out", file=sys.stderr)
    return built


def export(model: Path) -> Path:
    """The upper triangles of M and A on their common pattern, as peers/main.c reads them."""
    mass, stiffness = (scipy.io.mmread(f"{model}_{role}.mtx") for role in ("mass", "stiffness"))
    both = scipy.sparse.triu(mass + 1j * stiffness, format="csr")
    both.eliminate_zeros()
    both.sort_indices()
    indices = np.concatenate([[both.shape[0]], both.indptr + 1, both.indices + 1]).astype(np.int32)
    path = model.with_suffix(".bin")
    path.write_bytes(indices.tobytes() + both.data.real.tobytes() + both.data.imag.tobytes())
    return path


def ways(peer: str, shifts: int, solid: bool) -> Iterator[Way]:
    for settings in DISSECTION[peer] + ([] if solid else MINIMUM_DEGREE[peer]):
        yield Way(peer, settings, "threads")
        if peer == "MUMPS":
            yield Way(peer, settings, "ranks")
        if shifts > 1 and not (peer == "PARDISO" and settings.startswith("3")):
            yield Way(peer, settings, "shifts")


def measure(program: Path, way: Way, matrices: Path, shifts: list[list[float]]) -> dict[str, float]:
    """Seconds for the set-up and for one solve with every shift, on two cores."""
    threads = "2" if way.sharing == "threads" else "1"
    counts = dict.fromkeys(["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"], threads)
    launcher = ["mpirun", "-n", "2"] if way.sharing == "ranks" else []
    processes = [
        subprocess.Popen(
            [*launcher, str(program), str(matrices), way.settings, *(repr(x) for s in group for x in s)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | MPI | counts,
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
