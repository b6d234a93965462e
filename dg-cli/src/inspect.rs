//! `dg inspect`.

use anyhow::Result;
use dg_runtime::check::{self, Assumption, Definiteness, MatrixFacts};
use dg_runtime::{Family, Method};
use serde_json::json;

use crate::model::ModelArguments;
use crate::report::{Format, Report, bytes};
use crate::schemes::SchemeArguments;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    scheme: SchemeArguments,
    /// Also estimate the condition numbers of the paper's slab matrices for this step
    #[arg(long, value_name = "H")]
    dt: Option<f64>,
    #[arg(long, help_heading = "Results", value_enum, default_value_t)]
    format: Format,
}

fn add_matrix(
    report: &mut Report,
    key: &str,
    MatrixFacts { nonzeros, symmetric, definiteness, nullity, .. }: MatrixFacts,
) {
    let sign = match definiteness {
        Definiteness::Zero => "zero",
        Definiteness::Definite => "positive definite",
        Definiteness::Semidefinite => "positive semidefinite",
        _ => "indefinite",
    };
    let singular = if nullity > 0 { format!(" (nullity {nullity})") } else { String::new() };
    let text = match (nonzeros, symmetric) {
        (0, _) => "none".to_owned(),
        (_, true) => format!("{nonzeros} entries, symmetric, {sign}{singular}"),
        (_, false) => format!("{nonzeros} entries, not symmetric; its symmetric part is {sign}{singular}"),
    };
    report.add(
        key,
        json!({"nonzeros": nonzeros, "symmetric": symmetric, "definiteness": sign, "nullity": nullity}),
        text,
    );
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (method, mut reader) = (arguments.scheme.method()?, arguments.model.reader());
    let system = arguments.model.read(&mut reader);
    crate::model::tell(&reader);
    let system = system?;
    let (facts, mut report) = (check::inspect(&system, method.family())?, Report::default());
    report.add("unknowns", system.size(), system.size());
    for (key, matrix) in [("mass", facts.mass), ("damping", facts.damping), ("stiffness", facts.stiffness)] {
        add_matrix(&mut report, key, matrix);
    }
    let massless: Vec<usize> = facts.massless.iter().map(|i| i + 1).collect();
    let listed: Vec<String> = massless
        .iter()
        .take(8)
        .map(ToString::to_string)
        .chain(massless.get(8).map(|_| "..".to_owned()))
        .collect();
    report.add(
        "massless_unknowns",
        &massless[..],
        if massless.is_empty() {
            "0".to_owned()
        } else {
            format!("{} ({})", massless.len(), listed.join(", "))
        },
    );
    report.add("rigid_modes", facts.stiffness.nullity, facts.stiffness.nullity);
    let (case, text) = match facts.assumption {
        Some(Assumption::Undamped) => {
            (Some("a"), "case a of the paper's Assumption 1: M and A definite, D = 0")
        }
        Some(Assumption::Damped) => {
            (Some("b"), "case b of the paper's Assumption 1: M and D definite, A semidefinite")
        }
        _ => (None, "neither case of the paper's Assumption 1"),
    };
    report.add("assumption", case, text);
    let unknown_highest = if facts.mass.nullity > 0 { "infinite, as the mass is singular" } else { "none" };
    for (key, frequency, otherwise) in [
        ("lowest_frequency", facts.lowest_frequency, "none"),
        ("highest_frequency", facts.highest_frequency, unknown_highest),
    ] {
        let digits = |hz: f64| (6.0 - hz.log10().floor()).clamp(0.0, 15.0) as usize;
        report.add(
            key,
            frequency,
            frequency.map_or(otherwise.to_owned(), |hz| format!("{hz:.*} Hz", digits(hz))),
        );
    }
    report.add_method(method);
    // The path and the memory hardly depend on the step.
    let forecast = check::forecast(
        &system,
        method,
        arguments.dt.unwrap_or(0.1 / facts.lowest_frequency.unwrap_or(1.0)),
    )?;
    report.add("solver", &*forecast.solver, &forecast.solver);
    report.add(
        "factor_bytes",
        forecast.factor_bytes,
        format!("{}; {} while factoring", bytes(forecast.factor_bytes), bytes(forecast.peak_bytes)),
    );
    report.add_silently("peak_bytes", forecast.peak_bytes);
    for (key, name, family) in
        [("condition_dg1", "M-hat_n", Family::Dg1), ("condition_dg2", "M_n", Family::Dg2)]
    {
        if let (Some(dt), Ok(method)) =
            (arguments.dt, Method::new(family, method.degree(), method.quadrature()))
        {
            let condition = check::condition(&system, method, dt)?;
            let text = if condition.is_finite() {
                format!("{condition:.3e}, of {name} in the 1-norm")
            } else {
                format!("infinite: {name} is singular")
            };
            report.add(key, condition, text);
        }
    }
    facts.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    report.add_silently("warnings", facts.warnings);
    crate::print(&report.render(arguments.format))
}
