//! Meshes of convex polygons.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use dg_runtime::nalgebra::Vector2;

/// A place, or a direction.
pub type Point = Vector2<f64>;

/// An edge, with its first cell on the left.
pub(super) struct Face {
    pub(super) ends: [Point; 2],
    pub(super) cells: (usize, Option<usize>),
}

impl Face {
    /// The unit normal that points out of the first cell.
    pub(super) fn normal(&self) -> Point {
        let along = (self.ends[1] - self.ends[0]).normalize();
        Point::new(along.y, -along.x)
    }
}

/// Polygons that meet edge to edge.
pub struct Mesh {
    /// The corners of each cell, anticlockwise.
    pub cells: Vec<Vec<Point>>,
    /// The index of each cell's medium.
    pub regions: Vec<usize>,
    pub(super) faces: Vec<Face>,
}

/// Each item with the next, all the way round.
pub(super) fn edges<T: Copy>(corners: &[T]) -> impl Iterator<Item = [T; 2]> + '_ {
    (0..corners.len()).map(|k| [corners[k], corners[(k + 1) % corners.len()]])
}

pub(super) fn middle(corners: &[Point]) -> Point {
    corners.iter().sum::<Point>() / corners.len() as f64
}

/// The lower left and the upper right corner.
pub(super) fn bounds(corners: &[Point]) -> [Point; 2] {
    corners.iter().fold([corners[0]; 2], |[low, high], p| [low.inf(p), high.sup(p)])
}

pub(super) fn contains(corners: &[Point], p: Point) -> bool {
    edges(corners).all(|[a, b]| (b - a).perp(&(p - a)) >= -1e-9 * (b - a).norm_squared())
}

impl Mesh {
    pub(super) fn new(points: &[Point], polygons: Vec<Vec<usize>>, regions: Vec<usize>) -> Result<Self> {
        let (mut cells, mut faces) = (Vec::new(), BTreeMap::new());
        for (cell, mut polygon) in polygons.into_iter().enumerate() {
            ensure!(
                polygon.len() >= 3 && polygon.iter().all(|&k| k < points.len()),
                "cell {cell} has too few corners, or unknown ones"
            );
            if edges(&polygon).map(|[a, b]| points[a].perp(&points[b])).sum::<f64>() < 0.0 {
                polygon.reverse();
            }
            let corners: Vec<Point> = polygon.iter().map(|&k| points[k]).collect();
            ensure!(
                edges(&corners).all(|[a, b]| (b - a).perp(&(middle(&corners) - a)) > 0.0),
                "cell {cell} is degenerate, or far from convex"
            );
            for [a, b] in edges(&polygon) {
                let face = Face { ends: [points[a], points[b]], cells: (cell, None) };
                faces
                    .entry((a.min(b), a.max(b)))
                    .and_modify(|face: &mut Face| face.cells.1 = Some(cell))
                    .or_insert(face);
            }
            cells.push(corners);
        }
        Ok(Self { cells, regions, faces: faces.into_values().collect() })
    }

    /// The cell that holds a point.
    pub fn cell_at(&self, p: Point) -> Option<usize> {
        self.cells.iter().position(|corners| contains(corners, p))
    }

    /// Reads an ASCII legacy VTK grid of polygons, whose first cell scalars are the regions.
    pub fn read_vtk(path: &Path) -> Result<Self> {
        let parse = || {
            let text = std::fs::read_to_string(path)?;
            // The numbers of a section follow its keyword's line.
            let section = |keyword: &str| -> Result<Vec<f64>> {
                let (_, rest) = text
                    .split_once(&format!("\n{keyword} "))
                    .with_context(|| format!("the section {keyword} is missing"))?;
                let words = rest.lines().skip(1).flat_map(str::split_whitespace);
                Ok(words.map_while(|word| word.parse().ok().filter(|x: &f64| x.is_finite())).collect())
            };
            let points: Vec<Point> =
                section("POINTS")?.chunks_exact(3).map(|p| Point::new(p[0], p[1])).collect();
            let whole = |keyword: &str| {
                section(keyword).map(|numbers| numbers.into_iter().map(|x| x as usize).collect::<Vec<_>>())
            };
            let (listed, regions, mut polygons) = (whole("CELLS")?, whole("LOOKUP_TABLE")?, Vec::new());
            let mut rest = &listed[..];
            while let Some((&count, after)) = rest.split_first() {
                let Some((polygon, after)) = after.split_at_checked(count) else {
                    bail!("cell {} is cut off", polygons.len())
                };
                polygons.push(polygon.to_vec());
                rest = after;
            }
            ensure!(
                !polygons.is_empty() && polygons.len() == regions.len(),
                "there are {} cells and {} regions",
                polygons.len(),
                regions.len()
            );
            Self::new(&points, polygons, regions)
        };
        parse().with_context(|| path.display().to_string())
    }
}
