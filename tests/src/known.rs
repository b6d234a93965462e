//! Problems with known solutions, for steps by tolerance.

use std::f64::consts::TAU;
use std::rc::Rc;

use dg_runtime::check::ErrorNorms;
use dg_runtime::nalgebra::DMatrix;
use dg_runtime::solver::{Direct, Request, Shift, Solver};
use dg_runtime::{Integrator, Load, Scheme, Signal, SparseMatrix, Statistics, Steps, System};

use crate::models::{dense, oscillator};

/// `u` followed by `v`.
type Solution = Rc<dyn Fn(f64) -> Vec<f64>>;

pub struct Known {
    pub name: &'static str,
    pub system: System,
    pub load: Rc<dyn Fn() -> Load<'static>>,
    pub t_end: f64,
    pub exact: Solution,
}

impl Known {
    fn new(
        name: &'static str,
        system: System,
        t_end: f64,
        load: fn() -> Load<'static>,
        exact: impl Fn(f64) -> Vec<f64> + 'static,
    ) -> Self {
        Self { name, system, load: Rc::new(load), t_end, exact: Rc::new(exact) }
    }

    /// The largest error relative to the largest energy norm, the estimate of it, and the cost.
    pub fn run(&self, scheme: &dyn Scheme, steps: Steps) -> (f64, Option<f64>, Statistics) {
        let (n, start) = (self.system.size(), (self.exact)(0.0));
        let builder =
            Integrator::builder(&self.system, scheme).displacement(&start[..n]).velocity(&start[n..]);
        let mut integrator = builder.load((self.load)()).build().unwrap();
        let mut errors = ErrorNorms::new(|t, u, v| {
            let state = (self.exact)(t);
            u.copy_from_slice(&state[..n]);
            v.copy_from_slice(&state[n..]);
        });
        let mut times: Vec<f64> = (0..=61).map(|k| self.t_end * f64::from(k) / 61.0).collect();
        let observe = |slab: dg_runtime::Slab<'_>| {
            errors.observe(slab);
            times.push(slab.end());
        };
        integrator.run_with(steps, self.t_end, observe).unwrap();
        let form =
            |matrix: &SparseMatrix, x: &[f64]| matrix.entries().map(|(i, j, a)| x[i] * a * x[j]).sum::<f64>();
        let states = times.into_iter().map(|t| (self.exact)(t));
        let scale = states
            .map(|y| form(self.system.stiffness(), &y[..n]) + form(self.system.mass(), &y[n..]))
            .fold(0.0, f64::max);
        (
            errors.norms().largest_energy / scale.sqrt(),
            integrator.error_estimate(),
            integrator.statistics().clone(),
        )
    }
}

/// Free vibration from rest, with the given energy norm in each mode, for a diagonal mass.
pub fn modal(
    name: &'static str,
    system: System,
    t_end: f64,
    modes: usize,
    share: impl Fn(usize) -> f64,
) -> Known {
    let root: Vec<f64> = system.mass().entries().map(|entry| entry.2.sqrt()).collect();
    let n = root.len();
    // Subspace iteration: a dense eigensolver would leave the high modes of a stiff model in the low ones.
    let mut factors = Direct::new().factor(&Request::new(&system, &[Shift::STATIC])).unwrap();
    let width = n.min(2 * modes);
    let mut basis = DMatrix::from_vec(
        n,
        width,
        crate::models::random_vector(&mut fastrand::Rng::with_seed(1), n * width),
    );
    let mut lambdas = vec![0.0; width];
    for _ in 0..40 {
        for x in basis.as_mut_slice().chunks_mut(n) {
            x.iter_mut().zip(&root).for_each(|(x, root)| *x *= root);
            factors.solve(0, x).unwrap();
            x.iter_mut().zip(&root).for_each(|(x, root)| *x *= root);
        }
        let eigen = (basis.transpose() * &basis).symmetric_eigen();
        lambdas = eigen.eigenvalues.iter().map(|x| 1.0 / x.sqrt()).collect();
        basis *= eigen.eigenvectors * DMatrix::from_diagonal(&lambdas.clone().into());
    }
    let mut order: Vec<usize> = (0..width).collect();
    order.sort_by(|&a, &b| lambdas[a].total_cmp(&lambdas[b]));
    let omegas: Vec<f64> = order[..modes].iter().map(|&k| lambdas[k].sqrt()).collect();
    let shapes =
        SparseMatrix::try_from(&DMatrix::from_fn(n, modes, |i, k| share(k) * basis[(i, order[k])] / root[i]))
            .unwrap();
    Known::new(name, system, t_end, Load::new, move |t| {
        let (u, v): (Vec<f64>, Vec<f64>) =
            omegas.iter().map(|omega| ((omega * t).cos() / omega, -(omega * t).sin())).unzip();
        [shapes.multiply(&u).unwrap(), shapes.multiply(&v).unwrap()].concat()
    })
}

pub fn pulse() -> Known {
    let load = || {
        let signal = Signal::new(|t| if (5.0..5.01).contains(&t) { 100.0 } else { 0.0 });
        Load::new().with_term([1.0], signal.with_breakpoints([5.0, 5.01]))
    };
    Known::new("rectangular pulse", oscillator(1.0, 0.0, 1.0), 20.0, load, |t| {
        let (on, off) = ((t - 5.0).max(0.0), (t - 5.01).max(0.0));
        vec![100.0 * (off.cos() - on.cos()), 100.0 * (on.sin() - off.sin())]
    })
}

pub fn all() -> Vec<Known> {
    let unit = || oscillator(1.0, 0.0, 1.0);
    let cosine = |t: f64| vec![t.cos(), -t.sin()];
    let pair = |mass: &[f64], stiffness: &[f64]| System::new(&dense(2, mass), &dense(2, stiffness)).unwrap();
    let identity = [1.0, 0.0, 0.0, 1.0];
    fn bump(t: f64) -> f64 {
        (-(t - 6.0).powi(2) / 0.08).exp()
    }
    vec![
        Known::new("smooth", unit(), 10.0 * TAU, Load::new, cosine),
        Known::new("a thousand periods", unit(), 1000.0 * TAU, Load::new, cosine),
        Known::new(
            "resonant",
            unit(),
            100.0,
            || Load::new().with_term([2.0], f64::cos),
            |t| vec![t * t.sin(), t.sin() + t * t.cos()],
        ),
        Known::new(
            "damped and driven",
            oscillator(1.0, 0.5, 1.0),
            40.0,
            || Load::from_fn(|t, f| f[0] = 1.5 * (3.0 * t).cos() - 8.0 * (3.0 * t).sin()),
            |t| vec![(3.0 * t).sin(), 3.0 * (3.0 * t).cos()],
        ),
        Known::new(
            "stiff",
            pair(&identity, &[1.0, 0.0, 0.0, 1e10]),
            40.0,
            || Load::new().with_term([0.0, (1e10 - 4.0) * 1e-5], |t: f64| (2.0 * t).cos()),
            |t| vec![t.cos(), 1e-5 * (2.0 * t).cos(), -t.sin(), -2e-5 * (2.0 * t).sin()],
        ),
        pulse(),
        Known::new(
            "smooth pulse",
            unit(),
            12.0,
            || Load::new().with_term([1.0], |t: f64| (625.0 * (t - 6.0).powi(2) - 24.0) * bump(t)),
            |t| vec![bump(t), -25.0 * (t - 6.0) * bump(t)],
        ),
        Known::new(
            "free body",
            pair(&identity, &[1.0, -1.0, -1.0, 1.0]),
            30.0,
            || Load::new().with_term([3.0, 3.0], |t: f64| (3.0 * t).sin()),
            |t| {
                let (drift, speed, (sin, cos)) =
                    (t - (3.0 * t).sin() / 3.0, 1.0 - (3.0 * t).cos(), (2.0_f64.sqrt() * t).sin_cos());
                vec![
                    drift + 0.01 * cos,
                    drift - 0.01 * cos,
                    speed - 0.0002_f64.sqrt() * sin,
                    speed + 0.0002_f64.sqrt() * sin,
                ]
            },
        ),
        Known::new(
            "singular mass",
            pair(&[1.0, 0.0, 0.0, 0.0], &[2.0, -1.0, -1.0, 1.0]),
            50.0,
            Load::new,
            |t| vec![t.cos(), t.cos(), -t.sin(), -t.sin()],
        ),
        modal("weak high modes", crate::models::chain(16), 200.0, 16, |k| 0.25_f64.powi(k as i32)),
    ]
}
