//! From parsed words to a scheme that exists. Each error sits on the token to change.

use std::str::FromStr;

use dg_codegen::MAX_UNROLLED_DEGREE;
use dg_exact::{Basis, Family, Method, MethodError, Quadrature};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::{Error, Ident, LitInt, Result};

use crate::parse::Arguments;

const KEYS: [&str; 4] = ["r", "quadrature", "basis", "name"];

pub(crate) struct Declaration {
    pub(crate) name: Ident,
    pub(crate) method: Method,
}

impl Arguments {
    fn value(&self, key: &str) -> Option<&TokenStream> {
        self.settings.iter().find(|setting| setting.key == key).map(|setting| &setting.value)
    }
}

pub(crate) fn declaration(arguments: &Arguments) -> Result<Declaration> {
    let family: Family = word(&arguments.scheme.to_token_stream())?;
    for (index, setting) in arguments.settings.iter().enumerate() {
        let key = &setting.key;
        if !KEYS.iter().any(|known| key == known) {
            let message = format!("unknown key `{key}`: use one of `{}`", KEYS.join("`, `"));
            return Err(Error::new(key.span(), message));
        }
        if arguments.settings[..index].iter().any(|earlier| earlier.key == *key) {
            return Err(Error::new(key.span(), format!("`{key}` is given twice: remove one")));
        }
    }
    let Some(r) = arguments.value("r") else {
        let message = format!("the degree is missing: add it, as in `{family}, r = 3`");
        return Err(Error::new(arguments.scheme.span(), message));
    };
    let degree = degree(r)?;
    if degree > MAX_UNROLLED_DEGREE {
        let message = format!(
            "r = {r} is too large to unroll: use at most {MAX_UNROLLED_DEGREE}, or `dg_runtime::RuntimeScheme` up to {}",
            dg_exact::MAX_DEGREE
        );
        return Err(Error::new_spanned(r, message));
    }
    let quadrature: Quadrature = arguments.value("quadrature").map(word).transpose()?.unwrap_or_default();
    let basis: Basis = arguments.value("basis").map(word).transpose()?.unwrap_or_default();
    let method = Method::new(family, degree, quadrature).map_err(|error| Error::new_spanned(r, error))?;
    let name = match arguments.value("name") {
        Some(value) => name(value)?,
        None => default_name(family, degree, arguments.scheme.span()),
    };
    Ok(Declaration { name, method: method.with_basis(basis) })
}

/// What a failed declaration most likely meant: its name, family and degree.
pub(crate) fn intended(arguments: &Arguments) -> Option<(Ident, Family, usize)> {
    let family: Option<Family> = arguments.scheme.to_string().to_lowercase().parse().ok();
    let degree = arguments.value("r").and_then(|r| degree(r).ok());
    let name = match arguments.value("name") {
        Some(value) => name(value).ok()?,
        None => default_name(family?, degree?, arguments.scheme.span()),
    };
    Some((name, family.unwrap_or_default(), degree.unwrap_or(1).min(dg_exact::MAX_DEGREE)))
}

fn word<T: FromStr<Err = MethodError>>(value: &TokenStream) -> Result<T> {
    // Parsing looks through the invisible group around a `macro_rules!` fragment.
    let text =
        Ident::parse_any.parse2(value.clone()).map_or_else(|_| value.to_string(), |word| word.to_string());
    text.parse().map_err(|error| Error::new_spanned(value, error))
}

fn degree(value: &TokenStream) -> Result<usize> {
    let error = |message: &str| Error::new_spanned(value, message);
    let literal: LitInt = syn::parse2(value.clone()).map_err(|_| {
        error("r must be an integer literal, as in `r = 3`: for a computed degree use `dg_runtime::RuntimeScheme`")
    })?;
    if literal.base10_digits().starts_with('-') {
        return Err(error("r is negative: use 0 or more for dg1, 1 or more for dg2"));
    }
    Ok(literal.base10_parse().unwrap_or(usize::MAX))
}

fn name(value: &TokenStream) -> Result<Ident> {
    syn::parse2(value.clone())
        .map_err(|_| Error::new_spanned(value, "the name must be an identifier, as in `name = Cubic`"))
}

fn default_name(family: Family, degree: usize, span: Span) -> Ident {
    Ident::new(&format!("{}R{degree}", family.to_string().replace('d', "D")), span)
}
