//! Slabs that are solved on the side, to learn how the model answers a jump or a load.

use std::f64::consts::PI;

use dg_exact::Family;
use serde::{Deserialize, Serialize};

use super::stepper::{ScratchSlab, Stepper};
use crate::error::Result;
use crate::legendre;
use crate::load::Residuals;
use crate::model::{MASS, STIFFNESS};
use crate::scheme::combine;
use crate::slab::Solution;
use crate::span::Span;
use crate::vectors::{State, StateBuffer, StateMut, as_column};

/// What a slab that starts from a jump `j` does. Both are multiples of `|j|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Rejump {
    /// Its own jump.
    pub(super) all: f64,
    /// The same without the modes that a slab removes.
    pub(super) resolved: f64,
}

/// The energy norm with which the model answers a load in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Compliance {
    /// For a unit impulse, in the modes that are slower than the slab.
    pub(super) soft: f64,
    /// For a unit force, in those that are faster.
    pub(super) stiff: f64,
    /// The length of that slab. For another the two still bound the answer, but less sharply.
    pub(super) step: f64,
    /// Whether the load's direction is the same on every slab.
    pub(super) is_steady: bool,
}

pub(super) struct Probes {
    scratch: ScratchSlab,
    /// The trial's jump, once it has been measured.
    jump: StateBuffer,
    spare: StateBuffer,
}

impl Probes {
    pub(super) fn new(size: usize) -> Self {
        Self {
            scratch: ScratchSlab::new(size),
            jump: StateBuffer::zeros(size),
            spare: StateBuffer::zeros(size),
        }
    }

    /// The energy norm of the trial's state at `s` in [0, 1].
    pub(super) fn trial_norm(&mut self, stepper: &mut Stepper<'_>, span: Span, s: f64) -> f64 {
        stepper.trial(span).write_state(s, self.spare.view_mut());
        stepper.energy_norm(self.spare.view())
    }

    /// The energy norm of the trial's jump.
    pub(super) fn trial_jump(&mut self, stepper: &mut Stepper<'_>, span: Span) -> f64 {
        stepper.trial(span).write_jump(self.jump.view_mut());
        stepper.energy_norm(self.jump.view())
    }

    fn scratch_norm(
        &mut self,
        stepper: &mut Stepper<'_>,
        span: Span,
        write: impl FnOnce(Solution<'_>, StateMut<'_>),
    ) -> f64 {
        write(stepper.scratch_solution(&self.scratch, span), self.spare.view_mut());
        stepper.energy_norm(self.spare.view())
    }

    fn start_at_rest(&mut self) {
        let start = self.scratch.coefficients.start_mut();
        start.displacement.fill(0.0);
        start.velocity.fill(0.0);
    }

    /// Solves a slab from the jump that was measured last, whose norm is `size`.
    pub(super) fn rejump(&mut self, stepper: &mut Stepper<'_>, span: Span, size: f64) -> Result<Rejump> {
        if size == 0.0 {
            return Ok(Rejump::default());
        }
        let operator = stepper.model.operator();
        let tables = stepper.plan().scheme.tables();
        let keeps_stiff_modes = tables.method.family() == Family::Dg2;
        let mut start = self.scratch.coefficients.start_mut();
        start.copy_from(self.jump.view());
        if keeps_stiff_modes && tables.blocks() % 2 == 1 {
            // Here only `v` jumps, and only `u` causes jumps. So start from a `u` of the same energy.
            let slowness =
                (operator.form(MASS, start.velocity) / operator.form(STIFFNESS, start.velocity)).sqrt();
            if slowness.is_finite() {
                for (u, v) in start.displacement.iter_mut().zip(start.velocity) {
                    *u = slowness * std::mem::take(v);
                }
            }
        }
        self.scratch.moments.set_unloaded(operator.size());
        stepper.solve_scratch(&mut self.scratch)?;
        let all = self.scratch_norm(stepper, span, |solution, state| solution.write_jump(state)) / size;
        if keeps_stiff_modes {
            return Ok(Rejump { all, resolved: all });
        }
        // The highest coefficient is half the jump or more for a resolved mode, and far less for a stiff one.
        let highest = self.scratch_norm(stepper, span, |solution, mut state| {
            let State { displacement, velocity } = solution.polynomials();
            state.copy_from(State { displacement: displacement.last(), velocity: velocity.last() });
        });
        Ok(Rejump { all, resolved: all.min(2.0 * highest / size) })
    }

    /// Solves a slab from rest, with the slab's highest polynomial for a load in the direction of a batch's residual.
    pub(super) fn compliance(
        &mut self,
        stepper: &mut Stepper<'_>,
        span: Span,
        residuals: &Residuals,
        batch: usize,
    ) -> Result<Compliance> {
        let tables = stepper.plan().scheme.tables();
        let highest = tables.blocks() - 1;
        let moment = span.length * tables.damping().row(highest)[highest];
        let direction = &mut self.spare.displacement;
        let is_steady = stepper.forcing.direction(residuals, batch, direction);
        self.scratch.moments.set_unloaded(direction.len());
        let moments = self.scratch.moments.vectors_mut(direction.len(), tables.blocks());
        combine(as_column(direction), moments, |l, _| if l == highest { moment } else { 0.0 });
        self.start_at_rest();
        stepper.solve_scratch(&mut self.scratch)?;
        // At the load's root nearest the middle only soft modes answer, and at the end only stiff ones.
        let root = if highest % 2 == 1 { 0.5 } else { (1.0 + (PI / (2 * highest + 1) as f64).sin()) / 2.0 };
        let integral = |l: usize| legendre::integral(|k| f64::from(k == highest), highest + 1, l);
        let impulse: f64 =
            legendre::values(root).take(highest + 2).enumerate().map(|(l, psi)| psi * integral(l)).sum();
        let [soft, stiff] = [root, 1.0]
            .map(|s| self.scratch_norm(stepper, span, |solution, state| solution.write_state(s, state)));
        Ok(Compliance { soft: soft / (span.length * impulse.abs()), stiff, step: span.length, is_steady })
    }

    /// Integrates and measures the load on a slab of the trial's length, elsewhere in the run.
    pub(super) fn load_elsewhere(
        &mut self,
        stepper: &mut Stepper<'_>,
        span: Span,
        residuals: &mut Residuals,
    ) -> Result<()> {
        let scheme = stepper.plan().scheme.clone();
        stepper.forcing.integrate(&*scheme, span, None, &mut self.scratch.moments)?;
        stepper.forcing.measure(scheme.tables(), span, &self.scratch.moments, residuals)
    }

    /// The energy norm that this load alone leaves at that slab's end.
    pub(super) fn response_elsewhere(&mut self, stepper: &mut Stepper<'_>, span: Span) -> Result<f64> {
        self.start_at_rest();
        stepper.solve_scratch(&mut self.scratch)?;
        Ok(self.scratch_norm(stepper, span, |solution, state| solution.write_state(1.0, state)))
    }
}
