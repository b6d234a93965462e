//! The norms `sqrt(c' S^-1 c)` of the output rows `c`, where `S = A + s^2 M`. Error bounds are proportional to them.

use std::f64::consts::TAU;

use dg_runtime::solver::{AT_ONCE, MemoryLimit, Solver};
use dg_runtime::vectors::{diagonal_form, dot, largest};
use dg_runtime::{Result, Statistics, Weights};

use crate::model::{Model, is_semidefinite};
use crate::products::Products;
use crate::shifted::Factored;

/// With more outputs than this, `c' S^-1 c` is bounded from random loads, in an eighth of the time of solving for each.
const MOST_SOLVED: usize = 256;

/// The number of random loads. Their mean square is below an eighth of their variance once in 2e9 times.
const RANDOM_LOADS: usize = 32;

/// A function that is called with each load that is solved for, and with its response.
type Observer<'a> = &'a mut dyn FnMut(&[f64], &[f64]);

/// The exact `sqrt(c' S^-1 c)` of each output row `c`, from one solve for each.
fn solved(model: &Model, shifted: &mut Factored, observer: Observer<'_>) -> Result<Vec<f64>> {
    let outputs = &model.outputs;
    let mut norms = vec![0.0; outputs.rows()];
    let rows: Vec<usize> = (0..outputs.rows()).filter(|&row| !outputs.row_slices(row).0.is_empty()).collect();
    for rows in rows.chunks(AT_ONCE) {
        let loads: Vec<Vec<f64>> = rows.iter().map(|&row| model.output_as_load(row)).collect();
        for ((&row, load), response) in rows.iter().zip(&loads).zip(shifted.solve_many(&loads)?) {
            observer(load, &response);
            norms[row] = dot(load, &response).sqrt();
        }
    }
    Ok(norms)
}

/// A diagonal matrix that is at least `S`, by Gershgorin's theorem for `S` scaled to a unit diagonal.
fn majorant(model: &Model, shift: f64) -> Vec<f64> {
    let system = &model.system;
    let diagonal = system.diagonal(Weights { mass: shift * shift, ..Weights::STIFFNESS });
    let inertia = system.mass().entries().map(|(i, j, mass)| (i, j, shift * shift * mass));
    let mut sums = vec![0.0; system.size()];
    for (i, j, entry) in system.stiffness().entries().chain(inertia) {
        sums[i] += entry.abs() * (diagonal[i] / diagonal[j]).sqrt();
    }
    sums
}

/// Upper bounds of `sqrt(c' S^-1 c)` for each output row `c`, from random loads. A load whose covariance is at least
/// `S` gives the output a variance of at least `c' S^-1 c`.
fn sampled(model: &Model, shifted: &mut Factored, observer: Observer<'_>) -> Result<Vec<f64>> {
    let variances = majorant(model, shifted.shift);
    let mut random = fastrand::Rng::with_seed(1);
    let mut normal =
        |variance: &f64| (-2.0 * variance * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
    let mut squares = vec![0.0; model.outputs.rows()];
    for _ in 0..RANDOM_LOADS / AT_ONCE {
        let loads: Vec<Vec<f64>> =
            (0..AT_ONCE).map(|_| variances.iter().map(&mut normal).collect()).collect();
        for (load, response) in loads.iter().zip(shifted.solve_many(&loads)?) {
            observer(load, &response);
            let seen = model.outputs.multiply(&response)?;
            squares.iter_mut().zip(seen).for_each(|(sum, x)| *sum += x * x);
        }
    }
    Ok(squares.into_iter().map(|sum| (8.0 * sum / RANDOM_LOADS as f64).sqrt()).collect())
}

/// `sqrt(c' S^-1 c)` for each output row `c`, from the factors of `S = A + s^2 M`. It may be NaN if `S` is indefinite.
pub(crate) fn output_norms(
    model: &Model,
    shifted: &mut Factored,
    observer: Observer<'_>,
) -> Result<Vec<f64>> {
    // The random loads are scaled by the matrices' entries.
    if model.outputs.rows() <= MOST_SOLVED || !model.system.has_entries() {
        solved(model, shifted, observer)
    } else {
        sampled(model, shifted, observer)
    }
}

/// The norms `sqrt(x' S^-1 x)` of a model's output rows and load vectors, with `S = A + M / T^2` for a duration `T`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Norms {
    /// `sqrt(c' S^-1 c)` for each output row `c`, or an upper bound of it.
    pub outputs: Vec<f64>,
    /// `sqrt(f' S^-1 f)` for each load vector `f`.
    pub sources: Vec<f64>,
    /// For each load vector `f`, the outputs of its static response `S^-1 f`.
    pub responses: Vec<Vec<f64>>,
    /// The relative error that rounding can leave in one solve.
    pub noise: f64,
    /// The factorisation and the solves that have found the norms.
    pub statistics: Statistics,
    /// Whether the factors have shown that `S` is positive definite.
    is_certain: bool,
}

impl Norms {
    /// Factors `S = A + M / T^2` on at most `threads` threads, and finds the norms; `None` if they show `S` indefinite.
    pub fn new(
        model: &Model,
        duration: f64,
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Option<Self>> {
        model.check()?;
        Self::with_products(model, &Products::new(model.system.clone(), threads), duration, solver)
    }

    pub(crate) fn with_products(
        model: &Model,
        products: &Products,
        duration: f64,
        solver: &mut dyn Solver,
    ) -> Result<Option<Self>> {
        let mut shifted = Factored::new(&model.system, [duration.recip(), 0.0], solver, &products.pool)?;
        let lumped = model.system.diagonal(Weights { mass: duration.powi(-2), ..Weights::STIFFNESS });
        // The largest `x' diag(S) x / x' S x` of the solutions `x`, by which they magnify the rounding of `S`.
        let mut magnification = 0.0_f64;
        let mut length = |load: &[f64], response: &[f64]| {
            // The scaling keeps squared norms from overflow and underflow.
            let scale = largest(response).max(f64::MIN_POSITIVE);
            let scaled: Vec<f64> = response.iter().map(|x| x / scale).collect();
            let square = dot(load, &scaled);
            magnification = magnification.max(diagonal_form(&lumped, &scaled) * scale / square);
            square.sqrt() * scale.sqrt()
        };
        let outputs = output_norms(model, &mut shifted, &mut |load, response| _ = length(load, response))?;
        let mut sources = Vec::new();
        let mut responses = Vec::new();
        for some in model.sources.chunks(AT_ONCE) {
            let loads: Vec<Vec<f64>> = some.iter().map(|source| source.vector.clone()).collect();
            for (load, response) in loads.iter().zip(shifted.solve_many(&loads)?) {
                responses.push(model.outputs.multiply(&response)?);
                sources.push(length(load, &response));
            }
        }
        let noise = products.solve_noise(magnification, false);
        let is_certain = shifted.factors.is_positive_definite();
        let is_definite = outputs.iter().chain(&sources).all(|length| length.is_finite());
        let statistics = shifted.statistics();
        Ok(is_definite.then_some(Self { outputs, sources, responses, noise, statistics, is_certain }))
    }

    /// Whether the model's mass and stiffness are semidefinite, so that it has an energy. A negative stiffness that is
    /// too weak to move anything within the run passes. The test may factor both matrices, within the `memory_limit`.
    pub fn has_energy(&self, Model { system, .. }: &Model, memory_limit: MemoryLimit) -> Result<bool> {
        if !system.has_entries() {
            return Ok(false);
        }
        let has_inertia = system.has_regular_mass() || is_semidefinite(system.mass(), memory_limit)?;
        Ok(has_inertia && (self.is_certain || is_semidefinite(system.stiffness(), memory_limit)?))
    }
}
