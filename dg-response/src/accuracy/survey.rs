//! What the loads tell before any slab is taken: where they jump, how fast they change, and how rough they are.

use dg_reduce::RIGID;
use dg_runtime::control::FEW_BREAKPOINTS;
use dg_runtime::{Field, Profile, Signal, System};

use super::shift::typical_frequency;
use crate::job::Job;
use crate::profiles::frequencies;

/// A brief, fast part of a signal shares the short slabs after a jump if it starts within this many of its own radians.
const PULSE_RADIANS: f64 = 48.0;

/// A ramp is steep if it is this many times shorter than the gap after it. To the slabs there, it is a jump.
const STEEP: f64 = 16.0;

/// Times that are closer than this fraction of the run count as equal.
pub(super) const SAME_TIME: f64 = 1e-11;

/// Samples count as evenly spaced if they are off by less than this fraction of their spacing. The integrator allows
/// ten times as much at a slab's end.
pub(super) const EVEN: f64 = 1e-7;

/// An interval that consists of `gaps` equal parts. Slabs must land on the ends of each part.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) gaps: f64,
    /// The time of the latest jump at or before the start.
    pub(super) since: f64,
}

#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) t_end: f64,
    /// The run divided at the jumps, and divided at both the jumps and the tables' samples. The declared breakpoints and
    /// the starts of narrow pulses count as jumps.
    pub(super) between_jumps: Vec<Stretch>,
    pub(super) between_samples: Vec<Stretch>,
    /// The longest time from one jump to the next.
    pub(super) longest_stretch: f64,
    /// The median gap between samples, if there are tables.
    pub(super) spacing: Option<f64>,
    /// For each brief, fast pulse: the time from the latest jump to its end, and its frequency.
    pub(super) pulses: Vec<(f64, f64)>,
    /// The highest frequency of the signals that are not tables, leaving out their brief pulses.
    pub(super) highest_frequency: f64,
    /// The highest mean frequency of any signal.
    pub(super) typical_frequency: f64,
    /// The most jumps or kinks in any signal, small ones counting in part; 0 if all are smooth and start gently.
    pub(super) shocks: f64,
    /// The number of jumps and samples inside the run, whatever their size.
    pub(super) breakpoints: usize,
    /// Whether a load or the start has a jump or a kink. A smooth pulse does not count.
    pub(super) is_rough: bool,
    /// Whether any table is joined by straight lines, and so has a kink at each sample.
    pub(super) has_kinked_table: bool,
    /// Whether a signal or the state jumps, at the start or later, and not only a slope.
    pub(super) has_jumps: bool,
}

/// The ascending, distinct times that lie inside the run.
fn within(times: impl IntoIterator<Item = f64>, t_end: f64) -> Vec<f64> {
    let margin = SAME_TIME * t_end;
    let mut times: Vec<f64> =
        times.into_iter().filter(|&time| time > margin && time < t_end - margin).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= margin);
    times
}

fn median_gap(times: &[f64]) -> Option<f64> {
    let mut gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len() / 2).copied()
}

/// Divides the time from one jump to the next at the samples.
fn divide(whole: Stretch, samples: &[f64], margin: f64, stretches: &mut Vec<Stretch>) {
    let inside = &samples[samples.partition_point(|&time| time <= whole.start + margin)..];
    let ends = inside.iter().copied().take_while(|&time| time < whole.end - margin).chain([whole.end]);
    let mut open = Stretch { end: whole.start, gaps: 0.0, ..whole };
    let mut gap = 0.0;
    for end in ends {
        if open.gaps > 0.0 && (open.start + (open.gaps + 1.0) * gap - end).abs() > EVEN * gap {
            stretches.push(open);
            open = Stretch { start: open.end, gaps: 0.0, ..open };
        }
        if open.gaps == 0.0 {
            gap = end - open.start;
        }
        open = Stretch { end, gaps: open.gaps + 1.0, ..open };
    }
    stretches.push(open);
}

/// A table's typical frequency, and its effective number of kinks: the sum of their squares over the largest square.
fn measure_table(signal: &Signal<'_>, t_end: f64) -> (f64, f64) {
    let mut variation = 0.0;
    let mut area = 0.0;
    let mut earlier_slope = 0.0;
    let mut squares = 0.0;
    let mut largest_square = 0.0_f64;
    for pair in signal.sample_times().windows(2).filter(|pair| pair[1] > 0.0 && pair[0] < t_end) {
        let gap = pair[1] - pair[0];
        let middle = pair[0] + gap / 2.0;
        let slope = signal.derivative(middle).unwrap_or_default();
        variation += slope.abs() * gap;
        area += signal.value(middle).abs() * gap;
        let square = (slope - std::mem::replace(&mut earlier_slope, slope)).powi(2);
        squares += square;
        largest_square = largest_square.max(square);
    }
    let finite = |ratio: f64| if ratio.is_finite() { ratio } else { 0.0 };
    (finite(variation / area), finite(squares / largest_square))
}

/// The samples of a table after which fast motion starts: all of a short table, and in a long one the starts of the
/// steep ramps that rise or fall by more than `least`.
fn sudden_times(signal: &Signal<'_>, t_end: f64, least: f64) -> Vec<f64> {
    let times = signal.sample_times();
    if times.len() <= FEW_BREAKPOINTS {
        return times.to_vec();
    }
    let is_steep = |&(ramp, next): &(&[f64], f64)| {
        STEEP * (ramp[1] - ramp[0]) < next - ramp[1]
            && (signal.value(ramp[1]) - signal.value(ramp[0])).abs() > least
    };
    let nexts = times[2..].iter().copied().chain([t_end]);
    times.windows(2).zip(nexts).filter(is_steep).map(|(ramp, _)| ramp[0]).collect()
}

/// Each unknown's natural frequency with all others held, or all but one. Two whose mass matrix is nearly singular, as
/// an eccentric body's translation and rotation can be, move against each other far faster than either alone.
fn rates(system: &System) -> Vec<f64> {
    let alone = system.local_rates();
    let mut rates = alone.clone();
    let masses = system.mass().diagonal();
    // Skipped under MPI, where a process may hold only a part of each entry.
    for (i, j, mass) in system.mass().entries().filter(|&(i, j, _)| i != j && !system.is_distributed()) {
        let own_share = 1.0 - mass.abs() / (masses[i] * masses[j]).sqrt();
        if own_share > RIGID {
            rates[i] = rates[i].max(alone[i] / own_share.sqrt());
        }
    }
    rates
}

impl Survey {
    /// Surveys the loads of a job. A signal starts gently if its jump at `t = 0` is below `accuracy` times its peak.
    pub(super) fn new(job: &Job, accuracy: f64) -> Self {
        let Job { problem, profiles, .. } = job;
        let t_end = job.t_end;
        let mut survey = Self { t_end, shocks: f64::from(!problem.starts_at_rest()), ..Self::default() };
        let mut jumps = Vec::new();
        let mut declared = problem.breakpoints.clone();
        let mut narrow = Vec::new();
        let signals = problem.signals().map(Some).chain([None]);
        for (signal, profile) in signals.zip(profiles) {
            let times = signal.map_or(&problem.breakpoints[..], Signal::declared_times);
            declared.extend(times);
            // Slabs land on every declared time, but only one at which the signal is rough starts fast motion.
            let is_smooth = profile.end() == t_end
                && (1..profile.pieces()).all(|index| profile.roughness(index).is_none());
            jumps.extend(times.iter().filter(|_| !is_smooth || !problem.supports.is_empty()));
            match signal {
                Some(signal) if signal.is_spline() => survey.add_spline(signal, profile, accuracy),
                Some(signal) if !signal.sample_times().is_empty() => {
                    survey.add_table(signal, accuracy, &mut jumps)
                }
                _ => survey.add_profile(profile, accuracy, &mut narrow),
            }
        }
        survey.is_rough = survey.shocks > 0.0 || !within(jumps.iter().copied(), t_end).is_empty();
        let jumps = survey.with_pulses(within(jumps, t_end), narrow);
        let samples = within(problem.signals().flat_map(Signal::sample_times).copied(), t_end);
        // A link that switches counts as a jump too.
        survey.shocks = survey.shocks.max(jumps.len() as f64).max(f64::from(!problem.links.is_empty()));
        survey.has_jumps |= !(jumps.is_empty() && problem.starts_at_rest() && problem.supports.is_empty());
        let jumps = within(jumps.into_iter().chain(declared), t_end);
        survey.breakpoints = jumps.len() + samples.len();
        for (&start, &end) in [0.0].iter().chain(&jumps).zip(jumps.iter().chain([&t_end])) {
            survey.longest_stretch = survey.longest_stretch.max(end - start);
            let whole = Stretch { start, end, gaps: 1.0, since: start };
            survey.between_jumps.push(whole);
            divide(whole, &samples, SAME_TIME * t_end, &mut survey.between_samples);
        }
        survey.spacing = median_gap(&[&[0.0], &samples[..]].concat());
        survey.expose_fast_modes(&job.columns.needed_fields, &problem.system);
        survey
    }

    fn add_table(&mut self, signal: &Signal<'_>, accuracy: f64, jumps: &mut Vec<f64>) {
        self.has_kinked_table = true;
        let (frequency, kinks) = measure_table(signal, self.t_end);
        self.typical_frequency = self.typical_frequency.max(frequency);
        self.shocks = self.shocks.max(kinks).max(1.0);
        let peak = signal.sample_times().iter().fold(0.0, |most, &time| signal.value(time).abs().max(most));
        self.has_jumps |= signal.value(0.0).abs() > accuracy * peak;
        jumps.extend(sudden_times(signal, self.t_end, accuracy * peak));
    }

    /// Surveys a table whose samples are no kinks. Only its ends and its repeated times can be shocks.
    fn add_spline(&mut self, signal: &Signal<'_>, profile: &Profile, accuracy: f64) {
        let (frequency, _) = measure_table(signal, self.t_end);
        self.typical_frequency = self.typical_frequency.max(frequency);
        let least = accuracy * profile.peak();
        let shocks = (0..profile.pieces())
            .filter(|&index| self.is_shock(profile.jumps(index), frequency, least, accuracy));
        self.shocks = self.shocks.max(shocks.count() as f64);
        self.has_jumps |= signal.value(0.0).abs() > least;
    }

    /// Whether a signal of this frequency has `jumps` of its value and derivatives that ring by more than `least`.
    fn is_shock(&self, jumps: [f64; Profile::TERMS], frequency: f64, least: f64, accuracy: f64) -> bool {
        let [level, slope, curvature, ..] = jumps.map(f64::abs);
        let rate = frequency.max(self.t_end.recip());
        level.max(slope / rate).max(accuracy.sqrt() * curvature / (rate * rate)) > least
    }

    /// Surveys a signal that is not a table. Adds the start, end and frequency of each very fast piece to `narrow`.
    fn add_profile(&mut self, profile: &Profile, accuracy: f64, narrow: &mut Vec<[f64; 3]>) {
        if profile.pieces() == 0 {
            return;
        }
        let (frequencies, limit) = frequencies(profile);
        for (piece, frequency) in profile.iter().zip(frequencies) {
            if frequency > limit {
                narrow.push([piece.start, piece.end, frequency]);
            } else {
                self.highest_frequency = self.highest_frequency.max(frequency);
            }
        }
        self.typical_frequency = self.typical_frequency.max(typical_frequency(profile).min(limit));
        let least = accuracy * profile.peak();
        self.has_jumps |= profile.jumps(0)[0].abs() > least;
        if self.is_shock(profile.jumps(0), self.highest_frequency, least, accuracy) {
            self.shocks = self.shocks.max(1.0);
        }
    }

    /// Records the fast pieces in `narrow` as pulses. Returns the jumps, plus the starts of pulses far from any jump.
    fn with_pulses(&mut self, mut jumps: Vec<f64>, mut narrow: Vec<[f64; 3]>) -> Vec<f64> {
        narrow.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut starts = Vec::new();
        for [start, end, frequency] in narrow {
            let passed = &jumps[..jumps.partition_point(|&jump| jump <= start)];
            let mut since = passed.last().into_iter().chain(starts.last()).copied().fold(0.0, f64::max);
            if frequency * (start - since) > PULSE_RADIANS {
                starts.push(start);
                since = start;
            }
            self.add_pulse(end - since, frequency);
        }
        jumps.extend(starts);
        within(jumps, self.t_end)
    }

    /// Makes the first slabs after each jump resolve every mode, if the written fields need it. A comparison of two
    /// degrees sees an unresolved mode in the displacement, and after a kink in the velocity, but higher derivatives
    /// are smoothed away. There it sees what later slabs remove only if the first ones have resolved it.
    fn expose_fast_modes(&mut self, fields: &[Field], system: &System) {
        let is_smoothed =
            fields.contains(&Field::Acceleration) || (self.has_jumps && fields.contains(&Field::Velocity));
        if self.shocks == 0.0 || !is_smoothed {
            return;
        }
        let resolvable = rates(system).into_iter().filter(|rate| rate * SAME_TIME * self.t_end < 1.0);
        let fastest = resolvable.fold(0.0, f64::max);
        if fastest > 0.0 {
            self.add_pulse(PULSE_RADIANS / fastest, fastest);
        }
    }

    fn add_pulse(&mut self, age: f64, frequency: f64) {
        self.pulses.push((age, frequency));
        self.shocks = self.shocks.max(1.0);
    }
}
