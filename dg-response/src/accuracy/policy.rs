//! The tuning parameters that all searches share. Error bounds do not depend on them, but error estimates do.

/// A trial multiplies the vectors by at most this ratio. With a ratio `q`, the last trial has up to `q` times the
/// vectors that are needed, and all trials together take `q / (q - 1)` times as long as it. Where a trial's time grows
/// like the square of its vectors, the product `q^4 / (q^2 - 1)` is least near this.
pub(super) const GROWTH: f64 = 1.5;

/// The cost of all trials of a search, as a multiple of the last one's: the sum of a geometric series.
pub(super) const TRIALS: f64 = GROWTH / (GROWTH - 1.0);

/// The delay that a user does not notice, and the longest that a user waits through, in seconds (Nielsen, Response
/// Times: The 3 Important Limits).
pub(super) const BRIEF_WAIT: f64 = 0.1;
pub(super) const LONG_WAIT: f64 = 10.0;

/// The fraction of the accuracy that a minor source of error may take. It does not show in the two reported digits.
pub(super) const MINOR: f64 = 0.01;
