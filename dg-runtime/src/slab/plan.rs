//! Everything that is prepared once for a scheme and a step size, and the step that uses it:
//! forces, right-hand sides, shifted solves, end values.

use std::sync::Arc;

use dg_exact::Family;
use dg_exact::tables::{Tables, Transform};
use faer::c64;
use faer::reborrow::{Reborrow, ReborrowMut};

use super::bank::Bank;
use super::coupled::Coupled;
use super::guess::Extrapolation;
use super::operands::Operands;
use super::output::Output;
use super::response::LinkResponse;
use super::solution::Solution;
use super::systems::Systems;
use crate::error::{Error, Result};
use crate::model::{DAMPING, System};
use crate::nonlinear::Rule;
use crate::scheme::{Arguments, Kernel, RuntimeScheme, Scheme};
use crate::solver::{Factors, Request, Shift, SingleMatrix, SolveOptions};
use crate::span::Span;
use crate::threads::{for_row_pairs, for_rows};
use crate::vectors::{Coefficients, StateRef};
use crate::wording::Setting;

/// The range of step sizes for which `h^2` and `1 / h^2` neither overflow nor underflow.
const STEPS: std::ops::RangeInclusive<f64> = 1e-150..=1e150;

pub(crate) fn check_step(h: f64) -> Result<()> {
    if STEPS.contains(&h) {
        return Ok(());
    }
    Err(Error::number(Setting::Dt, h, format!("between {:e} and {:e}", STEPS.start(), STEPS.end())))
}

/// Describes a slab with this number of shifts for the statistics, followed by the solver's description of itself.
pub(crate) fn describe(shifts: usize, solver: &str) -> String {
    match shifts {
        0 => format!("1 coupled system, {solver}"),
        1 => format!("1 decoupled system, {solver}"),
        count => format!("{count} decoupled systems, {solver}"),
    }
}

/// How the equations of a slab are solved. The solution is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// About `(r + 1) / 2` shifted systems of the size of `M`. dG2 with a general damping matrix
    /// does not decouple, and is solved as one system with `r` blocks.
    #[default]
    Decoupled,
    /// The paper's [`slab_matrix`](crate::System::slab_matrix), with `r + 1` blocks. It is much slower,
    /// and for dG2 it is singular whenever `A` is.
    Coupled,
}

/// The equations of a slab, before their matrices are factored.
pub(crate) struct Setup<'a> {
    scheme: Arc<dyn Scheme + 'a>,
    h: f64,
    system: System,
    /// The shifts of the decoupled systems. Empty if the slab is coupled.
    pub(crate) shifts: Vec<Shift>,
    coupled: Option<(Coupled, SingleMatrix)>,
}

/// The change of time basis for this damping and strategy; `None` if the one in the scheme's own tables applies.
fn other_transform(system: &System, tables: &Tables, h: f64, strategy: Strategy) -> Option<Transform> {
    let method = &tables.method;
    let [a, b] = system.rayleigh();
    match (strategy, method.family()) {
        (Strategy::Decoupled, Family::Dg1) => None,
        (Strategy::Decoupled, _) if !system.acts(DAMPING) => None,
        (Strategy::Decoupled, _) if system.damping().is_none() => {
            Some(Transform::rayleigh(method, h * a, b / h).unwrap_or_else(|| Transform::coupled(method)))
        }
        _ => Some(Transform::coupled(method)),
    }
}

impl<'a> Setup<'a> {
    pub(crate) fn new(
        system: &System,
        scheme: &Arc<dyn Scheme + 'a>,
        h: f64,
        strategy: Strategy,
    ) -> Result<Self> {
        check_step(h)?;
        // Generated kernels have their change of basis compiled in, so any other needs the interpreter.
        let scheme: Arc<dyn Scheme + 'a> = match other_transform(system, scheme.tables(), h, strategy) {
            Some(transform) => Arc::new(RuntimeScheme::from(Tables { transform, ..scheme.tables().clone() })),
            None => scheme.clone(),
        };
        let tables = scheme.tables();
        let scaled = |[re, im]: [f64; 2], scale: f64| c64::new(re, im) * scale;
        let units = tables.transform.shifts.iter();
        let shifts: Vec<Shift> =
            units.map(|unit| Shift::new(scaled(unit.damping, h), scaled(unit.stiffness, h * h))).collect();
        let coupled = match (strategy, tables.method.family()) {
            _ if !shifts.is_empty() => None,
            (Strategy::Coupled, Family::Dg2) => Some(Coupled::for_displacement(system, tables, h)?),
            _ => Some(Coupled::for_velocity(system, tables, h)?),
        };
        Ok(Self { scheme, h, system: system.clone(), shifts, coupled })
    }

    pub(crate) fn request(&self) -> Request<'_> {
        match &self.coupled {
            Some((_, matrix)) => matrix.request(),
            None => Request::new(&self.system, &self.shifts),
        }
    }

    /// Completes the plan with the factors that the solver made for the [`request`](Self::request).
    pub(crate) fn finish(self, factors: Result<Box<dyn Factors>>) -> Result<Plan<'a>> {
        let mut factors = factors.map_err(|error| match (error, &self.coupled) {
            (Error::Singular { row }, Some((coupled, _))) => {
                Error::singular(row.map(|row| coupled.unknown(row)))
            }
            (other, _) => other,
        })?;
        let is_bank = factors.is_diagonal() && self.coupled.is_none();
        let bank = is_bank.then(|| Bank::new(&self.system, self.h, &self.shifts, &mut *factors));
        let output = Output::new(self.scheme.tables(), self.h);
        Ok(Plan {
            extrapolation: factors
                .iterations()
                .and_then(|_| Extrapolation::new(self.scheme.tables(), &output)),
            bank: bank.transpose()?,
            output,
            scheme: self.scheme,
            rule: None,
            link_response: None,
            systems: Systems {
                factors,
                system: self.system,
                h: self.h,
                shifts: self.shifts,
                coupled: self.coupled.map(|(coupled, _)| coupled),
            },
        })
    }
}

pub(crate) struct Plan<'a> {
    pub(crate) scheme: Arc<dyn Scheme + 'a>,
    pub(crate) systems: Systems,
    /// The quadrature rule of nonlinear forces, and the slab's response to unit link forces. Both are set on first use.
    pub(crate) rule: Option<Rule>,
    pub(crate) link_response: Option<LinkResponse>,
    bank: Option<Bank>,
    /// The guess for a solver that iterates.
    extrapolation: Option<Extrapolation>,
    output: Output,
}

impl Plan<'_> {
    /// The memory that the plan occupies.
    pub(crate) fn bytes(&self) -> usize {
        let of_links = self.link_response.as_ref().map_or(0, LinkResponse::bytes);
        self.systems.factors.bytes() + of_links + self.bank.as_ref().map_or(0, Bank::bytes)
    }

    pub(crate) fn solution<'s>(
        &'s self,
        span: Span,
        coefficients: &'s Coefficients,
        end: StateRef<'s>,
    ) -> Solution<'s> {
        Solution { scheme: &*self.scheme, output: &self.output, span, coefficients, end }
    }

    /// Solves a slab for its increments. Only a diagonal model's single kernel writes the end state too.
    #[inline]
    pub(crate) fn solve_increments(&mut self, work: &mut Operands<'_>) -> Result<()> {
        work.set_blocks(self.scheme.tables().blocks());
        if let Some(bank) = &mut self.bank {
            bank.step(&*self.scheme, work.reborrow());
            return Ok(());
        }
        self.write_right_hand_sides(work);
        let Some(extrapolation) =
            self.extrapolation.as_ref().filter(|_| self.systems.factors.iterations().is_some())
        else {
            return self.solve(work.threads, work.coefficients, work.next);
        };
        // The next slab's storage still has the increments of the slab before.
        let (spare, mut guess) = work.next.split_spare_mut();
        extrapolation.apply(work.threads, guess.matrix_mut());
        let tolerance = work.solve_tolerance.map(|tolerance| tolerance / extrapolation.magnification);
        let options = SolveOptions { guess: Some(guess.values_mut()), tolerance, ..SolveOptions::default() };
        self.systems.solve(
            self.scheme.tables(),
            work.threads,
            work.coefficients.split_mut().1,
            spare,
            Some(options),
        )
    }

    /// Solves a slab for its increments and its end state.
    pub(crate) fn step(&mut self, mut work: Operands<'_>) -> Result<()> {
        self.solve_increments(&mut work)?;
        if self.bank.is_none() {
            self.write_end(work.threads, work.coefficients, work.next);
        }
        Ok(())
    }

    /// Writes the right-hand sides of the slab's systems where their solutions, the increments `w`, will be stored.
    pub(crate) fn write_right_hand_sides(&mut self, work: &mut Operands<'_>) {
        let scheme = &*self.scheme;
        let Operands { system, threads, terms, moments, coefficients, .. } = work;
        let (start, mut w) = coefficients.split_mut();
        let (forces, shares) = moments.project(scheme);
        let kernel = match forces.moments() {
            Some(_) => Kernel::LoadedRightHandSides,
            None => Kernel::RightHandSides,
        };
        let h = self.systems.h;
        let packed = self.systems.factors.packed().filter(|packed| packed.system.is_same(system));
        let is_by_rows = packed.is_none() && system.multiplies_by_rows();
        match packed {
            Some(packed) => packed.write_forces(h, start, forces.matrix_mut()),
            None if is_by_rows => {}
            None => system.write_forces(h, start, forces.matrix_mut()),
        }
        // Each piece of the forces is used while it is still in the cache.
        for_row_pairs(*threads, [forces.matrix_mut(), w.matrix_mut()], &|first, [mut forces, mut b]| {
            if is_by_rows {
                system.write_rows_of_forces(h, start, first, forces.rb_mut());
            }
            scheme.apply(kernel, Arguments::new(&[], forces.rb(), b.rb_mut()));
            for (term, shares) in terms.iter().zip(shares) {
                term.vector.add_weighted(shares, first, b.rb_mut());
            }
        });
    }

    /// Solves the slab's systems in place, which gives the increments `w`. The state of `next` is used as scratch.
    pub(crate) fn solve(
        &mut self,
        threads: usize,
        coefficients: &mut Coefficients,
        next: &mut Coefficients,
    ) -> Result<()> {
        self.systems.solve(
            self.scheme.tables(),
            threads,
            coefficients.split_mut().1,
            next.start_matrix_mut(),
            None,
        )
    }

    /// Gives `next` the state at the slab's end.
    pub(crate) fn write_end(&mut self, threads: usize, coefficients: &Coefficients, next: &mut Coefficients) {
        let scheme = &*self.scheme;
        let step = [self.systems.h];
        let solved = coefficients.block().matrix();
        for_rows(threads, next.start_matrix_mut(), &|first, end| {
            scheme.apply(Kernel::EndValues, Arguments::new(&step, solved.subrows(first, end.nrows()), end));
        });
    }
}
