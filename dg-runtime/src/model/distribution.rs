//! Matrices that are sums of parts which several processes hold. Each process has whole vectors, so a product is the
//! sum of the processes' products. Every decision of a run must come out the same on all processes.

use std::sync::Arc;

type Sum = Arc<dyn Fn(&mut [f64]) + Send + Sync>;

/// The function that sums values over all processes. The default is a single process, which needs none.
#[derive(Clone, Default)]
pub(crate) struct Distribution(Option<Sum>);

impl Distribution {
    pub(super) fn new(sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(sum)))
    }

    /// Whether this process has all entries.
    pub(super) fn is_local(&self) -> bool {
        self.0.is_none()
    }

    /// Replaces values by their sums over all processes.
    pub(crate) fn sum(&self, values: &mut [f64]) {
        if let Some(sum) = &self.0 {
            sum(values);
        }
    }
}

impl std::fmt::Debug for Distribution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.is_local() { "local" } else { "distributed" })
    }
}
