//! Forward and backward substitution for up to eight right-hand sides, which share one pass over the factor.
//!
//! Each SIMD lane belongs to one right-hand side, so no result depends on the others. With eight of them, these loops
//! are limited by arithmetic and not by memory, so they use the widest registers available.

use std::hint::black_box;
use std::marker::PhantomData;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use faer::c64;

use super::layout::{PANEL, PanelRef};
use super::sweep::{CACHE_LINE, Entry, Sweep, ahead};
use crate::simd::{InstructionSet, Instructions, Work};
use crate::solver::scalar::Scalar;

/// The number of right-hand sides that [`Direct`](crate::solver::Direct) solves for in one pass over a factor. One
/// value of each fills a cache line, and a register of AVX-512.
pub const AT_ONCE: usize = 8;

/// Rows that backward substitution takes together. It rereads them for each tile of columns, so they must fit in L1.
const ROWS_AT_ONCE: usize = 64;

/// The number of real right-hand sides that fill an AVX2 register. With so few, memory bandwidth limits the solve.
pub(super) const NARROW: usize = 4;

/// One row of `L` vectors: their real parts and, if `PARTS` is 2, their imaginary parts.
pub(super) type Row<const PARTS: usize, const L: usize> = [[f64; L]; PARTS];

impl<T: Scalar, const PARTS: usize, const L: usize> Entry<T> for Row<PARTS, L>
where
    Self: Pod,
{
    #[inline(always)]
    fn gather(b: &[f64], size: usize, i: usize, scale: f64) -> Self {
        let double = |index: usize| b.get(index * size + i).map_or(0.0, |value| scale * value);
        std::array::from_fn(|part| std::array::from_fn(|lane| double(lane * PARTS + part)))
    }

    #[inline(always)]
    fn component(&self, index: usize) -> f64 {
        self[index % PARTS][index / PARTS]
    }

    #[inline(always)]
    fn add(&mut self, other: &Self) {
        self.as_flattened_mut().iter_mut().zip(other.as_flattened()).for_each(|(sum, value)| *sum += value);
    }

    fn sweep<const FORWARD: bool>(sweep: Sweep<'_, T, Self>) {
        let instructions = sweep.instructions;
        let panels = Panels::<T, PARTS, L, FORWARD>(sweep);
        if const { L == NARROW } { instructions.run_narrow(panels) } else { instructions.run(panels) }
    }
}

struct Panels<'a, T, const PARTS: usize, const L: usize, const FORWARD: bool>(Sweep<'a, T, Row<PARTS, L>>);

impl<T: Scalar, const PARTS: usize, const L: usize, const FORWARD: bool> Work
    for Panels<'_, T, PARTS, L, FORWARD>
{
    type Output = ();

    /// Chooses the tile size so that a tile's sums fill eight registers, which keeps two multiply units busy.
    #[inline(always)]
    fn run<I: Instructions>(self, simd: I) {
        let set = self.0.instructions;
        if const { I::WIDTH >= L * PARTS } {
            Kernel::<I, T, PARTS, L, 8> { simd, set, scalar: PhantomData }.sweep::<FORWARD>(self.0);
        } else if const { 2 * I::WIDTH >= L * PARTS } {
            Kernel::<I, T, PARTS, L, 4> { simd, set, scalar: PhantomData }.sweep::<FORWARD>(self.0);
        } else {
            Kernel::<I, T, PARTS, L, 2> { simd, set, scalar: PhantomData }.sweep::<FORWARD>(self.0);
        }
    }
}

/// Substitution with one panel at a time, which keeps the sums of `TILE` rows in registers.
#[derive(Clone, Copy)]
struct Kernel<I, T, const PARTS: usize, const L: usize, const TILE: usize> {
    simd: I,
    set: InstructionSet,
    scalar: PhantomData<T>,
}

impl<I: Instructions, T: Scalar, const PARTS: usize, const L: usize, const TILE: usize>
    Kernel<I, T, PARTS, L, TILE>
{
    #[inline(always)]
    fn sweep<const FORWARD: bool>(self, mut sweep: Sweep<'_, T, Row<PARTS, L>>) {
        for PanelRef { width, rows, values } in sweep.part.panels::<T, FORWARD>(sweep.values) {
            if FORWARD {
                sweep.swap_rows(rows[0] as usize);
            }
            // Nearly all entries are in full panels, whose loops are unrolled.
            match width {
                PANEL => self.panel::<FORWARD>(PANEL, rows, values, sweep.x),
                _ => self.panel::<FORWARD>(width, rows, values, sweep.x),
            }
        }
    }

    #[inline(always)]
    fn panel<const FORWARD: bool>(self, width: usize, rows: &[u32], values: &[T], x: &mut [Row<PARTS, L>]) {
        let (triangle, below) = values.split_at(width * (width + 1) / 2);
        let first = rows[0] as usize;
        let rows = &rows[width..];
        self.prefetch::<FORWARD>(triangle);
        if FORWARD {
            let solved = self.forward_triangle(triangle, &mut x[first..][..width]);
            self.forward_below(&solved[..width], below, rows, x);
        } else {
            self.backward_below(first, width, below, rows, x);
            self.backward_triangle(triangle, &mut x[first..][..width]);
        }
    }

    #[inline(always)]
    fn prefetch<const FORWARD: bool>(self, values: &[T]) {
        for line in 0..size_of_val(values).div_ceil(CACHE_LINE) {
            let address = values.as_ptr().cast::<f64>().wrapping_byte_add(line * CACHE_LINE);
            self.set.prefetch(address.map_addr(ahead::<FORWARD>));
        }
    }

    /// `sum -= factor lanes`, or `sum += factor lanes` if `NEGATED`.
    #[inline(always)]
    fn subtract_lanes<const NEGATED: bool>(self, sum: &mut [f64; L], factor: f64, lanes: &[f64; L]) {
        let factor = self.simd.splat(factor);
        let sums: &mut [I::Register] = cast_slice_mut(sum);
        let registers: &[I::Register] = cast_slice(lanes);
        for k in 0..L / I::WIDTH {
            sums[k] = match NEGATED {
                true => self.simd.mul_add(factor, registers[k], sums[k]),
                false => self.simd.mul_sub(factor, registers[k], sums[k]),
            };
        }
    }

    /// `sum -= factor row`.
    #[inline(always)]
    fn subtract(self, sum: &mut Row<PARTS, L>, factor: T, row: &Row<PARTS, L>) {
        let c64 { re, im } = factor.widen();
        for part in 0..PARTS {
            self.subtract_lanes::<false>(&mut sum[part], re, &row[part]);
        }
        if let ([sum_re, sum_im], [row_re, row_im]) = (&mut sum[..], &row[..]) {
            self.subtract_lanes::<true>(sum_re, im, row_im);
            self.subtract_lanes::<false>(sum_im, im, row_re);
        }
    }

    /// Forward substitution with a panel's triangle. Returns the solved rows before the division by their pivots.
    #[inline(always)]
    fn forward_triangle(self, triangle: &[T], own: &mut [Row<PARTS, L>]) -> [Row<PARTS, L>; PANEL] {
        let mut solved = [[[0.0; L]; PARTS]; PANEL];
        for (i, own) in own.iter_mut().enumerate() {
            let entries = &triangle[i * (i + 1) / 2..][..=i];
            let mut sum = *own;
            for j in 0..i {
                self.subtract(&mut sum, entries[j], &solved[j]);
            }
            solved[i] = sum;
            *own = [[0.0; L]; PARTS];
            self.subtract(own, -entries[i], &sum);
        }
        solved
    }

    #[inline(always)]
    fn forward_below(self, solved: &[Row<PARTS, L>], below: &[T], rows: &[u32], x: &mut [Row<PARTS, L>]) {
        let width = solved.len();
        let (tiles, rest) = rows.as_chunks::<TILE>();
        for (index, tile) in tiles.iter().enumerate() {
            self.forward_tile(solved, &below[index * TILE * width..], tile, x);
        }
        for (index, &row) in (rows.len() - rest.len()..).zip(rest) {
            self.forward_tile(solved, &below[index * width..], &[row], x);
        }
    }

    #[inline(always)]
    fn forward_tile<const ROWS: usize>(
        self,
        solved: &[Row<PARTS, L>],
        values: &[T],
        rows: &[u32; ROWS],
        x: &mut [Row<PARTS, L>],
    ) {
        let width = solved.len();
        self.prefetch::<true>(&values[..ROWS * width]);
        let mut sums = [[[0.0; L]; PARTS]; ROWS];
        let mut entries = [values; ROWS];
        for k in 0..ROWS {
            sums[k] = x[rows[k] as usize];
            entries[k] = &values[k * width..][..width];
        }
        // Without `black_box`, this loop would be unrolled and reordered sum by sum, and run a third slower.
        for (j, solved) in (0..width).zip(black_box(solved)) {
            for k in 0..ROWS {
                self.subtract(&mut sums[k], entries[k][j], solved);
            }
        }
        for k in 0..ROWS {
            x[rows[k] as usize] = sums[k];
        }
    }

    #[inline(always)]
    fn backward_below(self, first: usize, width: usize, below: &[T], rows: &[u32], x: &mut [Row<PARTS, L>]) {
        // A solid has three unknowns per node, so the columns left after the full tiles are taken three at a time.
        let tiled = width - width % TILE;
        for (index, rows) in rows.chunks(ROWS_AT_ONCE).enumerate().rev() {
            let values = &below[index * ROWS_AT_ONCE * width..][..rows.len() * width];
            for j in (0..tiled).step_by(TILE) {
                self.backward_tile::<TILE>(first, j, width, values, rows, x);
            }
            let rest = tiled + (width - tiled) / 3 * 3;
            for j in (tiled..rest).step_by(3) {
                self.backward_tile::<3>(first, j, width, values, rows, x);
            }
            for j in rest..width {
                self.backward_tile::<1>(first, j, width, values, rows, x);
            }
        }
    }

    /// Subtracts the solved `rows` from `COLUMNS` columns of a panel, from its column `j` on. The panel starts at
    /// position `first` of `x`.
    #[inline(always)]
    fn backward_tile<const COLUMNS: usize>(
        self,
        first: usize,
        j: usize,
        width: usize,
        values: &[T],
        rows: &[u32],
        x: &mut [Row<PARTS, L>],
    ) {
        let mut sums = [[[0.0; L]; PARTS]; COLUMNS];
        sums.copy_from_slice(&x[first + j..][..COLUMNS]);
        for (entries, &row) in values.chunks_exact(width).zip(rows).rev() {
            let entries = &entries[j..j + COLUMNS];
            self.prefetch::<false>(entries);
            let known = &x[row as usize];
            for k in 0..COLUMNS {
                self.subtract(&mut sums[k], entries[k], known);
            }
        }
        x[first + j..][..COLUMNS].copy_from_slice(&sums);
    }

    #[inline(always)]
    fn backward_triangle(self, triangle: &[T], own: &mut [Row<PARTS, L>]) {
        for i in (0..own.len()).rev() {
            let mut sum = own[i];
            for j in (i + 1..own.len()).rev() {
                self.subtract(&mut sum, triangle[j * (j + 1) / 2 + i], &own[j]);
            }
            own[i] = sum;
        }
    }
}
