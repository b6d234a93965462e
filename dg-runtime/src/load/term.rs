//! A load vector, and what scales it.

use super::vector::LoadVector;

/// The function of time that scales a load vector: a signal of the load or a prescribed motion, each by its index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Drive {
    Signal(usize),
    Motion(usize, MotionField),
}

/// Which of `g`, `g'` and `g''` of a prescribed motion drives a term.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MotionField {
    Displacement,
    Velocity,
    Acceleration,
}

pub(crate) struct Term {
    pub(crate) drive: Drive,
    pub(crate) vector: LoadVector,
}
