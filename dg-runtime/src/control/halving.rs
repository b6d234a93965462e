//! The parts into which a step of a nonlinear run is divided.
//!
//! A part is the step halved some times, its *level*, and starts at a multiple of its own length. So all steps share
//! a few sets of factors. Parts shrink towards the moment at which a link switches, and grow after it.

use serde::{Deserialize, Serialize};

use super::controller::KINK_ORDER;
use super::parameters::{SAFETY, SLABS_REMEMBERED, STEP_RATIO};

/// The most times that a step is halved. Locating a force's jump that closely leaves an error of 1e-12 of a step's
/// impulse, the finest accuracy that can be asked for. Positions in a step are counted in these shortest parts.
pub(crate) const DEEPEST: u32 = 40;
const WHOLE: u64 = 1 << DEEPEST;

/// Chooses each part's number of halvings (its level). Checkpoints store it: see `integrate::snapshot`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Halving {
    /// Where the accepted parts end, counted in shortest parts.
    done: u64,
    /// The halvings needed away from links' switches, and the number of parts to take before that may be lowered.
    level: u32,
    held: u32,
    /// Where a link switches ahead, counted in shortest parts, and the halvings for the part that is to contain it.
    switch: Option<(u64, u32)>,
}

fn width(level: u32) -> u64 {
    WHOLE >> level
}

/// The number of halvings for an error that is `excess` times too large, and falls with the power `order` of the step.
fn added_levels(excess: f64, order: f64) -> u32 {
    let levels = (excess.log2() / order).ceil();
    // A NaN gets the most halvings.
    levels.min(2.0 * STEP_RATIO.log2()).max(1.0) as u32
}

impl Halving {
    /// The state for the next step, whose first part is halved as often as this step's errors last required.
    pub(crate) fn for_next_step(self) -> Self {
        Self { done: 0, switch: None, ..self }
    }

    /// How often the step is halved for the next part. A part starts at a multiple of its length, which alone can force
    /// more halvings than `deepest`.
    pub(crate) fn next_level(&self, deepest: u32) -> u32 {
        let aligned = DEEPEST - self.done.trailing_zeros().min(DEEPEST);
        let mut level = self.level;
        if let Some((place, wanted)) = self.switch {
            level =
                (level..wanted).find(|&level| self.done + width(level) < place).unwrap_or(wanted.max(level));
        }
        level.min(deepest).max(aligned)
    }

    /// Where the next part ends, as a share of the step.
    pub(crate) fn end(&self, level: u32) -> f64 {
        (self.done + width(level)) as f64 / WHOLE as f64
    }

    /// Rejects a part whose errors were `excess` times too large. Smooth errors fall with the power `order`. `switch`
    /// is the place in [0, 1] of the part at which a link has switched, if that was the cause.
    pub(crate) fn reject(&mut self, level: u32, excess: f64, order: f64, switch: Option<f64>) {
        match switch {
            Some(share) => {
                let place = self.done + ((share * width(level) as f64).ceil() as u64).clamp(1, width(level));
                self.switch = Some((place, (level + added_levels(excess, KINK_ORDER as f64)).min(DEEPEST)));
            }
            None => self.level = level + added_levels(excess, order),
        }
    }

    /// Rejects a part whose iteration has failed. Away from a switch, parts then keep the shorter length for a while.
    pub(crate) fn fail(&mut self, level: u32, is_at_switch: bool) {
        self.level = level + 1;
        self.held = if is_at_switch { 0 } else { SLABS_REMEMBERED };
    }

    /// Accepts a part whose smooth errors were the share `used` of what is allowed. Parts grow if that leaves room.
    pub(crate) fn pass(&mut self, level: u32, used: f64, order: f64) {
        self.done += width(level);
        self.switch = self.switch.filter(|&(place, _)| place > self.done);
        self.level = self.level.min(level);
        match self.held.checked_sub(1) {
            Some(left) => self.held = left,
            None if used * order.exp2() < SAFETY => self.level = self.level.saturating_sub(1),
            None => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_close_in_on_a_switch_and_fill_the_step() {
        let switch = 0.3;
        let mut halving = Halving::default();
        let mut start = 0.0;
        let mut trials = 0;
        let mut shortest = 1.0_f64;
        while start < 1.0 {
            let level = halving.next_level(DEEPEST);
            let end = halving.end(level);
            let holds_switch = start < switch && switch <= end;
            let excess = if holds_switch { (end - start).powi(2) / 1e-12 } else { 0.0 };
            trials += 1;
            if excess > 1.0 {
                halving.reject(level, excess, 5.0, Some((switch - start) / (end - start)));
            } else {
                halving.pass(level, 0.0, 5.0);
                shortest = shortest.min(end - start);
                start = end;
            }
        }
        assert_eq!((start, shortest), (1.0, 0.5_f64.powi(20)));
        // A part for each level, the one that holds the switch, and a rejection for every four levels.
        assert_eq!(trials, 20 + 1 + 5);
    }
}
