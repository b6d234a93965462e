//! The load just after a slab's start: its derivatives, and the impulses from supports that jump or kink.

use faer::reborrow::ReborrowMut;

use super::forcing::Forcing;
use super::taylor::{self, ORDERS, REACH};
use super::term::Drive;
use super::term::MotionField::{Acceleration, Displacement, Velocity};
use crate::error::Result;
use crate::span::{Span, after};
use crate::vectors::{Block, State};

/// `f(t) = sum of derivatives[j] t^j / j!  +  impulse delta(t)  +  doublet delta'(t)`.
#[derive(Default)]
pub(crate) struct Onset {
    pub(crate) derivatives: Block,
    pub(crate) impulse: Vec<f64>,
    pub(crate) doublet: Vec<f64>,
}

/// The time of the load's Taylor expansion, and the length after it that may be sampled. That length is 0 if the next
/// breakpoint is well within `instant`, the tiny step across a jump: derivatives would not hold over it.
fn smooth_stretch(span: Span, instant: f64, breakpoints: &[f64]) -> (f64, f64) {
    let time = span.first_moment(breakpoints);
    let room = after(breakpoints, time).first().map_or(f64::INFINITY, |next| next - time);
    (time, if room < REACH * instant { 0.0 } else { room.min(REACH * span.length) })
}

impl Forcing<'_> {
    /// Writes the load's expansion at the slab's start. `entering` holds the states of the supports just before it.
    pub(crate) fn onset(
        &mut self,
        span: Span,
        instant: f64,
        entering: &[State<f64>],
        onset: &mut Onset,
    ) -> Result<()> {
        let size = self.size();
        onset.derivatives.reshape(size, ORDERS);
        onset.derivatives.values_mut().fill(0.0);
        for vector in [&mut onset.impulse, &mut onset.doublet] {
            vector.clear();
            vector.resize(size, 0.0);
        }
        if let Some(function) = &mut self.function {
            let (breakpoints, mut sampler) = function.split();
            let (time, reach) = smooth_stretch(span, instant, breakpoints);
            self.vector_samples.reshape(size, 1);
            let sample = self.vector_samples.vector_mut(0);
            taylor::expand(&mut sampler, time, reach, sample, onset.derivatives.split_mut())?;
        }
        let mut derivatives = onset.derivatives.matrix_mut();
        for term in &self.terms.list {
            let (time, reach) = smooth_stretch(span, instant, self.terms.breakpoints(term.drive).all());
            let Drive::Motion(index, field) = term.drive else {
                let own = taylor::expand_scalar(|t| self.terms.amplitude(term, t), time, reach)?;
                term.vector.add_weighted(&own, 0, derivatives.rb_mut());
                continue;
            };
            let motion = &self.terms.motions[index];
            let start = motion.state(span, 0.0)?;
            let jump = start.displacement - entering[index].displacement;
            let kink = start.velocity - entering[index].velocity;
            let [velocity, acceleration, jerk, snap] =
                taylor::expand_scalar(|t| motion.velocity(t), time, reach)?;
            let own = match field {
                Acceleration => {
                    term.vector.add_to(kink, &mut onset.impulse);
                    term.vector.add_to(jump, &mut onset.doublet);
                    [acceleration, jerk, snap, 0.0]
                }
                Velocity => {
                    term.vector.add_to(jump, &mut onset.impulse);
                    [velocity, acceleration, jerk, snap]
                }
                Displacement => [start.displacement, velocity, acceleration, jerk],
            };
            term.vector.add_weighted(&own, 0, derivatives.rb_mut());
        }
        Ok(())
    }

    /// The load just after a time, without the inertia forces of supports, which do not act on massless rows.
    pub(crate) fn value_after(&mut self, time: f64) -> Vec<f64> {
        let span = Span::new(time, time);
        let mut values = vec![0.0; self.size()];
        // A load that has no value here is reported by the slab that needs one.
        if let Some((breakpoints, mut sampler)) = self.function.as_mut().map(|function| function.split())
            && sampler(span.first_moment(breakpoints), &mut values).is_err()
        {
            values.fill(0.0);
        }
        for term in
            self.terms.list.iter().filter(|term| !matches!(term.drive, Drive::Motion(_, Acceleration)))
        {
            let time = span.first_moment(self.terms.breakpoints(term.drive).all());
            term.vector.add_to(self.terms.amplitude(term, time).unwrap_or(0.0), &mut values);
        }
        values
    }
}
