//! The factor of one shift, and its solves: forward substitution up the tree, and backward substitution down it.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use faer::MatMut;

use super::assembly::Matrix;
use super::layout::{Part, Swap, on_both, shares_mut};
use super::memory::zeroed;
use super::numeric::Numeric;
use super::structure::Structure;
use super::sweep::{CACHE_LINE, Entry, Sweep};
use super::sweep_many::{AT_ONCE, NARROW, Row};
use super::workspace::Workspace;
use crate::error::Result;
use crate::solver::group::Solve;
use crate::solver::scalar::Scalar;
use crate::threads::for_rows;
use crate::vectors::columns_mut;

/// The fewest right-hand sides for which one joint solve beats separate ones: for a real factor, and for a complex one.
const FEWEST_TOGETHER: [usize; 2] = [2, 3];

pub(super) struct Factor<T> {
    triangles: Triangles<T>,
    /// The solves' work vectors, one for each part of the elimination tree, end to end.
    x: Vec<T>,
}

struct Triangles<T> {
    structure: Arc<Structure>,
    /// The stored triangles: `L` with the inverse pivots on its diagonal, and for an LU also `U^T`.
    sides: Vec<Vec<T>>,
    swaps: Vec<Swap>,
    /// The row scales are in the order of elimination, and the column scales in the order of the unknowns.
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
}

impl<T: Scalar> Factor<T> {
    pub(super) fn new(structure: &Arc<Structure>, matrix: Matrix<'_>, workspace: &Workspace) -> Result<Self> {
        let mut sides =
            (0..matrix.kind.sides()).map(|_| zeroed(structure.root.entries)).collect::<Result<Vec<_>>>()?;
        let numeric = Numeric { structure, matrix: &matrix, workspace };
        let swaps = numeric.factor(&structure.root, sides.iter_mut().map(Vec::as_mut_slice).collect())?.swaps;
        let triangles = Triangles {
            structure: structure.clone(),
            sides,
            swaps,
            row_scales: structure.tree.order.iter().map(|&i| matrix.row_scales[i]).collect(),
            column_scales: matrix.column_scales,
        };
        Ok(Self { triangles, x: zeroed(structure.root.slots)? })
    }

    /// The inverse pivots of a real factor, in the order of elimination. They are those of the scaled matrix.
    pub(super) fn inverse_pivots(&self) -> Vec<f64> {
        let Triangles { structure, sides, .. } = &self.triangles;
        let mut pivots = Vec::with_capacity(structure.size());
        list_inverse_pivots(&structure.root, bytemuck::cast_slice(&sides[0]), &mut pivots);
        pivots
    }
}

/// Appends the inverse pivots of a part of the elimination tree and its descendants, in the order of elimination.
fn list_inverse_pivots(part: &Part, mut values: &[f64], pivots: &mut Vec<f64>) {
    for child in part.children.iter().flat_map(|pair| pair.iter()) {
        list_inverse_pivots(child, &values[..child.entries], pivots);
        values = &values[child.entries..];
    }
    for panel in part.panels::<_, true>(values) {
        pivots.extend((0..panel.width).map(|i| panel.values[i * (i + 3) / 2]));
    }
}

impl<T: Scalar> Solve for Factor<T> {
    fn solve(&mut self, b: &mut [f64], is_transposed: bool) {
        if !is_transposed {
            return self.triangles.solve(&mut self.x, b, false);
        }
        // The factors are those of `R S C`, so `S^-T = R (R S C)^-T C`. The substitution scales by `R` first and by
        // `C` last. Multiplying by `C / R` before it and by `R / C` after it swaps the two.
        let Triangles { structure, row_scales, column_scales, .. } = &self.triangles;
        let scale = |b: &mut [f64], power: i32| {
            for part in b.chunks_mut(structure.size()) {
                for (&i, of_row) in structure.tree.order.iter().zip(row_scales) {
                    part[i] *= (column_scales[i] / of_row).powi(power);
                }
            }
        };
        scale(b, 1);
        self.triangles.solve(&mut self.x, b, true);
        scale(b, -1);
    }

    fn solve_many(&mut self, b: &mut [f64]) -> Result<()> {
        let length = self.len();
        let needed = AT_ONCE * T::WIDTH * self.x.len();
        let mut spare: Vec<f64> = zeroed(needed + CACHE_LINE / size_of::<f64>())?;
        let skipped = spare.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<f64>();
        let rows = &mut spare[skipped..skipped + needed];
        for b in b.chunks_mut(AT_ONCE * length) {
            if b.len() < FEWEST_TOGETHER[T::WIDTH - 1] * length {
                b.chunks_mut(length).for_each(|b| self.solve(b, false));
            } else if const { T::WIDTH == 2 } {
                self.triangles.solve::<Row<2, AT_ONCE>>(cast_slice_mut(rows), b, false);
            } else if b.len() <= NARROW * length {
                self.triangles.solve::<Row<1, NARROW>>(
                    cast_slice_mut(&mut rows[..NARROW * self.x.len()]),
                    b,
                    false,
                );
            } else {
                self.triangles.solve::<Row<1, AT_ONCE>>(cast_slice_mut(rows), b, false);
            }
        }
        Ok(())
    }

    fn len(&self) -> usize {
        self.triangles.structure.size() * T::WIDTH
    }

    /// True for a real `L D L^T` with positive pivots and no negated rows, by Sylvester's law of inertia.
    fn is_positive_definite(&self) -> bool {
        let Triangles { sides, row_scales, .. } = &self.triangles;
        let is_plain = T::WIDTH == 1 && sides.len() == 1 && row_scales.iter().all(|&scale| scale > 0.0);
        is_plain && self.inverse_pivots().iter().all(|&pivot| pivot > 0.0)
    }
}

/// One triangle of a factor, `L` or `U^T`, with the row swaps to apply when substituting with it. Only `L` has any.
#[derive(Clone, Copy)]
struct Side<'a, T> {
    values: &'a [T],
    swaps: &'a [Swap],
}

/// Splits a factor's entries in a part of the elimination tree into those of its two children, and its own.
fn shares<'a, T>(values: &'a [T], [first, second]: &[Part; 2]) -> [&'a [T]; 3] {
    let (children, own) = values.split_at(first.entries + second.entries);
    [&children[..first.entries], &children[first.entries..], own]
}

impl<T: Scalar> Triangles<T> {
    /// Solves in place for the right-hand sides in `b`, at most as many as one `E` holds. `x` is scratch space.
    fn solve<E: Entry<T>>(&self, x: &mut [E], b: &mut [f64], is_transposed: bool) {
        let Structure { root, slots, threads, .. } = &*self.structure;
        let lower = Side { values: &self.sides[0], swaps: &self.swaps };
        let upper = Side { values: &self.sides[self.sides.len() - 1], swaps: &[] };
        let [first, second] = if is_transposed { [upper, lower] } else { [lower, upper] };
        self.forward(root, first, x, b);
        self.backward(root, second, x);
        let solutions = MatMut::from_column_major_slice_mut(b, slots.len(), b.len() / slots.len());
        for_rows(*threads, solutions, &|first, piece| {
            for (index, values) in columns_mut(piece).enumerate() {
                for (value, (&slot, scale)) in
                    values.iter_mut().zip(slots[first..].iter().zip(&self.column_scales[first..]))
                {
                    *value = scale * x[slot as usize].component(index);
                }
            }
        });
    }

    fn sweep<E: Entry<T>, const FORWARD: bool>(
        &self,
        part: &Part,
        Side { values, swaps }: Side<'_, T>,
        x: &mut [E],
    ) {
        let from = |column: usize| swaps.partition_point(|swap| (swap.first_column as usize) < column);
        let swaps = &swaps[from(part.columns.start)..from(part.columns.end)];
        E::sweep::<FORWARD>(Sweep { instructions: self.structure.instructions, part, values, swaps, x });
    }

    /// Forward substitution with `L D` in a part of the elimination tree and its descendants. Afterwards the tail of
    /// the part's work vector (its boundary) holds what the part adds to the later columns that it touches.
    fn forward<E: Entry<T>>(&self, part: &Part, side: Side<'_, T>, x: &mut [E], b: &[f64]) {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            self.load(part, x, b);
            return self.sweep::<E, true>(part, side, x);
        };
        let [x_first, x_second, x] = shares_mut(x, first.slots, second.slots);
        let [of_first, of_second, side] = shares(side.values, children).map(|values| Side { values, ..side });
        let both = [(of_first, &mut *x_first), (of_second, &mut *x_second)];
        on_both(self.structure.threads > 1, children, both, |child, (side, x)| {
            self.forward(child, side, x, b)
        });
        self.load(part, x, b);
        for (child, sums) in [(first, x_first), (second, x_second)] {
            for (&place, sum) in child.boundary.iter().zip(&sums[child.slots - child.boundary.len()..]) {
                x[place as usize].add(sum);
            }
        }
        self.sweep::<E, true>(part, side, x);
    }

    /// Copies a tree part's rows of the right-hand sides, scaled, into its work vector, and zeroes the vector's rest.
    fn load<E: Entry<T>>(&self, part: &Part, x: &mut [E], b: &[f64]) {
        let (own, boundary) = x.split_at_mut(part.columns.len());
        let rows = self.structure.tree.order[part.columns.clone()]
            .iter()
            .zip(&self.row_scales[part.columns.clone()]);
        for (x, (&i, &scale)) in own.iter_mut().zip(rows) {
            *x = E::gather(b, self.structure.size(), i, scale);
        }
        boundary.fill(E::zeroed());
    }

    /// Backward substitution with `U` in a part of the elimination tree and its descendants. The tail of the part's
    /// work vector (its boundary) must hold the solution in the later columns that the part touches.
    fn backward<E: Entry<T>>(&self, part: &Part, side: Side<'_, T>, x: &mut [E]) {
        let Some(children @ [first, second]) = part.children.as_deref() else {
            return self.sweep::<E, false>(part, side, x);
        };
        let [x_first, x_second, x] = shares_mut(x, first.slots, second.slots);
        let [of_first, of_second, side] = shares(side.values, children).map(|values| Side { values, ..side });
        self.sweep::<E, false>(part, side, x);
        let both = [(of_first, x_first), (of_second, x_second)];
        on_both(self.structure.threads > 1, children, both, |child, (side, below)| {
            let boundary = &mut below[child.slots - child.boundary.len()..];
            boundary.iter_mut().zip(&child.boundary).for_each(|(known, &place)| *known = x[place as usize]);
            self.backward(child, side, below);
        });
    }
}

#[cfg(test)]
mod tests {
    use faer::c64;

    use super::super::assembly::Kind;
    use super::super::structure::Tuning;
    use super::*;
    use crate::model::System;
    use crate::sparse::SparseMatrix;

    #[test]
    fn a_factor_that_decays_holds_no_denormal_number() {
        // On a ring, a fill entry shrinks by the coupling's weight with each spring between its two unknowns.
        let size = 400;
        let ring = (0..size).flat_map(|i| [(i, (i + 1) % size, 1.0), ((i + 1) % size, i, 1.0)]);
        let ring = SparseMatrix::from_triplets(size, size, ring).unwrap();
        let ones = vec![1.0; size];
        let pencil = System::pencil(SparseMatrix::from_diagonal(&ones).unwrap(), ring);
        let structure = Arc::new(Structure::new(&pencil, 1, 1, Tuning::default()).unwrap());
        let symmetric = Kind::Symmetric { signs: ones.clone(), mirrors: None };
        let kinds = [symmetric, Kind::nonsymmetric(&pencil, &structure)];
        for (kind, power) in kinds.iter().flat_map(|kind| (2..12).map(move |power| (kind, power))) {
            let weights = [c64::ONE, c64::ZERO, c64::new(1.0, 0.5) * 0.1_f64.powi(power)];
            let matrix = Matrix {
                stored: pencil.stored(),
                kind,
                weights,
                row_scales: ones.clone(),
                column_scales: ones.clone(),
            };
            let workspace = Workspace::new(&structure, matrix.kind.sides(), 2);
            let factor = Factor::<c64>::new(&structure, matrix, &workspace).unwrap();
            let parts =
                factor.triangles.sides.iter().flatten().flat_map(|entry| [entry.re.abs(), entry.im.abs()]);
            let least = parts.filter(|&part| part > 0.0).fold(1.0, f64::min);
            assert!(least * least >= f64::MIN_POSITIVE && least < 1e-40, "{power}: {least:e}");
        }
    }
}
