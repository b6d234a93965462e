//! Checkpoint files. Every later release must read this format.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | `dg-ckpt` and a line feed |
//! | 4 | the format's version, 2, little-endian |
//! | any | a CBOR map: `snapshot`, the integrator's state; and `notes`, the writer's own |
//! | 4 | CRC-32 of all before, little-endian |
//!
//! | key of `snapshot` | content |
//! |---|---|
//! | `model` | an XXH3 fingerprint of the matrices, of which unknowns are held, and of where any links act |
//! | `time`, `steps` | the time; and the `origin`, `dt` and `count` of the steps that led to it |
//! | `displacement`, `velocity` | the state of all unknowns, also if the run was on a subspace |
//! | `counts` | `slabs`, `rejected`, `factorizations`, `solves` |
//! | `error` | that spent `since` the start: `lasting`, `scattered`, `worst`, their `scale`, and whether it is `complete` |
//! | `controller` | what step control has learnt: a `record` of bytes, under a `version` of its own |
//!
//! With links or events, the controller's `version` is 65536. Its `record` then holds their states, in a layout that
//! never changes, followed by the controller's own version and record.
//!
//! The notes are free-form. The command-line program stores a checksum of the `loads`, and the `record` of what is
//! written. A run by accuracy adds its `search`: the plan that it has chosen, or the run that it is compared with.
//! Python's `Integrator` stores the latest `acceleration`, `link_forces` and `degree`; the `crossings` of events, and
//! the one that it was `stopped_by`; and whether its latest load `pushes_massless` unknowns, with the time of that
//! `jump`.

use std::path::Path;

use dg_runtime::Snapshot;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Fault, Parsed};
use crate::replacement::write_whole;
use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"dg-ckpt\n";
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Content<S, N> {
    snapshot: S,
    notes: N,
}

/// Stores a snapshot, with any notes of the caller's; `&()` for none. The file is replaced in one
/// step, so after a crash or on a full disk it is still the last whole checkpoint.
///
/// ```
/// # use dg_runtime::{Integrator, SparseMatrix, System};
/// # dg_runtime::dg_scheme!(dg1, r = 1);
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run.ckpt");
/// # let one = SparseMatrix::from_diagonal(&[1.0])?;
/// # let system = System::new(&one, &one)?;
/// let mut first = Integrator::builder(&system, Dg1R1).velocity(&[1.0]).build()?;
/// first.run(0.1, 1.0)?;
/// dg_io::write_checkpoint(&path, &first.snapshot(), &())?;
///
/// let (snapshot, ()) = dg_io::read_checkpoint(&path)?;
/// let second = Integrator::builder(&system, Dg1R1).resume(snapshot).build()?;
/// assert_eq!((second.time(), second.u()), (1.0, first.u()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write_checkpoint(path: impl AsRef<Path>, snapshot: &Snapshot, notes: &impl Serialize) -> Result<()> {
    let path = path.as_ref();
    let bytes = encode_checkpoint(path, snapshot, notes)?;
    if path.exists() && !path.is_file() {
        return Err(Fault::new("a checkpoint must be a regular file").in_file(path));
    }
    write_whole(path, |file| file.write_all(&bytes))
}

/// Reads a snapshot and the notes that were stored with it; take them as `serde::de::IgnoredAny`
/// to skip another program's. A damaged file is refused here, and another model by
/// [`Builder::resume`](dg_runtime::Builder::resume).
pub fn read_checkpoint<N: DeserializeOwned>(path: impl AsRef<Path>) -> Result<(Snapshot, N)> {
    let bytes = std::fs::read(&path).map_err(|error| Error::io(path.as_ref(), error))?;
    decode_checkpoint(path.as_ref(), &bytes)
}

/// The bytes that [`write_checkpoint`] would write. `name` stands for the file in errors.
pub fn encode_checkpoint(name: &Path, snapshot: &Snapshot, notes: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    ciborium::into_writer(&Content { snapshot, notes }, &mut bytes)
        .map_err(|error| Fault::new(error.to_string()).in_file(name))?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

/// Reads the bytes of a checkpoint, as [`read_checkpoint`] reads a file. `name` stands for the file in errors.
pub fn decode_checkpoint<N: DeserializeOwned>(name: &Path, bytes: &[u8]) -> Result<(Snapshot, N)> {
    decode(bytes).map_err(|fault| fault.in_file(name))
}

fn decode<N: DeserializeOwned>(bytes: &[u8]) -> Parsed<(Snapshot, N)> {
    let damaged = || Fault::new("the checkpoint is damaged or cut off");
    let rest = bytes
        .strip_prefix(MAGIC)
        .ok_or_else(|| Fault::new("it is no checkpoint, or its start is damaged"))?;
    let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
    let (content, checksum) = rest.split_last_chunk().ok_or_else(damaged)?;
    if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]) != u32::from_le_bytes(*checksum) {
        return Err(damaged());
    }
    match u32::from_le_bytes(*version) {
        // The versions differ only in the snapshot, which migrates itself.
        1..=VERSION => ciborium::from_reader(content)
            .map(|Content { snapshot, notes }| (snapshot, notes))
            .map_err(|_| Fault::new("the checkpoint was written by another program")),
        newer => Err(Fault::new(format!(
            "the checkpoint has format version {newer}, and this release reads up to {VERSION}: upgrade it"
        ))),
    }
}
