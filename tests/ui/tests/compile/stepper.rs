//! A stepper in a struct, in generic code, and with its size inferred.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs)]

use dg_runtime::nalgebra::{Matrix2, SVector, Vector2};
use dg_runtime::{GeneratedScheme, Stepper};

dg_runtime::dg_scheme!(dg1, r = 3);

#[derive(Clone, Debug)]
struct Plant {
    stepper: Stepper<Dg1R3, 2>,
}

fn push<S: GeneratedScheme, const N: usize>(stepper: &Stepper<S, N>) -> SVector<f64, N> {
    let (mut u, mut v) = (SVector::zeros(), SVector::zeros());
    stepper.step_with(&mut u, &mut v, 0.0, |_| SVector::repeat(2.0));
    stepper.step(&mut u, &mut v);
    u
}

#[test]
fn a_stepper_serves_in_a_struct_and_in_generic_code() -> dg_runtime::Result<()> {
    let plant =
        Plant { stepper: Dg1R3::stepper(&Matrix2::identity(), &Matrix2::zeros(), &Matrix2::zeros(), 1.0)? };
    assert!((push(&plant.clone().stepper) - Vector2::repeat(3.0)).norm() < 1e-14);
    Ok(())
}
