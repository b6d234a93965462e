//! The numbers of a factor: real or complex.

use faer::c64;
use faer::traits::ComplexField;

/// `f64` or `c64`.
pub(super) trait Scalar: ComplexField<Real = f64> + bytemuck::Pod + Send + Sync {
    /// The doubles in one number: 1 if real, 2 if complex.
    const WIDTH: usize;

    /// Converts from a complex number. The real type drops the imaginary part.
    fn narrow(value: c64) -> Self;

    fn widen(self) -> c64;

    #[inline(always)]
    fn map_parts(self, map: impl Fn(f64) -> f64) -> Self {
        let c64 { re, im } = self.widen();
        Self::narrow(c64::new(map(re), map(im)))
    }

    /// Entry `i` of a vector whose real parts precede its imaginary parts.
    #[inline(always)]
    fn read(x: &[f64], i: usize) -> Self {
        Self::narrow(c64::new(x[i], if Self::WIDTH == 2 { x[x.len() / 2 + i] } else { 0.0 }))
    }

    #[inline(always)]
    fn write(self, x: &mut [f64], i: usize) {
        x[i] = self.widen().re;
        if Self::WIDTH == 2 {
            x[x.len() / 2 + i] = self.widen().im;
        }
    }
}

impl Scalar for f64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn narrow(value: c64) -> Self {
        value.re
    }

    #[inline(always)]
    fn widen(self) -> c64 {
        self.into()
    }
}

impl Scalar for c64 {
    const WIDTH: usize = 2;

    #[inline(always)]
    fn narrow(value: c64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> c64 {
        self
    }
}
