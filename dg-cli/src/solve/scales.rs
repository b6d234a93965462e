//! Which `--motion-scale` belongs to which record, and what becomes of a record that states its unit and has none.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use dg_io::History;

use crate::{console, records};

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

/// The scale of a record of a motion. Without one, the results are in its unit of length, which g does not have.
pub(super) fn checked(scale: Option<f64>, path: &Path, record: &History) -> Result<f64> {
    let name = path.display();
    match (scale, record.unit.as_deref()) {
        (Some(scale), unit) => {
            records::check_scale(path, unit, scale);
            return Ok(scale);
        }
        (None, Some("g")) => bail!(
            "{name} is in units of g: pass --motion-scale with g in the model's units (9.80665 for m, 9806.65 for mm, 386.09 for in, 32.174 for ft)"
        ),
        (None, Some(unit)) if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("DT2")) => {
            bail!("{name} is in {unit}: pass a --motion-scale for it, with 1 {unit} in the model's units")
        }
        (None, None | Some("m" | "m/s2")) => {}
        (None, Some(unit)) => console::warn(format_args!(
            "{name} is in {unit}, so its response is in {}: if the model has another unit of length, pass --motion-scale",
            unit.trim_end_matches("/s2")
        )),
    }
    Ok(1.0)
}
