//! The macro's syntax: `scheme, key = value, ..`. The meaning of the words is left to `validate`.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Ident, Result, Token};

pub(crate) struct Arguments {
    pub(crate) scheme: Ident,
    pub(crate) settings: Vec<Setting>,
}

pub(crate) struct Setting {
    pub(crate) key: Ident,
    /// The value's tokens, up to the next comma; never empty.
    pub(crate) value: TokenStream,
}

const SCHEME_FIRST: &str = "expected `dg1` or `dg2` first, as in `dg_scheme!(dg1, r = 3)`";

impl Parse for Arguments {
    fn parse(input: ParseStream) -> Result<Self> {
        if input.is_empty() {
            return Err(Error::new(Span::call_site(), SCHEME_FIRST));
        }
        let scheme = word(input, SCHEME_FIRST)?;
        if input.peek(Token![=]) {
            return Err(Error::new(scheme.span(), SCHEME_FIRST));
        }
        let mut settings = Vec::new();
        while !input.is_empty() {
            if input.parse::<Option<Token![,]>>()?.is_none() {
                return Err(input.error("expected a comma, as in `dg_scheme!(dg1, r = 3)`"));
            }
            if !input.is_empty() {
                settings.push(input.parse()?);
            }
        }
        Ok(Self { scheme, settings })
    }
}

impl Parse for Setting {
    fn parse(input: ParseStream) -> Result<Self> {
        let key = word(input, "expected `key = value`, as in `r = 3`")?;
        let mut value = TokenStream::new();
        if input.parse::<Option<Token![=]>>()?.is_some() {
            let next_setting =
                |value: &TokenStream| !value.is_empty() && input.peek(Ident) && input.peek2(Token![=]);
            while !input.is_empty() && !input.peek(Token![,]) && !next_setting(&value) {
                value.extend([input.parse::<TokenTree>()?]);
            }
        }
        if value.is_empty() {
            return Err(Error::new(key.span(), format!("`{key}` has no value: write `{key} = ...`")));
        }
        Ok(Self { key, value })
    }
}

fn word(input: ParseStream, message: &str) -> Result<Ident> {
    Ident::parse_any(input).map_err(|error| Error::new(error.span(), message))
}
