//! Where the true solution of a run jumps, and taking its state across. These are not the scheme's own
//! small jumps, which every slab has.

use super::cache::Cache;
use super::creep::Creep;
use super::nonlinear::Nonlinear;
use super::timetable::{Sensitivity, Timetable};
use crate::control::STEP_RATIO;
use crate::error::{Error, Result};
use crate::load::{Forcing, LoadVector, Onset};
use crate::model::{MASS, Model, ModelOperator};
use crate::span::{Span, after};
use crate::threads::ThreadPool;
use crate::vectors::{State, StateBuffer, StateMut, StateRef, norm, positive_median};
use crate::warning::Warning;

/// The fastest motion with mass turns by this in an instant, which leaves it an error of 1e-16. An instant is
/// also at most this share of a slab, so that it is short for any load that the slab resolves.
const TURN_IN_AN_INSTANT: f64 = 1e-3;

/// An unknown is taken to follow its neighbours at once if it turns by more than this in a slab, and is also
/// this many times faster than a typical one.
const UNRESOLVABLE: f64 = 1e7;
const OUTLIER: f64 = 1e4;

/// A load with a smaller share on massless motion has it from the rounding of the mass.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// Why the state cannot be taken across jumps.
pub(super) enum Obstacle {
    /// The factor of an instant has failed, as this warning tells.
    Solver(Warning),
    /// The state after a jump comes from the matrices alone, which is wrong where a nonlinear force shares the load
    /// on a motion without mass.
    NonlinearForce,
}

/// What the search for jumps works with.
pub(super) struct Context<'t, 'a> {
    pub(super) model: &'t Model,
    pub(super) forcing: &'t mut Forcing<'a>,
    pub(super) cache: &'t mut Cache<'a>,
    pub(super) pool: &'t mut ThreadPool,
    pub(super) solves: &'t mut u64,
}

#[derive(Default)]
pub(super) struct Discontinuities {
    /// Chosen at the first slab, for the whole run. A much shorter slab takes a shorter one.
    pub(super) instant: Option<f64>,
    /// The instant that the cached factor was asked for. Its own is longer where that was singular.
    factored_for: Option<f64>,
    /// Whether the state may not be that after the latest jump: at the start, and after a slab that met one.
    pub(super) pending: bool,
    pub(super) timetable: Timetable,
    /// Whether the initial values, or a load, disturb massless unknowns at the start.
    pub(super) disturbed_start: bool,
    creep: Creep,
    /// The latest that no timetable has, since the caller has changed the load between two slabs.
    pub(super) unforeseen: Option<f64>,
    /// Whether it may do so again, which keeps the factor of an instant.
    expects_changes: bool,
    /// Whether some motion may have no mass; `None` before the first slab.
    massless: Option<bool>,
    /// The rows that a penalty holds, as the study has found them.
    penalties: Vec<usize>,
    pub(super) obstacle: Option<Obstacle>,
    /// Whether a jump is to come that a nonlinear force keeps the state from being taken across.
    pub(super) has_nonlinear_jump: bool,
    onset: Onset,
    /// The state before the latest jump, and when that was.
    before: StateBuffer,
    supports_before: Vec<State<f64>>,
    before_time: Option<f64>,
}

/// The unknowns that have mass and yet move within an instant, each with whether it is a penalty support.
fn instantaneous(operator: &ModelOperator, rates: &[f64], instant: f64) -> Vec<(usize, bool)> {
    if rates.iter().all(|rate| rate * instant < 1.0) {
        return Vec::new();
    }
    let mass = operator.diagonal(MASS);
    let penalised = operator.are_penalised(true);
    let rows = (0..rates.len()).filter(|&i| mass[i] > 0.0 && rates[i] * instant >= 1.0);
    rows.map(|i| (i, penalised[i])).collect()
}

/// Given whether any motion may be `massless`, and whether each term pushes on such a one.
fn timetable(forcing: &Forcing<'_>, massless: bool, reaches_massless: &[bool]) -> Timetable {
    let terms = &forcing.terms;
    let level = |jumps: bool| if jumps { Sensitivity::ToKinks } else { Sensitivity::None };
    let breakpoints = terms.list.iter().map(|term| terms.breakpoints(term.drive));
    let of_terms = breakpoints.zip(reaches_massless.iter().copied().map(level));
    let of_function = forcing.function_breakpoints().map(|breakpoints| (breakpoints, level(massless)));
    let of_motions = terms.motions.iter().map(|motion| {
        let through_damping = if motion.damped { Sensitivity::ToJumps } else { Sensitivity::None };
        (&motion.signal.breakpoints, level(motion.inertial).max(through_damping))
    });
    Timetable::new(forcing, of_terms.chain(of_function).chain(of_motions))
}

impl Discontinuities {
    pub(super) fn at_start() -> Self {
        Self { pending: true, ..Self::default() }
    }

    /// After a snapshot has replaced the state. What was studied holds only with the instant that it was studied for.
    pub(super) fn forget_slabs(&mut self, studied_instant: Option<f64>) {
        self.before_time = None;
        self.unforeseen = None;
        if self.instant != studied_instant {
            self.massless = None;
        }
    }

    /// Finds, once, the breakpoints at which the solution jumps. `h` is about the run's step.
    pub(super) fn study(
        &mut self,
        mut context: Context<'_, '_>,
        nonlinear: &Nonlinear<'_>,
        h: f64,
    ) -> Result<()> {
        if self.massless.is_some() {
            return Ok(());
        }
        let operator = context.model.operator();
        let rates = operator.local_rates();
        let typical = positive_median(&rates).unwrap_or(0.0);
        let fastest = (UNRESOLVABLE / h).max(OUTLIER * typical);
        // Under `b A`, a massless unknown creeps at the rate `1 / b`.
        let [_, b] = context.model.system().rayleigh();
        let resolvable = rates.iter().copied().chain([1.0 / b.abs()]).filter(|&rate| rate < fastest);
        let instant = *self.instant.get_or_insert(TURN_IN_AN_INSTANT / resolvable.fold(1.0 / h, f64::max));
        let instantaneous = instantaneous(operator, &rates, instant);
        let massless =
            instantaneous.iter().any(|&(_, is_penalty)| !is_penalty) || !operator.has_regular_mass();
        self.penalties =
            instantaneous.iter().filter(|(_, is_penalty)| *is_penalty).map(|&(row, _)| row).collect();
        let mut reaches_massless = Vec::new();
        for batch in context.forcing.terms.batches() {
            let vectors = |forcing: &Forcing<'_>, load: &mut [f64]| {
                forcing.terms.list[batch.clone()].iter().for_each(|term| term.vector.add_aligned(1.0, load));
            };
            let reaches = massless && self.reaches_massless(&mut context, vectors, h)?;
            reaches_massless.extend(batch.map(|_| reaches));
        }
        let jumps_at_start = self.pending && self.disturbed_start;
        self.disturbed_start |= reaches_massless.contains(&true)
            || (massless && context.forcing.function_breakpoints().is_some());
        self.timetable = timetable(context.forcing, massless, &reaches_massless);
        self.timetable.land_on(nonlinear.links.breakpoints());
        self.massless = Some(massless);
        if massless {
            self.creep = Creep::new(context.model.system(), &rates, instant);
            let vectors = |_: &Forcing<'_>, load: &mut [f64]| {
                nonlinear.links.vectors().iter().for_each(|vector| vector.add_aligned(1.0, load));
            };
            if nonlinear.iteration.is_some() || self.reaches_massless(&mut context, vectors, h)? {
                self.obstacle = Some(Obstacle::NonlinearForce);
                self.has_nonlinear_jump = jumps_at_start
                    || !self.timetable.jumps.is_empty()
                    || nonlinear.links.breakpoints().next().is_some();
                context.cache.restart = None;
            }
        }
        Ok(())
    }

    /// Whether the solution jumps where the load changes by any of some vectors. It follows the study.
    pub(super) fn jumps_under(
        &mut self,
        mut context: Context<'_, '_>,
        loads: &[&[f64]],
        h: f64,
    ) -> Result<bool> {
        if self.massless != Some(true) {
            return Ok(false);
        }
        self.expects_changes = true;
        let model = context.model;
        let mut free = vec![0.0; model.operator().size()];
        let vectors = |_: &Forcing<'_>, sum: &mut [f64]| {
            for load in loads {
                model.restrict(load, &mut free);
                LoadVector::dense(&free).add_aligned(1.0, sum);
            }
        };
        let jumps = match self.obstacle {
            Some(_) => true,
            None => self.reaches_massless(&mut context, vectors, h)?,
        };
        self.has_nonlinear_jump |= matches!(self.obstacle, Some(Obstacle::NonlinearForce));
        Ok(jumps)
    }

    /// Whether any of some vectors pushes on a motion without mass.
    fn reaches_massless(
        &mut self,
        context: &mut Context<'_, '_>,
        add_vectors: impl FnOnce(&Forcing<'_>, &mut [f64]),
        h: f64,
    ) -> Result<bool> {
        let operator = context.model.operator();
        let mut load = vec![0.0; operator.size()];
        add_vectors(context.forcing, &mut load);
        let size = norm(&load);
        if size == 0.0 {
            return Ok(false);
        }
        self.factor(context, h);
        let Some(restart) = &mut context.cache.restart else { return Ok(false) };
        *context.solves += context.pool.run(|| restart.keep_massless_part(operator, &mut load))?;
        // A penalty support follows its load at once too, but by nothing that shows.
        self.penalties.iter().for_each(|&row| load[row] = 0.0);
        Ok(norm(&load) > NEGLIGIBLE_SHARE * size)
    }

    /// Leaves the factor of an instant in the cache, or notes the obstacle. The instant is shortened for a short slab, and
    /// lengthened where rounding hides the stiffness behind a singular mass.
    fn factor(&mut self, context: &mut Context<'_, '_>, h: f64) {
        let Context { model, cache, pool, .. } = context;
        let threads = pool.threads();
        let usual = self.instant.unwrap_or(h);
        let excess = (usual / (TURN_IN_AN_INSTANT * h)).log(STEP_RATIO).round().max(0.0);
        let wanted = usual / STEP_RATIO.powf(excess);
        if self.factored_for.replace(wanted) != Some(wanted) {
            cache.restart = None;
        }
        let mut instant = wanted;
        while cache.restart.is_none() && self.obstacle.is_none() {
            match pool.run(|| cache.prepare_restart(model.system(), instant, threads)) {
                Err(Error::Singular { .. }) if instant < h => instant *= STEP_RATIO,
                Err(error) => {
                    let (cause, unknown) = match model.renumber(error) {
                        Error::Singular { row } => ("the matrices are singular".to_owned(), row),
                        other => (other.to_string(), None),
                    };
                    self.obstacle = Some(Obstacle::Solver(Warning::JumpsNotCrossed { cause, unknown }));
                }
                Ok(()) => {}
            }
        }
    }

    /// Where a fixed step of length `dt` is cut: at a jump, or to follow the creep after one. The run began `since`.
    pub(super) fn next_cut(&self, span: Span, dt: f64, since: f64) -> Option<f64> {
        let cuts = &self.timetable.cuts;
        let passed = &cuts[..cuts.len() - after(cuts, span.start + span.margin).len()];
        let latest =
            passed.last().copied().filter(|&time| time >= since).or(self.disturbed_start.then_some(since));
        let latest = latest.into_iter().chain(self.unforeseen).reduce(f64::max);
        let creep = latest.and_then(|jump| self.creep.next_cut(jump, span, dt));
        let creep = creep.filter(|&time| !span.inside(&[time]).is_empty());
        creep.into_iter().chain(span.inside(cuts).first().copied()).reduce(f64::min)
    }

    /// Whether the slab starts where massless unknowns begin to creep, and is too long to follow them.
    pub(super) fn misses_creep(&self, span: Span, since: f64) -> bool {
        let is_disturbed = span.starts_on(&self.timetable.jumps)
            || self.unforeseen == Some(span.start)
            || (self.disturbed_start && span.start == since);
        is_disturbed && self.creep.is_too_fast_for(span.length)
    }

    /// Whether a slab must start from other values than the state's.
    pub(super) fn are_due(&self, span: Span) -> bool {
        self.obstacle.is_none() && (self.pending || span.starts_on(&self.timetable.jumps))
    }

    /// Takes the state, and those of the supports, to their values just after the slab's start. Another
    /// trial of the slab starts again from those before, since its instant may be better.
    pub(super) fn cross(
        &mut self,
        mut context: Context<'_, '_>,
        span: Span,
        mut state: StateMut<'_>,
        supports: &mut [State<f64>],
    ) -> Result<()> {
        if self.before_time == Some(span.start) {
            state.copy_from(self.before.view());
            supports.copy_from_slice(&self.supports_before);
        }
        let motions = &context.forcing.terms.motions;
        let mut is_kicked = false;
        for (motion, support) in motions.iter().zip(&*supports) {
            is_kicked |= motion.gives_impulses() && motion.state(span, 0.0)? != *support;
        }
        if !(is_kicked || self.massless == Some(true)) {
            return Ok(());
        }
        self.factor(&mut context, span.length);
        let Context { model, forcing, cache, pool, solves } = context;
        let Some(restart) = &mut cache.restart else { return Ok(()) };
        self.before_time = Some(span.start);
        self.before.resize(state.displacement.len());
        self.before.view_mut().copy_from(state.view());
        supports.clone_into(&mut self.supports_before);
        // A jump of `u` leaves its rounding, over the instant, in `v`. A second pass has no jump, and mends that.
        let passes = if self.may_displace(forcing, span) { 2 } else { 1 };
        let threads = pool.threads();
        for _ in 0..passes {
            forcing.onset(span, restart.instant(), supports, &mut self.onset)?;
            *solves +=
                pool.run(|| restart.cross(model.operator(), threads, &self.onset, state.reborrow()))?;
            for (motion, support) in forcing.terms.motions.iter().zip(&mut *supports) {
                *support = motion.state(span, 0.0)?;
            }
        }
        Ok(())
    }

    /// Whether the displacement of a massless unknown may jump, and not only its velocity.
    fn may_displace(&self, forcing: &Forcing<'_>, span: Span) -> bool {
        let is_sudden = || forcing.breakpoints().any(|breakpoints| span.starts_on(breakpoints.declared()));
        self.massless == Some(true) && (self.pending || is_sudden())
    }

    /// After a slab has been accepted.
    pub(super) fn pass(&mut self, span: Span, cache: &mut Cache<'_>) {
        let jumps = &self.timetable.jumps;
        // The next slab may have a smaller margin, and then does not start on a jump that this one ends on.
        let ends_beside_one = span.ends_on(jumps) && !Span::new(span.end, span.end).starts_on(jumps);
        self.pending = ends_beside_one || (self.massless == Some(true) && !span.inside(jumps).is_empty());
        if after(jumps, span.start + span.margin).is_empty() && !self.expects_changes {
            cache.restart = None;
        }
    }

    /// The state just before the slab, if it was changed there.
    pub(super) fn state_before(&self, span: Span) -> Option<StateRef<'_>> {
        (self.before_time == Some(span.start)).then(|| self.before.view())
    }
}
