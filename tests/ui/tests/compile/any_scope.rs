//! In a function, through another macro, unused, and among names that shadow the usual ones.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, unreachable_pub, unused_qualifications)]

#[no_implicit_prelude]
#[allow(dead_code, clippy::upper_case_acronyms)]
mod bare {
    struct Option;
    struct Scheme;
    struct N;
    struct SIZE;
    mod core {}
    #[allow(non_upper_case_globals)]
    const dt: f64 = 0.1;
    #[allow(non_upper_case_globals)]
    const a: f64 = 9.0;

    ::dg_runtime::dg_scheme!(dg1, r = 8, name = Tables);
}

macro_rules! forwarded {
    ($scheme:ident, $r:expr, $basis:expr) => {
        dg_runtime::dg_scheme!($scheme, basis = $basis, r = $r,);
    };
}

forwarded!(dg2, 3, equispaced);

#[test]
fn a_scheme_may_be_defined_in_any_scope() {
    dg_runtime::dg_scheme!(dg1, r = 2, basis = monomial);
    let schemes: [&dyn dg_runtime::Scheme; 2] = [&Dg1R2, &Dg2R3];
    assert_eq!(schemes.map(|scheme| scheme.method().degree()), [2, 3]);
}
