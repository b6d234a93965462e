//! From an integrator to a snapshot, and back.

use super::clock::Clock;
use super::integrator::Integrator;
use super::snapshot::{ControllerRecord, Counts, Format2, Snapshot, SpentError, StepGrid};
use super::steps::Statistics;
use crate::control::Spent;
use crate::error::{Error, Result, check_vector};
use crate::vectors::State;

impl Integrator<'_> {
    /// The state of the run, between two slabs.
    pub fn snapshot(&self) -> Snapshot {
        let Clock { time, origin, dt, count } = self.clock;
        let Statistics { slabs, rejected, factorizations, solves, .. } = self.engine.statistics;
        let Spent { since, complete, scale, lasting, scattered, worst } = self.estimator.ledger.spent;
        let record = ControllerRecord {
            instant: self.engine.discontinuities.instant,
            jump_pending: self.engine.discontinuities.pending,
            disturbed_start: self.engine.discontinuities.disturbed_start,
            decay: self.estimator.ledger.decay,
            findings: self.estimator.findings.clone(),
            adaptive: self.adaptive.state,
        };
        Snapshot(Format2 {
            model: self.engine.model.fingerprint(),
            time,
            steps: StepGrid { origin, dt, count },
            displacement: self.u().to_vec(),
            velocity: self.v().to_vec(),
            counts: Counts { slabs, rejected, factorizations, solves },
            error: SpentError { since, complete, scale, lasting, scattered, worst },
            controller: record.pack(),
        })
    }

    pub(super) fn restore(&mut self, Snapshot(stored): Snapshot) -> Result<()> {
        let engine = &mut self.engine;
        if stored.model != engine.model.fingerprint() {
            return Err(Error::OtherModel);
        }
        let state = State { displacement: &stored.displacement[..], velocity: &stored.velocity[..] };
        check_vector("stored displacement", state.displacement, engine.model.full_size())?;
        check_vector("stored velocity", state.velocity, engine.model.full_size())?;
        let of_unknown =
            |i: usize| State { displacement: state.displacement[i], velocity: state.velocity[i] };
        let supports = engine.forcing.terms.motions.iter().map(|motion| of_unknown(motion.unknown)).collect();
        engine.set_state(state, supports);

        let StepGrid { origin, dt, count } = stored.steps;
        self.clock = Clock { time: stored.time, origin, dt, count };
        let Counts { slabs, rejected, factorizations, solves } = stored.counts;
        engine.statistics =
            Statistics { slabs, rejected, factorizations, solves, ..engine.statistics.clone() };
        let SpentError { since, complete, scale, lasting, scattered, worst } = stored.error;
        self.estimator.ledger.spent = Spent { since, complete, scale, lasting, scattered, worst };
        if let Some(record) = stored.controller.unpack() {
            engine.discontinuities.instant = record.instant;
            engine.discontinuities.pending = record.jump_pending;
            engine.discontinuities.disturbed_start = record.disturbed_start;
            self.estimator.ledger.decay = record.decay;
            self.estimator.findings = record.findings;
            self.adaptive.state = record.adaptive;
        }
        Ok(())
    }
}
