//! The entries of a shifted matrix that one rank hands to MUMPS.

use std::ops::Range;

use dg_runtime::Result;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Request, Shift};

use crate::World;

/// A matrix counts as symmetric if `X x` and `X^T x` differ by at most this share of each row's summed magnitudes.
const ROUNDING: f64 = 1e-13;

/// The modulus in the symmetry test's vector `2 + sin(i^2 mod PRIME)`, which shares no pattern with a mesh's numbering.
const PRIME: usize = 1_000_003;

/// Matrix entries in MUMPS's coordinate format. Indices count from 1, and a complex value is two doubles.
#[derive(Default)]
pub(crate) struct Entries {
    pub(crate) rows: Vec<i32>,
    pub(crate) columns: Vec<i32>,
    pub(crate) values: Vec<f64>,
}

impl Entries {
    /// This rank's share of a shift's matrix; empty outside the shift's `group` of ranks. All ranks must call this.
    pub(crate) fn share(
        world: World,
        request: &Request<'_>,
        shift: Shift,
        group: &Range<usize>,
        symmetric: bool,
    ) -> Result<Self> {
        let size = request.system().size();
        let mut share = Self::default();
        let own = request.entries(shift).filter(|&(i, j, _)| !symmetric || i >= j);
        let mut push = |(i, j, value): (usize, usize, c64)| {
            share.rows.push(i as i32 + 1);
            share.columns.push(j as i32 + 1);
            share.values.extend(&[value.re, value.im][..shift.width()]);
        };
        if !request.system().is_distributed() {
            own.filter(|&(i, _, _)| group.start + i * group.len() / size == world.rank()).for_each(push);
        } else if group.len() == world.size() {
            own.for_each(push);
        } else {
            let packed: Vec<f64> =
                own.flat_map(|(i, j, value)| [i as f64, j as f64, value.re, value.im]).collect();
            let received = world.forward(&packed, |rank| group.start + rank % group.len())?;
            received
                .as_chunks()
                .0
                .iter()
                .for_each(|&[i, j, re, im]| push((i as usize, j as usize, c64::new(re, im))));
        }
        Ok(share)
    }
}

/// Whether `M`, `D` and `A` are symmetric up to rounding, tested by `X x = X^T x` for an irregular vector `x`. Unlike a
/// comparison of entries, this works when `X_ij` and `X_ji` are on different ranks.
pub(crate) fn are_symmetric(world: World, request: &Request<'_>) -> bool {
    let x = |i: usize| 2.0 + ((i * i % PRIME) as f64).sin();
    let system = request.system();
    let n = system.size();
    let verdicts = [Some(system.mass()), system.damping(), Some(system.stiffness())].map(|matrix| {
        // The first half holds `X x - X^T x`, and the second the summed magnitudes of each row.
        let mut sums = vec![0.0; 2 * n];
        for (i, j, value) in matrix.into_iter().flat_map(|matrix| matrix.entries()) {
            sums[i] += value * x(j);
            sums[j] -= value * x(i);
            sums[n + i] += value.abs();
        }
        if system.is_distributed() {
            world.sum(&mut sums);
        }
        (0..n).all(|i| sums[i].abs() <= ROUNDING * sums[n + i])
    });
    verdicts == [true; 3]
}
