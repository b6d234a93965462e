//! Tests that read the source: what a release has promised, and which way modules depend.
#![allow(unreachable_pub)]

mod api;
mod layers;
mod promises;
mod source;
