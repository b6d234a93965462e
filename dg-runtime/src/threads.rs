//! The thread pool of one integrator or reduced model, and loops that share the rows of its vectors among the threads.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use faer::MatMut;
use rayon::ThreadPoolBuilder;

type Job = &'static mut (dyn FnMut() + Send);

/// A rayon pool that receives its jobs through one long-lived task. rayon's `install` would allocate now and then as
/// its queue advances, and a time step must not allocate. In the child of a `fork`, the pool starts new threads.
pub struct ThreadPool {
    threads: usize,
    resident: Option<Resident>,
}

/// A task that stays in the pool, and runs each job that it is sent.
struct Resident {
    /// The id of the process that owns the threads. A child of `fork` inherits this struct, but not the threads.
    process: u32,
    submit: SyncSender<Job>,
    done: Receiver<std::thread::Result<()>>,
    /// Dropped last, when the closed channel has ended the task.
    _pool: rayon::ThreadPool,
}

impl Resident {
    fn start(threads: usize) -> Option<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build().ok()?;
        let (submit, jobs) = sync_channel::<Job>(1);
        let (finish, done) = sync_channel(1);
        pool.spawn(move || {
            for job in jobs {
                // `run` is waiting for this, so the channel is open.
                let _ = finish.send(catch_unwind(AssertUnwindSafe(job)));
            }
        });
        Some(Self { process: std::process::id(), submit, done, _pool: pool })
    }
}

impl ThreadPool {
    /// Starts the threads. If only one is asked for, or the system refuses them, work runs on the calling thread.
    pub fn new(threads: usize) -> Self {
        let resident = if threads > 1 { Resident::start(threads) } else { None };
        Self { threads: if resident.is_some() { threads } else { 1 }, resident }
    }

    /// The number of threads that share the work.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Leaks the pool if a `fork` has left its threads behind, and returns whether so. Dropping it could wait for locks
    /// that those threads held.
    fn forget_lost_threads(&mut self) -> bool {
        let lost = self.resident.take_if(|resident| resident.process != std::process::id());
        lost.map(std::mem::forget).is_some()
    }

    /// Runs `work` inside this pool, so that `rayon::join` in it uses the pool's threads.
    #[allow(unsafe_code)]
    #[inline]
    pub fn run<R: Send>(&mut self, work: impl FnOnce() -> R + Send) -> R {
        if self.forget_lost_threads() {
            *self = Self::new(self.threads);
        }
        let Some(Resident { submit, done, .. }) = &self.resident else { return work() };
        let mut work = Some(work);
        let mut result = None;
        let mut job = || result = work.take().map(|work| work());
        // SAFETY: only the lifetime changes. The resident task has given up the reference before it
        // reports back, and this function cannot return or unwind before it has that report, or has
        // seen that the task is gone.
        let job = unsafe { std::mem::transmute::<&mut (dyn FnMut() + Send), Job>(&mut job) };
        if let Some(Err(panic)) = submit.send(job).ok().and_then(|()| done.recv().ok()) {
            resume_unwind(panic);
        }
        result.expect("the resident task lives as long as the pool")
    }
}

impl Drop for ThreadPool {
    fn drop(&mut self) {
        self.forget_lost_threads();
    }
}

/// Rows in one piece of work: a few vectors of this length stay in the second-level cache.
const PIECE: usize = 2048;

/// The doubles in a cache line. Rows are divided among threads at multiples of this.
const DOUBLES_IN_A_LINE: usize = 8;

/// Calls `work` on pieces of a block's rows, with the index of each piece's first row. The pieces do
/// not depend on `threads`, so neither do the results.
pub(crate) fn for_rows(
    threads: usize,
    block: MatMut<'_, f64>,
    work: &(impl Fn(usize, MatMut<'_, f64>) + Sync),
) {
    let (nothing, block) = block.split_at_col_mut(0);
    for_row_pairs(threads, [block, nothing], &|first, [piece, _]| work(first, piece));
}

/// Calls `work` on pieces of the rows of two blocks of one height, as [`for_rows`] does for one block.
pub(crate) fn for_row_pairs<F>(threads: usize, blocks: [MatMut<'_, f64>; 2], work: &F)
where
    F: Fn(usize, [MatMut<'_, f64>; 2]) + Sync,
{
    split_rows(threads > 1, 0, blocks, work);
}

fn split_rows<F>(parallel: bool, first: usize, [a, b]: [MatMut<'_, f64>; 2], work: &F)
where
    F: Fn(usize, [MatMut<'_, f64>; 2]) + Sync,
{
    if a.nrows() <= PIECE {
        return work(first, [a, b]);
    }
    let half = (a.nrows() / 2).next_multiple_of(DOUBLES_IN_A_LINE);
    let (a_top, a_bottom) = a.split_at_row_mut(half);
    let (b_top, b_bottom) = b.split_at_row_mut(half);
    join(
        parallel,
        || split_rows(parallel, first, [a_top, b_top], work),
        || split_rows(parallel, first + half, [a_bottom, b_bottom], work),
    );
}

/// `rayon::join` if `parallel`, else `a` and then `b`. Outside a pool, `rayon::join` would start the global one.
pub(crate) fn join<A: Send, B: Send>(
    parallel: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parallel { rayon::join(a, b) } else { (a(), b()) }
}
