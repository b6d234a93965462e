//! Lanczos's method on `K = s^2 S^-1 M` in the inner product of `S = A + s^2 M`, for classical damping.
//!
//! The method gives `K V = V H + beta w e'` with a tridiagonal `H`. The bound does not need `V` to stay orthogonal, so
//! a sequence keeps three vectors, and only the outputs of the others. While all vectors take little memory it
//! reorthogonalises them, which avoids spurious copies of converged modes.

use dg_runtime::vectors::{add_scaled, diagonal_form, dot, largest};

use crate::dense::{columns, times_slice};
use crate::model::{Action, Source};
use crate::operator::Operator;
use crate::products::Matrix;
use crate::spectrum::{Dual, Modes, ROUNDING};
use crate::tridiagonal::{Ritz, Tridiagonal};

#[derive(Default)]
pub(crate) struct Lanczos {
    matrix: Tridiagonal,
    /// `S` times the latest vector.
    image: Vec<f64>,
    /// The next solve's right-hand side: `S` times the next vector, unnormalised. Empty once the sequence has ended.
    pub(crate) force: Vec<f64>,
    keeps_vectors: bool,
    /// The vectors and their products with `S`, for reorthogonalisation, until they exceed `room` numbers.
    orthogonal: Option<[Vec<f64>; 2]>,
    room: usize,
    /// The largest `x' diag(S) x` of the vectors, by which they magnify the rounding of `S`.
    magnification: f64,
    is_indefinite: bool,
}

impl Lanczos {
    /// Starts from a load vector or initial velocity. Reorthogonalises while that stores at most `room` numbers.
    pub(crate) fn new(source: &Source, operator: &Operator, room: usize, keeps_vectors: bool) -> Self {
        let mut force = match source.action {
            Action::Velocity => operator.products.times_sum(operator.weights, &source.vector),
            _ => source.vector.clone(),
        };
        // The scaling keeps squared norms from overflow and underflow.
        let length = largest(&force);
        force.iter_mut().for_each(|entry| *entry /= length);
        force.truncate(if length > 0.0 { force.len() } else { 0 });
        Self {
            matrix: Tridiagonal { source_norm: length, ..Tridiagonal::default() },
            image: vec![0.0; force.len()],
            force,
            orthogonal: Some(Default::default()),
            room,
            keeps_vectors,
            ..Self::default()
        }
    }

    pub(crate) fn vectors(&self) -> usize {
        self.matrix.diagonal.len()
    }

    /// Takes one step, given the solution `vector` of `S x = force`, and sets up the next `force`.
    pub(crate) fn step(&mut self, mut vector: Vec<f64>, operator: &Operator) {
        let Operator { model, products, shift, s_diagonal, .. } = operator;
        let square = dot(&vector, &self.force);
        let length = square.abs().sqrt();
        if self.matrix.diagonal.is_empty() {
            self.matrix.source_norm *= length;
        } else {
            self.matrix.subdiagonal.push(length);
        }
        let is_whole = self.orthogonal.is_some() && self.matrix.diagonal.len() == vector.len();
        let has_ended = is_whole
            || (!self.matrix.diagonal.is_empty() && length <= ROUNDING * largest(&self.matrix.diagonal));
        if has_ended || !(square > 0.0 && square.is_finite()) {
            self.is_indefinite = !has_ended;
            self.force = Vec::new();
            return;
        }
        vector.iter_mut().chain(&mut self.force).for_each(|entry| *entry /= length);
        model.observe(&vector, &mut self.matrix.observed);
        self.matrix.kept.extend(vector.iter().filter(|_| self.keeps_vectors));
        self.magnification = self.magnification.max(diagonal_form(s_diagonal, &vector));

        let mut next = products.times(Matrix::Mass, &vector);
        for (entry, earlier) in next.iter_mut().zip(&self.image) {
            *entry = shift * shift * *entry - length * earlier;
        }
        let entry = dot(&next, &vector);
        add_scaled(&mut next, -entry, &self.force);
        self.matrix.diagonal.push(entry);
        self.orthogonal.take_if(|[vectors, _]| 2 * (vectors.len() + vector.len()) > self.room);
        if let Some([vectors, images]) = &mut self.orthogonal {
            vectors.extend(&vector);
            images.extend(&self.force);
            let [vectors, images] =
                [vectors, images].map(|all| columns(all, next.len(), self.matrix.diagonal.len()));
            let shares = times_slice(vectors.transpose(), &next);
            add_scaled(&mut next, -1.0, &times_slice(images, &shares));
        }
        self.image = std::mem::replace(&mut self.force, next);
    }

    fn ritz(&self, count: usize) -> Option<Ritz> {
        if self.is_indefinite { None } else { self.matrix.ritz(count) }
    }

    /// The quadrature rule for `c' F(K) w`, where `c` is this `output`, `F` any function, and `w` the latest residual
    /// vector of a load's sequence, `primal`. `self` must have started from `c`, and kept its vectors.
    pub(crate) fn dual(&self, output: usize, primal: &Self, shift: f64) -> Option<Dual> {
        // A rule without nodes has no residual that could bound its remainder.
        let count = Some(self.matrix.subdiagonal.len()).filter(|&count| count > 0)?;
        let Ritz { values, vectors, shares, weights } = self.ritz(count)?;
        let kept = columns(&self.matrix.kept, primal.image.len(), count);
        let overlaps = times_slice(vectors.transpose(), &times_slice(kept.transpose(), &primal.image));
        let frequency = |value: &f64| shift * (1.0 / value.clamp(f64::EPSILON, 1.0) - 1.0).sqrt();
        let shares = shares.iter().zip(overlaps).map(|(share, overlap)| share * overlap).collect();
        Some(Dual { output, frequencies: values.iter().map(frequency).collect(), shares, weights })
    }

    /// The Ritz values of at most `count` vectors as oscillators; `None` if they show that a matrix is indefinite. The
    /// `duals` are Lanczos sequences that started from output rows, each with its index. They sharpen the bound.
    pub(crate) fn modes(&self, count: usize, operator: &Operator, duals: &[(usize, Self)]) -> Option<Modes> {
        let Operator { products, shift, is_refined, .. } = operator;
        let count = count.min(self.matrix.subdiagonal.len());
        let ritz = self.ritz(count)?;
        let Ritz { values, vectors, .. } = &ritz;
        let noise = products.solve_noise(self.magnification, *is_refined);
        let forms = |value: f64| [value / (shift * shift), 1.0 - value];
        values.iter().all(|&value| operator.is_stable(forms(value), noise * count as f64)).then_some(())?;
        let massless = ROUNDING * largest(values) * (count as f64).sqrt();
        let mode = |(index, &value): (usize, &f64)| {
            let noise = noise + self.matrix.defect(value, vectors.col_as_slice(index));
            let value = if value <= massless { 0.0 } else { value };
            operator.oscillator(forms(value), noise, self.magnification)
        };
        let is_complete = self.force.is_empty() && count == self.matrix.diagonal.len();
        let is_latest = count + 1 == self.matrix.diagonal.len();
        let duals = if is_latest { duals } else { &[] };
        let duals = duals.iter().filter_map(|(output, dual)| dual.dual(*output, self, *shift)).collect();
        let modes = values.iter().enumerate().map(mode).collect();
        Some(self.matrix.modes(ritz, modes, (!is_complete).then_some(duals), operator))
    }
}
