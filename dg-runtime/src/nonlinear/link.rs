//! A link as the user describes it.

use std::fmt;
use std::sync::Arc;

use super::law::{Law, LinkState};
use crate::diagnostics::Spring;
use crate::error::{Error, LinkFault, LinkId, Result};

/// A nonlinear element with one deformation `x = b'u`, such as an isolator, a damper or a gap. It adds
/// `b force(t, x, x', z)` to the left side of the equation of motion. Cloning it shares the law.
///
/// ```
/// use dg_runtime::{Bilinear, Integrator, Link, SparseMatrix, System};
/// dg_runtime::dg_scheme!(dg1, r = 3);
///
/// // A sliding mass, which a spring that yields at a force of 1 brings to rest.
/// let system = System::new(SparseMatrix::from_diagonal(&[1.0])?, SparseMatrix::from_diagonal(&[0.0])?)?;
/// let link = Link::grounded(0, Bilinear::new(1.0, 1.0, 0.0)?);
/// let mut integrator = Integrator::builder(&system, Dg1R3).velocity(&[2.0]).link(link).build()?;
/// integrator.run(0.1, 30.0_f64.to_radians() + 3.0_f64.sqrt())?;
/// assert!((integrator.u()[0] - 2.5).abs() < 1e-10 && integrator.v()[0].abs() < 1e-10);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Link<'a> {
    pub(super) name: Option<String>,
    pub(super) weights: Vec<(usize, f64)>,
    pub(super) law: Arc<dyn Law + 'a>,
    /// The deformation and the force in static equilibrium, if `u` is measured from there; otherwise 0.
    pub(super) rest_deformation: f64,
    pub(super) rest_force: f64,
}

impl<'a> Link<'a> {
    /// A link whose deformation is the sum of some unknowns, each times its weight.
    pub fn new(weights: impl IntoIterator<Item = (usize, f64)>, law: impl Law + 'a) -> Self {
        let weights = weights.into_iter().collect();
        Self { name: None, weights, law: Arc::new(law), rest_deformation: 0.0, rest_force: 0.0 }
    }

    /// A link whose deformation is `u[first] - u[second]`.
    pub fn between(first: usize, second: usize, law: impl Law + 'a) -> Self {
        Self::new([(first, 1.0), (second, -1.0)], law)
    }

    /// A link whose deformation is `u[unknown]`.
    pub fn grounded(unknown: usize, law: impl Law + 'a) -> Self {
        Self::new([(unknown, 1.0)], law)
    }

    /// Gives the link a name, which messages use in place of its number.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The link's name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The link linearised at rest. Stiffness that acts through the internal state `z` is left out, since it may yield.
    /// An open gap has no stiffness.
    pub fn spring(&self) -> Spring {
        let slope = self.law().force(LinkState::new(0.0, 0.0, 0.0, 0.0)).dx;
        Spring { stiffness: if slope.is_finite() { slope } else { 0.0 }, weights: self.weights().to_vec() }
    }

    /// The entries `(unknown, weight)` of the vector `b` in the deformation `x = b'u`.
    pub fn weights(&self) -> &[(usize, f64)] {
        &self.weights
    }

    /// The law that gives the link's force.
    pub fn law(&self) -> &dyn Law {
        &*self.law
    }

    /// A copy of the link with other [weights](Self::weights), as for the unknowns of a reduced model.
    #[must_use]
    pub fn with_weights(&self, weights: Vec<(usize, f64)>) -> Self {
        Self { weights, ..self.clone() }
    }

    /// Measures the unknowns from a static equilibrium, at which the link has this deformation and force. The law then
    /// sees `deformation + b'u`, and the model feels only the force beyond `force`.
    pub fn rest_at(&mut self, deformation: f64, force: f64) {
        self.rest_deformation = deformation;
        self.rest_force = force;
    }

    /// How messages identify this link, if it has this index among those of a run.
    pub fn id(&self, index: usize) -> LinkId {
        LinkId { index, name: self.name.clone() }
    }

    /// Checks the link with this index against a model of `size` unknowns.
    pub fn check(&self, index: usize, size: usize) -> Result<()> {
        let refuse = |fault: LinkFault| Err(Error::InvalidLink { link: self.id(index), fault });
        for &(unknown, weight) in &self.weights {
            if unknown >= size {
                return refuse(LinkFault::NoSuchUnknown { unknown, size });
            }
            if !weight.is_finite() {
                return refuse(LinkFault::Weight { unknown, weight });
            }
        }
        if matches!(self.weights[..], [(first, a), (second, b)] if first == second && a + b == 0.0) {
            return refuse(LinkFault::NoDeformation);
        }
        match self.law.yield_deformation() {
            Some(limit) if limit.is_nan() || limit < 0.0 => refuse(LinkFault::YieldDeformation(limit)),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Link<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link")
            .field("name", &self.name)
            .field("weights", &self.weights)
            .finish_non_exhaustive()
    }
}
