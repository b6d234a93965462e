//! A model and a solver of one's own. The model is a string that is known only by its stencil. The solver is conjugate
//! gradients for complex symmetric matrices (COCG), preconditioned by the diagonal.

use std::f64::consts::PI;

use dg_runtime::faer::c64;
use dg_runtime::solver::{Factors, Request, Shift, SolveOptions, Solver};
use dg_runtime::{Error, Integrator, Operator, Result, System, Weights, dg_scheme};

dg_scheme!(dg1, r = 3);

/// Unit masses between unit springs, held at both ends.
struct Chain {
    masses: usize,
}

impl Operator for Chain {
    fn size(&self) -> usize {
        self.masses
    }

    fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
        for (i, y) in y.iter_mut().enumerate() {
            let left = if i > 0 { x[i - 1] } else { 0.0 };
            let right = x.get(i + 1).copied().unwrap_or(0.0);
            *y += weights.mass * x[i] + weights.stiffness * (2.0 * x[i] - left - right);
        }
    }

    fn diagonal(&self, weights: Weights) -> Vec<f64> {
        vec![weights.mass + 2.0 * weights.stiffness; self.masses]
    }

    fn is_damped(&self) -> bool {
        false
    }
}

struct Cocg;

/// The system, and each of its shifts with its diagonal.
struct Iterations(System, Vec<(Shift, Vec<c64>)>);

impl Solver for Cocg {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let shifts = request.shifts().iter().map(|&shift| (shift, shift.diagonal(request.system())));
        Ok(Box::new(Iterations(request.system().clone(), shifts.collect())))
    }

    fn needs_entries(&self) -> bool {
        false
    }
}

/// A solver's vectors have all real parts, and then any imaginary parts.
fn complex(parts: &[f64], size: usize) -> Vec<c64> {
    (0..size).map(|i| c64::new(parts[i], parts.get(size + i).copied().unwrap_or(0.0))).collect()
}

fn parts(vector: &[c64], shift: Shift) -> Vec<f64> {
    let all = vector.iter().map(|x| x.re).chain(vector.iter().map(|x| x.im));
    all.take(shift.width() * vector.len()).collect()
}

fn norm(vector: &[c64]) -> f64 {
    vector.iter().map(c64::norm_sqr).sum::<f64>().sqrt()
}

impl Factors for Iterations {
    fn solve(&mut self, index: usize, b: &mut [f64]) -> Result<()> {
        self.solve_with(index, b, SolveOptions::default())
    }

    /// The matrix is symmetric, so a transposed solve is the same.
    fn solve_with(&mut self, index: usize, b: &mut [f64], options: SolveOptions<'_>) -> Result<()> {
        let Self(system, shifts) = self;
        let (shift, diagonal) = &shifts[index];
        let size = system.size();
        let goal = options.tolerance.unwrap_or(1e-12) * norm(&complex(b, size));
        let mut x = options.guess.map_or(vec![c64::ZERO; size], |guess| complex(guess, size));
        shift.subtract_product(system, &parts(&x, *shift), b)?;
        let mut residual = complex(b, size);
        let mut direction = vec![c64::ZERO; size];
        let mut earlier_rho = c64::ONE;
        for _ in 0..10 * size {
            if norm(&residual) <= goal {
                b.copy_from_slice(&parts(&x, *shift));
                return Ok(());
            }
            let rho: c64 = residual.iter().zip(diagonal).map(|(r, d)| r * r / d).sum();
            for i in 0..size {
                direction[i] = residual[i] / diagonal[i] + rho / earlier_rho * direction[i];
            }
            b.fill(0.0);
            shift.subtract_product(system, &parts(&direction, *shift), b)?;
            let change = complex(b, size);
            let step = -rho / direction.iter().zip(&change).map(|(p, q)| p * q).sum::<c64>();
            for i in 0..size {
                x[i] += step * direction[i];
                residual[i] += step * change[i];
            }
            earlier_rho = rho;
        }
        Err(Error::Solver("COCG did not converge".into()))
    }
}

fn main() -> Result<()> {
    let masses = 99;
    let wavenumber = 20.0 * PI / (masses + 1) as f64;
    let frequency = 2.0 * (wavenumber / 2.0).sin();
    let mode: Vec<f64> = (1..=masses).map(|i| (wavenumber * i as f64).sin()).collect();

    let system = System::from_operator(Chain { masses })?;
    let mut integrator = Integrator::builder(&system, Dg1R3).displacement(&mode).solver(Cocg).build()?;
    integrator.run(0.25, 10.0)?;

    let errors =
        integrator.u().iter().zip(&mode).map(|(u, shape)| (u - shape * (10.0 * frequency).cos()).abs());
    let error = errors.fold(0.0, f64::max);
    println!("largest error in a free vibration: {error:.1e}");
    assert!(error < 1e-9);
    Ok(())
}
