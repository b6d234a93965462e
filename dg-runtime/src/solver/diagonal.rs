//! Uncoupled oscillators, such as a modal model: each solve is a division.

use faer::c64;
use faer::traits::ext::ComplexFieldExt;

use super::group::{Group, Solve};
use super::scalar::Scalar;
use super::seam::{Request, Shift};
use crate::error::Result;
use crate::model::ModelOperator;

pub(super) const DESCRIPTION: &str = "diagonal, no factorisation";

pub(super) fn applies(operator: &ModelOperator) -> bool {
    operator.entries().all(|(i, j, _, _)| i == j)
}

pub(super) fn bytes(request: &Request<'_>) -> usize {
    request.width() * request.system().size() * size_of::<f64>()
}

pub(super) fn invert(request: &Request<'_>) -> Result<Group> {
    let mut group = Group::new(request, DESCRIPTION.to_owned(), bytes(request), |_, shift| {
        Ok(if shift.is_real() {
            Box::new(Inverse::<f64>::new(request, shift))
        } else {
            Box::new(Inverse::<c64>::new(request, shift))
        })
    })?;
    group.is_diagonal = true;
    Ok(group)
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
