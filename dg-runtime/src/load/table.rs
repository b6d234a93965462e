//! Samples that are joined by straight lines, and the motion that has those as its acceleration.

use super::breakpoints::Breakpoints;
use crate::error::{Error, Result, finite};
use crate::vectors::State;

pub(super) struct Table {
    samples: Vec<(f64, f64)>,
    /// The mean number of samples per unit of time.
    rate: f64,
}

impl Table {
    pub(super) fn new(samples: Vec<(f64, f64)>) -> Result<Self> {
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
        Ok(Self { rate: (samples.len() as f64 - 1.0) / duration, samples })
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

    pub(super) fn value_and_slope(&self, t: f64) -> (f64, f64) {
        let (earlier, later) = self.samples.split_at(self.count_until(t));
        match (earlier.last(), later.first()) {
            (Some(&(time, value)), Some(&(next_time, next_value))) => {
                let slope = (next_value - value) / (next_time - time);
                (value + slope * (t - time), slope)
            }
            (Some(&(time, value)), None) if time == t => (value, 0.0),
            _ => (0.0, 0.0),
        }
    }

    pub(super) fn breakpoints(&self) -> Breakpoints {
        let ends = self.samples.first().into_iter().chain(self.samples.last());
        let outer_jumps = ends.filter(|&&(_, value)| value != 0.0).map(|&(time, _)| time);
        let is_jump = |pair: &&[(f64, f64)]| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1;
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

/// The state after `time` under an acceleration that is linear, with this initial value and slope.
fn advanced(state: State<f64>, (value, slope): (f64, f64), time: f64) -> State<f64> {
    State {
        displacement: state.displacement
            + time * (state.velocity + time * (value / 2.0 + time * slope / 6.0)),
        velocity: state.velocity + time * (value + time * slope / 2.0),
    }
}

const REST: State<f64> = State { displacement: 0.0, velocity: 0.0 };

impl Integral {
    pub(super) fn new(table: Table) -> Self {
        let mut state = REST;
        let mut states = vec![state];
        for pair in table.samples.windows(2) {
            let [start, end] = [pair[0].0, pair[1].0];
            state = advanced(state, table.value_and_slope(start), end - start);
            states.push(state);
        }
        Self { table, states }
    }

    pub(super) fn at(&self, t: f64) -> State<f64> {
        let Some(latest) = self.table.count_until(t).checked_sub(1) else { return REST };
        let (time, _) = self.table.samples[latest];
        let has_ended = latest + 1 == self.states.len();
        let acceleration = if has_ended { (0.0, 0.0) } else { self.table.value_and_slope(time) };
        advanced(self.states[latest], acceleration, t - time)
    }
}
