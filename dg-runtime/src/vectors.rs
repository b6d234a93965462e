//! Types for the vectors of a run (a state, a slab's coefficients, the load's moments), and arithmetic on vectors.
//!
//! Coefficients and moments are stored as a block of consecutive vectors, which is how the kernels read them.

use aligned_vec::{AVec, avec};
use dg_exact::MAX_DEGREE;
use faer::reborrow::IntoConst;
use faer::{MatMut, MatRef};

use crate::simd::{InstructionSet, Instructions, Work};

/// The most coefficients that the velocity has on a slab.
pub(crate) const MAX_BLOCKS: usize = MAX_DEGREE + 1;

/// The most vectors in [`Coefficients`] or in [`Forces`].
pub(crate) const MAX_VECTORS: usize = LEADING + MAX_BLOCKS;

/// The number of vectors that precede the increments in [`Coefficients`] (`u` and `v`), and the moments in [`Forces`]
/// (`g` and `p`).
pub(crate) const LEADING: usize = 2;

/// The inner product of two vectors.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Euclidean length of a vector.
pub fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

/// The quadratic form `x' diag(diagonal) x`.
pub fn diagonal_form(diagonal: &[f64], x: &[f64]) -> f64 {
    diagonal.iter().zip(x).map(|(entry, x)| entry * x * x).sum()
}

/// The largest magnitude among the values, or 0 if there are none. NaN is ignored.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// The median of the values that are positive; the lower of two middle ones.
pub fn positive_median(values: &[f64]) -> Option<f64> {
    let mut positive: Vec<f64> = values.iter().copied().filter(|&value| value > 0.0).collect();
    let middle = positive.len().checked_sub(1)? / 2;
    Some(*positive.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Whether no value is NaN or an infinity. Without SIMD, this test would take a tenth of a diagonal model's slab.
fn are_finite(values: &[f64]) -> bool {
    struct Test<'a>(&'a [f64]);

    impl Work for Test<'_> {
        type Output = bool;

        /// `0 x` is zero for a finite `x`, and otherwise NaN.
        #[inline(always)]
        fn run<S: Instructions>(self, simd: S) -> bool {
            const LANES: usize = 32;
            let (whole, rest) = self.0.as_chunks::<LANES>();
            let mut sums = [0.0_f64; LANES];
            for chunk in whole {
                let registers: &[S::Register] = bytemuck::cast_slice(chunk);
                for (sum, &register) in bytemuck::cast_slice_mut(&mut sums).iter_mut().zip(registers) {
                    *sum = simd.mul_add(register, simd.splat(0.0), *sum);
                }
            }
            [&sums, rest].iter().all(|values| values.iter().fold(true, |all, x| all & x.is_finite()))
        }
    }

    InstructionSet::widest().run(Test(values))
}

/// `target += factor * source`.
#[inline]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// A vector as a matrix of one column, which is what the kernels take.
pub(crate) fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub(crate) fn as_column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// The values of one unknown as a matrix of one row, which is what the kernels take.
pub(crate) fn as_row(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, 1, values.len())
}

pub(crate) fn as_row_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let cols = values.len();
    MatMut::from_column_major_slice_mut(values, 1, cols)
}

#[inline(always)]
pub(crate) fn column(block: MatRef<'_, f64>, index: usize) -> &[f64] {
    block.col(index).try_as_col_major().expect("blocks are column major").as_slice()
}

#[inline(always)]
pub(crate) fn columns_mut(block: MatMut<'_, f64>) -> impl Iterator<Item = &mut [f64]> {
    block
        .col_iter_mut()
        .map(|column| column.try_as_col_major_mut().expect("blocks are column major").as_slice_mut())
}

/// Vectors of one length, one after the other. The first starts on a cache line, since a register that is loaded across
/// two lines costs two loads.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    values: AVec<f64>,
    size: usize,
    count: usize,
}

impl Default for Block {
    fn default() -> Self {
        Self::zeros(0, 0)
    }
}

impl Block {
    pub(crate) fn zeros(size: usize, count: usize) -> Self {
        Self { values: avec![0.0; size * count], size, count }
    }

    /// Changes the shape. If `size` is unchanged, the first vectors keep their values. It allocates only to grow beyond
    /// all earlier shapes.
    pub(crate) fn reshape(&mut self, size: usize, count: usize) {
        self.values.resize(size * count, 0.0);
        self.size = size;
        self.count = count;
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub(crate) fn vector(&self, index: usize) -> &[f64] {
        &self.values[index * self.size..][..self.size]
    }

    #[inline]
    pub(crate) fn vector_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.values[index * self.size..][..self.size]
    }

    pub(crate) fn last(&self) -> &[f64] {
        self.vector(self.count - 1)
    }

    pub(crate) fn vectors(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.count).map(|index| self.vector(index))
    }

    /// Removes the vectors from index `first` on, and returns them.
    pub(crate) fn split_off(&mut self, first: usize) -> Self {
        let mut later = Self::zeros(self.size, self.count - first);
        later.values.copy_from_slice(&self.values[first * self.size..]);
        self.reshape(self.size, first);
        later
    }

    /// The first `K` vectors.
    pub(crate) fn split_mut<const K: usize>(&mut self) -> [&mut [f64]; K] {
        let size = self.size;
        let mut rest = &mut self.values[..];
        std::array::from_fn(|_| rest.split_off_mut(..size).expect("the block has that many vectors"))
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.size, self.count)
    }

    pub(crate) fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.size, self.count)
    }
}

/// A displacement and a velocity: borrowed, borrowed for writing, or owned.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct State<V> {
    pub(crate) displacement: V,
    pub(crate) velocity: V,
}

pub(crate) type StateRef<'a> = State<&'a [f64]>;
pub(crate) type StateMut<'a> = State<&'a mut [f64]>;
pub(crate) type StateBuffer = State<Vec<f64>>;

impl StateBuffer {
    pub(crate) fn zeros(size: usize) -> Self {
        Self { displacement: vec![0.0; size], velocity: vec![0.0; size] }
    }

    pub(crate) fn add_scaled(&mut self, factor: f64, source: StateRef<'_>) {
        add_scaled(&mut self.displacement, factor, source.displacement);
        add_scaled(&mut self.velocity, factor, source.velocity);
    }

    pub(crate) fn resize(&mut self, size: usize) {
        self.displacement.resize(size, 0.0);
        self.velocity.resize(size, 0.0);
    }

    pub(crate) fn view(&self) -> StateRef<'_> {
        State { displacement: &self.displacement, velocity: &self.velocity }
    }

    pub(crate) fn view_mut(&mut self) -> StateMut<'_> {
        State { displacement: &mut self.displacement, velocity: &mut self.velocity }
    }
}

impl StateMut<'_> {
    pub(crate) fn view(&self) -> StateRef<'_> {
        State { displacement: self.displacement, velocity: self.velocity }
    }

    pub(crate) fn reborrow(&mut self) -> StateMut<'_> {
        State { displacement: self.displacement, velocity: self.velocity }
    }

    pub(crate) fn copy_from(&mut self, source: StateRef<'_>) {
        self.displacement.copy_from_slice(source.displacement);
        self.velocity.copy_from_slice(source.velocity);
    }
}

/// All that defines the solution on a slab: the state at its start, then the increments `w`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coefficients(Block);

impl Coefficients {
    pub(crate) fn at_rest(size: usize) -> Self {
        Self(Block::zeros(size, LEADING))
    }

    /// Makes room for `blocks` increments, and keeps the state at the start.
    pub(crate) fn set_blocks(&mut self, blocks: usize) {
        self.0.reshape(self.0.size, LEADING + blocks);
    }

    /// Makes room for `blocks` increments of `size` unknowns. The values are then unspecified.
    pub(crate) fn reshape(&mut self, size: usize, blocks: usize) {
        self.0.reshape(size, LEADING + blocks);
    }

    pub(crate) fn increments(&self) -> MatRef<'_, f64> {
        self.0.matrix().split_at_col(LEADING).1
    }

    pub(crate) fn start(&self) -> StateRef<'_> {
        State { displacement: self.0.vector(0), velocity: self.0.vector(1) }
    }

    pub(crate) fn is_start_finite(&self) -> bool {
        are_finite(&self.0.values[..LEADING * self.0.size])
    }

    pub(crate) fn start_mut(&mut self) -> StateMut<'_> {
        let [displacement, velocity] = self.0.split_mut();
        State { displacement, velocity }
    }

    /// The state at the start, for a kernel to write.
    pub(crate) fn start_matrix_mut(&mut self) -> MatMut<'_, f64> {
        self.0.matrix_mut().subcols_mut(0, LEADING)
    }

    /// The state at the start for a kernel to read, and the increments for it to write.
    pub(crate) fn split_matrices(&mut self) -> (MatRef<'_, f64>, MatMut<'_, f64>) {
        let (start, increments) = self.0.matrix_mut().split_at_col_mut(LEADING);
        (start.into_const(), increments)
    }

    /// The state at the start, and the increments to be solved for.
    pub(crate) fn split_mut(&mut self) -> (StateRef<'_>, Increments<'_>) {
        let Block { values, size, count } = &mut self.0;
        let (state, values) = values.split_at_mut(LEADING * *size);
        let (displacement, velocity) = state.split_at(*size);
        (State { displacement, velocity }, Increments { values, size: *size, count: *count - LEADING })
    }

    /// The storage of the start state as scratch space, and the increments to be solved for.
    pub(crate) fn split_spare_mut(&mut self) -> (MatMut<'_, f64>, Increments<'_>) {
        let Block { values, size, count } = &mut self.0;
        let (state, values) = values.split_at_mut(LEADING * *size);
        let spare = MatMut::from_column_major_slice_mut(state, *size, LEADING);
        (spare, Increments { values, size: *size, count: *count - LEADING })
    }

    pub(crate) fn block(&self) -> &Block {
        &self.0
    }
}

/// Consecutive vectors of a slab's increments `w`. Before a solve they hold its right-hand sides.
pub(crate) struct Increments<'a> {
    values: &'a mut [f64],
    size: usize,
    count: usize,
}

impl Increments<'_> {
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// All vectors in one slice, as a linear solver takes them.
    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        self.values
    }

    pub(crate) fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(self.values, self.size, self.count)
    }

    /// The vectors in `range` for writing, and all later ones for reading.
    pub(crate) fn split(&mut self, range: std::ops::Range<usize>) -> (Increments<'_>, MatRef<'_, f64>) {
        let size = self.size;
        let (own, later) = self.values[range.start * size..].split_at_mut(range.len() * size);
        let later = MatRef::from_column_major_slice(later, size, self.count - range.end);
        (Increments { values: own, size, count: range.len() }, later)
    }
}

/// What a slab's right-hand sides are made from: `g = -h (D v + A u)` and `p = -h^2 A v`, and
/// perhaps the moments `F` of a load that is no sum of terms.
#[derive(Clone, Debug, Default)]
pub(crate) struct Forces(Block);

impl Forces {
    /// Makes room for `g`, `p` and a number of load `moments`, which may be 0.
    pub(crate) fn reshape(&mut self, size: usize, moments: usize) {
        self.0.reshape(size, LEADING + moments);
    }

    pub(crate) fn moments(&self) -> Option<MatRef<'_, f64>> {
        (self.0.count > LEADING).then(|| self.0.matrix().split_at_col(LEADING).1)
    }

    pub(crate) fn moments_mut(&mut self) -> MatMut<'_, f64> {
        self.0.matrix_mut().split_at_col_mut(LEADING).1
    }

    pub(crate) fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        self.0.matrix_mut()
    }
}
