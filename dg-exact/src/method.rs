//! What names a scheme: its family, degree, quadrature and basis.

use std::fmt;
use std::str::FromStr;

/// The highest degree that is derived.
pub const MAX_DEGREE: usize = 32;

/// Why a scheme does not exist.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MethodError {
    /// The degree is above [`MAX_DEGREE`].
    #[error("r = {0} is too large: use a degree of at most {MAX_DEGREE}")]
    DegreeTooLarge(usize),
    /// dG2 was asked for at degree 0. It tests with the derivatives of the basis, which then vanish.
    #[error("dg2 does not exist for r = 0: use r = 1 or more, or dg1")]
    Dg2DegreeZero,
    /// Lobatto quadrature was asked for at degree 0. That would be one point, but the rule needs both end points.
    #[error("lobatto quadrature does not exist for r = 0: use r = 1 or more, or exact quadrature")]
    LobattoDegreeZero,
    /// A word that is none of the known ones.
    #[error("unknown {what} `{found}`: use one of {expected}")]
    #[non_exhaustive]
    UnknownName {
        /// What the word should have named.
        what: &'static str,
        /// The word that was given.
        found: String,
        /// The known words.
        expected: String,
    },
}

/// Defines an enum that is printed and parsed as one lower-case word.
macro_rules! named_enum {
    ($(#[$meta:meta])* $name:ident, $what:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_meta])* $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)* })
            }
        }

        impl FromStr for $name {
            type Err = MethodError;

            fn from_str(word: &str) -> Result<Self, MethodError> {
                match word {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(MethodError::UnknownName {
                        what: $what,
                        found: word.to_owned(),
                        expected: [$(concat!("`", $word, "`")),*].join(", "),
                    }),
                }
            }
        }
    };
}
pub(crate) use named_enum;

named_enum! {
    /// The form of the equation that is discretised.
    Family, "scheme" {
        /// The first-order system in `u` and `v`. It damps out frequencies that are too high for the step.
        #[default]
        Dg1 = "dg1",
        /// The second-order equation in `u`. It does not damp frequencies that are too high for the step.
        Dg2 = "dg2",
    }
}

named_enum! {
    /// The polynomials in which the time matrices are written. The solution does not depend on it.
    Basis, "basis" {
        /// Shifted Legendre polynomials `P_k(2s - 1)`, not normalised.
        #[default]
        Legendre = "legendre",
        /// The powers `s^k`.
        Monomial = "monomial",
        /// Lagrange polynomials on the nodes `k / r`.
        Equispaced = "equispaced",
    }
}

named_enum! {
    /// How the integrals over a slab are taken.
    Quadrature, "quadrature" {
        /// Exact integrals. A smooth load is integrated by the Gauss rule of `r + 8` points.
        #[default]
        Exact = "exact",
        /// The Gauss-Lobatto rule of `r + 1` points, for the load too.
        Lobatto = "lobatto",
    }
}

/// A valid choice of family, degree, quadrature and basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Method {
    family: Family,
    degree: usize,
    quadrature: Quadrature,
    basis: Basis,
}

impl Method {
    /// The scheme of polynomial degree `degree`, in the Legendre basis.
    pub const fn new(family: Family, degree: usize, quadrature: Quadrature) -> Result<Self, MethodError> {
        match (family, degree, quadrature) {
            _ if degree > MAX_DEGREE => Err(MethodError::DegreeTooLarge(degree)),
            (Family::Dg2, 0, _) => Err(MethodError::Dg2DegreeZero),
            (_, 0, Quadrature::Lobatto) => Err(MethodError::LobattoDegreeZero),
            _ => Ok(Self::validated(family, degree, quadrature, Basis::Legendre)),
        }
    }

    /// Builds a method without checks, for generated code, whose arguments have already passed [`Method::new`].
    #[doc(hidden)]
    pub const fn validated(family: Family, degree: usize, quadrature: Quadrature, basis: Basis) -> Self {
        Self { family, degree, quadrature, basis }
    }

    /// The same scheme, with its time matrices in another basis.
    #[must_use]
    pub const fn with_basis(self, basis: Basis) -> Self {
        Self { basis, ..self }
    }

    /// dG1 or dG2.
    pub const fn family(&self) -> Family {
        self.family
    }

    /// The polynomial degree `r`.
    pub const fn degree(&self) -> usize {
        self.degree
    }

    /// How integrals are taken.
    pub const fn quadrature(&self) -> Quadrature {
        self.quadrature
    }

    /// The basis of the time matrices.
    pub const fn basis(&self) -> Basis {
        self.basis
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, r = {}, {} quadrature", self.family, self.degree, self.quadrature)
    }
}
