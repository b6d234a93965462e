//! A subspace that grows by half at a time, its latest two projections, and what their difference tells of the error.

use std::f64::consts::SQRT_2;

use dg_reduce::FIRST_VECTORS;
use dg_runtime::Error::{OutOfMemory, Singular};

use super::goal::HIGHEST_DEGREE;
use super::policy::{GROWTH, MINOR};
use super::work::Work;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::subspace::{ProblemSubspace, Projected};

/// The cap on the ratio of a projection's error to its latest change. If each change is `q` times the one before, all
/// later ones add up to `q / (1 - q)` of the latest, and twice that is taken. It is capped from `q = 0.9`, or if `q` is
/// unknown.
const LONGEST_TAIL: f64 = 20.0;

/// The vectors take at most these bytes, or as many as the factors of full slabs of the highest degree.
const BASIS_BYTES: usize = 1 << 31;

pub(super) struct GrowingSubspace {
    pub(super) subspace: ProblemSubspace,
    /// Copies of the subspace from slightly different Krylov shifts. They round differently, and so measure rounding.
    pub(super) twins: Vec<Self>,
    /// The factorisations and solves of a second entry of `twins`, if that was dropped to make room for more vectors.
    dropped_work: Work,
    /// The most bytes that the vectors may take.
    most_bytes: usize,
    /// The numbers of vectors in the two projections that are compared.
    smaller: usize,
    pub(super) vectors: usize,
    /// The latest two projections that were asked for, the latest first.
    projections: Vec<Projected>,
    /// How much the columns have changed from the smaller projection to the larger, now and one growth earlier.
    pub(super) change: Option<f64>,
    earlier_change: Option<f64>,
    /// The ratio of the latest two changes that were measured under the same signals.
    ratio: Option<f64>,
}

/// The basis size after `count`. All `width` Krylov sequences take two steps or more: symmetry can void one.
fn larger(count: usize, width: usize) -> usize {
    ((GROWTH * count as f64) as usize).max(count + 2 * width)
}

/// The numbers of vectors in the first two projections, for `width` Krylov sequences.
pub(super) fn first_sizes(width: usize) -> [usize; 2] {
    let smaller = ((FIRST_VECTORS as f64 / GROWTH) as usize).max(2 * width);
    [smaller, larger(smaller, width)]
}

impl GrowingSubspace {
    pub(super) fn new(subspace: ProblemSubspace, memory_limit: usize) -> Self {
        let left = memory_limit.saturating_sub(subspace.free.statistics().factor_bytes);
        let most_bytes =
            BASIS_BYTES.max((HIGHEST_DEGREE + 1) * subspace.free.statistics().factor_bytes).min(left);
        let [smaller, vectors] = first_sizes(subspace.free.vectors());
        Self {
            subspace,
            twins: Vec::new(),
            dropped_work: Work::default(),
            most_bytes,
            smaller,
            vectors,
            projections: Vec::new(),
            change: None,
            earlier_change: None,
            ratio: None,
        }
    }

    /// The bytes left for each subspace's vectors, if the memory is shared with this many copies (`twins`).
    fn room(&self, job: &Job, twins: usize) -> usize {
        (job.settings.solver.memory_limit.given() / (twins + 1))
            .saturating_sub(self.subspace.free.statistics().factor_bytes)
    }

    /// Builds two copies of the subspace (twins) to measure rounding, or as many as fit, unless it has some. Returns
    /// whether any was added. One twin rounds nearly as the subspace does in one case of 25; two do in one of 500.
    pub(super) fn add_twins(&mut self, job: &Job) -> Result<bool> {
        if !self.twins.is_empty() {
            return Ok(false);
        }
        // Both Krylov shifts are larger, since the subspace's may be the least that the model allows. Rounding errors
        // are periodic in the shift, so offsets in a whole ratio could both be multiples of the period.
        for of_shift in [1.0 + MINOR, 1.0 + MINOR / SQRT_2] {
            if self.bytes(self.vectors) > self.room(job, self.twins.len() + 1) {
                break;
            }
            match self.subspace.twin(of_shift, &mut job.settings.solver.clone()) {
                Err(Error::Runtime(Singular { .. } | OutOfMemory { .. })) => continue,
                twin => self.twins.push(Self::new(twin?, usize::MAX)),
            }
            self.most_bytes = self.most_bytes.min(self.room(job, 1));
        }
        Ok(!self.twins.is_empty())
    }

    /// The factorisations and solves of the subspace and of its copies that measure rounding.
    pub(super) fn work(&self) -> Work {
        let first = Work::from(&self.subspace.free.statistics()) + self.dropped_work;
        self.twins.iter().fold(first, |work, twin| work + twin.work())
    }

    /// Gives the projections the signals of another job.
    pub(super) fn take_signals(&mut self, job: &Job) {
        self.twins.iter_mut().for_each(|twin| twin.take_signals(job));
        self.earlier_change = None;
        for projection in &mut self.projections {
            let terms = projection.problem.terms.iter_mut().zip(&job.problem.terms);
            terms.for_each(|(projected, term)| projected.signal = term.signal.clone());
            let supports = projection.problem.supports.iter_mut().zip(&job.problem.supports);
            supports.for_each(|(projected, support)| projected.signal = support.signal.clone());
        }
    }

    /// Projects onto this many vectors, or onto all if there are fewer. The result is the [`latest`](Self::latest).
    pub(super) fn project(&mut self, job: &Job, accuracy: f64, vectors: usize) -> Result<()> {
        self.grow_subspace(vectors)?;
        let vectors = vectors.min(self.subspace.free.vectors());
        let projection = match self.projections.iter().position(|known| known.free.vectors() == vectors) {
            Some(place) => self.projections.remove(place),
            None => self.subspace.project(&job.problem, vectors, job.t_end, MINOR * MINOR * accuracy)?,
        };
        self.projections.truncate(1);
        self.projections.insert(0, projection);
        Ok(())
    }

    fn grow_subspace(&mut self, vectors: usize) -> Result<()> {
        if !self.subspace.free.grow(vectors)? {
            self.projections.clear();
        }
        Ok(())
    }

    /// Makes the projections that are compared.
    pub(super) fn project_all(&mut self, job: &Job, accuracy: f64) -> Result<()> {
        if self.twins.len() == 2 && self.bytes(self.vectors) > self.room(job, 2) {
            self.dropped_work = self.twins.remove(1).work();
        }
        self.twins.iter_mut().try_for_each(|twin| twin.project(job, accuracy, self.vectors))?;
        self.grow_subspace(self.vectors)?;
        self.vectors = self.vectors.min(self.subspace.free.vectors());
        if !self.is_complete() {
            self.project(job, accuracy, self.smaller)?;
        }
        self.project(job, accuracy, self.vectors)
    }

    pub(super) fn latest(&self) -> &Projected {
        &self.projections[0]
    }

    /// The smaller projection that the latest is compared with; `None` if the latest holds the whole response.
    pub(super) fn partner(&self) -> Option<&Projected> {
        self.projections.get(1).filter(|_| !self.is_complete())
    }

    fn is_complete(&self) -> bool {
        self.subspace.free.width() == 0 && self.vectors >= self.subspace.free.vectors()
    }

    pub(super) fn note(&mut self, change: f64) {
        self.change = Some(change);
        self.ratio = self.earlier_change.map(|earlier| change / earlier).or(self.ratio);
    }

    /// How many times the larger projection's error can exceed its difference from the smaller one.
    pub(super) fn tail(&self) -> f64 {
        match self.ratio {
            Some(ratio) if ratio < 1.0 => (2.0 * ratio / (1.0 - ratio)).clamp(1.0, LONGEST_TAIL),
            _ => LONGEST_TAIL,
        }
    }

    /// Whether the change between projections should be below `accuracy` after two more growths; true if unknown.
    pub(super) fn is_settling(&self, accuracy: f64) -> bool {
        self.ratio.zip(self.change).is_none_or(|(ratio, change)| change * ratio * ratio <= accuracy)
    }

    fn bytes(&self, vectors: usize) -> usize {
        vectors * self.subspace.free.size() * size_of::<f64>()
    }

    pub(super) fn fits(&self, vectors: usize) -> bool {
        self.bytes(vectors) <= self.most_bytes
    }

    /// The number of vectors for the next trial; `None` if the subspace is complete or they do not fit in memory.
    pub(super) fn next(&self) -> Option<usize> {
        let next = larger(self.vectors, self.subspace.free.width()).min(self.subspace.free.size());
        (!self.is_complete() && self.fits(next)).then_some(next)
    }

    pub(super) fn grow_to(&mut self, vectors: usize) {
        if vectors > self.vectors {
            self.smaller = std::mem::replace(&mut self.vectors, vectors);
            self.earlier_change = self.change.take();
            self.ratio = None;
        }
    }
}
