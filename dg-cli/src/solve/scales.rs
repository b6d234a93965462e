//! Which `--motion-scale` belongs to which record.

use anyhow::{Result, bail, ensure};

/// For each record of acceleration, ground motions first, and for each table of prescribed displacements.
pub(super) struct Scales {
    pub(super) of_accelerations: Vec<Option<f64>>,
    pub(super) of_displacements: Vec<Option<f64>>,
}

impl Scales {
    /// One scale serves all accelerations, and the displacements if there are no accelerations.
    pub(super) fn new(given: &[f64], accelerations: usize, displacements: usize) -> Result<Self> {
        if let Some(scale) = given.iter().find(|scale| !scale.is_finite()) {
            bail!("--motion-scale is {scale}");
        }
        let all = accelerations + displacements;
        ensure!(
            given.is_empty() || all > 0,
            "--motion-scale needs a record to scale, such as a --ground-motion"
        );
        ensure!(
            [0, 1, accelerations, all].contains(&given.len()),
            "give one --motion-scale, or one for each --ground-motion or file of the --suite, then for each \
             --prescribe-acceleration, and then for each --prescribe-history"
        );
        let shared = if accelerations > 0 { accelerations } else { all };
        let scale =
            |index: usize| given.get(if given.len() == 1 && index < shared { 0 } else { index }).copied();
        Ok(Self {
            of_accelerations: (0..accelerations).map(scale).collect(),
            of_displacements: (accelerations..all).map(scale).collect(),
        })
    }
}
