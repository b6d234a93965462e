"""What is known of a scheme by itself: its time matrices, its proofs, and its source code."""

from fractions import Fraction
from typing import Any

from . import _arguments, _native
from ._waiting import interruptibly

DEGREE = _native.DEGREE


def checked(family: object, degree: object, quadrature: object) -> tuple[str, int, str]:
    """Checks a scheme, and returns it as the compiled part takes it."""
    return (
        _arguments.choice(family, "scheme", ("dg1", "dg2")),
        _arguments.count(degree, "degree", least=0),
        _arguments.choice(quadrature, "quadrature", ("exact", "lobatto")),
    )


def matrices(
    scheme: str = "dg1", degree: int = DEGREE, *, quadrature: str = "exact", basis: str = "legendre"
) -> dict[str, list[list[Fraction]]]:
    """The exact time matrices of a scheme on the unit slab: L1 to L7 of dg1, or N1 to N5 of dg2.

    A row is a test function, and a column a trial function. On a slab of length ``h``, L2, L5 and L6 are ``h`` times
    these, L7 ``h**2`` times, N2 ``1/h`` times, and N1 and N4 ``1/h**2`` times.

    Parameters
    ----------
    scheme : {'dg1', 'dg2'}, default 'dg1'
    degree : int, default 3
    quadrature : {'exact', 'lobatto'}, default 'exact'
    basis : {'legendre', 'monomial', 'equispaced'}, default 'legendre'

    Returns
    -------
    dict
        For each name, rows of `fractions.Fraction`.

    Examples
    --------
    >>> dgtime.matrices("dg1", 1)["L7"]
    [[Fraction(1, 2), Fraction(-1, 6)], [Fraction(1, 6), Fraction(1, 18)]]
    """
    method = checked(scheme, degree, quadrature)
    chosen = _arguments.choice(basis, "basis", ("legendre", "monomial", "equispaced"))
    return interruptibly(lambda: _native.time_matrices(method, chosen))


def analyze(
    scheme: str = "dg1",
    degree: int = DEGREE,
    *,
    quadrature: str = "exact",
    frequency: float | None = None,
    t_end: float | None = None,
    tolerance: float | None = None,
) -> dict[str, Any]:
    """Proves a scheme's order and stability, and can recommend a step.

    Parameters
    ----------
    scheme : {'dg1', 'dg2'}, default 'dg1'
    degree : int, default 3
    quadrature : {'exact', 'lobatto'}, default 'exact'
    frequency, t_end, tolerance : float, optional
        For a recommendation, all three: the highest frequency that matters in Hz, the length of the run, and the
        relative error that is allowed.

    Returns
    -------
    dict
        The keys of ``dg analyze --format json``, with rationals as `fractions.Fraction`: 'order', 'error_constant',
        'a_stable', 'l_stable', 'energy_stable', 'dissipation', 'period_error', and 'stability_function' or
        'amplification_matrix'. 'recommended' has a step for this degree, and 'cheapest' one for the best degree.

    Examples
    --------
    >>> facts = dgtime.analyze("dg1", 3)
    >>> facts["order"], facts["l_stable"]
    (7, True)
    """
    method = checked(scheme, degree, quadrature)
    given = {"frequency": frequency, "t_end": t_end, "tolerance": tolerance}
    goal = [_arguments.positive(value, name) for name, value in given.items() if value is not None]
    if 0 < len(goal) < len(given):
        raise ValueError("a recommendation needs all of `frequency`, `t_end` and `tolerance`")
    return interruptibly(lambda: _native.analyze(method, goal or None))


def generate(
    scheme: str = "dg1",
    degree: int = DEGREE,
    *,
    lang: str,
    quadrature: str = "exact",
    name: str | None = None,
) -> str:
    """A scheme as one source file, for a code that has its own matrices and solver.

    Parameters
    ----------
    scheme : {'dg1', 'dg2'}, default 'dg1'
    degree : int, default 3
    lang : {'c', 'fortran', 'ir'}
        A header for C and C++, a Fortran module, or a listing of the kernels.
    quadrature : {'exact', 'lobatto'}, default 'exact'
    name : str, optional
        What all names in the file start with; by default the scheme and the degree, as in ``dg1r3``.

    Returns
    -------
    str

    Examples
    --------
    >>> "module waves" in dgtime.generate("dg1", 2, lang="fortran", name="waves")
    True
    """
    method = checked(scheme, degree, quadrature)
    language = _arguments.choice(lang, "lang", ("c", "fortran", "ir"))
    prefix = _arguments.optional(_arguments.text, name, "name")
    return interruptibly(lambda: _native.generate(method, language, prefix))
