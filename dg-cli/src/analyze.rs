//! `dg analyze`: a scheme's proofs as a report, a plot of its accuracy, and a step for a frequency.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use anyhow::Result;
use dg_exact::{Analysis, LeadingTerm, Method, RationalFunction, Response};
use dg_io::plot::{self, Panel};
use dg_runtime::check::{self, Recommendation};
use serde_json::{Value, json};

use crate::console;
use crate::report::{Format, Report};
use crate::schemes::SchemeArguments;

/// The plots reach so far to either side of one step in a period.
const DECADES: i32 = 2;
const POINTS_A_DECADE: i32 = 40;

/// In a longer slab there is no oscillation left to measure.
const PERIODS_A_COEFFICIENT: f64 = 0.3;

/// Smaller values are lost in rounding.
const ROUNDING: f64 = 1e-13;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    #[command(flatten)]
    scheme: SchemeArguments,
    #[arg(long, help_heading = "Results", value_enum, default_value_t)]
    format: Format,
    /// Draw spectral radius, damping and period error beside Newmark, as .svg or .png
    #[arg(long, help_heading = "Results", value_name = "F")]
    plot: Option<PathBuf>,
    /// Recommend a step and a degree for this highest frequency that matters
    #[arg(long, value_name = "HZ", requires_all = ["t_end", "tolerance"])]
    frequency: Option<f64>,
    /// The length of the run
    #[arg(long, value_name = "T", requires = "frequency")]
    t_end: Option<f64>,
    /// The relative error that is allowed
    #[arg(long, value_name = "E", requires = "frequency")]
    tolerance: Option<f64>,
}

fn function(function: &RationalFunction) -> Value {
    let [numerator, denominator] = [function.numerator(), function.denominator()]
        .map(|side| side.iter().map(ToString::to_string).collect::<Value>());
    json!({"numerator": numerator, "denominator": denominator})
}

fn add_term(
    report: &mut Report,
    key: &str,
    LeadingTerm { coefficient, power, .. }: &LeadingTerm,
    remark: &str,
) {
    let value = json!({"coefficient": coefficient.to_string(), "power": power});
    report.add(key, value, format!("{coefficient} (omega dt)^{power} + .., {remark}"));
}

fn add_advice(report: &mut Report, key: &str, Recommendation { method, dt, slabs, .. }: Recommendation) {
    let r = method.degree();
    report.add(
        key,
        json!({"r": r, "dt": dt, "slabs": slabs}),
        format!("r = {r}, dt = {dt:e}, {slabs} slabs"),
    );
}

/// A `goal` is a frequency, the length of a run and a tolerance, for which steps are recommended.
fn report(method: Method, analysis: &Analysis, goal: Option<[f64; 3]>) -> dg_runtime::Result<Report> {
    let mut report = Report::default();
    report.add_method(method);
    report.add("order", analysis.order, format!("{} at slab ends", analysis.order));
    report.add("error_constant", analysis.error_constant.to_string(), &analysis.error_constant);
    for (key, label, proved) in [
        ("a_stable", "A-stable", analysis.a_stable),
        ("l_stable", "L-stable", analysis.l_stable),
        ("energy_stable", "energy stable", analysis.energy_stable),
    ] {
        report.add_labelled(key, label, proved, if proved { "yes" } else { "no" });
    }
    add_term(&mut report, "dissipation", &analysis.dissipation, "of the amplitude in each slab");
    add_term(&mut report, "period_error", &analysis.period_error, "of the period");
    if let Some(stability) = &analysis.stability_function {
        report.add("stability_function", function(stability), stability);
    } else {
        let [[uu, uv], [vu, vv]] = &analysis.amplification;
        let text = format!(
            "of (u, dt v), with x = (omega dt)^2\nu from u: {uu}\nu from v: {uv}\nv from u: {vu}\nv from v: {vv}"
        );
        report.add(
            "amplification_matrix",
            json!([[function(uu), function(uv)], [function(vu), function(vv)]]),
            text,
        );
    }
    if let Some([frequency, t_end, tolerance]) = goal {
        add_advice(&mut report, "recommended", check::recommend(method, frequency, t_end, tolerance)?);
        add_advice(&mut report, "cheapest", check::cheapest(method, frequency, t_end, tolerance)?);
    }
    Ok(report)
}

/// For dg-python. What `dg analyze --format json` prints.
pub fn facts(method: Method, goal: Option<[f64; 3]>) -> dg_runtime::Result<Value> {
    report(method, &method.analyze(), goal).map(Report::into_json)
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let method = arguments.scheme.method()?;
    let analysis = method.analyze();
    let goal = match (arguments.frequency, arguments.t_end, arguments.tolerance) {
        (Some(frequency), Some(t_end), Some(tolerance)) => Some([frequency, t_end, tolerance]),
        _ => None,
    };
    let report = report(method, &analysis, goal)?;
    if let Some(path) = &arguments.plot {
        draw(path, method, &analysis)?;
    }
    console::print(&report.render(arguments.format))
}

/// Of Newmark's average acceleration, which turns by `2 atan(omega dt / 2)` in a step. `ratio` is `dt / period`.
fn period_error_of_newmark(ratio: f64) -> f64 {
    let half_turn = TAU * ratio / 2.0;
    half_turn / half_turn.atan() - 1.0
}

fn draw(path: &Path, method: Method, analysis: &Analysis) -> Result<()> {
    let all = DECADES * POINTS_A_DECADE;
    let longest = PERIODS_A_COEFFICIENT * (method.degree() + 1) as f64;
    let resolved = (f64::from(POINTS_A_DECADE) * longest.log10()) as i32;
    let ratios = |last: i32| (-all..=last).map(|k| 10.0_f64.powf(f64::from(k) / f64::from(POINTS_A_DECADE)));
    let ours = |last: i32, pick: fn(Response) -> f64| {
        let points = ratios(last).filter_map(|x| Some((x, pick(analysis.response(TAU * x)?))));
        points.filter(|&(_, value)| value > ROUNDING).collect()
    };
    let name = format!("{}, r = {}", method.family(), method.degree());
    let panel = |label: &str, is_log: bool| Panel::new("", "dt / period", [true, is_log]).with_y_label(label);

    let mut radius = panel("spectral radius", false);
    radius.line(&name, ours(all, |response| response.spectral_radius));
    radius.line("Newmark", ratios(all).map(|x| (x, 1.0)).collect());
    let mut damping = panel("damping ratio", true);
    damping.line(&name, ours(resolved, |response| response.damping_ratio));
    let mut period = panel("relative period error", true);
    period.line(&name, ours(resolved, |response| response.period_error.abs()));
    period.line("Newmark", ratios(resolved).map(|x| (x, period_error_of_newmark(x))).collect());
    Ok(plot::draw_stacked(path, &[radius, damping, period], &[])?)
}
