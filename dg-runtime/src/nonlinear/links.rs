//! The links of a run: where they act on the free unknowns, and their forces on the latest slab.

use dg_exact::tables::Table;
use faer::{MatMut, MatRef};
use xxhash_rust::xxh3::Xxh3;

use super::element::{Element, LinkHistory};
use super::law::LinkState;
use super::link::Link;
use super::newton::{Equations, Failure, Mobility, Newton};
use super::path::LinkPath;
use super::rule::{Rule, multiply};
use crate::diagnostics::Spring;
use crate::error::{Error, LinkId, Result};
use crate::load::{LoadVector, Moments};
use crate::model::{Model, Place};
use crate::span::Span;
use crate::vectors::{Coefficients, MAX_BLOCKS, MAX_VECTORS, State, StateRef, add_scaled, column, largest};

/// The energy norm counts at least this share of the motion that the links' forces alone would cause in a slab. If a
/// link keeps the model at rest, the only motion comes from rounding its forces, and must not count as an error.
const LEAST_MOTION: f64 = 1e-4;

/// The errors on the latest slab from approximating the links' forces by polynomials.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinkErrors {
    /// The errors in the energy norm: of the links that have stayed on one branch, and of those that have switched.
    pub(crate) smooth: f64,
    pub(crate) of_switches: f64,
    /// The index of the link with the largest error, among those that have not switched.
    pub(crate) roughest: usize,
    /// The place in [0, 1] of the switch with the largest error.
    pub(crate) switch: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Links<'a> {
    elements: Vec<Element<'a>>,
    /// For each link: `b` on the free unknowns, and the weight of each group of prescribed ones.
    vectors: Vec<LoadVector>,
    supports: Vec<Vec<(usize, f64)>>,
    newton: Newton,
    paths: Vec<LinkPath>,
    /// Whether the latest slab has been accepted. The elements then still have the history that they entered it with.
    is_accepted: bool,
    /// Whether some link had left its branch when Newton's method failed last.
    pub(crate) failed_at_switch: bool,
}

impl<'a> Links<'a> {
    pub(crate) fn new(model: &Model, given: Vec<Link<'a>>) -> Result<Self> {
        let mut links = Self::default();
        for (index, link) in given.into_iter().enumerate() {
            link.check(index, model.full_size())?;
            let mut free = Vec::new();
            let mut supports = Vec::new();
            for &(unknown, weight) in &link.weights {
                match model.place(unknown) {
                    Place::Free(row) => free.push((row, weight)),
                    Place::Prescribed(group) => supports.push((group, weight)),
                    Place::Fixed => {}
                }
            }
            links.vectors.push(LoadVector::summed(free));
            links.supports.push(supports);
            links.elements.push(Element::new(link));
            links.paths.push(LinkPath::default());
        }
        Ok(links)
    }

    pub(crate) fn count(&self) -> usize {
        self.elements.len()
    }

    pub(crate) fn id(&self, link: usize) -> LinkId {
        self.elements[link].link.id(link)
    }

    pub(crate) fn breakpoints(&self) -> impl Iterator<Item = f64> + Clone {
        self.elements.iter().flat_map(|element| element.breakpoints.iter().copied())
    }

    pub(crate) fn springs(&self) -> impl Iterator<Item = Spring> {
        self.elements.iter().map(|element| element.link.spring())
    }

    /// The vector `b` of each link, on the free unknowns.
    pub(crate) fn vectors(&self) -> &[LoadVector] {
        &self.vectors
    }

    /// Hashes the unknowns and weights of the links. Checkpoints store the hash, so it must never change.
    pub(crate) fn hash(&self, hash: &mut Xxh3) {
        for Element { link, .. } in &self.elements {
            let weights =
                link.weights.iter().flat_map(|&(unknown, weight)| [unknown as u64, weight.to_bits()]);
            weights.chain([u64::MAX]).for_each(|word| hash.update(&word.to_le_bytes()));
        }
    }

    fn nodes_of<'v>(&self, values: &'v [f64], link: usize) -> &'v [f64] {
        let count = values.len() / self.count();
        &values[link * count..][..count]
    }

    /// A link's history at the end of the latest slab.
    fn history_after(&self, link: usize) -> LinkHistory {
        let element = &self.elements[link];
        let before = element.before();
        let forces = self.nodes_of(&self.newton.forces, link);
        let LinkState { x, z, .. } = element.points[forces.len() - 1];
        let peak_x = element.points.iter().fold(before.peak_x, |peak, point| peak.max(point.x.abs()));
        LinkHistory {
            x,
            z,
            force: forces[forces.len() - 1],
            peak_x,
            peak_force: before.peak_force.max(largest(forces)),
        }
    }

    /// The history of each link after the latest accepted slab; `None` before the first.
    pub(crate) fn histories(&self) -> Vec<Option<LinkHistory>> {
        let of_link = |link: usize| {
            if self.is_accepted { Some(self.history_after(link)) } else { self.elements[link].history }
        };
        (0..self.count()).map(of_link).collect()
    }

    pub(crate) fn restore(&mut self, histories: &[Option<LinkHistory>]) {
        self.elements.iter_mut().zip(histories).for_each(|(element, history)| element.history = *history);
        self.is_accepted = false;
    }

    pub(crate) fn accept(&mut self) {
        self.is_accepted = true;
    }

    /// Subtracts from `load` the links' forces at the start of a run, given the state of the free unknowns and the
    /// supports.
    pub(crate) fn subtract_first_forces(
        &self,
        time: f64,
        state: StateRef<'_>,
        supports: &[State<f64>],
        load: &mut [f64],
    ) {
        for ((element, vector), groups) in self.elements.iter().zip(&self.vectors).zip(&self.supports) {
            let mut displacement = element.link.rest_deformation + vector.dot(state.displacement);
            let mut velocity = vector.dot(state.velocity);
            for &(group, weight) in groups {
                displacement += weight * supports[group].displacement;
                velocity += weight * supports[group].velocity;
            }
            let just_after = Span::new(time, time).first_moment(&element.breakpoints);
            let force = element.first_history(just_after, State { displacement, velocity }).force;
            vector.add_to(element.link.rest_force - force, load);
        }
    }

    /// Solves for the links' forces on a slab, from the `coefficients` that the slab has without them.
    pub(crate) fn solve(
        &mut self,
        rule: &Rule,
        mobility: &Mobility,
        span: Span,
        coefficients: &Coefficients,
        moments: &Moments,
        tolerance: f64,
    ) -> Result<()> {
        if std::mem::take(&mut self.is_accepted) {
            (0..self.count()).for_each(|link| self.elements[link].history = Some(self.history_after(link)));
        }
        let count = rule.count();
        self.newton.free.resize(self.count() * count, 0.0);
        for (link, free) in self.newton.free.chunks_mut(count).enumerate() {
            let mut own = [0.0; MAX_VECTORS];
            own.iter_mut()
                .zip(coefficients.block().vectors())
                .for_each(|(own, x)| *own = self.vectors[link].dot(x));
            let element = &mut self.elements[link];
            let [deformation, velocity, increments @ ..] = &own;
            let mut start =
                State { displacement: deformation + element.link.rest_deformation, velocity: *velocity };
            multiply(&rule.of_increments, increments, free);
            free.iter_mut().for_each(|velocity| *velocity += start.velocity);
            for &(group, weight) in &self.supports[link] {
                let path = &moments.paths[group];
                add_scaled(free, weight, &rule.at_nodes(&path.velocity));
                start.displacement += weight * path.start.displacement;
                start.velocity += weight * path.start.velocity;
            }
            element.begin(rule, span, start, mobility.compliances[link]);
        }
        let solved = self.newton.solve(Equations { elements: &mut self.elements, rule, mobility, tolerance });
        if let Err(Failure { link, reason }) = solved {
            self.failed_at_switch = self.elements.iter().any(|element| {
                let first = element.branch(element.entering());
                element.points.iter().any(|&point| element.branch(point) != first)
            });
            let link = Some(self.id(link));
            return Err(Error::NotConverged { time: span.start, step: span.length, link, reason });
        }
        let nodal = self.newton.velocities.chunks(count).zip(self.newton.forces.chunks(count));
        for ((path, element), (velocities, forces)) in self.paths.iter_mut().zip(&self.elements).zip(nodal) {
            path.fit(rule, element, velocities, forces);
        }
        Ok(())
    }

    /// Writes `factor * table * (forces - rest_force)`, for one link's forces at the nodes.
    pub(crate) fn write_weighted(&self, link: usize, table: &Table, factor: f64, output: &mut [f64]) {
        let mut forces = [0.0; MAX_BLOCKS];
        let rest = self.elements[link].link.rest_force;
        let own = self.nodes_of(&self.newton.forces, link);
        forces.iter_mut().zip(own).for_each(|(force, own)| *force = factor * (own - rest));
        multiply(table, &forces, output);
    }

    /// Adds the moments of the links' forces, on a slab of length `h`.
    pub(crate) fn add_moments(&self, rule: &Rule, h: f64, mut moments: MatMut<'_, f64>) {
        for (link, vector) in self.vectors.iter().enumerate() {
            let mut own = [0.0; MAX_BLOCKS];
            self.write_weighted(link, &rule.moments, h, &mut own);
            vector.add_weighted(&own, 0, moments.as_mut());
        }
    }

    /// Writes the deformation `b'x` for each link and each column `x`, with one link's values adjacent.
    pub(crate) fn gather(&self, columns: MatRef<'_, f64>, values: &mut [f64]) {
        for (vector, values) in self.vectors.iter().zip(values.chunks_mut(columns.ncols())) {
            values
                .iter_mut()
                .enumerate()
                .for_each(|(index, value)| *value = vector.dot(column(columns, index)));
        }
    }

    pub(crate) fn errors(&self, rule: &Rule) -> LinkErrors {
        let mut errors = LinkErrors::default();
        let mut roughest = 0.0;
        let mut costliest = -1.0;
        for (link, (path, element)) in self.paths.iter().zip(&self.elements).enumerate() {
            let defect = path.defect(rule, element);
            let inverse_mass = element.compliance.v / (element.span.length * rule.mean_diagonal);
            let mut square = defect.impulse.powi(2) * inverse_mass;
            if defect.offset > 0.0 {
                // A persistent error in the force strains the link, whose stiffness is about `peak_force / peak_x`.
                let LinkHistory { peak_x, peak_force, .. } = self.history_after(link);
                square += defect.offset.powi(2) * peak_x / peak_force.max(defect.offset);
            }
            match defect.switch {
                None => {
                    errors.smooth += square;
                    if square > roughest {
                        roughest = square;
                        errors.roughest = link;
                    }
                }
                Some(place) => {
                    errors.of_switches += square;
                    if square > costliest {
                        costliest = square;
                        errors.switch = Some(place);
                    }
                }
            }
        }
        LinkErrors { smooth: errors.smooth.sqrt(), of_switches: errors.of_switches.sqrt(), ..errors }
    }

    /// About how often the law of each link has been evaluated at each node, since this was last called.
    pub(crate) fn take_sweeps(&mut self) -> f64 {
        std::mem::take(&mut self.newton.sweeps) as f64 / self.count().max(1) as f64
    }

    /// What the links add to the energy norm at the latest slab's end: for springs, the root of twice their energy.
    pub(crate) fn norm(&self) -> f64 {
        let of_link = |(link, element): (usize, &Element<'_>)| {
            let LinkHistory { x, force, .. } = self.history_after(link);
            let force = (force - element.link.rest_force).abs();
            // A stiff contact behind a wide gap stores far less energy than its force times its deformation.
            let stiffness = element.forces.last().map_or(0.0, |law| law.dx.abs());
            let strain = force * (x - element.link.rest_deformation).abs().min(force / stiffness);
            let least = LEAST_MOTION * (largest(self.nodes_of(&self.newton.forces, link)) + element.jump);
            strain + least * least * element.compliance.v * element.span.length
        };
        self.elements.iter().enumerate().map(of_link).sum::<f64>().sqrt()
    }

    /// A link's state at `s` in [0, 1] of the latest slab.
    pub(crate) fn state_at(&self, link: usize, s: f64) -> LinkState {
        self.paths[link].state_at(&self.elements[link], s)
    }

    pub(crate) fn force_at(&self, link: usize, s: f64) -> f64 {
        let element = &self.elements[link];
        match s {
            0.0 => element.before().force,
            1.0 => self.history_after(link).force,
            _ => self.paths[link].force_at(element, s),
        }
    }

    pub(crate) fn force_at_time(&self, link: usize, time: f64) -> f64 {
        self.force_at(link, self.elements[link].span.place_of(time))
    }

    /// The Legendre series of a link's deformation.
    pub(crate) fn deformation_series(&self, link: usize) -> &[f64] {
        self.paths[link].deformation()
    }

    /// The Legendre series of the force that a link has applied to the model.
    pub(crate) fn force_series(&self, link: usize) -> &[f64] {
        self.paths[link].applied_force()
    }
}
