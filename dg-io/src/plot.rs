//! Line plots as SVG or PNG. The font is built in, so that no machine needs to have one.

use std::error::Error as StdError;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::Fault;
use crate::{Error, Result};

const PANEL: (u32, u32) = (620, 400);
const FONT: &str = "sans-serif";

/// Told apart also by those who confuse red and green.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

#[derive(Clone, Debug, Default)]
pub struct Curve {
    /// Without one, the curve stays out of the legend.
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub colour: usize,
    /// Rings at the points, in place of a line.
    pub marks: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x_label: String,
    /// Whether x, and y, are logarithmic.
    pub log: [bool; 2],
    pub curves: Vec<Curve>,
}

impl Panel {
    pub fn new(title: &str, x_label: &str, log: [bool; 2]) -> Self {
        Self { title: title.to_owned(), x_label: x_label.to_owned(), log, curves: Vec::new() }
    }

    /// Adds a line in the next colour.
    pub fn line(&mut self, label: &str, points: Vec<(f64, f64)>) {
        let colour = self.curves.iter().filter(|curve| !curve.marks).count();
        self.curves.push(Curve { label: label.to_owned(), points, colour, marks: false });
    }

    /// Adds rings in the colour of the last line.
    pub fn marks(&mut self, points: Vec<(f64, f64)>) {
        let colour = self.curves.last().map_or(0, |curve| curve.colour);
        self.curves.push(Curve { points, colour, marks: true, ..Curve::default() });
    }

    /// A curve's points in the units of the axes, without those that they cannot show.
    fn placed(&self, curve: &Curve) -> Vec<(f64, f64)> {
        let scale = |value: f64, log: bool| if log { value.log10() } else { value };
        let points = curve.points.iter().map(|&(x, y)| (scale(x, self.log[0]), scale(y, self.log[1])));
        points.filter(|(x, y)| x.abs() < 1e300 && y.abs() < 1e300).collect()
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
    ) -> Result<(), Box<dyn StdError>> {
        let placed: Vec<_> = self.curves.iter().map(|curve| self.placed(curve)).collect();
        let range = |pick: fn(&(f64, f64)) -> f64| {
            let values = || placed.iter().flatten().map(pick);
            let (low, high) =
                (values().reduce(f64::min).unwrap_or(0.0), values().reduce(f64::max).unwrap_or(0.0));
            let margin = if high - low > 1e-12 * high.abs() + 1e-290 {
                0.03 * (high - low)
            } else {
                0.5 * high.abs().max(1.0)
            };
            low - margin..high + margin
        };
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 19))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(68)
            .build_cartesian_2d(range(|point| point.0), range(|point| point.1))?;
        let [x_tick, y_tick] =
            [(self.log[0], chart.x_range()), (self.log[1], chart.y_range())].map(|(log, range)| {
                // Ticks are sums of steps, so the one at zero can carry their rounding.
                let noise = 1e-12 * (range.end - range.start);
                move |&value: &f64| {
                    if log {
                        tick(10.0_f64.powf(value), 1)
                    } else {
                        tick(if value.abs() < noise { 0.0 } else { value }, 9)
                    }
                }
            });
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x_label).label_style((FONT, 15)).max_light_lines(0).bold_line_style(BLACK.mix(0.1));
        mesh.x_labels(8).x_label_formatter(&x_tick).y_label_formatter(&y_tick).draw()?;
        for (curve, points) in self.curves.iter().zip(placed) {
            let style = COLOURS[curve.colour % COLOURS.len()].stroke_width(2);
            let drawn = if curve.marks {
                chart.draw_series(points.into_iter().map(|point| Circle::new(point, 4, style)))?
            } else {
                chart.draw_series(LineSeries::new(points, style))?
            };
            if !curve.label.is_empty() {
                drawn
                    .label(&curve.label)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
            }
        }
        if self.curves.iter().any(|curve| !curve.label.is_empty()) {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::LowerRight)
                .label_font((FONT, 14))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    }
}

fn tick(value: f64, decimals: usize) -> String {
    let value: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

/// Whether the name asks for SVG. Anything but that and PNG is an error.
pub fn is_svg(path: &Path) -> Result<bool> {
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "svg" || extension == "png" => Ok(extension == "svg"),
        _ => Err(Fault::new("the name of a plot must end in .svg or .png").in_file(path)),
    }
}

/// Draws the panels in a grid with this many columns.
pub fn draw(path: &Path, columns: usize, panels: &[Panel]) -> Result<()> {
    let grid = (panels.len().div_ceil(columns), columns);
    let size = (PANEL.0 * grid.1 as u32, PANEL.1 * grid.0 as u32);
    fn fill<B: DrawingBackend<ErrorType: 'static>>(
        backend: B,
        grid: (usize, usize),
        panels: &[Panel],
    ) -> Result<(), Box<dyn StdError>> {
        plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "the built-in font is damaged")?;
        let area = backend.into_drawing_area();
        area.fill(&WHITE)?;
        area.split_evenly(grid).iter().zip(panels).try_for_each(|(area, panel)| panel.draw(area))?;
        Ok(area.present()?)
    }
    let failed =
        |error: Box<dyn StdError>| Fault::new(format!("the plot cannot be drawn: {error}")).in_file(path);
    if is_svg(path)? {
        let mut text = String::new();
        fill(SVGBackend::with_string(&mut text, size), grid, panels).map_err(failed)?;
        return std::fs::write(path, text).map_err(|error| Error::io(path, error));
    }
    let mut pixels = vec![0; 3 * (size.0 * size.1) as usize];
    fill(BitMapBackend::with_buffer(&mut pixels, size), grid, panels).map_err(failed)?;
    write_png(path, size, &pixels)
}

/// Writes rows of red, green and blue bytes.
pub fn write_png(path: &Path, (width, height): (u32, u32), pixels: &[u8]) -> Result<()> {
    let write = || {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header()?.write_image_data(pixels)?;
        std::fs::write(path, bytes)
    };
    write().map_err(|error| Error::io(path, error))
}
