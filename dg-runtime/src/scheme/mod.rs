//! The seam between a scheme and the runtime: tables, and kernels that work on whole vectors.

#[doc(hidden)]
pub(crate) mod lanes;
pub(crate) mod loops;

use std::sync::Arc;

use dg_exact::tables::Tables;
use faer::{MatMut, MatRef};

use crate::{Family, Method, Quadrature, Result};

/// A time-stepping scheme: one from [`dg_scheme!`](crate::dg_scheme), or a [`RuntimeScheme`].
///
/// The trait is object safe. It is not for implementing by hand: its hidden methods may change.
pub trait Scheme: Send + Sync {
    /// The scheme's family, degree, quadrature and basis.
    fn method(&self) -> Method {
        self.tables().method
    }

    #[doc(hidden)]
    fn tables(&self) -> &Tables;

    #[doc(hidden)]
    fn apply(&self, kernel: Kernel, arguments: Arguments<'_>);
}

/// The kernels, as `[parameters] inputs -> outputs`. Capitals and `w`, `b`, `y` are blocks of
/// vectors, one for each coefficient in time; [`Tables`] defines the symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Kernel {
    /// `[h] f(nodes) -> F`.
    LoadMoments,
    /// `[] g, p -> b = start (g, p)`.
    RightHandSides,
    /// `[] g, p, F -> b = start (g, p) + project F`.
    LoadedRightHandSides,
    /// `[h] u, v, w -> U, V`.
    Recombine,
    /// `[h] u, v, w -> u_end, v_end`.
    EndValues,
    /// `[a weight for each input] u, v, w -> their weighted sum`.
    DenseOutput,
    /// `[h] M V, D V, A V -> y = K M V + h L2 D V + h^2 G A V`.
    Operator,
}

/// A kernel's operands: one row for each unknown, one contiguous column for each vector.
#[derive(Debug)]
#[doc(hidden)]
pub struct Arguments<'a> {
    parameters: &'a [f64],
    input: MatRef<'a, f64>,
    output: MatMut<'a, f64>,
}

impl<'a> Arguments<'a> {
    /// Input and output have the same rows.
    pub fn new(parameters: &'a [f64], input: MatRef<'a, f64>, output: MatMut<'a, f64>) -> Self {
        Self { parameters, input, output }
    }
}

/// Vectors of length `rows`, one after the other, as the columns of a matrix.
pub(crate) fn block(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

pub(crate) fn block_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(values, rows, values.len() / rows)
}

#[inline(always)]
pub(crate) fn column(block: MatRef<'_, f64>, index: usize) -> &[f64] {
    block.col(index).try_as_col_major().expect("blocks are column major").as_slice()
}

#[inline(always)]
pub(crate) fn columns_mut(block: MatMut<'_, f64>) -> impl Iterator<Item = &mut [f64]> {
    block
        .col_iter_mut()
        .map(|column| column.try_as_col_major_mut().expect("blocks are column major").as_slice_mut())
}

/// A scheme of any degree up to [`MAX_DEGREE`](crate::MAX_DEGREE), derived at run time. Its kernels
/// are loops. Cloning it is cheap.
///
/// ```
/// use dg_runtime::{Family, Quadrature, RuntimeScheme, Scheme};
///
/// let scheme = RuntimeScheme::new(Family::Dg1, 16, Quadrature::Exact)?;
/// assert_eq!(scheme.method().degree(), 16);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RuntimeScheme(Arc<Tables>);

impl RuntimeScheme {
    /// Derives the scheme.
    pub fn new(family: Family, degree: usize, quadrature: Quadrature) -> Result<Self> {
        Ok(Method::new(family, degree, quadrature)?.into())
    }
}

impl From<Method> for RuntimeScheme {
    fn from(method: Method) -> Self {
        Self(Arc::new(Tables::new(method)))
    }
}

#[doc(hidden)]
impl From<Tables> for RuntimeScheme {
    #[doc(hidden)]
    fn from(tables: Tables) -> Self {
        Self(Arc::new(tables))
    }
}

impl Scheme for RuntimeScheme {
    fn tables(&self) -> &Tables {
        &self.0
    }

    fn apply(&self, kernel: Kernel, arguments: Arguments<'_>) {
        loops::apply(&self.0, kernel, arguments);
    }
}

macro_rules! forward_scheme {
    ($($pointer:ty),*) => {$(
        impl<S: Scheme + ?Sized> Scheme for $pointer {
            fn tables(&self) -> &Tables {
                (**self).tables()
            }

            fn apply(&self, kernel: Kernel, arguments: Arguments<'_>) {
                (**self).apply(kernel, arguments);
            }
        }
    )*};
}

forward_scheme!(&S, Box<S>, Arc<S>);
