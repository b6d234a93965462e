//! The paper's two problems with known solutions, `amplitudes X(x) Y(y) sin(omega t + phase)`.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use anyhow::Result;
use dg_runtime::check::{ErrorNorms, Norms};
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Builder, Integrator, Load, Scheme, System};

use crate::Solver;
use crate::polydg::{Biot, Boundary, Medium, Point, Space, Voronoi};

const OMEGA: f64 = SQRT_2 * PI;

/// The end of every run.
pub const T_END: f64 = 0.6;

/// A value with its first two derivatives.
type Jet = [f64; 3];

fn product([a, da, dda]: Jet, [b, db, ddb]: Jet) -> Jet {
    [a * b, da * b + a * db, dda * b + 2.0 * da * db + a * ddb]
}

fn sine(rate: f64, phase: f64, x: f64) -> Jet {
    let (sin, cos) = (rate * x + phase).sin_cos();
    [sin, rate * cos, -rate * rate * sin]
}

/// `x^2 sin(pi x)`, which both solutions have.
fn common(x: f64) -> Jet {
    product([x * x, 2.0 * x, 2.0], sine(PI, 0.0, x))
}

/// A problem, discretised in space.
pub struct Manufactured {
    space: Space,
    /// The problem's matrices.
    pub system: System,
    amplitudes: Vec<f64>,
    shape: fn(Point) -> [Jet; 2],
    phase: f64,
    /// The projection of the solution's shape.
    projected: Vec<f64>,
    /// The loads that go with the time's factor and with its derivative.
    loads: [Vec<f64>; 2],
}

impl Manufactured {
    /// `x^2 sin(pi x) sin(pi y) sin(omega t)` on the unit square, with unit density and speed.
    pub fn acoustic(cells: usize, degree: usize) -> Result<Self> {
        let space = Space::new(
            Voronoi::uniform([0.0; 2], [1.0; 2], cells).mesh(1)?,
            degree,
            vec![Medium::fluid(1.0, 1.0)],
            |_| Boundary::Dirichlet,
        )?;
        Self::new(space, vec![1.0], |p| [common(p.x), sine(PI, 0.0, p.y)], 0.0)
    }

    /// `u_p = -u_f = (1, 1) x^2 cos(pi x / 2) sin(pi x) cos(omega t)` on (-1, 0) x (-1, 1). The paper
    /// omits the permeability and `zeta`; both are 1 here, which makes `D` definite as it says.
    pub fn poroelastic(cells: usize, degree: usize) -> Result<Self> {
        Self::biot(cells, degree, [1.0, 1.0, -1.0, -1.0])
    }

    /// The poroelastic problem with other amplitudes, for which the pore pressure need not vanish.
    pub fn biot(cells: usize, degree: usize, amplitudes: [f64; 4]) -> Result<Self> {
        let medium = Medium::biot(Biot {
            densities: [1.0, 1.0, 2.0],
            lame: [1.0; 2],
            beta: 1.0,
            modulus: 1.0,
            drag: 1.0,
            zeta: 1.0,
        });
        let space = Space::new(
            Voronoi::uniform([-1.0; 2], [0.0, 1.0], cells).mesh(1)?,
            degree,
            vec![medium],
            |_| Boundary::Dirichlet,
        )?;
        Self::new(
            space,
            amplitudes.into(),
            |p| [product(common(p.x), sine(FRAC_PI_2, FRAC_PI_2, p.x)), [1.0, 0.0, 0.0]],
            FRAC_PI_2,
        )
    }

    fn new(space: Space, amplitudes: Vec<f64>, shape: fn(Point) -> [Jet; 2], phase: f64) -> Result<Self> {
        let (medium, times) =
            (space.medium(0), |matrix: &DMatrix<f64>| matrix * DVector::from_column_slice(&amplitudes));
        let (level, drag) =
            (times(&(&medium.reaction - &medium.mass * OMEGA * OMEGA)), times(&medium.damping));
        let [[xx, xy], [yx, yy]] = medium.tensor.each_ref().map(|row| row.each_ref().map(times));
        let value = |p: Point| shape(p)[0][0] * shape(p)[1][0];
        let inside = space.project(|_, a, p| {
            let [x, y] = shape(p);
            level[a] * x[0] * y[0] - xx[a] * x[2] * y[0] - (xy[a] + yx[a]) * x[1] * y[1] - yy[a] * x[0] * y[2]
        });
        let elastic =
            inside.iter().zip(space.boundary_load(&amplitudes, value)).map(|(a, b)| a + b).collect();
        let (loads, projected) = (
            [elastic, space.project(|_, a, p| drag[a] * value(p))],
            space.project(|_, a, p| amplitudes[a] * value(p)),
        );
        Ok(Self { system: space.system()?, space, amplitudes, shape, phase, projected, loads })
    }

    fn state(&self, t: f64) -> [Vec<f64>; 2] {
        [0, 1]
            .map(|order| sine(OMEGA, self.phase, t)[order])
            .map(|factor| self.projected.iter().map(|x| factor * x).collect())
    }

    /// A run from the solution's initial values.
    pub fn builder<'a>(&self, scheme: &'a dyn Scheme) -> Builder<'a> {
        let ([u, v], phase) = (self.state(0.0), self.phase);
        let load = (0..2).fold(Load::new(), |load, order| {
            load.with_term(self.loads[order].clone(), move |t| sine(OMEGA, phase, t)[order])
        });
        Integrator::builder(&self.system, scheme).displacement(&u).velocity(&v).load(load)
    }

    /// The L2 error at the end, against the solution itself; and the errors against its projection.
    pub fn errors(&self, scheme: &dyn Scheme, dt: f64, solver: Solver) -> Result<(f64, Norms)> {
        let mut errors = ErrorNorms::new(|t, u, v| {
            [u, v].into_iter().zip(self.state(t)).for_each(|(target, exact)| target.copy_from_slice(&exact))
        });
        let mut integrator = solver.given_to(self.builder(scheme)).build()?;
        integrator.run_with(dt, T_END, |slab| errors.observe(slab))?;
        solver.check(&integrator)?;
        let exact = |a: usize, p: Point| {
            self.amplitudes[a]
                * (self.shape)(p).iter().map(|jet| jet[0]).product::<f64>()
                * sine(OMEGA, self.phase, T_END)[0]
        };
        Ok((self.space.distance(integrator.u(), exact), errors.norms()))
    }
}
