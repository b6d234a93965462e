//! A stepper's slab against the integrator's, on small dense models.

use std::hint::black_box;

use anyhow::{Result, ensure};
use dg_runtime::nalgebra::{SMatrix, SVector};
use dg_runtime::{Integrator, Load, System, dg_scheme};
use serde_json::{Value, json};

use crate::{in_turn, median_seconds};

dg_scheme!(dg1, r = 3);

const DT: f64 = 0.05;
const SLABS: u32 = 10_000;
const ROUNDS: usize = 21;

/// The most by which rounding may separate the stepper from the integrator, over all timed slabs.
const AGREEMENT: f64 = 1e-10;

/// Seconds for a slab of the stepper and of the integrator, and for building the stepper.
fn slab<const N: usize>(signal: Option<impl Fn(f64) -> f64 + Copy + Send + Sync>) -> Result<Value> {
    let coupled = |diagonal: f64, decay: f64| {
        SMatrix::<f64, N, N>::from_fn(|i, j| diagonal * decay.powi(i.abs_diff(j) as i32))
    };
    let [mass, damping, stiffness] = [coupled(1.0, 0.2), coupled(1e-4, 0.3), coupled(9.0, -0.4)];
    let force = SVector::<f64, N>::from_fn(|i, _| 1.0 + i as f64);
    let build = || Dg1R3::stepper(black_box(&mass), black_box(&damping), black_box(&stiffness), DT);
    let setup = median_seconds(101, || Ok(black_box(build()).map(drop)?))?;
    let stepper = build()?;
    let (mut u, mut v) = (force, SVector::zeros());
    let mut taken = 0_u32;

    let system = System::new(&mass, &stiffness)?.with_damping(&damping)?;
    let load = signal.into_iter().fold(Load::new(), |load, signal| load.with_term(force.as_slice(), signal));
    let mut integrator = Integrator::builder(&system, Dg1R3).displacement(u.as_slice()).load(load).build()?;
    let mut fixed_size = || {
        for slab in taken..taken + SLABS {
            // Each state goes through memory, as one that is used would.
            let (u, v) = black_box((&mut u, &mut v));
            match signal {
                Some(signal) => stepper.step_with(u, v, f64::from(slab) * DT, |t| force * signal(t)),
                None => stepper.step(u, v),
            }
        }
        taken += SLABS;
        Ok(())
    };
    let mut general = || Ok((0..SLABS).try_for_each(|_| integrator.step(DT).map(drop))?);
    let times = in_turn(ROUNDS, [&mut fixed_size, &mut general])?.map(|time| time / f64::from(SLABS));
    let difference = (u - SVector::<f64, N>::from_column_slice(integrator.u())).amax() / force.amax();
    ensure!(difference < AGREEMENT, "stepper and integrator differ by {difference:e}");
    Ok(json!({"stepper": times[0], "integrator": times[1], "setup": setup}))
}

/// The polynomial is a load that costs next to nothing to evaluate.
fn loads<const N: usize>() -> Result<Value> {
    Ok(json!({
        "free": slab::<N>(None::<fn(f64) -> f64>)?,
        "ramp": slab::<N>(Some(|t: f64| 1e-4 * t))?,
        "sine": slab::<N>(Some(f64::sin))?,
    }))
}

pub(crate) fn compare() -> Result<Value> {
    Ok(json!({"1": loads::<1>()?, "4": loads::<4>()?, "12": loads::<12>()?}))
}
