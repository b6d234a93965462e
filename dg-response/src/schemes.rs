//! Looks up a scheme: compiled in if it is listed here, and otherwise derived at run time and cached.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use dg_runtime::{Method, RuntimeScheme, Scheme};

static GENERATED: &[&dyn Scheme] = dg_runtime::__generated_schemes! {
    dg1 exact: 0 1 2 3 4 5 6 7 8;
    dg1 lobatto: 1 2 3 4;
    dg2 exact: 1 2 3 4;
    dg2 lobatto: 1 2 3 4;
};

static DERIVED: LazyLock<Mutex<HashMap<Method, RuntimeScheme>>> = LazyLock::new(Mutex::default);

pub(crate) fn generated(method: Method) -> Option<&'static dyn Scheme> {
    GENERATED.iter().copied().find(|scheme| scheme.method() == method)
}

pub(crate) fn scheme(method: Method) -> Arc<dyn Scheme> {
    if let Some(scheme) = generated(method) {
        return Arc::new(scheme);
    }
    let mut derived = DERIVED.lock().unwrap_or_else(PoisonError::into_inner);
    Arc::new(derived.entry(method).or_insert_with(|| method.into()).clone())
}
