//! Everything that is prepared once for a scheme and a step size, and the step that uses it:
//! forces, right-hand sides, shifted solves, end values.

use std::sync::Arc;

use dg_exact::tables::{Tables, Transform};
use faer::c64;
use faer::reborrow::{Reborrow, ReborrowMut};

use super::coupled::Coupled;
use super::solution::Series;
use crate::load::Term;
use crate::scheme::loops::combine;
use crate::scheme::{Arguments, Kernel, block, block_mut, columns_mut};
use crate::solver::{Factors, Request, Shift};
use crate::team::for_rows;
use crate::{Error, Family, Result, RuntimeScheme, Scheme, System};

/// How the equations of a slab are solved. The solution is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// About `(r + 1) / 2` shifted systems of the size of `M`. dG2 with a general damping matrix
    /// does not decouple, and is solved as one system with `r` blocks.
    #[default]
    Decoupled,
    /// The paper's [`slab_matrix`](System::slab_matrix), with `r + 1` blocks. It is much slower,
    /// and for dG2 it is singular whenever `A` is.
    Coupled,
}

pub(crate) struct Plan<'a> {
    pub(crate) scheme: Arc<dyn Scheme + 'a>,
    pub(crate) h: f64,
    pub(crate) shifts: Vec<Shift>,
    pub(crate) factors: Box<dyn Factors>,
    coupled: Option<Coupled>,
    pub(crate) series: Series,
    pub(crate) description: String,
}

/// The vectors of one step. Each buffer holds vectors of the system's size, one after the other.
pub(crate) struct Work<'w> {
    pub(crate) system: &'w System,
    pub(crate) threads: usize,
    pub(crate) terms: &'w [Term],
    /// `g` and `p`, which the step fills; then the moments of the load's function, if it has one.
    pub(crate) forces: &'w mut [f64],
    /// `u` and `v`; then `w`, which the step fills.
    pub(crate) slab: &'w mut [f64],
    /// Receives `u` and `v` at the end.
    pub(crate) end: &'w mut [f64],
}

/// The matrices that a scheme and a step size need factored.
pub(crate) struct Setup<'a> {
    scheme: Arc<dyn Scheme + 'a>,
    h: f64,
    system: System,
    shifts: Vec<Shift>,
    coupled: Option<Coupled>,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(
        system: &System,
        scheme: &Arc<dyn Scheme + 'a>,
        h: f64,
        strategy: Strategy,
    ) -> Result<Self> {
        if !(1e-150..=1e150).contains(&h) {
            return Err(Error::number("dt", h, "between 1e-150 and 1e150"));
        }
        let method = scheme.method();
        let [a, b] = system.rayleigh();
        let transform = match (strategy, method.family()) {
            (Strategy::Decoupled, Family::Dg1) => None,
            (Strategy::Decoupled, _) if system.damping().is_none() => ([a, b] != [0.0; 2]).then(|| {
                Transform::rayleigh(&method, h * a, b / h).unwrap_or_else(|| Transform::coupled(&method))
            }),
            _ => Some(Transform::coupled(&method)),
        };
        // Generated kernels have their own transform built in, so another one takes the loops.
        let scheme: Arc<dyn Scheme + 'a> = match transform {
            Some(transform) => Arc::new(RuntimeScheme::from(Tables { transform, ..scheme.tables().clone() })),
            None => scheme.clone(),
        };
        let units = &scheme.tables().transform.shifts;
        if units.is_empty() {
            let (coupled, system) = Coupled::new(system, scheme.tables(), h, strategy)?;
            return Ok(Self {
                scheme,
                h,
                system,
                shifts: vec![Shift::new(c64::ZERO, c64::ZERO)],
                coupled: Some(coupled),
            });
        }
        let scaled = |[re, im]: [f64; 2], scale: f64| c64::new(re, im) * scale;
        let shifts = units
            .iter()
            .map(|unit| Shift::new(scaled(unit.damping, h), scaled(unit.stiffness, h * h)))
            .collect();
        Ok(Self { scheme, h, system: system.clone(), shifts, coupled: None })
    }

    pub(crate) fn request(&self) -> Request<'_> {
        Request::new(&self.system, &self.shifts)
    }

    /// How the slab is solved, given how the solver works.
    pub(crate) fn description(&self, solver: &str) -> String {
        match (&self.coupled, self.shifts.len()) {
            (Some(_), _) => format!("1 coupled system, {solver}"),
            (None, 1) => format!("1 decoupled system, {solver}"),
            (None, count) => format!("{count} decoupled systems, {solver}"),
        }
    }

    /// Takes the solver's answer to the request.
    pub(crate) fn finish(self, factors: Result<Box<dyn Factors>>) -> Result<Plan<'a>> {
        let factors = factors.map_err(|error| match (error, &self.coupled) {
            (Error::Singular { row }, Some(coupled)) => {
                Error::singular(row.map(|row| row / coupled.blocks()))
            }
            (other, _) => other,
        })?;
        let description = self.description(&factors.description());
        let Self { scheme, h, shifts, coupled, .. } = self;
        Ok(Plan { series: Series::new(scheme.tables()), scheme, h, shifts, factors, coupled, description })
    }
}

impl Plan<'_> {
    /// The vectors in `w`.
    pub(crate) fn blocks(&self) -> usize {
        self.scheme.tables().moments.rows()
    }

    pub(crate) fn step(&mut self, work: Work<'_>) -> Result<()> {
        let Work { system, threads, terms, forces, slab, end } = work;
        debug_assert_eq!(slab.len(), (2 + self.blocks()) * system.size());
        let (n, h, scheme) = (system.size(), self.h, &*self.scheme);
        let (state, w) = slab.split_at_mut(2 * n);
        let kernel = if forces.len() > 2 * n { Kernel::LoadedRightHandSides } else { Kernel::RightHandSides };
        let state = [&state[..n], &state[n..]];
        if system.is_spread() {
            let (g, p) = forces[..2 * n].split_at_mut(n);
            system.forces(h, state, 0, g, p);
            system.sum(&mut forces[..2 * n]);
        }
        for_rows(threads, [block_mut(forces, n), block_mut(w, n)], &|first, [mut forces, mut b]| {
            let mut vectors = columns_mut(forces.rb_mut());
            if let (false, Some(g), Some(p)) = (system.is_spread(), vectors.next(), vectors.next()) {
                system.forces(h, state, first, g, p);
            }
            drop(vectors);
            scheme.apply(kernel, Arguments::new(&[], forces.rb(), b.rb_mut()));
            for term in terms {
                term.add_projected(first, b.rb_mut());
            }
        });
        self.solve(system, threads, w, &mut forces[..2 * n])?;
        let (slab, scheme) = (block(slab, n), &*self.scheme);
        for_rows(threads, [block_mut(end, n), block_mut(&mut [], n)], &|first, [end, _]| {
            scheme.apply(Kernel::EndValues, Arguments::new(&[h], slab.subrows(first, end.nrows()), end));
        });
        Ok(())
    }

    /// Turns the right-hand sides in `w` into the solution. `spare` has room for two vectors.
    fn solve(&mut self, system: &System, threads: usize, w: &mut [f64], spare: &mut [f64]) -> Result<()> {
        if let Some(coupled) = &mut self.coupled {
            coupled.gather(w);
            self.factors.solve(0, &mut coupled.unknowns)?;
            coupled.scatter(w);
            return Ok(());
        }
        let Some(coupling) = &self.scheme.tables().transform.coupling else {
            return self.factors.solve_all(&self.shifts, w);
        };
        // Back substitution in the Schur form: each shift feels those after it through D and A.
        let (n, h) = (system.size(), self.h);
        let mut solved = w.len() / n;
        for (index, shift) in self.shifts.iter().enumerate().rev() {
            let row = solved - shift.width();
            let (own, later) = w[row * n..].split_at_mut(shift.width() * n);
            let later = block(later, n);
            for (table, weights) in coupling.iter().zip([[0.0, -h, 0.0], [0.0, 0.0, -h * h]]) {
                if later.ncols() == 0 || !system.acts(weights) {
                    continue;
                }
                let sums = &mut spare[..own.len()];
                for_rows(threads, [block_mut(sums, n), block_mut(&mut [], n)], &|first, [sums, _]| {
                    combine(later.subrows(first, sums.nrows()), sums, false, |k, j| {
                        table.row(row + k)[solved + j]
                    });
                });
                if system.is_spread() {
                    let products = sums.chunks_exact(n).flat_map(|sum| system.product(weights, sum));
                    own.iter_mut().zip(products).for_each(|(own, product)| *own += product);
                    continue;
                }
                for_rows(threads, [block_mut(own, n), block_mut(&mut [], n)], &|first, [own, _]| {
                    for (own, sum) in columns_mut(own).zip(sums.chunks_exact(n)) {
                        system.add_product(weights, sum, first, own);
                    }
                });
            }
            self.factors.solve(index, own)?;
            solved = row;
        }
        Ok(())
    }
}
