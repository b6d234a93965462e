//! `dg spectrum`: from a record to a table and a plot of its response spectra.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use dg_io::plot::{self, Panel};
use dg_io::{History, Purpose, Reader};
use dg_response::{SpectralValue, response_spectrum_to};
use dg_runtime::Field;

use crate::destination::Destination;
use crate::records::RecordArguments;
use crate::{console, guard, model};

/// The most periods in a range. A larger count is taken for a typing error.
const MOST_PERIODS: usize = 100_000;

/// Each column's name, its name in a plot, and the power of time by which its unit differs from an acceleration.
const QUANTITIES: [(&str, &str, usize); 3] =
    [("sd", "displacement", 2), ("psv", "pseudo-velocity", 1), ("psa", "pseudo-acceleration", 0)];

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Arguments {
    /// The acceleration: a record, or a column such as out.csv:a7 of a run with --absolute
    record: PathBuf,
    /// The ratios of critical damping, from 0 to below 1
    #[arg(long, value_name = "Z,..", value_delimiter = ',', default_value = "0.05")]
    damping_ratio: Vec<f64>,
    /// The periods, each a number or FIRST:LAST:COUNT for COUNT periods that are evenly spaced in their logarithm
    #[arg(long, value_name = "T,..", value_delimiter = ',', default_value = "0.01:10:151")]
    periods: Vec<String>,
    /// The relative error that each value may have, up to 1e-2; a larger one is quicker
    #[arg(long, value_name = "E", default_value = "1e-8")]
    accuracy: f64,
    /// A factor for the record, such as 9.80665 from g to m/s2; without it, the results are in the record's units
    #[arg(long, value_name = "S")]
    motion_scale: Option<f64>,
    #[command(flatten)]
    records: RecordArguments,
    /// Read a comma as the decimal point, so that a line such as 1,5 is one number
    #[arg(long)]
    decimal_comma: bool,
    /// The table to write: a NumPy array if the name ends in .npy, otherwise CSV; - is standard output
    #[arg(long, value_name = "F", default_value = "-")]
    output: PathBuf,
    /// Draw the spectra, as .svg or .png
    #[arg(long, value_name = "F")]
    plot: Option<PathBuf>,
}

fn parse_periods(item: &str) -> Option<Vec<f64>> {
    let numbers: Vec<f64> = item.split(':').map(|word| word.trim().parse().ok()).collect::<Option<_>>()?;
    let &[first, last, count] = &numbers[..] else { return (numbers.len() == 1).then_some(numbers) };
    let is_range =
        first > 0.0 && last > first && count.fract() == 0.0 && (2.0..=MOST_PERIODS as f64).contains(&count);
    let period = |k: usize| {
        // Rounding to twelve digits makes periods such as 0.1 come out exactly.
        let period = first * (last / first).powf(k as f64 / (count - 1.0));
        format!("{period:.11e}").parse().unwrap_or(period)
    };
    is_range.then(|| (0..count as usize).map(period).collect())
}

fn quantities(value: &SpectralValue) -> [f64; 3] {
    [value.displacement, value.pseudo_velocity, value.pseudo_acceleration]
}

/// The unit of an acceleration in `unit` after it is integrated over time 0, 1 or 2 `times`.
fn integrated(unit: &str, times: usize) -> String {
    match unit.strip_suffix("/s2") {
        Some(length) => format!("{length}{}", ["/s²", "/s", ""][times]),
        None => format!("{unit}{}", ["", " s", " s²"][times]),
    }
}

impl Arguments {
    fn periods(&self) -> Result<Vec<f64>> {
        let parse_item = |item: &String| {
            parse_periods(item)
                .with_context(|| format!("--periods: `{item}` is no period, and no range such as 0.05:5:100"))
        };
        Ok(self.periods.iter().map(parse_item).collect::<Result<Vec<_>>>()?.concat())
    }

    fn write(&self, spectra: &[Vec<SpectralValue>]) -> Result<()> {
        let mut names = vec!["period".to_owned()];
        for ratio in &self.damping_ratio {
            let ending = if spectra.len() > 1 { format!("_{ratio}") } else { String::new() };
            names.extend(QUANTITIES.map(|(name, ..)| format!("{name}{ending}")));
        }
        let mut table = Destination::new(&self.output);
        table.open(&names)?;
        let row = |(index, SpectralValue { period, .. }): (usize, &SpectralValue)| {
            let values = spectra.iter().flat_map(|spectrum| quantities(&spectrum[index]));
            let row: Vec<f64> = [*period].into_iter().chain(values).collect();
            table.write(&row)
        };
        let written = spectra[0].iter().enumerate().try_for_each(row).and(table.close());
        written.inspect_err(|_| table.report_kept_rows())?;
        Ok(table.publish()?)
    }

    fn draw(&self, path: &Path, spectra: &[Vec<SpectralValue>], unit: Option<&str>) -> Result<()> {
        let panel = |(index, (_, name, times)): (usize, (&str, &str, usize))| {
            let unit = unit.map(|unit| format!(" ({})", integrated(unit, times))).unwrap_or_default();
            let mut panel =
                Panel::new("", "period (s)", [true, false]).with_y_label(&format!("{name}{unit}"));
            for (ratio, spectrum) in self.damping_ratio.iter().zip(spectra) {
                let mut points: Vec<_> =
                    spectrum.iter().map(|value| (value.period, quantities(value)[index])).collect();
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
                panel.line(&format!("{}% damping", (100.0 * ratio) as f32), points);
            }
            panel
        };
        Ok(plot::draw_stacked(path, &QUANTITIES.into_iter().enumerate().map(panel).collect::<Vec<_>>(), &[])?)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let periods = arguments.periods()?;
    arguments.plot.as_deref().map(plot::is_svg).transpose()?;
    let scale = arguments.motion_scale.unwrap_or(1.0);
    ensure!(scale.is_finite(), "--motion-scale is {scale}");
    let mut reader = arguments.records.apply(Reader::new().with_decimal_comma(arguments.decimal_comma));
    let History { mut samples, unit, .. } =
        reader.record(&arguments.record, Purpose::Motion(Field::Acceleration, Some(scale)))?;
    model::report_files(&reader);
    let outputs: Vec<PathBuf> = [&arguments.output].into_iter().chain(&arguments.plot).cloned().collect();
    guard::check(&reader, None, &outputs, None)?;
    guard::warn_of_extension(&arguments.output);

    samples.iter_mut().for_each(|(_, value)| *value *= scale);
    let unit = unit.filter(|_| arguments.motion_scale.is_none());
    if let Some(unit) = &unit {
        let units = QUANTITIES.map(|(name, _, times)| format!("{name} in {}", integrated(unit, times)));
        console::tell(format_args!("units: {}; --motion-scale changes them", units.join(", ")));
    }
    let spectra = arguments
        .damping_ratio
        .iter()
        .map(|&ratio| response_spectrum_to(&samples, ratio, &periods, arguments.accuracy));
    let spectra = spectra.collect::<Result<Vec<_>, _>>()?;
    arguments.write(&spectra)?;
    arguments.plot.as_ref().map_or(Ok(()), |path| arguments.draw(path, &spectra, unit.as_deref()))
}
