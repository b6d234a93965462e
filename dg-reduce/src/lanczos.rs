//! Lanczos's method on `K = s^2 S^-1 M` in the inner product of `S = A + s^2 M`, for classical damping.
//!
//! The method gives `K V = V H + beta w e'` with a tridiagonal `H`. The bound does not need `V` to stay orthogonal, so
//! a sequence keeps three vectors, and only the outputs of the others. While all vectors take little memory it
//! reorthogonalises them, which avoids spurious copies of converged modes.

use dg_runtime::vectors::{add_scaled, diagonal_form, dot, largest};
use faer::Mat;

use crate::dense::{Symmetric, columns, product, times_slice};
use crate::model::{Action, Source};
use crate::operator::Operator;
use crate::products::Matrix;
use crate::spectrum::{Dual, Modes, ROUNDING, Residual, Spectrum};

#[derive(Default)]
pub(crate) struct Lanczos {
    /// The `S`-norm of the start vector before it was normalised.
    source_norm: f64,
    /// The tridiagonal `H`. The last entry of its subdiagonal is `beta`.
    diagonal: Vec<f64>,
    subdiagonal: Vec<f64>,
    /// `S` times the latest vector.
    image: Vec<f64>,
    /// The next solve's right-hand side: `S` times the next vector, unnormalised. Empty once the sequence has ended.
    pub(crate) force: Vec<f64>,
    /// The model's outputs at each Lanczos vector, and the vectors themselves if `keeps_vectors`.
    observed: Vec<f64>,
    kept: Vec<f64>,
    keeps_vectors: bool,
    /// The vectors and their products with `S`, for reorthogonalisation, until they exceed `room` numbers.
    orthogonal: Option<[Vec<f64>; 2]>,
    room: usize,
    /// The largest `x' diag(S) x` of the vectors, by which they magnify the rounding of `S`.
    magnification: f64,
    is_indefinite: bool,
}

/// The eigenpairs of a leading block of `H`, with their coefficients in the start vector and in the residual.
struct Ritz {
    values: Vec<f64>,
    vectors: Mat<f64>,
    shares: Vec<f64>,
    weights: Vec<f64>,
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
            source_norm: length,
            image: vec![0.0; force.len()],
            force,
            orthogonal: Some(Default::default()),
            room,
            keeps_vectors,
            ..Self::default()
        }
    }

    pub(crate) fn vectors(&self) -> usize {
        self.diagonal.len()
    }

    /// Takes one step, given the solution `vector` of `S x = force`, and sets up the next `force`.
    pub(crate) fn step(&mut self, mut vector: Vec<f64>, operator: &Operator) {
        let Operator { model, products, shift, s_diagonal, .. } = operator;
        let square = dot(&vector, &self.force);
        let length = square.abs().sqrt();
        if self.diagonal.is_empty() {
            self.source_norm *= length;
        } else {
            self.subdiagonal.push(length);
        }
        let is_whole = self.orthogonal.is_some() && self.diagonal.len() == vector.len();
        let has_ended =
            is_whole || (!self.diagonal.is_empty() && length <= ROUNDING * largest(&self.diagonal));
        if has_ended || !(square > 0.0 && square.is_finite()) {
            self.is_indefinite = !has_ended;
            self.force = Vec::new();
            return;
        }
        vector.iter_mut().chain(&mut self.force).for_each(|entry| *entry /= length);
        model.observe(&vector, &mut self.observed);
        self.kept.extend(vector.iter().filter(|_| self.keeps_vectors));
        self.magnification = self.magnification.max(diagonal_form(s_diagonal, &vector));

        let mut next = products.times(Matrix::Mass, &vector);
        for (entry, earlier) in next.iter_mut().zip(&self.image) {
            *entry = shift * shift * *entry - length * earlier;
        }
        let entry = dot(&next, &vector);
        add_scaled(&mut next, -entry, &self.force);
        self.diagonal.push(entry);
        self.orthogonal.take_if(|[vectors, _]| 2 * (vectors.len() + vector.len()) > self.room);
        if let Some([vectors, images]) = &mut self.orthogonal {
            vectors.extend(&vector);
            images.extend(&self.force);
            let [vectors, images] =
                [vectors, images].map(|all| columns(all, next.len(), self.diagonal.len()));
            let shares = times_slice(vectors.transpose(), &next);
            add_scaled(&mut next, -1.0, &times_slice(images, &shares));
        }
        self.image = std::mem::replace(&mut self.force, next);
    }

    fn ritz(&self, count: usize) -> Option<Ritz> {
        let (values, vectors) = match count {
            _ if self.is_indefinite => return None,
            0 => (Vec::new(), Mat::new()),
            _ => Symmetric::Tridiagonal(&self.diagonal[..count], &self.subdiagonal[..count - 1])
                .eigenpairs()?,
        };
        let shares: Vec<f64> = (0..count).map(|j| self.source_norm * vectors[(0, j)]).collect();
        let weights =
            (0..count).map(|j| shares[j] * self.subdiagonal[count - 1] * vectors[(count - 1, j)]).collect();
        Some(Ritz { values, vectors, shares, weights })
    }

    /// The norm of `H y - value y`.
    fn defect(&self, value: f64, y: &[f64]) -> f64 {
        let row = |i: usize| {
            let before = i.checked_sub(1).map_or(0.0, |j| self.subdiagonal[j] * y[j]);
            before
                + (self.diagonal[i] - value) * y[i]
                + y.get(i + 1).map_or(0.0, |next| self.subdiagonal[i] * next)
        };
        (0..y.len()).map(|i| row(i).powi(2)).sum::<f64>().sqrt()
    }

    /// The quadrature rule for `c' F(K) w`, where `c` is this `output`, `F` any function, and `w` the latest residual
    /// vector of a load's sequence, `primal`. `self` must have started from `c`, and kept its vectors.
    pub(crate) fn dual(&self, output: usize, primal: &Self, shift: f64) -> Option<Dual> {
        // A rule without nodes has no residual that could bound its remainder.
        let count = Some(self.subdiagonal.len()).filter(|&count| count > 0)?;
        let Ritz { values, vectors, shares, weights } = self.ritz(count)?;
        let kept = columns(&self.kept, primal.image.len(), count);
        let overlaps = times_slice(vectors.transpose(), &times_slice(kept.transpose(), &primal.image));
        let frequency = |value: &f64| shift * (1.0 / value.clamp(f64::EPSILON, 1.0) - 1.0).sqrt();
        let shares = shares.iter().zip(overlaps).map(|(share, overlap)| share * overlap).collect();
        Some(Dual { output, frequencies: values.iter().map(frequency).collect(), shares, weights })
    }

    /// The Ritz values of at most `count` vectors as oscillators; `None` if they show that a matrix is indefinite. The
    /// `duals` are Lanczos sequences that started from output rows, each with its index. They sharpen the bound.
    pub(crate) fn modes(&self, count: usize, operator: &Operator, duals: &[(usize, Self)]) -> Option<Modes> {
        let Operator { model, products, shift, is_refined, .. } = operator;
        let count = count.min(self.subdiagonal.len());
        let Ritz { values, vectors, shares, weights } = self.ritz(count)?;
        let noise = products.solve_noise(self.magnification, *is_refined);
        let forms = |value: f64| [value / (shift * shift), 1.0 - value];
        values.iter().all(|&value| operator.is_stable(forms(value), noise * count as f64)).then_some(())?;
        let massless = ROUNDING * largest(&values) * (count as f64).sqrt();
        let mode = |(index, &value): (usize, &f64)| {
            let noise = noise + self.defect(value, vectors.col_as_slice(index));
            let value = if value <= massless { 0.0 } else { value };
            operator.oscillator(forms(value), noise, self.magnification)
        };
        let measure = shares.iter().map(|share| share * share).collect();
        let is_complete = self.force.is_empty() && count == self.diagonal.len();
        let is_latest = count + 1 == self.diagonal.len();
        let duals = if is_latest { duals } else { &[] };
        let duals = duals.iter().filter_map(|(output, dual)| dual.dual(*output, self, *shift)).collect();
        let residual =
            if is_complete { Residual::None } else { Residual::Lanczos { weights, measure, duals } };
        let lifted = |all: &[f64], rows| product(columns(all, rows, count), vectors.as_ref()).into();
        let modes = values.iter().enumerate().map(mode).collect();
        Some(Modes {
            spectra: vec![Spectrum { first: 0, modes, shares, residual }],
            shapes: lifted(&self.observed, model.outputs.rows()),
            states: lifted(&self.kept, operator.kept_unknowns()),
        })
    }
}
