//! The items that `dg_scheme!` defines.

use dg_exact::tables::{Table, Tables, Transform};
use dg_exact::{Analysis, Family, Method, Quadrature, TimeMatrix};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::kernels::{arm, type_name, unrolled};
use super::tokens::{array, ident, number};
use crate::kernel::Kernel;
use crate::lower;

/// The unit struct `name`, with its constants and kernels.
pub fn scheme(name: &Ident, analysis: &Analysis, tables: &Tables) -> TokenStream {
    let method = &tables.method;
    let matrices = method.time_matrices();
    let title = format!(" The time-stepping scheme {method}, with unrolled kernels.");
    let intro = format!(" Its time matrices in the {} basis, on a slab of length `dt`:", method.basis());
    let shown = fenced(matrices.iter());
    let constants = matrices.iter().map(|matrix| {
        let doc = fenced([matrix].into_iter());
        let size = matrix.size();
        let columns = (0..size).map(|j| array(&(0..size).map(|i| matrix.rounded(i, j)).collect::<Vec<_>>()));
        let constant = matrix_constant(matrix.name(), size, quote!([#(#columns),*]));
        quote! {
            /// On the unit slab (`dt = 1`), correctly rounded.
            #doc
            #constant
        }
    });
    let items = items(name, method.degree(), quote!(#(#constants)*), analysis, tables);
    quote! {
        #[doc = #title]
        ///
        #[doc = #intro]
        #shown
        #items
    }
}

/// A stand-in for a scheme that was refused, so that its uses raise no further errors. It is the scheme of degree 1,
/// with the constant `DEGREE` and the matrix sizes that were asked for.
pub fn stand_in(name: &Ident, family: Family, degree: usize) -> TokenStream {
    let Ok(method) = Method::new(family, 1, Quadrature::Exact) else { return TokenStream::new() };
    let size = degree + 1;
    let matrices = method.time_matrices();
    let constants = matrices.iter().map(|m| matrix_constant(m.name(), size, quote!([[0.0; #size]; #size])));
    let constants = quote!(#(#[allow(missing_docs)] #constants)*);
    let items = items(name, degree, constants, &method.analyze(), &Tables::new(method));
    quote!(#[allow(missing_docs)] #items)
}

/// The struct's definition, and an anonymous constant with all its `impl` blocks. `matrices` defines the time matrices.
fn items(
    name: &Ident,
    degree: usize,
    matrices: TokenStream,
    analysis: &Analysis,
    tables: &Tables,
) -> TokenStream {
    let Analysis { a_stable, l_stable, energy_stable, .. } = analysis;
    let [degree, order] = [degree, analysis.order].map(Literal::usize_unsuffixed);
    let method = method_expression(&tables.method);
    let statics = tables_expression(name, tables);
    let programs = Kernel::ALL.map(|kernel| unrolled(kernel, &lower::program(kernel, tables)));
    let arms = Kernel::ALL.map(arm);
    let moments = type_name(Kernel::LoadMoments);
    let [nodes, blocks, pairs] =
        [tables.nodes.len(), tables.blocks(), tables.blocks().pow(2)].map(Literal::usize_unsuffixed);
    let samples = tables.nodes.iter().map(|&node| number(node));
    // A user's constant named like a parameter of `stepper` would turn it into a pattern. Empty functions hide those.
    let parameters = ["mass", "damping", "stiffness", "dt"].map(ident);
    quote! {
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug, ::core::default::Default)]
        #[allow(dead_code, unreachable_pub)]
        pub struct #name;

        #[allow(dead_code, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use ::dg_runtime::__private as __dg;

            #(fn #parameters() {})*

            impl #name {
                /// The polynomial degree `r`.
                pub const DEGREE: usize = #degree;

                /// The order at slab ends, with any damping.
                pub const ORDER: usize = #order;

                /// No oscillator grows, at any step and any damping.
                pub const A_STABLE: bool = #a_stable;

                /// A-stable, and the highest frequencies are removed in one slab.
                pub const L_STABLE: bool = #l_stable;

                /// No slab gains energy, for symmetric semidefinite matrices.
                pub const ENERGY_STABLE: bool = #energy_stable;

                /// The family, degree, quadrature and basis.
                pub const METHOD: ::dg_runtime::Method = #method;

                /// The time matrices as exact fractions.
                pub fn exact() -> ::dg_runtime::TimeMatrices {
                    Self::METHOD.time_matrices()
                }

                /// Slabs of length `dt` for a small system, without the heap.
                pub fn stepper<const __N: usize>(
                    mass: &::dg_runtime::nalgebra::SMatrix<f64, __N, __N>,
                    damping: &::dg_runtime::nalgebra::SMatrix<f64, __N, __N>,
                    stiffness: &::dg_runtime::nalgebra::SMatrix<f64, __N, __N>,
                    dt: f64,
                ) -> ::dg_runtime::Result<::dg_runtime::Stepper<Self, __N>> {
                    ::dg_runtime::Stepper::new(mass, damping, stiffness, dt)
                }

                #matrices
            }

            static __TABLES: __dg::Tables = #statics;

            // In a module, where no constant of the user's can turn the name of a value into a pattern.
            mod __kernels {
                use ::dg_runtime::__private as __dg;

                #(#programs)*
            }

            impl ::dg_runtime::Scheme for #name {
                fn tables(&self) -> &__dg::Tables {
                    &__TABLES
                }

                fn apply(&self, kernel: __dg::Kernel, arguments: __dg::Arguments<'_>) {
                    match kernel {
                        #(#arms)*
                    }
                }
            }

            impl ::dg_runtime::GeneratedScheme for #name {
                type Blocks<__T: ::core::marker::Copy> = [__T; #blocks];
                type BlockPairs<__T: ::core::marker::Copy> = [__T; #pairs];

                #[inline(always)]
                fn load_moments<__L: __dg::Lanes>(
                    __h: f64,
                    mut __load: impl ::core::ops::FnMut(f64) -> __L,
                ) -> [__L; #blocks] {
                    <__kernels::#moments as __dg::Unrolled<1, #nodes, #blocks>>::run([__h], [#(__load(#samples)),*])
                }
            }
        };
    }
}

fn matrix_constant(name: &str, size: usize, columns: TokenStream) -> TokenStream {
    let name = ident(name);
    let size = Literal::usize_unsuffixed(size);
    quote!(pub const #name: ::dg_runtime::nalgebra::SMatrix<f64, #size, #size> = __dg::from_columns(#columns);)
}

fn fenced<'a>(matrices: impl Iterator<Item = &'a TimeMatrix>) -> TokenStream {
    let text: String = matrices.map(TimeMatrix::to_string).collect();
    let lines = text.lines().map(|line| format!(" {line}"));
    quote! {
        /// ```text
        #(#[doc = #lines])*
        /// ```
    }
}

fn method_expression(method: &Method) -> TokenStream {
    let degree = Literal::usize_unsuffixed(method.degree());
    let variant = |value: &dyn std::fmt::Debug| ident(&format!("{value:?}"));
    let family = variant(&method.family());
    let quadrature = variant(&method.quadrature());
    let basis = variant(&method.basis());
    quote! {
        ::dg_runtime::Method::validated(
            ::dg_runtime::Family::#family, #degree, ::dg_runtime::Quadrature::#quadrature, ::dg_runtime::Basis::#basis
        )
    }
}

fn tables_expression(name: &Ident, tables: &Tables) -> TokenStream {
    let table = |table: &Table| {
        let cols = Literal::usize_unsuffixed(table.cols);
        let values = array(&table.values);
        quote!(__dg::table(#cols, &#values))
    };
    let Transform { shifts, coupling, project, start, vectors, end } = &tables.transform;
    let shifts = shifts.iter().map(|shift| {
        let (damping, stiffness) = (array(&shift.damping), array(&shift.stiffness));
        quote!(__dg::UnitShift { damping: #damping, stiffness: #stiffness })
    });
    let coupling = match coupling.as_ref().map(|pair| pair.each_ref().map(table)) {
        Some([damping, stiffness]) => quote!(::core::option::Option::Some([#damping, #stiffness])),
        None => quote!(::core::option::Option::None),
    };
    let [project, start, vectors, end, integration, moments] =
        [project, start, vectors, end, &tables.integration, &tables.moments].map(table);
    let operator = tables.operator.each_ref().map(table);
    let nodes = array(&tables.nodes);
    quote! {
        __dg::Tables {
            method: #name::METHOD,
            operator: [#(#operator),*],
            integration: #integration,
            nodes: __dg::Cow::Borrowed(&#nodes),
            moments: #moments,
            transform: __dg::Transform {
                shifts: __dg::Cow::Borrowed(&[#(#shifts),*]),
                coupling: #coupling,
                project: #project,
                start: #start,
                vectors: #vectors,
                end: #end,
            },
        }
    }
}
