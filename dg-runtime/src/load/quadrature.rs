//! The moments `F_l = integral of f psi_l` of a function over one slab, by the scheme's own rule.

use dg_exact::Quadrature;
use dg_exact::tables::Tables;
use faer::MatMut;
use faer::reborrow::ReborrowMut;

use crate::error::{Error, Result, first_non_finite};
use crate::legendre;
use crate::scheme::{Arguments, Kernel, Scheme};
use crate::span::Span;
use crate::vectors::{Block, add_scaled, columns_mut};

/// Writes the values of a function at a time, or says why it has none.
pub(super) type Sampler<'a> = &'a mut dyn FnMut(f64, &mut [f64]) -> Result<()>;

/// An error unless all values are finite. `unknown` gives the user's number of a row.
pub(super) fn check_finite(time: f64, values: &[f64], unknown: impl Fn(usize) -> usize) -> Result<()> {
    match first_non_finite(values) {
        Some(row) => Err(Error::NonFiniteLoad { time, row: unknown(row), value: values[row] }),
        None => Ok(()),
    }
}

/// Writes the function's moments, with a row for each of its components. `samples` is scratch.
pub(super) fn integrate(
    scheme: &dyn Scheme,
    span: Span,
    breakpoints: &[f64],
    function: Sampler<'_>,
    samples: &mut Block,
    mut moments: MatMut<'_, f64>,
) -> Result<()> {
    let tables = scheme.tables();
    samples.reshape(moments.nrows(), tables.nodes.len());
    if span.cuts(breakpoints).is_empty() || tables.method.quadrature() == Quadrature::Lobatto {
        for (index, &node) in tables.nodes.iter().enumerate() {
            function(span.time(node, breakpoints), samples.vector_mut(index))?;
        }
        scheme.apply(Kernel::LoadMoments, Arguments::new(&[span.length], samples.matrix(), moments));
        return Ok(());
    }
    moments.fill(0.0);
    let values = samples.vector_mut(0);
    for (from, to) in span.pieces(breakpoints) {
        for (node, weight) in tables.nodes.iter().zip(tables.weights()) {
            let s = from + node * (to - from);
            function(span.start + s * span.length, values)?;
            let share = span.length * (to - from) * weight;
            for (moment, psi) in columns_mut(moments.rb_mut()).zip(legendre::values(s)) {
                add_scaled(moment, share * psi, values);
            }
        }
    }
    Ok(())
}

/// The moments of a signal that is linear on the whole slab, from two samples. `L2` holds the inner products of the
/// basis under the scheme's quadrature, so the result is what that quadrature gives.
pub(super) fn integrate_line(
    tables: &Tables,
    span: Span,
    value: impl Fn(f64) -> Result<f64>,
    moments: &mut [f64],
) -> Result<()> {
    // Sample at the quarter points, where `psi_1` is -1/2 and 1/2.
    let early = value(span.start + 0.25 * span.length)?;
    let late = value(span.start + 0.75 * span.length)?;
    moments.fill(0.0);
    for (l, (moment, coefficient)) in
        moments.iter_mut().zip([0.5 * early + 0.5 * late, late - early]).enumerate()
    {
        *moment = span.length * tables.damping().row(l)[l] * coefficient;
    }
    Ok(())
}
