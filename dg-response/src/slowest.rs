//! The lowest frequency that the displacements of a run show. It is never below the model's own.
//!
//! One shape is kept. Now and then the latest displacement joins it, and of their combinations the one with the least
//! Rayleigh quotient `x' A x / x' M x` stays.

use std::f64::consts::TAU;

use dg_reduce::RIGID;
use dg_runtime::Weights;
use dg_runtime::nalgebra::Matrix2;
use dg_runtime::vectors::dot;

use crate::error::Result;
use crate::problem::Problem;

/// The slowest shape is updated whenever the slab count has grown by one part in this many, which costs little.
const SPACING: u64 = 4;

/// A displacement is skipped if its part orthogonal to the kept shape has under this share of its squared norm.
const DEPENDENT: f64 = 1e-12;

/// A shape `x` with `x' M x = 1`, and its products `M x` and `A x`.
struct Shape {
    motion: Vec<f64>,
    momentum: Vec<f64>,
    force: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Slowest {
    shape: Option<Shape>,
    slabs: u64,
    next_look: u64,
}

impl Shape {
    fn mass_with(&self, other: &Self) -> f64 {
        dot(&self.motion, &other.momentum)
    }

    fn stiffness_with(&self, other: &Self) -> f64 {
        dot(&self.motion, &other.force)
    }

    fn values(&mut self) -> impl Iterator<Item = &mut f64> {
        self.motion.iter_mut().chain(&mut self.momentum).chain(&mut self.force)
    }

    /// Becomes `own` times itself plus `share` times the other.
    fn combine(&mut self, own: f64, share: f64, other: &Self) {
        let theirs = other.motion.iter().chain(&other.momentum).chain(&other.force);
        self.values().zip(theirs).for_each(|(mine, theirs)| *mine = own * *mine + share * theirs);
    }
}

impl Slowest {
    /// Call this after each slab of the whole model. Now and then the displacement improves the slowest shape.
    pub(crate) fn note(&mut self, problem: &Problem, displacement: &[f64]) -> Result<()> {
        self.slabs += 1;
        if self.slabs <= self.next_look || problem.system.is_distributed() {
            return Ok(());
        }
        self.next_look = self.slabs + self.slabs / SPACING;
        let system = &problem.system;
        let motion = problem.on_free(displacement);
        let momentum = system.product(Weights::MASS, &motion)?;
        let force = system.product(Weights::STIFFNESS, &motion)?;
        let mut new = Shape { motion, momentum, force };
        let before = new.mass_with(&new);
        if let Some(old) = &self.shape {
            new.combine(1.0, -old.mass_with(&new), old);
        }
        let after = new.mass_with(&new);
        if !(after.is_normal() && after > DEPENDENT * before.abs() && new.stiffness_with(&new).is_finite()) {
            return Ok(());
        }
        new.values().for_each(|value| *value /= after.sqrt());
        if let Some(old) = &self.shape {
            let coupling = f64::midpoint(new.stiffness_with(old), old.stiffness_with(&new));
            let pair = Matrix2::new(new.stiffness_with(&new), coupling, coupling, old.stiffness_with(old));
            let Some(eigen) = pair.try_symmetric_eigen(f64::EPSILON, 64) else { return Ok(()) };
            let shares = eigen.eigenvectors.column(eigen.eigenvalues.imin());
            new.combine(shares[0], shares[1], old);
        }
        self.shape = Some(new);
        Ok(())
    }

    /// The frequency of the slowest shape found, in cycles; 0 for a rigid motion, and `None` for an unstable one.
    pub(crate) fn frequency(&self, problem: &Problem) -> Option<f64> {
        let shape = self.shape.as_ref()?;
        let diagonal = problem.system.stiffness().diagonal();
        let terms: f64 = diagonal.iter().zip(&shape.motion).map(|(own, x)| (own * x * x).abs()).sum();
        let square = shape.stiffness_with(shape);
        if square.abs() <= RIGID * terms { Some(0.0) } else { (square > 0.0).then(|| square.sqrt() / TAU) }
    }
}
