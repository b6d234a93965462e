//! The load that another program gives to a simulation, for one stretch of time after another.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A further load on a simulation, which is linear from one time to another.
#[derive(Clone, Debug, PartialEq)]
pub struct Ramp {
    /// The time at which the ramp starts.
    pub start: f64,
    /// The time at which the ramp ends.
    pub end: f64,
    /// The load on each unknown at the start.
    pub first: Vec<f64>,
    /// The load on each unknown at the end.
    pub last: Vec<f64>,
}

/// The ramp that is in force, if any. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Coupling(Arc<Mutex<Option<Ramp>>>);

impl Coupling {
    fn ramp(&self) -> MutexGuard<'_, Option<Ramp>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn holds(&self, ramp: &Ramp) -> bool {
        self.ramp().as_ref() == Some(ramp)
    }

    pub(super) fn set(&self, ramp: Option<Ramp>) {
        *self.ramp() = ramp;
    }

    /// Does some work while the ramp goes on at its slope up to a later `end`.
    pub(super) fn extended<T>(&self, end: f64, work: impl FnOnce() -> T) -> T {
        let own = self.ramp().take();
        self.set(own.as_ref().map(|ramp| {
            let share = (end - ramp.start) / (ramp.end - ramp.start);
            let last = ramp
                .first
                .iter()
                .zip(&ramp.last)
                .map(|(first, last)| first + share * (last - first))
                .collect();
            Ramp { start: ramp.start, end, first: ramp.first.clone(), last }
        }));
        let outcome = work();
        self.set(own);
        outcome
    }

    pub(super) fn add_to(&self, time: f64, load: &mut [f64]) {
        let Some(Ramp { start, end, first, last }) = &*self.ramp() else { return };
        let share = if end > start { ((time - start) / (end - start)).clamp(0.0, 1.0) } else { 0.0 };
        for ((force, first), last) in load.iter_mut().zip(first).zip(last) {
            *force += first + share * (last - first);
        }
    }
}
