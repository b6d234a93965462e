//! Nested dissection by METIS. `metis_errors.c` keeps METIS away from the process's signals.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

use metis_sys::{METIS_NOPTIONS, idx_t, rstatus_et_METIS_OK};

use super::graph::Graph;

unsafe extern "C" {
    /// `METIS_NodeND`, called from `metis_errors.c`.
    fn dg_metis_node_nd(
        size: *mut i32,
        starts: *mut i32,
        neighbours: *mut i32,
        weights: *mut i32,
        options: *mut i32,
        order: *mut i32,
        place: *mut i32,
    ) -> c_int;
}

/// METIS seeds and draws from the C library's one random generator. Two calls at once would
/// disturb each other, and give other orders from run to run.
static LOCK: Mutex<()> = Mutex::new(());

/// The value that selects the default of any METIS option.
const DEFAULT_OPTION: idx_t = -1;

/// The nodes in the order of elimination; `None` for a graph without edges, or too large for METIS.
pub(super) fn order(graph: &Graph) -> Option<Vec<usize>> {
    idx_t::try_from(graph.neighbours.len()).ok().filter(|&edges| edges > 0)?;
    let mut size = graph.size() as idx_t;
    let mut starts: Vec<idx_t> = graph.starts.iter().map(|&start| start as idx_t).collect();
    let mut neighbours: Vec<idx_t> = graph.neighbours.iter().map(|&j| j as idx_t).collect();
    let mut weights: Vec<idx_t> = (0..graph.size()).map(|node| graph.unknowns(node).len() as idx_t).collect();
    let mut order = vec![0; graph.size()];
    let mut place = vec![0; graph.size()];
    let mut options = [DEFAULT_OPTION; METIS_NOPTIONS as usize];
    let _guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the arrays are a symmetric graph without loops in compressed rows, all its indices fit
    // `idx_t`, and the weights and the outputs have one entry for each vertex.
    let status = unsafe {
        dg_metis_node_nd(
            &raw mut size,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            weights.as_mut_ptr(),
            options.as_mut_ptr(),
            order.as_mut_ptr(),
            place.as_mut_ptr(),
        )
    };
    (status == rstatus_et_METIS_OK).then(|| order.into_iter().map(|i| i as usize).collect())
}
