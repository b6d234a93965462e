"""Examines a model before a run."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from . import _arguments, _frames, _loads, _native, _schemes, _system
from ._arguments import MatrixLike, VectorLike
from ._errors import WarningRelay
from ._waiting import interruptibly


def inspect(
    M: MatrixLike,
    K: MatrixLike,
    *,
    D: MatrixLike | None = None,
    rayleigh: ArrayLike | None = None,
    rayleigh_ratio: ArrayLike | None = None,
    modes: int | None = None,
    influence: VectorLike | None = None,
    dt: float | None = None,
    scheme: str = "dg1",
    degree: int = _schemes.DEGREE,
    quadrature: str = "exact",
    check: bool = False,
    threads: int | None = None,
) -> dict[str, Any]:
    """Examines a model: its symmetry and definiteness, its frequencies, and what each solver would need.

    Parameters
    ----------
    M, K, D, rayleigh, rayleigh_ratio, scheme, degree, quadrature, threads
        As for `solve`.
    modes : int, optional
        List this many of the lowest frequencies, rigid modes too.
    influence : vector, optional
        Add each mode's effective mass, for a ground motion with these displacements.
    dt : float, optional
        Forecast the solvers for this step, and estimate the condition numbers of the coupled slab matrices.
    check : bool, default False
        Test definiteness and find the frequencies even if the factors take long.

    Returns
    -------
    dict
        The keys of ``dg inspect --format json``, such as 'mass', 'stiffness', 'rigid_modes', 'lowest_frequency',
        'highest_frequency', 'modes' and 'factor_bytes'. Frequencies are in Hz. 'massless_unknowns' count from 0.

    Examples
    --------
    >>> facts = dgtime.inspect(np.eye(2), [[1, -1], [-1, 1]], modes=2)
    >>> facts["rigid_modes"], round(facts["modes"][1]["frequency"], 6)
    (1, 0.225079)
    """
    _frames.check_order(locals())
    system = _system.system(M, K, D, _system.rayleigh_coefficients(rayleigh, rayleigh_ratio))
    method = _schemes.checked(scheme, degree, quadrature)
    step = _arguments.optional(_arguments.positive, dt, "dt")
    count = _arguments.optional(_arguments.count, modes, "modes")
    vector = None if influence is None else _loads.influence_vector(influence, system.size, "influence")
    how = _arguments.flag(check, "check"), _arguments.optional(_arguments.count, threads, "threads")
    facts = interruptibly(lambda: _native.inspect(system, method, step, count, vector, how))
    WarningRelay().warn_of(facts["warnings"])
    return facts
