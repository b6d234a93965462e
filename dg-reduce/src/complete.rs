//! A small model as its own reduced model: all of its modes, from dense matrices.
//!
//! The modes are the eigenvectors of `M` in the inner product of `S = A + s^2 M`, so either `M` or `A` may be singular.
//! Their masses and stiffnesses are Rayleigh quotients, and so have twice the digits of their shapes.

use std::f64::consts::TAU;

use dg_runtime::vectors::{diagonal_form, dot, positive_median};
use dg_runtime::{SparseMatrix, System, Weights};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatRef, Par};

use crate::dense::{self, Symmetric, columns, product, times_slice};
use crate::mode::Mode;
use crate::model::Action;
use crate::operator::Operator;
use crate::products::{Matrix, Products};
use crate::spectrum::{
    ComputedMode, Decomposition, Modes, Poles, ROUNDING, Residual, Spectrum, lowest_frequency, with_noise,
};

fn add_symmetric_part(sum: &mut Mat<f64>, weight: f64, matrix: &SparseMatrix) {
    for (i, j, entry) in matrix.entries() {
        sum[(i, j)] += weight * entry / 2.0;
        sum[(j, i)] += weight * entry / 2.0;
    }
}

/// The solutions of `inertia x = value shifted x`: the eigenvalues from the largest down, and their vectors.
fn eigenpairs(mut inertia: Mat<f64>, shifted: Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let factor = dense::cholesky(shifted)?;
    solve_lower_triangular_in_place(factor.as_ref(), inertia.as_mut(), Par::Seq);
    let mut inertia = inertia.transpose().to_owned();
    solve_lower_triangular_in_place(factor.as_ref(), inertia.as_mut(), Par::Seq);
    let (values, mut shapes) = Symmetric::Full(inertia.as_ref()).eigenpairs()?;
    solve_upper_triangular_in_place(factor.transpose(), shapes.as_mut(), Par::Seq);
    Some((values, shapes))
}

/// The eigenvalues and shapes of `shift^2 M x = value S x`. A refinement finds them again in the basis of the first
/// shapes, in which `S` is nearly the identity and so magnifies no rounding.
fn shapes(Operator { products, shift, is_refined, .. }: &Operator) -> Option<(Vec<f64>, Mat<f64>)> {
    let system = &products.system;
    let mut inertia = Mat::zeros(system.size(), system.size());
    add_symmetric_part(&mut inertia, shift * shift, system.mass());
    let mut shifted = inertia.clone();
    add_symmetric_part(&mut shifted, 1.0, system.stiffness());
    let (values, shapes) = eigenpairs(inertia, shifted)?;
    if !is_refined {
        return Some((values, shapes));
    }
    let [mass, stiffness] = [Matrix::Mass, Matrix::Stiffness]
        .map(|matrix| dense::symmetric_part(products.projected(matrix, &shapes).as_ref()));
    let inertia = mass * (shift * shift);
    let (values, turn) = eigenpairs(inertia.clone(), inertia + stiffness)?;
    Some((values, product(shapes.as_ref(), turn.as_ref())))
}

/// Rotates the first `count` shapes so that they diagonalise the stiffness. Rounding has mixed a free body's rigid
/// modes, whose tiny stiffnesses matter in a long run.
fn separate_slowest(products: &Products, shapes: &mut Mat<f64>, count: usize) -> Option<()> {
    let slowest = shapes.subcols(0, count).to_owned();
    let among = dense::symmetric_part(products.projected(Matrix::Stiffness, &slowest).as_ref());
    let turn = dense::eigenvectors(among.as_ref())?;
    shapes.subcols_mut(0, count).copy_from(product(slowest.as_ref(), turn.reverse_cols()));
    Some(())
}

/// All undamped modes as oscillators, and their shapes; `None` if one has a negative mass or stiffness.
fn oscillators(operator: &Operator) -> Option<(Vec<ComputedMode>, Mat<f64>)> {
    let Operator { ref model, ref products, shift, duration, is_refined, .. } = *operator;
    let (values, mut shapes) = shapes(operator)?;
    let rigid = values.iter().take_while(|&&value| 1.0 - value <= f64::EPSILON.sqrt()).count();
    if rigid > 1 {
        separate_slowest(products, &mut shapes, rigid)?;
    }
    let size = values.len();
    let masses = model.system.diagonal(Weights::MASS);
    let with_mass = masses.iter().filter(|&&mass| mass != 0.0).count();
    let mode = |index: usize| {
        let shape = shapes.col_as_slice(index);
        let [mass, stiffness] =
            [Matrix::Mass, Matrix::Stiffness].map(|matrix| dot(shape, &products.times(matrix, shape)));
        let [mass_terms, terms] =
            [&masses, &operator.s_diagonal].map(|diagonal| diagonal_form(diagonal, shape));
        // A refinement has only the rounding of its products and its shapes, as long as the first shapes were a basis.
        let magnification = terms.sqrt() / (1.0 - ROUNDING * terms).max(f64::EPSILON);
        let refined = ROUNDING * (1.0 + magnification) + products.asymmetry * terms;
        let noise = if is_refined { refined } else { products.solve_noise(terms, false) };
        let inertia = shift * shift * mass;
        operator.is_stable([mass, stiffness], noise).then_some(())?;
        let is_massless = index >= with_mass || mass <= ROUNDING * size as f64 * mass_terms;
        let forms = [if is_massless { 0.0 } else { mass }, stiffness];
        let computed = operator.oscillator(forms, noise, terms);

        // A shape is off by `noise / gap`, and its Rayleigh quotients by `noise^2 / gap`.
        let neighbours = if index < rigid { [rigid; 2] } else { [index.wrapping_sub(1), index + 1] };
        let neighbours = neighbours.into_iter().filter_map(|other| values.get(other));
        let gap = neighbours.map(|other| (other - values[index]).abs()).fold(1.0, f64::min);
        let slowest = stiffness.max(mass * (duration.recip() + model.system.rayleigh()[0]) / duration);
        let of_square =
            ROUNDING * mass_terms / mass + noise * noise / gap * (inertia.recip() + slowest.recip());
        // A skew part couples rigid modes at first order.
        let of_square = of_square + if index < rigid { products.asymmetry * terms / slowest } else { 0.0 };
        let turns = 1.0 + computed.mode.frequency() * computed.mode.memory(duration);
        let isolated_error = if is_massless { f64::INFINITY } else { 2.0 * noise / gap + of_square * turns };
        Some(ComputedMode { isolated_error, ..computed })
    };
    Some(((0..size).map(mode).collect::<Option<_>>()?, shapes))
}

/// The modal forces, with a row for each mode and a column for each source.
fn forces(
    Operator { model, products, .. }: &Operator,
    modes: &[ComputedMode],
    shapes: MatRef<'_, f64>,
) -> Mat<f64> {
    let mut forces = Mat::zeros(modes.len(), model.sources.len());
    for (index, source) in model.sources.iter().enumerate() {
        let (vector, action) = match source.action {
            Action::Velocity => (products.times(Matrix::Mass, &source.vector), Action::Force),
            action => (source.vector.clone(), action),
        };
        let shares = times_slice(shapes.transpose(), &vector);
        for (row, computed) in modes.iter().enumerate() {
            forces[(row, index)] = shares[row] * action.gain(computed.mode, model.classical_damping());
        }
    }
    forces
}

/// The matrix `s (s - L)^-1`, where `x' = L x`, and the sources as states. A state `x` is the modes' displacements,
/// followed by `sqrt(mass) v` of the modes that have mass.
fn resolvent(
    modes: &[ComputedMode],
    mut damping: Mat<f64>,
    forces: MatRef<'_, f64>,
    shift: f64,
) -> Option<[Mat<f64>; 2]> {
    let size = modes.len();
    let mut roots = Vec::new();
    let mut shifted = Mat::<f64>::zeros(size, size);
    for (index, computed) in modes.iter().enumerate() {
        let Mode::Oscillator { mass, damping: classical, stiffness } = computed.mode else { continue };
        shifted[(index, index)] = shift * shift * mass + stiffness;
        damping[(index, index)] += classical;
        roots.extend((mass > 0.0).then(|| (index, shift * mass.sqrt())));
    }
    damping *= shift;
    let states = size + roots.len();
    let mut right = Mat::zeros(size, states + forces.ncols());
    right.subcols_mut(0, size).copy_from(&damping);
    right.subcols_mut(states, forces.ncols()).copy_from(forces);
    for (place, &(index, root)) in (size..).zip(&roots) {
        right[(index, index)] += root * root;
        right[(index, place)] = root;
    }
    let mut images = dense::solve(damping + shifted, right.as_ref())?;
    images.resize_with(states, right.ncols(), |_, _| 0.0);
    for (place, &(index, root)) in (size..).zip(&roots) {
        (0..right.ncols())
            .for_each(|j| images[(place, j)] = root * (images[(index, j)] - f64::from(j == index)));
    }
    Some([images.subcols(0, states).to_owned(), images.subcols(states, forces.ncols()).to_owned()])
}

/// The modal damping matrix, if it couples the modes. If it is diagonal, it is added to each mode's damping instead.
fn coupling(products: &Products, shapes: &Mat<f64>, modes: &mut [ComputedMode]) -> Option<Mat<f64>> {
    let size = products.has(Matrix::Damping).then_some(modes.len())?;
    let matrix = products.projected(Matrix::Damping, shapes);
    if (0..size).any(|j| (0..size).any(|i| i != j && matrix[(i, j)] != 0.0)) {
        return Some(matrix);
    }
    for (j, computed) in modes.iter_mut().enumerate() {
        for mode in [&mut computed.mode, &mut computed.perturbed] {
            if let Mode::Oscillator { damping, .. } = mode {
                *damping += matrix[(j, j)];
            }
        }
    }
    None
}

/// The mode shapes at the outputs and, if the state is kept, at all unknowns.
fn lifted(operator: &Operator, shapes: &Mat<f64>) -> [Mat<f64>; 2] {
    let Operator { model, .. } = operator;
    let mut seen = Vec::new();
    (0..shapes.ncols()).for_each(|j| model.observe(shapes.col_as_slice(j), &mut seen));
    let seen = columns(&seen, model.outputs.rows(), shapes.ncols());
    [seen.to_owned(), shapes.subrows(0, operator.kept_unknowns()).to_owned()]
}

/// The shift at which the slowest modes that matter in a run lose as many digits as the typical ones.
pub(crate) fn shift(system: &System, duration: f64) -> f64 {
    let slowest = TAU / duration;
    let [masses, stiffnesses] = [Weights::MASS, Weights::STIFFNESS].map(|weights| system.diagonal(weights));
    let squares: Vec<f64> =
        stiffnesses.iter().zip(masses).map(|(k, m)| if m > 0.0 { k / m } else { 0.0 }).collect();
    (slowest * positive_median(&squares).map_or(slowest, f64::sqrt)).sqrt().max(slowest)
}

/// All modes of the model; `None` if it gains energy, or a matrix is indefinite.
pub(crate) fn decompose(operator: &Operator) -> Option<Decomposition> {
    let Operator { shift, duration, .. } = *operator;
    let (mut modes, all_shapes) = oscillators(operator)?;
    let forces = forces(operator, &modes, all_shapes.as_ref());
    let damping = coupling(&operator.products, &all_shapes, &mut modes);
    let [shapes, states] = lifted(operator, &all_shapes);
    let lowest_frequency = lowest_frequency(&modes);
    let spectrum = |(modes, shares)| Spectrum { first: 0, modes, shares, residual: Residual::None };
    let Some(damping) = damping else {
        let spectra = (0..forces.ncols()).map(|j| spectrum((modes.clone(), forces.col_as_slice(j).to_vec())));
        let modes = Modes { spectra: spectra.collect(), shapes: shapes.into(), states: states.into() };
        return Some(Decomposition { modes, twin: None, lowest_frequency });
    };

    let size = modes.len();
    // The modes spread a stiff damper over all entries, and its rounding with it.
    let of_damping = ROUNDING * shift * damping.norm_l2();
    let [matrix, sources] = resolvent(&modes, damping, forces.as_ref(), shift)?;
    let noise = modes.iter().map(|computed| computed.noise).fold(0.0, f64::max) + of_damping;
    let poles_of = |matrix: &Mat<f64>| {
        let poles = Poles::new(matrix.as_ref(), shift, noise, duration)?;
        let coordinates = dense::solve(poles.vectors.clone(), sources.as_ref())?;
        let spectra =
            (0..sources.ncols()).map(|j| spectrum(poles.spectrum(coordinates.col_as_slice(j), false)));
        let [shapes, states] =
            [&shapes, &states].map(|rows| product(rows.as_ref(), poles.vectors.subrows(0, size)).into());
        Some(Modes { spectra: spectra.collect(), shapes, states })
    };
    let twin = Some(poles_of(&with_noise(matrix.as_ref(), noise))?);
    Some(Decomposition { modes: poles_of(&matrix)?, twin, lowest_frequency })
}
