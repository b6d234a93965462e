//! The inverse of a real matrix's diagonal, or of its diagonal blocks.
//!
//! A block is a set of unknowns that the mass ties together, such as an element of a dG mesh. Blocks are used if none
//! is longer than the matrices' longest row, so that their inverse costs no more than a product.

use nalgebra::DMatrix;

use crate::error::{Error, Result, Stall};
use crate::model::{System, Weights};
use crate::packed::{Bands, Lanes, PackedMatrix, Scale, add_products, sweep};
use crate::sparse::{SparseMatrix, is_symmetric};

pub(super) struct BlockInverse {
    matrix: PackedMatrix,
    /// The inverse as compressed rows, unless it is diagonal.
    rows: Option<SparseMatrix>,
    bands: Bands,
}

/// The sets of unknowns that the mass ties together, each ascending; `None` if one is too large.
pub(super) fn mass_blocks(system: &System) -> Option<Vec<Vec<usize>>> {
    let mass = system.mass();
    let longest_row = |matrix: &SparseMatrix| (0..matrix.rows()).map(|i| matrix.row_slices(i).0.len()).max();
    let most = system.stored().into_iter().filter_map(longest_row).max()?;
    let mut owners = vec![usize::MAX; system.size()];
    let mut blocks = Vec::new();
    for first in 0..system.size() {
        if owners[first] != usize::MAX {
            continue;
        }
        owners[first] = first;
        let mut block = vec![first];
        let mut visited = 0;
        while let Some(&unknown) = block.get(visited) {
            visited += 1;
            for (neighbour, _) in mass.row(unknown) {
                if owners[neighbour] == usize::MAX {
                    owners[neighbour] = first;
                    block.push(neighbour);
                }
                // A tie to an earlier block has no mirror image, so the mass is not block diagonal.
                (owners[neighbour] == first && block.len() <= most).then_some(())?;
            }
        }
        block.sort_unstable();
        blocks.push(block);
    }
    Some(blocks)
}

/// The entries of a weighted sum among some ascending unknowns.
pub(super) fn dense_block(system: &System, weights: Weights, unknowns: &[usize]) -> DMatrix<f64> {
    let mut block = DMatrix::zeros(unknowns.len(), unknowns.len());
    for (matrix, weight) in system.stored().into_iter().zip(system.stored_weights(weights)) {
        for (row, &unknown) in unknowns.iter().enumerate().filter(|_| weight != 0.0) {
            let inside =
                matrix.row(unknown).filter_map(|(j, entry)| Some((unknowns.binary_search(&j).ok()?, entry)));
            inside.for_each(|(column, entry)| block[(row, column)] += weight * entry);
        }
    }
    block
}

impl BlockInverse {
    /// Inverts a weighted sum's blocks of the mass, or else its blocks of `rows` consecutive unknowns.
    pub(super) fn new(system: &System, weights: Weights, rows: usize, bands: Bands) -> Result<Self> {
        let size = system.size();
        let blocks = match system.mass().is_diagonal() {
            _ if !system.has_all_entries() => None,
            false => mass_blocks(system),
            true if rows > 1 => {
                Some((0..size).step_by(rows).map(|first| (first..first + rows).collect()).collect())
            }
            true => None,
        };
        match blocks {
            Some(blocks) => Self::of_blocks(system, weights, &blocks, bands),
            None => Self::of_diagonal(system.diagonal(weights), bands),
        }
    }

    pub(super) fn of_diagonal(mut diagonal: Vec<f64>, bands: Bands) -> Result<Self> {
        diagonal.iter_mut().for_each(|entry| *entry = entry.recip());
        match diagonal.iter().position(|inverse| !inverse.is_normal()) {
            Some(row) => Err(Error::stalled(Stall::NoPivot { row })),
            None => Ok(Self { matrix: PackedMatrix::from_diagonal(diagonal), rows: None, bands }),
        }
    }

    pub(super) fn of_blocks(
        system: &System,
        weights: Weights,
        blocks: &[Vec<usize>],
        bands: Bands,
    ) -> Result<Self> {
        let is_symmetric = system.stored().into_iter().all(is_symmetric);
        let mut inverses = Vec::with_capacity(blocks.len());
        // For each unknown, its block and its row in that.
        let mut places = vec![[0; 2]; system.size()];
        for (index, unknowns) in blocks.iter().enumerate() {
            let inverse = dense_block(system, weights, unknowns).lu().try_inverse();
            let inverse = inverse.filter(|inverse| inverse.iter().all(|entry| entry.is_finite()));
            let inverse = inverse.ok_or(Error::stalled(Stall::NoPivot { row: unknowns[0] }))?;
            inverses.push(if is_symmetric { inverse.symmetric_part() } else { inverse });
            unknowns.iter().enumerate().for_each(|(row, &unknown)| places[unknown] = [index, row]);
        }
        let inverses = &inverses;
        let matrix = SparseMatrix::from_rows(system.size(), |unknown| {
            let [index, row] = places[unknown];
            blocks[index].iter().enumerate().map(move |(column, &j)| (j, inverses[index][(row, column)]))
        })?;
        Ok(Self { matrix: PackedMatrix::new(&matrix, bands), rows: Some(matrix), bands })
    }

    pub(super) fn is_diagonal(&self) -> bool {
        self.matrix.diagonal().is_some()
    }

    pub(super) fn bytes(&self) -> usize {
        self.matrix.bytes() + self.rows.as_ref().map_or(0, SparseMatrix::bytes)
    }

    /// The quadratic form of the inverse, for a vector that is given by its ascending unknowns and their values.
    pub(super) fn form(&self, (unknowns, values): (&[u32], &[f64])) -> f64 {
        let value_at = |j: usize| unknowns.binary_search(&(j as u32)).map_or(0.0, |place| values[place]);
        let product = |i: usize| match &self.rows {
            Some(rows) => rows.row(i).map(|(j, entry)| entry * value_at(j)).sum(),
            None => self.matrix.diagonal().map_or(0.0, |inverses| inverses[i] * value_at(i)),
        };
        unknowns.iter().zip(values).map(|(&i, value)| value * product(i as usize)).sum()
    }

    /// Lets `update` change each row of `r`, given that of `z`, and then sets `z` to the inverse times `r`. Returns the
    /// sums of `measure` over the new rows of both. With a diagonal, all of that is one pass.
    pub(super) fn update_and_apply<const L: usize, const S: usize>(
        &self,
        [r, z]: [&mut [Lanes<L>]; 2],
        update: impl Fn(usize, Lanes<L>, Lanes<L>) -> Lanes<L> + Sync,
        measure: impl Fn(usize, Lanes<L>, Lanes<L>) -> [Lanes<L>; S] + Sync,
    ) -> [Lanes<L>; S] {
        if let Some(inverses) = self.matrix.diagonal() {
            return sweep(
                self.bands,
                [r, z],
                #[inline(always)]
                |i, [r, z]| {
                    *r = update(i, *r, *z);
                    *z = *r * inverses[i];
                    measure(i, *r, *z)
                },
            );
        }
        sweep(
            self.bands,
            [r, z],
            #[inline(always)]
            |i, [r, z]| {
                *r = update(i, *r, *z);
                *z = Lanes::ZERO;
                []
            },
        );
        add_products(
            self.bands,
            &[(&self.matrix, Scale::real([1.0; L]))],
            r,
            z,
            #[inline(always)]
            |i, [z]| measure(i, r[i], *z),
        )
    }
}
