//! Which lanes hold complex vectors, and the numbers that belong to each vector.

use std::array::from_fn;

use faer::c64;

use crate::packed::{Lanes, Scale};

/// A number for each lane. Both lanes of a complex vector have the same.
pub(super) type Numbers<const L: usize> = [c64; L];

/// The first `complex` lanes hold complex vectors, and the others real ones.
#[derive(Clone, Copy)]
pub(super) struct Layout<const L: usize> {
    pub(super) complex: usize,
}

/// One row's terms of the inner products of `a` and `b`. [`Layout`] combines their sums.
#[inline(always)]
pub(super) fn terms<const L: usize>(a: Lanes<L>, b: Lanes<L>) -> [Lanes<L>; 2] {
    [a * b, a * b.swapped()]
}

impl<const L: usize> Layout<L> {
    /// The inner products from the sums of their [`terms`]. A `sign` of 1 conjugates the first vector, and -1 does not.
    fn products(self, [Lanes(straight), Lanes(crossed)]: [Lanes<L>; 2], sign: f64) -> Numbers<L> {
        from_fn(|lane| {
            let [re, im] = [lane & !1, lane | 1];
            if lane < self.complex {
                c64::new(straight[re] + sign * straight[im], crossed[re] - sign * crossed[im])
            } else {
                straight[lane].into()
            }
        })
    }

    /// `a' b` without conjugation, from the sums of its [`terms`].
    pub(super) fn bilinear(self, sums: [Lanes<L>; 2]) -> Numbers<L> {
        self.products(sums, -1.0)
    }

    /// `conj(a)' b`, from the sums of its [`terms`].
    pub(super) fn hermitian(self, sums: [Lanes<L>; 2]) -> Numbers<L> {
        self.products(sums, 1.0)
    }

    /// The number that each vector's lanes hold.
    pub(super) fn numbers(self, Lanes(parts): Lanes<L>) -> Numbers<L> {
        from_fn(|lane| {
            if lane < self.complex { c64::new(parts[lane & !1], parts[lane | 1]) } else { parts[lane].into() }
        })
    }

    /// The length of each vector, from the sums of squares in its lanes.
    pub(super) fn lengths(self, squares: Lanes<L>) -> [f64; L] {
        self.numbers(squares).map(|parts| (parts.re + parts.im).sqrt())
    }

    /// The factor that multiplies each vector by its number.
    pub(super) fn scale(self, numbers: Numbers<L>) -> Scale<L> {
        let of_neighbour = |lane: usize| match lane % 2 {
            _ if lane >= self.complex => 0.0,
            0 => -numbers[lane].im,
            _ => numbers[lane].im,
        };
        Scale { own: Lanes(numbers.map(|number| number.re)), neighbour: Lanes(from_fn(of_neighbour)) }
    }
}
