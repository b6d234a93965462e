//! The state of a run, from which it goes on to the same bits.
//!
//! Checkpoints store the fields of these types, and of `Clock`, `Memory` and `Course`, by name. So a
//! field may be added, with `#[serde(default)]`, but none may be renamed or change its meaning.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::Integrator;
use super::clock::Clock;
use super::course::Course;
use super::estimate::Memory;
use crate::error::check_vector;
use crate::{Error, Result, System};

/// All that [`Builder::resume`](super::Builder::resume) needs beside the system, the load and the
/// scheme. `dg_io::write_checkpoint` stores one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    model: u64,
    clock: Clock,
    /// `u`, then `v`.
    state: Vec<f64>,
    slabs: u64,
    rejected: u64,
    factorizations: u64,
    solves: u64,
    estimate: Memory,
    course: Course,
}

impl Snapshot {
    /// The time that the run had reached.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The displacement then.
    pub fn u(&self) -> &[f64] {
        &self.state[..self.state.len() / 2]
    }

    /// The velocity then.
    pub fn v(&self) -> &[f64] {
        &self.state[self.state.len() / 2..]
    }
}

/// The matrices as the user gave them, and the held unknowns in ascending order.
pub(super) struct Model(pub(super) System, pub(super) Vec<usize>);

impl Model {
    fn fingerprint(&self) -> u64 {
        let (Self(system, held), mut hash) = (self, Xxh3::new());
        let [a, b] = system.rayleigh().map(|x| (x + 0.0).to_bits());
        let entries =
            system.entries().flat_map(|(i, j, matrix, x)| [i as u64, j as u64, matrix as u64, x.to_bits()]);
        let words = [system.size() as u64, held.len() as u64, a, b]
            .into_iter()
            .chain(held.iter().map(|&i| i as u64))
            .chain(entries);
        words.for_each(|word| hash.update(&word.to_le_bytes()));
        if !system.is_spread() {
            return hash.digest();
        }
        // Halves, whose sums doubles hold exactly.
        let mut halves = [hash.digest() >> 32, hash.digest() & 0xffff_ffff].map(|half| half as f64);
        system.sum(&mut halves);
        (halves[0] as u64) << 32 ^ halves[1] as u64
    }
}

impl Integrator<'_> {
    /// The state of the run, between two slabs.
    pub fn snapshot(&self) -> Snapshot {
        let crate::Statistics { slabs, rejected, factorizations, solves, .. } = self.engine.statistics;
        Snapshot {
            model: self.model.fingerprint(),
            clock: self.clock,
            state: self.engine.state().to_vec(),
            slabs,
            rejected,
            factorizations,
            solves,
            estimate: self.estimator.memory,
            course: self.controller.course.clone(),
        }
    }

    pub(super) fn restore(&mut self, snapshot: Snapshot) -> Result<()> {
        if snapshot.model != self.model.fingerprint() {
            return Err(Error::OtherModel);
        }
        check_vector("stored state", &snapshot.state, self.engine.state().len())?;
        self.engine.set_state(snapshot.state);
        let Snapshot { slabs, rejected, factorizations, solves, .. } = snapshot;
        self.engine.statistics =
            crate::Statistics { slabs, rejected, factorizations, solves, ..self.engine.statistics.clone() };
        (self.clock, self.estimator.memory, self.controller.course) =
            (snapshot.clock, snapshot.estimate, snapshot.course);
        Ok(())
    }
}
