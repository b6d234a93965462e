"""The example that runs a generated scheme on Eigen's solvers."""

import subprocess
from pathlib import Path

from program import ROOT, dg


def test_the_example_on_eigen_compiles_without_warnings_and_passes_its_own_check():
    Path("dg.h").write_text(dg("generate --scheme dg1 -r 4 --lang c --name dg").succeeded().stdout)
    prefix = subprocess.check_output(["pkg-config", "--variable=prefix", "eigen3"], text=True).strip()
    flags = ["-O1", "-Wall", "-Wextra", "-Werror", "-I.", "-isystem", f"{prefix}/include/eigen3"]
    subprocess.run(["c++", *flags, ROOT / "examples/eigen/membrane.cpp", "-o", "membrane"], check=True)
    subprocess.run("./membrane", check=True)
