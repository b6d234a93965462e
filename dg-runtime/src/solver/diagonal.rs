//! Uncoupled oscillators, such as a modal model: each solve is a division.

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::group::Solve;
use super::scalar::Scalar;
use super::seam::{Request, Shift};

pub(super) fn invert(request: &Request<'_>, shift: Shift) -> Box<dyn Solve> {
    if shift.is_real() {
        Box::new(Inverse::<f64>::new(request, shift))
    } else {
        Box::new(Inverse::<c64>::new(request, shift))
    }
}

struct Inverse<T>(Vec<T>);

impl<T: Scalar> Inverse<T> {
    fn new(request: &Request<'_>, shift: Shift) -> Self {
        let mut diagonal = vec![T::zeroed(); request.system().size()];
        request.entries(shift).for_each(|(i, _, value)| diagonal[i] += T::narrow(value));
        diagonal.iter_mut().for_each(|entry| *entry = T::narrow(entry.widen().recip()));
        Self(diagonal)
    }
}

impl<T: Scalar> Solve for Inverse<T> {
    fn solve(&mut self, x: &mut [f64], _is_transposed: bool) {
        self.0.iter().enumerate().for_each(|(i, &inverse)| (T::read(x, i) * inverse).write(x, i));
    }

    fn len(&self) -> usize {
        self.0.len() * T::WIDTH
    }
}
