//! Names and numbers as tokens.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

pub(super) fn ident(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub(super) fn number(value: f64) -> TokenStream {
    let literal = Literal::f64_unsuffixed(value.abs());
    if value < 0.0 { quote!(-#literal) } else { quote!(#literal) }
}

pub(super) fn array(values: &[f64]) -> TokenStream {
    let numbers = values.iter().copied().map(number);
    quote!([#(#numbers),*])
}
