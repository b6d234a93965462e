//! The block Krylov sequence that starts from the loads and the initial values.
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

use dg_runtime::solver::{AT_ONCE, Solver};
use dg_runtime::vectors::{add_scaled, dot, largest, norm};
use dg_runtime::{System, Weights};

use super::basis::{Basis, Breakdown};
use crate::dense::times_slice;
use crate::products::{Matrix, Products};
use crate::shifted::Factored;
use crate::spectrum::SUM_ROUNDING;

/// A state, by the coefficients of `u` and `v / s` in each vector of the basis. Vectors that were added later have 0.
type State = Vec<[f64; 2]>;

fn at(coordinates: &[f64], index: usize) -> f64 {
    coordinates.get(index).copied().unwrap_or(0.0)
}

pub(super) struct Krylov {
    pub(super) products: Products,
    pub(super) shifted: Factored,
    pub(super) basis: Basis,
    /// The orthonormal Arnoldi vectors `(u, v / s)`. Used only with a damping matrix.
    states: Vec<State>,
    /// The basis vectors (with a damping matrix, the `states`) that the Krylov operator has yet to be applied to.
    waiting: VecDeque<usize>,
    /// The right-hand sides and solutions for the first entries of `waiting`. They are solved for in blocks, however
    /// few are wanted, so that the vectors do not depend on the stages in which the basis grows.
    solved: VecDeque<(Vec<f64>, Vec<f64>)>,
    /// With a damping matrix, the number of vectors that have [started sequences of their own](Self::branch).
    branched: usize,
}

impl Krylov {
    /// Factors `A + s D + s^2 M`, with `s` at least `shift`, on at most `threads` threads. The basis starts empty.
    pub(super) fn new(
        system: System,
        shift: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> dg_runtime::Result<Self> {
        let products = Products::new(system, threads);
        if !Matrix::ALL.into_iter().all(|matrix| products.is_symmetric(matrix)) {
            products.system.require_entries("a subspace of a model that is not symmetric")?;
        }
        let shifted = Factored::at_least(&products.system, shift, solver, &products.pool)?;
        Ok(Self {
            basis: Basis::new(&products, shifted.shift, true),
            products,
            shifted,
            states: Vec::new(),
            waiting: VecDeque::new(),
            solved: VecDeque::new(),
            branched: 0,
        })
    }

    /// Drops all vectors, and turns to the inner product of the diagonal of `S`, which is definite for every model.
    pub(super) fn fall_back(&mut self) {
        self.basis = Basis::new(&self.products, self.shifted.shift, false);
        self.states.clear();
        self.waiting.clear();
        self.solved.clear();
        self.branched = 0;
    }

    /// The block size: how many Krylov sequences still grow. It is 0 once the basis spans the whole response.
    pub(super) fn width(&self) -> usize {
        if self.basis.count() == self.products.system.size() {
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
        let before = norm(state.as_flattened());
        for earlier in self.states.iter().chain(&self.states) {
            let share = dot(earlier.as_flattened(), state.as_flattened());
            add_scaled(state.as_flattened_mut(), -share, earlier.as_flattened());
        }
        let length = norm(state.as_flattened());
        if length > SUM_ROUNDING * before {
            state.as_flattened_mut().iter_mut().for_each(|entry| *entry /= length);
            self.waiting.push_back(self.states.len());
            self.states.push(state);
        }
    }

    /// Starts a Krylov sequence from each load vector.
    pub(super) fn add_loads(
        &mut self,
        forces: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<(), Breakdown> {
        // The scaling keeps squared norms from overflow and underflow.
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

    /// Starts a Krylov sequence from the initial displacement and velocity, and returns their coordinates in the basis.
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
        let shift = self.shifted.shift;
        self.add_state(|index| [at(displacement, index), at(velocity, index) / shift]);
        Ok(coordinates)
    }

    /// Extends the Krylov sequences until the basis has `count` vectors, or spans the whole response.
    pub(super) fn grow(&mut self, count: usize) -> Result<(), Breakdown> {
        while self.basis.count() < count && self.width() > 0 {
            if self.waiting.is_empty() { self.branch() } else { self.follow() }?;
        }
        Ok(())
    }

    /// Starts Krylov sequences from the loads `M q` and `D q` of one basis vector `q`. Beside a very stiff penalty
    /// spring, Arnoldi's method can break down early, so only this shows that the basis spans the whole response.
    fn branch(&mut self) -> Result<(), Breakdown> {
        let vector = self.basis.vector(self.branched);
        self.add_loads([Matrix::Mass, Matrix::Damping].map(|matrix| self.products.times(matrix, vector)))?;
        self.branched += 1;
        Ok(())
    }

    /// Applies the Krylov operator to the first vector or state in `waiting`, and adds the result to the basis.
    fn follow(&mut self) -> Result<(), Breakdown> {
        if self.solved.is_empty() {
            let forces: Vec<Vec<f64>> =
                self.waiting.iter().take(AT_ONCE).map(|&index| self.force_after(index)).collect();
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

    /// The right-hand side of the solve that applies the Krylov operator to the basis vector (or state) of this index.
    fn force_after(&self, index: usize) -> Vec<f64> {
        let shift = self.shifted.shift;
        let inertia = Weights::MASS * (shift * shift);
        if !self.is_second_order() {
            return self.products.times_sum(inertia, self.basis.vector(index));
        }
        let expanded = |coordinates: &[f64]| times_slice(self.basis.vectors(coordinates.len()), coordinates);
        let sum: Vec<f64> = self.states[index].iter().map(|[u, v]| u + v).collect();
        let mut force = self.products.times_sum(inertia, &expanded(&sum));
        let damping =
            self.products.times_sum(Weights::DAMPING * shift, &expanded(&self.displacement_of(index)));
        add_scaled(&mut force, 1.0, &damping);
        force
    }
}
