//! What the user asks: a model, loads, the wanted outputs and an accuracy.

mod start;

use std::sync::Arc;

use dg_runtime::solver::Solver;
use dg_runtime::{
    Event, Family, Field, Force, Interpolation, Link, Quadrature, Signal, Snapshot, SparseMatrix, Strategy,
    System,
};

use crate::answer::Answer;
use crate::case::Case;
use crate::error::{Refusal, Result, require};
use crate::events::Events;
use crate::ground::Direction;
use crate::job::Settings;
use crate::output::{Quantity, Route, SinkResult};
use crate::problem::Problem;
use crate::run::Control;
use crate::solver::BuiltinSolver;
use crate::state::RunState;
use crate::template::Outputs;

const ACCURACY: f64 = 1e-4;

/// A model with its loads, and what is wanted of it.
///
/// Without further choices the model starts from rest at `t = 0`, and the answer has the displacement and the
/// velocity of every unknown, to an accuracy of 1e-4, up to the end of the longest table. Unknowns count from 0.
/// A damping matrix that is `a M + b A` to rounding is recognised, and is as fast as Rayleigh damping.
/// Nothing is checked before [`answer`](Self::answer) or [`start`](Self::start).
#[must_use]
pub struct Question {
    problem: Problem,
    /// The loads that act in every case.
    loads: Case,
    cases: Option<Vec<Case>>,
    /// Whether the cases are the records of a suite, and whether that was given after all ground motions.
    is_suite: bool,
    is_suite_latest: bool,
    events: Events,
    outputs: Outputs,
    starts_static: bool,
    control: Control,
    route: Option<Route>,
    settings: Settings,
    resumed: Option<(Snapshot, RunState)>,
}

/// Lets the cases' ground motions share the directions that are equal.
fn with_shared_directions(cases: impl IntoIterator<Item = Case>) -> Vec<Case> {
    let mut known: Vec<Arc<Direction>> = Vec::new();
    let share = |mut case: Case| {
        for motion in &mut case.ground_motions {
            match known.iter().find(|direction| **direction == motion.direction) {
                Some(direction) => motion.direction = direction.clone(),
                None => known.push(motion.direction.clone()),
            }
        }
        case
    };
    cases.into_iter().map(share).collect()
}

impl Question {
    /// Starts a question about a model.
    pub fn new(system: &System) -> Self {
        Self {
            problem: Problem::at_rest(system.clone()),
            loads: Case::new(),
            cases: None,
            is_suite: false,
            is_suite_latest: false,
            events: Events::default(),
            outputs: Outputs {
                fields: vec![Field::Displacement, Field::Velocity],
                unknowns: None,
                observed: Vec::new(),
                link_columns: None,
                is_absolute: false,
                t_end: None,
                sample_dt: None,
                sample_times: None,
            },
            starts_static: false,
            control: Control::Accuracy(ACCURACY),
            route: None,
            settings: Settings::default(),
            resumed: None,
        }
    }

    /// The displacement at the start.
    pub fn displacement(mut self, u: &[f64]) -> Self {
        self.problem.displacement = u.to_vec();
        self
    }

    /// The velocity at the start.
    pub fn velocity(mut self, v: &[f64]) -> Self {
        self.problem.velocity = v.to_vec();
        self
    }

    /// Starts in equilibrium with the loads and the supports at `t = 0`, ground motions aside, in place of a given
    /// displacement. The model must be supported. An energy balance is then that of the motion about this start.
    pub fn static_start(self, starts_static: bool) -> Self {
        Self { starts_static, ..self }
    }

    /// Gives every mode this ratio of critical damping, beside any damping of the model. The modes are those with
    /// all supports held. It needs a symmetric mass and stiffness, and is computed on a [subspace](Route::Subspace).
    pub fn modal_damping(mut self, ratio: f64) -> Self {
        self.problem.modal_damping = ratio;
        self
    }

    /// Adds the load `vector * signal(t)`.
    pub fn load(self, vector: impl Into<Vec<f64>>, signal: impl Into<Signal<'static>>) -> Self {
        Self { loads: self.loads.load(vector.into(), signal), ..self }
    }

    /// Sets a load that is no sum of such terms, and so needs full slabs. The function writes `f(t)` into a vector
    /// of zeros. The `breakpoints` are the times of its jumps and kinks, and the ends of any narrow pulse.
    pub fn load_fn(
        self,
        function: impl Fn(f64, &mut [f64]) + Send + Sync + 'static,
        breakpoints: &[f64],
    ) -> Self {
        Self { loads: self.loads.load_fn(function, breakpoints), ..self }
    }

    /// Adds a load that is given at some times: the `rows` have an entry for each unknown at the first time, then at
    /// the next. It is linear between them and zero outside, as a [table](Signal::table) is. If it holds at most 32
    /// patterns in space, they are found and become [terms](Self::load). Otherwise the run takes full slabs.
    pub fn load_table(self, times: &[f64], rows: impl Into<Vec<f64>>) -> Self {
        Self { loads: self.loads.load_table(times, rows, Interpolation::Linear), ..self }
    }

    /// Adds the load `-scale a(t) M influence` of a ground acceleration `a`. The influence is each unknown's
    /// displacement when the ground moves by 1; supports that it leaves at 0 move along. The answer is then relative to
    /// the ground.
    pub fn ground_motion(
        self,
        influence: &[f64],
        scale: f64,
        acceleration: impl Into<Signal<'static>>,
    ) -> Self {
        Self {
            loads: self.loads.ground_motion(influence, scale, acceleration),
            is_suite_latest: false,
            ..self
        }
    }

    /// Adds to `M influence` of the latest [ground motion](Self::ground_motion) or [suite](Self::suite), for a model
    /// whose supports are not among its unknowns. The vector has each unknown's mass coupling to the supports, times
    /// their motion.
    pub fn support_inertia(mut self, inertia: impl Into<Vec<f64>>) -> Self {
        if !self.is_suite_latest {
            return Self { loads: self.loads.support_inertia(inertia), ..self };
        }
        let inertia = inertia.into();
        let records =
            self.cases.take().into_iter().flatten().map(|record| record.support_inertia(inertia.clone()));
        Self { cases: Some(with_shared_directions(records)), ..self }
    }

    /// Adds all loads of a case, which then act in every one of the [cases](Self::cases).
    pub fn loads(mut self, loads: Case) -> Self {
        self.is_suite_latest &= loads.ground_motions.is_empty();
        self.loads.append(loads);
        self
    }

    /// Runs the model under each of these sets of loads in turn, in addition to the question's own loads. The cases share
    /// their factors, and a subspace is found for eight load vectors at a time. Without an end time, each ends with its
    /// longest table. Use [`answers`](Self::answers), or [`Run::next_record`](crate::Run::next_record).
    pub fn cases(self, cases: impl IntoIterator<Item = Case>) -> Self {
        Self { cases: Some(with_shared_directions(cases)), is_suite: false, is_suite_latest: false, ..self }
    }

    /// Takes each record, with its scale, as the [ground motion](Self::ground_motion) of a [case](Self::cases). One
    /// subspace serves them all.
    pub fn suite(self, influence: &[f64], records: impl IntoIterator<Item = (f64, Signal<'static>)>) -> Self {
        let cases =
            records.into_iter().map(|(scale, record)| Case::new().ground_motion(influence, scale, record));
        Self { is_suite: true, is_suite_latest: true, ..self.cases(cases) }
    }

    /// Holds unknowns at zero.
    pub fn fix(mut self, unknowns: &[usize]) -> Self {
        self.problem.fixed.extend(unknowns);
        self
    }

    /// Gives unknowns a displacement over time, as [`Builder::prescribe`](dg_runtime::Builder::prescribe) does.
    pub fn prescribe(self, unknowns: &[usize], displacement: Signal<'static>) -> Self {
        Self { loads: self.loads.prescribe(unknowns, displacement), ..self }
    }

    /// Adds a nonlinear link. Rayleigh and modal damping do not act on it.
    pub fn link(mut self, link: Link<'static>) -> Self {
        self.problem.links.push(link);
        self
    }

    /// Sets a nonlinear force on any of the unknowns, which needs full slabs.
    pub fn force(mut self, force: Force<'static>) -> Self {
        self.problem.force = Some(force);
        self
    }

    /// Adds an event, whose crossings the [summary](crate::Summary::events) lists. It sees every unknown, and so needs
    /// full slabs. One that stops ends the answer there. An accuracy then holds for the displacement and the velocity
    /// as whole fields too, and a crossing is as accurate as those, over its function's slope. So an unknown that is
    /// faint beside the others must be among the columns. The function is also called in runs that are given up later.
    pub fn event(mut self, event: Event<'static>) -> Self {
        self.events.push(event);
        self
    }

    /// The links that have columns, counted from 0; all by default. Their deformations follow the
    /// [observed](Self::observe) rows, and their forces come last.
    pub fn link_columns(mut self, links: &[usize]) -> Self {
        self.outputs.link_columns = Some(links.to_vec());
        self
    }

    /// The fields of the answer. The columns hold one field for all [unknowns](Self::unknowns), then the next field.
    pub fn fields(mut self, fields: &[Field]) -> Self {
        self.outputs.fields = fields.to_vec();
        self
    }

    /// The unknowns of the answer.
    pub fn unknowns(mut self, unknowns: &[usize]) -> Self {
        self.outputs.unknowns = Some(unknowns.to_vec());
        self
    }

    /// Adds a column for each row of a matrix, after the fields: the row times the displacement. It may be a drift,
    /// a reaction or a stress.
    pub fn observe(mut self, rows: &SparseMatrix) -> Self {
        self.outputs.observed.push((Quantity::Observed, rows.clone()));
        self
    }

    /// Adds the acceleration of the [ground](Self::ground_motion) to those of the answer. Displacements and velocities
    /// stay relative to it.
    pub fn absolute(mut self, is_absolute: bool) -> Self {
        self.outputs.is_absolute = is_absolute;
        self
    }

    /// The time at which the run ends.
    pub fn t_end(mut self, t_end: f64) -> Self {
        self.outputs.t_end = Some(t_end);
        self
    }

    /// The time from row to row. Without it, a run by accuracy takes the spacing of a long, even table, or else
    /// enough rows to draw the answer; other runs have a row at the end of each step.
    pub fn sample_dt(mut self, dt: f64) -> Self {
        self.outputs.sample_dt = Some(dt);
        self.outputs.sample_times = None;
        self
    }

    /// The time of each row, in place of an even spacing. They must not descend, and do not change the slabs.
    /// Without [`t_end`](Self::t_end), the run ends at the last.
    pub fn sample_times(mut self, times: &[f64]) -> Self {
        self.outputs.sample_times = Some(times.into());
        self.outputs.sample_dt = None;
        self
    }

    /// Asks that every column is within this share of its own peak at all times, or of a thousandth of the largest
    /// peak among the columns of its field, if that is more. The route, the degree and the steps are chosen for it.
    /// It may be out of reach: see [`Evidence::is_reached`](crate::Evidence::is_reached).
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { control: Control::Accuracy(accuracy), ..self }
    }

    /// Takes full slabs of [this length](dg_runtime::Steps::fixed), in place of an accuracy.
    pub fn dt(self, dt: f64) -> Self {
        Self { control: Control::Fixed(dt), ..self }
    }

    /// Takes full slabs [by a tolerance](dg_runtime::Steps::tolerance) in the energy norm, in place of an accuracy.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { control: Control::Tolerance(tolerance), ..self }
    }

    /// The route to an accuracy, in place of the cheaper one.
    pub fn route(self, route: Route) -> Self {
        Self { route: Some(route), ..self }
    }

    /// The scheme, in place of dG1 with exact quadrature.
    pub fn scheme(mut self, family: Family, quadrature: Quadrature) -> Self {
        self.settings.family = family;
        self.settings.quadrature = quadrature;
        self
    }

    /// The degree. Without it, one is chosen, or is 3 for [given steps](Self::dt).
    pub fn degree(mut self, degree: usize) -> Self {
        self.settings.degree = Some(degree);
        self
    }

    /// How the equations of a full slab are solved.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.settings.strategy = strategy;
        self
    }

    /// A linear solver of your own for the whole model, on either route. It must be exact to rounding. Give any other
    /// to [`Iterative::preconditioned_by`](dg_runtime::solver::Iterative::preconditioned_by).
    pub fn solver(mut self, solver: impl Solver + 'static) -> Self {
        self.settings.solver.replace(solver);
        self
    }

    /// One of the built-in solvers, in place of the one that is predicted to be faster.
    pub fn builtin_solver(mut self, solver: BuiltinSolver) -> Self {
        self.settings.solver.require(solver);
        self
    }

    /// The most bytes for the factors, also while they are made, and for the vectors of a subspace. The model itself
    /// is not counted. Whatever this says, factors never take more than nine tenths of the free memory.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.solver.memory_limit = bytes.into();
        self
    }

    /// The most threads to use; 0, the default, means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    /// Keeps the energy balance, the residuals and an error estimate, and tests the matrices for definiteness.
    pub fn check(mut self, check: bool) -> Self {
        self.settings.is_checked = check;
        self
    }

    /// Keeps the [energy balance](crate::Summary::energy) without the rest of a [check](Self::check).
    pub fn keep_energy(mut self, keep: bool) -> Self {
        self.settings.keeps_energy = keep;
        self
    }

    /// Keeps all that a [snapshot](crate::Run::snapshot) needs, which on a subspace is all of its vectors.
    pub fn resumable(mut self, is_resumable: bool) -> Self {
        self.settings.keeps_state = is_resumable;
        self
    }

    /// Goes on from a [snapshot](crate::Run::snapshot) of the same question, or of one with an earlier end.
    ///
    /// The run gives the rows and the events after the snapshot, and its peaks are those of the whole time. If the
    /// accuracy needs it, the run [starts over](crate::Sink::start_over). Another model, other columns and other load
    /// vectors are refused. Signals and laws are functions, which cannot be compared, and a load table counts as a
    /// signal. Given steps ignore the initial values.
    pub fn resume(self, checkpoint: (Snapshot, RunState)) -> Self {
        Self { resumed: Some(checkpoint), ..self }
    }

    /// Lets the summary have only the peaks among the rows, where the search between them would take long. That
    /// search is then [left to the caller](crate::Run::deferred_peaks).
    pub fn defer_peaks(mut self) -> Self {
        self.settings.defers_peaks = true;
        self
    }

    /// Sets a function that is called often during the run, and whose error ends the run as that of a sink does.
    pub fn interruption(mut self, interruption: impl Fn() -> SinkResult + Send + Sync + 'static) -> Self {
        self.settings.interruption = Some(Arc::new(interruption));
        self
    }

    /// The whole answer, in memory.
    pub fn answer(self) -> Result<Answer> {
        require(self.cases.is_none(), Refusal::SeveralAnswers)?;
        Answer::collect(&mut self.start()?)
    }

    /// The whole answer for each [case](Self::cases), or each record of the [suite](Self::suite), in memory.
    pub fn answers(self) -> Result<Vec<Answer>> {
        let mut run = self.start()?;
        let mut answers = vec![Answer::collect(&mut run)?];
        while run.next_record()? {
            answers.push(Answer::collect(&mut run)?);
        }
        Ok(answers)
    }
}

impl std::fmt::Debug for Question {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Question")
            .field("control", &self.control)
            .field("t_end", &self.outputs.t_end)
            .finish_non_exhaustive()
    }
}
