//! Models and schemes that the end-to-end tests share.
#![allow(missing_docs)]

pub mod known;
pub mod laws;
pub mod models;
pub mod modes;
pub mod reference;
pub mod schemes;

// The code in the manual is compiled and run. The code in docs/mpi.md is compiled with dg-mumps.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/accuracy.md")]
#[doc = include_str!("../../docs/architecture.md")]
#[doc = include_str!("../../docs/c-and-fortran.md")]
#[doc = include_str!("../../docs/checks.md")]
#[doc = include_str!("../../docs/choosing.md")]
#[doc = include_str!("../../docs/command-line.md")]
#[doc = include_str!("../../docs/experiments.md")]
#[doc = include_str!("../../docs/files.md")]
#[doc = include_str!("../../docs/macro.md")]
#[doc = include_str!("../../docs/method.md")]
#[doc = include_str!("../../docs/nonlinear.md")]
#[doc = include_str!("../../docs/performance.md")]
#[doc = include_str!("../../docs/solver.md")]
#[doc = include_str!("../../docs/steppers.md")]
mod manual {}

/// A file of the data that is not in the repository. `.ci/run` knows its tests by `outside_data` in their paths.
pub fn outside_data(name: &str) -> std::path::PathBuf {
    let folder = std::env::var_os("DG_SHARED").expect("DG_SHARED names the folder of the outside data");
    std::path::Path::new(&folder).join("data").join(name)
}

/// The largest difference, relative to the largest expected value.
pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().chain(expected).all(|x| x.is_finite()));
    let largest = expected.iter().fold(0.0, |largest, x| x.abs().max(largest));
    found.iter().zip(expected).fold(0.0, |worst, (a, b)| (a - b).abs().max(worst)) / largest
}
