//! Four masses in a chain under a sine, from rest, for 1,000 of its periods: steppers against other libraries.
//! Each method gets the loosest setting that reaches the accuracy in the final state. Times include the set-up.

use std::f64::consts::TAU;
use std::hint::black_box;

use anyhow::{Context, Result, anyhow};
use dg_runtime::faer::c64;
use dg_runtime::nalgebra::{Matrix4, SVector, Vector4};
use dg_runtime::{GeneratedScheme, Stepper, dg_scheme};
use differential_equations::prelude::{ExplicitRungeKutta, IVP};
use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use serde_json::{Map, Value, json};

use crate::median_seconds;

dg_scheme!(dg1, r = 3);
dg_scheme!(dg1, r = 6);
dg_scheme!(dg1, r = 12);

/// The load's frequency. It lies between the second and third of the chain's, which go from 0.62 to 1.90.
const FREQUENCY: f64 = 1.4;
const T_END: f64 = 1000.0 * TAU / FREQUENCY;
const ACCURACY: f64 = 1e-9;

/// `D` is this times `M`. The free vibration keeps a tenth of its amplitude to the end.
const DAMPING: f64 = 1e-3;

/// The limit on the other libraries' steps, whose defaults would give up much sooner.
const MOST_STEPS: usize = 1 << 30;

/// Displacements, then velocities.
type State = SVector<f64, 8>;

/// A chain of unit masses, which spare the explicit methods any solve.
struct Chain {
    stiffness: Matrix4<f64>,
    force: Vector4<f64>,
}

fn state(u: Vector4<f64>, v: Vector4<f64>) -> State {
    State::from_iterator(u.iter().chain(&v).copied())
}

impl Chain {
    fn new() -> Self {
        let spring = |i: usize, j: usize| [2.0, -1.0, 0.0, 0.0][i.abs_diff(j)];
        black_box(Self { stiffness: Matrix4::from_fn(spring), force: Vector4::w() })
    }

    /// Each mode's steady state, and the free vibration that cancels it at the start.
    fn exact(&self) -> State {
        let modes = self.stiffness.symmetric_eigen();
        let mut end = State::zeros();
        for (shape, &square) in modes.eigenvectors.column_iter().zip(&modes.eigenvalues) {
            let steady = shape.dot(&self.force) / c64::new(square - FREQUENCY.powi(2), DAMPING * FREQUENCY);
            let turn = c64::new(0.0, FREQUENCY);
            let root = c64::new(-DAMPING / 2.0, (square - DAMPING.powi(2) / 4.0).sqrt());
            let free = c64::new((steady.im * root.re - (steady * turn).im) / root.im, -steady.im);
            let [steady, free] = [steady * (turn * T_END).exp(), free * (root * T_END).exp()];
            end += state(shape * (steady + free).im, shape * (steady * turn + free * root).im);
        }
        end
    }

    /// The first-order form, with the load's signal at the value `signal`.
    fn rate(&self, signal: f64, y: &State) -> State {
        let (u, v) = (y.fixed_rows::<4>(0), y.fixed_rows::<4>(4));
        state(v.into(), self.force * signal - self.stiffness * u - v * DAMPING)
    }

    fn by_stepper<S: GeneratedScheme>(&self, slabs: f64) -> Result<State> {
        let mass = Matrix4::identity();
        let stepper = Stepper::<S, 4>::new(&mass, &(mass * DAMPING), &self.stiffness, T_END / slabs)?;
        let (mut u, mut v) = (Vector4::zeros(), Vector4::zeros());
        for slab in 0..slabs as u32 {
            let start = f64::from(slab) * stepper.dt();
            stepper.step_with(&mut u, &mut v, start, |t| self.force * (FREQUENCY * t).sin());
        }
        Ok(state(u, v))
    }

    fn by_explicit(&self, method: &str, tolerance: f64) -> Result<State> {
        let rate = |t: f64, y: &State, rate: &mut State| *rate = self.rate((FREQUENCY * t).sin(), y);
        let problem = IVP::ode_from_fn(rate, 0.0, T_END, State::zeros()).t_eval([T_END]);
        macro_rules! solve {
            ($method:ident) => {{
                let method =
                    ExplicitRungeKutta::$method().rtol(tolerance).atol(tolerance).max_steps(MOST_STEPS);
                problem.method(method).solve()
            }};
        }
        let solution = match method {
            "DOP853" => solve!(dop853),
            _ => solve!(rkv988e),
        };
        solution.map_err(|error| anyhow!("{error:?}"))?.y.pop().context("no state at the end")
    }

    fn by_diffsol(&self, method: &str, tolerance: f64) -> Result<State> {
        let write = |signal: f64, y: &[f64], rate: &mut [f64]| {
            rate.copy_from_slice(self.rate(signal, &State::from_column_slice(y)).as_slice());
        };
        let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol(tolerance)
            .atol([tolerance])
            .rhs_implicit(
                |y, _, t, rate| write((FREQUENCY * t).sin(), y, rate),
                |_, _, _, direction, change| write(0.0, direction, change),
            )
            .init(|_, _, y| y.fill(0.0), 8)
            .build()?;
        problem.ode_options.max_number_timesteps = MOST_STEPS;
        macro_rules! solve {
            ($solver:expr) => {{
                let mut solver = $solver?;
                solver.set_stop_time(T_END)?;
                while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
                State::from_fn(|i, _| solver.state().y[i])
            }};
        }
        Ok(match method {
            "diffsol Tsit45" => solve!(problem.tsit45()),
            _ => solve!(problem.bdf::<NalgebraLU<f64>>()),
        })
    }
}

/// The first of the settings that reaches the accuracy, with its time and error; null if none does.
fn tuned(
    exact: State,
    settings: impl Iterator<Item = f64>,
    run: impl Fn(f64) -> Result<State>,
) -> Result<Value> {
    for setting in settings {
        let error = (run(setting)? - exact).amax() / exact.amax();
        if error <= ACCURACY {
            let seconds = median_seconds(21, || black_box(run(setting)).map(drop))?;
            return Ok(json!({"seconds": seconds, "setting": setting, "error": error}));
        }
    }
    Ok(Value::Null)
}

pub(crate) fn compare() -> Result<Value> {
    let chain = Chain::new();
    let exact = chain.exact();
    let slabs = || (0..200).map(|k| (100.0 * 1.05_f64.powi(k)).round());
    let tolerances = || (56..=120).map(|k| 10.0_f64.powf(-f64::from(k) / 8.0));
    let mut peers = Map::new();
    for method in ["DOP853", "Verner 9(8)"] {
        peers.insert(method.into(), tuned(exact, tolerances(), |x| chain.by_explicit(method, x))?);
    }
    for method in ["diffsol Tsit45", "diffsol BDF"] {
        peers.insert(method.into(), tuned(exact, tolerances(), |x| chain.by_diffsol(method, x))?);
    }
    let ours = json!({
        "r = 3": tuned(exact, slabs(), |slabs| chain.by_stepper::<Dg1R3>(slabs))?,
        "r = 6": tuned(exact, slabs(), |slabs| chain.by_stepper::<Dg1R6>(slabs))?,
        "r = 12": tuned(exact, slabs(), |slabs| chain.by_stepper::<Dg1R12>(slabs))?,
    });
    Ok(json!({"ours": ours, "peers": peers}))
}
