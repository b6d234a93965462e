//! The `dg_scheme!` compiler. Use it through `dg-runtime`, which documents it.

mod parse;
#[cfg(test)]
mod snapshots;
mod validate;

use dg_codegen::rust;
use dg_exact::tables::Tables;
use proc_macro2::TokenStream;

// Documented where it is re-exported, so that its examples can run.
#[allow(missing_docs)]
#[proc_macro]
pub fn dg_scheme(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    compile(input.into()).into()
}

/// Runs the compiler's stages. The comment on each says what it produces.
fn compile(input: TokenStream) -> TokenStream {
    // Tokens -> words and values, with their places in the source.
    let arguments = match syn::parse2::<parse::Arguments>(input) {
        Ok(arguments) => arguments,
        Err(error) => return error.into_compile_error(),
    };
    // -> a scheme that exists, and its name.
    let declaration = match validate::declaration(&arguments) {
        Ok(declaration) => declaration,
        Err(error) => return failure(error, &arguments),
    };
    // -> order and stability, proved.
    let analysis = declaration.method.analyze();
    if !(analysis.a_stable && analysis.energy_stable) {
        let error =
            syn::Error::new(declaration.name.span(), "the proof of stability failed: use another degree");
        return failure(error, &arguments);
    }
    // -> shifts and eigenvectors, rounded once.
    let tables = Tables::new(declaration.method);
    // -> straight-line kernels, as Rust.
    rust::scheme(&declaration.name, &analysis, &tables)
}

/// The compile error, plus a dummy scheme of the intended name, so that its uses raise no further errors.
fn failure(error: syn::Error, arguments: &parse::Arguments) -> TokenStream {
    let mut tokens = error.into_compile_error();
    let intended = validate::intended(arguments);
    tokens.extend(intended.map(|(name, family, degree)| rust::stand_in(&name, family, degree)));
    tokens
}
