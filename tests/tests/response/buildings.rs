//! What an engineer asks of a shear building: damping by ratios, a static start, supports that move differently,
//! absolute accelerations, drifts and base shear. The expected values are sums over all of its modes.

use dg_response::{Answer, Question, Route, rayleigh_for_ratio};
use dg_runtime::nalgebra::{DMatrix, DVector};
use dg_runtime::{Field, Signal, SparseMatrix, System};
use dg_tests::modes::{Mode, record};
use fastrand::Rng;

use crate::judge::{assert_accurate, evidence};

const STOREYS: usize = 60;
const SPRING: f64 = 4e4;
const ROOF: usize = STOREYS - 1;
const T_END: f64 = 4.0;

/// Unit masses. With a `base`, one more unknown after them is the ground under the first.
fn stiffness(base: bool) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(STOREYS + 1, STOREYS + 1);
    for (lower, upper) in [STOREYS].into_iter().chain(0..ROOF).zip(0..STOREYS) {
        for (i, j, sign) in
            [(lower, lower, 1.0), (upper, upper, 1.0), (lower, upper, -1.0), (upper, lower, -1.0)]
        {
            matrix[(i, j)] += sign * SPRING;
        }
    }
    matrix.view((0, 0), (STOREYS + usize::from(base), STOREYS + usize::from(base))).into()
}

fn building(base: bool) -> System {
    let stiffness = stiffness(base);
    System::new(&DMatrix::identity(stiffness.nrows(), stiffness.nrows()), &stiffness).unwrap()
}

/// A random ground motion that ends at zero, as a record does.
fn quake() -> Vec<(f64, f64)> {
    let mut samples = record(&mut Rng::with_seed(4), 101, T_END, false);
    samples[100] = (T_END, 0.0);
    samples
}

/// The displacement relative to the ground, and the absolute acceleration. `damping` is a mode's, from its frequency.
fn shaken(damping: impl Fn(f64) -> f64) -> impl Fn(f64) -> [DVector<f64>; 2] {
    let eigen = stiffness(false).symmetric_eigen();
    let modes: Vec<Mode> =
        eigen.eigenvalues.iter().map(|&square| Mode { damping: damping(square.sqrt()), square }).collect();
    let histories: Vec<_> = modes.iter().map(|mode| mode.under_table([0.0; 2], &quake())).collect();
    move |t| {
        let mut fields = [DVector::zeros(STOREYS), DVector::zeros(STOREYS)];
        for ((mode, history), shape) in modes.iter().zip(&histories).zip(eigen.eigenvectors.column_iter()) {
            let [q, rate] = history(t).map(|value| -shape.sum() * value);
            fields[0] += shape * q;
            fields[1] -= shape * (mode.damping * rate + mode.square * q);
        }
        fields
    }
}

fn under_quake(system: &System) -> Question {
    Question::new(system).ground_motion(
        &vec![1.0; system.size()],
        0.5,
        Signal::table(quake().into_iter().map(|(t, a)| (t, 2.0 * a))).unwrap(),
    )
}

/// The drift of the top storey, a millionth of it, and the base shear.
fn observed(size: usize) -> SparseMatrix {
    let drift = |row: usize, scale: f64| [(row, ROOF, scale), (row, ROOF - 1, -scale)];
    let shear = [(2, 0, SPRING), (2, STOREYS, -SPRING)].into_iter().filter(|entry| entry.1 < size);
    SparseMatrix::from_triplets(3, size, drift(0, 1.0).into_iter().chain(drift(1, 1e-6)).chain(shear))
        .unwrap()
}

fn observations(u: &DVector<f64>) -> [f64; 3] {
    [u[ROOF] - u[ROOF - 1], 1e-6 * (u[ROOF] - u[ROOF - 1]), SPRING * u[0]]
}

/// Each column is within the accuracy of its own peak, and its peak is the largest of the rows or a little more.
#[track_caller]
fn assert_each_accurate(answer: &Answer, exact: impl Fn(f64) -> Vec<f64>) {
    assert_accurate(answer, answer.histories.len(), |_, t| exact(t));
    for (history, peak) in answer.histories.iter().zip(&answer.summary.peaks) {
        let largest = history.iter().fold(0.0, |most, value| value.abs().max(most));
        assert!((1.0 - 1e-9..1.2).contains(&(peak.value.abs() / largest)), "{peak:?} for {largest}");
    }
    for (column, peak) in answer.summary.peaks.iter().enumerate() {
        assert!(
            (peak.value / exact(peak.time)[column] - 1.0).abs() < evidence(answer).asked,
            "{column}: {peak:?}"
        );
    }
}

#[test]
fn absolute_accelerations_and_observed_rows_of_any_unit_are_each_accurate_on_both_routes() {
    let [a, b] = rayleigh_for_ratio(0.05, [1.0, 8.0]).unwrap();
    let exact = shaken(|omega| a + b * omega * omega);
    for route in [Route::Subspace, Route::Full] {
        let question = under_quake(&building(false).with_rayleigh(a, b).unwrap()).route(route).accuracy(1e-6);
        let question =
            question.fields(&[Field::Acceleration]).unknowns(&[ROOF]).absolute(true).sample_dt(0.013);
        assert_each_accurate(&question.observe(&observed(STOREYS)).answer().unwrap(), |t| {
            let [u, a] = exact(t);
            [a[ROOF]].into_iter().chain(observations(&u)).collect()
        });
    }
}

#[test]
fn an_absolute_acceleration_stays_smooth_on_slabs_that_cross_the_samples() {
    let exact = shaken(|omega| 2e-3 * omega * omega);
    let question = under_quake(&building(false).with_rayleigh(0.0, 2e-3).unwrap()).dt(0.07).degree(8);
    let answer =
        question.fields(&[Field::Acceleration]).unknowns(&[ROOF]).absolute(true).sample_dt(0.013).answer();
    let errors = crate::judge::errors(&answer.unwrap(), 1, |_, t| vec![exact(t)[1][ROOF]]);
    assert!(errors[0] < 1e-4, "{errors:?}");
}

#[test]
fn modal_damping_gives_every_mode_its_ratio_and_adds_to_rayleigh_damping() {
    let exact = shaken(|omega| 0.1 + 2.0 * 0.03 * omega);
    let question =
        under_quake(&building(false).with_rayleigh(0.1, 0.0).unwrap()).modal_damping(0.03).accuracy(1e-6);
    let question = question.fields(&[Field::Displacement, Field::Acceleration]).unknowns(&[3]).absolute(true);
    assert_each_accurate(&question.sample_dt(0.013).answer().unwrap(), |t| {
        exact(t).map(|field| field[3]).into()
    });
}

#[test]
fn modal_damping_beside_a_damper_is_its_dense_matrix() {
    let eigen = stiffness(false).symmetric_eigen();
    let ratios = DMatrix::from_diagonal(&eigen.eigenvalues.map(|square| 2.0 * 0.02 * square.sqrt()));
    let modal = &eigen.eigenvectors * ratios * eigen.eigenvectors.transpose();
    let mut damper = DMatrix::zeros(STOREYS, STOREYS);
    damper[(40, 40)] = 30.0;
    let ask = |damping: &DMatrix<f64>| {
        under_quake(&building(false).with_damping(damping).unwrap()).unknowns(&[5, ROOF]).sample_dt(0.04)
    };
    let dense = ask(&(modal + &damper)).dt(0.004).degree(6).answer().unwrap();
    let answer = ask(&damper).modal_damping(0.02).accuracy(1e-5).answer().unwrap();
    assert_accurate(&answer, 2, |row, _| dense.histories.iter().map(|history| history[row]).collect());
}

#[test]
fn a_support_with_a_prescribed_acceleration_gives_the_drifts_of_a_ground_motion() {
    let modal = shaken(|omega| 2.0 * 0.03 * omega);
    let stiff = shaken(|omega| 1e-3 * omega * omega);
    let with_rayleigh = building(true).with_rayleigh(0.0, 1e-3).unwrap();
    let cases = [
        (Question::new(&building(true)).modal_damping(0.03), &modal as &dyn Fn(f64) -> _),
        (Question::new(&with_rayleigh).route(Route::Subspace), &stiff),
        (Question::new(&with_rayleigh).route(Route::Full), &stiff),
    ];
    for (question, exact) in cases {
        let question =
            question.prescribe(&[STOREYS], Signal::from_accelerations(quake()).unwrap()).accuracy(1e-5);
        let question =
            question.fields(&[Field::Acceleration]).unknowns(&[ROOF]).observe(&observed(STOREYS + 1));
        assert_each_accurate(&question.sample_dt(0.013).answer().unwrap(), |t| {
            let [u, a] = exact(t);
            [a[ROOF]].into_iter().chain(observations(&u)).collect()
        });
    }
}

#[test]
fn accelerations_are_integrated_exactly_and_then_the_velocity_stays() {
    let motion = Signal::from_accelerations([(1.0, 0.0), (2.0, 6.0), (2.0, -2.0), (3.0, -2.0)]).unwrap();
    for (t, displacement, velocity) in
        [(0.5, 0.0, 0.0), (1.5, 0.125, 0.75), (2.5, 2.25, 2.0), (5.0, 5.0, 1.0)]
    {
        assert_eq!((motion.value(t), motion.derivative(t)), (displacement, Some(velocity)));
    }
}

#[test]
fn a_static_start_holds_the_loads_and_the_supports_but_not_the_ground_motion() {
    let exact = shaken(|omega| 1e-3 * omega * omega);
    let system = building(true).with_rayleigh(0.0, 1e-3).unwrap();
    // A force of 3 on the roof stretches every spring alike.
    let at_rest = |storey: usize| 0.25 + 3.0 * (storey + 1) as f64 / SPRING;
    for route in [Route::Subspace, Route::Full] {
        let mut force = vec![0.0; STOREYS + 1];
        force[ROOF] = 3.0;
        let question = under_quake(&system).load(force, Signal::step(0.0)).static_start(true).route(route);
        let question =
            question.prescribe(&[STOREYS], Signal::step(0.0).scaled(0.25)).fields(&[Field::Displacement]);
        let answer =
            question.unknowns(&[9]).observe(&observed(STOREYS + 1)).sample_dt(0.013).answer().unwrap();
        assert_each_accurate(&answer, |t| {
            let [u, _] = exact(t);
            let moving = observations(&u).into_iter().zip([3.0 / SPRING, 3e-6 / SPRING, 3.0]);
            [at_rest(9) + u[9]].into_iter().chain(moving.map(|(moving, resting)| moving + resting)).collect()
        });
    }
}

#[test]
fn a_slender_beam_under_a_weight_alone_rests_at_its_exact_deflection() {
    // Elements of length 1 and of bending stiffness 1, whose nodes are exact under a force at the tip.
    const ELEMENTS: usize = 600;
    let element =
        [[12.0, 6.0, -12.0, 6.0], [6.0, 4.0, -6.0, 2.0], [-12.0, -6.0, 12.0, -6.0], [6.0, 2.0, -6.0, 4.0]];
    let size = 2 * ELEMENTS + 2;
    let entries = (0..ELEMENTS)
        .flat_map(|e| (0..16).map(move |k| (2 * e + k / 4, 2 * e + k % 4, element[k / 4][k % 4])));
    let stiffness = SparseMatrix::from_triplets(size, size, entries).unwrap();
    let system = System::new(SparseMatrix::from_diagonal(&vec![1.0; size]).unwrap(), stiffness).unwrap();
    let question =
        Question::new(&system).fix(&[0, 1]).load(crate::chains::point(size, size - 2), |_: f64| 3.0);
    let answer = question.static_start(true).unknowns(&[size - 2]).t_end(5.0).answer().unwrap();
    let [u, v] = [0, 1].map(|column| answer.summary.peaks[column].value);
    assert!(
        (u / (ELEMENTS as f64).powi(3) - 1.0).abs() < 1e-12 && v == 0.0 && evidence(&answer).is_reached(),
        "{u} {v}"
    );
}

#[test]
fn a_tiny_wave_on_a_static_load_takes_the_steps_of_the_wave() {
    let question =
        Question::new(&dg_tests::models::oscillator(1.0, 0.0, 100.0)).static_start(true).t_end(1.5);
    let answer = question
        .load([1.0], |t: f64| 1.0 + 1e-8 * (20.0 * t).sin())
        .fields(&[Field::Velocity])
        .answer()
        .unwrap();
    assert_accurate(&answer, 1, |_, t| vec![1e-8 / 15.0 * ((10.0 * t).cos() - (20.0 * t).cos())]);
    assert!(answer.summary.statistics.slabs < 500, "{:?}", answer.summary.statistics);
}

#[test]
fn modal_damping_does_not_brake_a_free_body() {
    let push = Signal::table([(0.0, 0.0), (1.0, 1.0), (2.0, 0.0)]).unwrap();
    let mut force = vec![0.0; STOREYS + 1];
    force[ROOF] = (STOREYS + 1) as f64;
    let question =
        Question::new(&building(true)).load(force, push).modal_damping(0.5).t_end(200.0).accuracy(1e-8);
    let answer = question.fields(&[Field::Displacement]).unknowns(&[7]).answer().unwrap();
    assert!((answer.summary.peaks[0].value / 199.0 - 1.0).abs() < 1e-8, "{:?}", answer.summary.peaks);
}

#[test]
fn the_reaction_of_a_penalty_support_is_right_or_is_not_claimed() {
    let exact = shaken(|omega| 1e-4 * omega * omega);
    let mut stiffness = stiffness(true);
    stiffness[(STOREYS, STOREYS)] = 1e36;
    let mut mass = DMatrix::identity(STOREYS + 1, STOREYS + 1);
    mass[(STOREYS, STOREYS)] = 0.0;
    let system = System::new(&mass, &stiffness).unwrap().with_rayleigh(0.0, 1e-4).unwrap();
    let reaction = SparseMatrix::from_triplets(1, STOREYS + 1, [(0, STOREYS, 1e36)]).unwrap();
    let question = || {
        let question = under_quake(&system).fields(&[Field::Displacement]).unknowns(&[0]).observe(&reaction);
        question.accuracy(1e-8).sample_dt(0.013)
    };
    let row = |t: f64| [1.0, SPRING].map(|factor| factor * exact(t)[0][0]).to_vec();
    assert_each_accurate(&question().answer().unwrap(), row);
    let projected = question().route(Route::Subspace).answer().unwrap();
    assert!(crate::judge::errors(&projected, 2, |_, t| row(t))[1] <= evidence(&projected).errors[1]);
}

#[test]
fn what_cannot_be_meant_is_refused_with_its_cause() {
    let fixed = || under_quake(&building(false));
    let loaded_free_body =
        Question::new(&building(true)).load(vec![1.0; STOREYS + 1], Signal::step(0.0)).t_end(1.0);
    let mut skewed = stiffness(false);
    skewed[(0, 1)] *= 1.1;
    let skewed = System::new(&DMatrix::identity(STOREYS, STOREYS), &skewed).unwrap();
    for (question, words) in [
        (fixed().modal_damping(5.0), "5% is 0.05"),
        (fixed().modal_damping(0.05).dt(0.01), "needs a subspace"),
        (fixed().modal_damping(0.05).route(Route::Full), "needs a subspace"),
        (under_quake(&skewed).modal_damping(0.05), "symmetric"),
        (fixed().absolute(true), "only accelerations"),
        (fixed().observe(&observed(STOREYS + 1)), "has 61 columns"),
        (fixed().static_start(true).displacement(&[1.0; STOREYS]), "takes the place"),
        (loaded_free_body.static_start(true), "its stiffness is singular"),
    ] {
        let message = question.answer().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn six_digits_are_warned_of_only_where_they_move_the_lowest_frequency() {
    let warnings = |link: f64| {
        let rounded = |value: f64| format!("{value:.5e}").parse::<f64>().unwrap();
        let stiffness = DMatrix::from_row_slice(2, 2, &[link + 1.234567, -link, -link, link]).map(rounded);
        let system = System::new(&DMatrix::identity(2, 2), &stiffness).unwrap();
        Question::new(&system).velocity(&[1.0, 1.0]).t_end(50.0).dt(0.5).answer().unwrap().summary.warnings
    };
    assert!(warnings(12345.678).iter().any(|warning| warning.to_string().contains("only 6 digits")));
    assert_eq!(warnings(1.2345678), []);
}
