//! What a job asks of a solver, as far as is known before it runs, and the solver that it gets.

use std::f64::consts::PI;

use dg_reduce::FIRST_VECTORS;
use dg_runtime::control::step_for;

use super::choice::{Demand, SolverChoice, typical_highest_frequency};
use super::cost::{Costs, SLAB_SHIFT};
use super::full::{DEGREES, FullSearch};
use super::goal::Goal;
use super::policy::{BRIEF_WAIT, TRIALS};
use super::resolution::partner;
use super::shift::shift;
use crate::error::Result;
use crate::job::Job;
use crate::output::Route;

/// The Krylov shift for all of a job's signals.
fn shift_of(job: &Job, accuracy: f64) -> f64 {
    let surveyed: Vec<_> = job.profiles.iter().filter(|profile| profile.pieces() > 0).cloned().collect();
    let step = dg_runtime::Profile::step(job.t_end).into();
    let signals = if surveyed.is_empty() || !job.problem.starts_at_rest() {
        [surveyed, vec![step]].concat()
    } else {
        surveyed
    };
    shift(&signals, accuracy, job.free.rayleigh())
}

/// About the number of a job's own sources.
pub(super) fn sources_of(Job { problem, .. }: &Job) -> usize {
    problem.terms.len() + problem.supports.len() + usize::from(!problem.starts_at_rest())
}

/// About the number of Krylov sequences for a job and all later cases.
pub(super) fn sequences_of(job: &Job) -> usize {
    sources_of(job) + job.later.new_vectors()
}

/// About the vectors of a shifted Krylov sequence, if the loads send out waves. A load on a few unknowns excites all
/// modes below the shift `s`. By Weyl's law a plate has `pi (s / highest)^2` of its modes there, and a solid fewer. Waves
/// need no more than a vector for each radian.
fn vectors_for_waves(job: &Job, goal: &Goal) -> Option<f64> {
    let shift = shift_of(job, goal.accuracy);
    let share = (PI * (shift / typical_highest_frequency(&job.free)).powi(2)).min(1.0);
    let is_local = |vector: &[f64]| 2 * vector.iter().filter(|&&entry| entry != 0.0).count() < vector.len();
    let vectors = (share * job.free.size() as f64).min(shift * job.t_end);
    job.problem.terms.iter().any(|term| is_local(&term.vector)).then_some(vectors)
}

/// Whether the iterative solver takes full slabs sooner than it finds the vectors for the job's waves.
pub(super) fn are_slabs_faster(job: &Job, goal: &Goal) -> bool {
    let costs = Costs::new(job);
    let basis = || vectors_for_waves(job, goal).map_or(0.0, |vectors| costs.basis(0, vectors as usize));
    costs.iterates() && TRIALS * basis() > FullSearch::least_cost(job, goal, &costs)
}

/// Calls `work` with what a search for an accuracy asks of a solver: this `route`, or else the cheaper one.
pub(super) fn with_demand<R>(
    job: &Job,
    goal: &Goal,
    route: Option<Route>,
    work: impl FnOnce(&Demand<'_>) -> R,
) -> R {
    let problem = &job.problem;
    let may_project = problem.has_sources() && job.events.is_empty() && route != Some(Route::Full);
    let sources = sequences_of(job);
    let vectors = vectors_for_waves(job, goal).unwrap_or(0.0).max(TRIALS * FIRST_VECTORS as f64) as usize;
    let kept = if job.free.damping().is_some() { 2.0 } else { 0.0 };
    let seconds = |costs: Costs| {
        let subspace = costs.factorization(1.0) + costs.vectors(sources, [0, vectors], kept);
        let slabs = FullSearch::least_cost(job, goal, &costs) * (1 + job.later.count()) as f64;
        match route {
            Some(Route::Subspace) => subspace,
            _ if may_project => subspace.min(slabs),
            _ => slabs,
        }
    };
    let width = if may_project { 1 } else { job.settings.degree.unwrap_or(partner(DEGREES[0])) + 1 };
    work(&Demand { shift: shift_of(job, goal.accuracy), width, seconds: &seconds })
}

/// Whether a job is so small that factoring it takes no noticeable time, even if its factor is dense.
pub(super) fn is_tiny(job: &Job) -> bool {
    let dense = job.free.size().pow(2) / 2 * size_of::<f64>();
    let solver = &job.settings.solver;
    solver.may_factor() && Costs::new(job).with_factor(dense).factorization(1.0) <= BRIEF_WAIT
}

/// Chooses the solver of a run on full slabs, with this fixed `step` or else by this `tolerance`.
pub(crate) fn choose_for_slabs(job: &Job, threads: usize, step: Option<f64>, tolerance: f64) -> Result<()> {
    if !job.settings.solver.may_iterate() || is_tiny(job) || job.t_end == 0.0 {
        return Ok(());
    }
    let degree = job.settings.degree_or_default();
    let step = step
        .unwrap_or_else(|| step_for(degree, shift_of(job, tolerance), job.t_end, tolerance))
        .min(job.t_end);
    let slabs = (job.t_end / step).ceil() * (1 + job.later.count()) as f64;
    // These solves are exact, which takes twice the digits of those for an accuracy.
    let seconds =
        |costs: Costs| costs.steps([slabs, 1.0], step, degree, 0) * if costs.iterates() { 2.0 } else { 1.0 };
    SolverChoice::new(job, threads)
        .settle(job, &Demand { shift: SLAB_SHIFT / step, width: degree + 1, seconds: &seconds })
}
