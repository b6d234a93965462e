use dg_runtime::nalgebra::Matrix2;
dg_runtime::dg_scheme!(dg1, r = 1, basis = fourier);

fn main() {
    let one = Matrix2::identity();
    let _: dg_runtime::Stepper<Dg1R1, 2> = Dg1R1::stepper(&one, &one, &one, 0.1).unwrap();
}
