//! What a slab tells of an event.

/// A moment at which the function of an [`Event`](crate::Event) has changed its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The event, counted from 0 in the order in which they were added.
    pub event: usize,
    /// When.
    pub time: f64,
    /// Whether the function has become positive.
    pub is_rising: bool,
}
