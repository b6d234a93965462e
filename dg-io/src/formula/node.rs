//! A parsed formula, and its value with derivatives.

use dg_runtime::Signal;

/// A function's value and derivative.
type Function = fn(f64) -> [f64; 2];

pub(super) const FUNCTIONS: [(&str, Function); 14] = [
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

pub(super) enum Node {
    Variable(usize),
    Number(f64),
    /// An arithmetic operator with its operands. `<` stands for `min`, and `>` for `max`.
    Binary(char, Box<[Node; 2]>),
    Call(usize, Box<Node>),
    Wavelet(Signal<'static>, Box<Node>),
}

/// A value, with its derivatives in `D` directions.
#[derive(Clone, Copy)]
pub(super) struct Dual<const D: usize> {
    pub(super) value: f64,
    pub(super) slopes: [f64; D],
}

/// The values of the variables at which a formula is evaluated.
pub(super) struct Point<const D: usize, const V: usize> {
    pub(super) variables: [Dual<D>; V],
    /// Whether `sign(0)` is 0, as a link's force at rest needs. In a signal it is 1, the value just after the jump.
    pub(super) has_zero_sign: bool,
    /// Collects one bit for the side that each `abs`, `sign`, `step`, `min` and `max` has taken.
    pub(super) branch: u64,
}

/// The chain rule's product. A zero inner slope gives 0, not NaN, even if the outer slope is infinite.
#[inline(always)]
fn chain(slope: f64, inner: f64) -> f64 {
    if inner == 0.0 { 0.0 } else { slope * inner }
}

impl<const D: usize> Dual<D> {
    pub(super) fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; D] }
    }

    /// Applies a function of one argument, given its value and derivative there.
    #[inline(always)]
    fn apply(self, [value, slope]: [f64; 2]) -> Self {
        Self { value, slopes: self.slopes.map(|inner| chain(slope, inner)) }
    }

    /// Applies a function of two arguments, given its value and each argument with its partial derivative.
    #[inline(always)]
    fn apply_binary(value: f64, (first, by_first): (Self, f64), (second, by_second): (Self, f64)) -> Self {
        let slope = |k: usize| chain(by_first, first.slopes[k]) + chain(by_second, second.slopes[k]);
        Self { value, slopes: std::array::from_fn(slope) }
    }

    fn power(self, exponent: Self) -> Self {
        let [a, b] = [self.value, exponent.value];
        let value = match b {
            2.0 => a * a,
            3.0 => a * a * a,
            _ => a.powf(b),
        };
        let by_base = if value.is_normal() { b * (value / a) } else { b * a.powf(b - 1.0) };
        let by_exponent = if exponent.slopes == [0.0; D] { 0.0 } else { value * a.ln() };
        Self::apply_binary(value, (self, by_base), (exponent, by_exponent))
    }
}

impl<const D: usize, const V: usize> Point<D, V> {
    fn take_side(&mut self, side: bool) -> bool {
        self.branch = self.branch.rotate_left(1) ^ u64::from(side);
        side
    }
}

impl Node {
    pub(super) fn binary(operator: char, a: Self, b: Self) -> Self {
        Self::Binary(operator, Box::new([a, b]))
    }

    /// Evaluates the formula. Leaves are half of all nodes, so they are handled inline, without a call.
    #[inline(always)]
    pub(super) fn evaluate<const D: usize, const V: usize>(&self, point: &mut Point<D, V>) -> Dual<D> {
        match self {
            Self::Variable(index) => point.variables[*index],
            Self::Number(value) => Dual::constant(*value),
            _ => self.evaluate_inner(point),
        }
    }

    fn evaluate_inner<const D: usize, const V: usize>(&self, point: &mut Point<D, V>) -> Dual<D> {
        match self {
            Self::Variable(_) | Self::Number(_) => self.evaluate(point),
            Self::Call(index, inner) => {
                let x = inner.evaluate(point);
                let (name, function) = FUNCTIONS[*index];
                if is_switch(*index) {
                    point.take_side(x.value >= 0.0);
                    if x.value == 0.0 && point.has_zero_sign && name == "sign" {
                        return Dual::constant(0.0);
                    }
                }
                x.apply(function(x.value))
            }
            Self::Wavelet(signal, inner) => {
                let x = inner.evaluate(point);
                x.apply([signal.value(x.value), signal.derivative(x.value).unwrap_or(f64::NAN)])
            }
            Self::Binary(operator, pair) => {
                let first = pair[0].evaluate(point);
                let second = pair[1].evaluate(point);
                let [a, b] = [first.value, second.value];
                let sum = |sign: f64| std::array::from_fn(|k| first.slopes[k] + sign * second.slopes[k]);
                match operator {
                    '+' => Dual { value: a + b, slopes: sum(1.0) },
                    '-' => Dual { value: a - b, slopes: sum(-1.0) },
                    '*' => Dual::apply_binary(a * b, (first, b), (second, a)),
                    '/' => Dual::apply_binary(a / b, (first, b.recip()), (second, -a / b / b)),
                    '^' => first.power(second),
                    _ if point.take_side(a.is_nan() || (!b.is_nan() && (a < b) == (*operator == '<'))) => {
                        first
                    }
                    _ => second,
                }
            }
        }
    }

    /// The value and the derivative of a formula in `t`.
    pub(super) fn at(&self, t: f64) -> [f64; 2] {
        let variables = [Dual { value: t, slopes: [1.0] }];
        let Dual { value, slopes: [slope] } =
            self.evaluate(&mut Point { variables, has_zero_sign: false, branch: 0 });
        [value, slope]
    }

    /// Whether this node, or any node below it, passes a test.
    pub(super) fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.arguments().iter().any(|node| node.has(test))
    }

    pub(super) fn arguments(&self) -> &[Self] {
        match self {
            Self::Variable(_) | Self::Number(_) => &[],
            Self::Call(_, inner) | Self::Wavelet(_, inner) => std::slice::from_ref(inner),
            Self::Binary(_, pair) => &pair[..],
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        !self.has(&|node| matches!(node, Self::Variable(_)))
    }

    /// Whether this node itself is an `abs`, `sign`, `step`, `min` or `max`.
    pub(super) fn switches(&self) -> bool {
        match self {
            Self::Call(index, _) => is_switch(*index),
            Self::Binary(operator, _) => matches!(operator, '<' | '>'),
            _ => false,
        }
    }
}

fn is_switch(function: usize) -> bool {
    matches!(FUNCTIONS[function].0, "abs" | "sign" | "step")
}
