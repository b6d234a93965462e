//! Errors against the step, for several schemes: the table and the plots of the first two experiments.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result};
use dg_io::plot::{self, Panel};
use dg_runtime::{Family, Method, Quadrature, Scheme, dg_scheme};

use crate::Solver;
use crate::manufactured::Manufactured;
use crate::published::Published;

pub(crate) const STEPS: [f64; 4] = [0.2, 0.1, 0.05, 0.02];

macro_rules! degrees {
    ($family:ident, $quadrature:ident: $($r:literal)*) => {
        [$({ dg_scheme!($family, r = $r, quadrature = $quadrature, name = Generated); &Generated }),*]
    };
}

pub(crate) static DG1: [&dyn Scheme; 4] = degrees!(dg1, exact: 1 2 3 4);
pub(crate) static DG2: [&dyn Scheme; 4] = degrees!(dg2, exact: 1 2 3 4);
pub(crate) static DG1_LOBATTO: [&dyn Scheme; 4] = degrees!(dg1, lobatto: 1 2 3 4);
pub(crate) static DG2_LOBATTO: [&dyn Scheme; 4] = degrees!(dg2, lobatto: 1 2 3 4);

/// The L2 error at the end, and the energy seminorm.
const NORMS: [&str; 2] = ["L2 error", "energy error"];

pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text).with_context(|| path.display().to_string())
}

#[derive(Default)]
pub(crate) struct Study(Vec<(Method, f64, [f64; 2])>);

impl Study {
    /// Runs a scheme with each step, and prints the errors and their orders.
    pub(crate) fn add(
        &mut self,
        problem: &Manufactured,
        scheme: &dyn Scheme,
        steps: &[f64],
        solver: Solver,
    ) -> Result<()> {
        for &dt in steps {
            let (method, (l2, norms)) = (scheme.method(), problem.errors(scheme, dt, solver)?);
            let errors = [l2, norms.seminorm];
            let order = |k: usize| match self.0.last() {
                Some(&(same, longer, before)) if same == method => {
                    format!(" (order {:.2})", (before[k] / errors[k]).ln() / (longer / dt).ln())
                }
                _ => String::new(),
            };
            println!("{method}, dt = {dt}: L2 {l2:.3e}{}, energy {:.3e}{}", order(0), errors[1], order(1));
            self.0.push((method, dt, errors));
        }
        Ok(())
    }

    /// Writes `errors.csv`, and the errors against `dt` and against `r`, with the paper's as rings.
    pub(crate) fn save(&self, folder: &Path, published: &[(Family, &Published)]) -> Result<()> {
        let mut table = "scheme,quadrature,r,dt,l2,energy\n".to_owned();
        for (method, dt, [l2, energy]) in &self.0 {
            writeln!(
                table,
                "{},{},{},{dt},{l2:e},{energy:e}",
                method.family(),
                method.quadrature(),
                method.degree()
            )?;
        }
        write(&folder.join("errors.csv"), &table)?;
        let (mut by_step, mut by_degree) = (Vec::new(), Vec::new());
        for (k, norm) in NORMS.into_iter().enumerate() {
            for &(family, theirs) in published {
                let mut degrees =
                    Panel::new(&format!("{family}: {norm}, dt = 0.05; rings: published"), "r", [false, true]);
                for quadrature in [Quadrature::Exact, Quadrature::Lobatto] {
                    let rows: Vec<_> = self
                        .0
                        .iter()
                        .filter(|row| (row.0.family(), row.0.quadrature()) == (family, quadrature))
                        .collect();
                    if rows.is_empty() {
                        continue;
                    }
                    let mut steps = Panel::new(
                        &format!("{family}, {quadrature}: {norm}; rings: published"),
                        "dt",
                        [true; 2],
                    );
                    for r in 1..=4 {
                        steps.line(
                            &format!("r = {r}"),
                            rows.iter()
                                .filter(|row| row.0.degree() == r)
                                .map(|row| (row.1, row.2[k]))
                                .collect(),
                        );
                        steps.marks(STEPS.into_iter().zip(theirs[k][r - 1]).collect());
                    }
                    by_step.push(steps);
                    degrees.line(
                        &quadrature.to_string(),
                        rows.iter()
                            .filter(|row| row.1 == STEPS[2])
                            .map(|row| (row.0.degree() as f64, row.2[k]))
                            .collect(),
                    );
                }
                degrees.marks((1..=4).map(|r| (r as f64, theirs[k][r - 1][2])).collect());
                by_degree.push(degrees);
            }
        }
        plot::draw(&folder.join("errors_dt.png"), 2, &by_step)?;
        Ok(plot::draw(&folder.join("errors_r.png"), 2, &by_degree)?)
    }
}
