//! The lengths `sqrt(c' S^-1 c)` of the outputs `c`, by which a bound reaches each.

use std::f64::consts::TAU;

use dg_runtime::Result;
use dg_runtime::solver::AT_ONCE;

use crate::model::Model;
use crate::shifted::Shifted;

/// Of more outputs than this, the lengths are bounded from random loads. Those take as long as an eighth as many.
const MOST_SOLVED: usize = 256;

/// The mean of this many squares of a normal number is below an eighth of its variance once in 4e9 times.
const RANDOM_LOADS: usize = 32;

fn solved(model: &Model, shifted: &mut Shifted) -> Result<Vec<f64>> {
    let outputs = &model.outputs;
    let mut lengths = vec![0.0; outputs.rows()];
    let rows: Vec<usize> = (0..outputs.rows()).filter(|&row| !outputs.row_slices(row).0.is_empty()).collect();
    for rows in rows.chunks(AT_ONCE) {
        let loads: Vec<Vec<f64>> = rows.iter().map(|&row| model.output_as_load(row)).collect();
        for ((&row, load), response) in rows.iter().zip(&loads).zip(shifted.solve_many(&loads)?) {
            lengths[row] = dg_runtime::__shared::dot(load, &response).sqrt();
        }
    }
    Ok(lengths)
}

/// A diagonal matrix that is at least `S`, by Gershgorin's theorem for `S` scaled to a unit diagonal.
fn majorant(model: &Model, shift: f64) -> Vec<f64> {
    let system = &model.system;
    let entries = || {
        let inertia = system.mass().entries().map(|(i, j, mass)| (i, j, shift * shift * mass));
        system.stiffness().entries().chain(inertia)
    };
    let [mut diagonal, mut sums] = [(); 2].map(|()| vec![0.0; system.size()]);
    entries().filter(|(i, j, _)| i == j).for_each(|(i, _, entry)| diagonal[i] += entry);
    entries().for_each(|(i, j, entry)| sums[i] += entry.abs() * (diagonal[i] / diagonal[j]).sqrt());
    sums
}

/// A load whose covariance is at least `S` moves an output with a variance of at least `c' S^-1 c`.
fn sampled(model: &Model, shifted: &mut Shifted) -> Result<Vec<f64>> {
    let variances = majorant(model, shifted.shift());
    let mut random = fastrand::Rng::with_seed(1);
    let mut normal =
        |variance: &f64| (-2.0 * variance * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
    let mut squares = vec![0.0; model.outputs.rows()];
    for _ in 0..RANDOM_LOADS / AT_ONCE {
        let loads: Vec<Vec<f64>> =
            (0..AT_ONCE).map(|_| variances.iter().map(&mut normal).collect()).collect();
        for response in shifted.solve_many(&loads)? {
            let seen = model.outputs.multiply(&response)?;
            squares.iter_mut().zip(seen).for_each(|(sum, own)| *sum += own * own);
        }
    }
    Ok(squares.into_iter().map(|sum| (8.0 * sum / RANDOM_LOADS as f64).sqrt()).collect())
}

/// For the factors of an undamped `S`. A length is NaN if that is indefinite.
pub(crate) fn of_outputs(model: &Model, shifted: &mut Shifted) -> Result<Vec<f64>> {
    if model.outputs.rows() <= MOST_SOLVED { solved(model, shifted) } else { sampled(model, shifted) }
}
