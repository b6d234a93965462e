//! The simplified Newton iteration for a force on any of the unknowns.
//!
//! With a tangent `T` in the factored matrices, a slab is linear but for the remainder
//!
//! ```text
//! g(t, u + t v + dU, v + dV) - T (dU, dV)
//! ```
//!
//! where `dU` and `dV` are what the increments add. Each pass takes it at the nodes as a load, and solves again.

use crate::control::factor_cost;
use crate::error::{Divergence, Error, Result, first_non_finite};
use crate::legendre;
use crate::load::Moments;
use crate::model::{DAMPING, Model, STIFFNESS, System};
use crate::nonlinear::{Force, Rule, Tangent};
use crate::scheme::{add_combinations, combine};
use crate::span::Span;
use crate::sparse::SparseMatrix;
use crate::vectors::{
    Block, Coefficients, State, StateBuffer, StateRef, add_scaled, as_column_mut, dot, largest,
};

/// The iteration is given up after `passes` passes, or once a change is `growth` times the smallest before it.
struct Limits {
    passes: u32,
    growth: f64,
}

/// The limits with a tangent from an earlier slab. They are tight, since renewing the tangent is better than going on.
const WITH_STALE_TANGENT: Limits = Limits { passes: 20, growth: 2.0 };

/// The limits when no newer tangent can be had. As in Picard's iteration, each pass corrects one more power of `t`, so
/// the changes may grow at first.
const WITH_LATEST_TANGENT: Limits = Limits { passes: 60, growth: 1e3 };

/// A change below this share of the state is taken for rounding, if it no longer shrinks.
const STALLED: f64 = 1e-11;

/// The cost of a new tangent, in factorisations: a symbolic analysis comes with its factors, and takes about as long.
const FACTORISATIONS_FOR_A_TANGENT: f64 = 2.0;

pub(super) struct Iteration<'a> {
    force: Force<'a>,
    /// The force's tangent on the free unknowns, as a damping and a stiffness.
    tangent: Option<System>,
    /// The time at which the tangent was taken.
    tangent_time: Option<f64>,
    /// The fewest iterations of any slab with the current tangent, and the total that its slabs have taken beyond that.
    fewest_passes: u32,
    excess_passes: u32,
    /// The right-hand sides of the slab without the force.
    linear_part: Block,
    /// What the slab's increments add to the displacement and the velocity at each node: `dU` and `dV`.
    gains: State<Block>,
    /// `dV` of the previous pass.
    earlier_gains: Block,
    /// `g - T (dU, dV)` at each node: the part of the force that its tangent `T` does not account for.
    remainders: Block,
    /// The force `g` at the slab's start.
    at_start: Vec<f64>,
    /// The moments of `g`, once the iteration has converged.
    pub(super) moments: Block,
    passes: u32,
    /// How much the latest pass has changed the velocities, and the smallest such change on this slab.
    latest_change: f64,
    smallest_change: f64,
    /// Workspace for evaluating the force: states of the free unknowns, all unknowns and the supports, and the result.
    free: StateBuffer,
    full: StateBuffer,
    supports: Vec<State<f64>>,
    full_force: Vec<f64>,
}

/// A tangent's rows and columns of the free unknowns, as a system without mass.
fn free_tangent(model: &Model, Tangent { stiffness, damping }: Tangent) -> Result<System> {
    let size = model.full_size();
    let zero = || SparseMatrix::zero(size);
    let whole =
        System::new(zero(), stiffness.unwrap_or_else(zero))?.with_damping(damping.unwrap_or_else(zero))?;
    whole.without(&model.held())
}

fn sum(first: &SparseMatrix, second: impl Iterator<Item = (usize, usize, f64)>) -> Result<SparseMatrix> {
    SparseMatrix::from_triplets(first.rows(), first.cols(), first.entries().chain(second))
}

impl<'a> Iteration<'a> {
    pub(super) fn new(model: &Model, force: Force<'a>) -> Result<Self> {
        if force.has_tangent() {
            model.system().require_all_entries("a force with a tangent")?;
        }
        Ok(Self {
            force,
            tangent: None,
            tangent_time: None,
            fewest_passes: u32::MAX,
            excess_passes: 0,
            linear_part: Block::default(),
            gains: State::default(),
            earlier_gains: Block::default(),
            remainders: Block::default(),
            at_start: vec![0.0; model.system().size()],
            moments: Block::default(),
            passes: 0,
            latest_change: f64::INFINITY,
            smallest_change: f64::INFINITY,
            free: StateBuffer::zeros(model.system().size()),
            full: StateBuffer::zeros(model.full_size()),
            supports: Vec::new(),
            full_force: vec![0.0; model.full_size()],
        })
    }

    /// Whether the force has a tangent that was not taken at this `time`, so that it could be renewed.
    pub(super) fn is_stale(&self, time: f64) -> bool {
        self.force.has_tangent() && self.tangent_time != Some(time)
    }

    /// Whether there is no tangent yet, or the extra passes that an old one has cost would have paid for a new one.
    /// `factored` is the system of the latest factors.
    pub(super) fn wants_tangent(&self, factored: Option<&System>) -> bool {
        let is_outdated = |system: &System| {
            let column = system.nonzeros() as f64 / system.size().max(1) as f64;
            let passes = FACTORISATIONS_FOR_A_TANGENT * factor_cost(column);
            f64::from(self.excess_passes) > passes + f64::from(self.fewest_passes)
        };
        (self.force.has_tangent() && self.tangent.is_none()) || factored.is_some_and(is_outdated)
    }

    /// Takes the tangent at a state of all the user's unknowns. Returns the system to be factored from now on.
    pub(super) fn renew(&mut self, model: &Model, time: f64, state: StateRef<'_>) -> Result<System> {
        let named = |error: Error| Error::InvalidTangent { time, cause: Box::new(error) };
        let tangent = free_tangent(model, self.force.tangent(time, state)?).map_err(named)?;
        let given = model.system();
        let [mass, damping, stiffness] = given.stored();
        let [_, own_damping, own_stiffness] = tangent.stored();
        // Rayleigh damping does not act on the tangent, so its `b A` joins the damping matrix.
        let [a, b] = given.rayleigh();
        let of_rayleigh = given.weighted_entries(STIFFNESS * b);
        let linearised = System::new(mass, sum(stiffness, own_stiffness.entries())?)?
            .with_damping(sum(damping, own_damping.entries().chain(of_rayleigh))?)?
            .with_rayleigh(a, 0.0)?;
        self.tangent = Some(tangent);
        self.tangent_time = Some(time);
        self.fewest_passes = u32::MAX;
        self.excess_passes = 0;
        Ok(linearised)
    }

    /// Evaluates the force at the state in `self.free` and `self.supports`, into `self.full_force`.
    fn evaluate(&mut self, model: &Model, span: Span, time: f64) -> Result<()> {
        let state = if model.holds_any() {
            model.expand(self.free.view(), &self.supports, self.full.view_mut());
            self.full.view()
        } else {
            self.free.view()
        };
        self.force.write(time, state, &mut self.full_force)?;
        first_non_finite(&self.full_force).map_or(Ok(()), |row| {
            let reason = Divergence::NonFiniteForce { time, row, value: self.full_force[row] };
            Err(Error::not_converged(span.start, span.length, reason))
        })
    }

    /// Starts a slab, whose right-hand sides without the force are in `coefficients`. The force is first guessed by
    /// extrapolating along its tangent from the slab's start.
    pub(super) fn begin(
        &mut self,
        model: &Model,
        rule: &Rule,
        span: Span,
        coefficients: &Coefficients,
        moments: &Moments,
    ) -> Result<()> {
        let size = self.at_start.len();
        let State { displacement, velocity } = &mut self.gains;
        for block in
            [displacement, velocity, &mut self.earlier_gains, &mut self.remainders, &mut self.linear_part]
        {
            block.reshape(size, rule.count());
        }
        self.linear_part.matrix_mut().copy_from(coefficients.increments());
        self.passes = 0;
        self.latest_change = f64::INFINITY;
        self.smallest_change = f64::INFINITY;
        self.free.view_mut().copy_from(coefficients.start());
        self.supports.clear();
        self.supports.extend(moments.paths.iter().map(|path| path.start));
        self.evaluate(model, span, span.start)?;
        model.restrict(&self.full_force, &mut self.at_start);
        let drift = &mut self.free.displacement;
        drift.fill(0.0);
        if let Some(tangent) = &self.tangent {
            tangent.add_product(STIFFNESS * span.length, coefficients.start().velocity, drift);
        }
        for (node, &s) in rule.nodes.iter().enumerate() {
            let remainder = self.remainders.vector_mut(node);
            remainder.copy_from_slice(&self.at_start);
            add_scaled(remainder, s, drift);
        }
        Ok(())
    }

    /// Writes the next iteration's right-hand sides: the linear ones, less the part of the force beyond its tangent.
    pub(super) fn write_right_hand_sides(&self, rule: &Rule, h: f64, coefficients: &mut Coefficients) {
        let (_, mut b) = coefficients.split_mut();
        b.values_mut().copy_from_slice(self.linear_part.values());
        add_combinations(self.remainders.matrix(), b.matrix_mut(), |k, node| -h * rule.shares.row(k)[node]);
    }

    /// Whether the iteration's remaining error in the velocity is at most `tolerance`, relative to that velocity. An
    /// iteration that diverges is an error.
    pub(super) fn has_converged(
        &mut self,
        rule: &Rule,
        span: Span,
        coefficients: &Coefficients,
        tolerance: f64,
    ) -> Result<bool> {
        let diverged = || Err(Error::not_converged(span.start, span.length, Divergence::Force));
        let State { displacement, velocity } = &mut self.gains;
        std::mem::swap(velocity, &mut self.earlier_gains);
        combine(coefficients.increments(), velocity.matrix_mut(), |node, k| rule.of_increments.row(node)[k]);
        combine(velocity.matrix(), displacement.matrix_mut(), |p, q| {
            span.length * rule.integration.row(p)[q]
        });
        self.passes += 1;
        if first_non_finite(velocity.values()).is_some() {
            return diverged();
        }
        if self.passes == 1 {
            return Ok(false);
        }
        add_scaled(self.earlier_gains.values_mut(), -1.0, velocity.values());
        let change = largest(self.earlier_gains.values());
        let earlier = std::mem::replace(&mut self.latest_change, change);
        self.smallest_change = self.smallest_change.min(change);
        let start = coefficients.start();
        let speed = largest(start.velocity) + largest(velocity.values());
        let rate = change / earlier;
        // The changes to come are a geometric series. Where it converges slowly, the latest change stands for its sum.
        let to_come = if earlier.is_finite() && rate < 1.0 { rate / (1.0 - rate) } else { 1.0 };
        let left = change * to_come.min(1.0);
        let is_stalled =
            || rate >= 1.0 && change <= STALLED * (speed + largest(start.displacement) / span.length);
        let limits = if self.is_stale(span.start) { WITH_STALE_TANGENT } else { WITH_LATEST_TANGENT };
        if left <= tolerance * speed || is_stalled() {
            Ok(true)
        } else if self.passes >= limits.passes || change > limits.growth * self.smallest_change {
            diverged()
        } else {
            Ok(false)
        }
    }

    fn add_tangent_forces(&mut self, factor: f64) {
        let Some(tangent) = &self.tangent else { return };
        for (weights, gains) in [(STIFFNESS, &self.gains.displacement), (DAMPING, &self.gains.velocity)] {
            tangent.add_products(1, weights * factor, gains.matrix(), self.remainders.matrix_mut());
        }
    }

    /// Evaluates the force, less its tangent's part, at the nodes of the latest iterate.
    pub(super) fn update_remainders(
        &mut self,
        model: &Model,
        rule: &Rule,
        span: Span,
        start: StateRef<'_>,
        moments: &Moments,
    ) -> Result<()> {
        for (node, &s) in rule.nodes.iter().enumerate() {
            self.free.view_mut().copy_from(start);
            add_scaled(&mut self.free.displacement, s * span.length, start.velocity);
            let [displacement, velocity] =
                [&self.gains.displacement, &self.gains.velocity].map(|gains| gains.vector(node));
            self.free.add_scaled(1.0, State { displacement, velocity });
            for (support, path) in self.supports.iter_mut().zip(&moments.paths) {
                let velocities = rule.at_nodes(&path.velocity);
                let travel = span.length * dot(rule.integration.row(node), &velocities);
                *support =
                    State { displacement: path.start.displacement + travel, velocity: velocities[node] };
            }
            self.evaluate(model, span, span.time_of(s))?;
            model.restrict(&self.full_force, self.remainders.vector_mut(node));
        }
        self.add_tangent_forces(-1.0);
        Ok(())
    }

    /// Ends a slab that has converged: computes the moments of the force that its last pass was solved with.
    pub(super) fn conclude(&mut self, rule: &Rule, h: f64) {
        self.add_tangent_forces(1.0);
        self.moments.reshape(self.at_start.len(), rule.count());
        combine(self.remainders.matrix(), self.moments.matrix_mut(), |l, node| h * rule.moments.row(l)[node]);
        self.fewest_passes = self.fewest_passes.min(self.passes);
        self.excess_passes += self.passes - self.fewest_passes;
    }

    /// Writes the force's difference from its interpolant at the slab's start, where that difference peaks.
    pub(super) fn write_defect(&self, rule: &Rule, defect: &mut [f64]) {
        defect.copy_from_slice(&self.at_start);
        let weight = |_, node: usize| -> f64 {
            (0..rule.count()).map(|l| -legendre::at_start(l) * rule.coefficients.row(l)[node]).sum()
        };
        add_combinations(self.remainders.matrix(), as_column_mut(defect), weight);
    }

    /// What the force adds to the energy norm at the slab's end: for springs, the root of twice their energy.
    pub(super) fn norm(&self, end: StateRef<'_>) -> f64 {
        dot(self.remainders.last(), end.displacement).abs().sqrt()
    }
}
