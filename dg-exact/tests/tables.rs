//! Shifts, eigenvectors and quadrature rules against closed forms.

use dg_exact::tables::{Tables, Transform};
use dg_exact::{Family, MAX_DEGREE, Method, MethodError, Quadrature};

fn tables(family: Family, r: usize, quadrature: Quadrature) -> Tables {
    Tables::new(Method::new(family, r, quadrature).unwrap())
}

#[test]
fn shift_of_degree_one_is_the_correctly_rounded_root_of_the_pade_denominator() {
    // 1 - 2z/3 + z^2/6 vanishes at the inverses of 1/3 +- i sqrt(2)/6.
    let shifts = tables(Family::Dg1, 1, Quadrature::Exact).transform.shifts;
    assert_eq!(shifts.len(), 1);
    assert_eq!(
        shifts[0].damping,
        ["0.33333333333333333333", "0.23570226039551584147"].map(|x| x.parse::<f64>().unwrap())
    );
    assert_eq!(shifts[0].stiffness[0], 1.0 / 18.0);
}

#[test]
fn every_scheme_decouples_into_half_as_many_systems() {
    for r in (1..=13).chain([20, MAX_DEGREE]) {
        for quadrature in [Quadrature::Exact, Quadrature::Lobatto] {
            let transform = tables(Family::Dg1, r, quadrature).transform;
            assert_eq!(transform.shifts.len(), r / 2 + 1, "r = {r}");
            assert!(transform.shifts.iter().all(|shift| shift.damping[0] > 0.0));
            assert!(r == 7 || transform.coupling.is_some() == (r > 7), "r = {r}");
        }
        assert_eq!(
            tables(Family::Dg2, r, Quadrature::Exact).transform.shifts.len(),
            r.div_ceil(2),
            "r = {r}"
        );
    }
}

#[test]
fn rayleigh_shift_of_degree_one_has_its_closed_form() {
    let method = Method::new(Family::Dg2, 1, Quadrature::Exact).unwrap();
    let transform = Transform::rayleigh(&method, 0.5, 0.25).unwrap();
    assert_eq!(transform.shifts[0].stiffness, [(0.5 + 0.25) / (1.0 + 0.5), 0.0]);
}

#[test]
fn load_rules_integrate_powers_up_to_their_degree() {
    for r in 1..=MAX_DEGREE / 2 {
        for (quadrature, degree) in [(Quadrature::Exact, 2 * r + 15), (Quadrature::Lobatto, 2 * r - 1)] {
            let tables = tables(Family::Dg1, r, quadrature);
            assert!(tables.nodes.is_sorted_by(|a, b| a < b));
            for power in 0..=degree as i32 {
                let sum: f64 =
                    tables.nodes.iter().zip(tables.moments.row(0)).map(|(s, w)| w * s.powi(power)).sum();
                assert!((sum - 1.0 / f64::from(power + 1)).abs() < 1e-15, "r = {r}, s^{power}");
            }
        }
    }
}

#[test]
fn schemes_that_do_not_exist_are_refused() {
    assert_eq!(Method::new(Family::Dg2, 0, Quadrature::Exact), Err(MethodError::Dg2DegreeZero));
    assert_eq!(Method::new(Family::Dg1, 0, Quadrature::Lobatto), Err(MethodError::LobattoDegreeZero));
    assert_eq!(Method::new(Family::Dg1, 33, Quadrature::Exact), Err(MethodError::DegreeTooLarge(33)));
}
