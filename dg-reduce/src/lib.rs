//! Reduced models of sparse `M u'' + D u' + A u = f(t)`, with a bound of their error.
//!
//! A [`Model`] has the matrices, the [sources](Source) (load vectors and initial velocities) and the outputs. Its
//! [`Reduction`] is a few modes that one real factorisation finds from the sources, or all modes of a small model. With
//! a time function (signal) for each source, the modes give an [`Answer`]: outputs that can be read at any time without
//! time-stepping error, and a bound of their error. For slabs on the whole model, the bound is the error of a
//! [`SlabTest`] times the [`Norms`] of an output and a source. A model that has no bound can still be projected onto a
//! [`Subspace`].
//!
//! ```
//! use std::sync::Arc;
//!
//! use dg_reduce::{Action, Model, Reduction, Selection, Source};
//! use dg_runtime::solver::Direct;
//! use dg_runtime::{Signal, SparseMatrix, System};
//!
//! // Uncoupled oscillators of 1 to 1,000 radians, whose sum is the output.
//! let squares: Vec<f64> = (1..=1000).map(|k| f64::from(k * k)).collect();
//! let system = System::new(SparseMatrix::from_diagonal(&[1.0; 1000])?, SparseMatrix::from_diagonal(&squares)?)?;
//! let sum = SparseMatrix::from_triplets(1, 1000, (0..1000).map(|k| (0, k, 1.0)))?;
//! let model = Model::new(system, vec![Source::new(vec![1.0; 1000], Action::Force)], sum);
//! let mut reduction = Reduction::krylov(model, [10.0, 3.0], &mut Direct::new(), 1)?.expect("it gains no energy");
//! while reduction.step(40)? {}
//!
//! let signal = Arc::new(Signal::new(|t| t.powi(3)).profile(3.0, &[])?);
//! let answer = reduction.answer(&[signal], 40).expect("it gains no energy");
//! let [truncation, ..] = answer.truncation([Some(1e-6), None, None], 1e9);
//! let bound = truncation[0] + answer.rounding([true, false, false])[0][0];
//!
//! let found = answer.outputs().histories().at(&[3.0], &[Selection::new(0, 0..1)])[(0, 0)];
//! let of_mode = |square: &f64| 27.0 / square - 6.0 * (3.0 - (3.0 * square.sqrt()).sin() / square.sqrt()) / square.powi(2);
//! assert!((found - squares.iter().map(of_mode).sum::<f64>()).abs() <= bound && bound < 1e-4 * found);
//! # Ok::<(), dg_runtime::Error>(())
//! ```

mod answer;
mod arnoldi;
mod bank;
mod complete;
mod dense;
mod energy;
mod explicit;
mod galerkin;
mod lanczos;
mod mode;
mod model;
mod norms;
mod operator;
mod oscillators;
mod peaks;
mod products;
mod reduced;
mod reduction;
mod ringing;
mod rounding;
mod sampling;
mod series;
mod shifted;
mod slabs;
mod spectrum;
mod tridiagonal;

pub use answer::Answer;
pub use galerkin::{FreeVibration, Projection, Subspace, lowest_modes};
pub use mode::ClassicalDamping;
pub use model::{Action, Model, Source, is_dissipative};
pub use norms::Norms;
pub use peaks::PeakSearch;
pub use products::{Matrix, precise_product};
pub use reduced::{BATCH, Histories, ORDERS, ReducedModel, Selection};
pub use reduction::Reduction;
pub use slabs::{SlabTest, Slabs};
pub use spectrum::{FIRST_VECTORS, RIGID, TWIN_MARGIN};
