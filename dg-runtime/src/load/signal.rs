//! Scalar functions of time.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::fmt;
use std::sync::Arc;

use super::breakpoints::Breakpoints;
use super::interpolation::Interpolation;
use super::table::{Integral, Table};
use crate::error::Result;
use crate::span::Span;

type Function<'a> = Arc<dyn Fn(f64) -> f64 + Send + Sync + 'a>;
type Smoothness<'a> = Arc<dyn Fn(f64, f64) -> bool + Send + Sync + 'a>;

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
    /// The second derivative, if known. Otherwise the first is differentiated numerically.
    pub(super) second_derivative: Option<Function<'a>>,
    pub(crate) breakpoints: Breakpoints,
    /// The constant that was subtracted from the signal. The values still carry rounding errors of that size.
    pub(super) offset: f64,
    /// Whether the signal is linear between its breakpoints.
    pub(super) is_straight: bool,
    is_spline: bool,
    /// A test of whether the signal has no narrow feature between two times, if one is known.
    pub(super) smoothness: Option<Smoothness<'a>>,
}

impl<'a> Signal<'a> {
    /// A smooth function.
    pub fn new(function: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self {
            function: Arc::new(function),
            derivative: None,
            second_derivative: None,
            breakpoints: Breakpoints::default(),
            offset: 0.0,
            is_straight: false,
            is_spline: false,
            smoothness: None,
        }
    }

    /// Declares the times of jumps and kinks. Exact quadrature integrates between them, and steps
    /// by tolerance land on them.
    #[must_use]
    pub fn with_breakpoints(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.breakpoints.declare(times);
        self
    }

    /// Gives a test of whether the function has no jump, kink or narrow feature between two times, so that a few
    /// samples resolve it there. The test may say no where it is unsure. The [`profile`](Self::profile) then misses
    /// nothing.
    #[must_use]
    pub fn with_smoothness(self, is_smooth: impl Fn(f64, f64) -> bool + Send + Sync + 'a) -> Self {
        Self { smoothness: Some(Arc::new(is_smooth)), ..self }
    }

    /// The result of the [smoothness test](Self::with_smoothness) between two times; false if the signal has none.
    pub fn is_smooth(&self, from: f64, to: f64) -> bool {
        self.smoothness.as_ref().is_some_and(|is_smooth| is_smooth(from, to))
    }

    /// Declares a pulse that is about `exp(-x^2)` with `x = (t - centre) / width`. Exact quadrature is split around the
    /// pulse, so that a long slab does not miss it. A pulse whose numbers are not finite is ignored.
    #[must_use]
    pub fn with_pulse(mut self, centre: f64, width: f64) -> Self {
        self.breakpoints.add_pulse(centre, width);
        self
    }

    /// The centre and the width of each [declared pulse](Self::with_pulse).
    pub fn pulses(&self) -> &[(f64, f64)] {
        self.breakpoints.pulses()
    }

    /// The times of the signal's known jumps and of its [declared breakpoints](Self::with_breakpoints), ascending.
    pub fn declared_times(&self) -> &[f64] {
        self.breakpoints.declared()
    }

    /// The times of the samples, ascending, if the signal was made from a table. Otherwise there are none.
    pub fn sample_times(&self) -> &[f64] {
        self.breakpoints.samples()
    }

    /// The signal times a factor.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        let scaled = |function: Function<'a>| -> Function<'a> { Arc::new(move |t| factor * function(t)) };
        Self {
            function: scaled(self.function),
            derivative: self.derivative.map(scaled),
            second_derivative: self.second_derivative.map(scaled),
            offset: factor * self.offset,
            ..self
        }
    }

    /// The signal minus a constant.
    #[must_use]
    pub fn less(self, constant: f64) -> Self {
        let function = self.function;
        Self { function: Arc::new(move |t| function(t) - constant), offset: self.offset + constant, ..self }
    }

    /// Gives the derivative, which only [prescribed motion](crate::Builder::prescribe) needs.
    #[must_use]
    pub fn with_derivative(self, derivative: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { derivative: Some(Arc::new(derivative)), second_derivative: None, ..self }
    }

    /// The value at time `t`.
    pub fn value(&self, t: f64) -> f64 {
        (self.function)(t)
    }

    /// The derivative at time `t`, if it is known.
    pub fn derivative(&self, t: f64) -> Option<f64> {
        self.derivative.as_ref().map(|derivative| derivative(t))
    }

    /// A time up to `t_end` near which the [given derivative](Self::with_derivative) does not fit the function, if
    /// there is one. The function's rise over each of many subintervals is compared with the derivative's integral by
    /// the Gauss rule. Built-in signals and formulas are not tested.
    pub fn misfit_of_derivative(&self, t_end: f64) -> Option<f64> {
        const PARTS: usize = 256;
        /// The fraction of each subinterval that is used, so that the run's ends are never sampled.
        const REACH: f64 = 0.999;
        /// A subinterval counts only if the midpoint rule and the Gauss rule agree to this relative tolerance.
        const RESOLVED: f64 = 0.02;
        /// The derivative is wrong if the summed misfits exceed this fraction of the summed slopes.
        const WRONG: f64 = 0.05;
        let derivative =
            self.derivative.as_ref().filter(|_| self.smoothness.is_none() && !self.is_straight)?;
        let half = t_end / (2 * PARTS) as f64;
        let is_smooth = |middle: &f64| self.declared_times().iter().all(|time| (time - middle).abs() > half);
        let mut slopes = 0.0;
        let mut misfits = Vec::new();
        for middle in (0..PARTS).map(|part| half * (2 * part + 1) as f64).filter(is_smooth) {
            let reach = REACH * half;
            let found = (self.value(middle + reach) - self.value(middle - reach)) / (2.0 * reach);
            let node = reach / 3.0_f64.sqrt();
            let given = (derivative(middle - node) + derivative(middle + node)) / 2.0;
            let slope = found.abs().max(given.abs());
            slopes += slope;
            if (given - derivative(middle)).abs() <= RESOLVED * slope {
                misfits.push(((found - given).abs(), middle));
            }
        }
        let is_wrong = misfits.iter().map(|&(misfit, _)| misfit).sum::<f64>() > WRONG * slopes;
        misfits.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| is_wrong).map(|(_, time)| time)
    }

    /// Linear between samples `(t, value)`, and zero outside them. A repeated time is a jump. Steps by
    /// tolerance land on its jumps, and on its other samples only where that is cheaper than crossing them.
    pub fn table(samples: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        Self::interpolated(samples, Interpolation::Linear)
    }

    /// A [`table`](Self::table) whose samples are joined in this way.
    pub fn interpolated(
        samples: impl IntoIterator<Item = (f64, f64)>,
        interpolation: Interpolation,
    ) -> Result<Self> {
        let table = Arc::new(Table::new(samples.into_iter().collect(), interpolation)?);
        let breakpoints = table.breakpoints();
        let [of_slope, of_curvature] = [table.clone(), table.clone()];
        let signal =
            Self::new(move |t| table.derivatives(t)[0]).with_derivative(move |t| of_slope.derivatives(t)[1]);
        Ok(match interpolation {
            Interpolation::Linear => Self { breakpoints, is_straight: true, ..signal },
            Interpolation::Cubic => Self {
                breakpoints,
                second_derivative: Some(Arc::new(move |t| of_curvature.derivatives(t)[2])),
                is_spline: true,
                ..signal.with_smoothness(|_, _| true)
            },
        })
    }

    /// Whether the signal is a table whose samples are joined by a spline, or the motion with that as its acceleration.
    pub fn is_spline(&self) -> bool {
        self.is_spline
    }

    /// The displacement of a point that starts from rest, and whose acceleration is the [`table`](Self::table) of
    /// these samples. It is integrated exactly. After the last sample the point keeps its velocity.
    pub fn from_accelerations(samples: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        Self::from_interpolated_accelerations(samples, Interpolation::Linear)
    }

    /// As [`from_accelerations`](Self::from_accelerations), for samples that are joined in this way.
    pub fn from_interpolated_accelerations(
        samples: impl IntoIterator<Item = (f64, f64)>,
        interpolation: Interpolation,
    ) -> Result<Self> {
        let table = Table::new(samples.into_iter().collect(), interpolation)?;
        let breakpoints = table.breakpoints();
        let motion = Arc::new(Integral::new(table));
        let [of_velocity, of_acceleration] = [motion.clone(), motion.clone()];
        Ok(Self {
            derivative: Some(Arc::new(move |t| of_velocity.at(t).velocity)),
            second_derivative: Some(Arc::new(move |t| of_acceleration.table.derivatives(t)[0])),
            is_spline: interpolation == Interpolation::Cubic,
            breakpoints,
            ..Self::new(move |t| motion.at(t).displacement).with_smoothness(|_, _| true)
        })
    }

    /// 0 before `start`, and 1 from then on.
    pub fn step(start: f64) -> Self {
        Self::new(move |t| f64::from(t >= start))
            .with_derivative(|_| 0.0)
            .with_breakpoints([start])
            .with_smoothness(move |from, to| start <= from || to < start)
    }

    /// `sin(2 pi frequency (t - delay))`.
    pub fn harmonic(frequency: f64, delay: f64) -> Self {
        Self::shaped(TAU * frequency, delay, f64::INFINITY, f64::sin, f64::cos)
    }

    /// The Ricker wavelet `(1 - 2 x^2) exp(-x^2)` with `x = pi frequency (t - delay)`. Its spectrum
    /// peaks at `frequency`.
    pub fn ricker(frequency: f64, delay: f64) -> Self {
        Self::shaped(
            PI * frequency,
            delay,
            (-f64::MIN_POSITIVE.ln()).sqrt(),
            |x| (1.0 - 2.0 * x * x) * (-x * x).exp(),
            |x| (4.0 * x * x - 6.0) * x * (-x * x).exp(),
        )
        .with_pulse(delay, 1.0 / (PI * frequency))
    }

    /// The derivative of a Gaussian, `x exp((1 - x^2) / 2)` with `x = 2 pi frequency (t - delay)`. Its
    /// extremes are -1 and 1, and its spectrum peaks at `frequency`.
    pub fn gaussian_derivative(frequency: f64, delay: f64) -> Self {
        Self::shaped(
            TAU * frequency,
            delay,
            (-2.0 * f64::MIN_POSITIVE.ln()).sqrt(),
            |x| x * ((1.0 - x * x) / 2.0).exp(),
            |x| (1.0 - x * x) * ((1.0 - x * x) / 2.0).exp(),
        )
        .with_pulse(delay, SQRT_2 / (TAU * frequency))
    }

    /// The signal `shape(rate (t - delay))`. The shape must vary on a scale of 1, and vanish at arguments beyond
    /// `reach`.
    fn shaped(rate: f64, delay: f64, reach: f64, shape: fn(f64) -> f64, slope: fn(f64) -> f64) -> Self {
        let is_smooth = move |from: f64, to: f64| {
            let distance = (from - delay).max(delay - to);
            rate.abs() * (to - from) <= 1.0 || rate.abs() * distance > reach
        };
        Self::new(move |t| shape(rate * (t - delay)))
            .with_smoothness(is_smooth)
            .with_derivative(move |t| rate * slope(rate * (t - delay)))
    }

    /// Whether the signal is known to be linear on the whole slab.
    pub(super) fn is_straight_on(&self, span: Span) -> bool {
        self.is_straight && span.cuts(self.breakpoints.all()).is_empty()
    }

    /// Whether the slab is too long to show the signal's detail: it contains a jump, or is longer than the spacing of
    /// the kinks in it.
    pub(crate) fn has_detail_within(&self, span: Span) -> bool {
        // The smallest relative change that is a jump. Across a kink it is only the slope times two ulps of the time.
        const JUMP: f64 = 1e-6;
        let jumps = |&time: &f64| {
            let [before, after] = [time.next_down(), time.next_up()].map(|time| self.value(time));
            let size = [span.start, span.end].map(|time| self.value(time).abs());
            (after - before).abs() > JUMP * (before.abs() + after.abs() + size[0] + size[1])
        };
        span.inside(self.breakpoints.declared()).iter().any(jumps)
            || (!self.is_spline && self.breakpoints.has_samples_closer_than(span))
    }
}

impl<'a, F: Fn(f64) -> f64 + Send + Sync + 'a> From<F> for Signal<'a> {
    fn from(function: F) -> Self {
        Self::new(function)
    }
}

impl fmt::Debug for Signal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("breakpoints", &self.breakpoints.all().len()).finish_non_exhaustive()
    }
}
