//! Writes a model as files that read back exactly.

use std::io;
use std::path::Path;

use dg_runtime::System;

use crate::error::{Error, Result};
use crate::formats::market::write_matrix;
use crate::labels::SUPPORT;
use crate::reader::Reader;
use crate::replacement::write_whole;

impl Reader {
    /// Writes a system into a folder, with all digits: `mass.mtx`, `stiffness.mtx`, any damping matrix as
    /// `damping.mtx`, and the reader's [labels](Self::labels), if any, as `dofs.txt`. That file also gets the mass of
    /// any supports. Rayleigh's coefficients are left out. A folder is refused if it has an older `damping.mtx` or
    /// `dofs.txt` that this model would not replace.
    pub fn write_model(&self, folder: impl AsRef<Path>, system: &System) -> Result<()> {
        let folder = folder.as_ref();
        system
            .require_entries("writing a model")
            .map_err(|error| Error::io(folder, io::Error::other(error)))?;
        let [damping, map] = ["damping.mtx", "dofs.txt"].map(|name| folder.join(name));
        for (path, is_written) in [(&damping, system.damping().is_some()), (&map, self.labels().is_some())] {
            if path.exists() && !is_written {
                let reason = "this model has no such file, so that one would pass for its own: remove it, or choose another folder";
                return Err(Error::io(path, io::Error::new(io::ErrorKind::AlreadyExists, reason)));
            }
        }
        std::fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        write_matrix(folder.join("mass.mtx"), system.mass())?;
        write_matrix(folder.join("stiffness.mtx"), system.stiffness())?;
        if let Some(matrix) = system.damping() {
            write_matrix(&damping, matrix)?;
        }
        let Some(labels) = self.labels() else { return Ok(()) };
        // `node.dof` with a point marks the labels as CalculiX's, which may repeat.
        let between = if self.unknowns.is_calculix { "." } else { " " };
        write_whole(&map, |file| {
            labels
                .iter()
                .try_for_each(|label| writeln!(file, "{}", label.to_string().replace(':', between)))?;
            let mut masses = self.unknowns.support_mass.iter();
            masses.try_for_each(|(label, dof, mass)| writeln!(file, "{SUPPORT}{label} {dof} {mass:e}"))
        })
    }
}
