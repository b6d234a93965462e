//! A solver of one's own: conjugate gradients for complex symmetric matrices (COCG), preconditioned
//! by the diagonal, in place of a factorisation.

use dg_examples::Membrane;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Factors, Request, Solver};
use dg_runtime::{Error, Integrator, Result, dg_scheme};

dg_scheme!(dg1, r = 3);

struct Cocg;

type Entry = (usize, usize, c64);

/// For each shift, the entries of its matrix and its diagonal.
struct Matrices(Vec<(Vec<Entry>, Vec<c64>)>);

impl Solver for Cocg {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let prepare = |&shift| {
            let mut diagonal = vec![c64::ZERO; request.system().size()];
            request.entries(shift).filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] += value);
            (request.entries(shift).collect(), diagonal)
        };
        Ok(Box::new(Matrices(request.shifts().iter().map(prepare).collect())))
    }
}

impl Factors for Matrices {
    fn solve(&mut self, index: usize, b: &mut [f64]) -> Result<()> {
        let (entries, diagonal) = &self.0[index];
        let n = diagonal.len();
        // Real parts come first; a real shift has no imaginary ones.
        let mut residual: Vec<c64> =
            (0..n).map(|i| c64::new(b[i], b.get(n + i).copied().unwrap_or(0.0))).collect();
        let size = |x: &[c64]| x.iter().map(c64::norm_sqr).sum::<f64>().sqrt();
        let (goal, mut x, mut direction, mut before) =
            (1e-12 * size(&residual), vec![c64::ZERO; n], vec![c64::ZERO; n], c64::ONE);
        for _ in 0..10 * n {
            if size(&residual) <= goal {
                b.iter_mut()
                    .enumerate()
                    .for_each(|(k, part)| *part = if k < n { x[k].re } else { x[k - n].im });
                return Ok(());
            }
            let rho: c64 = residual.iter().zip(diagonal).map(|(r, d)| r * r / d).sum();
            (0..n).for_each(|i| direction[i] = residual[i] / diagonal[i] + rho / before * direction[i]);
            let mut product = vec![c64::ZERO; n];
            entries.iter().for_each(|&(i, j, value)| product[i] += value * direction[j]);
            let step = rho / direction.iter().zip(&product).map(|(p, q)| p * q).sum::<c64>();
            (0..n).for_each(|i| {
                (x[i], residual[i]) = (x[i] + step * direction[i], residual[i] - step * product[i])
            });
            before = rho;
        }
        Err(Error::Solver("COCG did not converge".into()))
    }
}

fn main() -> Result<()> {
    let membrane = Membrane { side: 40 };
    let (system, start): (_, Vec<f64>) =
        (membrane.system()?, (0..1600).map(|i| f64::from(i == 820)).collect());
    let builder = || Integrator::builder(&system, Dg1R3).velocity(&start);
    let (mut own, mut built_in) = (builder().solver(Cocg).build()?, builder().build()?);
    own.run(0.02, 0.4)?;
    built_in.run(0.02, 0.4)?;
    let difference = own.v().iter().zip(built_in.v()).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
    println!("largest difference from the built-in solver: {difference:.1e}");
    assert!(difference < 1e-9);
    Ok(())
}
