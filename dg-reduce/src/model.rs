//! The model that is reduced: its matrices, its load vectors and initial velocities (sources), and its outputs.

use dg_runtime::solver::{MemoryLimit, SYMMETRIC, negative_pivots};
use dg_runtime::{Error, Result, SparseMatrix, System};

use crate::mode::{ClassicalDamping, Mode};
use crate::products::row_product;
use crate::spectrum::RIGID;

/// How a [`Source`]'s vector acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// The load is the vector times the signal.
    Force,
    /// The vector is the velocity at the start. The signal is [the unit impulse](dg_runtime::Profile::impulse).
    Velocity,
    /// The vector is the elastic force of a unit displacement of a support, and the signal is the support's velocity.
    /// The load is the modal damping force of the resulting static motion, so that modes are damped relative to it.
    ModalDamping,
}

/// A load vector or an initial velocity. Its time function (signal) is given later, so one reduction serves many.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// The vector, with an entry for each unknown.
    pub vector: Vec<f64>,
    /// How the vector acts on the model.
    pub action: Action,
}

impl Source {
    /// A source whose `vector` acts in this way.
    pub fn new(vector: Vec<f64>, action: Action) -> Self {
        Self { vector, action }
    }
}

impl Action {
    /// The factor that turns a mode's coefficient in the Krylov start vector into the load on that mode.
    pub(crate) fn gain(self, mode: Mode, damping: ClassicalDamping) -> f64 {
        let Mode::Oscillator { mass, damping: total, stiffness } = mode else { return 1.0 };
        match self {
            Self::Force => 1.0,
            Self::Velocity => mass,
            Self::ModalDamping if stiffness > 0.0 => {
                (total - ClassicalDamping { ratio: 0.0, ..damping }.of(mass, stiffness)) / stiffness
            }
            Self::ModalDamping => 0.0,
        }
    }
}

/// `M u'' + D u' + A u = f` from rest, with the vectors that drive it and the outputs that are wanted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// The matrices, without the fixed and prescribed unknowns.
    pub system: System,
    /// A ratio of critical damping that is added to every mode; 0 by default.
    pub modal_damping: f64,
    /// The loads and initial velocities that drive the model.
    pub sources: Vec<Source>,
    /// Each row times the displacement is an output.
    pub outputs: SparseMatrix,
    /// Whether the [state](crate::Answer::state) of all unknowns is wanted too; false by default.
    pub keeps_state: bool,
}

/// Whether the symmetric part of a matrix is positive semidefinite up to rounding; false if its factor does not fit.
pub(crate) fn is_semidefinite(matrix: &SparseMatrix, memory_limit: MemoryLimit) -> Result<bool> {
    let part = matrix.symmetric_part()?;
    // Each row's tolerance comes from the whole matrix, since a large skew part leaves rounding in the symmetric one.
    let mut sizes = vec![f64::MIN_POSITIVE.sqrt(); matrix.rows()];
    matrix.entries().for_each(|(i, _, entry)| sizes[i] = sizes[i].max(entry.abs()));
    match negative_pivots(part, &sizes, [RIGID], memory_limit) {
        Err(Error::OutOfMemory { .. }) => Ok(false),
        found => found.map(|[negative]| negative.is_empty()),
    }
}

/// Whether a model cannot gain energy, provided that its mass and stiffness are semidefinite. The test factors the
/// symmetric part of any damping matrix, and gives false if that has no entries or exceeds the `memory_limit`.
pub fn is_dissipative(system: &System, memory_limit: MemoryLimit) -> Result<bool> {
    let [of_mass, _, of_stiffness] = system.asymmetry();
    let is_conservative = of_mass.max(of_stiffness) <= SYMMETRIC;
    let is_passive = |matrix| Ok::<_, Error>(system.has_entries() && is_semidefinite(matrix, memory_limit)?);
    let is_rayleigh_positive = system.rayleigh().iter().all(|&factor| factor >= 0.0);
    Ok(is_conservative && is_rayleigh_positive && system.damping().map_or(Ok(true), is_passive)?)
}

impl Model {
    /// A model without modal damping, which does not keep its state.
    pub fn new(system: System, sources: Vec<Source>, outputs: SparseMatrix) -> Self {
        Self { system, modal_damping: 0.0, sources, outputs, keeps_state: false }
    }

    /// Fails if an output row or a load vector does not have the size of the system.
    pub(crate) fn check(&self) -> Result<()> {
        self.outputs.multiply(&vec![0.0; self.system.size()])?;
        self.sources.iter().try_for_each(|source| self.outputs.multiply(&source.vector).map(drop))
    }

    pub(crate) fn classical_damping(&self) -> ClassicalDamping {
        ClassicalDamping::new(self.system.rayleigh(), self.modal_damping)
    }

    /// One row of the output matrix, as a dense vector.
    pub(crate) fn output_as_load(&self, row: usize) -> Vec<f64> {
        let mut load = vec![0.0; self.outputs.cols()];
        self.outputs.row(row).for_each(|(unknown, weight)| load[unknown] = weight);
        load
    }

    /// Appends the value of each output at this displacement to `values`.
    pub(crate) fn observe(&self, displacement: &[f64], values: &mut Vec<f64>) {
        values.extend((0..self.outputs.rows()).map(|row| row_product(&self.outputs, row, displacement)));
    }
}
