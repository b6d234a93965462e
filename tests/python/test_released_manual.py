"""The programs of the last release's manual, taken from git, work with today's code. What they print may differ.

Left out are fragments, and the `sh` blocks, which install or time the checkout.
"""

import doctest
import io
import json
import shlex
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import manual
import pytest
from manual import Command, save
from program import DG, ROOT

# Version 0.2.0. After a release, name its commit here and empty BREAKS.
RELEASE = "ce69b64617b62f6b64e2f5ffc2a1e0a8f6b40c74"


@dataclass
class Break:
    """A deliberate break: words of its upgrade step in CHANGELOG.md, and that step as replacements in a released file."""

    changelog: str
    path: str
    replacements: dict[str, str]


# For example: Break("`--dofs` is now `--unknowns`", "README.md", {"--dofs": "--unknowns"})
BREAKS: list[Break] = []

# The build of the tests on several ranks in `.ci/run`, which has every crate that the manual uses.
BUILD = "cargo test --workspace --exclude dg-python --features dg-cli/mumps --test ranks --test cli --no-run"
CRATES = ["anyhow", "dg_io", "dg_mumps", "dg_response", "dg_runtime", "plotters"]

archive = subprocess.run(
    ["git", "archive", RELEASE, "README.md", "docs", "examples"], cwd=ROOT, capture_output=True, check=False
)
pytestmark = pytest.mark.skipif(
    archive.returncode != 0,
    reason=f"needs a git clone with the release's commit {RELEASE[:7]}: try `git fetch --unshallow`",
)


@cache
def released_files():
    if archive.returncode != 0:
        return {}
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        texts = [member for member in tar if member.isfile() and not member.name.endswith(".png")]
        return {member.name: tar.extractfile(member).read().decode() for member in texts}


def upgraded(breaks):
    files = dict(released_files())
    for step in breaks if files else []:
        for old, new in step.replacements.items():
            assert old in files[step.path], f"{step.path} has no {old!r}"
            files[step.path] = files[step.path].replace(old, new)
    return files


def programs_of_page(text):
    """A page's console blocks form one session, and so do its pycon blocks."""
    fences = manual.FENCE.findall(text)
    for language, block in fences:
        is_python_program = language == "python" and "import dgtime" in block
        if is_python_program or language in ("rust", "rust,no_run", "toml"):
            yield language, block
    if session := "".join(block for language, block in fences if language == "console"):
        yield "console", session
    if session := "\n".join(block for language, block in fences if language == "pycon"):
        yield "python", "".join(example.source for example in doctest.DocTestParser().get_examples(session))


def programs_of_file(path, files):
    """The language and the source of each program."""
    if path.endswith(".md"):
        yield from programs_of_page(files[path])
    elif fnmatch(path, "examples/examples/*.rs"):
        yield "rust", f"{files[path]}\nmod dg_examples {{\n{files['examples/src/lib.rs']}}}\n"
    elif fnmatch(path, "examples/python/*.py"):
        yield "python", files[path]
    elif fnmatch(path, "examples/eigen/*.cpp"):
        yield "c++", files[path]


def cases(breaks):
    files = upgraded(breaks)
    for path in files:
        for number, (language, source) in enumerate(programs_of_file(path, files), 1):
            marks = [pytest.mark.builds] if language.startswith("rust") else []
            yield pytest.param(language, source, id=f"{path}-{number}-{language}", marks=marks)


def cases_with_one_step_left_out():
    for step in BREAKS:
        others = [other for other in BREAKS if other is not step]
        for unmended, mended in zip(cases(others), cases(BREAKS), strict=True):
            if unmended.values != mended.values:
                yield unmended


@cache
def rustc():
    """The compiler's command with the crates that cargo has built, as for a doctest."""
    messages = subprocess.check_output([*BUILD.split(), "--message-format=json"], cwd=ROOT, text=True)
    built = [message for message in map(json.loads, messages.splitlines()) if "filenames" in message]
    libraries = {message["target"]["name"]: Path(message["filenames"][0]) for message in built}
    externs = [f"--extern={name}={libraries[name]}" for name in CRATES]
    return shlex.join(["rustc", "--edition=2024", f"-Ldependency={libraries['anyhow'].parent}", *externs])


def session(language, source):
    """The commands that run a program in the folder of the building."""
    if language == "console":
        # The programs that the tutorial starts are cases of their own.
        texts = [command.text for command in manual.commands(language, source)]
        return [text for text in texts if not text.startswith(("python ", "cargo "))]
    if language == "python":
        pytest.importorskip("dgtime")
        return [save("main.py", source), f"{shlex.quote(sys.executable)} main.py"]
    if language == "toml":
        model = "--mass mass.mtx --stiffness stiffness.mtx --load-at 2 --load-expr 1e6"
        return [
            save("links.toml", source),
            f"dg solve {model} --links links.toml --dt 0.01 --t-end 0.1 --output -",
        ]
    if language == "c++":
        generate = "dg generate --scheme dg1 -r 4 --lang c --name dg > dg.h"
        return [
            save("main.cpp", source),
            generate,
            "c++ -O1 $(pkg-config --cflags eigen3) main.cpp",
            "./a.out",
        ]
    program = save("main.rs", source if "fn main" in source else f"fn main() {{\n{source}}}\n")
    if language == "rust,no_run":
        return [program, f"{rustc()} --emit=metadata main.rs"]
    # The tutorial's package is a folder beside the building's files.
    return ["mkdir roof", "cd roof", program, f"{rustc()} main.rs", "./main"]


def run(language, source):
    for path, text in released_files().items():
        if path.startswith("examples/building/"):
            Path(Path(path).name).write_text(text)
    commands = [Command(text) for text in session(language, source)]
    manual.run(commands, ".", manual.with_path(DG.parent) | {"MPLBACKEND": "agg"})


@pytest.mark.parametrize(("language", "source"), list(cases(BREAKS)))
def test_a_released_program_works_after_the_upgrade_steps(language, source):
    run(language, source)


@pytest.mark.parametrize(("language", "source"), list(cases_with_one_step_left_out()))
def test_a_released_program_needs_each_step_that_changes_it(language, source):
    with pytest.raises(AssertionError):
        run(language, source)


def test_each_upgrade_step_changes_a_program_and_is_in_the_changelog():
    changelog = (ROOT / "CHANGELOG.md").read_text()
    upgrading = changelog.split("\n## ")[1].partition("### Upgrading")[2]
    for step in BREAKS:
        others = [other for other in BREAKS if other is not step]
        assert list(cases(others)) != list(cases(BREAKS)), step
        assert step.changelog in upgrading
