//! The expansion of a small case of each scheme, kept readable in `snapshots/`.
//! After an intended change, run the tests with `INSTA_UPDATE=always`.

use proc_macro2::TokenStream;
use quote::quote;

fn expansion(input: TokenStream) -> String {
    prettyplease::unparse(&syn::parse2(crate::compile(input)).unwrap())
}

#[test]
fn dg1_r1_expands_as_recorded() {
    insta::assert_snapshot!("dg1_r1", expansion(quote!(dg1, r = 1)));
}

#[test]
fn dg2_r2_lobatto_expands_as_recorded() {
    insta::assert_snapshot!(
        "dg2_r2_lobatto",
        expansion(quote!(dg2, r = 2, quadrature = lobatto, name = Quad))
    );
}
