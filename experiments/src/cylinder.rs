//! The third experiment: a plane wave of 15 Hz in water meets a porous cylinder.

use std::f64::consts::TAU;
use std::path::Path;

use anyhow::{Context, Result};
use dg_io::TableWriter;
use dg_io::plot::{self, Panel};
use dg_runtime::{Integrator, Load, Signal, Statistics, dg_scheme};

use crate::Options;
use crate::polydg::{
    Biot, Boundary, Interface, Medium, Mesh, Point, Space, Voronoi, write_picture, write_vtk,
};
use crate::study::write;

dg_scheme!(dg1, r = 2);

const RADIUS: f64 = 100.0;

/// The density and the speed of sound of the water.
pub const WATER: [f64; 2] = [1000.0, 1500.0];

/// The cylinder's sand: porosity 0.38, tortuosity 1.8, grains of 2690 kg/m^3.
pub const SAND: Biot = Biot {
    densities: [0.38 * 1000.0 + 0.62 * 2690.0, 1000.0, 1.8 / 0.38 * 1000.0],
    lame: [1.2e8, 1.86e9],
    beta: 0.95,
    modulus: 5.34e9,
    drag: 1.05e-3 / 2.79e-11,
    zeta: 0.0,
};

const RECEIVERS: [(&str, [f64; 2]); 4] =
    [("before", [0.0, -300.0]), ("inside", [0.0, 0.0]), ("behind", [0.0, 300.0]), ("beside", [300.0, 0.0])];

/// The cylinder in its square of water, with cells half as large at the interface as far from it.
pub fn mesh(cells: usize) -> Result<Mesh> {
    let (count, distance) = ((cells as f64).sqrt() as usize, |p: Point| p.norm() - RADIUS);
    let normals =
        (0..count).map(|k| TAU * k as f64 / count as f64).map(|angle| Point::new(angle.cos(), angle.sin()));
    let interface = Some(Interface {
        points: normals.map(|normal| [RADIUS * normal, normal]).collect(),
        distance: &distance,
    });
    let size = |p: Point| 1.0 + (distance(p) / 80.0).clamp(0.0, 0.95);
    Voronoi { size: &size, interface, ..Voronoi::uniform([-600.0; 2], [600.0; 2], cells) }.mesh(1)
}

/// The wave enters through the bottom, and the other walls are rigid.
pub fn space(mesh: Mesh, degree: usize) -> Result<Space> {
    let boundary = |p: Point| if p.y < -599.99 { Boundary::Dirichlet } else { Boundary::Natural };
    Space::new(mesh, degree, vec![Medium::fluid(WATER[0], WATER[1]), Medium::biot(SAND)], boundary)
}

/// Writes pictures, a VTK series, `receivers.csv`, `energy.csv` and their plot.
pub fn run(options: &Options, mesh_file: Option<&Path>) -> Result<Statistics> {
    let out = |name: &str| options.out.join(name);
    // The quick form has a longer wave on a coarser mesh.
    let (cells, degree, frequency, slabs_in_a_frame) =
        if options.quick { (300, 3, 4.0, 4) } else { (4300, 4, 15.0, 20) };
    let space = space(mesh_file.map_or_else(|| mesh(cells), Mesh::read_vtk)?, degree)?;
    let porous = space.mesh.regions.iter().sum::<usize>();
    println!(
        "{} polygons, {porous} of them porous: {} unknowns, slab dimension {}",
        space.mesh.cells.len(),
        space.size(),
        3 * space.size()
    );
    let receivers = RECEIVERS.iter().map(|&(name, p)| {
        Ok((
            space
                .mesh
                .cell_at(p.into())
                .with_context(|| format!("the receiver `{name}` is outside the mesh"))?,
            Point::from(p),
        ))
    });
    let receivers: Vec<(usize, Point)> = receivers.collect::<Result<_>>()?;
    std::fs::create_dir_all(out("vtk"))?;

    let load = Load::new().with_term(
        space.boundary_load(&[1.0], |_| 1.0),
        Signal::gaussian_derivative(frequency, 1.0 / frequency),
    );
    let mut integrator =
        options.solver.given_to(Integrator::builder(&space.system()?, Dg1R2)).load(load).build()?;
    // The plane wave's largest pressure.
    let incident = WATER[0] * TAU * frequency * 0.5_f64.exp();
    let (mut traces, mut energies, mut frames) = (Vec::new(), vec![vec![0.0; 6]], Vec::new());
    while let Some(slab) = integrator.advance(0.02 / slabs_in_a_frame as f64, 1.0)? {
        let (t, u, v, balance) = (slab.end(), slab.u(), slab.v(), slab.balance());
        traces.push(
            [t].into_iter()
                .chain(receivers.iter().map(|&(cell, p)| space.pressure(cell, &[p], u, v)[0]))
                .collect::<Vec<f64>>(),
        );
        let sums = &energies[energies.len() - 1];
        energies.push(vec![
            t,
            balance.stored,
            sums[2] + balance.input,
            sums[3] + balance.damping,
            sums[4] + balance.scheme,
            sums[5] + balance.defect,
        ]);
        if traces.len() % slabs_in_a_frame == 0 {
            let name = format!("pressure_{:02}.vtk", frames.len() + 1);
            write_vtk(&out("vtk").join(&name), &space, u, v)?;
            frames.push(format!(r#"{{"name": "{name}", "time": {t:.2}}}"#));
            if [20, 25, 30, 35].contains(&frames.len()) {
                write_picture(&out(&format!("pressure_{t:.1}.png")), &space, u, v, 0.4 * incident)?;
            }
            println!("t = {t:.2} of 1");
        }
    }
    options.solver.check(&integrator)?;
    write(
        &out("vtk/pressure.vtk.series"),
        &format!("{{\"file-series-version\": \"1.0\", \"files\": [\n{}\n]}}\n", frames.join(",\n")),
    )?;
    let panels = [
        save(
            &out("receivers.csv"),
            "pressure at the receivers, Pa",
            &RECEIVERS.map(|(name, _)| name),
            &traces,
        )?,
        save(
            &out("energy.csv"),
            "energy, J/m",
            &["stored", "input", "damping", "scheme", "defect"],
            &energies,
        )?,
    ];
    plot::draw(&out("traces.png"), 2, &panels)?;
    println!("{}", integrator.statistics().solver);
    integrator.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(integrator.statistics().clone())
}

/// Writes rows that start with the time, and returns their plot.
fn save(path: &Path, title: &str, names: &[&str], rows: &[Vec<f64>]) -> Result<Panel> {
    let (mut table, mut panel) =
        (TableWriter::create(path, &[&["t"], names].concat())?, Panel::new(title, "t, s", [false; 2]));
    rows.iter().try_for_each(|row| table.write(row))?;
    table.flush()?;
    names
        .iter()
        .zip(1..)
        .for_each(|(name, k)| panel.line(name, rows.iter().map(|row| (row[0], row[k])).collect()));
    Ok(panel)
}
