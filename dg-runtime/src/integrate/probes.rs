//! Probes: extra slabs that do not advance the run, and measure how the model responds to a jump or a load.

use std::f64::consts::{PI, SQRT_2};

use dg_exact::Family;
use serde::{Deserialize, Serialize};

use super::engine::{Engine, ScratchSlab, energy_norm};
use super::guess::slowest_frequency;
use super::nonlinear::rule;
use crate::control::ErrorModel;
use crate::error::Result;
use crate::legendre;
use crate::load::Residuals;
use crate::model::{DAMPING, MASS, STIFFNESS, Weights};
use crate::scheme::combine;
use crate::slab::Solution;
use crate::span::Span;
use crate::vectors::{State, StateBuffer, StateMut, as_column};

/// The result of a probe: an unloaded slab whose initial state is another slab's jump `j`. In multiples of `|j|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct JumpResponse {
    /// The energy norm of the probe's own jump.
    pub(super) all: f64,
    /// The part of `all` that is in modes which the slab resolves, and not in stiff ones, which it damps out.
    pub(super) resolved: f64,
}

/// The energy norm of the model's response to a load in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Compliance {
    /// The response to a unit impulse, in the modes that are slower than the slab.
    pub(super) soft: f64,
    /// The response to a unit force, in the modes that are faster than the slab.
    pub(super) stiff: f64,
    /// The step of the measurement. At another step `soft` and `stiff` still bound the response, but less sharply.
    pub(super) step: f64,
    /// Whether the load's direction is the same on every slab.
    pub(super) is_steady: bool,
}

/// The errors of a dG2 slab that its jump does not show. A mode far too fast for the slab hardly jumps. Also, only `v`
/// jumps, so any mode's jump vanishes twice a period, and the slabs' ends can lock onto that phase.
pub(super) struct Dg2Motion {
    /// The error inside the slab.
    pub(super) inside: f64,
    /// The jump's root mean square over all phases.
    pub(super) mean_jump: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct StateNorm {
    /// The energy norm of a state.
    pub(super) norm: f64,
    /// The norm that later errors may be relative to: usually the energy norm. But a fast support drags its neighbours
    /// along through the mass matrix, and their velocity ends when it stops. With such a support this is capped by a
    /// norm of the displacement alone, which loses little: an oscillating mode's energy also shows as strain.
    pub(super) lasting: f64,
}

impl StateNorm {
    /// The norms of a state with this energy `norm` and `displacement`, in a run of this `duration`.
    fn new(engine: &Engine<'_>, norm: f64, displacement: &[f64], duration: f64) -> Self {
        if !engine.forcing.terms.motions.iter().any(|motion| motion.inertial) {
            return Self { norm, lasting: norm };
        }
        let slowest = slowest_frequency(duration);
        let weights = Weights { mass: slowest * slowest, ..STIFFNESS };
        let of_displacement = engine.model.system().form(weights, displacement).abs().sqrt();
        Self { norm, lasting: norm.min(of_displacement) }
    }

    /// The norms of the trial's state at its end, with the nonlinear forces.
    pub(super) fn at_end(engine: &mut Engine<'_>, span: Span, duration: f64) -> Self {
        let linear = engine.end_norm();
        let Self { norm, lasting } = Self::new(engine, linear, engine.trial(span).end.displacement, duration);
        let nonlinear = engine.nonlinear_norm();
        Self { norm: norm.hypot(nonlinear), lasting: lasting.hypot(nonlinear) }
    }
}

/// The energy norms of the modes slower (`soft`) and faster (`stiff`) than a slab, under a load with this `impulse`.
struct LoadResponse {
    soft: f64,
    stiff: f64,
    impulse: f64,
}

#[derive(Default)]
pub(super) struct Probes {
    scratch: ScratchSlab,
    spare: StateBuffer,
}

impl Probes {
    /// Makes room for `size` unknowns. A run that estimates no errors never calls this, and so saves the memory.
    pub(super) fn resize(&mut self, size: usize) {
        if self.spare.displacement.len() != size {
            self.scratch.coefficients.reshape(size, 0);
            self.scratch.end.reshape(size, 0);
            self.spare.resize(size);
        }
    }

    /// Estimates the errors of a dG2 trial slab, whose jump has been measured. `followed` is the part of the
    /// displacement's highest coefficient that is only the static response to the load, and so is no error.
    pub(super) fn dg2_motion(&mut self, engine: &Engine<'_>, span: Span, followed: f64) -> Dg2Motion {
        let h = span.length;
        let trial = engine.trial(span);
        let kappa = ErrorModel::new(trial.scheme.method()).spreading();
        let norms = |x: &[f64]| {
            [MASS, DAMPING, STIFFNESS].map(|weights| engine.model.system().form(weights, x).abs().sqrt())
        };
        let [jump, damping, stiffness] = norms(&engine.jump.velocity);
        let elastic = kappa * h * stiffness;
        // An overdamped mode is off by no more than its jump.
        let viscous = (kappa * h * damping * damping / jump).min(jump);
        // dG2 keeps `u` continuous, so twice its highest coefficient stands in for its jump.
        trial.write_highest_displacement(&mut self.spare.displacement);
        let [mass, _, stiffness] = norms(&self.spare.displacement);
        let jump_of_u = 2.0 * (stiffness - followed).max(0.0);
        let of_jump_of_u = jump_of_u * (kappa * h * stiffness / mass).min(1.0);
        Dg2Motion {
            inside: elastic.hypot(viscous).hypot(of_jump_of_u),
            mean_jump: jump.hypot(jump_of_u) / SQRT_2,
        }
    }

    /// The energy norm of the state that `write` takes from the latest probe.
    fn scratch_norm(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        write: impl FnOnce(Solution<'_>, StateMut<'_>),
    ) -> f64 {
        let ScratchSlab { coefficients, end, .. } = &self.scratch;
        write(engine.plan().solution(span, coefficients, end.start()), self.spare.view_mut());
        energy_norm(&engine.model, &mut engine.pool, self.spare.view())
    }

    fn solve_from_rest(&mut self, engine: &mut Engine<'_>) -> Result<()> {
        let start = self.scratch.coefficients.start_mut();
        start.displacement.fill(0.0);
        start.velocity.fill(0.0);
        engine.solve_scratch(&mut self.scratch)
    }

    /// Probes the trial's jump, whose energy norm is `size`: solves an unloaded slab that starts from it.
    pub(super) fn jump_response(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        size: f64,
    ) -> Result<JumpResponse> {
        if size == 0.0 {
            return Ok(JumpResponse::default());
        }
        self.scratch.coefficients.start_mut().copy_from(engine.jump.view());
        self.scratch.moments.set_unloaded(engine.jump.velocity.len());
        engine.solve_scratch(&mut self.scratch)?;
        let all = self.scratch_norm(engine, span, |solution, state| solution.write_jump(state)) / size;
        if engine.plan().scheme.method().family() == Family::Dg2 {
            // dG2 damps out no mode. Adding a stand-in for the jump of `u` makes the result independent of the phase.
            let jump_of_u = self.scratch_norm(engine, span, |solution, state| {
                solution.write_highest_displacement(state.displacement);
                state.velocity.fill(0.0);
            });
            let all = all.hypot(2.0 * jump_of_u / size);
            return Ok(JumpResponse { all, resolved: all });
        }
        // The highest coefficient is half the jump or more for a resolved mode, and far less for a stiff one.
        let highest = self.scratch_norm(engine, span, |solution, mut state| {
            let State { displacement, velocity } = solution.polynomials();
            state.copy_from(State { displacement: displacement.last(), velocity: velocity.last() });
        });
        Ok(JumpResponse { all, resolved: all.min(2.0 * highest / size) })
    }

    /// Solves an extra slab for the response to a unit load, in the direction of one batch of load terms' residual.
    pub(super) fn compliance(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        residuals: &Residuals,
        batch: usize,
    ) -> Result<Compliance> {
        let is_steady = engine.forcing.direction(residuals, batch, &mut self.spare.displacement);
        let LoadResponse { soft, stiff, impulse } = self.load_response(engine, span)?;
        Ok(Compliance { soft: soft / impulse, stiff, step: span.length, is_steady })
    }

    /// The error inside the trial from approximating a nonlinear force by a polynomial; 0 if there are only links.
    pub(super) fn of_force(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<f64> {
        let Some(iteration) = &engine.nonlinear.iteration else { return Ok(0.0) };
        iteration.write_defect(rule(engine.plan()), &mut self.spare.displacement);
        let LoadResponse { soft, stiff, .. } = self.load_response(engine, span)?;
        Ok(soft.max(stiff))
    }

    /// Solves a slab from rest, under the load `self.spare.displacement` times the slab's highest Legendre polynomial.
    fn load_response(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<LoadResponse> {
        let tables = engine.plan().scheme.tables();
        let highest = tables.blocks() - 1;
        let moment = span.length * tables.damping().row(highest)[highest];
        let direction = &self.spare.displacement;
        self.scratch.moments.set_unloaded(direction.len());
        let moments = self.scratch.moments.vectors_mut(direction.len(), tables.blocks());
        combine(as_column(direction), moments, |l, _| if l == highest { moment } else { 0.0 });
        self.solve_from_rest(engine)?;
        // At the load's root nearest the middle only modes slower than the slab respond; at the end, only faster ones.
        let root = if highest % 2 == 1 { 0.5 } else { (1.0 + (PI / (2 * highest + 1) as f64).sin()) / 2.0 };
        let integral = |l: usize| legendre::integral(|k| f64::from(k == highest), highest + 1, l);
        let impulse: f64 =
            legendre::values(root).take(highest + 2).enumerate().map(|(l, psi)| psi * integral(l)).sum();
        let [soft, stiff] = [root, 1.0]
            .map(|s| self.scratch_norm(engine, span, |solution, state| solution.write_state(s, state)));
        Ok(LoadResponse { soft, stiff, impulse: span.length * impulse.abs() })
    }

    /// Solves a slab of the trial's length from rest, elsewhere in the run, and measures its load into `residuals`.
    /// Returns the norm `StateNorm::lasting` of its end state.
    pub(super) fn response_elsewhere(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        residuals: &mut Residuals,
    ) -> Result<f64> {
        let scheme = engine.plan().scheme.clone();
        engine.forcing.integrate(&*scheme, span, None, &mut self.scratch.moments)?;
        engine.forcing.measure(scheme.tables(), span, &self.scratch.moments, residuals)?;
        self.solve_from_rest(engine)?;
        let end = self.scratch.end.start();
        let norm = energy_norm(&engine.model, &mut engine.pool, end);
        Ok(StateNorm::new(engine, norm, end.displacement, residuals.duration).lasting)
    }
}
