//! What a slab misses of the load. The scheme acts as if the load were the polynomial `p` with the
//! coefficients `L2^-1 F / h`, and the residual is `d = f - p`. It is measured without any solve.

use dg_exact::tables::Tables;
use faer::MatRef;

use super::forcing::Forcing;
use super::moments::Moments;
use super::quadrature::Sampler;
use super::term::Drive;
use super::term::MotionField::{Acceleration, Velocity};
use crate::error::Result;
use crate::legendre::{self, GAUSS, GAUSS_POINTS};
use crate::span::{Span, rounding};
use crate::vectors::{Block, add_scaled, as_row, column, norm};

/// The load is sampled on at least this many parts of a run, so that a long slab misses no pulse.
pub(super) const RUN_PARTS: f64 = 256.0;

/// Euclidean norms of the residual `d` on one slab, which is the load less the polynomial that the scheme sees.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    /// The largest `d`. Modes much faster than the slab follow it statically.
    pub(crate) force: f64,
    /// The largest integral of `d` from the slab's start. Modes slower than the slab respond to this impulse.
    pub(crate) impulse: f64,
    /// The integral of `d e^(i omega t)` over the slab, which stays in a mode of that frequency.
    pub(crate) lasting: f64,
    /// The largest `f` itself.
    pub(crate) load: f64,
}

impl Residual {
    fn scaled(self, factor: f64) -> Self {
        Self {
            force: factor * self.force,
            impulse: factor * self.impulse,
            lasting: factor * self.lasting,
            load: factor * self.load,
        }
    }

    fn hypot(self, other: Self) -> Self {
        Self {
            force: self.force.hypot(other.force),
            impulse: self.impulse.hypot(other.impulse),
            lasting: self.lasting.hypot(other.lasting),
            load: self.load.hypot(other.load),
        }
    }
}

/// The load's residuals on the latest slab, and the scratch for measuring them.
#[derive(Default)]
pub(crate) struct Residuals {
    /// The length of the run, or 0 if it is not known.
    pub(crate) duration: f64,
    /// The `omega` of [`Residual::lasting`].
    pub(crate) frequency: f64,
    /// The residual of each batch of terms, then the residual of the load's function if it has one.
    batches: Vec<Residual>,
    of_terms: Vec<Residual>,
    work: Block,
    /// The vector `d` at its largest, from the latest measurement. The load's function, if any, is measured last.
    largest: Vec<f64>,
}

impl Residuals {
    pub(crate) fn batches(&self) -> &[Residual] {
        &self.batches
    }

    /// Measures the residual of one function, given its `moments` with a row for each of its components.
    fn measure(
        &mut self,
        tables: &Tables,
        span: Span,
        breakpoints: &[f64],
        function: Sampler<'_>,
        moments: MatRef<'_, f64>,
    ) -> Result<Residual> {
        let h = span.length;
        let blocks = tables.blocks();
        let to_coefficient = |l: usize| 1.0 / (h * tables.damping().row(l)[l]);
        // Two nodes for each coefficient resolve the residual's oscillations.
        let for_degree = (2 * blocks).div_ceil(GAUSS_POINTS) as f64;
        let parts =
            if self.duration > 0.0 { for_degree.max(RUN_PARTS * h / self.duration) } else { for_degree };
        let nodes = span.pieces(breakpoints).flat_map(|(from, to)| {
            let count = (parts * (to - from)).ceil().max(1.0);
            let width = (to - from) / count;
            (0..count as usize).flat_map(move |k| {
                GAUSS.map(|(node, weight)| (from + (k as f64 + node) * width, weight * width))
            })
        });
        let visible = span.first_moment(breakpoints)..=span.last_moment(breakpoints);
        self.work.reshape(moments.nrows(), 4);
        self.work.values_mut().fill(0.0);
        self.largest.resize(moments.nrows(), 0.0);
        let [residual, integral, cosine, sine] = self.work.split_mut();
        let mut sizes = Residual::default();
        for (s, weight) in [(0.0, 0.0)].into_iter().chain(nodes).chain([(1.0, 0.0)]) {
            let time = span.time(s, breakpoints);
            match function(time, residual) {
                // The scheme may never ask for the ends, where a formula such as `sin(t) / t` has no value.
                Err(_) if weight == 0.0 => continue,
                outcome => outcome?,
            }
            sizes.load = sizes.load.max(norm(residual));
            for (l, psi) in legendre::values(s).take(blocks).enumerate() {
                add_scaled(residual, -psi * to_coefficient(l), column(moments, l));
            }
            let force = norm(residual);
            if force > sizes.force && visible.contains(&time) {
                sizes.force = force;
                self.largest.copy_from_slice(residual);
            }
            add_scaled(integral, h * weight, residual);
            sizes.impulse = sizes.impulse.max(norm(integral));
            let (sin, cos) = (self.frequency * h * (s - 0.5)).sin_cos();
            add_scaled(cosine, h * weight * cos, residual);
            add_scaled(sine, h * weight * sin, residual);
        }
        sizes.lasting = norm(cosine).hypot(norm(sine)).max(norm(integral));
        // Discount the rounding of the load's values and of their times, which no step size can reduce.
        let slope: f64 = (1..blocks).map(|l| 2.0 * to_coefficient(l) * norm(column(moments, l)) / h).sum();
        let noise =
            blocks as f64 * (4.0 * f64::EPSILON * sizes.load + rounding(span.start, span.end) * slope);
        Ok(Residual {
            force: (sizes.force - noise).max(0.0),
            impulse: (sizes.impulse - h * noise).max(0.0),
            lasting: (sizes.lasting - h * noise).max(0.0),
            ..sizes
        })
    }
}

impl Forcing<'_> {
    /// Measures the residual that the `moments` of a slab leave, for each batch of terms and for the load's function.
    pub(crate) fn measure(
        &mut self,
        tables: &Tables,
        span: Span,
        moments: &Moments,
        residuals: &mut Residuals,
    ) -> Result<()> {
        let blocks = tables.blocks();
        residuals.of_terms.clear();
        for (term, own) in self.terms.list.iter().zip(&moments.of_terms) {
            let own = match term.drive {
                Drive::Motion(index, Acceleration) => {
                    &moments.paths[index].moments(tables, span.length, Velocity)
                }
                _ => own,
            };
            let breakpoints = self.terms.breakpoints(term.drive).all();
            let mut sampler =
                |t: f64, values: &mut [f64]| self.terms.amplitude(term, t).map(|value| values[0] = value);
            let mut residual =
                residuals.measure(tables, span, breakpoints, &mut sampler, as_row(&own[..blocks]))?;
            if let Drive::Motion(_, Acceleration) = term.drive {
                // The velocity's residual was measured, and it is the integral of the acceleration's.
                residual = Residual {
                    impulse: residual.force,
                    load: residual.load / span.length,
                    ..Residual::default()
                };
            }
            residuals.of_terms.push(residual.scaled(term.vector.norm()));
        }
        let sum = |batch: std::ops::Range<usize>| {
            residuals.of_terms[batch].iter().copied().fold(Residual::default(), Residual::hypot)
        };
        residuals.batches.clear();
        residuals.batches.extend(self.terms.batches().map(sum));
        if let (Some(function), Some(vectors)) = (&mut self.function, moments.vectors()) {
            let (breakpoints, mut sampler) = function.split();
            let residual = residuals.measure(tables, span, breakpoints, &mut sampler, vectors)?;
            residuals.batches.push(residual);
        }
        Ok(())
    }

    /// Writes a load vector in the direction of a batch's residual, scaled to 1 in the residual's norm. Returns whether
    /// the direction is the same on every slab.
    pub(crate) fn direction(&self, residuals: &Residuals, batch: usize, direction: &mut [f64]) -> bool {
        direction.fill(0.0);
        let Some(range) = self.terms.batches().nth(batch) else {
            let length = norm(&residuals.largest);
            if length > 0.0 {
                add_scaled(direction, 1.0 / length, &residuals.largest);
            }
            return false;
        };
        for index in range.clone() {
            let share = residuals.of_terms[index].impulse / residuals.batches[batch].impulse;
            self.terms.list[index].vector.add_aligned(share, direction);
        }
        range.len() == 1
    }
}
