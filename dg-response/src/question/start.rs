//! From a question to a run: its checks, its load and its columns.

use dg_runtime::Snapshot;
use dg_runtime::wording::Setting;

use super::Question;
use crate::case::Case;
use crate::damping::check_ratio;
use crate::error::{Refusal, Result, require, require_number};
use crate::ground::GroundWarnings;
use crate::output::{Quantity, Route};
use crate::rayleigh::recognise_rayleigh;
use crate::run::{Control, Run, RunOptions};
use crate::simulation::{Simulation, SimulationState};
use crate::solver::BuiltinSolver;
use crate::state::Checksums;
use crate::template::{GroundLoads, Template};

/// Below this range a comparison shows only rounding; above it an answer says nothing.
const ACCURACIES: std::ops::Range<f64> = 1e-12..1.0;

fn add_values(checksum: &mut crc32fast::Hasher, values: impl IntoIterator<Item = f64>) {
    checksum.update(&Vec::from_iter(values.into_iter().flat_map(f64::to_le_bytes)));
}

impl Question {
    /// Checks the question, for an answer that is streamed. Nothing is factored yet.
    pub fn start(mut self) -> Result<Run> {
        self.settle_solver();
        let several = self.several();
        require(self.resumed.is_none() || self.cases.is_none(), Refusal::Excludes(Setting::Resume, several))?;
        require(self.cases.as_ref().is_none_or(|cases| !cases.is_empty()), Refusal::Empty(several))?;
        let checksums = self.checksums();
        if let Some(stored) = self.resumed.as_ref().and_then(|(_, state)| state.checksums) {
            require(stored.columns == checksums.columns, Refusal::CheckpointOfOtherOutput)?;
            require(stored.loads == checksums.loads, Refusal::CheckpointOfOtherLoads)?;
        }
        // A snapshot fits only the form of the damping that it was taken with.
        let may_recognise = self.resumed.as_ref().is_none_or(|(_, state)| state.is_rayleigh_recognised);
        let is_rayleigh_recognised = may_recognise && recognise_rayleigh(&mut self.problem.system)?;
        let ground_motions = std::mem::take(&mut self.loads).add_to(&mut self.problem)?;
        let route = self.checked_route()?;
        require(
            !self.starts_static || self.problem.displacement.iter().all(|&value| value == 0.0),
            Refusal::StaticStartWithDisplacement,
        )?;
        require(!self.starts_static || self.problem.force.is_none(), Refusal::StaticStartWithForce)?;
        self.check_links()?;
        let Self { problem, cases, outputs, events, control, settings, starts_static, resumed, .. } = self;
        let cases = cases.unwrap_or_else(|| vec![Case::new()]);
        let template = Template::new(problem, ground_motions, cases, outputs, events, settings)?;
        Run::new(
            template,
            RunOptions { control, route, starts_static, is_rayleigh_recognised, checksums },
            resumed,
        )
    }

    /// The setting by which any cases were given.
    fn several(&self) -> Setting {
        if self.is_suite { Setting::Suite } else { Setting::Cases }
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
        require(self.cases.is_none(), Refusal::NotByHand(self.several()))?;
        require(self.resumed.is_none(), Refusal::NotByHand(Setting::Resume))?;
        let ground_motions = std::mem::take(&mut self.loads).add_to(&mut self.problem)?;
        self.check_links()?;
        let loads = GroundLoads::default().add_to(&mut self.problem, ground_motions)?;
        let warnings = GroundWarnings::new(&loads, &self.problem).warnings(false).collect();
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
        self.outputs
            .fields
            .iter()
            .for_each(|&field| columns.update(Quantity::Field(field).name().as_bytes()));
        for (list, count) in [
            (&self.outputs.unknowns, self.problem.system.size()),
            (&self.outputs.link_columns, self.problem.links.len()),
        ] {
            let indices = list.clone().unwrap_or_else(|| (0..count).collect());
            add_values(&mut columns, indices.into_iter().map(|index| index as f64));
        }
        let entries = self.outputs.observed.iter().flat_map(|(_, rows)| rows.entries());
        add_values(&mut columns, entries.flat_map(|(i, j, weight)| [i as f64, j as f64, weight]));
        columns.update(&[self.outputs.is_absolute.into()]);

        let mut loads = crc32fast::Hasher::new();
        add_values(&mut loads, [self.problem.modal_damping, self.starts_static.into()]);
        for (vector, _) in &self.loads.terms {
            add_values(&mut loads, vector.dense());
        }
        for motion in &self.loads.ground_motions {
            add_values(&mut loads, motion.direction.influence.iter().copied().chain([motion.scale]));
            add_values(&mut loads, motion.direction.support_inertia.iter().flatten().copied());
        }
        Checksums { columns: columns.finalize(), loads: loads.finalize() }
    }

    fn check_links(&self) -> dg_runtime::Result<()> {
        let size = self.problem.system.size();
        self.problem.links.iter().enumerate().try_for_each(|(index, link)| link.check(index, size))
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
}
