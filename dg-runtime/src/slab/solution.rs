//! The solution inside a slab.
//!
//! The scheme's polynomials jump at the slab's start. Spreading each jump over the slab with a Radau
//! polynomial gives a continuous output that is one order better, with the same end values:
//!
//! ```text
//! a = L2^-1 K (V - e v) / h        v(t) = v + integral of a        u(t) = u + integral of V
//! ```

use dg_exact::tables::{Table, Tables};

use super::Plan;
use crate::error::check_length;
use crate::integrate::rounding;
use crate::load::{Span, Term};
use crate::scheme::{Arguments, Kernel, block, block_mut};
use crate::{Error, MAX_DEGREE, Method, Result, Scheme, System, legendre};

/// A quantity that every unknown has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// `u`.
    Displacement,
    /// `v = u'`.
    Velocity,
    /// `u''`.
    Acceleration,
}

/// For each field, the Legendre coefficients (rows) that each vector of `w` (columns) contributes.
pub(crate) struct Series([Table; 3]);

impl Series {
    pub(super) fn of(&self, field: Field) -> &Table {
        &self.0[field as usize]
    }

    pub(super) fn new(tables: &Tables) -> Self {
        let ([mass, damping, _], x) = (&tables.operator, &tables.transform.vectors);
        let m = x.cols;
        // L2 is diagonal in the Legendre basis, under both quadratures.
        let entry = |l: usize, k: usize| {
            (0..m).map(|j| mass.row(l)[j] * x.row(j)[k]).sum::<f64>() / damping.row(l)[l]
        };
        let acceleration = Table::from_fn(m, m, entry);
        let integral =
            |table: &Table| Table::from_fn(m + 1, m, |l, k| legendre::integral(|j| table.row(j)[k], m, l));
        Self([integral(x), integral(&acceleration), acceleration])
    }
}

/// A solved slab. It borrows the integrator's vectors, so nothing is copied or kept.
///
/// ```
/// # use dg_runtime::{Field, Integrator, SparseMatrix, System};
/// # dg_runtime::dg_scheme!(dg1, r = 4);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&[1.0]).build()?;
/// let slab = integrator.step(0.2)?;
/// let acceleration = slab.at(Field::Acceleration, 0.05)?.get(0);
/// assert!((acceleration + 0.05_f64.cos()).abs() < 1e-8);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Slab<'a> {
    pub(crate) system: &'a System,
    pub(crate) scheme: &'a dyn Scheme,
    pub(super) series: &'a Series,
    pub(crate) span: Span,
    /// `u` and `v` at the start, then `w`.
    pub(crate) vectors: &'a [f64],
    /// `u` and `v` at the end.
    pub(crate) state: &'a [f64],
    /// The load's terms, and the moments of its function.
    pub(crate) load: (&'a [Term], &'a [f64]),
}

impl<'a> Slab<'a> {
    pub(crate) fn new(
        system: &'a System,
        plan: &'a Plan<'_>,
        span: Span,
        vectors: &'a [f64],
        state: &'a [f64],
    ) -> Self {
        Self { system, scheme: &*plan.scheme, series: &plan.series, span, vectors, state, load: (&[], &[]) }
    }

    /// Writes the moments `F` that the slab was solved with.
    pub(crate) fn load_moments(&self, moments: &mut [f64]) {
        let (terms, of_function) = self.load;
        moments[..of_function.len()].copy_from_slice(of_function);
        moments[of_function.len()..].fill(0.0);
        terms.iter().for_each(|term| term.add_moments(block_mut(moments, self.size())));
    }

    /// The time at which the slab starts.
    pub fn start(&self) -> f64 {
        self.span.start
    }

    /// The time at which it ends.
    pub fn end(&self) -> f64 {
        self.span.end
    }

    /// The scheme that solved it.
    pub fn method(&self) -> Method {
        self.scheme.method()
    }

    /// The displacement at the end.
    pub fn u(&self) -> &'a [f64] {
        &self.state[..self.size()]
    }

    /// The velocity at the end.
    pub fn v(&self) -> &'a [f64] {
        &self.state[self.size()..]
    }

    pub(crate) fn size(&self) -> usize {
        self.state.len() / 2
    }

    /// A field at a time from [`start`](Self::start) to [`end`](Self::end). Displacement and
    /// velocity are continuous from slab to slab.
    pub fn at(&self, field: Field, t: f64) -> Result<Sample<'a>> {
        let Span { start, length: h, end } = self.span;
        let slack = rounding(start, end);
        if !(start - slack..=end + slack).contains(&t) {
            return Err(Error::number("t", t, format!("in the slab from {start} to {end}")));
        }
        let s = if t >= end - slack { 1.0 } else { ((t - start) / h).max(0.0) };
        Ok(self.sample(field, s))
    }

    /// At `s` in [0, 1].
    pub(crate) fn sample(&self, field: Field, s: f64) -> Sample<'a> {
        let h = self.span.length;
        let (mut weights, n) = ([0.0; MAX_DEGREE + 3], self.size());
        let (state, scale) = match field {
            Field::Displacement => ([1.0, h * s], h),
            Field::Velocity => ([0.0, 1.0], 1.0),
            Field::Acceleration => ([0.0, 0.0], 1.0 / h),
        };
        weights[..2].copy_from_slice(&state);
        let table = self.series.of(field);
        for (l, psi) in legendre::values(s).take(table.rows()).enumerate() {
            for (weight, entry) in weights[2..].iter_mut().zip(table.row(l)) {
                *weight += scale * psi * entry;
            }
        }
        let stored = match (field, s) {
            (Field::Acceleration, _) => None,
            (_, 0.0) => Some(&self.vectors[field as usize * n..][..n]),
            (_, 1.0) => Some(&self.state[field as usize * n..][..n]),
            _ => None,
        };
        Sample { slab: *self, weights, stored }
    }
}

impl std::fmt::Debug for Slab<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Slab").field("start", &self.start()).field("end", &self.end()).finish_non_exhaustive()
    }
}

/// One field at one time, evaluated only for the unknowns that are asked for.
#[derive(Clone, Debug)]
pub struct Sample<'a> {
    slab: Slab<'a>,
    weights: [f64; MAX_DEGREE + 3],
    /// At the slab's ends the state itself, which the series would only match to rounding.
    stored: Option<&'a [f64]>,
}

impl Sample<'_> {
    /// The value for one unknown.
    ///
    /// # Panics
    /// If the system has no such unknown, as indexing a slice does.
    pub fn get(&self, unknown: usize) -> f64 {
        let vectors = self.slab.vectors.chunks_exact(self.slab.size());
        match self.stored {
            Some(values) => values[unknown],
            None => vectors.zip(self.weights).map(|(vector, weight)| weight * vector[unknown]).sum(),
        }
    }

    /// Writes the values of all unknowns.
    pub fn write(&self, values: &mut [f64]) -> Result<()> {
        check_length("output vector", values.len(), self.slab.size())?;
        self.fill(values);
        Ok(())
    }

    /// The values of all unknowns.
    pub fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.slab.size()];
        self.fill(&mut values);
        values
    }

    pub(crate) fn fill(&self, values: &mut [f64]) {
        let n = values.len();
        match self.stored {
            Some(stored) => values.copy_from_slice(stored),
            None => {
                let arguments =
                    Arguments::new(&self.weights, block(self.slab.vectors, n), block_mut(values, n));
                self.slab.scheme.apply(Kernel::DenseOutput, arguments);
            }
        }
    }
}
