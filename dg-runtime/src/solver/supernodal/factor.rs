//! The factor of one shift, and the solve that takes its parts up the tree and down again.

use std::sync::Arc;

use faer::{MatMut, c64};

use super::analysis::{Analysis, Tuning};
use super::layout::{Part, thirds};
use super::memory::zeroed;
use super::numeric::Workspace;
use super::sweep::sweep;
use crate::error::Result;
use crate::model::{Distribution, Operator};
use crate::solver::group::{Group, Solve};
use crate::solver::scalar::Scalar;
use crate::solver::seam::{Request, Shift};
use crate::sparse::SparseMatrix;
use crate::threads::{for_rows, join};
use crate::vectors::columns_mut;

struct Factor<T> {
    analysis: Arc<Analysis>,
    values: Vec<T>,
    /// The vectors of all parts.
    x: Vec<T>,
}

impl<T: Scalar> Factor<T> {
    fn new(analysis: &Arc<Analysis>, weights: [c64; 3], workspace: &Workspace) -> Result<Self> {
        let mut values = zeroed(analysis.root.entries)?;
        analysis.factor_part(&analysis.root, weights, workspace, &mut values)?;
        Ok(Self { analysis: analysis.clone(), values, x: zeroed(analysis.root.slots)? })
    }
}

impl Factor<f64> {
    /// Column by column, for a factor in one part.
    fn inverse_pivots(&self) -> impl Iterator<Item = f64> + '_ {
        let mut at = 0;
        self.analysis.root.panels.iter().flat_map(move |panel| {
            let triangle = &self.values[at..];
            at += panel.entries();
            (0..usize::from(panel.width)).map(move |i| triangle[i * (i + 3) / 2])
        })
    }
}

impl<T: Scalar> Solve for Factor<T> {
    fn solve(&mut self, b: &mut [f64]) {
        let analysis = &*self.analysis;
        analysis.forward(&analysis.root, &self.values, &mut self.x, b);
        analysis.backward(&analysis.root, &self.values, &mut self.x);
        let x = &*self.x;
        let solution = MatMut::from_column_major_slice_mut(b, analysis.slots.len(), T::WIDTH);
        for_rows(analysis.threads, solution, &|first, piece| {
            let values = analysis.slots[first..].iter().map(|&slot| x[slot as usize].widen());
            let mut parts = columns_mut(piece);
            match (parts.next(), parts.next()) {
                (Some(re), Some(im)) => {
                    re.iter_mut().zip(im).zip(values).for_each(|((re, im), z)| (*re, *im) = (z.re, z.im))
                }
                (re, _) => re.into_iter().flatten().zip(values).for_each(|(re, z)| *re = z.re),
            }
        });
    }

    fn len(&self) -> usize {
        self.analysis.slots.len() * T::WIDTH
    }
}

fn shares<'a, T>(values: &'a [T], [first, second]: &[Part; 2]) -> [&'a [T]; 3] {
    let (children, own) = values.split_at(first.entries + second.entries);
    [&children[..first.entries], &children[first.entries..], own]
}

impl Analysis {
    /// The memory of the factors.
    pub(in crate::solver) fn bytes(&self, request: &Request<'_>) -> usize {
        request.width() * size_of::<f64>() * (self.root.entries + self.root.slots)
    }

    /// The further memory that factoring them takes.
    pub(in crate::solver) fn workspace_bytes(&self, request: &Request<'_>) -> usize {
        let at_once = request.shifts().len().clamp(1, self.threads);
        at_once * self.workspace_entries(self.threads.div_ceil(at_once)) * widest(request) * size_of::<f64>()
    }

    pub(in crate::solver) fn factor(self: &Arc<Self>, request: &Request<'_>) -> Result<Group> {
        let workspace = self.workspace(widest(request));
        Group::new(request, self.description(), self.bytes(request), |_, shift| -> Result<Box<dyn Solve>> {
            let weights = request.stored_weights(shift);
            Ok(if shift.is_real() {
                Box::new(Factor::<f64>::new(self, weights, &workspace)?)
            } else {
                Box::new(Factor::<c64>::new(self, weights, &workspace)?)
            })
        })
    }
}

fn widest(request: &Request<'_>) -> usize {
    request.shifts().iter().map(Shift::width).fold(1, usize::max)
}

/// For each `t`, the rows of the negative pivots of the symmetric `matrix + t diagonal`. By Sylvester's
/// law there are as many as it has negative eigenvalues.
#[doc(hidden)]
pub fn negative_pivots<const K: usize>(
    matrix: SparseMatrix,
    diagonal: &[f64],
    shifts: [f64; K],
) -> Result<[Vec<usize>; K]> {
    let pencil = Operator::pencil(matrix, SparseMatrix::from_diagonal(diagonal)?, Distribution::default());
    let signs = vec![1.0; pencil.size()];
    let analysis = Arc::new(Analysis::new(&pencil, &signs, 1, Tuning::default())?);
    let workspace = analysis.workspace(f64::WIDTH);
    let mut rows = [const { Vec::new() }; K];
    for (t, rows) in shifts.into_iter().zip(&mut rows) {
        let factor = Factor::<f64>::new(&analysis, [c64::ONE, c64::ZERO, t.into()], &workspace)?;
        let pivots = factor.inverse_pivots().zip(&analysis.tree.order);
        *rows = pivots.filter(|&(pivot, _)| pivot < 0.0 || !pivot.is_finite()).map(|(_, &row)| row).collect();
    }
    Ok(rows)
}

impl Analysis {
    /// Solves with `L D`. Each part's boundary ends up with what it adds to those columns.
    fn forward<T: Scalar>(&self, part: &Part, values: &[T], x: &mut [T], b: &[f64]) {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            self.load(part, x, b);
            return sweep::<T, true>(self.instructions, part, values, x);
        };
        let [x_first, x_second, x] = thirds(x, first.slots, second.slots);
        let [of_first, of_second, values] = shares(values, children);
        join(
            self.threads > 1,
            || self.forward(first, of_first, x_first, b),
            || self.forward(second, of_second, x_second, b),
        );
        self.load(part, x, b);
        for (child, sums) in [(first, x_first), (second, x_second)] {
            for (&place, &sum) in child.boundary.iter().zip(&sums[child.slots - child.boundary.len()..]) {
                x[place as usize] += sum;
            }
        }
        sweep::<T, true>(self.instructions, part, values, x);
    }

    fn load<T: Scalar>(&self, part: &Part, x: &mut [T], b: &[f64]) {
        let (own, boundary) = x.split_at_mut(part.columns.len());
        own.iter_mut().zip(&self.tree.order[part.columns.clone()]).for_each(|(x, &i)| *x = T::read(b, i));
        if let Some(signs) = self.signs.get(part.columns.clone()) {
            own.iter_mut().zip(signs).for_each(|(x, &sign)| *x = T::narrow(x.widen() * sign));
        }
        boundary.fill(T::zeroed());
    }

    /// Solves with `L^T`. The part's boundary holds the solution there.
    fn backward<T: Scalar>(&self, part: &Part, values: &[T], x: &mut [T]) {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            return sweep::<T, false>(self.instructions, part, values, x);
        };
        let [x_first, x_second, x] = thirds(x, first.slots, second.slots);
        let [of_first, of_second, values] = shares(values, children);
        sweep::<T, false>(self.instructions, part, values, x);
        let descend = |child: &Part, values: &[T], below: &mut [T]| {
            for (&place, known) in child.boundary.iter().zip(&mut below[child.slots - child.boundary.len()..])
            {
                *known = x[place as usize];
            }
            self.backward(child, values, below);
        };
        // The second child was read last, so some of it is still in the cache.
        join(self.threads > 1, || descend(second, of_second, x_second), || descend(first, of_first, x_first));
    }
}
