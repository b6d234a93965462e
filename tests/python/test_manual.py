"""Every command of the manual is run, and every link leads somewhere.

The Rust blocks are doctests of the crate `dg-tests`, and the Python blocks are run by the tests of `dgtime`.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import manual
import pytest
from manual import PAGES, Command, commands, fences, save, with_path
from program import BUILDING, DG, ROOT

TUTORIAL = ROOT / "docs/tutorial.md"

# The first line of a block that the reader is to save.
FILE_NAME = re.compile(r"(?:#|//) (\S+\.(?:py|rs))\n")

# The commands that take minutes without `--quick`.
LONG = re.compile(r"python benches/|cargo run .* -- --out")

# Build settings for what the manual installs. Optimising would take minutes, and show nothing more.
UNOPTIMISED = {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "0", "CARGO_TARGET_DIR": str(ROOT / "target/unoptimised")}

# The manual's `mpirun` gets the settings of the tests.
OWN_MPIRUN = Command(f'mpirun() {{ "{ROOT}/.ci/mpirun" "$@"; }}')


def of_language(page, language):
    return [command for text in manual.blocks(page, language) for command in commands(language, text)]


def shortened(command):
    """An example takes the build of the tests, in which the numerical crates are optimised too."""
    text = command.text + " --quick" * bool(LONG.match(command.text))
    return Command(text.replace("cargo run --release", "cargo run"))


def is_run_elsewhere(command):
    """Whether the tutorial or `.ci/run` already runs the command."""
    in_tutorial = [own.text for own in of_language(TUTORIAL, "sh")]
    in_script = [line.strip() for line in (ROOT / ".ci/run").read_text().splitlines()]
    return command.text in [*in_tutorial, *in_script, ".ci/run"]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != TUTORIAL and of_language(page, "console")],
    ids=lambda page: page.name,
)
def test_the_commands_of_a_page_print_what_it_shows(page):
    shutil.copytree(BUILDING, "building")
    manual.run(of_language(page, "console"), "building", with_path(DG.parent))


@pytest.mark.builds
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != TUTORIAL and of_language(page, "sh")],
    ids=lambda page: page.name,
)
def test_the_other_commands_of_a_page_work_in_the_checkout(page, tmp_path):
    session = [command for command in of_language(page, "sh") if not is_run_elsewhere(command)]
    quick = [shortened(command) for command in session]
    environment = with_path(tmp_path / "bin", Path(sys.executable).parent)
    if any(command.text.startswith("cargo install") for command in session):
        environment |= UNOPTIMISED
    manual.run([OWN_MPIRUN, *quick], ROOT, environment | {"CARGO_INSTALL_ROOT": str(tmp_path)})


@pytest.mark.builds
def test_the_tutorial_works_outside_the_checkout(tmp_path):
    """The tutorial installs the last commit, not the working tree."""
    subprocess.run(["git", "init", "--quiet", "--initial-branch=main", "origin"], check=True)
    subprocess.run(["git", "-C", "origin", "pull", "--quiet", "--update-shallow", ROOT, "HEAD"], check=True)
    session = []
    for language, text in fences(TUTORIAL):
        session += commands(language, text.replace("URL", f"file://{tmp_path}/origin"))
        if name := FILE_NAME.match(text):
            session.append(Command(save(name[1], text)))
    settings = UNOPTIMISED | {"CARGO_INSTALL_ROOT": str(tmp_path), "MPLBACKEND": "agg"}
    manual.run(session, tmp_path, with_path(tmp_path / "bin") | settings)
    for picture in re.findall(r"[\w-]+\.(?:png|svg)", "\n".join(command.text for command in session)):
        assert any(path.stat().st_size for path in tmp_path.glob(f"quake/**/{picture}")), picture


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_hides_in_a_block_that_is_not_run(page):
    for language, text in fences(page):
        assert language
        if language not in ("sh", "console"):
            assert not re.search(r"^(\$ |dg |cargo |pip |python |mpirun )", text, re.MULTILINE), text


def anchors(page):
    """The anchors of a page's headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", manual.FENCE.sub("", page.read_text()), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_has_its_file_and_its_heading(page):
    prose = re.sub(r"`[^`\n]*`", "", manual.FENCE.sub("", page.read_text()))
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.parametrize(
    ("shown", "found", "is_same"),
    [
        ("u1 = -9.2478e-2 at ...\n...\nend", "u1 = -9.24783e-2 at t = 2\nmore\nend", True),
        ("2.4e-5", "2.5e-5", True),
        ("2.4e-5", "2.6e-5", False),
        ("step 0.02", "step 0.01", False),
        ("for 1e-4", "for 1e-6", False),
        ("40 vectors", "41 vectors", False),
        ("0.25", "-0.25", False),
        ("first", "first\nwarning", False),
        ("...\nlast", "first", False),
    ],
)
def test_outputs_may_differ_only_by_rounding_and_in_gaps(shown, found, is_same):
    assert manual.is_same_output(shown.splitlines(), found.splitlines()) == is_same
