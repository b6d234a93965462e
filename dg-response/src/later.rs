//! What a job knows of the cases after it, so that its work can serve them too.

use std::sync::{Arc, OnceLock};

use crate::case::{Case, SparseVector};
use crate::ground::GroundLoad;

/// The load vectors of one case.
#[derive(Clone)]
struct Vectors {
    own: Vec<SparseVector>,
    grounds: Vec<Arc<GroundLoad>>,
}

#[derive(Clone, Default)]
pub(crate) struct LaterCases {
    /// The load vectors of all cases, and the index of the first case that is still to be run.
    all: Arc<Vec<Vectors>>,
    first: usize,
    /// The end of the longest case.
    pub(crate) longest: f64,
    /// Whether the model cannot gain energy, once any case has tested that.
    pub(crate) is_dissipative: Arc<OnceLock<bool>>,
}

impl LaterCases {
    /// Adds a case, whose ground motions have these loads.
    pub(crate) fn push(&mut self, case: &Case, grounds: Vec<Arc<GroundLoad>>) {
        let own = case.terms.iter().map(|(vector, _)| vector.clone()).collect();
        Arc::make_mut(&mut self.all).push(Vectors { own, grounds });
    }

    /// Drops the first case.
    pub(crate) fn pop(&mut self) {
        self.first += 1;
    }

    pub(crate) fn count(&self) -> usize {
        self.all.len() - self.first
    }

    /// About the number of the cases' load vectors that the present one does not have. Ground motions have few directions.
    pub(crate) fn new_vectors(&self) -> usize {
        self.all[self.first..].iter().map(|case| case.own.len()).sum()
    }

    /// The vectors of the cases' loads and ground motions, in their order. A run of equal ground motions gives one.
    pub(crate) fn vectors(&self) -> impl Iterator<Item = Vec<f64>> {
        let is_repeated = |case: &Vectors, next: &Vectors| {
            let directions = |case: &Vectors| Vec::from_iter(case.grounds.iter().map(Arc::as_ptr));
            next.own.is_empty() && directions(case) == directions(next)
        };
        self.all[self.first..].chunk_by(is_repeated).flat_map(|cases| {
            let Vectors { own, grounds } = &cases[0];
            own.iter().map(SparseVector::dense).chain(grounds.iter().map(|load| load.vector.clone()))
        })
    }
}
