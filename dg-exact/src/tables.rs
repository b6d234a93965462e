//! Everything that a slab computation needs of a scheme, on the unit slab and rounded once.
//!
//! The unknown is the increment `V - e v = X w`. With `g = -h (D v + A u)` and `p = -h^2 A v`,
//!
//! ```text
//! (M + h B_D D + h^2 B_A A) w = project F + start (g, p)
//! v_end = v + end[0] w             u_end = u + h (v + end[1] w)
//! ```
//!
//! where the diagonal blocks of `B_D` and `B_A` are the shifts, and the rest is the coupling.
//!
//! `V` and `U` are the Legendre coefficients of the velocity and the displacement, `F` is the load's moments, and
//! `e` is the first unit vector. The tables follow dg-runtime's kernels, so their layout may change in any release.

use std::borrow::Cow;

use num_complex::Complex;
use num_traits::{ToPrimitive, Zero};

use crate::basis::legendre;
use crate::decoupling::{Decomposition, Krylov};
use crate::fixed::Fixed;
use crate::matrix::Matrix;
use crate::polynomial::horner;
use crate::rule::{coefficients, load_rule};
use crate::slab::SlabEquations;
use crate::{Family, Method, Rational};

/// A small matrix of doubles, row after row.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The number of columns, which must be positive.
    pub cols: usize,
    /// The entries, in row-major order.
    pub values: Cow<'static, [f64]>,
}

impl Table {
    /// The table with `entry(row, column)` in each place.
    pub fn from_fn(rows: usize, cols: usize, entry: impl FnMut(usize, usize) -> f64) -> Self {
        Self { cols, values: Matrix::from_fn(rows, cols, entry).entries.into() }
    }

    /// The number of rows.
    ///
    /// # Panics
    /// If the table has no columns.
    pub fn rows(&self) -> usize {
        self.values.len() / self.cols
    }

    /// Row `i`, counted from 0.
    ///
    /// # Panics
    /// If there is no such row.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.cols..][..self.cols]
    }

    fn exact(matrix: &Matrix<Rational>) -> Self {
        Self::from_fn(matrix.rows, matrix.cols, |i, j| matrix[(i, j)].to_f64().unwrap_or(f64::NAN))
    }

    fn precise(matrix: &Matrix<Fixed>) -> Self {
        Self::from_fn(matrix.rows, matrix.cols, |i, j| matrix[(i, j)].round())
    }
}

/// The matrix `M + h damping D + h^2 stiffness A` of one shifted system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UnitShift {
    /// The factor of `h D`, as `[re, im]`.
    pub damping: [f64; 2],
    /// The factor of `h^2 A`, as `[re, im]`.
    pub stiffness: [f64; 2],
}

impl UnitShift {
    /// The number of real vectors in the shifted system's solution: 1 if the matrix is real, and 2 if it is complex.
    pub fn width(&self) -> usize {
        if self.damping[1] == 0.0 && self.stiffness[1] == 0.0 { 1 } else { 2 }
    }
}

/// A change of basis `X` for the slab's unknowns, and the slab equations in that basis.
#[derive(Clone, Debug, PartialEq)]
pub struct Transform {
    /// The shifted systems, one for each conjugate pair. Empty if the slab is solved as one coupled system.
    pub shifts: Cow<'static, [UnitShift]>,
    /// The weights of `h D` and of `h^2 A` that couple each shifted system to later ones. Only a Schur basis has them.
    pub coupling: Option<[Table; 2]>,
    /// Maps the load's moments `F` to the right-hand sides.
    pub project: Table,
    /// Maps the start state's terms `g = -h (D v + A u)` and `p = -h^2 A v` to the right-hand sides.
    pub start: Table,
    /// The basis `X`, which maps the solved unknowns `w` to the Legendre coefficients of the velocity's increment.
    pub vectors: Table,
    /// Maps the solved unknowns `w` to the end state: `v_end = v + end[0] w` and `u_end = u + h (v + end[1] w)`.
    pub end: Table,
}

/// The numbers of one scheme, in the Legendre basis.
#[derive(Clone, Debug, PartialEq)]
pub struct Tables {
    /// The scheme that the tables belong to.
    pub method: Method,
    /// `K`, `L2` and `G`, which multiply `M`, `h D` and `h^2 A`.
    pub operator: [Table; 3],
    /// `J` in `U = e u + h J V`, which integrates the velocity's Legendre coefficients to the displacement's.
    pub integration: Table,
    /// The quadrature nodes in [0, 1] at which the load is sampled, ascending.
    pub nodes: Cow<'static, [f64]>,
    /// Maps the load's samples to its moments: `F = h moments f(nodes)`. The first row holds the quadrature weights.
    pub moments: Table,
    /// The change of basis that splits a slab into shifted systems: in dG1 for any `D`, in dG2 for `D = 0`.
    pub transform: Transform,
}

impl Tables {
    /// The number of Legendre coefficients of the velocity on a slab, and so of vectors in `w` and in `F`.
    #[inline]
    pub fn blocks(&self) -> usize {
        self.mass().cols
    }

    /// `K`, which multiplies `M`.
    #[inline]
    pub fn mass(&self) -> &Table {
        &self.operator[0]
    }

    /// `L2`, which multiplies `h D`. It is diagonal under both quadratures.
    #[inline]
    pub fn damping(&self) -> &Table {
        &self.operator[1]
    }

    /// `G`, which multiplies `h^2 A`.
    #[inline]
    pub fn stiffness(&self) -> &Table {
        &self.operator[2]
    }

    /// The weights of the load's rule, one for each of the `nodes`.
    #[inline]
    pub fn weights(&self) -> &[f64] {
        self.moments.row(0)
    }

    /// Entry `(l, k)` of `L2^-1 K X`: the weight of solved vector `k` in Legendre coefficient `l` of `h` times `u''`.
    ///
    /// # Panics
    /// If `l` or `k` is not below [`blocks`](Self::blocks).
    pub fn acceleration(&self, l: usize, k: usize) -> f64 {
        let vectors = &self.transform.vectors;
        let momentum: f64 = (0..self.blocks()).map(|j| self.mass().row(l)[j] * vectors.row(j)[k]).sum();
        momentum / self.damping().row(l)[l]
    }

    /// Derives the tables in exact and high-precision arithmetic, and rounds them to doubles.
    pub fn new(method: Method) -> Self {
        let slab = SlabEquations::new(&method);
        let rule = load_rule(&method);
        let psi: Vec<Vec<Fixed>> = (0..slab.mass.rows).map(|l| coefficients(&legendre(l))).collect();
        let moment = |l: usize, q: usize| (horner(&psi[l], &rule[q].0) * rule[q].1.clone()).round();
        Self {
            method,
            operator: [&slab.mass, &slab.damping, &slab.stiffness].map(Table::exact),
            integration: Table::exact(&slab.integration),
            nodes: rule.iter().map(|(node, _)| node.round()).collect(),
            moments: Table::from_fn(psi.len(), rule.len(), moment),
            transform: slab.decouple(method.family()).unwrap_or_else(|| slab.coupled()),
        }
    }
}

impl Transform {
    /// The weight of each solved vector `w_k` in the velocity at the slab's end.
    #[inline]
    pub fn end_velocity(&self) -> &[f64] {
        self.end.row(0)
    }

    /// The weight of each solved vector `w_k` in the displacement at the slab's end, divided by `h`.
    #[inline]
    pub fn end_displacement(&self) -> &[f64] {
        self.end.row(1)
    }

    /// The identity transform: the unknowns are the Legendre coefficients, solved as one coupled system.
    pub fn coupled(method: &Method) -> Self {
        SlabEquations::new(method).coupled()
    }

    /// Decouples `M x (K + alpha L2) + h^2 A x (G + beta L2)`: dG2 with Rayleigh damping `h D = alpha M + beta h^2 A`.
    /// `None` if two eigenvalues nearly coincide at this damping, so that the change of basis is ill conditioned.
    pub fn rayleigh(method: &Method, alpha: f64, beta: f64) -> Option<Self> {
        let slab = SlabEquations::new(method);
        let plus = |matrix: &Matrix<Rational>, factor: f64| {
            Some(precise(&(matrix + &slab.damping.scaled(&Rational::from_float(factor)?))))
        };
        let left = plus(&slab.mass, alpha)?.inverse()?;
        let matrix = &left * &plus(&slab.stiffness, beta)?;
        let split = Krylov::new(&matrix, Fixed::clone)?.decompose()?;
        Some(slab.transform_of_split(Family::Dg2, &left, &matrix, &split))
    }
}

fn precise(matrix: &Matrix<Rational>) -> Matrix<Fixed> {
    matrix.map(Fixed::from_rational)
}

impl SlabEquations {
    fn transform(&self, project: &Matrix<Fixed>, vectors: &Matrix<Fixed>) -> Transform {
        let start = precise(&Matrix::beside(&[self.damping.column(0), self.stiffness.column(0)]));
        Transform {
            shifts: Cow::Borrowed(&[]),
            coupling: None,
            project: Table::precise(project),
            start: Table::precise(&(project * &start)),
            vectors: Table::precise(vectors),
            end: Table::precise(&(&precise(&self.end_weights()) * vectors)),
        }
    }

    fn coupled(&self) -> Transform {
        let identity = Matrix::identity(self.mass.rows);
        self.transform(&identity, &identity)
    }

    /// The decoupling of dG1 for any `D`, or of dG2 for `D = 0`. `None` if no change of basis is well conditioned.
    fn decouple(&self, family: Family) -> Option<Transform> {
        let right = match family {
            Family::Dg1 => &self.damping,
            Family::Dg2 => &self.stiffness,
        };
        let matrix = self.mass.solve(right)?;
        let split = Krylov::new(&matrix, Fixed::from_rational)?.decompose()?;
        Some(self.transform_of_split(family, &precise(&self.mass).inverse()?, &precise(&matrix), &split))
    }

    /// The transform from the decomposition `split` of `matrix`, after the equations were multiplied by `left`. In dG1,
    /// `matrix` multiplies `h D` and its square `h^2 A`. In dG2 it multiplies `h^2 A`.
    fn transform_of_split(
        &self,
        family: Family,
        left: &Matrix<Fixed>,
        matrix: &Matrix<Fixed>,
        split: &Decomposition,
    ) -> Transform {
        let round = |z: &Complex<Fixed>| [z.re.round(), z.im.round()];
        let shifts = split.eigenvalues.iter().map(|z| match family {
            Family::Dg1 => UnitShift { damping: round(z), stiffness: round(&(z * z)) },
            Family::Dg2 => UnitShift { damping: [0.0; 2], stiffness: round(z) },
        });
        let coupling = split.triangular.then(|| {
            let widths = split.eigenvalues.iter().map(|z| if z.im.is_zero() { 1 } else { 2 });
            let block: Vec<usize> = widths.enumerate().flat_map(|(k, width)| vec![k; width]).collect();
            let above = |b: &Matrix<Fixed>| {
                Table::from_fn(
                    b.rows,
                    b.cols,
                    |i, j| if block[i] < block[j] { b[(i, j)].round() } else { 0.0 },
                )
            };
            let b = &(&split.inverse * matrix) * &split.vectors;
            match family {
                Family::Dg1 => [above(&b), above(&(&b * &b))],
                Family::Dg2 => [Table::from_fn(b.rows, b.cols, |_, _| 0.0), above(&b)],
            }
        });
        Transform {
            shifts: shifts.collect(),
            coupling,
            ..self.transform(&(&split.inverse * left), &split.vectors)
        }
    }
}
