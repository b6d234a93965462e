//! A question that is stopped, stored and resumed by a Rust program.

use dg_response::{Error, Question, Refusal, Route, Sink, SinkResult};
use dg_runtime::nalgebra::Matrix2;
use dg_runtime::wording::Setting;
use dg_runtime::{Event, Field, Signal, System};

struct Count(usize);

impl Sink for Count {
    fn row(&mut self, _: f64, _: &[f64]) -> SinkResult {
        self.0 += 1;
        Ok(())
    }
}

/// Both masses move by `(3 sin t - sin 3t) / 8`, and the damping acts only on their difference.
fn question() -> Question {
    let system = System::new(&Matrix2::identity(), &Matrix2::new(2.0, -1.0, -1.0, 2.0)).unwrap();
    let system = system.with_damping(&Matrix2::new(1.0, -1.0, -1.0, 1.0)).unwrap();
    let question = Question::new(&system).load([1.0, 1.0], |t: f64| (3.0 * t).sin());
    question.fields(&[Field::Displacement]).t_end(50.0).sample_dt(1e-3).resumable(true)
}

#[test]
fn a_stored_run_goes_on_to_the_exact_answer_on_every_route() {
    let controls: [fn(Question) -> Question; 4] = [
        |question| question.accuracy(1e-7),
        |question| question.accuracy(1e-7).route(Route::Full),
        |question| question.dt(0.05),
        |question| question.tolerance(1e-8),
    ];
    for control in controls {
        let mut run = control(question()).start().unwrap();
        let mut rows = Count(0);
        while rows.0 < 100 {
            assert!(run.advance(&mut rows).unwrap());
        }
        let (snapshot, state) = run.snapshot().unwrap().unwrap();
        let bytes = dg_io::encode_checkpoint("run".as_ref(), &snapshot, &state).unwrap();
        let stored = dg_io::decode_checkpoint("run".as_ref(), &bytes).unwrap();

        let rest = control(question()).resume(stored).answer().unwrap();
        assert_eq!(rows.0 + rest.times.len(), 50_001);
        for (t, u) in rest.times.iter().zip(&rest.histories[0]) {
            assert!((u - (3.0 * t.sin() - (3.0 * t).sin()) / 8.0).abs() < 1e-7, "{t}");
        }
        let listed =
            control(question()).sample_times(&[0.0, 1.0]).resume((snapshot.clone(), state.clone())).start();
        assert!(matches!(listed, Err(Error::Invalid { reason: Refusal::CheckpointOfOtherOutput, .. })));
        type Change = fn(Question) -> Question;
        let others: [(Change, Refusal); 3] = [
            (|question| question.unknowns(&[1, 0]), Refusal::CheckpointOfOtherOutput),
            (|question| question.fields(&[Field::Velocity]), Refusal::CheckpointOfOtherOutput),
            (|question| question.static_start(true), Refusal::CheckpointOfOtherLoads),
        ];
        for (change, refusal) in others {
            let other = change(control(question())).resume((snapshot.clone(), state.clone())).start();
            assert!(matches!(other, Err(Error::Invalid { reason, .. }) if reason == refusal));
        }
        let suite = question().suite(&[1.0; 2], [(1.0, Signal::step(0.0))]).resume((snapshot, state)).start();
        let refusal = Refusal::Excludes(Setting::Resume, Setting::Suite);
        assert!(matches!(suite, Err(Error::Invalid { reason, .. }) if reason == refusal));
    }
}

#[test]
fn another_support_inertia_is_another_load() {
    let shaken = |inertia: f64| {
        question().dt(0.1).ground_motion(&[1.0; 2], 1.0, Signal::step(0.0)).support_inertia([inertia, 0.0])
    };
    let mut run = shaken(0.1).start().unwrap();
    while run.time() < Some(1.0) {
        run.advance(&mut Count(0)).unwrap();
    }
    let checkpoint = run.snapshot().unwrap().unwrap();
    assert!(shaken(0.1).resume(checkpoint.clone()).start().is_ok());
    let other = shaken(0.2).resume(checkpoint).start();
    assert!(matches!(other, Err(Error::Invalid { reason: Refusal::CheckpointOfOtherLoads, .. })));
}

#[test]
fn there_is_no_snapshot_before_the_first_slab_or_after_a_stop() {
    let mut run = question().dt(0.1).event(Event::new(|t, _, _| t - 1.23).stopping()).start().unwrap();
    assert!(run.snapshot().unwrap().is_none());
    while run.advance(&mut Count(0)).unwrap() {
        assert_eq!(run.snapshot().unwrap().is_some(), run.time() < Some(1.21));
    }
}
