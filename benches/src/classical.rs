//! The schemes that users have today, for undamped systems: Newmark's family with `gamma = 1/2`, on
//! the built-in solver and on all threads, with one product and one solve for each step.

use anyhow::Result;
use dg_runtime::System;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Direct, Factors, Request, Shift, Solver};
use rayon::prelude::*;

const PIECE: usize = 4096;

pub(crate) struct Newmark {
    /// The stiffness, in compressed rows.
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// `None` for central differences, which divide by the lumped mass.
    factors: Option<Box<dyn Factors>>,
    inverse_mass: Vec<f64>,
    h: f64,
    pub(crate) u: Vec<f64>,
    pub(crate) v: Vec<f64>,
    middle: Vec<f64>,
    gain: Vec<f64>,
}

impl Newmark {
    /// Average acceleration; or central differences if `explicit`, for a diagonal mass.
    pub(crate) fn new(system: &System, explicit: bool, h: f64, u: &[f64], threads: usize) -> Result<Self> {
        let n = system.size();
        let mut starts = vec![0; n + 1];
        system.stiffness().entries().enumerate().for_each(|(k, (i, _, _))| starts[i + 1] = k + 1);
        let (columns, values) = system.stiffness().entries().map(|(_, j, value)| (j as u32, value)).unzip();
        let shifts = [Shift::new(c64::ZERO, c64::from(h * h / 4.0))];
        let factors = (!explicit)
            .then(|| Direct::new().factor(&Request::new(system, &shifts).with_threads(threads)))
            .transpose()?;
        let inverse_mass =
            if explicit { system.mass().entries().map(|entry| 1.0 / entry.2).collect() } else { Vec::new() };
        Ok(Self {
            starts,
            columns,
            values,
            factors,
            inverse_mass,
            h,
            u: u.to_vec(),
            v: vec![0.0; n],
            middle: u.to_vec(),
            gain: vec![0.0; n],
        })
    }

    /// `(M + beta h^2 A) gain = -h A (u + h v / 2)`, then `u += h (v + gain / 2)` and `v += gain`.
    pub(crate) fn step(&mut self) -> Result<()> {
        let Self { starts, columns, values, middle, inverse_mass, h, .. } = self;
        self.gain.par_chunks_mut(PIECE).enumerate().for_each(|(piece, gain)| {
            for (i, gain) in (piece * PIECE..).zip(gain) {
                let row = columns[starts[i]..starts[i + 1]].iter().zip(&values[starts[i]..starts[i + 1]]);
                *gain = -*h
                    * row.map(|(&j, value)| value * middle[j as usize]).sum::<f64>()
                    * inverse_mass.get(i).unwrap_or(&1.0);
            }
        });
        if let Some(factors) = &mut self.factors {
            factors.solve(0, &mut self.gain)?;
        }
        let h = self.h;
        let pieces = (
            self.u.par_chunks_mut(PIECE),
            self.v.par_chunks_mut(PIECE),
            self.middle.par_chunks_mut(PIECE),
            self.gain.par_chunks(PIECE),
        );
        pieces.into_par_iter().for_each(|(u, v, middle, gain)| {
            for (((u, v), middle), gain) in u.iter_mut().zip(v).zip(middle).zip(gain) {
                *u += h * (*v + gain / 2.0);
                *v += gain;
                *middle = *u + h / 2.0 * *v;
            }
        });
        Ok(())
    }
}
