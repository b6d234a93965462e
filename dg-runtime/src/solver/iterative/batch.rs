//! Some linear systems that are solved side by side, each in its own lanes.
//!
//! Each right-hand side is divided by its largest entry, so that no square overflows or underflows.

use std::array::from_fn;

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::layout::{Layout, terms};
use super::monitor::Monitor;
use crate::error::Result;
use crate::packed::{Lanes, PackedMatrix, PackedSystem, Scale, add_products, sweep};
use crate::solver::seam::Shift;
use crate::vectors::{largest, positive_median};

/// A solution's entries below this share of the right-hand side become zero. Ahead of a wave they would decay into
/// denormal numbers, which are slow on many processors.
const NEGLIGIBLE: f64 = 1e-100;

/// The diagonal `W` of the norms `sqrt(r' W^-1 r)` of a residual, and `sqrt(x' W x)` of a solution.
pub(super) struct Weighting {
    pub(super) weights: Vec<f64>,
    /// The median weight. None counts for more in a solution, where a penalty or a huge mass would hide all other rows.
    typical: f64,
}

impl Weighting {
    pub(super) fn new(mut weights: Vec<f64>) -> Self {
        let typical = positive_median(&weights).unwrap_or(1.0);
        // A multiplier's row has no diagonal entry to be measured by.
        weights.iter_mut().filter(|weight| **weight == 0.0).for_each(|weight| *weight = typical);
        Self { weights, typical }
    }
}

/// One real vector of a batch: a real system's, or a part of a complex system's.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    /// The index of the system's shift.
    pub(super) shift: usize,
    /// The index at which the vector starts among the caller's right-hand sides.
    pub(super) start: usize,
}

pub(super) struct Batch<'a, const L: usize> {
    pub(super) packed: &'a PackedSystem,
    /// The lanes that are in use, the complex systems first.
    pub(super) lanes: &'a [Lane],
    pub(super) layout: Layout<L>,
    /// The fields of the [`Weighting`].
    pub(super) weights: &'a [f64],
    pub(super) typical: f64,
    /// The factors of the stored mass, damping matrix and stiffness.
    scales: [Scale<L>; 3],
    /// The matrix of all lanes, if it has been summed.
    sum: Option<&'a PackedMatrix>,
    /// The largest entry of each right-hand side.
    pub(super) sizes: [f64; L],
}

impl<'a, const L: usize> Batch<'a, L> {
    pub(super) fn new(
        packed: &'a PackedSystem,
        sum: Option<&'a PackedMatrix>,
        shifts: &[Shift],
        lanes: &'a [Lane],
        Weighting { weights, typical }: &'a Weighting,
        b: &[f64],
    ) -> Self {
        let layout = Layout { complex: lanes.iter().filter(|lane| !shifts[lane.shift].is_real()).count() };
        let stored = |lane: usize| Some(packed.system.stored_weights(shifts[lanes.get(lane)?.shift].0));
        let scales =
            from_fn(|matrix| layout.scale(from_fn(|lane| stored(lane).map_or(c64::ZERO, |own| own[matrix]))));
        let size_of = |Lane { start, .. }: &Lane| {
            let part = &b[*start..][..weights.len()];
            if part.iter().all(|entry| entry.is_finite()) { largest(part) } else { f64::INFINITY }
        };
        let parts = Lanes(from_fn(|lane| lanes.get(lane).map_or(0.0, size_of)));
        let sizes = layout.numbers(parts).map(|parts| parts.re.max(parts.im));
        Self { packed, lanes, layout, weights, typical: *typical, scales, sum, sizes }
    }

    /// Adds each system's matrix times `x` to `y`, and sums up what `then` gives for the rows of `y`.
    pub(super) fn add_products<const S: usize>(
        &self,
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
        then: impl Fn(usize, &mut [Lanes<L>; 1]) -> [Lanes<L>; S] + Sync,
    ) -> [Lanes<L>; S] {
        match self.sum {
            Some(sum) => add_products(self.packed.bands, &[(sum, Scale::real([1.0; L]))], x, y, then),
            None => self.packed.add_products(self.scales, x, y, then),
        }
    }

    /// One row of the caller's `vectors`, divided by the size of each right-hand side. It is 0 if that is not a normal
    /// number, which makes the solution 0 or NaN.
    fn read<'v>(&self, vectors: &'v [f64]) -> impl Fn(usize) -> Lanes<L> + Sync + use<'v, L> {
        let is_used = |lane: usize| self.sizes[lane].is_normal();
        let parts: [&[f64]; L] =
            from_fn(|lane| if is_used(lane) { &vectors[self.lanes[lane].start..] } else { &[] });
        let factors = Lanes(from_fn(|lane| if is_used(lane) { self.sizes[lane].recip() } else { 0.0 }));
        move |i| Lanes(from_fn(|lane| parts[lane].get(i).copied().unwrap_or(0.0))) * factors
    }

    /// Sets the solutions `x` and their residuals `r` for the right-hand sides `b`. Each solution is the multiple of its
    /// guess that leaves the least residual, so that a poor guess does no harm. Returns the lengths of `b`.
    pub(super) fn start(&self, b: &[f64], guess: Option<&[f64]>, [x, r]: [&mut [Lanes<L>]; 2]) -> [f64; L] {
        let (b, bands) = (self.read(b), self.packed.bands);
        let square = |i: usize, b: Lanes<L>| [b * self.weights[i].recip() * b];
        if let Some(guess) = guess.map(|guess| self.read(guess)) {
            sweep(bands, [x, r], |i, entries| {
                *entries = [guess(i), Lanes::ZERO];
                []
            });
            let [straight, crossed, squares] = self.add_products(x, r, |i, &mut [image]| {
                let weighted = image * self.weights[i].recip();
                let [straight, crossed] = terms(weighted, b(i));
                [straight, crossed, weighted * image]
            });
            let (overlaps, lengths) =
                (self.layout.hermitian([straight, crossed]), self.layout.lengths(squares));
            if lengths.iter().all(|length| length.is_finite()) {
                let multiples = from_fn(|lane| overlaps[lane] / lengths[lane].powi(2));
                let multiples =
                    self.layout.scale(multiples.map(|own| if own.is_finite() { own } else { c64::ZERO }));
                let [squares] = sweep(bands, [x, r], |i, [x, r]| {
                    let b = b(i);
                    *x = multiples * *x;
                    *r = b + multiples * *r * -1.0;
                    square(i, b)
                });
                return self.layout.lengths(squares);
            }
        }
        let [squares] = sweep(bands, [x, r], |i, [x, r]| {
            *x = Lanes::ZERO;
            *r = b(i);
            square(i, *r)
        });
        self.layout.lengths(squares)
    }

    /// Runs `iterate` on the solutions `x` and their residuals `r`, and replaces the right-hand sides `b` by the result.
    /// A residual that is only updated drifts from the true one, so if that may matter the iteration runs once more.
    pub(super) fn finish(
        &self,
        b: &mut [f64],
        [x, r]: [&mut [Lanes<L>]; 2],
        monitor: &mut Monitor<L>,
        mut iterate: impl FnMut(&mut Monitor<L>, [&mut [Lanes<L>]; 2]) -> Result<()>,
    ) -> Result<()> {
        iterate(monitor, [x, r])?;
        if monitor.has_drifted {
            let b = self.read(b);
            r.fill(Lanes::ZERO);
            self.add_products(x, r, |i, [r]| {
                *r = b(i) + *r * -1.0;
                []
            });
            monitor.restart();
            iterate(monitor, [x, r])?;
        }
        const PIECE: usize = 256;
        for (first, x) in (0..).step_by(PIECE).zip(x.chunks(PIECE)) {
            for (lane, Lane { start, .. }) in self.lanes.iter().enumerate() {
                for (i, (b, x)) in b[start + first..].iter_mut().zip(x).enumerate() {
                    let is_negligible = (x.0[lane] * self.weights[first + i]).abs() < NEGLIGIBLE;
                    *b = self.sizes[lane] * if is_negligible { 0.0 } else { x.0[lane] };
                }
            }
        }
        Ok(())
    }
}
