//! What a scheme knows at compile time: the lengths of its arrays.

use super::lanes::Lanes;
use super::seam::Scheme;

/// A scheme from [`dg_scheme!`](crate::dg_scheme), as the bound of code that takes any [`Stepper`](crate::Stepper).
///
/// It is not for implementing by hand: its hidden items may change.
pub trait GeneratedScheme: Scheme + Default {
    /// One for each coefficient of the velocity.
    #[doc(hidden)]
    type Blocks<T: Copy>: Array<T>;

    /// One for each pair of those.
    #[doc(hidden)]
    type BlockPairs<T: Copy>: Array<T>;

    /// `Kernel::LoadMoments` of a load that is a function of `s` in [0, 1]. It is sampled in ascending order.
    #[doc(hidden)]
    fn load_moments<L: Lanes>(h: f64, load: impl FnMut(f64) -> L) -> Self::Blocks<L>;
}

/// An array whose length generic code cannot name.
pub trait Array<T>: Copy + AsRef<[T]> + AsMut<[T]> {
    /// That length.
    const LEN: usize;

    /// With one value everywhere.
    fn filled(value: T) -> Self;
}

impl<T: Copy, const LEN: usize> Array<T> for [T; LEN] {
    const LEN: usize = LEN;

    #[inline]
    fn filled(value: T) -> Self {
        [value; LEN]
    }
}
