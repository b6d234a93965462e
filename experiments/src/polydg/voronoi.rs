//! Centroidal Voronoi meshes of a rectangle, by Lloyd's iteration.

use anyhow::Result;
use spade::{DelaunayTriangulation, Point2, Triangulation};

use super::mesh::{Mesh, Point, edges};

const ITERATIONS: usize = 60;

/// A curve that the mesh follows. Region 1 is where the distance from it is negative.
pub struct Interface<'a> {
    /// Evenly spaced points along the curve, each with its normal.
    pub points: Vec<[Point; 2]>,
    /// The signed distance from the curve.
    pub distance: &'a dyn Fn(Point) -> f64,
}

/// The description of a mesh.
pub struct Voronoi<'a> {
    /// The lower left and the upper right corner.
    pub corners: [Point; 2],
    /// The number of cells.
    pub cells: usize,
    /// The size of cells, relative to the smallest.
    pub size: &'a dyn Fn(Point) -> f64,
    /// A curve to follow.
    pub interface: Option<Interface<'a>>,
}

impl Voronoi<'_> {
    /// Cells of one size.
    pub fn uniform(low: [f64; 2], high: [f64; 2], cells: usize) -> Self {
        Self { corners: [low.into(), high.into()], cells, size: &|_| 1.0, interface: None }
    }

    /// The same seed gives the same mesh.
    pub fn mesh(&self, seed: u64) -> Result<Mesh> {
        let ([low, high], mut random) = (self.corners, fastrand::Rng::with_seed(seed));
        // Pairs of fixed seeds have the interface as their edge, as long as the others keep away.
        let along = self.interface.as_ref().map_or(&[][..], |interface| &interface.points);
        let gap = along.get(1).map_or(0.0, |next| (next[0] - along[0][0]).norm());
        let mut seeds: Vec<Point> =
            along.iter().flat_map(|[p, normal]| [p + 0.45 * gap * normal, p - 0.45 * gap * normal]).collect();
        let distance =
            |p: Point| self.interface.as_ref().map_or(f64::INFINITY, |interface| (interface.distance)(p));
        let (fixed, allowed) = (seeds.len(), |p: Point| distance(p).abs() > 0.8 * gap);
        while seeds.len() < self.cells {
            let p = low + (high - low).component_mul(&Point::new(random.f64(), random.f64()));
            if allowed(p) && random.f64() * (self.size)(p).powi(2) < 1.0 {
                seeds.push(p);
            }
        }
        for _ in 0..ITERATIONS {
            let (points, polygons) = self.diagram(&seeds)?;
            for (seed, polygon) in seeds.iter_mut().zip(polygons).skip(fixed) {
                let triangles = edges(&polygon).map(|[a, b]| {
                    ((points[a] - *seed).perp(&(points[b] - *seed)), (points[a] + points[b] + *seed) / 3.0)
                });
                // With this density, the cells of a centroidal mesh take the sizes asked for.
                let weighted = triangles.map(|(area, centre)| (area / (self.size)(centre).powi(4), centre));
                let (mass, moment) = weighted
                    .fold((0.0, Point::zeros()), |(mass, moment), (weight, centre)| {
                        (mass + weight, moment + weight * centre)
                    });
                *seed = Some(moment / mass).filter(|&centroid| allowed(centroid)).unwrap_or(*seed);
            }
        }
        let (points, polygons) = self.diagram(&seeds)?;
        Mesh::new(&points, polygons, seeds.iter().map(|&seed| usize::from(distance(seed) < 0.0)).collect())
    }

    /// Corners, and each seed's polygon. Mirror images of the seeds make the walls into edges.
    fn diagram(&self, seeds: &[Point]) -> Result<(Vec<Point>, Vec<Vec<usize>>)> {
        let [low, high] = self.corners;
        let images = seeds.iter().flat_map(|p| {
            [
                [2.0 * low.x - p.x, p.y],
                [2.0 * high.x - p.x, p.y],
                [p.x, 2.0 * low.y - p.y],
                [p.x, 2.0 * high.y - p.y],
            ]
        });
        let all = seeds.iter().map(|p| [p.x, p.y]).chain(images).map(Point2::from).collect();
        let delaunay = DelaunayTriangulation::<Point2<f64>>::bulk_load_stable(all)?;
        let mut points = vec![Point::zeros(); delaunay.num_all_faces()];
        delaunay
            .inner_faces()
            .for_each(|face| points[face.index()] = Point::new(face.circumcenter().x, face.circumcenter().y));
        let mut polygons: Vec<Vec<usize>> = delaunay
            .vertices()
            .take(seeds.len())
            .map(|seed| seed.out_edges().map(|edge| edge.face().index()).collect())
            .collect();
        // Four seeds on a circle give the same corner twice.
        let mut same: Vec<usize> = (0..points.len()).collect();
        let first = |same: &[usize], k: usize| {
            std::iter::successors(Some(k), |&k| Some(same[k]).filter(|&next| next != k)).last().unwrap_or(k)
        };
        for [a, b] in polygons
            .iter()
            .flat_map(|polygon| edges(polygon))
            .filter(|&[a, b]| (points[a] - points[b]).norm() < 1e-10 * (high - low).norm())
        {
            let (a, b) = (first(&same, a), first(&same, b));
            same[a.max(b)] = a.min(b);
        }
        for polygon in &mut polygons {
            *polygon = edges(polygon)
                .map(|pair| pair.map(|k| first(&same, k)))
                .filter(|[a, b]| a != b)
                .map(|[a, _]| a)
                .collect();
        }
        Ok((points, polygons))
    }
}
