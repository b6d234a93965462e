//! Orthonormal vectors `V`, and the projections `V' M V`, `V' D V` and `V' A V`, which grow with them.

use dg_runtime::Weights;
use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColMut, ColRef, Mat, MatRef, Par, Scale};

use crate::dense::{columns, times};
use crate::products::{Matrix, Products};
use crate::spectrum::{ROUNDING, SUM_ROUNDING};

/// A vector counts as orthogonal once a pass of Gram-Schmidt removes less than this fraction of its squared norm. The
/// pass then leaves only rounding, and can be applied to the projections without cancellation.
const ORTHOGONAL: f64 = 1e-10;

/// The most passes of Gram-Schmidt. Two are enough for any vector that is more than rounding, and a third confirms it.
const MOST_PASSES: usize = 4;

/// Why the basis cannot grow.
pub(super) enum Breakdown {
    /// `x' S x` was negative, so `S` gives no inner product.
    Indefinite,
    Solver(dg_runtime::Error),
}

impl From<dg_runtime::Error> for Breakdown {
    fn from(error: dg_runtime::Error) -> Self {
        Self::Solver(error)
    }
}

pub(super) struct Basis {
    size: usize,
    /// The basis vectors, one after the other.
    vectors: Vec<f64>,
    count: usize,
    /// `V' M V`, `V' D V` and `V' A V`, with room for more vectors. `D` is the damping matrix without Rayleigh's part.
    projected: [Mat<f64>; 3],
    /// The coefficients of the mass, the damping matrix and the stiffness in `S = A + s D + s^2 M`.
    pub(super) weights: [f64; 3],
    /// The magnitudes of the diagonal of `S`.
    diagonal: Col<f64>,
    /// Whether the inner product is that of the symmetric part of `S`, and not that of the diagonal.
    pub(super) has_energy_product: bool,
    /// The largest `x' diag(S) x` of the vectors, by which they magnify the rounding of `S`.
    pub(super) magnification: f64,
}

/// The row and the column that one more vector `x` would add to the projection of a matrix `X`.
struct Border {
    /// `V' X x`, `V' X' x` and `x' X x`.
    column: Col<f64>,
    row: Col<f64>,
    corner: f64,
}

impl Border {
    /// The new row and column of `V' X V` for the vector `(x - V shares) / length`, from those for `x`.
    fn corrected(self, projected: MatRef<'_, f64>, shares: ColRef<'_, f64>, length: f64) -> Self {
        let column = &self.column - times(projected, shares);
        let row = &self.row - times(projected.transpose(), shares);
        let corner = self.corner - shares.transpose() * (&column + &self.row);
        Self { column: column / length, row: row / length, corner: corner / (length * length) }
    }
}

impl Basis {
    pub(super) fn new(products: &Products, shift: f64, tries_energy_product: bool) -> Self {
        let weights = Weights { mass: shift * shift, damping: shift, stiffness: 1.0 };
        let diagonal = products.system.diagonal(weights);
        // A Lagrange multiplier has no diagonal entry, and must still count in the inner product.
        let least = diagonal.iter().map(|entry| entry.abs()).filter(|&entry| entry > 0.0).reduce(f64::min);
        Self {
            size: diagonal.len(),
            vectors: Vec::new(),
            count: 0,
            magnification: 1.0,
            projected: [(); 3].map(|()| Mat::new()),
            weights: products.system.stored_weights(weights),
            has_energy_product: tries_energy_product && diagonal.iter().all(|&entry| entry > 0.0),
            diagonal: diagonal.iter().map(|entry| entry.abs().max(least.unwrap_or(1.0))).collect(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The first `count` vectors.
    pub(super) fn vectors(&self, count: usize) -> MatRef<'_, f64> {
        columns(&self.vectors, self.size, count)
    }

    pub(super) fn vector(&self, index: usize) -> &[f64] {
        &self.vectors[index * self.size..][..self.size]
    }

    /// The mass, damping or stiffness matrix, projected onto the first `count` vectors.
    pub(super) fn projected(&self, matrix: Matrix, count: usize) -> MatRef<'_, f64> {
        self.projected[matrix as usize].submatrix(0, 0, count, count)
    }

    /// `x' diag(S) x`, for the `x` with these coordinates.
    pub(super) fn diagonal_form(&self, coordinates: ColRef<'_, f64>) -> f64 {
        let x = times(self.vectors(coordinates.nrows()), coordinates);
        x.iter().zip(self.diagonal.iter()).map(|(x, entry)| entry * x * x).sum()
    }

    /// The norm of a unit force on one unknown, in the inverse of the diagonal of `S`.
    pub(super) fn unit_force_norm(&self, row: usize) -> f64 {
        self.diagonal[row].sqrt().recip()
    }

    /// `V' x`.
    fn overlaps(&self, x: ColRef<'_, f64>) -> Col<f64> {
        times(self.vectors(self.count).transpose(), x)
    }

    fn subtract(&self, shares: ColRef<'_, f64>, x: &mut [f64]) {
        matmul(ColMut::from_slice_mut(x), Accum::Add, self.vectors(self.count), shares, -1.0, Par::Seq);
    }

    fn borders(&self, products: &Products, x: &[f64]) -> [Border; 3] {
        let mut y = vec![0.0; self.size];
        Matrix::ALL.map(|index| {
            if !products.has(index) {
                return Border { column: Col::zeros(self.count), row: Col::zeros(self.count), corner: 0.0 };
            }
            products.write(index, x, &mut y);
            let column = self.overlaps(ColRef::from_slice(&y));
            let corner = ColRef::from_slice(x).transpose() * ColRef::from_slice(&y);
            if products.is_symmetric(index) {
                return Border { row: column.clone(), column, corner };
            }
            products.write_transposed(index, x, &mut y);
            Border { column, row: self.overlaps(ColRef::from_slice(&y)), corner }
        })
    }

    /// The inner products of a vector with the basis, and with itself.
    fn inner_products(&self, x: &[f64], borders: &[Border; 3]) -> Result<(Col<f64>, f64), Breakdown> {
        let weighted: Col<f64> = x.iter().zip(self.diagonal.iter()).map(|(x, entry)| x * entry).collect();
        let lumped = weighted.transpose() * ColRef::from_slice(x);
        if !self.has_energy_product {
            return Ok((self.overlaps(weighted.as_ref()), lumped));
        }
        let mut shares = Col::zeros(self.count);
        let mut square = 0.0;
        for (border, weight) in borders.iter().zip(self.weights) {
            shares += Scale(weight / 2.0) * (&border.column + &border.row);
            square += weight * border.corner;
        }
        // The entries of `S` are rounded, so `x' S x` is known only to that fraction of `x' diag(S) x`.
        if square < ROUNDING * lumped { Err(Breakdown::Indefinite) } else { Ok((shares, square)) }
    }

    /// Adds the part of `x` that is orthogonal to the basis, and returns `x`'s coordinates. `force` is `S x`, if known.
    pub(super) fn add(
        &mut self,
        products: &Products,
        mut x: Vec<f64>,
        force: Option<&[f64]>,
    ) -> Result<Vec<f64>, Breakdown> {
        let mut coordinates = Col::zeros(self.count);
        if let Some(force) = force.filter(|_| self.has_energy_product) {
            coordinates = self.overlaps(ColRef::from_slice(force));
            self.subtract(coordinates.as_ref(), &mut x);
        }
        for _ in 0..MOST_PASSES {
            let borders = self.borders(products, &x);
            let (shares, square) = self.inner_products(&x, &borders)?;
            coordinates += &shares;
            if !square.is_normal() || square < SUM_ROUNDING.powi(2) * coordinates.squared_norm_l2() {
                break;
            }
            self.subtract(shares.as_ref(), &mut x);
            let taken = shares.squared_norm_l2();
            if taken < ORTHOGONAL * square && self.count < self.size {
                let length = (square - taken).sqrt();
                self.push(&x, borders, shares.as_ref(), length);
                return Ok(coordinates.iter().copied().chain([length]).collect());
            }
        }
        Ok(coordinates.iter().copied().collect())
    }

    /// Appends the vector `x / length`. `borders` were computed before `V shares` was subtracted from `x`.
    fn push(&mut self, x: &[f64], borders: [Border; 3], shares: ColRef<'_, f64>, length: f64) {
        let new = self.count;
        for (projected, border) in self.projected.iter_mut().zip(borders) {
            let border = border.corrected(projected.submatrix(0, 0, new, new), shares, length);
            if projected.nrows() == new {
                let room = (2 * new + 1).min(self.size);
                projected.resize_with(room, room, |_, _| 0.0);
            }
            projected.col_mut(new).subrows_mut(0, new).copy_from(&border.column);
            projected.row_mut(new).subcols_mut(0, new).copy_from(border.row.transpose());
            projected[(new, new)] = border.corner;
        }
        let terms = x.iter().zip(self.diagonal.iter()).map(|(x, entry)| entry * (x / length).powi(2));
        self.magnification = self.magnification.max(terms.sum());
        self.vectors.extend(x.iter().map(|x| x / length));
        self.count += 1;
    }
}
