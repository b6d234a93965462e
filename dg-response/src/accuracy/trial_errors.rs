//! The errors that one trial on a subspace has shown: those of its steps, of its vectors, and of rounding.

use dg_reduce::{ORDERS, TWIN_MARGIN};
use dg_runtime::vectors::largest;
use dg_runtime::{Field, Peak};

use super::comparison::Comparison;
use super::goal::Goal;
use super::growth::GrowingSubspace;
use super::linear::order_of;
use super::policy::GROWTH;
use super::resolution::StepErrors;
use super::scales::Scale;
use crate::error::Result;
use crate::output::Columns;
use crate::subspace::Projected;

/// Each column's relative error, split by its cause: the time steps, the subspace's size, and rounding.
pub(super) struct TrialErrors {
    step_errors: Vec<f64>,
    /// The change from the smaller projection, if there was one.
    pub(super) subspace_errors: Vec<f64>,
    pub(super) rounding_errors: Vec<f64>,
    pub(super) zones: StepErrors,
}

/// The factor on the difference between two projections that covers a resonant mode which both lack: the load's
/// frequency times the mode's decay time. It is 1 if both have equally many modes up to that frequency.
fn amplification(goal: &Goal, projections: [&Projected; 2]) -> f64 {
    // The frequency that is read from a signal's pieces is a little below that of its wave.
    let frequency = (GROWTH * goal.survey.highest_frequency).max(goal.survey.typical_frequency);
    let [larger, smaller] = projections.map(|projected| projected.free.modes_below(frequency));
    if larger == smaller { 1.0 } else { (frequency * goal.memory(frequency).min(goal.survey.t_end)).max(1.0) }
}

/// The worst-case relative rounding error of each column. `norms` are the largest 2-norms of the projected u, v and a.
/// A link's force gets the figure of its deformation. The acceleration of a massless or penalised unknown has no known
/// limit: its rounding grows from one Krylov vector to the next, and a penalty's mode amplifies it.
fn most_rounding(
    goal: &Goal,
    growth: &GrowingSubspace,
    columns: &Columns,
    scales: &[Scale],
    norms: [f64; ORDERS],
) -> Result<Vec<f64>> {
    let Projected { free, problem } = growth.latest();
    let [unknowns, observed] =
        columns.on_free_unknowns()?.map(|rows| growth.subspace.free.sensitivities(free, &rows));
    let of_link = |&link: &usize| {
        let weights = problem.links[link].weights().iter().filter(|(unknown, _)| *unknown < free.vectors());
        weights.map(|&(_, weight)| weight).fold(0.0, f64::hypot)
    };
    let of_unknown = |field: Field, unknown: usize, length: f64| match field {
        Field::Acceleration if goal.diagonals.free_masses[unknown] == 0.0 && length > 0.0 => f64::INFINITY,
        _ => length * norms[order_of(field)],
    };
    let of_fields = columns.fields.iter().flat_map(|&field| {
        let lengths = columns.unknowns.iter().zip(&unknowns);
        lengths.map(move |(&unknown, &length)| of_unknown(field, unknown, length))
    });
    let of_rows = observed.into_iter().chain(columns.links.iter().map(of_link)).map(|norm| norm * norms[0]);
    let relative = |(size, scale): (f64, &Scale)| {
        if size > 0.0 { scale.relative(free.rounding * size) } else { 0.0 }
    };
    let mut errors: Vec<f64> = of_fields.chain(of_rows).zip(scales).map(relative).collect();
    errors.extend_from_within(columns.first_link()..);
    Ok(errors)
}

impl TrialErrors {
    /// Splits up the errors of a finished comparison, whose columns have these `peaks`. `norms` are the largest 2-norms
    /// of the projected u, v and a. The difference between the two degrees counts `margin` times.
    pub(super) fn new(
        goal: &Goal,
        growth: &GrowingSubspace,
        comparison: &Comparison,
        columns: &Columns,
        peaks: &[Peak],
        margin: f64,
        norms: [f64; ORDERS],
    ) -> Result<Self> {
        let larger = growth.latest();
        let differences = &comparison.partners[0].differences;
        let scales = goal.compliances.scales_of(columns, peaks);
        let (step_errors, zones) = differences.step_errors(columns, peaks, margin, goal);
        let mut subspace_errors = vec![0.0; peaks.len()];
        if let Some(smaller) = growth.partner() {
            let factor = amplification(goal, [larger, smaller]);
            // Spread the lost initial motion evenly over the unknowns. If more vectors do not lessen it, `tail`
            // magnifies it.
            let height = (growth.subspace.free.size() as f64).sqrt().recip();
            let lost = larger.free.lost_by(&smaller.free, goal.survey.t_end);
            let changes = &comparison.partners[1].differences;
            for (column, (error, &scale)) in subspace_errors.iter_mut().zip(&scales).enumerate() {
                let field = columns.field_of(column);
                let change = changes.subspace_error(column, field, peaks, scale);
                let order = order_of(columns.needed_fields[field]);
                let wave = goal.wave_amplitude(columns, column, height * lost[order]);
                *error = (factor * change).max(scale.relative(wave));
            }
        }
        let mut rounding_errors = most_rounding(goal, growth, columns, &scales, norms)?;
        for (column, (error, scale)) in rounding_errors.iter_mut().zip(scales).enumerate() {
            let twins = comparison.partners.iter().filter(|partner| partner.is_unrelated());
            let difference =
                twins.map(|twin| twin.differences.column_difference(column, peaks)).reduce(f64::max);
            *error = difference.map_or(*error, |largest| error.min(scale.relative(TWIN_MARGIN * largest)));
        }
        Ok(Self { step_errors, subspace_errors, rounding_errors, zones })
    }

    /// Whether rounding takes more than its third of the accuracy, which it shares with the steps and the vectors.
    pub(super) fn is_spoilt(&self, goal: &Goal) -> bool {
        3.0 * largest(&self.rounding_errors) > goal.accuracy
    }

    /// The whole error of each column, in which the change from the smaller projection counts `tail` times.
    pub(super) fn totals(&self, tail: f64) -> Vec<f64> {
        let parts = self.step_errors.iter().zip(&self.subspace_errors).zip(&self.rounding_errors);
        parts.map(|((steps, change), rounding)| steps + tail * change + rounding).collect()
    }
}
