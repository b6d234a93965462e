//! The response spectrum of an earthquake record, for 2% damping: one diagonal system with an
//! oscillator for each period.
//!
//! `cargo run --release --example spectrum -- [RECORD SCALE] > spectrum.csv`, where the scale takes
//! the record to the units that are wanted. Without a record it uses a Ricker pulse of 1 g.

use std::f64::consts::TAU;

use dg_runtime::{Field, Integrator, Load, Peak, Signal, SparseMatrix, System, dg_scheme};

dg_scheme!(dg1, r = 5);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (ground, scale, duration) = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => (Signal::ricker(2.0, 1.0), 9.80665, 10.0),
        [path, scale] => {
            let record = dg_io::Reader::new().history(path)?;
            (record.signal()?, scale.parse()?, record.samples.last().map_or(0.0, |sample| sample.0))
        }
        _ => return Err("expected a record and its scale, or nothing".into()),
    };
    let periods: Vec<f64> = (5..=500).map(|k| f64::from(k) / 100.0).collect();
    let diagonal = |entry: fn(f64) -> f64| {
        SparseMatrix::from_diagonal(&periods.iter().map(|period| entry(TAU / period)).collect::<Vec<_>>())
    };
    let system = System::new(diagonal(|_| 1.0)?, diagonal(|omega| omega * omega)?)?
        .with_damping(diagonal(|omega| 2.0 * 0.02 * omega)?)?;

    let load = Load::new().with_term(vec![-scale; periods.len()], ground);
    let mut peaks = vec![Peak::default(); periods.len()];
    Integrator::builder(&system, Dg1R5).load(load).build()?.run_with(0.02, duration, |slab| {
        peaks.iter_mut().enumerate().for_each(|(i, peak)| slab.raise_peak(Field::Displacement, i, peak));
    })?;

    println!("period,displacement,pseudo_velocity,pseudo_acceleration");
    for (period, peak) in periods.iter().zip(peaks) {
        let (omega, displacement) = (TAU / period, peak.value.abs());
        println!("{period},{displacement},{},{}", omega * displacement, omega * omega * displacement);
    }
    Ok(())
}
