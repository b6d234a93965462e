//! Whether a solved slab satisfies its equations, and where its energy went.

use crate::Slab;
use crate::scheme::{Arguments, Kernel, block, block_mut};
use crate::system::{DAMPING, MASS, STIFFNESS, dot, largest};

/// The energy balance of one slab, with `E = (v'Mv + u'Au) / 2`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// `E` at the start.
    pub initial: f64,
    /// `E` at the end.
    pub stored: f64,
    /// The work of the load.
    pub input: f64,
    /// What damping took.
    pub damping: f64,
    /// What the scheme took: `E` of the jumps.
    pub scheme: f64,
    /// `stored + damping + scheme - initial - input`. For symmetric `M` and `A` it is only rounding.
    pub defect: f64,
}

impl Slab<'_> {
    /// The energy balance. It takes a few matrix products.
    ///
    /// ```
    /// # use dg_runtime::{Integrator, SparseMatrix, System};
    /// # dg_runtime::dg_scheme!(dg1, r = 2);
    /// # let one = SparseMatrix::from_diagonal(&[1.0])?;
    /// # let system = System::new(&one, &one)?.with_rayleigh(0.1, 0.0)?;
    /// let mut integrator = Integrator::builder(&system, Dg1R2).velocity(&[1.0]).build()?;
    /// let balance = integrator.step(0.5)?.balance();
    /// assert!(balance.damping > 0.0 && balance.defect.abs() < 1e-14);
    /// # Ok::<(), dg_runtime::Error>(())
    /// ```
    pub fn balance(&self) -> Balance {
        let (system, n, (_, velocity)) = (self.system, self.size(), self.coefficients());
        let (mut jump, mut moments) = (vec![0.0; 2 * n], vec![0.0; velocity.len()]);
        self.jump(&mut jump);
        self.load_moments(&mut moments);
        let weights = &self.scheme.tables().operator[1];
        let damping = self.span.length
            * velocity
                .chunks_exact(n)
                .enumerate()
                .map(|(l, v)| weights.row(l)[l] * system.form(DAMPING, v))
                .sum::<f64>();
        let ([initial, stored, scheme], input) =
            (system.energies([self.vectors, self.state, &jump]), dot(&moments, &velocity));
        Balance {
            initial,
            stored,
            input,
            damping,
            scheme,
            defect: stored - initial + damping + scheme - input,
        }
    }

    /// The largest residual of the coupled slab equations, relative to their largest term.
    pub fn residual(&self) -> f64 {
        let (system, n, h, (_, velocity)) = (self.system, self.size(), self.span.length, self.coefficients());
        let products = [MASS, DAMPING, STIFFNESS].map(|weights| {
            velocity.chunks_exact(n).flat_map(|v| system.product(weights, v)).collect::<Vec<_>>()
        });
        let (mut left, mut right) = (vec![0.0; velocity.len()], vec![0.0; velocity.len()]);
        self.scheme.apply(
            Kernel::Operator,
            Arguments::new(&[h], block(&products.concat(), n), block_mut(&mut left, n)),
        );
        self.load_moments(&mut right);
        let (momentum, elastic) =
            (system.product(MASS, &self.vectors[n..2 * n]), system.product(STIFFNESS, &self.vectors[..n]));
        let terms = [
            (1.0, &products[0]),
            (h, &products[1]),
            (h * h, &products[2]),
            (1.0, &right),
            (1.0, &momentum),
            (h, &elastic),
        ];
        let scale =
            terms.iter().fold(f64::MIN_POSITIVE, |scale, (factor, term)| scale.max(factor * largest(term)));
        for (k, (left, right)) in left.iter_mut().zip(&right).enumerate() {
            let (l, i) = (k / n, k % n);
            *left -= right + if l % 2 == 0 { momentum[i] } else { -momentum[i] }
                - if l == 0 { h * elastic[i] } else { 0.0 };
        }
        largest(&left) / scale
    }
}
