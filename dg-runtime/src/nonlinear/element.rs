//! One link at the nodes of a slab: its state and its forces for given velocities, and how those change with them.
//!
//! With the Runge-Kutta matrix `I`, the deformation is `x = x_0 + h I v`, and the state solves `z = z_0 + h I z'`.

use serde::{Deserialize, Serialize};

use super::law::{Linearization, LinkState};
use super::link::Link;
use super::resolvent::{LocalCompliance, Resolved};
use super::rule::{Rule, multiply};
use crate::error::Divergence;
use crate::load::merge;
use crate::solver::dense::Lu;
use crate::span::Span;
use crate::vectors::{MAX_BLOCKS, State, dot, largest};

/// The most steps of Newton's method for a link's internal state.
const MOST_STEPS: usize = 30;

/// A change of the state below this share of it is taken for rounding, if it no longer shrinks.
const STALLED: f64 = 1e-10;

/// The history variables that a link carries from slab to slab. Checkpoints store them: see `integrate::snapshot`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkHistory {
    pub(super) x: f64,
    pub(super) z: f64,
    pub(super) force: f64,
    /// The largest magnitudes of the deformation and of the force so far.
    pub(super) peak_x: f64,
    pub(super) peak_force: f64,
}

pub(super) struct Element<'a> {
    pub(super) link: Link<'a>,
    /// The history at the start of the current slab; `None` until a slab has been accepted.
    pub(super) history: Option<LinkHistory>,
    /// The deformation at which the link yields, if its state `z` is the elastic part of the deformation.
    pub(super) limit: Option<f64>,
    /// The law's breakpoints, in ascending order.
    pub(super) breakpoints: Vec<f64>,
    pub(super) span: Span,
    pub(super) start: State<f64>,
    pub(super) compliance: LocalCompliance,
    /// For each node, where the law was evaluated, and the force correction `Resolved::shift` that led there.
    pub(super) points: Vec<LinkState>,
    shifts: [f64; MAX_BLOCKS],
    /// The law's force at each node. While a link that yields is elastic, `dx` includes the elastic stiffness.
    pub(super) forces: Vec<Linearization>,
    /// The size of the force's discontinuity, if the link is stuck in one at a node, as with friction; otherwise 0.
    pub(super) jump: f64,
    /// The rate of the internal state at each node; empty if the law has none.
    pub(super) rates: Vec<Linearization>,
    /// The factored Jacobian of the internal state's equation, and whether it is valid for this slab.
    state_factors: Lu,
    has_state_factors: bool,
}

/// The elastic part of the deformation `x`, for a link that yields at `limit` and has moved monotonically from `from`.
#[inline]
pub(super) fn elastic_part(limit: f64, from: &LinkState, x: f64) -> f64 {
    (from.z + (x - from.x)).clamp(-limit, limit)
}

/// A value if it is finite, and otherwise 0. A derivative that is not finite is ignored in this way.
#[inline]
pub(super) fn finite_or_zero(slope: f64) -> f64 {
    if slope.is_finite() { slope } else { 0.0 }
}

impl<'a> Element<'a> {
    pub(super) fn new(link: Link<'a>) -> Self {
        let mut breakpoints = Vec::new();
        merge(&mut breakpoints, link.law.breakpoints().into_iter().filter(|time| time.is_finite()));
        Self {
            breakpoints,
            jump: 0.0,
            limit: link.law.yield_deformation(),
            link,
            history: None,
            span: Span::new(0.0, 0.0),
            start: State::default(),
            compliance: LocalCompliance::default(),
            points: Vec::new(),
            shifts: [0.0; MAX_BLOCKS],
            forces: Vec::new(),
            rates: Vec::new(),
            state_factors: Lu::default(),
            has_state_factors: false,
        }
    }

    /// The history with which the link enters the slab.
    #[inline]
    pub(super) fn before(&self) -> LinkHistory {
        self.history.unwrap_or_else(|| self.first_history(self.span.start, self.start))
    }

    /// The history of a link whose run starts at the time `t` with this deformation and rate.
    #[cold]
    pub(super) fn first_history(&self, t: f64, start: State<f64>) -> LinkHistory {
        let State { displacement: x, velocity: v } = start;
        let z = self.limit.map_or(0.0, |limit| x.clamp(-limit, limit));
        let force = finite_or_zero(self.link.law.force(LinkState { t, x, v, z }).value);
        LinkHistory { x, z, force, peak_x: x.abs(), peak_force: force.abs() }
    }

    /// The link's state at the start of the slab, as the previous slab has left it.
    pub(super) fn entering(&self) -> LinkState {
        let LinkHistory { x, z, .. } = self.before();
        LinkState { t: self.time(0.0), x, v: self.start.velocity, z }
    }

    /// The time at `s` in [0, 1] of the slab. At a breakpoint on either end, it is the time just inside the slab.
    #[inline]
    pub(super) fn time(&self, s: f64) -> f64 {
        self.span.time(s, &self.breakpoints)
    }

    pub(super) fn begin(&mut self, rule: &Rule, span: Span, start: State<f64>, compliance: LocalCompliance) {
        self.span = span;
        self.start = start;
        self.compliance = compliance;
        self.has_state_factors = false;
        let entering = self.entering();
        self.points.clear();
        for &s in &rule.nodes {
            self.points.push(LinkState { t: self.time(s), ..entering });
        }
        self.forces.resize(rule.count(), Linearization::default());
        let has_rate = self.limit.is_none() && self.link.law.rate(entering).is_some();
        self.rates.resize(if has_rate { rule.count() } else { 0 }, Linearization::default());
    }

    /// Evaluates the law at these nodal velocities. If the forces `applied` to the model are given, each point first
    /// moves to where link and model agree (see `resolvent`), and the internal state is solved for. Otherwise that
    /// state takes only one Newton step. Returns whether the state has converged.
    pub(super) fn evaluate(
        &mut self,
        rule: &Rule,
        velocities: &[f64],
        applied: Option<&[f64]>,
        tolerance: f64,
    ) -> Result<bool, Divergence> {
        for ((point, &v), row) in
            self.points.iter_mut().zip(velocities).zip(rule.integration.values.chunks_exact(rule.count()))
        {
            point.x = self.start.displacement + self.span.length * dot(row, velocities);
            point.v = v;
        }
        let mut previous = self.entering();
        let is_settled = match applied {
            _ if self.rates.is_empty() => Ok(true),
            None => self.step_state(rule, previous.z).map(|change| change <= tolerance),
            Some(_) => self.solve_state(rule, previous.z, tolerance).map(|()| true),
        };
        // A state that has diverged is no starting guess for another try.
        let is_settled = is_settled.inspect_err(|_| self.forget_state())?;
        self.jump = 0.0;
        for node in 0..self.points.len() {
            let point = self.points[node];
            let law = |dx: f64, dv: f64| self.force(self.moved(&previous, point, dx, dv));
            let Resolved { shift, force, jump } = match applied {
                None => {
                    Resolved { shift: 0.0, force: self.compliance.limit_slopes(law(0.0, 0.0)), jump: 0.0 }
                }
                Some(applied) => self.compliance.resolve(applied[node], law),
            };
            self.jump = self.jump.max(jump);
            previous = self.moved(&previous, point, -shift * self.compliance.x, -shift * self.compliance.v);
            self.points[node] = previous;
            self.shifts[node] = shift;
            self.forces[node] = force;
            if !force.value.is_finite() {
                return Err(Divergence::LinkForce([previous.x, previous.v, previous.z]));
            }
        }
        Ok(is_settled)
    }

    /// `point` with `dx` and `dv` added. If the link can yield, `z` follows a monotonic move from `previous`.
    #[inline]
    pub(super) fn moved(&self, previous: &LinkState, point: LinkState, dx: f64, dv: f64) -> LinkState {
        let x = point.x + dx;
        let z = self.limit.map_or(point.z, |limit| elastic_part(limit, previous, x));
        LinkState { t: point.t, x, v: point.v + dv, z }
    }

    #[inline]
    fn is_elastic(&self, point: &LinkState) -> bool {
        self.limit.is_some_and(|limit| point.z.abs() < limit)
    }

    #[inline]
    pub(super) fn force(&self, point: LinkState) -> Linearization {
        let force = self.link.law.force(point);
        if self.is_elastic(&point) { Linearization { dx: force.dx + force.dz, ..force } } else { force }
    }

    /// The branch of the law at a point, and if the link is yielding there, whether in the positive direction.
    pub(super) fn branch(&self, point: LinkState) -> (u64, Option<bool>) {
        let yields = self.limit.is_some_and(|limit| point.z.abs() >= limit && point.z * point.v > 0.0);
        (self.link.law.branch(point), yields.then_some(point.z > 0.0))
    }

    /// Resets the internal state at all nodes to its value at the slab's start.
    pub(super) fn forget_state(&mut self) {
        let z = self.before().z;
        self.points.iter_mut().for_each(|point| point.z = z);
        self.has_state_factors = false;
    }

    fn factor_state(&mut self, rule: &Rule) {
        for (q, (column, rate)) in self.state_factors.columns(rule.count()).zip(&self.rates).enumerate() {
            let slope = self.span.length * finite_or_zero(rate.dz);
            column.iter_mut().enumerate().for_each(|(p, entry)| *entry = -slope * rule.integration.row(p)[q]);
            column[q] += 1.0;
        }
        self.state_factors.factor();
        self.has_state_factors = true;
    }

    /// Takes a Newton step for the internal state, reusing the Jacobian if it is valid. Returns the relative change.
    fn step_state(&mut self, rule: &Rule, entering: f64) -> Result<f64, Divergence> {
        let count = rule.count();
        for (&point, rate) in self.points.iter().zip(&mut self.rates) {
            *rate = self.link.law.rate(point).unwrap_or_default();
            if !rate.value.is_finite() {
                return Err(Divergence::LinkRate([point.x, point.v, point.z]));
            }
        }
        if !self.has_state_factors {
            self.factor_state(rule);
        }
        let mut changes = [0.0; MAX_BLOCKS];
        let changes = &mut changes[..count];
        for ((change, point), row) in
            changes.iter_mut().zip(&self.points).zip(rule.integration.values.chunks_exact(count))
        {
            let gain: f64 = row.iter().zip(&self.rates).map(|(weight, rate)| weight * rate.value).sum();
            *change = entering + self.span.length * gain - point.z;
        }
        self.state_factors.solve(changes);
        let mut size = entering.abs().max(f64::MIN_POSITIVE);
        for ((point, rate), change) in self.points.iter_mut().zip(&mut self.rates).zip(&*changes) {
            point.z += change;
            rate.value += finite_or_zero(rate.dz) * change;
            size = size.max(point.z.abs());
            if !point.z.is_finite() {
                return Err(Divergence::State);
            }
        }
        Ok(largest(changes) / size)
    }

    /// Solves for the internal state at the nodes by Newton's method, starting from its latest values.
    fn solve_state(&mut self, rule: &Rule, entering: f64, tolerance: f64) -> Result<(), Divergence> {
        let mut earlier = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            self.has_state_factors = false;
            let change = self.step_state(rule, entering)?;
            // The remaining error is about the latest change times the rate at which the changes fall.
            let left = if earlier.is_finite() { change * change / earlier } else { change };
            if left <= tolerance || (change <= STALLED && change >= earlier / 2.0) {
                return Ok(());
            }
            earlier = change;
        }
        Err(Divergence::State)
    }

    /// Writes the linearised change of the forces for nodal changes `dx` and `dv`. It leaves out the part that acts
    /// through the internal state's differential equation.
    fn write_direct_change(&self, dx: &[f64], dv: &[f64], change: &mut [f64]) {
        // For a link that yields: the change of the plastic part `x - z`, which stays while it is elastic.
        let mut slip = 0.0;
        for (node, (point, force)) in self.points.iter().zip(&self.forces).enumerate() {
            change[node] = force.dx * dx[node] + force.dv * dv[node];
            if self.is_elastic(point) {
                change[node] -= force.dz * slip;
            } else {
                slip = dx[node];
            }
        }
    }

    /// Writes the linearised change of the forces for a change `dv` of the nodal velocities.
    pub(super) fn write_change(&mut self, rule: &Rule, dv: &[f64], change: &mut [f64]) {
        let count = rule.count();
        let h = self.span.length;
        let mut dx = [0.0; MAX_BLOCKS];
        multiply(&rule.integration, dv, &mut dx);
        dx[..count].iter_mut().for_each(|dx| *dx *= h);
        self.write_direct_change(&dx, dv, change);
        if self.rates.is_empty() {
            return;
        }
        let mut of_rate = dx;
        for ((own, rate), dv) in of_rate.iter_mut().zip(&self.rates).zip(dv) {
            *own = h * (finite_or_zero(rate.dx) * *own + finite_or_zero(rate.dv) * dv);
        }
        let mut dz = [0.0; MAX_BLOCKS];
        multiply(&rule.integration, &of_rate[..count], &mut dz);
        self.state_factors.solve(&mut dz[..count]);
        change
            .iter_mut()
            .zip(&self.forces)
            .zip(dz)
            .for_each(|((change, force), dz)| *change += force.dz * dz);
    }

    /// Writes the forces at the nodal velocities, extrapolated from the nearby points where the law was evaluated.
    pub(super) fn write_unshifted(&self, forces: &mut [f64]) {
        let dx = self.shifts.map(|shift| shift * self.compliance.x);
        let dv = self.shifts.map(|shift| shift * self.compliance.v);
        self.write_direct_change(&dx, &dv, forces);
        forces.iter_mut().zip(&self.forces).for_each(|(force, own)| *force += own.value);
    }

    /// The size of the terms that make up the forces, which sets their rounding. The velocities have terms of size
    /// `speed`.
    pub(super) fn force_terms(&self, speed: f64) -> f64 {
        let travel = self.start.displacement.abs() + self.span.length * speed;
        let of_node = |(point, force): (&LinkState, &Linearization)| {
            let terms = force.dx.abs() * travel + force.dv.abs() * speed + (force.dz * point.z).abs();
            terms / (1.0 + self.compliance.gain(force).abs())
        };
        self.points.iter().zip(&self.forces).map(of_node).fold(self.jump, f64::max)
    }
}
