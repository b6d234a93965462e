//! The second experiment: convergence in time in a Biot medium, whose stiffness is only semidefinite.

use anyhow::Result;
use dg_runtime::{Family, check};

use crate::Options;
use crate::manufactured::Manufactured;
use crate::published::POROELASTIC;
use crate::study::{DG1, DG2, STEPS, Study};

/// Writes `errors.csv` and its plots.
pub fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out)?;
    let (cells, degree) = if options.quick { (8, 6) } else { (300, 6) };
    let (problem, mut study) = (Manufactured::poroelastic(cells, degree)?, Study::default());
    println!(
        "{cells} polygons of degree {degree}: {} unknowns; permeability 1, zeta 1",
        problem.system.size()
    );
    for scheme in DG1 {
        study.add(&problem, scheme, &STEPS, options.solver)?;
    }
    // With this damping dG2 does not decouple, and is one system of `r` times the size.
    for scheme in DG2 {
        let bytes = check::forecast(&problem.system, scheme.method(), STEPS[0])?.peak_bytes;
        println!("{} needs {:.1} GB to factor", scheme.method(), bytes as f64 / 1e9);
    }
    study.add(&problem, DG2[1], &STEPS[1..3], options.solver)?;
    let small = Manufactured::poroelastic(4, 6)?.system;
    let (rigid, condition) = (
        check::inspect(&small, Family::Dg2)?.stiffness.nullity,
        check::condition(&small, DG2[1].method(), STEPS[1])?,
    );
    println!(
        "on 4 polygons, A has {rigid} zero eigenvalues, and the paper's M_n has the condition number {condition}"
    );
    study.save(&options.out, &[(Family::Dg1, &POROELASTIC)])
}
