//! The load on one slab, as the scheme takes it.

use faer::MatMut;
use faer::reborrow::ReborrowMut;

use super::motion::SupportPath;
use super::term::Term;
use crate::scheme::{Arguments, Kernel, Scheme};
use crate::vectors::{Forces, LEADING, MAX_BLOCKS, MAX_VECTORS, as_row, as_row_mut};

/// The load's moments `F_l = integral of f psi_l`. A term's moments are kept as scalars that multiply its vector.
#[derive(Default)]
pub(crate) struct Moments {
    pub(super) of_terms: Vec<[f64; MAX_BLOCKS]>,
    /// For each term, the multiple of its vector that is added to each right-hand side.
    shares: Vec<[f64; MAX_BLOCKS]>,
    /// Room for `-h (D v + A u)` and `-h^2 A v`, followed by the moments of the load's function if it has one.
    forces: Forces,
    /// The path of each prescribed motion over the slab.
    pub(crate) paths: Vec<SupportPath>,
}

impl Moments {
    pub(crate) fn set_unloaded(&mut self, size: usize) {
        self.of_terms.clear();
        self.paths.clear();
        self.forces.reshape(size, 0);
    }

    /// Makes room for moments that are whole vectors, and returns them to be written.
    pub(crate) fn vectors_mut(&mut self, size: usize, blocks: usize) -> MatMut<'_, f64> {
        self.forces.reshape(size, blocks);
        self.forces.moments_mut()
    }

    /// The scalar moments of one term. The load's terms come first, in their order, then the terms of motions.
    pub(crate) fn of_term(&self, index: usize) -> &[f64] {
        &self.of_terms[index]
    }

    pub(super) fn vectors(&self) -> Option<faer::MatRef<'_, f64>> {
        self.forces.moments()
    }

    /// Writes all moments as vectors.
    pub(crate) fn write(&self, terms: &[Term], mut target: MatMut<'_, f64>) {
        match self.forces.moments() {
            Some(moments) => target.copy_from(moments),
            None => target.fill(0.0),
        }
        for (term, moments) in terms.iter().zip(&self.of_terms) {
            term.vector.add_weighted(moments, 0, target.rb_mut());
        }
    }

    /// The vectors that the right-hand sides are made from, and the multiple of each term's vector in each of them.
    pub(crate) fn project(&mut self, scheme: &dyn Scheme) -> (&mut Forces, &[[f64; MAX_BLOCKS]]) {
        let blocks = scheme.tables().blocks();
        self.shares.resize(self.of_terms.len(), [0.0; MAX_BLOCKS]);
        for (moments, shares) in self.of_terms.iter().zip(&mut self.shares) {
            let mut forces = [0.0; MAX_VECTORS];
            forces[LEADING..].copy_from_slice(moments);
            let arguments =
                Arguments::new(&[], as_row(&forces[..LEADING + blocks]), as_row_mut(&mut shares[..blocks]));
            scheme.apply(Kernel::LoadedRightHandSides, arguments);
        }
        (&mut self.forces, &self.shares)
    }
}
