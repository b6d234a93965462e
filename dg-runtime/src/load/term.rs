//! A load vector, and what scales it.

use super::vector::LoadVector;

/// The function of time that a vector is multiplied by: a signal of the load, or a field of a motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Drive {
    Signal(usize),
    Displacement(usize),
    Velocity(usize),
    Acceleration(usize),
}

pub(crate) struct Term {
    pub(crate) drive: Drive,
    pub(crate) vector: LoadVector,
}
