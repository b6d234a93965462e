//! The threads of one integrator.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use faer::MatMut;
use rayon::{ThreadPool, ThreadPoolBuilder};

type Job = &'static mut (dyn FnMut() + Send);

/// A rayon pool, entered through one resident task: `ThreadPool::install` would allocate as its
/// queue advances, and a step must not.
pub(crate) struct Team {
    threads: usize,
    pool: Option<(SyncSender<Job>, Receiver<std::thread::Result<()>>, ThreadPool)>,
}

impl Team {
    /// One thread, or threads that the system refuses, mean the caller's own.
    pub(crate) fn new(threads: usize) -> Self {
        let pool =
            (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        let pool = pool.map(|pool| {
            let ((submit, jobs), (finish, done)) = (sync_channel::<Job>(1), sync_channel(1));
            pool.spawn(move || {
                for job in jobs {
                    // `run` is waiting for this, so the channel is open.
                    let _ = finish.send(catch_unwind(AssertUnwindSafe(job)));
                }
            });
            (submit, done, pool)
        });
        Self { threads: if pool.is_some() { threads } else { 1 }, pool }
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    /// Runs `work` where `rayon::join` reaches this team's threads.
    #[allow(unsafe_code)]
    pub(crate) fn run<R: Send>(&mut self, work: impl FnOnce() -> R + Send) -> R {
        let Some((submit, done, _)) = &self.pool else { return work() };
        let (mut work, mut result) = (Some(work), None);
        let mut job = || result = work.take().map(|work| work());
        // SAFETY: only the lifetime changes. The resident task has given up the reference before it
        // reports back, and this function cannot return or unwind before it has that report, or has
        // seen that the task is gone.
        let job = unsafe { std::mem::transmute::<&mut (dyn FnMut() + Send), Job>(&mut job) };
        if let Some(Err(panic)) = submit.send(job).ok().and_then(|()| done.recv().ok()) {
            resume_unwind(panic);
        }
        result.expect("the resident task lives as long as the team")
    }
}

/// Rows in one piece of work: a few vectors of this length stay in the second-level cache.
const PIECE: usize = 2048;

/// Calls `work` on pieces of the rows of two blocks, with the index of each piece's first row.
/// The pieces do not depend on `threads`, so neither do the results.
pub(crate) fn for_rows<F>(threads: usize, blocks: [MatMut<'_, f64>; 2], work: &F)
where
    F: Fn(usize, [MatMut<'_, f64>; 2]) + Sync,
{
    fn split<F>(parallel: bool, first: usize, [a, b]: [MatMut<'_, f64>; 2], work: &F)
    where
        F: Fn(usize, [MatMut<'_, f64>; 2]) + Sync,
    {
        if a.nrows() <= PIECE {
            return work(first, [a, b]);
        }
        let half = (a.nrows() / 2).next_multiple_of(8);
        let ((a_top, a_bottom), (b_top, b_bottom)) = (a.split_at_row_mut(half), b.split_at_row_mut(half));
        join(
            parallel,
            || split(parallel, first, [a_top, b_top], work),
            || split(parallel, first + half, [a_bottom, b_bottom], work),
        );
    }
    split(threads > 1, 0, blocks, work);
}

/// `rayon::join`, which outside a team would start rayon's global pool.
pub(crate) fn join<A: Send, B: Send>(
    parallel: bool,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parallel { rayon::join(a, b) } else { (a(), b()) }
}
