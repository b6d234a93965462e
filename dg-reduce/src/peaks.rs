//! The peaks of a reduced model's outputs over all times, not only at the written rows.
//!
//! On an interval each output is a polynomial plus the free vibration ("ringing") of fast modes. The interval is halved
//! only for the outputs whose ringing matters, and that could then exceed their peak so far. So a stiff mode is
//! resolved only where a peak is.

use std::sync::Arc;

use dg_runtime::{Peak, Profile, Series};
use faer::Mat;

use crate::bank::{Motion, SAME_TIME};
use crate::dense::product;
use crate::reduced::{Part, ReducedModel, Selection};
use crate::series::{Expansion, LEGENDRE, TAYLOR_RADIUS};

/// Outputs of one derivative whose peak may still lie in the present interval.
struct Candidates {
    order: usize,
    /// The indices of these outputs among all selected ones.
    places: Vec<usize>,
    shapes: Arc<Mat<f64>>,
}

/// A search for the peaks of some outputs. Each call of [`advance`](Self::advance) covers one more interval of the run.
pub struct PeakSearch {
    parts: Vec<(Part, Motion, Expansion)>,
    duration: f64,
    selected: Arc<[Candidates]>,
    /// For each output, the largest value that was known before the search.
    known: Vec<Peak>,
    time: f64,
    peaks: Vec<Peak>,
    tolerances: Vec<f64>,
    /// For each output, an upper bound of its magnitude on the intervals that could not be halved further.
    ceilings: Vec<f64>,
    /// The multiplications that halving may still take.
    work: f64,
    series: Series,
    /// The number of Legendre polynomials in use. It never decreases, since `series` caches tables for that number.
    terms: usize,
}

/// The submatrix of these `rows`, which must ascend.
fn rows(matrix: &Arc<Mat<f64>>, rows: &[usize]) -> Arc<Mat<f64>> {
    if rows.len() == matrix.nrows() {
        return matrix.clone();
    }
    let mut chosen = Mat::zeros(rows.len(), matrix.ncols());
    for j in 0..matrix.ncols() {
        let column = matrix.col_as_slice(j);
        chosen.col_as_slice_mut(j).iter_mut().zip(rows).for_each(|(entry, &row)| *entry = column[row]);
    }
    chosen.into()
}

/// The multiplications for searching one interval. Each of the `lanes` poles costs about as much as eight outputs.
fn multiplications(lanes: usize, outputs: usize, coordinates: usize) -> f64 {
    (Profile::TERMS * (Profile::TERMS * (32 + lanes + outputs) + outputs * coordinates)) as f64
}

impl ReducedModel {
    /// The most multiplications that a search for the peaks of this many outputs spends on halving intervals, which is
    /// when it has to resolve every mode at all times.
    pub fn most_work_for_peaks(&self, outputs: usize) -> f64 {
        let poles = || self.parts.iter().flat_map(|part| part.bank.poles.iter());
        let frequency = poles().map(|pole| pole.im.abs()).fold(0.0, f64::max);
        let fastest = poles().map(|pole| pole.norm()).fold(0.0, f64::max);
        // A piece of the signal that is short enough for every pole's Taylor series is never halved.
        let is_long = |length: &f64| fastest * length > TAYLOR_RADIUS;
        let long_pieces =
            |part: &Part| part.signal.iter().map(|piece| piece.length()).filter(is_long).collect();
        let lengths: Vec<Vec<f64>> = self.parts.iter().map(long_pieces).collect();
        let unresolved = lengths.iter().map(|pieces| pieces.iter().sum()).fold(self.duration, f64::min);
        let levels: f64 = lengths.iter().flatten().map(|length| (2.0 + fastest * length).log2()).sum();
        let intervals = 4.0 * frequency * unresolved / TAYLOR_RADIUS + 2.0 * levels;
        intervals * multiplications(poles().count(), outputs, self.coordinates())
    }

    /// Starts a search for the peaks of the selected outputs, each to its tolerance. `known` are values that the
    /// outputs take, and values near the peaks shorten the search. Halving takes at most `work` multiplications.
    ///
    /// # Panics
    /// If a selection names an output that does not exist. The search panics later if a selection's `order` is above 2,
    /// or if `known` or `tolerances` has fewer entries than there are selected outputs.
    pub fn search_peaks(
        &self,
        selections: &[Selection],
        known: Vec<Peak>,
        tolerances: Vec<f64>,
        work: f64,
    ) -> PeakSearch {
        let mut places = 0..;
        let open = |Selection { order, outputs }: &Selection| Candidates {
            order: *order,
            places: places.by_ref().take(outputs.len()).collect(),
            shapes: self.shapes.subrows(outputs.start, outputs.len()).to_owned().into(),
        };
        let ceilings = vec![0.0; known.len()];
        // A known value lies near a maximum, not on it. Lowering it a little makes the search locate that maximum.
        let lowered = |(mut peak, tolerance): (Peak, &f64)| {
            peak.value -= peak.value.clamp(-2.0 * tolerance, 2.0 * tolerance);
            peak
        };
        let peaks = known.iter().copied().zip(&tolerances).map(lowered).collect();
        PeakSearch {
            known,
            parts: self.parts.iter().map(|part| (part.clone(), part.start(), Expansion::default())).collect(),
            duration: self.duration,
            selected: selections.iter().map(open).collect(),
            time: 0.0,
            peaks,
            tolerances,
            ceilings,
            work,
            series: Series::default(),
            terms: 2,
        }
    }
}

impl PeakSearch {
    /// Updates the peaks of the outputs that a polynomial resolves up to `end`. Returns the unresolved outputs.
    fn resolve(&mut self, open: &Candidates, end: f64, may_halve: bool) -> Option<Candidates> {
        let Candidates { order, places, shapes } = open;
        let powers = self.parts.iter().map(|(_, _, expansion)| expansion.count).fold(self.terms, usize::max);
        self.terms = powers.min(Profile::TERMS);
        let mut factors = Mat::zeros(shapes.ncols(), powers);
        let mut per_mode = vec![0.0; shapes.ncols()];
        for (part, motion, expansion) in &mut self.parts {
            let block = factors.subrows_mut(part.first, part.bank.modes());
            expansion.add(motion, &part.readouts[*order], block, &mut per_mode[part.coordinates()]);
        }
        let legendre = LEGENDRE.submatrix(0, 0, powers, self.terms);
        let coefficients = match places.len() < shapes.ncols() {
            true => product(product((**shapes).as_ref(), factors.as_ref()).as_ref(), legendre),
            false => product((**shapes).as_ref(), product(factors.as_ref(), legendre).as_ref()),
        };
        self.series.overwrite([self.time, end], places.len(), self.terms).copy_from(&coefficients);
        let mut ringing = vec![0.0; places.len()];
        for (coordinate, size) in per_mode.into_iter().enumerate().filter(|&(_, size)| size > 0.0) {
            let shares = shapes.col_as_slice(coordinate);
            ringing.iter_mut().zip(shares).for_each(|(sum, share)| *sum += size * share.abs());
        }

        // If the fast vibration exceeds the tolerance, the polynomial must stay below the peak by that excess.
        let room = |(&place, &ringing): (&usize, &f64)| {
            let mut peak = self.peaks[place];
            if ringing > self.tolerances[place] {
                peak.value = (peak.value.abs() + self.tolerances[place] - ringing).max(0.0);
            }
            peak
        };
        let before: Vec<Peak> = places.iter().zip(&ringing).map(room).collect();
        let mut found = before.clone();
        self.series.raise_peaks(&mut found);
        let mut left = Vec::new();
        for (row, &place) in places.iter().enumerate() {
            if ringing[row] <= self.tolerances[place] {
                self.peaks[place] = found[row];
            } else if found[row] != before[row] || before[row].value == 0.0 {
                if may_halve {
                    left.push(row);
                } else {
                    self.ceilings[place] = self.ceilings[place].max(found[row].value.abs() + ringing[row]);
                }
            }
        }
        let places = left.iter().map(|&row| places[row]).collect();
        (!left.is_empty()).then(|| Candidates { order: *order, places, shapes: rows(shapes, &left) })
    }

    /// Searches for peaks from the present time to `end`. No piece of a signal may end in between.
    fn search(&mut self, selected: &[Candidates], end: f64) {
        for (_, motion, expansion) in &mut self.parts {
            motion.advance(self.time);
            expansion.find(motion, end - self.time);
        }
        let may_halve = self.work > 0.0 && end - self.time > SAME_TIME * end;
        let left: Vec<Candidates> =
            selected.iter().filter_map(|open| self.resolve(open, end, may_halve)).collect();
        if !left.is_empty() {
            let lanes = self.parts.iter().map(|(part, ..)| part.bank.lanes()).sum();
            let of_open = |open: &Candidates| multiplications(lanes, open.places.len(), open.shapes.ncols());
            self.work -= 2.0 * left.iter().map(of_open).sum::<f64>();
            for end in [f64::midpoint(self.time, end), end] {
                self.search(&left, end);
            }
        }
        self.time = end;
    }

    /// Searches for peaks up to the next end of a signal's polynomial piece. Returns false at the run's end.
    pub fn advance(&mut self) -> bool {
        let mut end = self.duration;
        for (_, motion, _) in &mut self.parts {
            while motion.piece().end <= self.time && motion.enter_next_piece() {}
            end = end.min(motion.piece().end);
        }
        let goes_on = end > self.time;
        if goes_on {
            self.search(&self.selected.clone(), end);
        }
        goes_on
    }

    /// For each selected output, the peak so far.
    pub fn peaks(&self) -> Vec<Peak> {
        let larger = |(found, known): (&Peak, &Peak)| {
            if known.value.abs() > found.value.abs() { *known } else { *found }
        };
        self.peaks.iter().zip(&self.known).map(larger).collect()
    }

    /// For each selected output, by how much the true peak can exceed the one found if the work ran out; otherwise 0.
    pub fn shortfalls(&self) -> impl Iterator<Item = f64> {
        let shortfall = |(ceiling, peak): (&f64, Peak)| (ceiling - peak.value.abs()).max(0.0);
        self.ceilings.iter().zip(self.peaks()).map(shortfall)
    }
}
