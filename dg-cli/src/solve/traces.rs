//! Histories for the plot, in memory that does not grow with the run.

use std::path::Path;

use anyhow::Result;
use dg_io::plot::{self, Panel};
use dg_response::__private::Observed;
use dg_response::Energy;
use dg_runtime::Field;
use serde::{Deserialize, Serialize};

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 6;

/// A few for each pixel of a plot's width.
const MOST_POINTS: usize = 6000;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Trace(Vec<(f64, f64)>);

/// The lowest and the highest of some points, in the order of time.
fn extremes(points: &[(f64, f64)]) -> [(f64, f64); 2] {
    let mut low = points[0];
    let mut high = points[0];
    for &point in points {
        if point.1 < low.1 {
            low = point;
        }
        if point.1 >= high.1 {
            high = point;
        }
    }
    if low.0 <= high.0 { [low, high] } else { [high, low] }
}

impl Trace {
    /// When it is full, each short stretch of time keeps only its extremes, which is all that shows.
    fn push(&mut self, t: f64, value: f64) {
        self.0.push((t, value));
        if self.0.len() >= MOST_POINTS {
            let stretch = |point: &(f64, f64)| (point.0 / t * (MOST_POINTS / 4) as f64) as usize;
            self.0 = self.0.chunk_by(|a, b| stretch(a) == stretch(b)).flat_map(extremes).collect();
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Traces {
    /// For each field, the first unknowns.
    histories: Vec<Vec<Trace>>,
    energies: [Trace; 4],
}

impl Traces {
    pub(super) fn observe(
        &mut self,
        slab: &Observed<'_>,
        fields: usize,
        unknowns: usize,
        initial: f64,
        totals: &Energy,
    ) -> dg_response::Result<()> {
        let first = self.histories.is_empty();
        let curves = unknowns.min(MOST_CURVES);
        self.histories.resize_with(fields, || vec![Trace::default(); curves]);
        let points = 3 * slab.degree() + 1;
        let mut values = [0.0; MOST_CURVES];
        for k in usize::from(!first)..=points {
            let t = (slab.start() + (slab.end() - slab.start()) * k as f64 / points as f64).min(slab.end());
            for (field, traces) in self.histories.iter_mut().enumerate() {
                slab.write(field, t, &mut values[..curves])?;
                traces.iter_mut().zip(values).for_each(|(trace, value)| trace.push(t, value));
            }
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

    pub(super) fn draw(&self, path: &Path, fields: &[Field], columns: &[String]) -> Result<()> {
        let panel = |title: &str, names: &mut dyn Iterator<Item = &str>, traces: &[Trace]| {
            let mut panel = Panel::new(title, "t", [false; 2]);
            traces.iter().zip(names).for_each(|(trace, name)| panel.line(name, trace.0.clone()));
            panel
        };
        let histories = fields.iter().zip(&self.histories).zip(columns.chunks(columns.len() / fields.len()));
        let mut panels: Vec<Panel> = histories
            .map(|((field, traces), names)| {
                panel(&format!("{field:?}").to_lowercase(), &mut names.iter().map(String::as_str), traces)
            })
            .collect();
        panels.push(panel(
            "energy",
            &mut ["stored", "put in by the load", "lost to damping", "lost to the scheme"].into_iter(),
            &self.energies,
        ));
        Ok(plot::draw(path, if panels.len() == 4 { 2 } else { panels.len() }, &panels)?)
    }
}
