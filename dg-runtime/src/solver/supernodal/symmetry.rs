//! Finds row signs that make `M`, `D` and `A` symmetric all at once. They are all 1 for a symmetric
//! system; a fluid-solid coupling, which is a skew block in `D`, needs -1 on one side.

use crate::error::Result;
use crate::model::System;
use crate::sparse::SparseMatrix;
use crate::vectors::largest;

/// `x_ij` and `x_ji` count as equal within this fraction of their rows' largest entries. That covers the rounding of
/// assembly, and of files with ten digits. The factors are then tested against the true matrices.
const ROUNDING: f64 = 1e-9;

/// Calls `visit(i, j, x_ij, x_ji)` once for each `j < i` at which either entry is not zero.
fn for_each_pair(matrix: &SparseMatrix, mut visit: impl FnMut(usize, usize, f64, f64)) {
    // Rows are visited in order, so each row's entries right of the diagonal are met in order too.
    let mut next: Vec<usize> =
        (0..matrix.rows()).map(|j| matrix.row_slices(j).0.partition_point(|&k| k as usize <= j)).collect();
    for i in 0..matrix.rows() {
        for (j, lower) in matrix.row(i).take_while(|entry| entry.0 < i) {
            let (columns, values) = matrix.row_slices(j);
            let mut upper = 0.0;
            while let Some(&k) = columns.get(next[j]).filter(|&&k| k as usize <= i) {
                if k as usize == i {
                    upper = values[next[j]];
                } else {
                    visit(k as usize, j, 0.0, values[next[j]]);
                }
                next[j] += 1;
            }
            visit(i, j, lower, upper);
        }
    }
    for (j, &unmatched) in next.iter().enumerate() {
        matrix.row(j).skip(unmatched).for_each(|(i, upper)| visit(i, j, 0.0, upper));
    }
}

/// Calls `relate(i, j, opposite)` for each pair of rows whose signs must be opposite, or equal, for the matrix to
/// become symmetric. Returns false if some mirrored entries differ in more than their sign.
fn relations(matrix: &SparseMatrix, mut relate: impl FnMut(usize, usize, bool)) -> bool {
    let scale: Vec<f64> = (0..matrix.rows()).map(|i| largest(matrix.row_slices(i).1).sqrt()).collect();
    let mut possible = true;
    for_each_pair(matrix, |i, j, lower, upper| {
        let slack = ROUNDING * scale[i] * scale[j];
        match ((lower - upper).abs() <= slack, (lower + upper).abs() <= slack) {
            (true, true) => {}
            (false, false) => possible = false,
            (_, opposite) => relate(i, j, opposite),
        }
    });
    possible
}

/// Whether a matrix is square and symmetric up to rounding: mirrored entries may differ by `1e-9` of the geometric mean
/// of their rows' largest entries. The matrix remembers the answer.
pub fn is_symmetric(matrix: &SparseMatrix) -> bool {
    let mut equal = true;
    let test = || relations(matrix, |_, _, opposite| equal &= !opposite) && equal;
    matrix.rows() == matrix.cols() && (matrix.nonzeros() == 0 || *matrix.is_symmetric.get_or_init(test))
}

/// The sign of each row with which all three stored matrices are symmetric, if there are such signs.
pub(super) fn row_signs(system: &System) -> Option<Vec<f64>> {
    let n = system.size();
    if system.stored().into_iter().all(is_symmetric) {
        return Some(vec![1.0; n]);
    }
    // Disjoint sets of the statements "row i is kept" (2i) and "row i is negated" (2i + 1).
    fn find(sets: &mut [usize], mut k: usize) -> usize {
        while sets[k] != k {
            sets[k] = sets[sets[k]];
            k = sets[k];
        }
        k
    }
    let mut sets: Vec<usize> = (0..2 * n).collect();
    let mut relate = |i: usize, j: usize, opposite: bool| {
        for side in 0..2 {
            let a = find(&mut sets, 2 * i + side);
            let b = find(&mut sets, 2 * j + (side ^ usize::from(opposite)));
            sets[a.max(b)] = a.min(b);
        }
    };
    if !system.stored().into_iter().all(|matrix| relations(matrix, &mut relate)) {
        return None;
    }
    (0..n)
        .map(|i| {
            let kept = find(&mut sets, 2 * i);
            let negated = find(&mut sets, 2 * i + 1);
            (kept != negated).then_some(if kept < negated { 1.0 } else { -1.0 })
        })
        .collect()
}

/// The entries to add so that both triangles hold every coupling; `None` if they do already. A nearly symmetric matrix
/// can have tiny entries whose mirror images are far smaller, or zero. These may be all that couples two parts of a
/// model, so the factor must have them in whichever triangle it reads.
pub(super) fn missing_mirrors(system: &System, signs: &[f64]) -> Result<Option<Box<[SparseMatrix; 3]>>> {
    let entries = system.stored().map(|matrix| {
        let mut entries = Vec::new();
        for_each_pair(matrix, |i, j, lower, upper| {
            let sign = signs[i] * signs[j];
            if lower.abs() < upper.abs() / 2.0 {
                entries.push((i, j, sign * upper - lower));
            } else if upper.abs() < lower.abs() / 2.0 {
                entries.push((j, i, sign * lower - upper));
            }
        });
        entries
    });
    if entries.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    let size = system.size();
    let [mass, damping, stiffness] = entries.map(|own| SparseMatrix::from_triplets(size, size, own));
    Ok(Some(Box::new([mass?, damping?, stiffness?])))
}
