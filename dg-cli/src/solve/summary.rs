//! The closing summary.

use anyhow::Result;
use dg_runtime::{Integrator, Method, Statistics};
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::energy::Totals;
use super::recorder::Recorder;
use crate::report::{Report, bytes};
use crate::schemes;

pub(super) fn report(
    arguments: &Arguments,
    integrator: &Integrator<'_>,
    recorder: &Recorder<'_>,
    seconds: f64,
) -> Result<Report> {
    let asked = arguments.scheme.method()?;
    let method =
        Method::new(asked.family(), recorder.main_degree().unwrap_or(asked.degree()), asked.quadrature())?;
    let is_generated = method == asked && schemes::generated(method).is_some();
    let mut report = Report::default();
    report.add_method(method);
    add_cost(&mut report, integrator, if is_generated { "generated" } else { "run-time" });
    let warnings = integrator.warnings().iter().map(String::as_str).chain(recorder.warning);
    report.add_silently("warnings", warnings.collect::<Value>());
    add_peaks(&mut report, recorder);
    if let Some(totals) = recorder.record.totals {
        add_energy(&mut report, totals);
        if arguments.output.check {
            report.add(
                "residual",
                totals.largest_residual,
                format!("{:.1e}, at most", totals.largest_residual),
            );
        }
    }
    if let Some(estimate) = integrator.error_estimate() {
        report.add("error_estimate", estimate, format!("{estimate:.1e} of the largest energy norm"));
    }
    report.add("seconds", seconds, format!("{seconds:.2}"));
    Ok(report)
}

fn add_cost(report: &mut Report, integrator: &Integrator<'_>, kernels: &str) {
    let Statistics { slabs, rejected, factorizations, solves, threads, factor_bytes, solver, .. } =
        integrator.statistics();
    let time = integrator.time();
    report.add(
        "solver",
        &**solver,
        format!("{solver}; {kernels} kernels; {} of factors", bytes(*factor_bytes)),
    );
    let work = format!(
        "{slabs} to t = {time}, {rejected} rejected; {factorizations} factorisations, {solves} solves"
    );
    report.add("slabs", *slabs, work);
    for (key, value) in [
        ("kernels", json!(kernels)),
        ("unknowns", json!(integrator.u().len())),
        ("t_end", json!(time)),
        ("rejected", json!(rejected)),
        ("factorizations", json!(factorizations)),
        ("solves", json!(solves)),
        ("factor_bytes", json!(factor_bytes)),
        ("threads", json!(threads)),
    ] {
        report.add_silently(key, value);
    }
}

/// Programs get each column's peak, and people the largest of each field.
fn add_peaks(report: &mut Report, recorder: &Recorder<'_>) {
    let peaks: Vec<_> = recorder.record.columns.iter().zip(&recorder.record.peaks).collect();
    let all =
        peaks.iter().map(|(name, peak)| json!({"column": name, "value": peak.value, "time": peak.time}));
    let largest = peaks.chunks(recorder.dofs.len()).filter_map(|of_field| {
        of_field.iter().rev().max_by(|(_, a), (_, b)| a.value.abs().total_cmp(&b.value.abs()))
    });
    let lines: Vec<String> = largest
        .map(|(name, peak)| format!("{name} = {:.6e} at t = {}", peak.value, peak.time as f32))
        .collect();
    report.add("peaks", all.collect::<Value>(), lines.join("\n"));
}

fn add_energy(report: &mut Report, totals: Totals) {
    let Totals { stored, input, damping, scheme, .. } = totals;
    let text = format!(
        "{stored:.4e} stored, {input:.4e} put in, {damping:.4e} lost to damping, {scheme:.1e} to the scheme"
    );
    report.add(
        "energy",
        json!({"stored": stored, "input": input, "damping": damping, "scheme": scheme}),
        text,
    );
    let defect = totals.largest_defect / totals.largest_energy.max(f64::MIN_POSITIVE);
    report.add("energy_defect", defect, format!("{defect:.1e} of the largest energy, at most"));
}
