//! A model of which some matrices are `LinearOperator`s.

use dg_runtime::vectors::add_scaled;
use dg_runtime::{Operator, PackedSystem, SparseMatrix, Weights};
use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::callbacks::{Callbacks, write};
use crate::errors::Result;
use crate::matrix::{Matrix, Vector, copied};

/// A matrix, or a function that multiplies a vector and the diagonal that goes with it.
#[derive(FromPyObject)]
pub(crate) enum Given<'py> {
    Matrix(Bound<'py, Matrix>),
    Operator(Py<PyAny>, Vector<'py>),
}

/// One `LinearOperator`.
struct Function {
    product: Py<PyAny>,
    diagonal: Vec<f64>,
}

pub(crate) struct Operators {
    /// The matrices that have entries, with zeros in the place of the others.
    matrices: dg_runtime::System,
    packed: PackedSystem,
    /// For the mass, the damping and the stiffness, the operator if it is one.
    functions: [Option<Function>; 3],
    callbacks: Callbacks,
}

impl Operators {
    /// Takes the mass, the damping and the stiffness of a model with `size` unknowns.
    pub(crate) fn new(size: usize, given: [Option<Given<'_>>; 3], callbacks: &Callbacks) -> Result<Self> {
        let [mass, damping, stiffness] = given.each_ref().map(|own| match own {
            Some(Given::Matrix(matrix)) => Ok(matrix.get().0.clone()),
            _ => SparseMatrix::from_triplets(size, size, []),
        });
        let matrices = dg_runtime::System::new(mass?, stiffness?)?.with_damping(damping?)?;
        let functions = given.map(|own| match own {
            Some(Given::Operator(product, diagonal)) => {
                Some(Function { product, diagonal: copied(&diagonal) })
            }
            _ => None,
        });
        Ok(Self {
            packed: PackedSystem::new(&matrices, 1),
            matrices,
            functions,
            callbacks: callbacks.clone(),
        })
    }

    /// The operators that have a weight in a sum, each with that weight.
    fn weighted(
        &self,
        Weights { mass, damping, stiffness }: Weights,
    ) -> impl Iterator<Item = (&Function, f64)> {
        let all = self.functions.iter().zip([mass, damping, stiffness]);
        all.filter_map(|(function, weight)| Some((function.as_ref()?, weight)))
            .filter(|&(_, weight)| weight != 0.0)
    }
}

impl Operator for Operators {
    fn size(&self) -> usize {
        self.matrices.size()
    }

    fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
        let mut has_failed = self.packed.add_product(weights, x, y).is_err();
        let mut product = vec![0.0; x.len()];
        for (function, weight) in self.weighted(weights) {
            let multiply =
                |py: Python<'_>| write(&function.product.bind(py).call1((x.to_pyarray(py),))?, &mut product);
            has_failed |= self.callbacks.call(multiply).is_none();
            add_scaled(y, weight, &product);
        }
        if has_failed {
            y.fill(f64::NAN);
        }
    }

    fn diagonal(&self, weights: Weights) -> Vec<f64> {
        let mut diagonal = self.matrices.diagonal(weights);
        self.weighted(weights)
            .for_each(|(function, weight)| add_scaled(&mut diagonal, weight, &function.diagonal));
        diagonal
    }

    fn is_damped(&self) -> bool {
        self.matrices.damping().is_some() || self.weighted(Weights::DAMPING).next().is_some()
    }
}
