//! A model as files that are read back as it is.

use std::path::Path;

use dg_runtime::System;

use crate::error::{Error, Result};
use crate::formats::market::write_matrix;
use crate::labels::SUPPORT;
use crate::reader::Reader;
use crate::replacement::write_whole;

impl Reader {
    /// Writes the system whose unknowns it knows into a folder, with all digits: `mass.mtx`, `stiffness.mtx`, any damping
    /// matrix as `damping.mtx`, and any [labels](Self::labels) as `dofs.txt`. The mass of any supports goes with
    /// the labels. Rayleigh's coefficients are left out. Of an older model in that folder, none of these files is left.
    pub fn write_model(&self, folder: impl AsRef<Path>, system: &System) -> Result<()> {
        let folder = folder.as_ref();
        std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        write_matrix(folder.join("mass.mtx"), system.mass())?;
        write_matrix(folder.join("stiffness.mtx"), system.stiffness())?;
        let [damping, map] = ["damping.mtx", "dofs.txt"].map(|name| folder.join(name));
        system.damping().map_or_else(|| remove(&damping), |matrix| write_matrix(&damping, matrix))?;
        let Some(labels) = self.labels() else { return remove(&map) };
        // The point marks the labels of CalculiX, which may repeat.
        let between = if self.unknowns.are_of_calculix { "." } else { " " };
        write_whole(&map, |file| {
            labels
                .iter()
                .try_for_each(|label| writeln!(file, "{}", label.to_string().replace(':', between)))?;
            let mut masses = self.unknowns.support_mass.iter();
            masses.try_for_each(|(label, dof, mass)| writeln!(file, "{SUPPORT}{label} {dof} {mass:e}"))
        })
    }
}

fn remove(path: &Path) -> Result<()> {
    if path.exists() { std::fs::remove_file(path).map_err(|error| Error::io(path, error)) } else { Ok(()) }
}
