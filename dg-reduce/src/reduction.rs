//! The reduction of one model: all of its modes, or for each load vector a Krylov sequence that grows on demand.

use std::sync::Arc;

use dg_runtime::solver::{AT_ONCE, Iterative, Solver};
use dg_runtime::vectors::add_scaled;
use dg_runtime::{Profile, Result, Statistics};

use crate::answer::{Answer, Forcing};
use crate::arnoldi::Arnoldi;
use crate::explicit::Explicit;
use crate::lanczos::Lanczos;
use crate::mode::Normalization;
use crate::model::{Action, Model, Source};
use crate::norms::Norms;
use crate::operator::Operator;
use crate::products::{Matrix, Products};
use crate::shifted::Factored;
use crate::spectrum::{Decomposition, FIRST_VECTORS, Modes, lowest_frequency};
use crate::{complete, norms};

/// The bytes of a processor's cache. Lanczos vectors are reorthogonalised while they fit in it, or in a quarter of the
/// factor's bytes, which costs an eighth of the time of a solve.
const CACHE: usize = 8 << 20;

enum Sequence {
    Lanczos(Lanczos),
    Arnoldi(Arnoldi),
}

struct Krylov {
    shifted: Factored,
    sequences: Vec<Sequence>,
    /// Lanczos sequences from output rows (with their indices), which sharpen the bound; and their greatest length.
    duals: Vec<(usize, Lanczos)>,
    dual_depth: usize,
    /// For each output row, its norm dual to the Krylov inner product. The output's error bound is proportional to it.
    norms: Vec<f64>,
    /// With a damping matrix, the norms of outputs and loads. The error bound for full slabs can reuse them.
    slab_norms: Option<Norms>,
}

enum Kind {
    Complete(Decomposition),
    Krylov(Box<Krylov>),
    Explicit(Box<Explicit>),
}

/// The modes that span a [`Model`]'s response to its load vectors. They do not depend on the loads' time functions.
pub struct Reduction {
    operator: Operator,
    kind: Kind,
    /// The indices of the model's sources that an answer is for.
    selected: Vec<usize>,
    /// Whether the first sources have been replaced.
    has_other_sources: bool,
}

impl Sequence {
    fn force(&self) -> &Vec<f64> {
        match self {
            Self::Lanczos(lanczos) => &lanczos.force,
            Self::Arnoldi(arnoldi) => &arnoldi.force,
        }
    }

    fn vectors(&self) -> usize {
        match self {
            Self::Lanczos(lanczos) => lanczos.vectors().saturating_sub(usize::from(!self.force().is_empty())),
            Self::Arnoldi(arnoldi) => arnoldi.vectors(),
        }
    }
}

/// `S^-1` times each force, with a step of iterative refinement if the operator asks for it.
fn solve(shifted: &mut Factored, operator: &Operator, mut forces: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
    let mut responses = shifted.solve_many(&forces)?;
    if operator.is_refined {
        for (residual, response) in forces.iter_mut().zip(&responses) {
            add_scaled(residual, -1.0, &operator.products.times_sum(operator.weights, response));
        }
        for (response, correction) in responses.iter_mut().zip(shifted.solve_many(&forces)?) {
            add_scaled(response, 1.0, &correction);
        }
    }
    Ok(responses)
}

impl Krylov {
    /// Discards all Krylov vectors, and starts again from the load vectors.
    fn start(&mut self, operator: &Operator) {
        let Operator { model, shift, duration, .. } = operator;
        let has_damping_matrix = operator.products.has(Matrix::Damping);
        let factor_bytes = self.shifted.factors.bytes();
        let room = (factor_bytes / 4).max(CACHE) / size_of::<f64>() / model.sources.len().max(1);
        let sequence = |source| match has_damping_matrix {
            true => Sequence::Arnoldi(Arnoldi::new(source, operator)),
            false => Sequence::Lanczos(Lanczos::new(source, operator, room, model.keeps_state)),
        };
        self.sequences = model.sources.iter().map(sequence).collect();

        // Sequences from the output rows halve the vectors that the bound needs, if they fit in the same block solves.
        // They may take as much memory as the factor. Without damping it must hold half of a wave's `s T` vectors.
        let rows: Vec<usize> = (0..model.outputs.rows()).filter(|&row| self.norms[row] > 0.0).collect();
        self.dual_depth = factor_bytes / size_of::<f64>() / model.system.size() / rows.len().max(1);
        let is_damped = model.classical_damping().of(1.0, 1.0) > 0.0;
        let is_enough = is_damped || 2.0 * self.dual_depth as f64 >= shift * duration;
        let pays = model.sources.len() + rows.len() <= AT_ONCE && is_enough && !has_damping_matrix;
        let dual = |&row: &usize| {
            let source = Source::new(model.output_as_load(row), Action::Force);
            (row, Lanczos::new(&source, operator, 0, true))
        };
        self.duals = rows.iter().filter(|_| pays).map(dual).collect();
    }

    /// Takes one step of each sequence that has fewer than `count` vectors. Returns whether there was any.
    fn step(&mut self, operator: &Operator, count: usize) -> Result<bool> {
        let is_due = |sequence: &&mut Sequence| sequence.vectors() < count && !sequence.force().is_empty();
        let mut due: Vec<&mut Sequence> = self.sequences.iter_mut().filter(is_due).collect();
        for block in due.chunks_mut(AT_ONCE) {
            let goes_on = |dual: &&mut Lanczos| dual.vectors() < self.dual_depth && !dual.force.is_empty();
            let duals: Vec<_> = self.duals.iter_mut().map(|(_, dual)| dual).filter(goes_on).collect();
            let forces = block.iter().map(|sequence| sequence.force());
            let forces = forces.chain(duals.iter().map(|dual| &dual.force)).cloned().collect();
            let mut responses = solve(&mut self.shifted, operator, forces)?.into_iter();
            for (sequence, response) in block.iter_mut().zip(&mut responses) {
                match sequence {
                    Sequence::Lanczos(lanczos) => lanczos.step(response, operator),
                    Sequence::Arnoldi(arnoldi) => arnoldi.step(response, operator),
                }
            }
            duals.into_iter().zip(responses).for_each(|(dual, response)| dual.step(response, operator));
        }
        Ok(!due.is_empty())
    }

    fn decomposition(&self, operator: &Operator, sources: &[usize], count: usize) -> Option<Decomposition> {
        let sequences = || sources.iter().map(|&source| &self.sequences[source]);
        // The first Arnoldi vectors give the lowest frequency to a few digits. Each mode takes two of them.
        let frequencies = sequences().filter_map(|sequence| match sequence {
            Sequence::Arnoldi(arnoldi) => arnoldi.lowest_frequency(operator, 2 * FIRST_VECTORS),
            Sequence::Lanczos(_) => None,
        });
        let of_states = frequencies.reduce(f64::min);
        let lowest = of_states.unwrap_or(f64::INFINITY);
        let all = |is_twin: bool| {
            let modes = sequences().map(|sequence| match sequence {
                Sequence::Lanczos(lanczos) => lanczos.modes(count, operator, &self.duals),
                Sequence::Arnoldi(arnoldi) => arnoldi.modes(count, operator, lowest, is_twin),
            });
            modes.collect::<Option<Vec<_>>>().map(Modes::side_by_side)
        };
        let modes = all(false)?;
        if operator.products.has(Matrix::Damping) {
            return Some(Decomposition { modes, twin: Some(all(true)?), lowest_frequency: of_states });
        }
        let lowest_frequency = lowest_frequency(modes.spectra.iter().flat_map(|spectrum| &spectrum.modes));
        Some(Decomposition { modes, twin: None, lowest_frequency })
    }
}

impl Reduction {
    fn new(operator: Operator, kind: Kind) -> Self {
        Self {
            selected: (0..operator.model.sources.len()).collect(),
            operator,
            kind,
            has_other_sources: false,
        }
    }

    /// All modes of a small model, from dense matrices, for runs of about this `duration`. The time grows with the cube
    /// of the size. Returns `None` if the model shows that it [gains energy](crate::is_dissipative).
    pub fn complete(model: Model, duration: f64) -> Result<Option<Self>> {
        model.check()?;
        model.system.require_entries("finding all modes")?;
        let products = Products::new(model.system.clone(), 1);
        let shift = complete::shift(&model.system, duration);
        let operator = Operator::new(model, products, shift, false, duration);
        Ok(complete::decompose(&operator).map(|modes| Self::new(operator, Kind::Complete(modes))))
    }

    /// Factors `A + s D + s^2 M`, with `s` at least `shift`, and starts a Krylov sequence from each load vector. The
    /// best shift is the highest frequency that matters, in radians. The model must be
    /// [dissipative](crate::is_dissipative), and no signal may last longer than `duration`.
    ///
    /// Without a damping matrix this is Lanczos's method, which leaves `D` out and keeps no vectors. With one it is
    /// Arnoldi's, which keeps them, factors the stiffness first, and returns `None` if the model has modal damping too.
    pub fn krylov(
        model: Model,
        [shift, duration]: [f64; 2],
        solver: &mut dyn Solver,
        threads: usize,
    ) -> Result<Option<Self>> {
        model.check()?;
        let products = Products::new(model.system.clone(), threads);
        let is_damped = products.has(Matrix::Damping);
        let mut slab_norms = None;
        let (shifted, norms) = if !is_damped {
            let undamped = model.system.clone().with_rayleigh(0.0, 0.0)?;
            let mut shifted = Factored::at_least(&undamped, shift, solver, &products.pool)?;
            let norms = norms::output_norms(&model, &mut shifted, &mut |_, _| ())?;
            (shifted, norms)
        } else {
            if model.modal_damping == 0.0 {
                slab_norms = Norms::with_products(&model, &products, duration, solver)?;
            }
            let Some(norms) = &slab_norms else { return Ok(None) };
            (Factored::at_least(&model.system, shift, solver, &products.pool)?, norms.outputs.clone())
        };
        let is_definite = norms.iter().all(|length| length.is_finite());
        let operator = Operator::new(model, products, shifted.shift, is_damped, duration);
        let mut krylov =
            Krylov { shifted, sequences: Vec::new(), duals: Vec::new(), dual_depth: 0, norms, slab_norms };
        krylov.start(&operator);
        Ok(is_definite.then(|| Self::new(operator, Kind::Krylov(krylov.into()))))
    }

    /// Starts a Lanczos sequence on `M^-1 A` from each load vector, which takes products alone. The `solver` packs the
    /// matrices, and keeps them. Returns `None` with a damping matrix, and unless the mass
    /// [suits](dg_runtime::solver::ExplicitModel::suits) the method. The rest is as for [`krylov`](Self::krylov).
    pub fn explicit(
        model: Model,
        duration: f64,
        solver: &mut Iterative,
        threads: usize,
    ) -> Result<Option<Self>> {
        model.check()?;
        if model.system.damping().is_some() {
            return Ok(None);
        }
        let products = Products::new(model.system.clone(), threads);
        let threads = products.pool.lock().threads();
        let packed = products.pool.lock().run(|| solver.pack(&model.system, threads));
        let operator = Operator::without_shift(model, products, duration);
        Ok(Explicit::new(&operator, packed)?
            .map(|explicit| Self::new(operator, Kind::Explicit(explicit.into()))))
    }

    /// The model's sources. Their sequences grow together, which takes far less time than one after the other.
    pub fn sources(&self) -> &[Source] {
        &self.operator.model.sources
    }

    /// Makes later answers those of only these sources. Returns false, and changes nothing, unless the model has them all.
    pub fn select(&mut self, sources: &[Source]) -> bool {
        let indices = sources.iter().map(|source| self.sources().iter().position(|own| own == source));
        indices.collect::<Option<Vec<usize>>>().map(|indices| self.selected = indices).is_some()
    }

    /// Starts again from other sources, and keeps the factors. Returns false if the modes cannot be found again.
    pub fn replace_sources(&mut self, sources: Vec<Source>) -> Result<bool> {
        self.selected = (0..sources.len()).collect();
        self.has_other_sources = true;
        self.operator.model.sources = sources;
        self.operator.model.check()?;
        self.start()
    }

    /// Discards all vectors or modes, and starts again. Returns false if the modes cannot be found again.
    fn start(&mut self) -> Result<bool> {
        match &mut self.kind {
            Kind::Complete(modes) => {
                return Ok(complete::decompose(&self.operator).map(|own| *modes = own).is_some());
            }
            Kind::Krylov(krylov) => krylov.start(&self.operator),
            Kind::Explicit(explicit) => explicit.start(&self.operator)?,
        }
        Ok(true)
    }

    /// The number of vectors in each Krylov sequence, and whether it has ended.
    fn lengths(&self) -> Vec<(usize, bool)> {
        match &self.kind {
            Kind::Complete(_) => Vec::new(),
            Kind::Krylov(krylov) => {
                krylov.sequences.iter().map(|own| (own.vectors(), own.force().is_empty())).collect()
            }
            Kind::Explicit(explicit) => explicit.lengths().collect(),
        }
    }

    /// Adds a vector to each Krylov sequence that has fewer than `count`. Returns false if none could grow.
    pub fn step(&mut self, count: usize) -> Result<bool> {
        match &mut self.kind {
            Kind::Complete(_) => Ok(false),
            Kind::Krylov(krylov) => krylov.step(&self.operator, count),
            Kind::Explicit(explicit) => Ok(explicit.step(&self.operator, count)),
        }
    }

    /// For an [explicit](Self::explicit) reduction, about the time for which its vectors follow waves of the frequency
    /// `rate`, in radians. It grows in proportion to their number.
    pub fn reach(&self, rate: f64) -> Option<f64> {
        let Kind::Explicit(explicit) = &self.kind else { return None };
        Some(explicit.reach(rate))
    }

    /// Turns on iterative refinement, which removes the factorisation's rounding and doubles the time. The Krylov
    /// sequences start again. Returns false if there is nothing to gain.
    pub fn refine(&mut self) -> bool {
        let has_solves = !matches!(self.kind, Kind::Explicit(_));
        has_solves && !std::mem::replace(&mut self.operator.is_refined, true) && self.start().unwrap_or(false)
    }

    /// The number of vectors in the longest Krylov sequence.
    pub fn depth(&self) -> usize {
        self.lengths().iter().map(|own| own.0).max().unwrap_or(0)
    }

    /// The number of vectors in the selected Krylov sequences, or the model's size if all its modes were computed.
    pub fn vectors(&self) -> usize {
        match &self.kind {
            Kind::Complete(_) => self.operator.model.system.size(),
            _ => {
                let lengths = self.lengths();
                self.selected.iter().map(|&source| lengths[source].0).sum()
            }
        }
    }

    /// Whether more vectors would add nothing.
    pub fn is_complete(&self) -> bool {
        let lengths = self.lengths();
        lengths.is_empty() || self.selected.iter().all(|&source| lengths[source].1)
    }

    /// The factorisations and solves so far, with the solver's description.
    pub fn statistics(&self) -> Statistics {
        if let Kind::Explicit(explicit) = &self.kind {
            return explicit.statistics(&self.operator);
        }
        let Kind::Krylov(krylov) = &self.kind else {
            let mut statistics = Statistics::default();
            statistics.factorizations = 1;
            statistics.threads = 1;
            statistics.factor_bytes = self.vectors().pow(2) * size_of::<f64>();
            statistics.solver = "all modes, from dense matrices".to_owned();
            return statistics;
        };
        let mut statistics = krylov.shifted.statistics();
        if let Some(norms) = &krylov.slab_norms {
            statistics.factorizations += norms.statistics.factorizations;
            statistics.solves += norms.statistics.solves;
        }
        statistics
    }

    /// The norms of outputs and selected sources for the error bound of slabs on the whole model, if they have been computed.
    pub fn into_norms(self) -> Option<Norms> {
        let Kind::Krylov(krylov) = self.kind else { return None };
        let mut norms = krylov.slab_norms.filter(|_| !self.has_other_sources)?;
        norms.sources = self.selected.iter().map(|&source| norms.sources[source]).collect();
        norms.responses = self.selected.iter().map(|&source| norms.responses[source].clone()).collect();
        Some(norms)
    }

    /// The solver's warning, if it has one.
    pub fn warning(&self) -> Option<dg_runtime::Warning> {
        let Kind::Krylov(krylov) = &self.kind else { return None };
        krylov.shifted.warning()
    }

    /// The response to one signal for each [selected](Self::select) source, from at most `count` vectors of each Krylov sequence. Returns
    /// `None` if the signals do not all end at the same time, or if the vectors show that the model gains energy.
    pub fn answer(&self, signals: &[Arc<Profile>], count: usize) -> Option<Answer> {
        let Operator { model, shift, duration, .. } = &self.operator;
        let sources = &self.selected;
        let end = signals.first()?.end();
        (signals.len() == sources.len() && signals.iter().all(|signal| signal.end() == end)).then_some(())?;
        let actions = sources.iter().map(|&source| model.sources[source].action).collect();
        let mut normalization = Normalization::Shifted(*shift);
        let (decomposition, actions, norms) = match &self.kind {
            Kind::Complete(modes) => {
                (modes.of_sources(sources), vec![Action::Force; sources.len()], Vec::new())
            }
            _ if end > *duration => return None,
            Kind::Krylov(krylov) => {
                (krylov.decomposition(&self.operator, sources, count)?, actions, krylov.norms.clone())
            }
            Kind::Explicit(explicit) => {
                normalization = Normalization::Mass { slowest: duration.recip() };
                (explicit.decomposition(&self.operator, sources, count)?, actions, explicit.norms.clone())
            }
        };
        let damping = model.classical_damping();
        let forcing = Forcing { signals: signals.to_vec(), actions, damping, normalization };
        Some(Answer::new(decomposition, forcing, norms))
    }
}
