//! The cost of a slab, and of its parts.

use std::cell::RefCell;
use std::hint::black_box;

use anyhow::Result;
use dg_runtime::faer::c64;
use dg_runtime::solver::{Direct, Request, Shift, Solver};
use dg_runtime::{Builder, Integrator, Load, Scheme, Strategy, System};
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::{SCHEMES, in_turn, median, median_seconds, seconds};

const DT: f64 = 0.05;

/// A moving, loaded system, so that no part of a slab is skipped.
fn builder<'a>(system: &System, scheme: &'a dyn Scheme, threads: usize) -> Builder<'a> {
    let ones = vec![1.0; system.size()];
    Integrator::builder(system, scheme)
        .velocity(&ones)
        .load(Load::new().with_term(ones, f64::sin))
        .threads(threads)
}

/// Reads some words as fast as one core can: in four streams, which is faster than one.
pub(crate) fn sum(words: &[u64]) -> u64 {
    let [a, b, c, d] = [0, 1, 2, 3].map(|k| &words[k * (words.len() / 4)..][..words.len() / 4]);
    pulp::Arch::new().dispatch(|| {
        a.iter().zip(b).zip(c.iter().zip(d)).fold(0, |sum, ((a, b), (c, d))| sum ^ a ^ b ^ c ^ d)
    })
}

/// Bytes a second, at which the threads read far more memory than the caches hold.
fn bandwidth(threads: usize) -> Result<f64> {
    let words: Vec<u64> = (0..1 << 26).collect();
    let time = median_seconds(9, || {
        words.par_chunks(words.len().div_ceil(threads)).for_each(|words| _ = black_box(sum(words)));
        Ok(())
    })?;
    Ok(size_of_val(&words[..]) as f64 / time)
}

fn shifts(scheme: &dyn Scheme) -> Vec<Shift> {
    let units =
        scheme.tables().transform.shifts.iter().map(|unit| c64::new(unit.damping[0], unit.damping[1]) * DT);
    units.map(|mu| Shift::new(mu, mu * mu)).collect()
}

pub(crate) fn parts(system: &System, scheme: &dyn Scheme, threads: usize) -> Result<Value> {
    let shifts = shifts(scheme);
    let request = Request::new(system, &shifts).with_threads(threads);
    let (setup, sweeps, bytes, solver) = rayon::scope(|_| -> Result<_> {
        let (setup, mut factors) = seconds(|| Ok(Direct::new().factor(&request)?))?;
        let mut x = vec![0.0; system.size() * (scheme.method().degree() + 1)];
        let sweeps = (0..41).map(|_| {
            x.fill(1.0);
            Ok(seconds(|| Ok(factors.solve_all(&shifts, &mut x)?))?.0)
        });
        Ok((setup, median(sweeps.collect::<Result<_>>()?), factors.bytes(), factors.description()))
    })?;
    let mut integrator = builder(system, scheme, threads).build()?;
    integrator.step(DT)?;
    let slab = median_seconds(41, || Ok(integrator.step(DT).map(drop)?))?;
    Ok(json!({
        "setup": setup, "slab": slab, "sweeps": sweeps, "factor_bytes": bytes, "bandwidth": bandwidth(threads)?, "solver": solver,
        "shifts": shifts.iter().map(|shift| [shift.damping().re, shift.damping().im]).collect::<Vec<_>>(),
    }))
}

/// A solve for one right-hand side and for eight, in turn, with the last shift of a scheme.
pub(crate) fn several(system: &System, scheme: &dyn Scheme, threads: usize) -> Result<Value> {
    let shifts = &shifts(scheme)[scheme.tables().transform.shifts.len() - 1..];
    let length = system.size() * if shifts[0].is_real() { 1 } else { 2 };
    rayon::scope(|_| {
        let factors =
            RefCell::new(Direct::new().factor(&Request::new(system, shifts).with_threads(threads))?);
        let solve = |x: &mut [f64]| {
            x.fill(1.0);
            Ok(factors.borrow_mut().solve_many(0, x.len() / length, x)?)
        };
        let [mut single, mut block] = [1, 8].map(|count| vec![0.0; count * length]);
        let [one, eight] = in_turn(41, [&mut || solve(&mut single), &mut || solve(&mut block)])?;
        let size = single.iter().fold(0.0, |most, x| x.abs().max(most));
        assert!(block.iter().zip(single.iter().cycle()).all(|(x, alone)| (x - alone).abs() < 1e-10 * size));
        Ok(json!({"one": one, "eight": eight}))
    })
}

/// A slab on one thread and on two, in turn.
pub(crate) fn on_two_threads(system: &System, scheme: &dyn Scheme) -> Result<Value> {
    let mut one = builder(system, scheme, 1).build()?;
    let mut two = builder(system, scheme, 2).build()?;
    // A few slabs at a time, since a thread that has slept through the other's turn is slow to start.
    let slabs =
        |integrator: &mut Integrator<'_>| (0..8).try_for_each(|_| Ok(integrator.step(DT).map(drop)?));
    let [one, two] = in_turn(21, [&mut || slabs(&mut one), &mut || slabs(&mut two)])?;
    Ok(json!({"one": one, "two": two, "bandwidth_of_one": bandwidth(1)?, "bandwidth_of_two": bandwidth(2)?}))
}

/// The most memory that this process has held, where Linux tells.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(1024 * status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<u64>().ok()?)
}

pub(crate) fn whole_run(system: &System, paper: bool, threads: usize) -> Result<Value> {
    let builder = builder(system, SCHEMES[3], threads);
    let builder =
        if paper { builder.strategy(Strategy::Coupled).solver(crate::paper::FaerLu) } else { builder };
    let (first, mut integrator) = seconds(|| {
        let mut integrator = builder.build()?;
        integrator.step(DT)?;
        Ok(integrator)
    })?;
    let (rest, ()) = seconds(|| Ok(integrator.run(DT, 100.0 * DT)?))?;
    Ok(json!({
        "unknowns": system.size(), "seconds": first + rest, "setup": first - rest / 99.0, "slab": rest / 99.0,
        "factor_bytes": integrator.statistics().factor_bytes, "peak_bytes": peak_bytes(), "u": integrator.u()[system.size() / 2],
    }))
}
