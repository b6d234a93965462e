//! An integrator whose slabs Python asks for.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use dg_io::__private::{decode_checkpoint, encode_checkpoint};
use dg_runtime::{Builder, Field, Method, Slab, Snapshot, Steps};
use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::{Deserialize, Serialize};

use crate::callbacks::{Callbacks, TURN};
use crate::coupling::{Coupling, Ramp};
use crate::errors::Result;
use crate::keywords::texts;
use crate::matrix::{Array, Vector, copied};
use crate::question::Question;
use crate::reports::Scheme;
use crate::run::of_statistics;
use crate::work::{detached, hold};

/// What errors call a checkpoint that is in no file.
const IN_MEMORY: &str = "the checkpoint's bytes";

/// A slab is a sliver below this share of the one before. The acceleration of a massless unknown is a second difference of
/// its displacement, whose rounding a sliver magnifies a million times more.
const SLIVER: f64 = 1e-3;

/// The integrator takes no step of so few roundings of its time.
const ROUNDINGS: f64 = 32.0;

/// What only a slab can tell, as the latest has left it. Checkpoints store its fields by name.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Latest {
    acceleration: Option<Vec<f64>>,
    link_forces: Option<Vec<f64>>,
    /// For each crossing so far, its event and its time.
    crossings: Vec<(usize, f64)>,
    /// The event that it was made to end on.
    stopped_by: Option<usize>,
    /// Its own, which a tolerance may have chosen.
    degree: Option<usize>,
    /// Whether the load of the latest call has pushed on massless unknowns, and when such a load has last changed.
    pushes_massless: bool,
    jump: Option<f64>,
    /// The length of the latest slab, and that of the latest that was no sliver.
    #[serde(skip)]
    lengths: [f64; 2],
}

#[derive(FromPyObject)]
enum Checkpoint<'py> {
    Bytes(Bound<'py, pyo3::types::PyBytes>),
    File(PathBuf),
}

impl Checkpoint<'_> {
    fn read(&self) -> Result<(Snapshot, Latest)> {
        Ok(match self {
            Self::Bytes(bytes) => decode_checkpoint(Path::new(IN_MEMORY), bytes.as_bytes())?,
            Self::File(path) => dg_io::read_checkpoint(path)?,
        })
    }
}

struct State {
    integrator: dg_runtime::Integrator<'static>,
    latest: Latest,
    coupling: Coupling,
}

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Integrator {
    state: Mutex<State>,
    ground_warnings: Vec<dg_response::Warning>,
    callbacks: Callbacks,
    links: usize,
    /// The free unknowns that have no mass.
    massless: Vec<usize>,
    /// As it was asked for.
    method: Method,
}

impl Latest {
    /// Whether the time up to an `end` is only the rounding that a window leaves of its steps.
    fn is_remainder(&self, time: f64, end: f64) -> bool {
        end - time <= SLIVER.powi(2) * self.lengths[1] && end - time <= ROUNDINGS * f64::EPSILON * time.abs()
    }

    fn note(&mut self, slab: &Slab<'_>, links: usize) -> Result<()> {
        self.crossings.extend(slab.crossings().iter().map(|crossing| (crossing.event, crossing.time)));
        let length = slab.end() - slab.start();
        let [_, usual] = self.lengths;
        self.lengths =
            [length, if length < SLIVER * usual && self.lengths[0] == usual { usual } else { length }];
        self.degree = Some(slab.method().degree());
        self.acceleration = Some(slab.at(Field::Acceleration, slab.end())?.to_vec());
        let forces = (0..links).map(|link| slab.link_force(link, slab.end()));
        self.link_forces = Some(forces.collect::<dg_runtime::Result<_>>()?);
        Ok(())
    }
}

fn stopped_by(integrator: &dg_runtime::Integrator<'_>) -> Option<usize> {
    integrator.stopped_at().map(|crossing| crossing.event)
}

impl Integrator {
    /// After a sliver, takes the accelerations of massless unknowns from the start of a slab of the usual length, which is
    /// then taken back.
    fn mend_sliver(&self, State { integrator, latest, coupling }: &mut State) -> Result<()> {
        let [length, usual] = latest.lengths;
        let Some(acceleration) =
            latest.acceleration.as_mut().filter(|_| length < usual && !self.massless.is_empty())
        else {
            return Ok(());
        };
        let snapshot = integrator.snapshot();
        let time = integrator.time();
        integrator.note_jump(time);
        let found = coupling.extended(time + usual, || {
            Ok::<_, dg_runtime::Error>(integrator.step(usual)?.at(Field::Acceleration, time)?.to_vec())
        });
        found.iter().for_each(|found| {
            self.massless.iter().for_each(|&unknown| acceleration[unknown] = found[unknown])
        });
        integrator.rewind(snapshot)?;
        // The velocities of massless unknowns are found anew for the next slab.
        integrator.note_jump(time);
        Ok(())
    }

    fn work<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut State) -> Result<T> + Send) -> Result<T> {
        let state = &mut *hold(&self.state, "integrator")?;
        self.callbacks.outcome(detached(py, || work(state)))
    }

    fn read<T>(&self, read: impl FnOnce(&State) -> T) -> Result<T> {
        hold(&self.state, "integrator").map(|state| read(&state))
    }
}

#[pymethods]
impl Integrator {
    #[new]
    fn new(
        py: Python<'_>,
        question: &Question,
        method: Scheme,
        links: usize,
        start: f64,
        checkpoint: Option<Checkpoint<'_>>,
    ) -> Result<Self> {
        let method = crate::reports::method(&method)?;
        let (snapshot, latest) = checkpoint.as_ref().map(Checkpoint::read).transpose()?.unzip();
        let latest = latest.unwrap_or_default();
        let callbacks = question.callbacks.clone();
        let question = question.take()?;
        let massless = question.massless_unknowns();
        let build = || {
            let (builder, warnings) = question.builder()?;
            Ok((snapshot.into_iter().fold(builder.start_time(start), Builder::resume).build()?, warnings))
        };
        let (integrator, ground_warnings) = callbacks.outcome(detached(py, build))?;
        Ok(Self {
            state: Mutex::new(State { integrator, latest, coupling: Coupling::default() }),
            callbacks,
            links,
            massless,
            method,
            ground_warnings,
        })
    }

    /// Before each `step` or `advance`: its load from now to the `end`, at both times.
    fn couple(
        &self,
        py: Python<'_>,
        coupling: Option<&Coupling>,
        load: Option<[Vector<'_>; 2]>,
        end: f64,
        dt: f64,
    ) -> Result<()> {
        let load = load.map(|ends| ends.each_ref().map(copied));
        self.work(py, |State { integrator, latest, coupling: own }| {
            let start = integrator.time();
            if latest.is_remainder(start, end) {
                return Ok(());
            }
            *own = coupling.cloned().unwrap_or_default();
            let pushes = match &load {
                Some([first, last]) => integrator.jumps_under(&[first, last], dt)?,
                None => false,
            };
            if std::mem::replace(&mut latest.pushes_massless, pushes) || pushes {
                latest.jump = Some(start);
            }
            latest.jump.into_iter().for_each(|time| integrator.note_jump(time));
            if let Some(coupling) = coupling {
                coupling.set(load.map(|[first, last]| Ramp { start, end, first, last }));
            }
            Ok(())
        })
    }

    fn step(&self, py: Python<'_>, dt: f64) -> Result<()> {
        self.work(py, |state| {
            let State { integrator, latest, .. } = state;
            if latest.is_remainder(integrator.time(), integrator.time() + dt) {
                return Ok(());
            }
            let slab = integrator.step(dt)?;
            latest.note(&slab, self.links)?;
            latest.stopped_by = stopped_by(integrator);
            self.mend_sliver(state)
        })
    }

    /// Takes one turn, by a step or else a tolerance. With that, it may be free to choose the degree. Returns false at the end.
    fn advance(
        &self,
        py: Python<'_>,
        t_end: f64,
        dt: Option<f64>,
        tolerance: f64,
        any_degree: bool,
    ) -> Result<bool> {
        let steps = match dt {
            Some(dt) => Steps::fixed(dt),
            None if any_degree => Steps::tolerance_with_any_degree(tolerance),
            None => Steps::tolerance(tolerance),
        };
        self.work(py, |state| {
            let State { integrator, latest, .. } = state;
            let start = Instant::now();
            while let Some(slab) = integrator.advance(steps, t_end)? {
                latest.note(&slab, self.links)?;
                latest.stopped_by = stopped_by(integrator);
                // After a stop the next call takes no slab. It belongs to this turn, or a later `advance` would stand still.
                if latest.stopped_by.is_none() && start.elapsed() > TURN {
                    return Ok(true);
                }
            }
            // Steps by tolerance are as short as the solution needs.
            dt.map_or(Ok(()), |_| self.mend_sliver(state)).map(|()| false)
        })
    }

    fn restore(&self, py: Python<'_>, checkpoint: Checkpoint<'_>) -> Result<()> {
        let (snapshot, latest) = checkpoint.read()?;
        self.work(py, |state| {
            state.integrator.rewind(snapshot)?;
            state.latest = latest;
            Ok(())
        })
    }

    #[getter]
    fn t(&self) -> Result<f64> {
        self.read(|state| state.integrator.time())
    }

    #[getter]
    fn u<'py>(&self, py: Python<'py>) -> Result<Array<'py>> {
        self.read(|state| state.integrator.u().to_pyarray(py))
    }

    #[getter]
    fn v<'py>(&self, py: Python<'py>) -> Result<Array<'py>> {
        self.read(|state| state.integrator.v().to_pyarray(py))
    }

    #[getter]
    fn a<'py>(&self, py: Python<'py>) -> Result<Option<Array<'py>>> {
        self.read(|state| state.latest.acceleration.as_ref().map(|values| values.to_pyarray(py)))
    }

    #[getter]
    fn link_forces<'py>(&self, py: Python<'py>) -> Result<Option<Array<'py>>> {
        self.read(|state| state.latest.link_forces.as_ref().map(|values| values.to_pyarray(py)))
    }

    #[getter]
    fn crossings(&self) -> Result<Vec<(usize, f64)>> {
        self.read(|state| state.latest.crossings.clone())
    }

    #[getter]
    fn stopped_by(&self) -> Result<Option<usize>> {
        self.read(|state| state.latest.stopped_by)
    }

    #[getter]
    fn warnings(&self) -> Result<Vec<String>> {
        self.read(|state| [texts(&self.ground_warnings), texts(state.integrator.warnings())].concat())
    }

    #[getter]
    fn statistics<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let State { integrator, latest, .. } = &*hold(&self.state, "integrator")?;
        let statistics = of_statistics(py, integrator.statistics(), self.method)?;
        latest.degree.map_or(Ok(()), |degree| statistics.set_item("degree", degree))?;
        Ok(statistics)
    }

    fn checkpoint(&self, py: Python<'_>) -> Result<Vec<u8>> {
        self.work(py, |state| {
            Ok(encode_checkpoint(Path::new(IN_MEMORY), &state.integrator.snapshot(), &state.latest)?)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Result<()> {
        self.work(py, |state| Ok(dg_io::write_checkpoint(path, &state.integrator.snapshot(), &state.latest)?))
    }
}
