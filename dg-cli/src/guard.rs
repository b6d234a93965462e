//! Checks beforehand that every output file can be written, and would overwrite no input and no other output.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use dg_io::{Reader, Replacement};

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

/// Whether two paths name the same file, also through links, or would once that file is created.
fn same(a: &Path, b: &Path) -> bool {
    let identical = |a: &Path, b: &Path| same_file::is_same_file(a, b).unwrap_or(false);
    match (a.exists(), b.exists()) {
        (true, true) => a.is_file() && b.is_file() && identical(a, b),
        _ => a.file_name() == b.file_name() && identical(folder(a), folder(b)),
    }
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
    for (k, &output) in outputs.iter().enumerate() {
        let name = output.display();
        // The checkpoint that the run resumes from may be overwritten by a new checkpoint, but not by a result.
        let replacement = Replacement::of(output);
        let mut inputs =
            reader.log().iter().map(|(path, _)| path.as_path()).chain(resumed.filter(|_| k < results.len()));
        if let Some(input) = inputs.find(|input| same(input, output) || same(input, replacement.partial())) {
            bail!("{} is an input, and will not be overwritten", input.display());
        }
        ensure!(
            !outputs[..k].iter().any(|other| same(other, output)),
            "{name} is named for two different outputs"
        );
        if let Some(other) = outputs.iter().find(|other| same(other, replacement.partial())) {
            bail!("{} is where {name} is kept until it is whole: choose another name", other.display());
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
