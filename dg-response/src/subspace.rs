//! A problem on a subspace of its free unknowns. Each group of prescribed unknowns stays one unknown of a projection, after
//! the free ones.

use dg_reduce::{Matrix, Subspace, precise_product};
use dg_runtime::solver::Solver;
use dg_runtime::{Link, Place, SparseMatrix, System};

use crate::error::{Refusal, Result};
use crate::output::{Columns, Lift};
use crate::problem::{Problem, Support, Term, free_part, link_vector};

/// A small problem whose solution is that of the large one, as far as some vectors can hold it.
pub(crate) struct Projected {
    pub(crate) problem: Problem,
    pub(crate) free: dg_reduce::Projection,
}

pub(crate) struct ProblemSubspace {
    pub(crate) free: Subspace,
    places: Vec<Place>,
    /// For each support, the sum of its columns in the mass, the damping matrix and the stiffness.
    couplings: Vec<[Vec<f64>; 3]>,
}

fn matrices(system: &System) -> [Option<&SparseMatrix>; 3] {
    [Some(system.mass()), system.damping(), Some(system.stiffness())]
}

fn couplings(system: &System, places: &[Place], support: &Support) -> [Vec<f64>; 3] {
    let motion = support.unit_motion(places.len());
    Matrix::ALL.map(|matrix| free_part(places, &precise_product(system, matrix, &motion)))
}

impl ProblemSubspace {
    /// Factors `A + s D + s^2 M`, with `s` at least `shift`, and starts the basis. The problem must be valid.
    pub(crate) fn new(
        problem: &Problem,
        shift: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Self> {
        let places = problem.places()?;
        let couplings: Vec<_> =
            problem.supports.iter().map(|own| couplings(&problem.system, &places, own)).collect();
        let loads = problem.terms.iter().map(|term| free_part(&places, &term.vector));
        let links = problem.links.iter().map(|link| free_part(&places, &link_vector(link, places.len())));
        let forces = loads.chain(couplings.iter().flatten().cloned()).chain(links).collect();
        let start = [&problem.displacement, &problem.velocity].map(|vector| free_part(&places, vector));
        let free = match Subspace::new(
            problem.system.without(&problem.held())?,
            forces,
            start,
            shift,
            solver,
            threads,
        ) {
            Err(dg_runtime::Error::Singular { row: Some(row), .. }) => {
                Err(dg_runtime::Error::singular(places.iter().position(|&place| place == Place::Free(row))))
            }
            free => free,
        };
        Ok(Self { free: free?, places, couplings })
    }

    /// A copy that rounds differently, with the Krylov shift times `factor`: the subspace's [twin](Subspace::twin).
    pub(crate) fn twin(&self, factor: f64, solver: &mut dyn Solver) -> Result<Self> {
        Ok(Self {
            free: self.free.twin(factor, solver)?,
            places: self.places.clone(),
            couplings: self.couplings.clone(),
        })
    }

    /// Projects a problem onto the first `count` vectors. It may have other signals than the subspace was made for. A
    /// coupling is left out if it changes the response by less than `negligible` within `duration`.
    pub(crate) fn project(
        &self,
        problem: &Problem,
        count: usize,
        duration: f64,
        negligible: f64,
    ) -> Result<Projected> {
        let Some(free) = self.free.project(count, problem.modal_damping, duration, negligible)? else {
            let property = if self.free.is_symmetric() { "positive semidefinite" } else { "symmetric" };
            return Err(Refusal::NoModes { matrix: "mass or the stiffness", property }.into());
        };
        let size = count + problem.supports.len();
        let padded = |mut values: Vec<f64>| {
            values.resize(size, 0.0);
            values
        };
        let force = |vector: &[f64]| self.free.force(&free, &free_part(&self.places, vector));
        let mut entries =
            matrices(&free.system).map(|own| Vec::from_iter(own.into_iter().flat_map(SparseMatrix::entries)));
        for (column, couplings) in (count..).zip(&self.couplings) {
            let mut pulls = couplings.each_ref().map(|own| self.free.force(&free, own));
            let [_, damping, stiffness] = &mut pulls;
            free.add_modal_coupling(stiffness, damping);
            for (entries, pull) in entries.iter_mut().zip(pulls) {
                entries.extend(pull.into_iter().enumerate().map(|(row, own)| (row, column, own)));
            }
        }
        let [mass, damping, stiffness] = entries.map(|own| SparseMatrix::from_triplets(size, size, own));
        let [a, b] = problem.system.rayleigh();
        let system = System::new(mass?, stiffness?)?.with_damping(damping?)?.with_rayleigh(a, b)?;
        let [displacement, velocity] = free.start.clone().map(padded);
        let term = |own: &Term| Term { vector: padded(force(&own.vector)), signal: own.signal.clone() };
        let support = |(unknown, own): (usize, &Support)| Support {
            unknowns: vec![unknown],
            signal: own.signal.clone(),
        };
        let link = |link: &Link<'static>| {
            let of_supports =
                link.weights().iter().filter_map(|&(unknown, weight)| match self.places[unknown] {
                    Place::Prescribed(support) => Some((count + support, weight)),
                    _ => None,
                });
            let of_free = force(&link_vector(link, self.places.len()));
            link.with_weights(of_free.into_iter().enumerate().chain(of_supports).collect())
        };
        let problem = Problem {
            displacement,
            velocity,
            terms: problem.terms.iter().map(term).collect(),
            supports: (count..).zip(&problem.supports).map(support).collect(),
            links: problem.links.iter().map(link).collect(),
            ..Problem::at_rest(system)
        };
        Ok(Projected { problem, free })
    }

    /// The matrices that give some columns from the unknowns of a projection.
    pub(crate) fn lift(&self, projected: &Projected, columns: &Columns) -> Result<Lift> {
        let [unknowns, observed] =
            columns.on_free_unknowns()?.map(|rows| self.free.lift(&projected.free, &rows));
        Ok(Lift { unknowns, observed })
    }

    /// The values of all the problem's unknowns, from those of a projection.
    pub(crate) fn expand(&self, projected: &Projected, values: &[f64]) -> Vec<f64> {
        let (modal, supports) = values.split_at(projected.free.vectors());
        let free = self.free.expand(&projected.free, modal);
        let value = |place: &Place| match *place {
            Place::Free(row) => free[row],
            Place::Fixed => 0.0,
            Place::Prescribed(group) => supports[group],
        };
        self.places.iter().map(value).collect()
    }
}
