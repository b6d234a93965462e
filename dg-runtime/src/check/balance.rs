//! Whether a solved slab satisfies its equations, and where its energy went.

use crate::legendre;
use crate::model::{DAMPING, MASS, STIFFNESS};
use crate::scheme::{Arguments, Kernel};
use crate::slab::Slab;
use crate::vectors::{Block, StateBuffer, add_scaled, dot, largest};

/// The energy balance of one slab, with `E = (v'Mv + u'Au) / 2`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// `E` at the start.
    pub initial: f64,
    /// `E` at the end.
    pub stored: f64,
    /// The work of the load, plus the change of `E` across any jump of the true solution at the slab's start.
    pub input: f64,
    /// The energy that damping has dissipated.
    pub damping: f64,
    /// The work done against links and any other nonlinear force: what they store, and what they dissipate.
    pub nonlinear: f64,
    /// The numerical dissipation: `E` evaluated on the jumps of the scheme's `u` and `v` at the slab's start.
    pub scheme: f64,
    /// `stored + damping + nonlinear + scheme - initial - input`. For symmetric `M` and `A` it is only rounding.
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
        let system = self.model.system();
        let solution = &self.solution;
        let velocity = solution.polynomials().velocity;
        let mut jump = StateBuffer::zeros(solution.size());
        solution.write_jump(jump.view_mut());
        let [entering, stored, scheme] = system.energies([solution.start(), solution.end, jump.view()]);
        let initial = self.before_jump.map_or(entering, |before| system.energies([before])[0]);
        let input = dot(self.load_moments().values(), velocity.values()) + (entering - initial);
        let weights = solution.scheme.tables().damping();
        let power = velocity.vectors().enumerate().map(|(l, v)| weights.row(l)[l] * system.form(DAMPING, v));
        let damping = solution.span.length * power.sum::<f64>();
        let nonlinear =
            self.nonlinear_moments().map_or(0.0, |moments| dot(moments.values(), velocity.values()));
        let defect = stored - initial + damping + nonlinear + scheme - input;
        Balance { initial, stored, input, damping, nonlinear, scheme, defect }
    }

    /// The largest residual of the coupled slab equations, relative to their largest term.
    pub fn residual(&self) -> f64 {
        let system = self.model.system();
        let solution = &self.solution;
        let h = solution.span.length;
        let velocity = solution.polynomials().velocity;
        let blocks = velocity.count();
        let mut products = Block::zeros(solution.size(), 3 * blocks);
        let mut scale = f64::MIN_POSITIVE;
        for (part, (weights, factor)) in
            [(MASS, 1.0), (DAMPING, h), (STIFFNESS, h * h)].into_iter().enumerate()
        {
            for (l, coefficient) in velocity.vectors().enumerate() {
                let product = products.vector_mut(part * blocks + l);
                system.add_product(weights, coefficient, product);
                scale = scale.max(factor * largest(product));
            }
        }
        let mut residual = Block::zeros(solution.size(), blocks);
        solution
            .scheme
            .apply(Kernel::Operator, Arguments::new(&[h], products.matrix(), residual.matrix_mut()));
        let load = self.load_moments();
        let momentum = system.times(MASS, solution.start().velocity);
        let elastic = system.times(STIFFNESS * h, solution.start().displacement);
        add_scaled(residual.values_mut(), -1.0, load.values());
        add_scaled(residual.vector_mut(0), 1.0, &elastic);
        if let Some(nonlinear) = self.nonlinear_moments() {
            add_scaled(residual.values_mut(), 1.0, nonlinear.values());
            scale = scale.max(largest(nonlinear.values()));
        }
        for l in 0..blocks {
            add_scaled(residual.vector_mut(l), -legendre::at_start(l), &momentum);
        }
        let scale = [load.values(), &momentum, &elastic].into_iter().map(largest).fold(scale, f64::max);
        largest(residual.values()) / scale
    }

    /// The load's moments `F`, its integrals against the test functions, that the slab was solved with.
    fn load_moments(&self) -> Block {
        let mut moments = Block::zeros(self.solution.size(), self.solution.scheme.tables().blocks());
        self.moments.write(&self.terms.list, moments.matrix_mut());
        moments
    }

    /// The integrals of all nonlinear forces, links included, against the test functions; `None` for a linear model.
    fn nonlinear_moments(&self) -> Option<Block> {
        let rule = self.rule?;
        let zeros = || Block::zeros(self.solution.size(), rule.count());
        let mut moments = self.force_moments.map_or_else(zeros, Block::clone);
        self.links.add_moments(rule, self.solution.span.length, moments.matrix_mut());
        Some(moments)
    }
}
