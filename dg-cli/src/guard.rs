//! Checks beforehand that every output file can be written, and would overwrite no input and no other output.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dg_io::{Reader, Replacement};
use file_id::{FileId, get_file_id};

use crate::{console, stdout};

/// File extensions of formats in which `dg` cannot write a table. An output with one of them gets a warning.
const OTHER_FORMATS: [&str; 22] = [
    "vtu", "vtk", "pvd", "xdmf", "exo", "frd", "odb", "op2", "op4", "h5", "hdf5", "nc", "mat", "npz", "xls",
    "xlsx", "json", "parquet", "gz", "zip", "png", "svg",
];

/// Warns if a table's file extension suggests a format that is not written.
pub(crate) fn warn_of_extension(table: &Path) {
    let ending = table.extension().unwrap_or_default();
    if OTHER_FORMATS.iter().any(|other| ending.eq_ignore_ascii_case(other)) {
        console::warn(format_args!("{} will hold CSV, since a table is that or .npy", table.display()));
    }
}

/// Whether an output is a regular file, or will be one, rather than standard output, a pipe or a device.
pub(crate) fn is_on_a_disk(path: &Path) -> bool {
    !console::is_stdout(path) && (path.is_file() || !path.exists())
}

pub(crate) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What two paths share if they name one file, also through links, or would once that file is created.
#[derive(PartialEq, Eq, Hash)]
struct Identity(FileId, Option<OsString>);

impl Identity {
    /// A pipe or a device has none, since it may well be named twice.
    fn of(path: &Path) -> Option<Self> {
        match path.exists() {
            true => path.is_file().then(|| get_file_id(path).ok())?.map(|file| Self(file, None)),
            false => Some(Self(get_file_id(folder(path)).ok()?, Some(path.file_name()?.to_owned()))),
        }
    }
}

/// For the identity of each path, the first index at which it comes.
fn indices<'a>(
    paths: impl DoubleEndedIterator<Item = &'a Path> + ExactSizeIterator,
) -> HashMap<Identity, usize> {
    paths.enumerate().rev().filter_map(|(index, path)| Some((Identity::of(path)?, index))).collect()
}

/// Whether a new file could be made in place of this one, or of the one that it links to.
fn try_creating(path: &Path) -> std::io::Result<()> {
    let linked = path.canonicalize().or_else(|_| path.read_link().map(|target| folder(path).join(target)));
    tempfile::tempfile_in(folder(linked.as_deref().unwrap_or(path))).map(drop)
}

/// Tests that a path can be written, without changing it. Pipes and devices pass untested, since opening disturbs them.
fn try_writing(path: &Path) -> std::io::Result<()> {
    if path.is_file() {
        File::options().append(true).open(path)?;
    }
    if path.exists() && !path.is_file() { Ok(()) } else { try_creating(path) }
}

pub(crate) fn check(
    reader: &Reader,
    resumed: Option<&Path>,
    results: &[PathBuf],
    checkpoint: Option<&Path>,
) -> Result<()> {
    if results.iter().any(|path| console::is_stdout(path)) {
        stdout::require_open()?;
    }
    let results: Vec<&PathBuf> = results.iter().filter(|path| !console::is_stdout(path)).collect();
    let outputs: Vec<&Path> = results.iter().map(|path| path.as_path()).chain(checkpoint).collect();
    let inputs: Vec<&Path> = reader.log().iter().map(|(path, _)| path.as_path()).chain(resumed).collect();
    let [of_inputs, of_outputs] = [&inputs, &outputs].map(|paths| indices(paths.iter().copied()));
    for (k, &output) in outputs.iter().enumerate() {
        let name = output.display();
        let [own, partial] = [output, Replacement::of(output).partial()].map(Identity::of);
        // The checkpoint that the run resumes from may be overwritten by a new checkpoint, but not by a result.
        let is_protected = |&&index: &&usize| k < results.len() || index < reader.log().len();
        if let Some(&index) =
            [&own, &partial].into_iter().flatten().filter_map(|id| of_inputs.get(id)).find(is_protected)
        {
            bail!("{} is an input, and will not be overwritten", inputs[index].display());
        }
        ensure!(
            own.is_none_or(|own| of_outputs.get(&own) == Some(&k)),
            "{name} is named for two different outputs"
        );
        if let Some(&other) = partial.and_then(|partial| of_outputs.get(&partial)) {
            bail!(
                "{} is where {name} is kept until it is whole: choose another name",
                outputs[other].display()
            );
        }
        ensure!(folder(output).is_dir(), "{name} cannot be written: its folder does not exist");
        ensure!(!output.is_dir(), "{name} is a folder");
        try_writing(output).with_context(|| format!("{name} cannot be written"))?;
    }
    if let Some(checkpoint) = checkpoint.filter(|path| path.exists()) {
        ensure!(checkpoint.is_file(), "{}: a checkpoint must be a regular file", checkpoint.display());
    }
    Ok(())
}
