//! Media of the form `mass u'' + damping u' + reaction u - d_i (tensor[i][j] d_j u) = f`, in which
//! `u` has several components and each coefficient is a small matrix.

use dg_runtime::nalgebra::{DMatrix, DVector, Matrix2};

use super::Point;

/// A fluid, whose one component is the potential; or a Biot medium, with `u_p` and then `u_f`.
#[derive(Clone)]
pub struct Medium {
    pub(crate) mass: DMatrix<f64>,
    pub(crate) damping: DMatrix<f64>,
    pub(crate) reaction: DMatrix<f64>,
    pub(crate) tensor: [[DMatrix<f64>; 2]; 2],
    /// The pressure is `by_velocity . u' + by_gradient[j] . d_j u`.
    pub(super) by_velocity: DVector<f64>,
    pub(super) by_gradient: [DVector<f64>; 2],
}

/// The coefficients of Biot's low-frequency equations.
#[derive(Clone, Copy, Debug)]
pub struct Biot {
    /// The densities `rho_p`, `rho_f` and `rho_w`.
    pub densities: [f64; 3],
    /// Lame's `lambda` and `mu` of the dry frame.
    pub lame: [f64; 2],
    /// The Biot-Willis coefficient.
    pub beta: f64,
    /// Biot's modulus.
    pub modulus: f64,
    /// Viscosity over permeability.
    pub drag: f64,
    /// The frame's damping rate `zeta`.
    pub zeta: f64,
}

impl Medium {
    /// The acoustic equation times the density, which makes its coupling to a Biot medium skew.
    pub fn fluid(density: f64, speed: f64) -> Self {
        let number = |x: f64| DMatrix::from_element(1, 1, x);
        Self {
            mass: number(density / (speed * speed)),
            damping: number(0.0),
            reaction: number(0.0),
            tensor: [[density, 0.0], [0.0, density]].map(|row| row.map(number)),
            by_velocity: DVector::from_element(1, density),
            by_gradient: [DVector::zeros(1), DVector::zeros(1)],
        }
    }

    /// A poroelastic medium.
    pub fn biot(
        Biot { densities: [rho_p, rho_f, rho_w], lame: [lambda, mu], beta, modulus, drag, zeta }: Biot,
    ) -> Self {
        let pairs = |blocks: Matrix2<f64>| {
            DMatrix::from_fn(4, 4, |a, b| if a % 2 == b % 2 { blocks[(a / 2, b / 2)] } else { 0.0 })
        };
        // The share of `d_j u_a` in `div(beta u_p + u_f)`.
        let divergence =
            |j: usize| DVector::from_fn(4, |a, _| if a % 2 == j { [beta, 1.0][a / 2] } else { 0.0 });
        let entry = |i: usize, j: usize| {
            let same = |a: usize, b: usize| f64::from(a == b);
            let frame = |a: usize, b: usize| {
                lambda * same(a, i) * same(b, j) + mu * (same(a, b) * same(i, j) + same(a, j) * same(b, i))
            };
            DMatrix::from_fn(4, 4, |a, b| if a.max(b) < 2 { frame(a, b) } else { 0.0 })
                + divergence(i) * divergence(j).transpose() * modulus
        };
        Self {
            mass: pairs(Matrix2::new(rho_p, rho_f, rho_f, rho_w)),
            damping: pairs(Matrix2::new(2.0 * rho_p * zeta, 0.0, 0.0, drag)),
            reaction: pairs(Matrix2::new(rho_p * zeta * zeta, 0.0, 0.0, 0.0)),
            tensor: [0, 1].map(|i| [0, 1].map(|j| entry(i, j))),
            by_velocity: DVector::zeros(4),
            by_gradient: [0, 1].map(|j| divergence(j) * -modulus),
        }
    }

    pub(crate) fn components(&self) -> usize {
        self.mass.nrows()
    }

    /// The traction on a face is `traction[j] d_j u`.
    pub(super) fn traction(&self, normal: Point) -> [DMatrix<f64>; 2] {
        [0, 1].map(|j| &self.tensor[0][j] * normal.x + &self.tensor[1][j] * normal.y)
    }

    /// Takes the components to the flow of frame and pore fluid together through a face. A fluid's
    /// potential has none.
    pub(super) fn flow(&self, normal: Point) -> DVector<f64> {
        DVector::from_fn(self.components(), |a, _| if self.components() == 1 { 0.0 } else { normal[a % 2] })
    }
}
