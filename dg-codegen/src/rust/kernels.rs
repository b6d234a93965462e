//! A program as a Rust type, whose one function is generic over the width of the registers.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::tokens::{ident, number};
use crate::ir::{Factor, Program, Sum, Value, items};
use crate::kernel::Kernel;

/// The arm of `Scheme::apply` that runs the kernel.
pub(super) fn arm(kernel: Kernel) -> TokenStream {
    let variant = ident(&format!("{kernel:?}"));
    let name = type_name(kernel);
    // Use AVX-512 only for the kernel of diagonal models: no other model spends most of its time in a kernel.
    let run = ident(if kernel == Kernel::Oscillators { "vectorise_widest" } else { "vectorise" });
    quote!(__dg::Kernel::#variant => __dg::#run(__kernels::#name, arguments),)
}

pub(super) fn type_name(kernel: Kernel) -> Ident {
    format_ident!("__{}", format!("{kernel:?}"))
}

pub(super) fn unrolled(kernel: Kernel, program: &Program) -> TokenStream {
    let name = type_name(kernel);
    let value = |value: Value| ident(program.value_name(value));
    let parameters: Vec<Ident> =
        items(&program.parameters).map(|x| ident(program.parameter_name(x))).collect();
    let inputs: Vec<Ident> =
        items(&program.inputs).map(|x| if program.is_used(x) { value(x) } else { ident("_") }).collect();
    let outputs: Vec<Ident> = items(&program.outputs).map(value).collect();
    let [p, i, o] = [parameters.len(), inputs.len(), outputs.len()].map(Literal::usize_unsuffixed);
    let statements = program.statements.iter().map(|(target, sum)| {
        let target = value(*target);
        let sum = expression(program, sum);
        quote!(let #target = #sum;)
    });
    quote! {
        pub(super) struct #name;

        impl __dg::Unrolled<#p, #i, #o> for #name {
            #[inline(always)]
            fn run<__L: __dg::Lanes>([#(#parameters),*]: [f64; #p], [#(#inputs),*]: [__L; #i]) -> [__L; #o] {
                #(#statements)*
                [#(#outputs),*]
            }
        }
    }
}

fn expression(program: &Program, sum: &Sum) -> TokenStream {
    let name = |value: Value| ident(program.value_name(value));
    let chain = sum.terms.iter().fold(None, |chain: Option<TokenStream>, &(factor, value)| {
        let x = name(value);
        let by = match factor {
            Factor::One => number(1.0),
            Factor::MinusOne => number(-1.0),
            Factor::Constant(constant) => number(constant),
            Factor::Parameter(parameter) => ident(program.parameter_name(parameter)).into_token_stream(),
            Factor::Value(other) | Factor::MinusValue(other) => name(other).into_token_stream(),
        };
        Some(match (chain, factor) {
            (None, Factor::One) => quote!(#x),
            (None, Factor::Value(_)) => quote!(#x.product(#by)),
            (None, Factor::MinusValue(_)) => quote!(#x.product(#by).times(-1.0)),
            (None, _) => quote!(#x.times(#by)),
            (Some(chain), Factor::One) => quote!(#chain.plus(#x)),
            (Some(chain), Factor::MinusOne) => quote!(#chain.minus(#x)),
            (Some(chain), Factor::Value(_)) => quote!(#chain.plus_product(#by, #x)),
            (Some(chain), Factor::MinusValue(_)) => quote!(#chain.minus_product(#by, #x)),
            (Some(chain), _) => quote!(#chain.plus_times(#by, #x)),
        })
    });
    chain.expect("every table has full row rank")
}
