//! The state that all groups of flags share while their files are read.

use dg_io::{Numbering, Reader};
use dg_runtime::{Interpolation, System};

use super::heading::Labels;

pub(super) struct Inputs<'a> {
    /// The flags that are being read: the command's, or those of a case.
    pub(super) matches: clap::ArgMatches,
    pub(super) interpolation: Interpolation,
    pub(super) reader: &'a mut Reader,
    pub(super) system: System,
    pub(super) numbering: Numbering,
    pub(super) labels: Labels,
    /// The checksum of all inputs but the matrices, which a resumed run must match. Checkpoints store it, so the order
    /// in which its parts are added must not change.
    pub(super) checksum: crc32fast::Hasher,
}

impl Inputs<'_> {
    pub(super) fn hash(&mut self, values: impl IntoIterator<Item = f64>) {
        self.checksum.update(&Vec::from_iter(values.into_iter().flat_map(f64::to_le_bytes)));
    }
}
