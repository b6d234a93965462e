"""Rust, Python and `dg` give the same answer and the same warnings, each in its own names and its own counting."""

import json
import subprocess
import warnings

import numpy as np
import pytest
from program import DG, ROOT, write

dgtime = pytest.importorskip("dgtime")
pytestmark = pytest.mark.builds

SIZE = 40
ONES = np.ones(SIZE)
M = np.eye(SIZE)
K = 400 * (2 * np.eye(SIZE) - np.eye(SIZE, k=1) - np.eye(SIZE, k=-1))
FREE = K - np.diag(K.sum(axis=1))
MASSLESS = np.diag(np.arange(SIZE) != 2).astype(float)
TIP = np.eye(SIZE)[-1]
TIMES = np.linspace(0, 2, 41)
QUAKE = {"ground_motion": (TIMES, np.sin(9 * TIMES) * TIMES * (2 - TIMES)), "influence": ONES}
SINE = {"load": (TIP, "sin(5*t)^3"), "t_end": 2}

# Each job has Python's keywords, and words of each warning that it must give.
JOBS = {
    "a sine": (SINE, []),
    "a matrix of Rayleigh damping": ({"D": 0.5 * M + K / 512, **QUAKE}, []),
    "a damper on full slabs": ({"D": np.diag(3 * TIP), "route": "full", "accuracy": 1e-5, **SINE}, []),
    "a subspace without a factor": ({"solver": "iterative", **SINE}, []),
    "a damper with the iterative solver": ({"D": np.diag(3 * TIP), "solver": "iterative", **SINE}, []),
    "modal damping": ({"modal_damping": 0.05, "absolute": True, "observe": K[:2], **QUAKE}, []),
    "a static start": ({"load": (ONES, "1 + sin(t)^3"), "static_start": True, "t_end": 2}, []),
    "a moving support": (
        {"prescribe": (0, "sin(3*t)^4"), "fix": SIZE - 1, "tolerance": 1e-6, "t_end": 2},
        [],
    ),
    "a link that yields": ({"links": (5, (300, 0.1, 0.1)), "dt": 0.05, **QUAKE}, []),
    "steps across samples": ({"dt": 0.2, **QUAKE}, ["accelerations are smoothed"]),
    "a free body on the ground": ({"K": FREE, **QUAKE}, ["has rigid modes"]),
    "a record before the start": (
        {**QUAKE, "ground_motion": (TIMES - 1, TIMES)},
        ["loses its part before 0"],
    ),
    "nothing": ({"load": (0 * TIP, "t"), "t_end": 1, "dt": 0.5}, ["nothing moves"]),
    "a skew stiffness": ({"K": K + 9 * np.eye(SIZE, k=1), "dt": 0.1, **SINE}, ["stiffness is not symmetric"]),
    "dG2 without a mass": ({"M": MASSLESS, "scheme": "dg2", "dt": 0.1, **SINE}, ["prefer dG1"]),
    "a start that jumps": ({"M": MASSLESS, "u0": np.eye(SIZE)[2], "dt": 0.1, "t_end": 1}, ["massless row"]),
}

# What `dg` writes for the words of Rust and Python.
IN_FLAGS = {
    "`dt`": "--dt",
    "`tolerance`": "--tolerance",
    "`fields`": "--fields",
    "massless row 2": "massless row 3 (counted from 1)",
}


def in_rust(job):
    command = ["cargo", "run", "--quiet", "--example", "faces"]
    text = json.dumps(job, default=np.ndarray.tolist)
    return json.loads(
        subprocess.run(command, cwd=ROOT, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout
    )


def in_python(job):
    if "links" in job:
        unknown, law = job["links"]
        job = {**job, "links": dgtime.Link(unknown, dgtime.Bilinear(*law))}
    with warnings.catch_warnings(action="ignore"):
        result = dgtime.solve(**job)
    names = [
        name
        for name in ("u", "v", "a", "observed", "link_deformations", "link_forces")
        if hasattr(result, name)
    ]
    return {
        "t": result.t,
        "columns": np.hstack([getattr(result, name) for name in names]).T,
        "peaks": np.hstack([getattr(result.peaks, name) for name in names]),
        "accuracy": result.accuracy,
        "solves": result.statistics.solves,
        "warnings": result.warnings,
    }


def flags_of(keyword, value):
    flag = {"M": "--mass", "K": "--stiffness", "D": "--damping"}.get(
        keyword, "--" + keyword.replace("_", "-")
    )
    if keyword == "load":
        write(load=value[0])
        return ["--load-vector", "load", "--load-expr", value[1]]
    if keyword == "prescribe":
        return [flag, value[0] + 1, "--prescribe-expr", value[1]]
    if keyword == "ground_motion":
        np.savetxt("record", np.transpose(value))
        return [flag, "record"]
    if keyword == "links":
        unknown, (stiffness, yield_force, hardening) = value
        law = (
            f"law = 'bilinear'\nstiffness = {stiffness}\nyield_force = {yield_force}\nhardening = {hardening}"
        )
        write(links=f"[[link]]\nbetween = [{unknown + 1}]\n{law}\n")
        return [flag, "links"]
    if isinstance(value, np.ndarray):
        write(**{keyword: value})
        return [flag, keyword]
    return [flag] if value is True else [flag, value + 1 if keyword == "fix" else value]


def in_dg(job):
    flags = [str(word) for item in job.items() for word in flags_of(*item)]
    command = [DG, "solve", *flags, "--fields", "u,v,a", "--output", "out.npy", "--format", "json"]
    summary = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    t, *columns = np.load("out.npy").T
    peaks = [peak["value"] for peak in summary["peaks"]]
    return {**summary, "t": t, "columns": columns, "peaks": peaks, "accuracy": summary.get("accuracy")}


@pytest.mark.parametrize("name", JOBS)
def test_the_three_faces_agree(name):
    keywords, phrases = JOBS[name]
    job = {"M": M, "K": K, **keywords}
    rust, python, dg = in_rust(job), in_python(job), in_dg(job)
    for other in (python, dg):
        for key in ("t", "columns", "peaks", "accuracy", "solves"):
            np.testing.assert_array_equal(other[key], rust[key], key)
    assert python["warnings"] == rust["warnings"]
    assert len(dg["warnings"]) == len(phrases), dg["warnings"]
    for phrase, of_rust, of_dg in zip(phrases, rust["warnings"], dg["warnings"], strict=True):
        for words, in_flags in IN_FLAGS.items():
            of_rust = of_rust.replace(words, in_flags)
        assert phrase in of_dg and of_dg == of_rust
