//! A unit cube of trilinear elements, assembled row by row so that ten million unknowns take seconds.
//!
//! The density is 1, and so is the shear wave speed but for a smooth variation. The top is at `z = 1`.

use std::f64::consts::TAU;

use anyhow::Result;
use dg_runtime::{SparseMatrix, System};

#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Solid {
    /// The nodes along an edge
    pub(crate) side: usize,
    /// Three displacements at a node, in place of a pressure
    #[arg(long)]
    elastic: bool,
    /// Lumped dashpots of Lysmer and Kuhlemeyer on all faces but the top
    #[arg(long)]
    absorbing: bool,
    /// A consistent mass, in place of a lumped one
    #[arg(long)]
    consistent: bool,
    /// The thickness of the middle layer of elements, relative to the others
    #[arg(long, default_value_t = 1.0)]
    sliver: f64,
}

/// The tridiagonal matrices of one axis. Each row has its entries left of the diagonal, on it, and right of it.
struct Axis {
    mass: Vec<[f64; 3]>,
    /// The integrals of the modulus times two shape functions, by whether the row's and the column's are differentiated.
    moduli: [[Vec<[f64; 3]>; 2]; 2],
}

impl Axis {
    fn new(side: usize, thinning: f64) -> Self {
        let zeros = || vec![[0.0; 3]; side];
        let mut axis = Self { mass: zeros(), moduli: [(); 2].map(|()| [zeros(), zeros()]) };
        for element in 0..side - 1 {
            let length = if element == side / 2 { thinning } else { 1.0 } / (side - 1) as f64;
            let modulus = 1.0 + 0.05 * (TAU * (element as f64 + 0.5) / (side - 1) as f64).sin();
            for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let overlap = length * if row == column { 1.0 / 3.0 } else { 1.0 / 6.0 };
                let [of_row, of_column] = [row, column].map(|end| 2.0 * end as f64 - 1.0);
                let integrals = [[overlap, of_column / 2.0], [of_row / 2.0, of_row * of_column / length]];
                axis.mass[element + row][1 + column - row] += overlap;
                for (matrix, integral) in axis.moduli.iter_mut().flatten().zip(integrals.as_flattened()) {
                    matrix[element + row][1 + column - row] += modulus * integral;
                }
            }
        }
        axis
    }
}

impl Solid {
    fn components(self) -> usize {
        if self.elastic { 3 } else { 1 }
    }

    pub(crate) fn size(self) -> usize {
        self.components() * self.side.pow(3)
    }

    /// The pressure, or the vertical displacement, at a node of the top.
    pub(crate) fn on_top(self, x: usize, y: usize) -> usize {
        self.components() * (((self.side - 1) * self.side + y) * self.side + x + 1) - 1
    }

    /// An unknown's node, and its component.
    fn place(self, unknown: usize) -> ([usize; 3], usize) {
        let node = unknown / self.components();
        (
            [node % self.side, node / self.side % self.side, node / self.side.pow(2)],
            unknown % self.components(),
        )
    }

    /// A matrix from its `entry` for a row's node, the position of the column's in the stencil, and both components.
    fn matrix(self, entry: impl Fn([usize; 3], [usize; 3], [usize; 2]) -> f64) -> Result<SparseMatrix> {
        Ok(SparseMatrix::from_rows(self.size(), |unknown| {
            let (node, component) = self.place(unknown);
            let around = |axis: usize| node[axis].saturating_sub(1)..self.side.min(node[axis] + 2);
            let mut row = Vec::with_capacity(27 * self.components());
            for (z, y) in around(2).flat_map(|z| around(1).map(move |y| (z, y))) {
                for (x, other) in around(0).flat_map(|x| (0..self.components()).map(move |other| (x, other)))
                {
                    let position = [x + 1 - node[0], y + 1 - node[1], z + 1 - node[2]];
                    let column = self.components() * ((z * self.side + y) * self.side + x) + other;
                    row.push((column, entry(node, position, [component, other])));
                }
            }
            row.into_iter()
        })?)
    }

    pub(crate) fn system(self) -> Result<System> {
        let axes = [1.0, 1.0, self.sliver].map(|thinning| Axis::new(self.side, thinning));
        let stiffness = self.matrix(|node, position, [own, other]| {
            let gradients = |first: usize, second: usize| -> f64 {
                let of_axis = |k: usize| {
                    axes[k].moduli[usize::from(k == first)][usize::from(k == second)][node[k]][position[k]]
                };
                (0..3).map(of_axis).product()
            };
            let laplacian = if own == other { (0..3).map(|k| gradients(k, k)).sum() } else { 0.0 };
            // Lame's first constant is twice the shear modulus, so pressure waves have the speed 2.
            laplacian + if self.elastic { 2.0 * gradients(own, other) + gradients(other, own) } else { 0.0 }
        })?;
        let widths = |node: [usize; 3]| [0, 1, 2].map(|k| axes[k].mass[node[k]].iter().sum::<f64>());
        let lumped = |entry: &dyn Fn([usize; 3], usize) -> f64| {
            SparseMatrix::from_rows(self.size(), |unknown| {
                let (node, component) = self.place(unknown);
                [(unknown, entry(node, component))].into_iter()
            })
        };
        let mass = match self.consistent {
            true => self.matrix(|node, position, [own, other]| {
                f64::from(own == other) * (0..3).map(|k| axes[k].mass[node[k]][position[k]]).product::<f64>()
            })?,
            false => lumped(&|node, _| widths(node).iter().product())?,
        };
        let system = System::new(mass, stiffness)?;
        let dashpot = |node: [usize; 3], component: usize| {
            let faces = (0..3).filter(|&k| node[k] == 0 || (node[k] == self.side - 1 && k < 2));
            let speed = |normal: usize| if self.elastic && normal == component { 2.0 } else { 1.0 };
            faces.map(|k| speed(k) * widths(node).iter().product::<f64>() / widths(node)[k]).sum()
        };
        Ok(if self.absorbing { system.with_damping(lumped(&dashpot)?)? } else { system })
    }
}
