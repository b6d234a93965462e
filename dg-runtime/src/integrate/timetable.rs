//! The breakpoints of a run, by what they mean for its slabs.

use crate::control::FEW_BREAKPOINTS;
use crate::load::{Breakpoints, Forcing, merge};

/// At which of a signal's breakpoints the true solution jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sensitivity {
    None,
    /// Where the signal itself may jump.
    ToJumps,
    /// At its kinks too.
    ToKinks,
}

/// Each list ascends.
#[derive(Default)]
pub(super) struct Timetable {
    pub(super) all: Vec<f64>,
    /// Those that steps by tolerance always land on.
    pub(super) stops: Vec<f64>,
    /// Those, and the samples of tables.
    pub(super) samples_and_stops: Vec<f64>,
    /// Those at which the true solution may jump.
    pub(super) jumps: Vec<f64>,
    /// Those at which a fixed step is cut: jumps, and the breakpoints of links.
    pub(super) cuts: Vec<f64>,
}

impl Timetable {
    pub(super) fn new<'b>(
        forcing: &Forcing<'_>,
        sensitive: impl Iterator<Item = (&'b Breakpoints, Sensitivity)>,
    ) -> Self {
        let mut timetable = Self::default();
        for (breakpoints, sensitivity) in
            sensitive.filter(|&(_, sensitivity)| sensitivity > Sensitivity::None)
        {
            let [declared, samples] = [breakpoints.declared(), breakpoints.samples()];
            let is_record = samples.len() > FEW_BREAKPOINTS;
            // Where only the acceleration jumps at a kink, a few corners are worth their slabs too.
            let kinks = if sensitivity == Sensitivity::ToKinks || !is_record { samples } else { &[] };
            timetable.jumps.extend(declared.iter().chain(kinks));
            timetable.cuts.extend(
                [declared, kinks].into_iter().filter(|times| times.len() <= FEW_BREAKPOINTS).flatten(),
            );
        }
        merge(&mut timetable.jumps, []);
        merge(&mut timetable.cuts, []);
        merge(&mut timetable.all, forcing.breakpoints().flat_map(Breakpoints::all).copied());
        merge(
            &mut timetable.stops,
            forcing.breakpoints().flat_map(Breakpoints::declared).chain(&timetable.jumps).copied(),
        );
        let samples = forcing.breakpoints().flat_map(Breakpoints::samples);
        merge(&mut timetable.samples_and_stops, samples.chain(&timetable.stops).copied());
        timetable
    }

    /// Every kind of step ends on these, though the state is not taken across a jump there.
    pub(super) fn land_on(&mut self, times: impl Iterator<Item = f64> + Clone) {
        for list in [&mut self.all, &mut self.cuts, &mut self.stops, &mut self.samples_and_stops] {
            merge(list, times.clone());
        }
    }
}
