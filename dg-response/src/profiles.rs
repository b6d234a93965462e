//! Splits each load's signal into polynomial pieces (its profile) before a run, to find its jumps, kinks and pulses.

use std::sync::{Arc, Mutex, PoisonError};

use dg_runtime::{Piece, Profile, Signal};

use crate::job::Job;

/// A piece of a signal is a narrow pulse if its frequency is this many times both the signal's mean frequency and that
/// of a few periods in the run. It then pays to give it short slabs of its own.
const NARROW: f64 = 8.0;

/// A load function is also sampled at the times of evenly spaced output rows, up to this many. They take 160 MB.
const MOST_ROWS: f64 = 1e7;

/// The frequency of each piece, in radians: the least `w` for which no derivative `g^(k)` exceeds `w^k` times the peak.
/// Also returns the frequency above which a piece counts as a narrow pulse.
pub(crate) fn frequencies(profile: &Profile) -> (Vec<f64>, f64) {
    let peak = profile.peak();
    let frequency = |piece: Piece<'_>| {
        let derivatives = piece.derivatives(f64::midpoint(piece.start, piece.end));
        let orders = derivatives[..piece.coefficients.len()].iter().enumerate().skip(2);
        orders.map(|(order, own)| (own.abs() / peak).powf((order as f64).recip())).fold(0.0, f64::max)
    };
    let all: Vec<f64> = profile.iter().map(frequency).collect();
    let turns: f64 = profile.iter().zip(&all).map(|(piece, frequency)| piece.length() * frequency).sum();
    (all, NARROW * turns.max(NARROW) / profile.end())
}

/// The times at which a derivative up to the `highest_order` jumps. With `lands_on_pulses`, also the ends of unusually
/// fast pieces, unless the signal declares its pulses. A table gets none, since its samples are already known.
fn breakpoints(
    profile: &Profile,
    signal: &Signal<'_>,
    highest_order: usize,
    lands_on_pulses: bool,
) -> Vec<f64> {
    if !signal.sample_times().is_empty() {
        return Vec::new();
    }
    let (frequencies, narrow) =
        if lands_on_pulses && signal.pulses().is_empty() { frequencies(profile) } else { Default::default() };
    let is_narrow = |index: usize| frequencies.get(index).is_some_and(|&own| own > narrow);
    let is_rough = |index: usize| profile.roughness(index).is_some_and(|order| order <= highest_order);
    let indices =
        (1..profile.pieces()).filter(|&index| is_narrow(index - 1) || is_narrow(index) || is_rough(index));
    indices.map(|index| profile.piece(index).start).collect()
}

/// Splits the job's signals, and last any load function, into polynomial pieces (profiles). Each jump and kink becomes
/// a breakpoint. With steps by tolerance, which do not look ahead, so do the ends of a pulse's pieces. A signal that is
/// undefined somewhere gets an empty profile and no error, since an event may end the run before that.
pub(crate) fn survey(job: &mut Job, is_by_tolerance: bool) {
    let Job { problem, t_end, sample_times, sample_dt, .. } = job;
    if !(*t_end > 0.0 && t_end.is_finite()) {
        return;
    }
    let is_opaque = |signal: &Signal<'_>| !signal.is_smooth(0.0, 0.0) && signal.sample_times().is_empty();
    let is_sampled = problem.function.is_some() || problem.signals().any(is_opaque);
    let times = match (sample_times, *sample_dt) {
        (Some(times), _) => times.to_vec(),
        (_, Some(dt)) if is_sampled => {
            (0..=(*t_end / dt).min(MOST_ROWS) as usize).map(|k| k as f64 * dt).collect()
        }
        _ => Vec::new(),
    };
    let profile = |signal: &Signal<'_>| Arc::new(signal.profile(*t_end, &times).unwrap_or_default());
    let mut profiles: Vec<Arc<Profile>> = problem.signals().map(profile).collect();
    let of_terms = problem.terms.iter_mut().map(|term| (&mut term.signal, 1));
    // A support's acceleration acts as a load, so a jump in its second derivative is a breakpoint too.
    let of_supports = problem.supports.iter_mut().map(|support| (&mut support.signal, 2));
    for ((signal, highest_order), profile) in of_terms.chain(of_supports).zip(&profiles) {
        let found = breakpoints(profile, signal, highest_order, is_by_tolerance);
        if !found.is_empty() {
            *signal = signal.clone().with_breakpoints(found);
        }
    }
    if let Some(sum) = problem.function_as_one_number().map(Mutex::new) {
        let signal = Signal::new(move |t| sum.lock().unwrap_or_else(PoisonError::into_inner)(t));
        let signal = signal.with_breakpoints(problem.breakpoints.iter().copied());
        let own = profile(&signal);
        problem.breakpoints.extend(breakpoints(&own, &signal, 1, is_by_tolerance));
        profiles.push(own);
    }
    job.profiles = profiles;
}
