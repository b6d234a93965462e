//! What can be said of a system before it is run.

use std::sync::Arc;

use dg_exact::{Family, Method};

use super::frequencies;
use crate::diagnostics::{Definiteness, MatrixFacts, matrix_warnings};
use crate::error::{Error, Result};
use crate::model::{DAMPING, System};
use crate::scheme::{RuntimeScheme, Scheme};
use crate::slab::{Setup, Strategy, describe};
use crate::solver::{Direct, Forecast, MemoryLimit, Solver};
use crate::sparse::{SparseMatrix, is_symmetric};
use crate::warning::Warning;

/// The cases of the paper's Assumption 1, under which its error estimates hold. Stability needs less.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Assumption {
    /// a) `M` and `A` are symmetric positive definite, and `D = 0`.
    Undamped,
    /// b) `M` and `D` are symmetric positive definite, and `A` is symmetric positive semidefinite.
    Damped,
}

/// What [`inspect`] finds out about a system.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// The symmetry, definiteness and nullity of `M`.
    pub mass: MatrixFacts,
    /// The symmetry, definiteness and nullity of `D`, including its Rayleigh part.
    pub damping: MatrixFacts,
    /// The symmetry, definiteness and nullity of `A`. Its nullity is the number of rigid modes.
    pub stiffness: MatrixFacts,
    /// The unknowns whose row of `M` is zero.
    pub massless: Vec<usize>,
    /// The case of the paper's Assumption 1 that holds, if one does.
    pub assumption: Option<Assumption>,
    /// An estimate of the lowest frequency that is not zero, in cycles for each unit of time, from
    /// the symmetric parts of `M` and `A`. There is none if either part is indefinite.
    pub lowest_frequency: Option<f64>,
    /// An estimate of the highest frequency; `None` unless `M` is definite. A singular mass has infinite ones.
    pub highest_frequency: Option<f64>,
    /// Reasons why the stability theory does not cover this system with the given family of schemes (dG1 or dG2).
    pub warnings: Vec<Warning>,
}

/// Examines a system, at the cost of a few real factorisations. A symmetric mass with a negative
/// eigenvalue is an error.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::{Family, System, check};
///
/// let free = System::new(&Matrix2::identity(), &Matrix2::new(1.0, -1.0, -1.0, 1.0))?;
/// assert_eq!(check::inspect(&free, Family::Dg1)?.stiffness.nullity, 1);
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn inspect(system: &System, family: Family) -> Result<Inspection> {
    inspect_with(system, family, &mut Direct::new())
}

/// [`inspect`], with a solver of your choice for the frequencies.
pub fn inspect_with(system: &System, family: Family, solver: &mut dyn Solver) -> Result<Inspection> {
    use Definiteness::{Definite, Indefinite, Zero};
    system.require_all_entries("an inspection")?;
    let whole_damping =
        SparseMatrix::from_triplets(system.size(), system.size(), system.weighted_entries(DAMPING))?;
    let mass = MatrixFacts::of(system.mass(), MemoryLimit::default())?;
    let damping = MatrixFacts::of(&whole_damping, MemoryLimit::default())?;
    let stiffness = MatrixFacts::of(system.stiffness(), MemoryLimit::default())?;
    let mut warnings = matrix_warnings(system, Some(mass), Some(stiffness), family)?;
    if damping.definiteness == Indefinite {
        warnings.push(Warning::IndefiniteDamping);
    }
    let assumption =
        match [mass, damping, stiffness].map(|facts| facts.symmetric.then_some(facts.definiteness)) {
            [Some(Definite), Some(Zero), Some(Definite)] => Some(Assumption::Undamped),
            [Some(Definite), Some(Definite), Some(stiffness)] if stiffness != Indefinite => {
                Some(Assumption::Damped)
            }
            _ => None,
        };
    let symmetric = System::pencil(system.mass().symmetric_part()?, system.stiffness().symmetric_part()?);
    let mut unless_singular = |frequency: Option<Result<Option<f64>>>| match frequency {
        Some(Err(Error::Singular { row })) => {
            warnings.push(Warning::UndeterminedMotion { unknown: row });
            Ok(None)
        }
        found => found.unwrap_or(Ok(None)),
    };
    let has_modes = mass.definiteness != Indefinite && stiffness.definiteness != Indefinite;
    let lowest_frequency =
        unless_singular(has_modes.then(|| frequencies::lowest(&symmetric, stiffness, solver)))?;
    let highest_frequency =
        unless_singular((mass.definiteness == Definite).then(|| frequencies::highest(&symmetric, solver)))?;
    let massless = system.mass().empty_rows().collect();
    Ok(Inspection {
        mass,
        damping,
        stiffness,
        massless,
        assumption,
        lowest_frequency,
        highest_frequency,
        warnings,
    })
}

/// What [`inspect`] finds without any factorisation: the matrices' symmetry, and the massless unknowns.
pub fn inspect_entries(system: &System, family: Family) -> Result<Inspection> {
    system.require_all_entries("an inspection")?;
    let stored = system.stored();
    let [mass, _, stiffness] =
        stored.map(|matrix| MatrixFacts::untested(matrix.nonzeros(), is_symmetric(matrix)));
    let is_part = system.stored_weights(DAMPING).map(|weight| weight != 0.0);
    let has_entry = |(_, values): &(usize, [f64; 3])| (0..3).any(|k| is_part[k] && values[k] != 0.0);
    let rows = (0..system.size()).filter(|_| system.acts(DAMPING));
    let nonzeros = rows.map(|i| SparseMatrix::merged_row(stored, i).filter(has_entry).count()).sum();
    Ok(Inspection {
        mass,
        damping: MatrixFacts::untested(nonzeros, (0..3).all(|k| !is_part[k] || is_symmetric(stored[k]))),
        stiffness,
        massless: system.mass().empty_rows().collect(),
        assumption: None,
        lowest_frequency: None,
        highest_frequency: None,
        warnings: matrix_warnings(system, None, None, family)?,
    })
}

/// Tells how the built-in solver will factor the matrices of one step size on one thread, without factoring them.
///
/// ```
/// use dg_runtime::nalgebra::Matrix2;
/// use dg_runtime::{Family, Method, Quadrature, System, check};
///
/// let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 1.0))?;
/// let forecast = check::forecast(&system, Method::new(Family::Dg1, 3, Quadrature::Exact)?, 0.1)?;
/// assert!(forecast.solver.starts_with("2 decoupled systems, symmetric LDL^T"));
/// # Ok::<(), dg_runtime::Error>(())
/// ```
pub fn forecast(system: &System, method: Method, dt: f64) -> Result<Forecast> {
    Ok(forecast_with(system, method, dt, &mut Direct::new())?.unwrap_or_default())
}

/// The [`forecast`] of a solver of your choice, if it can give one.
pub fn forecast_with(
    system: &System,
    method: Method,
    dt: f64,
    solver: &mut dyn Solver,
) -> Result<Option<Forecast>> {
    let scheme: Arc<dyn Scheme> = Arc::new(RuntimeScheme::from(method));
    let setup = Setup::new(system, &scheme, dt, Strategy::Decoupled)?;
    let forecast = solver.forecast(&setup.request())?;
    Ok(forecast.map(|own| Forecast { solver: describe(setup.shifts.len(), &own.solver), ..own }))
}
