//! Formulas in `t`. They are evaluated with their derivative, which prescribed motion needs, and
//! searched for their breakpoints.

use std::sync::Arc;

use dg_runtime::Signal;

use super::interval::Interval;
use super::node::{FUNCTIONS, Node};
use super::parse::{MAX_TERMS, parse};
use crate::error::Result;

impl Node {
    /// 0 for a constant, 1 for a linear function of `t`, and more otherwise.
    fn degree(&self) -> usize {
        match self {
            Self::Variable(_) => 1,
            Self::Number(_) => 0,
            Self::Call(_, inner) | Self::Wavelet(_, inner) => 2 * inner.degree().min(1),
            Self::Binary(operator, pair) => match (operator, pair.each_ref().map(Self::degree)) {
                ('+' | '-', [a, b]) => a.max(b),
                ('*', [a, b]) | ('/', [a, b @ 0]) => a + b,
                (_, [a, b]) => 2 * a.max(b).min(1),
            },
        }
    }

    /// Its coefficients, from the constant up, if it is a polynomial in `t` of at most the second degree.
    fn quadratic(&self) -> Option<[f64; 3]> {
        let product = |a: [f64; 3], b: [f64; 3]| {
            let stays_quadratic = a[1] * b[2] == 0.0 && a[2] * b[1] == 0.0 && a[2] * b[2] == 0.0;
            let square = a[0] * b[2] + a[1] * b[1] + a[2] * b[0];
            stays_quadratic.then_some([a[0] * b[0], a[0] * b[1] + a[1] * b[0], square])
        };
        match self {
            _ if self.degree() == 0 => Some([self.at(0.0)[0], 0.0, 0.0]),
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

    /// The centre and the width of each wavelet with a linear argument, and of each Gaussian.
    pub(super) fn pulses(&self, pulses: &mut Vec<(f64, f64)>) {
        match self {
            Self::Variable(_) | Self::Number(_) => {}
            Self::Binary(operator, pair) => match (operator, pair[0].quadratic(), pair[1].quadratic()) {
                ('^', Some([base, 0.0, 0.0]), Some(exponent)) => {
                    pulses.extend(gaussian(exponent.map(|x| x * base.ln())))
                }
                _ => pair.iter().for_each(|node| node.pulses(pulses)),
            },
            Self::Wavelet(signal, inner) => match inner.quadratic() {
                Some([offset, rate, 0.0]) => {
                    pulses.extend(
                        signal
                            .pulses()
                            .iter()
                            .map(|(centre, width)| ((centre - offset) / rate, width / rate)),
                    );
                }
                _ => inner.pulses(pulses),
            },
            Self::Call(index, inner) => match (FUNCTIONS[*index].0, inner.quadratic()) {
                ("exp", Some(exponent)) => pulses.extend(gaussian(exponent)),
                _ => inner.pulses(pulses),
            },
        }
    }

    /// As [`degree`](Self::degree), on each piece between its breakpoints.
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
            _ => self.degree(),
        }
    }

    /// Where a piecewise linear argument of `abs`, `sign`, `step`, `min` or `max` switches, ascending.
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

/// Those of a function, given with its slope, that is linear between the ascending `corners`.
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

/// A signal from a formula in `t`, with its derivative, and with a breakpoint wherever a piecewise linear
/// argument of `step`, `sign`, `abs`, `min` or `max` switches. No slab steps over a wavelet with a linear
/// argument, or over a Gaussian `exp(-((t - a) / b)^2)`.
///
/// ```
/// let signal = dg_io::parse_signal("3 * step(t - 1) * exp(-t^2) + ricker(t - 0.1, 15)")?;
/// assert_eq!(signal.value(0.1), 1.0);
/// # Ok::<(), dg_io::Error>(())
/// ```
pub fn parse_signal(formula: &str) -> Result<Signal<'static>> {
    let node = Arc::new(parse(formula, &["t"])?);
    let breakpoints = node.breakpoints();
    let mut pulses = Vec::new();
    node.pulses(&mut pulses);
    let twin = node.clone();
    let enclosed = node.clone();
    let signal = Signal::new(move |t| node.at(t)[0])
        .with_derivative(move |t| twin.at(t)[1])
        .with_smoothness(move |from, to| enclosed.enclose(Interval::between(from, to)).is_some())
        .with_breakpoints(breakpoints);
    Ok(pulses.into_iter().fold(signal, |signal, (centre, width)| signal.with_pulse(centre, width)))
}
