//! Predicts from the recent steps whether a run will end in reasonable time.

use serde::{Deserialize, Serialize};

use super::parameters::{SLABS_BEFORE_GIVING_UP, SLABS_REMEMBERED};

/// A run is slow if it has this many seconds ahead. Ten minutes is long to spend on one task (Nielsen, Powers of 10).
const SLOW_SECONDS: f64 = 600.0;

/// A run is hopeless if it has this many slabs ahead. Even the smallest model would take minutes.
pub const MOST_SLABS: f64 = 1e8;

/// Steps within this factor count as the same, so the controller's small changes do not restart the count of slabs.
const SAME_PACE: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Fine,
    Slow { slabs: f64, seconds: f64 },
    Hopeless,
}

/// The latest run of slabs with about the same step: the step of the first of them, and their number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pace {
    step: f64,
    slabs: u32,
}

impl Pace {
    pub(crate) fn after(self, step: f64) -> Self {
        match (1.0 / SAME_PACE..=SAME_PACE).contains(&(step / self.step)) {
            true => Self { slabs: self.slabs.saturating_add(1), ..self },
            false => Self { step, slabs: 1 },
        }
    }

    /// Judges the rest of the run, from the simulated time `left` and the seconds that a slab takes. With damping at
    /// the rate `decay`, the pace is assumed to last only until the motion that sets it has decayed below the
    /// tolerance.
    pub(crate) fn verdict(self, left: f64, slab_seconds: f64, decay: f64, tolerance: f64) -> Verdict {
        let settling = -tolerance.ln() / decay;
        let is_settling = f64::from(self.slabs) * self.step < settling;
        let slabs = if is_settling { left.min(settling) } else { left } / self.step;
        let seconds = slabs * slab_seconds;
        // Beyond this many slabs, their rounding errors alone add up to the tolerance.
        let most = MOST_SLABS.min((tolerance / f64::EPSILON).powi(2));
        if slabs > most && self.slabs > SLABS_BEFORE_GIVING_UP {
            Verdict::Hopeless
        } else if (seconds > SLOW_SECONDS || slabs > most) && self.slabs >= SLABS_REMEMBERED {
            Verdict::Slow { slabs, seconds }
        } else {
            Verdict::Fine
        }
    }
}
