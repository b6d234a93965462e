//! `dg analyze`: a scheme's proofs as a report, a plot of its accuracy, and a step for a frequency.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use anyhow::Result;
use dg_exact::{Analysis, Method, Response};
use dg_io::plot::{self, Panel};
use dg_response::{SchemeReport, StepGoal};

use crate::console;
use crate::report::Format;
use crate::schemes::SchemeArguments;

/// The plots span this many decades to either side of `dt / period = 1`.
const DECADES: i32 = 2;
const POINTS_PER_DECADE: i32 = 40;

/// Damping and period error are drawn up to `dt / period` = this times `r + 1`. Longer slabs lose the oscillation.
const PERIODS_PER_COEFFICIENT: f64 = 0.3;

/// Values below this are rounding noise, and are not drawn.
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

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let goal = match (arguments.frequency, arguments.t_end, arguments.tolerance) {
        (Some(frequency), Some(t_end), Some(tolerance)) => Some(StepGoal { frequency, t_end, tolerance }),
        _ => None,
    };
    let report = SchemeReport::new(arguments.scheme.method()?, goal)?;
    if let Some(path) = &arguments.plot {
        draw(path, report.method, &report.analysis)?;
    }
    console::print(&arguments.format.render(report.listing()))
}

/// The relative period error of Newmark's average acceleration method at `ratio = dt / period`. A step of that
/// method advances the phase by `2 atan(omega dt / 2)`.
fn period_error_of_newmark(ratio: f64) -> f64 {
    let half_turn = TAU * ratio / 2.0;
    half_turn / half_turn.atan() - 1.0
}

fn draw(path: &Path, method: Method, analysis: &Analysis) -> Result<()> {
    let all = DECADES * POINTS_PER_DECADE;
    let longest = PERIODS_PER_COEFFICIENT * (method.degree() + 1) as f64;
    let resolved = (f64::from(POINTS_PER_DECADE) * longest.log10()) as i32;
    let ratios =
        |last: i32| (-all..=last).map(|k| 10.0_f64.powf(f64::from(k) / f64::from(POINTS_PER_DECADE)));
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
