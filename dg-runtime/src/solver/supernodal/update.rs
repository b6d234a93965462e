//! The update matrix that a supernode leaves for the rows below it, and its extend-add into the parent's front.
//!
//! An update is one lower triangle for `L D L^T`. An LU has a second, which is that of the transpose. Each is held as
//! *strips* of columns, which reach from their diagonal to the last row, and all have about the same number of entries.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::solver::scalar::Scalar;

/// The position of a strip of columns in a triangle: its first row and column, and its size.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) first: usize,
    pub(super) rows: usize,
    pub(super) cols: usize,
}

impl Shape {
    /// The strips of a triangle, with at most `capacity` entries each.
    pub(super) fn all(depth: usize, capacity: usize) -> impl Iterator<Item = Self> {
        let from = move |first: usize| {
            let rows = depth - first;
            (rows > 0).then(|| Self { first, rows, cols: rows.min(capacity / rows) })
        };
        std::iter::successors(from(0), move |before| from(before.first + before.cols))
    }

    pub(super) fn entries(self) -> usize {
        self.rows * self.cols
    }
}

pub(super) struct Strip {
    pub(super) shape: Shape,
    /// The strip's values in the lower triangle, and for an LU then those in the transposed upper one.
    pub(super) doubles: Vec<f64>,
}

impl Strip {
    fn side<T: Scalar>(&self, side: usize) -> &[T] {
        let length = self.shape.entries() * T::WIDTH;
        cast_slice(&self.doubles[side * length..][..length])
    }

    pub(super) fn side_mut<T: Scalar>(&mut self, side: usize) -> &mut [T] {
        let length = self.shape.entries() * T::WIDTH;
        cast_slice_mut(&mut self.doubles[side * length..][..length])
    }
}

/// A range of rows that are consecutive both in a supernode's update matrix and in its parent's front.
#[derive(Clone, Copy)]
struct Run {
    from: usize,
    to: usize,
    length: usize,
}

pub(super) struct Update {
    pub(super) supernode: usize,
    pub(super) strips: Vec<Strip>,
    runs: Vec<Run>,
}

impl Update {
    pub(super) fn new(supernode: usize, strips: Vec<Strip>) -> Self {
        Self { supernode, strips, runs: Vec::new() }
    }

    /// Records the position of each of the update's rows in the parent's front.
    pub(super) fn locate(&mut self, places: impl Iterator<Item = usize>) {
        for (from, to) in places.enumerate() {
            match self.runs.last_mut() {
                Some(run) if run.to + run.length == to => run.length += 1,
                _ => self.runs.push(Run { from, to, length: 1 }),
            }
        }
    }

    /// Column `j` of one triangle of the update, from its diagonal down.
    fn column<T: Scalar>(&self, side: usize, j: usize) -> &[T] {
        let strip = &self.strips[self.strips.partition_point(|strip| strip.shape.first <= j) - 1];
        let Shape { first, rows, .. } = strip.shape;
        &strip.side(side)[(j - first) * rows..][j - first..rows]
    }

    /// Adds the entries of one triangle of the update that fall into a `block` of this shape in the parent's front.
    pub(super) fn add_to<T: Scalar>(&self, side: usize, block: &mut [T], Shape { first, rows, cols }: Shape) {
        for (index, run) in self.runs.iter().enumerate() {
            for place in run.to.max(first)..(run.to + run.length).min(first + cols) {
                let j = run.from + (place - run.to);
                let source = self.column::<T>(side, j);
                let target = &mut block[(place - first) * rows..][place - first..rows];
                add(target, &source[..run.to + run.length - place]);
                for later in &self.runs[index + 1..] {
                    add(&mut target[later.to - place..], &source[later.from - j..][..later.length]);
                }
            }
        }
    }
}

#[inline(always)]
fn add<T: Scalar>(target: &mut [T], source: &[T]) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target += source);
}
