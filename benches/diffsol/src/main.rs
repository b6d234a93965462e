//! `dg-bench-diffsol SIDE METHOD TOLERANCE`: ten periods of the built-in membrane's lowest mode, as
//! `[I 0; 0 M] (u, v)' = (v, -A u)` with faer's sparse LU. Prints the seconds and the relative error in
//! the energy norm at the end. diffsol's search for the sparsity pattern is not timed.

use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

use dg_examples::grid::Membrane;
use diffsol::{FaerSparseLU, FaerSparseMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason, Vector};

/// Compressed rows, for products that do not allocate.
struct Rows(Vec<Vec<(usize, f64)>>);

impl Rows {
    fn new(size: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut rows = vec![Vec::new(); size];
        entries.for_each(|(i, j, value)| rows[i].push((j, value)));
        Self(rows)
    }

    fn times<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.0.iter().map(|row| row.iter().map(|&(j, value)| value * x[j]).sum())
    }

    fn form(&self, x: &[f64]) -> f64 {
        self.times(x).zip(x).map(|(a, b)| a * b).sum()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, side, method, tolerance] = &arguments[..] else { return Err("expected SIDE METHOD TOLERANCE".into()) };
    let (membrane, tolerance) = (Membrane { side: side.parse()? }, tolerance.parse::<f64>()?);
    let (system, (shape, omega)) = (membrane.system()?, membrane.mode(1, 1));
    let (n, t_end) = (system.size(), 10.0 * TAU / omega);
    let [mass, stiffness] = [system.mass(), system.stiffness()].map(|matrix| Rows::new(n, matrix.entries()));
    let slope = |x: &[f64], y: &mut [f64]| {
        y[..n].copy_from_slice(&x[n..]);
        y[n..].iter_mut().zip(stiffness.times(x)).for_each(|(y, force)| *y = -force);
    };
    let mut problem = OdeBuilder::<FaerSparseMat<f64>>::new()
        .rtol(tolerance)
        .atol((0..2 * n).map(|i| if i < n { tolerance } else { tolerance * omega }))
        .use_coloring(true)
        .rhs_implicit(|x, _, _, y| slope(x, y), |_, _, _, x, y| slope(x, y))
        .mass(|x, _, _, beta, y| {
            let product = x[..n].iter().copied().chain(mass.times(&x[n..]));
            y.iter_mut().zip(product).for_each(|(y, product)| *y = product + beta * *y);
        })
        .init(|_, _, y| y.iter_mut().enumerate().for_each(|(i, y)| *y = shape.get(i).copied().unwrap_or(0.0)), 2 * n)
        .build()?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    // The system is linear, so its Jacobian never needs to be found again.
    problem.ode_options.update_rhs_jacobian_after_steps = usize::MAX;
    problem.ode_options.update_jacobian_after_steps = usize::MAX;
    let start = Instant::now();
    macro_rules! run {
        ($method:ident) => {{
            let mut solver = problem.$method::<FaerSparseLU<f64>>()?;
            solver.set_stop_time(t_end)?;
            while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
            solver.state().y.clone_as_vec()
        }};
    }
    let mut error: Vec<f64> = match method.as_str() {
        "bdf" => run!(bdf),
        "esdirk34" => run!(esdirk34),
        "tr_bdf2" => run!(tr_bdf2),
        _ => return Err("the methods are bdf, esdirk34 and tr_bdf2".into()),
    };
    let seconds = start.elapsed().as_secs_f64();
    error.iter_mut().zip(&shape).for_each(|(found, exact)| *found -= exact);
    let error = ((stiffness.form(&error[..n]) + mass.form(&error[n..])) / stiffness.form(&shape)).sqrt();
    println!(r#"{{"method": "{method}", "tolerance": {tolerance:e}, "seconds": {seconds}, "error": {error:e}}}"#);
    Ok(())
}
