use dg_runtime::nalgebra::{Vector2, Vector3};
dg_runtime::dg_scheme!(dg1, r = 1);

fn step(stepper: &dg_runtime::Stepper<Dg1R1, 2>, u: &mut Vector2<f64>, v: &mut Vector3<f64>) {
    stepper.step(u, v);
}

fn main() {}
