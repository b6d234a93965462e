//! The static equilibrium of a model with nonlinear links, which may be its only supports.
//!
//! A spring in place of each link makes the stiffness regular, and that matrix `S` is factored once. The tangent
//! differs from it only in the links, by a diagonal `K`, so Newton's step is
//!
//! ```text
//! S^-1 r - Y (1 + K B'Y)^-1 K B' S^-1 r        with Y = S^-1 B
//! ```

use dg_runtime::solver::Factors;
use dg_runtime::vectors::{largest, positive_median};
use dg_runtime::{Link, LinkState};
use faer::linalg::solvers::Solve;
use faer::{Col, Mat};

use crate::error::{Refusal, Result};
use crate::problem::{Problem, deformation, link_vector};

/// Each link's tangent gets a share of its stand-in spring, since an open gap has no stiffness. Each Newton step
/// multiplies that share by this factor, down to `LEAST_SHARE`.
const RELAXATION: f64 = 0.03;
const LEAST_SHARE: f64 = 1e-14;

/// The iteration ends with a step of less than this share of the displacement.
const SETTLED: f64 = 1e-13;

/// The iteration also ends with a step below this share of the displacement, if rounding keeps the steps from
/// shrinking.
const STALLED: f64 = 1e-10;

/// The unbalanced force that may be left, as a share of the initial one, beside the effect of `ROUNDINGS` roundings of
/// the displacement. A small step alone is no proof: beyond a limit load the displacement runs away and dwarfs any
/// step.
const BALANCED: f64 = 1e-6;
const ROUNDINGS: f64 = 8.0;

/// The largest share of the initial force that the displacement's rounding may hide.
const LOST_IN_ROUNDING: f64 = 1e-3;

/// Lower limits on a link's tangent stiffness in a Newton step: none, or 0 so that softening is ignored.
const ANY_TANGENT: f64 = f64::NEG_INFINITY;
const NO_SOFTENING: f64 = 0.0;

const MOST_STEPS: usize = 200;

/// The line search ends once the residual's work along the step is within this share of its initial work.
const OVERSHOOT: f64 = 0.5;
const MOST_CUTS: usize = 100;

/// The force and the stiffness of a link at rest, which has come straight to this deformation.
fn force_and_stiffness(link: &Link<'_>, x: f64) -> (f64, f64) {
    let limit = link.law().yield_deformation().unwrap_or(0.0);
    let force = link.law().force(LinkState::new(0.0, x, 0.0, x.clamp(-limit, limit)));
    let stiffness = force.dx + if x.abs() < limit { force.dz } else { 0.0 };
    (force.value, if stiffness.is_finite() { stiffness } else { 0.0 })
}

pub(super) fn subtract_forces(links: &[Link<'_>], displacement: &[f64], residual: &mut [f64]) {
    for link in links {
        let (force, _) = force_and_stiffness(link, deformation(link, displacement));
        link.weights().iter().for_each(|&(unknown, weight)| residual[unknown] -= weight * force);
    }
}

pub(super) fn rest_at(links: &mut [Link<'_>], displacement: &[f64]) -> Result<()> {
    for (index, link) in links.iter_mut().enumerate() {
        let x = deformation(link, displacement);
        let (force, _) = force_and_stiffness(link, x);
        if !force.is_finite() {
            return Err(Refusal::NonFiniteLinkForce { link: link.id(index), deformation: x, force }.into());
        }
        link.rest_at(x, force);
    }
    Ok(())
}

/// The linear springs that stand in for the links in the factored matrix.
pub(super) struct Springs<'p> {
    links: &'p [Link<'static>],
    stiffnesses: Vec<f64>,
    /// The number of processes, each of which adds its share of the springs.
    processes: f64,
    size: usize,
}

impl<'p> Springs<'p> {
    /// Makes each spring as stiff as its link at zero deformation, or as the model around it if the link has no
    /// stiffness there.
    pub(super) fn new(problem: &'p Problem) -> Self {
        let mut diagonal = problem.system.stiffness().diagonal();
        let mut processes = [1.0];
        problem.system.sum_over_processes(&mut diagonal);
        problem.system.sum_over_processes(&mut processes);
        let typical = positive_median(&diagonal).unwrap_or(1.0);
        let stiffness = |link: &Link<'_>| {
            let ends = link.weights().iter().map(|&(unknown, weight)| diagonal[unknown] / (weight * weight));
            let around = positive_median(&ends.collect::<Vec<_>>()).filter(|around| around.is_finite());
            Some(force_and_stiffness(link, 0.0).1).filter(|&own| own > 0.0).or(around).unwrap_or(typical)
        };
        let stiffnesses = problem.links.iter().map(stiffness).collect();
        Self { links: &problem.links, stiffnesses, processes: processes[0], size: diagonal.len() }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.links.iter().zip(&self.stiffnesses).flat_map(|(link, stiffness)| {
            let own = stiffness / self.processes;
            let weights = link.weights();
            weights.iter().flat_map(move |&(i, a)| weights.iter().map(move |&(j, b)| (i, j, own * a * b)))
        })
    }
}

pub(super) struct Balance<'b> {
    springs: &'b Springs<'b>,
    factors: &'b mut dyn Factors,
    free: &'b [usize],
    /// `Y = S^-1 B`: for each link, the displacement of all unknowns under a unit force in it.
    responses: Vec<Vec<f64>>,
}

impl<'b> Balance<'b> {
    pub(super) fn new(
        springs: &'b Springs<'b>,
        factors: &'b mut dyn Factors,
        free: &'b [usize],
    ) -> Result<Self> {
        let mut balance = Self { springs, factors, free, responses: Vec::new() };
        let vectors = springs.links.iter().map(|link| link_vector(link, springs.size));
        let mut responses: Vec<f64> =
            vectors.flat_map(|vector| free.iter().map(move |&i| vector[i])).collect();
        balance.factors.solve_many(0, springs.links.len(), &mut responses)?;
        balance.responses = responses.chunks(free.len()).map(|response| balance.expand(response)).collect();
        Ok(balance)
    }

    /// The displacement of all unknowns under a force on the free ones.
    fn solve(&mut self, mut force: Vec<f64>) -> Result<Vec<f64>> {
        self.factors.solve(0, &mut force)?;
        Ok(self.expand(&force))
    }

    /// The displacement of all unknowns, from that of the free ones.
    fn expand(&self, of_free: &[f64]) -> Vec<f64> {
        let mut displacement = vec![0.0; self.springs.size];
        self.free.iter().zip(of_free).for_each(|(&unknown, &own)| displacement[unknown] = own);
        displacement
    }

    /// Newton's step, in which each link's stiffness is its tangent plus this `share` of its stand-in spring.
    fn step(
        &mut self,
        displacement: &[f64],
        residual: &[f64],
        share: f64,
        least_tangent: f64,
    ) -> Result<Vec<f64>> {
        let Springs { links, stiffnesses, .. } = self.springs;
        let mut step = self.solve(residual.to_vec())?;
        let excess = |(link, spring): (&Link<'_>, &f64)| {
            let (_, tangent) = force_and_stiffness(link, deformation(link, displacement));
            tangent.max(least_tangent) + (share - 1.0) * spring
        };
        let excesses: Vec<f64> = links.iter().zip(stiffnesses).map(excess).collect();
        let entry =
            |i: usize, j: usize| f64::from(i == j) + excesses[i] * deformation(&links[i], &self.responses[j]);
        let forces = Col::from_fn(links.len(), |i| excesses[i] * deformation(&links[i], &step));
        let forces = Mat::from_fn(links.len(), links.len(), entry).partial_piv_lu().solve(forces);
        for (response, force) in self.responses.iter().zip(forces.iter()) {
            step.iter_mut().zip(response).for_each(|(step, response)| *step -= force * response);
        }
        Ok(step)
    }

    /// The work of a force on the free unknowns along a step of all unknowns.
    fn work(&self, step: &[f64], force: &[f64]) -> f64 {
        self.free.iter().zip(force).map(|(&unknown, force)| step[unknown] * force).sum()
    }

    /// The size of a force on the free unknowns: the largest displacement that it causes, with springs for the links.
    fn size_of(&mut self, force: &[f64]) -> Result<f64> {
        Ok(largest(&self.solve(force.to_vec())?))
    }

    /// Whether the `unbalanced` force is negligible beside the initial one, whose `size_of` was `first`.
    fn is_balanced(&mut self, displacement: &[f64], unbalanced: &[f64], first: f64) -> Result<bool> {
        let rounding = ROUNDINGS * f64::EPSILON * largest(displacement);
        let of_link = |(link, response): (&Link<'_>, &Vec<f64>)| {
            let (_, tangent) = force_and_stiffness(link, deformation(link, displacement));
            tangent.abs() * rounding * largest(response)
        };
        let of_links: f64 = self.springs.links.iter().zip(&self.responses).map(of_link).sum();
        let hidden = rounding + of_links;
        Ok(hidden <= LOST_IN_ROUNDING * first && self.size_of(unbalanced)? <= BALANCED * first + hidden)
    }

    /// Finds the equilibrium by Newton's method with a line search. `residual` gives the unbalanced force on the free unknowns.
    pub(super) fn find(
        &mut self,
        residual: impl Fn(&[f64]) -> Vec<f64>,
        displacement: &mut Vec<f64>,
    ) -> Result<()> {
        let mut unbalanced = residual(displacement);
        let first = self.size_of(&unbalanced)?;
        let mut share = 1.0_f64;
        let mut earlier = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            share = (RELAXATION * share).max(LEAST_SHARE);
            let mut step = self.step(displacement, &unbalanced, share, ANY_TANGENT)?;
            // Where links soften so much that the model is unstable, that step leads uphill.
            if !self.work(&step, &unbalanced).is_sign_positive() {
                step = self.step(displacement, &unbalanced, share, NO_SOFTENING)?;
            }
            if !step.iter().all(|step| step.is_finite()) {
                break;
            }
            let size = largest(&step);
            let reach = largest(displacement);
            let has_settled = size <= SETTLED * reach || (size <= STALLED * reach && size >= earlier);
            if has_settled && self.is_balanced(displacement, &unbalanced, first)? {
                return Ok(());
            }
            earlier = size;
            let first_work = self.work(&step, &unbalanced).abs();
            let start = displacement.clone();
            // Bisect for the energy's minimum, where the unbalanced force's work along the step changes sign.
            let [mut short, mut long] = [0.0, 1.0];
            let mut length = long;
            for _ in 0..MOST_CUTS {
                *displacement = start.iter().zip(&step).map(|(start, step)| start + length * step).collect();
                unbalanced = residual(displacement);
                match self.work(&step, &unbalanced) / first_work {
                    left if left > OVERSHOOT && length < 1.0 => short = length,
                    left if left >= -OVERSHOOT => break,
                    _ => long = length,
                }
                length = f64::midpoint(short, long);
            }
        }
        Err(Refusal::NoEquilibrium.into())
    }
}
