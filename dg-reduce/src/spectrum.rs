//! The modes of a reduction, and how strongly each load vector excites them.

use std::sync::Arc;

use faer::{Mat, MatRef, c64};

use crate::dense;
use crate::mode::Mode;

/// The backward error of a stable decomposition, relative to the matrix's norm.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The relative rounding error of a sum over a basis: a few hundred roundings, which add up in squares.
pub(crate) const SUM_ROUNDING: f64 = 16.0 * ROUNDING;

/// The safety factor where rounding is estimated by repeating a computation with other rounding errors (a twin). Of two
/// independent normal errors of one size, the first exceeds `k` times their difference in one case of `pi k`.
pub const TWIN_MARGIN: f64 = 8.0;

/// The length at which a Krylov sequence is first tested, and the fewest vectors between two tests. It leaves room for
/// the six rigid motions of a body and as many elastic modes.
pub const FIRST_VECTORS: usize = 12;

/// A strain energy `x' A x` below this fraction of the size of its terms counts as zero. This is the rounding of 13
/// digits, the fewest with which a matrix counts as exact.
pub const RIGID: f64 = 1e-12;

/// Whether a shape is a rigid motion: its stiffness is mere rounding of `terms`, the size of the products that it sums.
/// A slender model's stiffness can be as small, so the shape must also be too slow to oscillate within the run.
pub(crate) fn is_rigid([mass, stiffness]: [f64; 2], terms: f64, duration: f64) -> bool {
    stiffness * duration * duration < mass && stiffness <= RIGID * terms
}

/// A computed mode, with what is known of its rounding error.
#[derive(Clone, Copy)]
pub(crate) struct ComputedMode {
    pub(crate) mode: Mode,
    /// A copy of the mode, perturbed by the rounding error of the reduction.
    pub(crate) perturbed: Mode,
    /// The rounding error of the reduction, relative to `A + s^2 M`.
    pub(crate) noise: f64,
    /// A bound of the response's relative error, from the gap to the other modes; infinite if the gap is unknown.
    pub(crate) isolated_error: f64,
    pub(crate) is_rigid: bool,
}

impl ComputedMode {
    fn exact(mode: Mode) -> Self {
        Self { mode, perturbed: mode, noise: 0.0, isolated_error: 0.0, is_rigid: false }
    }
}

/// The Ritz values of a Lanczos sequence that has started from an output `c`. They are the nodes of a quadrature rule
/// for `c' F(K) w`, where `K = s^2 S^-1 M`, `F` is any function, and `w` is the Lanczos residual vector of a load.
#[derive(Clone)]
pub(crate) struct Dual {
    pub(crate) output: usize,
    /// For each Ritz value: its frequency, its quadrature weight, and its weight in the output's own residual.
    pub(crate) frequencies: Vec<f64>,
    pub(crate) shares: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

/// The residual of the reduced solution for one load vector.
#[derive(Clone, Default)]
pub(crate) enum Residual {
    #[default]
    None,
    /// For each Ritz value, slowest first: its weight in the residual, and its part of the load vector's squared norm.
    Lanczos { weights: Vec<f64>, measure: Vec<f64>, duals: Vec<Dual> },
    /// The weight of each mode in the residual.
    Arnoldi { weights: Vec<f64> },
}

/// The modes that one load vector or initial velocity excites.
#[derive(Clone, Default)]
pub(crate) struct Spectrum {
    /// The index of the first mode among the coordinates of the reduced model.
    pub(crate) first: usize,
    pub(crate) modes: Vec<ComputedMode>,
    pub(crate) shares: Vec<f64>,
    pub(crate) residual: Residual,
}

/// The eigenpairs of `shift (shift - L)^-1`, or of a projection of it, where the state follows `x' = L x`.
pub(crate) struct Poles {
    values: Vec<c64>,
    pub(crate) vectors: Mat<f64>,
    shift: f64,
}

impl Poles {
    /// Decomposes the matrix; `None` if a motion grows. A model that gains no energy has no eigenvalue outside the
    /// circle with the diameter [0, 1], except through the `noise` of the matrix.
    pub(crate) fn new(matrix: MatRef<'_, f64>, shift: f64, noise: f64, duration: f64) -> Option<Self> {
        let (mut values, vectors) = dense::eigenpairs(matrix)?;
        for value in &mut values {
            let outside = value.norm_sqr() - value.re;
            if value.norm() <= ROUNDING * matrix.nrows() as f64 {
                *value = c64::ZERO;
            } else if shift * outside * duration > value.norm_sqr() {
                let on_circle = if value.im == 0.0 { c64::ZERO } else { c64::new(1.0, value.inv().im).inv() };
                *value = (outside <= noise.sqrt()).then_some(on_circle)?;
            }
        }
        Some(Self { values, vectors, shift })
    }

    /// The modes, and how strongly each is excited by a vector with these `coordinates` in the eigenvectors. For a
    /// force that vector came from a solve, so it is multiplied by `shift - L`; for an initial state it is not.
    pub(crate) fn spectrum(&self, coordinates: &[f64], is_initial: bool) -> (Vec<ComputedMode>, Vec<f64>) {
        let mut modes = Vec::new();
        while let Some(&value) = self.values.get(modes.len()) {
            let first = modes.len();
            if value == c64::ZERO {
                modes.push((ComputedMode::exact(Mode::STATIC), coordinates[first]));
                continue;
            }
            let share =
                c64::new(coordinates[first], if value.im == 0.0 { 0.0 } else { -coordinates[first + 1] });
            let gain = if is_initial { c64::ONE } else { self.shift / value };
            let weight = gain * c64::cis(share.arg());
            let pole = self.shift - self.shift / value;
            let weights = [weight].into_iter().chain((value.im != 0.0).then_some(c64::I * weight));
            let mode = |weight| ComputedMode::exact(Mode::Pole { pole, weight });
            modes.extend(weights.map(|weight| (mode(weight), share.norm())));
        }
        modes.into_iter().unzip()
    }
}

/// The matrix with some random noise of this norm added.
pub(crate) fn with_noise(matrix: MatRef<'_, f64>, noise: f64) -> Mat<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    let size = noise / (matrix.nrows() as f64).sqrt();
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        matrix[(i, j)] + if random.bool() { size } else { -size }
    })
}

/// The modes of all load vectors, and the outputs as combinations of them.
pub(crate) struct Modes {
    /// The modes that each load vector excites.
    pub(crate) spectra: Vec<Spectrum>,
    /// The mode shapes, with a row for each output and a column for each coordinate.
    pub(crate) shapes: Arc<Mat<f64>>,
    /// The mode shapes with a row for each unknown if the state is kept, and otherwise without rows.
    pub(crate) states: Arc<Mat<f64>>,
}

impl Modes {
    /// Joins the modes of several loads, each of which has its own Krylov sequence and so its own coordinates.
    pub(crate) fn side_by_side(all: Vec<Self>) -> Self {
        let joined = |matrix: fn(&Self) -> &Arc<Mat<f64>>| match &all[..] {
            [only] => matrix(only).clone(),
            _ => dense::side_by_side(&all.iter().map(|modes| (**matrix(modes)).as_ref()).collect::<Vec<_>>())
                .into(),
        };
        let [shapes, states] = [joined(|modes| &modes.shapes), joined(|modes| &modes.states)];
        let mut spectra: Vec<Spectrum> = all.into_iter().flat_map(|modes| modes.spectra).collect();
        let mut first = 0;
        for spectrum in &mut spectra {
            spectrum.first = first;
            first += spectrum.modes.len();
        }
        Self { spectra, shapes, states }
    }
}

/// The modes that a reduction has found.
pub(crate) struct Decomposition {
    pub(crate) modes: Modes,
    /// With a damping matrix, the modes of the same matrix plus noise of the size of its rounding. Two nearly equal
    /// poles have large errors that cancel, which only a second decomposition shows.
    pub(crate) twin: Option<Modes>,
    /// The lowest undamped frequency, in radians per unit of time; 0 for a rigid motion.
    pub(crate) lowest_frequency: Option<f64>,
}

impl Decomposition {
    /// The modes of some of the sources, which must all drive the same coordinates.
    pub(crate) fn of_sources(&self, sources: &[usize]) -> Self {
        let chosen = |modes: &Modes| Modes {
            spectra: sources.iter().map(|&source| modes.spectra[source].clone()).collect(),
            shapes: modes.shapes.clone(),
            states: modes.states.clone(),
        };
        Self { modes: chosen(&self.modes), twin: self.twin.as_ref().map(chosen), ..*self }
    }
}

/// The lowest frequency of some oscillators.
pub(crate) fn lowest_frequency<'a>(modes: impl IntoIterator<Item = &'a ComputedMode>) -> Option<f64> {
    let frequency = |computed: &ComputedMode| if computed.is_rigid { 0.0 } else { computed.mode.frequency() };
    modes.into_iter().map(frequency).filter(|frequency| frequency.is_finite()).reduce(f64::min)
}
