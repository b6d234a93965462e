//! A discontinuous Galerkin discretisation in space on convex polygons, with symmetric interior penalty.

mod assemble;
mod basis;
mod medium;
mod mesh;
mod pictures;
mod voronoi;

pub use assemble::{Boundary, Space};
pub use medium::{Biot, Medium};
pub use mesh::{Mesh, Point};
pub use pictures::{write_picture, write_vtk};
pub use voronoi::{Interface, Voronoi};
