"""Reads the fenced blocks of the manual, and runs their commands.

A `sh` block holds commands. A `console` block holds commands after `$ `, each followed by what it prints. There
`...` stands for any text, or alone on a line for any lines, and a number may differ by rounding.
"""

import os
import re
import subprocess
from dataclasses import dataclass
from decimal import Decimal

from program import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]

FENCE = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"

# Other processors round in another way, and may then take other steps. Answers are good to this.
ACCURACY = Decimal("1e-4")

END_OF_OUTPUT = "-- the command has ended --"


@dataclass
class Command:
    text: str
    # What the command prints; None if the page does not show it.
    output: str | None = None


def fences(page):
    """The language and the text of each block."""
    return FENCE.findall(page.read_text())


def blocks(page, language):
    return [text for own, text in fences(page) if own == language]


def commands(language, text):
    text = re.sub(r" *\\\n *", " ", text)
    if language == "sh":
        return [Command(re.sub(r" +#.*", "", line)) for line in text.splitlines() if line]
    if language == "console":
        assert text.startswith("$ ")
        return [Command(*part.split("\n", 1)) for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]]
    return []


def with_path(*folders):
    return os.environ | {"PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]])}


def save(name, text):
    """The shell's command that writes a block to a file."""
    return f"cat > {name} <<'END'\n{text}END"


def is_same_number(shown, found):
    shown, found = Decimal(shown), Decimal(found)
    _, digits, last_digit = shown.as_tuple()
    # A count, or a setting such as 0.02 or 1e-4.
    is_exact = last_digit == 0 or len(digits) == 1
    rounding = 0 if is_exact else Decimal(10) ** last_digit
    return abs(found - shown) <= max(rounding, ACCURACY * abs(shown))


def is_same_line(shown, found):
    parts = re.split(rf"(\.\.\.|{NUMBER})", shown.rstrip())
    texts, gaps = parts[::2], parts[1::2]
    patterns = [".*?" if gap == "..." else f"({NUMBER})" for gap in gaps]
    match = re.fullmatch("".join(re.escape(a) + b for a, b in zip(texts, [*patterns, ""])), found.rstrip())
    numbers = [gap for gap in gaps if gap != "..."]
    return bool(match) and all(map(is_same_number, numbers, match.groups()))


def is_same_output(shown, found):
    """Whether the lines that were `found` match the lines that the page has `shown`."""
    if not shown:
        return not found
    if shown[0] == "...":
        return any(is_same_output(shown[1:], found[k:]) for k in range(len(found) + 1))
    return bool(found) and is_same_line(shown[0], found[0]) and is_same_output(shown[1:], found[1:])


def run(session, folder, environment):
    """The commands go to one shell, so that `cd` lasts. Each must succeed, and print what is shown."""
    script = "".join(f"{command.text}\necho '{END_OF_OUTPUT}'\n" for command in session)
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", f"exec 2>&1\n{script}"],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    *outputs, rest = done.stdout.split(f"{END_OF_OUTPUT}\n")
    assert done.returncode == 0, f"{session[len(outputs)].text}\n{rest}"
    for command, output in zip(session, outputs, strict=True):
        if command.output is not None:
            assert is_same_output(command.output.splitlines(), output.splitlines()), (
                f"{command.text}\n{output}"
            )
