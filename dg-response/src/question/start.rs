//! From a question to a run: its checks, its load and its columns.

use std::collections::VecDeque;

use dg_runtime::{Builder, Field, SparseMatrix};

use super::Question;
use crate::damping::check_ratio;
use crate::error::{Error, Result, require};
use crate::ground::{GroundMotion, GroundWarnings};
use crate::job::Job;
use crate::load_table::LoadTable;
use crate::output::{Columns, Ground, Route};
use crate::problem::Term;
use crate::run::{Control, Run, RunOptions};
use crate::times::end_of;

/// Below this range a comparison shows only rounding; above it an answer says nothing.
const ACCURACIES: std::ops::Range<f64> = 1e-12..1.0;

/// The rows of all observed matrices.
fn stacked(matrices: &[SparseMatrix], size: usize) -> Result<SparseMatrix> {
    let mut entries = Vec::new();
    let mut rows = 0;
    for matrix in matrices {
        require(matrix.cols() == size, || {
            format!(
                "the matrix of `observe` has {} columns, but the model has {size} unknowns",
                matrix.cols()
            )
        })?;
        entries.extend(matrix.entries().map(|(i, j, weight)| (rows + i, j, weight)));
        rows += matrix.rows();
    }
    if let Some((i, j, weight)) = entries.iter().find(|entry| !entry.2.is_finite()) {
        let place = format!("row {}, column {} (counted from 1)", i + 1, j + 1);
        return Err(Error::invalid(format!("the matrix of `observe` has {weight} in {place}")));
    }
    Ok(SparseMatrix::from_triplets(rows, size, entries)?)
}

impl Question {
    /// Checks the question, for an answer that is streamed. Nothing is factored yet.
    pub fn start(mut self) -> Result<Run> {
        self.add_load_tables()?;
        let route = self.checked_route()?;
        require(!self.starts_static || self.problem.displacement.iter().all(|&value| value == 0.0), || {
            "`static_start` takes the place of a given displacement".into()
        })?;
        require(!self.starts_static || self.problem.force.is_none(), || {
            "`static_start` can balance links, but no other nonlinear force: give the displacement".into()
        })?;
        self.check_links()?;
        let static_terms = self.starts_static.then_some(self.problem.terms.len());
        let mut records = VecDeque::new();
        if let Some((place, all)) = self.suite.take() {
            records = all.into();
            let acceleration = records.pop_front().ok_or_else(|| Error::invalid("a suite needs a record"))?;
            let motion = self.ground_motions.remove(place);
            self.ground_motions.push(GroundMotion { acceleration, ..motion });
        }
        self.add_ground_loads()?;
        let ground = GroundWarnings::new(&self.ground_motions, &self.problem);
        let columns = self.columns()?.into();
        let Self { problem, t_end, sample_dt, sample_times, events, control, settings, resumed, .. } = self;
        let t_end = t_end.or(sample_times.as_ref().and_then(|times| times.last().copied()));
        let end = end_of(&problem, t_end)?;
        let profiles = Vec::new();
        let job = Job {
            t_end: end,
            problem,
            columns,
            sample_dt,
            sample_times,
            events,
            settings,
            records,
            profiles,
        };
        Run::new(job, RunOptions { control, route, t_end, static_terms, ground }, resumed)
    }

    /// For dg-python, which takes the slabs itself. It has the model with its loads, links and events, and the method.
    /// Beside it stand the warnings about its ground motions.
    #[doc(hidden)]
    pub fn builder(mut self) -> Result<(Builder<'static>, Vec<String>)> {
        self.add_load_tables()?;
        self.add_ground_loads()?;
        let builder = self.settings.builder(&self.problem, self.settings.degree_or_default())?;
        self.check_links()?;
        let warnings = GroundWarnings::new(&self.ground_motions, &self.problem)
            .texts(false)
            .map(str::to_owned)
            .collect();
        Ok((self.events.add_to(builder), warnings))
    }

    /// For dg-python. The free unknowns that have no mass.
    #[doc(hidden)]
    pub fn massless_unknowns(&self) -> Vec<usize> {
        let mut masses = self.problem.system.mass().diagonal();
        self.problem
            .held()
            .into_iter()
            .for_each(|unknown| masses.get_mut(unknown).into_iter().for_each(|mass| *mass = 1.0));
        (0..masses.len()).filter(|&unknown| masses[unknown] == 0.0).collect()
    }

    fn check_links(&self) -> dg_runtime::Result<()> {
        let size = self.problem.system.size();
        self.problem.links.iter().enumerate().try_for_each(|(index, link)| link.check(index, size))
    }

    fn add_ground_loads(&mut self) -> Result<()> {
        if self.ground_motions.is_empty() {
            return Ok(());
        }
        let size = self.problem.system.size();
        // The supports index the influence, so they are checked first.
        self.problem.places()?;
        for motion in &mut self.ground_motions {
            let lengths = [
                ("influence", Some(&motion.influence)),
                ("support inertia", motion.support_inertia.as_ref()),
            ];
            for (name, length) in lengths.into_iter().filter_map(|(name, own)| Some((name, own?.len()))) {
                require(length == size, || {
                    format!("the {name} vector has {length} entries, but the system has {size} unknowns")
                })?;
            }
            motion.move_supports(&self.problem)?;
            let vector = motion.load(&self.problem.system)?;
            self.problem.terms.push(Term { vector, signal: motion.acceleration.clone() });
        }
        Ok(())
    }

    fn add_load_tables(&mut self) -> Result<()> {
        for (times, rows) in std::mem::take(&mut self.load_tables) {
            self.problem.add_table(LoadTable::new(times, rows, self.problem.system.size())?)?;
        }
        Ok(())
    }

    /// That which is asked for, or which modal damping needs.
    fn checked_route(&self) -> Result<Option<Route>> {
        let Self { control, route, ref problem, .. } = *self;
        match control {
            Control::Accuracy(accuracy) => require(ACCURACIES.contains(&accuracy), || {
                format!("the accuracy is {accuracy:?}, but must be from {:e} to below 1", ACCURACIES.start)
            }),
            _ => require(route.is_none(), || "a route is chosen only for an accuracy".into()),
        }?;
        check_ratio(problem.modal_damping)?;
        let needs_subspace = route == Some(Route::Subspace) || problem.modal_damping != 0.0;
        require(self.events.is_empty() || !needs_subspace, || {
            "an `event` sees every unknown, so it needs full slabs: leave out `modal_damping` and the subspace `route`"
                .into()
        })?;
        if problem.modal_damping == 0.0 {
            return Ok(route);
        }
        let is_projected = matches!(control, Control::Accuracy(_)) && route != Some(Route::Full);
        require(is_projected && problem.has_sources(), || {
            "`modal_damping` would be a dense matrix on full slabs, so it needs a subspace: ask for an `accuracy`, \
             without `dt`, `tolerance`, the full `route`, a load function or a nonlinear force"
                .into()
        })?;
        Ok(Some(Route::Subspace))
    }

    /// Once the ground motions are the last terms of the load.
    fn columns(&self) -> Result<Columns> {
        let Self { problem, fields, ground_motions, .. } = self;
        let size = problem.system.size();
        let unknowns = self.unknowns.clone().unwrap_or_else(|| (0..size).collect());
        require(!fields.is_empty() && !unknowns.is_empty(), || {
            "the answer needs a field and an unknown".into()
        })?;
        let last = unknowns.iter().copied().fold(0, usize::max);
        require(last < size, || format!("there is no unknown {last}: they count from 0 to {}", size - 1))?;
        require(!self.is_absolute || fields.contains(&Field::Acceleration), || {
            "`absolute` changes only accelerations, so they must be among the `fields`".into()
        })?;
        let ground = |(term, GroundMotion { influence, scale, .. }): (usize, &GroundMotion)| Ground {
            term,
            factors: unknowns.iter().map(|&unknown| scale * influence[unknown]).collect(),
        };
        let motions = (problem.terms.len() - ground_motions.len()..).zip(ground_motions);
        let grounds = motions.filter(|_| self.is_absolute).map(ground).collect();
        let count = problem.links.len();
        let links = self.link_columns.clone().unwrap_or_else(|| (0..count).collect());
        if let Some(link) = links.iter().find(|&&link| link >= count) {
            return Err(Error::invalid(format!(
                "there is no link {link}: there are {count}, which count from 0"
            )));
        }
        let observed = stacked(&self.observed, size)?;
        let columns =
            Columns::new(fields.clone(), unknowns, observed, links, grounds, problem.places()?.into());
        Ok(if self.events.is_empty() { columns } else { columns.with_events() })
    }
}
