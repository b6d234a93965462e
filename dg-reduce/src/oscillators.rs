//! A bound of the error of Lanczos's method on `K = s^2 S^-1 M` or `K = -M^-1 A`, from test oscillators.
//!
//! Let `G(x, t)` be the response of the mode whose eigenvalue of `K` is `x`. A true mode's error is its component of
//! the residual vector, which has norm 1, times
//!
//! ```text
//! E(x, t) = sum over the Ritz values x_j of weight_j (G(x, t) - G(x_j, t)) / (x - x_j)
//! ```
//!
//! So by the Cauchy-Schwarz inequality no output of norm 1 has a larger error than the largest `|E|`.
//!
//! An output with a Lanczos sequence of its own gets a sharper bound. Its error is `sum of share_i E(y_i, t)` over its
//! Ritz values `y_i`, plus a remainder given by the formula above, with `E` for `G` and with the output's own weights.

use std::sync::Arc;

use dg_runtime::Profile;
use dg_runtime::vectors::add_scaled;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use crate::bank::{Bank, Motion, Readout, vectorised};
use crate::mode::Mode;
use crate::reduced::{BATCH, ORDERS};
use crate::sampling::{Excitation, PHASE_STEP, SAMPLING_LOSS, Sampling, Stretch, TAIL_SHARE};
use crate::spectrum::Dual;

/// Bounds the error that the Lanczos residual of one load causes, by running single oscillators under its signal.
pub(crate) struct ResidualTest<'a> {
    pub(crate) excitation: Excitation<'a>,
    /// The Ritz values' oscillators, and their weights in the residual.
    pub(crate) modes: Vec<Mode>,
    pub(crate) weights: &'a [f64],
    pub(crate) duals: &'a [Dual],
    /// The norm `sqrt(c' S^-1 c)` of each output `c`.
    pub(crate) norms: &'a [f64],
}

/// The sharper bound of an output that has its own Lanczos sequence, from second divided differences.
struct DualBound {
    output: usize,
    /// The index of each of the output's Ritz values among the test oscillators.
    places: Vec<usize>,
    /// The divided differences' factors: a row for each test oscillator, and a last row for the quadrature rule.
    quotients: Mat<f64>,
    sums: Vec<f64>,
    largest: [Vec<f64>; ORDERS],
}

/// Overwrites the first `count` columns of `others` with `sums * tests - others`, row by row, and raises each entry of
/// `largest` to the largest magnitude in its row.
fn raise(largest: &mut [f64], sums: &[f64], tests: &Mat<f64>, others: &mut Mat<f64>, count: usize) {
    vectorised(
        #[inline(always)]
        || {
            for column in 0..count {
                let inputs = sums.iter().zip(tests.col_as_slice(column));
                let errors = others.col_as_slice_mut(column);
                errors.iter_mut().zip(inputs).for_each(|(error, (sum, test))| *error = sum * test - *error);
                // A NaN replaces the maximum and then stays, so that it cannot be lost.
                largest.iter_mut().zip(&*errors).for_each(|(most, error)| {
                    *most = if error.abs() <= *most || most.is_nan() { *most } else { error.abs() }
                });
            }
        },
    );
}

/// The largest of some values. A NaN counts as infinite.
pub(crate) fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.max(most) })
}

/// Multiplies each output's norm by the error `bound` for norm 1. A norm of 0 gives 0, even for an infinite bound.
pub(crate) fn scaled(norms: &[f64], bound: f64) -> Vec<f64> {
    norms.iter().map(|&length| if length > 0.0 { length * bound } else { 0.0 }).collect()
}

fn row_sums(matrix: &Mat<f64>) -> Vec<f64> {
    matrix.row_iter().map(|row| row.iter().sum()).collect()
}

/// A bank of oscillators in motion, with a batch of samples of their responses.
struct SampledBank {
    motion: Motion,
    frequencies: Vec<f64>,
    /// For each wanted derivative, the maps from the state to the whole response and to the particular solution alone.
    readouts: Vec<[Readout; 2]>,
    samples: Vec<Mat<f64>>,
}

impl SampledBank {
    fn new(bank: Bank, frequencies: Vec<f64>, signal: &Arc<Profile>, orders: &[usize]) -> Self {
        let readouts = orders.iter().map(|&order| [bank.derivative(order), bank.particular(order)]).collect();
        let samples = orders.iter().map(|_| Mat::zeros(frequencies.len(), BATCH)).collect();
        Self { motion: Motion::new(bank.into(), signal.clone()), frequencies, readouts, samples }
    }

    fn sample(&mut self, piece: usize, time: f64, cut: f64, column: usize) {
        while self.motion.index < piece && self.motion.enter_next_piece() {}
        self.motion.advance(time.min(self.motion.piece().end));
        let first_fast = self.frequencies.partition_point(|&w| w <= cut);
        for ([whole, particular], samples) in self.readouts.iter().zip(&mut self.samples) {
            let values = samples.col_as_slice_mut(column);
            values.fill(0.0);
            self.motion.read(whole, values);
            if first_fast < values.len() {
                values[first_fast..].fill(0.0);
                self.motion.read_from(first_fast, particular, values);
            }
        }
    }
}

impl ResidualTest<'_> {
    /// `weight_j / (x_i - x_j)`, where `x` are the eigenvalues of `K` at `tests` and `nodes`; 0 where they agree.
    fn quotients(&self, tests: &[f64], nodes: &[f64], weights: &[f64]) -> Mat<f64> {
        let [tests, nodes] = [tests, nodes]
            .map(|all| all.iter().map(|&w| self.excitation.normalization.eigenvalue(w)).collect::<Vec<_>>());
        Mat::from_fn(tests.len(), nodes.len(), |i, j| {
            if tests[i] == nodes[j] { 0.0 } else { weights[j] / (tests[i] - nodes[j]) }
        })
    }

    /// Merges the Ritz values of the outputs' sequences into the `tests` frequencies. Returns all, ascending, and the
    /// index of each Ritz value. All are moved apart until divided differences keep a third of their digits.
    fn with_duals(&self, tests: &[f64]) -> (Vec<f64>, Vec<Vec<usize>>) {
        let Excitation { frequencies, normalization, .. } = self.excitation;
        let square = |frequency: f64| frequency.powi(2) + normalization.shift().powi(2);
        let apart = f64::EPSILON.cbrt().powi(2);
        let mut nodes: Vec<f64> = frequencies.iter().map(|&w| square(w)).collect();
        let separated = |nodes: &[f64], mut frequency: f64| {
            while nodes.iter().any(|node| (node / square(frequency) - 1.0).abs() < apart) {
                frequency = (frequency.powi(2) + 2.0 * apart * square(frequency)).sqrt();
            }
            frequency
        };
        let mut of_duals = Vec::new();
        for dual in self.duals {
            of_duals.push(dual.frequencies.iter().map(|&w| separated(&nodes, w)).collect::<Vec<_>>());
            nodes.extend(of_duals.last().into_iter().flatten().map(|&w| square(w)));
        }
        let mut all: Vec<f64> =
            tests.iter().map(|&w| separated(&nodes, w)).chain(of_duals.concat()).collect();
        all.sort_by(f64::total_cmp);
        let place = |frequency: &f64| all.partition_point(|other| other < frequency);
        let places = of_duals.iter().map(|dual| dual.iter().map(place).collect()).collect();
        (all, places)
    }

    fn dual_bound(&self, dual: &Dual, places: Vec<usize>, tests: &[f64]) -> DualBound {
        let nodes: Vec<f64> = places.iter().map(|&place| tests[place]).collect();
        let mut quotients = self.quotients(tests, &nodes, &dual.weights);
        places.iter().for_each(|&place| quotients.row_mut(place).fill(0.0));
        let sums = row_sums(&quotients);
        quotients.resize_with(tests.len() + 1, nodes.len(), |_, j| dual.shares[j]);
        let largest = [(); ORDERS].map(|()| vec![0.0; tests.len() + 1]);
        DualBound { output: dual.output, places, quotients, sums, largest }
    }

    /// How many test oscillators `work` multiplications allow, with cutoff frequencies up to `sampling.cuts[highest]`.
    fn affordable(&self, sampling: &Sampling, highest: usize, orders: usize, work: f64) -> f64 {
        let Excitation { signal, nodes, .. } = self.excitation;
        let samples: f64 =
            sampling.stretches.iter().map(|part| sampling.samples(signal, part, highest)).sum();
        work / (samples * (orders * (nodes.len() + 2 * Profile::TERMS)) as f64)
    }

    /// The sample times in one interval. After a jump or a kink they are graded, down to the fastest mode's decay time.
    fn times(
        &self,
        sampling: &Sampling,
        stretch: &Stretch,
        order: usize,
        decay: f64,
    ) -> impl Iterator<Item = f64> {
        let Stretch { piece, start, end, cut } = *stretch;
        let signal = self.excitation.signal;
        let count = sampling.samples(signal, stretch, cut);
        let step = (end - start) / count;
        let is_rough = start == signal.piece(piece).start
            && signal.roughness(piece).is_some_and(|lowest| lowest <= order);
        let quarterings =
            if is_rough { ((decay * step / PHASE_STEP).log2() / 2.0).ceil().max(0.0) as i32 } else { 0 };
        let graded = (1..=quarterings).rev().map(move |k| start + step * 0.25_f64.powi(k));
        let even = (1..=count as usize).map(move |k| end - step * (count - k as f64));
        is_rough.then_some(start).into_iter().chain(graded).chain(even)
    }

    /// The bound of each derivative of each output, from the largest sampled errors at the `tests` frequencies.
    fn largest(&self, sampling: &Sampling, tests: &[f64], orders: &[usize]) -> [Vec<f64>; ORDERS] {
        let Excitation { signal, action, damping, frequencies, .. } = self.excitation;
        let (tests, places) = self.with_duals(tests);
        let quotients = self.quotients(&tests, frequencies, self.weights);
        let sums = row_sums(&quotients);
        let mut dual_bounds: Vec<DualBound> =
            self.duals.iter().zip(places).map(|(dual, at)| self.dual_bound(dual, at, &tests)).collect();
        let mut remainders = Mat::zeros(tests.len() + 1, BATCH);
        let ritz = Bank::new(self.modes.iter().map(|&mode| (mode, action.gain(mode, damping))), signal.end());
        let decay = ritz.poles.re.iter().fold(0.0, |most: f64, re| most.max(-re));
        let mut ritz = SampledBank::new(ritz, frequencies.to_vec(), signal, orders);
        let mut tests = SampledBank::new(self.excitation.bank(&tests), tests, signal, orders);
        let highest_order = orders.last().copied().unwrap_or(0);
        let of_stretch =
            |part| self.times(sampling, part, highest_order, decay).map(move |time| (part, time));
        let mut times = sampling.stretches.iter().flat_map(of_stretch).peekable();
        let mut errors = Mat::zeros(sums.len(), BATCH);
        let mut largest = [(); ORDERS].map(|()| vec![0.0_f64; sums.len()]);
        while times.peek().is_some() {
            let mut count = 0;
            for (stretch, time) in times.by_ref().take(BATCH) {
                for sampled in [&mut ritz, &mut tests] {
                    sampled.sample(stretch.piece, time, sampling.cuts[stretch.cut], count);
                }
                count += 1;
            }
            for ((&order, of_ritz), of_tests) in orders.iter().zip(&ritz.samples).zip(&tests.samples) {
                matmul(&mut errors, Accum::Replace, &quotients, of_ritz, 1.0, Par::Seq);
                raise(&mut largest[order], &sums, of_tests, &mut errors, count);
                for DualBound { places, quotients, sums, largest, .. } in &mut dual_bounds {
                    let at_nodes = Mat::from_fn(places.len(), BATCH, |i, j| errors[(places[i], j)]);
                    matmul(&mut remainders, Accum::Replace, &*quotients, &at_nodes, 1.0, Par::Seq);
                    raise(&mut largest[order], sums, &errors, &mut remainders, count);
                }
            }
        }
        std::array::from_fn(|order| {
            let mut bounds =
                scaled(self.norms, SAMPLING_LOSS * SAMPLING_LOSS * worst(largest[order].iter().copied()));
            for DualBound { output, largest, .. } in &dual_bounds {
                let (remainders, rule) = largest[order].split_at(sums.len());
                let [remainder, rule] = [remainders, rule].map(|errors| worst(errors.iter().copied()));
                bounds[*output] = bounds[*output].min(SAMPLING_LOSS * (rule + SAMPLING_LOSS * remainder));
            }
            bounds
        })
    }

    /// Bounds each output's error, for each time derivative with a target error in `aims`. For an output of norm 1 the
    /// bound is sharp down to the target if `work` multiplications allow it, and infinite if they allow no test at all.
    pub(crate) fn bound(&self, aims: [Option<f64>; ORDERS], work: f64) -> [Vec<f64>; ORDERS] {
        let orders: Vec<usize> = (0..ORDERS).filter(|&order| aims[order].is_some()).collect();
        let unbounded = || std::array::from_fn(|_| scaled(self.norms, f64::INFINITY));
        let mut allowed = aims.map(|aim| aim.map(|aim| TAIL_SHARE * aim));
        let mut sampling = self.excitation.sampling(allowed, usize::MAX);
        let fastest =
            self.excitation.frequencies.iter().copied().filter(|w| w.is_finite()).fold(0.0, f64::max);
        let top = (self.excitation.normalization.shift() / f64::EPSILON.powf(0.25)).max(4.0 * fastest);
        let tests = |sampling: &Sampling, highest: usize| {
            let used = sampling.stretches.iter().map(|part| part.cut.min(highest)).max().unwrap_or(0);
            let most = self.affordable(sampling, highest, orders.len(), work);
            self.excitation.test_frequencies(sampling.cuts[used], top, most)
        };
        let indices: Vec<usize> = (0..sampling.cuts.len()).collect();
        let affordable = match tests(&sampling, usize::MAX) {
            Some(_) => indices.len(),
            None => indices.partition_point(|&highest| tests(&sampling, highest).is_some()),
        };
        let Some(highest) = affordable.checked_sub(1) else { return unbounded() };
        // If no affordable cutoff keeps the unsampled vibration within `allowed`, allow more, which saves samples.
        if orders.iter().any(|&order| Some(sampling.largest_tails[order][highest]) > allowed[order]) {
            allowed = std::array::from_fn(|order| {
                allowed[order].map(|tail| tail.max(2.0 * sampling.largest_tails[order][highest]))
            });
            sampling = self.excitation.sampling(allowed, highest);
        }
        let used = sampling.stretches.iter().map(|part| part.cut).max().unwrap_or(0);
        let Some(tests) = self.excitation.test_frequencies(sampling.cuts[used], top, f64::INFINITY) else {
            return unbounded();
        };
        let mut bounds = self.largest(&sampling, &tests, &orders);
        for (bounds, tail) in bounds.iter_mut().zip(sampling.tails) {
            add_scaled(bounds, 1.0, &scaled(self.norms, tail));
        }
        bounds
    }

    /// Each output's error from modes up to the frequency `band`, for the wanted derivatives. If sampling would take
    /// over `work` multiplications, the result is instead the largest load that a mode in the band can carry without
    /// Lanczos's method having found it, times the envelope of that mode's vibration.
    pub(crate) fn in_band(&self, is_wanted: [bool; ORDERS], band: f64, work: f64) -> [Vec<f64>; ORDERS] {
        let orders: Vec<usize> = (0..ORDERS).filter(|&order| is_wanted[order]).collect();
        let mut sampling =
            self.excitation.sampling(is_wanted.map(|wanted| wanted.then_some(f64::INFINITY)), 0);
        let cuts = std::mem::replace(&mut sampling.cuts, vec![f64::INFINITY]);
        sampling.rates = vec![band];
        let most = self.affordable(&sampling, 0, orders.len(), work);
        if let Some(tests) = self.excitation.test_frequencies(band, band, most) {
            return self.largest(&sampling, &tests, &orders);
        }
        let in_band = &cuts[..cuts.partition_point(|&cut| cut <= band)];
        let quotients = self.quotients(in_band, self.excitation.frequencies, self.weights);
        sampling.envelopes.map(|envelopes| {
            let unseen = row_sums(&quotients).into_iter().zip(envelopes).map(|(sum, size)| sum.abs() * size);
            scaled(self.norms, unseen.fold(0.0, f64::max))
        })
    }
}
