//! The parameters that all searches share. No bound rests on them.

/// A subspace starts with so many vectors, and a trial multiplies them by at most this ratio. With a ratio `q`, the last
/// trial has up to `q` times the vectors that are needed, and all trials together take `q / (q - 1)` times as long as it.
pub(super) const FIRST_VECTORS: usize = 12;
pub(super) const GROWTH: f64 = 1.5;

/// What all trials of a search cost, in units of the last.
pub(super) const TRIALS: f64 = GROWTH / (GROWTH - 1.0);

/// A delay that a user takes for none, and one that a user waits through, in seconds (Nielsen, Usability Engineering, 5.5).
pub(super) const INSTANT: f64 = 0.1;
pub(super) const PATIENCE: f64 = 10.0;

/// The share of the accuracy that a minor source of error may take. It does not show in the two digits that are reported.
pub(super) const MINOR: f64 = 0.01;
