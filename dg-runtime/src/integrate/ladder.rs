//! The steps that are allowed between two breakpoints: their distance over 1, 2, 3, 4, 6, 8, 12, ..
//! A slab starts at a multiple of its own length, so the last one ends exactly on the breakpoint,
//! and a few factorisations serve a whole run.

use crate::load::Span;

/// Positions count in this many parts of the distance.
const WHOLE: u64 = 3 << 48;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Ladder {
    start: f64,
    end: f64,
    position: u64,
}

/// A step, in parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rung(u64);

fn descending() -> impl Iterator<Item = Rung> {
    std::iter::once(WHOLE).chain((1..=48).flat_map(|k| [WHOLE >> k, (WHOLE / 3) >> (k - 1)])).map(Rung)
}

impl Ladder {
    pub(super) fn new(start: f64, end: f64) -> Self {
        Self { start, end, position: 0 }
    }

    pub(super) fn time(&self) -> f64 {
        if self.is_done() { self.end } else { self.start + self.length(Rung(self.position)) }
    }

    pub(super) fn is_at_start(&self) -> bool {
        self.position == 0
    }

    pub(super) fn is_done(&self) -> bool {
        self.position == WHOLE
    }

    pub(super) fn length(&self, rung: Rung) -> f64 {
        (self.end - self.start) * (rung.0 as f64 / WHOLE as f64)
    }

    /// The longest step of at most `h`.
    pub(super) fn below(&self, h: f64) -> Option<Rung> {
        descending().find(|&rung| self.length(rung) <= h * (1.0 + 1e-9))
    }

    /// The longest step of at most `limit` that can start here.
    pub(super) fn aligned(&self, limit: Rung) -> Rung {
        descending().find(|&rung| rung <= limit && self.position.is_multiple_of(rung.0)).unwrap_or(Rung(1))
    }

    /// The slabs of one length until another can start, if that comes within `most`.
    pub(super) fn wait(&self, now: Rung, wanted: Rung, most: u64) -> Option<u64> {
        (0..=most).find(|k| (self.position + k * now.0).is_multiple_of(wanted.0))
    }

    /// The next slab, and the ladder after it.
    pub(super) fn step(&self, rung: Rung) -> (Span, Self) {
        let next = Self { position: self.position + rung.0, ..*self };
        (Span { start: self.time(), length: self.length(rung), end: next.time() }, next)
    }
}
