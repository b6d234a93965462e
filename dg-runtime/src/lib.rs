//! High-order implicit time stepping for `M u'' + D u' + A u = f(t)` with sparse `M`, `D` and `A`.
//!
//! ```
//! use dg_runtime::{Integrator, SparseMatrix, System, dg_scheme};
//!
//! dg_scheme!(dg1, r = 3);
//!
//! let mass = SparseMatrix::from_diagonal(&[1.0, 1.0])?;
//! let stiffness = SparseMatrix::from_triplets(2, 2, [(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 2.0)])?;
//! let system = System::new(mass, stiffness)?;
//! let mut integrator = Integrator::builder(&system, Dg1R3).displacement(&[1.0, 1.0]).build()?;
//! integrator.run(0.1, 10.0)?;
//! assert!((integrator.u()[0] - 10.0_f64.cos()).abs() < 1e-10);
//! # Ok::<(), dg_runtime::Error>(())
//! ```

pub mod check;
pub mod control;
mod diagnostics;
mod error;
mod integrate;
mod legendre;
mod load;
mod model;
mod nonlinear;
mod packed;
mod scheme;
mod simd;
mod slab;
pub mod solver;
mod span;
mod sparse;
mod stepper;
mod threads;
pub mod vectors;
mod warning;
pub mod wording;

pub use dg_exact::{
    Analysis, Basis, Family, Format, LeadingTerm, MAX_DEGREE, Method, MethodError, Quadrature, Rational,
    RationalFunction, Response, TimeMatrices, TimeMatrix,
};
/// Defines a unit struct that implements [`Scheme`] with kernels unrolled for one degree.
///
/// ```
/// dg_runtime::dg_scheme!(dg1, r = 3); // defines `Dg1R3`
/// dg_runtime::dg_scheme!(dg2, r = 2, quadrature = lobatto, name = Quad);
///
/// assert_eq!(Dg1R3::DEGREE, 3);
/// assert_eq!(Dg1R3::L7[(0, 1)], -1.0 / 6.0);
/// assert_eq!(Quad::exact().get("N2").unwrap().entry(2, 2).to_string(), "12");
/// ```
///
/// | argument | values | default |
/// |---|---|---|
/// | first | `dg1`, `dg2` | required |
/// | `r` | 0 to 12; from 1 for `dg2` and for `lobatto` | required |
/// | `quadrature` | `exact`, `lobatto` | `exact` |
/// | `basis` | `legendre`, `monomial`, `equispaced` | `legendre` |
/// | `name` | an identifier | `Dg1R3`, `Dg2R2`, .. |
///
/// `basis` only selects how the time matrices, such as `L7`, are written. The solution does not depend on it, and the
/// kernels always compute with Legendre polynomials, which lose no digits.
///
/// Give the scheme to an [`Integrator`], or for a few unknowns call its `stepper` for a [`Stepper`].
pub use dg_macros::dg_scheme;
pub use error::{Divergence, Error, LinkFault, LinkId, Result, Stall, Subject, ToleranceLimit};
pub use faer;
pub use integrate::{Builder, Event, Integrator, Snapshot, Statistics, Steps};
pub use load::{Interpolation, Load, Piece, Profile, Signal};
pub use model::{Operator, Place, System, Weights, assign_places};
pub use nalgebra;
pub use nonlinear::{
    Bilinear, CallbackResult, Force, Law, Linearization, Link, LinkState, Tabulated, Tangent,
};
pub use packed::PackedSystem;
pub use scheme::{GeneratedScheme, RuntimeScheme, Scheme};
pub use slab::{Crossing, Field, Peak, Sample, Series, Slab, Strategy};
pub use span::slack as time_slack;
pub use sparse::SparseMatrix;
pub use stepper::Stepper;
pub use warning::Warning;

/// Expands to a slice of generated schemes, from lines such as `dg1 exact: 1 2 3;`.
#[doc(hidden)]
#[macro_export]
macro_rules! __generated_schemes {
    ($($family:ident $quadrature:ident: $($r:literal)*;)*) => {
        &[$($({
            $crate::dg_scheme!($family, r = $r, quadrature = $quadrature, name = Generated);
            &Generated
        },)*)*]
    };
}

/// The items that the expansion of `dg_scheme!` names. They change together with the macro, and are no part of the API.
#[doc(hidden)]
pub mod __private {
    pub use std::borrow::Cow;

    pub use dg_exact::tables::{Table, Tables, Transform, UnitShift};
    use nalgebra::{ArrayStorage, SMatrix};

    pub use crate::scheme::lanes::{Lanes, Unrolled, vectorise, vectorise_widest};
    pub use crate::scheme::{Arguments, Kernel};
    pub use crate::simd::InstructionSet;

    pub const fn table(cols: usize, values: &'static [f64]) -> Table {
        Table { cols, values: Cow::Borrowed(values) }
    }

    pub const fn from_columns<const N: usize>(columns: [[f64; N]; N]) -> SMatrix<f64, N, N> {
        SMatrix::from_array_storage(ArrayStorage(columns))
    }
}
