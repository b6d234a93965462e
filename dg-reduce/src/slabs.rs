//! The error of dG1 slabs on the whole model, from test oscillators that take the same slabs.
//!
//! Let `S = A + M / T^2`, and let `e` be the error of an oscillator with `stiffness + mass / T^2 = 1`. If damping
//! depends only on the frequency, each mode is such an oscillator, so
//!
//! ```text
//! |c'(u - u_h)| <= |c| |f| max |e|            |x|^2 = x' S^-1 x
//! ```
//!
//! With any other damping, `L - 1 / 2T` lets no energy grow, and the slabs are a rational function of `L`. By von
//! Neumann's inequality, that function is largest on the line of poles whose real part is `1 / 2T`. A pole of the
//! magnitude `w` is an oscillator of that frequency with the damping `-1 / T`. With `W = max(w, 1 / T)`, and `e_v` as
//! the error of its velocity,
//!
//! ```text
//! |c'(u - u_h)| <= sqrt(2) |c| |f| max (|e| + |e_v| / W)
//! |c'(v - v_h)| <= sqrt(2) |c| |f| max (|e_v| + W |e - e at infinity| + |e at infinity| / 2T)
//! ```

use std::f64::consts::{PI, SQRT_2};
use std::sync::Arc;

use dg_runtime::{Field, Profile, Result, Slab};

use crate::bank::{Motion, Readout};
use crate::mode::{ClassicalDamping, Normalization};
use crate::model::{Action, Model};
use crate::oscillators::worst;
use crate::reduced::ORDERS;
use crate::sampling::{Excitation, SAMPLING_LOSS, TAIL_SHARE};
use crate::spectrum::ROUNDING;

/// The slabs that are to be tested.
#[derive(Clone, Copy, Debug)]
pub struct Slabs {
    /// The degree of the slabs.
    pub degree: usize,
    /// The number of slabs.
    pub count: f64,
    /// The length of the shortest slab.
    pub shortest: f64,
    /// The length of the longest slab.
    pub longest: f64,
}

/// Test oscillators under one signal, whose exact motion is compared with that on slabs.
///
/// The caller integrates their [`equations`](Self::equations) from rest with the slabs that the model is to take, and
/// shows each slab to [`errors`](Self::errors). The slabs must be of dG1 with exact quadrature, and end on the signal's
/// jumps and kinks.
pub struct SlabTest {
    /// The oscillators' frequencies, ascending.
    frequencies: Vec<f64>,
    damping: ClassicalDamping,
    shift: f64,
    is_classical: bool,
    motion: Motion,
    /// The maps from the exact state to the displacement and its time derivatives, up to the highest that is needed.
    readouts: Vec<Readout>,
    /// The highest frequency whose ringing is sampled, and what faster ringing can add to each derivative.
    rate: f64,
    tails: [f64; ORDERS],
    /// The relative rounding error of the oscillators' motion, and the largest motion so far in each derivative.
    noise: f64,
    sizes: [f64; ORDERS],
    work: f64,
}

/// The number of error samples in a slab, or in each part of a long one: twice the terms of the slab's polynomials. A
/// part covers at most that many radians, so no two samples are more than a quarter period apart.
fn samples(degree: usize) -> usize {
    2 * (degree + 2)
}

impl SlabTest {
    /// Chooses test oscillators for one load with this `signal`. For each time derivative with a target error in
    /// `aims`, the bound is sharp down to that target. `noise` is [the model's](crate::Norms::noise). Returns `None` if
    /// the test cannot meet a target within `work` multiplications, and for accelerations with a damping matrix.
    pub fn new(
        model: &Model,
        signal: &Arc<Profile>,
        slabs: Slabs,
        aims: [Option<f64>; ORDERS],
        [noise, work]: [f64; 2],
    ) -> Option<Self> {
        let shift = signal.end().recip();
        let is_classical = model.system.damping().is_none();
        (is_classical || aims[2].is_none()).then_some(())?;
        let damping =
            if is_classical { model.classical_damping() } else { ClassicalDamping::new([-shift, 0.0], 0.0) };
        let blocks = (slabs.degree + 1) as f64;
        // Beyond this frequency even the shortest slab sees an oscillator as static, up to a part that falls smoothly.
        let nodes = [blocks * blocks / slabs.shortest];
        let excitation = Excitation {
            signal,
            action: Action::Force,
            damping,
            normalization: Normalization::Shifted(shift),
            frequencies: &[f64::INFINITY],
            measure: &[1.0],
            nodes: &nodes,
        };
        let mut allowed =
            aims.map(|aim| aim.map(|aim| TAIL_SHARE * aim / if is_classical { 1.0 } else { 2.0 * SQRT_2 }));
        let mut sampling = excitation.sampling(allowed, usize::MAX);
        // A jump of the load excites all frequencies, so some vibration stays unsampled however high the cutoff is.
        let floors = sampling.largest_tails.each_ref().map(|tails| tails.last().copied().unwrap_or(0.0));
        (0..ORDERS).all(|order| aims[order].is_none_or(|aim| floors[order] < aim)).then_some(())?;
        if (0..ORDERS).any(|order| allowed[order].is_some_and(|tail| tail < floors[order])) {
            allowed = std::array::from_fn(|order| allowed[order].map(|tail| tail + floors[order]));
            sampling = excitation.sampling(allowed, usize::MAX);
        }
        let cut = sampling.stretches.iter().map(|stretch| stretch.cut).max()?;
        let rate = sampling.rates[cut];
        let orders = aims.iter().rposition(Option::is_some)?.max(usize::from(!is_classical)) + 1;
        let times = slabs.count * samples(slabs.degree) as f64 + rate * signal.end();
        let of_one = times * (4 * Profile::TERMS + 4 * orders * (slabs.degree + 2)) as f64;
        // A slab damps an oscillator by half or more if it spans `3 (degree + 1)` radians of its motion.
        let dense = sampling.cuts[cut].max(3.0 * blocks / slabs.longest);
        let frequencies =
            excitation.test_frequencies(dense, nodes[0] / f64::EPSILON.powf(0.25), work / of_one)?;
        // The reference motion is for the signal's polynomial pieces. Each adds at most its error's total variation.
        let of_remainders = |order| -> f64 {
            let inexact = signal.iter().filter(|piece| piece.remainder > 0.0);
            inexact.map(|piece| 2.0 * piece.coefficients.len() as f64 * piece.uncertainty(order)).sum()
        };
        let bank = excitation.bank(&frequencies);
        Some(Self {
            work: of_one * frequencies.len() as f64,
            readouts: (0..orders).map(|order| bank.derivative(order)).collect(),
            motion: Motion::new(bank.into(), signal.clone()),
            // The model's rounding shifts each phase. Decoupling a slab magnifies rounding by 4 per degree.
            noise: noise * slabs.count * blocks
                + ROUNDING * 4.0_f64.powi(slabs.degree as i32) * slabs.count.sqrt(),
            sizes: [0.0; ORDERS],
            tails: std::array::from_fn(|order| sampling.tails[order] + of_remainders(order)),
            frequencies,
            damping,
            shift,
            is_classical,
            rate,
        })
    }

    /// The approximate number of multiplications that the test takes.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// The mass, the damping and the stiffness of each oscillator. Each has the signal as its load.
    pub fn equations(&self) -> impl Iterator<Item = [f64; 3]> {
        self.frequencies.iter().map(|frequency| {
            let mass = (frequency * frequency + self.shift * self.shift).recip();
            let stiffness = frequency * frequency * mass;
            [mass, self.damping.of(mass, stiffness), stiffness]
        })
    }

    /// For each derivative, the `max` term of the module's inequalities, from the oscillators' errors at one time.
    fn largest(&self, errors: &[Vec<f64>]) -> [f64; ORDERS] {
        let count = self.frequencies.len();
        let of_oscillator =
            |order: usize, index: usize| match (self.is_classical, self.frequencies[index].max(self.shift)) {
                (true, _) => errors[order][index].abs(),
                (false, rate) if order == 0 => errors[0][index].abs() + errors[1][index].abs() / rate,
                (false, rate) => {
                    let limit = errors[0][count - 1];
                    errors[1][index].abs()
                        + rate * (errors[0][index] - limit).abs()
                        + self.shift * limit.abs() / 2.0
                }
            };
        let worst_of = |order: usize| worst((0..count).map(|index| of_oscillator(order, index)));
        std::array::from_fn(|order| if order < errors.len() { worst_of(order) } else { 0.0 })
    }

    /// Takes the next slab, whose first unknowns are the oscillators. For each time derivative that was given a target,
    /// returns the error bound within that slab, for a load and an output of [norm](crate::Norms) 1.
    pub fn errors(&mut self, slab: &Slab<'_>) -> Result<[f64; ORDERS]> {
        let length = slab.end() - slab.start();
        let degree = slab.method().degree();
        let count = samples(degree);
        let spans = (self.rate * length / count as f64).ceil().max(1.0);
        let mut errors = vec![vec![0.0; slab.u().len()]; self.readouts.len()];
        let mut exact = vec![0.0; self.frequencies.len()];
        let mut largest = [0.0_f64; ORDERS];
        // Chebyshev points miss no more of a polynomial's peak than of a wave's (Ehlich and Zeller, 1964, Satz 2).
        let place = |k: usize| {
            (k / count) as f64 + (1.0 - (PI * ((k % count) as f64 + 0.5) / count as f64).cos()) / 2.0
        };
        for time in (0..count * spans as usize).map(|k| slab.start() + place(k) * length / spans) {
            self.motion.advance(time);
            let fields = [Field::Displacement, Field::Velocity, Field::Acceleration];
            for (((field, readout), errors), size) in
                fields.into_iter().zip(&self.readouts).zip(&mut errors).zip(&mut self.sizes)
            {
                slab.at(field, time)?.write(errors)?;
                exact.fill(0.0);
                self.motion.read(readout, &mut exact);
                errors.iter_mut().zip(&exact).for_each(|(error, exact)| *error -= exact);
                *size = size.max(dg_runtime::vectors::largest(&exact));
            }
            largest.iter_mut().zip(self.largest(&errors)).for_each(|(most, error)| *most = most.max(error));
        }
        let steepest = ((degree + 1) as f64).powi(2) / length;
        Ok(std::array::from_fn(|order| {
            let rounding =
                self.noise * self.sizes[order] + ROUNDING * self.sizes[0] * steepest.powi(order as i32);
            let sampled = SAMPLING_LOSS * SAMPLING_LOSS * largest[order] + rounding;
            if self.is_classical {
                sampled + self.tails[order]
            } else {
                SQRT_2 * (sampled + 2.0 * self.tails[order])
            }
        }))
    }
}
