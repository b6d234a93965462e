//! The proofs against closed forms.

use dg_exact::{Family, Method, Quadrature, Rational};

fn factorial(n: usize) -> Rational {
    (1..=n).map(|k| Rational::from_integer(k.into())).product()
}

/// The numerator of the Pade approximant (m, n) of `e^(sign z)`.
fn pade(m: usize, n: usize, sign: i32) -> Vec<Rational> {
    let size =
        |k: usize| factorial(m + n - k) * factorial(m) / (factorial(m + n) * factorial(k) * factorial(m - k));
    (0..=m).map(|k| size(k) * Rational::from_integer(sign.pow(k as u32).into())).collect()
}

#[test]
fn dg1_is_an_l_stable_pade_approximant() {
    for r in (0..=12).chain([20]) {
        for (quadrature, lost) in [(Quadrature::Exact, 0), (Quadrature::Lobatto, 1)] {
            let Ok(method) = Method::new(Family::Dg1, r, quadrature) else { continue };
            let (analysis, m, n) = (method.analyze(), r - lost, r + 1);
            let function = analysis.stability_function.as_ref().unwrap();
            assert_eq!(
                (function.numerator(), function.denominator()),
                (&pade(m, n, 1)[..], &pade(n, m, -1)[..])
            );
            assert_eq!(analysis.order, m + n);
            let constant = factorial(m) * factorial(n) / (factorial(m + n) * factorial(m + n + 1));
            assert_eq!(analysis.error_constant, if n % 2 == 1 { constant } else { -constant }, "{method}");
            let top = factorial(m) / factorial(m + n);
            assert_eq!(
                (analysis.dissipation.power, analysis.dissipation.coefficient),
                (2 * n, &top * &top / factorial(2))
            );
            assert!(analysis.a_stable && analysis.l_stable && analysis.energy_stable);
        }
    }
}

#[test]
fn dg2_is_stable_and_keeps_the_highest_frequencies() {
    for r in (1..=12).chain([20]) {
        for quadrature in [Quadrature::Exact, Quadrature::Lobatto] {
            let analysis = Method::new(Family::Dg2, r, quadrature).unwrap().analyze();
            assert_eq!(analysis.order, 2 * r - 1);
            assert!(analysis.energy_stable && analysis.a_stable && !analysis.l_stable);
            assert!((analysis.response(1e9).unwrap().spectral_radius - 1.0).abs() < 1e-9);
        }
    }
}

#[test]
fn dg2_of_degree_one_has_the_matrix_derived_by_hand() {
    // (1 + x/2) V = v - x u, and u gains V.
    let analysis = Method::new(Family::Dg2, 1, Quadrature::Exact).unwrap().analyze();
    let shown =
        analysis.amplification.map(|row| row.map(|entry| entry.to_string().replace(" / (1 + 1/2 x)", "")));
    assert_eq!(shown, [["(1 - 1/2 x)", "(1)"], ["(-x)", "(1)"]]);
}

#[test]
fn backward_euler_responds_as_in_the_textbook() {
    let analysis = Method::new(Family::Dg1, 0, Quadrature::Exact).unwrap().analyze();
    let response = analysis.response(0.5).unwrap();
    assert!((response.spectral_radius - 1.25_f64.powf(-0.5)).abs() < 1e-15);
    assert!((response.period_error - (0.5 / 0.5_f64.atan() - 1.0)).abs() < 1e-15);
    assert_eq!(
        (analysis.period_error.coefficient.to_string(), analysis.period_error.power),
        ("1/3".into(), 2)
    );
}
