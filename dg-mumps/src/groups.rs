//! Which MPI ranks factor which shifted matrix.

use std::ops::Range;

use dg_runtime::solver::Shift;

/// The range of MPI ranks that factors each shift's matrix. If there are enough, each shift gets `least` ranks of its
/// own, and each further rank goes to the shift with the most work per rank. Otherwise all ranks share every shift.
pub(crate) fn assign(shifts: &[Shift], ranks: usize, least: usize) -> Vec<Range<usize>> {
    if ranks < least * shifts.len() {
        return vec![0..ranks; shifts.len()];
    }
    let mut sizes = vec![least; shifts.len()];
    for _ in least * shifts.len()..ranks {
        let work = |k: usize| shifts[k].width() as f64 / sizes[k] as f64;
        let busiest = (0..shifts.len()).rev().max_by(|&a, &b| work(a).total_cmp(&work(b)));
        busiest.into_iter().for_each(|k| sizes[k] += 1);
    }
    sizes.into_iter().scan(0, |first, size| Some(std::mem::replace(first, *first + size)..*first)).collect()
}

#[cfg(test)]
mod tests {
    use dg_runtime::faer::c64;

    use super::*;

    #[test]
    fn a_complex_shift_gets_twice_the_ranks_of_a_real_one() {
        let shifts = [c64::new(1.0, 1.0), c64::ONE].map(|mu| Shift::new(mu, mu));
        assert_eq!(assign(&shifts, 6, 1), [0..4, 4..6]);
        assert_eq!(assign(&shifts, 2, 1), [0..1, 1..2]);
        assert_eq!(assign(&shifts, 3, 2), [0..3, 0..3]);
    }
}
