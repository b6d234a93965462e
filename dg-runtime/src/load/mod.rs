//! The load `f(t)`, and its moments on a slab.

mod moments;
mod motion;
mod signal;
mod term;

use std::fmt;

pub(crate) use moments::Span;
pub(crate) use motion::Held;
use motion::Motion;
pub use signal::Signal;
pub(crate) use term::Term;

use crate::error::{check_vector, finite};
use crate::scheme::block_mut;
use crate::{Error, MAX_DEGREE, Result, Scheme};

type Function<'a> = Box<dyn FnMut(f64, &mut [f64]) + Send + 'a>;

/// The right-hand side `f(t)`: a sum of vectors times signals, and at most one general function.
///
/// A term costs a few scalar evaluations for each slab. A function is called `r + 8` times for each
/// slab, on a whole vector, so prefer terms.
///
/// ```
/// use dg_runtime::Load;
///
/// let terms = Load::new().with_term([0.0, 1.0], |t: f64| (3.0 * t).sin());
/// let function = Load::from_fn(|t, f| f[1] = (3.0 * t).sin());
/// ```
#[derive(Default)]
pub struct Load<'a> {
    function: Option<Function<'a>>,
    breakpoints: Vec<f64>,
    signals: Vec<Signal<'a>>,
    motions: Vec<Motion<'a>>,
    /// One for each signal, then three for each motion.
    terms: Vec<Term>,
    samples: Vec<f64>,
    pieces: Vec<f64>,
}

/// Puts the row that a term acts on into an error of its signal.
fn term_error(error: Error, row: usize) -> Error {
    match error {
        Error::NonFiniteLoad { time, value, .. } => Error::NonFiniteLoad { time, row, value },
        other => other,
    }
}

/// Each vector that a signal simply scales.
fn plain_terms<'s, 'a>(
    terms: &'s [Term],
    signals: &'s [Signal<'a>],
    motions: &'s [Motion<'a>],
) -> impl Iterator<Item = (&'s Term, &'s Signal<'a>)> {
    terms.iter().zip(signals).chain(motions.iter().map(|motion| (&motion.shadow, &motion.signal)))
}

fn merge(breakpoints: &mut Vec<f64>, times: impl IntoIterator<Item = f64>) {
    breakpoints.extend(times);
    breakpoints.sort_by(f64::total_cmp);
    breakpoints.dedup();
}

impl<'a> Load<'a> {
    /// No load.
    pub fn new() -> Self {
        Self::default()
    }

    /// A function that writes `f(t)` into a vector of zeros.
    pub fn from_fn(function: impl FnMut(f64, &mut [f64]) + Send + 'a) -> Self {
        Self { function: Some(Box::new(function)), ..Self::default() }
    }

    /// Adds `vector * signal(t)`.
    #[must_use]
    pub fn with_term(mut self, vector: impl Into<Vec<f64>>, signal: impl Into<Signal<'a>>) -> Self {
        self.terms.push(Term::new(vector.into()));
        self.signals.push(signal.into());
        self
    }

    /// Declares the times of the load's jumps and kinks, as [`Signal::with_breakpoints`] does.
    #[must_use]
    pub fn with_breakpoints(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        merge(&mut self.breakpoints, times);
        self
    }

    /// Checks the load against a system, and gets it ready for stepping.
    pub(crate) fn prepared(mut self, size: usize) -> Result<Self> {
        for (term, signal) in self.terms.iter_mut().zip(&mut self.signals) {
            check_vector("load vector", &term.values, size)?;
            *term = term.trimmed();
            merge(&mut signal.breakpoints, self.breakpoints.iter().copied());
        }
        Ok(self)
    }

    pub(crate) fn check_breakpoints(&self) -> Result<()> {
        self.all_breakpoints()
            .flatten()
            .try_for_each(|&time| finite("a breakpoint of the load", time).map(drop))
    }

    pub(crate) fn has_function(&self) -> bool {
        self.function.is_some()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.function.is_none() && self.terms.is_empty()
    }

    /// Whether the load always points the same way.
    pub(crate) fn has_one_direction(&self) -> bool {
        self.function.is_none() && self.signals.len() + self.motions.len() == 1
    }

    fn all_breakpoints(&self) -> impl Iterator<Item = &[f64]> {
        self.signals
            .iter()
            .chain(self.motions.iter().map(|motion| &motion.signal))
            .map(|signal| &signal.breakpoints[..])
            .chain([&self.breakpoints[..]])
    }

    pub(crate) fn breakpoint_count(&self) -> usize {
        self.all_breakpoints().map(<[f64]>::len).sum()
    }

    /// The load just after a time.
    pub(crate) fn value_after(&mut self, time: f64, size: usize) -> Vec<f64> {
        let (span, mut values) = (Span { start: time, length: 0.0, end: time }, vec![0.0; size]);
        if let Some(function) = &mut self.function {
            function(span.time(0.0, &self.breakpoints), &mut values);
        }
        for (term, signal) in plain_terms(&self.terms, &self.signals, &self.motions) {
            term.add(&[signal.value(span.time(0.0, &signal.breakpoints))], 0, block_mut(&mut values, size));
        }
        values
    }

    /// The first breakpoint after `time`.
    pub(crate) fn next_breakpoint(&self, time: f64) -> Option<f64> {
        self.all_breakpoints()
            .filter_map(|times| times.get(times.partition_point(|&t| t <= time)).copied())
            .reduce(f64::min)
    }

    /// Writes the whole load's moments by a rule that is also cut at `cuts`, and leaves the latest
    /// slab's as they are.
    pub(crate) fn measure(
        &mut self,
        scheme: &dyn Scheme,
        span: Span,
        cuts: &[f64],
        moments: &mut [f64],
    ) -> Result<()> {
        let blocks = scheme.tables().moments.rows();
        let size = moments.len() / blocks;
        let Self { function, breakpoints, signals, motions, terms, samples, pieces } = self;
        let mut integrate =
            |breakpoints: &[f64], function: &mut dyn FnMut(f64, &mut [f64]), moments: &mut [f64]| {
                pieces.clear();
                merge(pieces, span.inside(breakpoints).iter().chain(span.inside(cuts)).copied());
                moments::integrate(scheme, span, pieces, function, samples, moments)
            };
        match function {
            Some(function) => integrate(breakpoints, function, moments)?,
            None => moments.fill(0.0),
        }
        for (term, signal) in plain_terms(terms, signals, motions) {
            let mut own = [0.0; MAX_DEGREE + 1];
            integrate(&signal.breakpoints, &mut |t, value| value[0] = signal.value(t), &mut own[..blocks])
                .map_err(|error| term_error(error, term.first))?;
            term.add(&own, 0, block_mut(moments, size));
        }
        Ok(())
    }

    /// Adds what the latest slab had of the terms that [`measure`](Self::measure) integrates.
    pub(crate) fn add_plain_moments(&self, moments: &mut [f64], size: usize) {
        plain_terms(&self.terms, &self.signals, &self.motions)
            .for_each(|(term, _)| term.add_moments(block_mut(moments, size)));
    }

    pub(crate) fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Integrates over a slab. The function's moments go to `moments`; the terms keep theirs.
    pub(crate) fn integrate(
        &mut self,
        scheme: &dyn Scheme,
        span: Span,
        state: &[f64],
        moments: &mut [f64],
    ) -> Result<()> {
        let blocks = scheme.tables().moments.rows();
        for (term, signal) in self.terms.iter_mut().zip(&self.signals) {
            let function = &mut |t: f64, value: &mut [f64]| value[0] = signal.value(t);
            let (row, first) = (&mut term.moments[..blocks + 2], term.first);
            moments::integrate(scheme, span, &signal.breakpoints, function, &mut self.samples, &mut row[2..])
                .map_err(|error| term_error(error, first))?;
        }
        for (motion, terms) in self.motions.iter_mut().zip(self.terms[self.signals.len()..].chunks_mut(3)) {
            motion.integrate(scheme, span, state, &mut self.samples, terms)?;
        }
        self.terms.iter_mut().for_each(|term| term.project(scheme));
        match &mut self.function {
            Some(function) => {
                moments::integrate(scheme, span, &self.breakpoints, function, &mut self.samples, moments)
            }
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Load<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Load").field("function", &self.has_function()).field("terms", &self.signals).finish()
    }
}
