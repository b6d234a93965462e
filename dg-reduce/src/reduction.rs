//! The reduction of one model: all of its modes, or a Krylov sequence for each source that grows on demand.

use std::sync::Arc;

use dg_runtime::solver::{AT_ONCE, Solver};
use dg_runtime::vectors::add_scaled;
use dg_runtime::{Profile, Result, Statistics, Weights};

use crate::answer::{Answer, Setting};
use crate::arnoldi::Arnoldi;
use crate::lanczos::Lanczos;
use crate::lengths::Lengths;
use crate::model::{Action, Model, Operator, Source};
use crate::products::{Matrix, Products};
use crate::shifted::Shifted;
use crate::spectrum::{Decomposition, FIRST_VECTORS, Modes, Solves, lowest_frequency};
use crate::{complete, lengths};

/// Lanczos's vectors stay orthogonal while they take a quarter of the factor's bytes, and so an eighth of the time of
/// a solve, or while they fit in the cache of a processor.
const CACHE: usize = 8 << 20;

enum Sequence {
    Lanczos(Lanczos),
    Arnoldi(Arnoldi),
}

struct Krylov {
    products: Products,
    shifted: Shifted,
    /// The diagonal of the factored matrix.
    lumped: Vec<f64>,
    sequences: Vec<Sequence>,
    /// Sequences from a few outputs, each with its index, and the most vectors that each may keep.
    duals: Vec<(usize, Lanczos)>,
    most_dual: usize,
    /// The lengths of the outputs in the product of the sequences, and with a damping matrix all that was found beside them.
    lengths: Vec<f64>,
    for_slabs: Option<Lengths>,
    /// The longest run that it serves.
    duration: f64,
    is_refined: bool,
}

enum Kind {
    Complete { shift: f64, decomposition: Arc<Decomposition>, duration: f64, is_refined: bool },
    Krylov(Box<Krylov>),
}

/// The modes in which a [`Model`] answers its sources. They serve any signals.
pub struct Reduction {
    model: Model,
    kind: Kind,
}

impl Kind {
    fn complete(model: &Model, duration: f64, is_refined: bool) -> Result<Option<Self>> {
        let found =
            complete::decompose(model, &Products::new(model.system.clone(), 1)?, duration, is_refined);
        Ok(found.map(|(shift, all)| Self::Complete {
            shift,
            decomposition: all.into(),
            duration,
            is_refined,
        }))
    }
}

impl Sequence {
    fn force(&self) -> &Vec<f64> {
        match self {
            Self::Lanczos(own) => &own.force,
            Self::Arnoldi(own) => &own.force,
        }
    }

    fn vectors(&self) -> usize {
        match self {
            Self::Lanczos(own) => own.vectors().saturating_sub(usize::from(!own.force.is_empty())),
            Self::Arnoldi(own) => own.vectors(),
        }
    }
}

impl Krylov {
    fn operator<'a>(&'a self, model: &'a Model) -> Operator<'a> {
        let Self { products, shifted, lumped, duration, .. } = self;
        Operator { model, products, shift: shifted.shift, lumped, duration: *duration }
    }

    fn start(&mut self, model: &Model) {
        let operator = self.operator(model);
        let bytes = (self.shifted.statistics().factor_bytes / 4).max(CACHE);
        let room = bytes / size_of::<f64>() / model.sources.len().max(1);
        let sequence = |source| match self.products.has(Matrix::Damping) {
            true => Sequence::Arnoldi(Arnoldi::new(source, operator)),
            false => Sequence::Lanczos(Lanczos::new(
                source,
                &self.products,
                operator.shift,
                room,
                model.keeps_state,
            )),
        };
        let sequences = model.sources.iter().map(sequence).collect();

        // Outputs that fit in the same sweeps halve the vectors that the bound needs. Their own take the room of one more
        // factor at most. Without damping that must hold half of the `s T` vectors of a wave, or it is of no use.
        let factor_bytes = self.shifted.statistics().factor_bytes;
        let rows: Vec<usize> = (0..model.outputs.rows()).filter(|&row| self.lengths[row] > 0.0).collect();
        let most_dual = factor_bytes / size_of::<f64>() / model.system.size() / rows.len().max(1);
        let is_enough = model.classical_damping().of(1.0, 1.0) > 0.0
            || 2.0 * most_dual as f64 >= operator.shift * self.duration;
        let pays =
            model.sources.len() + rows.len() <= AT_ONCE && is_enough && !self.products.has(Matrix::Damping);
        let dual = |&row: &usize| {
            let source = Source::new(model.output_as_load(row), Action::Force);
            (row, Lanczos::new(&source, &self.products, operator.shift, 0, true))
        };
        self.duals = rows.iter().filter(|_| pays).map(dual).collect();
        self.sequences = sequences;
        self.most_dual = most_dual;
    }

    fn weights(products: &Products, shift: f64) -> Weights {
        Weights {
            mass: shift * shift,
            damping: if products.has(Matrix::Damping) { shift } else { 0.0 },
            stiffness: 1.0,
        }
    }

    fn solve(&mut self, forces: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let mut responses = self.shifted.solve_many(forces)?;
        if self.is_refined {
            let weights = Self::weights(&self.products, self.shifted.shift);
            let mut residuals = forces.to_vec();
            for (residual, response) in residuals.iter_mut().zip(&responses) {
                add_scaled(residual, -1.0, &self.products.of_sum(weights, response));
            }
            for (response, correction) in responses.iter_mut().zip(self.shifted.solve_many(&residuals)?) {
                add_scaled(response, 1.0, &correction);
            }
        }
        Ok(responses)
    }

    /// One step of each sequence that has fewer vectors than `count`. Returns whether there was any.
    fn step(&mut self, model: &Model, count: usize) -> Result<bool> {
        let is_due = |&index: &usize| {
            self.sequences[index].vectors() < count && !self.sequences[index].force().is_empty()
        };
        let due: Vec<usize> = (0..self.sequences.len()).filter(is_due).collect();
        for due in due.chunks(AT_ONCE) {
            let most = self.most_dual;
            let goes_on = |own: &Lanczos| own.vectors() < most && !own.force.is_empty();
            let of_duals = self.duals.iter().filter(|(_, own)| goes_on(own)).map(|(_, own)| &own.force);
            let forces: Vec<Vec<f64>> =
                due.iter().map(|&index| self.sequences[index].force()).chain(of_duals).cloned().collect();
            let mut responses = self.solve(&forces)?;
            let mut sequences = std::mem::take(&mut self.sequences);
            let mut duals = std::mem::take(&mut self.duals);
            let operator = self.operator(model);
            for ((_, own), response) in
                duals.iter_mut().filter(|(_, own)| goes_on(own)).zip(responses.split_off(due.len()))
            {
                own.take(response, operator);
            }
            for (&index, response) in due.iter().zip(responses) {
                match &mut sequences[index] {
                    Sequence::Lanczos(own) => own.take(response, operator),
                    Sequence::Arnoldi(own) => own.take(response, operator),
                }
            }
            self.sequences = sequences;
            self.duals = duals;
        }
        Ok(!due.is_empty())
    }

    fn decomposition(&self, model: &Model, count: usize) -> Option<Decomposition> {
        let operator = self.operator(model);
        let error = Solves { asymmetry: self.products.asymmetry, is_refined: self.is_refined };
        // The first states hold the slowest mode to a few digits, and a mode takes two.
        let frequencies = self.sequences.iter().filter_map(|sequence| match sequence {
            Sequence::Arnoldi(own) => own.lowest_frequency(operator, 2 * FIRST_VECTORS),
            Sequence::Lanczos(_) => None,
        });
        let of_states = frequencies.reduce(f64::min);
        let all = |is_twin: bool| {
            let modes = self.sequences.iter().map(|sequence| match sequence {
                Sequence::Lanczos(own) => own.modes(count, operator, error, &self.duals),
                Sequence::Arnoldi(own) => {
                    own.modes(count, operator, error, of_states.unwrap_or(f64::INFINITY), is_twin)
                }
            });
            modes.collect::<Option<Vec<_>>>().map(Modes::side_by_side)
        };
        let modes = all(false)?;
        if self.products.has(Matrix::Damping) {
            return Some(Decomposition { modes, twin: Some(all(true)?), lowest_frequency: of_states });
        }
        let lowest_frequency = lowest_frequency(modes.spectra.iter().flat_map(|own| &own.modes));
        Some(Decomposition { modes, twin: None, lowest_frequency })
    }
}

impl Model {
    pub(crate) fn check(&self) -> Result<()> {
        self.outputs.multiply(&vec![0.0; self.system.size()])?;
        self.sources.iter().try_for_each(|source| self.outputs.multiply(&source.vector).map(drop))
    }
}

impl Reduction {
    /// All modes of a small model, from dense matrices, for runs of about this `duration`. The time grows with the cube
    /// of the size. It is `None` if the model shows that it [gains energy](crate::is_dissipative).
    pub fn complete(model: Model, duration: f64) -> Result<Option<Self>> {
        model.check()?;
        Ok(Kind::complete(&model, duration, false)?.map(|kind| Self { model, kind }))
    }

    /// Factors `A + s D + s^2 M` for a `shift` of about `s`, and starts a sequence of vectors from each source. The best
    /// shift is the highest frequency that matters, in radians. The model must be [dissipative](crate::is_dissipative),
    /// and no signal may last longer than `duration`.
    ///
    /// Without a damping matrix it leaves `D` out, and keeps no vectors. With one, it keeps them, factors the stiffness
    /// first, and is `None` if the model has modal damping too.
    pub fn krylov(
        model: Model,
        [shift, duration]: [f64; 2],
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Option<Self>> {
        model.check()?;
        let products = Products::new(model.system.clone(), threads)?;
        let mut for_slabs = None;
        let (shifted, lengths) = if !products.has(Matrix::Damping) {
            let undamped = model.system.clone().with_rayleigh(0.0, 0.0)?;
            let mut shifted = Shifted::at_least(&undamped, shift, solver, &products.pool)?;
            let lengths = lengths::of_outputs(&model, &mut shifted, &mut |_, _| ())?;
            (shifted, lengths)
        } else {
            if model.modal_damping == 0.0 {
                for_slabs = Lengths::with_products(&model, &products, duration, solver)?;
            }
            let Some(lengths) = &for_slabs else { return Ok(None) };
            let shifted = Shifted::at_least(&model.system, shift, solver, &products.pool)?;
            (shifted.after(lengths.statistics()), lengths.outputs().to_vec())
        };
        let is_definite = lengths.iter().all(|length| length.is_finite());
        let lumped = model.system.diagonal(Krylov::weights(&products, shifted.shift));
        let mut krylov = Krylov {
            products,
            shifted,
            lumped,
            sequences: Vec::new(),
            duals: Vec::new(),
            most_dual: 0,
            lengths,
            for_slabs,
            duration,
            is_refined: false,
        };
        krylov.start(&model);
        Ok(is_definite.then(|| Self { model, kind: Kind::Krylov(krylov.into()) }))
    }

    fn sequences(&self) -> &[Sequence] {
        match &self.kind {
            Kind::Complete { .. } => &[],
            Kind::Krylov(krylov) => &krylov.sequences,
        }
    }

    /// Takes a step of each sequence that has fewer than `count` vectors. Returns false if there was none to take.
    pub fn step(&mut self, count: usize) -> Result<bool> {
        let Kind::Krylov(krylov) = &mut self.kind else { return Ok(false) };
        krylov.step(&self.model, count)
    }

    /// Takes the rounding of the factorisation out of the answer, in twice the time. Sequences start again, with refined
    /// solves. Returns false if there is nothing to gain.
    pub fn refine(&mut self) -> bool {
        match &mut self.kind {
            &mut Kind::Complete { duration, is_refined: false, .. } => {
                let Ok(Some(refined)) = Kind::complete(&self.model, duration, true) else { return false };
                self.kind = refined;
                true
            }
            Kind::Krylov(krylov) if !krylov.is_refined => {
                krylov.is_refined = true;
                krylov.start(&self.model);
                true
            }
            _ => false,
        }
    }

    /// The vectors of the longest sequence.
    pub fn depth(&self) -> usize {
        self.sequences().iter().map(Sequence::vectors).max().unwrap_or(0)
    }

    /// The vectors of all sequences if each has at most `count`, or the size of a complete model.
    pub fn vectors(&self, count: usize) -> usize {
        match &self.kind {
            Kind::Complete { .. } => self.model.system.size(),
            Kind::Krylov(krylov) => krylov.sequences.iter().map(|own| own.vectors().min(count)).sum(),
        }
    }

    /// Whether more vectors would add nothing.
    pub fn is_complete(&self) -> bool {
        self.sequences().iter().all(|own| own.force().is_empty())
    }

    /// The factorisations and solves so far, with the solver's description.
    pub fn statistics(&self) -> Statistics {
        match &self.kind {
            Kind::Krylov(krylov) => krylov.shifted.statistics(),
            Kind::Complete { .. } => {
                let mut statistics = Statistics::default();
                statistics.factorizations = 1;
                statistics.threads = 1;
                statistics.factor_bytes = self.model.system.size().pow(2) * size_of::<f64>();
                statistics.solver = "all modes, from dense matrices".to_owned();
                statistics
            }
        }
    }

    /// The lengths that slabs on the whole model need, if it has found them on its way.
    pub fn into_lengths(self) -> Option<Lengths> {
        let Kind::Krylov(krylov) = self.kind else { return None };
        krylov.for_slabs
    }

    /// What the solver wants the user to know.
    pub fn warning(&self) -> Option<dg_runtime::Warning> {
        let Kind::Krylov(krylov) = &self.kind else { return None };
        krylov.shifted.warning()
    }

    /// The response to a signal for each source, with at most `count` vectors of each sequence. The signals end at one
    /// time. It is `None` if they do not, and if the vectors show that the model gains energy.
    pub fn answer(&self, signals: &[Arc<Profile>], count: usize) -> Option<Answer> {
        let Model { sources, .. } = &self.model;
        let end = signals.first()?.end();
        (signals.len() == sources.len() && signals.iter().all(|own| own.end() == end)).then_some(())?;
        let setting = |actions, shift| Setting {
            signals: signals.to_vec(),
            actions,
            damping: self.model.classical_damping(),
            shift,
        };
        match &self.kind {
            Kind::Complete { shift, decomposition, .. } => Some(Answer::new(
                decomposition.clone(),
                setting(vec![Action::Force; sources.len()], *shift),
                &[],
            )),
            Kind::Krylov(krylov) => {
                (end <= krylov.duration).then_some(())?;
                let setting = setting(sources.iter().map(|own| own.action).collect(), krylov.shifted.shift);
                Some(Answer::new(krylov.decomposition(&self.model, count)?.into(), setting, &krylov.lengths))
            }
        }
    }
}
