//! The law of a link, from formulas for its force and for the rate of its state.

use dg_runtime::{Law, Linearization, LinkState};

use super::node::{Dual, Node, Point};
use super::parse::parse;
use crate::error::{Error, Result};

const VARIABLES: [&str; 4] = ["t", "x", "v", "z"];
const STATE: usize = 3;

/// The distances, in widths, from the centre of a pulse `exp(-x^2)` at which steps must end.
const PULSE_OFFSETS: [f64; 5] = [-6.0, -2.0, 0.0, 2.0, 6.0];

/// One formula of a law.
pub(crate) struct Formula {
    pub(crate) text: String,
    node: Node,
    switches: bool,
}

pub(crate) struct FormulaLaw {
    force: Formula,
    rate: Option<Formula>,
}

fn point<const D: usize>(at: LinkState, slopes: impl Fn(usize) -> [f64; D]) -> Point<D, 4> {
    let values = [at.t, at.x, at.v, at.z];
    let variables = std::array::from_fn(|index| Dual { value: values[index], slopes: slopes(index) });
    Point { variables, has_zero_sign: true, branch: 0 }
}

/// Adds the times at which steps must end: the kinks, jumps and pulses of subexpressions that depend on `t` alone.
fn add_times(node: &Node, times: &mut Vec<f64>) {
    if node.has(&|part| matches!(part, Node::Variable(1..))) {
        return node.arguments().iter().for_each(|argument| add_times(argument, times));
    }
    let pulses = node.pulses();
    times.extend(pulses.iter().flat_map(|(centre, width)| PULSE_OFFSETS.map(|place| centre + place * width)));
    times.extend(node.breakpoints());
}

impl Formula {
    pub(crate) fn new(text: &str) -> Result<Self> {
        let node = parse(text, &VARIABLES)?;
        Ok(Self { text: text.to_owned(), switches: node.has(&Node::switches), node })
    }

    fn at(&self, at: LinkState) -> Linearization {
        let slopes = |index: usize| [1, 2, STATE].map(|variable| f64::from(variable == index));
        let Dual { value, slopes: [dx, dv, dz] } = self.node.evaluate(&mut point(at, slopes));
        Linearization { value, dx, dv, dz }
    }
}

impl FormulaLaw {
    /// Refuses a force that uses the state `z` without a formula for its rate, and a rate without `z` in the force.
    pub(crate) fn new(force: Formula, rate: Option<Formula>) -> Result<Self> {
        let has_state = force.node.has(&|node| matches!(node, Node::Variable(STATE)));
        let reason = match (has_state, &rate) {
            (true, None) => "it has the state z, which would stay 0: give its rate",
            (false, Some(_)) => "it does not have the state z, whose rate is given",
            _ => return Ok(Self { force, rate }),
        };
        let column = force.text.to_lowercase().chars().position(|letter| letter == 'z').unwrap_or(0) + 1;
        Err(Error::Formula { text: force.text, column, reason: reason.into() })
    }
}

impl Law for FormulaLaw {
    fn force(&self, at: LinkState) -> Linearization {
        self.force.at(at)
    }

    fn rate(&self, at: LinkState) -> Option<Linearization> {
        self.rate.as_ref().map(|rate| rate.at(at))
    }

    fn branch(&self, at: LinkState) -> u64 {
        let mut point = point(at, |_| []);
        for formula in [&self.force].into_iter().chain(&self.rate).filter(|formula| formula.switches) {
            formula.node.evaluate(&mut point);
        }
        point.branch
    }

    fn breakpoints(&self) -> Vec<f64> {
        let mut times = Vec::new();
        [&self.force].into_iter().chain(&self.rate).for_each(|formula| add_times(&formula.node, &mut times));
        times
    }
}

/// The law of a link from formulas in `t`, the deformation `x`, its rate `v` and the state `z`: one for the force, and
/// one for `z'` if it has a state. It switches wherever an `abs`, `sign`, `step`, `min` or `max` does. `sign(0)` is 0.
///
/// ```
/// use dg_runtime::{Law, LinkState};
///
/// let hertz = dg_io::parse_law("2 * max(x - 1, 0)^1.5", None)?;
/// let force = hertz.force(LinkState::new(0.0, 5.0, 0.0, 0.0));
/// assert_eq!((force.value, force.dx), (16.0, 6.0));
/// # Ok::<(), dg_io::Error>(())
/// ```
pub fn parse_law(force: &str, rate: Option<&str>) -> Result<impl Law + use<>> {
    FormulaLaw::new(Formula::new(force)?, rate.map(Formula::new).transpose()?)
}
