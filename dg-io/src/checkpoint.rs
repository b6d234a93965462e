//! Checkpoint files. docs/files.md describes the format; every later release must read it.

use std::io::Write;
use std::path::Path;

use dg_runtime::Snapshot;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Fault, Parsed};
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
    // Renaming would replace a link or a device, and not write to it.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if target.exists() && !target.is_file() {
        return Err(Fault::new("a checkpoint must be a regular file").in_file(path));
    }
    let write = || {
        let mut file = atomic_write_file::AtomicWriteFile::open(&target)?;
        file.write_all(&bytes)?;
        file.commit()
    };
    write().map_err(|error| Error::io(path, error))
}

/// Reads a snapshot and the notes that were stored with it; take them as `serde::de::IgnoredAny`
/// to skip another program's. A damaged file is refused here, and another model by
/// [`Builder::resume`](dg_runtime::Builder::resume).
pub fn read_checkpoint<N: DeserializeOwned>(path: impl AsRef<Path>) -> Result<(Snapshot, N)> {
    let bytes = std::fs::read(&path).map_err(|error| Error::io(path.as_ref(), error))?;
    decode_checkpoint(path.as_ref(), &bytes)
}

/// For dg-python too, which pickles them. The bytes of a checkpoint, which errors call by the `name`.
#[doc(hidden)]
pub fn encode_checkpoint(name: &Path, snapshot: &Snapshot, notes: &impl Serialize) -> Result<Vec<u8>> {
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
    ciborium::into_writer(&Content { snapshot, notes }, &mut bytes)
        .map_err(|error| Fault::new(error.to_string()).in_file(name))?;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Ok(bytes)
}

/// For dg-python too. What those bytes hold.
#[doc(hidden)]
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
            .map_err(|error| Fault::new(format!("the checkpoint was written by another program ({error})"))),
        newer => Err(Fault::new(format!(
            "the checkpoint has format version {newer}, and this release reads up to {VERSION}: upgrade it"
        ))),
    }
}
