//! The system that three matrices or operators make.

use dg_runtime::Weights;
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::errors::Result;
use crate::matrix::{Array, Matrix, Vector, copied};
use crate::operators::{Given, Operators};
use crate::work::detached;

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct System(pub(crate) dg_runtime::System);

#[pymethods]
impl System {
    #[new]
    fn new(
        py: Python<'_>,
        mass: &Matrix,
        stiffness: &Matrix,
        damping: Option<&Matrix>,
        rayleigh: [f64; 2],
    ) -> Result<Self> {
        detached(py, || {
            let system = dg_runtime::System::new(&mass.0, &stiffness.0)?;
            let system =
                damping.into_iter().try_fold(system, |system, damping| system.with_damping(&damping.0))?;
            Ok(Self(system.with_rayleigh(rayleigh[0], rayleigh[1])?))
        })
    }

    /// The system of a mass, a damping and a stiffness, of which some are operators.
    #[staticmethod]
    fn of_operators(
        size: usize,
        given: [Option<Given<'_>>; 3],
        rayleigh: [f64; 2],
        callbacks: &Callbacks,
    ) -> Result<Self> {
        let system = dg_runtime::System::from_operator(Operators::new(size, given, callbacks)?)?;
        Ok(Self(system.with_rayleigh(rayleigh[0], rayleigh[1])?))
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.size()
    }

    #[getter]
    fn has_entries(&self) -> bool {
        self.0.has_entries()
    }

    /// The mass, the stiffness and any damping matrix.
    fn matrices(&self) -> Vec<Matrix> {
        let all = [self.0.mass(), self.0.stiffness()].into_iter().chain(self.0.damping());
        all.map(|matrix| Matrix(matrix.clone())).collect()
    }

    /// The product of `x` with a weighted sum of the mass, the damping matrix and the stiffness.
    fn product<'py>(&self, py: Python<'py>, weights: [f64; 3], x: Vector<'_>) -> Result<Array<'py>> {
        let ([a, b], [mass, damping, stiffness]) = (self.0.rayleigh(), weights);
        let weights = Weights { mass: mass - a * damping, damping, stiffness: stiffness - b * damping };
        Ok(self.0.product(weights, &copied(&x))?.into_pyarray(py))
    }
}
