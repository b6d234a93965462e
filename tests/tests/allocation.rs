//! A step allocates nothing. This is a binary of its own, because it counts on all threads.

use std::alloc::System as Malloc;

use dg_runtime::nalgebra::{SMatrix, SVector};
use dg_runtime::solver::Iterative;
use dg_runtime::{Field, Integrator, Link, Load, SparseMatrix, System, Warning};
use dg_tests::laws::cubic;
use dg_tests::models::chain;
use dg_tests::schemes::{dg1, dg2};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<Malloc> = &INSTRUMENTED_SYSTEM;

dg_runtime::dg_scheme!(dg1, r = 9);

/// This check is not a `#[test]`, which would run beside the other test and disturb its count.
fn a_stepper_is_built_and_steps_without_the_heap() {
    let matrix = SMatrix::<f64, 12, 12>::from_fn(|i, j| 0.5_f64.powi(i.abs_diff(j) as i32));
    let (mut u, mut v) = (SVector::repeat(1.0), SVector::zeros());
    let region = Region::new(ALLOCATOR);
    let stepper = Dg1R9::stepper(&matrix, &matrix, &matrix, 0.1).unwrap();
    stepper.step(&mut u, &mut v);
    stepper.step_with(&mut u, &mut v, 0.1, SVector::repeat);
    stepper.try_step_with(&mut u, &mut v, 0.2, SVector::repeat).unwrap();
    assert_eq!(region.change().allocations, 0);
}

/// A warning holds the link's name, and its cause comes back in every step.
fn a_warning_is_built_only_once() {
    let one = SparseMatrix::from_diagonal(&[1.0]).unwrap();
    let builder = Integrator::builder(&System::new(&one, &one).unwrap(), dg1(1));
    let link = Link::grounded(0, cubic(1.0)).named("spring");
    let load = Load::new().with_term(vec![100.0], f64::sin);
    let mut integrator = builder.link(link).load(load).build().unwrap();
    integrator.run(1.0, 10.0).unwrap();
    assert!(matches!(integrator.warnings(), [Warning::UnresolvedLink { .. }]));
    let region = Region::new(ALLOCATOR);
    integrator.run(1.0, 50.0).unwrap();
    assert_eq!(region.change().allocations, 0);
}

fn an_iteration_keeps_its_vectors() {
    let load = Load::new().with_term(vec![1.0; 30], f64::sin);
    let builder = Integrator::builder(&chain(30), dg1(4)).load(load).solver(Iterative::new());
    let mut integrator = builder.build().unwrap();
    integrator.run(0.5, 5.0).unwrap();
    let region = Region::new(ALLOCATOR);
    integrator.run(0.5, 50.0).unwrap();
    assert!(region.change().allocations == 0 && integrator.statistics().iterations > 100);
}

#[test]
fn steps_allocate_nothing_and_small_systems_start_no_threads() {
    a_stepper_is_built_and_steps_without_the_heap();
    a_warning_is_built_only_once();
    an_iteration_keeps_its_vectors();
    let diagonal = SparseMatrix::from_diagonal(&[2.0; 30]).unwrap();
    let bank = System::new(&diagonal, &diagonal).unwrap();
    for (system, scheme, threads, slabs) in [
        (chain(30), dg1(3), 1, 200),
        (chain(30), dg1(9), 1, 200),
        (chain(30), dg2(2), 1, 200),
        (bank.clone(), dg1(9), 1, 200),
        (bank, dg2(2), 1, 200),
        (chain(25_000), dg1(2), 2, 70),
    ] {
        let n = system.size();
        let system = system.with_rayleigh(0.1, 0.01).unwrap();
        let load = Load::from_fn(|t, f| f[0] = t).with_term(vec![1.0; n], f64::sin).with_breakpoints([1.55]);
        let mut integrator = Integrator::builder(&system, scheme).load(load).threads(2).build().unwrap();
        assert_eq!(integrator.statistics().threads, threads);
        let mut output = vec![0.0; n];
        integrator.run(0.1, 1.0).unwrap();
        let region = Region::new(ALLOCATOR);
        for _ in 0..slabs {
            let slab = integrator.step(0.1).unwrap();
            slab.at(Field::Acceleration, slab.end()).unwrap().write(&mut output).unwrap();
        }
        assert_eq!(
            (region.change().allocations, region.change().reallocations),
            (0, 0),
            "{}",
            scheme.method()
        );
    }
}
