//! The resolvent of a link's law: its force, corrected for how the model moves under that force.
//!
//! If the force is `s` more than the model was solved for, the link's deformation and rate are less by about `s`
//! times a local compliance. So its own law holds where
//!
//! ```text
//! force(x - s c_x, v - s c_v) = applied + s
//! ```
//!
//! This `s` changes gently with `x` and `v`, also where the law has an infinite slope or a jump. Newton's method
//! converges with the law's tangent at that point. `s` is also the part of an error in the force that moves the model.

use super::law::Linearization;

/// The relative accuracy of the force correction `s`. It can be coarse: any point on the law near the solution will do.
const NEAR: f64 = 0.01;

/// A bracket around the force correction `s` that has shrunk to this share of it contains a discontinuity of the law.
const COLLAPSED: f64 = 1e-7;

/// A tangent is at most this many times stiffer than the model, so that links in parallel leave the Jacobian regular.
const STIFFEST: f64 = 1e9;

/// The most steps in finding the force correction. Every other one bisects, and about 53 bisections reach rounding.
const MOST_STEPS: usize = 120;

/// How much a unit force at a node changes the link's deformation `x` and its rate `v` there.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LocalCompliance {
    pub(super) x: f64,
    pub(super) v: f64,
}

/// The point of a law at which the link and the model agree.
#[derive(Clone, Copy)]
pub(super) struct Resolved {
    /// The force correction `s`: by how much the law's force exceeds the one that the model was solved for.
    pub(super) shift: f64,
    /// The law's force at the corrected deformation and rate, with finite derivatives.
    pub(super) force: Linearization,
    /// The size of the law's discontinuity that the point lies in, which sets the force's rounding; otherwise 0.
    pub(super) jump: f64,
}

impl LocalCompliance {
    /// How many times stiffer than the model the link is.
    #[inline]
    pub(super) fn gain(self, force: &Linearization) -> f64 {
        self.x * force.dx + self.v * force.dv
    }

    /// Limits a force's derivatives to finite values. One that is NaN, as from `0 * inf`, becomes 0.
    #[inline]
    pub(super) fn limit_slopes(self, force: Linearization) -> Linearization {
        let limited = |slope: f64, compliance: f64| match slope {
            _ if (slope * compliance).abs() <= STIFFEST => slope,
            _ if slope.is_nan() || compliance == 0.0 => 0.0,
            _ => (STIFFEST / compliance).copysign(slope),
        };
        Linearization {
            dx: limited(force.dx, self.x),
            dv: limited(force.dv, self.v),
            dz: limited(force.dz, 0.0),
            ..force
        }
    }

    /// Solves `law(-s c_x, -s c_v) = applied + s` for the force correction `s`, where `c` is this compliance and `law`
    /// takes changes of `x` and `v`. It returns `s = 0` if the law softens or is not finite.
    pub(super) fn resolve(self, applied: f64, law: impl Fn(f64, f64) -> Linearization) -> Resolved {
        let at = |shift: f64| Resolved {
            shift,
            force: self.limit_slopes(law(-shift * self.x, -shift * self.v)),
            jump: 0.0,
        };
        let excess = |point: &Resolved| point.force.value - applied - point.shift;
        let start = at(0.0);
        let defect = excess(&start);
        let rounding = f64::EPSILON * applied.abs().max(start.force.value.abs());
        if defect.abs() <= rounding || !defect.is_finite() || self.v == 0.0 {
            return start;
        }
        // For an increasing law, `s` lies between 0 and `defect`. `low` and `high` bracket `s / defect`.
        let mut low = 0.0;
        let mut high = 1.0;
        let mut is_bracketed = false;
        let mut point = start;
        for step in 0..MOST_STEPS {
            let newton = (point.shift + excess(&point) / (1.0 + self.gain(&point.force).max(0.0))) / defect;
            let is_trusted = step % 2 == 0 && newton > low && newton <= high;
            let share = match (is_trusted, is_bracketed) {
                (true, _) => newton,
                (false, true) => f64::midpoint(low, high),
                (false, false) => high,
            };
            point = at(share * defect);
            let left = excess(&point);
            if left.abs() <= NEAR * point.shift.abs() + rounding {
                return point;
            }
            if left / defect < 0.0 {
                high = share;
                is_bracketed = true;
            } else if share < 1.0 && left.is_finite() {
                low = share;
            } else {
                return start;
            }
            if is_bracketed && high - low <= COLLAPSED * low + f64::EPSILON {
                break;
            }
        }
        self.across_jump(applied, [low * defect, high * defect], law)
    }

    /// The point in a discontinuity of the law, between two force corrections. Its force holds the link there.
    fn across_jump(
        self,
        applied: f64,
        [low, high]: [f64; 2],
        law: impl Fn(f64, f64) -> Linearization,
    ) -> Resolved {
        let before = law(-low * self.x, -low * self.v);
        let moved = law(-high * self.x, -low * self.v).value;
        let after = law(-high * self.x, -high * self.v).value;
        let is_in_x = (moved - before.value).abs() > (after - moved).abs();
        let [dx, dv] = if is_in_x { [f64::INFINITY, 0.0] } else { [0.0, f64::INFINITY] };
        let shift = f64::midpoint(low, high);
        let force = self.limit_slopes(Linearization { value: applied + shift, dx, dv, dz: before.dz });
        Resolved { shift, force, jump: (after - before.value).abs() }
    }
}
