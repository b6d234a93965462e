//! Formulas in `t`. They are evaluated with their derivative, which prescribed motion needs, and
//! searched for their breakpoints.

use std::sync::Arc;

use dg_runtime::Signal;

use super::interval::Interval;
use super::node::{FUNCTIONS, Node};
use super::parse::{MAX_TERMS, parse};
use crate::error::Result;

impl Node {
    /// The coefficients, from the constant up, if the formula is a polynomial in `t` of degree at most 2.
    fn quadratic(&self) -> Option<[f64; 3]> {
        let product = |a: [f64; 3], b: [f64; 3]| {
            let stays_quadratic = a[1] * b[2] == 0.0 && a[2] * b[1] == 0.0 && a[2] * b[2] == 0.0;
            let square = a[0] * b[2] + a[1] * b[1] + a[2] * b[0];
            stays_quadratic.then_some([a[0] * b[0], a[0] * b[1] + a[1] * b[0], square])
        };
        match self {
            _ if self.is_constant() => Some([self.at(0.0)[0], 0.0, 0.0]),
            Self::Variable(_) => Some([0.0, 1.0, 0.0]),
            Self::Binary(operator, pair) => match (operator, pair[0].quadratic()?, pair[1].quadratic()?) {
                ('+', a, b) => Some(std::array::from_fn(|k| a[k] + b[k])),
                ('-', a, b) => Some(std::array::from_fn(|k| a[k] - b[k])),
                ('*', a, b) => product(a, b),
                ('/', a, [divisor, 0.0, 0.0]) => Some(a.map(|coefficient| coefficient / divisor)),
                ('^', a, [2.0, 0.0, 0.0]) => product(a, a),
                _ => None,
            },
            _ => None,
        }
    }

    /// The centre and the width in time of each Gaussian, and of each wavelet whose argument is linear in `t`.
    pub(super) fn pulses(&self) -> Vec<(f64, f64)> {
        let arguments: Option<Vec<_>> = self.arguments().iter().map(Self::quadratic).collect();
        match (self, arguments.as_deref()) {
            (Self::Binary('^', _), Some(&[[base, 0.0, 0.0], exponent])) => {
                Vec::from_iter(gaussian(exponent.map(|x| x * base.ln())))
            }
            (Self::Call(index, _), Some(&[exponent])) if FUNCTIONS[*index].0 == "exp" => {
                Vec::from_iter(gaussian(exponent))
            }
            (Self::Wavelet(signal, _), Some(&[[offset, rate, 0.0]])) => signal
                .pulses()
                .iter()
                .map(|(centre, width)| ((centre - offset) / rate, width / rate))
                .collect(),
            _ => self.arguments().iter().flat_map(Self::pulses).collect(),
        }
    }

    /// 0 if the formula is constant between its breakpoints, 1 if it is linear in `t` there, and more otherwise.
    fn piecewise_degree(&self) -> usize {
        match self {
            Self::Call(index, inner) => match (FUNCTIONS[*index].0, inner.piecewise_degree()) {
                ("abs", degree) => degree,
                (_, 0) | ("sign" | "step", 1) => 0,
                _ => 2,
            },
            Self::Binary(operator, pair) => match (operator, pair.each_ref().map(Self::piecewise_degree)) {
                ('+' | '-' | '<' | '>', [a, b]) => a.max(b),
                ('*', [a, b]) | ('/', [a, b @ 0]) => a + b,
                (_, [a, b]) => 2 * a.max(b).min(1),
            },
            Self::Variable(_) => 1,
            _ if self.is_constant() => 0,
            _ => 2,
        }
    }

    /// The ascending times at which a piecewise linear argument of `abs`, `sign`, `step`, `min` or `max` switches.
    pub(super) fn breakpoints(&self) -> Vec<f64> {
        let arguments = self.arguments();
        let mut times: Vec<f64> = arguments.iter().flat_map(Self::breakpoints).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        if self.switches()
            && arguments.iter().all(|argument| argument.piecewise_degree() <= 1)
            && times.len() <= MAX_TERMS
        {
            let difference = |t: f64| {
                let [value, slope] = arguments[0].at(t);
                let [other, other_slope] = arguments.get(1).map_or([0.0; 2], |second| second.at(t));
                [value - other, slope - other_slope]
            };
            times.extend(roots(&times, difference));
            times.sort_by(f64::total_cmp);
        }
        times
    }
}

/// The centre and the width of `exp` of a quadratic, if that is a pulse.
fn gaussian([_, slope, curvature]: [f64; 3]) -> Option<(f64, f64)> {
    (curvature < 0.0).then(|| (-slope / (2.0 * curvature), (-curvature).sqrt().recip()))
}

/// The roots of a function that is linear between the ascending `corners`. `function` gives its value and slope.
fn roots(corners: &[f64], function: impl Fn(f64) -> [f64; 2]) -> Vec<f64> {
    let starts = [f64::NEG_INFINITY].into_iter().chain(corners.iter().copied());
    let ends = corners.iter().copied().chain([f64::INFINITY]);
    let root = |(start, end): (f64, f64)| {
        // The time nearest to 0 that is well inside the piece.
        let margin = ((end - start) / 2.0).min(1.0);
        let inner = 0.0_f64.max(start + margin).min(end - margin);
        let [value, slope] = function(inner);
        Some(inner - value / slope).filter(|&time| start < time && time < end)
    };
    starts.zip(ends).filter_map(root).collect()
}

/// A signal from a formula in `t`, with its derivative, and with a breakpoint wherever a piecewise linear argument of
/// `step`, `sign`, `abs`, `min` or `max` switches. A wavelet with a linear argument and a Gaussian `exp(-((t - a) /
/// b)^2)` are declared as pulses, so that a long slab does not miss them.
///
/// ```
/// let signal = dg_io::parse_signal("3 * step(t - 1) * exp(-t^2) + ricker(t - 0.1, 15)")?;
/// assert_eq!(signal.value(0.1), 1.0);
/// # Ok::<(), dg_io::Error>(())
/// ```
pub fn parse_signal(formula: &str) -> Result<Signal<'static>> {
    let node = Arc::new(parse(formula, &["t"])?);
    let breakpoints = node.breakpoints();
    let pulses = node.pulses();
    let for_derivative = node.clone();
    let for_smoothness = node.clone();
    let signal = Signal::new(move |t| node.at(t)[0])
        .with_derivative(move |t| for_derivative.at(t)[1])
        .with_smoothness(move |from, to| for_smoothness.enclose(Interval::between(from, to)).is_some())
        .with_breakpoints(breakpoints);
    Ok(pulses.into_iter().fold(signal, |signal, (centre, width)| signal.with_pulse(centre, width)))
}
