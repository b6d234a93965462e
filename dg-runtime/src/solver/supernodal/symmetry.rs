//! Finds row signs that make `M`, `D` and `A` symmetric all at once. They are all 1 for a symmetric
//! system; a fluid-solid coupling, which is a skew block in `D`, needs -1 on one side.

use crate::error::Result;
use crate::model::System;
use crate::sparse::{SYMMETRIC, SparseMatrix, for_each_pair, is_symmetric, row_scales};

/// Calls `relate(i, j, opposite)` for each pair of rows whose signs must be opposite, or equal, for the matrix to
/// become symmetric. Returns false if some mirrored entries differ in more than their sign.
fn relations(matrix: &SparseMatrix, mut relate: impl FnMut(usize, usize, bool)) -> bool {
    let scale = row_scales(matrix);
    let mut possible = true;
    for_each_pair(matrix, |i, j, lower, upper| {
        let slack = SYMMETRIC * scale[i] * scale[j];
        match ((lower - upper).abs() <= slack, (lower + upper).abs() <= slack) {
            (true, true) => {}
            (false, false) => possible = false,
            (_, opposite) => relate(i, j, opposite),
        }
    });
    possible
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
