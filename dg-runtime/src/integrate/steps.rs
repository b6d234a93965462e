//! How a run chooses its slabs, and what it reports of their cost.

/// How the length of each slab is chosen. A number converts to [`Steps::fixed`].
///
/// ```
/// # use dg_runtime::{Integrator, SparseMatrix, Steps, System};
/// # dg_runtime::dg_scheme!(dg1, r = 4);
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut integrator = Integrator::builder(&system, Dg1R4).displacement(&[1.0]).build()?;
/// integrator.run(Steps::tolerance(1e-8), 100.0)?;
/// assert!((integrator.u()[0] - 100.0_f64.cos()).abs() < 1e-8);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steps(pub(super) Choice);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Choice {
    /// Steps of `dt`. With a tolerance, a step is halved until the error from nonlinear forces is within it.
    Fixed {
        dt: f64,
        tolerance: Option<f64>,
    },
    Tolerance(Goal),
}

impl Choice {
    pub(super) fn dt(self) -> Option<f64> {
        if let Self::Fixed { dt, .. } = self { Some(dt) } else { None }
    }

    pub(super) fn tolerance(self) -> Option<f64> {
        match self {
            Self::Fixed { tolerance, .. } => tolerance,
            Self::Tolerance(goal) => Some(goal.tolerance),
        }
    }
}

/// The options of steps by tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Goal {
    pub(super) tolerance: f64,
    pub(super) free_degree: bool,
    pub(super) on_every_sample: bool,
}

impl Steps {
    /// Slabs of length `dt`. The last is shorter if `dt` does not divide the interval. A step in which
    /// the true solution jumps, as under a step load on a massless unknown, is taken as two slabs, or as
    /// about twenty where Rayleigh damping turns the jump into a fast creep. A step in which a [link](crate::Link)
    /// switches is halved towards that moment, until the switch costs no more accuracy than a smooth step does.
    pub fn fixed(dt: f64) -> Self {
        Self(Choice::Fixed { dt, tolerance: None })
    }

    /// Slabs that keep the estimated error of the whole run, inside slabs too, below `tolerance`
    /// times the solution's largest energy norm `sqrt(u'Au + v'Mv)`. They land on the load's
    /// jumps and declared breakpoints. A run that is extended keeps to what is left of the tolerance.
    pub fn tolerance(tolerance: f64) -> Self {
        Self(Choice::Tolerance(Goal { tolerance, free_degree: false, on_every_sample: false }))
    }

    /// As [`tolerance`](Self::tolerance), and the degree is chosen too. The integrator's scheme
    /// gives the family and the quadrature.
    pub fn tolerance_with_any_degree(tolerance: f64) -> Self {
        Self(Choice::Tolerance(Goal { tolerance, free_degree: true, on_every_sample: false }))
    }

    /// Halves fixed steps wherever a nonlinear iteration fails, or the error of a slab's links exceeds `tolerance`
    /// times the largest energy norm. The tolerance must be positive. Linear runs and steps by tolerance do not change.
    #[must_use]
    pub fn halved_to(self, tolerance: f64) -> Self {
        self.0.dt().map_or(self, |dt| Self(Choice::Fixed { dt, tolerance: Some(tolerance) }))
    }

    /// Makes steps by tolerance end on every sample of a table, which accurate accelerations need. Fixed steps do not
    /// change.
    #[must_use]
    pub fn on_every_sample(self) -> Self {
        match self.0 {
            Choice::Fixed { .. } => self,
            Choice::Tolerance(goal) => Self(Choice::Tolerance(Goal { on_every_sample: true, ..goal })),
        }
    }
}

impl From<f64> for Steps {
    fn from(dt: f64) -> Self {
        Self::fixed(dt)
    }
}

/// What a run has cost so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Slabs taken.
    pub slabs: u64,
    /// Slabs retaken with a shorter step: for too large an error, to locate a link's switch, or for divergence.
    pub rejected: u64,
    /// How often the matrices of a step size and degree were factored. The one real factor that takes the
    /// state across jumps is not counted.
    pub factorizations: u64,
    /// Linear systems solved, real or complex, with those of rejected slabs, error estimates and jumps.
    pub solves: u64,
    /// The passes of an iterative solver over the matrices, each of which serves all shifts.
    pub iterations: u64,
    /// The number of threads in use.
    pub threads: usize,
    /// The memory of the latest factors.
    pub factor_bytes: usize,
    /// A description of the strategy and the linear solver of the latest factors.
    pub solver: String,
}
