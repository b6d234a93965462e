//! A nonlinear force on all unknowns, by the simplified Newton iteration.

use std::sync::atomic::{AtomicBool, Ordering};

use dg_runtime::{Builder, Error, Force, Integrator, Link, Signal, SparseMatrix, Steps, Tangent};
use dg_tests::laws::{cubic, duffing, linear};
use dg_tests::models::{chain, history, oscillator};
use dg_tests::relative_error;
use dg_tests::schemes::dg1;

/// `factor u^3 + damping v` on each unknown.
fn on_site<'a>(factor: f64, damping: f64, has_tangent: bool) -> Force<'a> {
    let force = Force::new(move |_, u, v, g| {
        (0..g.len()).for_each(|i| g[i] = factor * u[i].powi(3) + damping * v[i]);
        Ok(())
    });
    let tangent = move |_, u: &[f64], _: &[f64]| {
        let stiffness =
            SparseMatrix::from_diagonal(&u.iter().map(|u| 3.0 * factor * u * u).collect::<Vec<_>>())?;
        Ok(Tangent::stiffness(stiffness).with_damping(SparseMatrix::from_diagonal(&vec![damping; u.len()])?))
    };
    if has_tangent { force.with_tangent(tangent) } else { force }
}

fn swing<'a>(r: usize, stiffness: f64, force: Force<'a>) -> Builder<'a> {
    Integrator::builder(&oscillator(1.0, 0.0, stiffness), dg1(r)).displacement(&[1.0]).force(force)
}

#[test]
fn a_force_converges_to_duffings_solution_with_order_two_r_plus_one() {
    for (r, dt, has_tangent) in [(1, 0.02, false), (2, 0.05, true), (3, 0.125, false), (4, 0.25, true)] {
        let error = |dt: f64| {
            let mut worst = 0.0_f64;
            let mut integrator = swing(r, 1.0, on_site(2.0, 0.0, has_tangent)).build().unwrap();
            integrator
                .run_with(dt, 10.0, |slab| {
                    worst = worst.max((slab.u()[0] - duffing(1.0, 2.0, slab.end())).abs())
                })
                .unwrap();
            worst
        };
        let order = (error(dt) / error(dt / 2.0)).log2();
        assert!((order - (2 * r + 1) as f64).abs() < 0.15, "r = {r}: {order}");
    }
}

#[test]
fn a_force_gives_the_slabs_of_the_same_links_also_beside_other_links_and_supports() {
    for (r, has_tangent) in [(2, false), (3, true), (9, true)] {
        let builder = || {
            let system = chain(6).with_rayleigh(0.1, 0.02).unwrap();
            let builder = Integrator::builder(&system, dg1(r)).velocity(&[0.0, 1.0, -1.0, 2.0, 0.5, 0.0]);
            builder.prescribe(&[0], Signal::harmonic(0.3, 0.0)).fix(&[5]).link(Link::between(
                1,
                0,
                cubic(3.0),
            ))
        };
        let links = (1..5).flat_map(|i| [Link::grounded(i, cubic(2.0)), Link::grounded(i, linear(0.0, 0.5))]);
        let expected = history(links.fold(builder(), Builder::link), 0.3, 20);
        let found = history(builder().force(on_site(2.0, 0.5, has_tangent)), 0.3, 20);
        assert!(relative_error(&found, &expected) < 1e-11, "r = {r}");

        let observer = |slab: dg_runtime::Slab<'_>| {
            assert!(slab.balance().defect.abs() < 1e-12 && slab.residual() < 1e-11)
        };
        builder()
            .force(on_site(2.0, 0.5, has_tangent))
            .build()
            .unwrap()
            .run_with(0.3, 3.0, observer)
            .unwrap();
    }
}

#[test]
fn a_stiff_force_needs_its_tangent_which_is_seldom_factored() {
    let run = |has_tangent: bool| {
        let mut integrator = swing(3, 1.0, on_site(1.0, 1e3, has_tangent)).build().unwrap();
        integrator.run(1.0, 200.0).map(|()| (integrator.u()[0], integrator.statistics().factorizations))
    };
    assert!(matches!(run(false), Err(Error::NotConverged { time: 0.0, link: None, .. })));
    // The mass creeps, with 1000 u' = -u - u^3.
    let (u, factorizations) = run(true).unwrap();
    assert!(
        (u - (2.0 * 0.4_f64.exp() - 1.0).powf(-0.5)).abs() < 1e-5 && factorizations < 20,
        "{u}, {factorizations}"
    );
}

#[test]
fn a_tolerance_holds_with_a_force() {
    for (stiffness, tolerance, has_tangent) in
        [(1.0, 1e-4, true), (1.0, 1e-9, false), (0.0, 1e-4, false), (0.0, 1e-9, true)]
    {
        for steps in [Steps::tolerance(tolerance), Steps::tolerance_with_any_degree(tolerance)] {
            let mut worst = 0.0_f64;
            let mut integrator = swing(3, stiffness, on_site(2.0, 0.0, has_tangent)).build().unwrap();
            let observer = |slab: dg_runtime::Slab<'_>| {
                worst = worst.max((slab.u()[0] - duffing(stiffness, 2.0, slab.end())).abs())
            };
            integrator.run_with(steps, 50.0, observer).unwrap();
            assert!(worst < tolerance, "{stiffness}, {steps:?}: {worst:e}");
        }
    }
}

#[test]
fn a_callbacks_error_comes_back_and_the_run_goes_on_as_if_it_had_not() {
    for steps in [Steps::fixed(0.1), Steps::tolerance(1e-6)] {
        let run = |fails: bool| {
            let fails = AtomicBool::new(fails);
            let force = Force::new(|t, u, _, g| {
                g[0] = u[0].powi(3);
                if t > 1.0 && fails.swap(false, Ordering::Relaxed) {
                    Err(std::fmt::Error.into())
                } else {
                    Ok(())
                }
            });
            let mut integrator = swing(3, 1.0, force).build().unwrap();
            if let Err(error) = integrator.run(steps, 3.0) {
                assert!(matches!(error, Error::Callback(own) if own.is::<std::fmt::Error>()));
                assert!(
                    integrator.time() <= 1.0
                        && (integrator.u()[0] - duffing(1.0, 1.0, integrator.time())).abs() < 1e-6
                );
                integrator.run(steps, 3.0).unwrap();
            }
            assert!(!fails.load(Ordering::Relaxed));
            integrator.u()[0]
        };
        assert_eq!(run(true), run(false));
    }
}

#[test]
fn a_force_or_a_tangent_that_cannot_be_used_is_named() {
    let message =
        |force: Force<'_>| swing(2, 1.0, force).build().unwrap().run(0.1, 1.0).unwrap_err().to_string();
    let root = Force::new(|t, _, _, g| {
        g[0] = (0.55 - t).sqrt();
        Ok(())
    });
    assert!(message(root).contains("from t = 0.5: the force is NaN at t = 0.56"));
    let with = |diagonal: &'static [f64]| {
        on_site(1.0, 0.0, false)
            .with_tangent(move |_, _, _| Ok(Tangent::stiffness(SparseMatrix::from_diagonal(diagonal)?)))
    };
    assert_eq!(
        message(with(&[1.0, 1.0])),
        "in the tangent at t = 0, the stiffness matrix is 2 x 2, but must be 1 x 1"
    );
    assert!(
        message(with(&[f64::NAN])).contains("in the tangent at t = 0, the stiffness matrix has NaN in row 0")
    );
    assert_eq!(message(on_site(1.0, 0.0, false).with_tangent(|_, _, _| Err("no mesh".into()))), "no mesh");
}
