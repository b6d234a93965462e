//! The lowest modes of `A x = omega^2 M x`, by Lanczos's method from random vectors.
//!
//! A Lanczos sequence finds only one mode of a repeated frequency. So the modes below the last one are counted from the
//! signs of the pivots of `A - omega^2 M`, and each that is missing starts another sequence.

use dg_runtime::solver::{MemoryLimit, Solver, negative_pivots};
use dg_runtime::{Result, SparseMatrix, System};
use faer::{ColRef, Mat};

use super::basis::Breakdown;
use super::krylov::Krylov;
use super::ritz;
use crate::dense::{self, product, times};
use crate::products::Matrix;
use crate::spectrum::{FIRST_VECTORS, SUM_ROUNDING};

/// A mode has converged at this residual, relative to its eigenvalue. The frequency then has twice the digits.
const CONVERGED: f64 = 1e-9;

/// Squared frequencies within this relative distance form a cluster. A Sturm count is unreliable inside one.
const CLUSTER: f64 = 1e-3;

/// Squared frequencies within this relative distance count as one repeated frequency in the result.
const SAME_FREQUENCY: f64 = 1e-7;

/// The number of random start vectors. Symmetric bodies have double frequencies, so two often spare a Sturm count.
const SEQUENCES: usize = 2;

/// The Ritz pairs of a basis, from the lowest frequency up, without the massless ones.
struct Ritz {
    shapes: Mat<f64>,
    masses: Vec<f64>,
    squares: Vec<f64>,
    /// The number of modes, from the lowest on, that have converged.
    converged: usize,
}

impl Ritz {
    fn of(krylov: &Krylov) -> Result<Self, Breakdown> {
        let Krylov { basis, .. } = krylov;
        // The last block of vectors has not been through the Krylov operator. It spans the others' residuals.
        let followed = basis.count() - krylov.width();
        let mass = basis.projected(Matrix::Mass, followed);
        let shapes = dense::eigenvectors(mass).ok_or(Breakdown::Indefinite)?;
        let mut masses = ritz::forms(mass, shapes.as_ref());
        // The rounding level: no residual falls below it, and a modal mass below it counts as zero.
        let noise = SUM_ROUNDING * masses.first().unwrap_or(&0.0);
        masses.truncate(masses.iter().take_while(|&&mass| mass > noise).count());
        let stiffnesses = ritz::forms(basis.projected(Matrix::Stiffness, followed), shapes.as_ref());
        let border =
            basis.projected(Matrix::Mass, basis.count()).submatrix(followed, 0, krylov.width(), followed);
        let residuals = product(border, shapes.as_ref());
        let is_converged =
            |&(mass, residual): &(&f64, ColRef<'_, f64>)| residual.norm_l2() <= CONVERGED * mass + noise;
        Ok(Self {
            converged: masses.iter().zip(residuals.col_iter()).take_while(is_converged).count(),
            squares: masses.iter().zip(stiffnesses).map(|(mass, stiffness)| stiffness / mass).collect(),
            masses,
            shapes,
        })
    }

    /// The first index, from `count` on, that has a gap in frequency below it, with converged modes on both sides.
    fn gap(&self, count: usize) -> Option<usize> {
        (count..self.converged)
            .find(|&above| self.squares[above] > (1.0 + CLUSTER) * self.squares[above - 1].abs())
    }
}

/// A mode's frequency in radians, and its shape `x`, scaled so that `x' M x = 1`.
pub type FreeVibration = (f64, Vec<f64>);

/// The `count` lowest modes of a system without damping.
///
/// The mass and the stiffness must be symmetric and semidefinite, with `rigid` rigid-body modes. The best `shift` is
/// about the lowest frequency. Returns `None` if rounding hides the stiffness of some motion.
pub fn lowest_modes(
    system: System,
    count: usize,
    rigid: usize,
    shift: f64,
    solver: &mut dyn Solver,
) -> Result<Option<Vec<FreeVibration>>> {
    let mut krylov = Krylov::new(system, shift, solver, 1)?;
    let ritz = match converge(&mut krylov, count.max(rigid).max(1), rigid) {
        Ok(ritz) => ritz,
        Err(Breakdown::Indefinite) => return Ok(None),
        Err(Breakdown::Solver(error)) => return Err(error),
    };
    let vectors = krylov.basis.vectors(ritz.shapes.nrows());
    let mode = |index: usize| {
        let shape = times(vectors, ritz.shapes.col(index)) / ritz.masses[index].sqrt();
        let frequency = if index < rigid { 0.0 } else { ritz.squares[index].max(0.0).sqrt() };
        (frequency, shape.iter().copied().collect())
    };
    Ok(Some((0..count.min(ritz.masses.len())).map(mode).collect()))
}

/// How many modes below a squared frequency have not converged yet.
fn missing(system: &System, ritz: &Ritz, square: f64) -> Result<usize> {
    let size = system.size();
    let inertia = system.mass().entries().map(|(i, j, mass)| (i, j, -square * mass));
    let matrix = SparseMatrix::from_triplets(size, size, system.stiffness().entries().chain(inertia))?;
    let [negative] = negative_pivots(matrix, &vec![0.0; size], [0.0], MemoryLimit::default())?;
    let found = ritz.squares[..ritz.converged].iter().filter(|&&other| other < square).count();
    Ok(negative.len().saturating_sub(found))
}

/// How many of the lowest `count` modes are missing. A Sturm count in a frequency gap above them is safe from rounding.
/// If that does not show them complete, a count just below the last mode decides, ignoring repeats of its frequency.
fn missing_among(system: &System, ritz: &Ritz, count: usize) -> Result<usize> {
    if let Some(above) = ritz.gap(count)
        && missing(system, ritz, f64::midpoint(ritz.squares[above - 1], ritz.squares[above]))? == 0
    {
        return Ok(0);
    }
    missing(system, ritz, (1.0 - SAME_FREQUENCY) * ritz.squares[count - 1])
}

/// Grows the basis until the lowest `count` modes have converged, and none is missing. `count` is at least `rigid`.
fn converge(krylov: &mut Krylov, count: usize, rigid: usize) -> Result<Ritz, Breakdown> {
    let system = krylov.products.system.clone();
    let mut random = fastrand::Rng::with_seed(1);
    let mut sequences = SEQUENCES.max(rigid);
    let mut started = 0;
    loop {
        let before = krylov.basis.count();
        for _ in 0..sequences {
            let motion: Vec<f64> = (0..system.size()).map(|_| random.f64() - 0.5).collect();
            krylov.add_loads([system.mass().multiply(&motion)?])?;
        }
        started += sequences;
        let vectors = krylov.basis.count();
        krylov.grow(count.max(vectors + vectors / 4) + FIRST_VECTORS.max(2 * krylov.width()))?;
        let ritz = Ritz::of(krylov)?;
        if (krylov.basis.count() == before && sequences > 0) || krylov.basis.count() == system.size() {
            return Ok(ritz);
        }
        sequences = 0;
        if ritz.converged >= count {
            let missing = if count == rigid { 0 } else { missing_among(&system, &ritz, count)? };
            if missing == 0 {
                return Ok(ritz);
            }
            // `count` start vectors find every wanted mode, however often its frequency is repeated.
            sequences = missing.min(count.saturating_sub(started));
        }
        if krylov.width() == 0 {
            sequences = sequences.max(SEQUENCES).max(started / 2);
        }
    }
}
