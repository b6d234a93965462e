//! The kernels that every scheme has.

/// The kernels, as `[parameters] inputs -> outputs`. Capitals and `w`, `b`, `y` are blocks of
/// vectors, one for each coefficient in time; `Tables` defines the symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// `[h] f(nodes) -> F`: the load's integrals against the Legendre polynomials, from its samples.
    LoadMoments,
    /// `[] g, p -> b = start (g, p)`: the right-hand sides without a load, from `g = -h (D v + A u)`, `p = -h^2 A v`.
    RightHandSides,
    /// `[] g, p, F -> b = start (g, p) + project F`: the right-hand sides with the load's moments `F`.
    LoadedRightHandSides,
    /// `[h] u, v, w -> U, V`: the Legendre coefficients in time, from the start state and the solved increments `w`.
    Recombine,
    /// `[h] u, v, w -> u_end, v_end`: the state at the slab's end, from the start state and the solved increments `w`.
    EndValues,
    /// `[a weight for each input] u, v, w -> their weighted sum`: a field at a time inside the slab.
    DenseOutput,
    /// `[h] M V, D V, A V -> y = K M V + h L2 D V + h^2 G A V`: the slab matrix times the velocity's coefficients.
    Operator,
    /// `[h, share] u, v, d, a, inverse, load -> w, u_end, v_end`: the whole slab of a diagonal model.
    ///
    /// `d` and `a` are the diagonals of `-h D` and `-h A`, and `inverse` those of the shifted matrices' inverses,
    /// laid out as `w`. The load's part of right-hand side `k` is `share[k] load[k]`.
    Oscillators,
}

impl Kernel {
    /// All kernels, in the order of their discriminants.
    pub const ALL: [Self; 8] = [
        Self::LoadMoments,
        Self::RightHandSides,
        Self::LoadedRightHandSides,
        Self::Recombine,
        Self::EndValues,
        Self::DenseOutput,
        Self::Operator,
        Self::Oscillators,
    ];

    /// What the kernel computes, as its comment in a generated file.
    #[cfg(feature = "source")]
    pub(crate) fn purpose(self) -> &'static str {
        match self {
            Self::LoadMoments => "The load's integrals against the Legendre polynomials, from its samples.",
            Self::RightHandSides => "The right-hand sides b, from g = -h (D v + A u) and p = -h^2 A v.",
            Self::LoadedRightHandSides => {
                "The right-hand sides b, from g = -h (D v + A u), p = -h^2 A v and the load's moments."
            }
            Self::Recombine => "The Legendre coefficients in time, from the start state and increments w.",
            Self::EndValues => "The state at the slab's end, from the start state and the increments w.",
            Self::DenseOutput => "A field inside the slab: a weighted sum of u, v and the increments w.",
            Self::Operator => "The slab matrix times the velocity's coefficients V, from M V, D V and A V.",
            Self::Oscillators => {
                "A diagonal model's slab, from d = -h D, a = -h A, the shifted matrices' inverses and the load."
            }
        }
    }
}
