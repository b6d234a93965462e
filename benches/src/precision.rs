//! Time against error. The error is in the energy norm, relative to the solution's; the clock runs
//! from the matrices to the last step, and stops while errors are measured.

use std::f64::consts::TAU;

use anyhow::Result;
use dg_examples::grid::Membrane;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Direct, Request, Shift, Solver};
use dg_runtime::{Field, Integrator, SparseMatrix, System};
use serde_json::{Value, json};

use crate::classical::Newmark;
use crate::{SCHEMES, seconds};

#[derive(Clone, Copy)]
enum Stepper {
    Dg(usize),
    Newmark { explicit: bool },
}

/// Free vibration from rest.
struct Problem<'a> {
    system: &'a System,
    start: &'a [f64],
    t_end: f64,
    /// `u` and `v`, at the times at which they are known.
    exact: &'a (dyn Fn(f64) -> Option<[Vec<f64>; 2]> + Sync),
    threads: usize,
}

fn form(matrix: &SparseMatrix, x: &[f64]) -> Result<f64> {
    Ok(matrix.multiply(x)?.iter().zip(x).map(|(a, b)| a * b).sum())
}

impl Problem<'_> {
    fn squared_error(&self, t: f64, state: impl FnOnce() -> Result<[Vec<f64>; 2]>) -> Result<f64> {
        let Some(mut errors) = (self.exact)(t) else { return Ok(0.0) };
        errors.iter_mut().flatten().zip(state()?.iter().flatten()).for_each(|(exact, found)| *exact -= found);
        Ok(form(self.system.stiffness(), &errors[0])? + form(self.system.mass(), &errors[1])?)
    }

    /// Seconds and largest error. dG is also judged inside its slabs, which are long.
    fn run(&self, stepper: Stepper, steps: usize) -> Result<(f64, f64)> {
        let (h, mut worst) = (self.t_end / steps as f64, 0.0_f64);
        let time = match stepper {
            Stepper::Dg(degree) => {
                let builder = Integrator::builder(self.system, SCHEMES[degree]).displacement(self.start);
                let (mut time, mut integrator) = seconds(|| Ok(builder.threads(self.threads).build()?))?;
                for step in 0..steps {
                    let (lap, slab) = seconds(|| Ok(integrator.step(h)?))?;
                    time += lap;
                    // The error of one mode grows, and has the same shape in every slab.
                    for t in
                        (1..=32).map(|k| slab.start() + h * f64::from(k) / 32.0).filter(|_| step + 1 == steps)
                    {
                        let state = || {
                            Ok([
                                slab.at(Field::Displacement, t)?.to_vec(),
                                slab.at(Field::Velocity, t)?.to_vec(),
                            ])
                        };
                        worst = worst.max(self.squared_error(t, state)?);
                    }
                }
                time
            }
            Stepper::Newmark { explicit } => rayon::scope(|_| -> Result<f64> {
                let (time, state) = seconds(|| {
                    let mut newmark = Newmark::new(self.system, explicit, h, self.start, self.threads)?;
                    (0..steps).try_for_each(|_| newmark.step())?;
                    Ok([newmark.u, newmark.v])
                })?;
                worst = self.squared_error(self.t_end, || Ok(state))?;
                Ok(time)
            })?,
        };
        Ok((time, (worst / form(self.system.stiffness(), self.start)?).sqrt()))
    }

    fn point(&self, stepper: Stepper, steps: usize) -> Result<Value> {
        let (seconds, error) = self.run(stepper, steps)?;
        let method = match stepper {
            Stepper::Dg(degree) => format!("dG1 r = {degree}"),
            Stepper::Newmark { explicit: false } => "Newmark".to_owned(),
            Stepper::Newmark { explicit: true } => "central differences".to_owned(),
        };
        Ok(json!({"method": method, "steps": steps, "seconds": seconds, "error": error}))
    }
}

/// The lowest mode and its angular frequency, by inverse iteration.
fn lowest_mode(system: &System) -> Result<(Vec<f64>, f64)> {
    let shifts = [Shift::new(c64::ZERO, c64::from(1e6))];
    let mut factors = Direct::new().factor(&Request::new(system, &shifts))?;
    let mut x: Vec<f64> = (0..system.size()).map(|i| 2.0 + (i as f64).sin()).collect();
    for _ in 0..60 {
        x = system.mass().multiply(&x)?;
        factors.solve(0, &mut x)?;
        let norm = form(system.mass(), &x)?.sqrt();
        x.iter_mut().for_each(|x| *x /= norm);
    }
    let omega = form(system.stiffness(), &x)?.sqrt();
    Ok((x, omega))
}

fn with_mode<T>(system: &System, threads: usize, work: impl FnOnce(&Problem<'_>) -> Result<T>) -> Result<T> {
    let (start, omega) = lowest_mode(system)?;
    let exact = |t: f64| {
        Some([(omega * t).cos(), -omega * (omega * t).sin()].map(|c| start.iter().map(|x| c * x).collect()))
    };
    work(&Problem { system, start: &start, t_end: 10.0 * TAU / omega, exact: &exact, threads })
}

/// The fewest steps for this error. One oscillator has the same error as one mode, and is cheap.
fn fewest_steps(stepper: Stepper, error: f64) -> Result<usize> {
    let one = SparseMatrix::from_diagonal(&[1.0])?;
    with_mode(&System::new(&one, &one)?, 1, |oscillator| {
        let (mut fails, mut passes) = (4, 8);
        let good = |steps: usize| Ok::<_, anyhow::Error>(oscillator.run(stepper, steps)?.1 <= 0.99 * error);
        while !good(passes)? {
            (fails, passes) = (passes, 2 * passes);
        }
        while passes - fails > 1 {
            let middle = usize::midpoint(fails, passes);
            *(if good(middle)? { &mut passes } else { &mut fails }) = middle;
        }
        Ok(passes)
    })
}

pub(crate) fn mode(system: &System, newmark_limit: f64, threads: usize) -> Result<Value> {
    let dg = [(1, 1e-2), (2, 1e-4), (3, 1e-6), (4, 1e-6), (5, 1e-8), (6, 1e-8), (7, 1e-8)]
        .map(|(r, limit)| (Stepper::Dg(r), limit));
    with_mode(system, threads, |problem| {
        let mut points = Vec::new();
        for (stepper, limit) in dg.into_iter().chain([(Stepper::Newmark { explicit: false }, newmark_limit)])
        {
            for target in [0.3, 1e-2, 1e-4, 1e-6, 1e-8].into_iter().filter(|&target| target >= limit) {
                let mut point = problem.point(stepper, fewest_steps(stepper, target)?)?;
                point["target"] = target.into();
                points.push(point);
            }
        }
        Ok(points.into())
    })
}

/// A bump a few cells wide crosses half of a membrane with a lumped mass.
pub(crate) fn pulse(threads: usize) -> Result<Value> {
    let (side, t_end) = (316, 0.5);
    let cell = 1.0 / (side + 1) as f64;
    let lumped = SparseMatrix::from_diagonal(&vec![cell * cell; side * side])?;
    let system = System::new(lumped, Membrane { side }.system()?.stiffness())?;
    let bump = |i: usize| (-(i.abs_diff(side / 2) as f64 / 6.0).powi(2)).exp();
    let start: Vec<f64> = (0..side * side).map(|i| bump(i / side) * bump(i % side)).collect();
    let mut reference = Integrator::builder(&system, SCHEMES[8]).displacement(&start).build()?;
    reference.run(t_end / 100.0, t_end)?;
    let end = [reference.u().to_vec(), reference.v().to_vec()];
    let exact = |t: f64| (t > t_end * (1.0 - 1e-9)).then(|| end.clone());
    let problem = Problem { system: &system, start: &start, t_end, exact: &exact, threads };
    let explicit =
        [170, 340, 1000, 3000, 10_000, 30_000].map(|steps| (Stepper::Newmark { explicit: true }, steps));
    let dg = [10, 14, 20, 30, 45].map(|steps| (Stepper::Dg(5), steps));
    explicit.into_iter().chain(dg).map(|(stepper, steps)| problem.point(stepper, steps)).collect()
}
