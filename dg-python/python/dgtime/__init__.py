"""High-order implicit time stepping for ``M u'' + D u' + K u = f(t)`` with sparse matrices.

`solve` gives histories to an accuracy that you ask for, and `Integrator` steps by hand. `read`, `read_model` and
`from_opensees` take the models of finite element programs. Unknowns count from 0, and time is the first axis of each history.

Examples
--------
>>> import dgtime
>>> r = dgtime.solve(M=1, K=4, u0=1, t_eval=[0, 0.5, 1], accuracy=1e-8)
>>> r.u[:, 0].round(6)  # cos(2 t)
array([ 1.      ,  0.540302, -0.416147])
"""

from . import _native
from ._errors import AccuracyWarning, Error, InputWarning
from ._files import Model, read, read_model
from ._inspect import inspect
from ._integrator import Integrator
from ._nonlinear import Bilinear, Event, Link, Tabulated
from ._opensees import from_opensees
from ._results import Columns, Energy, History, Result, Statistics, Suite
from ._schemes import analyze, generate, matrices
from ._signals import Function, Table
from ._solve import solve
from ._spectrum import Spectrum, spectrum

__version__: str = _native.VERSION

__all__ = [
    "AccuracyWarning",
    "Bilinear",
    "Columns",
    "Energy",
    "Error",
    "Event",
    "Function",
    "History",
    "InputWarning",
    "Integrator",
    "Link",
    "Model",
    "Result",
    "Spectrum",
    "Statistics",
    "Suite",
    "Table",
    "Tabulated",
    "analyze",
    "from_opensees",
    "generate",
    "inspect",
    "matrices",
    "read",
    "read_model",
    "solve",
    "spectrum",
]

# Make pickles and tracebacks name `dgtime`, and not the private modules, which may change.
for _name in __all__:
    globals()[_name].__module__ = __name__
