//! From an integrator to a snapshot, and back.

use xxhash_rust::xxh3::Xxh3;

use super::clock::Clock;
use super::engine::Engine;
use super::integrator::Integrator;
use super::snapshot::{
    ControllerRecord, Counts, DivisionRecord, Format2, Histories, PackedRecord, Snapshot, StepGrid,
};
use super::steps::Statistics;
use crate::error::{Error, Result, check_vector};
use crate::vectors::State;

/// A hash of the model, and of where its nonlinear forces act. Checkpoints store it, so it must never change.
fn fingerprint(engine: &Engine<'_>) -> u64 {
    let of_model = engine.model.fingerprint();
    if !engine.nonlinear.acts() {
        return of_model;
    }
    let mut hash = Xxh3::with_seed(of_model);
    hash.update(&[u8::from(engine.nonlinear.iteration.is_some())]);
    engine.nonlinear.links.hash(&mut hash);
    hash.digest()
}

impl Integrator<'_> {
    /// The state of the run, between two slabs.
    pub fn snapshot(&self) -> Snapshot {
        let Clock { time, origin, dt, count } = self.clock;
        let Statistics { slabs, rejected, factorizations, solves, .. } = self.engine.statistics;
        let record = ControllerRecord {
            instant: self.engine.restarter.instant,
            jump_pending: self.engine.transfer.is_pending,
            disturbed_start: self.engine.creep.disturbed_start,
            decay: self.estimator.global_error.decay,
            probed: self.estimator.probed.clone(),
            adaptive: self.adaptive.state,
        };
        let division = DivisionRecord { division: self.division, switches: self.switches };
        let histories = Histories {
            links: self.engine.nonlinear.links.histories(),
            event_signs: self.events.signs.clone(),
        };
        Snapshot(Format2 {
            model: fingerprint(&self.engine),
            time,
            steps: StepGrid { origin, dt, count },
            displacement: self.u().to_vec(),
            velocity: self.v().to_vec(),
            counts: Counts { slabs, rejected, factorizations, solves },
            error: self.estimator.global_error.sums,
            controller: PackedRecord::pack(&record, &division, &histories),
        })
    }

    /// Gives each link the internal state that the link of the same index has reached in another run, such as one of a
    /// reduced model. Call it before the first slab. A link that the other run lacks keeps its state.
    pub fn take_link_states(&mut self, other: &Integrator<'_>) {
        self.engine.nonlinear.links.restore(&other.engine.nonlinear.links.histories());
    }

    /// Goes on from a snapshot as a [resumed](crate::Builder::resume) integrator would, but keeps its factors.
    pub fn rewind(&mut self, snapshot: Snapshot) -> Result<()> {
        let instant = self.engine.restarter.instant;
        self.restore(snapshot)?;
        // Which unknowns count as massless, and so where the solution jumps, depends on the tiny step `instant`.
        self.engine.has_found_jumps &= self.engine.restarter.instant == instant;
        self.engine.transfer.time = None;
        self.engine.creep.unforeseen = None;
        self.latest = None;
        self.stop = None;
        self.must_stop = false;
        Ok(())
    }

    pub(super) fn restore(&mut self, Snapshot(stored): Snapshot) -> Result<()> {
        let engine = &mut self.engine;
        let (histories, learnt) = stored.controller.unpack();
        if stored.model != fingerprint(engine) || histories.links.len() != engine.nonlinear.links.count() {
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
        self.estimator.global_error.sums = stored.error;
        engine.nonlinear.links.restore(&histories.links);
        if histories.event_signs.len() == self.events.signs.len() {
            self.events.signs = histories.event_signs;
        } else {
            self.events.signs.fill(None);
        }
        self.division = None;
        self.adaptive.state = None;
        if let Some((record, DivisionRecord { division, switches })) = learnt {
            self.division = division;
            self.switches = switches;
            engine.restarter.instant = record.instant;
            engine.transfer.is_pending = record.jump_pending;
            engine.creep.disturbed_start = record.disturbed_start;
            self.estimator.global_error.decay = record.decay;
            self.estimator.probed = record.probed;
            self.adaptive.state = record.adaptive;
        }
        Ok(())
    }
}
