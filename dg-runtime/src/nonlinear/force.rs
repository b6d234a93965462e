//! A nonlinear force on any of the unknowns, as the user describes it.

use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::sparse::SparseMatrix;
use crate::vectors::StateRef;

/// What a callback returns. Its error comes back as [`Error::Callback`].
pub type CallbackResult<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

type Function<'a> = dyn Fn(f64, &[f64], &[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a;
type TangentFunction<'a> = dyn Fn(f64, &[f64], &[f64]) -> CallbackResult<Tangent> + Send + Sync + 'a;

/// Any force `g(t, u, v)` on the left side of the equation of motion. Cloning it shares the callbacks.
///
/// Each slab takes several solves, so prefer [links](crate::Link) where few places are nonlinear. The force should be
/// smooth: steps do not look for its kinks.
///
/// ```
/// use dg_runtime::{Force, Integrator, SparseMatrix, System, Tangent};
/// dg_runtime::dg_scheme!(dg1, r = 4);
///
/// // A pendulum, which starts level and swings with this period.
/// let period = 7.416_298_709_205_487;
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0])?, SparseMatrix::from_diagonal(&[0.0])?)?;
/// let gravity = Force::new(|_, u, _, g| {
///     g[0] = u[0].sin();
///     Ok(())
/// })
/// .with_tangent(|_, u, _| Ok(Tangent::stiffness(SparseMatrix::from_diagonal(&[u[0].cos()])?)));
/// let level = std::f64::consts::FRAC_PI_2;
/// let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&[level]).force(gravity).build()?;
/// integrator.run(0.2, period)?;
/// assert!((integrator.u()[0] - level).abs() < 1e-10);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Force<'a> {
    function: Arc<Function<'a>>,
    tangent: Option<Arc<TangentFunction<'a>>>,
}

/// The derivatives of a [`Force`], with a row and a column for every unknown. They need not be exact.
#[derive(Clone, Debug, Default)]
pub struct Tangent {
    pub(crate) stiffness: Option<SparseMatrix>,
    pub(crate) damping: Option<SparseMatrix>,
}

impl Tangent {
    /// A tangent with the force's derivative by `u`.
    pub fn stiffness(stiffness: SparseMatrix) -> Self {
        Self { stiffness: Some(stiffness), damping: None }
    }

    /// Adds the force's derivative by `v`. If the force does not depend on `u`, start from [`Tangent::default`].
    #[must_use]
    pub fn with_damping(self, damping: SparseMatrix) -> Self {
        Self { damping: Some(damping), ..self }
    }
}

impl<'a> Force<'a> {
    /// A force whose function gets `t`, `u` and `v`, and writes `g` into a vector of zeros. The function is also called
    /// at trial states that are rejected later.
    pub fn new(
        function: impl Fn(f64, &[f64], &[f64], &mut [f64]) -> CallbackResult + Send + Sync + 'a,
    ) -> Self {
        Self { function: Arc::new(function), tangent: None }
    }

    /// Gives the tangent at `t`, `u` and `v`, which joins the factored matrices. It is asked for again only when the
    /// iteration slows. Without it, slabs must be short enough to resolve what the force alone would do.
    #[must_use]
    pub fn with_tangent(
        self,
        tangent: impl Fn(f64, &[f64], &[f64]) -> CallbackResult<Tangent> + Send + Sync + 'a,
    ) -> Self {
        Self { tangent: Some(Arc::new(tangent)), ..self }
    }

    pub(crate) fn has_tangent(&self) -> bool {
        self.tangent.is_some()
    }

    pub(crate) fn write(&self, time: f64, state: StateRef<'_>, values: &mut [f64]) -> Result<()> {
        values.fill(0.0);
        (self.function)(time, state.displacement, state.velocity, values).map_err(Error::Callback)
    }

    pub(crate) fn tangent(&self, time: f64, state: StateRef<'_>) -> Result<Tangent> {
        let Some(tangent) = &self.tangent else { return Ok(Tangent::default()) };
        tangent(time, state.displacement, state.velocity).map_err(Error::Callback)
    }
}

impl fmt::Debug for Force<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Force").field("tangent", &self.has_tangent()).finish_non_exhaustive()
    }
}
