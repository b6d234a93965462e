//! Modal superposition with a residual vector, on the built-in solver: one factorisation, Lanczos's method until
//! the modes have converged, and no count of the modes that it may have missed.

use anyhow::{Result, anyhow};
use dg_runtime::faer::linalg::matmul::matmul;
use dg_runtime::faer::{Accum, Col, ColRef, Mat, MatRef, Par, Side, c64};
use dg_runtime::{Integrator, Load, SparseMatrix, System};

use crate::SCHEMES;
use crate::job::Job;

/// Two sequences find both modes of a symmetric pair.
const SEQUENCES: usize = 2;

/// The residual at which a mode has converged, relative to its eigenvalue. Eigensolvers' defaults are far tighter.
const CONVERGED: f64 = 1e-5;

/// The number of Lanczos vectors between two tests of convergence.
const LOOK: usize = 10;

fn times(matrix: &SparseMatrix, x: ColRef<'_, f64>) -> Result<Col<f64>> {
    Ok(matrix.multiply(&x.iter().copied().collect::<Vec<_>>())?.into_iter().collect())
}

/// Makes `x` orthonormal to a basis, in the mass. Returns its coordinates, and its product with the mass.
fn orthonormalise(
    mass: &SparseMatrix,
    basis: MatRef<'_, f64>,
    x: &mut Col<f64>,
) -> Result<(Vec<f64>, Col<f64>)> {
    let mut coordinates = Col::<f64>::zeros(basis.ncols());
    for _ in 0..2 {
        let shares = basis.transpose() * times(mass, x.as_ref())?;
        matmul(x.as_mut(), Accum::Add, basis, &shares, -1.0, Par::Seq);
        coordinates += shares;
    }
    let inertia = times(mass, x.as_ref())?;
    let length = (inertia.transpose() * &*x).sqrt();
    *x /= length;
    Ok((coordinates.iter().copied().chain([length]).collect(), inertia / length))
}

/// The squared frequency and the shape of the lowest modes, and of the residual vector.
fn modes(job: &Job, count: usize, shift: f64) -> Result<(Vec<f64>, Mat<f64>)> {
    let mass = job.system.mass();
    let size = mass.rows();
    let mut factors = job.factor(c64::ZERO, shift.powi(-2).into())?;
    let mut solve = |b: ColRef<'_, f64>| -> Result<Col<f64>> {
        let mut x: Vec<f64> = b.iter().copied().collect();
        factors.solve(0, &mut x)?;
        Ok(x.into_iter().collect())
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut forces: Vec<Col<f64>> =
        (0..SEQUENCES).map(|_| Col::from_fn(size, |_| random.f64() - 0.5)).collect();
    let mut vectors: Vec<f64> = Vec::new();
    // For each vector whose image has been computed, the coordinates of that image.
    let mut followers: Vec<Vec<f64>> = Vec::new();
    for known in 0.. {
        let mut x = solve(forces[known % SEQUENCES].as_ref())?;
        let (coordinates, inertia) =
            orthonormalise(mass, MatRef::from_column_major_slice(&vectors, size, known), &mut x)?;
        vectors.extend(x.iter());
        forces[known % SEQUENCES] = inertia;
        followers.extend((known >= SEQUENCES).then_some(coordinates));
        let followed = followers.len();
        if followed < 3 * count / 2 || !followed.is_multiple_of(LOOK) {
            continue;
        }
        let projected = Mat::from_fn(known + 1, followed, |i, j| followers[j].get(i).copied().unwrap_or(0.0));
        let eigen = projected
            .subrows(0, followed)
            .self_adjoint_eigen(Side::Upper)
            .map_err(|error| anyhow!("{error:?}"))?;
        let lowest = eigen.U().subcols(followed - count, count);
        let values: Vec<f64> = eigen.S().column_vector().iter().skip(followed - count).copied().collect();
        let residuals = projected.subrows(followed, SEQUENCES) * lowest;
        if residuals.col_iter().zip(&values).all(|(residual, value)| residual.norm_l2() < CONVERGED * value) {
            let mut shapes =
                MatRef::from_column_major_slice(&vectors[..size * followed], size, followed) * lowest;
            let mut rest = solve(ColRef::from_slice(&job.force))?;
            orthonormalise(mass, shapes.as_ref(), &mut rest)?;
            shapes.resize_with(size, count + 1, |i, _| rest[i]);
            let of_rest = times(job.system.stiffness(), rest.as_ref())?.transpose() * &rest;
            let squares = values.iter().map(|value| shift * shift * (value.recip() - 1.0));
            return Ok((squares.chain([of_rest]).collect(), shapes));
        }
    }
    unreachable!("the loop ends only by returning")
}

/// The output at the start and after every step. The oscillators take slabs of order 7, which add no error.
pub(crate) fn superposition(job: &Job, count: usize, shift: f64, h: f64) -> Result<Vec<f64>> {
    let (squares, shapes) = modes(job, count, shift)?;
    let [a, b] = job.system.rayleigh();
    let unit = SparseMatrix::from_diagonal(&vec![1.0; squares.len()])?;
    let system = System::new(unit, SparseMatrix::from_diagonal(&squares)?)?.with_rayleigh(a, b)?;
    let forces: Vec<f64> = (shapes.transpose() * ColRef::from_slice(&job.force)).iter().copied().collect();
    let weights: Vec<f64> = (0..squares.len()).map(|k| job.output(shapes.col_as_slice(k))).collect();
    let load = Load::new().with_term(forces, job.signal.clone());
    let mut outputs = vec![0.0];
    Integrator::builder(&system, SCHEMES[3]).load(load).build()?.run_with(h, job.t_end, |slab| {
        outputs.push(slab.u().iter().zip(&weights).map(|(share, weight)| share * weight).sum());
    })?;
    Ok(outputs)
}
