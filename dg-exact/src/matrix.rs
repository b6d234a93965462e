//! Small dense matrices over fractions or fixed-point numbers.

use std::ops::{Add, Index, IndexMut, Mul};

use num_traits::Num;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Matrix<T> {
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    /// The entries, in row-major order.
    pub(crate) entries: Vec<T>,
}

pub(crate) fn magnitude<T: Num + Clone + PartialOrd>(value: &T) -> T {
    if *value < T::zero() { T::zero() - value.clone() } else { value.clone() }
}

impl<T> Matrix<T> {
    pub(crate) fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let entries = (0..rows * cols).map(|k| entry(k / cols, k % cols)).collect();
        Self { rows, cols, entries }
    }

    pub(crate) fn map<U>(&self, f: impl FnMut(&T) -> U) -> Matrix<U> {
        Matrix { rows: self.rows, cols: self.cols, entries: self.entries.iter().map(f).collect() }
    }
}

impl<T: Num + Clone + Ord> Matrix<T> {
    pub(crate) fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| if i == j { T::one() } else { T::zero() })
    }

    pub(crate) fn transpose(&self) -> Self {
        Self::from_fn(self.cols, self.rows, |i, j| self[(j, i)].clone())
    }

    pub(crate) fn column(&self, j: usize) -> Self {
        Self::from_fn(self.rows, 1, |i, _| self[(i, j)].clone())
    }

    /// The matrices side by side.
    pub(crate) fn beside(parts: &[Self]) -> Self {
        let entries: Vec<T> = parts.iter().flat_map(|part| part.transpose().entries).collect();
        let cols = parts[0].rows;
        Self { rows: entries.len() / cols, cols, entries }.transpose()
    }

    pub(crate) fn scaled(&self, factor: &T) -> Self {
        self.map(|x| x.clone() * factor.clone())
    }

    /// `X` with `self X = right`, by Gauss-Jordan elimination; `None` for a singular matrix.
    pub(crate) fn solve(&self, right: &Self) -> Option<Self> {
        let n = self.rows;
        let mut work = Self::beside(&[self.clone(), right.clone()]);
        for k in 0..n {
            let best = (k..n).max_by_key(|&i| magnitude(&work[(i, k)]))?;
            let pivot = work[(best, k)].clone();
            if pivot.is_zero() {
                return None;
            }
            for j in k..work.cols {
                work.entries.swap(k * work.cols + j, best * work.cols + j);
                work[(k, j)] = work[(k, j)].clone() / pivot.clone();
            }
            for i in (0..n).filter(|&i| i != k) {
                let factor = work[(i, k)].clone();
                for j in k..work.cols {
                    if !factor.is_zero() && !work[(k, j)].is_zero() {
                        work[(i, j)] = work[(i, j)].clone() - factor.clone() * work[(k, j)].clone();
                    }
                }
            }
        }
        Some(Self::from_fn(n, right.cols, |i, j| work[(i, n + j)].clone()))
    }

    /// The columns `e, T e, .., T^(n-1) e` for the first unit vector `e`, and the characteristic
    /// polynomial from its constant term up; `None` if those columns are dependent.
    pub(crate) fn krylov(&self) -> Option<(Self, Vec<T>)> {
        let mut powers = vec![Self::identity(self.rows).column(0)];
        for k in 0..self.rows {
            powers.push(self * &powers[k]);
        }
        let vectors = Self::beside(&powers[..self.rows]);
        let lower = vectors.solve(&powers[self.rows])?;
        Some((vectors, lower.entries.into_iter().map(|c| T::zero() - c).chain([T::one()]).collect()))
    }

    pub(crate) fn inverse(&self) -> Option<Self> {
        self.solve(&Self::identity(self.rows))
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.entries[i * self.cols + j]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.entries[i * self.cols + j]
    }
}

impl<T: Num + Clone> Add for &Matrix<T> {
    type Output = Matrix<T>;

    fn add(self, other: Self) -> Matrix<T> {
        Matrix::from_fn(self.rows, self.cols, |i, j| self[(i, j)].clone() + other[(i, j)].clone())
    }
}

impl<T: Num + Clone> Mul for &Matrix<T> {
    type Output = Matrix<T>;

    fn mul(self, other: Self) -> Matrix<T> {
        Matrix::from_fn(self.rows, other.cols, |i, j| {
            (0..self.cols)
                .filter(|&k| !self[(i, k)].is_zero() && !other[(k, j)].is_zero())
                .fold(T::zero(), |sum, k| sum + self[(i, k)].clone() * other[(k, j)].clone())
        })
    }
}
