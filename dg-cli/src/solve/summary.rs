//! The closing summary, and the verdict on the accuracy.

use anyhow::Result;
use dg_response::{Energy, Evidence, Fact, Listing, Quantity, Route, Summary};
use dg_runtime::{Field, Statistics};

use super::heading::Heading;
use crate::flags::Flags;
use crate::report::bytes;

/// The most columns, and the most records of a suite, that the error "accuracy was not reached" lists.
const MOST_NAMED: usize = 12;

/// The most peaks that the text lists, so that it fits on a screen.
const MOST_LISTED: usize = 24;

/// An answer is written, but some columns are less accurate than was asked.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct NotReached(String);

/// The summary of one answer. It has the residual only if the run writes its checks.
pub(super) fn report(heading: &Heading, summary: &Summary, has_checks: bool) -> Listing {
    let mut report = Listing::default();
    let method = summary.method;
    let scheme = if is_exact_in_time(summary) {
        "exact in time, on each piece of the load"
    } else {
        &method.to_string()
    };
    report.add_method(method, scheme);
    if let Some(evidence) = &summary.evidence {
        add_evidence(&mut report, evidence);
    }
    add_cost(&mut report, summary);
    add_slowest(&mut report, heading, std::slice::from_ref(summary));
    report.add_warnings(&summary.warnings, &Flags);
    add_frame(&mut report, heading);
    add_peaks(&mut report, heading, summary);
    if let Some(energy) = summary.energy {
        add_energy(&mut report, energy, heading.has_links());
        if has_checks {
            report.add(
                "residual",
                energy.largest_residual,
                format!("{:.1e}, at most", energy.largest_residual),
            );
        }
    }
    if let Some(estimate) = summary.error_estimate {
        report.add("error_estimate", estimate, format!("{estimate:.1e} of the largest energy norm"));
    }
    report
}

fn is_exact_in_time(summary: &Summary) -> bool {
    summary.evidence.as_ref().is_some_and(|evidence| evidence.is_exact_in_time)
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Adds the lowest natural frequency found in any run. An implausible one reveals swapped files or mixed units.
pub(super) fn add_slowest(report: &mut Listing, heading: &Heading, summaries: &[Summary]) {
    let Some(hertz) = summaries.iter().filter_map(|summary| summary.lowest_frequency).reduce(f64::min) else {
        return;
    };
    let four_digits = format!("{hertz:.3e}").parse().unwrap_or(hertz);
    let rigid = if hertz == 0.0 { ", that of a rigid motion" } else { "" };
    let unlinked = if heading.has_links() { ", without the links" } else { "" };
    let text = format!("{four_digits} Hz is the lowest frequency that the run has seen{rigid}{unlinked}");
    report.add_fact("lowest_frequency", hertz);
    report.add_line("slowest", text);
}

fn route_in_words(evidence: &Evidence) -> String {
    match evidence.route {
        Route::Subspace => format!("subspace of {}", counted(evidence.vectors as u64, "vector")),
        _ => "full slabs".to_owned(),
    }
}

fn verdict(evidence: &Evidence) -> String {
    let not = if evidence.is_reached() { "" } else { ", which is NOT reached" };
    let bounds = (0..evidence.errors.len()).filter(|&column| evidence.is_bound(column)).count();
    let kind = match bounds {
        _ if evidence.accuracy_is_bound() => "a bound".to_owned(),
        0 => "an estimate".to_owned(),
        _ => format!("an estimate; {bounds} of {} columns have a bound", evidence.errors.len()),
    };
    format!("{:.1e} ({kind}), for {:e}{not}", evidence.accuracy(), evidence.asked)
}

/// The line that sums up one record of a suite.
pub(super) fn in_one_line(summary: &Summary) -> String {
    match &summary.evidence {
        Some(evidence) => {
            format!(
                "{}, step {}, accuracy {}",
                route_in_words(evidence),
                evidence.step as f32,
                verdict(evidence)
            )
        }
        None => format!("{} slabs to t = {}", summary.statistics.slabs, summary.time),
    }
}

fn add_evidence(report: &mut Listing, evidence: &Evidence) {
    report.add("route", evidence.route.name(), route_in_words(evidence));
    report.add_fact("vectors", evidence.vectors);
    report.add("step", evidence.step, evidence.step as f32);
    report.add("accuracy", evidence.accuracy(), verdict(evidence));
    report.add_fact("accuracy_is_bound", evidence.accuracy_is_bound());
    report.add_fact("accuracy_asked", evidence.asked);
}

fn add_cost(report: &mut Listing, summary: &Summary) {
    let Statistics {
        slabs, rejected, factorizations, solves, iterations, threads, factor_bytes, solver, ..
    } = &summary.statistics;
    let time = summary.time;
    let kernels = if summary.has_generated_kernels { "generated" } else { "run-time" };
    let kernel_text = if is_exact_in_time(summary) { String::new() } else { format!("; {kernels} kernels") };
    report.add("solver", &**solver, format!("{solver}{kernel_text}; {} of factors", bytes(*factor_bytes)));
    let factorizations_in_words = counted(*factorizations, "factorisation");
    let work = format!(
        "{slabs} to t = {time}, {rejected} rejected; {factorizations_in_words}, {}",
        counted(*solves, "solve")
    );
    let of_iterations =
        if *iterations > 0 { format!(", {}", counted(*iterations, "iteration")) } else { String::new() };
    report.add("slabs", *slabs, work + &of_iterations);
    report.add_fact("kernels", kernels);
    report.add_fact("unknowns", summary.unknowns);
    report.add_fact("t_end", time);
    report.add_fact("rejected", *rejected);
    report.add_fact("factorizations", *factorizations);
    report.add_fact("solves", *solves);
    report.add_fact("iterations", *iterations);
    report.add_fact("factor_bytes", *factor_bytes);
    report.add_fact("threads", *threads);
}

/// Under a ground motion, adds the frame of reference of the columns.
pub(super) fn add_frame(report: &mut Listing, heading: &Heading) {
    let Some(is_absolute) = heading.is_absolute else { return };
    let text = match (is_absolute, !heading.columns_of(Quantity::Field(Field::Acceleration)).is_empty()) {
        (true, _) => "accelerations are absolute; all others are relative to the ground",
        (false, true) => "relative to the ground, accelerations too; --absolute adds the ground's",
        (false, false) => "relative to the ground",
    };
    report.add("columns", if is_absolute { "absolute accelerations" } else { "relative" }, text);
}

/// Lists each column's value on a line. If there are too many, the groups of columns (each field, the observed rows,
/// the links' deformations and their forces) take turns to contribute their next largest value.
pub(super) fn listed(heading: &Heading, values: &[f64], remark: impl Fn(usize) -> String) -> String {
    let mut ranked: Vec<(usize, usize)> = Vec::new();
    for group in &heading.groups {
        let mut columns: Vec<usize> = group.columns.clone().collect();
        columns.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
        ranked.extend(columns.into_iter().take(MOST_LISTED).enumerate());
    }
    ranked.sort_unstable();
    ranked.truncate(MOST_LISTED);
    ranked.sort_unstable_by_key(|&(_, column)| column);
    let left_out = values.len() - ranked.len();
    let line = |(rank, column): (usize, usize)| {
        let largest = if left_out > 0 && rank == 0 { ", the largest of its kind" } else { "" };
        format!("{} = {:.6e}{}{largest}", heading.names[column], values[column], remark(column))
    };
    let rest =
        (left_out > 0).then(|| format!("and {left_out} more that are smaller, which --format json lists"));
    ranked.into_iter().map(line).chain(rest).collect::<Vec<_>>().join("\n")
}

fn add_peaks(report: &mut Listing, heading: &Heading, summary: &Summary) {
    let peaks = &summary.peaks;
    let described = |column: usize| {
        let name = heading.names[column].as_str();
        let mut facts = vec![
            ("column", name.into()),
            ("value", peaks[column].value.into()),
            ("time", peaks[column].time.into()),
        ];
        if let Some(evidence) = &summary.evidence {
            facts.push(("accuracy", evidence.errors[column].into()));
            facts.push(("is_bound", evidence.is_bound(column).into()));
        }
        Fact::Record(facts)
    };
    let values: Vec<f64> = peaks.iter().map(|peak| peak.value).collect();
    let text = listed(heading, &values, |column| format!(" at t = {}", peaks[column].time as f32));
    report.add("peaks", (0..peaks.len()).map(described).collect::<Fact>(), text);
}

fn add_energy(report: &mut Listing, energy: Energy, has_links: bool) {
    let Energy { stored, input, damping, nonlinear, scheme, .. } = energy;
    let mut parts = vec![("stored", stored), ("input", input), ("damping", damping), ("scheme", scheme)];
    let mut link_text = String::new();
    if has_links {
        parts.push(("links", nonlinear));
        link_text = format!("{nonlinear:.4e} taken by links, ");
    }
    let text = format!(
        "{stored:.4e} stored, {input:.4e} put in, {link_text}{damping:.4e} lost to damping, {scheme:.1e} to the scheme"
    );
    report.add(
        "energy",
        Fact::Record(parts.into_iter().map(|(key, part)| (key, part.into())).collect()),
        text,
    );
    let defect = energy.largest_defect / energy.largest_energy.max(f64::MIN_POSITIVE);
    report.add("energy_defect", defect, format!("{defect:.1e} of the largest energy, at most"));
}

/// Joins the first `MOST_NAMED` items, followed by the count of the others.
fn abridged(mut items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let mut named: Vec<String> = items.by_ref().take(MOST_NAMED).collect();
    named.extend((items.len() > 0).then(|| format!("and {} more", items.len())));
    named.join(separator)
}

/// The columns that are not accurate enough, the worst first.
fn missed_columns(heading: &Heading, Evidence { asked, errors, .. }: &Evidence) -> String {
    let mut missed: Vec<(&String, &f64)> =
        heading.names.iter().zip(errors).filter(|&(_, error)| error > asked).collect();
    missed.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    abridged(missed.into_iter().map(|(name, error)| format!("{name} reached {error:.1e}")), ", ")
}

/// Fails if any answer is less accurate than was asked. In a suite, `records` has the name of each.
pub(super) fn check_accuracy(
    heading: &Heading,
    summaries: &[Summary],
    records: Option<&[String]>,
) -> Result<()> {
    let evidence = summaries.iter().filter_map(|summary| summary.evidence.as_ref());
    let missed: Vec<(usize, &Evidence)> =
        evidence.enumerate().filter(|(_, evidence)| !evidence.is_reached()).collect();
    let Some((_, Evidence { asked, obstacle, .. })) = missed.first() else { return Ok(()) };
    let places = missed.iter().map(|&(index, evidence)| {
        let record = records.map(|names| format!("in {}, ", names[index])).unwrap_or_default();
        record + &missed_columns(heading, evidence)
    });
    let advice = obstacle.map(|obstacle| format!(". {obstacle}")).unwrap_or_default();
    Err(NotReached(format!(
        "the accuracy {asked:e} was not reached: {}.\nThe best answer has been written{advice}",
        abridged(places, "; ")
    ))
    .into())
}
