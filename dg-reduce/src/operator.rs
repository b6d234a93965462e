//! A model with its matrix `S = A + s D + s^2 M`, and how a Ritz pair of `S^-1 M` becomes an oscillator.

use dg_runtime::Weights;

use crate::mode::{ClassicalDamping, Mode};
use crate::model::Model;
use crate::products::Products;
use crate::spectrum::{ComputedMode, ROUNDING, is_rigid};

/// What all steps of a reduction share: the model, its sparse products, and the `s` of `S = A + s D + s^2 M`.
pub(crate) struct Operator {
    pub(crate) model: Model,
    pub(crate) products: Products,
    pub(crate) shift: f64,
    /// The coefficients of the mass, the damping and the stiffness in `S`.
    pub(crate) weights: Weights,
    /// The diagonal of `S`.
    pub(crate) s_diagonal: Vec<f64>,
    /// The longest run that the reduction serves.
    pub(crate) duration: f64,
    /// Whether the solves, or a small model's eigenvectors, are refined to remove the factorisation's rounding.
    pub(crate) is_refined: bool,
}

impl Operator {
    /// `S` is `A + s^2 M`, plus `s D` if it `is_damped`.
    pub(crate) fn new(model: Model, products: Products, shift: f64, is_damped: bool, duration: f64) -> Self {
        let damping = if is_damped { shift } else { 0.0 };
        let weights = Weights { mass: shift * shift, damping, stiffness: 1.0 };
        let s_diagonal = model.system.diagonal(weights);
        Self { model, products, shift, weights, s_diagonal, duration, is_refined: false }
    }

    /// For modes that are normalised by the mass alone, which is as if `s` were 1 and `A` negligible.
    pub(crate) fn without_shift(model: Model, products: Products, duration: f64) -> Self {
        let (weights, s_diagonal) = (Weights::MASS, Vec::new());
        Self { model, products, shift: 1.0, weights, s_diagonal, duration, is_refined: false }
    }

    /// The number of unknowns whose histories are kept: all or none.
    pub(crate) fn kept_unknowns(&self) -> usize {
        if self.model.keeps_state { self.model.system.size() } else { 0 }
    }

    /// The oscillator with the mass `x' M x` and the stiffness `x' A x`, where `x' S x = 1` and `x' diag(S) x = terms`.
    /// A stiffness that is only rounding gets no modal damping, since its square root would brake a free body.
    pub(crate) fn oscillator(&self, [mass, stiffness]: [f64; 2], noise: f64, terms: f64) -> ComputedMode {
        let classical = self.model.classical_damping();
        let is_rigid = stiffness.abs() <= noise || is_rigid([mass, stiffness], terms, self.duration);
        let ratio = if is_rigid { 0.0 } else { classical.ratio };
        let damping = ClassicalDamping { ratio, ..classical }.of(mass, stiffness);
        let mode = Mode::Oscillator { mass, damping, stiffness };
        let perturbed = Mode::Oscillator {
            mass: if mass == 0.0 { 0.0 } else { mass + ROUNDING / (self.shift * self.shift) },
            damping,
            stiffness: stiffness + if stiffness < 0.5 { noise } else { -noise },
        };
        ComputedMode { mode, perturbed, noise, isolated_error: f64::INFINITY, is_rigid }
    }

    /// Whether an oscillator stays small for the whole run. A file that keeps only half of the digits can give a free
    /// body a slightly negative stiffness, and a massless motion a slightly negative mass. Both pass.
    pub(crate) fn is_stable(&self, [mass, stiffness]: [f64; 2], noise: f64) -> bool {
        let Self { shift, duration, .. } = *self;
        let [a, _] = self.model.system.rayleigh();
        let restoring = stiffness + noise + mass.abs() * (duration.recip() + a) / duration;
        restoring >= 0.0 && mass * shift * shift >= -f64::EPSILON.sqrt()
    }
}
