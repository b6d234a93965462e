//! `dg inspect`: a report of a model's matrices and frequencies, and of the memory that its factors need.

use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use dg_response::__private::inspected_modes;
use dg_response::{Mode, Warning};
use dg_runtime::check::{self, Assumption, Definiteness, Inspection, MatrixFacts, Rounding};
use dg_runtime::solver::Direct;
use dg_runtime::wording::Message;
use dg_runtime::{Family, Method, System};
use serde_json::{Value, json};

use crate::console;
use crate::model::{self, ModelArguments};
use crate::report::{Format, Report, bytes};
use crate::schemes::SchemeArguments;

/// The massless unknowns that the text names.
const MOST_LISTED: usize = 8;

/// Without `--dt`, the forecast is for this share of the longest period. Its solver and memory hardly depend on the step.
const TYPICAL_STEP: f64 = 0.1;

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
    /// List so many of the lowest frequencies, rigid modes too
    #[arg(long, value_name = "K", help_heading = "Results")]
    modes: Option<NonZero<usize>>,
    /// Add each mode's effective mass, for a ground motion with this vector of displacements
    #[arg(long, value_name = "F", help_heading = "Results", requires = "modes")]
    influence: Option<PathBuf>,
    /// Or for one that moves these unknowns, such as '*:1'
    #[arg(
        long,
        value_name = "LIST",
        help_heading = "Results",
        requires = "modes",
        conflicts_with = "influence"
    )]
    direction: Option<String>,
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

fn add_massless(report: &mut Report, facts: &Inspection) {
    let massless: Vec<usize> = facts.massless.iter().map(|i| i + 1).collect();
    let mut listed: Vec<String> = massless.iter().take(MOST_LISTED).map(ToString::to_string).collect();
    if massless.len() > MOST_LISTED {
        listed.push("..".to_owned());
    }
    let text = match massless.len() {
        0 => "0".to_owned(),
        count => format!("{count} ({})", listed.join(", ")),
    };
    report.add("massless_unknowns", massless, text);
}

fn add_assumption(report: &mut Report, facts: &Inspection) {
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
}

fn with_seven_digits(hz: f64) -> String {
    let decimals = if hz == 0.0 { 0 } else { (6.0 - hz.log10().floor()).clamp(0.0, 15.0) as usize };
    format!("{hz:.decimals$} Hz")
}

fn add_modes(
    report: &mut Report,
    system: &System,
    modes: &[Mode],
    influence: Option<&[f64]>,
) -> dg_response::Result<()> {
    let mut listed: Vec<_> = modes.iter().map(|mode| json!({"frequency": mode.frequency})).collect();
    let numbered = (1..).zip(modes);
    let mut lines: Vec<String> =
        numbered.map(|(k, mode)| format!("{k:<4}{:>16}", with_seven_digits(mode.frequency))).collect();
    if let Some(influence) = influence {
        let total = dg_response::moving_mass(system, influence)?;
        report.add("total_mass", total, format!("{total:.6e}, along the influence vector"));
        let percent = |mass: f64| 100.0 * mass / total.max(f64::MIN_POSITIVE);
        let mut sum = 0.0;
        for ((mode, entry), line) in modes.iter().zip(&mut listed).zip(&mut lines) {
            let mass = mode.effective_mass(system, influence)?;
            sum += mass;
            entry["effective_mass"] = json!(mass);
            *line += &format!(
                "  effective mass {mass:<12.6e} {:6.2}%, {:6.2}% so far",
                percent(mass),
                percent(sum)
            );
        }
    }
    report.add("modes", listed, if lines.is_empty() { "none".to_owned() } else { lines.join("\n") });
    Ok(())
}

fn add_frequencies(report: &mut Report, facts: &Inspection) {
    let without_highest = if facts.mass.nullity > 0 { "infinite, as the mass is singular" } else { "none" };
    for (key, frequency, otherwise) in [
        ("lowest_frequency", facts.lowest_frequency, "none"),
        ("highest_frequency", facts.highest_frequency, without_highest),
    ] {
        report.add(key, frequency, frequency.map_or(otherwise.to_owned(), with_seven_digits));
    }
}

fn add_forecast(report: &mut Report, system: &System, method: Method, dt: f64) -> dg_response::Result<()> {
    let forecast = check::forecast(system, method, dt)?;
    report.add("solver", &*forecast.solver, &forecast.solver);
    let text = format!(
        "{}; {} while factoring on one thread",
        bytes(forecast.factor_bytes),
        bytes(forecast.peak_bytes)
    );
    report.add("factor_bytes", forecast.factor_bytes, text);
    report.add_silently("peak_bytes", forecast.peak_bytes);
    Ok(())
}

fn add_conditions(report: &mut Report, system: &System, like: Method, dt: f64) -> dg_response::Result<()> {
    for (key, name, family) in
        [("condition_dg1", "M-hat_n", Family::Dg1), ("condition_dg2", "M_n", Family::Dg2)]
    {
        let Ok(method) = Method::new(family, like.degree(), like.quadrature()) else { continue };
        let condition = check::condition(system, method, dt)?;
        let text = if condition.is_finite() {
            format!("{condition:.3e}, of {name} in the 1-norm")
        } else {
            format!("infinite: {name} is singular")
        };
        report.add(key, condition, text);
    }
    Ok(())
}

/// Also returns the warnings.
fn report(
    system: &System,
    method: Method,
    dt: Option<f64>,
    modes: Option<usize>,
    influence: Option<&[f64]>,
) -> dg_response::Result<(Report, Vec<Warning>)> {
    let mut facts = check::inspect(system, method.family())?;
    facts
        .warnings
        .extend(Rounding::of(system, &[], [], &mut Direct::new()).and_then(|rounding| rounding.warning()));
    let mut report = Report::default();
    report.add("unknowns", system.size(), system.size());
    for (key, matrix) in [("mass", facts.mass), ("damping", facts.damping), ("stiffness", facts.stiffness)] {
        add_matrix(&mut report, key, matrix);
    }
    add_massless(&mut report, &facts);
    report.add("rigid_modes", facts.stiffness.nullity, facts.stiffness.nullity);
    add_assumption(&mut report, &facts);
    let found = modes.map(|count| inspected_modes(system, &facts, count)).transpose()?;
    // A mode that has converged is better than the estimate.
    let converged = found.iter().flatten().map(|mode| mode.frequency).find(|&frequency| frequency > 0.0);
    facts.lowest_frequency = converged.or(facts.lowest_frequency);
    add_frequencies(&mut report, &facts);
    let mut remark = None;
    if let Some((count, modes)) = modes.zip(found) {
        if modes.len() < count {
            remark = Some(Warning::FewerModes { count: modes.len() });
        }
        add_modes(&mut report, system, &modes, influence)?;
    }
    report.add_method(method);
    let typical_step = TYPICAL_STEP / facts.lowest_frequency.unwrap_or(1.0);
    add_forecast(&mut report, system, method, dt.unwrap_or(typical_step))?;
    if let Some(dt) = dt {
        add_conditions(&mut report, system, method, dt)?;
    }
    report.add_silently(
        "warnings",
        facts.warnings.iter().map(|own| own.worded(&crate::flags::Flags)).collect::<Value>(),
    );
    Ok((report, remark.into_iter().chain(facts.warnings.into_iter().map(Warning::Runtime)).collect()))
}

/// For dg-python. What `dg inspect --format json` prints, and its warnings.
pub fn facts(
    system: &System,
    method: Method,
    dt: Option<f64>,
    modes: Option<usize>,
    influence: Option<&[f64]>,
) -> dg_response::Result<(Value, Vec<Warning>)> {
    report(system, method, dt, modes, influence).map(|(report, warnings)| (report.into_json(), warnings))
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let method = arguments.scheme.method()?;
    let mut reader = arguments.model.reader();
    let inputs = arguments.model.read(&mut reader).and_then(|(system, numbering)| {
        let influence =
            arguments.influence.as_ref().map(|path| model::read_vector(&mut reader, path, &system));
        let direction = arguments.direction.as_ref().map(|list| model::direction_of(list, &numbering));
        Ok((influence.or(direction).transpose()?, system))
    });
    model::tell_files(&reader);
    let (influence, system) = inputs?;
    let modes = arguments.modes.map(usize::from);
    let (report, warnings) = report(&system, method, arguments.dt, modes, influence.as_deref())?;
    warnings.iter().for_each(console::relay);
    console::print(&report.render(arguments.format))
}
