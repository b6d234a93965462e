//! The load of a ground motion, and the supports' part in it.
//!
//! The load of a ground acceleration is `-M i a(t)`. The influence `i` is a motion of the whole model, supports too, and
//! a consistent mass ties each support to its neighbours. So the supports' part of `i` must be there, and so must their
//! columns of `M`.

use std::f64::consts::PI;
use std::sync::Arc;

use dg_reduce::RIGID;
use dg_runtime::check::VISIBLE_ERROR;
use dg_runtime::vectors::{add_scaled, dot};
use dg_runtime::{Signal, SparseMatrix, System, Weights};

use crate::error::{Refusal, Result, require, require_number};
use crate::problem::{Problem, deformation, strain};
use crate::warning::Warning;

/// The relative residual at which conjugate gradients stop, in the solve for the supports' motion.
const SOLVED: f64 = f64::EPSILON;

/// The cap on conjugate-gradient steps for each unknown. In exact arithmetic one for each would be enough.
const STEPS_FOR_AN_UNKNOWN: usize = 10;

/// A spring to the ground within this factor of an unknown's other springs is taken for an element to an omitted
/// support. A softer one is a mount or rounding, and a stiffer one a penalty, whose unknown is the support itself.
const LIKE_AN_ELEMENT: f64 = 1e3;

/// The way in which the ground moves, as the user gives it.
#[derive(Clone, PartialEq)]
pub(crate) struct Direction {
    pub(crate) influence: Vec<f64>,
    /// For each unknown, its mass coupling to supports outside the model, times their motion, if that is known.
    pub(crate) support_inertia: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct GroundMotion {
    /// The motions of several cases share an equal direction, and so the work of finding its load.
    pub(crate) direction: Arc<Direction>,
    pub(crate) scale: f64,
    pub(crate) acceleration: Signal<'static>,
}

/// What a direction of the ground means for a model.
pub(crate) struct GroundLoad {
    /// The influence, with the motion of the supports filled in.
    pub(crate) influence: Vec<f64>,
    /// The load of a ground acceleration of 1.
    pub(crate) vector: Vec<f64>,
    lost_coupling: Option<Warning>,
    is_rigid_mode: bool,
}

/// The findings about a model's ground motions, from which their warnings follow.
pub(crate) struct GroundWarnings {
    lost_coupling: Option<Warning>,
    /// Whether the model can follow one of the motions without any strain.
    is_loose: bool,
    /// Whether a ground motion drives a linear model, in which case any rigid-body mode earns a warning.
    must_stand: bool,
}

impl GroundWarnings {
    pub(crate) fn new(loads: &[Arc<GroundLoad>], problem: &Problem) -> Self {
        Self {
            lost_coupling: loads.iter().find_map(|load| load.lost_coupling.clone()),
            is_loose: problem.force.is_none() && loads.iter().any(|load| load.is_rigid_mode),
            must_stand: !loads.is_empty() && !problem.is_nonlinear(),
        }
    }

    /// The warnings, where a run may have found that the stiffness `has_rigid_modes`.
    pub(crate) fn warnings(&self, has_rigid_modes: bool) -> impl Iterator<Item = Warning> + use<> {
        let drifts = self.is_loose || (self.must_stand && has_rigid_modes);
        self.lost_coupling.clone().into_iter().chain(drifts.then_some(Warning::LooseOnGround))
    }
}

/// The terms of one row of a matrix times the influence vector (the unknowns' motion for a unit ground motion).
#[derive(Default)]
struct RowTerms {
    diagonal: f64,
    /// The sum of the off-diagonal terms, and the sum of their magnitudes.
    others: f64,
    coupling: f64,
}

impl RowTerms {
    fn of(matrix: &SparseMatrix, row: usize, influence: &[f64]) -> Self {
        let mut terms = Self::default();
        for (column, value) in matrix.row(row) {
            let term = value * influence[column];
            if column == row {
                terms.diagonal = term;
            } else {
                terms.others += term;
                terms.coupling += term.abs();
            }
        }
        terms
    }

    fn sum(&self) -> f64 {
        self.diagonal + self.others
    }
}

/// `M influence`: the force that gives the model a ground acceleration of 1.
pub(crate) fn inertia(system: &System, influence: &[f64]) -> Result<Vec<f64>> {
    let size = system.size();
    require(
        influence.len() == size,
        Refusal::VectorSize { vector: "influence", len: influence.len(), size },
    )?;
    for &entry in influence {
        require_number(entry.is_finite(), "an entry of the influence", entry, "finite")?;
    }
    Ok(system.product(Weights::MASS, influence)?)
}

/// Solves with the stiffness among the `held` unknowns, by conjugate gradients. It may be singular.
fn solve_among(system: &System, held: &[usize], mut residual: Vec<f64>) -> Result<Vec<f64>> {
    let entries = held.iter().enumerate().flat_map(|(row, &unknown)| {
        let entries = system.stiffness().row(unknown);
        entries.filter_map(move |(j, value)| Some((row, held.binary_search(&j).ok()?, value)))
    });
    let matrix = SparseMatrix::from_triplets(held.len(), held.len(), entries)?;
    let mut diagonal = matrix.diagonal();
    system.sum_over_processes(&mut diagonal);
    let scaled = |forces: &[f64]| -> Vec<f64> {
        forces.iter().zip(&diagonal).map(|(force, &own)| if own > 0.0 { force / own } else { 0.0 }).collect()
    };
    let times = |motion: &[f64]| -> Result<Vec<f64>> {
        if system.has_entries() {
            let mut forces = matrix.multiply(motion)?;
            system.sum_over_processes(&mut forces);
            return Ok(forces);
        }
        let mut whole = vec![0.0; system.size()];
        held.iter().zip(motion).for_each(|(&unknown, &own)| whole[unknown] = own);
        let forces = system.product(Weights::STIFFNESS, &whole)?;
        Ok(held.iter().map(|&unknown| forces[unknown]).collect())
    };
    let mut solution = vec![0.0; held.len()];
    let mut direction = scaled(&residual);
    let mut square = dot(&residual, &direction);
    let goal = SOLVED * SOLVED * square;
    for _ in 0..STEPS_FOR_AN_UNKNOWN * held.len() {
        let forces = times(&direction)?;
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

impl Direction {
    /// Checks the direction against a problem, whose held unknowns must be valid.
    pub(crate) fn load(mut self, problem: &Problem) -> Result<GroundLoad> {
        let size = problem.system.size();
        let lengths =
            [("influence", Some(&self.influence)), ("support inertia", self.support_inertia.as_ref())];
        for (name, length) in lengths.into_iter().filter_map(|(name, own)| Some((name, own?.len()))) {
            require(length == size, Refusal::VectorSize { vector: name, len: length, size })?;
        }
        self.move_supports(problem)?;
        let mut vector = inertia(&problem.system, &self.influence)?;
        add_scaled(&mut vector, 1.0, self.support_inertia.as_deref().unwrap_or_default());
        vector.iter_mut().for_each(|force| *force = -*force);
        let (lost_coupling, is_rigid_mode) = (self.lost_coupling(problem), self.is_rigid_mode(problem));
        Ok(GroundLoad { influence: self.influence, vector, lost_coupling, is_rigid_mode })
    }

    /// Fills in the influence vector at supports where it is 0, by the motion that leaves them free of force. For a
    /// rigid motion, that is the same motion. The vector is left as it is unless this lessens the forces on the free
    /// unknowns, so the static shape under one of several supports stays.
    fn move_supports(&mut self, problem: &Problem) -> Result<()> {
        let system = &problem.system;
        let mut resting = problem.held();
        resting.retain(|&unknown| self.influence[unknown] == 0.0);
        resting.sort_unstable();
        resting.dedup();
        if resting.is_empty() {
            return Ok(());
        }
        let forces = system.product(Weights::STIFFNESS, &self.influence)?;
        let mut moved = self.influence.clone();
        let motions =
            solve_among(system, &resting, resting.iter().map(|&unknown| -forces[unknown]).collect())?;
        resting.iter().zip(motions).for_each(|(&unknown, motion)| moved[unknown] = motion);
        let after = problem.on_free(&system.product(Weights::STIFFNESS, &moved)?);
        let before = problem.on_free(&forces);
        if dot(&after, &after) < dot(&before, &before) {
            self.influence = moved;
        }
        Ok(())
    }

    /// Whether the free unknowns can make this motion by themselves, without straining the model or any link.
    fn is_rigid_mode(&self, problem: &Problem) -> bool {
        let motion = problem.on_free(&self.influence);
        let [strain, magnitudes] = strain(&problem.system, &motion);
        let is_linked = problem.links.iter().any(|link| deformation(link, &motion) != 0.0);
        motion.iter().any(|&own| own != 0.0) && !is_linked && strain.abs() <= RIGID * magnitudes
    }

    /// The warning that the matrices were exported without the supports' unknowns, which visibly changes the load.
    ///
    /// The neighbours of such supports are the unknowns on which the influence vector gives an elastic force. Each has
    /// lost about as much mass coupling as it has with its other neighbours. In a bar, whose lowest mode is a quarter
    /// of a sine, their motion relative to the mean is `pi^2 / 4` times their share of the mass; in a beam it is less.
    fn lost_coupling(&self, problem: &Problem) -> Option<Warning> {
        let Problem { system, .. } = problem;
        if self.support_inertia.is_some() || system.is_distributed() || !system.has_entries() {
            return None;
        }
        let is_free = problem.are_free();
        let [mut total, mut beside_supports, mut lost] = [0.0; 3];
        for (i, motion) in
            self.influence.iter().enumerate().filter(|&(i, &motion)| is_free[i] && motion != 0.0)
        {
            let mass = RowTerms::of(system.mass(), i, &self.influence);
            let is_lumped = system.mass().row(i).count() <= 1;
            let force = RowTerms::of(system.stiffness(), i, &self.influence);
            total += motion * mass.sum();
            // A support that is among the unknowns has kept its mass.
            if system.stiffness().row(i).any(|(neighbour, _)| !is_free[neighbour]) {
                continue;
            }
            if force.coupling == 0.0 && force.diagonal != 0.0 && !is_lumped {
                // All neighbours of this unknown are supports. In a bar they have half of its own mass.
                beside_supports += (motion * mass.diagonal).abs();
                lost += (motion * mass.diagonal).abs() / 2.0;
            } else if (force.coupling / LIKE_AN_ELEMENT..force.coupling * LIKE_AN_ELEMENT)
                .contains(&force.sum().abs())
            {
                beside_supports += (motion * mass.sum()).abs();
                lost += (motion * mass.others).abs();
            }
        }
        let error = (lost / total) * (PI * PI / 4.0 * beside_supports / total).min(1.0);
        // Do not warn if the coupling exceeds the total mass: the matrix is then no mass, but perhaps a stiffness.
        (error > VISIBLE_ERROR && lost <= total).then_some(Warning::MissingSupportMass { error })
    }
}
