//! Prescribed motion `g(t)` of a group of unknowns.
//!
//! On each slab the group's velocity `V` matches `g'` in all moments but the highest, and in its value at the end. The
//! group's columns of the slab equations then become three load terms:
//!
//! ```text
//! -M_p (K V - psi(0) v)        -D_p h L2 V        -A_p (h L2 e u + h^2 G V)
//! ```

use dg_exact::tables::Tables;

use super::quadrature;
use super::signal::Signal;
use super::taylor::{self, ORDERS, REACH};
use super::term::MotionField;
use crate::error::{Error, Result, finite};
use crate::legendre;
use crate::scheme::Scheme;
use crate::span::{Span, after, between};
use crate::vectors::{Block, MAX_BLOCKS, State, as_row_mut, dot};

pub(crate) struct Motion<'a> {
    pub(crate) signal: Signal<'a>,
    /// One of the user's unknowns in the group.
    pub(crate) unknown: usize,
    /// Whether the motion acts on free unknowns through the mass, and whether through the damping.
    pub(crate) inertial: bool,
    pub(crate) damped: bool,
}

/// A prescribed motion on one slab: its states at both ends, and the Legendre coefficients of its velocity.
#[derive(Clone, Copy)]
pub(crate) struct SupportPath {
    pub(crate) start: State<f64>,
    pub(crate) end: State<f64>,
    pub(crate) velocity: [f64; MAX_BLOCKS],
}

impl Motion<'_> {
    /// All breakpoints of the motion's signal.
    pub(crate) fn breakpoints(&self) -> &[f64] {
        self.signal.breakpoints.all()
    }

    /// Whether a jump or a kink of the motion gives the free unknowns an impulse.
    pub(crate) fn gives_impulses(&self) -> bool {
        self.inertial || self.damped
    }

    pub(super) fn displacement(&self, time: f64) -> Result<f64> {
        let value = [self.signal.value(time)];
        quadrature::check_finite(time, &value, |_| self.unknown).map(|()| value[0])
    }

    pub(super) fn velocity(&self, time: f64) -> Result<f64> {
        finite("a prescribed velocity", self.signal.derivative(time).ok_or(Error::MissingDerivative)?)
    }

    /// The exact state at `s` in [0, 1]. At an end of the slab it is the limit from inside.
    pub(crate) fn state(&self, span: Span, s: f64) -> Result<State<f64>> {
        let time = span.time(s, self.breakpoints());
        let velocity = self.velocity(time)?;
        Ok(State { displacement: finite("a prescribed displacement", self.signal.value(time))?, velocity })
    }

    /// `g'` and its derivatives at a time in the slab, from samples on the side with the longer smooth stretch.
    fn velocity_derivatives(&self, span: Span, time: f64) -> Result<[f64; ORDERS]> {
        let breakpoints = self.breakpoints();
        let ahead = after(breakpoints, time).first().map_or(span.end, |next| next.min(span.end)) - time;
        let behind = time - between(breakpoints, span.start, time.next_up()).last().unwrap_or(&span.start);
        let reach = ahead.max(behind).min(REACH * span.length).copysign(ahead - behind);
        taylor::expand_scalar(|t| self.velocity(t), time, reach)
    }

    /// `g''` at a time in the slab, without the impulses at breakpoints.
    pub(crate) fn acceleration(&self, span: Span, time: f64) -> f64 {
        if let Some(known) = &self.signal.second_derivative {
            return known(time);
        }
        self.velocity_derivatives(span, time).map_or(f64::NAN, |[_, acceleration, ..]| acceleration)
    }

    pub(super) fn path(
        &self,
        scheme: &dyn Scheme,
        span: Span,
        start: State<f64>,
        samples: &mut Block,
    ) -> Result<SupportPath> {
        let blocks = scheme.tables().blocks();
        let h = span.length;
        // The moments of g - u, so that a large displacement costs the velocity no digits.
        let mut gain = [0.0; MAX_BLOCKS];
        let breakpoints = self.breakpoints();
        let [first, last] = [span.first_moment(breakpoints), span.last_moment(breakpoints)];
        let mut sampler = |t: f64, value: &mut [f64]| {
            self.displacement(t.max(first).min(last))
                .map(|displacement| value[0] = displacement - start.displacement)
        };
        let target = as_row_mut(&mut gain[..blocks]);
        quadrature::integrate(scheme, span, breakpoints, &mut sampler, samples, target)?;
        let mut end = self.state(span, 1.0)?;
        let mut velocity = [0.0; MAX_BLOCKS];
        for (l, coefficient) in velocity[..blocks].iter_mut().enumerate() {
            // Integration by parts, which also counts any jump of g.
            let inner: f64 = (0..l).map(|k| legendre::derivative(k, l) * gain[k]).sum();
            *coefficient = (2 * l + 1) as f64 * (end.displacement - start.displacement - inner / h) / h;
        }
        match &mut velocity[..blocks] {
            [mean] => end.velocity = *mean,
            [lower @ .., highest] => *highest = end.velocity - lower.iter().sum::<f64>(),
            [] => {}
        }
        Ok(SupportPath { start, end, velocity })
    }
}

impl SupportPath {
    /// The moments on the slab of the scheme's approximation to `g`, `g'` or `g''`.
    pub(super) fn moments(&self, tables: &Tables, h: f64, field: MotionField) -> [f64; MAX_BLOCKS] {
        let mut moments = [0.0; MAX_BLOCKS];
        for (l, moment) in moments[..tables.blocks()].iter_mut().enumerate() {
            *moment = match field {
                MotionField::Displacement => {
                    let entering = tables.damping().row(l)[0] * self.start.displacement;
                    h * (entering + h * dot(tables.stiffness().row(l), &self.velocity))
                }
                MotionField::Velocity => h * dot(tables.damping().row(l), &self.velocity),
                MotionField::Acceleration => {
                    dot(tables.mass().row(l), &self.velocity) - legendre::at_start(l) * self.start.velocity
                }
            };
        }
        moments
    }
}
