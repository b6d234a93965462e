//! Scalar functions of time.

use std::fmt;

/// A scalar function of time, and the times at which it is not smooth. Any `Fn(f64) -> f64`
/// converts to one.
pub struct Signal<'a> {
    function: Box<dyn Fn(f64) -> f64 + Send + 'a>,
    pub(super) breakpoints: Vec<f64>,
}

impl<'a> Signal<'a> {
    /// A smooth function.
    pub fn new(function: impl Fn(f64) -> f64 + Send + 'a) -> Self {
        Self { function: Box::new(function), breakpoints: Vec::new() }
    }

    /// Declares the times of jumps and kinks. Exact quadrature integrates between them, and steps
    /// by tolerance land on them.
    #[must_use]
    pub fn with_breakpoints(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        super::merge(&mut self.breakpoints, times);
        self
    }

    /// The value at time `t`.
    pub fn value(&self, t: f64) -> f64 {
        (self.function)(t)
    }
}

impl<'a, F: Fn(f64) -> f64 + Send + 'a> From<F> for Signal<'a> {
    fn from(function: F) -> Self {
        Self::new(function)
    }
}

impl fmt::Debug for Signal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("breakpoints", &self.breakpoints.len()).finish_non_exhaustive()
    }
}
