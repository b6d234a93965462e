//! Steps by tolerance: tries slabs until one is good enough.

use std::sync::Arc;

use super::course::{Course, Goal, ladder_from};
use super::engine::Engine;
use super::estimate::{Errors, Estimator, kappa};
use crate::check::advice::{Model, factor_cost};
use crate::load::Span;
use crate::system::{MASS, STIFFNESS, dot};
use crate::{Error, MAX_DEGREE, Method, Result, RuntimeScheme, Scheme};

/// The load is sampled on at least this many parts of the run, so that a long slab misses no pulse.
const CUTS: usize = 256;

#[derive(Default)]
pub(super) struct Controller {
    pub(super) course: Course,
    cuts: Vec<f64>,
    schemes: Vec<Arc<RuntimeScheme>>,
}

impl Controller {
    /// Solves the next slab, as often as it takes, and returns it for the engine to accept.
    pub(super) fn solve<'a>(
        &mut self,
        engine: &mut Engine<'a>,
        estimator: &mut Estimator,
        given: &Arc<dyn Scheme + 'a>,
        goal: Goal,
        time: f64,
    ) -> Result<Span> {
        if self.course.goal != goal || self.course.ladder.time() != time {
            self.begin(engine, estimator, given.method(), goal, time)?;
        }
        if !goal.free_degree {
            self.course.degree = given.method().degree();
        }
        if self.course.degree + 2 > MAX_DEGREE {
            return Err(Error::number(
                "the degree",
                self.course.degree as f64,
                "at most 30 for steps by tolerance",
            ));
        }
        if self.cuts.is_empty() {
            self.cuts = cuts(self.course.origin, goal.t_end);
        }
        if self.course.ladder.is_done() {
            self.course.ladder = ladder_from(engine, time, goal.t_end);
        }
        let scheme = self.scheme(given)?;
        let model = Model::new(scheme.method());
        loop {
            let (rung, span, after) = self.course.next_slab(time)?;
            engine.solve(&scheme, span)?;
            let sizes = estimator.measure(engine, span, &self.cuts)?;
            // Errors that the jump implies whatever a probe would find.
            let least = |scale: f64| {
                let z = model.z_of_jump((sizes.jump / scale).min(1.0));
                Errors {
                    inside: sizes.jump * (kappa(model.blocks) * z).min(1.0),
                    lasting: sizes.jump * (sizes.jump / scale).min(1.0) / 2.0,
                }
            };
            let mut errors = least(estimator.memory.scale);
            let mut stretch = self.course.stretch(estimator, &model, span, errors, 8.0);
            // An old probe may tell of modes that have died since, so it fails no slab.
            let mut probing = stretch >= 1.0;
            while probing {
                errors = estimator.errors(engine, span, sizes, self.course.ladder.is_at_start())?;
                stretch = self.course.stretch(estimator, &model, span, errors, 8.0);
                probing = stretch < 1.0 && estimator.doubt();
            }
            if stretch < 1.0
                && let Some(peak) = self.course.peak.filter(|&peak| peak > span.end)
            {
                let start = (peak - span.length / 2.0).min(goal.t_end - span.length);
                let before = estimator.memory.scale;
                estimator.look_ahead(
                    engine,
                    Span { start, length: span.length, end: start + span.length },
                    &self.cuts,
                )?;
                if estimator.memory.scale > 2.0 * before {
                    continue;
                }
                self.course.peak = (estimator.memory.scale == 0.0).then_some(peak);
            }
            if stretch >= 1.0 {
                // A longer step must get by on an even share of what is left.
                let slabs_left = ((goal.t_end - span.start) / span.length).max(8.0);
                let lasting = self.course.stretch(estimator, &model, span, errors, slabs_left);
                estimator.record(span, errors);
                // Nor may it use up the reserve.
                self.course.overspent = if lasting < 1.0 { self.course.overspent + 1 } else { 0 };
                if self.course.overspent.is_power_of_two() {
                    estimator.doubt();
                }
                self.course.ladder = after;
                self.course.review(engine, scheme.method(), rung, span, lasting)?;
                return Ok(span);
            }
            engine.statistics.rejected += 1;
            let course = &mut self.course;
            let even = course.stretch(
                estimator,
                &model,
                span,
                errors,
                ((goal.t_end - span.start) / span.length).max(8.0),
            );
            course.limit = span.length * (0.95 * even).clamp(1.0 / 64.0, 0.8);
            course.caution = (course.caution + course.caution / 2).min(64);
            (course.allowed, course.watched) = (f64::MAX, 0);
        }
    }

    fn scheme<'a>(&mut self, given: &Arc<dyn Scheme + 'a>) -> Result<Arc<dyn Scheme + 'a>> {
        let method = Method::new(given.method().family(), self.course.degree, given.method().quadrature())?;
        if method.degree() == given.method().degree() {
            return Ok(given.clone());
        }
        let index = self.schemes.iter().position(|scheme| scheme.method() == method).unwrap_or_else(|| {
            self.schemes.push(Arc::new(method.into()));
            self.schemes.len() - 1
        });
        Ok(self.schemes[index].clone())
    }

    fn begin(
        &mut self,
        engine: &mut Engine<'_>,
        estimator: &mut Estimator,
        given: Method,
        goal: Goal,
        time: f64,
    ) -> Result<()> {
        let duration = goal.t_end - time;
        self.cuts = cuts(time, goal.t_end);
        let (mut peak, mut levels, mut slopes): (Option<(f64, f64)>, f64, f64) = (None, 0.0, 0.0);
        for pair in self.cuts.windows(2).filter(|_| !engine.load.is_zero()).collect::<Vec<_>>() {
            let moments = estimator.accurate_moments(
                engine,
                Span { start: pair[0], length: pair[1] - pair[0], end: pair[1] },
                &[],
                0,
            )?;
            let (level, slope) = moments.split_at(moments.len() / 2);
            let size = dot(moments, moments);
            (levels, slopes) = (levels + dot(level, level), slopes + dot(slope, slope));
            if size > peak.map_or(0.0, |(_, largest)| 4.0 * largest) {
                peak = Some((f64::midpoint(pair[0], pair[1]), size));
            }
        }
        // The frequency of the initial state or of the load, and at least a few periods in the run.
        let quotient = |x: &[f64]| (engine.system.form(STIFFNESS, x) / engine.system.form(MASS, x)).sqrt();
        let own =
            engine.state().chunks_exact(engine.system.size()).map(quotient).filter(|omega| omega.is_finite());
        let angle = own
            .fold((6.0 * CUTS as f64 * (slopes / (levels + slopes)).sqrt()).max(20.0), |angle, omega| {
                (omega * duration).max(angle)
            });
        let ladder = ladder_from(engine, time, goal.t_end);
        let first = ladder.below(duration).map_or(duration, |whole| ladder.length(whole));
        // A guess at the length of the factor's columns, which is right for a 2D mesh.
        let factoring = factor_cost((engine.system.nonzeros() as f64).ln().powi(2) / 4.0);
        let step = |method: Method| duration * Model::new(method).z_for(goal.tolerance, angle) / angle;
        let cost = |method: Method| {
            Model::new(method).blocks as f64 * (duration / step(method).min(first) + factoring)
        };
        let cheapest = Model::candidates(given).min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        let method = cheapest.filter(|_| goal.free_degree).unwrap_or(given);
        self.course = Course {
            goal,
            origin: time,
            inherited: estimator.memory.lasting,
            ladder,
            degree: method.degree(),
            limit: step(method),
            allowed: f64::MAX,
            caution: 2,
            peak: peak.map(|(time, _)| time),
            ..Course::default()
        };
        Ok(())
    }
}

fn cuts(from: f64, to: f64) -> Vec<f64> {
    (0..=CUTS).map(|k| from + (to - from) * (k as f64 / CUTS as f64)).collect()
}
