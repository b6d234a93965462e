//! What a scheme knows at compile time: the lengths of its arrays.

use super::interface::Scheme;
use super::lanes::Lanes;

/// A scheme from [`dg_scheme!`](crate::dg_scheme): the trait bound for code that takes any [`Stepper`](crate::Stepper).
///
/// Do not implement this trait by hand: its hidden items may change.
pub trait GeneratedScheme: Scheme + Default {
    /// An array with one entry for each Legendre coefficient of the velocity.
    #[doc(hidden)]
    type Blocks<T: Copy>: Array<T>;

    /// An array with one entry for each pair of Legendre coefficients of the velocity.
    #[doc(hidden)]
    type BlockPairs<T: Copy>: Array<T>;

    /// The integrals of `load` against the test functions over a step `h`. It is sampled at ascending `s` in [0, 1].
    #[doc(hidden)]
    fn load_moments<L: Lanes>(h: f64, load: impl FnMut(f64) -> L) -> Self::Blocks<L>;
}

/// A fixed-size array as a trait, for generic code that cannot write its length as a constant.
pub trait Array<T>: Copy + AsRef<[T]> + AsMut<[T]> {
    /// The number of entries.
    const LEN: usize;

    /// The array with this value in every entry.
    fn filled(value: T) -> Self;
}

impl<T: Copy, const LEN: usize> Array<T> for [T; LEN] {
    const LEN: usize = LEN;

    #[inline]
    fn filled(value: T) -> Self {
        [value; LEN]
    }
}
