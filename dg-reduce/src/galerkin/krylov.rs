//! The sequence of vectors that starts from the loads and the initial values.
//!
//! Without a damping matrix, each vector `q` is followed by `S^-1 M q`. With one, that sequence stalls.
//! Arnoldi's method then runs on states `(u, v / s)`, each of which is followed by
//!
//! ```text
//! u' = s S^-1 (M v + s M u + D u)        v' / s = u' - u
//! ```
//!
//! Both halves of every state lie in one basis, so only their coordinates are stored (two-level orthogonal Arnoldi).

use std::collections::VecDeque;

use dg_runtime::solver::AT_ONCE;
use dg_runtime::vectors::largest;
use faer::ColRef;

use super::basis::{Basis, Indefinite};
use crate::dense::times;
use crate::products::{Matrix, Products};
use crate::shifted::Shifted;
use crate::spectrum::OF_A_SUM;

/// Why the sequence cannot go on.
pub(super) enum Breakdown {
    Indefinite,
    Solver(dg_runtime::Error),
}

impl From<Indefinite> for Breakdown {
    fn from(_: Indefinite) -> Self {
        Self::Indefinite
    }
}

impl From<dg_runtime::Error> for Breakdown {
    fn from(error: dg_runtime::Error) -> Self {
        Self::Solver(error)
    }
}

/// For each vector of the basis, its share in `u` and in `v / s`. Later vectors have none.
type State = Vec<[f64; 2]>;

fn dot(a: &State, b: &State) -> f64 {
    a.iter().zip(b).map(|(a, b)| a[0] * b[0] + a[1] * b[1]).sum()
}

fn at(coordinates: &[f64], index: usize) -> f64 {
    coordinates.get(index).copied().unwrap_or(0.0)
}

pub(super) struct Krylov {
    pub(super) products: Products,
    pub(super) shifted: Shifted,
    pub(super) basis: Basis,
    /// With a damping matrix, the orthonormal states.
    states: Vec<State>,
    /// The states, or else the vectors, that have not been followed yet.
    waiting: VecDeque<usize>,
    /// For the first of those, the force that follows it and the response to that. All that wait are solved for
    /// together, however few are wanted, so that the vectors do not depend on the stages of their growth.
    solved: VecDeque<(Vec<f64>, Vec<f64>)>,
    /// With a damping matrix, the vectors that have been [followed on their own](Self::branch).
    branched: usize,
}

impl Krylov {
    pub(super) fn new(products: Products, shifted: Shifted) -> Self {
        let basis = Basis::new(&products, shifted.shift(), true);
        Self {
            products,
            shifted,
            basis,
            states: Vec::new(),
            waiting: VecDeque::new(),
            solved: VecDeque::new(),
            branched: 0,
        }
    }

    /// Drops all vectors, and takes the inner product that every model has.
    pub(super) fn fall_back(&mut self) {
        self.basis = Basis::new(&self.products, self.shifted.shift(), false);
        self.states.clear();
        self.waiting.clear();
        self.solved.clear();
        self.branched = 0;
    }

    /// How many sequences run side by side. With none, the basis holds the whole response.
    pub(super) fn width(&self) -> usize {
        if self.basis.count() == self.products.system().size() {
            return 0;
        }
        self.waiting.len().max(usize::from(self.is_second_order() && self.branched < self.basis.count()))
    }

    /// Whether the eigenvectors of a projected mass uncouple the projection.
    pub(super) fn has_modes(&self) -> bool {
        self.basis.has_energy_product
            && Matrix::ALL.into_iter().all(|matrix| self.products.is_nearly_symmetric(matrix))
            && !self.is_second_order()
    }

    fn is_second_order(&self) -> bool {
        self.products.has(Matrix::Damping)
    }

    fn add_vector(&mut self, x: Vec<f64>, force: Option<&[f64]>) -> Result<Vec<f64>, Breakdown> {
        let before = self.basis.count();
        let coordinates = self.basis.add(&self.products, x, force)?;
        if !self.is_second_order() {
            self.waiting.extend(before..self.basis.count());
        }
        Ok(coordinates)
    }

    fn add_state(&mut self, halves: impl Fn(usize) -> [f64; 2]) {
        if !self.is_second_order() {
            return;
        }
        let mut state: State = (0..self.basis.count()).map(halves).collect();
        let before = dot(&state, &state).sqrt();
        for earlier in self.states.iter().chain(&self.states) {
            let share = dot(earlier, &state);
            let entries = state.as_flattened_mut().iter_mut().zip(earlier.as_flattened());
            entries.for_each(|(entry, earlier)| *entry -= share * earlier);
        }
        let length = dot(&state, &state).sqrt();
        if length > OF_A_SUM * before {
            state.as_flattened_mut().iter_mut().for_each(|entry| *entry /= length);
            self.waiting.push_back(self.states.len());
            self.states.push(state);
        }
    }

    /// Starts a sequence from each load vector.
    pub(super) fn add_loads(
        &mut self,
        forces: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<(), Breakdown> {
        // A square could otherwise overflow or vanish.
        let scaled = |force: &[f64]| {
            let largest = largest(force);
            (largest > 0.0).then(|| force.iter().map(|x| x / largest).collect())
        };
        let mut forces = forces.into_iter().filter_map(|force| scaled(force.as_ref())).peekable();
        while forces.peek().is_some() {
            let some: Vec<Vec<f64>> = forces.by_ref().take(AT_ONCE).collect();
            for (response, force) in self.shifted.solve_many(&some)?.into_iter().zip(&some) {
                let coordinates = self.add_vector(response, Some(force))?;
                self.add_state(|index| [coordinates[index]; 2]);
            }
        }
        Ok(())
    }

    /// Starts one from the initial displacement and velocity, and returns their coordinates.
    pub(super) fn add_start(&mut self, start: &[Vec<f64>; 2]) -> Result<[Vec<f64>; 2], Breakdown> {
        let mut coordinates = [Vec::new(), Vec::new()];
        for (coordinates, x) in coordinates.iter_mut().zip(start) {
            let largest = largest(x);
            if largest > 0.0 {
                *coordinates = self.add_vector(x.iter().map(|x| x / largest).collect(), None)?;
                coordinates.iter_mut().for_each(|share| *share *= largest);
            }
        }
        let [displacement, velocity] = &coordinates;
        let shift = self.shifted.shift();
        self.add_state(|index| [at(displacement, index), at(velocity, index) / shift]);
        Ok(coordinates)
    }

    /// Goes on until the basis has so many vectors, or holds the whole response.
    pub(super) fn grow(&mut self, count: usize) -> Result<(), Breakdown> {
        while self.basis.count() < count && self.width() > 0 {
            if self.waiting.is_empty() { self.branch() } else { self.follow() }?;
        }
        Ok(())
    }

    /// Starts sequences from the inertia and the damping of one vector. States can seem dependent where a
    /// penalty dwarfs the structure, so only this shows that the basis holds the whole response.
    fn branch(&mut self) -> Result<(), Breakdown> {
        let forces = [Matrix::Mass, Matrix::Damping].map(|index| self.product(index, self.branched));
        self.add_loads(forces)?;
        self.branched += 1;
        Ok(())
    }

    /// Of a stored matrix with a vector of the basis.
    fn product(&self, matrix: Matrix, vector: usize) -> Vec<f64> {
        let mut product = vec![0.0; self.products.system().size()];
        self.products.write(matrix, self.basis.vector(vector), &mut product);
        product
    }

    /// Adds what follows the first that waits.
    fn follow(&mut self) -> Result<(), Breakdown> {
        if self.solved.is_empty() {
            let force =
                if self.is_second_order() { Self::force_after_state } else { Self::force_after_vector };
            let forces: Vec<Vec<f64>> =
                self.waiting.iter().take(AT_ONCE).map(|&index| force(self, index)).collect();
            let responses = self.shifted.solve_many(&forces)?;
            self.solved.extend(forces.into_iter().zip(responses));
        }
        let Some((index, (force, response))) = self.waiting.pop_front().zip(self.solved.pop_front()) else {
            return Ok(());
        };
        let coordinates = self.add_vector(response, Some(&force))?;
        if self.is_second_order() {
            let before = self.displacement_of(index);
            self.add_state(|k| [coordinates[k], coordinates[k] - at(&before, k)]);
        }
        Ok(())
    }

    fn displacement_of(&self, state: usize) -> Vec<f64> {
        self.states[state].iter().map(|[u, _]| *u).collect()
    }

    fn force_after_vector(&self, index: usize) -> Vec<f64> {
        let mut inertia = self.product(Matrix::Mass, index);
        let square = self.shifted.shift().powi(2);
        inertia.iter_mut().for_each(|force| *force *= square);
        inertia
    }

    fn force_after_state(&self, index: usize) -> Vec<f64> {
        let shift = self.shifted.shift();
        let sum: Vec<f64> = self.states[index].iter().map(|[u, v]| u + v).collect();
        let force_of = |weights: [f64; 3], coordinates: &[f64]| {
            let x = times(self.basis.vectors(coordinates.len()), ColRef::from_slice(coordinates));
            self.products.of_sum(weights, &x.iter().copied().collect::<Vec<_>>())
        };
        let mut force = force_of(self.products.weights(shift * shift, 0.0, 0.0), &sum);
        let damping = force_of(self.products.weights(0.0, shift, 0.0), &self.displacement_of(index));
        force.iter_mut().zip(damping).for_each(|(force, damping)| *force += damping);
        force
    }
}
