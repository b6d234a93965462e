//! What a scheme knows at compile time: the lengths of its arrays.

use super::interface::Scheme;
use super::lanes::Lanes;

/// A scheme from [`dg_scheme!`](crate::dg_scheme), as the bound of code that takes any [`Stepper`](crate::Stepper).
///
/// Do not implement this trait by hand: its hidden items may change.
pub trait GeneratedScheme: Scheme + Default {
    /// An array with one entry for each Legendre coefficient of the velocity.
    #[doc(hidden)]
    type Blocks<T: Copy>: Array<T>;

    /// An array with one entry for each pair of Legendre coefficients of the velocity.
    #[doc(hidden)]
    type BlockPairs<T: Copy>: Array<T>;

    /// `Kernel::LoadMoments` of a load that is a function of `s` in [0, 1]. It is sampled in ascending order.
    #[doc(hidden)]
    fn load_moments<L: Lanes>(h: f64, load: impl FnMut(f64) -> L) -> Self::Blocks<L>;
}

/// An array whose length generic code cannot name.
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
