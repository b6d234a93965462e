//! Every promise of a release still holds. docs/architecture.md says how additions are recorded.

use std::collections::BTreeSet;

use dg_response::{Answer, Question, Run};
use dg_runtime::solver::Direct;
use dg_runtime::{Builder, Error, Integrator, Load, Sample, Signal, Slab, Snapshot, Steps, System};

use crate::promises::promises;
use crate::source::{Module, modules};

#[test]
fn no_promise_of_a_release_is_broken() {
    for name in ["dg-exact", "dg-runtime", "dg-reduce", "dg-response", "dg-io", "dg-mumps"] {
        let file = format!("{}/tests/structure/released/{name}.txt", env!("CARGO_MANIFEST_DIR"));
        let released: BTreeSet<String> =
            std::fs::read_to_string(&file).unwrap().lines().map(Into::into).collect();
        let today = promises(&modules(name));
        let broken: Vec<_> = released.difference(&today).collect();
        assert!(broken.is_empty(), "{name} breaks its users, who were promised {broken:#?}");
        today.difference(&released).for_each(|addition| println!("{name} adds: {addition}"));
        if std::env::var_os("DG_RECORD").is_some() {
            std::fs::write(file, today.into_iter().map(|line| line + "\n").collect::<String>()).unwrap();
        }
    }
}

#[test]
fn a_break_is_told_from_an_addition() {
    const RELEASED: &str = "
        #[derive(Clone, Debug)] pub struct Point { pub x: f64 }
        #[non_exhaustive] pub struct Report { pub count: u64 }
        pub enum Side { Left }
        #[non_exhaustive] pub enum Fault { Size }
        pub trait Solve: Send { fn solve(&self); fn name(&self) {} }
        impl Point { pub fn scaled(self, by: f64) -> crate::Point {} }
        pub use inner::Hidden;";
    let breaks = |from: &str, to: &str| {
        assert!(RELEASED.contains(from));
        !promises(&[Module::root(RELEASED)])
            .is_subset(&promises(&[Module::root(&RELEASED.replace(from, to))]))
    };
    for (from, to) in [
        ("pub count: u64", "pub count: u64, pub more: u64"),
        ("Size", "Size, Sign"),
        ("fn name(&self) {}", "fn name(&self) {} fn bytes(&self) {}"),
        ("fn name(&self) {}", "fn name(&self) {} #[doc(hidden)] type Scratch;"),
        ("impl Point {", "impl Point { pub fn new() {}"),
        ("Clone, Debug", "Clone, Copy, Debug"),
        ("(self, by: f64) -> crate::Point", "(mut self, factor: f64) -> Point"),
        ("inner::Hidden", "moved::{Hidden, Other}"),
    ] {
        assert!(!breaks(from, to), "{to}");
    }
    for (from, to) in [
        ("pub x: f64", "pub x: f64, y: f64"),
        ("pub x: f64", "pub x: f32"),
        ("pub count", "count"),
        ("Left", "Left, Right"),
        ("pub enum Side", "#[non_exhaustive] pub enum Side"),
        ("fn name(&self) {}", "fn name(&self);"),
        ("fn name(&self) {}", "fn name(&self) {} type Scratch;"),
        ("Solve: Send", "Solve: Send + Sync"),
        ("Clone, Debug", "Debug"),
        ("by: f64", "by: f64, more: f64"),
        ("pub fn scaled", "#[doc(hidden)] pub fn scaled"),
        ("inner::Hidden", "inner::Hidden as Renamed"),
    ] {
        assert!(breaks(from, to), "{to}");
    }
}

/// No signature shows these, and a private field can take them away.
const _: fn() = || {
    fn movable<T: Send + Unpin>() {}
    fn shareable<T: Send + Sync + Unpin>() {}
    movable::<(Integrator<'_>, Builder<'_>, Load<'_>, Direct, Question, Run)>();
    dg_runtime::dg_scheme!(dg1, r = 0);
    shareable::<dg_runtime::Stepper<Dg1R0, 2>>();
    shareable::<(Answer, dg_response::Error)>();
    shareable::<(System, Signal<'_>, Slab<'_>, Sample<'_>, Snapshot, Steps, Error)>();
};
