//! The columns that a search on a subspace compares. Computing thousands of columns takes far longer than the
//! projection's slabs do, so the search watches a few, and tests all only when those are good.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::Result;
use crate::output::Columns;

/// How many unknowns, and how many observed rows, are compared at first. A failed test of all columns adds as many.
const WATCHED: usize = 32;

pub(super) struct WatchedColumns {
    all: Arc<Columns>,
    pub(super) few: Arc<Columns>,
    /// The unknowns that every trial compares, as indices among the written ones, and likewise the observed rows.
    unknowns: BTreeSet<usize>,
    rows: BTreeSet<usize>,
    /// Whether the next trial tests all columns, and not only the few.
    pub(super) is_testing: bool,
}

fn evenly_among(count: usize) -> BTreeSet<usize> {
    (0..count).step_by(count.div_ceil(WATCHED).max(1)).collect()
}

impl WatchedColumns {
    pub(super) fn new(all: &Arc<Columns>) -> Result<Self> {
        let mut watched = Self {
            all: all.clone(),
            few: all.clone(),
            unknowns: evenly_among(all.unknowns.len()),
            rows: evenly_among(all.observed.rows()),
            is_testing: false,
        };
        watched.select().map(|()| watched)
    }

    fn select(&mut self) -> Result<()> {
        let [unknowns, rows] = [&self.unknowns, &self.rows].map(|set| Vec::from_iter(set.iter().copied()));
        self.few = self.all.select(&unknowns, &rows)?.into();
        Ok(())
    }

    /// The columns that the next trial compares.
    pub(super) fn columns(&self) -> &Arc<Columns> {
        if self.is_testing { &self.all } else { &self.few }
    }

    pub(super) fn covers_all(&self) -> bool {
        self.columns().count() == self.all.count()
    }

    /// Takes the errors of a failed trial. If it tested all columns, the worst ones are compared in every later trial.
    pub(super) fn update(&mut self, errors: &[f64]) -> Result<()> {
        if !std::mem::take(&mut self.is_testing) {
            return Ok(());
        }
        let mut columns: Vec<usize> = (0..self.all.first_link()).collect();
        columns.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        for column in columns.into_iter().take(WATCHED) {
            match column.checked_sub(self.all.first_observed()) {
                Some(row) => self.rows.insert(row),
                None => self.unknowns.insert(column % self.all.unknowns.len()),
            };
        }
        if 2 * (self.unknowns.len() + self.rows.len()) < self.all.outputs() {
            return self.select();
        }
        self.few = self.all.clone();
        Ok(())
    }
}
