//! The kernels as loops over a scheme's tables: any degree, and the baseline for generated code.
//! They skip zeros, work on pieces that fit the first-level cache, and use the same instructions.

use dg_exact::tables::Tables;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

use super::kernel::{Arguments, Kernel};
use crate::vectors::{LEADING, column, columns_mut};

/// The rows of a dozen vectors that fit the first-level cache.
const PIECE: usize = 256;

/// Sets output `k` to the sum over `j` of `weight(k, j)` times input `j`.
pub(crate) fn combine(input: MatRef<'_, f64>, output: MatMut<'_, f64>, weight: impl Fn(usize, usize) -> f64) {
    Arch::new().dispatch(Combination { input, output, add: false, weight });
}

/// Adds those sums to the outputs.
pub(crate) fn add_combinations(
    input: MatRef<'_, f64>,
    output: MatMut<'_, f64>,
    weight: impl Fn(usize, usize) -> f64,
) {
    Arch::new().dispatch(Combination { input, output, add: true, weight });
}

struct Combination<'a, 'b, W> {
    input: MatRef<'a, f64>,
    output: MatMut<'b, f64>,
    add: bool,
    weight: W,
}

impl<W: Fn(usize, usize) -> f64> WithSimd for Combination<'_, '_, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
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
fn scale_into<S: Simd>(simd: S, target: &mut [f64], weight: f64, source: &[f64], add: bool) {
    if !add {
        for (y, x) in target.iter_mut().zip(source) {
            *y = weight * x;
        }
        return;
    }
    let (target, target_rest) = S::as_mut_simd_f64s(target);
    let (source, source_rest) = S::as_simd_f64s(source);
    let weights = simd.splat_f64s(weight);
    for (y, x) in target.iter_mut().zip(source) {
        *y = simd.mul_add_e_f64s(*x, weights, *y);
    }
    for (y, x) in target_rest.iter_mut().zip(source_rest) {
        *y += weight * x;
    }
}

pub(super) fn apply(tables: &Tables, kernel: Kernel, arguments: Arguments<'_>) {
    let Arguments { parameters, input, mut output } = arguments;
    let transform = &tables.transform;
    let h = parameters.first().copied().unwrap_or(0.0);
    match kernel {
        Kernel::LoadMoments => combine(input, output, |l, q| h * tables.moments.row(l)[q]),
        Kernel::RightHandSides | Kernel::LoadedRightHandSides => combine(input, output, |k, j| match j {
            0 | 1 => transform.start.row(k)[j],
            _ => transform.project.row(k)[j - LEADING],
        }),
        Kernel::Recombine => {
            let (mut displacement, mut velocity) = output.split_at_col_mut(tables.integration.rows());
            combine(input, velocity.rb_mut(), |l, j| match j {
                0 | 1 => f64::from((l, j) == (0, 1)),
                _ => transform.vectors.row(l)[j - LEADING],
            });
            combine(velocity.rb(), displacement.rb_mut(), |l, m| h * tables.integration.row(l)[m]);
            add_combinations(input.subcols(0, 1), displacement.subcols_mut(0, 1), |_, _| 1.0);
        }
        Kernel::EndValues => {
            // From the last input to the first, so that the small increments are summed before the state.
            let last = input.ncols() - 1;
            combine(input.reverse_cols(), output.rb_mut(), |k, j| match (k, last - j) {
                (0, 0) | (1, 1) => 1.0,
                (0, 1) => h,
                (_, 0) => 0.0,
                (0, j) => h * transform.end_displacement()[j - LEADING],
                (_, j) => transform.end_velocity()[j - LEADING],
            });
        }
        Kernel::DenseOutput => combine(input, output, |_, j| parameters[j]),
        Kernel::Operator => {
            let blocks = tables.blocks();
            let parts = [(1.0, tables.mass()), (h, tables.damping()), (h * h, tables.stiffness())];
            combine(input, output, |l, j| {
                let (scale, table) = parts[j / blocks];
                scale * table.row(l)[j % blocks]
            });
        }
    }
}
