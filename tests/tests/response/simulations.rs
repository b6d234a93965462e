//! Steps by hand, with further loads.

use dg_response::{Question, Ramp, Warning};
use dg_runtime::nalgebra::Matrix2;
use dg_runtime::{SparseMatrix, System};

fn constant(start: f64, end: f64, force: &[f64]) -> Ramp {
    Ramp { start, end, first: force.into(), last: force.into() }
}

#[test]
fn a_further_load_acts_only_in_the_call_that_has_it_and_must_cover_that() {
    let [mass, stiffness] = [1.0, 0.0].map(|entry| SparseMatrix::from_diagonal(&[entry]).unwrap());
    let mut free = Question::new(&System::new(mass, stiffness).unwrap()).simulation(0.0, None).unwrap();
    free.step(1.0, Some(&constant(0.0, 1.0, &[3.0]))).unwrap();
    let checkpoint = (free.integrator().snapshot(), free.state().clone());
    while free.advance_by_step(0.25, 2.0, Some(&constant(1.0, 9.0, &[100.0]))).unwrap() {}
    assert!((free.integrator().v()[0] - 103.0).abs() < 1e-12);

    free.restore(checkpoint.0, checkpoint.1).unwrap();
    for (start, end) in [(1.0, 1.0), (1.5, 2.0), (1.0, f64::NAN)] {
        assert!(free.step(1.0, Some(&constant(start, end, &[1.0]))).is_err(), "{start} to {end}");
    }
    free.step(1.0, None).unwrap();
    assert!((free.integrator().v()[0] - 3.0).abs() < 1e-12);
}

#[test]
fn the_first_further_load_keeps_the_warnings() {
    let system = System::new(&Matrix2::new(1.0, 0.0, 0.0, 0.0), &Matrix2::new(2.0, -1.0, -1.0, 2.0)).unwrap();
    let mut pair = Question::new(&system).displacement(&[1.0, 0.0]).simulation(0.0, None).unwrap();
    pair.step(0.1, Some(&constant(0.0, 0.1, &[1.0, 0.0]))).unwrap();
    assert_eq!(pair.warnings(), [Warning::Runtime(dg_runtime::Warning::InconsistentStart { row: 1 })]);
}

#[test]
fn a_ramp_may_miss_its_slab_by_the_rounding_of_the_time() {
    let [mass, stiffness] = [1.0, 0.0].map(|entry| SparseMatrix::from_diagonal(&[entry]).unwrap());
    let mut free = Question::new(&System::new(mass, stiffness).unwrap()).simulation(0.0, None).unwrap();
    for k in (0..100).map(f64::from) {
        free.step(0.1, Some(&constant(k / 10.0, (k + 1.0) / 10.0, &[3.0]))).unwrap();
    }
    assert!((free.integrator().v()[0] - 30.0).abs() < 1e-11);
}
