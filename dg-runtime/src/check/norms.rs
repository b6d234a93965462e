//! Errors against a known solution.

use dg_exact::tables::Tables;
use dg_exact::{Basis, Family, Method, Quadrature};

use crate::error::Result;
use crate::integrate::Integrator;
use crate::legendre;
use crate::model::{DAMPING, MASS};
use crate::scheme::combine;
use crate::slab::Slab;
use crate::vectors::{StateBuffer, add_scaled, as_column_mut};

/// The norms of the error `(e_u, e_v)` in displacement and velocity, or their observed orders of convergence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// `sqrt(e_u' M e_u)` at the end: the L2 norm, if the mass has unit density.
    pub l2: f64,
    /// The energy norm `sqrt(e_u' A e_u + e_v' M e_v)` at the end.
    pub energy: f64,
    /// The largest energy norm of the error over the run, sampled in the dense output inside slabs too.
    pub largest_energy: f64,
    /// The error of the scheme's discontinuous polynomials in the paper's seminorm, `|.|_B` for dG1 and `|.|_A` for
    /// dG2. Its square sums the energies of the error's jumps and final value, and the integral of `e_v' D e_v`.
    pub seminorm: f64,
}

/// An observer that measures a run against a known solution, from its first slab on.
///
/// ```
/// # use dg_runtime::{Integrator, SparseMatrix, System, check::ErrorNorms};
/// # dg_runtime::dg_scheme!(dg1, r = 2);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut errors = ErrorNorms::new(|t, u, v| (u[0], v[0]) = (t.cos(), -t.sin()));
/// let mut integrator = Integrator::builder(&system, Dg1R2).displacement(&[1.0]).build()?;
/// integrator.run_with(0.1, 1.0, |slab| errors.observe(slab))?;
/// assert!(errors.norms().energy < 1e-8);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub struct ErrorNorms<F> {
    exact: F,
    /// Tables with the Gauss rule at whose points the error is taken; `None` before the first slab.
    rule: Option<Tables>,
    /// The square of the seminorm so far, without the term of the error at the end.
    sum: f64,
    norms: Norms,
}

impl<F: FnMut(f64, &mut [f64], &mut [f64])> ErrorNorms<F> {
    /// `exact(t, u, v)` writes the solution at a time.
    pub fn new(exact: F) -> Self {
        Self { exact, rule: None, sum: 0.0, norms: Norms::default() }
    }

    /// The errors up to the latest slab.
    pub fn norms(&self) -> Norms {
        self.norms
    }

    /// Adds the errors of the next slab.
    pub fn observe(&mut self, slab: Slab<'_>) {
        let system = slab.model.system();
        let solution = &slab.solution;
        let [mut exact, mut error] = [(); 2].map(|()| StateBuffer::zeros(solution.size()));
        let mut full = StateBuffer::zeros(slab.model.full_size());
        let mut write_exact = |time: f64, exact: &mut StateBuffer| {
            (self.exact)(time, &mut full.displacement, &mut full.velocity);
            slab.model.restrict(&full.displacement, &mut exact.displacement);
            slab.model.restrict(&full.velocity, &mut exact.velocity);
        };
        // The error jumps as the scheme does. On the first slab, the error of the initial values adds to that jump.
        solution.write_jump(error.view_mut());
        if self.rule.is_none() {
            write_exact(solution.span.start, &mut exact);
            error.add_scaled(1.0, solution.start());
            error.add_scaled(-1.0, exact.view());
        }
        self.sum += system.energies([error.view()])[0];
        let degree = slab.method().degree();
        let rule = self.rule.take().filter(|rule| rule.method.degree() >= degree);
        let rule = rule.unwrap_or_else(|| {
            Tables::new(Method::validated(Family::Dg1, degree, Quadrature::Exact, Basis::Legendre))
        });
        let tables = &*self.rule.insert(rule);
        let velocity = solution.polynomials().velocity;
        for (&s, weight) in tables.nodes.iter().zip(tables.weights()).chain([(&1.0, &0.0)]) {
            // Take the exact solution just before the slab's end, in case it jumps there.
            let span = solution.span;
            let time = if s == 1.0 { span.end.next_down() } else { span.time_of(s) };
            write_exact(time, &mut exact);
            if system.acts(DAMPING) {
                let psi: Vec<f64> = legendre::values(s).take(velocity.count()).collect();
                combine(velocity.matrix(), as_column_mut(&mut error.velocity), |_, l| psi[l]);
                add_scaled(&mut error.velocity, -1.0, &exact.velocity);
                self.sum += span.length * weight * system.form(DAMPING, &error.velocity);
            }
            solution.write_state(s, error.view_mut());
            error.add_scaled(-1.0, exact.view());
            self.norms.energy = system.energy_norm(1, error.view());
            self.norms.largest_energy = self.norms.largest_energy.max(self.norms.energy);
        }
        self.norms.l2 = system.form(MASS, &error.displacement).abs().sqrt();
        self.norms.seminorm = (self.sum + self.norms.energy.powi(2) / 2.0).abs().sqrt();
    }
}

impl<F> std::fmt::Debug for ErrorNorms<F> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ErrorNorms").field("norms", &self.norms).finish_non_exhaustive()
    }
}

/// One step size of a [`convergence`] study.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConvergenceRow {
    /// The step size.
    pub dt: f64,
    /// The errors of the run with this step.
    pub errors: Norms,
    /// The orders of convergence observed between the previous step size and this one; `None` in the first row.
    pub orders: Option<Norms>,
}

/// A convergence study: for each of the `steps`, runs an integrator made by `start` to `t_end`, and measures its errors
/// against the solution that `exact(t, u, v)` writes.
///
/// ```
/// # use dg_runtime::{Integrator, SparseMatrix, System, check};
/// # dg_runtime::dg_scheme!(dg1, r = 2);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let start = || Integrator::builder(&system, Dg1R2).displacement(&[1.0]).build();
/// let rows = check::convergence(start, |t, u, v| (u[0], v[0]) = (t.cos(), -t.sin()), &[0.2, 0.1], 2.0)?;
/// assert!((rows[1].orders.unwrap().energy - 5.0).abs() < 0.1);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn convergence<'a>(
    mut start: impl FnMut() -> Result<Integrator<'a>>,
    mut exact: impl FnMut(f64, &mut [f64], &mut [f64]),
    steps: &[f64],
    t_end: f64,
) -> Result<Vec<ConvergenceRow>> {
    let mut rows: Vec<ConvergenceRow> = Vec::new();
    for &dt in steps {
        let mut observer = ErrorNorms::new(&mut exact);
        start()?.run_with(dt, t_end, |slab| observer.observe(slab))?;
        let errors = observer.norms();
        let orders = rows.last().map(|before| {
            let order =
                |norm: fn(&Norms) -> f64| (norm(&before.errors) / norm(&errors)).ln() / (before.dt / dt).ln();
            Norms {
                l2: order(|n| n.l2),
                energy: order(|n| n.energy),
                largest_energy: order(|n| n.largest_energy),
                seminorm: order(|n| n.seminorm),
            }
        });
        rows.push(ConvergenceRow { dt, errors, orders });
    }
    Ok(rows)
}
