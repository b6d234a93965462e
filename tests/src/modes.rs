//! Random systems that are built from their modes, under loads whose response has a closed form.

use std::rc::Rc;

use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Load, Signal, System};
use fastrand::Rng;

use crate::known::Known;
use crate::models::{random_definite, random_vector};

/// `q'' + damping q' + square q = force(t)`.
#[derive(Clone, Copy)]
pub struct Mode {
    pub damping: f64,
    pub square: f64,
}

impl Mode {
    /// `[q, q']` after a time, under the force `level + slope t`.
    pub fn advance(self, [q, rate]: [f64; 2], level: f64, slope: f64, time: f64) -> [f64; 2] {
        let drift = slope / self.square;
        let rest = (level - self.damping * drift) / self.square;
        let fast = -self.damping / 2.0 - c64::from(self.damping * self.damping / 4.0 - self.square).sqrt();
        let slow = self.square / fast;
        let of_fast = (rate - drift - slow * (q - rest)) / (fast - slow);
        let [a, b] = [of_fast * (fast * time).exp(), (q - rest - of_fast) * (slow * time).exp()];
        [rest + drift * time + (a + b).re, drift + (fast * a + slow * b).re]
    }

    /// The mode's response from `start`, under a table that begins at 0 or later.
    pub fn under_table(self, start: [f64; 2], samples: &[(f64, f64)]) -> impl Fn(f64) -> [f64; 2] + use<> {
        // Each piece has its time, state, level and slope.
        let mut pieces = vec![(0.0, start, 0.0, 0.0)];
        for (k, &(time, value)) in samples.iter().enumerate() {
            let (from, state, level, slope) = pieces[k];
            let state = self.advance(state, level, slope, time - from);
            pieces.push(match samples.get(k + 1) {
                Some(&(next, target)) if next > time => {
                    (time, state, value, (target - value) / (next - time))
                }
                _ => (time, state, 0.0, 0.0),
            });
        }
        move |t| {
            let (from, state, level, slope) = pieces[pieces.partition_point(|piece| piece.0 <= t).max(1) - 1];
            self.advance(state, level, slope, t - from)
        }
    }

    /// The mode's response from `start`, under `amplitude sin(omega t)`.
    fn under_sine(self, start: [f64; 2], amplitude: f64, omega: f64) -> impl Fn(f64) -> [f64; 2] {
        let steady = move |t: f64| {
            let response =
                amplitude * c64::cis(omega * t) / c64::new(self.square - omega * omega, self.damping * omega);
            [response.im, omega * response.re]
        };
        let free = [start[0] - steady(0.0)[0], start[1] - steady(0.0)[1]];
        move |t| {
            let transient = self.advance(free, 0.0, 0.0, t);
            [0, 1].map(|k| steady(t)[k] + transient[k])
        }
    }
}

/// A rough record: filtered noise that swells and fades.
pub fn record(random: &mut Rng, samples: usize, t_end: f64, uneven: bool) -> Vec<(f64, f64)> {
    let mut value = 0.0;
    let sample = |k: usize| {
        let shift = if uneven { 0.8 * random.f64() } else { 0.0 };
        let s = (k as f64 + shift) / samples as f64;
        value = 0.8 * value + random.f64() - 0.5;
        (s * t_end, 20.0 * s * (-6.0 * s).exp() * value)
    };
    (0..=samples).map(sample).collect()
}

type Response = Box<dyn Fn(f64) -> [f64; 2]>;

/// Up to six modes over two decades, with a random damping and load.
pub fn random_problem(seed: u64) -> Known {
    const T_END: f64 = 10.0;
    let random = &mut Rng::with_seed(seed);
    let n = random.usize(1..=6);
    let frequencies: Vec<f64> = (0..n).map(|_| 0.4 * 100.0_f64.powf(random.f64())).collect();
    let [a, b] = [[0.0; 2], [0.5, 0.0], [0.1, 0.01], [0.0, 0.2], [0.0; 2]][seed as usize % 5]
        .map(|most| most * random.f64());
    let has_matrix = seed % 5 == 4;
    let own_damping = |omega: f64, random: &mut Rng| {
        if has_matrix { 0.3 * omega * random.f64().powi(3) } else { a + b * omega * omega }
    };
    let modes: Vec<Mode> = frequencies
        .iter()
        .map(|&omega| Mode { damping: own_damping(omega, random), square: omega * omega })
        .collect();
    // The inverse of the mode shapes.
    let dual = random_definite(random, n);
    let matrix = |entry: fn(&Mode) -> f64| {
        &dual * DMatrix::from_diagonal(&modes.iter().map(entry).collect::<Vec<_>>().into()) * &dual
    };
    let system = System::new(&matrix(|_| 1.0), &matrix(|mode| mode.square)).unwrap();
    let system = if has_matrix {
        system.with_damping(&matrix(|mode| mode.damping))
    } else {
        system.with_rayleigh(a, b)
    };

    let shares = random_vector(random, n);
    let omega = 0.4 * 100.0_f64.powf(random.f64());
    let [on, width] = [5.0 * random.f64(), 0.01 * 300.0_f64.powf(random.f64())];
    let (name, table) = match seed / 5 % 6 {
        0 => ("free", Some(vec![])),
        1 => ("harmonic", None),
        2 => ("block", Some(vec![(on, 1.0), (on + width, 1.0)])),
        3 => ("triangle", Some(vec![(on, 0.0), (on + 0.3 * width, 1.0), (on + width, 0.0)])),
        4 => ("record", Some(record(random, 300, T_END, false))),
        _ => ("uneven record", Some(record(random, 100, T_END, true))),
    };
    let is_moving = name == "free" || random.usize(..4) == 0;
    let response = |(mode, &share): (&Mode, &f64)| -> Response {
        let size = if is_moving { random.f64().powi(4) } else { 0.0 };
        let start = [size * (random.f64() - 0.5) / mode.square.sqrt(), size * (random.f64() - 0.5)];
        match &table {
            Some(samples) => Box::new(mode.under_table(
                start,
                &samples.iter().map(|&(t, value)| (t, share * value)).collect::<Vec<_>>(),
            )),
            None => Box::new(mode.under_sine(start, share, omega)),
        }
    };
    let responses: Vec<Response> = modes.iter().zip(&shares).map(response).collect();
    let signal = table
        .map_or_else(|| Signal::new(move |t| (omega * t).sin()), |samples| Signal::table(samples).unwrap());
    let force: Vec<f64> = (&dual * DVector::from(shares)).data.into();
    let shapes = dual.try_inverse().unwrap();
    let exact = move |t: f64| {
        let mut state = vec![0.0; 2 * n];
        for (response, shape) in responses.iter().zip(shapes.as_slice().chunks(n)) {
            let [q, rate] = response(t);
            for (i, entry) in shape.iter().enumerate() {
                state[i] += entry * q;
                state[n + i] += entry * rate;
            }
        }
        state
    };
    let load = Rc::new(move || Load::new().with_term(force.clone(), signal.clone()));
    Known { name, system: system.unwrap(), load, t_end: T_END, exact: Rc::new(exact) }
}
