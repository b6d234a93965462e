//! Infers from a matrix's entries how many digits it was exported with.

use crate::sparse::SparseMatrix;

/// Entries with this many significant digits were probably rounded on export. Those with fewer were typed by hand and
/// are exact; with more, the rounding is at working precision.
const ROUNDED: std::ops::RangeInclusive<i32> = 6..=12;

/// Single precision rounds as eight decimal digits do.
const SINGLE_PRECISION: i32 = 8;

/// About this many rows are sampled before more are read: counting a number's digits costs far more than a product.
const SAMPLE: usize = 16;

/// No more than about this many entries have their digits counted, in rows that are spread over the matrix.
const MOST_COUNTED: usize = 100_000;

/// The entries whose digits are counted, as `(row, column, value)`.
fn counted(matrix: &SparseMatrix) -> impl Iterator<Item = (usize, usize, f64)> {
    let rows = (0..matrix.rows()).step_by(1 + matrix.nonzeros() / MOST_COUNTED);
    rows.flat_map(|i| matrix.row(i).map(move |(j, value)| (i, j, value)))
}

/// The number of significant digits among a value's first 15. A change of units by a power of ten does not alter it.
fn digits(value: f64) -> i32 {
    let text = format!("{value:.14e}");
    let mantissa = text.split('e').next().unwrap_or_default().trim_end_matches('0');
    mantissa.bytes().filter(u8::is_ascii_digit).count() as i32
}

/// The value of the finest decimal place that any rounded entry uses, such as 0.001, and at most 1. A format with fixed
/// decimals, as in a spreadsheet, rounds all entries to that place, so small ones keep fewer digits.
pub(super) fn last_place(matrix: &SparseMatrix) -> f64 {
    let values = counted(matrix).map(|(_, _, value)| value.abs()).filter(|&value| value > 0.0);
    let rounded = values.map(|value| (value, digits(value))).filter(|(_, digits)| digits <= ROUNDED.end());
    rounded
        .map(|(value, digits)| 10.0_f64.powi(value.log10().floor() as i32 + 1 - digits))
        .fold(1.0, f64::min)
}

pub(super) fn is_in_single_precision(matrix: &SparseMatrix) -> bool {
    matrix.entries().all(|(_, _, value)| f64::from(value as f32) == value)
}

/// Whether most rows of a sample have an entry with more digits than a rounded export keeps.
fn is_mostly_exact(matrix: &SparseMatrix) -> bool {
    let rows = (0..matrix.rows()).step_by((matrix.rows() / SAMPLE).max(1));
    let is_exact =
        |&row: &usize| matrix.row_slices(row).1.iter().any(|&value| digits(value) > *ROUNDED.end());
    2 * rows.clone().filter(is_exact).count() >= rows.len()
}

/// The number of digits to which the entries were rounded, if they seem to have been. Longer entries in a few rows are
/// taken for springs that were added after the export.
pub(super) fn significant_digits(matrix: &SparseMatrix) -> Option<i32> {
    let is_single = is_in_single_precision(matrix);
    if is_mostly_exact(matrix) {
        return is_single.then_some(SINGLE_PRECISION);
    }
    let mut most = 0;
    let mut most_off_diagonal = 0;
    for (i, j, value) in counted(matrix) {
        let digits = if is_single { digits(value).min(SINGLE_PRECISION) } else { digits(value) };
        if digits <= *ROUNDED.end() {
            most = most.max(digits);
            most_off_diagonal = most_off_diagonal.max(if i == j { 0 } else { digits });
        }
    }
    // Many digits on the diagonal alone do not show rounding: they are exact sums of a stiff and a soft spring.
    ROUNDED.contains(&most_off_diagonal).then_some(most)
}
