//! One run of an integrator from start to end, with the columns that are read from its slabs.

use std::sync::Arc;

use dg_runtime::{Field, Integrator, Series, Slab, Steps};
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, Mat, Par};

use crate::error::Result;
use crate::output::{Columns, Ground, Lift, Recorder, Sink, SlabOutput};

/// An interval of the run with one choice of steps. It starts where the one before it ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub(crate) steps: Steps,
    pub(crate) end: f64,
}

pub(crate) struct Trial {
    pub(crate) integrator: Integrator<'static>,
    /// The intervals of the run, each with its steps. There is at least one.
    legs: Arc<[Leg]>,
    columns: Arc<Columns>,
    lift: Option<Lift>,
    /// The latest slab's columns as polynomials. Filled only for comparisons, or if the slab cannot give them.
    pub(crate) series: Series,
    is_compared: bool,
}

impl Trial {
    pub(crate) fn new(integrator: Integrator<'static>, legs: Arc<[Leg]>, columns: Arc<Columns>) -> Self {
        Self { integrator, legs, columns, lift: None, series: Series::default(), is_compared: false }
    }

    /// For an integrator of a projected model: sets the matrices that give the output columns from its unknowns.
    pub(crate) fn lifted(self, lift: Lift) -> Self {
        Self { lift: Some(lift), ..self }
    }

    pub(crate) fn compared(self) -> Self {
        Self { is_compared: true, ..self }
    }

    /// The columns' values for this `displacement`, with 0 for velocities and accelerations, and without links.
    pub(crate) fn displacement_columns(&self, displacement: &[f64]) -> Result<Vec<f64>> {
        let Some(Lift { unknowns, observed }) = &self.lift else {
            return self.columns.of_displacement(displacement);
        };
        Ok(self.columns.lay_out(&lifted(unknowns, displacement), lifted(observed, displacement)))
    }

    /// Takes the next slab, unless the end has been reached or an event has stopped the run.
    pub(crate) fn advance(&mut self) -> Result<Option<SlabOutput<'_>>> {
        let Self { integrator, legs, columns, lift, series, is_compared } = self;
        if integrator.stopped_at().is_some() {
            return Ok(None);
        }
        let time = integrator.time();
        let Leg { steps, end } = legs[legs.partition_point(|leg| leg.end <= time).min(legs.len() - 1)];
        let Some(slab) = integrator.advance(steps, end)? else { return Ok(None) };
        let is_direct = lift.is_none() && columns.are_plain();
        if !is_direct || *is_compared {
            read_columns(&slab, columns, lift.as_ref(), series);
        }
        Ok(Some(SlabOutput { slab, columns, is_direct, series }))
    }

    /// Takes the next slab, and gives its rows and checks to the sink. Returns false if there is none.
    pub(crate) fn write(&mut self, recorder: &mut Recorder, sink: &mut dyn Sink) -> Result<bool> {
        let Some(observed) = self.advance()? else { return Ok(false) };
        recorder.observe(&observed, sink)?;
        recorder.give_check(&self.integrator, sink).map(|()| true)
    }
}

/// `rows` times the leading entries of `values`, which are a projection's free unknowns.
pub(crate) fn lifted(rows: &Mat<f64>, values: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; rows.nrows()];
    let free = ColRef::from_slice(&values[..rows.ncols()]);
    matmul(ColMut::from_slice_mut(&mut product), Accum::Replace, rows, free, 1.0, Par::Seq);
    product
}

fn read_columns(slab: &Slab<'_>, columns: &Columns, lift: Option<&Lift>, series: &mut Series) {
    let Columns { fields, unknowns, observed, grounds, .. } = columns;
    series.cover(slab, columns.count());
    match lift {
        Some(lift) => series.combine(slab, 0, fields, lift.unknowns.as_ref()),
        None => series.read(slab, fields, unknowns),
    }
    let first = columns.first_observed();
    match lift {
        _ if observed.rows() == 0 => {}
        Some(lift) => series.combine(slab, first, &[Field::Displacement], lift.observed.as_ref()),
        None => series.multiply(slab, first, observed),
    }
    if !columns.links.is_empty() {
        series.read_links(slab, columns.first_link(), &columns.links);
    }
    series.add_constants(columns.at_rest());
    for (index, _) in fields.iter().enumerate().filter(|&(_, &field)| field == Field::Acceleration) {
        for Ground { term, factors } in grounds {
            series.add_signal(slab, *term, index * unknowns.len(), factors);
        }
    }
}
