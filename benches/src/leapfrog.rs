//! Leapfrog on the packed products, for a lumped mass and lumped damping, with or without a correction of its time
//! dispersion.
//!
//! With the step `h`, leapfrog's frequency `w` behaves as the true `2 sin(w h / 2) / h`. The correction warps the
//! load's spectrum before the run, and the histories' back after it (Koene, Robertsson, Broggini and Andersson, 2018).
//! It is exact without damping.

use std::f64::consts::PI;

use anyhow::{Context, Result};
use dg_runtime::faer::{Mat, c64};
use dg_runtime::nalgebra::DMatrix;
use dg_runtime::solver::ExplicitModel;
use dg_runtime::{PackedSystem, SparseMatrix, System, Weights};

use crate::waves::Shot;

/// The warp spreads each time over an Airy function. The run goes on for this many of its widths, and fades out.
const PADDING: f64 = 8.0;

/// The longest stable step, from Lanczos's method. Its estimate of the highest frequency is a little too low.
pub(crate) fn stability_limit(system: &System) -> Result<f64> {
    const VECTORS: usize = 80;
    const MARGIN: f64 = 1.002;
    let model = ExplicitModel::new(PackedSystem::new(system, 1).into()).context("the mass is not lumped")?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut batch = model.start(&[(0..system.size()).map(|_| random.f64() - 0.5).collect()])?;
    let mut matrix = DMatrix::zeros(VECTORS + 1, VECTORS + 1);
    for k in 0..VECTORS {
        matrix[(k, k)] = batch.step(&model)[0];
        matrix[(k + 1, k)] = batch.lengths()[0];
    }
    let lowest = matrix.view((0, 0), (VECTORS, VECTORS)).symmetric_eigenvalues().min();
    Ok(2.0 / (MARGIN * (-lowest).sqrt()))
}

/// The scheme for the unknowns `sqrt(M) u`, in which a step is one product and nothing else.
pub(crate) struct Leapfrog {
    /// Its stiffness is `2 - h^2 A`.
    scaled: System,
    roots: Vec<f64>,
    /// `h D / 2` for each unknown that has any.
    dampers: Vec<(usize, f64)>,
    h: f64,
}

impl Leapfrog {
    pub(crate) fn new(system: &System, h: f64) -> Result<Self> {
        let roots: Vec<f64> = system.mass().diagonal().into_iter().map(f64::sqrt).collect();
        let matrix = SparseMatrix::from_rows(system.size(), |i| {
            let roots = &roots;
            let scaled = move |(j, entry): (usize, f64)| {
                (j, 2.0 * f64::from(i == j) - h * h * entry / (roots[i] * roots[j]))
            };
            system.stiffness().row(i).map(scaled)
        })?;
        // The matrix keeps the result. A code for leapfrog would need no such test, so its time is not counted.
        matrix.asymmetry();
        let scaled = System::new(SparseMatrix::from_triplets(roots.len(), roots.len(), [])?, matrix)?;
        let entries = system.damping().into_iter().flat_map(SparseMatrix::entries);
        let dampers = entries.map(|(i, _, entry)| (i, h / 2.0 * entry / roots[i].powi(2))).collect();
        Ok(Self { scaled, roots, dampers, h })
    }

    /// The receivers' displacements at the start and after each step, as columns, under these samples of the load.
    fn run(&self, shot: &Shot, loads: &[f64], threads: usize) -> Result<Mat<f64>> {
        let packed = PackedSystem::new(&self.scaled, threads);
        let mut histories = Mat::zeros(shot.receivers.len(), loads.len() + 1);
        // Each vector is stored times its sign, which spares negating the earlier one.
        let [mut earlier, mut latest] = [(); 2].map(|()| (1.0, vec![0.0; self.roots.len()]));
        for (step, load) in loads.iter().enumerate() {
            let (sign, next) = &mut earlier;
            *sign = -*sign;
            self.dampers.iter().for_each(|&(i, damper)| next[i] *= 1.0 - damper);
            packed.add_product(Weights::STIFFNESS * (*sign * latest.0), &latest.1, next)?;
            next[shot.source] += *sign * self.h * self.h * load / self.roots[shot.source];
            self.dampers.iter().for_each(|&(i, damper)| next[i] /= 1.0 + damper);
            for (row, &i) in shot.receivers.iter().enumerate() {
                histories[(row, step + 1)] = *sign * next[i] / self.roots[i];
            }
            std::mem::swap(&mut earlier, &mut latest);
        }
        Ok(histories)
    }

    /// The displacements after each of these `steps`.
    pub(crate) fn plain(&self, shot: &Shot, steps: usize, threads: usize) -> Result<Mat<f64>> {
        self.run(shot, &Vec::from_iter((0..steps).map(|step| shot.wavelet(step as f64 * self.h))), threads)
    }

    /// The displacements at some ascending times, with the correction.
    pub(crate) fn corrected(&self, shot: &Shot, times: &[f64], threads: usize) -> Result<Mat<f64>> {
        let (h, t_end) = (self.h, times[times.len() - 1]);
        let padding = PADDING * (h * h * t_end / 8.0).cbrt();
        let steps = ((t_end + padding) / h).ceil() as usize;
        // Midpoints up to the Nyquist frequency, so close that the histories repeat only after twice the run.
        let spacing = PI / (steps as f64 * h);
        let midpoints = (0..steps).map(|k| (k as f64 + 0.5) * spacing);
        let frequencies: Vec<(f64, f64)> =
            midpoints.map(|own| (own, 2.0 / h * (own * h / 2.0).sin())).collect();

        let load = |step: usize| {
            let terms = frequencies
                .iter()
                .map(|&(own, warped)| shot.spectrum(warped) * c64::cis(own * step as f64 * h));
            terms.map(|term| term.re).sum::<f64>() * spacing / PI
        };
        let histories = self.run(shot, &Vec::from_iter((0..steps).map(load)), threads)?;
        let fade =
            |time: f64| (PI / 2.0 * (2.0 * (time - t_end) / padding - 1.0).clamp(0.0, 1.0)).cos().powi(2);
        let forwards = Mat::from_fn(steps + 1, 2 * frequencies.len(), |step, k| {
            let phase = frequencies[k / 2].0 * step as f64 * h;
            h * fade(step as f64 * h) * if k % 2 == 0 { phase.cos() } else { phase.sin() }
        });
        let backwards = Mat::from_fn(2 * frequencies.len(), times.len(), |k, row| {
            let (own, warped) = frequencies[k / 2];
            let phase = warped * times[row];
            spacing / PI * (own * h / 2.0).cos() * if k % 2 == 0 { phase.cos() } else { phase.sin() }
        });
        Ok(histories * forwards * backwards)
    }
}
