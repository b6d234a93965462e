//! Warnings about loads that can hardly be meant as they are given.

use dg_runtime::Signal;

use crate::problem::Problem;

/// A table's value counts from this share of its peak on.
const VISIBLE: f64 = 1e-6;

fn is_still(problem: &Problem) -> bool {
    let mut is_free = vec![true; problem.system.size()];
    problem.fixed.iter().for_each(|&unknown| is_free[unknown] = false);
    let mut forces = problem.terms.iter().flat_map(|term| term.vector.iter().zip(&is_free));
    let is_unloaded = !problem.has_general_load() && forces.all(|(&force, is_free)| force == 0.0 || !is_free);
    // A nonlinear force may drive the model by itself.
    is_unloaded && !problem.is_nonlinear() && problem.supports.is_empty() && problem.starts_at_rest()
}

fn of_table(signal: &Signal<'_>, is_support: bool, t_end: f64) -> Option<String> {
    let times = signal.sample_times();
    let (&first, &last) = times.first().zip(times.last())?;
    let peak = times.iter().fold(0.0, |most, &time| signal.value(time).abs().max(most));
    let counts = |time: f64| signal.value(time).abs() > VISIBLE * peak;
    let snaps = |inside: f64, outside: f64| is_support && counts(inside) && signal.value(outside) == 0.0;
    let doubt = if first >= t_end || last <= 0.0 {
        format!("misses the run, which goes from 0 to {t_end}")
    } else if first < 0.0 && times.iter().take_while(|&&time| time <= 0.0).any(|&time| counts(time)) {
        "loses its part before 0, where the run starts".to_owned()
    } else if last < t_end && snaps(last, last.next_up()) {
        "ends before the run, so its support snaps back to zero: extend the table to hold it".to_owned()
    } else if first > 0.0 && snaps(first, first.next_down()) {
        "starts after the run, so its support jumps from zero: extend the table".to_owned()
    } else {
        return None;
    };
    Some(format!("the table from t = {first} to {} {doubt}", last as f32))
}

pub(crate) fn of_loads(problem: &Problem, t_end: f64) -> Vec<String> {
    let of_terms = problem.terms.iter().filter_map(|term| of_table(&term.signal, false, t_end));
    let of_supports = problem.supports.iter().filter_map(|support| of_table(&support.signal, true, t_end));
    let of_tables = problem.tables.iter().filter_map(|(_, mixture)| of_table(mixture, false, t_end));
    let mut warnings: Vec<String> = of_terms.chain(of_tables).chain(of_supports).collect();
    warnings.dedup();
    if is_still(problem) {
        warnings.push(
            "nothing moves the model: no load acts on a free unknown, and it starts from rest".to_owned(),
        );
    }
    warnings
}
