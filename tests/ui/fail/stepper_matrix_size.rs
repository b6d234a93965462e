use dg_runtime::nalgebra::{Matrix2, Matrix3};
dg_runtime::dg_scheme!(dg1, r = 1);

fn main() {
    let (mass, stiffness) = (Matrix2::<f64>::identity(), Matrix3::<f64>::identity());
    let _ = Dg1R1::stepper(&mass, &mass, &stiffness, 0.1);
}
