//! A link between the nodes of a slab: its motion and its force there, and how far that force is from its law.
//!
//! The law is evaluated between each two nodes, and where the link reverses, and is compared with the polynomial through
//! the nodal forces. The difference acts as an impulse on the nearby mass, which gives an error in the energy norm. The
//! same points show whether the law has switched to another branch.

use super::element::{Element, elastic_part, finite_or_zero};
use super::law::{Linearization, LinkState};
use super::rule::{Rule, multiply};
use crate::legendre;
use crate::vectors::{MAX_BLOCKS, dot, largest};

/// The bisections that locate where a law changes branch, to a millionth of the gap between two nodes.
const BISECTIONS: usize = 20;

/// The steps of false position that find where a link reverses. The deformation is flat there, so few are enough.
const TURNING_STEPS: usize = 3;

/// A difference between a law's force and its polynomial counts as rounding below this share of the force's terms,
/// times the square of the number of coefficients.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

type Series = [f64; MAX_BLOCKS + 1];

/// The Legendre series of a link on a slab. Those of `x`, `v` and `z` are continuous from slab to slab.
pub(super) struct LinkPath {
    terms: usize,
    x: Series,
    v: Series,
    z: Series,
    /// The series of the force and of the state's rate, which have one term less than the others.
    force: Series,
    rate: Series,
}

/// How far a slab's polynomials are from the law of one link.
#[derive(Clone, Copy, Default)]
pub(super) struct Defect {
    /// The largest impulse, between two nodes, of the difference in force.
    pub(super) impulse: f64,
    /// The error in the force that an error of the internal state causes.
    pub(super) offset: f64,
    /// The place in [0, 1] at which the law first changes branch.
    pub(super) switch: Option<f64>,
}

impl Default for LinkPath {
    fn default() -> Self {
        let zero = [0.0; MAX_BLOCKS + 1];
        Self { terms: 0, x: zero, v: zero, z: zero, force: zero, rate: zero }
    }
}

fn write_integral(start: f64, h: f64, rate: &[f64], integral: &mut Series) {
    for (l, coefficient) in integral[..=rate.len()].iter_mut().enumerate() {
        *coefficient = h * legendre::integral(|k| rate[k], rate.len(), l);
    }
    integral[0] += start;
}

impl LinkPath {
    /// Fits the series to a link's velocities and forces at the nodes.
    pub(super) fn fit(&mut self, rule: &Rule, element: &Element<'_>, velocities: &[f64], forces: &[f64]) {
        let count = rule.count();
        let h = element.span.length;
        self.terms = count + 1;
        multiply(&rule.coefficients, forces, &mut self.force);
        multiply(&rule.coefficients, velocities, &mut self.v);
        write_integral(element.start.displacement, h, &self.v[..count], &mut self.x);
        // The Radau polynomial takes the jump out of the velocity.
        let at_start: f64 = (0..count).map(|l| legendre::at_start(l) * self.v[l]).sum();
        self.v[count] = (element.start.velocity - at_start) * legendre::at_start(count) / 2.0;
        self.v[count - 1] -= self.v[count];
        let mut rates = [0.0; MAX_BLOCKS];
        rates.iter_mut().zip(&element.rates).for_each(|(value, rate)| *value = rate.value);
        multiply(&rule.coefficients, &rates[..count], &mut self.rate);
        write_integral(element.before().z, h, &self.rate[..count], &mut self.z);
    }

    pub(super) fn deformation(&self) -> &[f64] {
        &self.x[..self.terms]
    }

    pub(super) fn applied_force(&self) -> &[f64] {
        &self.force[..self.terms - 1]
    }

    fn basis(&self, s: f64) -> Series {
        let mut basis = [0.0; MAX_BLOCKS + 1];
        basis[..self.terms].iter_mut().zip(legendre::values(s)).for_each(|(own, psi)| *own = psi);
        basis
    }

    /// The link's state at `s`, where `basis` has the Legendre polynomials. Yielding assumes a monotonic move from
    /// `previous`.
    fn point(&self, element: &Element<'_>, previous: &LinkState, s: f64, basis: &[f64]) -> LinkState {
        let [x, v, z] = [&self.x, &self.v, &self.z].map(|series| dot(&series[..self.terms], basis));
        element.moved(previous, LinkState { t: element.time(s), x, v, z }, 0.0, 0.0)
    }

    /// The law's force at a point, corrected for the model's response (see `resolvent`), and the polynomial's force.
    fn forces(
        &self,
        element: &Element<'_>,
        previous: &LinkState,
        point: LinkState,
        basis: &[f64],
    ) -> (Linearization, f64) {
        let applied = dot(self.applied_force(), basis);
        let law = |dx: f64, dv: f64| element.force(element.moved(previous, point, dx, dv));
        (element.compliance.resolve(applied, law).force, applied)
    }

    /// The link's state at the latest node before `s`, or at the slab's start.
    fn previous(element: &Element<'_>, s: f64) -> LinkState {
        let time = element.span.start + s * element.span.length;
        element.points.iter().rfind(|point| point.t < time).copied().unwrap_or_else(|| element.entering())
    }

    pub(super) fn state_at(&self, element: &Element<'_>, s: f64) -> LinkState {
        self.point(element, &Self::previous(element, s), s, &self.basis(s))
    }

    /// The link's force at `s`, by its law. For a link far stiffer than the model, this tends to the polynomial through
    /// the nodal forces, which is then more accurate.
    pub(super) fn force_at(&self, element: &Element<'_>, s: f64) -> f64 {
        let previous = Self::previous(element, s);
        let basis = self.basis(s);
        let (law, applied) =
            self.forces(element, &previous, self.point(element, &previous, s, &basis), &basis);
        if law.value.is_finite() { law.value } else { applied }
    }

    /// The place at which the deformation's rate changes sign, between two pairs `(place, rate)`.
    fn turning_place(&self, mut low: (f64, f64), mut high: (f64, f64)) -> f64 {
        let between = |low: (f64, f64), high: (f64, f64)| low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1);
        for _ in 0..TURNING_STEPS {
            let s = between(low, high);
            let v = dot(&self.v[..self.terms], &self.basis(s));
            if v * low.1 > 0.0 { low = (s, v) } else { high = (s, v) }
        }
        between(low, high)
    }

    /// Compares the law with the polynomials between each two nodes, and where the link reverses, since a brief contact
    /// may show only there.
    pub(super) fn defect(&self, rule: &Rule, element: &Element<'_>) -> Defect {
        let mut defect = Defect::default();
        let mut previous = element.entering();
        let mut branch = element.branch(previous);
        let mut from = 0.0;
        for ((test_point, &to), node) in rule.test_points.iter().zip(&rule.nodes).zip(&element.points) {
            let mut other_side = None;
            let mut look = |s: f64, basis: &[f64]| {
                let point = self.point(element, &previous, s, basis);
                self.add_defect(&mut defect, element, [&previous, &point], basis, test_point.width, rule);
                if other_side.is_none() && element.branch(point) != branch {
                    other_side = Some(s);
                }
                point
            };
            look(test_point.place, &test_point.basis);
            if previous.v * node.v < 0.0 && to > from {
                let s = self.turning_place((from, previous.v), (to, node.v));
                let turn = look(s, &self.basis(s));
                defect.offset = defect.offset.max(reversal_error(element, [&previous, &turn, node]));
            }
            let next_branch = element.branch(*node);
            if let Some(s) = other_side.or((next_branch != branch).then_some(to)) {
                self.locate_switch(&mut defect, rule, element, &previous, [from, s]);
            }
            branch = next_branch;
            previous = *node;
            from = to;
        }
        defect
    }

    /// Bisects for where the law changes branch, between the `previous` point and one on another branch. The force's
    /// error is measured on the way, which reveals a barrier that is far narrower than the slab's travel.
    fn locate_switch(
        &self,
        defect: &mut Defect,
        rule: &Rule,
        element: &Element<'_>,
        previous: &LinkState,
        [mut low, mut high]: [f64; 2],
    ) {
        let branch = element.branch(*previous);
        // A link that is stuck in a discontinuity changes sides all the time, by rounding.
        let bisections = if element.jump > 0.0 { 0 } else { BISECTIONS };
        for _ in 0..bisections {
            let middle = f64::midpoint(low, high);
            let basis = self.basis(middle);
            let point = self.point(element, previous, middle, &basis);
            if element.branch(point) == branch {
                low = middle;
            } else {
                self.add_defect(defect, element, [previous, &point], &basis, middle - low, rule);
                high = middle;
            }
        }
        defect.switch.get_or_insert(f64::midpoint(low, high));
    }

    /// Raises `defect` to the polynomials' error at a point, which stands for the share `width` of the slab.
    fn add_defect(
        &self,
        defect: &mut Defect,
        element: &Element<'_>,
        [previous, &point]: [&LinkState; 2],
        basis: &[f64],
        width: f64,
        rule: &Rule,
    ) {
        let h = element.span.length;
        let (force, applied) = self.forces(element, previous, point, basis);
        let terms = largest(self.applied_force()).max(element.jump)
            + (force.dx * point.x).abs() / (1.0 + element.compliance.gain(&force).abs());
        let rounding = ROUNDING * terms * (self.terms * self.terms) as f64;
        // Where the law's force is not finite, count the whole force as error.
        let missed = if force.value.is_finite() { (force.value - applied).abs() } else { terms };
        defect.impulse = defect.impulse.max(h * width * (missed - rounding));
        if element.rates.is_empty() {
            return;
        }
        let rate = element.link.law.rate(point).unwrap_or_default();
        let [dx, dv, dz] = [rate.dx, rate.dv, rate.dz].map(|slope| finite_or_zero(slope).abs());
        // An internal state that relaxes fast, by itself or through the model, keeps little of an error in its rate.
        let relaxation = dz + force.dz.abs() * (dx * element.compliance.x + dv * element.compliance.v);
        let missed = finite_or_zero(rate.value - dot(&self.rate[..self.terms - 1], basis)).abs();
        let of_state = h * width * missed / (1.0 + h * rule.mean_diagonal * relaxation);
        defect.offset = defect.offset.max(force.dz.abs() * of_state - rounding);
    }
}

/// The error in a yielding link's force, because its state went from node to node and not through the `turn` between.
fn reversal_error(element: &Element<'_>, [previous, turn, node]: [&LinkState; 3]) -> f64 {
    let Some(limit) = element.limit else { return 0.0 };
    let missed = elastic_part(limit, turn, node.x) - elastic_part(limit, previous, node.x);
    let stiffness = element.link.law.force(*turn).dz.abs();
    stiffness * missed.abs() / (1.0 + element.compliance.x * stiffness)
}
