//! All that drives the free unknowns of a model: the load, and the motion of supports.

use std::ops::Range;
use std::sync::Arc;

use super::breakpoints::Breakpoints;
use super::description::{Function, Load};
use super::moments::Moments;
use super::motion::Motion;
use super::quadrature::{self, check_finite};
use super::signal::Signal;
use super::term::MotionField::{self, Acceleration, Displacement, Velocity};
use super::term::{Drive, Term};
use super::vector::LoadVector;
use crate::error::{Result, check_vector};
use crate::model::{Couplings, Model};
use crate::scheme::Scheme;
use crate::span::Span;
use crate::sparse::SparseMatrix;
use crate::vectors::{Block, MAX_BLOCKS, State, as_row_mut};

/// The most groups (batches) of load terms. The error estimate takes solves for each batch, and not for each term.
const MAX_BATCHES: usize = 16;

/// The part of a load that is a general vector function, and not a sum of terms.
pub(super) struct LoadFunction<'a> {
    function: Function<'a>,
    pub(super) breakpoints: Breakpoints,
    model: Arc<Model>,
    /// Scratch for the function's values on all the user's unknowns, used if some are fixed or prescribed.
    full: Vec<f64>,
}

impl LoadFunction<'_> {
    /// The breakpoints, and a sampler of the values on the free unknowns.
    pub(super) fn split(&mut self) -> (&[f64], impl FnMut(f64, &mut [f64]) -> Result<()>) {
        let Self { function, breakpoints, model, full } = self;
        let sampler = |time: f64, values: &mut [f64]| {
            if model.holds_any() {
                full.clear();
                full.resize(model.full_size(), 0.0);
                function(time, full);
                model.restrict(full, values);
            } else {
                values.fill(0.0);
                function(time, values);
            }
            check_finite(time, values, |row| model.unknown(row))
        };
        (breakpoints.all(), sampler)
    }
}

/// A load's terms with their signals and motions. Unlike the load's function, they can be shared among threads.
pub(crate) struct Terms<'a> {
    pub(crate) list: Vec<Term>,
    signals: Vec<Signal<'a>>,
    pub(crate) motions: Vec<Motion<'a>>,
    model: Arc<Model>,
}

impl<'a> Terms<'a> {
    /// The signals of the load's terms, then the signals of the prescribed motions.
    pub(crate) fn all_signals(&self) -> impl Iterator<Item = &Signal<'a>> + Clone {
        self.signals.iter().chain(self.motions.iter().map(|motion| &motion.signal))
    }

    pub(crate) fn breakpoints(&self, drive: Drive) -> &Breakpoints {
        match drive {
            Drive::Signal(index) => &self.signals[index].breakpoints,
            Drive::Motion(index, _) => &self.motions[index].signal.breakpoints,
        }
    }

    /// The factor of the term's vector at a time. A motion's acceleration may be an impulse, so its integral, the
    /// velocity, stands in for it.
    pub(super) fn amplitude(&self, term: &Term, time: f64) -> Result<f64> {
        match term.drive {
            Drive::Signal(index) => {
                let value = [self.signals[index].value(time)];
                check_finite(time, &value, |_| self.model.unknown(term.vector.first_row())).map(|()| value[0])
            }
            Drive::Motion(index, Displacement) => self.motions[index].displacement(time),
            Drive::Motion(index, _) => self.motions[index].velocity(time),
        }
    }

    pub(crate) fn batches(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let count = self.list.len();
        let length = count.div_ceil(MAX_BATCHES).max(1);
        (0..count).step_by(length).map(move |first| first..count.min(first + length))
    }
}

pub(crate) struct Forcing<'a> {
    pub(crate) terms: Terms<'a>,
    pub(super) function: Option<LoadFunction<'a>>,
    /// The breakpoints that were declared for the whole load.
    declared: Breakpoints,
    /// Scratch for the samples of a signal, and for the samples of the load's function.
    samples: Block,
    pub(super) vector_samples: Block,
}

impl<'a> Forcing<'a> {
    /// `motions` has an entry for each row of the couplings: one unknown of that prescribed group, and the group's
    /// signal.
    pub(crate) fn new(
        model: &Arc<Model>,
        load: Load<'a>,
        motions: Vec<(usize, Signal<'a>)>,
        couplings: &Couplings,
    ) -> Result<Self> {
        let mut terms =
            Terms { list: Vec::new(), signals: Vec::new(), motions: Vec::new(), model: model.clone() };
        let mut free = vec![0.0; model.system().size()];
        load.breakpoints.check()?;
        for (index, (vector, signal)) in load.terms.into_iter().enumerate() {
            check_vector("load vector", &vector, model.full_size())?;
            signal.breakpoints.check()?;
            model.restrict(&vector, &mut free);
            terms.list.push(Term { drive: Drive::Signal(index), vector: LoadVector::dense(&free) });
            terms.signals.push(signal.with_breakpoints(load.breakpoints.declared().iter().copied()));
        }
        for (index, (unknown, signal)) in motions.into_iter().enumerate() {
            signal.breakpoints.check()?;
            let term = |field: MotionField, coupling: &SparseMatrix| {
                let entries: Vec<(usize, f64)> = coupling.row(index).collect();
                let drive = Drive::Motion(index, field);
                (!entries.is_empty()).then(|| Term { drive, vector: LoadVector::summed(entries) })
            };
            let inertia = term(Acceleration, &couplings.mass);
            let damping = term(Velocity, &couplings.damping);
            let stiffness = term(Displacement, &couplings.stiffness);
            terms.motions.push(Motion {
                signal,
                unknown,
                inertial: inertia.is_some(),
                damped: damping.is_some(),
            });
            terms.list.extend([inertia, damping, stiffness].into_iter().flatten());
        }
        let function = load.function.map(|function| LoadFunction {
            function,
            breakpoints: load.breakpoints.clone(),
            model: model.clone(),
            full: Vec::new(),
        });
        Ok(Self {
            terms,
            function,
            declared: load.breakpoints,
            samples: Block::default(),
            vector_samples: Block::default(),
        })
    }

    pub(super) fn size(&self) -> usize {
        self.terms.model.system().size()
    }

    pub(crate) fn function_breakpoints(&self) -> Option<&Breakpoints> {
        self.function.as_ref().map(|function| &function.breakpoints)
    }

    pub(crate) fn breakpoints(&self) -> impl Iterator<Item = &Breakpoints> + Clone {
        self.terms.all_signals().map(|signal| &signal.breakpoints).chain([&self.declared])
    }

    /// Computes the load's moments on a slab. The supports start from the states `entering`, if those are given, so
    /// that any difference from their signals is an impulse. Otherwise they start on their signals.
    pub(crate) fn integrate(
        &mut self,
        scheme: &dyn Scheme,
        span: Span,
        entering: Option<&[State<f64>]>,
        moments: &mut Moments,
    ) -> Result<()> {
        let tables = scheme.tables();
        let blocks = tables.blocks();
        moments.set_unloaded(self.size());
        for (index, motion) in self.terms.motions.iter().enumerate() {
            let start = match entering {
                Some(states) if motion.gives_impulses() => states[index],
                _ => motion.state(span, 0.0)?,
            };
            moments.paths.push(motion.path(scheme, span, start, &mut self.samples)?);
        }
        for term in &self.terms.list {
            let mut own = [0.0; MAX_BLOCKS];
            match term.drive {
                Drive::Motion(index, field) => own = moments.paths[index].moments(tables, span.length, field),
                Drive::Signal(index) if self.terms.signals[index].is_straight_on(span) => {
                    let value = |t: f64| self.terms.amplitude(term, t);
                    quadrature::integrate_line(tables, span, value, &mut own[..blocks])?;
                }
                Drive::Signal(index) => {
                    let breakpoints = self.terms.signals[index].breakpoints.all();
                    let mut sampler = |t: f64, values: &mut [f64]| {
                        self.terms.amplitude(term, t).map(|value| values[0] = value)
                    };
                    let target = as_row_mut(&mut own[..blocks]);
                    let samples = &mut self.samples;
                    quadrature::integrate(scheme, span, breakpoints, &mut sampler, samples, target)?;
                }
            }
            moments.of_terms.push(own);
        }
        let size = self.size();
        if let Some(function) = &mut self.function {
            let (breakpoints, mut sampler) = function.split();
            let target = moments.vectors_mut(size, blocks);
            quadrature::integrate(scheme, span, breakpoints, &mut sampler, &mut self.vector_samples, target)?;
        }
        Ok(())
    }
}
