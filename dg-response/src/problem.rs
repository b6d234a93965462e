//! What is integrated: a model, its initial values and all that drives it.

use std::sync::Arc;

use dg_reduce::{Matrix, precise_product};
use dg_runtime::vectors::dot;
use dg_runtime::{
    Builder, Force, Integrator, Link, Load, Method, Place, Signal, System, Weights, assign_places,
};

use crate::error::{Error, Refusal, Result};
use crate::load_table::LoadTable;
use crate::schemes;

/// A table with more patterns than this is cheaper to interpolate whole, and would hardly fit a subspace.
const MOST_PATTERNS: usize = 32;

/// Modal damping leaves no other way, but each pattern is a sequence of vectors, and more than this take minutes.
const MOST_PATTERNS_IN_A_SUBSPACE: usize = 256;

pub(crate) type LoadFunction = Arc<dyn Fn(f64, &mut [f64]) + Send + Sync>;

/// The load `vector * signal(t)`.
#[derive(Clone)]
pub(crate) struct Term {
    pub(crate) vector: Vec<f64>,
    pub(crate) signal: Signal<'static>,
}

/// Unknowns that all follow one prescribed displacement.
#[derive(Clone)]
pub(crate) struct Support {
    pub(crate) unknowns: Vec<usize>,
    pub(crate) signal: Signal<'static>,
}

impl Support {
    /// The displacement of all `size` unknowns if this support alone moves by 1.
    pub(crate) fn unit_motion(&self, size: usize) -> Vec<f64> {
        let mut motion = vec![0.0; size];
        self.unknowns.iter().for_each(|&unknown| motion[unknown] = 1.0);
        motion
    }
}

#[derive(Clone)]
pub(crate) struct Problem {
    pub(crate) system: System,
    /// A ratio of critical damping in every mode. Only a projection has a matrix for it.
    pub(crate) modal_damping: f64,
    pub(crate) displacement: Vec<f64>,
    pub(crate) velocity: Vec<f64>,
    pub(crate) terms: Vec<Term>,
    pub(crate) function: Option<LoadFunction>,
    /// The times of the load function's jumps and kinks.
    pub(crate) breakpoints: Vec<f64>,
    /// The load tables with too many patterns to become terms, each with its [proxy signal](LoadTable::proxy_signal).
    pub(crate) tables: Vec<(Arc<LoadTable>, Signal<'static>)>,
    pub(crate) fixed: Vec<usize>,
    pub(crate) supports: Vec<Support>,
    pub(crate) links: Vec<Link<'static>>,
    pub(crate) force: Option<Force<'static>>,
}

/// `x' A x` for a motion `x`, and the sum of its terms' magnitudes. A rigid motion leaves only their rounding.
pub(crate) fn strain(system: &System, motion: &[f64]) -> [f64; 2] {
    let terms = system.stiffness().entries().map(|(i, j, entry)| entry * motion[i] * motion[j]);
    let mut sums = terms.fold([0.0; 2], |[sum, magnitudes], term| [sum + term, magnitudes + term.abs()]);
    system.sum_over_processes(&mut sums);
    if !system.has_entries() {
        // The stored terms are only those of the diagonal.
        sums[0] = dot(motion, &precise_product(system, Matrix::Stiffness, motion));
    }
    sums
}

pub(crate) fn deformation(link: &Link<'_>, displacement: &[f64]) -> f64 {
    link.weights().iter().map(|&(unknown, weight)| weight * displacement[unknown]).sum()
}

/// The entries of the free unknowns.
pub(crate) fn free_part(places: &[Place], vector: &[f64]) -> Vec<f64> {
    places.iter().zip(vector).filter(|(place, _)| matches!(place, Place::Free(_))).map(|(_, &x)| x).collect()
}

/// A link's weights as a vector with `size` entries.
pub(crate) fn link_vector(link: &Link<'_>, size: usize) -> Vec<f64> {
    let mut vector = vec![0.0; size];
    link.weights().iter().for_each(|&(unknown, weight)| vector[unknown] += weight);
    vector
}

impl Problem {
    pub(crate) fn at_rest(system: System) -> Self {
        Self {
            displacement: vec![0.0; system.size()],
            velocity: vec![0.0; system.size()],
            system,
            modal_damping: 0.0,
            terms: Vec::new(),
            function: None,
            breakpoints: Vec::new(),
            tables: Vec::new(),
            fixed: Vec::new(),
            supports: Vec::new(),
            links: Vec::new(),
            force: None,
        }
    }

    /// Moves the problem out, and leaves only its system.
    pub(crate) fn take(&mut self) -> Self {
        let empty = Self::at_rest(self.system.clone());
        std::mem::replace(self, empty)
    }

    pub(crate) fn add_table(&mut self, table: LoadTable) -> Result<()> {
        let needs_terms = self.modal_damping != 0.0;
        let most = if needs_terms { MOST_PATTERNS_IN_A_SUBSPACE } else { MOST_PATTERNS };
        let mut terms = table.terms(MOST_PATTERNS, 0.0)?;
        if terms.is_none() {
            // The rounding of single precision would count as patterns. A product in it is rounded up to three times.
            let precision = if table.is_in_single_precision() { 1.5 * f64::from(f32::EPSILON) } else { 0.0 };
            if needs_terms || precision > 0.0 {
                terms = table.terms(most, precision)?;
            }
        }
        match terms {
            Some(terms) => {
                self.terms.extend(terms.into_iter().map(|(vector, signal)| Term { vector, signal }))
            }
            None if needs_terms => {
                return Err(Refusal::TooManyPatterns { most }.into());
            }
            None => {
                let proxy = table.proxy_signal()?;
                self.tables.push((Arc::new(table), proxy));
            }
        }
        Ok(())
    }

    /// Whether the problem has a load that is no sum of terms.
    pub(crate) fn has_general_load(&self) -> bool {
        self.function.is_some() || !self.tables.is_empty()
    }

    /// A random sum of the values of any load function, which stands for all of them.
    pub(crate) fn function_as_one_number(&self) -> Option<impl FnMut(f64) -> f64 + use<>> {
        let function = self.function.clone()?;
        let mut random = fastrand::Rng::with_seed(1);
        let weights: Vec<f64> = (0..self.system.size()).map(|_| 0.5 + random.f64()).collect();
        let mut values = vec![0.0; weights.len()];
        Some(move |t: f64| {
            values.fill(0.0);
            function(t, &mut values);
            values.iter().zip(&weights).map(|(value, weight)| value * weight).sum()
        })
    }

    /// Whether two problems of one model differ in no more than their signals.
    pub(crate) fn has_same_vectors(&self, other: &Self) -> bool {
        let same_terms =
            self.terms.iter().map(|term| &term.vector).eq(other.terms.iter().map(|term| &term.vector));
        let same_supports =
            self.supports.iter().map(|own| &own.unknowns).eq(other.supports.iter().map(|own| &own.unknowns));
        same_terms && same_supports && self.has_sources() && other.has_sources()
    }

    pub(crate) fn is_nonlinear(&self) -> bool {
        !self.links.is_empty() || self.force.is_some()
    }

    /// Whether all that drives the problem acts through a few vectors, from which a subspace can start.
    pub(crate) fn has_sources(&self) -> bool {
        !self.has_general_load() && self.force.is_none()
    }

    /// For each unknown, whether it is free, fixed or prescribed.
    pub(crate) fn places(&self) -> dg_runtime::Result<Vec<Place>> {
        let groups: Vec<Vec<usize>> = self.supports.iter().map(|support| support.unknowns.clone()).collect();
        assign_places(self.system.size(), &self.fixed, &groups)
    }

    /// The signals of the terms, then of the supports, and then the proxies of the load tables.
    pub(crate) fn signals(&self) -> impl Iterator<Item = &Signal<'static>> + Clone {
        let of_supports = self.supports.iter().map(|support| &support.signal);
        self.terms
            .iter()
            .map(|term| &term.signal)
            .chain(of_supports)
            .chain(self.tables.iter().map(|(_, proxy)| proxy))
    }

    /// The fixed and the prescribed unknowns.
    pub(crate) fn held(&self) -> Vec<usize> {
        self.fixed.iter().chain(self.supports.iter().flat_map(|support| &support.unknowns)).copied().collect()
    }

    /// For each unknown, whether it is neither fixed nor prescribed.
    pub(crate) fn are_free(&self) -> Vec<bool> {
        let mut are_free = vec![true; self.system.size()];
        self.held().into_iter().for_each(|unknown| are_free[unknown] = false);
        are_free
    }

    /// The vector with zeros for the held unknowns.
    pub(crate) fn on_free(&self, vector: &[f64]) -> Vec<f64> {
        let mut vector = vector.to_vec();
        self.held().into_iter().for_each(|unknown| vector[unknown] = 0.0);
        vector
    }

    /// The free unknowns that have no mass.
    pub(crate) fn massless_unknowns(&self) -> Vec<usize> {
        let are_free = self.are_free();
        let masses = self.system.diagonal(Weights::MASS);
        (0..masses.len()).filter(|&unknown| masses[unknown] == 0.0 && are_free[unknown]).collect()
    }

    pub(crate) fn has_free_unknowns(&self) -> bool {
        self.are_free().contains(&true)
    }

    pub(crate) fn starts_at_rest(&self) -> bool {
        self.displacement.iter().chain(&self.velocity).all(|&value| value == 0.0)
    }

    /// A projection names its own rows in an error about a load. This puts the model's in their place.
    pub(crate) fn explain(&self, mut error: Error) -> Error {
        if let Error::Runtime(dg_runtime::Error::NonFiniteLoad { time, row, .. }) = &mut error {
            let is_faulty = |signal: &Signal<'_>| !signal.value(*time).is_finite();
            let term = self.terms.iter().find(|term| is_faulty(&term.signal));
            let support = self.supports.iter().find(|support| is_faulty(&support.signal));
            let of_term = term.and_then(|term| term.vector.iter().position(|&force| force != 0.0));
            *row = support.map(|support| support.unknowns[0]).or(of_term).unwrap_or(*row);
        }
        error
    }

    fn general_load(&self) -> Load<'static> {
        let function = self.function.clone();
        let tables: Vec<Arc<LoadTable>> = self.tables.iter().map(|(table, _)| table.clone()).collect();
        let kinks: Vec<f64> = tables.iter().flat_map(|table| table.times()).copied().collect();
        let load = Load::from_fn(move |t, f| {
            function.iter().for_each(|function| function(t, f));
            tables.iter().for_each(|table| table.add_to(t, f));
        });
        // A term without a force shows the integrator that these are samples, which long slabs smooth.
        let samples = self.tables.iter().map(|(_, proxy)| (vec![0.0; self.system.size()], proxy.clone()));
        samples.fold(load, |load, (nothing, proxy)| load.with_term(nothing, proxy)).with_breakpoints(kinks)
    }

    pub(crate) fn builder(&self, method: Method) -> Builder<'static> {
        let general = self.has_general_load().then(|| self.general_load());
        let mut load = general.unwrap_or_default().with_breakpoints(self.breakpoints.iter().copied());
        for Term { vector, signal } in self.terms.iter().cloned() {
            load = load.with_term(vector, signal);
        }
        let builder = Integrator::builder(&self.system, schemes::scheme(method))
            .displacement(&self.displacement)
            .velocity(&self.velocity)
            .load(load)
            .fix(&self.fixed);
        let builder = self.links.iter().cloned().fold(builder, Builder::link);
        let builder = self.force.clone().into_iter().fold(builder, Builder::force);
        self.supports
            .iter()
            .fold(builder, |builder, support| builder.prescribe(&support.unknowns, support.signal.clone()))
    }
}
