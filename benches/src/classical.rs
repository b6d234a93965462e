//! The schemes that users have today, on the built-in solver. Each step takes one solve, and the products that
//! Rayleigh damping leaves. Each returns the output at the start and after every step.

use anyhow::Result;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Direct, Request, Shift, Solver};
use dg_runtime::{SparseMatrix, System};

use crate::job::Job;

/// `f - D v - A u`, with `D = a M + b A`.
fn unbalanced(job: &Job, load: f64, u: &[f64], v: &[f64]) -> Result<Vec<f64>> {
    let [a, b] = job.system.rayleigh();
    let strained: Vec<f64> = u.iter().zip(v).map(|(u, v)| u + b * v).collect();
    let mut force = job.system.stiffness().multiply(&strained)?;
    force.iter_mut().zip(&job.force).for_each(|(force, own)| *force = load * own - *force);
    if a != 0.0 {
        add_scaled(&mut force, -a, &job.system.mass().multiply(v)?);
    }
    Ok(force)
}

fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

/// Average acceleration: `(M + h D / 2 + h^2 A / 4) gain = h (f - D v - A (u + h v / 2))`.
pub(crate) fn newmark(job: &Job, h: f64, steps: usize) -> Result<Vec<f64>> {
    let mut factors = job.factor((h / 2.0).into(), (h * h / 4.0).into())?;
    let mut u = vec![0.0; job.force.len()];
    let mut v = u.clone();
    let mut outputs = vec![0.0];
    for step in 0..steps {
        let load = f64::midpoint(job.signal.value(step as f64 * h), job.signal.value((step + 1) as f64 * h));
        add_scaled(&mut u, h / 2.0, &v);
        let mut acceleration = unbalanced(job, load, &u, &v)?;
        factors.solve(0, &mut acceleration)?;
        add_scaled(&mut v, h, &acceleration);
        add_scaled(&mut u, h / 2.0, &v);
        outputs.push(job.output(&u));
    }
    Ok(outputs)
}

/// Central differences solve with the mass alone, which is a division if it is lumped. Stiffness-proportional damping
/// then lags half a step, as in explicit codes. A consistent mass needs a factor anyway, which includes the damping.
pub(crate) fn central_differences(job: &Job, h: f64, steps: usize) -> Result<Vec<f64>> {
    let size = job.force.len();
    let [a, _] = job.system.rayleigh();
    let mut factors = if job.system.mass().nonzeros() == size {
        let lumped = System::new(job.system.mass(), SparseMatrix::from_diagonal(&vec![0.0; size])?)?;
        let shifts = [Shift::new((h / 2.0).into(), c64::ZERO)];
        Direct::new().factor(&Request::new(&lumped.with_rayleigh(a, 0.0)?, &shifts))?
    } else {
        job.factor((h / 2.0).into(), c64::ZERO)?
    };
    let mut u = vec![0.0; size];
    let mut v = u.clone();
    let mut outputs = vec![0.0];
    for step in 0..steps {
        let mut acceleration = unbalanced(job, job.signal.value(step as f64 * h), &u, &v)?;
        factors.solve(0, &mut acceleration)?;
        add_scaled(&mut v, if step == 0 { h / 2.0 } else { h }, &acceleration);
        add_scaled(&mut u, h, &v);
        outputs.push(job.output(&u));
    }
    Ok(outputs)
}

/// The two-stage Gauss method, of order 4. Its matrix has the eigenvalues `1/4 +- i / sqrt(48)`, so its stages
/// decouple into one complex system: `(M + mu D + mu^2 A) w = f - D v - A (u + mu v)`.
pub(crate) fn gauss(job: &Job, h: f64, steps: usize) -> Result<Vec<f64>> {
    let root = 3.0_f64.sqrt();
    let nodes = [0.5 - root / 6.0, 0.5 + root / 6.0];
    let mu = h * c64::new(0.25, root / 12.0);
    // The left eigenvector with the sum 1, and the share of `w` in the step.
    let second = (mu / h - nodes[0]) / (nodes[1] - nodes[0]);
    let mix = [1.0 - second, second];
    let weight = h * c64::new(1.0, -root);
    let mut factors = job.factor(mu, mu * mu)?;
    let size = job.force.len();
    let mut u = vec![0.0; size];
    let mut v = u.clone();
    let mut outputs = vec![0.0];
    for step in 0..steps {
        let load: c64 =
            nodes.iter().zip(mix).map(|(node, mix)| mix * job.signal.value((step as f64 + node) * h)).sum();
        let mut ahead = u.clone();
        add_scaled(&mut ahead, mu.re, &v);
        let mut w = unbalanced(job, load.re, &ahead, &v)?;
        let strain_rate = job.system.stiffness().multiply(&v)?;
        w.extend(strain_rate.iter().zip(&job.force).map(|(rate, own)| load.im * own - mu.im * rate));
        factors.solve(0, &mut w)?;
        let (re, im) = w.split_at(size);
        add_scaled(&mut u, h, &v);
        for (state, factor) in [(&mut u, weight * mu), (&mut v, weight)] {
            add_scaled(state, factor.re, re);
            add_scaled(state, -factor.im, im);
        }
        outputs.push(job.output(&u));
    }
    Ok(outputs)
}
