//! What a generated scheme publishes.

use dg_runtime::nalgebra::Matrix2;
use dg_runtime::{Basis, dg_scheme};

dg_scheme!(dg1, r = 1);
dg_scheme!(dg1, r = 1, quadrature = lobatto, name = Lobatto);
dg_scheme!(dg2, r = 2, basis = monomial);

#[test]
fn degree_one_has_the_matrices_derived_by_hand() {
    assert_eq!(Dg1R1::L1, Matrix2::new(0.0, 2.0, 0.0, 0.0));
    assert_eq!(Dg1R1::L2, Matrix2::new(1.0, 0.0, 0.0, 1.0 / 3.0));
    assert_eq!(Dg1R1::L3, Matrix2::new(1.0, -1.0, -1.0, 1.0));
    assert_eq!(Dg1R1::L7, Matrix2::new(0.5, -1.0 / 6.0, 1.0 / 6.0, 1.0 / 18.0));
    assert_eq!(Lobatto::L2, Matrix2::identity());
    assert_eq!(Dg1R1::exact().get("L7").unwrap().entry(1, 1).to_string(), "1/18");
}

#[test]
fn monomial_matrices_are_integrals_of_powers() {
    assert_eq!((Dg2R2::DEGREE, Dg2R2::METHOD.basis()), (2, Basis::Monomial));
    for (l, m) in [(1, 1), (1, 2), (2, 1), (2, 2)] {
        assert_eq!(Dg2R2::N2[(l, m)], (l * m) as f64 / (l + m - 1) as f64);
        assert_eq!(Dg2R2::N3[(l, m)], l as f64 / (l + m) as f64);
    }
}

const _: () = assert!(Dg1R1::ORDER == 3 && Dg1R1::L_STABLE && Lobatto::ORDER == 2 && Lobatto::A_STABLE);
const _: () = assert!(Dg2R2::ORDER == 3 && Dg2R2::ENERGY_STABLE && !Dg2R2::L_STABLE);
