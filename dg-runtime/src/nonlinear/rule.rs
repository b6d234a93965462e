//! The nodes at which a slab of dG1 takes a nonlinear force: the right Radau points, or Lobatto's.
//!
//! The rule has the scheme's own matrix `L2`, so a linear force gives the linear scheme. The last node is the slab's end.

use std::f64::consts::TAU;

use dg_exact::Quadrature;
use dg_exact::tables::{Table, Tables};

use crate::legendre;
use crate::vectors::{MAX_BLOCKS, dot};

/// The Newton steps for a Radau node. The first guess has one digit or more, and each step doubles the digits.
const NEWTON_STEPS: usize = 6;

/// A quadrature rule with one node for each coefficient of a slab, and the matrices that act on values at its nodes.
pub(crate) struct Rule {
    /// The nodes in [0, 1], in ascending order.
    pub(crate) nodes: Vec<f64>,
    /// The matrices from Legendre coefficients to the values at the nodes, and back.
    pub(crate) values: Table,
    pub(crate) coefficients: Table,
    /// The matrix from values at the nodes to their moments.
    pub(crate) moments: Table,
    /// The Runge-Kutta matrix: from a rate at the nodes to its integral up to each node.
    pub(crate) integration: Table,
    /// The mean diagonal entry of `integration`: the share of the slab for which a node's rate acts on that node.
    pub(super) mean_diagonal: f64,
    /// The matrix from a slab's increments `w` to what they add to the velocity at the nodes.
    pub(crate) of_increments: Table,
    /// The matrix from a force at the nodes to its contribution to the right-hand side of each of the slab's systems.
    pub(crate) shares: Table,
    /// The points at which a force is compared with its polynomial: the start, and halfway between the nodes.
    pub(super) test_points: Vec<TestPoint>,
}

pub(super) struct TestPoint {
    pub(super) place: f64,
    /// The share of the slab that turns a force's interpolation error here into its impulse between two nodes.
    pub(super) width: f64,
    /// The Legendre polynomials at this point, up to the degree of the continuous output.
    pub(super) basis: Vec<f64>,
}

/// Writes the product of a table and a vector.
#[inline]
pub(crate) fn multiply(table: &Table, input: &[f64], output: &mut [f64]) {
    for (row, output) in table.values.chunks_exact(table.cols).zip(output) {
        *output = dot(row, input);
    }
}

fn product(left: &Table, right: &Table) -> Table {
    Table::from_fn(left.rows(), right.cols, |i, j| {
        (0..left.cols).map(|k| left.row(i)[k] * right.row(k)[j]).sum()
    })
}

/// The `n = count` right Radau nodes, which are the roots of `psi_n - psi_(n-1)`, in ascending order, and their
/// weights.
fn radau(count: usize) -> (Vec<f64>, Vec<f64>) {
    let n = count as f64;
    let step = |s: f64| {
        let [lower, upper] = [legendre::value(count - 1, s), legendre::value(count, s)];
        s - (upper - lower) * s / (n * (upper + lower))
    };
    let root = |k: usize| {
        let guess = (1.0 + (TAU * (k as f64 + 0.25) / (2.0 * n)).cos()) / 2.0;
        (0..NEWTON_STEPS).fold(guess, |s, _| step(s))
    };
    let nodes: Vec<f64> = (1..count).rev().map(root).chain([1.0]).collect();
    let weights = nodes.iter().map(|&s| s / (n * legendre::value(count - 1, s)).powi(2)).collect();
    (nodes, weights)
}

/// The points at which a force is compared with its interpolant. The difference vanishes at the nodes, and is about a
/// parabola between two nodes and a line before the first.
fn test_points(nodes: &[f64]) -> Vec<TestPoint> {
    // Lobatto's first node is the start itself.
    let lead = if nodes[0] > 0.0 { nodes[0] } else { nodes[1] / 2.0 };
    let first = (0.0, lead / 2.0);
    let others =
        nodes.windows(2).map(|pair| (f64::midpoint(pair[0], pair[1]), (pair[1] - pair[0]) * 2.0 / 3.0));
    let test_point = |(place, width)| TestPoint {
        place,
        width,
        basis: legendre::values(place).take(nodes.len() + 1).collect(),
    };
    [first].into_iter().chain(others).map(test_point).collect()
}

impl Rule {
    pub(crate) fn new(tables: &Tables) -> Self {
        let count = tables.blocks();
        let (mut nodes, weights) = match tables.method.quadrature() {
            Quadrature::Lobatto => (tables.nodes.to_vec(), tables.weights().to_vec()),
            _ => radau(count),
        };
        nodes[count - 1] = 1.0;
        let values = Table::from_fn(count, count, |q, l| legendre::value(l, nodes[q]));
        let moments = Table::from_fn(count, count, |l, q| weights[q] * values.row(q)[l]);
        let coefficients =
            Table::from_fn(count, count, |l, q| moments.row(l)[q] / tables.damping().row(l)[l]);
        let integration = product(&values, &product(&tables.integration, &coefficients));
        Self {
            mean_diagonal: (0..count).map(|q| integration.row(q)[q]).sum::<f64>() / count as f64,
            of_increments: product(&values, &tables.transform.vectors),
            shares: product(&tables.transform.project, &moments),
            test_points: test_points(&nodes),
            nodes,
            values,
            coefficients,
            moments,
            integration,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The values of a Legendre series at the nodes, followed by zeros.
    pub(crate) fn at_nodes(&self, series: &[f64]) -> [f64; MAX_BLOCKS] {
        let mut values = [0.0; MAX_BLOCKS];
        multiply(&self.values, series, &mut values);
        values
    }
}

#[cfg(test)]
mod tests {
    use dg_exact::MAX_DEGREE;

    use super::*;

    #[test]
    fn the_radau_rule_integrates_every_power_up_to_twice_the_degree() {
        for count in 1..=MAX_DEGREE + 1 {
            let (nodes, weights) = radau(count);
            assert!(nodes.is_sorted() && nodes[0] > 0.0);
            for power in 0..2 * count as i32 - 1 {
                let sum: f64 = nodes.iter().zip(&weights).map(|(s, weight)| weight * s.powi(power)).sum();
                assert!(
                    (sum - 1.0 / f64::from(power + 1)).abs() < 2e-14,
                    "{count} nodes, power {power}: {sum}"
                );
            }
        }
    }
}
