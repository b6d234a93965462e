//! The interface to a user's model: products with `M`, `D` and `A`, and optionally their entries.

use std::ops::Mul;

use crate::sparse::SparseMatrix;

/// The weights in the sum `mass M + damping D + stiffness A`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weights<T = f64> {
    /// The weight of `M`.
    pub mass: T,
    /// The weight of `D`.
    pub damping: T,
    /// The weight of `A`.
    pub stiffness: T,
}

impl Weights {
    /// `M` alone.
    pub const MASS: Self = Self { mass: 1.0, damping: 0.0, stiffness: 0.0 };
    /// `D` alone.
    pub const DAMPING: Self = Self { mass: 0.0, damping: 1.0, stiffness: 0.0 };
    /// `A` alone.
    pub const STIFFNESS: Self = Self { mass: 0.0, damping: 0.0, stiffness: 1.0 };
}

impl<T> Weights<T> {
    /// Applies a function to each weight.
    pub fn map<U>(self, function: impl Fn(T) -> U) -> Weights<U> {
        Weights {
            mass: function(self.mass),
            damping: function(self.damping),
            stiffness: function(self.stiffness),
        }
    }
}

impl Mul<f64> for Weights {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self.map(|weight| weight * factor)
    }
}

/// A matrix-free model, given by its products with vectors, such as a stencil or elements that are never assembled.
///
/// [`System::from_operator`](crate::System::from_operator) makes a system of it. Without [`entries`](Self::entries), that
/// system needs a [solver that works by products](crate::solver::Solver::needs_entries), and gets no warnings about its
/// matrices. The example `own_solver` has both.
pub trait Operator: Send + Sync {
    /// The number of unknowns.
    fn size(&self) -> usize;

    /// Adds the product of the weighted sum with `x` to `y`. Both have an entry for each unknown.
    fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]);

    /// The diagonal of the weighted sum. It scales the unknowns, and shows which of them have no mass.
    fn diagonal(&self, weights: Weights) -> Vec<f64>;

    /// Whether `D` is nonzero. Returning false saves products, and lets a dG2 slab split into independent systems.
    fn is_damped(&self) -> bool {
        true
    }

    /// `M`, `D` and `A` as matrices, for a direct solver and for the checks of the model.
    fn entries(&self) -> Option<[SparseMatrix; 3]> {
        None
    }
}
