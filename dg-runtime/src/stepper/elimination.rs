//! Gaussian elimination in the caller's memory. faer's may allocate, and nalgebra's needs the size as a type.

use crate::vectors::add_scaled;

/// Replaces `sides` by the solutions, with partial pivoting. Both matrices lie row after row, and have `size` rows.
/// The error is the column that has no pivot.
pub(super) fn solve(size: usize, matrix: &mut [f64], sides: &mut [f64]) -> Result<(), usize> {
    let count = sides.len() / size;
    for k in 0..size {
        let magnitude = |row: usize| matrix[row * size + k].abs();
        let best = (k..size).fold(k, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
        if magnitude(best) == 0.0 {
            return Err(k);
        }
        swap_rows(matrix, size, k, best);
        swap_rows(sides, count, k, best);
        let (pivot_row, rows_below) = matrix[k * size..].split_at_mut(size);
        let (pivot_sides, sides_below) = sides[k * count..].split_at_mut(count);
        for (row, sides) in rows_below.chunks_exact_mut(size).zip(sides_below.chunks_exact_mut(count)) {
            let factor = -row[k] / pivot_row[k];
            if factor != 0.0 {
                add_scaled(&mut row[k + 1..], factor, &pivot_row[k + 1..]);
                add_scaled(sides, factor, pivot_sides);
            }
        }
    }
    for (k, row) in matrix.chunks_exact(size).enumerate().rev() {
        let (own, solved) = sides[k * count..].split_at_mut(count);
        for (entry, solved) in row[k + 1..].iter().zip(solved.chunks_exact(count)) {
            add_scaled(own, -entry, solved);
        }
        own.iter_mut().for_each(|value| *value /= row[k]);
    }
    Ok(())
}

fn swap_rows(values: &mut [f64], length: usize, upper: usize, lower: usize) {
    if upper < lower {
        let (above, below) = values.split_at_mut(lower * length);
        above[upper * length..][..length].swap_with_slice(&mut below[..length]);
    }
}

/// The row of the first pivot of a symmetric matrix that is negative. The matrix is overwritten.
pub(super) fn first_negative_pivot(size: usize, matrix: &mut [f64]) -> Option<usize> {
    for k in 0..size {
        let (pivot_row, rows_below) = matrix[k * size..].split_at_mut(size);
        if pivot_row[k] < 0.0 {
            return Some(k);
        }
        for row in rows_below.chunks_exact_mut(size) {
            let factor = -row[k] / pivot_row[k];
            add_scaled(&mut row[k + 1..], factor, &pivot_row[k + 1..]);
        }
    }
    None
}
