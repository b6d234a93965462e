//! The first experiment: convergence in time on an acoustic wave, and condition numbers.

use std::fmt::Write;

use anyhow::Result;
use dg_io::plot::{self, Panel};
use dg_runtime::{Family, check};

use crate::Options;
use crate::manufactured::Manufactured;
use crate::published::{ACOUSTIC_DG1, ACOUSTIC_DG2};
use crate::study::{DG1, DG1_LOBATTO, DG2, DG2_LOBATTO, STEPS, Study, write};

/// Writes `errors.csv`, `condition.csv` and their plots.
pub fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out)?;
    // A few cells of high degree resolve this solution too.
    let (cells, degree) = if options.quick { (16, 10) } else { (400, 7) };
    let (problem, mut study) = (Manufactured::acoustic(cells, degree)?, Study::default());
    println!("{cells} polygons of degree {degree}: {} unknowns", problem.system.size());
    for scheme in [DG1, DG1_LOBATTO, DG2, DG2_LOBATTO].concat() {
        study.add(&problem, scheme, &STEPS, options.solver)?;
    }
    study.save(&options.out, &[(Family::Dg1, &ACOUSTIC_DG1), (Family::Dg2, &ACOUSTIC_DG2)])?;
    conditions(options, cells)
}

/// Writes the slab matrices' condition numbers, in the orthonormal basis in space and the Legendre basis in time.
fn conditions(options: &Options, cells: usize) -> Result<()> {
    let (mut table, mut panels) = ("matrix,space_degree,r,dt,condition\n".to_owned(), Vec::new());
    for degree in 1..=3 {
        let system = Manufactured::acoustic(cells, degree)?.system;
        for (name, schemes) in [("M-hat_n", DG1), ("M_n", DG2)] {
            let mut panel =
                Panel::new(&format!("condition of {name}, space degree {degree}"), "dt", [true; 2]);
            for method in schemes[..3].iter().map(|scheme| scheme.method()) {
                let points = STEPS
                    .into_iter()
                    .map(|dt| Ok((dt, check::condition(&system, method, dt)?)))
                    .collect::<Result<Vec<_>>>()?;
                points.iter().try_for_each(|(dt, condition)| {
                    writeln!(table, "{name},{degree},{},{dt},{condition:e}", method.degree())
                })?;
                panel.line(&format!("r = {}", method.degree()), points);
            }
            println!("estimated the {}", panel.title);
            panels.push(panel);
        }
    }
    write(&options.out.join("condition.csv"), &table)?;
    Ok(plot::draw(&options.out.join("condition.png"), 2, &panels)?)
}
