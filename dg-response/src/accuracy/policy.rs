//! The parameters that all searches share. No bound rests on them, but estimates do.

/// A trial multiplies the vectors by at most this ratio. With a ratio `q`, the last trial has up to `q` times the vectors that
/// are needed, and all trials together take `q / (q - 1)` times as long as it. Where a trial's time grows like the square of
/// its vectors, the product `q^4 / (q^2 - 1)` is least near this.
pub(super) const GROWTH: f64 = 1.5;

/// What all trials of a search cost, in units of the last.
pub(super) const TRIALS: f64 = GROWTH / (GROWTH - 1.0);

/// A delay that a user takes for none, and one that a user waits through, in seconds (Nielsen, Response Times: The 3 Important Limits).
pub(super) const INSTANT: f64 = 0.1;
pub(super) const PATIENCE: f64 = 10.0;

/// The share of the accuracy that a minor source of error may take. It does not show in the two digits that are reported.
pub(super) const MINOR: f64 = 0.01;
