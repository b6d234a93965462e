//! Histories for the plot, in memory that does not grow with the run.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use dg_io::plot::{self, Panel};
use dg_response::{Carrier, ColumnGroup, Energy, Quantity, SlabOutput};
use dg_runtime::Field;
use serde::{Deserialize, Serialize};

use super::heading::Heading;
use super::loops::Loops;

/// The most curves in a panel. More cannot be told apart.
const MOST_CURVES: usize = 6;

/// The most observed rows to draw. Each gets a panel, since their units may differ, and more would not fit a page.
const MOST_OBSERVED: usize = 4;

/// The most links to draw. Each gets a panel for its hysteresis loops.
const MOST_LINKS: usize = 4;

/// The most points in one plotted curve (a trace): a few for each pixel of a plot's width.
const MOST_POINTS: usize = 6000;

/// A curve that reaches `MOST_POINTS` is cut into this many time intervals. Each keeps two points, which halves it.
const STRETCHES: usize = MOST_POINTS / 4;

/// Samples in a slab per polynomial degree, which are enough to draw it smoothly.
const POINTS_PER_DEGREE: usize = 3;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Trace(Vec<(f64, f64)>);

/// The lowest and the highest of some points, in the order of time.
fn extremes(points: &[(f64, f64)]) -> [(f64, f64); 2] {
    let by_value = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
    let low = *points.iter().min_by(by_value).unwrap_or(&points[0]);
    let high = *points.iter().max_by(by_value).unwrap_or(&points[0]);
    if low.0 <= high.0 { [low, high] } else { [high, low] }
}

impl Trace {
    /// Adds a point. At `MOST_POINTS`, only each short interval's extremes are kept, since a plot shows no more.
    fn push(&mut self, t: f64, value: f64) {
        self.0.push((t, value));
        if self.0.len() >= MOST_POINTS {
            let stretch = |point: &(f64, f64)| (point.0 / t * STRETCHES as f64) as usize;
            self.0 = self.0.chunk_by(|a, b| stretch(a) == stretch(b)).flat_map(extremes).collect();
        }
    }
}

/// All curves of a run's plot. Checkpoints store its fields by name.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Traces {
    /// The curves of each panel: the first unknowns of each field, and then the first observed rows, one to a panel.
    histories: Vec<Vec<Trace>>,
    energies: [Trace; 4],
    /// The work done on all nonlinear links, over time.
    #[serde(default)]
    link_work: Trace,
    /// The hysteresis loops of the first `MOST_LINKS` links whose deformation and force are written.
    #[serde(default)]
    loops: Vec<Loops>,
}

/// The quantity and the columns of each panel of histories. Links are drawn as loops instead.
fn panels(heading: &Heading) -> impl Iterator<Item = (Quantity, Range<usize>)> {
    heading.groups.iter().flat_map(|ColumnGroup { quantity, columns, .. }| {
        let (panels, curves) = match quantity.carrier() {
            Carrier::Unknown => (1, MOST_CURVES),
            Carrier::Row => (MOST_OBSERVED, 1),
            Carrier::Link => (0, 0),
        };
        columns.clone().take(panels).map(move |first| (*quantity, first..columns.end.min(first + curves)))
    })
}

/// The columns of the deformation and of the force of each link that is drawn.
fn link_columns(heading: &Heading) -> impl Iterator<Item = (usize, usize)> {
    heading
        .columns_of(Quantity::LinkDeformation)
        .zip(heading.columns_of(Quantity::LinkForce))
        .take(MOST_LINKS)
}

fn axis_label(heading: &Heading, quantity: Quantity, column: usize) -> &str {
    match (quantity, heading.is_absolute) {
        (Quantity::Field(Field::Displacement), _) => "displacement",
        (Quantity::Field(Field::Velocity), _) => "velocity",
        (Quantity::Field(_), Some(true)) => "absolute acceleration",
        (Quantity::Field(_), Some(false)) => "relative acceleration",
        (Quantity::Field(_), None) => "acceleration",
        _ => &heading.names[column],
    }
}

impl Traces {
    pub(super) fn observe(
        &mut self,
        slab: &SlabOutput<'_>,
        heading: &Heading,
        initial: f64,
        totals: &Energy,
    ) -> dg_response::Result<()> {
        let first = self.histories.is_empty();
        if first {
            self.histories =
                panels(heading).map(|(_, columns)| vec![Trace::default(); columns.len()]).collect();
            self.loops = vec![Loops::default(); link_columns(heading).count()];
            self.link_work.push(slab.start(), 0.0);
        }
        let points = POINTS_PER_DEGREE * slab.degree() + 1;
        let mut values = [0.0; MOST_CURVES];
        for k in usize::from(!first)..=points {
            let t = (slab.start() + (slab.end() - slab.start()) * k as f64 / points as f64).min(slab.end());
            for ((_, columns), traces) in panels(heading).zip(&mut self.histories) {
                slab.write(columns.start, t, &mut values[..columns.len()])?;
                traces.iter_mut().zip(values).for_each(|(trace, value)| trace.push(t, value));
            }
            for ((x_column, force_column), loops) in link_columns(heading).zip(&mut self.loops) {
                let [mut x, mut force] = [[0.0]; 2];
                slab.write(x_column, t, &mut x)?;
                slab.write(force_column, t, &mut force)?;
                loops.push(x[0], force[0]);
            }
        }
        if heading.has_links() {
            self.link_work.push(slab.end(), totals.nonlinear);
        }
        let rows = [
            (slab.start(), [initial, 0.0, 0.0, 0.0]),
            (slab.end(), [totals.stored, totals.input, totals.damping, totals.scheme]),
        ];
        for (t, values) in rows.into_iter().skip((!first).into()) {
            self.energies.iter_mut().zip(values).for_each(|(trace, value)| trace.push(t, value));
        }
        Ok(())
    }

    pub(super) fn draw(&self, path: &Path, heading: &Heading) -> Result<()> {
        const ENERGIES: [&str; 4] = ["stored", "put in by the load", "lost to damping", "lost to the scheme"];
        let panel = |quantity: &str, names: Vec<String>, traces: &[Trace]| {
            let mut panel = Panel::new("", "time", [false; 2]).with_y_label(quantity);
            traces.iter().zip(names).for_each(|(trace, name)| panel.line(&name, trace.0.clone()));
            panel
        };
        let histories = panels(heading).zip(&self.histories).map(|((quantity, columns), traces)| {
            panel(axis_label(heading, quantity, columns.start), heading.names[columns].to_vec(), traces)
        });
        let mut energy = panel("energy", ENERGIES.map(str::to_owned).into(), &self.energies);
        if heading.has_links() {
            energy.line("taken by links", self.link_work.0.clone());
        }
        let loops = link_columns(heading).zip(&self.loops).map(|((x_column, force_column), loops)| {
            let mut panel = Panel::new("", &heading.names[x_column], [false; 2])
                .with_y_label(&heading.names[force_column]);
            panel.line("", loops.points.clone());
            panel
        });
        let stacked: Vec<Panel> = histories.chain([energy]).collect();
        Ok(plot::draw_stacked(path, &stacked, &loops.collect::<Vec<_>>())?)
    }
}
