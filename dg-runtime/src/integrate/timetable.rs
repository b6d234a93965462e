//! The breakpoints of a run, sorted by what they mean for its slabs.

use crate::control::FEW_BREAKPOINTS;
use crate::load::{Breakpoints, Forcing, merge};
use crate::nonlinear::Links;

/// Lists of times, each in ascending order. All but `jumps` include the breakpoints of links.
#[derive(Default)]
pub(super) struct Timetable {
    pub(super) all: Vec<f64>,
    /// The breakpoints that steps by tolerance always land on.
    pub(super) stops: Vec<f64>,
    /// The `stops`, and the sample times of tabulated signals.
    pub(super) samples_and_stops: Vec<f64>,
    /// The breakpoints at which the true solution may jump.
    pub(super) jumps: Vec<f64>,
    /// The breakpoints at which a fixed step is cut.
    pub(super) cuts: Vec<f64>,
}

impl Timetable {
    /// `reaches_massless` tells for each term of the load whether it pushes on a motion without mass.
    pub(super) fn new(
        forcing: &Forcing<'_>,
        links: &Links<'_>,
        has_massless: bool,
        reaches_massless: &[bool],
    ) -> Self {
        let mut timetable = Self::default();
        let terms = &forcing.terms;
        for (term, _) in terms.list.iter().zip(reaches_massless).filter(|(_, reaches)| **reaches) {
            timetable.add_jumps(terms.breakpoints(term.drive), true);
        }
        if has_massless && let Some(breakpoints) = forcing.function_breakpoints() {
            timetable.add_jumps(breakpoints, true);
        }
        for motion in terms.motions.iter().filter(|motion| motion.gives_impulses()) {
            timetable.add_jumps(&motion.signal.breakpoints, motion.inertial);
        }
        let Self { all, stops, samples_and_stops, jumps, cuts } = &mut timetable;
        merge(jumps, []);
        merge(cuts, links.breakpoints());
        merge(all, forcing.breakpoints().flat_map(Breakpoints::all).copied().chain(links.breakpoints()));
        let declared = forcing.breakpoints().flat_map(Breakpoints::declared);
        merge(stops, declared.chain(&*jumps).copied().chain(links.breakpoints()));
        merge(
            samples_and_stops,
            forcing.breakpoints().flat_map(Breakpoints::samples).chain(&*stops).copied(),
        );
        timetable
    }

    /// Adds the breakpoints of a signal whose jumps make the solution jump. If `at_kinks`, its kinks do so too.
    fn add_jumps(&mut self, breakpoints: &Breakpoints, at_kinks: bool) {
        let [declared, samples] = [breakpoints.declared(), breakpoints.samples()];
        // Even where a kink makes only the acceleration jump, it is worth ending a slab on it if there are few kinks.
        let kinks = if at_kinks || samples.len() <= FEW_BREAKPOINTS { samples } else { &[] };
        self.jumps.extend(declared.iter().chain(kinks));
        self.cuts
            .extend([declared, kinks].into_iter().filter(|times| times.len() <= FEW_BREAKPOINTS).flatten());
    }
}
