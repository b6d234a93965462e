//! The load as the user describes it.

use std::fmt;

use super::breakpoints::Breakpoints;
use super::signal::Signal;

pub(super) type Function<'a> = Box<dyn FnMut(f64, &mut [f64]) + Send + 'a>;

/// The right-hand side `f(t)`: a sum of vectors times signals, and at most one general function.
///
/// A term costs a few scalar evaluations for each slab. A function is called `r + 8` times for each
/// slab, on a whole vector, so prefer terms.
///
/// ```
/// use dg_runtime::Load;
///
/// let terms = Load::new().with_term([0.0, 1.0], |t: f64| (3.0 * t).sin());
/// let function = Load::from_fn(|t, f| f[1] = (3.0 * t).sin());
/// ```
#[derive(Default)]
pub struct Load<'a> {
    pub(super) function: Option<Function<'a>>,
    pub(super) terms: Vec<(Vec<f64>, Signal<'a>)>,
    pub(super) breakpoints: Breakpoints,
}

impl<'a> Load<'a> {
    /// No load.
    pub fn new() -> Self {
        Self::default()
    }

    /// A function that writes `f(t)` into a vector of zeros.
    pub fn from_fn(function: impl FnMut(f64, &mut [f64]) + Send + 'a) -> Self {
        Self { function: Some(Box::new(function)), ..Self::default() }
    }

    /// Adds `vector * signal(t)`.
    #[must_use]
    pub fn with_term(mut self, vector: impl Into<Vec<f64>>, signal: impl Into<Signal<'a>>) -> Self {
        self.terms.push((vector.into(), signal.into()));
        self
    }

    /// Declares the times of the load's jumps and kinks, as [`Signal::with_breakpoints`] does.
    #[must_use]
    pub fn with_breakpoints(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.breakpoints.declare(times);
        self
    }
}

impl fmt::Debug for Load<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let signals: Vec<_> = self.terms.iter().map(|(_, signal)| signal).collect();
        f.debug_struct("Load").field("function", &self.function.is_some()).field("terms", &signals).finish()
    }
}
