//! The factor of one shift, and the solve that takes its parts up the tree and down again.

use std::sync::Arc;

use faer::c64;

use super::Analysis;
use super::layout::{Part, thirds};
use super::memory::zeroed;
use super::numeric::Workspace;
use super::sweep::sweep;
use crate::Result;
use crate::scheme::{block_mut, columns_mut};
use crate::solver::group::Solve;
use crate::solver::pencil::Scalar;
use crate::team::{for_rows, join};

pub(super) struct Factor<T> {
    analysis: Arc<Analysis>,
    values: Vec<T>,
    /// The vectors of all parts.
    x: Vec<T>,
}

impl<T: Scalar> Factor<T> {
    pub(super) fn new(analysis: &Arc<Analysis>, weights: [c64; 3], workspace: &Workspace) -> Result<Self> {
        let mut values = zeroed(analysis.root.entries)?;
        analysis.factor_part(&analysis.root, weights, workspace, &mut values)?;
        Ok(Self { analysis: analysis.clone(), values, x: zeroed(analysis.root.slots)? })
    }
}

impl Factor<f64> {
    /// Column by column, for a factor in one part.
    pub(super) fn inverse_pivots(&self) -> impl Iterator<Item = f64> + '_ {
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
        let (n, x) = (analysis.slots.len(), &*self.x);
        let (re, im) = b.split_at_mut(n);
        for_rows(analysis.threads, [block_mut(re, n), block_mut(im, n)], &|first, [re, im]| {
            let values = analysis.slots[first..].iter().map(|&slot| x[slot as usize].widen());
            match (columns_mut(re).next(), columns_mut(im).next()) {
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
    /// Solves with `L D`. Each part's boundary ends up with what it adds to those columns.
    fn forward<T: Scalar>(&self, part: &Part, values: &[T], x: &mut [T], b: &[f64]) {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            self.load(part, x, b);
            return sweep::<T, true>(self.instructions, part, values, x);
        };
        let ([x_first, x_second, x], [of_first, of_second, values]) =
            (thirds(x, first.slots, second.slots), shares(values, children));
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
        let ([x_first, x_second, x], [of_first, of_second, values]) =
            (thirds(x, first.slots, second.slots), shares(values, children));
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
