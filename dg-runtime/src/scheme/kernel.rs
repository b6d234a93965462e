//! The kernels that every scheme has, and their operands.

use faer::{MatMut, MatRef};

/// The kernels, as `[parameters] inputs -> outputs`. Capitals and `w`, `b`, `y` are blocks of
/// vectors, one for each coefficient in time; `Tables` defines the symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Kernel {
    /// `[h] f(nodes) -> F`.
    LoadMoments,
    /// `[] g, p -> b = start (g, p)`.
    RightHandSides,
    /// `[] g, p, F -> b = start (g, p) + project F`.
    LoadedRightHandSides,
    /// `[h] u, v, w -> U, V`.
    Recombine,
    /// `[h] u, v, w -> u_end, v_end`.
    EndValues,
    /// `[a weight for each input] u, v, w -> their weighted sum`.
    DenseOutput,
    /// `[h] M V, D V, A V -> y = K M V + h L2 D V + h^2 G A V`.
    Operator,
}

/// A kernel's operands: one row for each unknown, one contiguous column for each vector.
#[derive(Debug)]
#[doc(hidden)]
pub struct Arguments<'a> {
    pub(super) parameters: &'a [f64],
    pub(super) input: MatRef<'a, f64>,
    pub(super) output: MatMut<'a, f64>,
}

impl<'a> Arguments<'a> {
    /// Input and output have the same rows.
    pub fn new(parameters: &'a [f64], input: MatRef<'a, f64>, output: MatMut<'a, f64>) -> Self {
        Self { parameters, input, output }
    }
}
