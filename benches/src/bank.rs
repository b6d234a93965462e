//! Diagonal models: one slab, and a whole response spectrum.

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use dg_runtime::solver::{Direct, Factors, Request, Solver};
use dg_runtime::{Integrator, Load, RuntimeScheme, Scheme, Signal, SparseMatrix, System};
use serde_json::{Value, json};

use crate::{in_turn, median_seconds};

const OSCILLATORS: u32 = 1000;
const DAMPING_RATIO: f64 = 0.05;
const DT: f64 = 0.02;
const SLABS: u32 = 100;
const ROUNDS: u32 = 201;

/// The built-in solver disguised as a user's, so that the integrator treats the model as a general sparse one.
struct Unfused<T>(T);

impl Solver for Unfused<Direct> {
    fn factor(&mut self, request: &Request<'_>) -> dg_runtime::Result<Box<dyn Factors>> {
        Ok(Box::new(Unfused(self.0.factor(request)?)))
    }
}

impl Factors for Unfused<Box<dyn Factors>> {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> dg_runtime::Result<()> {
        self.0.solve(index, x)
    }
}

/// Seconds for a slab under a record: with generated kernels, with the run-time scheme, and without the fused kernel.
pub(crate) fn slab(generated: &dyn Scheme) -> Result<Value> {
    let frequencies = (1..=OSCILLATORS).map(|k| TAU * 10.0 * f64::from(k) / f64::from(OSCILLATORS));
    let diagonal =
        |entry: fn(f64) -> f64| SparseMatrix::from_diagonal(&Vec::from_iter(frequencies.clone().map(entry)));
    let system = System::new(diagonal(|_| 1.0)?, diagonal(|frequency| frequency * frequency)?)?
        .with_damping(diagonal(|frequency| 2.0 * DAMPING_RATIO * frequency)?)?;
    let mut random = fastrand::Rng::with_seed(1);
    let record = Signal::table((0..=ROUNDS * SLABS).map(|k| (f64::from(k) * DT, random.f64() - 0.5)))?;
    let interpreted = RuntimeScheme::from(generated.method());
    let builder = |scheme| {
        let load = Load::new().with_term(vec![1.0; system.size()], record.clone());
        Integrator::builder(&system, scheme).load(load).threads(1)
    };
    let mut fused = builder(generated).build()?;
    let mut run_time = builder(&interpreted).build()?;
    let mut unfused = builder(generated).solver(Unfused(Direct::new())).build()?;
    let run =
        |integrator: &mut Integrator<'_>| Ok((0..SLABS).try_for_each(|_| integrator.step(DT).map(drop))?);
    let times = in_turn(
        ROUNDS as usize,
        [&mut || run(&mut fused), &mut || run(&mut run_time), &mut || run(&mut unfused)],
    )?;
    let agrees = |other: &Integrator<'_>| fused.u().iter().zip(other.u()).all(|(a, b)| (a - b).abs() < 1e-11);
    ensure!(agrees(&run_time) && agrees(&unfused), "the three paths differ");
    let [fused, run_time, unfused] = times.map(|time| time / f64::from(SLABS));
    Ok(json!({"generated": fused, "run-time scheme": run_time, "not fused": unfused}))
}

/// Times a spectrum from the samples in memory to the peak displacements, as the peers are timed.
pub(crate) fn spectrum(record: &str, ratio: f64, accuracy: f64, periods: &[f64]) -> Result<Value> {
    let signal = dg_io::Reader::new().history(record)?.signal()?;
    let samples: Vec<(f64, f64)> = signal.sample_times().iter().map(|&t| (t, signal.value(t))).collect();
    let mut spectrum = Vec::new();
    let seconds = median_seconds(5, || {
        spectrum = dg_response::response_spectrum_to(&samples, ratio, periods, accuracy)?;
        Ok(())
    })?;
    let displacements: Vec<f64> = spectrum.iter().map(|value| value.displacement).collect();
    Ok(json!({"seconds": seconds, "displacements": displacements}))
}
