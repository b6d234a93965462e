//! What the entries of the matrices tell of a model's fastest motions.

use dg_runtime::System;

/// Two unknowns whose masses are this close to dependent share one mass, and have one motion that has none.
const DEPENDENT: f64 = 1e-14;

/// An unknown is held by a penalty if its own stiffness is this many times all that ties it to others.
const PENALTY: f64 = 1e3;

/// How fast each unknown moves while all others are held, or all but one. Two that nearly share their mass, as the
/// translation and the rotation of an eccentric body do, can move against each other far faster than either alone.
pub(super) fn rates(system: &System) -> Vec<f64> {
    let alone = system.local_rates();
    // A process may hold only a part of each entry.
    if system.is_distributed() {
        return alone;
    }
    let mut rates = alone.clone();
    let masses = system.mass().diagonal();
    for (i, j, mass) in system.mass().entries().filter(|&(i, j, _)| i != j) {
        let own_share = 1.0 - mass.abs() / (masses[i] * masses[j]).sqrt();
        if own_share > DEPENDENT {
            rates[i] = rates[i].max(alone[i] / own_share.sqrt());
        }
    }
    rates
}

/// For each unknown, whether a penalty holds it. It may ring, but no wave leaves it.
pub(super) fn are_penalised(system: &System) -> Vec<bool> {
    let mut own = system.stiffness().diagonal();
    system.sum_over_processes(&mut own);
    own.iter()
        .zip(system.coupling_stiffness())
        .map(|(&own, ties)| ties > 0.0 && own > PENALTY * ties)
        .collect()
}
