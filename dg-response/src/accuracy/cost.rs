//! What each way would take, in modelled seconds on one core. The rates are those of the benchmarks' models.

use dg_runtime::Integrator;

use super::grid::Grid;
use super::resolution::partner;
use crate::job::Job;

/// A solve reads its factor twice, at this many bytes a second.
const BANDWIDTH: f64 = 15e9;

/// An entry of a sparse product, of a kernel for each degree, and of a dense product.
const SPARSE_ENTRY: f64 = 1e-9;
const KERNEL_ENTRY: f64 = 3e-9;
const DENSE_ENTRY: f64 = 0.1e-9;

/// The multiplications of dense products in a second.
pub(super) const PRODUCTS_A_SECOND: f64 = 1.0 / DENSE_ENTRY;

/// What any slab takes, and any factorisation, however small the model.
const SLAB_OVERHEAD: f64 = 1.5e-6;
const FACTOR_OVERHEAD: f64 = 30e-6;

/// A column's polynomial, its difference and their peaks, in one slab.
const COLUMN: f64 = 40e-9;

/// A real factorisation takes this many solves, and one more for so many entries in a column of the factor.
const SOLVES_IN_A_FACTORISATION: f64 = 25.0;
const ENTRIES_FOR_A_SOLVE: f64 = 12.0;

/// A complex factorisation takes so many real ones.
const COMPLEX: f64 = 2.5;

/// A factor has about this many times the entries of the matrices, if the solver does not tell.
const FILL: f64 = 4.0;

/// Finding the modes of `k` vectors takes `k^3` times this.
const EIGENVECTORS: f64 = 0.5e-9;

/// Orthogonalising reads an earlier vector five times.
const PASSES: f64 = 5.0;

/// A sweep takes a link's law at each node, and each entry of the matrix that couples the links' nodes.
const LINK_NODE: f64 = 60e-9;
const COUPLING_ENTRY: f64 = 0.5e-9;

/// A slab takes so many sweeps until a run has shown more, and so many beside its iteration.
const SWEEPS: f64 = 3.0;
const SWEEPS_BESIDES: f64 = 3.0;

/// Another nonlinear force takes about so many passes in a slab.
const PASSES_OF_A_FORCE: f64 = 6.0;

const BYTES: f64 = size_of::<f64>() as f64;

#[derive(Clone, Copy)]
pub(super) struct Costs {
    size: f64,
    /// Of the stored matrices, and of one factor.
    entries: f64,
    factor_entries: f64,
    fields: f64,
    links: f64,
    /// The linear slabs that one takes.
    passes: f64,
    /// In a nonlinear run.
    effort: Option<Effort>,
}

/// What a nonlinear run has taken beyond its grid.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    slabs: f64,
    factorizations: f64,
    /// In each slab.
    sweeps: f64,
}

impl Effort {
    const UNKNOWN: Self = Self { slabs: 0.0, factorizations: 0.0, sweeps: SWEEPS };

    pub(super) fn of(integrator: &Integrator<'_>, grid: &Grid) -> Self {
        let statistics = integrator.statistics();
        let slabs = (statistics.slabs + statistics.rejected) as f64;
        Self {
            slabs: (slabs - grid.slabs).max(0.0),
            factorizations: (statistics.factorizations as f64 - grid.factorizations).max(0.0),
            sweeps: (integrator.link_sweeps() / slabs).max(SWEEPS),
        }
    }
}

/// The real vectors in the right-hand sides of a degree and its partner.
fn widths(degree: usize) -> f64 {
    (degree + partner(degree) + 2) as f64
}

impl Costs {
    pub(super) fn new(job: &Job) -> Self {
        let system = &job.problem.system;
        let matrices = [system.mass(), system.stiffness()].into_iter().chain(system.damping());
        let mut entries = [matrices.map(|matrix| matrix.nonzeros() as f64).sum()];
        system.sum_over_processes(&mut entries);
        let [entries] = entries;
        let fields = job.columns.fields.len() as f64;
        Self {
            size: system.size() as f64,
            entries,
            factor_entries: FILL * entries,
            fields,
            links: job.problem.links.len() as f64,
            passes: if job.problem.force.is_some() { PASSES_OF_A_FORCE } else { 1.0 },
            effort: job.problem.is_nonlinear().then_some(Effort::UNKNOWN),
        }
    }

    /// From the latest run.
    pub(super) fn learn(&mut self, effort: Effort) {
        self.effort = self.effort.and(Some(effort));
    }

    /// The slabs and the factorisations of a run.
    fn counts(&self, grid: &Grid) -> [f64; 2] {
        let Effort { slabs, factorizations, .. } = self.effort.unwrap_or(Effort::UNKNOWN);
        [grid.slabs + slabs, grid.factorizations + factorizations]
    }

    /// What the links add to a slab with so many unknowns.
    fn of_links(&self, degree: usize, unknowns: f64) -> f64 {
        let nodes = self.links * (degree + 1) as f64;
        let sweeps = self.effort.map_or(0.0, |effort| effort.sweeps + SWEEPS_BESIDES);
        nodes * (sweeps * (LINK_NODE + COUPLING_ENTRY * nodes) + SPARSE_ENTRY * unknowns)
    }

    /// Once the bytes of a real factor are known.
    pub(super) fn with_factor(self, bytes: usize) -> Self {
        if bytes == 0 { self } else { Self { factor_entries: bytes as f64 / BYTES, ..self } }
    }

    fn solve(&self) -> f64 {
        2.0 * BYTES * self.factor_entries / BANDWIDTH + 2.0 * KERNEL_ENTRY * self.size
    }

    /// A real one.
    pub(super) fn factorization(&self) -> f64 {
        let column = self.factor_entries / self.size;
        FACTOR_OVERHEAD + self.solve() * (SOLVES_IN_A_FACTORISATION + column / ENTRIES_FOR_A_SOLVE)
    }

    /// A comparison of two degrees on full slabs, for so many unknowns' columns.
    pub(super) fn full(&self, grid: &Grid, degree: usize, unknowns: usize) -> f64 {
        let besides =
            SLAB_OVERHEAD + 2.0 * SPARSE_ENTRY * self.entries + COLUMN * self.fields * unknowns as f64;
        let of_links = self.of_links(degree, self.size) + self.of_links(partner(degree), self.size);
        let slab = self.passes * widths(degree) * (self.solve() + KERNEL_ENTRY * self.size)
            + 2.0 * besides
            + of_links;
        let [slabs, factorizations] = self.counts(grid);
        let factorization = COMPLEX * self.factorization() + 2.0 * self.links * self.solve();
        slabs * slab + factorizations * widths(degree) / 2.0 * factorization
    }

    /// Growing a subspace from one count of vectors to another, and projecting onto it.
    pub(super) fn growth(&self, from: usize, to: usize) -> f64 {
        if to <= from {
            return 0.0;
        }
        let orthogonalising = PASSES * BYTES * self.size * (from + to) as f64 / 2.0 / BANDWIDTH;
        let vector = self.solve() + 2.0 * SPARSE_ENTRY * self.entries + orthogonalising;
        (to - from) as f64 * vector + EIGENVECTORS * (to as f64).powi(3)
    }

    /// All modes of the model, and so many steps with them. Those of a damping matrix are two decompositions of twice the size.
    pub(super) fn all_modes(&self, has_damping_matrix: bool, steps: usize) -> f64 {
        let cube = if has_damping_matrix { 200.0 } else { 1.0 } * EIGENVECTORS * self.size.powi(3);
        cube + self.size * SPARSE_ENTRY * (2.0 * self.entries + steps as f64)
    }

    /// Growing so many sequences from one count of vectors to another. With a damping matrix they keep their states.
    pub(super) fn sequences(&self, count: usize, [from, to]: [usize; 2], has_damping_matrix: bool) -> f64 {
        let sweeps = count.div_ceil(dg_runtime::solver::AT_ONCE) as f64 * (count as f64).cbrt().min(2.0);
        let of_states =
            PASSES * (SPARSE_ENTRY * self.entries + BYTES * self.size * (from + to) as f64 / BANDWIDTH);
        let besides = if has_damping_matrix { of_states } else { SPARSE_ENTRY * self.entries / 2.0 };
        (to - from) as f64 * (sweeps * self.solve() + count as f64 * (besides + SLAB_OVERHEAD))
    }

    /// The modes of so many sequences, and their bound under signals of so many pieces.
    pub(super) fn trial(
        count: usize,
        depth: usize,
        pieces: usize,
        outputs: usize,
        has_damping_matrix: bool,
    ) -> f64 {
        let [count, depth, pieces, outputs] = [count, depth, pieces, outputs].map(|own| own as f64);
        let modes = if has_damping_matrix { 8.0 } else { 0.25 } * EIGENVECTORS * depth.powi(3);
        let of_outputs = DENSE_ENTRY * outputs * depth * (depth + 512.0);
        count * (modes + of_outputs) + (pieces + 100.0 * count) * (depth + 32.0) * 2.0 * COLUMN
    }

    /// One run on a projection.
    pub(super) fn projected(
        &self,
        grid: &Grid,
        degree: usize,
        vectors: usize,
        is_diagonal: bool,
        unknowns: usize,
    ) -> f64 {
        let [blocks, vectors, unknowns] = [degree + 1, vectors, unknowns].map(|count| count as f64);
        let entries = if is_diagonal { vectors } else { vectors * vectors };
        let columns = unknowns * (COLUMN * self.fields + DENSE_ENTRY * vectors * blocks);
        let slab = SLAB_OVERHEAD
            + blocks * KERNEL_ENTRY * vectors
            + (blocks + 2.0) * SPARSE_ENTRY * entries
            + columns
            + self.of_links(degree, vectors);
        let factorization = FACTOR_OVERHEAD
            + entries * blocks * (SOLVES_IN_A_FACTORISATION * SPARSE_ENTRY + DENSE_ENTRY * vectors);
        let [slabs, factorizations] = self.counts(grid);
        slabs * slab + factorizations * factorization
    }
}
