"""Builds and calls the measuring programs, and runs the sections of a script."""

import argparse
import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "target" / "benchmarks"
ROUNDS = 3


def call(program: str, *arguments: object) -> Any:
    return json.loads(subprocess.check_output([OUT / "bin" / program, *map(str, arguments)]))


def build(program: str, *flags: str) -> None:
    command = ["cargo", "build", "--release", "--target-dir", "target", "--bin", program, *flags]
    subprocess.run(command, cwd=ROOT, check=True)
    (OUT / "bin").mkdir(parents=True, exist_ok=True)
    subprocess.run(["cp", ROOT / "target" / "release" / program, OUT / "bin"], check=True)


def run_sections(
    parser: argparse.ArgumentParser, sections: list[Callable[[argparse.Namespace], Any]], *flags: str
) -> None:
    """Those that the command line names, after building dg-bench with the flags."""
    named = {section.__name__: section for section in sections}
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(named)}; all by default")
    options = parser.parse_args()
    chosen = {name: named[name] for name in options.sections or named}
    build("dg-bench", *flags)
    for name, section in chosen.items():
        print(f"\n== {name}", flush=True)
        (OUT / f"{name}.json").write_text(json.dumps(section(options), indent=1))
