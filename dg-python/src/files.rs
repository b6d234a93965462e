//! Reads files, and finds a model's unknowns by the labels in its files.

use std::path::PathBuf;

use dg_io::{Contents, Doubt, LAYOUTS, Label, Purpose, Stated, TRIANGLES, WrittenLaw};
use dg_runtime::Field;
use dg_runtime::wording::Message;
use numpy::{IntoPyArray, PyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

use crate::errors::{Result, bad_input, chosen, out_of_memory};
use crate::keywords::{KEYWORDS, PRESCRIBED_KEYWORDS, texts};
use crate::matrix::{Array, Matrix, Vector, copied};
use crate::system::System;
use crate::work::detached;

/// Something that was read, with the warnings about its files.
type Read<T> = Result<(T, Vec<String>)>;

/// A link's name, its weights, and its law as `link_of` in _nonlinear.py takes it.
type WrittenLink<'py> = (Option<String>, Vec<(usize, f64)>, Bound<'py, PyAny>);

/// The unit and the quantity that a record's file states, and whether the user must give a scale for its unit.
type Statement = (Option<String>, Option<String>, bool);

const QUANTITIES: [(&str, Field); 3] = [
    ("displacement", Field::Displacement),
    ("velocity", Field::Velocity),
    ("acceleration", Field::Acceleration),
];

/// Checks a record's unit and quantity as a motion of the `wanted` quantity, or else as a load. Returns any warning.
#[pyfunction]
pub(crate) fn check_record(
    name: &str,
    statement: Statement,
    wanted: Option<&str>,
    scale: Option<f64>,
    is_prescribed: bool,
) -> Result<Option<String>> {
    let field_of =
        |quantity: Option<&str>| quantity.map(|own| chosen("quantity", own, &QUANTITIES)).transpose();
    let (unit, quantity, needs_scale) = statement;
    let stated = Stated { unit: unit.as_deref(), field: field_of(quantity.as_deref())?, needs_scale };
    let purpose = field_of(wanted)?.map_or(Purpose::Load, |field| Purpose::Motion(field, scale));
    let face = if is_prescribed { &PRESCRIBED_KEYWORDS } else { &KEYWORDS };
    let worded = |doubt: Doubt| format!("{name} {}", doubt.worded(face));
    Ok(stated.check(purpose).map_err(|doubt| bad_input(worded(doubt)))?.map(worded))
}

/// An immutable reader. Methods that learn a model's labels return a new reader.
#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Reader(dg_io::Reader);

impl Reader {
    /// Reads with a clone of the reader, on a new thread pool, since rayon's global pool does not survive a fork.
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(&mut dg_io::Reader) -> Result<T> + Send,
    ) -> Read<T> {
        detached(py, || {
            let pool = ThreadPoolBuilder::new().build().map_err(|error| out_of_memory(error.to_string()))?;
            let mut reader = self.0.clone();
            let value = pool.install(|| read(&mut reader))?;
            Ok((value, texts(&reader.warnings()[self.0.warnings().len()..])))
        })
    }
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (layout=None, triangle=None, zero_based=false, decimal_comma=false, history_dt=None, unit=None))]
    fn new(
        layout: Option<&str>,
        triangle: Option<&str>,
        zero_based: bool,
        decimal_comma: bool,
        history_dt: Option<f64>,
        unit: Option<&str>,
    ) -> Result<Self> {
        let mut reader = dg_io::Reader::new().with_zero_based(zero_based).with_decimal_comma(decimal_comma);
        if let Some(word) = layout {
            reader = reader.with_layout(chosen("layout", word, &LAYOUTS)?);
        }
        if let Some(word) = triangle {
            reader = reader.with_triangle(chosen("triangle", word, &TRIANGLES)?);
        }
        if let Some(unit) = unit {
            reader = reader.with_record_unit(unit.parse()?);
        }
        Ok(Self(history_dt.into_iter().fold(reader, dg_io::Reader::with_history_dt)))
    }

    /// Sets the labels. Each `support_mass` is an unknown's node and dof, a support's dof, and the mass coupling them.
    fn with_labels(&self, labels: Vec<(i64, u32)>, support_mass: Vec<(i64, u32, u32, f64)>) -> Self {
        let labels = labels.into_iter().map(|(node, dof)| Label::new(node, dof));
        let masses =
            support_mass.into_iter().map(|(node, dof, along, mass)| (Label::new(node, dof), along, mass));
        Self(self.0.clone().with_labels(labels.collect()).with_support_mass(masses.collect()))
    }

    fn save(&self, py: Python<'_>, system: &System, folder: PathBuf) -> Result<()> {
        detached(py, || Ok(self.0.write_model(folder, &system.0)?))
    }

    /// Reads the matrices of one model. Also returns a reader that knows the labels of their unknowns.
    fn matrices(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        dof_map: Option<PathBuf>,
    ) -> Read<(Vec<Matrix>, Self)> {
        self.read(py, |reader| {
            let matrices = reader.matrices(&paths)?.into_iter().map(Matrix).collect();
            dof_map.iter().try_for_each(|path| reader.read_labels(path))?;
            Ok((matrices, Self(reader.clone())))
        })
    }

    /// Reads a file as the `kind` that is named, or else as what it holds. Returns the kind with the contents.
    fn contents<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        kind: Option<&str>,
    ) -> Read<(&'static str, Bound<'py, PyAny>)> {
        let (contents, warnings) = self.read(py, |reader| {
            Ok(match kind {
                Some("matrix") => Contents::Matrix(reader.any_matrix(path)?),
                Some("rows") => Contents::Matrix(reader.rows(path)?.0),
                Some("vector") => Contents::Vector(reader.vector(path)?),
                Some(_) => Contents::Record(reader.any_record(path)?),
                None => reader.anything(path)?,
            })
        })?;
        let named = match contents {
            Contents::Matrix(matrix) => ("matrix", Matrix(matrix).into_bound_py_any(py)?),
            Contents::Vector(vector) => ("vector", vector.into_pyarray(py).into_any()),
            Contents::Record(record) => {
                let times = PyArray1::from_iter(py, record.samples.iter().map(|&(time, _)| time));
                let values = PyArray1::from_iter(py, record.samples.iter().map(|&(_, value)| value));
                let Stated { unit, field, needs_scale } = record.stated();
                let quantity = QUANTITIES.iter().find(|&&(_, own)| Some(own) == field).map(|&(name, _)| name);
                ("record", (times, values, (unit, quantity, needs_scale)).into_bound_py_any(py)?)
            }
        };
        Ok((named, warnings))
    }

    fn links<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        numbering: &Numbering,
    ) -> Read<Vec<WrittenLink<'py>>> {
        let (file, warnings) = self.read(py, |reader| Ok(reader.link_file(&path, &numbering.0)?))?;
        let mut written = Vec::new();
        for (link, law) in file.links.iter().zip(file.laws) {
            let law = match law {
                WrittenLaw::Formulas { force, rate } => (force, rate).into_bound_py_any(py),
                WrittenLaw::Bilinear { stiffness, yield_force, hardening } => {
                    (stiffness, yield_force, hardening).into_bound_py_any(py)
                }
                WrittenLaw::Table { points, is_damper } => (points, is_damper).into_bound_py_any(py),
            };
            written.push((link.name().map(str::to_owned), link.weights().to_vec(), law?));
        }
        Ok((written, warnings))
    }
}

/// The labels of one model's unknowns.
#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Numbering(dg_io::Numbering);

#[pymethods]
impl Numbering {
    #[new]
    fn new(py: Python<'_>, reader: &Reader, system: &System) -> Result<Self> {
        detached(py, || Ok(Self(dg_io::Numbering::new(&reader.0, &system.0)?)))
    }

    fn labels(&self, py: Python<'_>) -> Result<Option<Vec<String>>> {
        detached(py, || Ok(self.0.names()))
    }

    fn unknowns(&self, py: Python<'_>, list: &str) -> Result<Vec<usize>> {
        detached(py, || Ok(self.0.unknowns(list)?))
    }

    fn direction<'py>(&self, py: Python<'py>, list: &str) -> Result<Array<'py>> {
        Ok(detached(py, || Ok(self.0.direction(list)?))?.into_pyarray(py))
    }

    fn support_inertia<'py>(&self, py: Python<'py>, influence: Vector<'_>) -> Option<Array<'py>> {
        self.0.support_inertia(&copied(&influence)).map(|inertia| inertia.into_pyarray(py))
    }

    fn point_load<'py>(&self, py: Python<'py>, list: &str) -> Result<Array<'py>> {
        Ok(detached(py, || Ok(self.0.point_load(list)?))?.into_pyarray(py))
    }
}
