//! Laws that are not smooth: contact, yield, reversal, infinite slopes and jumps.

use dg_runtime::{Bilinear, Builder, Field, Integrator, Law, Link, Load, Steps, System, Tabulated};
use dg_tests::laws::{BoucWen, impact, power_damper, rubbing, stop, yielding};
use dg_tests::models::{chain, dense, oscillator};
use dg_tests::schemes::dg1;

fn unit_mass<'a>(r: usize, stiffness: f64, [u, v]: [f64; 2], law: impl Law + 'a) -> Builder<'a> {
    let builder = Integrator::builder(&oscillator(1.0, 0.0, stiffness), dg1(r));
    builder.displacement(&[u]).velocity(&[v]).link(Link::grounded(0, law))
}

/// The largest error of the first unknown at the ends of slabs, and the slabs that were tried.
fn error(
    builder: Builder<'_>,
    steps: impl Into<Steps>,
    t_end: f64,
    exact: impl Fn(f64) -> f64,
) -> (f64, u64) {
    let mut worst = 0.0_f64;
    let mut integrator = builder.build().unwrap();
    integrator
        .run_with(steps, t_end, |slab| worst = worst.max((slab.u()[0] - exact(slab.end())).abs()))
        .unwrap();
    (worst, integrator.statistics().slabs + integrator.statistics().rejected)
}

#[test]
fn impacts_leave_fixed_steps_their_order() {
    for (r, dt) in [(1, 0.02), (2, 0.1), (3, 0.2)] {
        let run = |dt: f64| {
            error(unit_mass(r, 1.0, [-1.0, 0.0], stop(0.5, 3.0)), dt, 20.0, |t| impact(0.5, 3.0, t)).0
        };
        let order = (run(dt) / run(dt / 4.0)).log2() / 2.0;
        assert!(order > 2.0 * r as f64 + 0.5, "r = {r}: {order}");
    }
}

#[test]
fn an_impact_that_is_far_shorter_than_the_step_keeps_its_energy() {
    for stiffness in [1e4, 1e6, 1e8] {
        let builder = unit_mass(4, 1.0, [-1.0, 0.0], stop(0.5, stiffness));
        let (error, slabs) = error(builder, 0.1, 20.0, |t| impact(0.5, stiffness, t));
        assert!(error < 1e-8 && slabs < 1000, "{stiffness}: {error:e}, {slabs}");
    }
}

#[test]
fn a_tolerance_holds_through_impacts() {
    for (stiffness, tolerance) in [(3.0, 1e-3), (3.0, 1e-9), (1e4, 1e-3), (1e4, 1e-9), (1e8, 1e-6)] {
        for steps in [Steps::tolerance(tolerance), Steps::tolerance_with_any_degree(tolerance)] {
            let builder = unit_mass(3, 1.0, [-1.0, 0.0], stop(0.5, stiffness));
            let (error, slabs) = error(builder, steps, 20.0, |t| impact(0.5, stiffness, t));
            assert!(error < tolerance && slabs < 3000, "{stiffness}, {steps:?}: {error:e}, {slabs}");
        }
    }
}

#[test]
fn a_stop_that_is_only_grazed_between_two_nodes_is_found() {
    let gap = 1.0 - 1e-5;
    let (error, _) = error(unit_mass(5, 1.0, [-1.0, 0.0], stop(gap, 1e6)), 0.7, 7.0, |t| impact(gap, 1e6, t));
    assert!(error < 1e-9, "{error:e}");
}

#[test]
fn a_table_is_the_stop_that_it_describes() {
    let table = Tabulated::spring([(0.0, 0.0), (0.5, 0.0), (0.6, 0.3)]).unwrap();
    let (error, _) = error(unit_mass(4, 1.0, [-1.0, 0.0], table), 0.1, 20.0, |t| impact(0.5, 3.0, t));
    assert!(error < 1e-10, "{error:e}");
    assert!(Tabulated::spring([(0.0, 0.0)]).is_err() && Tabulated::damper([(1.0, 0.0), (1.0, 2.0)]).is_err());
}

#[test]
fn a_barrier_that_is_far_narrower_than_the_travel_of_a_slab_turns_the_mass_back() {
    let barrier =
        || Tabulated::spring([(0.0, 0.0), (3.3, 0.0), (3.301, 1e5), (3.302, 0.0), (4.0, 0.0)]).unwrap();
    // The mass stays for half a period on the barrier's first slope, whose stiffness is 1e8.
    let exact = 2.0 * 3.3 + std::f64::consts::PI / 1e4 - 10.0;
    for steps in [Steps::fixed(1.0), Steps::tolerance(1e-7), Steps::fixed(1.0).halved_to(1e-8)] {
        let mut integrator = unit_mass(4, 0.0, [0.0, 1.0], barrier()).build().unwrap();
        integrator.run(steps, 10.0).unwrap();
        assert!((integrator.u()[0] - exact).abs() < 1e-6, "{steps:?}: {}", integrator.u()[0]);
    }
}

#[test]
fn yield_and_reversal_are_found() {
    let builder = || unit_mass(3, 0.0, [0.0, 2.0], Bilinear::new(1.0, 1.0, 0.0).unwrap());
    for (steps, allowed) in
        [(Steps::fixed(0.1), 1e-10), (Steps::tolerance(1e-4), 2e-4), (Steps::tolerance(1e-9), 2e-9)]
    {
        let (error, slabs) = error(builder(), steps, 5.0, yielding);
        assert!(error < allowed && slabs < 500, "{steps:?}: {error:e}, {slabs}");
    }
}

#[test]
fn friction_slides_and_sticks_as_a_stiff_bilinear_link_and_as_a_jump() {
    for steps in [Steps::fixed(0.1), Steps::tolerance(1e-6)] {
        let rigid = unit_mass(3, 1.0, [1.0, 0.0], power_damper(0.08, 0.0));
        let (error, slabs) = error(rigid, steps, 30.0, |t| rubbing(0.08, t));
        assert!(error < 1e-6 && slabs < 3000, "{steps:?}: {error:e}, {slabs}");

        // This link yields after 1e-9 of travel. Each swing is delayed by the square root of that travel, but its
        // amplitude hardly changes.
        let mut elastic =
            unit_mass(3, 1.0, [1.0, 0.0], Bilinear::new(8e7, 0.08, 0.0).unwrap()).build().unwrap();
        elastic.run(steps, 17.0).unwrap();
        let amplitude = (elastic.u()[0] + 0.08).hypot(elastic.v()[0]);
        assert!((amplitude - (1.0 - 11.0 * 0.08)).abs() < 1e-6, "{steps:?}: {amplitude}");
    }
}

#[test]
fn rigid_friction_holds_a_mass_from_rest_until_the_load_exceeds_it() {
    // Under the load t, it starts to slide at t = 0.3.
    let exact = |t: f64| (t - 0.3).max(0.0).powi(3) / 6.0;
    for steps in [Steps::fixed(0.07), Steps::tolerance(1e-7), Steps::fixed(0.07).halved_to(1e-8)] {
        let at_rest = |stiffness: f64| unit_mass(3, stiffness, [0.0; 2], power_damper(0.3, 0.0));
        let (sliding, slabs) =
            error(at_rest(0.0).load(Load::new().with_term([1.0], |t| t)), steps, 2.0, exact);
        assert!(sliding < 1e-7 && slabs < 500, "{steps:?}: {sliding:e}, {slabs}");
        let (stuck, slabs) =
            error(at_rest(1.0).load(Load::new().with_term([0.1], f64::sin)), steps, 20.0, |_| 0.0);
        assert!(stuck < 1e-12 && slabs < 3000, "{steps:?}: {stuck:e}, {slabs}");
    }
}

#[test]
fn a_damper_with_an_infinite_slope_brings_a_mass_to_rest_in_a_finite_time() {
    for power in [0.1, 0.3, 0.7] {
        let exact = |t: f64| {
            let speed = (1.0 - (1.0 - power) * t).max(0.0).powf(1.0 / (1.0 - power));
            (1.0 - speed.powf(2.0 - power)) / (2.0 - power)
        };
        for steps in [Steps::fixed(0.05), Steps::tolerance(1e-7)] {
            let (error, slabs) =
                error(unit_mass(3, 0.0, [0.0, 1.0], power_damper(1.0, power)), steps, 5.0, exact);
            assert!(error < 1e-7 && slabs < 1000, "{power}, {steps:?}: {error:e}, {slabs}");
        }
    }
}

#[test]
fn such_a_damper_follows_a_motion_that_was_made_for_it_through_its_reversals() {
    let force = |t: f64| t.cos().abs().powf(0.3).copysign(t.cos());
    let reversals = (0..4).map(|k| (f64::from(k) + 0.5) * std::f64::consts::PI);
    // The load has the same singular moments, so its steps are found too.
    let load = Load::new().with_term([1.0], force).with_breakpoints(reversals);
    let builder = unit_mass(3, 1.0, [0.0, 1.0], power_damper(1.0, 0.3)).load(load);
    let (error, _) = error(builder, Steps::tolerance(1e-6), 10.0, f64::sin);
    assert!(error < 1e-6, "{error:e}");
}

#[test]
fn a_bouc_wen_state_follows_its_closed_form_through_a_reversal() {
    // Under loading z = tanh(30 x). It then falls by 30 for each unit of x, and loads the other way from 0.
    let amplitude = 0.1;
    let top = (30.0_f64 * amplitude).tanh();
    let exact = |t: f64| match (30.0 * amplitude * t.sin(), t < std::f64::consts::FRAC_PI_2) {
        (x, true) => x.tanh(),
        (x, false) => {
            let unloaded = top + x - 30.0 * amplitude;
            if unloaded > 0.0 { unloaded } else { unloaded.tanh() }
        }
    };
    let motion = dg_runtime::Signal::new(move |t: f64| amplitude * t.sin())
        .with_derivative(move |t| amplitude * t.cos());
    let builder =
        Integrator::builder(&chain(2), dg1(4)).prescribe(&[0], motion).link(Link::grounded(0, BoucWen));
    let mut worst = 0.0_f64;
    let observer = |slab: dg_runtime::Slab<'_>| {
        worst = worst.max((slab.link_state(0, slab.end()).unwrap().z - exact(slab.end())).abs());
    };
    builder.build().unwrap().run_with(0.03, 4.5, observer).unwrap();
    assert!(worst < 1e-10, "{worst:e}");
}

#[test]
fn a_slider_on_a_massless_joint_is_a_bilinear_spring() {
    // A spring of 1 leads from the mass to the joint, which slides at a force of 1.
    let system = System::new(&dense(2, &[1.0, 0.0, 0.0, 0.0]), &dense(2, &[1.0, -1.0, -1.0, 1.0])).unwrap();
    let start = || Integrator::builder(&system, dg1(3)).velocity(&[2.0, 0.0]);
    let stiff = start().link(Link::grounded(1, Bilinear::new(1e9, 1.0, 0.0).unwrap()));
    for builder in [stiff, start().link(Link::grounded(1, power_damper(1.0, 0.0)))] {
        let (error, slabs) = error(builder, 0.1, 5.0, yielding);
        assert!(error < 1e-7 && slabs < 1000, "{error:e}, {slabs}");
    }
}

#[test]
fn the_parts_of_a_step_fill_it_and_share_their_factors() {
    let mut integrator = unit_mass(3, 1.0, [-1.0, 0.0], stop(0.5, 100.0)).build().unwrap();
    let mut ends = vec![0.0];
    let mut latest = 0.0;
    while let Some(slab) = integrator.advance(0.25, 100.0).unwrap() {
        assert_eq!(slab.start(), std::mem::replace(&mut latest, slab.end()));
        assert!(slab.at(Field::Displacement, slab.end()).is_ok());
        ends.extend((!slab.is_cut_short()).then_some(slab.end()));
    }
    assert_eq!(ends, (0..=400).map(|k| 0.25 * f64::from(k)).collect::<Vec<_>>());
    assert!(integrator.statistics().factorizations < 25, "{:?}", integrator.statistics());
}
