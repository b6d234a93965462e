//! The lowest modes.

use std::f64::consts::{PI, TAU};

use dg_response::{Mode, lowest_modes, moving_mass};
use dg_runtime::{SparseMatrix, System};
use dg_tests::models::{chain, dense};

use crate::chains::{frequency, shape};

#[track_caller]
fn assert_frequencies(modes: &[Mode], expected: impl Iterator<Item = f64>) {
    let (found, expected): (Vec<f64>, Vec<f64>) =
        (modes.iter().map(|mode| TAU * mode.frequency).collect(), expected.collect());
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-11 * b), "{found:?} {expected:?}");
}

#[test]
fn a_chain_has_the_frequencies_and_effective_masses_of_its_sines() {
    let (system, influence) = (chain(500), [1.0; 500]);
    let modes = lowest_modes(&system, 25).unwrap();
    assert_frequencies(&modes, (1..=25).map(|mode| frequency(500, mode)));
    for (number, mode) in (1..).zip(&modes) {
        let expected = (0..500).map(|i| shape(500, number, i)).sum::<f64>().powi(2);
        assert!((mode.effective_mass(&system, &influence).unwrap() - expected).abs() < 1e-6);
    }
    assert_eq!(moving_mass(&system, &influence).unwrap(), 500.0);
}

#[test]
fn every_mode_of_a_repeated_frequency_is_found_and_rigid_ones_are_zero() {
    // Seven free chains of 60 masses.
    let spring = |i: usize| [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)];
    let springs = || (0..420).filter(|i| i % 60 > 0).flat_map(spring);
    for grounded in [0.0, 0.01] {
        let stiffness =
            SparseMatrix::from_triplets(420, 420, springs().chain((0..420).map(|i| (i, i, grounded))));
        let system = System::new(chain(420).mass(), stiffness.unwrap()).unwrap();
        for count in [3, 16] {
            let expected =
                (0..count).map(|k| (grounded + 4.0 * (PI * (k / 7) as f64 / 120.0).sin().powi(2)).sqrt());
            assert_frequencies(&lowest_modes(&system, count).unwrap(), expected);
        }
    }
}

#[test]
fn a_frequency_that_all_modes_share_ends_the_search_at_once() {
    let system = System::new(chain(5000).mass(), chain(5000).mass()).unwrap();
    assert_frequencies(&lowest_modes(&system, 5).unwrap(), [1.0; 5].into_iter());
}

#[test]
fn a_singular_mass_has_fewer_modes() {
    let mass =
        SparseMatrix::from_diagonal(&(0..41).map(|i| f64::from(i % 2) / 2.0).collect::<Vec<_>>()).unwrap();
    let system = System::new(mass, chain(41).stiffness()).unwrap();
    assert_frequencies(&lowest_modes(&system, 100).unwrap(), (1..=20).map(|mode| frequency(20, mode)));
}

#[test]
fn a_stiffness_without_real_modes_is_refused() {
    for (entries, words) in
        [([2.0, 1.0, 0.0, 2.0], "is not symmetric"), ([1.0, 2.0, 2.0, 1.0], "is not positive semidefinite")]
    {
        let system = System::new(chain(2).mass(), &dense(2, &entries)).unwrap();
        assert!(lowest_modes(&system, 1).unwrap_err().to_string().contains(words));
    }
}
