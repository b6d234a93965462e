//! How the force of a link follows from its motion.

/// The state of a link at one time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LinkState {
    /// The time.
    pub t: f64,
    /// The deformation.
    pub x: f64,
    /// The rate of the deformation.
    pub v: f64,
    /// The link's own state, such as a hysteretic displacement; 0 if it has none.
    pub z: f64,
}

impl LinkState {
    /// A state from its time, deformation, rate of deformation and internal variable.
    pub fn new(t: f64, x: f64, v: f64, z: f64) -> Self {
        Self { t, x, v, z }
    }
}

/// A value, with its derivatives by the `x`, `v` and `z` of a [`LinkState`].
///
/// The derivatives guide Newton's method and the error estimate. They may be infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Linearization {
    /// The value.
    pub value: f64,
    /// The derivative by the deformation.
    pub dx: f64,
    /// The derivative by the rate of the deformation.
    pub dv: f64,
    /// The derivative by the link's own state `z`.
    pub dz: f64,
}

/// The law of a [`Link`](crate::Link). Each method must depend on its argument alone, since it is also called on slabs
/// that are later rejected. The integrator stores the internal state `z`.
///
/// ```
/// use dg_runtime::{Law, Linearization, LinkState};
///
/// /// A spring that acts once a gap has closed.
/// struct Stop {
///     gap: f64,
///     stiffness: f64,
/// }
///
/// impl Law for Stop {
///     fn force(&self, at: LinkState) -> Linearization {
///         let dx = if at.x > self.gap { self.stiffness } else { 0.0 };
///         Linearization { value: dx * (at.x - self.gap), dx, ..Linearization::default() }
///     }
///
///     fn branch(&self, at: LinkState) -> u64 {
///         u64::from(at.x > self.gap)
///     }
/// }
/// ```
pub trait Law: Send + Sync {
    /// The resisting force: a spring's is positive when `x` is.
    fn force(&self, at: LinkState) -> Linearization;

    /// The rate `z'`, if the link's own state has a differential equation. The state starts from `z = 0`.
    fn rate(&self, _at: LinkState) -> Option<Linearization> {
        None
    }

    /// The deformation at which the link yields. Given in place of a rate, it makes `z` the elastic part of `x`: `z`
    /// changes as `x` does, but stays within plus and minus this limit. It starts as if `x` had grown from 0.
    fn yield_deformation(&self) -> Option<f64> {
        None
    }

    /// A label of the smooth piece of the law that contains this state. Steps locate the times at which it changes.
    fn branch(&self, _at: LinkState) -> u64 {
        0
    }

    /// The times at which the law jumps or kinks by `t` alone, and some within any brief pulse. Steps end on them, so
    /// they cannot pass over such a change.
    fn breakpoints(&self) -> Vec<f64> {
        Vec::new()
    }
}
