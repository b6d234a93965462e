//! Interval arithmetic on a formula in `t`, to find time intervals on which it has no narrow pulse, kink or jump.
//!
//! A formula is *smooth* on an interval if no `abs`, `sign`, `step`, `min` or `max` switches there, and the argument of
//! each function stays where that function is nearly a polynomial. A pulse or a kink needs some argument to leave such
//! a range. Intervals are not rounded outwards, since a feature narrower than the rounding of the time does not matter.

use std::f64::consts::{FRAC_PI_2, PI};

use super::node::{FUNCTIONS, Node};

#[derive(Clone, Copy)]
pub(super) struct Interval {
    low: f64,
    high: f64,
}

impl Interval {
    pub(super) fn between(a: f64, b: f64) -> Self {
        Self { low: a.min(b), high: a.max(b) }
    }

    fn width(self) -> f64 {
        self.high - self.low
    }

    /// The distance of the interval from zero.
    fn distance(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// Whether the interval is further from zero than it is wide, so that a power or a logarithm is smooth on it.
    fn avoids_zero(self) -> bool {
        self.width() <= self.distance()
    }

    fn with(self, value: f64) -> Self {
        Self { low: self.low.min(value), high: self.high.max(value) }
    }

    /// The range of a function on this interval, given that its only possible extremum inside is at `turn`.
    fn range_of(self, function: impl Fn(f64) -> f64, turn: f64) -> Self {
        Self::between(function(self.low), function(self.high))
            .with(function(turn.max(self.low).min(self.high)))
    }

    fn times(self, other: Self) -> Self {
        let low_products = Self::between(self.low * other.low, self.low * other.high);
        low_products.with(self.high * other.low).with(self.high * other.high)
    }

    fn exp(self) -> Option<Self> {
        (self.width() <= 1.0 || self.high < f64::MIN_POSITIVE.ln()).then(|| self.range_of(f64::exp, 0.0))
    }

    fn power(self, exponent: Self) -> Option<Self> {
        if exponent.width() > 0.0 {
            return self.avoids_zero().then(|| self.range_of(f64::ln, self.low).times(exponent).exp())?;
        }
        let power = exponent.low;
        let is_polynomial = power.fract() == 0.0 && (0.0..=4.0).contains(&power);
        let is_gentle = self.width() * power.abs().max(1.0) <= self.distance();
        let range = self.range_of(|x| x.powf(power), 0.0);
        let has_vanished = power > 0.0 && range.low.abs().max(range.high.abs()) < f64::MIN_POSITIVE;
        (is_polynomial || is_gentle || has_vanished).then_some(range)
    }

    fn call(self, name: &str, function: impl Fn(f64) -> f64) -> Option<Self> {
        // The first point at or above the low end that is `offset` past a multiple of pi.
        let next = |offset: f64| offset + PI * ((self.low - offset) / PI).ceil();
        let is_narrow = self.width() <= 1.0;
        let (is_smooth, turn) = match name {
            "exp" => return self.exp(),
            "sin" => (is_narrow, next(FRAC_PI_2)),
            "cos" => (is_narrow, next(0.0)),
            "tan" => {
                let pole = next(FRAC_PI_2);
                (self.width() <= (pole - self.high).min(self.low - (pole - PI)), 0.0)
            }
            "atan" => (is_narrow || self.avoids_zero(), 0.0),
            "tanh" => (is_narrow || self.distance().tanh() == 1.0, 0.0),
            // Where `cosh(x)` overflows, a pulse `1 / cosh(x)` is exactly zero, and so smooth.
            "sinh" | "cosh" => (is_narrow || self.distance().cosh().is_infinite(), 0.0),
            "abs" => (self.low >= 0.0 || self.high <= 0.0, 0.0),
            "sign" | "step" => (self.low >= 0.0 || self.high < 0.0, 0.0),
            _ => (self.avoids_zero(), 0.0),
        };
        is_smooth.then(|| self.range_of(function, turn))
    }
}

impl Node {
    /// The range of the formula over an interval of time; `None` if it may not be smooth there.
    pub(super) fn enclose(&self, times: Interval) -> Option<Interval> {
        match self {
            Self::Variable(_) => Some(times),
            Self::Number(value) => Some(Interval::between(*value, *value)),
            Self::Call(index, inner) => {
                let (name, function) = FUNCTIONS[*index];
                inner.enclose(times)?.call(name, |x| function(x)[0])
            }
            Self::Wavelet(signal, inner) => {
                let Interval { low, high } = inner.enclose(times)?;
                let middle = f64::midpoint(low, high);
                // Where a wavelet is smooth, its slope stays within twice the largest of these three samples.
                let slopes = [low, middle, high].map(|x| signal.derivative(x).unwrap_or(f64::NAN).abs());
                let radius = (high - low) * slopes.into_iter().fold(0.0, f64::max);
                let value = signal.value(middle);
                signal.is_smooth(low, high).then(|| Interval::between(value - radius, value + radius))
            }
            Self::Binary(operator, pair) => {
                let a = pair[0].enclose(times)?;
                let b = pair[1].enclose(times)?;
                match operator {
                    '+' => Some(Interval::between(a.low + b.low, a.high + b.high)),
                    '-' => Some(Interval::between(a.low - b.high, a.high - b.low)),
                    '*' => Some(a.times(b)),
                    '/' => (b.avoids_zero() || b.distance().is_infinite())
                        .then(|| a.times(b.range_of(f64::recip, 0.0))),
                    '^' => a.power(b),
                    _ if a.high <= b.low => Some(if *operator == '<' { a } else { b }),
                    _ => (b.high <= a.low).then_some(if *operator == '<' { b } else { a }),
                }
            }
        }
    }
}
