//! A run to a requested accuracy, from its first trial to its last output row.

mod paused;
mod report;
mod routes;
mod rows;
mod stages;
mod state;

pub(crate) use paused::Paused;
pub(crate) use state::Search;
