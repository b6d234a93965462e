//! The forces of all links on a slab.
//!
//! The model is linear, so the links' velocities at the nodes are affine in their forces there:
//!
//! ```text
//! v = free - C force        force = law(v)
//! ```
//!
//! Where the links are soft beside the model's inertia, substituting one equation into the other converges fast and needs
//! no matrix. Otherwise Newton's method takes over, with the exact Jacobian `1 + law' C`.

use super::element::Element;
use super::resolvent::LocalCompliance;
use super::rule::Rule;
use crate::error::Divergence;
use crate::solver::dense::Lu;
use crate::vectors::{Block, add_scaled, largest};

/// Fixed-point iteration goes on while each step leaves less than this share of the residual.
const SLOWEST_CONTRACTION: f64 = 0.15;

/// The most steps of Newton's method, and the most times that the line search halves a step.
const MOST_STEPS: usize = 60;
const MOST_HALVINGS: i32 = 8;

/// The rounding error of a force, as a share of the terms that it is summed from.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A residual below this share of the forces is taken for the rounding of a law's formula, if it no longer shrinks.
const STALLED: f64 = 1e-11;

/// The cost of a Newton step, in fixed-point iterations: normally, and where the link is in a discontinuity of its law.
const SWEEPS_OF_A_STEP: u64 = 6;
const SWEEPS_AT_A_JUMP: u64 = 40;

/// The matrix `C`: how much a unit force of one link at one node lowers the velocity of each link at each node.
pub(crate) struct Mobility {
    /// A column for each link and node. The nodes of one link are neighbours.
    matrix: Block,
    /// Each link's response to its own force at a node, from the mean of its diagonal entries.
    pub(super) compliances: Vec<LocalCompliance>,
}

impl Mobility {
    pub(crate) fn new(matrix: Block, rule: &Rule, h: f64) -> Self {
        let count = rule.count();
        let of_link = |first: usize| {
            let v = (first..first + count).map(|i| matrix.vector(i)[i].abs()).sum::<f64>() / count as f64;
            LocalCompliance { x: v * h * rule.mean_diagonal, v }
        };
        Self { compliances: (0..matrix.count()).step_by(count).map(of_link).collect(), matrix }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.matrix.values())
    }
}

/// The link that has stopped the iteration, and why.
pub(super) struct Failure {
    pub(super) link: usize,
    pub(super) reason: Divergence,
}

/// How far the forces are from their laws. Each link is weighted by the energy that its force gives the model.
#[derive(Clone, Copy)]
struct Residual {
    size: f64,
    /// The size of the forces themselves, in the same norm.
    scale: f64,
    is_small: bool,
    worst_link: usize,
}

/// The iteration for the links' forces, with its workspace. Each vector has a value for each link and node.
#[derive(Default)]
pub(super) struct Newton {
    /// The velocities that the links would have if each force stayed at its `rest_force`, which is usually 0.
    pub(super) free: Vec<f64>,
    pub(super) forces: Vec<f64>,
    pub(super) velocities: Vec<f64>,
    /// About how many times a law has been evaluated at all its nodes, summed over the links.
    pub(super) sweeps: u64,
    step: Vec<f64>,
    origin: Vec<f64>,
    row_scales: Vec<f64>,
    jacobian: Lu,
}

/// The equations of the links on one slab.
pub(super) struct Equations<'e, 'a> {
    pub(super) elements: &'e mut [Element<'a>],
    pub(super) rule: &'e Rule,
    pub(super) mobility: &'e Mobility,
    /// The share of its forces by which each link may miss its law.
    pub(super) tolerance: f64,
}

impl Newton {
    pub(super) fn solve(&mut self, mut equations: Equations<'_, '_>) -> Result<(), Failure> {
        self.guess(&equations);
        if !self.substitute(&mut equations) {
            self.guess(&equations);
            equations.elements.iter_mut().for_each(Element::forget_state);
            self.iterate(&mut equations)?;
        }
        self.update_velocities(&equations);
        Ok(())
    }

    fn guess(&mut self, equations: &Equations<'_, '_>) {
        self.forces.clear();
        for element in &*equations.elements {
            self.forces.extend(std::iter::repeat_n(element.before().force, equations.rule.count()));
        }
    }

    fn update_velocities(&mut self, equations: &Equations<'_, '_>) {
        self.velocities.clone_from(&self.free);
        let mut columns = equations.mobility.matrix.vectors();
        for (element, forces) in equations.elements.iter().zip(self.forces.chunks(equations.rule.count())) {
            for (force, column) in forces.iter().zip(&mut columns) {
                add_scaled(&mut self.velocities, element.link.rest_force - force, column);
            }
        }
    }

    /// Evaluates all laws for the current forces. With `resolves`, each point first moves to where its link and the
    /// model agree: see `resolvent`.
    fn evaluate(&mut self, equations: &mut Equations<'_, '_>, resolves: bool) -> Result<Residual, Failure> {
        self.update_velocities(equations);
        let count = equations.rule.count();
        let mut residual = Residual { size: 0.0, scale: 0.0, is_small: true, worst_link: 0 };
        let mut worst = 0.0;
        for (link, element) in equations.elements.iter_mut().enumerate() {
            let [free, forces, velocities] =
                [&self.free, &self.forces, &self.velocities].map(|all| &all[link * count..][..count]);
            let evaluated =
                element.evaluate(equations.rule, velocities, resolves.then_some(forces), equations.tolerance);
            residual.is_small &= evaluated.map_err(|reason| Failure { link, reason })?;
            self.sweeps += match resolves {
                false => 1,
                true if element.jump > 0.0 => SWEEPS_AT_A_JUMP,
                true => SWEEPS_OF_A_STEP,
            };
            let squares: f64 =
                element.forces.iter().zip(forces).map(|(law, force)| (law.value - force).powi(2)).sum();
            let force =
                forces.iter().fold(0.0, |most, force| (force - element.link.rest_force).abs().max(most));
            let terms = force.max(element.before().peak_force)
                + element.force_terms(largest(free) + largest(velocities));
            residual.is_small &=
                (squares / count as f64).sqrt() <= equations.tolerance * force + ROUNDING * terms;
            let own = element.compliance.v * squares;
            residual.size += own;
            residual.scale += element.compliance.v * force * force;
            if own > worst {
                worst = own;
                residual.worst_link = link;
            }
        }
        let [size, scale] = [residual.size, residual.scale].map(f64::sqrt);
        Ok(Residual { size, scale, is_small: residual.is_small && size.is_finite(), ..residual })
    }

    fn adopt_law_forces(&mut self, equations: &Equations<'_, '_>) {
        let laws = equations.elements.iter().flat_map(|element| &element.forces);
        self.forces.iter_mut().zip(laws).for_each(|(force, law)| *force = law.value);
    }

    /// Takes fixed-point iterations while they converge fast. Returns whether they have converged.
    fn substitute(&mut self, equations: &mut Equations<'_, '_>) -> bool {
        let mut earlier = f64::INFINITY;
        while let Ok(residual) = self.evaluate(equations, false) {
            self.adopt_law_forces(equations);
            if residual.is_small {
                return true;
            }
            if residual.size.is_nan() || residual.size >= SLOWEST_CONTRACTION * earlier {
                return false;
            }
            earlier = residual.size;
        }
        false
    }

    fn iterate(&mut self, equations: &mut Equations<'_, '_>) -> Result<(), Failure> {
        let mut residual = self.evaluate(equations, true)?;
        for _ in 0..MOST_STEPS {
            if residual.is_small {
                break;
            }
            self.find_step(equations);
            let earlier = residual;
            residual = self.search_line(equations, earlier)?;
            let is_stalled = residual.size >= earlier.size / 2.0 && residual.size <= STALLED * residual.scale;
            residual.is_small |= is_stalled && residual.scale.is_finite();
        }
        if !residual.is_small {
            return Err(Failure { link: residual.worst_link, reason: Divergence::Force });
        }
        self.adopt_law_forces(equations);
        Ok(())
    }

    fn find_step(&mut self, equations: &mut Equations<'_, '_>) {
        let Equations { elements, rule, mobility, .. } = equations;
        let count = rule.count();
        self.step.resize(self.forces.len(), 0.0);
        self.row_scales.clear();
        for (element, step) in elements.iter().zip(self.step.chunks_mut(count)) {
            element.write_unshifted(step);
            let scale = |force| (1.0 + element.compliance.gain(force).abs()).recip();
            self.row_scales.extend(element.forces.iter().map(scale));
        }
        for ((step, force), scale) in self.step.iter_mut().zip(&self.forces).zip(&self.row_scales) {
            *step = (*step - force) * scale;
        }
        for (index, column) in self.jacobian.columns(self.forces.len()).enumerate() {
            let velocities = mobility.matrix.vector(index).chunks(count);
            for ((element, dv), change) in elements.iter_mut().zip(velocities).zip(column.chunks_mut(count)) {
                element.write_change(rule, dv, change);
            }
            column[index] += 1.0;
            column.iter_mut().zip(&self.row_scales).for_each(|(entry, scale)| *entry *= scale);
        }
        self.jacobian.factor();
        self.jacobian.solve(&mut self.step);
    }

    /// Halves the Newton step until the residual falls. If it never does, the iterate is on a kink of the law, and the
    /// full step is taken to get off it.
    fn search_line(
        &mut self,
        equations: &mut Equations<'_, '_>,
        earlier: Residual,
    ) -> Result<Residual, Failure> {
        if !self.step.iter().all(|step| step.is_finite()) {
            return Err(Failure { link: earlier.worst_link, reason: Divergence::Force });
        }
        self.origin.clone_from(&self.forces);
        let mut take = |share: f64| {
            self.forces.clone_from(&self.origin);
            add_scaled(&mut self.forces, share, &self.step);
            self.evaluate(equations, true)
        };
        let is_better = |found: &Residual| found.is_small || found.size < earlier.size;
        let better =
            (0..=MOST_HALVINGS).find_map(|halvings| take(0.5_f64.powi(halvings)).ok().filter(is_better));
        better.map_or_else(|| take(1.0), Ok)
    }
}
