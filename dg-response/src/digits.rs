//! The warning that a stiffness has too few digits for its lowest frequency.

use dg_runtime::__shared::Rounding;
use dg_runtime::System;
use dg_runtime::solver::Direct;

/// At 5% of critical damping, a frequency or a load that is off by this share shows in a history's third digit.
pub(crate) const VISIBLE_ERROR: f64 = 1e-3;

pub(crate) fn warning(&Rounding { digits, frequency_error, .. }: &Rounding) -> Option<String> {
    (frequency_error > VISIBLE_ERROR).then(|| {
        format!(
            "the stiffness has only {digits} digits. If it was rounded to them, the lowest frequency of this \
             ill-conditioned model can be off by {:.2}%, and a history by far more: export all digits",
            100.0 * frequency_error.min(1.0)
        )
    })
}

/// For dg-cli.
#[doc(hidden)]
pub fn warning_of_few_digits(system: &System) -> Option<String> {
    warning(&Rounding::of(system, &mut Direct::new())?)
}
