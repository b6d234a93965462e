//! The user's event functions, shared so that each trial run can look for their zero crossings anew.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use dg_runtime::{Builder, Event};

#[derive(Default)]
pub(crate) struct Events {
    list: Vec<Arc<Mutex<Event<'static>>>>,
    /// With a static start, the equilibrium displacement. The slabs omit it, so it is added back for the events.
    rest: Arc<OnceLock<Vec<f64>>>,
}

fn lock<'a>(event: &'a Mutex<Event<'static>>) -> MutexGuard<'a, Event<'static>> {
    event.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Events {
    pub(crate) fn push(&mut self, event: Event<'static>) {
        self.list.push(Arc::new(Mutex::new(event)));
    }

    /// The same events for another case, which may rest elsewhere.
    pub(crate) fn for_another_case(&self) -> Self {
        Self { list: self.list.clone(), rest: Arc::default() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub(crate) fn rest_at(&self, displacement: Vec<f64>) {
        self.rest.get_or_init(|| displacement);
    }

    fn for_a_trial(&self, event: &Arc<Mutex<Event<'static>>>) -> Event<'static> {
        let shared = event.clone();
        let rest = self.rest.clone();
        let mut whole = Vec::new();
        lock(event).with_function(move |t, u, v| {
            let Some(rest) = rest.get() else { return lock(&shared).value(t, u, v) };
            whole.clear();
            whole.extend(u.iter().zip(rest).map(|(motion, rest)| motion + rest));
            lock(&shared).value(t, &whole, v)
        })
    }

    pub(crate) fn add_to(&self, builder: Builder<'static>) -> Builder<'static> {
        self.list.iter().map(|event| self.for_a_trial(event)).fold(builder, Builder::event)
    }
}
