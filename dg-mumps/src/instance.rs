//! One matrix in MUMPS. The numbers of controls and errors are those of its users' guide.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_void};

use crate::entries::Entries;
use crate::world::lock;

unsafe extern "C" {
    safe fn dg_create(communicator: i32, is_complex: i32, symmetry: i32) -> *mut c_void;
    fn dg_destroy(instance: *mut c_void, together: i32);
    fn dg_run(instance: *mut c_void, job: i32);
    fn dg_control(instance: *mut c_void, index: i32, value: i32);
    fn dg_get_control(instance: *mut c_void, index: i32) -> i32;
    fn dg_real_control(instance: *mut c_void, index: i32, value: f64);
    fn dg_info(instance: *mut c_void, index: i32) -> i32;
    fn dg_global_info(instance: *mut c_void, index: i32) -> i32;
    fn dg_set_arrays(
        instance: *mut c_void,
        size: i32,
        count: i64,
        rows: *mut i32,
        columns: *mut i32,
        values: *mut f64,
        order: *mut i32,
        vectors: i32,
        vector: *mut f64,
    );
    fn dg_set_folder(instance: *mut c_void, folder: *const c_char);
    fn dg_get_order(instance: *mut c_void, order: *mut i32) -> i32;
}

/// The values of MUMPS's parameter SYM. `SYMMETRIC` is `L D L^T` with pivoting, for complex symmetric matrices too.
const UNSYMMETRIC: i32 = 0;
const SYMMETRIC: i32 = 2;

/// The values of MUMPS's parameter JOB, which selects the phase to run.
const ANALYSE: i32 = 1;
const FACTOR: i32 = 2;
const SOLVE: i32 = 3;

/// MUMPS's integer controls ICNTL, each as `(index, value)`, or as the index alone if its value varies.
const SILENT: [(i32, i32); 4] = [(1, 0), (2, 0), (3, 0), (4, 0)];
const GIVEN_ORDER: (i32, i32) = (7, 1);
const TRANSPOSED: (i32, i32) = (9, 0);
const NOT_TRANSPOSED: (i32, i32) = (9, 1);
const EXTRA_WORKSPACE_PERCENT: i32 = 14;
const DISTRIBUTED_ENTRIES: (i32, i32) = (18, 3);
const OUT_OF_CORE: (i32, i32) = (22, 1);

/// The index in CNTL of the smallest ratio of a pivot to its column's largest entry. MUMPS's default is 0.01.
const PIVOT_THRESHOLD: i32 = 1;

/// The indices in INFO of this rank's number of factor entries, and of its estimated megabytes in core and out of core.
const FACTOR_ENTRIES: i32 = 9;
const MEGABYTES: [i32; 2] = [15, 17];

/// MUMPS's error codes, INFOG(1), for too little workspace in factoring or solving. The remedy is a larger ICNTL(14).
const TOO_LITTLE_WORKSPACE: [i32; 8] = [-8, -9, -11, -12, -14, -15, -17, -20];
const LEAST_EXTRA_PERCENT: i32 = 20;
const MOST_RETRIES: usize = 10;

/// INFOG(1) and INFOG(2), which all ranks of the instance share. A negative INFOG(1) is an error.
pub(crate) type Status = [i32; 2];

pub(crate) fn error([code, detail]: Status) -> dg_runtime::Error {
    let cause = match code {
        // No entries; singular in its structure; singular in its values.
        -2 | -6 | -10 => return dg_runtime::Error::singular(None),
        -5 | -7 | -13 => "memory could not be allocated: use more ranks, or factor out of core",
        -51 => "the graph is too large for an ordering with 32-bit integers",
        -90 => "the out-of-core files could not be written or read: check the folder and its free space",
        _ if TOO_LITTLE_WORKSPACE.contains(&code) => "the workspace stayed too small",
        _ => "see the error diagnostics in its users' guide",
    };
    crate::failure(format!("MUMPS reports INFOG(1) = {code}, INFOG(2) = {detail}: {cause}"))
}

pub(crate) struct Instance {
    handle: *mut c_void,
    size: usize,
    width: usize,
    out_of_core: bool,
    /// MUMPS holds pointers into `entries`, `order` and `vector`.
    entries: Entries,
    order: Vec<i32>,
    vector: Vec<f64>,
    pub(crate) retries: usize,
}

// SAFETY: the handle is owned, is tied to no thread, and is only run under the guard of `lock`.
unsafe impl Send for Instance {}

impl Instance {
    /// Creates an instance on a group's communicator. Only the host, the group's first rank, needs the pivot `order`;
    /// without one MUMPS finds its own.
    pub(crate) fn new(
        communicator: i32,
        size: usize,
        width: usize,
        symmetric: bool,
        entries: Entries,
        order: &[i32],
        folder: Option<&CStr>,
    ) -> Self {
        let _lock = lock();
        let symmetry = if symmetric { SYMMETRIC } else { UNSYMMETRIC };
        let handle = dg_create(communicator, i32::from(width == 2), symmetry);
        let mut instance = Self {
            handle,
            size,
            width,
            out_of_core: folder.is_some(),
            entries,
            order: order.to_vec(),
            vector: vec![0.0; size * width],
            retries: 0,
        };
        SILENT.into_iter().for_each(|control| instance.control(control));
        instance.control(DISTRIBUTED_ENTRIES);
        if order.len() == size {
            instance.control(GIVEN_ORDER);
        }
        if let Some(folder) = folder {
            instance.control(OUT_OF_CORE);
            // SAFETY: the handle is live, and the string ends in a zero.
            unsafe { dg_set_folder(handle, folder.as_ptr()) };
        }
        instance
    }

    fn control(&mut self, (index, value): (i32, i32)) {
        // SAFETY: the handle is live, and the index is one of the constants above.
        unsafe { dg_control(self.handle, index, value) };
    }

    /// MUMPS's statistic INFO(`index`). It reports a count that overflows 32 bits as a negative number of millions.
    fn info(&self, index: i32) -> f64 {
        // SAFETY: the handle is live, and the index is one of the constants above.
        let value = f64::from(unsafe { dg_info(self.handle, index) });
        if value < 0.0 { -1e6 * value } else { value }
    }

    fn run(&mut self, job: i32) -> Status {
        let _lock = lock();
        let Entries { rows, columns, values } = &mut self.entries;
        // SAFETY: the handle is live. The arrays have the lengths that are stated with them, the order
        // is only read if it has `size` entries, and all of them outlive the call.
        unsafe {
            dg_set_arrays(
                self.handle,
                self.size as i32,
                rows.len() as i64,
                rows.as_mut_ptr(),
                columns.as_mut_ptr(),
                values.as_mut_ptr(),
                self.order.as_mut_ptr(),
                (self.vector.len() / (self.size * self.width).max(1)) as i32,
                self.vector.as_mut_ptr(),
            );
            dg_run(self.handle, job);
            [1, 2].map(|index| dg_global_info(self.handle, index))
        }
    }

    pub(crate) fn analyse(&mut self) -> Status {
        self.run(ANALYSE)
    }

    /// The pivot order that the analysis found; `None` except on the host, the group's first rank.
    pub(crate) fn order(&self) -> Option<Vec<i32>> {
        let mut order = vec![0; self.size];
        // SAFETY: the handle is live, and there is room for `size` entries.
        (unsafe { dg_get_order(self.handle, order.as_mut_ptr()) } != 0).then_some(order)
    }

    /// This rank's memory for factoring, by the analysis. MUMPS rounds down to whole megabytes, so one is added.
    pub(crate) fn estimated_bytes(&self) -> f64 {
        1e6 * (self.info(MEGABYTES[usize::from(self.out_of_core)]) + 1.0)
    }

    pub(crate) fn factor_bytes(&self) -> f64 {
        self.info(FACTOR_ENTRIES) * (self.width * size_of::<f64>()) as f64
    }

    /// Doubles the extra workspace if a job has failed for lack of it and retries are left, and returns whether to try
    /// again. The first try has MUMPS's default, which depends on the number of ranks.
    fn grow_workspace_for_retry(&mut self, [code, _]: Status) -> bool {
        let tries_again = TOO_LITTLE_WORKSPACE.contains(&code) && self.retries < MOST_RETRIES;
        if tries_again {
            // SAFETY: the handle is live, and the index is one of the constants above.
            let percent = unsafe { dg_get_control(self.handle, EXTRA_WORKSPACE_PERCENT) };
            self.control((EXTRA_WORKSPACE_PERCENT, 2 * percent.max(LEAST_EXTRA_PERCENT)));
            self.retries += 1;
        }
        tries_again
    }

    /// Factors the matrix. Pivoting can need more workspace than the analysis foresaw, so this tries again with more.
    pub(crate) fn factor(&mut self) -> Status {
        loop {
            let status = self.run(FACTOR);
            if !self.grow_workspace_for_retry(status) {
                return status;
            }
        }
    }

    /// Factors with the largest pivot of each column, which costs fill but keeps the factors' entries small.
    pub(crate) fn factor_strictly(&mut self) -> Status {
        // SAFETY: the handle is live, and the index is one of the constants above.
        unsafe { dg_real_control(self.handle, PIVOT_THRESHOLD, 1.0) };
        self.factor()
    }

    /// Solves in place on the group's first rank. In each vector, real parts precede imaginary parts.
    pub(crate) fn solve(&mut self, x: &mut [f64], is_transposed: bool) -> Status {
        self.control(if is_transposed { TRANSPOSED } else { NOT_TRANSPOSED });
        let Self { size, width, .. } = *self;
        // MUMPS has the two parts of a complex number side by side.
        let place = |k: usize| k - k % (size * width) + k % width * size + k / width % size;
        self.vector.resize(x.len(), 0.0);
        let status = loop {
            self.vector.iter_mut().enumerate().for_each(|(k, entry)| *entry = x[place(k)]);
            let solved = self.run(SOLVE);
            if !self.grow_workspace_for_retry(solved) {
                break solved;
            }
            // MUMPS reserves a solve's workspace while factoring, so a larger one needs a new factorisation.
            let factored = self.factor();
            if factored[0] < 0 {
                break factored;
            }
        };
        self.vector.iter().enumerate().for_each(|(k, &entry)| x[place(k)] = entry);
        status
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _lock = lock();
        // SAFETY: the handle is live, and is not used again. Freeing is collective, so a rank that is
        // failing alone skips it.
        unsafe { dg_destroy(self.handle, i32::from(!std::thread::panicking())) };
    }
}
