//! Warnings about loads that can hardly be meant as they are given.

use dg_runtime::Signal;

use crate::problem::Problem;
use crate::warning::{TableMisfit, Warning};

/// A table's value counts as zero up to this share of its peak.
const VISIBLE: f64 = 1e-6;

fn is_still(problem: &Problem) -> bool {
    let is_free = problem.are_free();
    let mut forces = problem.terms.iter().flat_map(|term| term.vector.iter().zip(&is_free));
    let is_unloaded = !problem.has_general_load() && forces.all(|(&force, is_free)| force == 0.0 || !is_free);
    // A nonlinear force may drive the model by itself.
    is_unloaded && !problem.is_nonlinear() && problem.supports.is_empty() && problem.starts_at_rest()
}

fn of_table(signal: &Signal<'_>, is_support: bool, t_end: f64) -> Option<Warning> {
    let times = signal.sample_times();
    let (&first, &last) = times.first().zip(times.last())?;
    let peak = times.iter().fold(0.0, |most, &time| signal.value(time).abs().max(most));
    let counts = |time: f64| signal.value(time).abs() > VISIBLE * peak;
    let snaps = |inside: f64, outside: f64| is_support && counts(inside) && signal.value(outside) == 0.0;
    let misfit = if first >= t_end || last <= 0.0 {
        TableMisfit::Outside(t_end)
    } else if first < 0.0 && times.iter().take_while(|&&time| time <= 0.0).any(|&time| counts(time)) {
        TableMisfit::BeforeStart
    } else if last < t_end && snaps(last, last.next_up()) {
        TableMisfit::EndsEarly
    } else if first > 0.0 && snaps(first, first.next_down()) {
        TableMisfit::StartsLate
    } else {
        return None;
    };
    Some(Warning::Table { first, last, misfit })
}

pub(crate) fn of_loads(problem: &Problem, t_end: f64) -> Vec<Warning> {
    let of_terms = problem.terms.iter().filter_map(|term| of_table(&term.signal, false, t_end));
    let of_supports = problem.supports.iter().filter_map(|support| of_table(&support.signal, true, t_end));
    let of_tables = problem.tables.iter().filter_map(|(_, proxy)| of_table(proxy, false, t_end));
    let mut warnings: Vec<Warning> = of_terms.chain(of_tables).chain(of_supports).collect();
    warnings.dedup();
    let misfits = problem.supports.iter().filter_map(|support| support.signal.misfit_of_derivative(t_end));
    warnings.extend(misfits.map(|time| Warning::WrongDerivative { time }));
    warnings.extend(is_still(problem).then_some(Warning::NothingMoves));
    warnings
}
