//! Against the independent reference solver.

use dg_exact::{Basis, Family, Format, Method, Quadrature};
use dg_runtime::{RuntimeScheme, Strategy};
use dg_tests::models::{KINDS, Problem, history};
use dg_tests::reference::{ask, numbers};
use dg_tests::relative_error;
use dg_tests::schemes::GENERATED;
use serde_json::{Value, json};

#[test]
#[ignore = "needs Python with SciPy and SymPy"]
fn time_matrices_equal_the_reference_in_every_basis_and_quadrature() {
    let mut methods = Vec::new();
    for family in [Family::Dg1, Family::Dg2] {
        for quadrature in [Quadrature::Exact, Quadrature::Lobatto] {
            for basis in [Basis::Legendre, Basis::Monomial, Basis::Equispaced] {
                methods.extend(
                    (0..=8).filter_map(|r| Some(Method::new(family, r, quadrature).ok()?.with_basis(basis))),
                );
            }
        }
    }
    assert_eq!(methods.len(), 99);
    let question = |m: &Method| json!({"ask": "matrices", "r": m.degree(), "basis": m.basis().to_string(), "quadrature": m.quadrature().to_string()});
    for (method, expected) in methods.iter().zip(ask(&methods.iter().map(question).collect::<Vec<_>>())) {
        let found: Value = serde_json::from_str(&method.time_matrices().render(Format::Json)).unwrap();
        let (letter, count) = if method.family() == Family::Dg1 { ('L', 7) } else { ('N', 5) };
        for name in (1..=count).map(|k| format!("{letter}{k}")) {
            assert!(found[&name].is_array());
            assert_eq!(found[&name], expected[&name], "{method:?}, {name}");
        }
    }
}

#[test]
#[ignore = "needs Python with SciPy and SymPy"]
fn every_path_agrees_with_the_reference_solver() {
    let problems = KINDS.map(|kind| Problem::new(kind, 5, 17));
    let cases: Vec<_> =
        GENERATED.iter().flat_map(|&scheme| problems.iter().map(move |problem| (scheme, problem))).collect();
    let questions = cases.iter().map(|(scheme, p)| {
        let m = scheme.method();
        json!({
            "ask": "solve", "scheme": m.family().to_string(), "r": m.degree(), "quadrature": m.quadrature().to_string(),
            "matrices": p.matrices.each_ref().map(|matrix| matrix.as_slice()), "u": p.u, "v": p.v, "force": p.force,
            "dt": Problem::DT, "slabs": Problem::SLABS,
        })
    });
    for (&(scheme, problem), expected) in cases.iter().zip(ask(&questions.collect::<Vec<_>>())) {
        let looped = problem.builder(RuntimeScheme::from(scheme.method()));
        for builder in [problem.builder(scheme), looped, problem.builder(scheme).strategy(Strategy::Coupled)]
        {
            let error = relative_error(&history(builder, Problem::DT, Problem::SLABS), &numbers(&expected));
            assert!(error < 1e-10, "{}: {error:e}", scheme.method());
        }
    }
}
