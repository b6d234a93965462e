//! What all cases of a question share, and how each becomes a job.

use std::collections::VecDeque;
use std::sync::Arc;

use dg_runtime::wording::Setting;
use dg_runtime::{Field, SparseMatrix, System};

use crate::case::Case;
use crate::error::{Refusal, Result, require, require_number};
use crate::events::Events;
use crate::ground::{Direction, GroundLoad, GroundMotion, GroundWarnings};
use crate::job::{Job, Settings};
use crate::later::LaterCases;
use crate::output::{Columns, Ground, Quantity};
use crate::problem::{Problem, Term};
use crate::times::end_of;

/// The columns and the times that the user has asked for.
pub(crate) struct Outputs {
    pub(crate) fields: Vec<Field>,
    pub(crate) unknowns: Option<Vec<usize>>,
    /// Rows that give columns when multiplied by the displacement, each with the quantity that it stands for.
    pub(crate) observed: Vec<(Quantity, SparseMatrix)>,
    pub(crate) link_columns: Option<Vec<usize>>,
    pub(crate) is_absolute: bool,
    pub(crate) t_end: Option<f64>,
    pub(crate) sample_dt: Option<f64>,
    pub(crate) sample_times: Option<Arc<[f64]>>,
}

/// The loads of the directions in which the ground moves, each found once.
#[derive(Default)]
pub(crate) struct GroundLoads(Vec<(Arc<Direction>, Arc<GroundLoad>)>);

pub(crate) struct Template {
    /// The problem with the loads that act in every case, but for their ground motions.
    problem: Problem,
    ground_motions: Vec<GroundMotion>,
    ground_loads: GroundLoads,
    free: System,
    outputs: Outputs,
    events: Events,
    settings: Settings,
    /// The cases that are still to be run, and what a job needs to know of them.
    cases: VecDeque<Case>,
    later: LaterCases,
}

/// The job of one case, with what a run needs beside it.
pub(crate) struct CaseJob {
    pub(crate) job: Job,
    /// The number of leading terms of the load that are no ground motions.
    pub(crate) own_terms: usize,
    pub(crate) ground: GroundWarnings,
}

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

impl Outputs {
    /// Checks and lays out the columns. The last terms of the problem's load are the ground motions, with these loads.
    fn columns(&self, problem: &Problem, grounds: &[Arc<GroundLoad>]) -> Result<Columns> {
        let fields = &self.fields;
        let size = problem.system.size();
        let unknowns = self.unknowns.clone().unwrap_or_else(|| (0..size).collect());
        require(!fields.is_empty(), Refusal::Empty(Setting::Fields))?;
        require(!unknowns.is_empty(), Refusal::Empty(Setting::Unknowns))?;
        let last = unknowns.iter().copied().fold(0, usize::max);
        require(last < size, Refusal::NoSuchUnknown { unknown: last, size })?;

        let ground = |(term, load): (usize, &Arc<GroundLoad>)| Ground {
            term,
            factors: unknowns.iter().map(|&unknown| load.influence[unknown]).collect(),
        };
        let motions = (problem.terms.len() - grounds.len()..).zip(grounds);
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
        Ok(columns)
    }
}

impl GroundLoads {
    fn of(&mut self, motion: &GroundMotion, problem: &Problem) -> Result<Arc<GroundLoad>> {
        require_number(motion.scale.is_finite(), Setting::MotionScale, motion.scale, "finite")?;
        if let Some((_, load)) = self.0.iter().find(|(known, _)| Arc::ptr_eq(known, &motion.direction)) {
            return Ok(load.clone());
        }
        // The supports index the influence, so they are checked first.
        problem.places()?;
        let load = Arc::new(Direction::clone(&motion.direction).load(problem)?);
        self.0.push((motion.direction.clone(), load.clone()));
        Ok(load)
    }

    /// Makes ground motions the last terms of a problem's load. Each scale goes into the signal, so that motions in one
    /// direction have one vector.
    pub(crate) fn add_to(
        &mut self,
        problem: &mut Problem,
        motions: Vec<GroundMotion>,
    ) -> Result<Vec<Arc<GroundLoad>>> {
        let mut loads = Vec::new();
        for motion in motions {
            let load = self.of(&motion, problem)?;
            problem
                .terms
                .push(Term { vector: load.vector.clone(), signal: motion.acceleration.scaled(motion.scale) });
            loads.push(load);
        }
        Ok(loads)
    }
}

impl Template {
    /// Checks all cases against the problem, which has the loads that act in each but for the `ground_motions`.
    pub(crate) fn new(
        mut problem: Problem,
        ground_motions: Vec<GroundMotion>,
        cases: Vec<Case>,
        mut outputs: Outputs,
        events: Events,
        settings: Settings,
    ) -> Result<Self> {
        let has_ground =
            !ground_motions.is_empty() || cases.iter().any(|case| !case.ground_motions.is_empty());
        if outputs.is_absolute {
            require(outputs.fields.contains(&Field::Acceleration), Refusal::AbsoluteWithoutAcceleration)?;
            require(has_ground, Refusal::Needs(Setting::Absolute, Setting::GroundMotion))?;
        }
        outputs.t_end =
            outputs.t_end.or(outputs.sample_times.as_ref().and_then(|times| times.last().copied()));
        let of_grounds =
            ground_motions.iter().filter_map(|motion| motion.acceleration.sample_times().last().copied());
        let shared_end = of_grounds.chain(end_of(&problem, None).ok()).reduce(f64::max);

        // For the checks, the problem holds the supports that all cases have.
        let shared_supports = problem.supports.len();
        problem.supports.extend(cases.iter().take(1).flat_map(|case| case.supports.iter().cloned()));
        problem.places()?;
        let free = problem.system.without(&problem.held())?;
        let prescribed = |case: &Case| {
            let mut unknowns: Vec<usize> =
                case.supports.iter().flat_map(|own| &own.unknowns).copied().collect();
            unknowns.sort_unstable();
            unknowns.dedup();
            unknowns
        };
        let mut ground_loads = GroundLoads::default();
        let mut later = LaterCases::default();
        for (index, case) in cases.iter().enumerate() {
            case.check(problem.system.size())?;
            require(prescribed(case) == prescribed(&cases[0]), Refusal::OtherSupports { case: index })?;
            let of_tables = case.end().into_iter().chain(shared_end).reduce(f64::max);
            later.longest = later.longest.max(outputs.t_end.or(of_tables).ok_or(if cases.len() > 1 {
                Refusal::NoEndOfCase { case: index }
            } else {
                Refusal::NoEnd
            })?);
            let grounds = case.ground_motions.iter().map(|motion| ground_loads.of(motion, &problem));
            later.push(case, grounds.collect::<Result<_>>()?);
        }
        problem.supports.truncate(shared_supports);
        Ok(Self {
            problem,
            ground_motions,
            ground_loads,
            free,
            outputs,
            events,
            settings,
            cases: cases.into(),
            later,
        })
    }

    /// The job of the next case, if there is one.
    pub(crate) fn next_job(&mut self) -> Result<Option<CaseJob>> {
        let Some(case) = self.cases.pop_front() else { return Ok(None) };
        self.later.pop();
        let mut problem = match self.cases.is_empty() {
            // The last case spares the memory of a copy.
            true => self.problem.take(),
            false => self.problem.clone(),
        };
        let motions = [self.ground_motions.clone(), case.add_to(&mut problem)?].concat();
        let own_terms = problem.terms.len();
        let loads = self.ground_loads.add_to(&mut problem, motions)?;
        require(problem.modal_damping == 0.0 || problem.has_sources(), Refusal::ModalDampingOnFullSlabs)?;

        let columns = self.outputs.columns(&problem, &loads)?;
        let ground = GroundWarnings::new(&loads, &problem);
        let job = Job {
            t_end: end_of(&problem, self.outputs.t_end)?,
            problem,
            free: self.free.clone(),
            columns: Arc::new(if self.events.is_empty() { columns } else { columns.with_events() }),
            sample_dt: self.outputs.sample_dt,
            sample_times: self.outputs.sample_times.clone(),
            events: self.events.for_another_case(),
            settings: self.settings.clone(),
            later: self.later.clone(),
            profiles: Vec::new(),
        };
        Ok(Some(CaseJob { job, own_terms, ground }))
    }
}
