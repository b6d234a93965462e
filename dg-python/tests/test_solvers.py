"""The built-in solvers by name, a user's own, and operators in place of matrices."""

import numpy as np
import pytest
import scipy.sparse as sp
from known import chain, error, exact, grid, record
from scipy.sparse.linalg import LinearOperator, aslinearoperator, gmres, splu

import dgtime

SIZE = 30
M, K = chain(SIZE)
DAMPER = np.diag(np.arange(SIZE) == 3) * 5.0
SPIN = np.eye(SIZE, k=1) - np.eye(SIZE, k=-1)
T, VALUES = record(samples=51)
TIP = np.eye(SIZE)[-1]
JOB = {"load": (TIP, (T, VALUES)), "fields": "u", "t_eval": T}


def expected(mass=M, damping=None):
    return exact(mass, K, T, D=damping, rows=np.outer(VALUES, TIP))[0]


def operator(matrix):
    return None if matrix is None else LinearOperator(matrix.shape, lambda x: matrix @ x, dtype=float)


@pytest.mark.parametrize("damping", [None, DAMPER, SPIN], ids=["none", "damper", "spin"])
@pytest.mark.parametrize("mass", [M, 6 * np.eye(SIZE)], ids=["consistent", "lumped"])
def test_operators_give_the_answer_of_their_matrices(mass, damping):
    for matrices in [(operator(mass), operator(K), operator(damping)), (mass, operator(K), damping)]:
        result = dgtime.solve(*matrices[:2], D=matrices[2], **JOB)
        assert error(result.u, expected(mass, damping)) <= result.accuracy <= 1e-4


def test_a_large_operator_with_a_lumped_mass_is_bounded_by_products_alone():
    mass, stiffness, mode, frequency = grid(20, 3)
    t = np.linspace(0, 20, 21)
    result = dgtime.solve(mass, aslinearoperator(stiffness), load=(mode, "1"), t_eval=t, dofs=[5], fields="u")
    assert error(result.u, mode[5] * (1 - np.cos(frequency * t[:, None])) / frequency**2) < 1e-8
    assert result.is_bound and result.statistics.solves == 0


def test_an_operator_is_held_shaken_and_stepped():
    how = {"rayleigh": (0.1, 0.01), "fix": 0, "ground_motion": (T, VALUES), "influence": "all"}
    right = dgtime.solve(M, K, dt=0.02, **how)
    assert error(dgtime.solve(operator(M), operator(K), t_eval=T, **how).u[:, 1:], right.u[:, 1:]) < 1e-4
    integrator = dgtime.Integrator(operator(M), operator(K), **how)
    integrator.advance(T[-1], dt=0.02)
    np.testing.assert_allclose(integrator.u, right.u[-1], atol=1e-10 * np.abs(right.u).max())


@pytest.mark.parametrize("how", [{}, {"route": "full"}, {"dt": 0.02}], ids=str)
@pytest.mark.parametrize("roughness", [0, 0.3])
def test_a_users_solves_are_refined_however_rough(how, roughness):
    def solver(S):
        m, d, k = S.weights
        np.testing.assert_allclose(S.toarray(), m * M + d * DAMPER + k * K, rtol=1e-14)
        return splu(sp.csc_array(S + roughness * sp.diags(S.diagonal()))).solve

    result = dgtime.solve(M, K, D=DAMPER, solver=solver, **JOB, **how)
    assert error(result.u, expected(damping=DAMPER)) < 1e-4
    assert "your solver" in result.statistics.solver


def test_a_users_solver_gets_an_operator_for_operators():
    def solver(S):
        assert isinstance(S, LinearOperator)
        return lambda b: gmres(S, b, atol=0)[0]

    result = dgtime.solve(M, operator(K), solver=solver, dt=0.02, **JOB)
    assert error(result.u, expected()) < 1e-4


def fail(_):
    raise ZeroDivisionError("mine")


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"solver": "mumps"}, ValueError, "'iterative'"),
        ({"solver": 3}, TypeError, "callable"),
        ({"solver": fail}, ZeroDivisionError, "mine"),
        ({"solver": lambda _: fail}, ZeroDivisionError, "mine"),
        ({"solver": lambda _: 3}, TypeError, r"solver\(S\)"),
        ({"solver": lambda _: lambda b: b[1:]}, ValueError, "must be 30 numbers"),
        ({"K": operator(K), "solver": "direct"}, ValueError, "entries"),
        ({"K": operator(K[1:, 1:])}, ValueError, "must be 30 x 30"),
        ({"K": operator(K * np.nan)}, ValueError, "K @ x"),
        ({"K": LinearOperator(K.shape, fail, dtype=float)}, ZeroDivisionError, "mine"),
    ],
)
def test_a_faulty_solver_or_operator_is_named(keywords, kind, words):
    with pytest.raises(kind, match=words):
        dgtime.solve(**{"M": M, "K": K, **JOB, **keywords})


def test_a_large_operator_is_no_way_around_the_checks():
    mass, stiffness, mode, _ = grid(20)
    with pytest.raises(ValueError, match="negative"):
        dgtime.solve(operator(-mass), stiffness, u0=mode, t_end=1)
    with pytest.raises(TypeError, match="its entries are needed"):
        dgtime.inspect(mass, operator(stiffness))


def test_inspect_forecasts_both_solvers_of_a_solid_without_factoring_it():
    mass, stiffness, _, _ = grid(60, 3)
    report = dgtime.inspect(mass, stiffness, threads=2)
    assert report["stiffness"]["definiteness"] == "untested"
    assert 5 < report["iterative"]["iterations"] < 100
    assert 10 * report["iterative"]["peak_bytes"] < report["peak_bytes"]
