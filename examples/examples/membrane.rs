//! A vibrating membrane with 40,000 unknowns: ten periods, five slabs to a period.

use std::f64::consts::TAU;
use std::time::Instant;

use dg_examples::Membrane;
use dg_runtime::{Integrator, Result, dg_scheme};

dg_scheme!(dg1, r = 4);

fn main() -> Result<()> {
    let membrane = Membrane { side: 200 };
    let system = membrane.system()?;
    let (shape, omega) = membrane.mode(2, 3);
    let period = TAU / omega;

    let start = Instant::now();
    let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&shape).build()?;
    let mut error = 0.0_f64;
    integrator.run_with(period / 5.0, 10.0 * period, |slab| {
        let exact = (omega * slab.end()).cos();
        error =
            slab.u().iter().zip(&shape).fold(error, |error, (u, shape)| error.max((u - exact * shape).abs()));
    })?;

    let statistics = integrator.statistics();
    println!("{} unknowns, {}: {}", system.size(), Dg1R4::METHOD, statistics.solver);
    println!("{} slabs in {:.2?}", statistics.slabs, start.elapsed());
    println!("largest error against the exact solution: {error:.2e}");
    Ok(())
}
