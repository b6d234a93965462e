//! Arnoldi's method on `K = s (s - L)^-1`, where the state `x = (u, v)` follows `x' = L x`. It serves any damping.
//!
//! With `S = A + s D + s^2 M`, the image of a state is `u' = s S^-1 (M v + s M u + D u)` and `v' = s (u' - u)`. States
//! are orthonormal in the energy `u' (A + M / T^2) u + v' M v`, which grows at most `e`-fold within the time `T`.

use dg_runtime::Weights;
use dg_runtime::vectors::{diagonal_form, dot, largest};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use crate::dense::{self, Symmetric, columns, product};
use crate::model::{Action, Source};
use crate::operator::Operator;
use crate::products::Matrix;
use crate::spectrum::{Modes, Poles, ROUNDING, Residual, Spectrum, with_noise};

#[derive(Default)]
pub(crate) struct Arnoldi {
    /// The energy norm of the start vector before it was normalised.
    source_norm: f64,
    is_initial: bool,
    /// The orthonormal Arnoldi vectors, each a state `(u, v)`, one after the other.
    basis: Vec<f64>,
    /// The columns of the Hessenberg matrix, each down to the entry below the diagonal.
    columns: Vec<Vec<f64>>,
    /// The right-hand side of the next solve with `S`. Empty once the sequence has ended.
    pub(crate) force: Vec<f64>,
    /// The values of the model's outputs at each Arnoldi vector.
    observed: Vec<f64>,
    /// The largest `u' diag(S) u / u' S u` of the solves, by which they magnify the rounding of `S`.
    magnification: f64,
    is_indefinite: bool,
}

impl Operator {
    /// `((A + M / T^2) u, M v)` for a state `(u, v)`: its dot product with another state is their energy product.
    fn energy(&self, state: &[f64]) -> Vec<f64> {
        let (u, v) = state.split_at(state.len() / 2);
        let weights = Weights { mass: self.duration.powi(-2), ..Weights::STIFFNESS };
        [self.products.times_sum(weights, u), self.products.times(Matrix::Mass, v)].concat()
    }

    /// The right-hand side `s (M v + s M u + D u)` of the solve that applies `K` to a state `(u, v)`.
    fn force(&self, state: &[f64]) -> Vec<f64> {
        let (u, v) = state.split_at(state.len() / 2);
        // The mass-proportional damping goes with the inertia, so that the mass is multiplied only once.
        let [a, _] = self.model.system.rayleigh();
        let motion: Vec<f64> = u.iter().zip(v).map(|(u, v)| v + (self.shift + a) * u).collect();
        let inertia = self.products.times(Matrix::Mass, &motion);
        let mut force = self.products.times_sum(Weights { mass: -a, ..Weights::DAMPING }, u);
        force.iter_mut().zip(inertia).for_each(|(force, inertia)| *force = self.shift * (*force + inertia));
        force
    }
}

impl Arnoldi {
    pub(crate) fn new(source: &Source, operator: &Operator) -> Self {
        // The scaling keeps squared norms from overflow and underflow.
        let length = largest(&source.vector);
        let scaled: Vec<f64> = source.vector.iter().map(|entry| entry / length).collect();
        let is_initial = source.action == Action::Velocity;
        let mut sequence = Self { source_norm: length, is_initial, ..Self::default() };
        if length > 0.0 && sequence.is_initial {
            sequence.add([vec![0.0; scaled.len()], scaled].concat(), operator);
        } else if length > 0.0 {
            sequence.force = scaled;
        }
        sequence
    }

    /// The number of completed Arnoldi steps, which is the number of columns of the Hessenberg matrix.
    pub(crate) fn vectors(&self) -> usize {
        self.columns.len()
    }

    /// Takes one step, given the solution `state` of `S u = force`, and sets up the next `force`.
    pub(crate) fn step(&mut self, mut state: Vec<f64>, operator: &Operator) {
        let size = state.len();
        let terms = diagonal_form(&operator.s_diagonal, &state);
        self.magnification = self.magnification.max(terms / dot(&state, &self.force));
        let latest = &self.basis[self.basis.len().saturating_sub(2 * size)..];
        state.extend_from_within(..);
        for (i, velocity) in state[size..].iter_mut().enumerate() {
            *velocity = operator.shift * (*velocity - latest.get(i).unwrap_or(&0.0));
        }
        self.add(state, operator);
    }

    fn add(&mut self, mut state: Vec<f64>, operator: &Operator) {
        let rows = state.len();
        let count = self.basis.len() / rows;
        let basis = columns(&self.basis, rows, count);
        let mut shares = Mat::zeros(count, 1);
        let mut square = 0.0;
        // Two passes of Gram-Schmidt are enough (Kahan and Parlett). The second removes so little that Pythagoras's
        // theorem gives the remaining norm.
        for _ in 0..2 {
            let image = operator.energy(&state);
            let overlaps = product(basis.transpose(), columns(&image, rows, 1));
            square = dot(&state, &image) - overlaps.squared_norm_l2();
            let state = MatMut::from_column_major_slice_mut(&mut state, rows, 1);
            matmul(state, Accum::Add, basis, &overlaps, -1.0, Par::Seq);
            shares += overlaps;
        }
        let length = square.abs().sqrt();
        if count == 0 {
            self.source_norm *= length;
        } else {
            self.columns.push(shares.col_as_slice(0).iter().copied().chain([length]).collect());
        }
        let has_ended = length <= ROUNDING * shares.norm_l2() || count == rows;
        if has_ended || !(square > 0.0 && square.is_finite()) {
            self.is_indefinite = !has_ended;
            self.force = Vec::new();
            return;
        }
        state.iter_mut().for_each(|entry| *entry /= length);
        operator.model.observe(&state, &mut self.observed);
        self.force = operator.force(&state);
        self.basis.extend(state);
    }

    /// The modes from at most `count` Arnoldi vectors; `None` if they show that the model gains energy. `lowest` is the
    /// model's lowest frequency. `is_twin` perturbs the Hessenberg matrix by the solves' error, to measure its effect.
    pub(crate) fn modes(
        &self,
        count: usize,
        operator: &Operator,
        lowest: f64,
        is_twin: bool,
    ) -> Option<Modes> {
        let Operator { ref model, ref products, shift, duration, is_refined, .. } = *operator;
        let count = (!self.is_indefinite).then_some(count.min(self.vectors()))?;
        let size = model.system.size();
        let [outputs, unknowns] = [model.outputs.rows(), operator.kept_unknowns()];
        if count == 0 {
            let [shapes, states] = [outputs, unknowns].map(|rows| Mat::zeros(rows, 0).into());
            return Some(Modes { spectra: vec![Spectrum::default()], shapes, states });
        }
        let hessenberg = Mat::from_fn(count, count, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0));
        // In the energy norm, the error of a solve is magnified for modes that are slower than the shift.
        let slowness = (shift / lowest.max(duration.recip())).max(1.0);
        let noise = products.solve_noise(self.magnification, is_refined) * slowness;
        let matrix = if is_twin { with_noise(hessenberg.as_ref(), noise) } else { hessenberg };
        let poles = Poles::new(matrix.as_ref(), shift, noise, duration)?;
        let source = Mat::from_fn(count, 1, |i, _| if i == 0 { self.source_norm } else { 0.0 });
        let coordinates = dense::solve(poles.vectors.clone(), source.as_ref())?;
        let (modes, shares) = poles.spectrum(coordinates.col_as_slice(0), self.is_initial);
        let last = self.columns[count - 1][count] / shift;
        let weights = (0..count).map(|j| last * poles.vectors[(count - 1, j)] * shares[j]).collect();
        let basis = columns(&self.basis, 2 * size, count);
        let is_complete = self.force.is_empty() && count == self.vectors();
        let residual = if is_complete { Residual::None } else { Residual::Arnoldi { weights } };
        Some(Modes {
            spectra: vec![Spectrum { first: 0, modes, shares, residual }],
            shapes: product(columns(&self.observed, outputs, count), poles.vectors.as_ref()).into(),
            states: product(basis.subrows(0, unknowns), poles.vectors.as_ref()).into(),
        })
    }

    /// The least Rayleigh quotient among the displacements of the first `count` states, as a frequency.
    pub(crate) fn lowest_frequency(&self, operator: &Operator, count: usize) -> Option<f64> {
        let Operator { model, products, shift, .. } = operator;
        let size = model.system.size();
        let count = count.min(self.basis.len() / (2 * size));
        let basis = columns(&self.basis, 2 * size, count).subrows(0, size).to_owned();
        let [mass, stiffness] = [Matrix::Mass, Matrix::Stiffness].map(|x| products.projected(x, &basis));
        let (squares, axes) =
            Symmetric::Full((&stiffness + faer::Scale(shift * shift) * &mass).as_ref()).eigenpairs()?;
        let rank = squares.iter().take_while(|&&square| square > f64::EPSILON.sqrt() * squares[0]).count();
        let normed = Mat::from_fn(count, rank, |i, j| axes[(i, j)] / squares[j].sqrt());
        let projected = dense::transformed(stiffness.as_ref(), normed.as_ref());
        let lowest = *Symmetric::Full(projected.as_ref()).eigenpairs()?.0.last()?;
        let is_rigid = lowest <= ROUNDING * self.magnification.max(1.0);
        Some(if is_rigid { 0.0 } else { shift * (lowest / (1.0 - lowest)).sqrt() })
            .filter(|frequency| frequency.is_finite())
    }
}
