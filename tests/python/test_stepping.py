"""Small models on which stepping is easy to get wrong, each with its right value."""

from pathlib import Path

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from program import BUILDING, dg, near, solve, write


def test_a_step_load_on_a_singular_consistent_mass_has_its_closed_form():
    write(M=[[1, 1], [1, 1]], K=[[1000, 0], [0, 2000]], f=[1, 0])
    t, _u1, u2 = solve("--load-vector f --load-expr 'step(t)' --tolerance 1e-4 --t-end 1 --fields u").columns
    near(u2[1:], -np.cos(np.sqrt(2000 / 3) * t[1:]) / 3000, 2e-3)


def _massless(flags):
    """u1'' + u1 = f and u2 = u1 + f, with f a unit step at t = 1."""
    write(M=[[1, 0], [0, 0]], K=[[2, -1], [-1, 1]], f=[0, 1])
    columns = solve(
        f"--load-vector f --load-expr 'step(t-1)' --t-end 4 --dofs 2 --fields u,v,a {flags}"
    ).columns
    t, u, v, a = columns[:, columns[0] > 1.001]
    return (u, 2 - np.cos(t - 1)), (v, np.sin(t - 1)), (a, np.cos(t - 1))


def test_fixed_steps_follow_the_jump_of_a_massless_unknown():
    for found, right in _massless("--dt 0.1 --sample-dt 0.03"):
        near(found, right, 1e-3)


def test_steps_by_tolerance_follow_the_jump_of_a_massless_unknown():
    near(*_massless("--tolerance 1e-5")[0], 1e-4)


def test_a_multiplier_is_right_in_the_first_slab():
    """Two masses tied by a Lagrange multiplier, and loaded from rest."""
    write(M=np.diag([1, 3, 0]), K=[[4, 0, 1], [0, 0, -1], [1, -1, 0]], f=[0, 1, 0])
    t, force = solve(
        "--load-vector f --load-expr 1 --dt 0.5 --sample-dt 0.1 --t-end 2 --fields u --dofs 3"
    ).columns
    near(force[1:], 0.75 * np.cos(t[1:]) - 1, 1e-3)


def _ramp_of_a_support(flags):
    """2 u'' + 3 u = 3 g - g'', where g rises from 0 to 0.1 between t = 1 and t = 2."""
    write(M=[[2, 1], [1, 2]], K=[[3, -3], [-3, 3]], g_csv="0,0\n1,0\n2,0.1\n9,0.1\n")
    t, u, a = solve(
        f"--prescribe 1 --prescribe-history g.csv --t-end 4 --sample-dt 0.07 --dofs 2 --fields u,a {flags}"
    ).columns
    w, (early, late) = np.sqrt(1.5), (np.maximum(t - 1, 0), np.maximum(t - 2, 0))
    ring = 0.15 * (np.sin(w * early) - np.sin(w * late))
    return (u, 0.1 * (early - late) - ring / w), (a, w * ring)


def test_the_acceleration_is_right_after_a_kink_of_a_support():
    for found, right in _ramp_of_a_support("--dt 0.1"):
        near(found, right, 1e-3)


def test_steps_by_tolerance_follow_a_kink_of_a_support():
    near(*_ramp_of_a_support("--tolerance 1e-5")[0], 1e-4)


def test_a_short_wavelet_is_found_in_a_long_run():
    write(M=[[1]], K=[[(1000 * np.pi) ** 2]], f=[1])
    flags = "--rayleigh 50,0 --load-vector f --load-expr 'ricker(t-3.3,500)' --tolerance 1e-4 --t-end 100 --fields u"
    near(abs(solve(flags + " --format json").json["peaks"][0]["value"]), 2.55e-7, 1e-2)


def test_a_tolerance_holds_over_forty_legs_or_warns():
    write(M=[[1]], K=[[4 * np.pi**2]], u=[1])
    for leg in range(1, 41):
        run = solve(
            f"--u0 u -r 2 --tolerance 1e-4 --fields u --t-end {5 * leg} --checkpoint c"
            + " --resume c" * (leg > 1)
        )
    t, u = run.columns
    if not run.warned:
        near(u, np.cos(2 * np.pi * t), 3e-4)


def test_slabs_may_cross_the_samples_of_a_record():
    """The record has 3,100 samples in this time, so landing on each would take over twice as many solves."""
    write(M=[[1]], K=[[np.pi**2]])
    record = BUILDING / "rock.csv"
    run = solve(
        f"--rayleigh 0.3,0 --ground-motion {record} --motion-scale 1 --tolerance 1e-2 --t-end 31 --format json"
    )
    assert run.json["solves"] <= 1500, f"{run.json['solves']} solves"


def test_the_nonsymmetric_mass_of_fluid_and_structure_is_taken():
    mass, stiffness = np.array([[1.0, 0], [3, 1]]), np.array([[1.0, -3], [0, 1]])
    write(M=mass, K=stiffness, u=[1, 0])
    near(
        solve("--u0 u --dt 0.05 --t-end 1 --fields u").columns[1:, -1],
        la.cosm(la.sqrtm(la.solve(mass, stiffness)))[:, 0].real,
        1e-7,
    )


def test_the_coupled_dg2_takes_a_fixed_unknown():
    write(M=np.eye(2), K=[[2, -1], [-1, 4]], u=[0, 1])
    t, u = solve("--u0 u --scheme dg2 --coupled --fix 1 --dt 0.05 --t-end 1 --dofs 2 --fields u").columns
    near(u, np.cos(2 * t), 1e-6)


def test_a_huge_mass_does_not_hide_a_prescribed_motion():
    write(M=np.diag([1, 1, 1e30]), K=[[100, -100, 0], [-100, 100, 0], [0, 0, 1]])
    t, u = solve(
        "--prescribe 1 --prescribe-expr 'sin(t)' --tolerance 1e-6 --t-end 10 --sample-dt 0.01 --dofs 2 --fields u"
    ).columns
    near(u, 100 / 99 * (np.sin(t) - 0.1 * np.sin(10 * t)), 1e-5)


def test_a_penalty_support_does_not_change_the_lowest_frequency():
    stiffness = sp.diags([-1.0, 2, -1], [-1, 0, 1], (400, 400)).tolil()
    for penalty in (1e12, 1e36):
        stiffness[0, 0] = penalty
        write(M=sp.eye(400), K=stiffness)
        near(
            dg("inspect --mass M --stiffness K --format json").json["lowest_frequency"],
            np.sin(np.pi / 800) / np.pi,
            1e-5,
        )


def test_a_free_body_that_rounding_has_made_unstable_is_refused():
    """Eight digits leave an eigenvalue of -0.02, and the body would end at 1e7 and not at 100."""
    write(
        M=np.eye(3),
        K="333333.33,-333333.33,0\n-333333.33,1111111.1,-777777.78\n0,-777777.78,777777.72\n",
        v=[1, 1, 1],
    )
    run = solve("--v0 v --dt 0.5 --t-end 100")
    assert run.status == 1 and "free body" in run.stderr


def test_accelerations_from_slabs_longer_than_the_samples_are_right_or_warn():
    write(M=[[1]], K=[[4 * np.pi**2]])
    record = BUILDING / "rock.csv"
    run = solve(
        f"--rayleigh 0.628,0 --ground-motion {record} --motion-scale 1 --dt 0.25 --t-end 10 --sample-dt 0.01 --fields u,v,a"
    )
    t, u, v, a = run.columns
    ground = np.loadtxt(record, delimiter=",", skiprows=1)[: len(t), 1]
    if not run.warned:
        near(a, -ground - 0.628 * v - 4 * np.pi**2 * u, 0.03)


def test_a_refused_run_leaves_the_old_result():
    write(M=[[1]], K=[[1]], u=[1], out_csv="old")
    assert (
        solve("--u0 u -r 31 --check --dt 0.1 --t-end 1").status == 0 or Path("out.csv").read_text() == "old"
    ), "overwritten"


def test_a_chaotic_run_says_that_its_accuracy_was_not_reached():
    """Ueda's oscillator."""
    write(M=[[1]], K="0\n", v=[2], links_toml="[[link]]\nbetween = [1]\nforce = 'x^3 + 0.05*v'\n")
    run = solve("--v0 v --links links.toml --load-at 1 --load-expr '7.5*cos(t)' --t-end 1000 --accuracy 1e-2")
    assert run.status == 3 and "was not reached" in run.stderr and "chaotic" in run.stderr
