//! Memory for factors and fronts.

use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::solver::memory::free_memory;

/// Allocates zeros, or reports a lack of memory. It takes ordinary pages: huge ones make the solves no faster, and
/// their page faults are slower.
pub(super) fn zeroed<T: Pod>(len: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(len)
        .map_err(|()| Error::out_of_memory(len * size_of::<T>(), free_memory()))
}

/// A pool of reusable buffers of one length. Faulting in fresh pages would cost more than the work done in them.
pub(super) struct Pool {
    doubles: usize,
    free: Mutex<Vec<Vec<f64>>>,
}

impl Pool {
    pub(super) fn new(doubles: usize) -> Self {
        Self { doubles, free: Mutex::default() }
    }

    /// A buffer from the pool, or a new one. Its contents are unspecified.
    pub(super) fn take(&self) -> Result<Vec<f64>> {
        let used = self.free.lock().unwrap_or_else(PoisonError::into_inner).pop();
        used.map_or_else(|| zeroed(self.doubles), Ok)
    }

    pub(super) fn give(&self, buffer: Vec<f64>) {
        self.free.lock().unwrap_or_else(PoisonError::into_inner).push(buffer);
    }
}
