//! How far the lowest modes can move when a stiffness matrix is exported with few digits.
//!
//! For a smooth motion `x`, the terms of `x' A x` nearly cancel, so their rounding errors can be a large share of the
//! sum, as in a frame whose axial stiffness dwarfs its bending. For a rigid motion the sum is only rounding error,
//! which acts as a spurious spring to the ground, of either sign.

use faer::c64;
use nalgebra::DMatrix;

use super::definiteness::{GAP, SMALL};
use super::precision::{is_in_single_precision, last_place, significant_digits};
use super::ritz::OrthonormalBasis;
use crate::error::{Error, Result};
use crate::model::{MASS, Model, Place, STIFFNESS, System};
use crate::solver::{Direct, Request, Shift, Solver};
use crate::vectors::{dot, positive_median};
use crate::warning::Warning;

/// The number of trial vectors: twice the rigid modes of a body in space, so that the modes above them are seen too.
const VECTORS: usize = 12;

/// Number of inverse iterations. Each damps a mode whose eigenvalue is [`GAP`] times the rounding error by that factor.
const ITERATIONS: usize = 4;

/// A number in single precision is printed with up to this many digits.
const DIGITS_OF_SINGLE: i32 = 9;

/// A strain energy below this fraction of its terms' summed magnitudes is rounding error of doubles, and counts as 0.
const EXACT: f64 = 64.0 * f64::EPSILON;

/// A vector is dependent on a basis if orthogonalising leaves less than this share of its squared norm.
const DEPENDENT: f64 = 1e-24;

/// The largest relative error that a rounded stiffness may cause in a rigid motion. It equals the default accuracy.
const ALLOWED: f64 = 1e-4;

/// The relative error of a frequency or a load above which a warning is given. At 5% of critical damping, such an error
/// shows in a history's third digit.
pub const VISIBLE_ERROR: f64 = 1e-3;

/// One of the lowest modes, normalised to a modal mass of 1.
struct Mode {
    /// The squared frequency, and how far rounding can have moved that.
    square: f64,
    uncertainty: f64,
}

/// A linear spring that is not in the stiffness matrix, such as a [link at rest](crate::Link::spring).
#[derive(Clone, Debug)]
pub struct Spring {
    pub(crate) stiffness: f64,
    pub(crate) weights: Vec<(usize, f64)>,
}

impl Spring {
    /// The same spring, renumbered for the system without fixed and prescribed unknowns. An unknown out of range is
    /// dropped here, and reported when the link is checked.
    fn among_free(mut self, model: &Model) -> Self {
        let free = |&(unknown, weight): &(usize, f64)| match model.place(unknown) {
            Place::Free(place) => Some((place, weight)),
            _ => None,
        };
        self.weights =
            self.weights.iter().filter(|weight| weight.0 < model.full_size()).filter_map(free).collect();
        self
    }

    fn deformation(&self, motion: &[f64]) -> f64 {
        self.weights.iter().map(|&(unknown, weight)| weight * motion[unknown]).sum()
    }
}

/// What rounding a stiffness to the digits of its export can do to the lowest modes.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    digits: i32,
    /// The largest angular frequency, or rate of growth, that rounding has given to a rigid motion.
    spurious_rate: f64,
    /// The largest that it could have given to one of the motions that were tested.
    possible_rate: f64,
    /// The possible relative error of the lowest frequencies of the modes that are not rigid.
    frequency_error: f64,
}

/// The motion in which all unknowns move alike. It is rigid in a free solid, and known without the solves that an
/// iteration could hardly do.
fn translation(system: &System) -> OrthonormalBasis {
    let mut basis = OrthonormalBasis::default();
    basis.push(system, MASS, vec![1.0; system.size()], DEPENDENT);
    basis
}

/// A mass-orthonormal basis of about the lowest modes, by inverse iteration with `A + shift_square M`.
fn lowest_motions(system: &System, shift_square: f64, solver: &mut dyn Solver) -> Result<OrthonormalBasis> {
    let size = system.size();
    let shifts = [Shift::new(c64::ZERO, shift_square.recip().into())];
    let mut factors = solver.factor(&Request::new(system, &shifts))?;
    let mut random = fastrand::Rng::with_seed(1);
    let start = |_| system.times(MASS, &(0..size).map(|_| random.f64() - 0.5).collect::<Vec<_>>());
    let products = (0..VECTORS.min(size)).map(start).collect();
    let mut basis = OrthonormalBasis { vectors: Vec::new(), products };
    for _ in 0..ITERATIONS {
        let forces = std::mem::take(&mut basis).products;
        let mut motions = forces.concat();
        factors.solve_many(0, forces.len(), &mut motions)?;
        for motion in motions.chunks(size) {
            basis.push(system, MASS, motion.to_vec(), DEPENDENT);
        }
    }
    Ok(basis)
}

/// The Ritz modes in a basis, sorted by the magnitude of their squared frequency, which is 0 for exactly rigid ones.
/// `half_unit` gives the largest rounding error of an entry of the stiffness.
fn modes(
    system: &System,
    springs: &[Spring],
    basis: OrthonormalBasis,
    half_unit: impl Fn(f64) -> f64,
) -> Option<Vec<Mode>> {
    let motions = &basis.vectors;
    let forces: Vec<Vec<f64>> = motions.iter().map(|motion| system.times(STIFFNESS, motion)).collect();
    let of_springs = |x: &[f64], y: &[f64]| -> f64 {
        springs.iter().map(|spring| spring.stiffness * spring.deformation(x) * spring.deformation(y)).sum()
    };
    let projected = DMatrix::from_fn(motions.len(), motions.len(), |i, j| {
        dot(&motions[i], &forces[j]) + of_springs(&motions[i], &motions[j])
    });
    let is_usable = !motions.is_empty() && projected.iter().all(|entry| entry.is_finite());
    let shapes = is_usable.then(|| basis.ritz_vectors((&projected + projected.transpose()) / 2.0))?;
    let entries = || system.weighted_entries(STIFFNESS);
    let half_units: Vec<f64> = entries().map(|(_, _, value)| half_unit(value)).collect();
    let mode = |x: Vec<f64>| {
        let terms: f64 = entries().map(|(i, j, value)| (value * x[i] * x[j]).abs()).sum();
        let uncertainty =
            entries().zip(&half_units).map(|((i, j, _), half)| half * (x[i] * x[j]).abs()).sum();
        let square = system.form(STIFFNESS, &x) + of_springs(&x, &x);
        Mode { square: if square.abs() > EXACT * terms { square } else { 0.0 }, uncertainty }
    };
    let mut modes: Vec<Mode> = shapes.map(mode).collect();
    modes.sort_by(|a, b| a.square.abs().total_cmp(&b.square.abs()));
    Some(modes)
}

impl Rounding {
    /// Estimates the effect of rounding, by one real factorisation. Returns `None` unless the stiffness has 6 to 12
    /// digits or single precision, and also if factoring fails: the run will then name the cause. The `held` unknowns
    /// and the `springs` count as supports. With a solver that works by products, only a translation of a large model is
    /// tested.
    pub fn of(
        system: &System,
        held: &[usize],
        springs: impl IntoIterator<Item = Spring>,
        solver: &mut dyn Solver,
    ) -> Option<Self> {
        Self::of_model(&Model::new(system.clone(), held, &[]).ok()?.0, springs, solver)
    }

    pub(crate) fn of_model(
        model: &Model,
        springs: impl IntoIterator<Item = Spring>,
        solver: &mut dyn Solver,
    ) -> Option<Self> {
        let system = model.system();
        let digits = system.has_all_entries().then(|| significant_digits(system.stiffness()))??;
        let undamped = system.diagonal(STIFFNESS).into_iter().zip(system.diagonal(MASS));
        let squares: Vec<f64> =
            undamped.map(|(stiffness, mass)| stiffness / mass).filter(|own| own.is_finite()).collect();
        let is_single = digits <= DIGITS_OF_SINGLE || is_in_single_precision(system.stiffness());
        let of_single = if is_single { f64::from(f32::EPSILON) } else { 0.0 };
        let unit = 10.0_f64.powi(1 - digits);
        let last_place = last_place(system.stiffness());
        let half_unit = |value: f64| {
            let last_digit = unit * 10.0_f64.powf(value.abs().log10().floor());
            if value == 0.0 { 0.0 } else { 0.5 * last_digit.max(last_place).max(of_single * value.abs()) }
        };
        let noise = unit.max(of_single) * positive_median(&squares)?;
        let springs: Vec<Spring> = springs.into_iter().map(|spring| spring.among_free(model)).collect();
        let is_translation = !solver.needs_entries() && system.stiffness().nonzeros() > SMALL;
        let motions = match solver.needs_entries() {
            _ if is_translation => translation(system),
            true => lowest_motions(system, noise, solver).ok()?,
            false => lowest_motions(system, noise, &mut Direct::new()).ok()?,
        };
        let modes = modes(system, &springs, motions, half_unit)?;
        // A slender model has true modes within the rounding too. Rigid ones are negative, or far below the next.
        let within = modes.iter().take_while(|mode| mode.square.abs() <= mode.uncertainty).count();
        let is_rigid = |&index: &usize| {
            let square = modes[index].square;
            square <= 0.0
                || is_translation
                || modes.get(index + 1).is_some_and(|next| next.square.abs() > GAP * square)
        };
        let rigid = (0..within).rfind(is_rigid).map_or(0, |last| last + 1);
        let spurious_rate = modes[..rigid].last().map_or(0.0, |mode| mode.square.abs().sqrt());
        let errors = modes[rigid..].iter().map(|mode| mode.uncertainty / mode.square.abs() / 2.0);
        let possible_rate = modes.iter().map(|mode| mode.uncertainty.sqrt()).fold(0.0, f64::max);
        Some(Self { digits, spurious_rate, possible_rate, frequency_error: errors.fold(0.0, f64::max) })
    }

    /// The warning that the lowest frequency can be off by over [`VISIBLE_ERROR`].
    pub fn warning(&self) -> Option<Warning> {
        let Self { digits, frequency_error, .. } = *self;
        (frequency_error > VISIBLE_ERROR).then_some(Warning::FewDigits { digits, frequency_error })
    }

    /// Whether the worst rounding would fail the [`check`](Self::check). If not, no motion needs a closer look.
    pub fn may_be_felt(&self, duration: f64, damping_ratio: f64, accuracy: Option<f64>) -> bool {
        Self { spurious_rate: self.possible_rate, ..*self }.check(duration, damping_ratio, accuracy).is_err()
    }

    /// Refuses a run in which rounding would give a rigid motion a relative error above `1e-4`, or above a finer
    /// `accuracy`. A spurious frequency `w` causes the error `(w t)^2 / 2`, and with modal damping of the ratio `Z`
    /// about `Z w t`.
    pub fn check(&self, duration: f64, damping_ratio: f64, accuracy: Option<f64>) -> Result<()> {
        let allowed = accuracy.map_or(ALLOWED, |accuracy| accuracy.min(ALLOWED));
        let longest = (2.0 * allowed).sqrt().min(allowed / damping_ratio) / self.spurious_rate;
        if duration > longest { Err(Error::RoundedFreeBody { digits: self.digits, longest }) } else { Ok(()) }
    }
}
