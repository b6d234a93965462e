//! A run by accuracy, from its first trial to its last row.

mod paused;
mod report;
mod routes;
mod rows;
mod stages;
mod state;

pub(crate) use paused::Paused;
pub(crate) use state::Search;
