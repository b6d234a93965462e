//! The built-in laws of links: an elastic-plastic spring, and a table of forces.

use super::law::{Law, Linearization, LinkState};
use crate::error::{Error, Result, finite, positive};

/// An elastic-plastic spring with kinematic hardening. With no hardening and a high stiffness, it is friction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bilinear {
    stiffness: f64,
    yield_force: f64,
    hardening: f64,
}

impl Bilinear {
    /// A spring whose stiffness after yield is the share `hardening` of its elastic `stiffness`.
    pub fn new(stiffness: f64, yield_force: f64, hardening: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&hardening) {
            return Err(Error::number("the hardening", hardening, "a share of the stiffness, from 0 to 1"));
        }
        let stiffness = positive("the stiffness", stiffness)?;
        Ok(Self { stiffness, yield_force: positive("the yield force", yield_force)?, hardening })
    }
}

impl Law for Bilinear {
    fn force(&self, at: LinkState) -> Linearization {
        let dx = self.hardening * self.stiffness;
        let dz = self.stiffness - dx;
        Linearization { value: dx * at.x + dz * at.z, dx, dv: 0.0, dz }
    }

    fn yield_deformation(&self) -> Option<f64> {
        Some(self.yield_force / self.stiffness)
    }
}

/// A force that is linear between points, and goes on with the same slope beyond the first and the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Tabulated {
    points: Vec<(f64, f64)>,
    is_damper: bool,
}

impl Tabulated {
    /// A spring from two or more points `(x, force)`, whose `x` ascends.
    pub fn spring(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let points: Vec<(f64, f64)> = points.into_iter().collect();
        if points.len() < 2 {
            return Err(Error::number("the number of the table's points", points.len() as f64, "at least 2"));
        }
        for &(argument, force) in &points {
            finite("a point of the table", argument)?;
            finite("a force of the table", force)?;
        }
        if let Some(pair) = points.windows(2).find(|pair| pair[1].0 <= pair[0].0) {
            let expected = format!("above the one before it, {:?}", pair[0].0);
            return Err(Error::number("a point of the table", pair[1].0, expected));
        }
        Ok(Self { points, is_damper: false })
    }

    /// A damper from two or more points `(v, force)`, whose `v` ascends.
    pub fn damper(points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        Ok(Self { is_damper: true, ..Self::spring(points)? })
    }

    fn argument(&self, at: LinkState) -> f64 {
        if self.is_damper { at.v } else { at.x }
    }

    fn segment(&self, argument: f64) -> usize {
        self.points[1..self.points.len() - 1].partition_point(|&(corner, _)| corner <= argument)
    }
}

impl Law for Tabulated {
    fn force(&self, at: LinkState) -> Linearization {
        let argument = self.argument(at);
        let segment = self.segment(argument);
        let (left, left_force) = self.points[segment];
        let (right, right_force) = self.points[segment + 1];
        let slope = (right_force - left_force) / (right - left);
        // Interpolating from the nearer point lets a small force beside a zero keep its digits.
        let (corner, force) =
            if argument - left < right - argument { (left, left_force) } else { (right, right_force) };
        let [dx, dv] = if self.is_damper { [0.0, slope] } else { [slope, 0.0] };
        Linearization { value: force + slope * (argument - corner), dx, dv, dz: 0.0 }
    }

    fn branch(&self, at: LinkState) -> u64 {
        self.segment(self.argument(at)) as u64
    }
}
