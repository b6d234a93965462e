//! The pressure as a picture, and as a file for ParaView.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};

use super::mesh::{bounds, contains, edges, middle};
use super::{Point, Space};

const PIXELS: usize = 600;

/// Blue, white and red from `-limit` to `limit`, with the regions after the first in a darker shade.
pub fn write_picture(path: &Path, space: &Space, u: &[f64], v: &[f64], limit: f64) -> Result<()> {
    let [low, high] = bounds(&space.mesh.cells.concat());
    let pixel = (high - low).max() / PIXELS as f64;
    let mut image = vec![[255; 3]; PIXELS * PIXELS];
    for (cell, corners) in space.mesh.cells.iter().enumerate() {
        let [from, to] = bounds(corners).map(|p| (p - low) / pixel);
        let range = |axis: usize| from[axis] as usize..PIXELS.min(to[axis] as usize + 1);
        let centres = range(0).flat_map(|i| {
            range(1).map(move |j| {
                ((PIXELS - 1 - j) * PIXELS + i, low + Point::new(i as f64 + 0.5, j as f64 + 0.5) * pixel)
            })
        });
        let (places, points): (Vec<usize>, Vec<Point>) =
            centres.filter(|&(_, p)| contains(corners, p)).unzip();
        let shade = if space.mesh.regions[cell] == 0 { 1.0 } else { 0.85 };
        for (place, pressure) in places.into_iter().zip(space.pressure(cell, &points, u, v)) {
            let (full, strength) = (
                if pressure > 0.0 { [178.0, 24.0, 43.0] } else { [33.0, 102.0, 172.0] },
                (pressure / limit).abs().min(1.0),
            );
            image[place] = full.map(|colour: f64| (shade * (255.0 + strength * (colour - 255.0))) as u8);
        }
    }
    Ok(dg_io::plot::write_png(path, (PIXELS as u32, PIXELS as u32), image.as_flattened())?)
}

/// A legacy VTK file in which each cell is a fan of triangles with corners of its own.
pub fn write_vtk(path: &Path, space: &Space, u: &[f64], v: &[f64]) -> Result<()> {
    let (mut points, mut pressures, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    for (cell, corners) in space.mesh.cells.iter().enumerate() {
        let (first, own) = (points.len(), [&corners[..], &[middle(corners)]].concat());
        triangles.extend(
            edges(&(first..first + corners.len()).collect::<Vec<_>>())
                .map(|[a, b]| [a, b, first + corners.len()]),
        );
        pressures.extend(space.pressure(cell, &own, u, v));
        points.extend(own);
    }
    let write = || {
        let mut file = BufWriter::new(std::fs::File::create(path)?);
        writeln!(
            file,
            "# vtk DataFile Version 3.0\npressure\nASCII\nDATASET POLYDATA\nPOINTS {} float",
            points.len()
        )?;
        points.iter().try_for_each(|p| writeln!(file, "{:.2} {:.2} 0", p.x, p.y))?;
        writeln!(file, "POLYGONS {} {}", triangles.len(), 4 * triangles.len())?;
        triangles.iter().try_for_each(|[a, b, c]| writeln!(file, "3 {a} {b} {c}"))?;
        writeln!(file, "POINT_DATA {}\nSCALARS pressure float 1\nLOOKUP_TABLE default", points.len())?;
        pressures.iter().try_for_each(|pressure| writeln!(file, "{pressure:.2}"))?;
        file.flush()
    };
    write().with_context(|| path.display().to_string())
}
