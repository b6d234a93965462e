//! A step allocates nothing. This is a binary of its own, because it counts on all threads.

use std::alloc::System as Malloc;

use dg_runtime::{Field, Integrator, Load};
use dg_tests::models::chain;
use dg_tests::schemes::{dg1, dg2};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<Malloc> = &INSTRUMENTED_SYSTEM;

#[test]
fn steps_allocate_nothing_and_small_systems_start_no_threads() {
    for (n, scheme, threads, slabs) in
        [(30, dg1(3), 1, 200), (30, dg1(9), 1, 200), (30, dg2(2), 1, 200), (25_000, dg1(2), 2, 70)]
    {
        let system = chain(n).with_rayleigh(0.1, 0.01).unwrap();
        let load = Load::from_fn(|t, f| f[0] = t).with_term(vec![1.0; n], f64::sin).with_breakpoints([1.55]);
        let mut integrator = Integrator::builder(&system, scheme).load(load).threads(2).build().unwrap();
        assert_eq!(integrator.statistics().threads, threads);
        let mut output = vec![0.0; n];
        integrator.run(0.1, 1.0).unwrap();
        let region = Region::new(ALLOCATOR);
        for _ in 0..slabs {
            let slab = integrator.step(0.1).unwrap();
            slab.at(Field::Acceleration, slab.end()).unwrap().write(&mut output).unwrap();
        }
        assert_eq!(
            (region.change().allocations, region.change().reallocations),
            (0, 0),
            "{}",
            scheme.method()
        );
    }
}
