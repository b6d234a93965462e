//! Tests that read the source: which way modules depend.
#![allow(unreachable_pub)]

mod layers;
mod source;
