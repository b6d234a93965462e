//! The moments `F_l = integral of f psi_l` of a function over one slab.

use crate::error::first_non_finite;
use crate::integrate::rounding;
use crate::scheme::loops::combine;
use crate::scheme::{Arguments, Kernel, block, block_mut};
use crate::{Error, MAX_DEGREE, Quadrature, Result, Scheme, legendre};

/// A slab's place in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) length: f64,
    /// `start + length`, up to rounding.
    pub(crate) end: f64,
}

impl Span {
    /// The breakpoints inside the slab. Those at its ends, up to rounding, belong to the ends.
    pub(crate) fn inside<'a>(&self, breakpoints: &'a [f64]) -> &'a [f64] {
        let slack = rounding(self.start, self.end);
        let later = &breakpoints[breakpoints.partition_point(|&t| t <= self.start + slack)..];
        &later[..later.partition_point(|&t| t < self.end - slack)]
    }

    /// The time at `s` in [0, 1]; at an end on a breakpoint, the time just inside the slab.
    pub(crate) fn time(&self, s: f64, breakpoints: &[f64]) -> f64 {
        let slack = rounding(self.start, self.end);
        let near = |t: f64| {
            breakpoints.get(breakpoints.partition_point(|&b| b < t - slack)).filter(|&&b| b <= t + slack)
        };
        match s {
            0.0 => near(self.start).map_or(self.start, |b| b.next_up()),
            1.0 => near(self.end).map_or(self.end, |b| b.next_down()),
            _ => self.start + s * self.length,
        }
    }
}

/// Writes the moments of `function`, which has `rows` values, one vector after the other.
pub(super) fn integrate(
    scheme: &dyn Scheme,
    span: Span,
    breakpoints: &[f64],
    function: &mut dyn FnMut(f64, &mut [f64]),
    samples: &mut Vec<f64>,
    moments: &mut [f64],
) -> Result<()> {
    let tables = scheme.tables();
    let rows = moments.len() / tables.moments.rows();
    samples.resize(rows * tables.nodes.len(), 0.0);
    let mut sample = |time: f64, values: &mut [f64]| {
        values.fill(0.0);
        function(time, values);
        first_non_finite(values)
            .map_or(Ok(()), |row| Err(Error::NonFiniteLoad { time, row, value: values[row] }))
    };
    let inside = span.inside(breakpoints);
    if inside.is_empty() || tables.method.quadrature() == Quadrature::Lobatto {
        for (&s, values) in tables.nodes.iter().zip(samples.chunks_exact_mut(rows)) {
            sample(span.time(s, breakpoints), values)?;
        }
        scheme.apply(
            Kernel::LoadMoments,
            Arguments::new(&[span.length], block(samples, rows), block_mut(moments, rows)),
        );
        return Ok(());
    }
    moments.fill(0.0);
    let mut from = 0.0;
    for to in inside.iter().map(|t| (t - span.start) / span.length).chain([1.0]) {
        for (node, weight) in tables.nodes.iter().zip(tables.moments.row(0)) {
            let s = from + node * (to - from);
            sample(span.start + s * span.length, &mut samples[..rows])?;
            let mut weights = [0.0; MAX_DEGREE + 1];
            for (target, psi) in weights[..tables.moments.rows()].iter_mut().zip(legendre::values(s)) {
                *target = span.length * (to - from) * weight * psi;
            }
            combine(block(&samples[..rows], rows), block_mut(moments, rows), true, |l, _| weights[l]);
        }
        from = to;
    }
    Ok(())
}
