//! Lays panels out, and draws them as SVG.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::panel::Panel;

const FONT: &str = "sans-serif";

/// The drawing units in one point. plotters rounds to whole units, which would make curves jagged at one unit a point.
const UNITS: u32 = 20;

/// The sizes of text, margins, axes, legends and panels, in points.
const TEXT: u32 = 16;
const TITLE: u32 = 18;
const MARGIN: u32 = 10;
const X_AXIS: u32 = 44;
const BARE_X_AXIS: u32 = 5;
const Y_AXIS: u32 = 84;
const LEGEND_LINE: u32 = 20;
const LEGEND_SAMPLE: u32 = 24;
const PANEL: (u32, u32) = (600, 380);
const STACKED_PANEL: (u32, u32) = (1000, 200);

/// The most labelled ticks on an axis, and on the wide x axis of a stack.
const TICKS: usize = 8;
const STACK_TICKS: usize = 16;

/// The widths of curves and of grid lines, in drawing units.
const CURVE: u32 = 3 * UNITS / 2;
const GRID: u32 = 3 * UNITS / 4;

/// The fraction of its range that the y axis leaves free at each end. The x axis does so only if markers are drawn.
const AXIS_PADDING: f64 = 0.04;

/// The colours of curves, which are distinguishable with red-green colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, Box<dyn Error>>;

fn font(points: u32) -> TextStyle<'static> {
    (FONT, points * UNITS).into()
}

fn stroke(colour: usize) -> ShapeStyle {
    COLOURS[colour % COLOURS.len()].stroke_width(CURVE)
}

/// The width of the widest legend, in points; 0 if no curve has a label.
fn legend_width<'a>(panels: impl Iterator<Item = &'a Panel>) -> Drawn<u32> {
    let mut widest = 0;
    for curve in panels.flat_map(|panel| &panel.curves).filter(|curve| !curve.label.is_empty()) {
        let (width, _) = font(TEXT).font.box_size(&curve.label)?;
        widest = widest.max(LEGEND_SAMPLE + 2 * MARGIN + width / UNITS);
    }
    Ok(widest)
}

/// Draws a panel's legend in a strip of `width` points on the right, and returns the rest of the area.
fn draw_legend<'a>(whole: &Area<'a>, panel: &Panel, width: u32) -> Drawn<Area<'a>> {
    let (rest, area) = whole.split_horizontally(whole.dim_in_pixel().0 - width * UNITS);
    let top = MARGIN + if panel.title.is_empty() { 0 } else { TITLE + MARGIN };
    let style = font(TEXT).pos(Pos::new(HPos::Left, VPos::Center));
    let place = |x: u32, y: u32| ((x * UNITS) as i32, (y * UNITS) as i32);
    for (curve, line) in panel.curves.iter().filter(|curve| !curve.label.is_empty()).zip(0..) {
        let y = top + LEGEND_LINE / 2 + line * LEGEND_LINE;
        area.draw(&PathElement::new([place(0, y), place(LEGEND_SAMPLE, y)], stroke(curve.colour)))?;
        area.draw_text(&curve.label, &style, place(LEGEND_SAMPLE + MARGIN / 2, y))?;
    }
    Ok(rest)
}

fn x_axis(panels: &[Panel]) -> Axis {
    let curves = panels.iter().flat_map(|panel| panel.curves.iter().map(move |curve| (panel, curve)));
    let has_marks = curves.clone().any(|(_, curve)| curve.marks);
    let places = curves.flat_map(|(panel, curve)| panel.placed(curve)).map(|(x, _)| x);
    let is_log = panels.first().is_some_and(|panel| panel.log[0]);
    Axis::around(places, is_log, if has_marks { AXIS_PADDING } else { 0.0 })
}

fn draw_panel(area: &Area<'_>, panel: &Panel, x_axis: Axis, has_x_labels: bool, x_ticks: usize) -> Drawn {
    let placed: Vec<_> = panel.curves.iter().map(|curve| panel.placed(curve)).collect();
    let y_axis = Axis::around(placed.iter().flatten().map(|&(_, y)| y), panel.log[1], AXIS_PADDING);
    let mut builder = ChartBuilder::on(area);
    if !panel.title.is_empty() {
        builder.caption(&panel.title, font(TITLE));
    }
    let mut chart = builder
        .margin(MARGIN * UNITS)
        .margin_right(2 * MARGIN * UNITS)
        .x_label_area_size(if has_x_labels { X_AXIS } else { BARE_X_AXIS } * UNITS)
        .y_label_area_size(Y_AXIS * UNITS)
        .build_cartesian_2d(x_axis, y_axis)?;
    let blank = |_: &f64| String::new();
    let mut mesh = chart.configure_mesh();
    mesh.label_style(font(TEXT))
        .axis_style(BLACK.stroke_width(UNITS))
        .bold_line_style(BLACK.mix(0.16).stroke_width(GRID))
        .light_line_style(BLACK.mix(0.06).stroke_width(GRID))
        .set_all_tick_mark_size(4 * UNITS)
        .x_labels(x_ticks)
        .y_labels(TICKS)
        .y_desc(&panel.y_label);
    if has_x_labels { mesh.x_desc(&panel.x_label) } else { mesh.x_label_formatter(&blank) }.draw()?;
    for (curve, points) in panel.curves.iter().zip(placed) {
        let style = stroke(curve.colour);
        if curve.marks {
            chart.draw_series(points.into_iter().map(|point| Circle::new(point, 4 * UNITS, style)))?;
        } else {
            chart.draw_series(LineSeries::new(points, style))?;
        }
    }
    Ok(())
}

fn draw_grid(page: &Area<'_>, columns: usize, panels: &[Panel], legend: u32) -> Drawn {
    let areas = page.split_evenly((panels.len().div_ceil(columns), columns));
    for (area, panel) in areas.iter().zip(panels) {
        let area = draw_legend(area, panel, legend)?;
        draw_panel(&area, panel, x_axis(std::slice::from_ref(panel)), true, TICKS)?;
    }
    Ok(())
}

fn draw_stack(page: &Area<'_>, panels: &[Panel], legend: u32) -> Drawn {
    let ends: Vec<u32> = (1..panels.len() as u32).map(|count| count * STACKED_PANEL.1 * UNITS).collect();
    let x_axis = x_axis(panels);
    for (index, (area, panel)) in page.split_by_breakpoints([0_u32; 0], ends).iter().zip(panels).enumerate() {
        let area = draw_legend(area, panel, legend)?;
        let is_lowest = index + 1 == panels.len();
        draw_panel(&area, panel, x_axis.clone(), is_lowest, STACK_TICKS)?;
    }
    Ok(())
}

/// Draws the `stack` over one shared x axis, and below it the `grid` in `columns`. Each panel has its legend to its
/// right, but a grid below a stack has no legends.
pub(super) fn draw(stack: &[Panel], grid: &[Panel], columns: usize) -> Drawn<String> {
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| "the built-in font is damaged")?;
    let legend = legend_width(stack.iter().chain(grid))?;
    let (width, stack_height) = match stack.len() as u32 {
        0 => (columns as u32 * (PANEL.0 + legend), 0),
        count => (STACKED_PANEL.0 + legend, count * STACKED_PANEL.1 + X_AXIS - BARE_X_AXIS),
    };
    // A page without panels still needs a height.
    let height = (stack_height + grid.len().div_ceil(columns) as u32 * PANEL.1).max(STACKED_PANEL.1);
    let mut text = String::new();
    {
        let page = SVGBackend::with_string(&mut text, (width * UNITS, height * UNITS)).into_drawing_area();
        page.fill(&WHITE)?;
        let (upper, lower) = page.split_vertically(stack_height * UNITS);
        draw_stack(&upper, stack, legend)?;
        draw_grid(&lower, columns, grid, if stack.is_empty() { legend } else { 0 })?;
        page.present()?;
    }
    // Restate the size of the page in points, and round the joins, since sharp ones would overshoot at peaks.
    let (_, rest) = text.split_once("viewBox").ok_or("it has no view box")?;
    Ok(format!(r#"<svg width="{width}" height="{height}" stroke-linejoin="round" viewBox{rest}"#))
}
