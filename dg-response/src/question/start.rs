//! From a question to a run: its checks, its load and its columns.

use std::collections::VecDeque;

use dg_runtime::wording::Setting;
use dg_runtime::{Field, Snapshot, SparseMatrix};

use super::Question;
use crate::damping::check_ratio;
use crate::error::{Refusal, Result, require, require_number};
use crate::ground::{GroundMotion, GroundWarnings};
use crate::job::Job;
use crate::load_table::LoadTable;
use crate::output::{Columns, Ground, Quantity, Route};
use crate::problem::Term;
use crate::rayleigh::recognise_rayleigh;
use crate::run::{Control, Run, RunOptions};
use crate::simulation::{Simulation, SimulationState};
use crate::solver::BuiltinSolver;
use crate::state::Checksums;
use crate::times::end_of;

/// Below this range a comparison shows only rounding; above it an answer says nothing.
const ACCURACIES: std::ops::Range<f64> = 1e-12..1.0;

/// The rows of all observed matrices.
fn stacked(matrices: &[(Quantity, SparseMatrix)], size: usize) -> Result<SparseMatrix> {
    let mut entries = Vec::new();
    let mut rows = 0;
    for (_, matrix) in matrices {
        require(matrix.cols() == size, Refusal::ObservedSize { columns: matrix.cols(), size })?;
        entries.extend(matrix.entries().map(|(i, j, weight)| (rows + i, j, weight)));
        rows += matrix.rows();
    }
    if let Some(&(row, column, value)) = entries.iter().find(|entry| !entry.2.is_finite()) {
        return Err(Refusal::NonFiniteObserved { row, column, value }.into());
    }
    Ok(SparseMatrix::from_triplets(rows, size, entries)?)
}

fn add_values(checksum: &mut crc32fast::Hasher, values: impl IntoIterator<Item = f64>) {
    checksum.update(&Vec::from_iter(values.into_iter().flat_map(f64::to_le_bytes)));
}

impl Question {
    /// Checks the question, for an answer that is streamed. Nothing is factored yet.
    pub fn start(mut self) -> Result<Run> {
        self.settle_solver();
        require(
            self.resumed.is_none() || self.suite.is_none(),
            Refusal::Excludes(Setting::Resume, Setting::Suite),
        )?;
        let checksums = self.checksums();
        if let Some(stored) = self.resumed.as_ref().and_then(|(_, state)| state.checksums) {
            require(stored.columns == checksums.columns, Refusal::CheckpointOfOtherOutput)?;
            require(stored.loads == checksums.loads, Refusal::CheckpointOfOtherLoads)?;
        }
        // A snapshot fits only the form of the damping that it was taken with.
        let may_recognise = self.resumed.as_ref().is_none_or(|(_, state)| state.is_rayleigh_recognised);
        let is_rayleigh_recognised = may_recognise && recognise_rayleigh(&mut self.problem.system)?;
        self.add_load_tables()?;
        let route = self.checked_route()?;
        require(
            !self.starts_static || self.problem.displacement.iter().all(|&value| value == 0.0),
            Refusal::StaticStartWithDisplacement,
        )?;
        require(!self.starts_static || self.problem.force.is_none(), Refusal::StaticStartWithForce)?;
        self.check_links()?;
        let static_terms = self.starts_static.then_some(self.problem.terms.len());
        let mut records = VecDeque::new();
        if let Some((place, all)) = self.suite.take() {
            records = all.into();
            let acceleration = records.pop_front().ok_or(Refusal::EmptySuite)?;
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
            free: problem.system.without(&problem.held())?,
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
        Run::new(
            job,
            RunOptions { control, route, t_end, static_terms, ground, is_rayleigh_recognised, checksums },
            resumed,
        )
    }

    /// Prepares steps by hand, from the time `start` or from a checkpoint. They take the model with its loads, links and
    /// events, and the scheme. Columns, times and an accuracy have no part in them.
    pub fn simulation(
        mut self,
        start: f64,
        resumed: Option<(Snapshot, SimulationState)>,
    ) -> Result<Simulation> {
        self.settle_solver();
        require(self.problem.modal_damping == 0.0, Refusal::NotByHand(Setting::ModalDamping))?;
        require(!self.starts_static, Refusal::NotByHand(Setting::StaticStart))?;
        require(self.suite.is_none(), Refusal::NotByHand(Setting::Suite))?;
        require(self.resumed.is_none(), Refusal::NotByHand(Setting::Resume))?;
        self.add_load_tables()?;
        self.add_ground_loads()?;
        self.check_links()?;
        let warnings = GroundWarnings::new(&self.ground_motions, &self.problem).warnings(false).collect();
        Simulation::new(self.problem, self.settings, self.events, warnings, start, resumed)
    }

    /// A model without entries leaves no choice among the built-in solvers.
    fn settle_solver(&mut self) {
        let solver = &mut self.settings.solver;
        if !self.problem.system.has_entries() && solver.may_iterate() {
            solver.require(BuiltinSolver::Iterative);
        }
    }

    fn checksums(&self) -> Checksums {
        let mut columns = crc32fast::Hasher::new();
        self.fields.iter().for_each(|&field| columns.update(Quantity::Field(field).name().as_bytes()));
        for (list, count) in
            [(&self.unknowns, self.problem.system.size()), (&self.link_columns, self.problem.links.len())]
        {
            let indices = list.clone().unwrap_or_else(|| (0..count).collect());
            add_values(&mut columns, indices.into_iter().map(|index| index as f64));
        }
        let entries = self.observed.iter().flat_map(|(_, rows)| rows.entries());
        add_values(&mut columns, entries.flat_map(|(i, j, weight)| [i as f64, j as f64, weight]));
        columns.update(&[self.is_absolute.into()]);

        let mut loads = crc32fast::Hasher::new();
        add_values(&mut loads, [self.problem.modal_damping, self.starts_static.into()]);
        for term in &self.problem.terms {
            add_values(&mut loads, term.vector.iter().copied());
        }
        for motion in &self.ground_motions {
            add_values(&mut loads, motion.influence.iter().copied().chain([motion.scale]));
            add_values(&mut loads, motion.support_inertia.iter().flatten().copied());
        }
        Checksums { columns: columns.finalize(), loads: loads.finalize() }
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
                require(length == size, Refusal::VectorSize { vector: name, len: length, size })?;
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

    /// Checks the accuracy and the route. Returns the route that the user has asked for, or that modal damping needs.
    fn checked_route(&self) -> Result<Option<Route>> {
        let Self { control, route, ref problem, .. } = *self;
        match control {
            Control::Accuracy(accuracy) => require_number(
                ACCURACIES.contains(&accuracy),
                Setting::Accuracy,
                accuracy,
                format_args!("from {:e} to below 1", ACCURACIES.start),
            ),
            Control::Fixed(_) => require(route.is_none(), Refusal::Excludes(Setting::Route, Setting::Dt)),
            Control::Tolerance(_) => {
                require(route.is_none(), Refusal::Excludes(Setting::Route, Setting::Tolerance))
            }
        }?;
        check_ratio(Setting::ModalDamping, problem.modal_damping)?;
        let needs_subspace = route == Some(Route::Subspace) || problem.modal_damping != 0.0;
        require(self.events.is_empty() || !needs_subspace, Refusal::EventOnSubspace)?;
        if problem.modal_damping == 0.0 {
            return Ok(route);
        }
        let is_projected = matches!(control, Control::Accuracy(_)) && route != Some(Route::Full);
        require(is_projected && problem.has_sources(), Refusal::ModalDampingOnFullSlabs)?;
        Ok(Some(Route::Subspace))
    }

    /// Checks and lays out the columns. The ground motions must already be the last terms of the load.
    fn columns(&self) -> Result<Columns> {
        let Self { problem, fields, ground_motions, .. } = self;
        let size = problem.system.size();
        let unknowns = self.unknowns.clone().unwrap_or_else(|| (0..size).collect());
        require(!fields.is_empty(), Refusal::Empty(Setting::Fields))?;
        require(!unknowns.is_empty(), Refusal::Empty(Setting::Unknowns))?;
        let last = unknowns.iter().copied().fold(0, usize::max);
        require(last < size, Refusal::NoSuchUnknown { unknown: last, size })?;
        require(
            !self.is_absolute || fields.contains(&Field::Acceleration),
            Refusal::AbsoluteWithoutAcceleration,
        )?;
        let has_ground = !ground_motions.is_empty();
        require(!self.is_absolute || has_ground, Refusal::Needs(Setting::Absolute, Setting::GroundMotion))?;
        let ground = |(term, GroundMotion { influence, scale, .. }): (usize, &GroundMotion)| Ground {
            term,
            factors: unknowns.iter().map(|&unknown| scale * influence[unknown]).collect(),
        };
        let motions = (problem.terms.len() - ground_motions.len()..).zip(ground_motions);
        let grounds = motions.filter(|_| self.is_absolute).map(ground).collect();
        let count = problem.links.len();
        let links = self.link_columns.clone().unwrap_or_else(|| (0..count).collect());
        if let Some(&link) = links.iter().find(|&&link| link >= count) {
            return Err(Refusal::NoSuchLink { link, count }.into());
        }
        let observed = stacked(&self.observed, size)?;
        let mut columns =
            Columns::new(fields.clone(), unknowns, observed, links, grounds, problem.places()?.into());
        columns.row_quantities =
            self.observed.iter().flat_map(|(quantity, rows)| vec![*quantity; rows.rows()]).collect();
        Ok(if self.events.is_empty() { columns } else { columns.with_events() })
    }
}
