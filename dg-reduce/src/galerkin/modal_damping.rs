//! The damping matrix that gives every mode of a projection one ratio `Z` of critical damping.
//!
//! A mode of mass `m` and stiffness `k` gets `c = 2 Z sqrt(k m)`. As the subspace grows, that tends to
//! `2 Z M sqrt(M^-1 A)` on the response, so no mode is left out and no large matrix is formed.
//!
//! The damping acts relative to the static motion with the supports. A support that pulls on a mode with the
//! stiffness `p` moves it by `-p / k`, and so pulls on it with the damping `c p / k`.

use faer::{ColRef, Mat, MatRef, Scale};

use super::ritz;
use crate::dense::{self, product, times_slice};
use crate::spectrum::RIGID;

/// Tells from a mode's shape, mass and stiffness whether it is rigid. Such a mode gets no damping: its stiffness `k` is
/// rounding error, and `2 Z sqrt(k m)` would brake a free body.
pub(super) type IsRigid<'a> = &'a dyn Fn(ColRef<'_, f64>, f64, f64) -> bool;

pub(super) struct ModalDamping {
    /// The stiffness and the damping of each mode.
    stiffnesses: Vec<f64>,
    dampings: Vec<f64>,
    /// Unless the unknowns are the modes: the mode shapes, and the matrix that takes unknowns to modal coordinates.
    transform: Option<[Mat<f64>; 2]>,
}

impl ModalDamping {
    /// The damping for unknowns that are already modes, with these `shapes`.
    pub(super) fn of_modes(
        ratio: f64,
        shapes: MatRef<'_, f64>,
        masses: &[f64],
        stiffnesses: Vec<f64>,
        is_rigid: IsRigid<'_>,
    ) -> Self {
        let damping = |mode: usize| {
            let mass = masses[mode];
            let stiffness = stiffnesses[mode];
            let is_rigid = is_rigid(shapes.col(mode), mass, stiffness);
            if is_rigid { 0.0 } else { 2.0 * ratio * (mass * stiffness).max(0.0).sqrt() }
        };
        Self { dampings: (0..masses.len()).map(damping).collect(), stiffnesses, transform: None }
    }

    /// The damping for coupled unknowns with a diagonal mass. Either matrix may be singular, so the modes are those of
    /// the pencil of `M` and `A + s^2 M`. Returns `None` if the latter is indefinite.
    pub(super) fn of_pencil(
        ratio: f64,
        masses: &[f64],
        stiffness: MatRef<'_, f64>,
        shift: f64,
        is_rigid: IsRigid<'_>,
    ) -> Option<Self> {
        let size = masses.len();
        let mass = Mat::from_fn(size, size, |i, j| if i == j { masses[i] } else { 0.0 });
        let shifted = dense::symmetric_part(stiffness) + Scale(shift * shift) * &mass;
        let axes = dense::eigenvectors(shifted.as_ref())?;
        let squares = ritz::forms(shifted.as_ref(), axes.as_ref());
        // A motion with less than this in `A + s^2 M` meets only dampers, and belongs to no mode.
        let noise = RIGID * squares[0].abs();
        (squares[size - 1] >= -noise).then_some(())?;
        let rank = squares.iter().take_while(|&&square| square > noise).count();
        let normed = Mat::from_fn(size, rank, |i, j| axes[(i, j)] / squares[j].sqrt());
        let rotation = dense::eigenvectors(dense::transformed(mass.as_ref(), normed.as_ref()).as_ref())?;
        let shapes = product(normed.as_ref(), rotation.as_ref());

        let mut masses = ritz::forms(mass.as_ref(), shapes.as_ref());
        // A mass that is only rounding error is set to 0, or `2 Z sqrt(k m)` would make a spurious damper of it.
        masses.iter_mut().filter(|mass| **mass * shift * shift < f64::EPSILON).for_each(|mass| *mass = 0.0);
        let stiffnesses = ritz::forms(stiffness, shapes.as_ref());
        let modes = Self::of_modes(ratio, shapes.as_ref(), &masses, stiffnesses, is_rigid);
        let parts = product(shapes.transpose(), shifted.as_ref());
        Some(Self { transform: Some([shapes, parts]), ..modes })
    }

    pub(super) fn entries(&self) -> Vec<(usize, usize, f64)> {
        let Some([_, parts]) = &self.transform else {
            return self.dampings.iter().enumerate().map(|(i, &damping)| (i, i, damping)).collect();
        };
        let forces = Mat::from_fn(parts.nrows(), parts.ncols(), |i, j| self.dampings[i] * parts[(i, j)]);
        let matrix = dense::symmetric_part(product(parts.transpose(), forces.as_ref()).as_ref());
        let places = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j)));
        places.map(|(i, j)| (i, j, matrix[(i, j)])).collect()
    }

    /// The damping matrix's column for a moving support, from that support's column of the `stiffness`.
    pub(super) fn coupling(&self, stiffness: &[f64]) -> Vec<f64> {
        let damped = |pulls: &[f64]| -> Vec<f64> {
            let modes = self.dampings.iter().zip(&self.stiffnesses).zip(pulls);
            modes.map(|((&c, k), pull)| if c > 0.0 { c * pull / k } else { 0.0 }).collect()
        };
        let Some([shapes, parts]) = &self.transform else { return damped(stiffness) };
        times_slice(parts.transpose(), &damped(&times_slice(shapes.transpose(), stiffness)))
    }
}
