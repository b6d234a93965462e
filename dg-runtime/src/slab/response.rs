//! How a slab answers the forces of links. It is found once for a step size, by solving for the links' vectors.
//!
//! Where the shifts are independent, the answer to a link's force is one solution `y` of each shift, times a
//! number. Those solutions are kept, and a slab then adds them up in place of a second solve.

use faer::MatMut;
use faer::reborrow::ReborrowMut;

use super::systems::Systems;
use crate::error::Result;
use crate::nonlinear::{Links, Mobility, Rule, multiply};
use crate::scheme::{Scheme, add_combinations};
use crate::threads::for_rows;
use crate::vectors::{Block, Coefficients, MAX_BLOCKS, add_scaled, largest};

/// Solutions are kept if they have at most this many times the entries of the matrices. Beyond that a solve reads less.
const KEPT_ENTRIES: usize = 8;

/// Or if they have no more than these.
const FEW_ENTRIES: usize = 100_000;

/// Far from its link a solution falls below this share of its peak. It is zero there, since products with
/// denormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-100;

pub(crate) struct LinkResponse {
    pub(crate) mobility: Mobility,
    /// For each shift, the `y` of each link: one vector, or the real and the imaginary part.
    solutions: Option<Vec<Block>>,
    /// For each link, what its forces add to each right-hand side.
    shares: Vec<[f64; MAX_BLOCKS]>,
}

/// What the slab's systems are solved with.
pub(crate) struct Solves<'s> {
    pub(crate) systems: &'s mut Systems,
    pub(crate) scheme: &'s dyn Scheme,
    pub(crate) threads: usize,
    pub(crate) scratch: &'s mut Coefficients,
    pub(crate) count: &'s mut u64,
}

/// What part `from` of `y` adds to part `to` of its product with the number `share`. Both are real, or both complex.
fn weight_in_product(share: &[f64], to: usize, from: usize) -> f64 {
    match (to, from) {
        (0, 1) => -share[1],
        (1, 0) => share[1],
        _ => share[0],
    }
}

impl Solves<'_> {
    /// Leaves the increments in the scratch.
    fn solve(&mut self, write_right_hand_sides: impl FnOnce(MatMut<'_, f64>)) -> Result<()> {
        let tables = self.scheme.tables();
        self.scratch.reshape(self.systems.operator.size(), tables.blocks());
        let (spare, mut w) = self.scratch.split_spare_mut();
        w.values_mut().fill(0.0);
        write_right_hand_sides(w.matrix_mut());
        *self.count += self.systems.count();
        self.systems.solve(tables, self.threads, w, spare)
    }

    /// For each shift, its first vector in `w` and their number. `None` if the shifts depend on each other.
    fn independent_shifts(&self) -> Option<Vec<(usize, usize)>> {
        let are_independent =
            self.systems.coupled.is_none() && self.scheme.tables().transform.coupling.is_none();
        let widths = self.systems.shifts.iter().map(|shift| shift.width());
        let places = widths.scan(0, |first, width| Some((std::mem::replace(first, *first + width), width)));
        are_independent.then(|| places.collect())
    }
}

impl LinkResponse {
    pub(crate) fn new(solves: &mut Solves<'_>, rule: &Rule, links: &Links<'_>) -> Result<Self> {
        let count = rule.count();
        let h = solves.systems.h;
        let size = solves.systems.operator.size();
        let shifts = solves.independent_shifts();
        let most = FEW_ENTRIES.max(KEPT_ENTRIES * solves.systems.operator.nonzeros());
        let room = |&(_, width): &(usize, usize)| Block::zeros(size, width * links.count());
        let mut solutions: Option<Vec<Block>> = shifts
            .as_ref()
            .filter(|_| size * links.count() <= most)
            .map(|shifts| shifts.iter().map(room).collect());
        let mut mobility = Block::zeros(links.count() * count, links.count() * count);
        // `b'` of each link times each vector of the latest solution.
        let mut gathered = vec![0.0; links.count() * count];
        for (link, vector) in links.vectors().iter().enumerate() {
            if let Some(shifts) = &shifts {
                let mut ones = [0.0; MAX_BLOCKS];
                shifts.iter().for_each(|&(first, _)| ones[first] = 1.0);
                solves.solve(|b| vector.add_weighted(&ones, 0, b))?;
                links.gather(solves.scratch.increments(), &mut gathered);
                for (kept, &(first, width)) in solutions.iter_mut().flatten().zip(shifts) {
                    for part in 0..width {
                        keep(solves.scratch.increment(first + part), kept.vector_mut(link * width + part));
                    }
                }
            }
            for node in 0..count {
                let shares: Vec<f64> = (0..count).map(|k| h * rule.shares.row(k)[node]).collect();
                if shifts.is_none() {
                    solves.solve(|b| vector.add_weighted(&shares, 0, b))?;
                    links.gather(solves.scratch.increments(), &mut gathered);
                }
                let velocities = mobility.vector_mut(link * count + node).chunks_mut(count);
                for (solution, velocities) in gathered.chunks(count).zip(velocities) {
                    let mut increments = [0.0; MAX_BLOCKS];
                    match &shifts {
                        Some(shifts) => write_products(shifts, solution, &shares, &mut increments),
                        None => increments[..count].copy_from_slice(solution),
                    }
                    multiply(&rule.of_increments, &increments, velocities);
                }
            }
        }
        let shares = vec![[0.0; MAX_BLOCKS]; links.count()];
        Ok(Self { mobility: Mobility::new(mobility, rule, h), solutions, shares })
    }

    pub(super) fn bytes(&self) -> usize {
        let solutions = self.solutions.iter().flatten().map(|kept| size_of_val(kept.values()));
        self.mobility.bytes() + solutions.sum::<usize>()
    }

    /// Adds what the links' forces do to the increments of a slab that was solved without them.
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

fn keep(solution: &[f64], kept: &mut [f64]) {
    let least = NEGLIGIBLE * largest(solution);
    kept.iter_mut()
        .zip(solution)
        .for_each(|(kept, &value)| *kept = if value.abs() < least { 0.0 } else { value });
}

/// Each shift's part of a `solution` times its part of the `shares`.
fn write_products(shifts: &[(usize, usize)], solution: &[f64], shares: &[f64], products: &mut [f64]) {
    for &(first, width) in shifts {
        for to in 0..width {
            let terms =
                (0..width).map(|from| weight_in_product(&shares[first..], to, from) * solution[first + from]);
            products[first + to] = terms.sum();
        }
    }
}
