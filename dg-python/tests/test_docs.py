"""The examples of the docstrings, of the manual and of the examples' folder all run."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dgtime

ROOT = Path(__file__).resolve().parents[2]


def documented():
    yield "dgtime", dgtime
    for name in dgtime.__all__:
        item = getattr(dgtime, name)
        yield name, item
        for member, value in vars(item).items() if inspect.isclass(item) else ():
            if not member.startswith("_") and (inspect.isfunction(value) or inspect.isdatadescriptor(value)):
                yield f"{name}.{member}", value


def failures(text, name):
    test = doctest.DocTestParser().get_doctest(text, {"dgtime": dgtime, "np": np}, name, None, 0)
    return doctest.DocTestRunner().run(test).failed


@pytest.mark.parametrize(("name", "item"), dict(documented()).items())
def test_each_public_name_has_a_docstring_whose_examples_run(name, item, pyplot):
    assert item.__doc__
    assert ">>>" in item.__doc__ or "." in name or name.endswith("Warning")
    assert failures(inspect.getdoc(item), name) == 0


@pytest.mark.parametrize("function", [dgtime.solve, dgtime.Integrator, dgtime.read, dgtime.inspect])
def test_each_keyword_is_described(function):
    headings = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(function), re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(headings).split(", "))


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_of_the_manual_runs(page, pyplot):
    blocks = re.findall(r"^```(python|pycon)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    for _, source in (block for block in blocks if block[0] == "python"):
        exec(source, {})  # noqa: S102
    assert failures("\n".join(source for kind, source in blocks if kind == "pycon"), page) == 0


@pytest.mark.parametrize(
    ("example", "needs", "written"),
    [
        ("membrane.py", ["skfem", "meshio", "h5py"], "membrane.xdmf"),
        ("frame.py", ["openseespy"], "frame.png"),
        ("gather.py", ["skfem"], "gather.png"),
        ("multigrid.py", ["skfem", "pyamg"], "corner.csv"),
        ("damper_sweep.py", [], "damper_sweep.png"),
    ],
)
def test_an_example_runs_and_passes_its_own_check(example, needs, written):
    for package in needs:
        pytest.importorskip(package)
    subprocess.run([sys.executable, ROOT / "examples/python" / example], check=True, timeout=300)
    assert Path(written).stat().st_size > 0
