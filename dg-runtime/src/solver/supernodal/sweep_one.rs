//! Forward and backward substitution for one right-hand side. A long run spends its time in these two loops. They are
//! limited by memory bandwidth, so registers wider than AVX2's would not speed them up.
//!
//! A row of a panel fills `R` registers, the last perhaps in part. The surplus lanes hold the start of the next row.
//! Forward substitution multiplies them by zero, and backward substitution ignores their sums.

use std::marker::PhantomData;

use bytemuck::{cast, cast_slice};
use faer::c64;

use super::layout::PanelRef;
use super::quad::{Portable, Quads};
use super::sweep::{CACHE_LINE, Entry, Sweep, ahead};
use crate::solver::scalar::Scalar;

impl<T: Scalar> Entry<T> for T {
    #[inline(always)]
    fn gather(b: &[f64], _: usize, i: usize, scale: f64) -> Self {
        T::read(b, i).map_parts(|part| scale * part)
    }

    #[inline(always)]
    fn component(&self, index: usize) -> f64 {
        let c64 { re, im } = self.widen();
        if index == 0 { re } else { im }
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        *self += *other;
    }

    fn sweep<const FORWARD: bool>(sweep: Sweep<'_, T, T>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = sweep.instructions.avx2() {
            return simd.vectorize(Call::<_, T, FORWARD>(simd, sweep));
        }
        panels::<_, T, FORWARD>(Portable, sweep);
    }
}

/// A sweep for pulp to run with AVX2 enabled. A closure would do, but one that the compiler does not inline runs
/// fifteen times slower.
#[cfg(target_arch = "x86_64")]
struct Call<'a, S, T, const FORWARD: bool>(S, Sweep<'a, T, T>);

#[cfg(target_arch = "x86_64")]
impl<S: Quads, T: Scalar, const FORWARD: bool> pulp::NullaryFnOnce for Call<'_, S, T, FORWARD> {
    type Output = ();

    #[inline(always)]
    fn call(self) {
        panels::<S, T, FORWARD>(self.0, self.1);
    }
}

/// Most sweeps swap no rows. They get a loop of their own, since looking for swaps at each panel adds over 1% to
/// their instructions.
#[inline(always)]
fn panels<S: Quads, T: Scalar, const FORWARD: bool>(simd: S, sweep: Sweep<'_, T, T>) {
    if sweep.swaps.is_empty() {
        each_panel::<S, T, FORWARD, false>(simd, sweep);
    } else {
        each_panel::<S, T, FORWARD, true>(simd, sweep);
    }
}

#[inline(always)]
fn each_panel<S: Quads, T: Scalar, const FORWARD: bool, const SWAPS: bool>(
    simd: S,
    mut sweep: Sweep<'_, T, T>,
) {
    for PanelRef { width, rows, values } in sweep.part.panels::<T, FORWARD>(sweep.values) {
        if SWAPS && FORWARD {
            sweep.swap_rows(rows[0] as usize);
        }
        let x = &mut *sweep.x;
        macro_rules! by_width {
            ($($width:literal: $real:literal $complex:literal,)*) => {
                match (width, T::WIDTH) {
                    $(($width, 1) => Kernel::<S, T, $width, $real>(simd, PhantomData).run::<FORWARD>(values, rows, x),
                      ($width, _) => Kernel::<S, T, $width, $complex>(simd, PhantomData).run::<FORWARD>(values, rows, x),)*
                    _ => unreachable!("a panel has 1 to PANEL columns"),
                }
            };
        }
        by_width!(1: 1 1, 2: 1 1, 3: 1 2, 4: 1 2, 5: 2 3, 6: 2 3, 7: 2 4, 8: 2 4,);
        if SWAPS && !FORWARD {
            sweep.unswap_rows(rows[0] as usize);
        }
    }
}

/// Substitution with a panel of `W` columns, each of whose rows fills `R` registers.
#[derive(Clone, Copy)]
struct Kernel<S, T, const W: usize, const R: usize>(S, PhantomData<T>);

impl<S: Quads, T: Scalar, const W: usize, const R: usize> Kernel<S, T, W, R> {
    #[inline(always)]
    fn run<const FORWARD: bool>(self, values: &[T], rows: &[u32], x: &mut [T]) {
        let (triangle, below) = values.split_at(W * (W + 1) / 2);
        let first = rows[0] as usize;
        let rows = &rows[W..];
        let below = cast_slice::<T, f64>(below);
        self.prefetch::<FORWARD>(cast_slice(triangle));
        if FORWARD {
            self.forward(triangle, below, first, rows, x);
        } else {
            self.backward(triangle, below, first, rows, x);
        }
    }

    #[inline(always)]
    fn prefetch<const FORWARD: bool>(self, values: &[f64]) {
        for line in 0..size_of_val(values).div_ceil(CACHE_LINE) {
            self.0.prefetch(values.as_ptr().wrapping_byte_add(line * CACHE_LINE).map_addr(ahead::<FORWARD>));
        }
    }

    #[inline(always)]
    fn row<const FORWARD: bool>(self, below: &[f64], index: usize) -> [S::Quad; R] {
        let values = &below[index * W * T::WIDTH..][..4 * R];
        self.prefetch::<FORWARD>(values);
        let mut row = [self.0.quad([0.0; 4]); R];
        for (register, values) in row.iter_mut().zip(values.as_chunks::<4>().0) {
            *register = self.0.quad(*values);
        }
        row
    }

    #[inline(always)]
    fn forward(self, triangle: &[T], below: &[f64], first: usize, rows: &[u32], x: &mut [T]) {
        let simd = self.0;
        let own = &mut x[first..first + W];
        // What each lane of a row is multiplied by: the solved values' real parts, and their signed imaginary parts.
        let mut direct = [[0.0; 4]; R];
        let mut crossed = [[0.0; 4]; R];
        let mut y = [T::zeroed(); W];
        for i in 0..W {
            y[i] = own[i];
            for j in 0..i {
                y[i] -= triangle[i * (i + 1) / 2 + j] * y[j];
            }
            own[i] = y[i] * triangle[i * (i + 1) / 2 + i];
            let c64 { re, im } = y[i].widen();
            for part in 0..T::WIDTH {
                direct.as_flattened_mut()[i * T::WIDTH + part] = re;
                crossed.as_flattened_mut()[i * T::WIDTH + part] = [im, -im][part];
            }
        }
        for (index, &place) in rows.iter().enumerate() {
            let row = self.row::<true>(below, index);
            let mut a = simd.quad([-0.0; 4]);
            let mut b = simd.quad([-0.0; 4]);
            for k in 0..R {
                a = simd.mul_add(row[k], simd.quad(direct[k]), a);
                b = simd.mul_add(row[k], simd.quad(crossed[k]), b);
            }
            let [re, im] = if T::WIDTH == 2 { simd.fold_crossed(a, b) } else { [simd.sum(a), 0.0] };
            let target = &mut x[place as usize];
            *target -= T::narrow(c64::new(re, im));
        }
    }

    #[inline(always)]
    fn backward(self, triangle: &[T], below: &[f64], first: usize, rows: &[u32], x: &mut [T]) {
        let simd = self.0;
        let mut by_re = [simd.quad([0.0; 4]); R];
        let mut by_im = [simd.quad([0.0; 4]); R];
        for (index, &place) in rows.iter().enumerate().rev() {
            let row = self.row::<false>(below, index);
            let c64 { re, im } = x[place as usize].widen();
            for k in 0..R {
                by_re[k] = simd.mul_add(row[k], simd.quad([re; 4]), by_re[k]);
                by_im[k] = simd.mul_add(row[k], simd.quad([im; 4]), by_im[k]);
            }
        }
        let own = &mut x[first..first + W];
        let mut y = [T::zeroed(); W];
        for i in (0..W).rev() {
            let lane = i * T::WIDTH;
            let a: [f64; 4] = cast(by_re[lane / 4]);
            let b: [f64; 4] = cast(by_im[lane / 4]);
            let lane = lane % 4;
            let sum = if T::WIDTH == 2 {
                c64::new(a[lane] - b[lane + 1], a[lane + 1] + b[lane])
            } else {
                a[lane].into()
            };
            y[i] = own[i] - T::narrow(sum);
            for j in (i + 1..W).rev() {
                y[i] -= triangle[j * (j + 1) / 2 + i] * y[j];
            }
            own[i] = y[i];
        }
    }
}
