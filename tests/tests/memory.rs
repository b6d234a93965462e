//! The forecast of the solver's memory, against the peak that Linux reports. Each case runs in a process of its own.
#![cfg(target_os = "linux")]

use std::process::Command;
use std::sync::mpsc::{Sender, channel};

use dg_runtime::solver::{Direct, Factors, Request, Solver};
use dg_runtime::{Error, Integrator, Result, Scheme, SparseMatrix, System, check};
use dg_tests::schemes::{dg1, dg2};

const CASE: &str = "DG_MEMORY_CASE";
const DT: f64 = 0.1;

type Entries = Vec<(usize, usize, f64)>;

/// Neighbours on a grid with these sides, with one entry before the diagonal and one after it.
fn grid(sides: &[usize], [before, diagonal, after]: [f64; 3]) -> Entries {
    let size: usize = sides.iter().product();
    let mut entries: Entries = (0..size).map(|i| (i, i, diagonal)).collect();
    let mut stride = 1;
    for side in sides {
        let inner = (0..size).filter(|i| i / stride % side > 0);
        entries.extend(inner.flat_map(|i| [(i, i - stride, before), (i - stride, i, after)]));
        stride *= side;
    }
    entries
}

fn model(sides: &[usize], damping: [f64; 3], extra: Entries) -> System {
    let size = extra.iter().map(|entry| entry.0 + 1).fold(sides.iter().product(), usize::max);
    let matrix = |entries: Entries| SparseMatrix::from_triplets(size, size, entries).unwrap();
    let stiffness = [grid(sides, [-100.0, 700.0, -100.0]), extra].concat();
    let system = System::new(matrix(grid(sides, [0.0, 1.0, 0.0])), matrix(stiffness)).unwrap();
    system.with_damping(matrix(grid(sides, damping))).unwrap()
}

/// A grid model plus a cyclic permutation block, whose pivots lie outside every supernode.
fn with_circle(sides: &[usize]) -> System {
    let first: usize = sides.iter().product();
    let circle =
        (0..200).flat_map(|i| [(first + i, first + i, 1e-30), (first + i, first + (i + 1) % 200, 1.0)]);
    model(sides, [0.0; 3], circle.collect())
}

/// A grid model with multipliers that tie pairs of neighbours.
fn with_ties(sides: &[usize]) -> System {
    let first: usize = sides.iter().product();
    let rows = (0..first / 10).flat_map(|k| [(first + k, 10 * k, 1.0), (first + k, 10 * k + 1, -1.0)]);
    model(sides, [0.0; 3], rows.flat_map(|(i, j, weight)| [(i, j, weight), (j, i, weight)]).collect())
}

/// The method that the solver should take, the model and the scheme.
fn case(index: usize) -> (&'static str, System, &'static dyn Scheme) {
    let [none, symmetric, gyroscopic] = [[0.0; 3], [-0.1, 1.0, -0.1], [-1.0, 0.0, 1.0]];
    match index {
        0 => ("diagonal", diagonal(600_000), dg1(3)),
        1 => ("LDL^T", model(&[200_000], none, vec![]), dg1(3)),
        2 => ("LDL^T", model(&[250, 250], none, vec![]), dg1(2)),
        3 => ("LDL^T", model(&[30, 30, 30], none, vec![]), dg1(0)),
        4 => ("LDL^T", model(&[130, 130], symmetric, vec![]), dg2(3)),
        5 => ("supernodal LU", model(&[200, 200], gyroscopic, vec![]), dg1(3)),
        6 => ("supernodal LU", model(&[22, 22, 22], gyroscopic, vec![]), dg1(1)),
        7 => ("supernodal LU", model(&[110, 110], gyroscopic, vec![]), dg2(3)),
        8 => ("pivoted LU", with_circle(&[120_000]), dg1(1)),
        9 => ("pivoted LU", with_circle(&[160, 160]), dg1(3)),
        10 => ("LDL^T", with_ties(&[220, 220]), dg1(3)),
        _ => ("pivoted LU", with_circle(&[20, 20, 20]), dg1(1)),
    }
}

fn diagonal(size: usize) -> System {
    let ones = SparseMatrix::from_diagonal(&vec![1.0; size]).unwrap();
    System::new(&ones, &ones).unwrap()
}

fn resident(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    1024.0 * status.split_once(field).unwrap().1.split_whitespace().next().unwrap().parse::<f64>().unwrap()
}

/// A solver that reports the peak memory after factoring, and the least memory limit that `Direct` accepts.
struct Measured(Sender<(f64, usize)>);

impl Solver for Measured {
    fn factor(&mut self, request: &Request<'_>) -> Result<Box<dyn Factors>> {
        let factors = Direct::new().factor(request)?;
        let peak = resident("VmHWM:");
        let mut solver = Direct::new();
        let mut limit = 0;
        while let Err(Error::OutOfMemory { needed, .. }) = solver.factor(&request.with_memory_limit(limit)) {
            limit = needed;
        }
        self.0.send((peak, limit)).unwrap();
        Ok(factors)
    }
}

fn measure(index: usize, threads: usize) {
    let (method, system, scheme) = case(index);
    let (sender, receiver) = channel();
    let mut integrator =
        Integrator::builder(&system, scheme).solver(Measured(sender)).threads(threads).build().unwrap();
    let before = resident("VmRSS:");
    integrator.step(DT).unwrap();
    let (peak, needed) = receiver.recv().unwrap();
    let solver = &integrator.statistics().solver;
    let ratio = needed as f64 / (peak - before);
    println!("\ncase {index}, {threads} threads, {solver}: {needed} bytes are {ratio:.2} of the peak");
    assert!(solver.contains(method) && (0.8..=1.2).contains(&ratio));
    if threads == 1 && method != "pivoted LU" {
        assert_eq!(check::forecast(&system, scheme.method(), DT).unwrap().peak_bytes, needed);
    }
}

#[test]
#[ignore = "takes a minute"]
fn the_forecast_is_within_a_fifth_of_the_measured_peak_on_every_path() {
    if let Ok(case) = std::env::var(CASE) {
        let (index, threads) = case.split_once(' ').unwrap();
        return measure(index.parse().unwrap(), threads.parse().unwrap());
    }
    let mut all_hold = true;
    for (index, threads) in (0..=11).flat_map(|index| [(index, 1), (index, 2)]).chain([(3, 16), (6, 8)]) {
        let mut command = Command::new(std::env::current_exe().unwrap());
        // What building the model has freed must go back to the system, or the factors would use it unseen.
        command.env(CASE, format!("{index} {threads}")).env("MALLOC_MMAP_THRESHOLD_", "131072");
        let output = command.args(["--ignored", "--nocapture"]).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        text.lines()
            .filter(|line| line.starts_with("case") || line.contains("panicked"))
            .for_each(|line| println!("{line}"));
        all_hold &= output.status.success() && text.contains("of the peak");
    }
    assert!(all_hold);
}
