//! The slab of a model with links or a force: linear solves, and the iterations between them.

use dg_exact::{Family, Method};

use super::iteration::Iteration;
use crate::control::SMALLEST_TOLERANCE;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::nonlinear::{Force, Link, LinkErrors, Links, Rule};
use crate::slab::{LinkResponse, Operands, Plan, Solves};
use crate::span::Span;
use crate::threads::ThreadPool;
use crate::vectors::{Coefficients, StateRef};

/// The share of a tolerance that a nonlinear iteration may leave as error. That error has one sign, so it adds up over
/// a run.
const LEFT_BY_ITERATIONS: f64 = 1e-3;

pub(super) struct Nonlinear<'a> {
    pub(super) links: Links<'a>,
    pub(super) iteration: Option<Iteration<'a>>,
    /// The relative error at which the iterations stop.
    tolerance: f64,
    /// The errors of the links on the latest slab, once they have been computed.
    link_errors: Option<LinkErrors>,
    scratch: Coefficients,
}

/// The parts of the engine that solving one nonlinear slab borrows.
pub(super) struct SlabWork<'w, 'a> {
    pub(super) model: &'w Model,
    pub(super) plan: &'w mut Plan<'a>,
    pub(super) pool: &'w mut ThreadPool,
    pub(super) solves: &'w mut u64,
    pub(super) span: Span,
    pub(super) operands: Operands<'w>,
}

pub(super) fn rule<'p>(plan: &'p Plan<'_>) -> &'p Rule {
    plan.rule.as_ref().expect("the plans of a nonlinear run have a rule")
}

impl<'a> Nonlinear<'a> {
    pub(super) fn new(model: &Model, links: Vec<Link<'a>>, force: Option<Force<'a>>) -> Result<Self> {
        Ok(Self {
            links: Links::new(model, links)?,
            iteration: force.map(|force| Iteration::new(model, force)).transpose()?,
            tolerance: SMALLEST_TOLERANCE,
            link_errors: None,
            scratch: Coefficients::default(),
        })
    }

    /// Whether the run has a link or a nonlinear force.
    pub(super) fn acts(&self) -> bool {
        self.links.count() > 0 || self.iteration.is_some()
    }

    /// Sets how far the iterations go: far enough for steps with this tolerance, or to rounding if there is none.
    pub(super) fn iterate_for(&mut self, tolerance: Option<f64>) {
        self.tolerance = (LEFT_BY_ITERATIONS * tolerance.unwrap_or(0.0)).max(SMALLEST_TOLERANCE);
    }

    pub(super) fn check_method(&self, method: Method) -> Result<()> {
        if self.acts() && method.family() != Family::Dg1 { Err(Error::NonlinearDg2) } else { Ok(()) }
    }

    pub(super) fn solve(&mut self, mut work: SlabWork<'_, 'a>) -> Result<()> {
        self.link_errors = None;
        self.links.failed_at_switch = false;
        if work.plan.rule.is_none() {
            work.plan.rule = Some(Rule::new(work.plan.scheme.tables()));
        }
        if self.iteration.is_some() {
            self.iterate(&mut work)?;
        } else {
            let SlabWork { plan, pool, operands, solves, .. } = &mut work;
            pool.run(|| plan.solve_increments(operands))?;
            **solves += plan.systems.count();
            add_links(&mut self.links, &mut self.scratch, self.tolerance, &mut work)?;
        }
        let SlabWork { plan, pool, operands: Operands { threads, coefficients, next, .. }, .. } = work;
        pool.run(move || plan.write_end(threads, coefficients, next));
        Ok(())
    }

    fn iterate(&mut self, work: &mut SlabWork<'_, 'a>) -> Result<()> {
        let Self { links, iteration: Some(iteration), scratch, tolerance, .. } = self else { return Ok(()) };
        let SlabWork { model, span, .. } = *work;
        let SlabWork { plan, pool, operands, .. } = work;
        operands.set_blocks(plan.scheme.tables().blocks());
        pool.run(|| plan.write_right_hand_sides(operands));
        iteration.begin(model, rule(plan), span, operands.coefficients, operands.moments)?;
        loop {
            let SlabWork { plan, pool, operands, solves, .. } = work;
            iteration.write_right_hand_sides(rule(plan), span.length, operands.coefficients);
            let Operands { threads, coefficients, next, .. } = operands;
            pool.run(|| plan.solve(*threads, coefficients, next))?;
            **solves += plan.systems.count();
            add_links(links, scratch, *tolerance, work)?;
            let rule = rule(work.plan);
            let Operands { coefficients, moments, .. } = &work.operands;
            if iteration.has_converged(rule, span, coefficients, *tolerance)? {
                iteration.conclude(rule, span.length);
                return Ok(());
            }
            iteration.update_remainders(model, rule, span, coefficients.start(), moments)?;
        }
    }

    /// The errors of the links on the latest slab, which the `plan` has solved.
    pub(super) fn link_errors(&mut self, plan: &Plan<'_>) -> LinkErrors {
        *self.link_errors.get_or_insert_with(|| self.links.errors(rule(plan)))
    }

    /// What the links and the force add to the energy norm at the latest slab's `end`.
    pub(super) fn norm(&self, end: StateRef<'_>) -> f64 {
        self.links.norm().hypot(self.iteration.as_ref().map_or(0.0, |iteration| iteration.norm(end)))
    }
}

/// Given a slab solved without the links, finds their forces and adds their effect to the slab's increments.
fn add_links(
    links: &mut Links<'_>,
    scratch: &mut Coefficients,
    tolerance: f64,
    work: &mut SlabWork<'_, '_>,
) -> Result<()> {
    let SlabWork { plan, pool, solves: count, span, operands, .. } = work;
    let Plan { systems, scheme, rule: Some(rule), link_response, .. } = plan else { return Ok(()) };
    if links.count() == 0 {
        return Ok(());
    }
    let mut solves = Solves { systems, scheme: &**scheme, threads: operands.threads, scratch, count };
    let response = match link_response {
        Some(response) => response,
        None => link_response.insert(pool.run(|| LinkResponse::new(&mut solves, rule, links))?),
    };
    links.solve(rule, &response.mobility, *span, operands.coefficients, operands.moments, tolerance)?;
    let coefficients = &mut *operands.coefficients;
    pool.run(|| response.add_to(&mut solves, rule, links, coefficients))
}
