//! A slab with links, and a lattice in which every spring is nonlinear.

use anyhow::Result;
use dg_runtime::{Builder, Force, Integrator, Link, Load, SparseMatrix, Steps, System, Tangent};
use serde_json::{Value, json};

use crate::{SCHEMES, in_turn, seconds};

const DT: f64 = 0.05;
const LINKS: usize = 10;
const ROUNDS: usize = 201;

/// Times a slab of r = 3 in `Integrator::advance`. Half of the links are cubic springs, and half have a Bouc-Wen state.
pub(crate) fn slab(system: &System, threads: usize) -> Result<Value> {
    let ones = vec![1.0; system.size()];
    let builder = || {
        let load = Load::new().with_term(ones.clone(), f64::sin);
        Integrator::builder(system, SCHEMES[3]).velocity(&ones).load(load).threads(threads)
    };
    let link = |index: usize| -> Result<Link<'_>> {
        let law = match index % 2 {
            0 => dg_io::parse_law("1e-3*x + 1e-9*x^3", None)?,
            _ => dg_io::parse_law("1e-3*x + z", Some("1e-3*v*(1 - z^2)"))?,
        };
        let unknown = (2 * index + 1) * system.size() / (2 * LINKS);
        Ok(Link::between(unknown, unknown + 1, law))
    };
    let links = (0..LINKS).map(link).collect::<Result<Vec<_>>>()?;
    let mut linear = builder().build()?;
    let mut linked = links.into_iter().fold(builder(), Builder::link).build()?;
    let advance = |integrator: &mut Integrator<'_>| Ok(integrator.advance(DT, 1e3).map(drop)?);
    let (linear_setup, ()) = seconds(|| advance(&mut linear))?;
    let (linked_setup, ()) = seconds(|| advance(&mut linked))?;
    let [of_linear, of_linked] =
        in_turn(ROUNDS, [&mut || advance(&mut linear), &mut || advance(&mut linked)])?;
    assert_eq!((linked.time(), linked.statistics().factorizations), (linear.time(), 1));
    Ok(
        json!({"linear": of_linear, "links": of_linked, "linear_setup": linear_setup, "links_setup": linked_setup}),
    )
}

/// Unit masses on a square, each tied to its four neighbours or the edge by a spring with the force `d + d^3`.
#[derive(Clone, Copy)]
pub(crate) struct Lattice {
    side: usize,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum LatticeMethod {
    Dg,
    DgWithTangent,
    #[cfg(feature = "peers")]
    Bdf,
}

impl Lattice {
    /// Calls `spring` with both its masses, of which the second may be the edge.
    #[inline]
    fn for_springs(self, mut spring: impl FnMut(usize, Option<usize>)) {
        let side = self.side;
        for row in 0..side {
            for column in 0..side {
                let own = row * side + column;
                spring(own, (column + 1 < side).then_some(own + 1));
                spring(own, (row + 1 < side).then_some(own + side));
            }
            spring(row * side, None);
            spring(row, None);
        }
    }

    /// Adds the forces of the springs. `force` gets the stretch in `u` and in `other`.
    #[inline]
    fn add_forces(self, [u, other]: [&[f64]; 2], forces: &mut [f64], force: impl Fn(f64, f64) -> f64) {
        self.for_springs(|first, second| {
            let stretch = |x: &[f64]| x[first] - second.map_or(0.0, |second| x[second]);
            let force = force(stretch(u), stretch(other));
            forces[first] += force;
            if let Some(second) = second {
                forces[second] -= force;
            }
        });
    }

    fn matrix(self, u: &[f64], stiffness: impl Fn(f64) -> f64) -> dg_runtime::Result<SparseMatrix> {
        let mut entries = Vec::new();
        self.for_springs(|first, second| {
            let own = stiffness(u[first] - second.map_or(0.0, |second| u[second]));
            entries.push((first, first, own));
            entries
                .extend(second.into_iter().flat_map(|j| [(j, j, own), (first, j, -own), (j, first, -own)]));
        });
        SparseMatrix::from_triplets(u.len(), u.len(), entries)
    }

    fn by_dg(self, start: &[f64], t_end: f64, tolerance: f64, has_tangent: bool) -> Result<Vec<f64>> {
        let system =
            System::new(SparseMatrix::from_diagonal(&vec![1.0; start.len()])?, self.matrix(start, |_| 1.0)?)?;
        let mut force = Force::new(|_, u, _, g| {
            self.add_forces([u, u], g, |d, _| d * d * d);
            Ok(())
        });
        if has_tangent {
            force = force.with_tangent(|_, u, _| Ok(Tangent::stiffness(self.matrix(u, |d| 3.0 * d * d)?)));
        }
        let mut integrator =
            Integrator::builder(&system, SCHEMES[3]).displacement(start).force(force).threads(1).build()?;
        integrator.run(Steps::tolerance_with_any_degree(tolerance), t_end)?;
        Ok(integrator.u().to_vec())
    }

    /// Integrates with BDF, by far diffsol's fastest implicit method here. The time leaves out the search for the
    /// Jacobian's pattern, which a user could supply.
    #[cfg(feature = "peers")]
    fn by_diffsol(self, start: &[f64], t_end: f64, tolerance: f64) -> Result<(f64, Vec<f64>)> {
        use diffsol::{FaerSparseLU, FaerSparseMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};

        let size = start.len();
        // The rate of the state `y`, or its change along `other`.
        let write = move |y: &[f64], other: &[f64], rate: &mut [f64], force: fn(f64, f64) -> f64| {
            let (velocity, acceleration) = rate.split_at_mut(size);
            velocity.copy_from_slice(&other[size..]);
            acceleration.fill(0.0);
            self.add_forces([y, other], acceleration, force);
        };
        let mut problem = OdeBuilder::<FaerSparseMat<f64>>::new()
            .rtol(tolerance)
            .atol([tolerance])
            .use_coloring(true)
            .rhs_implicit(
                |y, _, _, rate| {
                    write(y, y, rate, |d, _| -d - d * d * d);
                },
                |y, _, _, along, rate| {
                    write(y, along, rate, |d, by| -(1.0 + 3.0 * d * d) * by);
                },
            )
            .init(
                |_, _, y| {
                    y.fill(0.0);
                    y[..size].copy_from_slice(start);
                },
                2 * size,
            )
            .build()?;
        problem.ode_options.max_number_timesteps = usize::MAX;
        seconds(|| {
            let mut solver = problem.bdf::<FaerSparseLU<f64>>()?;
            solver.set_stop_time(t_end)?;
            while !matches!(solver.step()?, OdeSolverStopReason::TstopReached) {}
            Ok((0..size).map(|i| solver.state().y[i]).collect())
        })
    }
}

/// Times the lattice's motion, which starts at rest from the displacement in a file.
pub(crate) fn lattice(start: &str, t_end: f64, method: LatticeMethod, tolerance: f64) -> Result<Value> {
    let start = dg_io::read_vector(start)?;
    let lattice = Lattice { side: start.len().isqrt() };
    let (time, u) = match method {
        LatticeMethod::Dg => seconds(|| lattice.by_dg(&start, t_end, tolerance, false)),
        LatticeMethod::DgWithTangent => seconds(|| lattice.by_dg(&start, t_end, tolerance, true)),
        #[cfg(feature = "peers")]
        LatticeMethod::Bdf => lattice.by_diffsol(&start, t_end, tolerance),
    }?;
    Ok(json!({"seconds": time, "u": u}))
}
