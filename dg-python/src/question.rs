//! Builds a [`Question`] from two dictionaries of checked arguments. Most keys are keywords of `dgtime.solve`.

use dg_response::{Case, Question, Route};
use dg_runtime::{Bilinear, Field, Strategy, Tabulated};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::errors::{Failure, Result, bad_input, chosen};
use crate::matrix::{Matrix, Vector, copied};
use crate::signal::{Signal, Table, interpolation};
use crate::solver::Choice;
use crate::system::System;

const ROUTES: [(&str, Option<Route>); 3] =
    [("auto", None), ("subspace", Some(Route::Subspace)), ("full", Some(Route::Full))];

const FIELDS: [(char, Field); 3] =
    [('u', Field::Displacement), ('v', Field::Velocity), ('a', Field::Acceleration)];

/// A formula, a `dgtime.Bilinear` or a `dgtime.Tabulated`.
#[derive(FromPyObject)]
enum Law {
    Formula(String),
    Bilinear { stiffness: f64, yield_force: f64, hardening: f64 },
    Table { points: Vec<(f64, f64)>, of: String },
}

/// A `dgtime.Link`, without its unknowns.
#[derive(FromPyObject)]
struct Link {
    force: Law,
    rate: Option<String>,
    name: Option<String>,
}

impl Link {
    fn build(self, weights: Vec<(usize, f64)>) -> Result<dg_runtime::Link<'static>> {
        use dg_runtime::Link;
        let link = match self.force {
            Law::Formula(force) => Link::new(weights, dg_io::parse_law(&force, self.rate.as_deref())?),
            Law::Bilinear { stiffness, yield_force, hardening } => {
                Link::new(weights, Bilinear::new(stiffness, yield_force, hardening)?)
            }
            Law::Table { points, of } if of == "v" => Link::new(weights, Tabulated::damper(points)?),
            Law::Table { points, .. } => Link::new(weights, Tabulated::spring(points)?),
        };
        Ok(self.name.as_deref().into_iter().fold(link, Link::named))
    }
}

/// A ground motion's influence, scale, acceleration and support inertia.
type GroundMotion<'py> = (Vector<'py>, f64, Signal<'py>, Option<Vector<'py>>);

/// A set of loads: those of the whole run, or of one case.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Loads<'py> {
    terms: Vec<(Vector<'py>, Signal<'py>)>,
    /// The times, the rows and the interpolation of each table of the whole load.
    tables: Vec<(Vector<'py>, PyReadonlyArray2<'py, f64>, String)>,
    /// A callable for the whole load vector, and its breakpoints.
    function: Option<(Py<PyAny>, Vec<f64>)>,
    ground_motions: Vec<GroundMotion<'py>>,
    prescribe: Vec<(Vec<usize>, Signal<'py>)>,
    prescribe_acceleration: Vec<(Vec<usize>, Table<'py>)>,
}

impl Loads<'_> {
    fn case(self, callbacks: &Callbacks) -> Result<Case> {
        let mut case = Case::new();
        for (vector, signal) in self.terms {
            case = case.load(copied(&vector), signal.build(callbacks)?);
        }
        for (times, rows, name) in self.tables {
            case = case.load_table(
                &copied(&times),
                Vec::from_iter(rows.as_array().iter().copied()),
                interpolation(&name)?,
            );
        }
        if let Some((function, breakpoints)) = self.function {
            case = case.load_fn(callbacks.load(function), &breakpoints);
        }
        for (influence, scale, signal, inertia) in self.ground_motions {
            case = case.ground_motion(&copied(&influence), scale, signal.build(callbacks)?);
            case = inertia.iter().map(copied).fold(case, Case::support_inertia);
        }
        for (unknowns, signal) in self.prescribe {
            case = case.prescribe(&unknowns, signal.build(callbacks)?);
        }
        for (unknowns, table) in self.prescribe_acceleration {
            let motion =
                dg_runtime::Signal::from_interpolated_accelerations(table.samples(), table.interpolation()?)?;
            case = case.prescribe(&unknowns, motion);
        }
        Ok(case)
    }
}

/// The arguments that `solve` and `Integrator` share: the model, all that drives it, and how its slabs are solved.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Problem<'py> {
    system: Bound<'py, System>,
    u0: Option<Vector<'py>>,
    v0: Option<Vector<'py>>,
    loads: Loads<'py>,
    /// An iterable of the [`Loads`] of each case, so that only one case's dense vectors exist at a time.
    cases: Option<Bound<'py, PyAny>>,
    fix: Vec<usize>,
    /// Each link, with the unknowns and the weights of its deformation.
    links: Vec<(Link, Vec<(usize, f64)>)>,
    force: Option<Py<PyAny>>,
    tangent: Option<Py<PyAny>>,
    /// Each event's function and direction, and whether it is terminal.
    events: Vec<(Py<PyAny>, f64, bool)>,
    scheme: String,
    degree: Option<usize>,
    quadrature: String,
    coupled: bool,
    solver: Choice,
    threads: Option<usize>,
    memory_limit: Option<usize>,
}

impl Problem<'_> {
    pub(crate) fn question(self, callbacks: &Callbacks) -> Result<Question> {
        let mut question = Question::new(&self.system.get().0)
            .fix(&self.fix)
            .scheme(self.scheme.parse()?, self.quadrature.parse()?)
            .strategy(if self.coupled { Strategy::Coupled } else { Strategy::Decoupled })
            .threads(self.threads.unwrap_or(0));
        question = self.degree.into_iter().fold(question, Question::degree);
        question = self.memory_limit.into_iter().fold(question, Question::memory_limit);
        question = self.u0.iter().fold(question, |question, u| question.displacement(&copied(u)));
        question = self.v0.iter().fold(question, |question, v| question.velocity(&copied(v)));

        question = self.solver.apply(question, callbacks)?.loads(self.loads.case(callbacks)?);
        if let Some(cases) = self.cases {
            let mut outcome = Ok(());
            let case = |loads: PyResult<Bound<'_, PyAny>>| loads?.extract::<Loads<'_>>()?.case(callbacks);
            question = question.cases(
                cases.try_iter()?.map(case).map_while(|own| own.map_err(|error| outcome = Err(error)).ok()),
            );
            outcome?;
        }
        let py = self.system.py();
        for (index, (link, weights)) in self.links.into_iter().enumerate() {
            let named = |Failure(error)| bad_input(format!("`links[{index}]`: {}", error.value(py)));
            question = question.link(link.build(weights).map_err(named)?);
        }
        if let Some(function) = self.force {
            question = question.force(callbacks.force(function, self.tangent));
        }
        for (function, direction, is_terminal) in self.events {
            let event = match callbacks.event(function) {
                event if direction > 0.0 => event.rising(),
                event if direction < 0.0 => event.falling(),
                event => event,
            };
            question = question.event(if is_terminal { event.stopping() } else { event });
        }
        Ok(question)
    }
}

/// The arguments that only `solve` takes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options<'py> {
    modal_damping: f64,
    static_start: bool,
    absolute: bool,
    check: bool,
    t_end: Option<f64>,
    t_eval: Option<Vector<'py>>,
    sample_dt: Option<f64>,
    accuracy: Option<f64>,
    dt: Option<f64>,
    tolerance: Option<f64>,
    route: String,
    /// Some of the letters u, v and a, in any order.
    fields: String,
    dofs: Option<Vec<usize>>,
    observe: Option<Bound<'py, Matrix>>,
    link_columns: Vec<usize>,
}

impl Options<'_> {
    pub(crate) fn apply(self, question: Question) -> Result<Question> {
        let fields = FIELDS.into_iter().filter(|&(letter, _)| self.fields.contains(letter));
        let mut question = question
            .modal_damping(self.modal_damping)
            .static_start(self.static_start)
            .absolute(self.absolute)
            .check(self.check)
            .fields(&Vec::from_iter(fields.map(|(_, field)| field)))
            .link_columns(&self.link_columns);
        question = self.dofs.as_deref().into_iter().fold(question, Question::unknowns);
        question = self.observe.iter().fold(question, |question, rows| question.observe(&rows.get().0));
        question = self.t_end.into_iter().fold(question, Question::t_end);
        question = self.t_eval.iter().fold(question, |question, times| question.sample_times(&copied(times)));
        question = self.sample_dt.into_iter().fold(question, Question::sample_dt);
        question = self.accuracy.into_iter().fold(question, Question::accuracy);
        question = self.dt.into_iter().fold(question, Question::dt);
        question = self.tolerance.into_iter().fold(question, Question::tolerance);
        Ok(chosen("route", &self.route, &ROUTES)?.into_iter().fold(question, Question::route))
    }
}
