//! The free unknowns of a problem, and the vectors on them that a subspace starts from.

use dg_reduce::{Matrix, Products};
use dg_runtime::__shared::Place;
use dg_runtime::Link;

use crate::problem::{Problem, Support, link_vector};

pub(super) struct Sources {
    pub(super) places: Vec<Place>,
    pub(super) loads: Vec<Vec<f64>>,
    /// The vector `b` of each link.
    pub(super) links: Vec<Vec<f64>>,
    /// For each support, the sum of its columns in each stored matrix.
    pub(super) couplings: Vec<[Vec<f64>; 3]>,
    /// The displacement and the velocity.
    pub(super) start: [Vec<f64>; 2],
}

fn free_part(places: &[Place], vector: &[f64]) -> Vec<f64> {
    places.iter().zip(vector).filter(|(place, _)| matches!(place, Place::Free(_))).map(|(_, &x)| x).collect()
}

fn couplings(whole: &Products, places: &[Place], support: &Support) -> [Vec<f64>; 3] {
    let mut motion = vec![0.0; places.len()];
    support.unknowns.iter().for_each(|&unknown| motion[unknown] = 1.0);
    let mut force = vec![0.0; places.len()];
    Matrix::ALL.map(|index| {
        whole.write(index, &motion, &mut force);
        free_part(places, &force)
    })
}

impl Sources {
    pub(super) fn new(problem: &Problem) -> dg_runtime::Result<Self> {
        let places = problem.places()?;
        let mut of_supports = Vec::new();
        if !problem.supports.is_empty() {
            let whole = Products::new(problem.system.clone(), 1)?;
            of_supports.extend(problem.supports.iter().map(|support| couplings(&whole, &places, support)));
        }
        let of_link = |link: &Link<'_>| free_part(&places, &link_vector(link, places.len()));
        Ok(Self {
            links: problem.links.iter().map(of_link).collect(),
            loads: problem.terms.iter().map(|term| free_part(&places, &term.vector)).collect(),
            couplings: of_supports,
            start: [&problem.displacement, &problem.velocity].map(|vector| free_part(&places, vector)),
            places,
        })
    }

    /// All the forces that a subspace starts from.
    pub(super) fn forces(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.loads.iter().chain(self.couplings.iter().flatten()).chain(&self.links)
    }

    /// Puts the problem's unknown into an error that names a free one.
    pub(super) fn renumber(&self, error: dg_runtime::Error) -> dg_runtime::Error {
        let dg_runtime::Error::Singular { row: Some(row), .. } = error else { return error };
        dg_runtime::Error::singular(self.places.iter().position(|&place| place == Place::Free(row)))
    }
}
