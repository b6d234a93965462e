//! A ground motion and the supports.
//!
//! The load of a ground acceleration is `-M i a(t)`. The influence `i` is a motion of the whole model, supports too, and
//! a consistent mass ties each support to its neighbours. So the supports' part of `i` must be there, and so must their
//! columns of `M`.

use std::f64::consts::PI;

use dg_runtime::__shared::dot;
use dg_runtime::check::VISIBLE_ERROR;
use dg_runtime::{Signal, SparseMatrix, System};

use crate::error::Result;
use crate::problem::{Problem, ground_load};

/// The supports' motion is found to the rounding of the forces on them.
const SOLVED: f64 = f64::EPSILON;

/// Conjugate gradients end after as many steps as there are unknowns, but for rounding.
const STEPS_FOR_AN_UNKNOWN: usize = 10;

/// Below this share of its terms a strain energy is zero. It is the rounding of 13 digits, the fewest that count as exact.
pub(crate) const RIGID: f64 = 1e-12;

/// A support's spring is within this factor of an unknown's other springs. A softer one is a mount or rounding, and a
/// stiffer one a penalty, whose unknown is the support itself.
const LIKE_AN_ELEMENT: f64 = 1e3;

pub(crate) const RIGID_MODES: &str = "the model has rigid modes, so the ground does not carry all of it: what is \
    free stays behind, and drifts relative to the ground. If supports were left in the export, hold them";

pub(crate) struct GroundMotion {
    pub(crate) influence: Vec<f64>,
    /// Each unknown's mass with supports that are no unknowns, times their motion, if that is known.
    pub(crate) support_inertia: Option<Vec<f64>>,
    pub(crate) scale: f64,
    pub(crate) acceleration: Signal<'static>,
}

/// The product with one of the system's matrices or a part of one, over all processes.
fn product(system: &System, matrix: &SparseMatrix, x: &[f64]) -> Result<Vec<f64>> {
    let mut product = matrix.multiply(x)?;
    system.sum_over_processes(&mut product);
    Ok(product)
}

/// Solves with the stiffness among the `held` unknowns, by conjugate gradients. It may be singular.
fn solve_among(system: &System, held: &[usize], mut residual: Vec<f64>) -> Result<Vec<f64>> {
    let entries = held.iter().enumerate().flat_map(|(row, &unknown)| {
        let (columns, values) = system.stiffness().row_slices(unknown);
        columns
            .iter()
            .zip(values)
            .filter_map(move |(&j, &value)| Some((row, held.binary_search(&(j as usize)).ok()?, value)))
    });
    let matrix = SparseMatrix::from_triplets(held.len(), held.len(), entries.collect::<Vec<_>>())?;
    let mut diagonal = matrix.diagonal();
    system.sum_over_processes(&mut diagonal);
    let scaled = |forces: &[f64]| -> Vec<f64> {
        forces.iter().zip(&diagonal).map(|(force, &own)| if own > 0.0 { force / own } else { 0.0 }).collect()
    };
    let mut solution = vec![0.0; held.len()];
    let mut direction = scaled(&residual);
    let mut square = dot(&residual, &direction);
    let goal = SOLVED * SOLVED * square;
    for _ in 0..STEPS_FOR_AN_UNKNOWN * held.len() {
        let forces = product(system, &matrix, &direction)?;
        let length = square / dot(&direction, &forces);
        if square <= goal || !length.is_normal() {
            break;
        }
        solution.iter_mut().zip(&direction).for_each(|(x, along)| *x += length * along);
        residual.iter_mut().zip(&forces).for_each(|(left, force)| *left -= length * force);
        let steepest = scaled(&residual);
        let before = std::mem::replace(&mut square, dot(&residual, &steepest));
        direction.iter_mut().zip(steepest).for_each(|(along, own)| *along = own + square / before * *along);
    }
    Ok(solution)
}

impl GroundMotion {
    /// The load of an acceleration of 1.
    pub(crate) fn load(&self, system: &System) -> Result<Vec<f64>> {
        let mut load = ground_load(system, &self.influence, self.scale)?;
        load.iter_mut()
            .zip(self.support_inertia.iter().flatten())
            .for_each(|(force, mass)| *force -= self.scale * mass);
        Ok(load)
    }

    /// Moves the supports that the influence leaves at rest, if the other unknowns drag them along. They follow so
    /// that they feel no force, which for a rigid motion is that motion. An influence that strains the model less as it
    /// is, such as the static shape under one of several supports, stays.
    pub(crate) fn move_supports(&mut self, problem: &Problem) -> Result<()> {
        let system = &problem.system;
        let held = problem.held();
        let mut resting: Vec<usize> =
            held.iter().copied().filter(|&unknown| self.influence[unknown] == 0.0).collect();
        resting.sort_unstable();
        resting.dedup();
        if resting.is_empty() {
            return Ok(());
        }
        let forces = product(system, system.stiffness(), &self.influence)?;
        let mut moved = self.influence.clone();
        let motions =
            solve_among(system, &resting, resting.iter().map(|&unknown| -forces[unknown]).collect())?;
        resting.iter().zip(motions).for_each(|(&unknown, motion)| moved[unknown] = motion);
        let on_free_unknowns = |mut forces: Vec<f64>| {
            held.iter().for_each(|&unknown| forces[unknown] = 0.0);
            dot(&forces, &forces)
        };
        if on_free_unknowns(product(system, system.stiffness(), &moved)?) < on_free_unknowns(forces) {
            self.influence = moved;
        }
        Ok(())
    }

    /// Whether the free unknowns can make this motion by themselves, without any strain.
    pub(crate) fn is_rigid_mode(&self, problem: &Problem) -> bool {
        let mut motion = self.influence.clone();
        problem.held().into_iter().for_each(|unknown| motion[unknown] = 0.0);
        let terms = problem.system.stiffness().entries().map(|(i, j, value)| value * motion[i] * motion[j]);
        let mut sums = terms.fold([0.0; 2], |[sum, magnitudes], term| [sum + term, magnitudes + term.abs()]);
        problem.system.sum_over_processes(&mut sums);
        let [strain, magnitudes] = sums;
        motion.iter().any(|&own| own != 0.0) && strain.abs() <= RIGID * magnitudes
    }

    /// The warning that an export has left out supports, and with them a part of the load that matters.
    ///
    /// The neighbours of such supports are the unknowns that the influence strains. Each has lost about as much mass as
    /// it has with its other neighbours. In a bar, whose lowest mode is a quarter of a sine, they move `pi^2 / 4` times
    /// their share of the mass as much as the mean; in a beam less.
    pub(crate) fn lost_coupling(&self, problem: &Problem) -> Option<String> {
        let Problem { system, .. } = problem;
        if self.support_inertia.is_some() || system.is_distributed() {
            return None;
        }
        // A row's own term, and the sum and the magnitudes of the others.
        let row = |matrix: &SparseMatrix, i: usize| {
            let (columns, values) = matrix.row_slices(i);
            let terms = columns
                .iter()
                .zip(values)
                .map(|(&j, value)| (j as usize, value * self.influence[j as usize]));
            terms.fold([0.0; 3], |[own, sum, magnitudes], (j, term)| {
                if j == i { [term, sum, magnitudes] } else { [own, sum + term, magnitudes + term.abs()] }
            })
        };
        let mut is_free = vec![true; system.size()];
        problem.held().into_iter().for_each(|unknown| is_free[unknown] = false);
        let [mut total, mut beside_supports, mut lost] = [0.0; 3];
        for (i, motion) in
            self.influence.iter().enumerate().filter(|&(i, &motion)| is_free[i] && motion != 0.0)
        {
            let [own_mass, other_mass, _] = row(system.mass(), i);
            let is_lumped = system.mass().row_slices(i).1.iter().filter(|&&mass| mass != 0.0).count() <= 1;
            let [own_force, other_force, coupling] = row(system.stiffness(), i);
            total += motion * (own_mass + other_mass);
            if coupling == 0.0 && own_force != 0.0 && !is_lumped {
                // All its neighbours are supports. In a bar they have half of its own mass.
                beside_supports += (motion * own_mass).abs();
                lost += (motion * own_mass).abs() / 2.0;
            } else if (coupling / LIKE_AN_ELEMENT..coupling * LIKE_AN_ELEMENT)
                .contains(&(own_force + other_force).abs())
            {
                beside_supports += (motion * (own_mass + other_mass)).abs();
                lost += (motion * other_mass).abs();
            }
        }
        let error = (lost / total) * (PI * PI / 4.0 * beside_supports / total).min(1.0);
        (error > VISIBLE_ERROR).then(|| {
            format!(
                "the mass is not lumped, and the model seems to stand on supports that are not among its unknowns. \
                 Their mass with their neighbours is then missing from the ground's load, and the response can be \
                 {:.1}% off: export the supported unknowns too and fix them, or refine the mesh beside them",
                100.0 * error
            )
        })
    }
}
