//! The states and forces of the links (nonlinear springs and dampers) on a solved slab.

use super::peak::Peak;
use super::view::Slab;
use crate::error::{Error, Result};
use crate::nonlinear::LinkState;

/// A safety factor on the bound of a link's force polynomial. On a slab that resolves it, the true force stays below.
const OVERSHOOT: f64 = 1.01;

/// The least relative rise of a link's peak force that is searched for, since a yielding link stays long at its peak.
const SAME_PEAK: f64 = 1e-12;

impl Slab<'_> {
    /// The place of `t` in [0, 1], or an error if there is no such link or `t` is outside the slab.
    fn link_place(&self, link: usize, t: f64) -> Result<f64> {
        let count = self.links.count();
        if link >= count {
            return Err(Error::number("the link's index", link as f64, format!("below {count}")));
        }
        self.place_of(t)
    }

    /// The state of a link at a time in the slab. Links count from 0, in the order in which they were added.
    pub fn link_state(&self, link: usize, t: f64) -> Result<LinkState> {
        Ok(self.links.state_at(link, self.link_place(link, t)?))
    }

    /// The force of a link at a time in the slab. It comes from the link's law, unless the link is so stiff that the
    /// equation of motion gives it more accurately.
    pub fn link_force(&self, link: usize, t: f64) -> Result<f64> {
        Ok(self.links.force_at(link, self.link_place(link, t)?))
    }

    /// Replaces `peak` if the link's force has a larger magnitude on this slab.
    ///
    /// # Panics
    /// If there is no such link.
    pub fn raise_force_peak(&self, link: usize, peak: &mut Peak) {
        let force = self.links.force_series(link);
        let swing: f64 = force[1..].iter().map(|coefficient| coefficient.abs()).sum();
        let at_start = if peak.value == 0.0 { self.links.force_at(link, 0.0).abs() } else { 0.0 };
        let bound = (force[0].abs() + OVERSHOOT * swing).max(at_start);
        if bound <= peak.value.abs() * (1.0 + SAME_PEAK) {
            return;
        }
        let found = self.search(&[], |time| self.links.force_at_time(link, time));
        if found.value.abs() > peak.value.abs() {
            *peak = found;
        }
    }
}
