//! Row and column scales that bring the entries of `M + mu D + theta A`, summed in magnitude, to at most about 1.
//! Pivots and residuals are judged after this scaling, so the user's units do not matter.

use super::seam::{Request, Shift};
use crate::error::{Error, Result};
use crate::vectors::largest;

/// Each equilibration sweep halves the logarithm of the imbalance, so this many are ample for any doubles.
const MOST_SWEEPS: usize = 40;

/// A row or column counts as equilibrated if its largest entry is in this range.
const BALANCED: std::ops::RangeInclusive<f64> = 0.125..=4.0;

#[derive(Clone)]
pub(super) struct Scaling {
    /// The scale of each row and of each column. They are powers of two, so that scaling does not round.
    pub(super) rows: Vec<f64>,
    pub(super) cols: Vec<f64>,
    /// The largest row sum after scaling.
    pub(super) norm: f64,
}

/// A power of two within a factor 2 of `1 / sqrt(x)`; exactly 1 for `x` from 1/2 to 2.
fn inverse_root(x: f64) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    const BIAS: i64 = f64::MAX_EXP as i64 - 1;
    let exponent = (x.to_bits() >> FRACTION_BITS) as i64 - BIAS;
    let half = (exponent + 1).div_euclid(2);
    f64::from_bits(((BIAS - half) as u64) << FRACTION_BITS)
}

/// The scale of a row and of its column that brings a diagonal entry of this size to about 1. It is 1 for a zero.
pub(super) fn diagonal_scale(size: f64) -> f64 {
    if size.is_normal() { inverse_root(size) } else { 1.0 }
}

pub(crate) fn overflow(entry: f64) -> Error {
    Error::number("an entry of the slab matrix", entry, "finite: use a smaller dt or other units")
}

/// Equilibrates a matrix by Ruiz's iteration, without allocating, and returns its largest row sum after scaling. It starts
/// from the diagonal scaling, which suffices for a definite matrix.
///
/// `row` gives the columns and the magnitudes of a row's entries. `sum` adds values up over all processes.
pub(crate) fn equilibrate<Row: Iterator<Item = (usize, f64)>>(
    row: impl Fn(usize) -> Row,
    sum: impl Fn(&mut [f64]),
    rows: &mut [f64],
    cols: &mut [f64],
    [in_row, in_col, sums]: &mut [&mut [f64]; 3],
) -> Result<f64> {
    let size = rows.len();
    for (i, diagonal) in rows.iter_mut().enumerate() {
        *diagonal = row(i).filter(|entry| entry.0 == i).fold(0.0, |sum, entry| sum + entry.1);
    }
    sum(rows);
    rows.iter_mut().for_each(|diagonal| *diagonal = diagonal_scale(*diagonal));
    cols.copy_from_slice(rows);
    for _ in 0..MOST_SWEEPS {
        in_col.fill(0.0);
        for i in 0..size {
            (in_row[i], sums[i]) = row(i).fold((0.0, 0.0), |(most, sum), (j, value)| {
                let value = rows[i] * value * cols[j];
                in_col[j] = in_col[j].max(value);
                (value.max(most), sum + value)
            });
        }
        // For a distributed matrix, the sum of the processes' largest entries is near enough to the largest entry.
        [&mut **in_row, in_col, sums].into_iter().for_each(&sum);
        if let Some(&sum) = sums.iter().find(|sum| !sum.is_finite()) {
            return Err(overflow(sum));
        }
        if let Some(empty) = (0..size).find(|&i| in_row[i] == 0.0 || in_col[i] == 0.0) {
            return Err(Error::singular(Some(empty)));
        }
        if in_row.iter().chain(&**in_col).all(|most| BALANCED.contains(most)) {
            break;
        }
        for (factors, most) in [(&mut *rows, &**in_row), (&mut *cols, &**in_col)] {
            factors.iter_mut().zip(most).for_each(|(factor, &x)| *factor *= inverse_root(x));
        }
    }
    Ok(largest(sums))
}

impl Scaling {
    pub(super) fn all(request: &Request<'_>) -> Result<Vec<Self>> {
        request.shifts().iter().map(|&shift| Self::new(request, shift)).collect()
    }

    /// The memory of the scalings of all shifts.
    pub(super) fn bytes(request: &Request<'_>) -> usize {
        2 * request.shifts().len() * request.system().size() * size_of::<f64>()
    }

    fn new(request: &Request<'_>, shift: Shift) -> Result<Self> {
        let system = request.system();
        let n = system.size();
        let weights = request.stored_weights(shift).map(|weight| weight.norm());
        let row = |i: usize| {
            let weighted = system.stored().into_iter().zip(weights);
            weighted.flat_map(move |(matrix, weight)| {
                matrix.row(i).map(move |(j, value)| (j, weight * value.abs()))
            })
        };
        let [mut rows, mut cols] = [vec![0.0; n], vec![0.0; n]];
        let mut scratch = [(); 3].map(|()| vec![0.0; n]);
        let sum = |values: &mut [f64]| system.sum_over_processes(values);
        let norm =
            equilibrate(row, sum, &mut rows, &mut cols, &mut scratch.each_mut().map(Vec::as_mut_slice))?;
        Ok(Self { rows, cols, norm })
    }
}
