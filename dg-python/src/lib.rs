//! `dgtime._native`, the compiled part of the Python package. The Python part checks the arguments and brings them
//! into one form; this part hands them on. `python/dgtime/_native.pyi` has its signatures.

mod callbacks;
mod errors;
mod files;
mod integrator;
mod keywords;
mod matrix;
mod operators;
mod question;
mod reports;
mod rows;
mod run;
mod signal;
mod solver;
mod system;
mod work;

use pyo3::prelude::*;

// The module reads NumPy's arrays in place, and relies on the GIL to keep Python's threads from changing them.
#[pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        callbacks::Callbacks,
        files::{Numbering, Reader, check_record},
        integrator::Integrator,
        matrix::Matrix,
        reports::{analyze, generate, inspect, rayleigh_for_ratio, spectrum, suite_peaks, time_matrices},
        run::{PeakSearch, Run},
        signal::{check_formula, check_interpolation},
        system::System,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    const DEGREE: usize = dg_response::DEFAULT_DEGREE;

    /// The `dg` program.
    #[pyfunction]
    fn program(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| dg_cli::run(words))
    }
}
