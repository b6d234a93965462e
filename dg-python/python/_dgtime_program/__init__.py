"""The `dg` program, as a wheel puts it on the path.

It stands beside `dgtime` and loads only that package's compiled part. Importing the package would import NumPy and
SciPy, which takes longer than many runs, and starts threads that `--threads` does not count.
"""

import os
import signal
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from types import ModuleType

_STANDARD_STREAMS = range(3)


def _compiled_part() -> ModuleType:
    package = find_spec("dgtime")
    spec = package and PathFinder.find_spec("dgtime._native", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        sys.exit("error: the package dgtime is damaged: install it again")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _fill_closed_streams() -> None:
    """Opens the null device on closed standard streams. Else a result file could take their place and get messages."""
    for stream in _STANDARD_STREAMS:
        try:
            os.fstat(stream)
        except OSError:
            os.open(os.devnull, os.O_RDWR)


def main() -> int:
    """Runs the command line, and returns its status."""
    # Python's Ctrl-C handler only sets a flag, which nothing checks while the compiled program runs.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    native = _compiled_part()
    _fill_closed_streams()
    status: int = native.program(["dg", *sys.argv[1:]])
    return status
