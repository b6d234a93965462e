//! Restates a linear job for dg-reduce: load vectors and outputs on the free unknowns, plus known terms of the outputs.
//!
//! With the initial displacement `u0`, the solution is `u0` plus the response from rest to the further load `-A u0`.
//! A support that moves by `g` is the loads `-M_p g'' - D_p g' - A_p g` of its columns.

use std::sync::Arc;

use dg_reduce::{Action, Answer, Matrix, Model, Norms, ReducedModel, Selection, Source, precise_product};
use dg_runtime::vectors::add_scaled;
use dg_runtime::{Field, Place, Profile, SparseMatrix, System};

use crate::error::Result;
use crate::job::Job;
use crate::output::Ground;
use crate::problem::{Problem, Support, Term, free_part};

/// The time function that multiplies one load vector of the reduced model.
#[derive(Clone, Copy)]
enum Drive {
    /// The problem's signal of this index.
    Signal(usize),
    /// A weighted sum of `g`, `g'` and `g''`, where `g` is the signal of this index and moves a support.
    Motion(usize, [f64; 3]),
    Step,
    Impulse,
}

#[derive(Clone)]
pub(super) struct LinearJob {
    places: Arc<[Place]>,
    drives: Vec<Drive>,
    /// A row for each written unknown and then for each observed combination, over all unknowns, held ones included.
    outputs: SparseMatrix,
    /// The derivatives and outputs that are written, in the order of the columns.
    pub(super) selections: Vec<Selection>,
    pub(super) model: Model,
    /// The norms of outputs and load vectors that the error bound for full slabs needs, once they have been found.
    pub(super) norms: Option<Norms>,
}

pub(super) fn order_of(field: Field) -> usize {
    match field {
        Field::Displacement => 0,
        Field::Velocity => 1,
        _ => 2,
    }
}

impl LinearJob {
    /// Returns `None` unless the job is linear, gains no energy, and is driven by a few vectors times signals. A
    /// distributed model gets `None` too, since one process's part of a matrix tells nothing of the whole.
    pub(super) fn new(job: &Job) -> Result<Option<Self>> {
        let Job { problem, columns, .. } = job;
        let system = &problem.system;
        let is_linear = problem.has_sources() && !problem.is_nonlinear() && job.events.is_empty();
        let is_surveyed = job.profiles.iter().all(|profile| profile.end() == job.t_end);
        if !(is_linear && is_surveyed && problem.has_free_unknowns()) || system.is_distributed() {
            return Ok(None);
        }
        let chosen = columns.unknowns.len();
        let count = chosen + columns.observed.rows();
        let of_unknowns = columns.unknowns.iter().enumerate().map(|(row, &unknown)| (row, unknown, 1.0));
        let of_rows =
            columns.observed.entries().map(|(row, unknown, weight)| (chosen + row, unknown, weight));
        let outputs = SparseMatrix::from_triplets(count, system.size(), of_unknowns.chain(of_rows))?;
        let of_fields = columns.fields.iter().map(|&field| Selection::new(order_of(field), 0..chosen));
        let selections =
            of_fields.chain((count > chosen).then(|| Selection::new(0, chosen..count))).collect();
        let mut model = Model::new(job.free.clone(), Vec::new(), columns.on_free(&outputs)?);
        model.modal_damping = problem.modal_damping;
        model.keeps_state = job.settings.keeps_state;
        let mut linear = Self {
            places: columns.places.clone(),
            drives: Vec::new(),
            outputs,
            selections,
            model,
            norms: None,
        };

        let pull = |matrix: Matrix, motion: &[f64]| {
            precise_product(system, matrix, motion).into_iter().map(|force| -force).collect::<Vec<_>>()
        };
        let loads = problem.terms.iter().enumerate();
        let mut all: Vec<_> =
            loads.map(|(index, term)| (term.vector.clone(), Action::Force, Drive::Signal(index))).collect();
        let [a, b] = system.rayleigh();
        for (support, index) in problem.supports.iter().zip(problem.terms.len()..) {
            let motion = support.unit_motion(system.size());
            let elastic = pull(Matrix::Stiffness, &motion);
            let velocity = Drive::Motion(index, [0.0, 1.0, 0.0]);
            if problem.modal_damping != 0.0 {
                all.push((elastic.clone(), Action::ModalDamping, velocity));
            }
            all.push((elastic, Action::Force, Drive::Motion(index, [1.0, b, 0.0])));
            all.extend(system.damping().map(|_| (pull(Matrix::Damping, &motion), Action::Force, velocity)));
            all.push((pull(Matrix::Mass, &motion), Action::Force, Drive::Motion(index, [0.0, a, 1.0])));
        }
        if !problem.starts_at_rest() {
            let elastic = pull(Matrix::Stiffness, &problem.on_free(&problem.displacement));
            all.push((elastic, Action::Force, Drive::Step));
            all.push((problem.velocity.clone(), Action::Velocity, Drive::Impulse));
        }

        for (vector, action, drive) in all {
            let vector = free_part(&linear.places, &vector);
            if vector.iter().any(|&entry| entry != 0.0) {
                linear.model.sources.push(Source::new(vector, action));
                linear.drives.push(drive);
            }
        }
        let serves = !linear.model.sources.is_empty() && job.is_dissipative()?;
        Ok(serves.then_some(linear))
    }

    /// The job's own sources, and then those of later cases, up to `most` in all.
    pub(super) fn with_later_sources(&self, job: &Job, most: usize) -> Vec<Source> {
        let mut sources = self.model.sources.clone();
        let mut later = job.later.vectors();
        while let Some(vector) = later.next().filter(|_| sources.len() < most) {
            let source = Source::new(free_part(&self.places, &vector), Action::Force);
            if source.vector.iter().any(|&entry| entry != 0.0) && !sources.contains(&source) {
                sources.push(source);
            }
        }
        sources
    }

    /// For each column, which time derivative it holds (0 to 2), and the index of its output.
    pub(super) fn written(&self) -> impl Iterator<Item = (usize, usize)> {
        self.selections.iter().flat_map(|part| part.outputs.clone().map(|output| (part.order, output)))
    }

    /// A problem of uncoupled test oscillators, each `[mass, damping, stiffness]`, driven as the model is by the load
    /// of index `source`. A moving support becomes one more unknown, since slabs treat its motion differently from a
    /// load. Returns `None` if that load stands for an initial value.
    pub(super) fn oscillators(
        &self,
        job: &Job,
        source: usize,
        equations: impl Iterator<Item = [f64; 3]>,
    ) -> Result<Option<Problem>> {
        let equations: Vec<[f64; 3]> = equations.collect();
        let count = equations.len();
        let (index, factors) = match self.drives[source] {
            Drive::Signal(index) => (index, None),
            Drive::Motion(index, factors) => (index, Some(factors)),
            Drive::Step | Drive::Impulse => return Ok(None),
        };
        let size = count + usize::from(factors.is_some());
        let matrix = |which: usize| {
            let diagonal = equations.iter().enumerate().map(|(row, equation)| (row, row, equation[which]));
            let pulls = factors
                .iter()
                .flat_map(|factors| (0..count).map(move |row| (row, count, -factors[2 - which])));
            SparseMatrix::from_triplets(size, size, diagonal.chain(pulls))
        };
        let mut problem = Problem::at_rest(System::new(matrix(0)?, matrix(2)?)?.with_damping(matrix(1)?)?);
        if let Some(signal) = job.problem.signals().nth(index).cloned() {
            match factors {
                None => problem.terms.push(Term { vector: vec![1.0; count], signal }),
                Some(_) => problem.supports.push(Support { unknowns: vec![count], signal }),
            }
        }
        Ok(Some(problem))
    }

    /// The time function of each load vector in `model.sources`.
    pub(super) fn signals(&self, job: &Job) -> Vec<Arc<Profile>> {
        let signal = |drive: &Drive| match *drive {
            Drive::Signal(index) => job.profiles[index].clone(),
            Drive::Motion(index, factors) => job.profiles[index].combined(factors).into(),
            Drive::Step => Profile::step(job.t_end).into(),
            Drive::Impulse => Profile::impulse(job.t_end).into(),
        };
        self.drives.iter().map(signal).collect()
    }

    /// The outputs with the initial displacement and the motion of supports and ground added, and the error that this
    /// adds to each column.
    pub(super) fn columns(&self, job: &Job, answer: &Answer) -> Result<(Arc<ReducedModel>, Vec<f64>)> {
        let Job { problem, columns, profiles, t_end, .. } = job;
        let mut model = ReducedModel::clone(answer.outputs());
        let mut errors = vec![0.0; columns.count()];
        let mut add = |signal: &Arc<Profile>, order: usize, factors: &[f64]| {
            if factors.iter().all(|&factor| factor == 0.0) {
                return;
            }
            model.add_signal(signal.clone(), order, factors);
            let of_selection = |selection: &Selection| {
                let of_piece = |piece: dg_runtime::Piece<'_>| {
                    selection.order.checked_sub(order).map_or(0.0, |k| piece.uncertainty(k))
                };
                let uncertainty =
                    signal.iter().filter(|piece| piece.remainder > 0.0).map(of_piece).fold(0.0, f64::max);
                factors[selection.outputs.clone()].iter().map(move |factor| factor.abs() * uncertainty)
            };
            for (error, added) in errors.iter_mut().zip(self.selections.iter().flat_map(of_selection)) {
                *error += added;
            }
        };
        let mut start = self.outputs.multiply(&problem.on_free(&problem.displacement))?;
        let mut at_rest = vec![0.0; start.len()];
        for ((_, output), &value) in
            self.written().zip(columns.at_rest()).filter(|((order, _), _)| *order == 0)
        {
            at_rest[output] = value;
        }
        add_scaled(&mut start, 1.0, &at_rest);
        add(&Profile::step(*t_end).into(), 0, &start);
        for (support, profile) in problem.supports.iter().zip(&profiles[problem.terms.len()..]) {
            add(profile, 0, &self.outputs.multiply(&support.unit_motion(problem.system.size()))?);
        }
        for Ground { term, factors } in &columns.grounds {
            add(&profiles[*term], 2, &[factors.clone(), vec![0.0; columns.observed.rows()]].concat());
        }
        Ok((model.into(), errors))
    }

    /// The displacement and the velocity of all of the problem's unknowns.
    pub(super) fn state(&self, job: &Job, state: &Arc<ReducedModel>, time: f64) -> [Vec<f64>; 2] {
        [0, 1].map(|order| {
            let free = state.histories().at(&[time], &[Selection::new(order, 0..state.outputs())]);
            let value = |(place, start): (&Place, &f64)| match *place {
                Place::Free(row) => free[(row, 0)] + if order == 0 { *start } else { 0.0 },
                Place::Fixed => 0.0,
                Place::Prescribed(support) => {
                    let signal = &job.problem.supports[support].signal;
                    if order == 0 { signal.value(time) } else { signal.derivative(time).unwrap_or(0.0) }
                }
            };
            self.places.iter().zip(&job.problem.displacement).map(value).collect()
        })
    }
}
