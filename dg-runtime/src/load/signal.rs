//! Scalar functions of time.

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::sync::Arc;

use crate::error::finite;
use crate::{Error, Result};

type Function<'a> = Arc<dyn Fn(f64) -> f64 + Send + Sync + 'a>;

/// A scalar function of time, and the times at which it is not smooth. Any `Fn(f64) -> f64`
/// converts to one. The built-in signals know their derivatives and breakpoints.
///
/// ```
/// use dg_runtime::Signal;
///
/// let ramp = Signal::table([(0.0, 0.0), (2.0, 10.0)])?;
/// assert_eq!([ramp.value(1.0), ramp.value(3.0)], [5.0, 0.0]);
/// let kink = Signal::new(|t| (t - 1.0).abs()).with_breakpoints([1.0]);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Signal<'a> {
    function: Function<'a>,
    derivative: Option<Function<'a>>,
    pub(super) breakpoints: Vec<f64>,
}

impl<'a> Signal<'a> {
    /// A smooth function.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { function: Arc::new(function), derivative: None, breakpoints: Vec::new() }
    }

    /// Declares the times of jumps and kinks. Exact quadrature integrates between them, and steps
    /// by tolerance land on them.
    #[must_use]
    pub fn with_breakpoints(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        super::merge(&mut self.breakpoints, times);
        self
    }

    /// Gives the derivative, which only [prescribed motion](crate::Builder::prescribe) needs.
    #[must_use]
    pub fn with_derivative(self, derivative: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { derivative: Some(Arc::new(derivative)), ..self }
    }

    /// The value at time `t`.
    pub fn value(&self, t: f64) -> f64 {
        (self.function)(t)
    }

    /// The derivative at time `t`, if it is known.
    pub fn derivative(&self, t: f64) -> Option<f64> {
        self.derivative.as_ref().map(|derivative| derivative(t))
    }

    /// Linear between samples `(t, value)`, and zero outside them. A repeated time is a jump.
    pub fn table(samples: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let (samples, mut before): (Arc<[(f64, f64)]>, f64) =
            (samples.into_iter().collect(), f64::NEG_INFINITY);
        for &(time, value) in samples.iter() {
            finite("a value of the table", value)?;
            if finite("a time of the table", time)? < before {
                return Err(Error::number(
                    "a time of the table",
                    time,
                    format!("at least the one before it, {before}"),
                ));
            }
            before = time;
        }
        let line = |samples: Arc<[(f64, f64)]>| {
            move |t: f64| match samples
                .partition_point(|sample| sample.0 <= t)
                .checked_sub(1)
                .map(|k| (samples[k], samples.get(k + 1)))
            {
                Some(((time, value), Some(next))) => {
                    let slope = (next.1 - value) / (next.0 - time);
                    [value + slope * (t - time), slope]
                }
                Some(((time, value), None)) if time == t => [value, 0.0],
                _ => [0.0; 2],
            }
        };
        let (value, slope) = (line(samples.clone()), line(samples.clone()));
        Ok(Self::new(move |t| value(t)[0])
            .with_derivative(move |t| slope(t)[1])
            .with_breakpoints(samples.iter().map(|sample| sample.0)))
    }

    /// 0 before `start`, and 1 from then on.
    pub fn step(start: f64) -> Self {
        Self::new(move |t| f64::from(t >= start)).with_derivative(|_| 0.0).with_breakpoints([start])
    }

    /// `sin(2 pi frequency (t - delay))`.
    pub fn harmonic(frequency: f64, delay: f64) -> Self {
        Self::shaped(TAU * frequency, delay, f64::sin, f64::cos)
    }

    /// The Ricker wavelet `(1 - 2 x^2) exp(-x^2)` with `x = pi frequency (t - delay)`. Its spectrum
    /// peaks at `frequency`.
    pub fn ricker(frequency: f64, delay: f64) -> Self {
        Self::shaped(
            PI * frequency,
            delay,
            |x| (1.0 - 2.0 * x * x) * (-x * x).exp(),
            |x| (4.0 * x * x - 6.0) * x * (-x * x).exp(),
        )
    }

    /// The derivative of a Gaussian, `x exp((1 - x^2) / 2)` with `x = 2 pi frequency (t - delay)`. Its
    /// extremes are -1 and 1, and its spectrum peaks at `frequency`.
    pub fn gaussian_derivative(frequency: f64, delay: f64) -> Self {
        Self::shaped(
            TAU * frequency,
            delay,
            |x| x * ((1.0 - x * x) / 2.0).exp(),
            |x| (1.0 - x * x) * ((1.0 - x * x) / 2.0).exp(),
        )
    }

    fn shaped(rate: f64, delay: f64, shape: fn(f64) -> f64, slope: fn(f64) -> f64) -> Self {
        Self::new(move |t| shape(rate * (t - delay)))
            .with_derivative(move |t| rate * slope(rate * (t - delay)))
    }
}

impl<'a, F: Fn(f64) -> f64 + Send + Sync + 'a> From<F> for Signal<'a> {
    fn from(function: F) -> Self {
        Self::new(function)
    }
}

impl fmt::Debug for Signal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("breakpoints", &self.breakpoints.len()).finish_non_exhaustive()
    }
}
