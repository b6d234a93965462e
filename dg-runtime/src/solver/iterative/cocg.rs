//! Conjugate gradients without conjugation (COCG, van der Vorst and Melissen, 1990), for symmetric matrices. For a real
//! matrix that is the usual method.

use faer::c64;

use super::batch::Batch;
use super::layout::terms;
use super::monitor::Monitor;
use super::preconditioner::BlockInverse;
use crate::error::Result;
use crate::packed::{Lanes, sweep};

/// Improves the solutions `x` and updates their residuals `r` until all have converged. `p` and `q` are scratch: the
/// direction, and in turn its product with the matrix and the preconditioned residual.
pub(super) fn cocg<const L: usize>(
    batch: &Batch<'_, L>,
    inverse: &BlockInverse,
    monitor: &mut Monitor<L>,
    [x, r]: [&mut [Lanes<L>]; 2],
    [p, q]: [&mut [Lanes<L>]; 2],
) -> Result<()> {
    let Batch { layout, weights, typical, .. } = *batch;
    p.fill(Lanes::ZERO);
    q.fill(Lanes::ZERO);
    let mut steps = [c64::ZERO; L];
    let mut earlier = None;
    loop {
        let [forwards, backwards] = [steps, steps.map(|step| -step)].map(|steps| layout.scale(steps));
        let [straight, crossed, residuals] = inverse.update_and_apply(
            [r, q],
            #[inline(always)]
            |_, r, q| r + backwards * q,
            #[inline(always)]
            |i, r, z| {
                let [straight, crossed] = terms(r, z);
                [straight, crossed, r * weights[i].recip() * r]
            },
        );
        let energies = layout.bilinear([straight, crossed]);
        let momenta =
            earlier.replace(energies).map_or([c64::ZERO; L], |own| monitor.quotients(energies, own));
        let momenta = layout.scale(momenta);
        let [solutions] = sweep(
            batch.packed.bands,
            [x, p, q],
            #[inline(always)]
            |i, [x, p, q]| {
                *x += forwards * *p;
                *p = *q + momenta * *p;
                *q = Lanes::ZERO;
                [*x * weights[i].min(typical) * *x]
            },
        );
        if monitor.is_done(layout.lengths(residuals), layout.lengths(solutions))? {
            return Ok(());
        }
        let curvatures = batch.add_products(
            p,
            q,
            #[inline(always)]
            |i, &mut [q]| terms(p[i], q),
        );
        steps = monitor.quotients(energies, layout.bilinear(curvatures));
    }
}
