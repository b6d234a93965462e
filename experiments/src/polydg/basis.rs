//! Quadrature, and the modal basis of a polygon: products of Legendre polynomials on its bounding
//! box, of total degree `p`, made orthonormal on the polygon.

use dg_runtime::nalgebra::{DMatrix, DVector};

use super::mesh::{Point, bounds, edges, middle};

/// Points with their weights.
pub(super) type Rule = Vec<(Point, f64)>;

/// Nodes and weights on [0, 1], from the eigenvectors of the Jacobi matrix.
pub(super) fn gauss(count: usize) -> Vec<(f64, f64)> {
    let entry = |i: usize, j: usize| {
        if i.abs_diff(j) == 1 { i.max(j) as f64 / ((4 * i.max(j).pow(2) - 1) as f64).sqrt() } else { 0.0 }
    };
    let eigen = DMatrix::from_fn(count, count, entry).symmetric_eigen();
    // The eigensolver leaves its nodes a few digits short, which a step of Newton's method mends.
    let polish = |x: f64| {
        let [value, slope] = legendre(count, x)[count];
        let x = x - value / slope;
        ((x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * legendre(count, x)[count][1].powi(2)))
    };
    eigen.eigenvalues.iter().copied().map(polish).collect()
}

pub(super) fn on_edge(gauss: &[(f64, f64)], [a, b]: [Point; 2]) -> Rule {
    gauss.iter().map(|&(s, weight)| (a.lerp(&b, s), weight * (b - a).norm())).collect()
}

/// A collapsed square for each triangle of a fan.
pub(super) fn on_polygon(gauss: &[(f64, f64)], corners: &[Point]) -> Rule {
    let apex = corners[0];
    let triangle = move |[a, b]: [Point; 2]| {
        let along = move |&(s, outer): &(f64, f64)| {
            gauss.iter().map(move |&(t, inner)| {
                (apex.lerp(&a.lerp(&b, t), s), outer * inner * s * (a - apex).perp(&(b - apex)))
            })
        };
        gauss.iter().flat_map(along)
    };
    edges(corners).skip(1).take(corners.len() - 2).flat_map(triangle).collect()
}

/// The values and derivatives of `P_0` to `P_degree`.
fn legendre(degree: usize, x: f64) -> Vec<[f64; 2]> {
    let mut all = vec![[1.0, 0.0], [x, 1.0]];
    for k in 1..degree {
        let (n, before, [value, slope]) = (k as f64, all[k - 1][0], all[k]);
        all.push([((2.0 * n + 1.0) * x * value - n * before) / (n + 1.0), (n + 1.0) * value + x * slope]);
    }
    all
}

pub(super) struct Basis {
    degree: usize,
    bounds: [Point; 2],
    pub(super) middle: Point,
    /// The matrix that turns the Legendre products into the orthonormal functions.
    combinations: DMatrix<f64>,
}

impl Basis {
    pub(super) fn size(degree: usize) -> usize {
        (degree + 1) * (degree + 2) / 2
    }

    pub(super) fn new(degree: usize, corners: &[Point], rule: &Rule) -> Self {
        let identity = DMatrix::identity(Self::size(degree), Self::size(degree));
        let mut basis =
            Self { degree, bounds: bounds(corners), middle: middle(corners), combinations: identity };
        // Cholesky's method loses the square of the condition number, so it is applied twice.
        for _ in 0..2 {
            let [values, _, _] = basis.at(rule);
            let lower = (weighted(&values, rule).transpose() * values)
                .cholesky()
                .expect("a polygon has an area")
                .unpack();
            basis.combinations = lower
                .solve_lower_triangular(&basis.combinations.transpose())
                .expect("the factor is regular")
                .transpose();
        }
        basis
    }

    /// Values, and derivatives by x and y: a row for each point, a column for each function.
    pub(super) fn at(&self, rule: &[(Point, f64)]) -> [DMatrix<f64>; 3] {
        let [low, high] = self.bounds;
        let mut tables = [(); 3].map(|()| DMatrix::zeros(rule.len(), self.combinations.nrows()));
        for (q, (p, _)) in rule.iter().enumerate() {
            let [x, y] = [0, 1].map(|axis| {
                legendre(self.degree, 2.0 * (p[axis] - low[axis]) / (high[axis] - low[axis]) - 1.0)
            });
            for (k, (i, j)) in
                (0..=self.degree).flat_map(|total| (0..=total).map(move |i| (i, total - i))).enumerate()
            {
                tables[0][(q, k)] = x[i][0] * y[j][0];
                tables[1][(q, k)] = x[i][1] * y[j][0] * 2.0 / (high.x - low.x);
                tables[2][(q, k)] = x[i][0] * y[j][1] * 2.0 / (high.y - low.y);
            }
        }
        tables.map(|table| table * &self.combinations)
    }
}

/// Each row times its point's weight.
pub(super) fn weighted(table: &DMatrix<f64>, rule: &Rule) -> DMatrix<f64> {
    DMatrix::from_fn(table.nrows(), table.ncols(), |q, k| rule[q].1 * table[(q, k)])
}

/// The integral of a function against each column.
pub(super) fn moments(table: &DMatrix<f64>, rule: &Rule, f: impl Fn(Point) -> f64) -> DVector<f64> {
    table.tr_mul(&DVector::from_iterator(rule.len(), rule.iter().map(|&(p, weight)| weight * f(p))))
}
