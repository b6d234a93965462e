//! The controller: errors in, step and degree out.
//!
//! The controller keeps two limits on the step: one that the smooth errors set, and one for slabs that cross a table's
//! samples. [`judge`](ControllerState::judge) updates them from a slab's errors, and
//! [`choose`](ControllerState::choose) takes the cheapest step and degree that keep within them.

use dg_exact::Method;
use serde::{Deserialize, Serialize};

use super::budget::Allowance;
use super::cost::{Factored, PricedStep, StepCosts, is_rest};
use super::error_model::ErrorModel;
use super::errors::{Errors, Estimate, error_ratio};
use super::parameters::{SAFETY, SLABS_REMEMBERED, STEP_RATIO};
use super::stops::Stops;

/// The step changes only if that makes the run this many times cheaper, as a new step needs extra solves for its error
/// estimate and may fail. For a change of degree the factor applies twice. While the step limit is rising, new factors
/// would soon be outdated, so a step that needs them must gain this factor cubed.
const CHANGE_PENALTY: f64 = 1.25;

/// The cost of a slab's matrix products and error estimate, in real solves. The value is fitted to the benchmarks.
const SLAB_OVERHEAD: f64 = 1.0;

/// The power of the step with which the error of crossing a kink falls. A change `c` of the load's slope leaves
/// a residual of about `c h`, whose integral is about `c h^2`.
pub(super) const KINK_ORDER: usize = 2;

/// The power of the step with which errors fall in modes that a slab barely resolves. Those errors follow the modes'
/// share of the energy, not the scheme's order. That share depends on the load's spectrum, so the power is empirical:
/// it suits an earthquake record.
const BROADBAND_ORDER: usize = 4;

/// An upper limit on the step, and whether it is still rising towards what the errors allow.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Limit {
    step: f64,
    rising: bool,
}

/// The factor by which a step limit rises per slab. It falls at once, so where the errors fluctuate, with the phase or
/// with a recorded load, it follows about the worst of the last `SLABS_REMEMBERED` slabs.
fn recovery() -> f64 {
    1.0 + f64::from(SLABS_REMEMBERED).recip()
}

impl Limit {
    /// A limit at this step, or no limit if it is NaN.
    fn new(step: f64) -> Self {
        Self { step: step.min(f64::INFINITY), rising: false }
    }

    fn scaled(self, factor: f64) -> Self {
        Self { step: self.step * factor, ..self }
    }

    fn lowered(self, step: f64) -> Self {
        if step < self.step { Self { step, rising: false } } else { self }
    }

    /// The limit after a slab of length `taken`, whose errors would have allowed a step of `allowed`.
    fn following(self, taken: f64, allowed: f64) -> Self {
        // A slab cut very short by a breakpoint may have only rounding as its error, so it must not lower the limit.
        let bound = if allowed > STEP_RATIO * taken { allowed.max(self.step) } else { allowed };
        let recovered = (self.step * recovery()).max(allowed / STEP_RATIO);
        Self { step: recovered.min(bound), rising: recovered < bound }
    }
}

/// All that the controller's choices depend on. Checkpoints store it: see `integrate::snapshot`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ControllerState {
    /// The degree and the step that were chosen last.
    pub(crate) degree: usize,
    pub(crate) step: f64,
    /// Whether slabs end on every breakpoint. If not, they cross the optional ones, such as a table's samples.
    pub(crate) lands: bool,
    /// The step limits at the chosen degree: for a smooth load, and for slabs that contain a table's samples (kinks).
    smooth: Limit,
    crossing: Limit,
    /// The number of trials in a row that have failed.
    rejections: u32,
    factored: Factored,
    /// The number of step sizes factored so far, not counting those used only for a slab or two up to a breakpoint.
    abandoned_steps: u32,
    /// The cost of a factorisation, in slabs.
    factoring: f64,
    /// The range of steps outside which rounding has made the matrices singular.
    pub(crate) shortest: f64,
    longest: f64,
}

/// What the controller must know of the run to choose the next slab.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepRequest {
    /// The scheme's family and quadrature; and its degree, unless the controller may choose that.
    pub(crate) method: Method,
    pub(crate) free_degree: bool,
    pub(crate) tolerance: f64,
    /// The time over which errors accumulate: the run's length, or the time in which damping removes them if shorter.
    pub(crate) memory: f64,
    pub(crate) now: f64,
    pub(crate) end: f64,
    /// Lengths that differ by no more than this are equal up to rounding.
    pub(crate) slack: f64,
    /// The times ahead at which slabs must end, and all breakpoints ahead, on which they may choose to end.
    pub(crate) stops: Stops,
    pub(crate) breakpoints: Stops,
}

impl StepRequest {
    /// The schemes to choose from. If the degree is free, only those with an even number of coefficients, since an odd
    /// one adds a real system, which takes most of a complex one's time for half its gain.
    fn methods(&self) -> impl Iterator<Item = Method> {
        let has_pairs = |method: &Method| ErrorModel::new(*method).blocks.is_multiple_of(2);
        let free = self.free_degree.then(|| ErrorModel::candidates(self.method).filter(has_pairs));
        free.into_iter().flatten().chain((!self.free_degree).then_some(self.method))
    }
}

/// The estimated and the allowed errors of a slab with the latest step and degree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub(crate) model: ErrorModel,
    pub(crate) estimate: Estimate,
    pub(crate) allowance: Allowance,
}

/// The factor by which a step could be longer, if its `error` falls with this `power` of it.
fn step_factor(allowed: f64, error: f64, power: usize) -> f64 {
    error_ratio(error, SAFETY * allowed).powf(-1.0 / power as f64)
}

/// The factors by which a trial's step could grow: by its smooth errors, and by those from the load's kinks inside it.
struct StepFactors {
    smooth: f64,
    crossing: f64,
}

impl Trial {
    pub(crate) fn passes(&self) -> bool {
        self.estimate.total().are_within(self.allowance.at_most)
    }

    /// How much longer the step could be. The smooth errors and those from kinks inside the slab may each take what the
    /// other leaves of the allowance, and at least half.
    fn step_factors(&self) -> StepFactors {
        let Self { model, estimate, allowance } = *self;
        let (smooth, crossing) = match estimate.crosses {
            true => (estimate.of_motion, estimate.of_load),
            false => (estimate.total(), Errors::default()),
        };
        let beside = |allowed: Errors, other: Errors| {
            allowed.combined(other, |whole, other| whole - other.min(whole / 2.0))
        };
        // The error from a breakpoint at the slab's start does not recur, so it may take the larger, one-off allowance.
        let once = Errors { scattered: allowance.at_most.scattered, ..allowance.steady };
        let for_smooth = beside(once, crossing);
        let for_crossing = beside(allowance.steady, smooth);
        let power = |order: usize| if estimate.is_broadband { order.min(BROADBAND_ORDER) } else { order };
        let smooth_factor = step_factor(for_smooth.inside, smooth.inside, power(model.blocks + 1))
            .min(step_factor(for_smooth.lasting, smooth.lasting, power(model.order)))
            .min(step_factor(for_smooth.scattered, smooth.scattered, power(model.blocks + 1)));
        let crossing_factor = f64::min(
            step_factor(for_crossing.inside, crossing.inside, KINK_ORDER),
            step_factor(for_crossing.scattered, crossing.scattered, KINK_ORDER),
        );
        StepFactors { smooth: smooth_factor, crossing: crossing_factor }
    }
}

impl ControllerState {
    /// A controller with guesses of the step limits (for a smooth load, and across a table's samples) at this degree,
    /// and of the cost of a factorisation in slabs.
    pub(crate) fn new(degree: usize, smooth: f64, crossing: f64, factoring: f64) -> Self {
        Self {
            degree,
            step: 0.0,
            lands: false,
            smooth: Limit::new(smooth),
            crossing: Limit::new(crossing),
            rejections: 0,
            factored: Factored::default(),
            abandoned_steps: 0,
            factoring,
            shortest: 0.0,
            longest: f64::INFINITY,
        }
    }

    /// The longest step that the smooth errors allow.
    pub(crate) fn limit(&self) -> f64 {
        self.smooth.step
    }

    /// Notes that the latest step has factors, which cost `factoring` slabs and could be used for the time `left`.
    pub(crate) fn factored(self, factoring: f64, left: f64) -> Self {
        let is_new = !self.factored.steps(self.degree).any(|step| step == self.step);
        let abandoned_steps = self.abandoned_steps + u32::from(is_new && !is_rest(self.step, left));
        Self { factored: self.factored.with(self.degree, self.step), abandoned_steps, factoring, ..self }
    }

    /// Excludes the latest step, at which rounding has made the matrices singular. At the step `sound` they are
    /// regular.
    pub(crate) fn avoiding_singular(self, sound: f64) -> Self {
        match self.step < sound {
            true => Self { shortest: self.shortest.max(sound.min(STEP_RATIO * self.step)), ..self },
            false => Self { longest: sound.max(self.step / STEP_RATIO), ..self },
        }
    }

    /// Shortens the limit, after the iteration for a nonlinear force has failed with the latest step.
    pub(crate) fn after_divergence(self) -> Self {
        Self { smooth: self.smooth.lowered(self.step / STEP_RATIO), rejections: self.rejections + 1, ..self }
    }

    /// Updates the limits from a trial's errors, whether it passes or not.
    pub(crate) fn judge(self, trial: &Trial) -> Self {
        let StepFactors { smooth: smooth_factor, crossing: crossing_factor } = trial.step_factors();
        if trial.passes() {
            let crossing = match trial.estimate.crosses {
                true => self.crossing.following(self.step, self.step * crossing_factor),
                false => Limit { rising: true, ..self.crossing.scaled(recovery()) },
            };
            let smooth = self.smooth.following(self.step, self.step * smooth_factor);
            return Self { smooth, crossing, rejections: 0, ..self };
        }
        let rejections = self.rejections + 1;
        // Each rejection in a row cuts by more, since the errors of an unresolved mode fall more slowly than their leading terms.
        let shortened = |factor: f64| {
            self.step * factor.min(SAFETY.powi(rejections as i32)).max(1.0 / (STEP_RATIO * STEP_RATIO))
        };
        if crossing_factor < smooth_factor {
            Self { crossing: self.crossing.lowered(shortened(crossing_factor)), rejections, ..self }
        } else {
            Self { smooth: self.smooth.lowered(shortened(smooth_factor)), rejections, ..self }
        }
    }

    /// Converts the step limits to another degree. For the smooth limit, the solution is taken as one oscillation that
    /// this limit just resolves. The limit across a table's samples is proportional to the number of coefficients.
    fn at_degree(self, method: Method, request: &StepRequest) -> Self {
        let Some(own) =
            ErrorModel::with_degree(method, self.degree).filter(|own| own.degree() != method.degree())
        else {
            return Self { degree: method.degree(), ..self };
        };
        let [from, to] = [own, method].map(ErrorModel::new);
        let frequency = from.frequency_for(self.smooth.step, request.memory, request.tolerance);
        let step = if frequency > 0.0 {
            to.step_for(frequency, request.memory, request.tolerance)
        } else {
            f64::INFINITY
        };
        let crossing = self.crossing.scaled(to.blocks as f64 / from.blocks as f64);
        Self { degree: method.degree(), smooth: Limit { step, ..self.smooth }, crossing, ..self }
    }

    /// The cost per unit of time, in real solves, of this candidate's cheapest step; and the candidate with that step.
    /// A slab takes `blocks` solves. `before` is the state that made the latest choice.
    fn priced(self, blocks: usize, before: &Self, request: &StepRequest) -> (f64, Self) {
        let crosses = !self.lands && request.breakpoints.next < request.stops.next;
        let limit =
            if crosses && self.crossing.step < self.smooth.step { self.crossing } else { self.smooth };
        let succeeded = before.rejections == 0 && before.step > 0.0;
        let is_same_way = self.degree == before.degree
            && (self.lands == before.lands || request.breakpoints == request.stops);
        let costs = StepCosts {
            factored: self.factored.steps(self.degree),
            factoring: self.factoring,
            abandoned_steps: self.abandoned_steps,
            current: (succeeded && is_same_way).then_some(before.step),
            change: CHANGE_PENALTY,
            renewal: if succeeded && limit.rising { CHANGE_PENALTY.powi(3) } else { CHANGE_PENALTY },
            slack: request.slack,
        };
        let longest = limit.step.min(self.longest).max(self.shortest);
        let PricedStep { step, rate } =
            costs.cheapest(longest, self.stops(request), request.now, request.end);
        let changes_degree = before.step > 0.0 && self.degree != before.degree;
        let penalty = if changes_degree { CHANGE_PENALTY } else { 1.0 };
        (penalty * (blocks as f64 + SLAB_OVERHEAD) * rate, Self { step, ..self })
    }

    /// The times at which slabs must end, which are all breakpoints if the controller has chosen to land on them.
    pub(crate) fn stops(&self, request: &StepRequest) -> Stops {
        if self.lands { request.breakpoints } else { request.stops }
    }

    /// Chooses the next slab's degree and step, and whether to land on every breakpoint.
    pub(crate) fn choose(self, request: &StepRequest) -> Self {
        let may_cross = request.breakpoints != request.stops;
        let ways = if may_cross { &[false, true][..] } else { &[false] };
        let options = request.methods().flat_map(|method| {
            let converted = self.at_degree(method, request);
            let blocks = ErrorModel::new(method).blocks;
            ways.iter().map(move |&lands| Self { lands, ..converted }.priced(blocks, &self, request))
        });
        options.min_by(|(a, _), (b, _)| a.total_cmp(b)).map_or(self, |(_, cheapest)| cheapest)
    }
}
