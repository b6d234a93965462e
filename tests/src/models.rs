//! Small systems, random or with known solutions.

use dg_runtime::nalgebra::DMatrix;
use dg_runtime::{Builder, Integrator, Load, Scheme, SparseMatrix, System};
use fastrand::Rng;

pub fn dense(n: usize, rows: &[f64]) -> DMatrix<f64> {
    DMatrix::from_row_slice(n, n, rows)
}

/// `m u'' + d u' + a u`.
pub fn oscillator(m: f64, d: f64, a: f64) -> System {
    System::new(&dense(1, &[m]), &dense(1, &[a])).unwrap().with_damping(&dense(1, &[d])).unwrap()
}

/// Unit masses and springs in a row, fixed at both ends.
pub fn chain(n: usize) -> System {
    let springs =
        (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]).chain((0..n).map(|i| (i, i, 2.0)));
    System::new(
        SparseMatrix::from_diagonal(&vec![1.0; n]).unwrap(),
        SparseMatrix::from_triplets(n, n, springs).unwrap(),
    )
    .unwrap()
}

pub fn random_vector(random: &mut Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| 2.0 * random.f64() - 1.0).collect()
}

/// Symmetric, with eigenvalues from 1 to about 2.
pub fn random_definite(random: &mut Rng, n: usize) -> DMatrix<f64> {
    let b = DMatrix::from_vec(n, n, random_vector(random, n * n));
    &b * b.transpose() / n as f64 + DMatrix::identity(n, n)
}

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Undamped,
    Rayleigh,
    Damped,
    Nonsymmetric,
    SingularMass,
}

pub const KINDS: [Kind; 5] =
    [Kind::Undamped, Kind::Rayleigh, Kind::Damped, Kind::Nonsymmetric, Kind::SingularMass];

/// A well-conditioned problem with the load `force * sin(2 t + 1)`.
pub struct Problem {
    pub system: System,
    /// `M`, `D`, `A`.
    pub matrices: [DMatrix<f64>; 3],
    pub u: Vec<f64>,
    pub v: Vec<f64>,
    pub force: Vec<f64>,
}

impl Problem {
    pub const DT: f64 = 0.7;
    pub const SLABS: usize = 4;

    pub fn new(kind: Kind, n: usize, seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let (mut m, mut a) = (random_definite(random, n), random_definite(random, n) * 9.0);
        let noise = DMatrix::from_vec(n, n, random_vector(random, n * n));
        let d = match kind {
            Kind::Undamped => &m * 0.0,
            Kind::Rayleigh => &m * 0.3 + &a * 0.02,
            Kind::Damped | Kind::SingularMass => random_definite(random, n) * 0.4,
            Kind::Nonsymmetric => &noise * 0.5,
        };
        match kind {
            Kind::Nonsymmetric => a += noise.transpose(),
            Kind::SingularMass => m = DMatrix::from_fn(n, n, |i, j| if i * j == 0 { 0.0 } else { m[(i, j)] }),
            _ => {}
        }
        let system = System::new(&m, &a).unwrap();
        let system =
            if let Kind::Rayleigh = kind { system.with_rayleigh(0.3, 0.02) } else { system.with_damping(&d) };
        let [u, v, force] = [(); 3].map(|()| random_vector(random, n));
        Self { system: system.unwrap(), matrices: [m, d, a], u, v, force }
    }

    pub fn builder<'a>(&self, scheme: impl Scheme + 'a) -> Builder<'a> {
        let load = Load::new().with_term(self.force.clone(), |t: f64| (2.0 * t + 1.0).sin());
        Integrator::builder(&self.system, scheme).displacement(&self.u).velocity(&self.v).load(load)
    }
}

/// `u` and `v` at the end of each slab, all in one vector.
pub fn history(builder: Builder<'_>, dt: f64, slabs: usize) -> Vec<f64> {
    let mut values = Vec::new();
    let record = |slab: dg_runtime::Slab<'_>| values.extend(slab.u().iter().chain(slab.v()));
    builder.build().unwrap().run_with(dt, dt * slabs as f64, record).unwrap();
    values
}
