//! Orders at slab ends, on a damped and loaded system with a manufactured solution.

use dg_runtime::nalgebra::DVector;
use dg_runtime::{Family, Integrator, Load, Quadrature};
use dg_tests::models::{Kind, Problem};
use dg_tests::relative_error;
use dg_tests::schemes::GENERATED;

#[test]
fn orders_at_slab_ends_are_those_of_the_theory() {
    for kind in [Kind::Damped, Kind::Rayleigh] {
        let problem = Problem::new(kind, 3, 5);
        // u = x sin(2 t) + y cos(2 t).
        let ([m, d, a], x, y) =
            (&problem.matrices, DVector::from_vec(problem.u.clone()), DVector::from_vec(problem.v.clone()));
        let state = |t: f64| {
            [&x * (2.0 * t).sin() + &y * (2.0 * t).cos(), (&x * (2.0 * t).cos() - &y * (2.0 * t).sin()) * 2.0]
        };
        for &scheme in GENERATED.iter().filter(|scheme| scheme.method().degree() <= 4) {
            let (method, r) = (scheme.method(), scheme.method().degree());
            let error = |slabs: usize| {
                let load = Load::from_fn(|t, f| {
                    let [u, v] = state(t);
                    f.copy_from_slice(((a - m * 4.0) * u + d * v).as_slice());
                });
                let [u, v] = state(0.0);
                let builder = Integrator::builder(&problem.system, scheme)
                    .displacement(u.as_slice())
                    .velocity(v.as_slice());
                let mut integrator = builder.load(load).build().unwrap();
                integrator.run(2.0 / slabs as f64, 2.0).unwrap();
                let [u, v] = state(2.0);
                relative_error(
                    &[integrator.u(), integrator.v()].concat(),
                    &[u.as_slice(), v.as_slice()].concat(),
                )
            };
            let expected = match (method.family(), method.quadrature()) {
                (Family::Dg2, _) => 2 * r - 1,
                (_, Quadrature::Lobatto) => 2 * r,
                _ => 2 * r + 1,
            };
            let slabs = [512, 256, 64, 16, 8][r];
            let order = (error(slabs) / error(2 * slabs)).log2();
            assert!((order - expected as f64).abs() < 0.25, "{method}, {kind:?}: order {order}");
        }
    }
}
