//! The matrices of `M u'' + D u' + A u = f`, checked once, and their products with vectors.

mod kronecker;
mod sparse;
mod spread;

use std::sync::Arc;

use faer::c64;
pub use sparse::SparseMatrix;

use crate::error::finite;
use crate::solver::Shift;
use crate::team::join;
use crate::{Error, Result};

/// The weights that pick one matrix.
pub(crate) const MASS: [f64; 3] = [1.0, 0.0, 0.0];
pub(crate) const DAMPING: [f64; 3] = [0.0, 1.0, 0.0];
pub(crate) const STIFFNESS: [f64; 3] = [0.0, 0.0, 1.0];

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// Mass `M`, damping `D` and stiffness `A`. Cloning it shares the matrices.
///
/// `M` or `A` may be singular, as long as no motion is free of all three; none need be symmetric.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
///
/// let stiffness = Matrix2::new(2.0, -1.0, -1.0, 1.0);
/// let system = dg_runtime::System::new(&Matrix2::identity(), &stiffness)?.with_rayleigh(0.1, 0.002)?;
/// assert_eq!(system.size(), 2);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct System {
    mass: Arc<SparseMatrix>,
    /// `D = damping + rayleigh[0] M + rayleigh[1] A`.
    damping: Arc<SparseMatrix>,
    rayleigh: [f64; 2],
    stiffness: Arc<SparseMatrix>,
    spread: Option<spread::Spread>,
}

fn checked(name: &'static str, matrix: SparseMatrix, size: usize) -> Result<Arc<SparseMatrix>> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if (rows, cols) != (size, size) {
        return Err(Error::MatrixSize { matrix: name, rows, cols, expected: size });
    }
    if let Some((row, col, value)) = matrix.entries().find(|entry| !entry.2.is_finite()) {
        return Err(Error::NonFiniteEntry { matrix: name, row, col, value });
    }
    Ok(Arc::new(matrix))
}

impl System {
    /// An undamped system. Each matrix is a [`SparseMatrix`], or anything that converts to one.
    pub fn new(
        mass: impl TryInto<SparseMatrix, Error: Into<Error>>,
        stiffness: impl TryInto<SparseMatrix, Error: Into<Error>>,
    ) -> Result<Self> {
        let mass = mass.try_into().map_err(Into::into)?;
        let size = mass.rows().max(1);
        let (mass, stiffness) = (
            checked("mass", mass, size)?,
            checked("stiffness", stiffness.try_into().map_err(Into::into)?, size)?,
        );
        match mass.negative_diagonal() {
            Some(row) => Err(Error::NegativeMass { row }),
            None => Ok(Self::unchecked(mass, stiffness)),
        }
    }

    /// Any two square matrices of one size, for the solver.
    pub(crate) fn unchecked(
        mass: impl Into<Arc<SparseMatrix>>,
        stiffness: impl Into<Arc<SparseMatrix>>,
    ) -> Self {
        let mass = mass.into();
        Self {
            damping: Arc::new(SparseMatrix::zero(mass.rows())),
            mass,
            rayleigh: [0.0; 2],
            stiffness: stiffness.into(),
            spread: None,
        }
    }

    /// Sets the damping matrix. It adds to any Rayleigh damping.
    pub fn with_damping(self, damping: impl TryInto<SparseMatrix, Error: Into<Error>>) -> Result<Self> {
        let damping = checked("damping", damping.try_into().map_err(Into::into)?, self.size())?;
        Ok(Self { damping, ..self.clone() }.spread_like(&self))
    }

    /// Sets the Rayleigh damping `a M + b A`. It adds to any damping matrix.
    pub fn with_rayleigh(self, a: f64, b: f64) -> Result<Self> {
        Ok(Self {
            rayleigh: [finite("the Rayleigh coefficient a", a)?, finite("the Rayleigh coefficient b", b)?],
            ..self
        })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.mass.rows()
    }

    /// `M`.
    pub fn mass(&self) -> &SparseMatrix {
        &self.mass
    }

    /// The damping matrix without the Rayleigh part, if there is one.
    pub fn damping(&self) -> Option<&SparseMatrix> {
        (self.counts()[1] > 0).then_some(&self.damping)
    }

    /// The Rayleigh coefficients `[a, b]`.
    pub fn rayleigh(&self) -> [f64; 2] {
        self.rayleigh
    }

    /// `A`.
    pub fn stiffness(&self) -> &SparseMatrix {
        &self.stiffness
    }

    /// The three stored matrices, which the weights of the functions below refer to.
    pub(crate) fn matrices(&self) -> [&SparseMatrix; 3] {
        [&self.mass, &self.damping, &self.stiffness]
    }

    /// `(row, column, matrix, value)` of the three stored matrices.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, usize, f64)> + Clone + '_ {
        self.matrices()
            .into_iter()
            .enumerate()
            .flat_map(|(k, matrix)| matrix.entries().map(move |(i, j, x)| (i, j, k, x)))
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.counts().iter().sum()
    }

    /// Whether both hold the very same matrices.
    pub(crate) fn shares_matrices(&self, other: &Self) -> bool {
        self.matrices().into_iter().zip(other.matrices()).all(|(a, b)| std::ptr::eq(a, b))
    }

    /// The weights of the stored matrices in `m M + d D + a A`.
    pub(crate) fn weights<T>(&self, [m, d, a]: [T; 3]) -> [T; 3]
    where
        T: Copy + std::ops::Add<Output = T> + std::ops::Mul<f64, Output = T>,
    {
        [m + d * self.rayleigh[0], d, a + d * self.rayleigh[1]]
    }

    pub(crate) fn shift_weights(&self, shift: Shift) -> [c64; 3] {
        self.weights([c64::ONE, shift.damping(), shift.stiffness()])
    }

    /// `-h (D v + A u)` and `-h^2 A v`, for the rows from `first` on, of this process's part.
    pub(crate) fn forces(&self, h: f64, [u, v]: [&[f64]; 2], first: usize, g: &mut [f64], p: &mut [f64]) {
        let [a, b] = self.rayleigh;
        for (i, (g, p)) in (first..).zip(g.iter_mut().zip(p)) {
            let [au, av] = self.stiffness.row_times(i, [u, v]);
            (*g, *p) = (-h * (au + b * av), -h * h * av);
        }
        self.mass.add_product(-h * a, v, first, g);
        self.damping.add_product(-h, v, first, g);
    }

    /// Subtracts the shift's matrix times `x` from `b`. Real parts precede any imaginary parts.
    pub(crate) fn subtract_shifted(&self, shift: Shift, x: &[f64], b: &mut [f64]) {
        if !self.is_spread() {
            return self.subtract_own_shifted(shift, x, b);
        }
        let mut change = vec![0.0; b.len()];
        self.subtract_own_shifted(shift, x, &mut change);
        self.sum(&mut change);
        b.iter_mut().zip(change).for_each(|(b, change)| *b += change);
    }

    fn subtract_own_shifted(&self, shift: Shift, x: &[f64], b: &mut [f64]) {
        let n = self.size();
        let (b_re, b_im) = b.split_at_mut(n);
        for (matrix, weight) in self.matrices().into_iter().zip(self.shift_weights(shift)) {
            if shift.is_real() {
                matrix.add_product(-weight.re, x, 0, b_re);
            } else if matrix.nonzeros() > 0 {
                for (i, (re, im)) in b_re.iter_mut().zip(&mut *b_im).enumerate() {
                    let [of_re, of_im] = matrix.row_times(i, [&x[..n], &x[n..]]);
                    let product = weight * c64::new(of_re, of_im);
                    (*re, *im) = (*re - product.re, *im - product.im);
                }
            }
        }
    }

    /// `(m M + d D + a A) x`.
    pub(crate) fn product(&self, weights: [f64; 3], x: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; x.len()];
        self.add_product(weights, x, 0, &mut y);
        self.sum(&mut y);
        y
    }

    /// `x^T (m M + d D + a A) x`.
    pub(crate) fn form(&self, weights: [f64; 3], x: &[f64]) -> f64 {
        self.forms(weights, [x])[0]
    }

    /// The same for several vectors, in one pass over the matrices.
    fn forms<const K: usize>(&self, weights: [f64; 3], vectors: [&[f64]; K]) -> [f64; K] {
        let mut sums = [0.0; K];
        for (matrix, weight) in self.matrices().into_iter().zip(self.weights(weights)) {
            for i in (0..self.size()).take_while(|_| weight != 0.0 && matrix.nonzeros() > 0) {
                for ((sum, product), x) in sums.iter_mut().zip(matrix.row_times(i, vectors)).zip(vectors) {
                    *sum += weight * x[i] * product;
                }
            }
        }
        self.sum(&mut sums);
        sums
    }

    /// `(u^T A u + v^T M v) / 2` of several states, each a `u` followed by a `v`.
    pub(crate) fn energies<const K: usize>(&self, states: [&[f64]; K]) -> [f64; K] {
        let (strain, kinetic) =
            (self.forms(STIFFNESS, states), self.forms(MASS, states.map(|state| &state[self.size()..])));
        std::array::from_fn(|k| (strain[k] + kinetic[k]) / 2.0)
    }

    /// `sqrt(|u^T A u| + |v^T M v|)`, of `u` followed by `v`.
    pub(crate) fn energy_norm(&self, parallel: bool, state: &[f64]) -> f64 {
        let (u, v) = state.split_at(self.size());
        let (strain, kinetic) = join(parallel, || self.form(STIFFNESS, u), || self.form(MASS, v));
        (strain.abs() + kinetic.abs()).sqrt()
    }

    /// Whether `m M + d D + a A` has any entry.
    pub(crate) fn acts(&self, weights: [f64; 3]) -> bool {
        self.counts().into_iter().zip(self.weights(weights)).any(|(count, weight)| weight != 0.0 && count > 0)
    }

    /// Adds `(m M + d D + a A) x` to `y`, which holds the rows from `first` on; of this process's part.
    pub(crate) fn add_product(&self, weights: [f64; 3], x: &[f64], first: usize, y: &mut [f64]) {
        for (matrix, weight) in self.matrices().into_iter().zip(self.weights(weights)) {
            matrix.add_product(weight, x, first, y);
        }
    }
}

impl SparseMatrix {
    fn add_product(&self, weight: f64, x: &[f64], first: usize, y: &mut [f64]) {
        if weight != 0.0 && self.nonzeros() > 0 {
            for (i, y) in (first..).zip(y) {
                *y += weight * self.row_times(i, [x])[0];
            }
        }
    }
}
