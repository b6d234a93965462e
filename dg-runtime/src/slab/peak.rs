//! The largest value that an unknown reaches, inside slabs too.

use std::f64::consts::PI;
use std::ops::Range;

use dg_exact::tables::Table;

use super::output::Field;
use super::polynomial::{Extremes, MAX_TERMS, RESOLUTION};
use super::view::Slab;
use crate::load::merge;
use crate::model::{Model, Place};
use crate::simd::{InstructionSet, Instructions, Work, run_portable};
use crate::span::Span;
use crate::vectors::{Block, MAX_VECTORS};

/// Number of unknowns whose polynomials are formed together, in the lanes of vector registers.
pub(super) const LANES: usize = 8;

/// Number of unknowns that are screened together by a rough bound, before any search.
const SCREENED: usize = 128;

/// Samples per Legendre coefficient of the slab, in the search for the peak of a function that is not a polynomial.
const POINTS_PER_TERM: usize = 3;

/// The value of largest magnitude so far, with its sign, and when it was first reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Peak {
    /// The time at which the peak was first reached.
    pub time: f64,
    /// The value at the peak, with its sign.
    pub value: f64,
}

impl Slab<'_> {
    /// Replaces `peak` if this slab has a larger one. Most slabs are ruled out without a search.
    ///
    /// ```
    /// # use dg_runtime::{Field, Integrator, Peak, SparseMatrix, System};
    /// # dg_runtime::dg_scheme!(dg1, r = 6);
    /// # let one = SparseMatrix::from_diagonal(&[1.0])?;
    /// # let system = System::new(&one, &one)?;
    /// let mut peak = Peak::default();
    /// let mut integrator = Integrator::builder(&system, Dg1R6).velocity(&[1.0]).build()?;
    /// integrator.run_with(1.0, 3.0, |slab| slab.raise_peak(Field::Displacement, 0, &mut peak))?;
    /// assert!((peak.value - 1.0).abs() < 1e-8 && (peak.time - std::f64::consts::FRAC_PI_2).abs() < 1e-6);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    ///
    /// # Panics
    /// If the system has no such unknown, as indexing a slice does.
    #[track_caller]
    pub fn raise_peak(&self, field: Field, unknown: usize, peak: &mut Peak) {
        self.model.assert_has(unknown);
        let peaks = std::slice::from_mut(peak);
        self.raise_prescribed(field, &[unknown], peaks);
        run_portable(FreeSearch::<1> { slab: self, field, unknowns: &[unknown], peaks });
    }

    /// Does [`raise_peak`](Self::raise_peak) for many unknowns at once, which is faster. `peaks` has one entry for
    /// each.
    ///
    /// # Panics
    /// An unknown that the system lacks may cause a panic, and so may more peaks than unknowns.
    pub fn raise_peaks(&self, field: Field, unknowns: &[usize], peaks: &mut [Peak]) {
        self.raise_prescribed(field, unknowns, peaks);
        InstructionSet::widest().run(FreeSearch::<LANES> { slab: self, field, unknowns, peaks });
    }

    fn raise_prescribed(&self, field: Field, unknowns: &[usize], peaks: &mut [Peak]) {
        if self.terms.motions.is_empty() {
            return;
        }
        // Consecutive unknowns mostly follow the same prescribed motion, whose peak is then searched for only once.
        let mut latest: Option<(usize, Peak)> = None;
        for (&unknown, peak) in unknowns.iter().zip(peaks) {
            let Place::Prescribed(group) = self.model.place(unknown) else { continue };
            let breakpoints = self.terms.motions[group].breakpoints();
            let found = match latest {
                Some((known, found)) if known == group => found,
                _ => self.search(breakpoints, |time| self.prescribed(group, field, time)),
            };
            latest = Some((group, found));
            peak.raise(found.time, found.value);
        }
    }

    /// The peak on this slab of a function of time, which is a `sum` of the slab's polynomials and of the motions of
    /// some [`groups`](Self::support) of prescribed unknowns. The search is split at the breakpoints of those motions.
    ///
    /// # Panics
    /// If one of the groups does not exist.
    pub fn peak_of(&self, groups: impl Iterator<Item = usize>, sum: impl Fn(f64) -> f64) -> Peak {
        let span = self.solution.span;
        let of_group = |group: usize| span.inside(self.terms.motions[group].breakpoints());
        let mut breakpoints = Vec::new();
        merge(&mut breakpoints, groups.flat_map(of_group).copied());
        self.search(&breakpoints, sum)
    }

    /// The peak of any function on the slab. Each smooth piece is sampled, and searched around its local maxima.
    pub(super) fn search(&self, breakpoints: &[f64], function: impl Fn(f64) -> f64) -> Peak {
        let span = self.solution.span;
        let inside = span.inside(breakpoints);
        let starts =
            [span.first_moment(breakpoints)].into_iter().chain(inside.iter().map(|time| time.next_up()));
        let ends = inside.iter().map(|time| time.next_down()).chain([span.last_moment(breakpoints)]);
        // Chebyshev points, which crowd towards the ends.
        let count = (POINTS_PER_TERM * self.solution.output.terms()).div_ceil(inside.len() + 1).max(2);
        let point = |k: usize| (1.0 - (PI * k as f64 / count as f64).cos()) / 2.0;
        let mut peak = Peak::default();
        for (start, end) in starts.zip(ends) {
            let time = |s: f64| (start + s * (end - start)).min(end);
            let value = |s: f64| function(time(s));
            let mut values = [value(0.0); 3];
            for k in 0..=count {
                let neighbours = [k.saturating_sub(1), count.min(k + 1)];
                values = [values[1], values[2], value(point(neighbours[1]))];
                peak.raise(time(point(k)), values[1]);
                let [before, size, after] = values.map(f64::abs);
                if size >= before.max(after) && size > before.min(after) {
                    let s = golden_section(neighbours.map(point), |s| value(s).abs());
                    peak.raise(time(s), value(s));
                }
            }
        }
        peak
    }
}

impl Peak {
    #[inline]
    fn raise(&mut self, time: f64, value: f64) {
        if value.abs() > self.value.abs() {
            *self = Self { time, value };
        }
    }
}

/// The search for the peaks of free unknowns, `L` polynomials at a time.
struct FreeSearch<'a, const L: usize> {
    slab: &'a Slab<'a>,
    field: Field,
    unknowns: &'a [usize],
    peaks: &'a mut [Peak],
}

/// The search has no explicit SIMD: the compiler vectorises it for each instruction set.
impl<const L: usize> Work for FreeSearch<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(self, _: S) {
        let solution = &self.slab.solution;
        let model = self.slab.model;
        let tables = solution.output.tables(self.field);
        let vectors = solution.coefficients.block();
        for (unknowns, peaks) in self.unknowns.chunks(SCREENED).zip(self.peaks.chunks_mut(SCREENED)) {
            let rows = model.neighbouring_rows(unknowns);
            let bounds = match &rows {
                Some(rows) => bounds(&tables.weight_bounds, vectors, rows.clone()),
                None => [f64::INFINITY; SCREENED],
            };
            if !may_rise(&bounds, peaks) {
                continue;
            }
            let mut values = [[0.0; L]; MAX_VECTORS];
            let mut bernstein = [[0.0; L]; MAX_TERMS];
            for (first, peaks) in (0..).step_by(L).zip(peaks.chunks_mut(L)) {
                if may_rise(&bounds[first..], peaks) {
                    gather(model, vectors, &unknowns[first..][..peaks.len()], &mut values[..vectors.count()]);
                    multiply(&tables.bernstein, &values, &mut bernstein);
                    raise_lanes(solution.span, &bernstein[..solution.output.terms()], peaks);
                }
            }
        }
    }
}

/// An upper bound of the field's magnitude in each row, at one multiplication per vector. It rules out most slabs.
#[inline(always)]
fn bounds(weight_bounds: &[f64], vectors: &Block, rows: Range<usize>) -> [f64; SCREENED] {
    let mut bounds = [0.0; SCREENED];
    for (index, weight_bounds) in weight_bounds.iter().enumerate() {
        for (bound, value) in bounds.iter_mut().zip(&vectors.vector(index)[rows.clone()]) {
            *bound += weight_bounds * value.abs();
        }
    }
    bounds
}

#[inline(always)]
pub(super) fn may_rise(bounds: &[f64], peaks: &[Peak]) -> bool {
    bounds.iter().zip(peaks).fold(false, |any, (bound, peak)| any | (*bound > peak.value.abs()))
}

/// Copies the entries of up to `L` of the user's unknowns from each vector. A fixed or prescribed unknown gets zeros.
#[inline(always)]
fn gather<const L: usize>(model: &Model, vectors: &Block, unknowns: &[usize], values: &mut [[f64; L]]) {
    if let Some(rows) = model.neighbouring_rows(unknowns).filter(|rows| rows.len() == L) {
        for (index, values) in values.iter_mut().enumerate() {
            values.copy_from_slice(&vectors.vector(index)[rows.start..][..L]);
        }
        return;
    }
    values.fill([0.0; L]);
    for (lane, &unknown) in unknowns.iter().enumerate() {
        let Place::Free(row) = model.place(unknown) else { continue };
        for (index, values) in values.iter_mut().enumerate() {
            values[lane] = vectors.vector(index)[row];
        }
    }
}

/// Replaces each of up to `L` peaks if its polynomial, given by Bernstein coefficients, reaches a larger magnitude.
#[inline(always)]
pub(super) fn raise_lanes<const L: usize>(span: Span, bernstein: &[[f64; L]], peaks: &mut [Peak]) {
    let mut extremes = Extremes { places: [0.0; L], values: [0.0; L] };
    extremes.values.iter_mut().zip(&*peaks).for_each(|(value, peak)| *value = peak.value);
    extremes.raise(bernstein);
    for (lane, peak) in peaks.iter_mut().enumerate() {
        peak.raise(span.time_of(extremes.places[lane]), extremes.values[lane]);
    }
}

/// `output = table input`, for `L` unknowns side by side.
#[inline(always)]
pub(super) fn multiply<const L: usize>(table: &Table, input: &[[f64; L]], output: &mut [[f64; L]]) {
    // Two rows at once hide the latency of each row's chain of additions.
    let last = table.rows() - 1;
    for upper in (0..=last).step_by(2) {
        let lower = last.min(upper + 1);
        let mut sums = [[0.0; L]; 2];
        for ((above, below), input) in table.row(upper).iter().zip(table.row(lower)).zip(input) {
            (0..L).for_each(|lane| sums[0][lane] += above * input[lane]);
            (0..L).for_each(|lane| sums[1][lane] += below * input[lane]);
        }
        [output[upper], output[lower]] = sums;
    }
}

/// The position of the maximum of a function that has only one in the interval.
fn golden_section([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let mut best = low + GOLDEN * (high - low);
    let mut value = function(best);
    while (high - low).abs() > RESOLUTION {
        // `best` is the inner point nearer to `high`. If the other inner point is worse, the interval is reversed.
        let other = high - GOLDEN * (high - low);
        let found = function(other);
        if found > value {
            high = std::mem::replace(&mut best, other);
            value = found;
        } else {
            low = std::mem::replace(&mut high, other);
        }
    }
    best
}
