//! Functions of the state whose zeros a run looks for.

use std::fmt;

use super::engine::Engine;
use crate::error::{Error, Result};
use crate::slab::Crossing;
use crate::span::{Span, rounding, shortest_part};
use crate::vectors::StateBuffer;

/// Event functions are sampled this many times for each coefficient of a slab. Two zeros between neighbouring samples
/// go unseen.
const SAMPLES_FOR_A_COEFFICIENT: usize = 3;

/// A zero within this share of a slab from its start (or within `shortest_part`) is not a new crossing: it is the one
/// at which the run has just stopped.
const AT_THE_START: f64 = 1e-12;

type Function<'a> = Box<dyn FnMut(f64, &[f64], &[f64]) -> f64 + Send + 'a>;

/// A function of `t`, `u` and `v`, whose changes of sign a run finds inside its slabs.
///
/// Each slab [tells](crate::Slab::crossings) of them. A zero at the start of the run is no crossing, and neither is one
/// that the function only touches, unless a slab ends exactly there.
///
/// ```
/// use dg_runtime::{Event, Integrator, SparseMatrix, System};
/// dg_runtime::dg_scheme!(dg1, r = 4);
///
/// let one = SparseMatrix::from_diagonal(&[1.0])?;
/// let system = System::new(&one, &one)?;
/// let turn = Event::new(|_, _, v| v[0]).falling().stopping();
/// let mut integrator = Integrator::builder(&system, Dg1R4).velocity(&[1.0]).event(turn).build()?;
/// integrator.run(0.25, 100.0)?;
/// assert!(integrator.stopped_at().is_some());
/// assert!((integrator.time() - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub struct Event<'a> {
    function: Function<'a>,
    /// If only one direction counts, whether that is the rising one.
    direction: Option<bool>,
    stops: bool,
}

impl<'a> Event<'a> {
    /// An event that counts in both directions, and does not stop the run.
    pub fn new(function: impl FnMut(f64, &[f64], &[f64]) -> f64 + Send + 'a) -> Self {
        Self { function: Box::new(function), direction: None, stops: false }
    }

    /// Counts only the crossings at which the function becomes positive.
    #[must_use]
    pub fn rising(self) -> Self {
        Self { direction: Some(true), ..self }
    }

    /// Counts only the crossings at which the function becomes negative.
    #[must_use]
    pub fn falling(self) -> Self {
        Self { direction: Some(false), ..self }
    }

    /// Stops the run at a crossing. The slab ends there, which takes a few factorisations. The next call of
    /// [`advance`](crate::Integrator::advance) returns `None`, and any later one goes on.
    #[must_use]
    pub fn stopping(self) -> Self {
        Self { stops: true, ..self }
    }

    /// An event with another function, which counts in the same directions as this one and stops if this one does.
    pub fn with_function(&self, function: impl FnMut(f64, &[f64], &[f64]) -> f64 + Send + 'a) -> Self {
        Self { function: Box::new(function), ..*self }
    }

    /// Evaluates the event's function.
    pub fn value(&mut self, t: f64, u: &[f64], v: &[f64]) -> f64 {
        (self.function)(t, u, v)
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("direction", &self.direction)
            .field("stops", &self.stops)
            .finish_non_exhaustive()
    }
}

/// The first crossing of a slab that stops the run.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub(super) crossing: Crossing,
    /// The time derivative of the event's function at the crossing.
    pub(super) slope: f64,
}

/// A place in [0, 1] of a slab, and the value of an event's function there, which is never NaN.
#[derive(Clone, Copy)]
struct Point {
    place: f64,
    value: f64,
}

#[derive(Default)]
pub(super) struct Events<'a> {
    list: Vec<Event<'a>>,
    /// For each event, whether its function was last positive; `None` while it is on a zero that a slab has started
    /// from.
    pub(super) signs: Vec<Option<bool>>,
    /// Every change of sign in the latest trial, also in a direction that does not count.
    changes: Vec<Crossing>,
    /// The `signs` at the start of the latest trial slab. A function that starts at zero gets the sign it takes next.
    first_signs: Vec<Option<bool>>,
    /// The crossings of the latest accepted slab, in the directions that count.
    pub(super) crossings: Vec<Crossing>,
    /// The values of all functions at each sample of the latest trial.
    samples: Vec<f64>,
    state: StateBuffer,
}

impl<'a> Events<'a> {
    pub(super) fn new(list: Vec<Event<'a>>) -> Self {
        Self { signs: vec![None; list.len()], list, ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The value of an event's function at `self.state`. A NaN is an error.
    fn value(&mut self, event: usize, time: f64) -> Result<f64> {
        let value = (self.list[event].function)(time, &self.state.displacement, &self.state.velocity);
        if value.is_nan() {
            return Err(Error::Callback(
                format!("the function of event {event} is NaN at t = {time}").into(),
            ));
        }
        Ok(value)
    }

    /// The value of an event's function at `s` in [0, 1] of the trial slab.
    pub(super) fn value_at(&mut self, engine: &Engine<'_>, span: Span, event: usize, s: f64) -> Result<f64> {
        engine.write_full_trial(span, s, &mut self.state);
        self.value(event, span.time_of(s))
    }

    /// The time of a zero, by steps of false position and bisection in turn. The value at `high` has the new sign.
    fn locate(
        &mut self,
        engine: &Engine<'_>,
        span: Span,
        event: usize,
        [mut low, mut high]: [Point; 2],
    ) -> Result<f64> {
        let resolution = (rounding(span.start, span.end) / span.length / 4.0).max(f64::EPSILON);
        let mut halves = false;
        loop {
            let width = high.place - low.place;
            let is_bracketed = high.value != 0.0 && low.value * high.value.signum() < 0.0;
            if width <= resolution || !is_bracketed {
                let nearer = if low.value.abs() <= high.value.abs() { low } else { high };
                return Ok(span.time_of(nearer.place));
            }
            let secant = low.place + width * low.value / (low.value - high.value);
            let is_trusted = !halves && secant > low.place && secant < high.place;
            let place = if is_trusted { secant } else { f64::midpoint(low.place, high.place) };
            let point = Point { place, value: self.value_at(engine, span, event, place)? };
            if point.value * high.value.signum() > 0.0 {
                high = point
            } else {
                low = point
            }
            halves = !halves;
        }
    }

    fn counts(&self, change: &Crossing) -> bool {
        self.list[change.event].direction.is_none_or(|is_rising| is_rising == change.is_rising)
    }

    /// Finds the changes of sign in the trial slab, and returns the first that stops the run. `signs` is not updated
    /// until the slab is [accepted](Self::accept).
    pub(super) fn search(&mut self, engine: &Engine<'_>, span: Span) -> Result<Option<Stop>> {
        let parts = SAMPLES_FOR_A_COEFFICIENT * engine.plan().scheme.tables().blocks();
        let place = |k: usize| k as f64 / parts as f64;
        let count = self.list.len();
        self.samples.resize((parts + 1) * count, 0.0);
        for k in 0..=parts {
            engine.write_full_trial(span, place(k), &mut self.state);
            for event in 0..count {
                self.samples[k * count + event] = self.value(event, span.time_of(place(k)))?;
            }
        }
        self.changes.clear();
        self.first_signs.clone_from(&self.signs);
        let at_start = (AT_THE_START * span.length).max(shortest_part(span.start, span.end));
        let mut stop: Option<Stop> = None;
        for event in 0..count {
            let mut sign = self.signs[event];
            // After a stop, rounding may leave the function with its old sign at the slab's start, so skip that sample.
            for k in usize::from(sign.is_some())..=parts {
                let value = self.samples[k * count + event];
                let earlier = self.samples[k.saturating_sub(1) * count + event];
                let ends_on_zero = k == parts && value == 0.0 && earlier != 0.0;
                let is_rising = if ends_on_zero { earlier < 0.0 } else { value > 0.0 };
                if (value == 0.0 && !ends_on_zero) || sign.replace(is_rising) == Some(is_rising) {
                    continue;
                }
                if self.first_signs[event].is_none() {
                    self.first_signs[event] = sign;
                    continue;
                }
                let ends = [Point { place: place(k - 1), value: earlier }, Point { place: place(k), value }];
                let time = self.locate(engine, span, event, ends)?;
                if self.signs[event].is_none() && time - span.start <= at_start {
                    self.first_signs[event] = sign;
                    continue;
                }
                let crossing = Crossing { event, time, is_rising };
                self.changes.push(crossing);
                if self.list[event].stops
                    && self.counts(&crossing)
                    && stop.is_none_or(|stop| time < stop.crossing.time)
                {
                    stop = Some(Stop { crossing, slope: (value - earlier) * parts as f64 / span.length });
                }
            }
        }
        self.changes.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(stop)
    }

    /// Accepts the crossings found. With a `stop`, the slab has been shortened to `end`, and later crossings are
    /// dropped.
    pub(super) fn accept(&mut self, stop: Option<Stop>, end: f64) {
        self.signs.clone_from(&self.first_signs);
        self.crossings.clear();
        let last = stop.map_or(f64::INFINITY, |stop| stop.crossing.time);
        for &change in self.changes.iter().take_while(|change| change.time <= last) {
            // A function that ends the slab on a zero may go on to either side.
            let at_end = self.samples[self.samples.len() - self.list.len() + change.event];
            self.signs[change.event] = (at_end != 0.0 || change.time < end).then_some(change.is_rising);
            if self.counts(&change) {
                let time = if change.time == last { end } else { change.time.min(end) };
                self.crossings.push(Crossing { time, ..change });
            }
        }
    }
}
