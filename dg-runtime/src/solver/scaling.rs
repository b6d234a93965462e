//! Row and column factors that bring `|M| + |mu| |D| + |theta| |A|` to entries of at most about 1.
//! Pivots and residuals are judged in these units, so the user's units do not matter.

use super::seam::{Request, Shift};
use crate::error::{Error, Result};
use crate::vectors::largest;

/// Each equilibration sweep halves the logarithm of the imbalance, so this many are ample for any doubles.
pub(crate) const MOST_SWEEPS: usize = 40;

/// A row or column counts as equilibrated if its largest entry is in this range.
pub(crate) const BALANCED: std::ops::RangeInclusive<f64> = 0.125..=4.0;

#[derive(Clone)]
pub(super) struct Scaling {
    /// The scale of each row and of each column. They are powers of two, so that scaling does not round.
    pub(super) rows: Vec<f64>,
    pub(super) cols: Vec<f64>,
    /// The largest row sum after scaling.
    pub(super) norm: f64,
}

/// A power of two within a factor 2 of `1 / sqrt(x)`; exactly 1 for `x` from 1/2 to 2.
pub(crate) fn inverse_root(x: f64) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    const BIAS: i64 = f64::MAX_EXP as i64 - 1;
    let exponent = (x.to_bits() >> FRACTION_BITS) as i64 - BIAS;
    let half = (exponent + 1).div_euclid(2);
    f64::from_bits(((BIAS - half) as u64) << FRACTION_BITS)
}

/// The scale of a row and of its column that brings a diagonal entry of this size to about 1. It is 1 for a zero.
pub(crate) fn diagonal_scale(size: f64) -> f64 {
    if size.is_normal() { inverse_root(size) } else { 1.0 }
}

pub(crate) fn overflow(entry: f64) -> Error {
    Error::number("an entry of the slab matrix", entry, "finite: use a smaller dt or other units")
}

impl Scaling {
    pub(super) fn all(request: &Request<'_>) -> Result<Vec<Self>> {
        request.shifts().iter().map(|&shift| Self::new(request, shift)).collect()
    }

    /// The memory of the scalings of all shifts.
    pub(super) fn bytes(request: &Request<'_>) -> usize {
        2 * request.shifts().len() * request.system().size() * size_of::<f64>()
    }

    /// Equilibrates a shift's matrix by Ruiz's iteration. It starts from the diagonal scaling, which suffices for a
    /// definite matrix.
    fn new(request: &Request<'_>, shift: Shift) -> Result<Self> {
        let operator = request.operator();
        let n = operator.size();
        let weights = request.stored_weights(shift).map(|weight| weight.norm());
        let row = |i: usize| {
            let weighted = operator.stored().into_iter().zip(weights);
            weighted.flat_map(move |(matrix, weight)| {
                matrix.row(i).map(move |(j, value)| (j, weight * value.abs()))
            })
        };
        let diagonal = |i: usize| row(i).filter(|entry| entry.0 == i).fold(0.0, |sum, entry| sum + entry.1);
        let mut start: Vec<f64> = (0..n).map(diagonal).collect();
        operator.distribution().sum(&mut start);
        start.iter_mut().for_each(|d| *d = diagonal_scale(*d));
        let mut scaling = Self { rows: start.clone(), cols: start, norm: 0.0 };
        let [mut in_row, mut in_col, mut sums] = [(); 3].map(|()| vec![0.0_f64; n]);
        for _ in 0..MOST_SWEEPS {
            in_col.fill(0.0);
            for i in 0..n {
                (in_row[i], sums[i]) = row(i).fold((0.0, 0.0), |(most, sum), (j, value)| {
                    let value = scaling.rows[i] * value * scaling.cols[j];
                    in_col[j] = in_col[j].max(value);
                    (value.max(most), sum + value)
                });
            }
            // For a distributed matrix, the sum of the processes' largest entries is near enough to the largest entry.
            for values in [&mut in_row, &mut in_col, &mut sums] {
                operator.distribution().sum(values);
            }
            if let Some(&sum) = sums.iter().find(|sum| !sum.is_finite()) {
                return Err(overflow(sum));
            }
            scaling.norm = largest(&sums);
            if let Some(empty) = (0..n).find(|&i| in_row[i] == 0.0 || in_col[i] == 0.0) {
                return Err(Error::singular(Some(empty)));
            }
            if in_row.iter().chain(&in_col).all(|most| BALANCED.contains(most)) {
                break;
            }
            for (factors, most) in [(&mut scaling.rows, &in_row), (&mut scaling.cols, &in_col)] {
                factors.iter_mut().zip(most).for_each(|(factor, &x)| *factor *= inverse_root(x));
            }
        }
        Ok(scaling)
    }
}
