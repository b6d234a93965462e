//! The time matrices of the discontinuous Galerkin schemes dG1 and dG2, as exact rationals.
//!
//! ```
//! use dg_exact::{Family, Method, Quadrature};
//!
//! let matrices = Method::new(Family::Dg1, 1, Quadrature::Exact)?.time_matrices();
//! let l7 = matrices.get("L7").unwrap();
//! assert_eq!(l7.entry(0, 1).to_string(), "-1/6");
//! assert_eq!(l7.dt_power(), 2);
//! # Ok::<(), dg_exact::MethodError>(())
//! ```

mod analysis;
mod basis;
mod decoupling;
mod fixed;
mod matrix;
mod method;
mod polynomial;
mod print;
mod roots;
mod rule;
mod slab;
pub mod tables;
mod time_matrices;

pub use analysis::{Analysis, LeadingTerm, RationalFunction, Response};
pub use method::{Basis, Family, MAX_DEGREE, Method, MethodError, Quadrature};
pub use print::Format;
pub use time_matrices::{TimeMatrices, TimeMatrix};

/// An exact fraction of big integers.
pub type Rational = num_rational::BigRational;

fn integer(value: impl Into<num_bigint::BigInt>) -> Rational {
    Rational::from_integer(value.into())
}
