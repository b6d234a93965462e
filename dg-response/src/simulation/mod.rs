//! Steps on the whole model as a caller asks for them, for co-simulation and control.

mod coupling;

use std::sync::Arc;

use dg_runtime::{Builder, Field, Integrator, Method, Slab, Snapshot, Steps, time_slack};
use serde::{Deserialize, Serialize};

use self::coupling::Coupling;
pub use self::coupling::Ramp;
use crate::error::{Result, require_number};
use crate::events::Events;
use crate::job::Settings;
use crate::problem::Problem;
use crate::warning::Warning;

/// A slab is a sliver below this share of the one before. The acceleration of a massless unknown is a second difference of
/// its displacement, whose rounding a sliver magnifies a million times more.
const SLIVER: f64 = 1e-3;

/// How far a caller's time may be from the integrator's, between these times: each of the two has its own rounding.
fn caller_slack(start: f64, end: f64) -> f64 {
    2.0 * time_slack(start, end)
}

/// The results of a [`Simulation`]'s latest slab, which its integrator does not keep.
// Checkpoints store its fields by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SimulationState {
    /// The acceleration at the end of the latest slab.
    pub acceleration: Option<Vec<f64>>,
    /// The force of each link at the end of the latest slab.
    pub link_forces: Option<Vec<f64>>,
    /// For each crossing so far, its event and its time.
    pub crossings: Vec<(usize, f64)>,
    /// The stopping event on which the latest slab has ended.
    pub stopped_by: Option<usize>,
    /// The degree of the latest slab, which a tolerance may have chosen.
    pub degree: Option<usize>,
    /// Whether the latest added load has pushed on massless unknowns.
    pushes_massless: bool,
    /// The time at which a load on massless unknowns has last changed.
    jump: Option<f64>,
    #[serde(skip)]
    latest_length: f64,
    /// The length of the latest slab that was no sliver.
    #[serde(skip)]
    usual_length: f64,
}

impl SimulationState {
    /// Whether the time up to an `end` is only the rounding that a caller's window leaves of its steps.
    fn is_remainder(&self, time: f64, end: f64) -> bool {
        end - time <= SLIVER.powi(2) * self.usual_length && end - time <= caller_slack(time, time)
    }

    fn note(&mut self, slab: &Slab<'_>, links: usize) -> Result<()> {
        self.crossings.extend(slab.crossings().iter().map(|crossing| (crossing.event, crossing.time)));
        let length = slab.end() - slab.start();
        let is_sliver = length < SLIVER * self.usual_length && self.latest_length == self.usual_length;
        self.latest_length = length;
        if !is_sliver {
            self.usual_length = length;
        }
        self.degree = Some(slab.method().degree());
        self.acceleration = Some(slab.at(Field::Acceleration, slab.end())?.to_vec());
        let forces = (0..links).map(|link| slab.link_force(link, slab.end()));
        self.link_forces = Some(forces.collect::<dg_runtime::Result<_>>()?);
        Ok(())
    }
}

/// The model and the loads of a [`Question`](crate::Question::simulation), stepped by hand. Each step can take a
/// further load, which holds for that step alone. It is `dgtime.Integrator` in Python.
///
/// ```
/// use dg_runtime::{SparseMatrix, System};
///
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0])?, SparseMatrix::from_diagonal(&[0.0])?)?;
/// let mut mass = dg_response::Question::new(&system).simulation(0.0, None)?;
/// mass.step(2.0, Some(&dg_response::Ramp { start: 0.0, end: 2.0, first: vec![3.0], last: vec![3.0] }))?;
/// mass.step(1.0, None)?;
/// assert!((mass.integrator().u()[0] - 12.0).abs() < 1e-12);
/// # Ok::<(), dg_response::Error>(())
/// ```
pub struct Simulation {
    integrator: Integrator<'static>,
    state: SimulationState,
    problem: Problem,
    settings: Settings,
    events: Events,
    /// The place for ramps makes every slab dearer, so the integrator is given one only when the first ramp comes.
    coupling: Option<Coupling>,
    /// The warnings about ground motions, and those of the integrator before it got its coupling.
    earlier_warnings: Vec<Warning>,
}

fn builder(problem: &Problem, settings: &Settings, events: &Events) -> Result<Builder<'static>> {
    Ok(events.add_to(settings.builder(problem, settings.degree_or_default())?))
}

impl Simulation {
    pub(crate) fn new(
        problem: Problem,
        settings: Settings,
        events: Events,
        ground_warnings: Vec<Warning>,
        start: f64,
        resumed: Option<(Snapshot, SimulationState)>,
    ) -> Result<Self> {
        let (snapshot, state) = resumed.unzip();
        let builder = builder(&problem, &settings, &events)?.start_time(start);
        let integrator = snapshot.into_iter().fold(builder, Builder::resume).build()?;
        let state = state.unwrap_or_default();
        Ok(Self {
            integrator,
            state,
            problem,
            settings,
            events,
            coupling: None,
            earlier_warnings: ground_warnings,
        })
    }

    /// The integrator, for its time, its state, its cost and its [snapshot](Integrator::snapshot).
    pub fn integrator(&self) -> &Integrator<'static> {
        &self.integrator
    }

    /// The results of the latest slab. A checkpoint stores them beside the integrator's snapshot.
    pub fn state(&self) -> &SimulationState {
        &self.state
    }

    /// The scheme, with the degree of the latest slab.
    pub fn method(&self) -> Result<Method> {
        self.settings.method(self.state.degree.unwrap_or(self.settings.degree_or_default()))
    }

    /// The warnings so far.
    pub fn warnings(&self) -> Vec<Warning> {
        let of_slabs = self.integrator.warnings().iter().cloned().map(Warning::Runtime);
        let earlier = &self.earlier_warnings;
        earlier.iter().cloned().chain(of_slabs.filter(|warning| !earlier.contains(warning))).collect()
    }

    /// Goes back, or on, to a checkpoint of the same model. The factors are kept.
    pub fn restore(&mut self, snapshot: Snapshot, state: SimulationState) -> Result<()> {
        self.integrator.rewind(snapshot)?;
        self.state = state;
        self.coupling.iter().for_each(|coupling| coupling.set(None));
        Ok(())
    }

    fn add_coupling(&mut self) -> Result<()> {
        let coupling = Coupling::default();
        let (shared, own) = (coupling.clone(), self.problem.function.clone());
        let mut problem = self.problem.clone();
        problem.function = Some(Arc::new(move |t, load| {
            own.iter().for_each(|function| function(t, load));
            shared.add_to(t, load);
        }));
        let builder = builder(&problem, &self.settings, &self.events)?;
        self.earlier_warnings = self.warnings();
        self.integrator = builder.resume(self.integrator.snapshot()).build()?;
        self.coupling = Some(coupling);
        Ok(())
    }

    /// Makes this the further load from now to the `end`, where steps are about `dt` long.
    fn apply(&mut self, load: Option<&Ramp>, end: f64, dt: f64) -> Result<()> {
        let now = self.integrator.time();
        if self.state.is_remainder(now, end) {
            return Ok(());
        }
        if let Some(ramp) = load {
            let rounding = caller_slack(now, end);
            require_number(
                ramp.start <= now + rounding && ramp.start.is_finite(),
                "a ramp's start",
                ramp.start,
                format_args!("at most {now}"),
            )?;
            require_number(
                ramp.end >= end - rounding && ramp.end.is_finite(),
                "a ramp's end",
                ramp.end,
                format_args!("at least {end}"),
            )?;
            match &self.coupling {
                Some(coupling) if coupling.holds(ramp) => return Ok(()),
                Some(_) => {}
                None => self.add_coupling()?,
            }
        }
        let pushes =
            load.map_or(Ok(false), |ramp| self.integrator.jumps_under(&[&ramp.first, &ramp.last], dt))?;
        if std::mem::replace(&mut self.state.pushes_massless, pushes) || pushes {
            self.state.jump = Some(now);
        }
        self.state.jump.into_iter().for_each(|time| self.integrator.note_jump(time));
        self.coupling.iter().for_each(|coupling| coupling.set(load.cloned()));
        Ok(())
    }

    /// Takes one slab of length `dt`, as [`Integrator::step`] does. Any further `load` must cover the slab.
    pub fn step(&mut self, dt: f64, load: Option<&Ramp>) -> Result<()> {
        let time = self.integrator.time();
        if dt > 0.0 && self.state.is_remainder(time, time + dt) {
            return Ok(());
        }
        self.apply(load, time + dt, dt)?;
        self.state.note(&self.integrator.step(dt)?, self.problem.links.len())?;
        self.state.stopped_by = self.integrator.stopped_at().map(|crossing| crossing.event);
        self.mend_sliver()
    }

    /// Takes the next slab of length `dt` towards `t_end`. Returns false once that time or a stopping event is reached.
    /// Any further `load` must cover the time from now to `t_end`.
    pub fn advance_by_step(&mut self, dt: f64, t_end: f64, load: Option<&Ramp>) -> Result<bool> {
        self.apply(load, t_end, dt)?;
        let goes_on = self.advance(Steps::fixed(dt), t_end)?;
        if !goes_on {
            self.mend_sliver()?;
        }
        Ok(goes_on)
    }

    /// Takes the next slab that a tolerance chooses towards `t_end`. Returns false once that time or a stopping event is
    /// reached. The tolerance chooses the degree too, unless the question has one. Any further `load` must cover the time
    /// from now to `t_end`.
    pub fn advance_by_tolerance(&mut self, tolerance: f64, t_end: f64, load: Option<&Ramp>) -> Result<bool> {
        self.apply(load, t_end, t_end - self.integrator.time())?;
        let steps = match self.settings.degree {
            Some(_) => Steps::tolerance(tolerance),
            None => Steps::tolerance_with_any_degree(tolerance),
        };
        self.advance(steps, t_end)
    }

    fn advance(&mut self, steps: Steps, t_end: f64) -> Result<bool> {
        let Some(slab) = self.integrator.advance(steps, t_end)? else { return Ok(false) };
        self.state.note(&slab, self.problem.links.len())?;
        self.state.stopped_by = self.integrator.stopped_at().map(|crossing| crossing.event);
        // After a stop the integrator's next call takes no slab. It is made now, so that the caller's next call goes on.
        Ok(self.state.stopped_by.is_none() || self.integrator.advance(steps, t_end)?.is_some())
    }

    /// After a sliver, takes the accelerations of massless unknowns from the start of a slab of the usual length, which is
    /// then taken back.
    fn mend_sliver(&mut self) -> Result<()> {
        let Self { integrator, state, problem, coupling, .. } = self;
        let usual = state.usual_length;
        let Some(acceleration) = state.acceleration.as_mut().filter(|_| state.latest_length < usual) else {
            return Ok(());
        };
        let massless = problem.massless_unknowns();
        if massless.is_empty() {
            return Ok(());
        }
        let snapshot = integrator.snapshot();
        let time = integrator.time();
        integrator.note_jump(time);
        let trial =
            || Ok::<_, dg_runtime::Error>(integrator.step(usual)?.at(Field::Acceleration, time)?.to_vec());
        if let Ok(found) = coupling.clone().unwrap_or_default().extended(time + usual, trial) {
            massless.into_iter().for_each(|unknown| acceleration[unknown] = found[unknown]);
        }
        integrator.rewind(snapshot)?;
        // The velocities of massless unknowns are found anew for the next slab.
        integrator.note_jump(time);
        Ok(())
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("time", &self.integrator.time()).finish_non_exhaustive()
    }
}
