//! A solved slab as its user sees it: with the fixed and prescribed unknowns, its load and its events.

use dg_exact::Method;

use super::solution::Solution;
use crate::load::{Moments, Terms};
use crate::model::Model;
use crate::nonlinear::{Links, Rule};
use crate::vectors::{Block, StateRef};

/// A time at which the function of an [`Event`](crate::Event) has changed its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The event, counted from 0 in the order in which they were added.
    pub event: usize,
    /// The time of the sign change.
    pub time: f64,
    /// Whether the function has become positive.
    pub is_rising: bool,
}

/// A solved slab. It borrows the integrator's vectors, so nothing is copied or kept.
///
/// ```
/// # use dg_runtime::{Field, Integrator, SparseMatrix, System};
/// # dg_runtime::dg_scheme!(dg1, r = 4);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&[1.0]).build()?;
/// let slab = integrator.step(0.2)?;
/// let acceleration = slab.at(Field::Acceleration, 0.05)?.get(0);
/// assert!((acceleration + 0.05_f64.cos()).abs() < 1e-8);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Slab<'a> {
    pub(crate) model: &'a Model,
    pub(crate) solution: Solution<'a>,
    /// The state of all the user's unknowns at the end.
    pub(crate) full_end: StateRef<'a>,
    /// The state just before the start, if the true solution may jump there.
    pub(crate) before_jump: Option<StateRef<'a>>,
    pub(crate) terms: &'a Terms<'a>,
    pub(crate) moments: &'a Moments,
    pub(crate) links: &'a Links<'a>,
    /// In a nonlinear run, the quadrature rule of the forces, and the moments of a general force that is not a link.
    pub(crate) rule: Option<&'a Rule>,
    pub(crate) force_moments: Option<&'a Block>,
    pub(crate) crossings: &'a [Crossing],
    pub(crate) cut_short: bool,
    pub(crate) stops: bool,
    /// The length of the whole time step, if a nonlinear force had it divided into several slabs.
    pub(crate) divided_step: Option<f64>,
}

impl<'a> Slab<'a> {
    /// The time at which the slab starts.
    pub fn start(&self) -> f64 {
        self.solution.span.start
    }

    /// The time at which the slab ends.
    pub fn end(&self) -> f64 {
        self.solution.span.end
    }

    /// The scheme that solved the slab.
    pub fn method(&self) -> Method {
        self.solution.scheme.method()
    }

    /// The displacement at the end.
    pub fn u(&self) -> &'a [f64] {
        self.full_end.displacement
    }

    /// The velocity at the end.
    pub fn v(&self) -> &'a [f64] {
        self.full_end.velocity
    }

    /// The [events](crate::Event) in the slab, in the order of time.
    pub fn crossings(&self) -> &'a [Crossing] {
        self.crossings
    }

    /// The length of the time step. It exceeds the slab's length if a nonlinear force made the step split into slabs.
    pub fn step(&self) -> f64 {
        self.divided_step.unwrap_or(self.end() - self.start())
    }

    /// Whether this slab ends before its fixed step does, at a jump or where a link's law switches. The next slab
    /// continues the step.
    pub fn is_cut_short(&self) -> bool {
        self.cut_short
    }

    /// Whether the slab ends on an event that stops the run.
    pub fn stops(&self) -> bool {
        self.stops
    }

    /// Whether the true acceleration has detail inside the slab that a polynomial cannot show, since the slab crosses a
    /// jump of the load or closely spaced samples of a table.
    pub fn smooths_acceleration(&self) -> bool {
        let span = self.solution.span;
        let mut damped =
            self.terms.motions.iter().filter(|motion| motion.damped).map(|motion| &motion.signal.breakpoints);
        // A kink in a prescribed motion is a jump of its velocity, and so of the load that it exerts through a damper.
        self.terms.all_signals().any(|signal| signal.has_detail_within(span))
            || damped.any(|times| {
                !(span.inside(times.samples()).is_empty() && span.inside(times.declared()).is_empty())
            })
    }
}

impl std::fmt::Debug for Slab<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Slab").field("start", &self.start()).field("end", &self.end()).finish_non_exhaustive()
    }
}
