//! Weighted sums of vectors, whose weights are known only at run time. They skip zeros, and work on pieces that
//! fit the first-level cache.

use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};

use crate::simd::{InstructionSet, Instructions, Work};
use crate::vectors::{column, columns_mut};

/// Number of rows that are processed together, so that a dozen vectors fit the first-level cache.
const PIECE: usize = 256;

/// Sets output `k` to the sum over `j` of `weight(k, j)` times input `j`.
pub(crate) fn combine(input: MatRef<'_, f64>, output: MatMut<'_, f64>, weight: impl Fn(usize, usize) -> f64) {
    InstructionSet::widest().run_narrow(Combination { input, output, add: false, weight });
}

/// Adds to output `k` the sum over `j` of `weight(k, j)` times input `j`.
pub(crate) fn add_combinations(
    input: MatRef<'_, f64>,
    output: MatMut<'_, f64>,
    weight: impl Fn(usize, usize) -> f64,
) {
    InstructionSet::widest().run_narrow(Combination { input, output, add: true, weight });
}

struct Combination<'a, 'b, W> {
    input: MatRef<'a, f64>,
    output: MatMut<'b, f64>,
    add: bool,
    weight: W,
}

impl<W: Fn(usize, usize) -> f64> Work for Combination<'_, '_, W> {
    type Output = ();

    #[inline(always)]
    fn run<S: Instructions>(mut self, simd: S) {
        for first in (0..self.input.nrows()).step_by(PIECE) {
            let rows = PIECE.min(self.input.nrows() - first);
            for (k, target) in columns_mut(self.output.rb_mut().subrows_mut(first, rows)).enumerate() {
                let mut started = self.add;
                for j in 0..self.input.ncols() {
                    let weight = (self.weight)(k, j);
                    if weight != 0.0 {
                        scale_into(
                            simd,
                            target,
                            weight,
                            &column(self.input, j)[first..first + rows],
                            started,
                        );
                        started = true;
                    }
                }
                if !started {
                    target.fill(0.0);
                }
            }
        }
    }
}

#[inline(always)]
fn scale_into<S: Instructions>(simd: S, target: &mut [f64], weight: f64, source: &[f64], add: bool) {
    if !add {
        for (y, x) in target.iter_mut().zip(source) {
            *y = weight * x;
        }
        return;
    }
    let whole = target.len() - target.len() % S::WIDTH;
    let (target, target_rest) = target.split_at_mut(whole);
    let (source, source_rest) = source.split_at(whole);
    let weights = simd.splat(weight);
    for (y, x) in bytemuck::cast_slice_mut(target).iter_mut().zip(bytemuck::cast_slice(source)) {
        *y = simd.mul_add(*x, weights, *y);
    }
    for (y, x) in target_rest.iter_mut().zip(source_rest) {
        *y += weight * x;
    }
}
