"""`solve`, which goes from a model and its loads to histories in one call."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, Protocol, cast, overload

from numpy.typing import ArrayLike

from . import _arguments, _frames, _operators, _options, _problem, _system
from ._answer import Runner
from ._arguments import MatrixLike, Unknowns, VectorLike
from ._cases import Cases, CasesLike
from ._loads import LoadLike, MotionLike, SupportLike
from ._nonlinear import StateFunction
from ._operators import SolverLike
from ._problem import EventsLike, LinksLike, Problem
from ._results import Result, Suite
from ._signals import SignalLike

_Keywords = ParamSpec("_Keywords")


class _Solve(Protocol[_Keywords]):
    """Tells type checkers that `solve` returns a `Suite` for a `suite` or for `cases`, and otherwise a `Result`."""

    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, M: MatrixLike, K: MatrixLike, *, suite: Iterable[SignalLike], **others: Any
    ) -> Suite: ...
    @overload
    def __call__(  # type: ignore[overload-overlap]
        self, M: MatrixLike, K: MatrixLike, *, cases: CasesLike, **others: Any
    ) -> Suite: ...
    @overload
    def __call__(self, *matrices: _Keywords.args, **keywords: _Keywords.kwargs) -> Result: ...


def _typed_by_suite(function: Callable[_Keywords, Result | Suite]) -> _Solve[_Keywords]:
    return cast("_Solve[_Keywords]", function)


@_typed_by_suite
def solve(
    M: MatrixLike,
    K: MatrixLike,
    *,
    D: MatrixLike | None = None,
    rayleigh: ArrayLike | None = None,
    rayleigh_ratio: ArrayLike | None = None,
    modal_damping: float = 0.0,
    u0: VectorLike | None = None,
    v0: VectorLike | None = None,
    static_start: bool = False,
    load: LoadLike | None = None,
    ground_motion: MotionLike | None = None,
    suite: Iterable[SignalLike] | None = None,
    influence: VectorLike | list[Any] | None = None,
    motion_scale: ArrayLike | None = None,
    cases: CasesLike | None = None,
    fix: Unknowns | None = None,
    prescribe: SupportLike | None = None,
    prescribe_acceleration: SupportLike | None = None,
    links: LinksLike | None = None,
    force: StateFunction | None = None,
    tangent: StateFunction | None = None,
    events: EventsLike | None = None,
    t_end: float | None = None,
    t_eval: ArrayLike | None = None,
    sample_dt: float | None = None,
    fields: Iterable[str] = "uva",
    dofs: Unknowns | None = None,
    absolute: bool = False,
    observe: MatrixLike | None = None,
    link_columns: Iterable[int | str] | int | None = None,
    accuracy: float | None = None,
    dt: float | None = None,
    tolerance: float | None = None,
    route: str = "auto",
    scheme: str = "dg1",
    degree: int | None = None,
    quadrature: str = "exact",
    coupled: bool = False,
    solver: SolverLike = "builtin",
    check: bool = False,
    threads: int | None = None,
    memory_limit: float | None = None,
    progress: bool = False,
) -> Result | Suite:
    """Integrates ``M u'' + D u' + K u + g(t, u, v) = f(t)`` from ``t = 0``, to an accuracy that you ask for.

    The method and its steps are chosen for that accuracy, and an error bound or a comparison of runs checks it.
    Unknowns count from 0. No argument is changed.

    A *vector* has an entry for each unknown, or is a dictionary of those that are not zero. A *signal* is a formula
    such as ``'sin(2*pi*5*t)'``, a callable of ``t``, a `Function`, a `Table`, a tuple ``(t, values)``, or a constant.
    *Unknowns* are indices, a slice or a mask. A tuple is one item, such as ``(vector, signal)``; a list is several.

    Parameters
    ----------
    M, K : sparse matrix, array_like, float or LinearOperator
        The mass and the stiffness. Either may be singular. An operator with a method ``diagonal()`` converges faster.
    D : sparse matrix, array_like, float or LinearOperator, optional
        A damping matrix. All kinds of damping add up.
    rayleigh : (a, b), optional
        The damping ``a M + b K``. A `D` of this form, to rounding, is recognised and runs as fast.
    rayleigh_ratio : (ratio, f1, f2), optional
        Rayleigh damping with this ratio of critical damping at two frequencies, in Hz.
    modal_damping : float, default 0
        Every mode's ratio of critical damping, such as 0.05. It needs the subspace route.
    u0, v0 : vector, optional
        The displacement and the velocity at the start; zero by default.
    static_start : bool, default False
        In place of `u0`, start in equilibrium with the loads and the supports, ground motions aside.
    load : optional
        ``(vector, signal)`` for their product; a constant vector; an array with a row for each time of `t_eval`, or a
        `Table` of such rows; a callable or `Function` that returns the whole vector, which is the slowest form; or a
        list of tuples, tables and callables, which add up. With one unknown, a signal is enough.
    ground_motion : signal or list of signals, optional
        The ground's acceleration ``a(t)``, for the load ``-motion_scale a(t) M influence``. The result is relative to
        the ground. Several act together, each with its own influence.
    suite : list of signals, optional
        Records that are taken in turn as the ground motion. One factorisation and one subspace serve them all.
    influence : vector, list of vectors or 'all', optional
        Each unknown's displacement when the ground moves by 1, or 'all' for ones. A ground motion on more than one
        unknown needs it. Supports move with the ground even if their entry is 0.
    motion_scale : float or list of floats, optional
        The factor from the ground motions to the model's units, times any intensity factor. A record that is stated in
        g needs it. It does not act on prescribed motions.
    cases : list of dict, or dict of dict by name, optional
        Sets of loads under which the model is run in turn, in addition to the loads above. Each has some of the keywords
        `load`, `ground_motion`, `influence`, `motion_scale`, `prescribe` and `prescribe_acceleration`.
    fix : unknowns, optional
        Unknowns that stay at zero.
    prescribe : (unknowns, signal) or a list of those, optional
        The displacement of these unknowns. A callable must be a `Function` with its derivative.
    prescribe_acceleration : (unknowns, table) or a list of those, optional
        The acceleration of these unknowns, which is integrated exactly from rest.
    links : list of Link, or a path, optional
        Nonlinear elements, or the TOML file that ``dg solve --links`` takes.
    force : callable, optional
        ``force(t, u, v)`` returns the vector ``g``, which resists: a stretched spring's is positive, as ``K u`` is. It
        should be smooth. Where few places are nonlinear, links are faster.
    tangent : callable, optional
        ``tangent(t, u, v)`` returns the derivative of `force` by ``u`` as a matrix, or a tuple of those by ``u`` and by
        ``v``, of which either may be None. Give it if the force is stiff.
    events : list of Event or callable, optional
        Functions of ``(t, u, v)`` whose zeros are found.
    t_end : float, optional
        By default the last of `t_eval`, or else the end of the longest table.
    t_eval : array_like, optional
        The times of the result. They ascend, and do not change the steps.
    sample_dt : float, optional
        In place of `t_eval`, the spacing of the times. With neither, a run to an accuracy takes the spacing of a long,
        even table, or enough times to draw the answer; other runs give the end of each step. The last row is then that
        of any terminal event.
    fields : str, default 'uva'
        Which of displacement, velocity and acceleration to keep. Each takes more work than the one before.
    dofs : unknowns, optional
        The unknowns to keep; all by default. Here a negative index counts from the end.
    absolute : bool, default False
        Add the ground's acceleration to `a`.
    observe : sparse matrix or array_like, optional
        Rows that are multiplied by the displacement, for drifts, reactions or stresses. Each may be a dictionary.
    link_columns : list of int or str, optional
        The links whose deformation and force are kept; all by default.
    accuracy : float, default 1e-4
        Each column is within this share of its own peak at all times, or of a thousandth of the largest peak of its
        field, if that is more. From 1e-12 to below 1.
    dt : float, optional
        In place of an accuracy, steps of this length on the whole model.
    tolerance : float, optional
        In place of an accuracy, steps that keep the whole model's estimated error within this share of its largest
        energy norm.
    route : {'auto', 'subspace', 'full'}, default 'auto'
        How an accuracy is reached: on a reduced model (a Krylov subspace), or on the whole model.
    scheme : {'dg1', 'dg2'}, default 'dg1'
    degree : int, optional
        The polynomial degree in time. By default it is chosen, or is 3 with `dt`, which gives dg1 the order 7.
    quadrature : {'exact', 'lobatto'}, default 'exact'
    coupled : bool, default False
        Solve each step as one large system, which is much slower.
    solver : {'builtin', 'direct', 'iterative'} or callable, default 'builtin'
        'builtin' takes the faster of the other two. ``solver(S)`` gets each shifted matrix ``S = m M + d D + k K`` of the
        free unknowns, and returns a function from ``b`` to about ``S^-1 b``, which is refined to the accuracy needed.
        `S` is a CSR array, or an operator if any matrix is one. It may be complex, and ``S.weights`` is ``(m, d, k)``.
    check : bool, default False
        Keep the energy balance and an error estimate, and test the matrices for definiteness.
    threads : int, optional
        The most threads to use; one for each core by default.
    memory_limit : float, optional
        The most bytes for factors and a subspace; nine tenths of the free memory by default.
    progress : bool, default False
        Show a bar, in a terminal or a notebook.

    Returns
    -------
    Result
        Or a `Suite` of them, with `suite` or `cases`.

    Raises
    ------
    TypeError, ValueError
        For bad input.
    Error
        For a numerical failure. It holds the rows so far. An exception in a callable comes out as itself.
    MemoryError
        If the factors or the result do not fit.

    Warns
    -----
    AccuracyWarning
        If the accuracy is not reached. The best answer is returned.
    InputWarning
        If something is doubtful about the model, a load or a step.

    Examples
    --------
    Two masses under a sine, whose displacement is ``(3 sin t - sin 3t) / 8``:

    >>> K = [[2, -1], [-1, 2]]
    >>> t = np.linspace(0, 9, 91)
    >>> r = dgtime.solve(np.eye(2), K, load=([1, 1], "sin(3*t)"), t_eval=t, accuracy=1e-6)
    >>> r.u.shape
    (91, 2)
    >>> print(np.abs(r.u[:, 0] - (3 * np.sin(t) - np.sin(3 * t)) / 8).max() < 0.5e-6)
    True

    The roof of two storeys, with 5% of damping, under a record in g:

    >>> record = ([0, 0.2, 0.5, 0.8, 5], [0, 0.3, -0.2, 0, 0])
    >>> r = dgtime.solve(np.eye(2), [[800, -400], [-400, 400]], modal_damping=0.05,
    ...                  ground_motion=record, motion_scale=9.81, influence=[1, 1], dofs=1)
    >>> r.peaks.u.round(4)
    array([0.0427])
    """
    given = locals()
    _frames.check_order(given)
    system, callbacks = _operators.system(M, K, D, _system.rayleigh_coefficients(rayleigh, rayleigh_ratio))
    times = _arguments.optional(_arguments.number_list, t_eval, "t_eval")
    problem = Problem.checked(system, times, given)
    answers = Cases(given, system.size, times, callbacks)
    native = problem.for_native(system, callbacks, answers.shared, given)
    native |= _problem.native_settings(_problem.settings(given), system, callbacks)
    native["cases"] = answers.for_native() if answers.keyword else None
    options = _options.checked(given, system.size, times, problem.link_names())
    runner = Runner(callbacks, system.size, answers)
    return runner.answer(native, options, problem.link_names(), _arguments.flag(progress, "progress"))
