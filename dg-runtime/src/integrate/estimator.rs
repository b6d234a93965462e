//! The errors of a slab, in the energy norm. `control::error_model` derives them.
//!
//! A mode `y` with `z = omega h` jumps by `j = J(z) y`. Its error inside the slab is about `kappa z |j|`, and it loses
//! `|J(z) j| / 2` of its amplitude for good. The load's residual, which is its difference from a polynomial, adds
//! errors too. The model's response to both is found by *probes*, which are extra slabs. Those are costly, so their
//! results are reused until the jump has grown, or the step has changed, by more than `STEP_RATIO`.

use dg_exact::{Family, Method, Quadrature};
use serde::{Deserialize, Serialize};

use super::engine::Engine;
use super::probes::{Compliance, JumpResponse, Probes, StateNorm};
use crate::control::{
    ErrorModel, Errors, Estimate, GlobalError, SATURATED, SLABS_REMEMBERED, STEP_RATIO, decay_rate,
};
use crate::error::Result;
use crate::load::{Residual, Residuals};
use crate::scheme::Scheme;
use crate::span::Span;

/// Safety factor on the error that a slab leaves in stiff modes. They respond to the load's residual (its difference
/// from a polynomial) at the slab's end, which can be this many times the largest one measured.
const OFFSET_MARGIN: f64 = 2.0;

/// In a nonlinear run, the relative error in frequency per relative loss of amplitude. On a cubic spring the two are
/// equal, but on average a loss acts for only half of the run.
const FREQUENCY_PER_AMPLITUDE: f64 = 0.5;

/// The results of the latest probes: extra slabs that measure the model's response to a jump or a load. Checkpoints
/// store them: see `snapshot`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ProbeResults {
    /// The degree and the step of the latest probe of a jump, and that jump's energy norm.
    degree: usize,
    step: f64,
    jump: f64,
    /// The number of slabs accepted since the latest probe of a jump.
    age: u32,
    jump_response: JumpResponse,
    /// The typical frequency of the modes whose errors accumulate from slab to slab.
    frequency: f64,
    /// The model's response to a unit load, for each batch (group) of load terms that has been probed.
    compliances: Vec<Option<Compliance>>,
    /// The latest accepted slab's length, and the error that its polynomial fit of the load has left in stiff modes.
    latest_step: f64,
    latest_offset: f64,
}

pub(super) struct Estimator {
    pub(super) global_error: GlobalError,
    pub(super) probed: ProbeResults,
    /// The length of the run, or 0 if it is not known.
    pub(super) duration: f64,
    probes: Probes,
    residuals: Residuals,
}

/// A solved slab's error estimate, and the norms that it was made from.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeasuredSlab {
    pub(super) estimate: Estimate,
    /// The norm of the solution at the slab's end.
    pub(super) end: StateNorm,
    /// Whether an extra slab (a probe) measures the response to this slab's jump. If not, an earlier result is reused.
    pub(super) is_probed: bool,
    jump: f64,
    /// The static response of stiff modes to the load's difference from its polynomial.
    followed: f64,
    /// The errors from approximating the nonlinear forces by polynomials.
    nonlinear: Errors,
}

impl ProbeResults {
    fn are_for(&self, method: Method, span: Span) -> bool {
        self.degree == method.degree() && self.step == span.length
    }
}

impl Compliance {
    fn serves(&self, step: f64) -> bool {
        (1.0 / STEP_RATIO..=STEP_RATIO).contains(&(step / self.step))
    }

    fn errors(&self, residual: &Residual, crosses: bool) -> Errors {
        let followed = self.stiff * residual.force;
        let inside = (self.soft * residual.impulse).max(followed);
        let left = self.soft * residual.lasting;
        match crosses {
            true => Errors { inside, lasting: 0.0, scattered: followed.max(left) },
            false => Errors { inside, lasting: left, scattered: 0.0 },
        }
    }
}

/// The accumulating error over the loss of amplitude, at `z = omega h`. It is 1, but for Lobatto IIIC's error in phase.
fn phase_factor(method: Method, z: f64) -> f64 {
    let r = method.degree() as f64;
    match (method.family(), method.quadrature()) {
        (Family::Dg1, Quadrature::Lobatto) if z > 0.0 => {
            (2.0 * r * (r + 1.0) / ((2.0 * r + 1.0) * z)).hypot(1.0)
        }
        _ => 1.0,
    }
}

impl Estimator {
    pub(super) fn new(time: f64) -> Self {
        Self {
            global_error: GlobalError::new(time),
            probed: ProbeResults::default(),
            duration: 0.0,
            probes: Probes::default(),
            residuals: Residuals::default(),
        }
    }

    /// The rate at which modes of this frequency surely decay. Only Rayleigh damping is known to act on every mode.
    fn decay(engine: &Engine<'_>, frequency: f64) -> f64 {
        let system = engine.model.system();
        if system.damping().is_some() { 0.0 } else { decay_rate(system.rayleigh(), frequency) }
    }

    /// The rate at which damping removes the accumulating errors of the latest slab.
    pub(super) fn lasting_decay(&self, engine: &Engine<'_>) -> f64 {
        Self::decay(engine, self.probed.frequency)
    }

    /// Measures how far the load just integrated is from its polynomial on the slab. This takes no solve.
    pub(super) fn measure_load(
        &mut self,
        engine: &mut Engine<'_>,
        scheme: &dyn Scheme,
        span: Span,
    ) -> Result<()> {
        self.residuals.duration = self.duration;
        self.residuals.frequency =
            self.probed.frequency.min(ErrorModel::new(scheme.method()).z_of_jump(1.0) / span.length);
        engine.forcing.measure(scheme.tables(), span, &engine.moments, &mut self.residuals)?;
        self.probed.compliances.resize(self.residuals.batches().len(), None);
        Ok(())
    }

    /// Each measured response to a unit load, with the load residual that scales it. One measured with a much longer
    /// step is left out, as it counts as stiff some modes that this slab resolves.
    fn known(&self, span: Span) -> impl Iterator<Item = (&Compliance, &Residual)> {
        let pairs = self.probed.compliances.iter().zip(self.residuals.batches());
        let known = pairs.filter_map(|(compliance, residual)| Some((compliance.as_ref()?, residual)));
        known.filter(move |(compliance, _)| STEP_RATIO * span.length >= compliance.step)
    }

    /// The errors from approximating the load by a polynomial, using only the responses measured so far.
    pub(super) fn estimate_load(&self, engine: &Engine<'_>, model: ErrorModel, span: Span) -> Estimate {
        let crosses = !span.inside(&engine.timetable.all).is_empty();
        let errors = self.known(span).map(|(compliance, residual)| compliance.errors(residual, crosses));
        Estimate {
            of_motion: Errors::default(),
            of_load: errors.fold(Errors::default(), |sum, errors| sum + errors),
            crosses,
            is_broadband: self.probed.jump_response.resolved > SATURATED,
            lasting_decay: self.lasting_decay(engine),
            // The errors that breakpoints leave lie in modes too fast for the slab.
            scattered_decay: Self::decay(engine, model.z_of_jump(1.0) / span.length),
        }
    }

    /// The most that the measured load can add to the energy norm.
    pub(super) fn most_response(&self, span: Span) -> f64 {
        self.known(span)
            .map(|(compliance, residual)| (compliance.soft * span.length + compliance.stiff) * residual.load)
            .sum()
    }

    /// Measures the response to each batch of load terms, if it is unknown or is for too different a step. With
    /// `renew`, it also measures again for loads whose direction changes.
    fn probe_load(&mut self, engine: &mut Engine<'_>, span: Span, renew: bool) -> Result<()> {
        for (batch, (compliance, residual)) in
            self.probed.compliances.iter_mut().zip(self.residuals.batches()).enumerate()
        {
            *compliance = compliance.filter(|known| known.serves(span.length) && (known.is_steady || !renew));
            if compliance.is_none() && residual.impulse > 0.0 {
                *compliance = Some(self.probes.compliance(engine, span, &self.residuals, batch)?);
            }
        }
        Ok(())
    }

    /// The length of the run, as far as it is known at this slab.
    fn duration_at(&self, span: Span) -> f64 {
        self.duration.max(span.end - self.global_error.sums.since)
    }

    /// Estimates the errors of the trial slab, whose load has been measured.
    pub(super) fn measure(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<MeasuredSlab> {
        let duration = self.duration_at(span);
        self.probes.resize(engine.model.system().size());
        if span.start == self.global_error.sums.since {
            self.global_error.raise_scale(engine.start_norm());
        }
        let jump = engine.trial_jump(span);
        let end = StateNorm::at_end(engine, span, duration);
        let nonlinear = self.nonlinear_errors(engine, span, jump, end.norm)?;
        let method = engine.plan().scheme.method();
        let probed = &self.probed;
        let is_stale = !probed.are_for(method, span)
            || probed.age >= SLABS_REMEMBERED
            || jump > STEP_RATIO * probed.jump;
        let estimate = Estimate::default();
        let measured = MeasuredSlab { estimate, end, is_probed: is_stale, jump, followed: 0.0, nonlinear };
        self.estimate(engine, span, measured)
    }

    /// The errors that nonlinear forces add to a trial slab with this `jump` and energy `norm`. The linear estimate
    /// misses stiffness that only such a force has, but the jump's energy is lost whatever the force. Where the period
    /// depends on the amplitude, that loss also puts the phase off for the rest of the run.
    fn nonlinear_errors(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        jump: f64,
        norm: f64,
    ) -> Result<Errors> {
        if !engine.nonlinear.acts() {
            return Ok(Errors::default());
        }
        let of_links = engine.link_errors();
        let inside = of_links.smooth + self.probes.of_force(engine, span)?;
        let missed = jump.hypot(inside);
        let share = if missed > 0.0 { missed / norm.max(missed) } else { 0.0 };
        let frequency = ErrorModel::new(engine.plan().scheme.method()).z_of_jump(share) / span.length;
        let memory = self.duration_at(span).min(1.0 / Self::decay(engine, frequency));
        let lasting = share * missed * (1.0 + FREQUENCY_PER_AMPLITUDE * frequency * memory);
        Ok(Errors { inside: inside + of_links.of_switches, lasting, scattered: of_links.of_switches })
    }

    /// Estimates a trial slab's errors from its jump. If `measured.is_probed`, an extra slab is solved from that jump.
    pub(super) fn estimate(
        &mut self,
        engine: &mut Engine<'_>,
        span: Span,
        measured: MeasuredSlab,
    ) -> Result<MeasuredSlab> {
        let method = engine.plan().scheme.method();
        let model = ErrorModel::new(method);
        let jump = measured.jump;
        self.probe_load(engine, span, self.probed.age >= SLABS_REMEMBERED)?;
        if measured.is_probed {
            let probed = &mut self.probed;
            probed.jump_response = self.probes.jump_response(engine, span, jump)?;
            probed.frequency = model.z_of_jump(probed.jump_response.resolved) / span.length;
            probed.jump = jump;
            probed.degree = method.degree();
            probed.step = span.length;
            probed.age = 0;
        }
        let ProbeResults { jump_response, frequency, latest_step, latest_offset, .. } = self.probed;
        let mut estimate = self.estimate_load(engine, model, span);
        // Part of this jump only corrects the error that the previous slab left in stiff modes. That error is counted
        // already, and a shorter step would not lessen it.
        let inherited = if span.length < latest_step { latest_offset } else { 0.0 };
        let removed = (jump * jump_response.all - inherited).max(0.0);
        let starts_on_breakpoint =
            !estimate.crosses && (engine.transfer.is_pending || span.starts_on(&engine.timetable.all));
        let own_jump = (jump - inherited * jump_response.all).max(0.0);
        let mut spread = model.spreading() * model.z_of_jump(jump_response.all) * own_jump;
        let followed = self.known(span).map(|(compliance, residual)| compliance.stiff * residual.force).sum();
        let mut mean_jump = jump;
        if method.family() == Family::Dg2 {
            let motion = self.probes.dg2_motion(engine, span, followed);
            spread = spread.max(motion.inside);
            mean_jump = motion.mean_jump;
        }
        estimate.of_motion = Errors {
            inside: spread + removed,
            lasting: mean_jump * phase_factor(method, frequency * span.length) * jump_response.resolved / 2.0,
            scattered: if starts_on_breakpoint { removed } else { 0.0 },
        };
        estimate.of_motion = estimate.of_motion + measured.nonlinear;
        // While a moving support lifts the energy norm above the run's scale, in-slab errors are relative to that norm.
        let relative = (self.global_error.sums.scale.max(measured.end.lasting) / measured.end.norm).min(1.0);
        estimate.of_motion.inside *= relative;
        estimate.of_load.inside *= relative;
        Ok(MeasuredSlab { estimate, followed, ..measured })
    }

    /// Adds the errors of an accepted slab to those of the run.
    pub(super) fn record(&mut self, span: Span, measured: &MeasuredSlab) {
        self.global_error.raise_scale(measured.end.lasting);
        self.global_error.record(span, &measured.estimate);
        self.probed.age += 1;
        self.probed.latest_step = span.length;
        self.probed.latest_offset = OFFSET_MARGIN * measured.followed;
    }

    /// Raises the norm that errors are relative to, by solving a later slab from rest. The true solution there is that
    /// response plus a free motion, so its norm is at least half the response's at one end of the slab. Returns whether
    /// the slab has resolved the load.
    pub(super) fn look_ahead(&mut self, engine: &mut Engine<'_>, span: Span) -> Result<bool> {
        self.residuals.duration = self.duration;
        let response = self.probes.response_elsewhere(engine, span, &mut self.residuals)?;
        self.probe_load(engine, span, false)?;
        let model = ErrorModel::new(engine.plan().scheme.method());
        let error = self.estimate_load(engine, model, span).of_load.inside;
        self.global_error.raise_scale((response - error) / 2.0);
        Ok(2.0 * error <= response)
    }
}
