//! The matrices and vectors of a mesh. Within a cell, unknowns go by component, then by function.
//!
//! A face adds `-{traction u}.[v] - [u].{traction v} + penalty [u].[v]`. Between two media it adds
//! `p (flow v) - (flow u') rho psi` with `p = rho phi'` instead: a skew block of the damping.

use anyhow::{Result, ensure};
use dg_runtime::nalgebra::{DMatrix, DVector, DVectorView};
use dg_runtime::{SparseMatrix, System};

use super::basis::{Basis, Rule, gauss, moments, on_edge, on_polygon, weighted};
use super::mesh::Face;
use super::{Medium, Mesh, Point};

/// What holds on an outer face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// All components are given, and imposed weakly.
    Dirichlet,
    /// No traction; for a fluid, a rigid wall.
    Natural,
    /// Nothing passes through, and all slides along.
    Roller,
}

/// Polynomials on each cell of a mesh.
pub struct Space {
    /// The cells.
    pub mesh: Mesh,
    media: Vec<Medium>,
    boundary: fn(Point) -> Boundary,
    degree: usize,
    gauss: Vec<(f64, f64)>,
    bases: Vec<Basis>,
    /// The first unknown of each cell, and their total.
    starts: Vec<usize>,
}

/// A face as one of its cells sees it.
struct Side {
    cell: usize,
    /// The values, with the sign that they have in a jump.
    jump: DMatrix<f64>,
    /// The derivatives, with their share in an average.
    average: [DMatrix<f64>; 2],
}

type Entries = Vec<(usize, usize, f64)>;

impl Space {
    /// `boundary` is asked at the middle of each outer face.
    pub fn new(
        mesh: Mesh,
        degree: usize,
        media: Vec<Medium>,
        boundary: fn(Point) -> Boundary,
    ) -> Result<Self> {
        ensure!(
            mesh.regions.iter().all(|&region| region < media.len()),
            "the mesh may have {} regions, counted from 0",
            media.len()
        );
        let gauss = gauss(degree + 2);
        let bases = mesh
            .cells
            .iter()
            .map(|corners| Basis::new(degree, corners, &on_polygon(&gauss, corners)))
            .collect();
        let mut starts = vec![0];
        for (cell, &region) in mesh.regions.iter().enumerate() {
            starts.push(starts[cell] + media[region].components() * Basis::size(degree));
        }
        Ok(Self { mesh, media, boundary, degree, gauss, bases, starts })
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.starts[self.bases.len()]
    }

    pub(crate) fn medium(&self, cell: usize) -> &Medium {
        &self.media[self.mesh.regions[cell]]
    }

    fn rule(&self, cell: usize) -> Rule {
        on_polygon(&self.gauss, &self.mesh.cells[cell])
    }

    fn add(&self, entries: &mut Entries, test: usize, trial: usize, block: &DMatrix<f64>) {
        let all = (0..block.nrows()).flat_map(|i| {
            (0..block.ncols()).map(move |j| (self.starts[test] + i, self.starts[trial] + j, block[(i, j)]))
        });
        entries.extend(all.filter(|entry| entry.2 != 0.0));
    }

    fn sides(&self, face: &Face, rule: &Rule) -> Vec<Side> {
        let share = if face.cells.1.is_some() { 0.5 } else { 1.0 };
        let side = |(cell, sign): (usize, f64)| {
            let [values, dx, dy] = self.bases[cell].at(rule);
            Side { cell, jump: values * sign, average: [dx * share, dy * share] }
        };
        [(face.cells.0, 1.0)].into_iter().chain(face.cells.1.map(|cell| (cell, -1.0))).map(side).collect()
    }

    /// The traction of the components that are held, and their penalty. On the triangle between a face
    /// and the middle of its cell, at height `d`, `p (p + 1) / d` bounds a gradient's trace; twice that is coercive.
    fn face_terms(&self, face: &Face) -> ([DMatrix<f64>; 2], DMatrix<f64>) {
        let (medium, normal) = (self.medium(face.cells.0), face.normal());
        let (count, flow) = (medium.components(), medium.flow(normal));
        let held = match face
            .cells
            .1
            .map_or_else(|| (self.boundary)(face.ends[0].lerp(&face.ends[1], 0.5)), |_| Boundary::Dirichlet)
        {
            Boundary::Dirichlet => DMatrix::identity(count, count),
            Boundary::Natural => DMatrix::zeros(count, count),
            Boundary::Roller => {
                DMatrix::from_fn(count, count, |a, b| if a / 2 == b / 2 { flow[a] * flow[b] } else { 0.0 })
            }
        };
        let heights = [face.cells.0]
            .into_iter()
            .chain(face.cells.1)
            .map(|cell| normal.dot(&(face.ends[0] - self.bases[cell].middle)).abs());
        let weight = (2 * self.degree * (self.degree + 1)) as f64 / heights.fold(f64::INFINITY, f64::min);
        let traction = medium.traction(normal).map(|part| &held * part);
        let penalty = (&traction[0] * normal.x + &traction[1] * normal.y) * held * weight;
        (traction, penalty)
    }

    /// The mass, damping and stiffness.
    pub fn system(&self) -> Result<System> {
        let [mut mass, mut damping, mut stiffness] = [(); 3].map(|()| Entries::new());
        let identity = DMatrix::identity(Basis::size(self.degree), Basis::size(self.degree));
        let mut own = Vec::new();
        for (cell, basis) in self.bases.iter().enumerate() {
            let (medium, rule) = (self.medium(cell), self.rule(cell));
            let [_, gradient @ ..] = basis.at(&rule);
            self.add(&mut mass, cell, cell, &medium.mass.kronecker(&identity));
            self.add(&mut damping, cell, cell, &medium.damping.kronecker(&identity));
            let terms = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| {
                medium.tensor[i][j].kronecker(&(weighted(&gradient[i], &rule).transpose() * &gradient[j]))
            });
            own.push(terms.into_iter().fold(medium.reaction.kronecker(&identity), |sum, term| sum + term));
        }
        for face in &self.mesh.faces {
            let rule = on_edge(&self.gauss, face.ends);
            let (sides, inner) = (self.sides(face, &rule), |a: &DMatrix<f64>, b: &DMatrix<f64>| {
                weighted(a, &rule).transpose() * b
            });
            if let [first, second] = &sides[..]
                && self.mesh.regions[first.cell] != self.mesh.regions[second.cell]
            {
                for (solid, fluid, outward) in
                    [(first, second, face.normal()), (second, first, -face.normal())]
                {
                    let coupling = self.medium(solid.cell).flow(outward)
                        * self.medium(fluid.cell).by_velocity.transpose();
                    let block = coupling.kronecker(&-inner(&solid.jump, &fluid.jump));
                    self.add(&mut damping, solid.cell, fluid.cell, &block);
                    self.add(&mut damping, fluid.cell, solid.cell, &-block.transpose());
                }
                continue;
            }
            let (traction, penalty) = self.face_terms(face);
            let flux = |test: &Side, trial: &Side| {
                traction[0].kronecker(&inner(&test.jump, &trial.average[0]))
                    + traction[1].kronecker(&inner(&test.jump, &trial.average[1]))
            };
            let block = |test: &Side, trial: &Side| {
                penalty.kronecker(&inner(&test.jump, &trial.jump))
                    - flux(test, trial)
                    - flux(trial, test).transpose()
            };
            sides.iter().for_each(|side| own[side.cell] += block(side, side));
            if let [first, second] = &sides[..] {
                let between = block(first, second);
                self.add(&mut stiffness, first.cell, second.cell, &between);
                self.add(&mut stiffness, second.cell, first.cell, &between.transpose());
            }
        }
        own.into_iter().enumerate().for_each(|(cell, block)| self.add(&mut stiffness, cell, cell, &block));
        let matrix = |entries: Entries| SparseMatrix::from_triplets(self.size(), self.size(), entries);
        Ok(System::new(matrix(mass)?, matrix(stiffness)?)?.with_damping(matrix(damping)?)?)
    }

    /// The L2 projection, and so also the load vector, of `f(medium, component, point)`.
    pub fn project(&self, f: impl Fn(&Medium, usize, Point) -> f64) -> Vec<f64> {
        let mut all = Vec::with_capacity(self.size());
        for (cell, basis) in self.bases.iter().enumerate() {
            let (medium, rule) = (self.medium(cell), self.rule(cell));
            let [values, _, _] = basis.at(&rule);
            (0..medium.components()).for_each(|a| all.extend(&moments(&values, &rule, |p| f(medium, a, p))));
        }
        all
    }

    /// The load vector of the boundary values `amplitudes * g(point)`.
    pub fn boundary_load(&self, amplitudes: &[f64], g: impl Fn(Point) -> f64) -> Vec<f64> {
        let (mut all, amplitudes) = (DVector::zeros(self.size()), DVector::from_column_slice(amplitudes));
        for face in self.mesh.faces.iter().filter(|face| {
            face.cells.1.is_none() && self.medium(face.cells.0).components() == amplitudes.len()
        }) {
            let (rule, (traction, penalty)) = (on_edge(&self.gauss, face.ends), self.face_terms(face));
            let side = &self.sides(face, &rule)[0];
            let term = |matrix: &DMatrix<f64>, table: &DMatrix<f64>| {
                matrix.tr_mul(&amplitudes).kronecker(&moments(table, &rule, &g))
            };
            let load = term(&penalty, &side.jump)
                - term(&traction[0], &side.average[0])
                - term(&traction[1], &side.average[1]);
            all.rows_mut(self.starts[side.cell], load.len()).axpy(1.0, &load, 1.0);
        }
        all.data.into()
    }

    /// A cell's coefficients, with a column for each component.
    fn coefficients(&self, cell: usize, x: &[f64]) -> DMatrix<f64> {
        DMatrix::from_column_slice(
            Basis::size(self.degree),
            self.medium(cell).components(),
            &x[self.starts[cell]..self.starts[cell + 1]],
        )
    }

    /// The L2 distance between `u` and `exact(component, point)`.
    pub fn distance(&self, u: &[f64], exact: impl Fn(usize, Point) -> f64) -> f64 {
        let of_cell = |cell: usize| {
            let rule = self.rule(cell);
            let values = &self.bases[cell].at(&rule)[0] * self.coefficients(cell, u);
            let of_component = |a: usize, values: DVectorView<'_, f64>| {
                values
                    .iter()
                    .zip(&rule)
                    .map(|(x, &(p, weight))| weight * (x - exact(a, p)).powi(2))
                    .sum::<f64>()
            };
            values.column_iter().enumerate().map(|(a, values)| of_component(a, values)).sum::<f64>()
        };
        (0..self.bases.len()).map(of_cell).sum::<f64>().sqrt()
    }

    /// The pressure at points of one cell.
    pub fn pressure(&self, cell: usize, points: &[Point], u: &[f64], v: &[f64]) -> Vec<f64> {
        let (medium, u) = (self.medium(cell), self.coefficients(cell, u));
        let [values, dx, dy] = self.bases[cell].at(&points.iter().map(|&p| (p, 0.0)).collect::<Vec<_>>());
        (values * (self.coefficients(cell, v) * &medium.by_velocity)
            + dx * (&u * &medium.by_gradient[0])
            + dy * (&u * &medium.by_gradient[1]))
            .data
            .into()
    }
}
