//! Prescribed motion `u_p = g(t)`.
//!
//! The held unknowns are cut out of the matrices, and keep a tiny mass so that they keep their
//! numbers. On each slab they get the velocity `V` that has the moments of `g'` but for the highest,
//! and its value at the end. Their columns of the slab equations then are three load terms:
//!
//! ```text
//! -M_p (K V - psi(0) v)        -D_p h L2 V        -A_p (h L2 e u + h^2 G V)
//! ```

use super::{Load, Signal, Span, Term, moments, term_error};
use crate::error::finite;
use crate::system::{DAMPING, MASS, STIFFNESS, dot, largest};
use crate::{Error, MAX_DEGREE, Result, Scheme, SparseMatrix, System, legendre};

pub(super) struct Motion<'a> {
    pub(super) signal: Signal<'a>,
    /// One of the unknowns, which all move alike.
    unknown: usize,
    /// `-A_p g(t)` as an ordinary term. It is not applied, but tells how well a slab resolves `g`.
    pub(super) shadow: Term,
}

/// Unknowns that follow a signal, or stay at zero.
pub(crate) type Held<'a> = (Vec<usize>, Option<Signal<'a>>);

impl<'a> Load<'a> {
    /// Adds the motions, takes the load off the held unknowns, gives them their initial values, and
    /// returns the system without them.
    pub(crate) fn hold(
        &mut self,
        system: &System,
        groups: Vec<Held<'a>>,
        time: f64,
        state: &mut [f64],
    ) -> Result<System> {
        let n = system.size();
        let mut owner = vec![None; n];
        for (group, &unknown) in
            groups.iter().enumerate().flat_map(|(k, group)| group.0.iter().map(move |unknown| (k, unknown)))
        {
            let refuse = |expected: String| {
                Err(Error::number("a held unknown, counted from 1,", unknown as f64 + 1.0, expected))
            };
            match owner.get_mut(unknown).map(|owner| owner.replace(group)) {
                None => return refuse(format!("at most {n}")),
                Some(Some(other))
                    if other != group && (groups[other].1.is_some() || groups[group].1.is_some()) =>
                {
                    return refuse("held in one way only".into());
                }
                Some(_) => {}
            }
        }
        let held: Vec<usize> = (0..n).filter(|&i| owner[i].is_some()).collect();
        // So small that the held unknowns add nothing to the energy.
        let mut sums = [largest(&system.mass().diagonal()), 1.0];
        system.sum(&mut sums);
        let (mass, processes) = (1e-20 * if sums[0] > 0.0 { sums[0] } else { 1.0 }, sums[1]);
        for (unknowns, signal) in groups {
            let start = signal
                .as_ref()
                .map(|signal| limits(signal, Span { start: time, length: 0.0, end: time }, 0.0))
                .transpose()?;
            let mut ones = vec![0.0; n];
            for &i in &unknowns {
                (ones[i], [state[i], state[n + i]]) = (1.0, start.unwrap_or_default());
            }
            let (Some(signal), Some(&unknown)) = (signal, unknowns.first()) else { continue };
            let [of_mass, of_damping, of_stiffness] =
                [(MASS, mass), (DAMPING, mass * system.rayleigh()[0]), (STIFFNESS, 0.0)].map(
                    |(weights, own)| {
                        let column = system.product(weights, &ones);
                        Term::new(
                            (0..n)
                                .map(|i| if owner[i].is_some() { own * ones[i] } else { -column[i] })
                                .collect(),
                        )
                        .trimmed()
                    },
                );
            self.motions.push(Motion { signal, unknown, shadow: of_stiffness.clone() });
            self.terms.extend([of_mass, of_damping, of_stiffness]);
        }
        for term in &mut self.terms[..self.signals.len()] {
            term.values
                .iter_mut()
                .zip(&owner[term.first..])
                .filter(|(_, owner)| owner.is_some())
                .for_each(|(value, _)| *value = 0.0);
        }
        let free = |matrix: &SparseMatrix, diagonal: f64| {
            let entries = matrix.entries().filter(|&(i, j, _)| owner[i].is_none() && owner[j].is_none());
            SparseMatrix::from_triplets(n, n, entries.chain(held.iter().map(|&i| (i, i, diagonal))))
        };
        let ([m, d, a], [alpha, beta]) = (system.matrices(), system.rayleigh());
        let reduced = System::new(free(m, mass / processes)?, free(a, 0.0)?)?
            .with_damping(free(d, 0.0)?)?
            .with_rayleigh(alpha, beta)?;
        if let Some(mut function) = self.function.take() {
            self.function = Some(Box::new(move |t, f| {
                function(t, f);
                held.iter().for_each(|&i| f[i] = 0.0);
            }));
        }
        Ok(reduced.spread_like(system))
    }
}

/// The signal and its derivative at one end of a slab, from inside it.
fn limits(signal: &Signal<'_>, span: Span, s: f64) -> Result<[f64; 2]> {
    let time = span.time(s, &signal.breakpoints);
    let speed = signal.derivative(time).ok_or(Error::MissingDerivative)?;
    Ok([finite("a prescribed displacement", signal.value(time))?, finite("a prescribed velocity", speed)?])
}

impl Motion<'_> {
    /// Sets the moments of its three terms, for a slab that starts from `state`.
    pub(super) fn integrate(
        &mut self,
        scheme: &dyn Scheme,
        span: Span,
        state: &[f64],
        samples: &mut Vec<f64>,
        terms: &mut [Term],
    ) -> Result<()> {
        let ([mass, damping, stiffness], h) = (&scheme.tables().operator, span.length);
        let (blocks, u, v) = (mass.cols, state[self.unknown], state[state.len() / 2 + self.unknown]);
        // Of g - u, so that a large displacement costs the velocity no digits.
        let plain = &mut self.shadow.moments[2..2 + blocks];
        let function = &mut |t: f64, value: &mut [f64]| value[0] = self.signal.value(t) - u;
        moments::integrate(scheme, span, &self.signal.breakpoints, function, samples, plain)
            .map_err(|error| term_error(error, self.unknown))?;
        let [end, speed] = limits(&self.signal, span, 1.0)?;
        let velocity = &mut [0.0; MAX_DEGREE + 1][..blocks];
        for (l, coefficient) in velocity.iter_mut().enumerate() {
            // By parts, which also counts any jump of g.
            *coefficient = (2 * l + 1) as f64
                * (end - u - (0..l).map(|k| legendre::derivative(k, l) * plain[k]).sum::<f64>() / h)
                / h;
        }
        if let [lower @ .., highest] = velocity
            && !lower.is_empty()
        {
            *highest = speed - lower.iter().sum::<f64>();
        }
        plain[0] += h * u;
        for l in 0..blocks {
            terms[0].moments[2 + l] = dot(mass.row(l), velocity) - if l % 2 == 0 { v } else { -v };
            terms[1].moments[2 + l] = h * dot(damping.row(l), velocity);
            terms[2].moments[2 + l] = h * (damping.row(l)[0] * u + h * dot(stiffness.row(l), velocity));
        }
        Ok(())
    }
}
