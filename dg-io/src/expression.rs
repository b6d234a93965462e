//! Formulas in `t`. They are evaluated with their derivative, which prescribed motion needs, and
//! searched for their breakpoints.

use std::f64::consts::{E, PI};
use std::sync::Arc;

use dg_runtime::Signal;

use crate::{Error, Result};

/// These bound the recursion of parsing and of evaluating.
const MAX_TERMS: usize = 1000;
const MAX_DEPTH: usize = 50;

/// A function's value and derivative.
type Function = fn(f64) -> [f64; 2];

const FUNCTIONS: [(&str, Function); 14] = [
    ("sin", |x| [x.sin(), x.cos()]),
    ("cos", |x| [x.cos(), -x.sin()]),
    ("tan", |x| [x.tan(), x.cos().powi(-2)]),
    ("atan", |x| [x.atan(), 1.0 / (1.0 + x * x)]),
    ("sinh", |x| [x.sinh(), x.cosh()]),
    ("cosh", |x| [x.cosh(), x.sinh()]),
    ("tanh", |x| [x.tanh(), x.cosh().powi(-2)]),
    ("exp", |x| [x.exp(); 2]),
    ("ln", |x| [x.ln(), 1.0 / x]),
    ("log", |x| [x.ln(), 1.0 / x]),
    ("sqrt", |x| [x.sqrt(), 0.5 / x.sqrt()]),
    ("abs", |x| [x.abs(), x.signum()]),
    ("sign", |x| [x.signum(), 0.0]),
    ("step", |x| [f64::from(x >= 0.0), 0.0]),
];

enum Node {
    Time,
    Number(f64),
    /// An operator, or `<` and `>` for the smaller and the larger of two.
    Binary(char, Box<[Node; 2]>),
    Call(usize, Box<Node>),
    Wavelet(Signal<'static>, Box<Node>),
}

impl Node {
    fn binary(operator: char, a: Self, b: Self) -> Self {
        Self::Binary(operator, Box::new([a, b]))
    }

    fn at(&self, t: f64) -> [f64; 2] {
        // A constant's zero slope must not meet an infinite one.
        let chain = |slope: f64, inner: f64| if inner == 0.0 { 0.0 } else { slope * inner };
        match self {
            Self::Time => [t, 1.0],
            Self::Number(value) => [*value, 0.0],
            Self::Call(index, inner) => {
                let [x, dx] = inner.at(t);
                let [y, dy] = FUNCTIONS[*index].1(x);
                [y, chain(dy, dx)]
            }
            Self::Wavelet(signal, inner) => {
                let [x, dx] = inner.at(t);
                [signal.value(x), chain(signal.derivative(x).unwrap_or(f64::NAN), dx)]
            }
            Self::Binary(operator, pair) => {
                let [[a, da], [b, db]] = pair.each_ref().map(|node| node.at(t));
                match operator {
                    '+' => [a + b, da + db],
                    '-' => [a - b, da - db],
                    '*' => [a * b, chain(b, da) + chain(a, db)],
                    '/' => [a / b, (da - chain(a / b, db)) / b],
                    '^' => [a.powf(b), chain(b * a.powf(b - 1.0), da) + chain(a.powf(b) * a.ln(), db)],
                    _ if a.is_nan() || (!b.is_nan() && (a < b) == (*operator == '<')) => [a, da],
                    _ => [b, db],
                }
            }
        }
    }

    /// 0 for a constant, 1 for a linear function of `t`, and more otherwise.
    fn degree(&self) -> usize {
        match self {
            Self::Time => 1,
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
            Self::Time => Some([0.0, 1.0, 0.0]),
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
    fn pulses(&self, pulses: &mut Vec<(f64, f64)>) {
        match self {
            Self::Time | Self::Number(_) => {}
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
    fn breakpoints(&self) -> Vec<f64> {
        let (arguments, switches) = match self {
            Self::Time | Self::Number(_) => return Vec::new(),
            Self::Wavelet(_, inner) => return inner.breakpoints(),
            Self::Call(index, inner) => {
                (std::slice::from_ref(&**inner), matches!(FUNCTIONS[*index].0, "abs" | "sign" | "step"))
            }
            Self::Binary(operator, pair) => (&pair[..], matches!(operator, '<' | '>')),
        };
        let mut times: Vec<f64> = arguments.iter().flat_map(Self::breakpoints).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        if switches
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

struct Parser<'a> {
    whole: &'a str,
    rest: &'a str,
    terms: usize,
    depth: usize,
}

impl Parser<'_> {
    fn error(&self, reason: impl Into<String>) -> Error {
        let column = self.whole[..self.whole.len() - self.rest.len()].chars().count() + 1;
        Error::Formula { text: self.whole.to_owned(), column, reason: reason.into() }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// Operands of the next level, joined from left to right.
    fn chain(&mut self, operators: [char; 2], operand: fn(&mut Self) -> Result<Node>) -> Result<Node> {
        let mut node = operand(self)?;
        while let Some(operator) = operators.into_iter().find(|operator| self.eat(&operator.to_string())) {
            node = Node::binary(operator, node, operand(self)?);
        }
        Ok(node)
    }

    fn sum(&mut self) -> Result<Node> {
        self.chain(['+', '-'], |parser| parser.chain(['*', '/'], Self::power))
    }

    fn power(&mut self) -> Result<Node> {
        (self.terms, self.depth) = (self.terms + 1, self.depth + 1);
        if self.terms > MAX_TERMS || self.depth > MAX_DEPTH {
            return Err(self.error(format!("a formula may have {MAX_TERMS} terms, nested {MAX_DEPTH} deep")));
        }
        self.signed_power().inspect(|_| self.depth -= 1)
    }

    /// A power binds tighter than the sign before it, so `-t^2` is negative.
    fn signed_power(&mut self) -> Result<Node> {
        if let Some((_, sign)) = [("-", -1.0), ("+", 1.0)].into_iter().find(|(token, _)| self.eat(token)) {
            return Ok(Node::binary('*', Node::Number(sign), self.power()?));
        }
        let base = self.atom()?;
        Ok(if self.eat("^") || self.eat("**") { Node::binary('^', base, self.power()?) } else { base })
    }

    fn atom(&mut self) -> Result<Node> {
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let (value, len) =
                fast_float2::parse_partial(self.rest).map_err(|_| self.error("expected a number"))?;
            self.rest = &self.rest[len..];
            return Ok(Node::Number(value));
        }
        let start = self.rest;
        self.rest = start.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
        let (name, mut arguments) = (start[..start.len() - self.rest.len()].to_lowercase(), Vec::new());
        if self.eat("(") {
            arguments.push(self.sum()?);
            while self.eat(",") {
                arguments.push(self.sum()?);
            }
            if !self.eat(")") {
                return Err(self.error("expected an operator or `)`"));
            }
        }
        let function = FUNCTIONS.iter().position(|&(known, _)| known == name);
        let mut arguments = arguments.into_iter();
        let node = match (&*name, arguments.next(), arguments.next(), arguments.next()) {
            ("t", None, ..) => Some(Node::Time),
            ("pi", None, ..) => Some(Node::Number(PI)),
            ("e", None, ..) => Some(Node::Number(E)),
            ("", inner, None, _) => inner,
            ("min", Some(a), Some(b), None) => Some(Node::binary('<', a, b)),
            ("max", Some(a), Some(b), None) => Some(Node::binary('>', a, b)),
            (_, Some(time), Some(frequency), None) if frequency.degree() == 0 => {
                let wavelet = match &*name {
                    "ricker" => Some(Signal::ricker as fn(f64, f64) -> Signal<'static>),
                    "gaussian_derivative" => Some(Signal::gaussian_derivative as _),
                    "harmonic" => Some(Signal::harmonic as _),
                    _ => None,
                };
                wavelet.map(|wavelet| Node::Wavelet(wavelet(frequency.at(0.0)[0], 0.0), Box::new(time)))
            }
            (_, Some(inner), None, _) => function.map(|index| Node::Call(index, Box::new(inner))),
            _ => None,
        };
        node.ok_or_else(|| {
            self.rest = start;
            let names = FUNCTIONS.map(|(name, _)| name).join(", ");
            self.error(format!("expected a number, t, pi, e, one of {names} of (x), min or max of (x, y), or ricker, gaussian_derivative or harmonic of (x, frequency)"))
        })
    }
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
    let mut parser = Parser { whole: formula, rest: formula, terms: 0, depth: 0 };
    let node = Arc::new(parser.sum()?);
    if !parser.rest.trim().is_empty() {
        return Err(parser.error("expected an operator; a product needs its `*`"));
    }
    let breakpoints = node.breakpoints();
    let mut pulses = Vec::new();
    node.pulses(&mut pulses);
    let twin = node.clone();
    let signal = Signal::new(move |t| node.at(t)[0])
        .with_derivative(move |t| twin.at(t)[1])
        .with_breakpoints(breakpoints);
    Ok(pulses.into_iter().fold(signal, |signal, (centre, width)| signal.with_pulse(centre, width)))
}
