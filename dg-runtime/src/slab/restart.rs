//! The state just after a jump of the true solution.
//!
//! Where the mass is singular, part of the state follows the load at once; and a jump or kink in a prescribed motion
//! gives an impulse. A slab must start from the values after that, or its output spreads the jump over its length.
//!
//! The new state is found without knowing any null space. A few steps of backward Euler pass the jump, each of a length
//! `e`, the `instant`, that is far shorter than the period of any mode with mass. The steps that follow lie on a smooth
//! curve, which is extrapolated back to the start. All use one real factorisation of `S = M + e D + e^2 A`.

use faer::c64;

use crate::error::Result;
use crate::load::Onset;
use crate::model::{DAMPING, STIFFNESS, System, Weights};
use crate::solver::{Factors, Shift};
use crate::vectors::{Block, StateMut, add_scaled, as_column, as_column_mut};

/// The weights that extrapolate the last six of ten backward Euler steps back to step 0. The first four are skipped, as
/// they hold impulses: a Lagrange multiplier's velocity holds the third derivative of a jump in its constraint. For a
/// step `e` and a mode of frequency `omega`, the error is `210 (omega e)^6`.
const EXTRAPOLATION: [f64; 10] = [0.0, 0.0, 0.0, 0.0, 252.0, -1050.0, 1800.0, -1575.0, 700.0, -126.0];

/// Number of times that `I - M (M + e D + e^2 A)^-1` is applied to a load to isolate its massless part. Each pass
/// multiplies the load on a mode of frequency `omega` by at most `omega e`.
const FILTER_PASSES: usize = 4;

pub(crate) struct Restart {
    instant: f64,
    factors: Box<dyn Factors>,
    work: Block,
}

impl Restart {
    pub(crate) fn shift(instant: f64) -> Shift {
        Shift::new(c64::from(instant), c64::from(instant * instant))
    }

    /// `factors` must be those of [`shift`](Self::shift) for the same `instant`.
    pub(crate) fn new(instant: f64, factors: Box<dyn Factors>) -> Self {
        Self { instant, factors, work: Block::default() }
    }

    pub(crate) fn instant(&self) -> f64 {
        self.instant
    }

    pub(crate) fn bytes(&self) -> usize {
        self.factors.bytes()
    }

    /// The weights of `e D + e^2 A`, where `e` is `instant`, the length of the tiny backward Euler steps.
    fn resistance(&self) -> Weights {
        Weights { mass: 0.0, damping: self.instant, stiffness: self.instant * self.instant }
    }

    /// Reduces a load to its part on massless modes, and returns the number of solves.
    pub(crate) fn keep_massless_part(&mut self, system: &System, load: &mut Vec<f64>) -> Result<u64> {
        for _ in 0..FILTER_PASSES {
            self.factors.solve(0, load)?;
            *load = system.times(self.resistance(), load);
        }
        Ok(FILTER_PASSES as u64)
    }

    /// Moves the state across the jump, and returns the number of solves.
    ///
    /// It solves for the departure from the uniform motion `u + t v`, which is as small as the jump or the tiny step
    /// `e`. Solving for the state itself would lose all digits of a multiplier, a second difference divided by `e^2`.
    pub(crate) fn cross(
        &mut self,
        system: &System,
        threads: usize,
        onset: &Onset,
        state: StateMut<'_>,
    ) -> Result<u64> {
        let instant = self.instant;
        let resistance = self.resistance();
        let subtract = |weights: Weights, x: &[f64], y: &mut [f64]| {
            system.add_products(threads, weights * -1.0, as_column(x), as_column_mut(y));
        };
        self.work.reshape(system.size(), 7);
        self.work.values_mut().fill(0.0);
        let [force, force_rate, departure, speed, change, jump_of_u, jump_of_v] = self.work.split_mut();
        force.copy_from_slice(onset.derivatives.vector(0));
        subtract(STIFFNESS, state.displacement, force);
        subtract(DAMPING, state.velocity, force);
        force_rate.copy_from_slice(onset.derivatives.vector(1));
        subtract(STIFFNESS, state.velocity, force_rate);
        for (step, weight) in (1_u32..).zip(EXTRAPOLATION) {
            change.fill(0.0);
            // The load's Taylor series, with rising factorials for powers: its backward differences are then exact.
            let mut power = instant;
            let derivatives = [&*force, force_rate].into_iter().chain(onset.derivatives.vectors().skip(2));
            for (order, derivative) in (0..).zip(derivatives) {
                add_scaled(change, power, derivative);
                power *= instant * f64::from(step + order) / f64::from(order + 1);
            }
            match step {
                1 => {
                    add_scaled(change, 1.0, &onset.impulse);
                    add_scaled(change, 1.0 / instant, &onset.doublet);
                }
                2 => add_scaled(change, -1.0 / instant, &onset.doublet),
                _ => {}
            }
            subtract(resistance, speed, change);
            subtract(STIFFNESS * instant, departure, change);
            self.factors.solve(0, change)?;
            add_scaled(speed, 1.0, change);
            add_scaled(departure, instant, speed);
            add_scaled(jump_of_u, weight, departure);
            add_scaled(jump_of_v, weight, speed);
        }
        add_scaled(state.displacement, 1.0, jump_of_u);
        add_scaled(state.velocity, 1.0, jump_of_v);
        Ok(EXTRAPOLATION.len() as u64)
    }
}
