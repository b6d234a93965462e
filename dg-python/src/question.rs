//! A question, put together call by call. Each method is that of [`dg_response::Question`].

use std::sync::Mutex;

use dg_response::Route;
use dg_runtime::{Bilinear, Field, Link, Strategy, Tabulated};
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::errors::{Result, chosen};
use crate::matrix::{Matrix, System, Vector, copied};
use crate::signal::Signal;
use crate::work::hold;

type Inner = dg_response::Question;

const ROUTES: [(&str, Option<Route>); 3] =
    [("auto", None), ("subspace", Some(Route::Subspace)), ("full", Some(Route::Full))];

#[derive(FromPyObject)]
enum Law {
    /// The force, and any rate.
    Formulas(String, Option<String>),
    Bilinear(f64, f64, f64),
    /// The points, and whether they are a damper's.
    Table(Vec<(f64, f64)>, bool),
}

#[pyclass(frozen, module = "dgtime._native")]
pub(crate) struct Question {
    /// Until a run or an integrator takes it.
    inner: Mutex<Option<Inner>>,
    pub(crate) callbacks: Callbacks,
}

impl Question {
    pub(crate) fn take(&self) -> Result<Inner> {
        Ok(hold(&self.inner, "question")?
            .take()
            .ok_or_else(|| PyRuntimeError::new_err("the question is spent"))?)
    }

    fn change(&self, change: impl FnOnce(Inner) -> Inner) -> Result<()> {
        let changed = change(self.take()?);
        *hold(&self.inner, "question")? = Some(changed);
        Ok(())
    }
}

#[pymethods]
impl Question {
    #[new]
    fn new(system: &System, callbacks: &Callbacks) -> Self {
        Self { inner: Mutex::new(Some(Inner::new(&system.0))), callbacks: callbacks.clone() }
    }

    fn displacement(&self, u: Vector<'_>) -> Result<()> {
        self.change(|question| question.displacement(&copied(&u)))
    }

    fn velocity(&self, v: Vector<'_>) -> Result<()> {
        self.change(|question| question.velocity(&copied(&v)))
    }

    fn load(&self, vector: Vector<'_>, signal: &Signal) -> Result<()> {
        self.change(|question| question.load(copied(&vector), signal.0.clone()))
    }

    fn load_table(&self, times: Vector<'_>, rows: PyReadonlyArray2<'_, f64>) -> Result<()> {
        let rows: Vec<f64> = rows.as_array().iter().copied().collect();
        self.change(|question| question.load_table(&copied(&times), rows))
    }

    fn load_function(&self, function: Py<PyAny>, breakpoints: Vec<f64>) -> Result<()> {
        self.change(|question| question.load_fn(self.callbacks.load(function), &breakpoints))
    }

    fn ground_motion(&self, influence: Vector<'_>, scale: f64, acceleration: &Signal) -> Result<()> {
        self.change(|question| question.ground_motion(&copied(&influence), scale, acceleration.0.clone()))
    }

    fn suite(&self, influence: Vector<'_>, records: Vec<(f64, Py<Signal>)>) -> Result<()> {
        let records = records.iter().map(|(scale, record)| (*scale, record.get().0.clone()));
        self.change(|question| question.suite(&copied(&influence), records))
    }

    fn support_inertia(&self, inertia: Vector<'_>) -> Result<()> {
        self.change(|question| question.support_inertia(copied(&inertia)))
    }

    fn fix(&self, unknowns: Vec<usize>) -> Result<()> {
        self.change(|question| question.fix(&unknowns))
    }

    fn prescribe(&self, unknowns: Vec<usize>, displacement: &Signal) -> Result<()> {
        self.change(|question| question.prescribe(&unknowns, displacement.0.clone()))
    }

    fn link(&self, name: Option<&str>, weights: Vec<(usize, f64)>, law: Law) -> Result<()> {
        let link = match law {
            Law::Formulas(force, rate) => Link::new(weights, dg_io::parse_law(&force, rate.as_deref())?),
            Law::Bilinear(stiffness, yield_force, hardening) => {
                Link::new(weights, Bilinear::new(stiffness, yield_force, hardening)?)
            }
            Law::Table(points, false) => Link::new(weights, Tabulated::spring(points)?),
            Law::Table(points, true) => Link::new(weights, Tabulated::damper(points)?),
        };
        self.change(|question| question.link(name.into_iter().fold(link, Link::named)))
    }

    fn force(&self, function: Py<PyAny>, tangent: Option<Py<PyAny>>) -> Result<()> {
        self.change(|question| question.force(self.callbacks.force(function, tangent)))
    }

    fn event(&self, function: Py<PyAny>, direction: f64, stops: bool) -> Result<()> {
        let event = match self.callbacks.event(function) {
            event if direction > 0.0 => event.rising(),
            event if direction < 0.0 => event.falling(),
            event => event,
        };
        self.change(|question| question.event(if stops { event.stopping() } else { event }))
    }

    fn method(&self, scheme: &str, quadrature: &str, degree: Option<usize>, coupled: bool) -> Result<()> {
        let family = scheme.parse()?;
        let quadrature = quadrature.parse()?;
        let strategy = if coupled { Strategy::Coupled } else { Strategy::Decoupled };
        self.change(|question| {
            degree.into_iter().fold(question.scheme(family, quadrature).strategy(strategy), Inner::degree)
        })
    }

    fn resources(&self, threads: usize, memory_limit: Option<usize>) -> Result<()> {
        self.change(|question| memory_limit.into_iter().fold(question.threads(threads), Inner::memory_limit))
    }

    fn options(&self, modal_damping: f64, static_start: bool, absolute: bool, check: bool) -> Result<()> {
        self.change(|question| {
            question.modal_damping(modal_damping).static_start(static_start).absolute(absolute).check(check)
        })
    }

    /// `fields` has some of the letters u, v and a. They are written in that order.
    fn columns(
        &self,
        fields: &str,
        unknowns: Option<Vec<usize>>,
        observed: Option<&Matrix>,
        links: Vec<usize>,
    ) -> Result<()> {
        let all = [('u', Field::Displacement), ('v', Field::Velocity), ('a', Field::Acceleration)];
        let fields: Vec<Field> =
            all.into_iter().filter(|&(letter, _)| fields.contains(letter)).map(|(_, field)| field).collect();
        self.change(|question| {
            let question = unknowns.iter().fold(question, |question, list| question.unknowns(list));
            let question = question.fields(&fields).link_columns(&links);
            observed.into_iter().fold(question, |question, rows| question.observe(&rows.0))
        })
    }

    fn times(
        &self,
        t_end: Option<f64>,
        sample_dt: Option<f64>,
        sample_times: Option<Vector<'_>>,
    ) -> Result<()> {
        self.change(|question| {
            let question = t_end.into_iter().fold(question, Inner::t_end);
            let question = sample_dt.into_iter().fold(question, Inner::sample_dt);
            sample_times.iter().fold(question, |question, times| question.sample_times(&copied(times)))
        })
    }

    fn control(
        &self,
        accuracy: Option<f64>,
        dt: Option<f64>,
        tolerance: Option<f64>,
        route: &str,
    ) -> Result<()> {
        let route = chosen("route", route, &ROUTES)?;
        self.change(|question| {
            let question = accuracy.into_iter().fold(question, Inner::accuracy);
            let question = dt.into_iter().fold(question, Inner::dt);
            let question = tolerance.into_iter().fold(question, Inner::tolerance);
            route.into_iter().fold(question, Inner::route)
        })
    }
}
