//! Solves a slab once for all states and loads.
//!
//! With `S = M x K + h D x L2 + h^2 A x G`, the increment `W = V - e v` of the velocity's coefficients solves
//!
//! ```text
//! S W = F - h (D v + A u) x (L2 e) - h^2 (A v) x (G e)
//! ```
//!
//! and the state gains `E W`, and `h v` in `u`. So one solve with the transpose gives `E S^-1`, the gain for each
//! moment of the load, and the gains for `u` and `v` follow from it. The blocks stay coupled: for a small system that
//! costs little, it loses no digits to a change of basis, and it serves dG2 with any damping.
//!
//! The gains (changes of the state per unit input) of a constraint grow as `1 / h`, and their rounding would push every
//! unknown the same way at each slab. So if the model may have a constraint, `D` and `A` are not multiplied into the
//! gains, but applied at each slab. A constraint that is satisfied then gives a force of zero.

use dg_exact::tables::Tables;

use super::matrices::{Matrices, Scaling};
use crate::error::{Error, Result, first_non_finite};
use crate::solver::{SINGULAR, dense, overflow};
use crate::vectors::{State, add_scaled};

/// The largest `N (blocks + 2)`. The slab matrix and the gains then take at most 330 kB of stack.
pub(super) const MOST_ROWS: usize = 192;

/// What one slab adds to the state. Each gain is a column: `n` displacements, then `n` velocities.
pub(super) struct Gains<'a> {
    /// The gain for each entry of `u` and of `v`, or of the forces if that is the [`Input`].
    pub(super) of_state: State<&'a mut [f64]>,
    /// The gain for each entry of the load's first moment, then of the second, and so on.
    pub(super) of_moments: &'a mut [f64],
}

/// The vectors that `Gains::of_state` multiplies to give a slab's change of the state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Input {
    /// The state `u` and `v` itself.
    State,
    /// The forces `D v + A u` and `A v`. The stepper must then add `h v` to `u` itself.
    Forces,
}

/// Computes the matrices that give a slab's change of the state, for the step `h`, and returns which vectors they
/// multiply. `slab_matrix` is workspace for the slab's matrix `S`.
pub(super) fn fold(
    tables: &Tables,
    matrices: Matrices<'_>,
    h: f64,
    mut scaling: Scaling<'_>,
    slab_matrix: &mut [f64],
    mut gains: Gains<'_>,
) -> Result<Input> {
    matrices.check(slab_matrix)?;
    let mut solve_at = |step: f64| {
        matrices.balance(step, &mut scaling)?;
        write_transpose(tables, matrices, step, &scaling, slab_matrix);
        solve_for_moments(tables, step, &scaling, slab_matrix, gains.of_moments)
    };
    solve_at(h).map_err(|error| {
        let is_singular = matches!(error, Error::Singular { .. });
        let sound = matrices.balanced_steps().find(|&step| is_singular && solve_at(step).is_ok());
        sound.map_or(error, |sound| Error::singular_by_rounding(h, sound))
    })?;
    let input = if matrices.has_massless(&scaling) { Input::Forces } else { Input::State };
    write_state_gains(tables, matrices, h, input, &mut gains);
    let all = [&*gains.of_state.displacement, gains.of_state.velocity, gains.of_moments];
    match all.into_iter().find_map(|values| Some(values[first_non_finite(values)?])) {
        Some(value) => Err(overflow(value)),
        None => Ok(input),
    }
}

/// Writes the transpose of the scaled slab matrix `S`, column by column.
fn write_transpose(
    tables: &Tables,
    matrices: Matrices<'_>,
    h: f64,
    scaling: &Scaling<'_>,
    target: &mut [f64],
) {
    let n = matrices.size();
    let Matrices { mass, damping, stiffness } = matrices;
    for (index, column) in target.chunks_exact_mut(n * tables.blocks()).enumerate() {
        let (l, i) = (index / n, index % n);
        for (m, block) in column.chunks_exact_mut(n).enumerate() {
            let of_mass = tables.mass().row(l)[m];
            let of_damping = h * tables.damping().row(l)[m];
            let of_stiffness = h * h * tables.stiffness().row(l)[m];
            for (j, entry) in block.iter_mut().enumerate() {
                let sum =
                    of_mass * mass[(i, j)] + of_damping * damping[(i, j)] + of_stiffness * stiffness[(i, j)];
                *entry = scaling.rows[i] * sum * scaling.cols[j];
            }
        }
    }
}

/// Writes `E S^-1`, the change of the state per unit of each load moment. It is found row by row, by solving with the
/// `transpose` of the slab's matrix `S`.
fn solve_for_moments(
    tables: &Tables,
    h: f64,
    scaling: &Scaling<'_>,
    transpose: &mut [f64],
    gains: &mut [f64],
) -> Result<()> {
    let n = scaling.rows.len();
    let size = n * tables.blocks();
    let integration = &tables.integration;
    let rows = &mut [0; MOST_ROWS][..size];
    dense::factor(transpose, rows);
    if let Some(column) = (0..size).find(|&k| transpose[k * size + k] == 0.0) {
        return Err(Error::singular(Some(column % n)));
    }
    gains.fill(0.0);
    // Every Legendre polynomial is 1 at the slab's end.
    for (&index, side) in rows.iter().zip(gains.chunks_exact_mut(2 * n)) {
        let (m, j) = (index / n, index % n);
        side[j] = (0..integration.rows()).map(|l| integration.row(l)[m]).sum();
        side[n + j] = 1.0;
    }
    dense::substitute(size, transpose, 2 * n, gains);
    for (index, gain) in gains.chunks_exact_mut(2 * n).enumerate() {
        let i = index % n;
        // In the scaled units the matrix and the right-hand sides are about 1, so this bounds the condition number.
        if !gain.iter().all(|value| value.abs() < SINGULAR) {
            return Err(Error::singular(Some(i)));
        }
        for (j, of_column) in scaling.cols.iter().enumerate() {
            gain[j] *= h * scaling.rows[i] * of_column;
            gain[n + j] *= scaling.rows[i] * of_column;
        }
    }
    Ok(())
}

fn write_state_gains(tables: &Tables, matrices: Matrices<'_>, h: f64, input: Input, gains: &mut Gains<'_>) {
    let n = matrices.size();
    let of_displacement = gains.of_state.displacement.chunks_exact_mut(2 * n);
    let of_velocity = gains.of_state.velocity.chunks_exact_mut(2 * n);
    for (j, (of_u, of_v)) in of_displacement.zip(of_velocity).enumerate() {
        of_u.fill(0.0);
        of_v.fill(0.0);
        for (l, of_moments) in gains.of_moments.chunks_exact(2 * n * n).enumerate() {
            let of_force = -h * tables.damping().row(l)[0];
            let of_rate = -h * h * tables.stiffness().row(l)[0];
            // The state's forces are linear in time, so their higher moments vanish.
            if of_force == 0.0 && of_rate == 0.0 {
                continue;
            }
            for (i, of_moment) in of_moments.chunks_exact(2 * n).enumerate() {
                let (damping, stiffness) = match input {
                    Input::State => (matrices.damping[(i, j)], matrices.stiffness[(i, j)]),
                    Input::Forces => (0.0, f64::from(i == j)),
                };
                add_scaled(of_u, of_force * stiffness, of_moment);
                add_scaled(of_v, of_force * damping + of_rate * stiffness, of_moment);
            }
        }
        if input == Input::State {
            of_v[j] += h;
        }
    }
}
