//! Predicted run times of each method, from the runtime's [model](seconds) of a slab and the cost of dense products.

use dg_runtime::Integrator;
use dg_runtime::control::{PRODUCTS_A_SECOND, factor_cost, seconds};
use dg_runtime::solver::AT_ONCE;

use super::grid::Grid;
use crate::job::Job;

/// The assumed ratio of a factor's entries to the matrices', until one is factored. The benchmarks' models have 2 to 4.
const FILL: f64 = 4.0;

/// The cost of one scalar call, such as a link's law or a search for a peak, in multiplications of a matrix product.
const SCALAR: f64 = 500.0;

/// The fewest evaluations of each link's law at each node of a slab: three for Newton's method, and three besides.
const SWEEPS: f64 = 6.0;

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

impl Costs {
    pub(super) fn new(job: &Job) -> Self {
        let system = &job.problem.system;
        let matrices = [system.mass(), system.stiffness()].into_iter().chain(system.damping());
        let mut entries = [matrices.map(|matrix| matrix.nonzeros() as f64).sum()];
        system.sum_over_processes(&mut entries);
        let [entries] = entries;
        let links = job.problem.links.len() as f64;
        Self { size: system.size() as f64, entries, factor_entries: FILL * entries, links, extra: 0.0 }
    }

    /// The costs with the true size of a real factor. 0 `bytes` means that it is still unknown.
    pub(super) fn with_factor(self, bytes: usize) -> Self {
        if bytes == 0 { self } else { Self { factor_entries: (bytes / size_of::<f64>()) as f64, ..self } }
    }

    /// The costs of a projection of the model.
    pub(super) fn projected(self, vectors: usize, is_diagonal: bool) -> Self {
        let entries = vectors.pow(if is_diagonal { 1 } else { 2 }) as f64;
        Self { size: vectors as f64, entries, factor_entries: entries, ..self }
    }

    /// The seconds of `count` real solves, with one product of the matrices.
    fn solves(&self, count: f64) -> f64 {
        let entries = count * self.factor_entries + self.entries;
        seconds(entries * size_of::<f64>() as f64, count * self.size)
    }

    /// The seconds to factor the matrices of `count` real solves.
    pub(super) fn factorization(&self, count: f64) -> f64 {
        (factor_cost(self.factor_entries / self.size) + self.links) * self.solves(count)
    }

    /// The seconds to evaluate all nonlinear links once, in a slab with this many quadrature nodes.
    fn sweep(&self, nodes: f64) -> f64 {
        product_time(self.links * nodes * SCALAR + 4.0 * (self.links * nodes).powi(2))
    }

    /// The seconds of one run over the slabs of `grid`, which writes this many columns.
    pub(super) fn run(&self, grid: &Grid, degree: usize, columns: usize) -> f64 {
        let blocks = (degree + 1) as f64;
        let slab = self.solves(blocks) + SWEEPS * self.sweep(blocks) + product_time(SCALAR * columns as f64);
        grid.slabs * slab + grid.factorizations * self.factorization(blocks) + self.extra
    }

    /// Records how much more a finished run cost than predicted. `model` has the costs of the system that it ran.
    pub(super) fn update(&mut self, model: Self, integrator: &Integrator<'_>, grid: &Grid, degree: usize) {
        let statistics = integrator.statistics();
        let blocks = (degree + 1) as f64;
        let taken = statistics.solves as f64 / (blocks / 2.0).ceil() * model.solves(blocks)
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
