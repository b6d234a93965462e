//! The closing summary.

use anyhow::Result;
use dg_runtime::{Integrator, Method};
use serde_json::{Value, json};

use super::Arguments;
use super::recorder::Recorder;
use crate::report::{Report, bytes};
use crate::schemes;

pub(super) fn report(
    arguments: &Arguments,
    integrator: &Integrator<'_>,
    recorder: &Recorder<'_>,
    seconds: f64,
) -> Result<Report> {
    let (asked, statistics, record) = (arguments.scheme.method()?, integrator.statistics(), &recorder.record);
    let method = Method::new(asked.family(), recorder.degree.unwrap_or(asked.degree()), asked.quadrature())?;
    let mut report = Report::default();
    report.add_method(method);
    let kernels =
        if method == asked && schemes::generated(method).is_some() { "generated" } else { "run-time" };
    report.add(
        "solver",
        &*statistics.solver,
        format!("{}; {kernels} kernels; {} of factors", statistics.solver, bytes(statistics.factor_bytes)),
    );
    let work = format!("{} to t = {}, {} rejected", statistics.slabs, integrator.time(), statistics.rejected);
    report.add(
        "slabs",
        statistics.slabs,
        format!("{work}; {} factorisations, {} solves", statistics.factorizations, statistics.solves),
    );
    for (key, value) in [
        ("kernels", json!(kernels)),
        ("unknowns", json!(integrator.u().len())),
        ("t_end", json!(integrator.time())),
        ("rejected", json!(statistics.rejected)),
        ("factorizations", json!(statistics.factorizations)),
        ("solves", json!(statistics.solves)),
        ("factor_bytes", json!(statistics.factor_bytes)),
        ("threads", json!(statistics.threads)),
        ("warnings", json!(integrator.warnings())),
    ] {
        report.add_silently(key, value);
    }
    let peaks: Vec<_> = record.columns.iter().zip(&record.peaks).collect();
    let largest = peaks.chunks(recorder.dofs.len()).filter_map(|of_field| {
        of_field.iter().rev().max_by(|a, b| a.1.value.abs().total_cmp(&b.1.value.abs()))
    });
    let lines: Vec<String> = largest
        .map(|(name, peak)| format!("{name} = {:.6e} at t = {}", peak.value, peak.time as f32))
        .collect();
    report.add(
        "peaks",
        peaks
            .iter()
            .map(|(name, peak)| json!({"column": name, "value": peak.value, "time": peak.time}))
            .collect::<Value>(),
        lines.join("\n"),
    );
    if let Some(totals) = record.totals {
        let text = format!(
            "{:.4e} stored, {:.4e} put in, {:.4e} lost to damping, {:.1e} to the scheme",
            totals.stored, totals.input, totals.damping, totals.scheme
        );
        report.add("energy", json!({"stored": totals.stored, "input": totals.input, "damping": totals.damping, "scheme": totals.scheme}), text);
        let defect = totals.largest_defect / totals.largest_energy.max(f64::MIN_POSITIVE);
        report.add("energy_defect", defect, format!("{defect:.1e} of the largest energy, at most"));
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
