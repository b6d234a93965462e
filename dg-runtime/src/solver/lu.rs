//! Sparse LU with partial pivoting, by faer: for any regular matrix.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::traits::ext::ComplexFieldExt;
use faer::{Conj, MatMut, Par, c64};
use rayon::prelude::*;

use super::pencil::{Pencil, Scalar};
use super::scaling::Scaling;
use super::{Factors, Request, Shift};
use crate::team::join;
use crate::{Error, Result, System};

pub(super) struct Analysis {
    pencil: Pencil,
    symbolic: Arc<SymbolicLu<usize>>,
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::Solver(Box::new(error))
}

impl Analysis {
    pub(super) fn new(system: &System) -> Result<Self> {
        let pencil = Pencil::new(system.size(), system.entries());
        let symbolic = factorize_symbolic_lu(pencil.pattern(), Default::default()).map_err(failed)?;
        Ok(Self { pencil, symbolic: Arc::new(symbolic) })
    }

    pub(super) fn factor(&self, request: &Request<'_>, scalings: &[Scaling]) -> Result<Lu> {
        let (shifts, threads) = (request.shifts(), request.threads());
        let par = if threads >= 2 * shifts.len() { Par::rayon(threads / shifts.len()) } else { Par::Seq };
        let one = |(&shift, scaling): (&Shift, &Scaling)| -> Result<Box<dyn Solve>> {
            let weights = request.system().shift_weights(shift);
            Ok(if shift.is_real() {
                Box::new(self.numeric::<f64>(weights, scaling, par)?)
            } else {
                Box::new(self.numeric::<c64>(weights, scaling, par)?)
            })
        };
        let factors = if threads > 1 {
            shifts.par_iter().zip(scalings).map(one).collect::<Result<_>>()
        } else {
            shifts.iter().zip(scalings).map(one).collect()
        };
        Ok(Lu { factors: factors?, parallel: threads > 1 })
    }

    fn numeric<T: Scalar>(&self, weights: [c64; 3], scaling: &Scaling, par: Par) -> Result<Factor<T>> {
        let n = self.pencil.size();
        let column = |j| {
            self.pencil.column(j, weights).map(move |(i, x)| T::narrow(x * scaling.rows[i] * scaling.cols[j]))
        };
        let values: Vec<T> = (0..n).flat_map(column).collect();
        let mut numeric = NumericLu::new();
        let mut scratch =
            MemBuffer::try_new(self.symbolic.factorize_numeric_lu_scratch::<T>(par, Default::default()))
                .map_err(failed)?;
        let matrix = SparseColMatRef::new(self.pencil.pattern(), &values);
        match self.symbolic.factorize_numeric_lu(
            &mut numeric,
            matrix,
            par,
            MemStack::new(&mut scratch),
            Default::default(),
        ) {
            Ok(_) => {}
            Err(LuError::SymbolicSingular { index }) => {
                return Err(Error::singular(self.symbolic.col_perm().arrays().0.get(index).copied()));
            }
            Err(LuError::Generic(error)) => return Err(failed(error)),
        }
        Ok(Factor {
            scratch: MemBuffer::try_new(self.symbolic.solve_in_place_scratch::<T>(1, Par::Seq))
                .map_err(failed)?,
            symbolic: self.symbolic.clone(),
            numeric,
            scales: [scaling.rows.clone(), scaling.cols.clone()],
            x: vec![T::narrow(c64::ZERO); n],
        })
    }
}

trait Solve: Send {
    fn solve(&mut self, x: &mut [f64]);
    fn len(&self) -> usize;
}

struct Factor<T> {
    symbolic: Arc<SymbolicLu<usize>>,
    numeric: NumericLu<usize, T>,
    scales: [Vec<f64>; 2],
    x: Vec<T>,
    scratch: MemBuffer,
}

impl<T: Scalar> Solve for Factor<T> {
    fn solve(&mut self, b: &mut [f64]) {
        let n = self.x.len();
        for (i, (x, scale)) in self.x.iter_mut().zip(&self.scales[0]).enumerate() {
            *x = T::read(b, i).mul_real(scale);
        }
        let x = MatMut::from_column_major_slice_mut(&mut self.x, n, 1);
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(
            Conj::No,
            x,
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        for (i, (x, scale)) in self.x.iter().zip(&self.scales[1]).enumerate() {
            x.mul_real(scale).write(b, i);
        }
    }

    fn len(&self) -> usize {
        self.x.len() * T::WIDTH
    }
}

pub(super) struct Lu {
    factors: Vec<Box<dyn Solve>>,
    parallel: bool,
}

fn solve_each(parallel: bool, factors: &mut [Box<dyn Solve>], x: &mut [f64]) {
    match factors {
        [] => {}
        [only] => only.solve(x),
        _ => {
            let (first, second) = factors.split_at_mut(factors.len() / 2);
            let (x_first, x_second) = x.split_at_mut(first.iter().map(|factor| factor.len()).sum());
            join(
                parallel,
                || solve_each(parallel, first, x_first),
                || solve_each(parallel, second, x_second),
            );
        }
    }
}

impl Factors for Lu {
    fn solve(&mut self, index: usize, x: &mut [f64]) -> Result<()> {
        self.factors[index].solve(x);
        Ok(())
    }

    fn solve_all(&mut self, _: &[Shift], x: &mut [f64]) -> Result<()> {
        solve_each(self.parallel, &mut self.factors, x);
        Ok(())
    }

    fn description(&self) -> String {
        "pivoted LU".to_owned()
    }
}
