//! A real change of basis `T = X B X^-1` that splits a slab into shifted systems.
//!
//! `B` has a block `[re -im; im re]` for each conjugate pair of eigenvalues and a number for each
//! real one. While the eigenvectors are well conditioned they are the columns of `X`, and `B` has
//! nothing else. Their condition grows like `3.6^r`, so at high degree they are orthogonalised
//! pair by pair, which leaves `B` block upper triangular: a real Schur form.

use num_complex::Complex;
use num_traits::{Num, One, Zero};

use crate::fixed::Fixed;
use crate::matrix::{Matrix, magnitude};
use crate::roots::roots;
use crate::{Rational, integer};

/// The most that a change of basis may amplify the rounding errors of the solves.
const MAX_AMPLIFICATION: f64 = 1e3;

pub(crate) struct Decomposition {
    /// One eigenvalue of each conjugate pair, in the order of the blocks of `B`. A real one has `im == 0`.
    pub(crate) eigenvalues: Vec<Complex<Fixed>>,
    pub(crate) vectors: Matrix<Fixed>,
    pub(crate) inverse: Matrix<Fixed>,
    pub(crate) triangular: bool,
}

/// A matrix `T`, represented by its Krylov vectors from the first unit vector `e`. It is scaled so that fixed-point
/// numbers resolve its small eigenvalues.
pub(crate) struct Krylov {
    scale: Fixed,
    /// `e, T e, .., T^(n-1) e`.
    vectors: Matrix<Fixed>,
    /// The monic characteristic polynomial, from the constant term up.
    characteristic: Vec<Fixed>,
}

impl Krylov {
    /// Computes the Krylov vectors and the characteristic polynomial in the entries' own arithmetic, then converts
    /// them.
    pub(crate) fn new<T: Num + Clone + Ord>(matrix: &Matrix<T>, convert: fn(&T) -> Fixed) -> Option<Self> {
        let n = matrix.rows;
        let largest = matrix.entries.iter().map(magnitude).max().filter(|x| !x.is_zero())?;
        let scale = (0..n * n).fold(T::zero(), |count, _| count + T::one()) / largest;
        let (vectors, characteristic) = matrix.scaled(&scale).krylov()?;
        let characteristic = characteristic.iter().map(convert).collect();
        Some(Self { scale: convert(&scale), vectors: vectors.map(convert), characteristic })
    }

    /// The eigenvector `q(T) e`, where `q` is the characteristic polynomial divided by `x - root`. It has a column of
    /// real parts and, if it is complex, one of imaginary parts.
    fn eigenvector(&self, root: &Complex<Fixed>) -> Matrix<Fixed> {
        let n = self.vectors.rows;
        let mut quotient = vec![Complex::<Fixed>::one(); n];
        for j in (0..n - 1).rev() {
            quotient[j] = quotient[j + 1].clone() * root.clone() + self.characteristic[j + 1].clone();
        }
        let width = if root.im.is_zero() { 1 } else { 2 };
        &self.vectors * &Matrix::from_fn(n, width, |j, part| [&quotient[j].re, &quotient[j].im][part].clone())
    }

    /// The eigenvector basis, or else the Schur basis. `None` if eigenvalues are so close that both are ill
    /// conditioned.
    pub(crate) fn decompose(&self) -> Option<Decomposition> {
        let mut upper = roots(&self.characteristic)?;
        for root in upper.iter_mut().filter(|root| root.im.is_negligible()) {
            root.im = Fixed::zero();
        }
        upper.retain(|root| root.im >= Fixed::zero());
        upper.sort_by(|a, b| (&b.im, &b.re).cmp(&(&a.im, &a.re)));
        let eigenvectors: Vec<Matrix<Fixed>> =
            upper.iter().map(|root| normalised(&self.eigenvector(root))).collect::<Option<_>>()?;
        let eigenvalues: Vec<_> = upper.into_iter().map(|root| root / self.scale.clone()).collect();
        [false, true].into_iter().find_map(|triangular| {
            let blocks = if triangular { orthogonalised(&eigenvectors)? } else { eigenvectors.clone() };
            // With w = re + i im, the pair contributes Re(q w) = Re(q) re - Im(q) im.
            let sign = |block: &Matrix<Fixed>| {
                Matrix::from_fn(block.rows, block.cols, |i, j| {
                    if j == 1 { -block[(i, j)].clone() } else { block[(i, j)].clone() }
                })
            };
            let vectors = Matrix::beside(&blocks.iter().map(sign).collect::<Vec<_>>());
            if vectors.cols != vectors.rows {
                return None;
            }
            let inverse = vectors.inverse()?;
            (amplification(&vectors, &inverse) <= MAX_AMPLIFICATION).then(|| Decomposition {
                eigenvalues: eigenvalues.clone(),
                vectors,
                inverse,
                triangular,
            })
        })
    }
}

/// Scales a real or complex vector so that its largest entry is 1, which saves the kernels a product and a sum.
fn normalised(block: &Matrix<Fixed>) -> Option<Matrix<Fixed>> {
    let entry = |i: usize| {
        Complex::new(
            block[(i, 0)].clone(),
            if block.cols == 2 { block[(i, 1)].clone() } else { Fixed::zero() },
        )
    };
    let largest =
        (0..block.rows).map(entry).max_by_key(Complex::norm_sqr).filter(|z| !z.norm_sqr().is_negligible())?;
    let scaled: Vec<Complex<Fixed>> = (0..block.rows).map(|i| entry(i) / largest.clone()).collect();
    Some(Matrix::from_fn(block.rows, block.cols, |i, part| [&scaled[i].re, &scaled[i].im][part].clone()))
}

/// Makes each block orthogonal to those before it, in the L2 product on the slab. Columns are Legendre coefficients.
fn orthogonalised(blocks: &[Matrix<Fixed>]) -> Option<Vec<Matrix<Fixed>>> {
    let weight = |k: usize| Fixed::from_rational(&Rational::recip(&integer(2 * k + 1)));
    let mut done: Vec<Matrix<Fixed>> = Vec::new();
    for block in blocks {
        let mut block = block.clone();
        for earlier in &done {
            let dual =
                Matrix::from_fn(earlier.cols, earlier.rows, |j, k| earlier[(k, j)].clone() * weight(k));
            let shares = (&dual * earlier).solve(&(&dual * &block))?;
            block = &block + &(earlier * &shares.map(|x| -x.clone()));
        }
        done.push(normalised(&block)?);
    }
    Some(done)
}

/// The condition number of the basis `vectors`, in normalised Legendre polynomials, at the best column scaling.
fn amplification(vectors: &Matrix<Fixed>, inverse: &Matrix<Fixed>) -> f64 {
    let n = vectors.rows;
    let weight = |k: usize| (2 * k + 1) as f64;
    let column = |j: usize| (0..n).map(|k| vectors[(k, j)].round().powi(2) / weight(k)).sum::<f64>();
    let row = |j: usize| (0..n).map(|k| inverse[(j, k)].round().powi(2) * weight(k)).sum::<f64>();
    (0..n).map(|j| (column(j) * row(j)).sqrt()).sum()
}
