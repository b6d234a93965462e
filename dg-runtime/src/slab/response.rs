//! A slab's response to the forces of links. It is found once for a step size, by solving for the links' vectors.
//!
//! Where the slab decouples, each shifted system's response to a link's force is a multiple of one solution `y`, that
//! for the link's vector. A slab then adds up the stored solutions in place of a second solve.

use faer::MatMut;
use faer::reborrow::ReborrowMut;

use super::systems::Systems;
use crate::error::Result;
use crate::nonlinear::{Links, Mobility, Rule, multiply};
use crate::scheme::{Scheme, add_combinations};
use crate::solver::{AT_ONCE, Shift};
use crate::threads::for_rows;
use crate::vectors::{Block, Coefficients, MAX_BLOCKS, add_scaled, largest};

/// The solutions for the links' vectors are stored if they have at most this many times the entries of the model's
/// matrices. Beyond that, solving again reads less memory.
const KEPT_ENTRIES: usize = 8;

/// The solutions for the links' vectors are always stored if they have at most this many entries.
const FEW_ENTRIES: usize = 100_000;

/// Entries of a kept solution below this fraction of its peak are set to zero. They occur far from the link, and
/// products with denormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-100;

pub(crate) struct LinkResponse {
    pub(crate) mobility: Mobility,
    /// For each shifted system, its solution for each link's vector, as two vectors if complex. `None` if not stored.
    solutions: Option<Vec<Block>>,
    /// For each link, the multiple of its vector that its forces add to each right-hand side.
    shares: Vec<[f64; MAX_BLOCKS]>,
}

/// The factored systems of a slab, with the scratch and the counter that extra solves need.
pub(crate) struct Solves<'s> {
    pub(crate) systems: &'s mut Systems,
    pub(crate) scheme: &'s dyn Scheme,
    pub(crate) threads: usize,
    pub(crate) scratch: &'s mut Coefficients,
    pub(crate) count: &'s mut u64,
}

/// Entry `(to, from)` of the real 2 x 2 matrix that multiplies by the complex number `share`. Index 0 is the real part.
fn weight_in_product(share: &[f64], to: usize, from: usize) -> f64 {
    match (to, from) {
        (0, 1) => -share[1],
        (1, 0) => share[1],
        _ => share[0],
    }
}

impl Solves<'_> {
    /// Solves the slab for the right-hand sides that the closure writes, and leaves the increments in the scratch.
    fn solve(&mut self, write_right_hand_sides: impl FnOnce(MatMut<'_, f64>)) -> Result<()> {
        let tables = self.scheme.tables();
        self.scratch.reshape(self.systems.system.size(), tables.blocks());
        let (spare, mut w) = self.scratch.split_spare_mut();
        w.values_mut().fill(0.0);
        write_right_hand_sides(w.matrix_mut());
        *self.count += self.systems.count();
        self.systems.solve(tables, self.threads, w, spare, None)
    }

    fn has_independent_shifts(&self) -> bool {
        self.systems.coupled.is_none() && self.scheme.tables().transform.coupling.is_none()
    }

    /// The multiple of a link's vector that a unit force at one quadrature node adds to each right-hand side.
    fn shares(&self, rule: &Rule, node: usize) -> Vec<f64> {
        (0..rule.count()).map(|k| self.systems.h * rule.shares.row(k)[node]).collect()
    }

    /// The slab's solutions `w`, projected on each link's vector (rows), for a unit force of each link at each
    /// quadrature node (columns). Each column takes a solve of the whole slab.
    fn increments_by_nodes(&mut self, rule: &Rule, links: &Links<'_>) -> Result<Block> {
        let count = rule.count();
        let mut increments = Block::zeros(links.count() * count, links.count() * count);
        for (link, vector) in links.vectors().iter().enumerate() {
            for node in 0..count {
                let shares = self.shares(rule, node);
                self.solve(|b| vector.add_weighted(&shares, 0, b))?;
                links.gather(self.scratch.increments(), increments.vector_mut(link * count + node));
            }
        }
        Ok(increments)
    }

    /// The result of [`increments_by_nodes`](Self::increments_by_nodes), from one solution `y` for each shift and link.
    /// Each `y` is stored in `solutions`, unless that is empty.
    fn increments_by_shifts(
        &mut self,
        rule: &Rule,
        links: &Links<'_>,
        solutions: &mut [Block],
    ) -> Result<Block> {
        let count = rule.count();
        let shares: Vec<Vec<f64>> = (0..count).map(|node| self.shares(rule, node)).collect();
        let mut increments = Block::zeros(links.count() * count, links.count() * count);
        let Systems { factors, system, shifts, .. } = self.systems;
        let mut first = 0;
        for (index, width) in shifts.iter().map(Shift::width).enumerate() {
            // The inner product of each link's vector with the real part of one `y`, and with any imaginary part.
            let mut gathered = vec![0.0; links.count() * width];
            for (some, start) in links.vectors().chunks(AT_ONCE).zip((0..).step_by(AT_ONCE)) {
                let mut y = Block::zeros(system.size(), some.len() * width);
                some.iter().enumerate().for_each(|(k, vector)| vector.add_to(1.0, y.vector_mut(k * width)));
                factors.solve_many(index, some.len(), y.values_mut())?;
                *self.count += some.len() as u64;
                if let Some(kept) = solutions.get_mut(index) {
                    y.vectors().zip(start * width..).for_each(|(y, place)| keep(y, kept.vector_mut(place)));
                }
                for k in 0..some.len() {
                    links.gather(y.matrix().subcols(k * width, width), &mut gathered);
                    for (node, shares) in shares.iter().enumerate() {
                        let of_links = increments.vector_mut((start + k) * count + node).chunks_mut(count);
                        for (own, y) in of_links.zip(gathered.chunks(width)) {
                            write_product(y, &shares[first..], &mut own[first..]);
                        }
                    }
                }
            }
            first += width;
        }
        Ok(increments)
    }
}

impl LinkResponse {
    pub(crate) fn new(solves: &mut Solves<'_>, rule: &Rule, links: &Links<'_>) -> Result<Self> {
        let Systems { system, shifts, .. } = &*solves.systems;
        let most = FEW_ENTRIES.max(KEPT_ENTRIES * system.nonzeros());
        let room = |shift: &Shift| Block::zeros(system.size(), shift.width() * links.count());
        let are_kept = solves.has_independent_shifts() && system.size() * links.count() <= most;
        let mut solutions: Option<Vec<Block>> = are_kept.then(|| shifts.iter().map(room).collect());
        let mut mobility = match solves.has_independent_shifts() {
            true => solves.increments_by_shifts(rule, links, solutions.as_deref_mut().unwrap_or_default())?,
            false => solves.increments_by_nodes(rule, links)?,
        };
        for own in mobility.values_mut().chunks_mut(rule.count()) {
            let mut increments = [0.0; MAX_BLOCKS];
            increments[..own.len()].copy_from_slice(own);
            multiply(&rule.of_increments, &increments, own);
        }
        let shares = vec![[0.0; MAX_BLOCKS]; links.count()];
        Ok(Self { mobility: Mobility::new(mobility, rule, solves.systems.h), solutions, shares })
    }

    pub(super) fn bytes(&self) -> usize {
        let solutions = self.solutions.iter().flatten().map(|kept| size_of_val(kept.values()));
        self.mobility.bytes() + solutions.sum::<usize>()
    }

    /// Adds the response to the links' forces to the increments `w` of a slab that was solved without them.
    pub(crate) fn add_to(
        &mut self,
        solves: &mut Solves<'_>,
        rule: &Rule,
        links: &Links<'_>,
        coefficients: &mut Coefficients,
    ) -> Result<()> {
        for (link, shares) in self.shares.iter_mut().enumerate() {
            links.write_weighted(link, &rule.shares, -solves.systems.h, shares);
        }
        let (_, mut w) = coefficients.split_mut();
        let Some(solutions) = &self.solutions else {
            let loads = links.vectors().iter().zip(&self.shares);
            solves.solve(|mut b| {
                loads.for_each(|(vector, shares)| vector.add_weighted(shares, 0, b.rb_mut()))
            })?;
            add_scaled(w.values_mut(), 1.0, solves.scratch.split_mut().1.values_mut());
            return Ok(());
        };
        for_rows(solves.threads, w.matrix_mut(), &|row, mut w| {
            let mut first = 0;
            for kept in solutions {
                let width = kept.count() / self.shares.len();
                let weight = |to: usize, from: usize| {
                    weight_in_product(&self.shares[from / width][first..], to, from % width)
                };
                add_combinations(
                    kept.matrix().subrows(row, w.nrows()),
                    w.rb_mut().subcols_mut(first, width),
                    weight,
                );
                first += width;
            }
        });
        Ok(())
    }
}

/// Copies a solution, with its negligible entries set to zero.
fn keep(solution: &[f64], kept: &mut [f64]) {
    let least = NEGLIGIBLE * largest(solution);
    kept.iter_mut()
        .zip(solution)
        .for_each(|(kept, &value)| *kept = if value.abs() < least { 0.0 } else { value });
}

/// Writes the product `share * y` of two numbers. Both are real if `y` has one entry, and complex if it has two.
fn write_product(y: &[f64], share: &[f64], product: &mut [f64]) {
    for (to, product) in product[..y.len()].iter_mut().enumerate() {
        *product = y.iter().enumerate().map(|(from, y)| weight_in_product(share, to, from) * y).sum();
    }
}
