//! The degree and the step sizes of a run, and how the errors of a trial shorten the steps.
//!
//! A jump starts fast motion, which damping ends. So the step may depend on the *age*, the time since the latest jump.
//! Ages are divided into *zones*: zone 0 has all but the smallest, and each next one is four times closer to the jump.

use dg_runtime::control::{MOST_SLABS, SAFETY, SATURATED, step_for};
use serde::{Deserialize, Serialize};

use super::policy::MINOR;
use super::survey::{SAME_TIME, Survey};

/// The number of zones of time since a jump, and the ratio of their ends. The last ends at 1e-9 of the time from jump
/// to jump. The steps in a checkpoint depend on both numbers.
pub(super) const ZONES: usize = 14;
pub(super) const ZONE_RATIO: f64 = 4.0;

/// The fewest slabs of a run. Short steps after a jump last for the longest gap between jumps over twice this number.
const FEWEST_SLABS: f64 = 16.0;

/// A degree, and a step for each zone of time since a jump. Checkpoints store the fields by name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Resolution {
    pub(super) degree: usize,
    /// The longest step in each zone (range of time since a jump). A zone closer to the jump never has a longer step.
    pub(super) steps: [f64; ZONES],
}

/// The largest relative error that a trial has found in each zone of time since a jump.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct StepErrors {
    pub(super) errors: [f64; ZONES],
    /// The longest slab that ended in each zone (range of time since a jump).
    pub(super) lengths: [f64; ZONES],
}

/// The division of a run into zones, by the time since the latest jump.
impl Survey {
    /// The zone (range of time since a jump) of a slab that ends at this time. Higher zones are closer to the jump.
    pub(super) fn zone_at(&self, time: f64) -> usize {
        let begun = self.between_jumps.partition_point(|stretch| stretch.start < time);
        self.zone_of_age(time - self.between_jumps[begun.max(1) - 1].start)
    }

    /// The time after a jump at which a zone ends, for the zones from 1 on; 0 if the load is smooth.
    pub(super) fn zone_end(&self, zone: usize) -> f64 {
        let oldest = if self.shocks > 0.0 { self.longest_stretch / FEWEST_SLABS / 2.0 } else { 0.0 };
        oldest / ZONE_RATIO.powi(zone as i32 - 1)
    }

    fn zone_of_age(&self, age: f64) -> usize {
        (1..ZONES).take_while(|&zone| age <= self.zone_end(zone)).count()
    }
}

/// The degree that a run of this `degree` is compared with: two lower from 3 on, and otherwise two higher.
pub(super) fn partner(degree: usize) -> usize {
    if degree >= 3 { degree - 2 } else { degree + 2 }
}

/// The longest step that resolves a wave, and on which dG1 keeps most of it for the whole run. A comparison would not
/// show a wave that both degrees damp away.
fn resolving(degree: usize, frequency: f64, t_end: f64) -> f64 {
    step_for(degree, frequency, t_end, 1.0).min((degree + 1) as f64 / frequency)
}

impl Resolution {
    /// The coarsest steps that resolve all of the load.
    pub(super) fn first(survey: &Survey, degree: usize) -> Self {
        let resolving = |frequency: f64| resolving(degree, frequency, survey.t_end);
        // A table has no detail finer than its samples, so it never needs a step below their spacing.
        let of_tables =
            survey.spacing.map_or(f64::INFINITY, |spacing| resolving(survey.typical_frequency).max(spacing));
        let mut steps =
            [resolving(survey.highest_frequency).min(of_tables).min(survey.t_end / FEWEST_SLABS); ZONES];
        for &(age, frequency) in &survey.pulses {
            let step = ((degree + 1) as f64 / frequency).max(SAME_TIME * survey.t_end);
            let last = survey.zone_of_age(age);
            steps[last..].iter_mut().for_each(|longest| *longest = longest.min(step));
        }
        Self { degree, steps }
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self { steps: self.steps.map(|step| factor * step), ..self }
    }

    /// Shortens the steps to resolve a growing motion whose pole has the magnitude `rate`. The growth may be an
    /// artefact of a projection, so it gets only a minor fraction of the slabs that a run may take.
    pub(super) fn resolving_growth(self, rate: f64, t_end: f64) -> Self {
        self.at_most((resolving(self.degree, rate, t_end) / 2.0).max(t_end / (MINOR * MOST_SLABS)))
    }

    pub(super) fn at_most(self, longest: f64) -> Self {
        Self { steps: self.steps.map(|step| step.min(longest)), ..self }
    }

    /// Takes the shorter of the two steps for each range of time since a jump.
    pub(super) fn finer_of(self, other: &Self) -> Self {
        Self { steps: std::array::from_fn(|zone| self.steps[zone].min(other.steps[zone])), ..self }
    }

    /// Adopts the short steps after a jump that `other` has needed. They are few, and may spare a trial.
    pub(super) fn with_early_steps_of(mut self, other: &Self) -> Self {
        for (longest, &step) in
            self.steps.iter_mut().zip(&other.steps).filter(|&(_, &step)| step < other.steps[0])
        {
            *longest = longest.min(step);
        }
        self
    }

    /// Takes the geometric mean of the two steps for each range of time since a jump.
    pub(super) fn halfway_to(self, other: &Self) -> Self {
        Self { steps: std::array::from_fn(|zone| (self.steps[zone] * other.steps[zone]).sqrt()), ..self }
    }

    /// Shortens the steps wherever the difference between two degrees, `found`, is above the target error `aim`.
    pub(super) fn refined(self, found: &StepErrors, earlier: &StepErrors, aim: f64, t_end: f64) -> Self {
        self.refined_for(self.degree.min(partner(self.degree)), found, earlier, aim, t_end)
    }

    /// Shortens the steps wherever the error `found`, of slabs of this `degree`, is above the target `aim`. The
    /// `earlier` trial shows whether the errors fall with the scheme's full order of convergence.
    pub(super) fn refined_for(
        mut self,
        degree: usize,
        found: &StepErrors,
        earlier: &StepErrors,
        aim: f64,
        t_end: f64,
    ) -> Self {
        let full_order = (degree + 2) as f64;
        for zone in (0..ZONES).filter(|&zone| found.errors[zone] > aim) {
            let error = found.errors[zone];
            let shortening = earlier.lengths[zone] / found.lengths[zone];
            let seen = (earlier.errors[zone] / error).ln() / shortening.ln();
            let is_seen =
                shortening > 1.0 && seen.is_finite() && (earlier.errors[zone] < SATURATED || seen < 1.0);
            // After a later jump, the short slabs also show the error of the long ones before it.
            let is_of_jump = zone > 0 && error > 2.0 * found.errors[0];
            let order = match is_of_jump {
                _ if is_seen => seen.clamp(1.0, full_order),
                // A jump of the load is a jump of the acceleration, which limits the order of convergence to 2.
                true => 2.0,
                false => full_order,
            };
            // The slabs just after a jump are few, so they may be shortened by more in one trial.
            let cut = (SAFETY * aim / error)
                .powf(order.recip())
                .clamp(ZONE_RATIO.powi(-1 - i32::from(is_of_jump)), SAFETY.sqrt());
            self.steps[zone] = self.steps[zone].min((cut * found.lengths[zone]).max(SAME_TIME * t_end));
        }
        for zone in 1..ZONES {
            self.steps[zone] = self.steps[zone].min(self.steps[zone - 1]);
        }
        self
    }
}

impl StepErrors {
    /// Whether the largest error is below `small`, but has fallen by less than the root of the steps' ratio although
    /// the steps there are half the `earlier` ones or less. Such an error is rounding, which varies by chance.
    pub(super) fn has_stalled_since(&self, earlier: &Self, small: f64) -> bool {
        let Some(zone) = (0..ZONES).find(|&zone| self.errors[zone] == self.largest()) else { return false };
        let cut = self.lengths[zone] / earlier.lengths[zone];
        cut <= 0.5 && (earlier.largest() * cut.sqrt()..small).contains(&self.largest())
    }

    pub(super) fn largest(&self) -> f64 {
        self.errors.into_iter().fold(0.0, f64::max)
    }
}
