//! Predicted run times of each method, from the runtime's [model](seconds) of a slab and the cost of dense products.

use dg_runtime::Integrator;
use dg_runtime::control::{PRODUCTS_A_SECOND, factor_cost, seconds};
use dg_runtime::solver::AT_ONCE;

use super::grid::Grid;
use super::policy::{LONG_WAIT, TRIALS};
use crate::job::Job;
use crate::solver::Convergence;

/// The assumed ratio of a factor's entries to the matrices', until one is factored. The benchmarks' models have 2 to 4.
const FILL: f64 = 4.0;

/// The cost of one scalar call, such as a link's law or a search for a peak, in multiplications of a matrix product.
const SCALAR: f64 = 500.0;

/// The fewest evaluations of each link's law at each node of a slab: three for Newton's method, and three besides.
const SWEEPS: f64 = 6.0;

/// The digits of an iterative solve that is exact to rounding, and of one for a slab to the default accuracy.
const ALL_DIGITS: f64 = 15.0;
const SLAB_DIGITS: f64 = 7.0;

/// A slab's shifted systems converge like a solve with `A + s D + s^2 M`, where `s` is this over the step. It is about
/// the least real part of a pole of dG1 on the unit slab: 3.2 at degree 3, and 4.7 at degree 7.
pub(crate) const SLAB_SHIFT: f64 = 4.0;

/// The bytes of packed matrices and of vectors that one core streams in a second, on the benchmarks' machine.
const STREAMED_A_SECOND: f64 = 1.6e10;

/// The vectors that an iteration reads for each system: two in its product, two for the residual and three for the step.
const ITERATION_STREAMS: f64 = 7.0;

/// The time to pack the matrices, in products with them.
const PACKING: f64 = 20.0;

/// The sizes of a model that determine its run times. All methods return modelled seconds.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    size: f64,
    /// The entries of the stored matrices, and of one factor.
    entries: f64,
    factor_entries: f64,
    links: f64,
    /// The latest run's seconds beyond the prediction for its planned slabs, since links halve steps and repeat solves.
    extra: f64,
    /// How the solver converges, if it is the iterative one.
    convergence: Option<Convergence>,
}

/// The seconds of `count` multiplications in a matrix product.
fn product_time(count: f64) -> f64 {
    count / PRODUCTS_A_SECOND
}

/// The seconds for all eigenvectors of a symmetric matrix, by Golub and Van Loan's count. A general matrix takes three
/// times the multiplications, in scalar code.
fn eigenvectors(size: f64, is_symmetric: bool) -> f64 {
    product_time(4.5 * size.powi(3) * if is_symmetric { 1.0 } else { 3.0 * 4.0 })
}

/// Whether `count` real factors of these `bytes`, for a model of this `size`, are found while a user will wait.
pub(crate) fn is_factored_soon(size: usize, bytes: usize, count: f64) -> bool {
    let column = bytes as f64 / size_of::<f64>() as f64 / size as f64;
    count * factor_cost(column) * seconds(bytes as f64, size as f64) <= TRIALS * LONG_WAIT
}

impl Costs {
    pub(super) fn new(job: &Job) -> Self {
        let system = &job.problem.system;
        let matrices = [system.mass(), system.stiffness()].into_iter().chain(system.damping());
        let mut entries = [matrices.map(|matrix| matrix.nonzeros() as f64).sum()];
        system.sum_over_processes(&mut entries);
        let [entries] = entries;
        let links = job.problem.links.len() as f64;
        let convergence = job.settings.solver.lock().convergence;
        Self {
            size: system.size() as f64,
            entries,
            factor_entries: FILL * entries,
            links,
            extra: 0.0,
            convergence,
        }
    }

    /// Whether these are the costs with the iterative solver.
    pub(super) fn iterates(&self) -> bool {
        self.convergence.is_some()
    }

    /// The costs with the iterative solver, or with the direct one for `None`.
    pub(super) fn with_convergence(self, convergence: Option<Convergence>) -> Self {
        Self { convergence, ..self }
    }

    /// The costs with the true size of a real factor. 0 `bytes` means that it is still unknown.
    pub(super) fn with_factor(self, bytes: usize) -> Self {
        if bytes == 0 { self } else { Self { factor_entries: (bytes / size_of::<f64>()) as f64, ..self } }
    }

    /// The costs of a projection of the model.
    pub(super) fn projected(self, vectors: usize, is_diagonal: bool) -> Self {
        let entries = vectors.pow(if is_diagonal { 1 } else { 2 }) as f64;
        Self { size: vectors as f64, entries, factor_entries: entries, convergence: None, ..self }
    }

    /// The seconds of one pass over packed matrices of these `bytes` for some vectors, each of which streams `streams`
    /// others. Each vector adds a tenth to the time of the product itself.
    pub(super) fn passes(&self, bytes: f64, vectors: f64, streams: f64) -> f64 {
        let of_matrices = bytes * ((vectors / AT_ONCE as f64).ceil() + (vectors - 1.0) / 10.0);
        (of_matrices + streams * vectors * self.size * size_of::<f64>() as f64) / STREAMED_A_SECOND
            + seconds(0.0, 0.0)
    }

    /// The seconds of the solves of one slab of this length, for `blocks` real vectors.
    fn slab_solves(&self, blocks: f64, step: f64) -> f64 {
        let Some(Convergence { steps_for_a_digit, shift, bytes }) = self.convergence else {
            return self.solves(blocks);
        };
        // Short steps converge no faster than the mass alone allows, so the count falls more slowly than the step.
        let steps = SLAB_DIGITS * steps_for_a_digit * f64::midpoint(1.0, shift * step / SLAB_SHIFT);
        (steps + 2.0) * self.passes(bytes, 4.0 * (blocks / 4.0).ceil(), ITERATION_STREAMS)
            + seconds(0.0, blocks * self.size)
    }

    /// The seconds of `count` real solves, with one product of the matrices.
    fn solves(&self, count: f64) -> f64 {
        if let Some(Convergence { steps_for_a_digit, bytes, .. }) = self.convergence {
            return ALL_DIGITS * steps_for_a_digit * self.passes(bytes, count, ITERATION_STREAMS);
        }
        let entries = count * self.factor_entries + self.entries;
        seconds(entries * size_of::<f64>() as f64, count * self.size)
    }

    /// The seconds to factor the matrices of `count` real solves.
    pub(super) fn factorization(&self, count: f64) -> f64 {
        match self.convergence {
            Some(Convergence { bytes, .. }) => self.packing(bytes) + self.links * self.solves(count),
            None => (factor_cost(self.factor_entries / self.size) + self.links) * self.solves(count),
        }
    }

    /// The seconds to pack the matrices into these `bytes`.
    pub(super) fn packing(&self, bytes: f64) -> f64 {
        PACKING * self.passes(bytes, 1.0, 0.0)
    }

    /// The seconds to evaluate all nonlinear links once, in a slab with this many quadrature nodes.
    fn sweep(&self, nodes: f64) -> f64 {
        product_time(self.links * nodes * SCALAR + 4.0 * (self.links * nodes).powi(2))
    }

    /// The seconds of one run over the slabs of `grid`, which writes this many columns.
    pub(super) fn run(&self, grid: &Grid, degree: usize, columns: usize) -> f64 {
        self.steps([grid.slabs, grid.factorizations], grid.longest, degree, columns)
    }

    /// The seconds of some slabs of at most this `step` and some factorisations, with this many columns.
    pub(super) fn steps(
        &self,
        [slabs, factorizations]: [f64; 2],
        step: f64,
        degree: usize,
        columns: usize,
    ) -> f64 {
        let blocks = (degree + 1) as f64;
        let slab = self.slab_solves(blocks, step)
            + SWEEPS * self.sweep(blocks)
            + product_time(SCALAR * columns as f64);
        slabs * slab + factorizations * self.factorization(blocks) + self.extra
    }

    /// Records how much more a finished run cost than predicted. `model` has the costs of the system that it ran.
    pub(super) fn update(&mut self, model: Self, integrator: &Integrator<'_>, grid: &Grid, degree: usize) {
        let statistics = integrator.statistics();
        let blocks = (degree + 1) as f64;
        let taken = statistics.solves as f64 / (blocks / 2.0).ceil()
            * model.slab_solves(blocks, grid.longest)
            + statistics.factorizations as f64 * model.factorization(blocks)
            + integrator.link_sweeps() * model.sweep(blocks);
        self.extra = (taken - Self { extra: 0.0, ..model }.run(grid, degree, 0)).max(0.0);
    }

    /// The seconds to grow some Krylov sequences from one length to another. Each vector is orthogonalised twice
    /// against the earlier ones, which keep `kept` numbers for each unknown.
    pub(super) fn vectors(&self, sequences: usize, [from, to]: [usize; 2], kept: f64) -> f64 {
        // A block solve with eight vectors takes twice the time of one.
        let sweeps = sequences.div_ceil(AT_ONCE) as f64 * (sequences.min(AT_ONCE) as f64).cbrt();
        let entries = kept * (self.size * (from + to) as f64 + 4.0 * self.entries);
        let besides = seconds((entries + self.entries / 2.0) * size_of::<f64>() as f64, 0.0);
        to.saturating_sub(from) as f64 * (sweeps * self.solves(1.0) + sequences as f64 * besides)
    }

    /// The seconds to grow the one Galerkin basis for all loads `from` one size `to` another, and to project onto it.
    pub(super) fn basis(&self, from: usize, to: usize) -> f64 {
        if to > from { self.vectors(1, [from, to], 1.0) + eigenvectors(to as f64, true) } else { 0.0 }
    }

    /// The seconds to find all modes of the model, and to take `steps` steps with them. A damping matrix adds two
    /// decompositions of twice the size.
    pub(super) fn all_modes(&self, has_damping_matrix: bool, steps: usize) -> f64 {
        let of_states = if has_damping_matrix { 2.0 * eigenvectors(2.0 * self.size, false) } else { 0.0 };
        let bytes = self.size * (2.0 * self.entries + steps as f64) * size_of::<f64>() as f64;
        eigenvectors(self.size, true) + of_states + seconds(bytes, 0.0)
    }

    /// The seconds to find the modes of some Krylov sequences, and their bound under signals of `pieces` pieces.
    pub(super) fn bound(
        sequences: usize,
        depth: usize,
        pieces: usize,
        outputs: usize,
        has_damping_matrix: bool,
    ) -> f64 {
        let [sequences, depth, pieces, outputs] = [sequences, depth, pieces, outputs].map(|n| n as f64);
        let modes = eigenvectors(depth, !has_damping_matrix) / if has_damping_matrix { 1.0 } else { 4.0 };
        let of_outputs = product_time(outputs * depth * (depth + SCALAR));
        sequences * (modes + of_outputs)
            + product_time((pieces + 100.0 * sequences) * (depth + 32.0) * SCALAR)
    }
}
