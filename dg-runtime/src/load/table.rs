//! Samples that are joined by lines or by a spline, and the motion that has those as its acceleration.

use super::breakpoints::Breakpoints;
use super::interpolation::Interpolation;
use crate::error::{Error, Result, finite};
use crate::vectors::State;

pub(super) struct Table {
    samples: Vec<(f64, f64)>,
    /// The second derivative at each sample; empty for straight lines.
    curvatures: Vec<f64>,
    /// The mean number of samples per unit of time.
    rate: f64,
}

impl Table {
    pub(super) fn new(samples: Vec<(f64, f64)>, interpolation: Interpolation) -> Result<Self> {
        let mut before = f64::NEG_INFINITY;
        for &(time, value) in &samples {
            finite("a value of the table", value)?;
            if finite("a time of the table", time)? < before {
                let expected = format!("at least the one before it, {before}");
                return Err(Error::number("a time of the table", time, expected));
            }
            before = time;
        }
        let duration = samples.first().map_or(0.0, |&(first, _)| before - first);
        let curvatures = interpolation.curvatures(&samples);
        curvatures.iter().try_for_each(|&own| finite("a curvature of the table's spline", own).map(drop))?;
        Ok(Self { curvatures, rate: (samples.len() as f64 - 1.0) / duration, samples })
    }

    /// How many samples are not after `t`. Most tables are evenly spaced, and need no search.
    fn count_until(&self, t: f64) -> usize {
        let samples = &self.samples;
        let guess = ((t - samples.first().map_or(0.0, |&(time, _)| time)) * self.rate) as usize;
        match samples.get(guess..) {
            Some([(from, _), (to, _), ..]) if (*from..*to).contains(&t) => guess + 1,
            _ => samples.partition_point(|&(time, _)| time <= t),
        }
    }

    /// The value and its first three derivatives.
    #[inline]
    pub(super) fn derivatives(&self, t: f64) -> [f64; 4] {
        let count = self.count_until(t);
        let latest = match count.checked_sub(1) {
            Some(latest) if count < self.samples.len() => latest,
            Some(last) if self.samples[last].0 == t => return [self.samples[last].1, 0.0, 0.0, 0.0],
            _ => return [0.0; 4],
        };
        let [(time, value), (next_time, next_value)] = [self.samples[latest], self.samples[count]];
        let [gap, since] = [next_time - time, t - time];
        let slope = (next_value - value) / gap;
        let Some(&[curvature, next]) = self.curvatures.get(latest..=count) else {
            return [value + slope * since, slope, 0.0, 0.0];
        };
        let slope = slope - gap * (2.0 * curvature + next) / 6.0;
        let third = (next - curvature) / gap;
        [
            value + since * (slope + since * (curvature / 2.0 + since * third / 6.0)),
            slope + since * (curvature + since * third / 2.0),
            curvature + since * third,
            third,
        ]
    }

    pub(super) fn breakpoints(&self) -> Breakpoints {
        let ends = self.samples.first().into_iter().chain(self.samples.last());
        let outer_jumps = ends.filter(|&&(_, value)| value != 0.0).map(|&(time, _)| time);
        // In a spline, a repeated time is at least a kink.
        let is_jump = |pair: &&[(f64, f64)]| {
            pair[0].0 == pair[1].0 && (pair[0].1 != pair[1].1 || !self.curvatures.is_empty())
        };
        let inner_jumps = self.samples.windows(2).filter(is_jump).map(|pair| pair[0].0);
        let mut breakpoints = Breakpoints::default();
        breakpoints.declare(outer_jumps.chain(inner_jumps));
        breakpoints.add_samples(self.samples.iter().map(|&(time, _)| time));
        breakpoints
    }
}

/// A table that is integrated twice, from rest.
pub(super) struct Integral {
    pub(super) table: Table,
    /// The displacement and the velocity at each sample time.
    states: Vec<State<f64>>,
}

/// The state after `time` under a cubic acceleration, which starts with this value and these derivatives.
fn advanced(state: State<f64>, [value, slope, curvature, third]: [f64; 4], time: f64) -> State<f64> {
    let of_displacement =
        value / 2.0 + time * (slope / 6.0 + time * (curvature / 24.0 + time * third / 120.0));
    let of_velocity = value + time * (slope / 2.0 + time * (curvature / 6.0 + time * third / 24.0));
    State {
        displacement: state.displacement + time * (state.velocity + time * of_displacement),
        velocity: state.velocity + time * of_velocity,
    }
}

const REST: State<f64> = State { displacement: 0.0, velocity: 0.0 };

impl Integral {
    pub(super) fn new(table: Table) -> Self {
        let mut state = REST;
        let mut states = vec![state];
        for pair in table.samples.windows(2) {
            let [start, end] = [pair[0].0, pair[1].0];
            state = advanced(state, table.derivatives(start), end - start);
            states.push(state);
        }
        Self { table, states }
    }

    pub(super) fn at(&self, t: f64) -> State<f64> {
        let Some(latest) = self.table.count_until(t).checked_sub(1) else { return REST };
        let (time, _) = self.table.samples[latest];
        let has_ended = latest + 1 == self.states.len();
        let acceleration = if has_ended { [0.0; 4] } else { self.table.derivatives(time) };
        advanced(self.states[latest], acceleration, t - time)
    }
}
