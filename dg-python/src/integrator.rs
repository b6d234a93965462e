//! A simulation whose steps Python asks for.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use dg_io::{decode_checkpoint, encode_checkpoint};
use dg_response::{Ramp, Simulation, SimulationState};
use dg_runtime::Snapshot;
use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callbacks::Callbacks;
use crate::errors::Result;
use crate::keywords::texts;
use crate::matrix::{Array, Vector, copied};
use crate::question::Problem;
use crate::run::statistics_dict;
use crate::work::{run_time_slice, try_lock};

/// The name that error messages give to a checkpoint in memory.
const IN_MEMORY: &str = "the checkpoint's bytes";

/// The two times of a ramp, and its load at each.
type Load<'py> = (f64, f64, Vector<'py>, Vector<'py>);

fn ramp((start, end, first, last): Load<'_>) -> Ramp {
    Ramp { start, end, first: copied(&first), last: copied(&last) }
}

#[derive(FromPyObject)]
enum Checkpoint<'py> {
    Bytes(Bound<'py, pyo3::types::PyBytes>),
    File(PathBuf),
}

impl Checkpoint<'_> {
    fn read(&self) -> Result<(Snapshot, SimulationState)> {
        Ok(match self {
            Self::Bytes(bytes) => decode_checkpoint(Path::new(IN_MEMORY), bytes.as_bytes())?,
            Self::File(path) => dg_io::read_checkpoint(path)?,
        })
    }
}

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Integrator {
    simulation: Mutex<Simulation>,
    callbacks: Callbacks,
}

impl Integrator {
    fn work<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Simulation) -> Result<T> + Send,
    ) -> Result<T> {
        let simulation = &mut *try_lock(&self.simulation, "integrator")?;
        self.callbacks.run(py, || work(simulation))
    }

    fn read<T>(&self, read: impl FnOnce(&Simulation) -> T) -> Result<T> {
        try_lock(&self.simulation, "integrator").map(|simulation| read(&simulation))
    }
}

#[pymethods]
impl Integrator {
    #[new]
    fn new(
        py: Python<'_>,
        problem: Problem<'_>,
        callbacks: &Callbacks,
        start: f64,
        checkpoint: Option<Checkpoint<'_>>,
    ) -> Result<Self> {
        let resumed = checkpoint.as_ref().map(Checkpoint::read).transpose()?;
        let question = problem.question(callbacks)?;
        let simulation = callbacks.run(py, || Ok(question.simulation(start, resumed)?))?;
        Ok(Self { simulation: Mutex::new(simulation), callbacks: callbacks.clone() })
    }

    fn step(&self, py: Python<'_>, dt: f64, load: Option<Load<'_>>) -> Result<()> {
        let load = load.map(ramp);
        self.work(py, |simulation| Ok(simulation.step(dt, load.as_ref())?))
    }

    /// Steps for one time slice, by `dt` or else by the tolerance. Returns false at the end.
    fn advance(
        &self,
        py: Python<'_>,
        t_end: f64,
        dt: Option<f64>,
        tolerance: f64,
        load: Option<Load<'_>>,
    ) -> Result<bool> {
        let load = load.map(ramp);
        self.work(py, |simulation| match dt {
            Some(dt) => run_time_slice(|| Ok(simulation.advance_by_step(dt, t_end, load.as_ref())?)),
            None => {
                run_time_slice(|| Ok(simulation.advance_by_tolerance(tolerance, t_end, load.as_ref())?))
            }
        })
    }

    fn restore(&self, py: Python<'_>, checkpoint: Checkpoint<'_>) -> Result<()> {
        let (snapshot, state) = checkpoint.read()?;
        self.work(py, |simulation| Ok(simulation.restore(snapshot, state)?))
    }

    #[getter]
    fn t(&self) -> Result<f64> {
        self.read(|simulation| simulation.integrator().time())
    }

    #[getter]
    fn u<'py>(&self, py: Python<'py>) -> Result<Array<'py>> {
        self.read(|simulation| simulation.integrator().u().to_pyarray(py))
    }

    #[getter]
    fn v<'py>(&self, py: Python<'py>) -> Result<Array<'py>> {
        self.read(|simulation| simulation.integrator().v().to_pyarray(py))
    }

    #[getter]
    fn a<'py>(&self, py: Python<'py>) -> Result<Option<Array<'py>>> {
        self.read(|simulation| simulation.state().acceleration.as_ref().map(|values| values.to_pyarray(py)))
    }

    #[getter]
    fn link_forces<'py>(&self, py: Python<'py>) -> Result<Option<Array<'py>>> {
        self.read(|simulation| simulation.state().link_forces.as_ref().map(|values| values.to_pyarray(py)))
    }

    #[getter]
    fn crossings(&self) -> Result<Vec<(usize, f64)>> {
        self.read(|simulation| simulation.state().crossings.clone())
    }

    #[getter]
    fn stopped_by(&self) -> Result<Option<usize>> {
        self.read(|simulation| simulation.state().stopped_by)
    }

    #[getter]
    fn warnings(&self) -> Result<Vec<String>> {
        self.read(|simulation| texts(&simulation.warnings()))
    }

    #[getter]
    fn statistics<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        self.read(|simulation| {
            Ok(statistics_dict(py, simulation.integrator().statistics(), simulation.method()?)?)
        })?
    }

    fn checkpoint(&self, py: Python<'_>) -> Result<Vec<u8>> {
        self.work(py, |simulation| {
            Ok(encode_checkpoint(
                Path::new(IN_MEMORY),
                &simulation.integrator().snapshot(),
                simulation.state(),
            )?)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        self.work(py, |simulation| {
            Ok(dg_io::write_checkpoint(path, &simulation.integrator().snapshot(), simulation.state())?)
        })
    }
}
