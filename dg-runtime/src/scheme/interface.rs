//! The `Scheme` trait, and a scheme that is derived while the program runs.

use std::sync::Arc;

use dg_codegen::ir::Program;
use dg_codegen::{Kernel, lower};
use dg_exact::tables::Tables;
use dg_exact::{Family, Method, Quadrature};

use super::arguments::Arguments;
use super::interpreter::interpret;
use crate::error::Result;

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

/// A scheme of any degree up to [`MAX_DEGREE`](crate::MAX_DEGREE), derived at run time. Its kernels
/// are interpreted. Cloning it is cheap.
///
/// ```
/// use dg_runtime::{Family, Quadrature, RuntimeScheme, Scheme};
///
/// let scheme = RuntimeScheme::new(Family::Dg1, 16, Quadrature::Exact)?;
/// assert_eq!(scheme.method().degree(), 16);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RuntimeScheme(Arc<Derived>);

struct Derived {
    tables: Tables,
    programs: [Program; Kernel::ALL.len()],
}

impl std::fmt::Debug for Derived {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.tables.method.fmt(f)
    }
}

impl RuntimeScheme {
    /// Derives the scheme's time matrices and kernels.
    pub fn new(family: Family, degree: usize, quadrature: Quadrature) -> Result<Self> {
        Ok(Method::new(family, degree, quadrature)?.into())
    }
}

impl From<Method> for RuntimeScheme {
    fn from(method: Method) -> Self {
        Tables::new(method).into()
    }
}

impl From<Tables> for RuntimeScheme {
    /// The scheme with these tables, such as those of a method with another change of basis.
    ///
    /// # Panics
    /// If the sizes of the tables do not fit each other.
    fn from(tables: Tables) -> Self {
        let programs = Kernel::ALL.map(|kernel| lower::program(kernel, &tables));
        Self(Arc::new(Derived { tables, programs }))
    }
}

impl Scheme for RuntimeScheme {
    fn tables(&self) -> &Tables {
        &self.0.tables
    }

    fn apply(&self, kernel: Kernel, arguments: Arguments<'_>) {
        interpret(&self.0.programs[kernel as usize], arguments);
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
