//! The parameters that every choice of steps shares: by tolerance, by halving, and for an accuracy.

/// A step is chosen for this share of the error that is allowed, so that a small rise does not reject it. At the lowest
/// order, 2, that is a factor 0.84 on the step; DOPRI5 (Hairer, Norsett and Wanner) has 0.9.
pub const SAFETY: f64 = 0.7;

/// Steps within this factor of each other count as alike: error terms and measurements for one hold for the other. One
/// rejection shortens a step by at most this factor squared. DOPRI5 shortens by at most 5; this is the nearest power of
/// two, so that the ends of long and short steps coincide.
pub const STEP_RATIO: f64 = 4.0;

/// Above this share of the solution, an error is of the solution's own order of magnitude, and no longer follows its leading term.
pub const SATURATED: f64 = 0.1;

/// A costly measurement, such as an extra slab for the error estimate, is reused for this many slabs. It takes a slab's
/// work at most, so all measurements of one kind add a sixteenth to the run.
pub(crate) const SLABS_REMEMBERED: u32 = 16;

/// A run is given up if its steps stay hopelessly short for this many slabs. Bisecting towards a sudden change and
/// growing back takes at most two slabs per bit of the time, so this allows for twenty such changes in a row.
pub(crate) const SLABS_BEFORE_GIVING_UP: u32 = 40 * f64::MANTISSA_DIGITS;

/// A signal with more breakpoints than this counts as a measured record, and fixed steps are not cut at them. Each cut
/// would cost a factorisation.
pub const FEW_BREAKPOINTS: usize = 32;

/// The least share of the solution that a tolerance or an iteration can ask for: the rounding of a sum of 2,000 terms.
pub(crate) const SMALLEST_TOLERANCE: f64 = 1e-14;

/// The smallest relative error that can be asked of a slab's links. At degree 7, the solves' rounding reaches about
/// this.
pub const LEAST_LINK_TOLERANCE: f64 = 1e-13;
