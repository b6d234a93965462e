//! Fixed and prescribed unknowns, which are eliminated.
//!
//! With the free unknowns `u` and a group of unknowns that all move by `g(t)`, the free rows are
//!
//! ```text
//! M u'' + D u' + A u = f - M_p g'' - D_p g' - A_p g
//! ```
//!
//! where `M_p`, `D_p` and `A_p` are the sums of the group's columns.

use std::ops::Range;
use std::sync::{Arc, PoisonError, Weak};

use xxhash_rust::xxh3::Xxh3;

use super::operator::{Operator, Weights};
use super::products::{DAMPING, MASS, STIFFNESS};
use super::system::System;
use crate::error::{Error, Result, Stall};
use crate::sparse::SparseMatrix;
use crate::vectors::{State, StateMut, StateRef, dot};

/// Whether one of a system's unknowns is free, fixed or prescribed. See [`assign_places`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// The unknown is free, and has this row in the system of the free unknowns.
    Free(usize),
    /// The unknown stays at zero.
    Fixed,
    /// The unknown follows the prescribed motion of the group with this index.
    Prescribed(usize),
}

/// `-M_p`, `-D_p` and `-A_p`, with a row for each group and a column for each free unknown.
pub(crate) struct Couplings {
    pub(crate) mass: SparseMatrix,
    pub(crate) damping: SparseMatrix,
    pub(crate) stiffness: SparseMatrix,
}

/// The system as the user gave it, and the system of its free unknowns.
pub(crate) struct Model {
    given: System,
    free: System,
    /// The place of each of the user's unknowns; empty if all are free.
    places: Vec<Place>,
    /// The user's unknown in each row of the free system; empty if all are free.
    unknowns: Vec<usize>,
}

/// The user's operator on the free unknowns, with all others at zero.
struct Restricted {
    whole: Arc<dyn Operator>,
    unknowns: Vec<usize>,
}

impl Operator for Restricted {
    fn size(&self) -> usize {
        self.unknowns.len()
    }

    fn add_product(&self, weights: Weights, x: &[f64], y: &mut [f64]) {
        let mut motion = vec![0.0; self.whole.size()];
        let mut forces = motion.clone();
        self.unknowns.iter().zip(x).for_each(|(&unknown, &x)| motion[unknown] = x);
        self.whole.add_product(weights, &motion, &mut forces);
        self.unknowns.iter().zip(y).for_each(|(&unknown, y)| *y += forces[unknown]);
    }

    fn diagonal(&self, weights: Weights) -> Vec<f64> {
        let whole = self.whole.diagonal(weights);
        self.unknowns.iter().map(|&unknown| whole[unknown]).collect()
    }

    fn is_damped(&self) -> bool {
        self.whole.is_damped()
    }
}

/// The [`Place`] of each of `size` unknowns, given the `fixed` ones and the `groups` that each follow one prescribed
/// motion. An unknown that is out of range, or held in two ways, is an error.
pub fn assign_places(size: usize, fixed: &[usize], groups: &[Vec<usize>]) -> Result<Vec<Place>> {
    let fixed = fixed.iter().map(|&unknown| (unknown, Place::Fixed));
    let prescribed = groups.iter().enumerate().flat_map(|(group, unknowns)| {
        unknowns.iter().map(move |&unknown| (unknown, Place::Prescribed(group)))
    });
    let mut held = vec![None; size];
    for (unknown, place) in fixed.chain(prescribed) {
        let slot = held.get_mut(unknown).ok_or(Error::NoSuchUnknown { unknown, size })?;
        if slot.replace(place).is_some_and(|earlier| earlier != place) {
            return Err(Error::HeldTwice { unknown });
        }
    }
    let mut rows = (0..).map(Place::Free);
    Ok(held.into_iter().filter_map(|place| place.or_else(|| rows.next())).collect())
}

impl System {
    /// The system of the unknowns that are not `held`, in their order. If all are held, its size is 0.
    pub fn without(&self, held: &[usize]) -> Result<Self> {
        Ok(Model::new(self.clone(), held, &[])?.0.free)
    }

    /// The system of up to `size` unknowns that are nearest to the middle one, with all others held. It shows cheaply how
    /// a factor of the whole would fill.
    pub fn neighbourhood(&self, size: usize) -> Result<Self> {
        self.require_all_entries("a part of a model")?;
        let mut unknowns = Vec::new();
        let mut is_taken = vec![false; self.size()];
        let mut seeds = (self.size() / 2..self.size()).chain(0..self.size() / 2);
        let mut visited = 0;
        while unknowns.len() < size.min(self.size()) {
            // The middle unknown may be in a small piece of the model, such as the row of a support.
            if visited == unknowns.len() {
                unknowns.extend(seeds.find(|&seed| !std::mem::replace(&mut is_taken[seed], true)));
            }
            let unknown = unknowns[visited];
            for (neighbour, _) in self.stored().into_iter().flat_map(|matrix| matrix.row(unknown)) {
                if unknowns.len() < size && !std::mem::replace(&mut is_taken[neighbour], true) {
                    unknowns.push(neighbour);
                }
            }
            visited += 1;
        }
        unknowns.sort_unstable();
        let [mass, damping, stiffness] = self.stored().map(|matrix| {
            let inside = |(j, value): (usize, f64)| Some((unknowns.binary_search(&j).ok()?, value));
            SparseMatrix::from_rows(unknowns.len(), |row| matrix.row(unknowns[row]).filter_map(inside))
        });
        Ok(Self::of([mass?, damping?, stiffness?].map(Arc::new), self.rayleigh, None))
    }
}

impl Model {
    pub(crate) fn new(given: System, fixed: &[usize], groups: &[Vec<usize>]) -> Result<(Self, Couplings)> {
        let mut model = Self { free: given.clone(), given, places: Vec::new(), unknowns: Vec::new() };
        if !(fixed.is_empty() && groups.is_empty()) {
            model.places = assign_places(model.given.size(), fixed, groups)?;
            model.unknowns =
                (0..model.given.size()).filter(|&i| matches!(model.places[i], Place::Free(_))).collect();
            let given = &model.given;
            model.free = System::of(model.free_parts()?, given.rayleigh, given.sum.clone());
            if let Some(whole) = given.user_operator.clone() {
                let restricted = Restricted { whole, unknowns: model.unknowns.clone() };
                model.free = model.free.with_products(Arc::new(restricted), given.has_entries());
            }
        }
        let coupling = |weights: Weights| model.coupling(groups.len(), weights);
        let couplings =
            Couplings { mass: coupling(MASS)?, damping: coupling(DAMPING)?, stiffness: coupling(STIFFNESS)? };
        Ok((model, couplings))
    }

    /// The stored matrices of the free unknowns. All models with the same held unknowns share them, and so also a
    /// solver's analysis of them.
    fn free_parts(&self) -> Result<[Arc<SparseMatrix>; 3]> {
        let held = self.held();
        let mut known = self.given.free_parts.lock().unwrap_or_else(PoisonError::into_inner);
        if let ([Some(mass), Some(damping), Some(stiffness)], true) =
            (known.1.each_ref().map(Weak::upgrade), known.0 == held)
        {
            return Ok([mass, damping, stiffness]);
        }
        let [mass, damping, stiffness] = self.given.stored().map(|matrix| self.free_part(matrix));
        let parts = [mass?, damping?, stiffness?].map(Arc::new);
        *known = (held, parts.each_ref().map(Arc::downgrade));
        Ok(parts)
    }

    /// The rows and columns of a matrix that belong to free unknowns.
    fn free_part(&self, matrix: &SparseMatrix) -> Result<SparseMatrix> {
        SparseMatrix::from_rows(self.unknowns.len(), |row| {
            matrix.row(self.unknowns[row]).filter_map(|(j, value)| match self.places[j] {
                Place::Free(column) => Some((column, value)),
                _ => None,
            })
        })
    }

    /// For each group of prescribed unknowns, the force of the weighted sum on the free unknowns if the group is at 1.
    fn coupling(&self, groups: usize, weights: Weights) -> Result<SparseMatrix> {
        let given = &self.given;
        if groups > 0 && given.has_all_entries() {
            let on_free = |(i, j, value): (usize, usize, f64)| match (self.places[i], self.places[j]) {
                (Place::Free(row), Place::Prescribed(group)) => Some((group, row, -value)),
                _ => None,
            };
            let entries = given.weighted_entries(weights).filter_map(on_free);
            return SparseMatrix::from_triplets(groups, self.free.size(), entries);
        }
        let of_group = |group: usize| {
            let motion: Vec<f64> =
                self.places.iter().map(|&place| f64::from(place == Place::Prescribed(group))).collect();
            let forces = given.times(weights * -1.0, &motion);
            let on_free =
                self.unknowns.iter().enumerate().map(move |(row, &unknown)| (group, row, forces[unknown]));
            on_free.filter(|&(_, _, force)| force != 0.0)
        };
        SparseMatrix::from_triplets(groups, self.free.size(), (0..groups).flat_map(of_group))
    }

    /// The system of the free unknowns.
    pub(crate) fn system(&self) -> &System {
        &self.free
    }

    /// The number of the user's unknowns, with the fixed and prescribed ones.
    pub(crate) fn full_size(&self) -> usize {
        self.given.size()
    }

    pub(crate) fn holds_any(&self) -> bool {
        !self.places.is_empty()
    }

    /// The user's unknowns that are fixed or prescribed.
    pub(crate) fn held(&self) -> Vec<usize> {
        (0..self.places.len()).filter(|&i| !matches!(self.places[i], Place::Free(_))).collect()
    }

    /// Panics if the user's system has no such unknown. This is for functions that cannot return an error.
    #[inline]
    #[track_caller]
    pub(crate) fn assert_has(&self, unknown: usize) {
        let size = self.full_size();
        assert!(unknown < size, "there is no unknown {unknown}: they count from 0 to {}", size - 1);
    }

    /// # Panics
    /// If the user's system has no such unknown.
    #[inline]
    pub(crate) fn place(&self, unknown: usize) -> Place {
        if self.holds_any() { self.places[unknown] } else { Place::Free(unknown) }
    }

    /// The rows of some of the user's unknowns, if those are free and follow each other.
    #[inline(always)]
    pub(crate) fn neighbouring_rows(&self, unknowns: &[usize]) -> Option<Range<usize>> {
        let (&first, &last) = unknowns.first().zip(unknowns.last())?;
        let gaps = unknowns.iter().zip(first..).fold(0, |gaps, (unknown, next)| gaps | (unknown ^ next));
        match [first, last].map(|unknown| self.place(unknown)) {
            [Place::Free(from), Place::Free(to)] if gaps == 0 && to - from == last - first => {
                Some(from..to + 1)
            }
            _ => None,
        }
    }

    /// The user's unknown in a row of the free system.
    pub(crate) fn unknown(&self, row: usize) -> usize {
        self.unknowns.get(row).copied().unwrap_or(row)
    }

    /// Puts the user's unknown into an error that names a row of the free system.
    pub(crate) fn renumber(&self, error: Error) -> Error {
        match error {
            Error::Singular { row } => Error::singular(row.map(|row| self.unknown(row))),
            Error::NegativeMass { row } => Error::NegativeMass { row: self.unknown(row) },
            Error::Stalled { cause: Stall::NoPivot { row }, factoring } => {
                Error::Stalled { cause: Stall::NoPivot { row: self.unknown(row) }, factoring }
            }
            other => other,
        }
    }

    /// Copies the free entries of a vector of the user's.
    pub(crate) fn restrict(&self, full: &[f64], free: &mut [f64]) {
        for (row, value) in free.iter_mut().enumerate() {
            *value = full[self.unknown(row)];
        }
    }

    /// Writes the state of all the user's unknowns, from the states of the free unknowns and of each prescribed group.
    pub(crate) fn expand(&self, free: StateRef<'_>, groups: &[State<f64>], full: StateMut<'_>) {
        for (unknown, (u, v)) in full.displacement.iter_mut().zip(full.velocity).enumerate() {
            (*u, *v) = match self.place(unknown) {
                Place::Free(row) => (free.displacement[row], free.velocity[row]),
                Place::Fixed => (0.0, 0.0),
                Place::Prescribed(group) => (groups[group].displacement, groups[group].velocity),
            };
        }
    }

    /// A hash of the given matrices and of which unknowns are held. Checkpoints store it, so it must
    /// never change.
    pub(crate) fn fingerprint(&self) -> u64 {
        let given = &self.given;
        let held = self.held();
        // Adding zero makes -0 and 0 one number.
        let [a, b] = given.rayleigh.map(|coefficient| (coefficient + 0.0).to_bits());
        let header = [given.size() as u64, held.len() as u64, a, b];
        let entries =
            given.entries().flat_map(|(i, j, matrix, x)| [i as u64, j as u64, matrix as u64, x.to_bits()]);
        let mut hash = Xxh3::new();
        for word in header.into_iter().chain(held.iter().map(|&i| i as u64)).chain(entries) {
            hash.update(&word.to_le_bytes());
        }
        if !given.has_entries() {
            // Only the diagonals are stored. Single precision keeps the order of the user's sums from mattering.
            // The two vectors differ, because a form with one vector is blind to a skew matrix.
            let [left, right]: [Vec<f64>; 2] = [1_u32, 2].map(|power| {
                (0..given.size() as u64).map(|i| (((i + 2) % 1009).pow(power) % 1009 + 1) as f64).collect()
            });
            for weights in [MASS, DAMPING, STIFFNESS] {
                hash.update(&(dot(&left, &given.times(weights, &right)) as f32).to_le_bytes());
            }
        }
        // The hash is summed over the processes as two halves of 32 bits, whose sums doubles hold exactly.
        let mut halves = [hash.digest() >> 32, hash.digest() & 0xffff_ffff].map(|half| half as f64);
        given.sum_over_processes(&mut halves);
        let [high, low] = halves.map(|half| half as u64);
        (high << 32) ^ low
    }
}
