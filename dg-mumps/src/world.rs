//! The ranks of the MPI job, and their collective operations.
#![allow(unsafe_code)]

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use dg_runtime::{Result, System};

unsafe extern "C" {
    safe fn dg_start(communicator: &mut i32, rank: &mut i32, size: &mut i32) -> i32;
    safe fn dg_split(communicator: i32, group: i32) -> i32;
    safe fn dg_machine(communicator: i32) -> i32;
    safe fn dg_limit_threads(threads: i32);
    fn dg_sum(communicator: i32, values: *mut f64, count: i32);
    fn dg_broadcast(communicator: i32, root: i32, bytes: *mut u8, count: i32);
    fn dg_exchange(
        communicator: i32,
        out: *const f64,
        out_counts: *const i32,
        out_starts: *const i32,
        into: *mut f64,
        in_counts: *const i32,
        in_starts: *const i32,
    );
}

/// The most items in one MPI message. MPI counts in 32 bits, so longer messages go in pieces.
const PIECE: usize = 1 << 27;

/// The lock around every call of MPI or MUMPS. Neither MUMPS nor MPI, at the thread level that is asked for, may be
/// entered by two threads at once.
pub(crate) fn lock() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// All ranks of the MPI job. Its functions, but for `rank`, `size` and `limit_threads`, must be called by every rank in
/// the same order.
#[derive(Clone, Copy, Debug)]
pub struct World {
    communicator: i32,
    rank: usize,
    size: usize,
}

impl World {
    /// Starts MPI if the program has not yet done so, and in that case also finalises it at a successful exit. A
    /// program that is run without a launcher is one rank.
    pub fn get() -> Result<Self> {
        static WORLD: OnceLock<Option<World>> = OnceLock::new();
        let start = || {
            let (mut communicator, mut rank, mut size) = (0, 0, 0);
            (dg_start(&mut communicator, &mut rank, &mut size) != 0).then_some(Self {
                communicator,
                rank: rank as usize,
                size: size as usize,
            })
        };
        WORLD.get_or_init(start).ok_or_else(|| crate::failure("MPI has been finalised"))
    }

    /// The rank of this process, counted from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Fails on all ranks if `outcome` is an error on one, with the message of the first such rank. Use it after work
    /// that only some ranks do, so that none is left waiting.
    pub fn agree<T>(&self, outcome: Result<T, impl std::fmt::Display>) -> Result<T, String> {
        let message = outcome.as_ref().err().map(ToString::to_string);
        let lengths = self.gather(message.as_ref().map_or(-1.0, |message| message.len() as f64));
        let Some(first) = lengths.iter().position(|&length| length >= 0.0) else {
            return outcome.map_err(|error| error.to_string());
        };
        let mut bytes = message.unwrap_or_default().into_bytes();
        bytes.resize(lengths[first] as usize, 0);
        self.broadcast(first, &mut bytes);
        let place = if first == 0 { String::new() } else { format!("on rank {first}: ") };
        Err(place + &String::from_utf8_lossy(&bytes))
    }

    /// The system whose matrices are the sums of every rank's `part`. Each part has the full size and
    /// the same Rayleigh coefficients, and any share of the entries, such as some rows or some elements.
    ///
    /// All ranks must make the same calls with the result. Only [`Mumps`](crate::Mumps) can solve it, it cannot be
    /// inspected, and it gets no warnings about its matrices.
    pub fn spread(&self, part: System) -> Result<System> {
        let differs = [part.size() as f64, part.rayleigh()[0], part.rayleigh()[1]]
            .map(|own| self.gather(own).iter().any(|&other| other != own));
        if differs.contains(&true) {
            return Err(crate::failure(
                "the ranks' parts differ in their size or their Rayleigh coefficients",
            ));
        }
        let world = *self;
        part.distributed(move |values| world.sum(values))
    }

    /// The `value` of every rank, in the order of the ranks.
    pub fn gather(&self, value: f64) -> Vec<f64> {
        let mut all: Vec<f64> =
            (0..self.size).map(|rank| if rank == self.rank { value } else { 0.0 }).collect();
        self.sum(&mut all);
        all
    }

    /// Limits the threads of OpenMP and of the BLAS under MUMPS, on this rank alone.
    pub fn limit_threads(&self, threads: usize) {
        let _lock = lock();
        dg_limit_threads(threads.try_into().unwrap_or(i32::MAX));
    }

    /// For each rank, the lowest rank on its machine.
    pub(crate) fn machines(&self) -> Vec<f64> {
        let own = {
            let _lock = lock();
            dg_machine(self.communicator)
        };
        self.gather(own.into())
    }

    pub(crate) fn sum(&self, values: &mut [f64]) {
        let _lock = lock();
        // SAFETY: the pointer and the count are those of a slice.
        values
            .chunks_mut(PIECE)
            .for_each(|piece| unsafe { dg_sum(self.communicator, piece.as_mut_ptr(), piece.len() as i32) });
    }

    pub(crate) fn broadcast<T: bytemuck::Pod>(&self, root: usize, values: &mut [T]) {
        let _lock = lock();
        let bytes = bytemuck::cast_slice_mut::<T, u8>(values);
        // SAFETY: the pointer and the count are those of a slice, and any bytes are a valid `T`.
        bytes.chunks_mut(PIECE).for_each(|piece| unsafe {
            dg_broadcast(self.communicator, root as i32, piece.as_mut_ptr(), piece.len() as i32)
        });
    }

    /// A communicator of all ranks that pass the same `group`, ordered by rank.
    pub(crate) fn split(&self, group: usize) -> i32 {
        let _lock = lock();
        dg_split(self.communicator, group as i32)
    }

    /// Each rank sends its values to the rank that `target` gives for it, and gets what was sent to it.
    pub(crate) fn forward(&self, values: &[f64], target: impl Fn(usize) -> usize) -> Result<Vec<f64>> {
        let lengths = self.gather(values.len() as f64);
        let incoming = |to: usize| {
            (0..self.size)
                .map(|from| if target(from) == to { lengths[from] } else { 0.0 })
                .collect::<Vec<f64>>()
        };
        if (0..self.size).any(|to| incoming(to).iter().sum::<f64>() > f64::from(i32::MAX)) {
            return Err(crate::failure("one rank would get over 500 million entries: use more ranks"));
        }
        let in_counts: Vec<i32> = incoming(self.rank).into_iter().map(|length| length as i32).collect();
        let in_starts: Vec<i32> =
            in_counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let out_counts: Vec<i32> =
            (0..self.size).map(|to| if to == target(self.rank) { values.len() as i32 } else { 0 }).collect();
        let out_starts = vec![0; self.size];
        let mut received = vec![0.0; in_counts.iter().sum::<i32>() as usize];
        let _lock = lock();
        // SAFETY: the four tables have an entry for each rank, and describe parts of the two slices.
        unsafe {
            dg_exchange(
                self.communicator,
                values.as_ptr(),
                out_counts.as_ptr(),
                out_starts.as_ptr(),
                received.as_mut_ptr(),
                in_counts.as_ptr(),
                in_starts.as_ptr(),
            );
        }
        Ok(received)
    }
}
