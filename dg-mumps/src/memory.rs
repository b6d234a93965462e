//! Whether the factors fit: on each rank within its own limit, and on each machine for all of its ranks together.

use dg_runtime::{Error, Result};

/// Refuses factors that do not fit. Each list has an entry for each rank: the bytes that it needs, its own limit, an id
/// of its machine, and the bytes that it finds free on that machine.
pub(crate) fn check(needs: &[f64], limits: &[f64], machines: &[f64], shared: &[f64]) -> Result<()> {
    for rank in 0..needs.len() {
        let neighbours = (0..needs.len()).filter(|&other| machines[other] == machines[rank]);
        let together: f64 = neighbours.map(|other| needs[other]).sum();
        for (needed, available) in [(together, shared[rank]), (needs[rank], limits[rank])] {
            if needed > available {
                return Err(Error::out_of_memory(needed as usize, available as usize));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_on_one_machine_share_its_memory() {
        let on = |machines: [f64; 2]| check(&[6.0, 6.0], &[10.0; 2], &machines, &[10.0; 2]);
        assert!(on([0.0, 1.0]).is_ok());
        assert!(matches!(on([0.0, 0.0]), Err(Error::OutOfMemory { needed: 12, available: 10, .. })));
    }
}
