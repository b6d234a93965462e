//! A question that is being answered.

use dg_runtime::check::Rounding;
use dg_runtime::solver::{MemoryLimit, Solver};
use dg_runtime::wording::Setting;
use dg_runtime::{Integrator, Link, Snapshot, Steps};

use crate::accuracy::{Paused, Search, choose_for_slabs};
use crate::equilibrium::Statics;
use crate::error::{Error, Refusal, Result, require};
use crate::ground::GroundWarnings;
use crate::job::Job;
use crate::output::{ColumnGroup, Recorder, Route, Sink, Summary};
use crate::slowest::Slowest;
use crate::solver::SharedSolver;
use crate::state::{Checksums, Record, RunState};
use crate::template::{CaseJob, Template};
use crate::times::check_times;
use crate::trial::{Leg, Trial};
use crate::warning::Warning;
use crate::{load_warnings, profiles, schemes};

/// The rule that chooses the lengths of the slabs.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Control {
    Accuracy(f64),
    Fixed(f64),
    Tolerance(f64),
}

impl Control {
    fn is_accuracy(self) -> bool {
        matches!(self, Self::Accuracy(_))
    }
}

/// The choices of a run that are no part of its job.
pub(crate) struct RunOptions {
    pub(crate) control: Control,
    pub(crate) route: Option<Route>,
    pub(crate) starts_static: bool,
    pub(crate) is_rayleigh_recognised: bool,
    pub(crate) checksums: Checksums,
}

/// The loads of a static start, the displacement that balances them, and the links at rest there.
struct Equilibrium {
    statics: Statics,
    displacement: Vec<f64>,
    links: Vec<Link<'static>>,
}

enum Stepping {
    Given(Box<Trial>),
    Searched(Box<Search>),
}

/// Answers a [`Question`](crate::Question) piece by piece, in memory that does not grow with the rows.
///
/// ```
/// use dg_response::{Question, Sink, SinkResult};
/// # use dg_runtime::{SparseMatrix, System};
///
/// struct Printer;
///
/// impl Sink for Printer {
///     fn row(&mut self, time: f64, values: &[f64]) -> SinkResult {
///         println!("{time} {values:?}");
///         Ok(())
///     }
/// }
///
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut run = Question::new(&system).velocity(&[1.0]).t_end(2.0).sample_dt(0.5).start()?;
/// while run.advance(&mut Printer)? {}
/// assert!((run.summary()?.peaks[0].value - 1.0).abs() < 1e-4);
/// # Ok::<(), dg_response::Error>(())
/// ```
pub struct Run {
    template: Template,
    job: Job,
    ground: GroundWarnings,
    options: RunOptions,
    stepping: Stepping,
    recorder: Recorder,
    /// Whether the work that needs a factorisation of its own is done.
    is_prepared: bool,
    /// The loads of a static start, until the run is prepared.
    statics: Option<Statics>,
    /// The latest static start, which serves the next case too if that has the same loads at rest.
    equilibrium: Option<Equilibrium>,
    /// The checkpoint of a static start with links. A run is set up at once, so that bad input is refused before
    /// anything is written. But where links rest is known only after a factorisation, so such a run is set up again.
    resumed: Option<(Snapshot, RunState)>,
    /// The rounding of a stiffness with few digits, once the run is prepared.
    rounding: Option<Rounding>,
    slowest: Slowest,
    load_warnings: Vec<Warning>,
}

impl Stepping {
    fn search(&self) -> Option<&Search> {
        if let Self::Searched(search) = self { Some(search) } else { None }
    }

    /// The integrator whose slabs give the rows, while there is one.
    fn integrator(&self) -> Option<&Integrator<'static>> {
        match self {
            Self::Given(trial) => Some(&trial.integrator),
            Self::Searched(search) => search.integrator(),
        }
    }
}

impl RunOptions {
    /// Checks the times of a case's job, takes out the loads of a static start, and surveys the rest. The load's first
    /// `own_terms` are no ground motions. Returns the static loads, and the warnings about all.
    fn set_up(&self, job: &mut Job, own_terms: usize) -> Result<(Option<Statics>, Vec<Warning>)> {
        check_times(job, self.control.is_accuracy())?;
        let warnings = load_warnings::of_loads(&job.problem, job.t_end);
        let statics =
            self.starts_static.then(|| Statics::take_from(&mut job.problem, own_terms)).transpose()?;
        if !matches!(self.control, Control::Fixed(_)) {
            profiles::survey(job, !self.control.is_accuracy());
        }
        job.settings.solver.spare.start_case(job.later.count() > 0);
        Ok((statics, warnings))
    }

    fn stepping(&self, job: &Job, snapshot: Option<Snapshot>) -> Result<Stepping> {
        let steps = match (self.control, job.settings.degree) {
            (Control::Accuracy(accuracy), _) => {
                return Ok(Stepping::Searched(Search::new(job, accuracy, self.route)?.into()));
            }
            (Control::Fixed(dt), _) => Steps::fixed(dt),
            (Control::Tolerance(tolerance), Some(_)) => Steps::tolerance(tolerance),
            (Control::Tolerance(tolerance), None) => Steps::tolerance_with_any_degree(tolerance),
        };
        let steps = if job.columns.has_acceleration() { steps.on_every_sample() } else { steps };
        let legs = [Leg { steps, end: job.t_end }].into();
        let trial = job.trial(job.settings.degree_or_default(), legs, snapshot)?;
        let has_estimate = trial.integrator.error_estimate().is_some();
        require(has_estimate || !job.settings.is_checked, Refusal::CheckpointNotChecked)?;
        Ok(Stepping::Given(trial.into()))
    }
}

impl Run {
    pub(crate) fn new(
        mut template: Template,
        options: RunOptions,
        resumed: Option<(Snapshot, RunState)>,
    ) -> Result<Self> {
        let CaseJob { mut job, own_terms, ground } =
            template.next_job()?.ok_or(Refusal::Empty(Setting::Cases))?;
        let (statics, load_warnings) = options.set_up(&mut job, own_terms)?;
        let mut recorder = job.recorder(job.sample_dt);
        let kept = resumed.as_ref().filter(|_| statics.is_some() && job.problem.is_nonlinear()).cloned();
        let stepping = Self::begin(&job, &options, resumed, &mut recorder)?;
        Ok(Self {
            template,
            job,
            ground,
            equilibrium: None,
            options,
            stepping,
            recorder,
            is_prepared: false,
            statics,
            resumed: kept,
            rounding: None,
            slowest: Slowest::default(),
            load_warnings,
        })
    }

    fn begin(
        job: &Job,
        options: &RunOptions,
        resumed: Option<(Snapshot, RunState)>,
        recorder: &mut Recorder,
    ) -> Result<Stepping> {
        let Some((snapshot, RunState { record: Record { recorded, .. }, search: paused, .. })) = resumed
        else {
            return options.stepping(job, None);
        };
        let has_same_rows =
            recorded.sample_dt == job.sample_dt || (recorded.has_chosen_rows && job.sample_dt.is_none());
        let own = &recorder.state;
        let has_same_columns = recorded.peaks.len() == own.peaks.len();
        let has_same_checks = recorded.totals.is_some() == own.totals.is_some();
        require(has_same_rows && has_same_columns && has_same_checks, Refusal::CheckpointOfOtherOutput)?;
        let has_rows = paused.as_ref().is_none_or(Paused::has_rows);
        require(has_rows || options.control.is_accuracy(), Refusal::CheckpointOfSearch)?;
        recorder.resume(recorded);
        let fits_listed_times = !has_rows || recorder.has_given_listed_times_up_to(snapshot.time());
        require(fits_listed_times, Refusal::CheckpointOfOtherOutput)?;
        let mut stepping = options.stepping(job, Some(snapshot.clone()))?;
        if let Stepping::Searched(search) = &mut stepping {
            search.resume(job, snapshot, paused.ok_or(Refusal::CheckpointOfGivenSteps)?)?;
        }
        Ok(stepping)
    }

    /// Does the work that needs a factorisation. It is apart from `new`, so that MPI ranks can first agree that all
    /// have started.
    fn prepare(&mut self) -> Result<()> {
        self.choose_solver()?;
        self.rounding = self.find_rounding();
        if self.find_equilibrium()? && self.job.problem.is_nonlinear() {
            self.stepping = Self::begin(&self.job, &self.options, self.resumed.take(), &mut self.recorder)?;
        }
        self.check_rounding()
    }

    /// Makes the job rest where the loads of a static start are balanced. Returns false if it has no such start.
    fn find_equilibrium(&mut self) -> Result<bool> {
        let Some(statics) = self.statics.take() else { return Ok(false) };
        let job = &mut self.job;
        let equilibrium = match self.equilibrium.take().filter(|known| known.statics == statics) {
            Some(known) => known,
            None => {
                let displacement =
                    statics.displacement(&mut job.problem, &mut job.settings.solver.clone())?;
                Equilibrium { statics, displacement, links: job.problem.links.clone() }
            }
        };
        job.problem.links.clone_from(&equilibrium.links);
        job.columns.rest_at(&equilibrium.displacement)?;
        job.events.rest_at(equilibrium.displacement.clone());
        self.equilibrium = Some(equilibrium);
        Ok(true)
    }

    fn choose_solver(&mut self) -> Result<()> {
        match (&mut self.stepping, self.options.control) {
            (Stepping::Searched(search), _) => search.choose_solver(&self.job),
            (Stepping::Given(trial), Control::Fixed(dt)) => {
                choose_for_slabs(&self.job, trial.integrator.statistics().threads, Some(dt), 0.0)
            }
            (Stepping::Given(trial), Control::Tolerance(tolerance) | Control::Accuracy(tolerance)) => {
                choose_for_slabs(&self.job, trial.integrator.statistics().threads, None, tolerance)
            }
        }
    }

    /// The error that the user allows, unless the step is given.
    fn accuracy(&self) -> Option<f64> {
        match self.options.control {
            Control::Accuracy(accuracy) | Control::Tolerance(accuracy) => Some(accuracy),
            Control::Fixed(_) => None,
        }
    }

    /// Tests a stiffness with few digits. A run that iterates factors it only if it is long enough to feel their
    /// rounding, and the factor fits.
    fn find_rounding(&self) -> Option<Rounding> {
        let Job { problem, settings, t_end, later, .. } = &self.job;
        let with = |mut solver: SharedSolver| {
            Rounding::of(
                &problem.system,
                &problem.held(),
                problem.links.iter().map(Link::spring),
                &mut solver,
            )
        };
        let rounding = with(settings.solver.clone())?;
        let is_felt = rounding.may_be_felt(t_end.max(later.longest), problem.modal_damping, self.accuracy());
        let closer = (is_felt && !settings.solver.needs_entries()).then(|| with(settings.solver.direct()));
        closer.flatten().or(Some(rounding))
    }

    fn check_rounding(&self) -> Result<()> {
        let Job { problem, t_end, .. } = &self.job;
        let Some(rounding) = self.rounding else { return Ok(()) };
        Ok(rounding.check(*t_end, problem.modal_damping, self.accuracy())?)
    }

    /// Does the next piece of work, such as a factorisation, a trial of a subspace or a slab, and gives any rows
    /// to the sink. Returns false once all have been given. After an error the run cannot go on.
    pub fn advance(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        self.job.settings.check_interruption()?;
        if !std::mem::replace(&mut self.is_prepared, true) {
            self.prepare()?;
        }
        let Self { job, stepping, recorder, slowest, .. } = self;
        let trial = match stepping {
            Stepping::Searched(search) => {
                let goes_on =
                    search.advance(job, recorder, sink).map_err(|error| job.problem.explain(error))?;
                search.displacement().into_iter().try_for_each(|u| slowest.note(&job.problem, u))?;
                return Ok(goes_on);
            }
            Stepping::Given(trial) => trial,
        };
        if !trial.write(recorder, sink)? {
            return recorder.close(&trial.integrator, &job.columns, sink).map(|()| false);
        }
        slowest.note(&job.problem, trial.integrator.u())?;
        Ok(true)
    }

    /// Starts again with the next [case](crate::Question::cases), or the next record of a suite. Returns false if there is
    /// none.
    pub fn next_record(&mut self) -> Result<bool> {
        let Some(CaseJob { mut job, own_terms, ground }) = self.template.next_job()? else {
            return Ok(false);
        };
        (self.statics, self.load_warnings) = self.options.set_up(&mut job, own_terms)?;
        self.ground = ground;
        self.recorder = job.recorder(job.sample_dt);
        // Links that rest elsewhere are other links to a projection.
        let rests_alike = self.statics.as_ref() == self.equilibrium.as_ref().map(|known| &known.statics);
        let has_same_vectors = rests_alike && job.problem.has_same_vectors(&self.job.problem);
        self.job = job;
        if self.is_prepared {
            self.find_equilibrium()?;
        }
        match &mut self.stepping {
            Stepping::Searched(search) => search.restart(&self.job, has_same_vectors)?,
            Stepping::Given(_) => self.stepping = self.options.stepping(&self.job, None)?,
        }
        self.check_rounding().map(|()| true)
    }

    /// The time that the slabs have reached; `None` while none are taken. It starts again from 0 if a finer
    /// run is needed.
    pub fn time(&self) -> Option<f64> {
        match &self.stepping {
            Stepping::Given(trial) => Some(trial.integrator.time()),
            Stepping::Searched(search) => search.time(),
        }
    }

    /// The quantity of each column, and the unknown, row or link that it belongs to.
    pub fn columns(&self) -> Vec<ColumnGroup> {
        self.job.columns.groups()
    }

    /// The time at which the run ends.
    pub fn t_end(&self) -> f64 {
        self.job.t_end
    }

    /// The fewest values that the run's table will have, as far as is known. With events that is 0, since one may stop
    /// the run at any time.
    pub fn fewest_values(&self) -> f64 {
        let Job { sample_times, t_end, columns, events, .. } = &self.job;
        let spacing = self.recorder.state.sample_dt.or(match (&self.stepping, self.options.control) {
            (Stepping::Searched(search), _) => Some(search.longest_sample_dt(*t_end)),
            (_, Control::Fixed(dt)) => Some(dt),
            _ => None,
        });
        let rows = match (sample_times, spacing) {
            _ if !events.is_empty() => 0.0,
            (Some(times), _) => times.len() as f64,
            (None, Some(spacing)) if spacing > 0.0 => t_end / spacing,
            _ => self.recorder.rows as f64,
        };
        rows * (columns.count() + 1) as f64
    }

    /// Refuses a run whose table would not fit in the free memory. Call it before a sink that keeps all rows.
    pub fn require_memory(&self) -> Result<()> {
        let needed = (self.fewest_values() * size_of::<f64>() as f64) as usize;
        let limit = MemoryLimit::default();
        limit.require(needed).map_err(|_| Error::AnswerTooLarge { needed, available: limit.available() })
    }

    /// What the run does while it takes no slabs, in a few words for a progress bar.
    pub fn activity(&self) -> String {
        self.stepping.search().map_or("factoring".to_owned(), Search::activity)
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<Warning> {
        let (of_run, has_rigid_modes) = match &self.stepping {
            Stepping::Given(trial) => {
                let of_slabs = trial.integrator.warnings().iter().cloned().map(Warning::Runtime);
                let smoothed = self.recorder.has_smoothed.then_some(Warning::SmoothedAcceleration);
                (of_slabs.chain(smoothed).collect(), trial.integrator.has_rigid_modes())
            }
            Stepping::Searched(search) => {
                (search.warnings.clone(), search.has_rigid_modes || search.lowest_frequency() == Some(0.0))
            }
        };
        let of_ground = self.ground.warnings(has_rigid_modes);
        let of_digits = self.rounding.and_then(|rounding| rounding.warning()).map(Warning::Runtime);
        self.load_warnings.iter().cloned().chain(of_ground).chain(of_digits).chain(of_run).collect()
    }

    /// The peaks, the errors and the cost so far. They are final once [`advance`](Self::advance) has returned false.
    pub fn summary(&self) -> Result<Summary> {
        let Self { job, stepping, recorder, slowest, .. } = self;
        let (degree, mut statistics) = match stepping {
            Stepping::Given(trial) => (recorder.main_degree(), trial.integrator.statistics().clone()),
            Stepping::Searched(search) => (search.degree(), search.statistics()),
        };
        statistics.factorizations =
            statistics.factorizations.saturating_sub(job.settings.solver.spare.reused());
        let search = stepping.search();
        let asked = job.settings.degree_or_default();
        let method = job.settings.method(degree.unwrap_or(asked))?;
        // Steps by tolerance derive the degrees that they change to.
        let is_given_scheme = method.degree() == asked || search.is_some();
        let of_subspace = search.and_then(Search::lowest_frequency);
        Ok(Summary {
            time: self.time().unwrap_or(0.0),
            peaks: recorder.state.peaks.clone(),
            events: recorder.events.clone(),
            stopped_at: stepping.integrator().and_then(Integrator::stopped_at),
            evidence: search.and_then(|search| search.evidence(job)),
            method,
            statistics,
            lowest_frequency: of_subspace.or_else(|| slowest.frequency(&job.problem)),
            warnings: self.warnings(),
            energy: recorder.state.totals,
            error_estimate: stepping.integrator().and_then(Integrator::error_estimate),
            unknowns: job.problem.system.size(),
            has_generated_kernels: is_given_scheme && schemes::generated(method).is_some(),
        })
    }

    /// The search for the peaks between the rows of a finished run, if it has been [deferred](crate::Question::defer_peaks).
    pub fn deferred_peaks(&mut self) -> Option<dg_reduce::PeakSearch> {
        let Stepping::Searched(search) = &mut self.stepping else { return None };
        search.deferred_peaks()
    }

    /// The state between two pieces of work, from which a question can [resume](crate::Question::resume).
    ///
    /// There is none before the first slab, or once an event has stopped the run. Unless the question is
    /// [resumable](crate::Question::resumable), there may never be one. `dg_io::write_checkpoint` stores both parts.
    pub fn snapshot(&self) -> Result<Option<(Snapshot, RunState)>> {
        if !self.is_prepared || self.stepping.integrator().and_then(Integrator::stopped_at).is_some() {
            return Ok(None);
        }
        let paused = match &self.stepping {
            Stepping::Given(trial) => Some((trial.integrator.snapshot(), None)),
            Stepping::Searched(search) => {
                search.pause(&self.job)?.map(|(snapshot, paused)| (snapshot, Some(paused)))
            }
        };
        let record = Record { notes: (), recorded: self.recorder.state.clone() };
        let is_rayleigh_recognised = self.options.is_rayleigh_recognised;
        Ok(paused.map(|(snapshot, search)| {
            (
                snapshot,
                RunState { record, search, is_rayleigh_recognised, checksums: Some(self.options.checksums) },
            )
        }))
    }

    /// A checksum of the model and its initial values, by which the ranks of an MPI job can see that they have the same.
    pub fn checksum(&self) -> Result<u32> {
        let snapshot = self.job.builder(self.job.settings.degree_or_default())?.build()?.snapshot();
        Ok(crc32fast::hash(format!("{snapshot:?} {:?}", self.time()).as_bytes()))
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run")
            .field("time", &self.time())
            .field("t_end", &self.t_end())
            .finish_non_exhaustive()
    }
}
