//! BiCGStab (van der Vorst, 1992), for any matrix. The preconditioner acts from the right, and may change from step to
//! step, as a user's own iteration does.

use std::array::from_fn;

use faer::c64;

use super::batch::Batch;
use super::layout::terms;
use super::monitor::Monitor;
use crate::error::Result;
use crate::packed::{Lanes, sweep};

/// The smoothing step is lengthened as if its vectors had at least this cosine. A short one would cost the next steps
/// their digits (Sleijpen and van der Vorst, 1995).
const LEAST_COSINE: f64 = 0.7;

/// Sets its second vector to the preconditioner times the first, at least in the lanes that are active.
pub(super) type Precondition<'a, const L: usize> =
    dyn FnMut([&mut [Lanes<L>]; 2], [bool; L]) -> Result<()> + 'a;

/// Improves the solutions `x` and updates their residuals `r` until all have converged. The scratch vectors are the
/// direction `p`, a preconditioned vector `z`, and its products `v` and `t` with the matrix.
pub(super) fn bicgstab<const L: usize>(
    batch: &Batch<'_, L>,
    precondition: &mut Precondition<'_, L>,
    monitor: &mut Monitor<L>,
    [x, r]: [&mut [Lanes<L>]; 2],
    [p, z, v, t]: [&mut [Lanes<L>]; 4],
) -> Result<()> {
    let Batch { layout, weights, typical, .. } = *batch;
    let bands = batch.packed.bands;
    // A random shadow residual is never nearly orthogonal to a local one.
    let shadow = |i: usize| (fastrand::Rng::with_seed(i as u64).f64() - 0.5) / weights[i].sqrt();
    // Moves along `z`, whose product is `image`. Gives the residuals' products with the shadow, and the lengths.
    let mut advance = |steps: [c64; L], r: &mut [Lanes<L>], z: &[Lanes<L>], image: &[Lanes<L>]| {
        let [forwards, backwards] = [steps, steps.map(|step| -step)].map(|steps| layout.scale(steps));
        let [overlaps, residuals, solutions] = sweep(
            bands,
            [x, r],
            #[inline(always)]
            |i, [x, r]| {
                *x += forwards * z[i];
                *r += backwards * image[i];
                [*r * shadow(i), *r * weights[i].recip() * *r, *x * weights[i].min(typical) * *x]
            },
        );
        (layout.numbers(overlaps), layout.lengths(residuals), layout.lengths(solutions))
    };
    for vector in [&mut *p, z, v] {
        vector.fill(Lanes::ZERO);
    }
    let [mut ratios, mut smoothing] = [[c64::ZERO; L]; 2];
    let (mut overlaps, mut residuals, mut solutions) = advance([c64::ZERO; L], r, z, v);
    while !monitor.is_done(residuals, solutions)? {
        let momenta = layout.scale(monitor.quotients(ratios, smoothing));
        let corrections = layout.scale(ratios.map(|ratio| -ratio));
        sweep(
            bands,
            [p, v, t],
            #[inline(always)]
            |i, entries| {
                let [p, v, _] = *entries;
                *entries = [r[i] + momenta * p + corrections * v, Lanes::ZERO, Lanes::ZERO];
                []
            },
        );
        precondition([p, z], monitor.is_active)?;
        let [curvatures] = batch.add_products(z, v, |i, &mut [v]| [v * shadow(i)]);
        let curvatures = layout.numbers(curvatures);
        (_, residuals, solutions) = advance(monitor.quotients(overlaps, curvatures), r, z, v);
        if monitor.is_done(residuals, solutions)? {
            break;
        }

        precondition([r, z], monitor.is_active)?;
        let [straight, crossed, squares] = batch.add_products(z, t, |i, &mut [t]| {
            let weighted = t * weights[i].recip();
            let [straight, crossed] = terms(weighted, r[i]);
            [straight, crossed, weighted * t]
        });
        let (along, lengths) = (layout.hermitian([straight, crossed]), layout.lengths(squares));
        let reach = from_fn(|lane| {
            let least = LEAST_COSINE * lengths[lane] * residuals[lane];
            if along[lane] == c64::ZERO {
                least.into()
            } else {
                along[lane] * (least / along[lane].norm()).max(1.0)
            }
        });
        smoothing = monitor.quotients(reach, lengths.map(|length| (length * length).into()));
        (overlaps, residuals, solutions) = advance(smoothing, r, z, t);
        ratios = monitor.quotients(overlaps, curvatures);
    }
    Ok(())
}
