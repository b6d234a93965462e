//! Factors that one case is done with, kept for the next.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dg_runtime::solver::{Factors, Request, Shift, SolveOptions};
use dg_runtime::{PackedSystem, Result, System};

/// Some factors, with the request that they answer.
struct Entry {
    system: System,
    shifts: Vec<Shift>,
    factors: Box<dyn Factors>,
}

#[derive(Default)]
struct Store {
    entries: Vec<Entry>,
    /// Whether another case follows.
    is_open: bool,
    /// The number of requests of the present case that have been answered from the store.
    reused: u64,
}

/// Clones share the store.
#[derive(Clone, Default)]
pub(crate) struct SpareFactors(Arc<Mutex<Store>>);

/// Factors that go to the store when they are dropped.
struct Lent {
    entry: Option<Entry>,
    store: SpareFactors,
}

impl SpareFactors {
    fn lock(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a case. Its factors are kept if another follows.
    pub(crate) fn start_case(&self, is_followed: bool) {
        let mut store = self.lock();
        store.is_open = is_followed;
        store.reused = 0;
    }

    pub(crate) fn reused(&self) -> u64 {
        self.lock().reused
    }

    /// The factors for a request: from the store, or else from `factor`. The store is then emptied first, so that it
    /// never adds to the memory of a factorisation.
    pub(crate) fn get(
        &self,
        request: &Request<'_>,
        factor: impl FnOnce() -> Result<Box<dyn Factors>>,
    ) -> Result<Box<dyn Factors>> {
        let (system, shifts) = (request.system(), request.shifts());
        let mut store = self.lock();
        let is_open = store.is_open;
        let factors =
            match store.entries.iter().position(|own| own.shifts == shifts && own.system.is_same(system)) {
                Some(place) => {
                    store.reused += 1;
                    store.entries.swap_remove(place).factors
                }
                None => {
                    store.entries.clear();
                    drop(store);
                    factor()?
                }
            };
        if !is_open {
            return Ok(factors);
        }
        let entry = Entry { system: system.clone(), shifts: shifts.to_vec(), factors };
        Ok(Box::new(Lent { entry: Some(entry), store: self.clone() }))
    }
}

impl Lent {
    fn factors(&self) -> &dyn Factors {
        &*self.entry.as_ref().expect("only dropping takes the factors").factors
    }

    fn factors_mut(&mut self) -> &mut dyn Factors {
        &mut *self.entry.as_mut().expect("only dropping takes the factors").factors
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        self.store.lock().entries.extend(self.entry.take());
    }
}

impl Factors for Lent {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        self.factors_mut().solve(index, x)
    }

    fn solve_with(&mut self, index: usize, x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        self.factors_mut().solve_with(index, x, options)
    }

    fn solve_many(&mut self, index: usize, count: usize, x: &mut [f64]) -> Result<()> {
        self.factors_mut().solve_many(index, count, x)
    }

    fn solve_all(&mut self, shifts: &[Shift], x: &mut [f64]) -> Result<()> {
        self.factors_mut().solve_all(shifts, x)
    }

    fn solve_all_with(&mut self, shifts: &[Shift], x: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        self.factors_mut().solve_all_with(shifts, x, options)
    }

    fn iterations(&self) -> Option<u64> {
        self.factors().iterations()
    }

    fn packed(&self) -> Option<&PackedSystem> {
        self.factors().packed()
    }

    fn description(&self) -> String {
        self.factors().description()
    }

    fn bytes(&self) -> usize {
        self.factors().bytes()
    }

    fn warning(&self) -> Option<String> {
        self.factors().warning()
    }

    fn is_positive_definite(&self) -> bool {
        self.factors().is_positive_definite()
    }

    fn is_diagonal(&self) -> bool {
        self.factors().is_diagonal()
    }
}
