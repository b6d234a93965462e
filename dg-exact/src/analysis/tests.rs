//! Tests that the analysis gives the right verdict on textbook schemes, and on ours with a wrong entry.

use super::proofs::{is_a_stable, is_positive};
use super::*;
use crate::Quadrature;

fn fraction(above: i64, below: i64) -> Rational {
    Rational::new(above.into(), below.into())
}

fn slab(family: Family, r: usize) -> SlabEquations {
    SlabEquations::new(&Method::new(family, r, Quadrature::Exact).unwrap())
}

fn a_stable(numerator: &[i64], denominator: &[i64]) -> bool {
    let [numerator, denominator] = [numerator, denominator].map(Polynomial::from_integers);
    is_a_stable(&RationalFunction { variable: "z", numerator, denominator })
}

#[test]
fn a_stability_separates_the_textbook_functions() {
    assert!(a_stable(&[2, 1], &[2, -1]), "trapezoidal rule");
    assert!(a_stable(&[2], &[2, -2, 1]), "Pade (0, 2)");
    assert!(!a_stable(&[1, 1], &[1]), "explicit Euler");
    assert!(!a_stable(&[6], &[6, -6, 3, -1]), "Pade (0, 3) exceeds 1 on the axis");
    assert!(!a_stable(&[2, -1], &[2, 1]), "of size 1 on the axis, but with a pole on the left");
    assert!(!a_stable(&[1], &[1, -1, 1, -3]), "positive coefficients, but poles on the left");
}

#[test]
fn positivity_is_decided_when_coefficients_are_negative() {
    assert!(is_positive(&Polynomial::from_integers(&[26, -10, 1])));
    assert!(!is_positive(&Polynomial::from_integers(&[24, -10, 1])));
}

#[test]
fn less_implicit_stiffness_is_rejected() {
    for (family, r) in [(Family::Dg2, 1), (Family::Dg2, 3), (Family::Dg1, 2)] {
        let mut weakened = slab(family, r);
        weakened.stiffness[(0, 0)] = fraction(1, 4);
        let analysis = Analysis::of(&weakened, Family::Dg2).unwrap();
        assert!(!analysis.energy_stable && !analysis.a_stable && !analysis.l_stable);
        assert!((1..100).any(|k| analysis.response(f64::from(k)).unwrap().spectral_radius > 1.0));
    }
}

#[test]
fn a_wrong_mass_matrix_costs_an_order_or_the_stability() {
    for (entry, stable) in [(fraction(1, 4), true), (fraction(-1, 4), false)] {
        let mut changed = slab(Family::Dg1, 2);
        changed.damping[(2, 2)] = entry;
        changed.integration = changed.mass.solve(&changed.damping).unwrap();
        changed.stiffness = &changed.damping * &changed.integration;
        let analysis = Analysis::of(&changed, Family::Dg1).unwrap();
        assert_eq!((analysis.order, analysis.a_stable, analysis.energy_stable), (4, stable, stable));
    }
}

#[test]
fn an_order_that_holds_only_without_damping_is_not_claimed() {
    let mut changed = slab(Family::Dg2, 3);
    changed.damping[(1, 1)] = fraction(1, 2);
    let analysis = Analysis::of(&changed, Family::Dg2).unwrap();
    assert_eq!((analysis.dissipation.power, analysis.order), (6, 2));
}
