//! Which side of a jump the state is on. These are jumps of the true solution, not the small ones that every slab has.

use crate::load::Onset;
use crate::span::Span;
use crate::vectors::{State, StateBuffer, StateMut, StateRef};

#[derive(Default)]
pub(super) struct JumpTransfer {
    /// Whether the state may still have to cross a jump: at the start of the run, and after a slab that met one.
    pub(super) is_pending: bool,
    /// The time of the latest jump that was crossed, and the states of the free unknowns and the supports before it.
    pub(super) time: Option<f64>,
    before: StateBuffer,
    supports_before: Vec<State<f64>>,
    /// Workspace for the load just after a jump.
    pub(super) onset: Onset,
}

impl JumpTransfer {
    pub(super) fn at_start() -> Self {
        Self { is_pending: true, ..Self::default() }
    }

    /// Remembers the states before the jump at a slab's start.
    pub(super) fn save(&mut self, span: Span, state: StateRef<'_>, supports: &[State<f64>]) {
        self.time = Some(span.start);
        self.before.resize(state.displacement.len());
        self.before.view_mut().copy_from(state);
        supports.clone_into(&mut self.supports_before);
    }

    /// Puts back the states before the jump at a slab's start, if an earlier trial of the slab has crossed it.
    pub(super) fn undo(&self, span: Span, mut state: StateMut<'_>, supports: &mut [State<f64>]) {
        if let Some(before) = self.state_before(span) {
            state.copy_from(before);
            supports.copy_from_slice(&self.supports_before);
        }
    }

    /// The state just before a slab, if a jump was crossed at its start.
    pub(super) fn state_before(&self, span: Span) -> Option<StateRef<'_>> {
        (self.time == Some(span.start)).then(|| self.before.view())
    }

    /// Notes whether an accepted slab has met one of the `jumps`, so that the next slab must cross it.
    pub(super) fn accept(&mut self, span: Span, jumps: &[f64], has_massless: bool) {
        // The next slab may have a smaller margin, and then does not start on a jump that this one ends on.
        let ends_beside_one = span.ends_on(jumps) && !Span::new(span.end, span.end).starts_on(jumps);
        self.is_pending = ends_beside_one || (has_massless && !span.inside(jumps).is_empty());
    }
}
