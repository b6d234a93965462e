//! Properties of a model that need no factorisation: local frequencies, penalties, and whether the mass is regular.

use super::products::{DAMPING, MASS, STIFFNESS};
use super::system::System;
use crate::vectors::{add_scaled, diagonal_form, dot, positive_median};

/// The most conjugate gradient steps in the test of whether the mass is regular. Scaled by its diagonal, a finite
/// element mass has a condition number of at most a few hundred on any mesh, and so needs fewer.
const MOST_ITERATIONS: usize = 200;

/// Conjugate gradients have converged at a relative residual of this times `N^-1/2`. A random vector of `N` entries has
/// about `N^-1/2` of its length along any null vector, which no iteration removes.
const CONVERGED: f64 = 1e-3;

/// A motion `x` counts as massless if `x' M x` is below this share of `x' diag(M) x`.
const MASSLESS: f64 = 1e-7;

/// An unknown counts as held by a penalty spring if its diagonal stiffness exceeds this many times the sum of its
/// off-diagonal ones. It then moves less than a thousandth as far as its neighbours, and accuracy is never measured
/// against a smaller fraction of a field's size.
const PENALTY: f64 = 1e3;

impl System {
    /// For each unknown, its natural frequency plus its decay rate while all others are held fixed, in radians per unit
    /// of time; 0 if it has no motion of its own.
    pub fn local_rates(&self) -> Vec<f64> {
        let [mass, mut damping, stiffness] = [MASS, DAMPING, STIFFNESS].map(|weights| self.diagonal(weights));
        // An unknown with neither mass nor diagonal damping, such as a pore pressure, gets an effective damping from
        // the displacements that follow it statically.
        let has_none: Vec<bool> =
            mass.iter().zip(&damping).map(|(&mass, &own)| mass == 0.0 && own == 0.0).collect();
        for (i, j, entry) in self.damping.entries().filter(|_| self.has_all_entries()) {
            for (own, other) in
                [(i, j), (j, i)].into_iter().filter(|&(own, other)| has_none[own] && stiffness[other] != 0.0)
            {
                damping[own] += (entry * self.stiffness.entry(j, i) / stiffness[other]).abs();
            }
        }
        let rate = |i: usize| {
            if mass[i] > 0.0 {
                (stiffness[i].abs() / mass[i]).sqrt() + damping[i].abs() / mass[i]
            } else {
                (stiffness[i] / damping[i]).abs()
            }
        };
        (0..self.size()).map(rate).map(|rate| if rate.is_normal() { rate } else { 0.0 }).collect()
    }

    /// A step at which mass and stiffness weigh alike, so that neither is lost in the other's rounding.
    pub(crate) fn balanced_step(&self) -> Option<f64> {
        positive_median(&self.local_rates()).map(f64::recip)
    }

    /// For each unknown, the summed magnitudes of its off-diagonal stiffness, which ties it to other unknowns.
    pub(crate) fn coupling_stiffness(&self) -> Vec<f64> {
        let of_row =
            |i: usize| self.stiffness.row(i).map(|(j, value)| if j == i { 0.0 } else { value.abs() }).sum();
        let mut sums: Vec<f64> = (0..self.size()).map(of_row).collect();
        self.sum_over_processes(&mut sums);
        sums
    }

    /// For each unknown, whether it is held by a penalty: a spring to the ground that is far stiffer than its ties to others.
    pub fn are_penalised(&self) -> Vec<bool> {
        self.find_penalised(false)
    }

    /// For each unknown, whether a penalty holds it. Such an unknown may oscillate, but sends no wave into the model. A
    /// grounded unknown that is coupled to no other counts as penalised if `alone` is true.
    pub(crate) fn find_penalised(&self, alone: bool) -> Vec<bool> {
        let rows = self.diagonal(STIFFNESS).into_iter().zip(self.coupling_stiffness());
        rows.map(|(own, ties)| self.has_entries() && own > PENALTY * ties && (alone || ties > 0.0)).collect()
    }

    /// Whether conjugate gradients converge on the mass, which is then positive definite. If not, it may be singular.
    pub fn has_regular_mass(&self) -> bool {
        let diagonal = self.diagonal(MASS);
        if diagonal.iter().any(|&entry| entry <= 0.0) {
            return false;
        }
        let mut random = fastrand::Rng::with_seed(1);
        let mut residual: Vec<f64> =
            diagonal.iter().map(|entry| entry.sqrt() * (random.f64() - 0.5)).collect();
        let scaled_square = |x: &[f64]| x.iter().zip(&diagonal).map(|(x, entry)| x * x / entry).sum::<f64>();
        let mut square = scaled_square(&residual);
        let goal = CONVERGED * CONVERGED * square / self.size().max(1) as f64;
        let mut direction = vec![0.0; self.size()];
        let mut momentum = 0.0;
        for _ in 0..MOST_ITERATIONS {
            if square <= goal {
                return true;
            }
            for ((direction, residual), entry) in direction.iter_mut().zip(&residual).zip(&diagonal) {
                *direction = residual / entry + momentum * *direction;
            }
            let product = self.times(MASS, &direction);
            let curvature = dot(&direction, &product);
            // Stop at a massless direction, or a small model would seem to converge by dividing by rounding error.
            if curvature <= MASSLESS * diagonal_form(&diagonal, &direction) {
                return false;
            }
            add_scaled(&mut residual, -square / curvature, &product);
            let before = std::mem::replace(&mut square, scaled_square(&residual));
            momentum = square / before;
        }
        false
    }
}
