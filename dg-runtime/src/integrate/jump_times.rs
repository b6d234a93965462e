//! Finds the times at which the true solution jumps: the breakpoints of loads that act on motions without mass.

use super::engine::Engine;
use super::massless::Massless;
use super::timetable::Timetable;
use crate::error::Result;
use crate::load::LoadVector;
use crate::vectors::norm;
use crate::warning::Warning;

/// If less than this share of a load acts on massless motion, that is only the rounding of the mass.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// The sum of some vectors, each with unit length and with the sign that keeps it from cancelling the others.
fn aligned_sum<'v>(size: usize, vectors: impl IntoIterator<Item = &'v LoadVector>) -> Vec<f64> {
    let mut sum = vec![0.0; size];
    vectors.into_iter().for_each(|vector| vector.add_aligned(1.0, &mut sum));
    sum
}

impl Engine<'_> {
    /// Sorts the breakpoints into `timetable`, for steps of about `h`. Call it before any slab; later calls do nothing.
    pub(super) fn find_jumps(&mut self, h: f64) -> Result<()> {
        if self.has_found_jumps {
            return Ok(());
        }
        let rates = self.model.system().local_rates();
        let instant = self.restarter.choose_instant(&self.model, &rates, h);
        self.massless = Massless::find(self.model.system(), &rates, instant);
        let has_massless = self.massless.exists;
        let mut reaches_massless = Vec::new();
        for batch in self.forcing.terms.batches() {
            let vectors = self.forcing.terms.list[batch.clone()].iter().map(|term| &term.vector);
            let reaches = has_massless && self.reaches_massless(aligned_sum(rates.len(), vectors), h)?;
            reaches_massless.extend(batch.map(|_| reaches));
        }
        let jumps_at_start = self.transfer.is_pending && self.creep.disturbed_start;
        self.creep.disturbed_start |= reaches_massless.contains(&true)
            || (has_massless && self.forcing.function_breakpoints().is_some());
        self.timetable =
            Timetable::new(&self.forcing, &self.nonlinear.links, has_massless, &reaches_massless);
        self.has_found_jumps = true;
        if !has_massless {
            return Ok(());
        }
        self.creep.find_rate(self.model.system(), &rates, instant);
        let of_links = aligned_sum(rates.len(), self.nonlinear.links.vectors());
        if self.nonlinear.iteration.is_some() || self.reaches_massless(of_links, h)? {
            self.restarter.obstacle = Some(Warning::NonlinearJump);
            self.cache.restart = None;
            let has_breakpoints = self.nonlinear.links.breakpoints().next().is_some();
            if jumps_at_start || has_breakpoints || !self.timetable.jumps.is_empty() {
                self.diagnostics.warn(Warning::NonlinearJump);
            }
        }
        Ok(())
    }

    /// Whether the solution jumps where the load changes by any of the `loads`, with steps of about `h`.
    pub(super) fn jumps_under(&mut self, loads: &[&[f64]], h: f64) -> Result<bool> {
        self.find_jumps(h)?;
        if !self.massless.exists {
            return Ok(false);
        }
        self.restarter.keeps_factor = true;
        if let Some(obstacle) = &self.restarter.obstacle {
            if *obstacle == Warning::NonlinearJump {
                self.diagnostics.warn(Warning::NonlinearJump);
            }
            return Ok(true);
        }
        let mut free = vec![0.0; self.model.system().size()];
        let mut sum = free.clone();
        for load in loads {
            self.model.restrict(load, &mut free);
            LoadVector::dense(&free).add_aligned(1.0, &mut sum);
        }
        self.reaches_massless(sum, h)
    }

    /// Whether a load on the free unknowns pushes on a motion without mass.
    fn reaches_massless(&mut self, mut load: Vec<f64>, h: f64) -> Result<bool> {
        let size = norm(&load);
        if size == 0.0 {
            return Ok(false);
        }
        let Self { model, cache, pool, statistics, .. } = self;
        let Some(restart) = self.restarter.prepare(model, cache, pool, h) else { return Ok(false) };
        statistics.solves += pool.run(|| restart.keep_massless_part(model.system(), &mut load))?;
        self.massless.penalties.iter().for_each(|&row| load[row] = 0.0);
        Ok(norm(&load) > NEGLIGIBLE_SHARE * size)
    }
}
