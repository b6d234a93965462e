//! Everything that is prepared once for a scheme and a step size, and the step that uses it:
//! forces, right-hand sides, shifted solves, end values.

use std::sync::Arc;

use dg_exact::Family;
use dg_exact::tables::{Table, Tables, Transform};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{MatMut, c64};

use super::bank::Bank;
use super::coupled::Coupled;
use super::operands::Operands;
use super::output::Output;
use super::solution::Solution;
use crate::error::{Error, Result};
use crate::model::{DAMPING, Operator, STIFFNESS, System};
use crate::scheme::{Arguments, Kernel, RuntimeScheme, Scheme, combine};
use crate::solver::{Factors, Request, Shift, SingleMatrix};
use crate::span::Span;
use crate::threads::for_rows;
use crate::vectors::{Coefficients, Increments, StateRef};

/// The steps whose squares, and their inverses, are doubles.
const STEPS: std::ops::RangeInclusive<f64> = 1e-150..=1e150;

pub(crate) fn check_step(h: f64) -> Result<()> {
    if STEPS.contains(&h) {
        return Ok(());
    }
    Err(Error::number("dt", h, format!("between {:e} and {:e}", STEPS.start(), STEPS.end())))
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
    /// Empty if the slab is coupled.
    shifts: Vec<Shift>,
    coupled: Option<(Coupled, SingleMatrix)>,
}

/// The unknowns `w` to solve for, where they are not those of the scheme's own tables.
fn other_transform(system: &System, tables: &Tables, h: f64, strategy: Strategy) -> Option<Transform> {
    let method = &tables.method;
    let [a, b] = system.rayleigh();
    match (strategy, method.family()) {
        (Strategy::Decoupled, Family::Dg1) => None,
        (Strategy::Decoupled, _) if !system.operator().acts(DAMPING) => None,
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
        // Generated kernels have their own transform built in, so another one is interpreted.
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

    /// How the slab is solved, given how the solver works.
    pub(crate) fn description(&self, solver: &str) -> String {
        match self.shifts.len() {
            0 => format!("1 coupled system, {solver}"),
            1 => format!("1 decoupled system, {solver}"),
            count => format!("{count} decoupled systems, {solver}"),
        }
    }

    /// Takes the solver's answer to the request.
    pub(crate) fn finish(self, factors: Result<Box<dyn Factors>>) -> Result<Plan<'a>> {
        let mut factors = factors.map_err(|error| match (error, &self.coupled) {
            (Error::Singular { row }, Some((coupled, _))) => {
                Error::singular(row.map(|row| coupled.unknown(row)))
            }
            (other, _) => other,
        })?;
        let is_bank = factors.is_diagonal() && self.coupled.is_none();
        let bank = is_bank.then(|| Bank::new(self.system.operator(), self.h, &self.shifts, &mut *factors));
        Ok(Plan {
            bank: bank.transpose()?,
            description: self.description(&factors.description()),
            output: Output::new(self.scheme.tables(), self.h),
            scheme: self.scheme,
            h: self.h,
            shifts: self.shifts,
            coupled: self.coupled.map(|(coupled, _)| coupled),
            factors,
        })
    }
}

pub(crate) struct Plan<'a> {
    pub(crate) scheme: Arc<dyn Scheme + 'a>,
    pub(crate) h: f64,
    pub(crate) factors: Box<dyn Factors>,
    pub(crate) description: String,
    shifts: Vec<Shift>,
    coupled: Option<Coupled>,
    bank: Option<Bank>,
    output: Output,
}

impl Plan<'_> {
    /// The linear systems in one step.
    pub(crate) fn systems(&self) -> u64 {
        self.shifts.len().max(1) as u64
    }

    /// What keeping it costs.
    pub(crate) fn bytes(&self) -> usize {
        self.factors.bytes() + self.bank.as_ref().map_or(0, Bank::bytes)
    }

    pub(crate) fn solution<'s>(
        &'s self,
        span: Span,
        coefficients: &'s Coefficients,
        end: StateRef<'s>,
    ) -> Solution<'s> {
        Solution { scheme: &*self.scheme, output: &self.output, span, coefficients, end }
    }

    pub(crate) fn step(&mut self, work: Operands<'_>) -> Result<()> {
        let scheme = &*self.scheme;
        work.coefficients.set_blocks(scheme.tables().blocks());
        work.next.set_blocks(scheme.tables().blocks());
        if let Some(bank) = &mut self.bank {
            bank.step(scheme, work);
            return Ok(());
        }
        let Operands { operator, threads, terms, moments, coefficients, next } = work;
        let (start, mut w) = coefficients.split_mut();
        let (forces, shares) = moments.project(scheme);
        let kernel = match forces.moments() {
            Some(_) => Kernel::LoadedRightHandSides,
            None => Kernel::RightHandSides,
        };
        operator.with_forces(
            threads,
            self.h,
            start,
            [forces.matrix_mut(), w.matrix_mut()],
            |first, forces, mut b| {
                scheme.apply(kernel, Arguments::new(&[], forces, b.rb_mut()));
                for (term, shares) in terms.iter().zip(shares) {
                    term.add_weighted(shares, first, b.rb_mut());
                }
            },
        );
        match (&mut self.coupled, &scheme.tables().transform.coupling) {
            (Some(coupled), _) => coupled.solve(&mut *self.factors, w.matrix_mut())?,
            (None, None) => self.factors.solve_all(&self.shifts, w.values_mut())?,
            (None, Some(coupling)) => {
                let schur = Schur { operator, threads, h: self.h, shifts: &self.shifts, coupling };
                schur.solve(&mut *self.factors, w, next.start_matrix_mut())?;
            }
        }
        let step = [self.h];
        let solved = coefficients.block().matrix();
        for_rows(threads, next.start_matrix_mut(), &|first, end| {
            scheme.apply(Kernel::EndValues, Arguments::new(&step, solved.subrows(first, end.nrows()), end));
        });
        Ok(())
    }
}

/// Shifted systems of which each feels those after it, through `D` and `A`.
struct Schur<'a> {
    operator: &'a Operator,
    threads: usize,
    h: f64,
    shifts: &'a [Shift],
    coupling: &'a [Table; 2],
}

impl Schur<'_> {
    /// Back substitution. `spare` has room for the two vectors of a complex shift.
    fn solve(
        &self,
        factors: &mut dyn Factors,
        mut w: Increments<'_>,
        mut spare: MatMut<'_, f64>,
    ) -> Result<()> {
        let mut solved = w.count();
        for (index, shift) in self.shifts.iter().enumerate().rev() {
            let row = solved - shift.width();
            let (mut own, later) = w.split(row..solved);
            for (table, weights) in
                self.coupling.iter().zip([DAMPING * -self.h, STIFFNESS * -(self.h * self.h)])
            {
                if later.ncols() == 0 || !self.operator.acts(weights) {
                    continue;
                }
                let mut sums = spare.rb_mut().subcols_mut(0, shift.width());
                for_rows(self.threads, sums.rb_mut(), &|first, sums| {
                    combine(later.subrows(first, sums.nrows()), sums, |k, j| table.row(row + k)[solved + j]);
                });
                self.operator.add_products(self.threads, weights, sums.rb(), own.matrix_mut());
            }
            factors.solve(index, own.values_mut())?;
            solved = row;
        }
        Ok(())
    }
}
